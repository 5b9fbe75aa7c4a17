"""What was released keeps working. `format_1/` records it, as the first release gave it."""

import json

import numpy as np
import pytest
import xarray as xr
from conftest import ROOT
from surface import command_surface, python_surface

from bayes_gcb import load_fit, load_model

RELEASED = ROOT / "tests/format_1"


def recorded(name):
    return json.loads((RELEASED / f"{name}.json").read_text("utf-8"))


def test_every_released_name_takes_its_arguments_in_their_order_with_their_defaults():
    today = python_surface()
    for name, arguments in recorded("python").items():
        positional = [item for item in arguments if not item.startswith("*")]
        assert today[name][: len(positional)] == positional, name
        assert set(arguments) <= set(today[name]), name
        assert all("=" in item for item in set(today[name]) - set(arguments)), name


def test_every_released_command_takes_its_flags():
    today = command_surface()
    for command, flags in recorded("commands").items():
        assert set(flags) <= set(today[command]), command


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.nc")), ids=lambda path: path.stem)
def test_fits_of_format_1_open_whole_and_project(path):
    fit = load_fit(path)
    with xr.open_datatree(path, engine="h5netcdf") as stored:
        assert fit.tree.identical(stored)
    assert fit.model.sample.years == (1995, 2024)
    assert np.isfinite(fit.project(paths=10).summary()).all(axis=None)
    values = {key: fit.estimates[key] for key in fit.model.free}
    assert fit.log_likelihood in (None, pytest.approx(fit.model.log_likelihood(values)))


@pytest.mark.parametrize("card", recorded("maxima"))
def test_each_cards_likelihood_at_its_released_maximum_is_unchanged(card):
    maximum = recorded("maxima")[card]
    value = load_model(card).log_likelihood(maximum["at"])
    assert value == pytest.approx(maximum["log_likelihood"], abs=1e-4)


# Where the Stat-RCM's search ends, among its many maxima, depends on the processor's rounding.
@pytest.mark.parametrize("card", [card for card in recorded("maxima") if "rcm" not in card])
def test_each_cards_mle_is_unchanged(card):
    reached = load_model(card).fit("mle").log_likelihood
    assert reached == pytest.approx(recorded("maxima")[card]["log_likelihood"], abs=1e-4)
