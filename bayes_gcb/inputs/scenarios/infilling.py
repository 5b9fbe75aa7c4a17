"""The pipeline's third step: infilling the species that a scenario lacks, from SSPs like it."""

import functools

import numpy as np
import pandas as pd

from bayes_gcb.inputs.scenarios.columns import CO2
from bayes_gcb.inputs.scenarios.harmonising import harmonise_column, harmonise_species
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.splicing import Spliced
from bayes_gcb.inputs.scenarios.ssps import across_ssps, ssp_table
from bayes_gcb.inputs.species import EMISSIONS, HALOGENS, MAJOR
from bayes_gcb.inputs.ssp_names import SSP_TITLES
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed

COMPARED_UNTIL = 2100
_BANDWIDTH = 80.0  # GtC of cumulative emissions
_SSPS_END = 2300
_AIRBORNE_SHARE = 0.5  # to compare concentrations as emissions


@functools.lru_cache(4)
def _harmonised_ssps(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """Give their CO₂, shaped (SSP, year), and their species, shaped (SSP, year, species)."""
    years = pd.RangeIndex(min(record.last + 1, _SSPS_END), _SSPS_END + 1)
    ssps = [Spliced(name, ssp_table(name)) for name in SSP_TITLES]
    co2 = [harmonise_column(ssp, CO2, record.latest(CO2), years)[0] for ssp in ssps]
    return np.array(co2), np.array([_usable(ssp, record, years) for ssp in ssps])


def _usable(ssp: Spliced, record: Record, years: pd.Index) -> pd.DataFrame:
    """Harmonise an SSP. Where a user's record is too unlike it for that, take it as it is."""
    paths = harmonise_species(ssp, record, years, True)[0]
    return paths.fillna(ssp.base[EMISSIONS]).bfill() if paths.isna().any(axis=None) else paths


def _cumulative_gaps(co2: pd.Series, theirs: np.ndarray) -> np.ndarray:
    """Give each SSP's excess over the scenario in cumulative GtC, shaped (SSP, year)."""
    if co2.name != "co2_ppm":
        return (theirs[:, : len(co2)] - co2.to_numpy()).cumsum(axis=1)
    ppm = across_ssps("co2_ppm").reindex(co2.index, method="nearest").to_numpy().T
    return (ppm - co2.to_numpy()) * GTC_PER_PPM / _AIRBORNE_SHARE


def infill(species: pd.DataFrame, co2: pd.Series, record: Record) -> tuple[pd.DataFrame, list[str]]:
    """Fill every blank with a weighted mean of the harmonised SSPs, and say so in one notice.

    An SSP's weight falls with its root mean square gap to the scenario in cumulative `co2`, which
    is in GtC a year unless it is named ``co2_ppm``. A species that ends early goes on in proportion
    to that mean. After 2300 it is held.
    """
    values = species.to_numpy(copy=True)
    blank = np.isnan(values)
    their_co2, theirs = _harmonised_ssps(record)
    squares = np.square(_cumulative_gaps(co2, their_co2)).mean(axis=1)
    weights = np.exp(-(squares - squares.min()) / (2 * _BANDWIDTH**2))
    rows = np.minimum(np.arange(len(values)), theirs.shape[1] - 1)
    mean = np.tensordot(weights / weights.sum(), theirs[:, rows], 1)
    mean = mean[:, [EMISSIONS.index(column) for column in species.columns]]
    names = {}
    for n in np.flatnonzero(blank.any(axis=0)):
        name, given = species.columns[n].removesuffix("_emissions"), np.flatnonzero(~blank[:, n])
        names[name] = name.upper()
        if len(given) and blank[-1, n]:
            end = given[-1]
            mean[end:, n] *= values[end, n] / mean[end, n] if mean[end, n] > 0 else 1
            names[name] += f" after {species.index[end]}"
        elif len(given):
            names[name] += f" before {species.index[given[0]]}"
    halogens = [text for name, text in names.items() if name in HALOGENS]
    words = [text for name, text in names.items() if name in MAJOR]
    words += halogens if len(halogens) <= 3 else [f"{len(halogens)} halogens"]
    text = (
        "Filled in from the SSPs that are nearest in CO2, most of all"
        f" {list(SSP_TITLES)[weights.argmax()]}: {listed(words, len(words))}."
    )
    table = pd.DataFrame(np.where(blank, mean, values), species.index, species.columns)
    return table, [Notice(text, Kind.INFILLED)]
