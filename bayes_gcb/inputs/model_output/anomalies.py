"""From a climate model's variables to its runs: anomalies, averaged over the members."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.model_output.annual import Annual
from bayes_gcb.inputs.model_output.files import KELVIN, ModelOutput
from bayes_gcb.inputs.model_output.names import (
    CONTROL,
    FLUX_PARTS,
    HISTORICAL,
    NET_FLUX,
    WARMING,
    is_idealised,
)
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed, years_in_words

MEMBERS = "members"
EARLY = "1850-1900"
_LEAST_CELSIUS = 9.0  # no run starts this far above its control, and no model's climate is as cold
_LARGEST = {WARMING: 40.0, NET_FLUX: 30.0}  # anomalies, in °C and W/m²
_OPTIONS = {WARMING: "control_temperature", NET_FLUX: "control_imbalance"}
_UNITS = {WARMING: "K", NET_FLUX: "W/m²"}
_LATEST_START = 20  # an idealised run that starts by this year lacks its first ones
_Member = dict[str, Annual]


class _Series(NamedTuple):
    """One member's series; and for each whether it is absolute, if its values show that."""

    table: pd.DataFrame
    absolute: dict[str, bool]


_Tables = Mapping[tuple[str, str], _Series]  # by experiment and member


def runs_of(
    output: ModelOutput, baseline: str, controls: Mapping[str, float], notices: list[str]
) -> dict[str, pd.DataFrame]:
    """Give each experiment's warming, energy imbalance and number of members, by year.

    Absolute values are taken from `controls`, the control run's means by series, where those are
    not NaN; or else from the `baseline`, which is the control run or the years 1850-1900.
    """
    members: dict[tuple[str, str], _Member] = {}
    for annual in output.annuals:
        _, experiment, member, variable = annual.labels
        variables = members.setdefault((experiment, member), {})
        variables[variable] = (
            _joined(variables[variable], annual) if variable in variables else annual
        )
    tables = {name: _net(variables, notices) for name, variables in members.items()}
    forced = {name: x for name, x in tables.items() if name[0] != CONTROL}
    for series in _OPTIONS:
        level, origin = _level(tables, series, baseline, controls[series])
        chosen = _measured_from_the_level(forced, series, not np.isnan(level))
        if chosen and np.isnan(level):
            raise _no_baseline(series, next(iter(members[chosen[0]].values())).source)
        for name in chosen:
            forced[name].table[series] -= level
        if chosen and origin:
            notices.append(
                f"{series} is measured from {level:.3f} {_UNITS[series]}, the mean of {origin}. No"
                " drift is taken out."
            )
        stated = [_OPTIONS[series]] * (not np.isnan(controls[series]))
        stated += [f"baseline={EARLY}"] * (baseline == EARLY and series == WARMING)
        if stated and not chosen:
            text = f"{listed(stated)} has no effect, as no run has an absolute {series}."
            notices.append(Notice(text, Kind.UNUSED))
    runs: dict[str, list[pd.DataFrame]] = {}
    for (experiment, member), (table, _) in forced.items():
        source = next(iter(members[experiment, member].values())).source
        _check_sizes(source, experiment, table)
        table = _from_year_one(source, experiment, table, notices)
        runs.setdefault(experiment, []).append(table)
    return {name: _mean(name, own, notices) for name, own in runs.items()}


def _joined(first: Annual, second: Annual) -> Annual:
    """Join two parts of a run, as CMIP splits long ones into files."""
    if len(twice := first.values.index.intersection(second.values.index)):
        _, experiment, _, variable = first.labels
        raise InputError(
            f"{first.source} and {second.source} both hold {variable} of {experiment} in"
            f" {years_in_words(twice)}. Give one, or tell the members apart, as by r1i1p1f1."
        )
    counts = [x.members for x in (first, second) if x.members is not None]
    values = pd.concat([first.values, second.values]).sort_index()
    return first._replace(values=values, members=pd.concat(counts) if counts else None)


def _net(variables: _Member, notices: list[str]) -> _Series:
    """Take one member's warming and net flux from its variables."""
    series = {name: variables[name].values for name in (WARMING, NET_FLUX) if name in variables}
    absolute, first = {}, next(iter(variables.values()))
    if WARMING in series:
        is_early = (
            not first.labels.experiment.startswith(("ssp", "rcp"))
            or series[WARMING].index[0] <= 2050
        )
        if is_early and _LEAST_CELSIUS < series[WARMING].iloc[0] < KELVIN / 2:
            series[WARMING] = series[WARMING] + KELVIN
        absolute = dict.fromkeys(series, bool(series[WARMING].max() > KELVIN / 2))
    if parts := [name for name in FLUX_PARTS if name in variables]:
        if NET_FLUX not in series and len(parts) == len(FLUX_PARTS):
            series[NET_FLUX] = sum(sign * variables[x].values for x, sign in FLUX_PARTS.items())
            absolute[NET_FLUX] = bool(variables["rlut"].values.mean() > 100)
        elif NET_FLUX not in series:
            lacking = listed(name for name in FLUX_PARTS if name not in parts)
            source = variables[parts[0]].source
            text = f"{source}: the net flux also needs {lacking}, so this run goes without."
            notices.append(Notice(text, Kind.UNUSED))
    table = pd.DataFrame(series, dtype=float).sort_index()
    counts = variables.get(WARMING, first).members
    table[MEMBERS] = 1.0 if counts is None else counts
    return _Series(table.fillna({MEMBERS: 1}), absolute)


def _level(tables: _Tables, series: str, baseline: str, stated: float) -> tuple[float, str]:
    """Give the level of an absolute series, or NaN; and the years that it is the mean of."""
    if not np.isnan(stated):
        return stated + KELVIN * (series == WARMING and stated < KELVIN / 2), ""
    source, years = (HISTORICAL, slice(1850, 1900)) if baseline == EARLY else (CONTROL, slice(None))
    own = [
        table[series].loc[years].dropna()
        for (experiment, _), (table, absolute) in tables.items()
        if experiment == source and series in table and absolute.get(series, True)
    ]
    if not own or not len(values := pd.concat(own)):
        return np.nan, ""
    return float(values.mean()), f"{source} in {years_in_words(values.index)}"


def _measured_from_the_level(tables: _Tables, series: str, is_known: bool) -> list[tuple[str, str]]:
    """List the members whose series is absolute.

    A net flux does not show that, so it goes by its member's temperature. But where that would
    leave a known level without a use, the level is meant for every flux.
    """
    own = {name: x.absolute.get(series) for name, x in tables.items() if series in x.table}
    if series == NET_FLUX and is_known and not any(own.values()):
        return list(own)
    return [name for name, absolute in own.items() if (is_known if absolute is None else absolute)]


def _no_baseline(series: str, source: str) -> InputError:
    return InputError(
        f"{source}: {series} is absolute, and nothing gives its baseline. Add the control run"
        f" ({CONTROL}); or state its mean, as --option {_OPTIONS[series]}=VALUE; or measure from"
        f" the start of the historical run, with --option baseline={EARLY}."
    )


def _check_sizes(source: str, experiment: str, table: pd.DataFrame) -> None:
    for name in table.columns.drop(MEMBERS):
        if (size := table[name].abs()).max() > _LARGEST[name]:
            raise InputError(
                f"{source}: {name} of {experiment} is {table[name][size.idxmax()]:.4g} from the"
                f" control run in {size.idxmax()}, which cannot be meant."
            )


def _from_year_one(
    source: str, experiment: str, table: pd.DataFrame, notices: list[str]
) -> pd.DataFrame:
    """Count an idealised member's years from its own start, since members branch at any time."""
    if not is_idealised(experiment) or table.empty:
        return table
    spans = {name: x.dropna().index for name, x in table.drop(columns=MEMBERS).items()}
    if np.ptp([years[0] for years in spans.values() if len(years)]) > _LATEST_START:
        found = listed(f"{name} in {years_in_words(years)}" for name, years in spans.items())
        raise InputError(
            f"{source}: {experiment} has {found}. Give both from the run's start, with their years"
            " counted alike."
        )
    if 1 <= (first := table.index[0]) <= _LATEST_START:
        return table
    text = f"{experiment} begins in the model's year {first}, which is taken as its first."
    notices += [text] * (text not in notices)
    return table.set_axis(table.index - first + 1)


def _mean(experiment: str, members: list[pd.DataFrame], notices: list[str]) -> pd.DataFrame:
    """Average the members that each year has. Its count is that of the temperature's."""
    stacked = pd.concat(members).reindex(columns=[WARMING, NET_FLUX, MEMBERS])
    series = stacked[[WARMING, NET_FLUX]]
    counts = series.notna().mul(stacked[MEMBERS], axis=0).groupby(level=0).sum()
    means = series.mul(stacked[MEMBERS], axis=0).groupby(level=0).sum(min_count=1) / counts
    if len(members) > 1:
        notices.append(f"{experiment} is the mean of {len(members)} members.")
    means[MEMBERS] = counts[WARMING].where(counts[WARMING] > 0, counts[NET_FLUX])
    return means[means[MEMBERS] > 0].rename_axis("year")
