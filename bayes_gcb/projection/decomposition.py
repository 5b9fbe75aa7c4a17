"""Where a projection's uncertainty comes from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.projection.paths import in_range, simulation_warnings
from bayes_gcb.projection.simulation import LEVELS, Simulation, set_up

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

    @property
    def shares(self) -> pd.DataFrame:
        """Each source's share of each period's variance."""
        return self.variance.div(self.variance.sum(axis=1), axis=0)

    def fans(self, scenario: str | None = None, interval: float = INTERVAL) -> pd.DataFrame:
        """Tabulate the four set-ups of a scenario, by default the first: (set-up, statistic)."""
        columns = {}
        for name, paths in self.set_ups[scenario or next(iter(self.set_ups))].items():
            for statistic, level in zip(
                ("median", "lower", "upper"), [0.5, *tails(interval)], strict=True
            ):
                columns[name, statistic] = np.quantile(paths, level, axis=0)
        return pd.DataFrame(columns, self.variance.index)


def decompose(
    fit: Result, scenarios: Any = None, variable: str | None = None, **options: Any
) -> Decomposition:
    """Split a projected variable's variance into parameters, current state and the two noises.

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
        paths = _levels(simulation, variable)
        warnings += simulation_warnings(simulation, paths.shape[1])
        name = simulation.future.name
        set_ups[f"{name} ({number})" if name in set_ups else name] = {
            s: paths[LEVELS.index(s)] for s in SET_UPS
        }
        variances.append([paths[1].var(axis=0), *(np.diff(paths[1:], axis=0) ** 2).mean(axis=1)])
        means.append(paths[-1].mean(axis=0))
    variance = pd.DataFrame(np.mean(variances, axis=0).T, periods, LEVELS[1:])
    variance = variance.drop(columns="soi") if first.soi_paths is None else variance
    if len(simulations) > 1:
        variance["scenario"] = np.var(means, axis=0)
    inadmissible = first.ensemble.inadmissible
    return Decomposition(
        variable, first.source, set_ups, variance, inadmissible, tuple(dict.fromkeys(warnings))
    )


def _levels(simulation: Simulation, variable: str) -> Any:
    """Give the variable's paths at every level, shaped (level, path, period)."""
    if variable not in simulation.variables:
        raise unknown_name("variable", variable, simulation.variables)
    position = simulation.variables.index(variable)
    batches = (
        np.stack([paths[position] for paths in levels]) for _, levels in simulation.batches(LEVELS)
    )
    return np.concatenate([batch[:, in_range(batch)] for batch in batches], axis=1)
