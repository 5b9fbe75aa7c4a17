"""Running an ensemble forward, with the sources of uncertainty switched on one by one."""

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inference.result import Result
from bayes_gcb.inputs.scenarios import Scenario, ssp_key
from bayes_gcb.machine import in_threads
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE, Family
from bayes_gcb.modelling.future import Future
from bayes_gcb.notices import warn
from bayes_gcb.projection.ensemble import Ensemble, central_draw, draw_ensemble
from bayes_gcb.projection.shocks import BLOCK, KEPT_VALUES, drawn_shocks, kept_shocks
from bayes_gcb.projection.soi_forecasts import with_forecast_soi
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Likelihood

_ROUNDING = 1e-11  # of a path's largest value
FORECAST_DRIVERS = "soi"  # tables name this level for the one driver that has forecasts
# Each level has its own source of uncertainty and those before it.
LEVELS = (
    "deterministic",
    "parameters",
    "current_state",
    FORECAST_DRIVERS,
    "state_noise",
    "variability",
    "measurement_noise",
)
_BATCH_VALUES = 3_000_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """All that a projection's paths follow from."""

    fit: Result
    future: Future
    ensemble: Ensemble
    source: str
    paths: int
    seed: int
    driver_paths: Mapping[str, Array] = field(default_factory=dict)  # each (path, period)
    from_start: bool = False  # begin at the sample's first state, not after its last
    reference: str = ""  # the SSP whose assessments apply
    own_shocks: Array | None = None  # (path, period, shock), in place of drawn ones
    future_until: Callable[[int], Future] | None = None  # the same scenario, to another year

    @property
    def likelihood(self) -> Likelihood:
        """The equations to run."""
        return self.future.likelihood or self.fit.estimated_model.likelihood

    @property
    def variables(self) -> list[str]:
        """The underlying paths, then the series as they would be observed."""
        return self.likelihood.variables

    @cached_property
    def rows(self) -> Any:
        """Each path's draw in the ensemble: spread evenly if few, in turn if many."""
        available, paths = len(self.ensemble.theta), np.arange(self.paths)
        return paths * available // self.paths if self.paths < available else paths % available

    def under(self, future: Future) -> "Simulation":
        """Keep the draws and shocks, and change the future."""
        return dataclasses.replace(self, future=future, reference="", future_until=None)

    def parts(self, width: int = 0) -> list[slice]:
        """Cut the paths into batches that bound the memory of `width` variables, or of all.

        Each batch draws a whole block's shocks, so smaller ones waste time.
        """
        most = max(1, _BATCH_VALUES // (len(self.future.drivers) * (width or len(self.variables))))
        size = next(n for n in range(min(most, BLOCK), 0, -1) if BLOCK % n == 0)
        return [slice(start, min(start + size, self.paths)) for start in range(0, self.paths, size)]

    def _shocks(self, part: slice, up_to: str) -> Array:
        """Give at least those that have entered at a level."""
        if self.own_shocks is not None:
            return self.own_shocks[part]
        shape = len(self.future.drivers), len(self._entries)
        if self.paths * shape[0] * shape[1] <= KEPT_VALUES:
            return kept_shocks(self.seed, part, *shape)
        later = np.flatnonzero(self._entries > LEVELS.index(up_to))
        return drawn_shocks(self.seed, part, *shape, later.tolist())

    def batch(self, part: slice, level: str, variables: Sequence[str] = ()) -> Array:
        """Give the paths of some `variables`, or all, at a level: (variable, path, period)."""
        arguments = self._arguments(part, level, self._shocks(part, level))
        return self.likelihood.run_some(variables or self.variables, *arguments)

    def forced_warming(self, level: str = LEVELS[-1]) -> Array:
        """Give warming without its own shocks, shaped (path, period); NaN if out of range."""
        likelihood, family = self.likelihood, self.fit.model.family
        unforced = family.climate.unforced_scales if family.climate else ()
        silenced = [n for n, name in enumerate(likelihood.parameters) if name in unforced]
        names = [SURFACE_TEMPERATURE, *family.outlook.floors]
        needed = "variability" if family.climate else level  # no measurement moves their trend

        def one(part: slice) -> Array:
            theta, *rest = self._arguments(part, level, self._shocks(part, needed))
            theta[:, silenced] = 0
            paths = likelihood.run_some(names, theta, *rest)
            paths[0, ~self.in_range(paths, names).all(axis=1)] = np.nan
            return paths[0]

        warming = np.concatenate(in_threads(one, self.parts(len(names))))
        if np.isfinite(warming[:, 0]).sum() < 2:
            name = self.future.name
            raise InputError(f"scenario '{name}' drives every path out of the model's range.")
        return warming

    def paths_of(self, variable: str, levels: Sequence[str]) -> tuple[Array, Any]:
        """Give one variable, shaped (level, path, period), and where all levels are in range."""
        paths, inside = self.paths_of_each([variable], levels)
        return paths[:, 0], inside

    def paths_of_each(self, variables: Sequence[str], levels: Sequence[str]) -> tuple[Array, Any]:
        """Do so for several in one run, shaped (level, variable, path, period)."""
        for variable in set(variables).difference(self.variables):
            raise unknown_name("variable", variable, self.variables)
        names = [*variables, *self.fit.model.family.outlook.floors]

        def one(part: slice) -> tuple[Array, Any]:
            shocks = self._shocks(part, max(levels, key=LEVELS.index))
            runs = [
                self.likelihood.run_some(names, *self._arguments(part, level, shocks))
                for level in levels
            ]
            inside = np.all([self.in_range(paths, names) for paths in runs], axis=0)
            return np.stack([paths[: len(variables)] for paths in runs]), inside

        paths, inside = zip(*in_threads(one, self.parts()), strict=True)
        return np.concatenate(paths, axis=2), np.concatenate(inside)

    @cached_property
    def _centre(self) -> Ensemble:
        return central_draw(self.fit)

    @cached_property
    def _drivers(self) -> Array:
        table = self.future.drivers
        places = [table.columns.get_loc(name) for name in self.likelihood.drivers]
        return np.ascontiguousarray(table.to_numpy(float)[:, places])

    @cached_property
    def _last_before_next_shock(self) -> Array:
        """The last states, less what they hold of the next period's shocks."""
        likelihood, ensemble = self.fit.estimated_model.likelihood, self.ensemble
        states = ensemble.last.copy()
        for state, shock in (ensemble.shocks_ahead or {}).items():
            states[:, likelihood.states.index(state)] -= shock
        return states

    @cached_property
    def _entries(self) -> Any:
        """The level at which each shock enters."""
        noisy = np.array(self.likelihood.measurement_shocks, bool)
        enters = np.where(noisy, LEVELS.index("measurement_noise"), LEVELS.index("state_noise"))
        enters[list(self.likelihood.short_lived_shocks)] = LEVELS.index("variability")
        return enters

    def _arguments(self, part: slice, up_to: str, shocks: Array) -> tuple[Array, ...]:
        """Give what `Likelihood.run` takes for a batch at one level."""
        level, rows = LEVELS.index(up_to), self.rows[part]
        ensemble, rows = (self.ensemble, rows) if level else (self._centre, np.zeros_like(rows))
        if level < self._entries.max(initial=0):
            shocks = np.where(level >= self._entries, shocks, 0.0)
        if self.from_start:
            states = ensemble.first[rows, None].repeat(2, axis=1)
        elif level >= LEVELS.index("state_noise"):
            states = ensemble.last[rows, None]
        elif level >= LEVELS.index("current_state"):
            states = self._last_before_next_shock[rows, None]
        else:
            states = ensemble.last_mean[rows, None]
        drivers = self._drivers
        if self.driver_paths and level >= LEVELS.index(FORECAST_DRIVERS):
            drivers = np.tile(drivers, (len(rows), 1, 1))
            for name, drawn in self.driver_paths.items():
                chosen = np.arange(part.start, part.stop) % len(drawn)
                drivers[..., self.likelihood.drivers.index(name)] = drawn[chosen]
        return ensemble.theta[rows], ensemble.coefficients[rows], states, drivers, shocks

    def in_range(self, paths: Array, variables: Sequence[str]) -> Any:
        """Mark, by path and period, where an array (variable, path, period) is within range."""
        inside = (paths.max(axis=0) < 1e30) & (paths.min(axis=0) > -1e30)  # and so no NaN
        for name, floor in self.fit.model.family.outlook.floors.items():
            inside &= paths[variables.index(name)] >= floor
        return inside


def without_rounding(paths: Array) -> Array:
    """Make paths, shaped (..., period), equal in the periods where only rounding parts them."""
    flat = paths.reshape(-1, paths.shape[-1])
    if not len(flat):
        return paths
    is_known = np.ptp(flat, axis=0) <= _ROUNDING * np.abs(flat[0]).max()
    return np.where(is_known, flat[0], paths) if is_known.any() else paths


def find_scenario(family: Family, scenario: Any, **choices: Any) -> Scenario:
    """Resolve a name, a path or a table. `choices` are those of `load_scenario`."""
    scenario = family.outlook.default_scenario if scenario is None else scenario
    if isinstance(scenario, str) and not ssp_key(scenario):
        named = family.outlook.named_scenarios()
        is_word = scenario.replace("-", "").isalnum() and len(scenario) < 100
        if scenario.lower() in named:
            scenario = named[scenario.lower()]
        elif is_word and not Path(scenario).exists():
            raise unknown_name(
                "scenario", scenario, dict.fromkeys([*named, *family.scenario_names])
            )
    choices = {name: x for name, x in choices.items() if x is not None and x is not False}
    if isinstance(scenario, Scenario) and not choices:
        return scenario
    return family.outlook.read_scenario(scenario, **choices)


def future_of(fit: Result, scenario: Scenario, harmonise: bool, until: int | None) -> Future:
    """Turn a scenario into a fit's inputs. Every analysis of a scenario comes through here."""
    model = fit.estimated_model
    return model.family.future(scenario, until, harmonise, model.integrated)


def set_up(
    fit: Result,
    scenario: Any = None,
    until: int | None = None,
    paths: int = 4000,
    harmonise: bool = True,
    parameters: str | None = None,
    soi: Result | None = None,
    seed: int | None = None,
) -> Simulation:
    """Check a projection's arguments and prepare it; see `Fit.project`."""
    model, seed = fit.estimated_model, fit.seed if seed is None else seed
    future, reference, future_until = scenario, "", None
    if not isinstance(future, Future):
        found = find_scenario(model.family, scenario)
        future_until = partial(future_of, fit, copy.deepcopy(found), harmonise)
        future, reference = future_until(until), found.name if found.is_shipped else ""
        warn(future.warnings)
    size = len(future.drivers) * max(1, len(model.likelihood.series) // 8)
    limits.check_count(
        "the number of paths", paths, 2, min(limits.PATHS, limits.PATH_YEARS // size)
    )
    source = parameters or ("posterior" if fit.method == "nuts" else "normal")
    ensemble = draw_ensemble(fit, source, seed)
    simulation = Simulation(
        fit, future, ensemble, source, paths, seed, reference=reference, future_until=future_until
    )
    if soi is None:
        return simulation

    def forecast(until: int, count: int) -> pd.DataFrame:
        own = set_up(soi, until=until, paths=count, seed=(seed + 1) % limits.SEED)
        drawn = own.paths_of(f"observed_{soi.model.likelihood.series[0]}", LEVELS[-1:])[0][0]
        return pd.DataFrame(drawn.T, own.future.drivers.index)

    future, drawn = with_forecast_soi(future, soi, paths, forecast)
    return dataclasses.replace(simulation, future=future, driver_paths=drawn)
