"""Our results in the IAMC layout. docs/projections.md says which names and units are not AR6's."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayes_gcb.inference.result import Result
from bayes_gcb.inputs.parts import OTHER
from bayes_gcb.inputs.scenarios.columns import COLUMNS
from bayes_gcb.inputs.scenarios.written import INPUT, unit_of_input
from bayes_gcb.inputs.units import CO2_PER_CARBON, JOULES_PER_WATT_YEAR
from bayes_gcb.version import __version__

# The record that the models are fitted to is GMST. AR6 assesses its change as equal to GSAT's,
# which is the database's name, and programs look for either.
SYNONYMS = {"Surface Temperature (GSAT)": ["Surface Temperature (GMST)"]}
_VARIABLES = {
    "surface_temperature": "Surface Temperature (GSAT)",
    "co2_ppm": "Atmospheric Concentrations|CO2",
    "concentration": "Carbon Pool|Atmosphere",
    "co2_forcing": "Effective Radiative Forcing|CO2",
    "aerosol_forcing": "Effective Radiative Forcing|Aerosols",
    "ch4_ppb": "Atmospheric Concentrations|CH4",
    "n2o_ppb": "Atmospheric Concentrations|N2O",
    "methane_lifetime": "Atmospheric Lifetime|CH4",
    "ch4_forcing": "Effective Radiative Forcing|CH4",
    "n2o_forcing": "Effective Radiative Forcing|N2O",
    "halogen_forcing": "Effective Radiative Forcing|Basket|Halogens",
    "ozone_forcing": "Effective Radiative Forcing|Ozone",
    "minor_forcing": "Effective Radiative Forcing|Basket|Other Anthropogenic",
    "non_co2_forcing": "Effective Radiative Forcing|Basket|Non-CO2 Anthropogenic",
    "natural_forcing": "Effective Radiative Forcing|Natural",
    "total_forcing": "Effective Radiative Forcing",
    "emissions": "Emissions|CO2",
    "ch4_emissions": "Emissions|CH4",
    "n2o_emissions": "Emissions|N2O",
    "fossil": "Emissions|CO2|Energy and Industrial Processes",
    "ocean_sink": "Net Atmosphere to Ocean Flux|CO2",
    "land_sink": "Net Atmosphere to Land Flux|CO2",
    "ocean_heat_content": "Heat Content|Ocean",
    "energy_imbalance": "Heat Uptake",
}
_UNITS = {
    "°C": ("K", 1.0),
    "W/m²": ("W/m2", 1.0),
    "GtC": ("Gt C", 1.0),
    "GtC/yr": ("Mt CO2/yr", 1000 * CO2_PER_CARBON),
    "Mt CH₄/yr": ("Mt CH4/yr", 1.0),
    "Mt N₂O/yr": ("kt N2O/yr", 1000.0),
    "W yr m⁻²": ("ZJ", JOULES_PER_WATT_YEAR / 1e21),
    "10²² J": ("ZJ", 10.0),
    "": ("dimensionless", 1.0),
}


def describe(output: str, title: str, unit: str) -> tuple[str, str, float]:
    """Give an output's variable and unit there, and the factor to that unit."""
    return _VARIABLES.get(output, title.replace("₂", "2")), *_UNITS.get(unit, (unit, 1.0))


def percentile(variable: str, level: float) -> str:
    """Name a variable's quantile."""
    return f"{variable}|{100 * level:.1f}th Percentile"


def input_rows(scenario: str, inputs: pd.DataFrame) -> list[list[Any]]:
    """Give the rows of a projection's inputs, under the names of a scenario's columns."""
    return [
        [scenario, "World", INPUT + name, unit_of_input(name), *inputs[name]]
        for name in inputs
        if name in (*COLUMNS, OTHER)
    ]


def model_name(fit: Result) -> str:
    """Name a fit in the column Model."""
    return f"bayes_gcb {__version__} {fit.model.card.name}" + (
        "" if fit.converged else " (not converged)"
    )


def table(fit: Result, rows: Sequence[Sequence[Any]], years: Any) -> pd.DataFrame:
    """Make the table from rows of scenario, region, variable, unit and a value for each year."""
    wide = pd.DataFrame(rows, columns=["Scenario", "Region", "Variable", "Unit", *years])
    wide.insert(0, "Model", model_name(fit))
    return wide
