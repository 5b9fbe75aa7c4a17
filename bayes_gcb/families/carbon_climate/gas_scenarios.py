"""The future drivers of the option ``gases``, from a scenario's emissions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.families.carbon_climate import gases
from bayes_gcb.inputs.parts import AEROSOL, NON_CO2, OTHER
from bayes_gcb.inputs.scenarios.harmonising import HALOGEN_YEAR
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.species import HALOGEN_EMISSIONS

_RECENT_YEARS = 10
_PUBLISHED = [AEROSOL, "other_ozone_forcing", "minor_forcing"]  # whose past is not the formulas'


def forcing_of(species: pd.DataFrame, past: pd.DataFrame) -> dict[str, Any]:
    """Apply the formulas to emissions, and add their mean gap from the record's last ten years.

    That gap holds what no species explains, such as land use and contrails, which thus stay.
    """
    recent = dict(zip(past.columns.tolist(), past.to_numpy()[-_RECENT_YEARS:].T, strict=True))
    before = gases.short_lived(recent)
    emissions = dict(zip(species.columns.tolist(), species.to_numpy().T, strict=True))
    drivers = gases.short_lived(emissions)
    for name in _PUBLISHED:
        drivers[name] += (recent[name] - before[name]).mean()
    drivers["halogen_forcing"], ozone = _halogens(
        species.index.to_numpy(), emissions, past["halogen_forcing"]
    )
    drivers["other_ozone_forcing"] += ozone
    return drivers


def _halogens(years: Any, emissions: Mapping[str, Any], past: pd.Series) -> tuple[Any, Any]:
    """Give their forcing, which is the observed one until 2024, and the change in ozone's."""
    last = int(past.index[-1])
    since = max(last - HALOGEN_YEAR, 0)
    held = np.tile(gases.halogens()["kt_2024"], (since, 1))
    ahead = np.array([emissions[name] for name in HALOGEN_EMISSIONS]).T[years > HALOGEN_YEAR]
    changes = np.array(gases.halogen_changes(np.vstack([held, ahead])))
    changes = changes[:, since:] - (changes[:, since - 1 : since] if since else 0)
    forcing, ozone = np.pad(changes, [(0, 0), (len(years) - len(ahead), 0)])
    record = reference_series("halogen_forcing")
    known = np.minimum(np.r_[last, years], HALOGEN_YEAR)
    observed = np.interp(known, record.index.to_numpy(), record.to_numpy())
    return past.iloc[-1] + observed[1:] - observed[0] + forcing, ozone


def with_totals(inputs: pd.DataFrame, paths: Mapping[str, Any]) -> pd.DataFrame:
    """Add the totals that a scenario could give in place of its emissions, at the mean paths."""
    ch4, n2o = (paths[name].mean(axis=0, dtype=float) for name in ("ch4_ppb", "n2o_ppb"))
    drivers = inputs[["minor_forcing", "other_ozone_forcing", "halogen_forcing"]].sum(axis=1)
    other = drivers + gases.both_gases_forcing(ch4, n2o)
    totals = pd.DataFrame(
        {OTHER: other, AEROSOL: inputs[AEROSOL], NON_CO2: other + inputs[AEROSOL]}
    )
    rest = inputs.drop(columns=AEROSOL)
    return pd.concat([rest.iloc[:, :1], totals, rest.iloc[:, 1:]], axis=1)
