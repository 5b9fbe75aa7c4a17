"""The figures that people quote from a climate model, each with an interval."""

from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.analysis.data_properties import require_family
from bayes_gcb.errors import InputError
from bayes_gcb.families.family import calendar_years
from bayes_gcb.families.stat_rcm import DOUBLING_FORCING
from bayes_gcb.inference.ensemble import draw_ensemble
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.fit import INTERVAL, Fit, tails
from bayes_gcb.inference.projection import Projection

# IPCC AR6 WG1: best estimate and very likely (90%) range, in °C.
AR6 = {
    "ecs": (3.0, 2.0, 5.0),
    "ecs_with_forcing_uncertainty": (3.0, 2.0, 5.0),
    "tcr": (1.8, 1.2, 2.4),
    "ssp119": (1.4, 1.0, 1.8),
    "ssp126": (1.8, 1.3, 2.4),
    "ssp245": (2.7, 2.1, 3.5),
    "ssp370": (3.6, 2.8, 4.6),
    "ssp585": (4.4, 3.3, 5.7),
}
RUNS_COOL = (
    "This model's sinks never saturate, so it runs cool: expect more warming than it projects. "
    "Read its projections beside the IPCC's AR6 ranges."
)
_DOUBLING_FORCING_SD = 0.47 / NormalDist().inv_cdf(0.95)  # AR6's 90% range is ±0.47 W/m²
_DOUBLING_YEARS = 70  # at 1% a year


def transient_response(values: Mapping[str, Any]) -> Any:
    """Give the surface warming when CO₂ has doubled at 1% a year, in °C, with AR6's forcing."""
    surface = deep = 0.0
    for year in range(1, _DOUBLING_YEARS + 1):
        downward = values["heat_exchange"] * (surface - deep)
        imbalance = DOUBLING_FORCING * year / _DOUBLING_YEARS - values["climate_feedback"] * surface
        surface = (
            surface + (imbalance - values["efficacy"] * downward) / values["surface_heat_capacity"]
        )
        deep = deep + downward / values["deep_heat_capacity"]
    return surface


def _row(draws: Any, interval: float, reference: str = "") -> list[float]:
    return [*np.quantile(draws, [0.5, *tails(interval)]), *AR6.get(reference, [np.nan] * 3)]


def _table(rows: Mapping[str, list[float]]) -> pd.DataFrame:
    columns = ["median", "lower", "upper", "ar6", "ar6_lower", "ar6_upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("quantity")


def climate_sensitivity(fit: Fit, interval: float = INTERVAL) -> pd.DataFrame:
    """Give the underlying warming in the last year, ECS and TCR, in °C, beside AR6's."""
    require_family(fit.model, "stat-rcm")
    rng = seeded(fit.seed, 3)
    theta = draw_ensemble(fit, "posterior" if fit.method == "nuts" else "normal", fit.seed).theta
    values = dict(zip(fit.model.likelihood.parameters, theta.T, strict=True))
    forcing = rng.normal(DOUBLING_FORCING, _DOUBLING_FORCING_SD, len(theta))
    draws = {
        "warming_now": fit.paths()["surface_temperature"][:, -1],
        "ecs": DOUBLING_FORCING / values["climate_feedback"],
        "ecs_with_forcing_uncertainty": forcing / values["climate_feedback"],
        "tcr": transient_response(values),
    }
    return _table({name: _row(drawn, interval, name) for name, drawn in draws.items()})


def projected_warming(projection: Projection, interval: float = INTERVAL) -> pd.DataFrame:
    """Give the trend's peak, and its mean over 2081-2100 if that is covered, above 1850-1900."""
    require_family(projection.fit.model, "stat-rcm")
    trend, years = projection.paths["surface_temperature"], calendar_years(projection.index)
    rows = {"peak_warming": _row(trend.max(axis=1), interval)}
    if years[0] <= 2081 and years[-1] > 2100 - projection.fit.model.family.options.step:
        late = trend[:, (years >= 2081) & (years <= 2100)].mean(axis=1)
        rows["warming_2081_2100"] = _row(late, interval, projection.scenario)
    return _table(rows)


def threshold_crossings(
    projection: Projection, thresholds: Iterable[float] = (1.5, 2.0), interval: float = INTERVAL
) -> pd.DataFrame:
    """Give the probability of passing each threshold during the projection, and the first year.

    The measures are the underlying trend, a single observed year, and the 20-year mean of observed
    years, which reaches back into the record and is dated by its middle, as in AR6. The year's
    quantiles are over all paths, and infinite where that share of paths never crosses.
    `probability_se` is the Monte Carlo error, counting a path at most for each parameter draw.
    """
    model = projection.fit.model
    require_family(model, "stat-rcm")
    whole = np.isclose(projection.index % 1, 0)
    years = calendar_years(projection.index)[whole]
    measures = {"trend": (projection.paths["surface_temperature"][:, whole], years)}
    if "observed_surface_temperature" in projection.paths and model.family.options.step <= 1:
        future = projection.paths["observed_surface_temperature"][:, whole]
        record = model.sample.observed["surface_temperature"]
        record = record.fillna(projection.fit.states()["surface_temperature", "mean"])
        past = record[np.isclose(record.index % 1, 0)].to_numpy(future.dtype)[-19:]
        joined = np.hstack([np.broadcast_to(past, (len(future), len(past))), future])
        measures["single year"] = future, years
        if joined.shape[1] >= 20:
            means = np.lib.stride_tricks.sliding_window_view(joined, 20, axis=1).mean(axis=-1)
            measures["20-year mean"] = means, years[-means.shape[1] :] - 9
    draws = len(projection.fit.draws()) if projection.parameters == "posterior" else 4000
    rows = {}
    for threshold in thresholds:
        if not np.isfinite(threshold):
            raise InputError(f"a threshold must be a finite warming in °C, not {threshold}.")
        for measure, (paths, dates) in measures.items():
            above = paths > threshold
            first = np.where(above.any(axis=1), dates[above.argmax(axis=1)], np.inf)
            chance = np.isfinite(first).mean()
            error = np.sqrt(chance * (1 - chance) / min(len(first), draws))
            quantiles = np.quantile(first, [0.5, *tails(interval)], method="inverted_cdf")
            rows[threshold, measure] = [chance, error, *quantiles]
    index = pd.MultiIndex.from_tuples(rows, names=["threshold", "measure"])
    return pd.DataFrame(
        list(rows.values()),
        index,
        ["probability", "probability_se", "year", "year_lower", "year_upper"],
    )
