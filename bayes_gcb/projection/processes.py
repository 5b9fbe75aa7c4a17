"""Which process makes the parameters' share of a projection's variance."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayes_gcb.inference.result import INTERVAL, tails
from bayes_gcb.projection.shapley import Regressions
from bayes_gcb.projection.simulation import LEVELS, Simulation, without_rounding
from bayes_gcb.statespace.compiler import Array

OTHER, UNEXPLAINED = "other_parameters", "unexplained"


class Processes(NamedTuple):
    """Each process's share by period, and what knowing it would bring in the last period."""

    shares: pd.DataFrame
    learning: pd.DataFrame


def by_process(simulations: Sequence[Simulation], variable: str) -> Processes:
    """Use every draw of the parameters once, and average over the scenarios."""
    first, groups = simulations[0], _groups(simulations[0])
    varied = [name for name, inputs in groups.items() if inputs.shape[1]]
    effects = pd.DataFrame(0.0, first.future.drivers.index, [*groups, UNEXPLAINED])
    widths = pd.Series(0.0, ["", *groups])
    for simulation in simulations:
        noiseless, whole, kept = _paths(simulation, variable)
        widths += _width(whole) / len(simulations)
        if not varied:
            continue
        regressions = Regressions({name: groups[name][kept] for name in varied}, [OTHER])
        effects[[*varied, UNEXPLAINED]] += regressions.effects(noiseless)
        for name in varied:
            left = whole - regressions.mean_given(name, noiseless[:, -1])
            widths[name] -= (_width(whole) - _width(left)) / len(simulations)
    effects.loc[effects.sum(axis=1) == 0, UNEXPLAINED] = 1.0  # there is no variance to explain
    learning = pd.DataFrame({"width": widths[""], "width_if_known": widths.drop("")})
    learning["narrowing"] = 1 - learning["width_if_known"] / learning["width"]
    return Processes(effects.div(effects.sum(axis=1), axis=0), learning.rename_axis("process"))


def _width(draws: Array) -> float:
    return float(np.diff(np.quantile(draws, tails(INTERVAL)))[0])


def _paths(simulation: Simulation, variable: str) -> tuple[Array, Array, Any]:
    """Give each draw's noiseless path and its last value with all noise, if they stay in range."""
    simulation = dataclasses.replace(simulation, paths=len(simulation.ensemble.theta))
    (noiseless, whole), inside = simulation.paths_of(variable, ["parameters", LEVELS[-1]])
    kept = inside.all(axis=1)
    return without_rounding(noiseless[kept]), without_rounding(whole[kept])[:, -1], kept


def _groups(simulation: Simulation) -> dict[str, Array]:
    """Sort the parameters that vary by process, each on a scale that is near to normal."""
    model, ensemble = simulation.fit.estimated_model, simulation.ensemble
    names = [*model.likelihood.parameters, *model.likelihood.coefficients]
    processes = model.family.processes()
    owner = {name: process for process, members in processes.items() for name in members}
    columns: dict[str, list[Array]] = {name: [] for name in [*processes, OTHER]}
    for name, draws in zip(names, [*ensemble.theta.T, *ensemble.coefficients.T], strict=True):
        if np.ptp(draws) > 0:
            stem = name.partition("[")[0]
            if np.isfinite(model.parameters[stem].lowest):
                draws = scipy.special.ndtri(pd.Series(draws).rank().to_numpy() / (len(draws) + 1))
            columns[owner.get(stem, OTHER)].append(draws)
    if not columns[OTHER]:
        del columns[OTHER]
    count = len(ensemble.theta)
    return {name: np.reshape(inputs, (len(inputs), count)).T for name, inputs in columns.items()}
