"""Running a simulation to a `Projection`, and saying which paths were lost on the way."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.scenarios.written import AS_USED
from bayes_gcb.machine import in_threads
from bayes_gcb.projection.paths import Projection
from bayes_gcb.projection.simulation import LEVELS, Simulation
from bayes_gcb.timeline import period_labels

_DOUBLE_PRECISION_VALUES = 20_000_000  # larger projections are kept in single precision


def project(simulation: Simulation, level: str = LEVELS[-1]) -> Projection:
    """Run a simulation's paths, with the sources of uncertainty up to `level`."""
    fit, future = simulation.fit, simulation.future
    shape = (len(simulation.variables), simulation.paths, len(future.drivers))
    is_large = (
        np.prod(shape) >= _DOUBLE_PRECISION_VALUES and fit.model.sample.suits_single_precision
    )
    values = np.empty(shape, np.float32 if is_large else np.float64)

    def fill(part: slice) -> Any:
        paths = simulation.batch(part, level)
        inside = simulation.in_range(paths, simulation.variables)
        values[:, part] = paths if inside.all() else np.where(inside, paths, np.nan)
        return inside

    inside = np.concatenate(in_threads(fill, simulation.parts()))
    warnings, whole = simulation_warnings(simulation, inside), inside.all(axis=1)
    kept = int(whole.sum())
    if kept < simulation.paths:
        for paths in values:  # one variable at a time, to spare the memory
            paths[:kept] = paths[whole]
    results = {name: x[:kept] for name, x in zip(simulation.variables, values, strict=True)}
    inputs = future.complete(future.inputs, results) if future.complete else future.inputs.copy()
    inputs.attrs[AS_USED] = True
    return Projection(
        fit,
        future.name,
        future.drivers.index,
        results,
        inputs,
        future.notices,
        warnings,
        simulation.source,
        simulation.ensemble.inadmissible,
        simulation.rows[whole],
        simulation.reference,
        partial(_forced, simulation, level, whole) if fit.model.family.climate else None,
        partial(_continued, simulation, level, whole),
    )


def _forced(simulation: Simulation, level: str, kept: Any) -> Any:
    return simulation.forced_warming(level)[kept]


def _continued(simulation: Simulation, level: str, kept: Any, variable: str, years: int) -> Any:
    index = simulation.future.drivers.index
    is_yearly = index.name == "year" and pd.api.types.is_integer_dtype(index)
    if simulation.future_until is None or not is_yearly:
        return None
    try:
        longer = simulation.under(simulation.future_until(index[-1] + years))
    except InputError:  # the scenario ends
        return None
    return longer.paths_of(variable, [level])[0][0][kept, len(index) :]


def simulation_warnings(simulation: Simulation, inside: Any) -> tuple[str, ...]:
    """Add what was lost to the fit's and scenario's warnings. `inside` is by path and period."""
    messages = [*simulation.fit.warnings, *simulation.future.warnings]
    if len(lost := np.flatnonzero(~inside.all(axis=1))):
        exits = inside[lost].argmin(axis=1)
        period = int(exits.min())
        first = period_labels(simulation.future.drivers.index)[period]
        cause = _cause_of_loss(simulation, int(lost[exits.argmin()]), period)
        if simulation.paths - len(lost) < 2:
            raise InputError(
                f"scenario '{simulation.future.name}' drives every path out of the model's "
                f"range{cause}, the first in {first}."
            )
        messages.append(
            f"{len(lost)} of {simulation.paths} paths left the model's range{cause}, the first in"
            f" {first}, and are left out."
        )
    if share := simulation.ensemble.inadmissible:
        messages.append(
            f"{100 * share:.2g}% of the normal approximation's draws were inadmissible, and were"
            " drawn again."
        )
    return tuple(messages)


def _cause_of_loss(simulation: Simulation, path: int, period: int) -> str:
    """Run a lost path again, to name what left the range first."""
    values = simulation.batch(slice(path, path + 1), LEVELS[-1])[:, 0, period]
    by_name = dict(zip(simulation.variables, values, strict=True))
    for name, floor in simulation.fit.model.family.outlook.floors.items():
        if by_name[name] < floor:
            return f", which ends where {name} is {floor:g}"
    broken = [name for name, value in by_name.items() if not abs(value) < 1e30]
    return f", as {broken[0]} has no finite value" if broken else ""
