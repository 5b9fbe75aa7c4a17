"""Cards, and the models that they make."""

import dataclasses
import shutil

import pytest
from conftest import ROOT

from bayes_gcb import InputError, load_model
from bayes_gcb.modelling.cards import load_card, parse_card, shipped_cards


@pytest.mark.parametrize("name", shipped_cards())
def test_every_card_loads_and_survives_being_written(name):
    card = load_model(name).card
    assert parse_card(card.to_toml(), name) == card


def test_a_model_is_immutable():
    model = load_model("gcb")
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.card = None
    with pytest.raises(TypeError):
        model.card.fixed["land_slope"] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": {"land_slop": "Normal(0, 1)"}}, "Did you mean 'land_slope'"),
        ({"fixed": {"ocean_sdd": 1}}, "Did you mean 'ocean_sd'"),
        ({"options": {"dummys": False}}, "Did you mean 'dummies'"),
        ({"options": {"soi": "no"}}, "true or false"),
        ({"priors": {"land_sd": "Normall(0, 1)"}}, "Did you mean 'Normal'"),
        ({"priors": {"land_sd": "Normal(0, -1)"}}, "must be positive"),
        ({"priors": {"land_sd": {"distribution": "HalfNormal", "sigma": 10**400}}}, "not a prior"),
        ({"priors": {"land_sd": "Uniform(-2, -1)"}}, "no mass"),
        ({"priors": {"land_sd": "Normal(0, __import__('os').getpid())"}}, "not a prior"),
        ({"fixed": {"ocean_ar": 1.5}}, "from -1 to 1"),
        ({"years": (1950, 2000)}, "beyond the data"),
    ],
)
def test_bad_overrides_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        load_model("gcb", **arguments)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('family = "carbon-budget"\n[prior]\n', "Did you mean 'priors'"),
        ('family = "carbon-budget"\nformat = 2\n', "newer bayes_gcb"),
        ('family = "carbon"\n', "Did you mean 'carbon-budget'"),
        ('family = "soi"\nfirst_year = \n', "line 2"),
    ],
)
def test_a_bad_card_names_its_file(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_model(tmp_path / "mine.toml")


def test_a_cards_data_files_are_found_beside_it(tmp_path):
    shutil.copy(ROOT / "data/gcb_2021.csv", tmp_path / "budget.csv")
    (tmp_path / "mine.toml").write_text(
        'family = "carbon-budget"\n[data]\nfiles = ["budget.csv"]\n'
    )
    assert load_model(tmp_path / "mine.toml").sample.years == (1959, 2020)
    assert load_card(tmp_path / "mine.toml").name == "mine"
