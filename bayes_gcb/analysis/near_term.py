"""The next few years' observed warming, given every observation there is."""

import dataclasses
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayes_gcb import limits
from bayes_gcb.analysis.later_data import LaterData, later_data
from bayes_gcb.analysis.thresholds import checked_thresholds
from bayes_gcb.errors import FitWarning, InputError
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.inference.reweighting import Weights, draw_last_periods, reweighted
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.offers import Nowcast
from bayes_gcb.modelling.sample import Sample
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.modelling.terms import Terms
from bayes_gcb.notices import Kind, Notice, notes_among, warn, warnings_among
from bayes_gcb.projection.simulation import find_scenario
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Data
from bayes_gcb.words import listed, years_in_words

_MOST_YEARS = 30
_NOWCAST_VALUES = 40
_SURPRISE = 4.0  # standard deviations


def outlook(
    fit: Result,
    years: int = 5,
    data: Any = None,
    *,
    thresholds: Iterable[float] = (1.5,),
    interval: float = INTERVAL,
    as_of: str | int | None = None,
    newest_soi: bool = True,
    paths: int = 4000,
    seed: int | None = None,
) -> pd.DataFrame:
    """Forecast the warming that will be observed in each of the next years.

    Observations after the fit's last year reweigh its draws and move their states, through the
    filter. Only if the weights are poor is the model fitted again. Drivers are as recorded while
    all are known, and then follow the model's default scenario, SSP2-4.5.

    Parameters
    ----------
    fit : Fit
        A posterior of a yearly model that observes ``surface_temperature``.
    years : int
        How many, after the last observed temperature.
    data : path, DataFrame or DataFile, or a list of them, optional
        Newer records than the shipped ones, as `load_model` takes them. A DataFrame whose columns
        are all those of ``fit.model.sample`` is taken in the sample's own units and baselines.
    thresholds : sequence of float
        Levels of warming in °C above 1850-1900.
    interval : float
        The probability between `lower` and `upper`.
    as_of : str or int, optional
        A month such as ``"2015-08"``, or a year: use only what was complete at its end.
    newest_soi : bool
        Let the newest months of the SOI inform the coming year's El Niño.
    paths, seed : how many paths to simulate, and their seed; other `years` draw other shocks

    Returns
    -------
    DataFrame
        A row a year, with `median`, `lower`, `upper`, `mean` and `sd` in °C above 1850-1900.
        `probability_record` is the chance of passing the warmest year observed so far, and
        `probability_1.5` that of passing 1.5 °C; with ``_by``, in any of the table's years up to
        this one. `probability_warmest_yet` is that of also passing the table's earlier years.
        ``attrs`` has the later ``observations``, all ``observed_warming`` by year, the ``record``
        and its ``record_year``, the month of the ``newest`` data, ``pareto_k``,
        ``effective_share``, whether the model was ``refitted``, and ``notices`` and ``warnings``.
    """
    model = fit.model
    model.sample.require_one_run("an outlook")
    if not model.observes_warming_yearly:
        raise InputError(
            f"an outlook needs a model that observes {SURFACE_TEMPERATURE} every year, such as"
            f" climate; not {model.card.name}."
        )
    limits.check_count("the number of years", years, 1, _MOST_YEARS)
    limits.check_count("the number of paths", paths, 2, limits.PATHS)
    levels, thresholds = [0.5, *tails(interval)], checked_thresholds(thresholds)
    rng = seeded(fit.seed if seed is None else seed, 7)
    later = later_data(model, data, _month(as_of, model.sample))
    record = pd.concat([model.sample.observed, later.observed])[SURFACE_TEMPERATURE].dropna()
    ahead = pd.RangeIndex(record.index[-1] + 1, record.index[-1] + years + 1, name="year")
    sample, notices = _continued(model, later, ahead[-1])
    terms = model.terms_of(sample)
    arrays = terms.main.data
    observations = _listed(fit, later, arrays, notices)
    weights = first_weights = reweighted(fit, terms)
    if weights.fault:
        fit, weights = _refitted(fit, sample, terms, weights, observations, notices)
    elif len(observations):
        notices.append(f"{weights.effective_share:.0%} of the draws stay effective.")

    nowcast = later.nowcast if newest_soi and _is_ahead(later.nowcast, sample) else None
    if nowcast:
        notices.append(
            f"From {nowcast.source} to {nowcast.month.strftime('%B %Y')}, {nowcast.series} in"
            f" {nowcast.year} is taken as {nowcast.mean:.2f} ± {nowcast.sd:.2f}."
        )
    first = sample.observed.index.get_loc(ahead[0])
    warming = _paths(model, weights.resampled(paths, rng), arrays, first, nowcast, rng)[:, :years]
    table = pd.DataFrame(
        np.quantile(warming, levels, axis=0).T, ahead, ["median", "lower", "upper"]
    )
    table = table.assign(mean=warming.mean(axis=0), sd=warming.std(axis=0))
    for name, level in {"record": record.max(), **{f"{x:g}": x for x in thresholds}}.items():
        table[f"probability_{name}"] = (warming > level).mean(axis=0)
        table[f"probability_{name}_by"] = (np.maximum.accumulate(warming, 1) > level).mean(axis=0)
    warmest_yet = np.maximum.accumulate(np.maximum(warming, record.max()), axis=1)
    table["probability_warmest_yet"] = (warming == warmest_yet).mean(axis=0)
    if not fit.converged:
        table["note"] = "not converged"
    warn(warnings_among(notices))
    table.attrs = {
        "observations": observations,
        "observed_warming": record.to_dict(),
        "record": float(record.max()),
        "record_year": int(record.idxmax()),
        "newest": str(_newest_month(model, sample, nowcast)),
        "pareto_k": first_weights.pareto_k,
        "effective_share": first_weights.effective_share,
        "refitted": weights is not first_weights,
        "notices": notes_among(notices),
        "warnings": [*fit.warnings, *warnings_among(notices)],
    }
    return table


def _month(as_of: str | int | None, sample: Sample) -> pd.Period | None:
    if as_of is None:
        return None
    try:
        month = pd.Period(str(as_of)).asfreq("M", "end")
    except (ValueError, AttributeError):
        raise InputError(f"as_of must be a year or a month like 2015-08, not {as_of!r}.") from None
    if month < pd.Period(year=sample.years[1], month=12, freq="M"):
        raise InputError(
            f"the fit has seen data to the end of {sample.years[1]}, which is after {as_of}. Fit"
            " the model to fewer years."
        )
    return month


def _continued(model: Specification, later: LaterData, until: int) -> tuple[Sample, list[str]]:
    """Continue the sample to a year: by the recorded drivers, and then by the default scenario."""
    sample, notices = later.joined_to(model.sample, later.drivers), list(later.notices)
    known, end = sample.years[1], max([until, *later.observed.index])
    if end > known:
        family = dataclasses.replace(model, sample=sample).family
        scenario = find_scenario(family, family.outlook.example_scenario)
        future = family.future(scenario, end, True, model.integrated)
        sample = later.joined_to(sample, future.drivers.reindex(columns=sample.drivers.columns))
        if model.likelihood.drivers:
            notices.append(f"After {known} the drivers follow {future.name}.")
    return sample, notices


def _listed(
    fit: Result, later: LaterData, arrays: Data, notices: list[str]
) -> list[dict[str, Any]]:
    """List each later observation beside its prediction from the year before."""
    model, series = fit.model, list(fit.model.likelihood.series)
    predicted = model.likelihood.predict(model.theta(fit.estimates), arrays)
    rows = []
    for name, values in later.observed.items():
        for year, value in values.dropna().items():
            place = year - model.sample.years[0], series.index(name)
            mean, sd = predicted.mean[place], predicted.sd[place]
            row = {"series": name, "year": year, "value": value, "predicted": float(mean)}
            rows.append(
                row | {"predicted_sd": float(sd), "unit": model.family.words.label(name)[1]}
            )
            if abs(value - mean) > _SURPRISE * sd:
                text = (
                    f"{name} is {value:.5g} in {year}, where the model expects {mean:.5g} ±"
                    f" {sd:.2g}. Check its unit and baseline."
                )
                notices.append(Notice(text, Kind.DOUBT))
    spans = {name: x.dropna().index for name, x in later.observed.items() if x.count()}
    dated = {
        name: years_in_words(x) if x[-1] - x[0] < len(x) else listed(map(str, x), 6)
        for name, x in spans.items()
    }
    used = listed((f"{name} of {years}" for name, years in dated.items()), len(series))
    end = model.sample.years[1]
    notices.append(f"After {end}, the outlook uses {used or 'no observation'}.")
    return rows


def _refitted(
    fit: Result,
    sample: Sample,
    terms: Terms,
    weights: Weights,
    observations: list[dict[str, Any]],
    notices: list[str],
) -> tuple[Result, Weights]:
    """Fit the model again with the later observations, unless only PyMC knows its priors."""
    model, cause = fit.model, f"The later observations move the posterior far: {weights.fault}."
    surprises = sorted(
        observations, key=lambda x: abs(x["value"] - x["predicted"]) / x["predicted_sd"]
    )
    cause += "".join(
        " The least expected is {series} of {year}.".format(**x) for x in surprises[-1:]
    )
    if model.unknown_priors:
        text = f"{cause} The outlook is unreliable; sample the model again with them."
        notices.append(Notice(text, Kind.DOUBT))
        return fit, weights
    notices.append(f"{cause} So the model is fitted again.")
    warnings.warn(f"{model.card.name}: {notices[-1]}", FitWarning, stacklevel=4)
    seen = sample.until(sample.observed.last_valid_index())
    again = dataclasses.replace(model, sample=seen).fit(**fit.settings_to_refit)
    return again, reweighted(again, terms)


def _is_ahead(nowcast: Nowcast | None, sample: Sample) -> bool:
    """Tell whether a nowcast is of the year after its series' last, and after all other data."""
    observed = sample.observed
    if nowcast is None or nowcast.series not in observed or nowcast.year > sample.years[1]:
        return False
    return (
        observed[nowcast.series].last_valid_index()
        == observed.last_valid_index()
        == nowcast.year - 1
    )


def _paths(
    model: Specification,
    theta: Array,
    arrays: Data,
    first: int,
    nowcast: Nowcast | None,
    rng: np.random.Generator,
) -> Array:
    """Draw observed warming from the period `first` on, shaped (path, year).

    A nowcast takes the place of the model's own forecast of a series. So each group of paths is
    told one of its quantiles, as if that had been observed.
    """
    likelihood, groups = model.likelihood, [(theta, arrays)]
    if nowcast:
        count = min(_NOWCAST_VALUES, len(theta))
        normals = scipy.special.ndtri((np.arange(count) + 0.5) / count)
        place = nowcast.year - model.sample.years[0], likelihood.series.index(nowcast.series)
        groups = []
        for n, normal in enumerate(normals / normals.std()):
            observed = arrays.observed.copy()
            observed[place] = nowcast.mean + nowcast.sd * normal
            groups.append((theta[n::count], arrays._replace(observed=observed)))
    drivers, paths = arrays.drivers[first:], []
    for rows, data in groups:
        draws = draw_last_periods(likelihood, rows, data, len(drivers) + 1, rng)
        shocks = likelihood.shocks(len(rows), len(drivers), rng)
        given = rows, draws.coefficients, draws.states, drivers, shocks
        paths.append(likelihood.run_some([f"observed_{SURFACE_TEMPERATURE}"], *given)[0])
    return np.concatenate(paths)


def _newest_month(model: Specification, sample: Sample, nowcast: Nowcast | None) -> pd.Period:
    newest = model.family.outlook.newest
    last_months = newest.last_months if newest else {}
    ends = [
        pd.Period(year=values.last_valid_index(), month=last_months.get(name, 12), freq="M")
        for name, values in sample.observed.dropna(axis=1, how="all").items()
    ]
    return max([*ends, nowcast.month] if nowcast else ends)
