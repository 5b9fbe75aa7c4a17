"""The figures that people quote from a climate model, each with an interval."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.sample import calendar_years, decimal_years
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.projection.ensemble import draw_ensemble
from bayes_gcb.projection.paths import Projection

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


def has_temperature(model: Specification) -> bool:
    """Tell whether a model has a surface temperature, which the analyses here need."""
    return SURFACE_TEMPERATURE in model.likelihood.outputs


def require_temperature(model: Specification) -> None:
    """Refuse a model without one."""
    if not has_temperature(model):
        raise InputError(f"this needs a {SURFACE_TEMPERATURE}, and {model.card.name} has none.")


def _row(draws: Any, interval: float, reference: str = "") -> list[float]:
    return [*np.quantile(draws, [0.5, *tails(interval)]), *AR6.get(reference, [np.nan] * 3)]


def _table(rows: Mapping[str, list[float]]) -> pd.DataFrame:
    columns = ["median", "lower", "upper", "ar6", "ar6_lower", "ar6_upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("quantity")


def climate_sensitivity(fit: Result, interval: float = INTERVAL) -> pd.DataFrame:
    """Give the underlying warming in the last year, ECS and TCR, in °C, beside AR6's."""
    require_temperature(fit.model)
    theta = draw_ensemble(fit, "posterior" if fit.method == "nuts" else "normal", fit.seed).theta
    values = dict(zip(fit.model.likelihood.parameters, theta.T, strict=True))
    draws = {"warming_now": fit.paths()[SURFACE_TEMPERATURE][:, -1]}
    draws |= fit.model.family.sensitivities(values, seeded(fit.seed, 3))
    return _table({name: _row(drawn, interval, name) for name, drawn in draws.items()})


def projected_warming(projection: Projection, interval: float = INTERVAL) -> pd.DataFrame:
    """Give the trend's peak, and its mean over 2081-2100 if that is covered, above 1850-1900."""
    require_temperature(projection.fit.model)
    trend, years = projection.paths[SURFACE_TEMPERATURE], calendar_years(projection.index)
    rows = {"peak_warming": _row(trend.max(axis=1), interval)}
    if years[0] <= 2081 and years[-1] > 2100 - _step(projection):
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
    require_temperature(projection.fit.model)
    measures = _measures(projection)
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
    columns = ["probability", "probability_se", "year", "year_lower", "year_upper"]
    return pd.DataFrame(list(rows.values()), index, columns)


def _step(projection: Projection) -> float:
    return float(np.diff(decimal_years(projection.fit.model.sample.observed.index[-2:]))[0])


def _by_year(paths: Any, index: pd.Index) -> tuple[Any, Any]:
    """Give a value a year, and the years: the mean of complete years' months, or the year's end."""
    years = calendar_years(index)
    if isinstance(index, pd.DatetimeIndex):
        whole = [year for year in np.unique(years) if (years == year).sum() == 12]
        means = [paths[:, years == year].mean(axis=1) for year in whole]
        return np.reshape(means, (len(whole), len(paths))).T, np.array(whole)
    ends = np.isclose(index % 1, 0)
    return paths[:, ends], years[ends]


def _measures(projection: Projection) -> dict[str, tuple[Any, Any]]:
    """Give the paths and dates of each measure of warming that a projection has."""
    fit, observed = projection.fit, f"observed_{SURFACE_TEMPERATURE}"
    trend, years = _by_year(projection.paths[SURFACE_TEMPERATURE], projection.index)
    if not len(years):
        raise InputError("thresholds need a projection of at least one whole year.")
    measures = {"trend": (trend, years)}
    if observed in projection.paths and _step(projection) <= 1:
        future = _by_year(projection.paths[observed], projection.index)[0]
        measures["single year"] = future, years
        record = fit.model.sample.observed[SURFACE_TEMPERATURE]
        record = record.fillna(fit.states()[SURFACE_TEMPERATURE, "mean"])
        past = _by_year(record.to_numpy(future.dtype)[None], record.index)[0][0, -19:]
        joined = np.hstack([np.broadcast_to(past, (len(future), len(past))), future])
        if joined.shape[1] >= 20:
            means = np.lib.stride_tricks.sliding_window_view(joined, 20, axis=1).mean(axis=-1)
            measures["20-year mean"] = means, years[-means.shape[1] :] - 9
    return measures
