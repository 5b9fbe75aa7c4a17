"""Made-up scenarios of all species, and FaIR set up to run them."""

from typing import Any

import numpy as np
import pandas as pd

import bayes_gcb
from bayes_gcb.inputs.scenarios import ASSESSED
from bayes_gcb.inputs.species import SPECIES, species_named, unit_of

YEARS = np.arange(2015, 2101, 5)
UNITS = {"co2": "Gt C/yr", **{name: unit_of(name) for name in SPECIES}}


def database(count: int, seed: int) -> pd.DataFrame:
    """Mix the SSPs at random, each species in its own way, as an IAMC table."""
    columns = [f"{name}_emissions" for name in UNITS]
    ssps = np.array([bayes_gcb.load_scenario(name).table.loc[YEARS, columns] for name in ASSESSED])
    rng = np.random.default_rng(seed)
    kinds = rng.dirichlet(np.full(len(ssps), 0.5), (count, 1)) + 0.05
    weights = rng.gamma(20 * kinds, size=(count, len(UNITS), len(ssps)))
    values = np.einsum("nsk,kys->nsy", weights / weights.sum(axis=2, keepdims=True), ssps)
    rows = [
        ("m", f"s{n}", "World", f"Emissions|{name.upper()}", unit)
        for n in range(count)
        for name, unit in UNITS.items()
    ]
    index = pd.MultiIndex.from_tuples(
        rows, names=["Model", "Scenario", "Region", "Variable", "Unit"]
    )
    return pd.DataFrame(values.reshape(-1, len(YEARS)), index, YEARS).round(5).reset_index()


def fair_of(table: pd.DataFrame, members: int) -> Any:
    """Set FaIR up with all its species and its noise, for a database's years from 2025."""
    from fair import FAIR
    from fair.interface import fill, initialise
    from fair.io import read_properties
    from peers import fill_climate

    model = FAIR(ch4_method="thornhill2021")
    model.define_time(2025, 2101, 1)
    model.define_scenarios(list(table["Scenario"].unique()))
    model.define_configs(list(range(members)))
    model.define_species(*read_properties())
    model.allocate()
    model.fill_species_configs()
    fill_climate(model)
    for state in (model.emissions, model.forcing):
        fill(state, 0)
    for state in (model.temperature, model.cumulative_emissions, model.airborne_emissions):
        initialise(state, 0)
    initialise(model.concentration, model.species_configs["baseline_concentration"])
    names = {species_named(name): name for name in model.species} | {"co2": "CO2 FFI"}
    for _, row in table.iterrows():
        ours = row["Variable"].removeprefix("Emissions|").lower()
        path = np.interp(model.timepoints, YEARS, row[YEARS].to_numpy(float))
        path *= 3.664 if ours == "co2" else 1
        fill(model.emissions, path[:, None], specie=names[ours], scenario=row["Scenario"])
    return model
