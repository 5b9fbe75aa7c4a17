"""The shipped scenarios."""

import functools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.inputs.layouts.iamc import every_year
from bayes_gcb.inputs.parts import AEROSOL, FORCINGS, NATURAL, NON_CO2
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.species import PRESCRIBABLE
from bayes_gcb.inputs.ssp_names import SSP_TITLES

ASSESSED = ["ssp119", "ssp126", "ssp245", "ssp370", "ssp585"]  # by the IPCC's AR6


def _rows(table: str, name: str) -> pd.DataFrame:
    shipped = raw_table(table)
    return every_year(shipped[shipped["scenario"] == name].drop(columns="scenario").astype(float))


@functools.cache
def ssp_table(name: str, concentrations: bool = False) -> pd.DataFrame:
    """Give an SSP in every year to 2300. The result is shared, so do not change it."""
    if concentrations:
        rest = ssp_table(name).drop(columns=list(PRESCRIBABLE))
        return _rows("scenarios_concentrations", name).join(rest).copy()
    return _forcing_table(name).join(_rows("scenarios_species", name)).copy()  # as one block


@functools.cache
def _forcing_table(name: str) -> pd.DataFrame:
    table = _rows("scenarios", name)[["co2_emissions", *FORCINGS, AEROSOL]]
    # All the SSPs share one natural forcing, which is zero after 2100.
    natural = raw_table("scenarios")[NATURAL].groupby("year").first()
    table[NATURAL] = natural.reindex(table.index).fillna(0.0)
    return table


@functools.cache
def across_ssps(column: str) -> pd.DataFrame:
    """Give one column of every SSP, side by side."""
    table: Any = _forcing_table if column in (*FORCINGS, AEROSOL) else ssp_table
    table = partial(ssp_table, concentrations=True) if column == "co2_ppm" else table
    return pd.DataFrame({name: table(name)[column] for name in SSP_TITLES})


def nearest_ssp(total: pd.Series) -> str:
    """Name the SSP whose non-CO₂ forcing is nearest to this."""
    totals = across_ssps(NON_CO2).reindex(total.index, method="nearest")
    gaps = totals.to_numpy() - total.to_numpy()[:, None]
    return str(totals.columns[np.square(gaps).sum(axis=0).argmin()])
