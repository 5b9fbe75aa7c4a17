"""The remaining carbon budget: how much may be emitted on a straight line to net zero."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.analysis.references import CHANCES, INDICATORS_BUDGETS, INDICATORS_YEAR
from bayes_gcb.analysis.thresholds import checked_thresholds, monte_carlo_error, peak_and_end
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result, sorted_quantiles, tails
from bayes_gcb.inputs.parts import AEROSOL, NATURAL, NON_CO2, VOLCANIC
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.species import EMISSIONS
from bayes_gcb.inputs.units import CO2_PER_CARBON
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.offers import Climate
from bayes_gcb.projection.simulation import Simulation, find_scenario, set_up
from bayes_gcb.statespace.compiler import Array

YEARS_AFTER = 25  # how long after net zero the peak is looked for
# Years to net zero at which peaks are computed. Between them a peak is close to linear.
_SPANS = (1, 4, 8, 13, 20, 30, 45, 65, 90, 125, 170, 230, 300, 400, 550, 750, 1000)
_REACH = 0.05  # how far past a share of the paths to search, for its error
WHY_WIDER = (
    "The Indicators' spread is that of TCRE alone. A posterior also holds the uncertainty of the"
    " warming so far, of non-CO₂ forcing and of warming after net zero, so it is wider."
)


def require_scenarios(fit: Result) -> Climate:
    """Give a model's experiments; or refuse it, if it does not turn emissions into warming."""
    if not fit.model.family.climate:
        name = fit.model.card.name
        raise InputError(
            f"this needs a model from emissions to warming, such as climate; not {name}."
        )
    return fit.model.family.climate


def _emissions(fit: Result, span: float, count: int) -> Array:
    """Give `count` years of GtC/yr that fall from the last level to zero in `span` years."""
    level = fit.model.sample.drivers["co2_emissions"].iloc[-1]
    return level * np.clip(1 - np.arange(1, count + 1) / span, 0, None)


def _gtco2(fit: Result, span: float) -> float:
    return float(_emissions(fit, span, int(span) + 1).sum() * CO2_PER_CARBON)


def net_zero_scenario(fit: Result, year: float, non_co2: Any = "ssp126") -> Scenario:
    """Make the path of a remaining budget, to 2100 or to 25 years after net zero if that is later.

    CO₂ emissions fall linearly from the last observed level to zero in `year`, which need not be
    whole. The other emissions, or their forcing, are the scenario `non_co2`'s, held after its end.
    There is no natural forcing.
    """
    climate, last = require_scenarios(fit), fit.model.sample.years[1]
    if not last < year <= last + limits.YEARS - YEARS_AFTER:
        raise InputError(f"the year of net zero must be after {last}, not {year}.")
    other = find_scenario(fit, non_co2)
    species = [*EMISSIONS, "ch4_ppb", "n2o_ppb"] if climate.takes_species else []
    if other.table.filter([NON_CO2, *species]).empty:
        nor = ", and no emissions besides CO2" if species else ""
        raise InputError(f"scenario '{other.name}' has no non-CO2 forcing{nor}.")
    end = max(2100, int(np.ceil(year)) + YEARS_AFTER)
    given = other.table.filter([NON_CO2, AEROSOL, *species])
    years = pd.RangeIndex(min(given.index[0], last), end + 1, name="year")
    table = given.reindex(years)
    ahead = {
        "co2_emissions": _emissions(fit, year - last, end - last),
        NATURAL: 0.0,
        VOLCANIC: 0.0,
    }
    table = table.ffill().join(pd.DataFrame(ahead, pd.RangeIndex(last + 1, end + 1)))
    return Scenario(f"net zero in {year:.0f}, {other.name}", table, base=other.base)


def net_zero_future(fit: Result, year: float, non_co2: Any, until: int) -> Future:
    """Join that path to the fit."""
    scenario = net_zero_scenario(fit, year, non_co2)
    return fit.model.family.future(scenario, until, True, fit.estimated_model.integrated)


def net_zero_pathways(
    fit: Result, years: Sequence[int], non_co2: Sequence[str], methane_cuts: Sequence[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give warming to 2100, summed up and by year, for each net zero, scenario and cut in methane.

    A cut is in percent of 2020's emissions. It is reached in 2030, and caps them from then on.
    """
    simulation, past, rows, fans = set_up(fit, paths=2000), fit.model.sample.drivers, {}, {}
    last, others = fit.model.sample.years[1], {name: find_scenario(fit, name) for name in non_co2}
    for year, name in itertools.product(years, sorted(non_co2)):
        future = net_zero_future(fit, year, others[name], 2100)
        periods = future.drivers.index
        for cut in methane_cuts:
            capped = _with_methane_cut(future, past, cut) if cut else future
            warming = simulation.under(capped).forced_warming()
            warming = warming[np.isfinite(warming[:, 0])]
            values = peak_and_end(warming, periods, (1.5, 2), INTERVAL)
            rows[year, name, cut] = {"gtco2": _gtco2(fit, year - last)} | values
            quantiles = sorted_quantiles(warming, [0.5, *tails(INTERVAL)])
            fans[year, name, cut] = pd.DataFrame(quantiles.T, periods, ["median", "lower", "upper"])
    names = ["net_zero_year", "non_co2", "methane_cut"]
    return pd.DataFrame.from_dict(rows, "index").rename_axis(names), pd.concat(fans, names=names)


def _with_methane_cut(future: Future, past: pd.DataFrame, percent: float) -> Future:
    record, drivers = past["ch4_emissions"], future.drivers
    ends = [record.index[-1], max(2030, record.index[-1] + 1)]
    levels = [record.iloc[-1], (1 - percent / 100) * record.loc[:2020].iloc[-1]]
    capped = np.minimum(drivers["ch4_emissions"], np.interp(drivers.index, ends, levels))
    return dataclasses.replace(future, drivers=drivers.assign(ch4_emissions=capped))


def budget_draws(
    simulation: Simulation, thresholds: Sequence[float], non_co2: Any, share: float = 1.0
) -> Array:
    """Give each path's years to net zero at which it just peaks at a threshold: (threshold, path).

    It is 0 where the threshold is passed even without emissions. The search ends once a `share` of
    the paths has passed every threshold; the others' years are infinite.
    """
    fit, levels = simulation.fit, np.array(thresholds)[:, None]
    last = fit.model.sample.years[1]
    spans, before, earlier = None, np.empty(0), 0
    for span in _SPANS:
        future = net_zero_future(fit, last + span, non_co2, last + span + YEARS_AFTER)
        peak = simulation.under(future).forced_warming().max(axis=1)
        peak = np.nan_to_num(peak, nan=np.inf)  # a path out of range has passed every level
        if spans is None:
            spans = np.where(peak > levels, 0.0, np.inf)
        else:
            with np.errstate(all="ignore"):
                between = earlier + (span - earlier) * (levels - before) / (peak - before)
            spans = np.where(np.isinf(spans) & (peak > levels), between, spans)
        if np.isfinite(spans).mean(axis=1).min() >= share:
            break
        before, earlier = peak, span
    assert spans is not None
    return spans


def remaining_budget(
    fit: Result,
    thresholds: Iterable[float] = (1.5, 1.7, 2.0),
    probabilities: Sequence[float] = CHANCES,
    *,
    non_co2: Any = "ssp126",
    alternatives: Sequence[Any] = ("ssp119", "ssp245"),
    paths: int = 4000,
    seed: int | None = None,
) -> pd.DataFrame:
    """Give the CO₂ that may be emitted after the fit's last year, with a chance of staying under.

    Emissions follow `net_zero_scenario`, and forced warming must stay under the threshold
    until 25 years after net zero.

    Parameters
    ----------
    fit : Fit
    thresholds : °C above 1850-1900
    probabilities : the chances of staying under
    non_co2 : the scenario whose other emissions, or non-CO₂ forcing, apply
    alternatives : other such scenarios, each of which adds a column ``gtco2_<name>``
    paths, seed : as for `Fit.project`

    Returns
    -------
    DataFrame
        Indexed by (threshold, probability). `gtco2` is 0 where the budget is `spent`, and infinite
        where it would last over 1,000 years. `net_zero_year` is the year that it implies,
        `probability_passing_anyway` the chance of passing if CO₂ emissions stopped now, and
        `indicators_gtco2` the figure of Forster et al. (2025), for a fit that ends in 2024.
        `gtco2_error` is twice the Monte Carlo standard error. A budget that is within it of zero,
        on either side, is `about_zero`, and not `spent`.
    """
    require_scenarios(fit)
    levels, last = checked_thresholds(thresholds), fit.model.sample.years[1]
    if not len(probabilities) or not all(0 < chance < 1 for chance in probabilities):
        raise InputError(f"probabilities must be between 0 and 1, not {list(probabilities)}.")
    simulation, passing = set_up(fit, paths=paths, seed=seed), 1 - np.array(probabilities)

    def draws_under(scenario: Any) -> Array:
        share = min(1.0, passing.max() + _REACH + 1 / paths)
        return budget_draws(simulation, levels, scenario, share)

    def spans_at(draws: Array, shares: Array) -> Array:
        """Take shares by probability, or by (threshold, probability)."""
        rows = zip(draws, np.broadcast_to(shares, (len(levels), len(passing))), strict=True)
        return np.ravel([np.quantile(x, q.clip(0, 1), method="inverted_cdf") for x, q in rows])

    def gtco2(spans: Array) -> Array:
        return np.array([span if span in (0, np.inf) else _gtco2(fit, span) for span in spans])

    draws = draws_under(find_scenario(fit, non_co2))
    spans, anyway = spans_at(draws, passing), (draws == 0).mean(axis=1)
    reach = 2 * np.array([[_share_error(simulation, x, share) for share in passing] for x in draws])
    least, most = (gtco2(spans_at(draws, passing + sign * reach)) for sign in (-1, 1))
    about_zero = (least == 0) & (most > 0)
    index = pd.MultiIndex.from_product([levels, probabilities], names=["threshold", "probability"])
    table = pd.DataFrame({"gtco2": gtco2(spans), "spent": (spans == 0) & ~about_zero}, index)
    table["net_zero_year"] = np.where(spans == 0, np.nan, last + spans)
    table["probability_passing_anyway"] = np.repeat(anyway, len(probabilities))
    for scenario in (find_scenario(fit, other) for other in alternatives):
        table[f"gtco2_{scenario.name}"] = gtco2(spans_at(draws_under(scenario), passing))
    published = {
        (level, chance): budget
        for level, budgets in INDICATORS_BUDGETS.items()
        for chance, budget in zip(CHANCES, budgets, strict=True)
        if last == INDICATORS_YEAR
    }
    table["indicators_gtco2"] = [published.get(key, np.nan) for key in index]
    with np.errstate(invalid="ignore"):  # of an infinite budget
        error = np.where(about_zero, most, (most - least) / 2)
    return table.assign(gtco2_error=error, about_zero=about_zero)


def _share_error(simulation: Simulation, spans: Array, share: float) -> float:
    """Give the Monte Carlo error of the share of paths that lie below a quantile."""
    # Among paths that pass anyway the order is arbitrary, and must not look like a chain's drift.
    ties = np.random.default_rng(0).random(len(spans))
    below = np.lexsort((ties, spans)).argsort() < share * len(spans)
    return monte_carlo_error(simulation.fit, simulation.source, simulation.rows, below)


def budget_in_words(row: Any) -> str:
    """Write a row of `remaining_budget` as GtCO₂, or as what it comes to."""
    return (
        "about zero" if row["about_zero"] else "spent" if row["spent"] else f"{row['gtco2']:,.0f}"
    )
