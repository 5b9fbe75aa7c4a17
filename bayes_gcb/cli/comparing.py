"""``project --against``: what one scenario changes against another, in a screenful."""

from argparse import Namespace
from typing import Any

import pandas as pd

from bayes_gcb.analysis.climate import has_temperature
from bayes_gcb.analysis.differences import CHANCES, differences_between, paired, peak_difference
from bayes_gcb.api.fronts import Fit
from bayes_gcb.cli.printing import print_json, print_table, tell, tell_about
from bayes_gcb.errors import InputError
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.future import Future
from bayes_gcb.notices import Notice, kind_of, notes_among
from bayes_gcb.projection.brief import (
    heading,
    main_variables,
    paper_table,
    shown_periods,
    three_periods,
    units_table,
)
from bayes_gcb.table_files import is_latex, write_tables
from bayes_gcb.table_text import to_csv
from bayes_gcb.timeline import period_labels
from bayes_gcb.words import chance, listed, ranged


def print_difference(
    fit: Fit, scenario: Scenario, against: Scenario, options: dict[str, Any], arguments: Namespace
) -> None:
    """Print or save the difference in each path, and in the peak and its chances."""
    family, interval = fit.model.family, arguments.interval
    pair = paired(fit, scenario, against, options)
    notices = _notices_of_both(*(item.future for item in pair))
    names = [name for name in pair[0].variables if name in pair[1].variables]
    shown = names if arguments.all else main_variables(family, names, arguments.variables)
    if not (arguments.json or arguments.out or arguments.format):
        names = shown
    ours, theirs = (item.future for item in pair)
    with_chances = differences_between(pair, names, interval)
    tables = {name: table.drop(columns=CHANCES) for name, table in with_chances.items()}
    summary, warnings = pd.concat(tables, axis=1), tables[names[0]].attrs["warnings"]
    notices += tables[names[0]].attrs["notices"]
    peaks = None
    if has_temperature(fit.model):
        levels = arguments.threshold or (1.5, 2.0)
        peaks = peak_difference(fit, ours, theirs, levels, interval, **options)
    elif arguments.threshold:
        raise InputError("--threshold is of warming, and needs a surface temperature.")
    tell_about(fit, notices, warnings)
    saved = summary if fit.converged else summary.assign(note="not converged")
    title = heading(fit.model.card.name, [scenario.name, against.name], interval)
    answers = [] if peaks is None else _peak_lines(peaks, period_labels(summary.index)[-1])
    lead = family.headline if family.headline in shown else shown[0]
    answers += [_largest(family, lead, tables[lead]), *_how_sure(with_chances[lead])]
    if arguments.out:
        notes = [*warnings, *notes_among(notices)]
        if is_latex(arguments.out):
            sheets = {title: paper_table(family, summary[shown])}
            sheets["notes"] = pd.DataFrame({"note": [*answers, *notes]})
        else:
            sheets = {"data": saved, **({} if peaks is None else {"peak": peaks})}
            sheets["notes"] = pd.DataFrame({"note": [title, *answers, *notes]})
            sheets["units"] = units_table(family, names)
        write_tables(arguments.out, sheets)
        tell(f"Saved {arguments.out}")
    if arguments.json:
        result = {"scenario": scenario.name, "against": against.name, "interval": interval}
        result |= {"differences": tables, "peak": peaks, "notices": notices, "warnings": warnings}
        print_json(result)
    elif arguments.format and not arguments.out:
        print(to_csv(saved), end="")
    else:
        print(title)
        for message in notes_among(warnings):
            print(f"Warning: {message}")
        print("", *answers, "", sep="\n")
        print_table(three_periods(family, summary[shown], arguments.all))


def _notices_of_both(ours: Future, theirs: Future) -> list[str]:
    """Give each notice once, with the name of the scenario that it is of."""
    notices: dict[str, None] = {}
    for one, other in [(ours, theirs), (theirs, ours)]:
        for text in one.notices:
            whose = "Both" if text in other.notices else one.name
            notices[Notice(f"{whose}: {text}", kind_of(text))] = None
    return list(notices)


def _how_sure(table: pd.DataFrame) -> list[str]:
    """Give the chance that the difference has the sign of its last mean."""
    side = "lower" if table["mean"].iloc[-1] < 0 else "higher"
    shown = table.loc[shown_periods(table.index), CHANCES]
    shares = shown.loc[shown.any(axis=1), f"probability_{side}"]  # where the two differ at all
    dated = zip(shares, period_labels(shares.index), strict=True)
    chances = listed(f"{chance(share)} in {period}" for share, period in dated)
    return [f"The chance that it is {side} is {chances}."] if chances else []


def _largest(family: Family, variable: str, table: pd.DataFrame) -> str:
    """Point out the largest difference, which a short event puts between the table's years."""
    at = int(table["median"].abs().to_numpy().argmax())
    title, unit = family.words.label(variable)
    change = ranged(table.iloc[at], unit, decimals=2 if unit == "°C" else None)
    return f"{title} differs most in {period_labels(table.index)[at]}, by {change}."


def _peak_lines(peaks: pd.DataFrame, end: object) -> list[str]:
    peak = peaks.loc["peak_warming"]
    before, after = f"{peak['against']:.2f}", f"{peak['scenario']:.2f}"
    ends = f"and so stays near {after} °C" if before == after else f"from {before} to {after} °C"
    lines = [f"Up to {end}, peak warming changes by {ranged(peak, '°C', decimals=2)}, {ends}."]
    for name, row in peaks.iloc[1:].iterrows():
        before, after = chance(row["against"]), chance(row["scenario"])
        change = f"{'rises' if row['median'] > 0 else 'falls'} from {before} to {after}"
        change = f"stays at {after}" if before == after else change
        lines.append(f"The chance of passing {name.removeprefix('probability_')} °C {change}.")
    return lines
