"""Straight lines to net zero CO₂, beside the other emissions of any scenario."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.analysis.climate import require_scenarios
from bayes_gcb.analysis.thresholds import peak_and_end
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result, sorted_quantiles, tails
from bayes_gcb.inputs.parts import ADDED, AEROSOL, NATURAL, NON_CO2, SOLAR, VOLCANIC
from bayes_gcb.inputs.scenarios import Scenario, load_scenario
from bayes_gcb.inputs.scenarios.columns import CO2, FORCING_COLUMNS, OTHER_GASES
from bayes_gcb.inputs.scenarios.scenario import Provenance, unused_notices
from bayes_gcb.inputs.scenarios.splicing import splice
from bayes_gcb.inputs.species import CONCENTRATIONS, PRESCRIBABLE
from bayes_gcb.inputs.units import CO2_PER_CARBON
from bayes_gcb.modelling.future import Future
from bayes_gcb.notices import warn, warnings_among
from bayes_gcb.projection.simulation import find_scenario, future_of, set_up
from bayes_gcb.statespace.compiler import Array

YEARS_AFTER = 25  # how long after net zero the peak is looked for
_REPLACED = [CO2, *PRESCRIBABLE[CO2], NATURAL, SOLAR, VOLCANIC]


def _emissions(fit: Result, span: float, count: int) -> Array:
    """Give `count` years of GtC/yr that fall from the last level to zero in `span` years."""
    level = fit.model.sample.drivers[CO2].iloc[-1]
    return level * np.clip(1 - np.arange(1, count + 1) / span, 0, None)


def emitted_gtco2(fit: Result, span: float) -> float:
    """Give the GtCO₂ that are emitted on the way to net zero in `span` years."""
    return float(_emissions(fit, span, int(span) + 1).sum() * CO2_PER_CARBON)


class NetZeroPaths:
    """Paths to net zero in any year, whose other inputs are those that `non_co2` is run with."""

    def __init__(self, fit: Result, non_co2: Any, harmonise: bool = True) -> None:
        species = OTHER_GASES if require_scenarios(fit).takes_species else []
        self._fit, self._harmonise = fit, harmonise
        self._other = find_scenario(fit.model.family, non_co2)
        self._spliced = splice(self._other)
        self._has_co2 = CO2 in {*self._spliced.table, *self._spliced.prescribed()}
        if not self._has_co2 and self._spliced.table.filter([NON_CO2, *species]).empty:
            nor = ", and no emissions besides CO2" if species else ""
            raise InputError(f"scenario '{self._other.name}' has no non-CO2 forcing{nor}.")
        self._inputs: pd.DataFrame | None = None

    def scenario(self, year: float) -> Scenario:
        """Give the path that `net_zero_scenario` describes."""
        last = self._fit.model.sample.years[1]
        if not last < year <= last + limits.YEARS - YEARS_AFTER:
            raise InputError(f"the year of net zero must be after {last}, not {year}.")
        years = pd.RangeIndex(
            last + 1, max(2100, int(np.ceil(year)) + YEARS_AFTER) + 1, name="year"
        )
        co2 = pd.Series(_emissions(self._fit, year - last, len(years)), years, name=CO2)
        others = self._other_inputs(co2).reindex(years).ffill()
        natural = pd.DataFrame(0.0, years, [NATURAL, SOLAR, VOLCANIC])
        table = pd.concat([others, co2, natural], axis=1)
        name = f"net zero in {year:.0f}, {self._other.name}"
        return Scenario(name, table, provenance=Provenance.of(table, is_as_used=True))

    def future(self, year: float, until: int) -> Future:
        """Join that path to the fit."""
        return future_of(self._fit, self.scenario(year), True, until)

    def _other_inputs(self, co2: pd.Series) -> pd.DataFrame:
        """Run the other scenario to its end. If it has no CO₂, it is infilled by `co2`."""
        if self._has_co2 and self._inputs is not None:
            return self._inputs
        other, spliced, last = self._other, self._spliced, co2.index[0] - 1
        if not self._has_co2:
            other = dataclasses.replace(other, table=other.table.join(co2, how="outer"))
        latest = last + limits.YEARS if self._has_co2 else co2.index[-1]
        end = spliced.last_year([CO2, *FORCING_COLUMNS, ADDED, *CONCENTRATIONS], latest)
        future = future_of(self._fit, other, self._harmonise, max(last + 1, end))
        if self._inputs is None:
            asked = {*spliced.overlay, *(change.column for change in spliced.changes)}
            lost = unused_notices(
                [x for x in _REPLACED if x in asked], "The path to net zero replaces"
            )
            warn([*future.warnings, *warnings_among(lost, other.name)])
        self._inputs = future.inputs.filter([NON_CO2, AEROSOL, ADDED, *OTHER_GASES])
        return self._inputs


def net_zero_scenario(
    fit: Result, year: float, non_co2: Any = "ssp126", *, harmonise: bool = True
) -> Scenario:
    """Make the path of a remaining budget, to 2100 or to 25 years after net zero if that is later.

    Parameters
    ----------
    fit : Fit
    year : float
        CO₂ emissions fall linearly from the last observed level to zero in this year.
    non_co2 : scenario
        The other emissions, or their forcing, are those that a projection of this scenario uses,
        held after its end. There is no natural forcing.
    harmonise : bool
        For `non_co2`, as for `Fit.project`.

    Returns
    -------
    Scenario
        It starts in the year after the fit's last, and so is used as it is.
    """
    return NetZeroPaths(fit, non_co2, harmonise).scenario(year)


def net_zero_pathways(
    fit: Result, years: Sequence[int], non_co2: Sequence[str], methane_cuts: Sequence[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give warming to 2100, summed up and by year, for each net zero, scenario and cut in methane.

    A cut is in percent of 2020's emissions. It is reached in 2030, and caps them from then on.
    """
    simulation, last, rows, fans = set_up(fit, paths=2000), fit.model.sample.years[1], {}, {}
    others = {name: NetZeroPaths(fit, name) for name in non_co2}
    for year, name in itertools.product(years, sorted(non_co2)):
        uncut = others[name].scenario(year)
        for cut in methane_cuts:
            cap = {last: 0, max(2030, last + 1): f"<=-{cut}% of {min(2020, last)}"}
            scenario = load_scenario(uncut, changes={"ch4_emissions": cap}) if cut else uncut  # type: ignore[dict-item]
            future = future_of(fit, scenario, True, 2100)
            periods, warming = future.drivers.index, simulation.under(future).forced_warming()
            warming = warming[np.isfinite(warming[:, 0])]
            values = peak_and_end(warming, periods, (1.5, 2), INTERVAL)
            rows[year, name, cut] = {"gtco2": emitted_gtco2(fit, year - last)} | values
            quantiles = sorted_quantiles(warming, [0.5, *tails(INTERVAL)])
            fans[year, name, cut] = pd.DataFrame(quantiles.T, periods, ["median", "lower", "upper"])
    names = ["net_zero_year", "non_co2", "methane_cut"]
    return pd.DataFrame.from_dict(rows, "index").rename_axis(names), pd.concat(fans, names=names)
