"""Where a projection's uncertainty comes from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result, sorted_quantiles, tails
from bayes_gcb.modelling.labels import Display
from bayes_gcb.projection.processes import Processes, by_process
from bayes_gcb.projection.running import simulation_warnings
from bayes_gcb.projection.simulation import (
    FORECAST_DRIVERS,
    LEVELS,
    Simulation,
    set_up,
    without_rounding,
)

SET_UPS = ("deterministic", "parameters", "state_noise", "measurement_noise")


@dataclass(frozen=True, eq=False)
class Decomposition:
    """One variable's uncertainty.

    Attributes
    ----------
    set_ups : mapping
        For each scenario, the paper's four nested set-ups as arrays shaped (path, period), with
        common random numbers. The current state's uncertainty enters with the state noise.
    variance : DataFrame
        Each period's variance by source, averaged over the scenarios. With several, the variance of
        their means is a source too, with equal weights.
    inadmissible : float
        The share of the normal approximation's draws that had to be drawn again.
    """

    variable: str
    parameters: str
    set_ups: dict[str, dict[str, Any]]
    variance: pd.DataFrame
    inadmissible: float
    warnings: tuple[str, ...]
    _simulations: Sequence[Simulation] = field(default=(), repr=False)

    @cached_property
    def _by_process(self) -> Processes:
        return by_process(self._simulations, self.variable)

    @property
    def process_shares(self) -> pd.DataFrame:
        """The parameters' variance in each period, by process: Shapley effects that sum to 1.

        ``other_parameters`` are those of no process, such as noise scales and baselines.
        ``unexplained`` is what the regressions behind the effects leave.
        """
        return self._by_process.shares

    @property
    def learning(self) -> pd.DataFrame:
        """The width of the last period's 90% interval, now and if one process were known.

        Knowing a process also narrows those that the posterior ties to it.
        """
        return self._by_process.learning

    @property
    def display(self) -> Display:
        """How people read the variable."""
        return self._simulations[0].fit.model.family.words.display(self.variable)

    @property
    def shares(self) -> pd.DataFrame:
        """Each source's share of each period's variance; blank where there is none."""
        return self.variance.div(self.variance.sum(axis=1), axis=0)

    def fans(self, scenario: str | None = None, interval: float = INTERVAL) -> pd.DataFrame:
        """Tabulate the four set-ups of a scenario, by default the first: (set-up, statistic)."""
        columns = {}
        for name, paths in self.set_ups[scenario or next(iter(self.set_ups))].items():
            quantiles = sorted_quantiles(paths, [0.5, *tails(interval)])
            for statistic, column in zip(("median", "lower", "upper"), quantiles, strict=True):
                columns[name, statistic] = column
        return pd.DataFrame(columns, self.variance.index)


def decompose(
    fit: Result, scenarios: Any = None, variable: str | None = None, **options: Any
) -> Decomposition:
    """Split a projected variable's variance into parameters, current state and each kind of noise.

    This is the law of total variance, taken in that order. Each source adds a term of mean zero to
    paths that share all other random numbers, and its variance is that term's mean square. The
    split is exact for a linear model; otherwise interactions go to the later source.

    Parameters
    ----------
    fit : Result
        A posterior, or a maximum for the papers' normal approximation.
    scenarios : a scenario or a list of them, optional
    variable : str, optional
        By default the family's main series, as it would be observed.
    **options
        As for `Fit.project`.
    """
    listed: Sequence[Any] = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
    simulations = [set_up(fit, scenario, **options) for scenario in listed]
    first, variable = simulations[0], variable or fit.model.family.observed_headline
    periods = first.future.drivers.index
    if not all(item.future.drivers.index.equals(periods) for item in simulations):
        raise InputError("the scenarios end in different years; say until which to compare them.")
    set_ups, variances, means = {}, [], []
    warnings: list[str] = []
    for number, simulation in enumerate(simulations, 1):
        paths, inside = _levels(simulation, variable)
        warnings += simulation_warnings(simulation, inside)
        name = simulation.future.name
        set_ups[f"{name} ({number})" if name in set_ups else name] = {
            s: paths[LEVELS.index(s)] for s in SET_UPS
        }
        spread = (paths[1] - paths[1, 0]).var(axis=0)  # exactly zero where the paths are equal
        variances.append([spread, *(np.diff(paths[1:], axis=0) ** 2).mean(axis=1)])
        means.append(paths[-1].mean(axis=0))
    variance = pd.DataFrame(np.mean(variances, axis=0).T, periods, LEVELS[1:])
    variance = variance.drop(columns=[level for level in LEVELS if _is_absent(first, level)])
    if len(simulations) > 1:
        variance["scenario"] = np.var(means, axis=0)
    inadmissible = first.ensemble.inadmissible
    return Decomposition(
        variable,
        first.source,
        set_ups,
        variance,
        inadmissible,
        tuple(dict.fromkeys(warnings)),
        simulations,
    )


def _is_absent(simulation: Simulation, level: str) -> bool:
    absent = {
        FORECAST_DRIVERS: not simulation.driver_paths,
        "variability": not simulation.likelihood.short_lived_shocks,
    }
    return absent.get(level, False)


def _levels(simulation: Simulation, variable: str) -> tuple[Any, Any]:
    """Give the paths that stay in range, shaped (level, path, period), and the mask of that."""
    present = [level for level in LEVELS if not _is_absent(simulation, level)]
    paths, inside = simulation.paths_of(variable, present)
    # An absent source adds nothing to the level before it.
    repeated = np.cumsum([level in present for level in LEVELS]) - 1
    return without_rounding(paths[repeated][:, inside.all(axis=1)]), inside
