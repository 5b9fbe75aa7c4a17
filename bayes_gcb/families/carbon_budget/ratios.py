"""What a carbon budget can say of the trends of its sinks."""

import numpy as np
import scipy

from bayes_gcb.families.carbon_budget.equations import PREINDUSTRIAL
from bayes_gcb.families.carbon_budget.parameters import SINK_CHANGES
from bayes_gcb.families.sink_ratios import Ratios, ratios_and_trends
from bayes_gcb.inference.result import Result, tails

BUILT_IN = (
    "This trend is built into the equations, whose sinks are linear in concentration. The option"
    " sink_change tests whether the sinks weaken."
)


def sink_ratios(fit: Result, first_year: int, interval: float) -> Ratios:
    """Give the ratios; and if the sinks may change from `first_year`, rows for that change."""
    observed = fit.model.sample.observed
    observed = observed.assign(atmospheric_growth=observed["concentration"].diff())
    result = ratios_and_trends(observed, fit.paths(), PREINDUSTRIAL, interval)
    trends = result.trends
    free = [name for name in SINK_CHANGES if name in fit.model.densities]
    if not free:
        trends.loc[["sink_rate", "excess_sink_rate"], ["probability_rising", "note"]] = (
            np.nan,
            BUILT_IN,
        )
        return result
    note = f"GtC/yr a decade since {first_year}, beyond what concentration explains."
    for name, parts in [*((name, [name]) for name in free), ("sink_change", list(SINK_CHANGES))]:
        change = _drawn_sum(fit, parts)
        ends = 10 * np.quantile(change, tails(interval))
        trends.loc[name] = [np.nan, 10 * change.mean(), *ends, (change > 0).mean(), note]
    return result


def _drawn_sum(fit: Result, names: list[str]) -> np.ndarray:
    """Give draws of a sum of parameters; for a maximum, its normal approximation's quantiles."""
    fixed = sum(fit.model.card.fixed.get(name, 0.0) for name in names)
    free = [name for name in names if name in fit.estimates]
    if fit.method == "nuts":
        return fixed + fit.draws()[free].sum(axis=1).to_numpy()
    at = [list(fit.estimates).index(name) for name in free]
    sd = np.sqrt(fit.tree["optimum"]["covariance"].values[np.ix_(at, at)].sum())
    normals = scipy.special.ndtri((np.arange(4000) + 0.5) / 4000)
    return fixed + sum(fit.estimates[name] for name in free) + sd * normals
