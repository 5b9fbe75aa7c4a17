"""What one scenario changes against another. Shared draws and shocks cancel most noise."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.analysis.climate import require_temperature
from bayes_gcb.analysis.thresholds import checked_thresholds, monte_carlo_error
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result, sorted_quantiles, tails
from bayes_gcb.inputs.species import CONCENTRATIONS
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.projection.running import simulation_warnings
from bayes_gcb.projection.simulation import LEVELS, Simulation, set_up
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.timeline import period_labels

CHANCES = ["probability_higher", "probability_lower"]
_MOST_VALUES = 12_000_000  # of one run's paths


def shared_paths(
    simulations: Mapping[Any, Simulation], variables: Sequence[str]
) -> tuple[dict[Any, Array], list[str]]:
    """Give each one's (variable, path, period), on paths that all keep in range; and warnings."""
    runs = {name: item.paths_of_each(variables, LEVELS[-1:]) for name, item in simulations.items()}
    inside = np.all([within for _, within in runs.values()], axis=0)
    warnings = list(simulation_warnings(next(iter(simulations.values())), inside))
    of_scenarios = (text for item in simulations.values() for text in item.future.warnings)
    warnings = list(dict.fromkeys([*warnings, *of_scenarios]))
    return {name: paths[0][:, inside.all(axis=1)] for name, (paths, _) in runs.items()}, warnings


def summarised(draws: Array, index: pd.Index, interval: float) -> pd.DataFrame:
    """Give the median, interval and mean of each column of draws, as a row."""
    quantiles = sorted_quantiles(draws, [0.5, *tails(interval)])
    table = pd.DataFrame(quantiles.T, index, ["median", "lower", "upper"])
    return table.assign(mean=draws.mean(axis=0))


def paired(
    fit: Result, scenario: Any, against: Any, options: Mapping[str, Any]
) -> list[Simulation]:
    """Set up both, over the periods that they share."""
    pair = [set_up(fit, item, **options) for item in (scenario, against)]
    periods = min(len(item.future.drivers) for item in pair)
    return [
        dataclasses.replace(
            item,
            future=dataclasses.replace(item.future, drivers=item.future.drivers.iloc[:periods]),
            driver_paths={name: x[:, :periods] for name, x in item.driver_paths.items()},
        )
        for item in pair
    ]


def _other_differences(*pair: Simulation) -> list[str]:
    """Say where the two runs differ by how they were completed."""
    ours, theirs = (item.future for item in pair)
    if ("ch4_emissions" in ours.inputs or "ch4_ppb" in ours.inputs) != (
        "ch4_emissions" in theirs.inputs or "ch4_ppb" in theirs.inputs
    ):
        return [
            "One runs on its forcing and the other on its emissions, which alone moves warming."
        ]
    if list(ours.inputs.filter(CONCENTRATIONS)) != list(theirs.inputs.filter(CONCENTRATIONS)):
        return [
            "One prescribes a concentration that the other works out from emissions, which alone"
            " moves warming. With --concentrations both are prescribed."
        ]
    guides = [item.infilled_by for item in (ours, theirs) if item.infilled_by is not None]
    if len(guides) == 1 or (guides and not guides[0].equals(guides[1])):
        return [
            "What is filled in follows each one's CO2, and is part of their difference. To keep it"
            " the same, make one the base of the other, with --base or base=."
        ]
    if ours.drivers.equals(theirs.drivers):
        return ["The two have the same inputs, so they do not differ."]
    return []


def difference(
    fit: Result,
    scenario: Any,
    against: Any,
    variable: str = SURFACE_TEMPERATURE,
    interval: float = INTERVAL,
    *,
    chances: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Give a path under `scenario` less the same path under `against`.

    Parameters
    ----------
    fit : Fit
    scenario, against : as for `Fit.project`
    variable : str
        Any of a projection's paths. In a model without a surface temperature, the default stands
        for its main one.
    interval : float
        The probability between `lower` and `upper`.
    chances : bool
        Add `probability_higher` and `probability_lower`, the shares of paths on which the
        difference is above and below zero.
    **options
        As for `Fit.project`.

    Returns
    -------
    DataFrame
        A row a period, with `median`, `lower`, `upper` and `mean`, in the variable's unit.
        ``attrs["warnings"]`` says what is wrong with the fit, the scenarios or the paths, and
        ``attrs["notices"]`` in what the two differ besides what you gave.
    """
    pair = paired(fit, scenario, against, options)
    if variable == SURFACE_TEMPERATURE and variable not in pair[0].variables:
        variable = fit.model.family.headline
    for one, other in (pair, pair[::-1]):
        if variable in one.variables and variable not in other.variables:
            raise InputError(f"scenario '{other.future.name}' has no path of {variable}.")
    table = differences_between(pair, [variable], interval)[variable]
    return table if chances else table.drop(columns=CHANCES)


def differences_between(
    pair: Sequence[Simulation], variables: Sequence[str], interval: float
) -> dict[str, pd.DataFrame]:
    """Give each variable's `difference` with its chances, from as few runs as memory allows."""
    index, tables = pair[0].future.drivers.index, {}
    at_once = max(1, _MOST_VALUES // (pair[0].paths * len(index)))
    for first in range(0, len(variables), at_once):
        names = variables[first : first + at_once]
        paths, warnings = shared_paths(dict(enumerate(pair)), names)
        if len(names) > 1 and paths[0].shape[1] < pair[0].paths:  # each may lose other paths
            return {name: differences_between(pair, [name], interval)[name] for name in variables}
        for name, ours, theirs in zip(names, paths[0], paths[1], strict=True):
            tables[name] = summarised(ours - theirs, index, interval)
            tables[name][CHANCES] = np.mean([ours > theirs, ours < theirs], axis=1).T
            tables[name].attrs |= {"warnings": warnings, "notices": _other_differences(*pair)}
    return tables


def peak_difference(
    fit: Result,
    scenario: Any,
    against: Any,
    thresholds: Iterable[float] = (1.5, 2.0),
    interval: float = INTERVAL,
    **options: Any,
) -> pd.DataFrame:
    """Give the change in the peak of forced warming, and in the chance of passing each threshold.

    The rows are ``peak_warming``, in °C, and a ``probability_<threshold>`` for each. `scenario` and
    `against` have each run's own median or chance, and `median`, `lower` and `upper` the change. A
    chance's change has no interval, but its Monte Carlo error `se`. The peak is the highest warming
    up to `until`, by default 2100.

    Parameters
    ----------
    fit, scenario, against, interval : as for `difference`
    thresholds : sequence of float
        Levels of warming, in °C above 1850-1900.
    **options
        Further arguments of `difference`.

    Returns
    -------
    DataFrame
    """
    require_temperature(fit.model)
    pair = paired(fit, scenario, against, options)
    peaks, ends = np.transpose([_peak_and_end(item) for item in pair], (1, 0, 2))
    kept = np.isfinite(peaks).all(axis=0)
    ours, theirs = peaks[:, kept]
    change = np.quantile(ours - theirs, [0.5, *tails(interval)])
    rows = {"peak_warming": [np.median(ours), np.median(theirs), *change, np.nan]}
    for level in checked_thresholds(thresholds):
        passing = (peaks[:, kept] > level).astype(float)
        flips = passing[0] - passing[1]
        error = monte_carlo_error(fit, pair[0].source, pair[0].rows[kept], flips)
        rows[f"probability_{level:g}"] = [
            *passing.mean(axis=1),
            flips.mean(),
            np.nan,
            np.nan,
            error,
        ]
    columns = ["scenario", "against", "median", "lower", "upper", "se"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("quantity")
    warnings = [*fit.warnings, *(text for item in pair for text in item.future.warnings)]
    notices = _other_differences(*pair)
    if (peaks == ends)[:, kept].mean(axis=1).max() > 0.5:
        end = period_labels(pair[0].future.drivers.index)[-1]
        notices = [
            *notices,
            f"Warming still rises in {end}, so the peak is only the highest by then.",
        ]
    table.attrs |= {"warnings": warnings, "notices": notices}
    return table


def _peak_and_end(simulation: Simulation) -> tuple[Array, Array]:
    warming = simulation.forced_warming()
    return warming.max(axis=1), warming[:, -1].copy()
