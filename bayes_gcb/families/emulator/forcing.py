"""The forcing of CMIP6's experiments, in W/m² above that of the control run."""

import functools

import numpy as np
import pandas as pd

from bayes_gcb.families.carbon_climate import physics
from bayes_gcb.inputs.model_output.names import HISTORICAL, co2_multiple, is_idealised
from bayes_gcb.inputs.parts import AEROSOL, NATURAL, NON_CO2, OTHER, SOLAR, VOLCANIC
from bayes_gcb.inputs.scenarios.ssps import ssp_table
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.ssp_names import SSP_TITLES
from bayes_gcb.inputs.units import GTC_PER_PPM

CO2 = "co2_forcing"
HUMAN = [CO2, OTHER, AEROSOL]
AGENTS = [*HUMAN, VOLCANIC, SOLAR]
FIRST_YEAR, LAST_HISTORICAL_YEAR = 1850, 2014
_CONTROL_PPM = 284.3
_CONTROL_SUN = slice(1850, 1873)  # the two cycles whose mean the control run has
_SINGLE_AGENTS = {"hist-aer": [AEROSOL], "hist-nat": [VOLCANIC, SOLAR]}
_AFTER_HISTORY = "ssp245"  # which the runs of single agents follow from 2015
_LONGEST = 2000  # years of an idealised run


def forcing_of_co2(ppm: np.ndarray | pd.Series | float) -> np.ndarray | pd.Series:
    """Give the forcing of a concentration since 1750, by the carbon-climate model's formula."""
    return physics.co2_forcing({"co2_scale": 1.0}, ppm * GTC_PER_PPM)


def _table() -> pd.DataFrame:
    return raw_table("forcing_cmip6").add_suffix("_forcing")[AGENTS]


def in_control_run() -> pd.Series:
    """Give the human agents' forcing since 1750 in the control run, which has 1850's."""
    return _table().loc[FIRST_YEAR, HUMAN]


@functools.cache
def history() -> pd.DataFrame:
    """Give each agent from 1850 to 2015. The result is shared, so do not change it."""
    table = _table()
    control = {**in_control_run(), VOLCANIC: 0.0, SOLAR: table.loc[_CONTROL_SUN, SOLAR].mean()}
    return table - pd.Series(control)


@functools.cache
def ssp_co2_forcing(name: str) -> pd.Series:
    """Give AR6's series to 2100, continued by our formula; or that alone, where AR6 has none."""
    shipped = raw_table("scenarios")
    assessed = shipped.loc[shipped["scenario"] == name, CO2].dropna()
    formula = pd.Series(forcing_of_co2(ssp_table(name, True)["co2_ppm"]))
    if assessed.empty:
        return formula
    end, years = assessed.index[-1], formula.index
    later = (formula - formula[end]).where(years > end, 0.0)
    return np.interp(years, assessed.index, assessed) + later


def _of_ssp(name: str) -> pd.DataFrame:
    table = ssp_table(name)
    human = pd.DataFrame(
        {
            CO2: ssp_co2_forcing(name),
            OTHER: table[NON_CO2] - table[AEROSOL],
            AEROSOL: table[AEROSOL],
        }
    )
    first = LAST_HISTORICAL_YEAR + 1
    human += history().loc[first, HUMAN] - human.loc[first]
    return human.assign(**{VOLCANIC: 0.0, SOLAR: table[NATURAL]})


def forcing_of(experiment: str) -> pd.DataFrame | None:
    """Give each agent in every year that an experiment can have; None if that is not known."""
    past = history().loc[:LAST_HISTORICAL_YEAR]
    if is_idealised(experiment):
        years = pd.RangeIndex(1, _LONGEST + 1, name="year")
        ratio = co2_multiple(experiment) or 1.01 ** (years.to_numpy() - 0.5)
        co2 = forcing_of_co2(_CONTROL_PPM * ratio) - forcing_of_co2(_CONTROL_PPM)
        return pd.DataFrame(0.0, years, AGENTS).assign(**{CO2: co2})
    if experiment in _SINGLE_AGENTS:
        whole = pd.concat([past, _of_ssp(_AFTER_HISTORY)])
        return whole[_SINGLE_AGENTS[experiment]].reindex(columns=AGENTS, fill_value=0.0)
    if experiment in SSP_TITLES:
        return _of_ssp(experiment)
    return past if experiment == HISTORICAL else None
