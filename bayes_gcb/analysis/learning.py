"""How the headline results moved as each year's data came."""

import logging
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.analysis.climate import has_temperature
from bayes_gcb.analysis.model_comparison import parameters_named
from bayes_gcb.errors import InputError
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.inference.reweighting import draw_last_periods, reweighted
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.notices import Kind, Notice, warn
from bayes_gcb.projection.ensemble import Ensemble
from bayes_gcb.projection.simulation import LEVELS, Simulation, find_scenario
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.timeline import calendar_years, period_labels

CUT_SHORT = (
    "Each row is today's data cut short, not that year's release: revisions of earlier years do"
    " not show."
)
_YEARS_SHOWN = 6
_LATE_CENTURY = 2081
_log = logging.getLogger("bayes_gcb")


def updates(
    fit: Result,
    since: Any = None,
    interval: float = INTERVAL,
    *,
    show: Sequence[str] = (),
    seed: int | None = None,
) -> pd.DataFrame:
    """Give the headline results as they would have been with the data up to each recent year.

    The data are today's, cut short, and not each year's release. Going back a year at a time, the
    draws are reweighted by Pareto-smoothed importance sampling. Where Pareto's k is over 0.7, or
    under a tenth of the draws stay effective, the model is fitted again, and earlier years start
    from that fit (Bürkner, Gabry and Vehtari 2020).

    Parameters
    ----------
    fit : Fit
        A posterior.
    since : int, optional
        The earliest last year; by default five before the fit's. In a short sample, a period.
    interval : float
        The probability between each ``_lower`` and ``_upper``.
    show : sequence of str
        Parameters to add to the results, by their names in ``fit.summary()``.
    seed : int, optional
        By default the fit's.

    Returns
    -------
    DataFrame
        A row for each last year, with each result's median, ``_lower`` and ``_upper``. With a
        temperature they are `warming_now` (in the row's year), `warming_2081_2100` under the
        default scenario, `ecs` and `tcr`, in °C. Other models give their main path now and at the
        end of their default projection, and their derived quantities, in the model's units.
        `method`, `pareto_k` and `effective_share` say how the row was made; ``attrs`` has the
        ``notices`` and ``warnings``.
    """
    model, count, levels = fit.model, len(fit.draws()), [0.5, *tails(interval)]
    ends, seed = model.sample.splits, fit.seed if seed is None else seed
    since = ends[-_YEARS_SHOWN:][0] if since is None and ends else since
    if since not in ends:
        span = f"from {ends[0]} to {ends[-1]}" if ends else "a year of a longer sample"
        raise InputError(f"since must be {span}, not {since!r}.")
    show = parameters_named(show, [fit])
    horizon = _future(model, None).drivers.index
    rows, source = {}, fit
    doubts: list[str] = []
    for end in reversed(ends[ends.index(since) :]):
        earlier = model.until(end)
        terms = model.terms_of(earlier.sample)
        weights = reweighted(source, terms)
        how = {"pareto_k": weights.pareto_k, "effective_share": weights.effective_share}
        method = "fitted" if end == ends[-1] and np.isnan(weights.pareto_k) else "reweighted"
        if weights.fault and model.unknown_priors:
            method = "unreliable"
            text = f"To {end}, {weights.fault}, and only your PyMC code can fit the model again."
            doubts.append(Notice(text, Kind.DOUBT))
        elif weights.fault:
            _log.warning(f"{model.card.name}: to {end}, {weights.fault}, so it is fitted again.")
            source, method = earlier.fit(**fit.settings_to_refit), "refitted"
            weights = reweighted(source, terms)
            doubts += [f"The fit to {end}: {text}" for text in source.warnings]
        rng = seeded(seed, 8)
        theta = weights.resampled(count, rng)
        results = _results(fit, earlier, terms.main.data, theta, horizon, show, rng)
        rows[end] = {
            name + suffix: value
            for name, draws in results.items()
            for suffix, value in zip(
                ["", "_lower", "_upper"], np.nanquantile(draws, levels), strict=True
            )
        }
        rows[end] |= {"method": method, **how, "note": "" if source.converged else "not converged"}
    table = pd.DataFrame.from_dict(rows, "index").iloc[::-1].rename_axis("last_year")
    warn(text for text in doubts if isinstance(text, Notice))
    title, unit = model.family.words.label(model.family.headline)
    units = [f"{title} is in {unit}."] * bool(unit)
    table.attrs = {"notices": [CUT_SHORT, *units], "warnings": [*fit.warnings, *doubts]}
    return table


def _future(model: Specification, until: Any) -> Future:
    family = model.family
    scenario = find_scenario(family, family.outlook.example_scenario)
    return family.future(scenario, until, True, model.integrated)


def _results(
    fit: Result,
    earlier: Specification,
    data: Any,
    theta: Array,
    horizon: pd.Index,
    show: Sequence[str],
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Give each draw's headline results, with its states drawn given the data cut short."""
    model, family, likelihood = fit.model, fit.model.family, fit.model.likelihood
    draws = draw_last_periods(likelihood, theta, data, 2, rng)
    now = likelihood.read(theta, draws, data.drivers[-2:])[
        likelihood.outputs.index(family.headline)
    ]
    ensemble = Ensemble(
        theta, draws.coefficients, np.empty(0), draws.states[:, -1], draws.final_mean
    )
    end = period_labels(horizon)[-1] if isinstance(horizon, pd.DatetimeIndex) else int(horizon[-1])
    future = _future(earlier, end)
    simulation = Simulation(
        fit, future, ensemble, "posterior", len(theta), int(rng.integers(2**31))
    )
    (ahead,), inside = simulation.paths_of(family.headline, LEVELS[-1:])
    ahead, years = ahead[inside.all(axis=1)], calendar_years(future.drivers.index)

    stem = "warming" if has_temperature(model) else family.headline
    results = {f"{stem}_now": now[:, -1]}
    if has_temperature(model) and years[0] <= _LATE_CENTURY < years[-1]:
        results[f"{stem}_{_LATE_CENTURY}_{years[-1]}"] = ahead[:, years >= _LATE_CENTURY].mean(
            axis=1
        )
    else:
        results[f"{stem}_{re.sub(r'[^0-9A-Za-z]', '_', str(end))}"] = ahead[:, -1]
    values = model.completed(dict(zip(likelihood.parameters, theta.T, strict=True)))
    values |= dict(zip(likelihood.coefficients, draws.coefficients.T, strict=True))
    results |= {item.name: item.compute(values) for item in family.derived()}
    if family.climate:
        sensitivities = family.sensitivities(values, rng)
        results |= {name: sensitivities[name] for name in ("ecs", "tcr")}
    return results | {name: values[name] for name in show if name not in results}
