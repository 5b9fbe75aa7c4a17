"""The past drivers of the option ``gases``. They split the published totals, and keep them."""

import numpy as np
import pandas as pd

from bayes_gcb.families.carbon_climate import gases
from bayes_gcb.families.carbon_climate.history import prepend_history
from bayes_gcb.families.climate_data import EXTENSION_YEARS
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.parts import OTHER
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.species import MAJOR_EMISSIONS

# The first year of direct measurements, and the error in ppb before and from it
_ERRORS = {"ch4_ppb": (1984, 9.0, 1.0), "n2o_ppb": (1980, 3.0, 0.1)}
_USUAL_RATIOS = (0.7, 1.4)  # between two inventories


def drivers(dataset: Dataset, forcing: pd.DataFrame) -> pd.DataFrame:
    """Give the species' emissions, what follows from them, and `forcing`'s other part by agent."""
    years = forcing.index
    table = pd.DataFrame({name: _every_year(dataset, name, years) for name in MAJOR_EMISSIONS})
    for name in filter(dataset.given, MAJOR_EMISSIONS):
        ratio = (dataset.get(name) / reference_series(name)).median()
        if ratio < _USUAL_RATIOS[0] or ratio > _USUAL_RATIOS[1]:
            dataset.notices.append(
                f"{dataset.origin(name).label}: {name} is {ratio:.2g} times the shipped record."
                " Check that it is of the whole molecule, and of all sources with open burning."
            )
    ch4, n2o, halogens, ozone = (
        _every_year(dataset, name, years) for name in (*_ERRORS, "halogen_forcing", "ozone_forcing")
    )
    formulas = gases.short_lived(table)
    table["halogen_forcing"] = halogens
    table["other_ozone_forcing"] = ozone - gases.their_ozone_forcing(ch4, n2o)
    named = gases.ch4_forcing(ch4) + gases.n2o_forcing(n2o) + halogens + ozone
    table["minor_forcing"] = forcing[OTHER] - named
    table["soot_forcing"], table["oxidation"] = formulas["soot_forcing"], formulas["oxidation"]
    for name, (measured, before, after) in _ERRORS.items():
        table[f"{name}_sd"] = np.where(years < measured, before, after)
    return table


def _every_year(dataset: Dataset, name: str, years: pd.Index) -> pd.Series:
    """Interpolate a record. After its end it goes on by its trend for five years, and is held."""
    own, shipped, label = dataset.get(name), reference_series(name), dataset.origin(name).label
    known = prepend_history(dataset, name, own, shipped, own.index[0]) if len(own) else shipped
    end = int(known.index[-1])
    values = np.interp(years, known.index, known)
    if end < years[-1]:
        span = EXTENSION_YEARS - 1
        slope = (known[end] - np.interp(end - span, known.index, known)) / span
        values += slope * np.clip(years.to_numpy() - end, 0, EXTENSION_YEARS)
        held = f", and held from {end + EXTENSION_YEARS}" * (end + EXTENSION_YEARS < years[-1])
        what = "its part of the forcing is" if name in _ERRORS else "is"
        dataset.notices.append(
            f"{label}: {name} ends in {end}, and {what} extended along the linear trend of"
            f" {end - span}-{end}{held}."
        )
    return pd.Series(values, years)
