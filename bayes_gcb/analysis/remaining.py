"""The remaining carbon budget: how much may be emitted on a straight line to net zero."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.analysis.climate import require_scenarios
from bayes_gcb.analysis.net_zero import YEARS_AFTER, NetZeroPaths, emitted_gtco2
from bayes_gcb.analysis.references import CHANCES, INDICATORS_BUDGETS, INDICATORS_YEAR
from bayes_gcb.analysis.thresholds import checked_thresholds, monte_carlo_error
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import Result
from bayes_gcb.projection.simulation import Simulation, find_scenario, set_up
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.words import chance

# Years to net zero at which peaks are computed. Between them a peak is close to linear.
_SPANS = (1, 4, 8, 13, 20, 30, 45, 65, 90, 125, 170, 230, 300, 400, 550, 750, 1000)
_REACH = 0.05  # how far past a share of the paths to search, for its error
WHY_WIDER = (
    "The Indicators' spread is that of TCRE alone. A posterior also holds the uncertainty of the"
    " warming so far, of non-CO₂ forcing and of warming after net zero, so it is wider."
)


def budget_draws(
    simulation: Simulation, thresholds: Sequence[float], paths: NetZeroPaths, share: float = 1.0
) -> Array:
    """Give each path's years to net zero at which it just peaks at a threshold: (threshold, path).

    It is 0 where the threshold is passed even without emissions. The search ends once a `share` of
    the paths has passed every threshold; the others' years are infinite.
    """
    fit, levels = simulation.fit, np.array(thresholds)[:, None]
    last = fit.model.sample.years[1]
    spans, before, earlier = None, np.empty(0), 0
    for span in _SPANS:
        future = paths.future(last + span, last + span + YEARS_AFTER)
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
    harmonise: bool = True,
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
    paths, seed, harmonise : as for `Fit.project`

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
    if not len(probabilities) or not all(0 < share < 1 for share in probabilities):
        raise InputError(f"probabilities must be between 0 and 1, not {list(probabilities)}.")
    simulation, passing = set_up(fit, paths=paths, seed=seed), 1 - np.array(probabilities)

    def draws_under(scenario: Any) -> Array:
        share = min(1.0, passing.max() + max(_REACH, 2 / paths**0.5))
        return budget_draws(simulation, levels, NetZeroPaths(fit, scenario, harmonise), share)

    def spans_at(draws: Array, shares: Array) -> Array:
        """Take shares by probability, or by (threshold, probability)."""
        rows = zip(draws, np.broadcast_to(shares, (len(levels), len(passing))), strict=True)
        return np.ravel([np.quantile(x, q.clip(0, 1), method="inverted_cdf") for x, q in rows])

    def gtco2(spans: Array) -> Array:
        return np.array(
            [span if span in (0, np.inf) else emitted_gtco2(fit, span) for span in spans]
        )

    draws = draws_under(non_co2)
    spans, anyway = spans_at(draws, passing), (draws == 0).mean(axis=1)
    reach = 2 * np.array([[_share_error(simulation, x, share) for share in passing] for x in draws])
    least, most = (gtco2(spans_at(draws, passing + sign * reach)) for sign in (-1, 1))
    about_zero = (least == 0) & (most > 0)
    index = pd.MultiIndex.from_product([levels, probabilities], names=["threshold", "probability"])
    table = pd.DataFrame({"gtco2": gtco2(spans), "spent": (spans == 0) & ~about_zero}, index)
    table["net_zero_year"] = np.where(spans == 0, np.nan, last + spans)
    table["probability_passing_anyway"] = np.repeat(anyway, len(probabilities))
    for scenario in (find_scenario(fit.model.family, other) for other in alternatives):
        name = f"gtco2_{scenario.name}"
        name = f"{name} ({len(table.filter(like='gtco2_').columns) + 1})" if name in table else name
        table[name] = gtco2(spans_at(draws_under(scenario), passing))
    published = {
        (level, share): budget
        for level, budgets in INDICATORS_BUDGETS.items()
        for share, budget in zip(CHANCES, budgets, strict=True)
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


def budget_sentence(level: float, probability: float, row: Any) -> str:
    """Say what a row of `remaining_budget` comes to."""
    subject = f"The budget for a {probability:.0%} chance of staying under {level:g} °C is"
    if not (row["spent"] or row["about_zero"]):
        return f"{subject} {row['gtco2']:,.0f} GtCO₂, or net zero in {row['net_zero_year']:.0f}."
    anyway = chance(row["probability_passing_anyway"])
    return (
        f"{subject} {budget_in_words(row)}: even if CO₂ emissions stopped now, the chance of"
        f" passing would be {anyway}."
    )
