"""The warming from one emitter: the fitted past and a scenario, less the same without it."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.analysis.causes import fitted_past
from bayes_gcb.analysis.climate import require_scenarios
from bayes_gcb.analysis.differences import shared_paths, summarised
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result
from bayes_gcb.inputs.emitters import read_emitter
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.notices import Kind, Notice, notes_among, warn, warnings_among
from bayes_gcb.projection.simulation import LEVELS, Simulation, set_up
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.words import years_in_words

NOT_ADDITIVE = (
    "Contributions do not quite add up: each is the effect of leaving one emitter out, and forcing"
    " and the sinks are not linear."
)


def contribution(
    fit: Result,
    emissions: Any,
    until: int = 2100,
    *,
    years: Any = None,
    scenario: Any = None,
    interval: float = INTERVAL,
    paths: int = 1000,
    harmonise: bool = True,
    seed: int | None = None,
) -> pd.DataFrame:
    """Give the warming that some emissions, past or planned, have caused and will cause.

    It is the warming of the fitted past and of a scenario, less that of the same draws and shocks
    without those emissions.

    Parameters
    ----------
    fit : Fit
    emissions : DataFrame, Series, path, DataFile or str
        A table by year of ``co2_emissions`` (GtC/yr), ``ch4_emissions`` or ``n2o_emissions``
        (Mt/yr), or in the unit that a header states, as in ``co2_emissions (MtCO2)``. Years between
        those given are interpolated, and years outside them are zero. Or a shipped region's fossil
        CO₂: ``"USA"``, ``"China"``, ``"EU27"`` or ``"Rest of world"``.
    until : int
        The last year.
    years : (int or None, int or None) or int, optional
        Count only the emissions of these years, from the first to the last; by default all.
    scenario : optional
        What the world emits after the fit's last year, these emissions included; by default
        SSP2-4.5.
    interval, paths, harmonise, seed : as for `Fit.project`

    Returns
    -------
    DataFrame
        A row a year from the first of the emissions, with `median`, `lower`, `upper` and `mean` in
        °C. ``attrs["notices"]`` says what the figure covers, and ``attrs["warnings"]`` what is
        wrong with it.
    """
    require_scenarios(fit)
    past, (table, notices) = fit.model.sample.drivers, read_emitter(emissions, years)
    if not pd.api.types.is_integer_dtype(past.index) or (np.diff(past.index) != 1).any():
        raise InputError("a contribution needs a model whose step is one year.")
    first, last = int(past.index[1]), int(past.index[-1])  # the first year's state is given
    until = limits.check_count("the last year", until, first, last + limits.YEARS)
    actual = set_up(fit, scenario, max(until, last + 1), paths, harmonise, seed=seed)
    world = pd.concat([past.loc[first:], actual.future.drivers]).loc[:until]
    table = _within(table, world, actual, notices)

    effects, moved = [], np.zeros((paths, 1))
    if table.index[0] <= last:
        effect, moved = _in_the_past(fit, table, paths, seed)
        if (is_lost := np.isnan(effect).any(axis=0)).any():
            raise InputError(
                "without these emissions the world leaves the model's range in"
                f" {past.index[is_lost][0]}, so they cannot be a part of it. State their unit in"
                " the header, in brackets."
            )
        effects.append(effect)
    rows = actual.rows
    arrays = {x: getattr(actual.ensemble, x)[rows] for x in ("theta", "coefficients", "last")}
    ensemble = actual.ensemble._replace(**arrays | {"last": arrays["last"] - moved})
    without = dataclasses.replace(_less(actual, table), ensemble=ensemble)
    runs, warnings = shared_paths({"with": actual, "without": without}, [SURFACE_TEMPERATURE])

    parts = [
        summarised(runs["with"][0] - runs["without"][0], actual.future.drivers.index, interval)
    ]
    parts = [*(summarised(effect, past.index, interval) for effect in effects), *parts]
    result = pd.concat(parts).loc[table.index[0] : until].rename_axis("year")
    if lost := paths - runs["with"].shape[1] if until > last else 0:
        text = f"Without these emissions {lost} of {paths} paths leave the model's range."
        notices.append(Notice(f"{text} They are left out from {last + 1} on.", Kind.DOUBT))
    warn(warnings_among(notices))
    after = [f"After {last} the world follows {actual.future.name}."] * (until > last)
    result.attrs["notices"] = [*notes_among(notices), *after, NOT_ADDITIVE]
    result.attrs["warnings"] = [*warnings, *warnings_among(notices)]
    return result


def _within(
    table: pd.DataFrame, world: pd.DataFrame, actual: Simulation, notices: list[str]
) -> pd.DataFrame:
    """Keep the years that the model runs, and refuse what cannot be a part of the world's."""
    kept = table.loc[world.index[0] : world.index[-1]]
    if kept.empty:
        raise InputError(
            f"the emissions are of {years_in_words(table.index)}, and the model runs"
            f" {years_in_words(world.index)}."
        )
    if table.loc[: world.index[0] - 1].any(axis=None):
        text = f"Emissions before {world.index[0]} are not counted, as the model starts then."
        notices.append(Notice(text, Kind.UNUSED))
    for name, path in kept.items():
        is_ahead = path.loc[actual.future.drivers.index[0] :].any()
        if name not in world or (is_ahead and name not in actual.future.inputs):
            raise InputError(
                f"{'this scenario' if name in world else 'this model'} does not run on {name}. That"
                " needs the model climate, and a scenario of emissions."
            )
        if (too_much := path > 1.001 * world[name].max()).any():
            raise InputError(
                f"{name} is {path[too_much].iloc[0]:.4g} in {too_much.idxmax()}, and the world's"
                f" never exceed {world[name].max():.4g}. State its unit in the header, in brackets."
            )
        past = world[name].loc[: actual.future.drivers.index[0] - 1]
        if (is_more := path > 1.001 * past.reindex(path.index)).any():
            text = f"{name} is more than the world's in {years_in_words(path.index[is_more])}."
            notices.append(Notice(f"{text} Check its unit.", Kind.DOUBT))
        shares = (path / world[name].where(world[name] > world[name].max() / 4)).dropna()
        if shares.max() > 0:  # so that a wrong unit shows
            share = f"{100 * shares.max():.3g}% of the world's {name}"
            notices.append(
                f"As a check on the unit: this is at most {share}, in {shares.idxmax()}."
            )
    return kept


def _less(simulation: Simulation, table: pd.DataFrame) -> Simulation:
    drivers = simulation.future.drivers
    fewer = drivers - table.reindex_like(drivers).fillna(0)
    return simulation.under(dataclasses.replace(simulation.future, drivers=fewer))


def _in_the_past(
    fit: Result, table: pd.DataFrame, paths: int, seed: int | None
) -> tuple[Array, Array]:
    """Give the emissions' warming by path and year, and their part of each path's last state."""
    fitted = fitted_past(fit, paths, seed)
    states = [f"state({name})" for name in fit.estimated_model.likelihood.states]
    names = [SURFACE_TEMPERATURE, *states]
    effects = []
    for part in fitted.parts():
        ours, theirs = (x.batch(part, LEVELS[-1], names) for x in (fitted, _less(fitted, table)))
        effects.append((ours[0] - theirs[0], (ours[1:, :, -1] - theirs[1:, :, -1]).T))
    warming, moved = map(np.concatenate, zip(*effects, strict=True))
    return warming, moved
