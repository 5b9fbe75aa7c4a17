"""From a climate model's variables to its runs: anomalies, averaged over the members."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.model_output.annual import Annual
from bayes_gcb.inputs.model_output.files import KELVIN, ModelOutput
from bayes_gcb.inputs.model_output.names import CONTROL, FLUX_PARTS, HISTORICAL, NET_FLUX, WARMING
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed, years_in_words

MEMBERS = "members"
EARLY = "1850-1900"
_LEAST_CELSIUS = 9.0  # no run starts this far above its control, and no model's climate is as cold
_LARGEST = {WARMING: 40.0, NET_FLUX: 30.0}  # anomalies, in °C and W/m²
_OPTIONS = {WARMING: "control_temperature", NET_FLUX: "control_imbalance"}
_UNITS = {WARMING: "K", NET_FLUX: "W/m²"}
_Member = dict[str, Annual]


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
    levels = _levels(tables, baseline, controls, notices)
    runs: dict[str, list[pd.DataFrame]] = {}
    for (experiment, member), (table, absolute) in tables.items():
        source = next(iter(members[experiment, member].values())).source
        for name in table.columns.drop(MEMBERS):
            if absolute.get(name, name in levels):
                table[name] -= _level(levels, name, source)
            if (size := table[name].abs()).max() > _LARGEST[name]:
                raise InputError(
                    f"{source}: {name} of {experiment} is {table[name][size.idxmax()]:.4g} from the"
                    f" control run in {size.idxmax()}, which cannot be meant."
                )
        if experiment != CONTROL:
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


def _net(variables: _Member, notices: list[str]) -> tuple[pd.DataFrame, dict[str, bool]]:
    """Give one member's series; and for each whether it is absolute, if its values show that."""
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
            text = f"{first.source}: {listed(parts)} is of no use without the flux's other parts."
            notices.append(Notice(text, Kind.UNUSED))
    table = pd.DataFrame(series, dtype=float)
    counts = variables.get(WARMING, first).members
    return table.assign(**{MEMBERS: 1.0 if counts is None else counts}).fillna(
        {MEMBERS: 1}
    ), absolute


def _levels(
    tables: Mapping[tuple[str, str], tuple[pd.DataFrame, dict[str, bool]]],
    baseline: str,
    controls: Mapping[str, float],
    notices: list[str],
) -> dict[str, float]:
    """Give the level from which each absolute series is measured, as far as it is known."""
    source, years = (HISTORICAL, slice(1850, 1900)) if baseline == EARLY else (CONTROL, slice(None))
    levels = {}
    for name in _OPTIONS:
        own = [
            table[name].loc[years].dropna()
            for (experiment, _), (table, absolute) in tables.items()
            if experiment == source and name in table and absolute.get(name, True)
        ]
        if not np.isnan(level := controls[name]):
            levels[name] = level + KELVIN * (name == WARMING and level < KELVIN / 2)
        elif own and len(values := pd.concat(own)):
            levels[name] = float(values.mean())
            notices.append(
                f"{name} is measured from {levels[name]:.3f} {_UNITS[name]}, the mean of {source}"
                f" in {years_in_words(values.index)}. No drift is taken out."
            )
    return levels


def _level(levels: Mapping[str, float], name: str, source: str) -> float:
    if name not in levels:
        raise InputError(
            f"{source}: {name} is absolute, and nothing gives its baseline. Add the control run"
            f" ({CONTROL}); or state its mean, as --option {_OPTIONS[name]}=VALUE; or measure from"
            f" the start of the historical run, with --option baseline={EARLY}."
        )
    return levels[name]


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
