"""What caused the warming so far: the fitted past, against the same past without one cause."""

import copy
import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.analysis.climate import require_scenarios
from bayes_gcb.analysis.differences import shared_paths, summarised
from bayes_gcb.analysis.references import AR6_CAUSES, AR6_CAUSES_YEARS
from bayes_gcb.errors import InputError
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.result import INTERVAL, Result
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.future import Future
from bayes_gcb.projection.ensemble import Ensemble
from bayes_gcb.projection.simulation import Simulation, set_up
from bayes_gcb.statespace import System
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.replay import Replay
from bayes_gcb.timeline import calendar_years

LEFT_OVER = (
    "A species' part is the effect of its emissions beyond 1850's, with all that follows from them."
    " The parts leave over land use's albedo, contrails, the emissions that 1850 already had, what"
    " the inventories do not explain, and their interactions."
)
CAUSE_TITLES = {
    "trend": "The fitted trend",
    "human": "Human-made",
    "natural": "Sun and volcanoes",
    "variability": "Variability",
    "co2": "CO₂",
    "ch4": "Methane",
    "n2o": "Nitrous oxide",
    "halogens": "Halogens",
    "co_voc": "CO and VOCs",
    "nox": "NOx",
    "bc": "Black carbon",
    "oc": "Organic carbon",
    "nh3": "Ammonia",
    "so2": "Sulphur dioxide",
    "other": "Left over",
}
_AEROSOLS = ("so2", "oc", "bc", "nh3")
_BASELINE = (1850, 1900)
_MOST_PATHS = 20_000


def attribution(
    fit: Result,
    years: Any = None,
    interval: float = INTERVAL,
    *,
    paths: int = 1000,
    seed: int | None = None,
) -> pd.DataFrame:
    """Split the mean warming of some years by its causes, in °C above 1850-1900.

    Each draw of the fitted past is run again with its own anomalies, but without one cause.

    Parameters
    ----------
    fit : Fit
    years : (int, int) or int, optional
        The first and last, inclusive; by default the sample's last ten.
    interval, paths, seed : as for `Fit.project`

    Returns
    -------
    DataFrame
        A row a cause, with `median`, `lower`, `upper` and `mean`. In each draw, and so in `mean`,
        ``human``, ``natural`` and ``variability`` add up to the fitted ``trend``. A species' row is
        the effect of its emissions beyond those of 1850, with all that follows from them.
        ``other`` is what the species leave of ``human``. For 2010-2019, `ar6` has the IPCC's.
        ``attrs["aerosols"]`` has the sum of ``so2``, ``oc``, ``bc`` and ``nh3``, with its interval.
    """
    require_scenarios(fit)
    _checked_years(fit, years)
    return FittedPast(fit, paths, seed).attribution(years, interval)


class FittedPast:
    """Draws of the past, run again without each cause, from which any years can be attributed."""

    def __init__(self, fit: Result, paths: int = 1000, seed: int | None = None) -> None:
        self._fit, self._years = fit, calendar_years(fit.model.sample.observed.index)
        paths = limits.check_count("the number of paths", paths, 2, _MOST_PATHS)
        self._runs, self._warnings = _replayed(fit, paths, seed)

    def attribution(self, years: Any, interval: float = INTERVAL) -> pd.DataFrame:
        """Give the table that the function `attribution` describes."""
        span = _checked_years(self._fit, years)
        trend = self._mean("fitted", span)
        means = {name: self._warming(name, span) for name in self._runs if name != "fitted"}
        forced, human = means.pop("forced"), means.pop("natural")
        causes = {"human": human, "natural": forced - human, "variability": trend - forced}
        species = {name: forced - without for name, without in means.items()}
        causes |= {"trend": trend, **species}
        if species:
            causes["other"] = human - sum(species.values())
        index = pd.Index(list(causes), name="cause")
        table = summarised(np.column_stack(list(causes.values())), index, interval)
        table["ar6"] = pd.Series(AR6_CAUSES if span == AR6_CAUSES_YEARS else {}, dtype=float)
        table.attrs |= {"warnings": self._warnings, "years": span}
        if species.keys() >= set(_AEROSOLS):
            together = np.column_stack([sum(species[name] for name in _AEROSOLS)])
            table.attrs["aerosols"] = summarised(together, pd.Index([0]), interval).loc[0].to_dict()
        return table

    def _mean(self, run: str, span: tuple[int, int]) -> Array:
        chosen = (self._years >= span[0]) & (self._years <= span[1])
        if not chosen.any():
            raise InputError("none of the model's steps ends in {}-{}.".format(*span))
        return self._runs[run][:, chosen].mean(axis=1)

    def _warming(self, run: str, span: tuple[int, int]) -> Array:
        # A sample that starts later is on that baseline already, by its fitted offset.
        has_baseline = self._years[0] <= _BASELINE[0]
        return self._mean(run, span) - (self._mean(run, _BASELINE) if has_baseline else 0)


def _checked_years(fit: Result, years: Any) -> tuple[int, int]:
    start, end = fit.model.sample.years
    if years is None:
        return max(start, end - 9), end
    pair = years if isinstance(years, tuple | list) else (years, years)
    if len(pair) != 2:
        raise InputError(f"years must be one year or a pair (first, last), not {years!r}.")
    first = limits.check_count("the first year", start if pair[0] is None else pair[0], start, end)
    return first, limits.check_count(
        "the last year", end if pair[1] is None else pair[1], first, end
    )


def fitted_past(fit: Result, paths: int, seed: int | None) -> Simulation:
    """Set up draws of the past that follow the fit exactly, and can be run on other drivers.

    Each state is an output too, as ``state(<name>)``.
    """
    model = fit.estimated_model
    assert isinstance(model.likelihood, System)
    equations = copy.deepcopy(model.likelihood.equations)
    equations.outputs |= {f"state({state})": state for state in equations.states}
    replay, past = Replay(equations), model.sample.drivers
    start = set_up(
        fit, Future("the record", past[[]], past, likelihood=replay), paths=paths, seed=seed
    )
    theta = start.ensemble.theta[start.rows]
    coefficients, states, *_ = model.likelihood.draw(theta, model.data, seeded(start.seed, 4))
    surprises = replay.surprises(theta, coefficients, states, model.data.drivers)
    ensemble = Ensemble(theta, coefficients, states[:, 0], states[:, -1], states[:, -1])
    return dataclasses.replace(start, ensemble=ensemble, from_start=True, own_shocks=surprises)


def _replayed(fit: Result, paths: int, seed: int | None) -> tuple[dict[str, Array], list[str]]:
    """Give warming as fitted, without its own shocks, and without those and each cause in turn."""
    climate, fitted = require_scenarios(fit), fitted_past(fit, paths, seed)
    replay, surprises = fitted.likelihood, fitted.own_shocks
    assert isinstance(replay, Replay) and surprises is not None
    calm = surprises.copy()
    calm[..., replay.states_with(climate.unforced_scales)] = 0
    forced = dataclasses.replace(fitted, own_shocks=calm)
    simulations: dict[str, Simulation] = {"fitted": fitted, "forced": forced}
    for cause, drivers in climate.without_each_cause().items():
        simulations[cause] = forced.under(dataclasses.replace(forced.future, drivers=drivers))
    runs, warnings = shared_paths(simulations, [SURFACE_TEMPERATURE])
    return {name: warming for name, (warming,) in runs.items()}, warnings
