"""Random bases, and pieces of them, for the laws that every scenario must obey."""

import functools
import os

import numpy as np
import pandas as pd
import pytest

from bayes_gcb import load_model, load_scenario
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.inputs.species import EMISSIONS, MAJOR_EMISSIONS

CASES = int(os.environ.get("BAYES_GCB_LAW_CASES", 60))
MODELS = {
    "climate": ("climate", {}),
    "climate to 2014": ("climate", {"years": (None, 2014)}),
    "no gases": ("climate", {"options": {"gases": False}}),
    "rcm": ("rcm", {}),
    "gcb": ("gcb", {}),
}


def each_case(share=1.0):
    """Give a test a seeded generator `rng` for each case; costly tests take a `share` of them."""
    count = max(3, round(share * CASES))
    return pytest.mark.parametrize("rng", range(count), indirect=True)


@functools.cache
def model_named(name):
    card, arguments = MODELS[name]
    return load_model(card, **arguments)


def pick(rng, items):
    return list(items)[rng.integers(len(items))]


def some(rng, items, most):
    items = list(items)
    return [items[n] for n in rng.permutation(len(items))[: rng.integers(1, most + 1)]]


def any_model(rng):
    return pick(rng, ["climate"] * 4 + list(MODELS))


def future(model, scenario, until=None, harmonise=True):
    return model_named(model).family.future(scenario, until, harmonise, ())


def whole_table(rng, has_gases):
    """Give a scenario like a user's: some columns of an SSP, rescaled, from any first year."""
    ssp = load_scenario(pick(rng, SSP_TITLES)).table
    names = ["co2_emissions"]
    if not has_gases or rng.random() < 0.25:
        names += ["non_co2_forcing", *some(rng, ["aerosol_forcing", "natural_forcing"], 2)]
    elif rng.random() < 0.8:
        names += [*some(rng, MAJOR_EMISSIONS, 9), *some(rng, [*EMISSIONS, "aerosol_forcing"], 12)]
    names = list(dict.fromkeys(names))
    table = ssp.loc[pick(rng, [2015, 2020, 2024, 2025, 2030]) : 2100, names]
    table = table * rng.uniform(0.9, 1.1, len(names))
    if names[-1] in EMISSIONS and rng.random() < 0.3:
        table.loc[rng.integers(2040, 2100) :, names[-1]] = np.nan
    if "natural_forcing" in table and rng.random() < 0.5:
        table = table.assign(volcanic_forcing=-0.1, solar_forcing=table["natural_forcing"] + 0.1)
    return table


def any_base(rng, model="climate"):
    """Give an SSP as shipped or completed otherwise, a user's scenario, or a policy on either."""
    name, has_gases = pick(rng, SSP_TITLES), model.startswith("climate")
    kinds = {
        "ssp": lambda: load_scenario(name),
        "own": lambda: load_scenario(whole_table(rng, has_gases or model == "gcb")),
        "held": lambda: load_scenario(name, forcing="hold"),
        "lent": lambda: load_scenario(name, forcing=pick(rng, SSP_TITLES)),
        "changed": lambda: load_scenario(name, changes={"co2": {2030: "-5%", 2060: -1}}),
        "policy": lambda: load_scenario(0.9 * any_piece(rng, load_scenario(name)), base=name),
        "prescribed": lambda: load_scenario(name, concentrations=model not in ("rcm", "gcb")),
    }
    return kinds[pick(rng, ["ssp", "ssp", "own", "own", *kinds])]()


def any_piece(rng, base, among=None, most=3):
    """Give some columns of a scenario's table over some years, of which at least one is ahead."""
    names = [name for name in base.table if among is None or name in among]
    favoured = [name for name in names if name not in EMISSIONS or name in MAJOR_EMISSIONS]
    columns = some(rng, favoured if favoured and rng.random() < 0.8 else names, most)
    table = base.table[columns].dropna().loc[:2100]
    first = pick(rng, [table.index[0], 2020, 2024, 2025, 2026, rng.integers(2025, 2080)])
    first = int(np.clip(first, table.index[0], table.index[-1]))
    last = pick(rng, [2100, rng.integers(max(first, 2025), 2101)])
    return pd.DataFrame(table.loc[first:last])
