"""Passing a level of warming, and coming back under it."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.analysis.climate import require_temperature, step_years
from bayes_gcb.errors import InputError
from bayes_gcb.inference.convergence import effective_size
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.projection.paths import Projection, continued
from bayes_gcb.timeline import calendar_years, whole_years

_WINDOW = 20  # years
_SOLAR_CYCLE = 11
_LEAST_FALL = 0.03  # °C, more than the sun's changes bring to a mean over its cycle


class _Measure(NamedTuple):
    """A measure of warming: its paths, their years, and its record by year."""

    paths: Any
    years: Any
    record: pd.Series


def checked_thresholds(thresholds: Iterable[float] | float) -> list[float]:
    """List thresholds once each, refusing what is no warming."""
    listed = list(thresholds) if isinstance(thresholds, Iterable) else [thresholds]
    if not listed or not all(isinstance(x, Real) and np.isfinite(x) for x in listed):
        raise InputError(f"a threshold must be a finite warming in °C, not {thresholds!r}.")
    return list(dict.fromkeys(listed))


def threshold_crossings(
    projection: Projection, thresholds: Iterable[float] = (1.5, 2.0), interval: float = INTERVAL
) -> pd.DataFrame:
    """Give the probability of passing each threshold by the projection's end, and the first year.

    The measures are the trend of forced warming, a single observed year, and the 20-year mean of
    observed years, which reaches back into the record and is dated by its middle, as in AR6. The
    year's quantiles are over all paths, and infinite where that share of paths never crosses.
    The 20-year mean of the last year needs nine more, so the paths are run on for it. Where the
    scenario ends too soon for that, `dated_until` says by which earlier year the probability is.

    Where the record has passed a threshold, `passed_in` is that year and the probability is 1.
    `probability_ahead` counts the projection's years alone. `probability_se` is the Monte Carlo
    error, which allows for the chains' autocorrelation.

    Parameters
    ----------
    projection : Projection
        Of a model with a surface temperature.
    thresholds : sequence of float
        Levels of warming, in °C above 1850-1900.
    interval : float
        The probability between `year_lower` and `year_upper`.

    Returns
    -------
    DataFrame
        A row for each threshold and measure.
    """
    require_temperature(projection.fit.model)
    measures, rows = _measures(projection), {}
    for threshold in checked_thresholds(thresholds):
        for name, (paths, years, record) in measures.items():
            above = paths > threshold
            crossed, passed = above.any(axis=1), record.index[record > threshold]
            if len(passed):
                rows[threshold, name] = [
                    1.0,
                    0.0,
                    *[float(passed[0])] * 4,
                    crossed.mean(),
                    years[-1],
                ]
                continue
            first = np.where(crossed, years[above.argmax(axis=1)], np.inf)
            quantiles = np.quantile(first, [0.5, *tails(interval)], method="inverted_cdf")
            draws = np.arange(len(paths)) if projection.draws is None else projection.draws
            error = monte_carlo_error(projection.fit, projection.parameters, draws, crossed)
            chance = crossed.mean()
            rows[threshold, name] = [chance, error, *quantiles, np.nan, chance, years[-1]]
    index = pd.MultiIndex.from_tuples(rows, names=["threshold", "measure"])
    columns = ["probability", "probability_se", "year", "year_lower", "year_upper", "passed_in"]
    return pd.DataFrame(list(rows.values()), index, [*columns, "probability_ahead", "dated_until"])


def overshoot(
    projection: Projection, thresholds: Iterable[float] = (1.5, 2.0), interval: float = INTERVAL
) -> pd.DataFrame:
    """Give forced warming's peak and its year, and the chance of being back under each threshold.

    All is up to 2100, or the projection's end if that is earlier. `probability_back` is among the
    paths that passed the threshold, and `probability_under` among all. The sun's cycle moves
    `year`; in `smoothed_peak_year` it is averaged out, and that is blank where warming has no
    clear peak.

    Parameters
    ----------
    projection : Projection
        Of a model with a surface temperature.
    thresholds : sequence of float
        Levels of warming, in °C above 1850-1900.
    interval : float
        The probability of each equal-tailed interval.

    Returns
    -------
    DataFrame
        A row a threshold, with the peak in °C.
    """
    require_temperature(projection.fit.model)
    trend, years = _by_year(projection.forced_warming, projection.index)
    if not (years <= 2100).any():
        raise InputError("overshoot needs a projection of at least one whole year by 2100.")
    trend, levels = trend[:, years <= 2100], [0.5, *tails(interval)]
    peak, end = trend.max(axis=1), trend[:, -1]
    when = np.quantile(years[trend.argmax(axis=1)], levels, method="inverted_cdf")
    rows = {}
    for threshold in checked_thresholds(thresholds):
        passed, under = peak > threshold, end <= threshold
        back = under[passed].mean() if passed.any() else np.nan
        rows[threshold] = [*np.quantile(peak, levels), *when, passed.mean(), back, under.mean()]
    columns = ["peak", "peak_lower", "peak_upper", "year", "year_lower", "year_upper"]
    columns += ["probability_passed", "probability_back", "probability_under"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("threshold")
    return table.assign(smoothed_peak_year=smoothed_peak_year(trend, years))


def peak_and_end(
    paths: Any, years: pd.Index, thresholds: Iterable[float], interval: float
) -> dict[str, Any]:
    """Sum up paths of warming to 2100: the peak, the end, and the chance of passing each level."""
    peak, chances = paths.max(axis=1), [0.5, *tails(interval)]
    values: dict[str, Any] = {}
    for quantity, draws in [("peak_warming", peak), ("warming_2100", paths[:, -1])]:
        columns = [quantity, f"{quantity}_lower", f"{quantity}_upper"]
        values |= dict(zip(columns, np.quantile(draws, chances), strict=True))
    peak_years = years.to_numpy()[paths.argmax(axis=1)]
    values["peak_year"] = np.quantile(peak_years, 0.5, method="inverted_cdf")
    return values | {f"probability_{level:g}": (peak > level).mean() for level in thresholds}


def smoothed_peak_year(paths: Any, years: Any) -> float:
    """Date the peak of mean warming over a solar cycle; NaN unless a clear fall follows it."""
    if paths.shape[1] < _SOLAR_CYCLE:
        return np.nan
    means = np.convolve(paths.mean(axis=0), np.full(_SOLAR_CYCLE, 1 / _SOLAR_CYCLE), "valid")
    is_clear = means.max() - means[-1] > _LEAST_FALL
    return float(years[means.argmax() + _SOLAR_CYCLE // 2]) if is_clear else np.nan


def monte_carlo_error(fit: Result, source: str, draws: Any, happened: Any) -> float:
    """Give the standard error of a share of paths. Paths that share a draw count as one."""
    by_draw = pd.Series(happened, dtype=float).groupby(draws).mean().to_numpy()
    count: float = len(by_draw)
    chains = fit.settings.get("chains", 1)
    if source == "posterior" and count >= 10 * chains and np.ptp(by_draw) > 0:
        length = len(by_draw) // chains
        count = effective_size(by_draw[: chains * length].reshape(chains, -1))
    return float(by_draw.std() / np.sqrt(count))


def _by_year(paths: Any, index: pd.Index) -> tuple[Any, Any]:
    """Give a value a year, and the years: the mean over a whole year, or its end."""
    years = calendar_years(index)
    if isinstance(index, pd.DatetimeIndex):
        whole = whole_years(index)
        means = [paths[:, years == year].mean(axis=1) for year in whole]
        return np.reshape(means, (len(whole), len(paths))).T, whole
    ends = np.isclose(index % 1, 0)
    return (paths, years) if ends.all() else (paths[:, ends], years[ends])  # spares a large copy


def _annual(record: pd.Series) -> pd.Series:
    values, years = _by_year(record.to_numpy(float)[None], record.index)
    return pd.Series(values[0], years)


def _measures(projection: Projection) -> dict[str, _Measure]:
    fit, observed = projection.fit, f"observed_{SURFACE_TEMPERATURE}"
    trend, years = _by_year(projection.forced_warming, projection.index)
    if not len(years):
        raise InputError("thresholds need a projection of at least one whole year.")
    sample = fit.model.sample.observed
    smoothed = pd.Series(fit.path(SURFACE_TEMPERATURE).mean(axis=0, dtype=float), sample.index)
    measures = {"trend": _Measure(trend, years, _annual(smoothed))}
    if observed in projection.paths and step_years(fit.model) <= 1:
        future = _by_year(projection.paths[observed], projection.index)[0]
        measures["single year"] = _Measure(future, years, _annual(sample[SURFACE_TEMPERATURE]))
        record = _annual(sample[SURFACE_TEMPERATURE].fillna(smoothed))
        past = record.to_numpy(future.dtype)[1 - _WINDOW :]
        lag, later = _WINDOW // 2 - 1, continued(projection, observed, _WINDOW // 2 - 1)
        parts = [np.broadcast_to(past, (len(future), len(past))), future]
        joined = np.hstack(parts if later is None else [*parts, later.astype(future.dtype)])
        if joined.shape[1] >= _WINDOW:
            windows = np.lib.stride_tricks.sliding_window_view(joined, _WINDOW, axis=1)
            last = years[-1] - (lag if later is None else 0)
            dates = np.arange(last - windows.shape[1], last) + 1
            dated = record.rolling(_WINDOW).mean().set_axis(record.index - lag)
            measures["20-year mean"] = _Measure(windows.mean(axis=-1), dates, dated)
    return measures
