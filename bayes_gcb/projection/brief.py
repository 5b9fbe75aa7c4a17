"""The main paths in three periods: a table short enough for a terminal or a paper."""

from collections.abc import Collection, Sequence

import pandas as pd

from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.labels import checked_names
from bayes_gcb.timeline import period_labels
from bayes_gcb.words import ranged

_MOST_VARIABLES = 12
_SHORT_FORECAST = 20  # periods
_ROUND_STEPS = (10, 25, 50, 100, 250, 500)


def heading(model: str, scenarios: Sequence[str], interval: float, source: str = "") -> str:
    """Say what a table is of: one scenario, or the first of two minus the second."""
    titles = " minus ".join(SSP_TITLES.get(name, name) for name in scenarios)
    origin = f", from {source}" if source else ""
    return f"{model} under {titles}{origin}: medians and {100 * interval:g}% intervals"


def main_variables(family: Family, names: Collection[str], chosen: Sequence[str] = ()) -> list[str]:
    """Give the user's `chosen` variables; or the family's main ones, or else the first dozen."""
    if chosen:
        return checked_names("variable", chosen, names)
    main = [name for name in family.words.main_outputs if name in names]
    return (main or list(names))[:_MOST_VARIABLES]


def shown_periods(index: pd.Index) -> pd.Index:
    """Pick a short forecast's first, middle and last period; or three a round number apart."""
    if len(index) <= _SHORT_FORECAST:
        return index[[0, (len(index) - 1) // 2, -1]].unique()
    step = max(n for n in _ROUND_STEPS if 2 * n < len(index))
    return index[::-step][:3][::-1]


def three_periods(family: Family, summary: pd.DataFrame, named: bool = False) -> pd.DataFrame:
    """Give each variable of a summary in the `shown_periods`.

    A row has the variable's title and unit, and also its name if `named`.
    """
    periods, rows = shown_periods(summary.index), []
    for name in summary.columns.unique(0):
        title, unit = family.words.label(name)
        decimals = 2 if unit == "°C" else None
        values = [ranged(summary.loc[period, name], decimals=decimals) for period in periods]
        rows.append([name if named else "", f"{title} ({unit})" if unit else title, *values])
    return pd.DataFrame(rows, columns=["variable", "", *period_labels(periods)])


def paper_table(family: Family, summary: pd.DataFrame) -> pd.DataFrame:
    """Give `three_periods` with the variables' titles as its index."""
    table = three_periods(family, summary).drop(columns="variable")
    return table.set_index("").rename_axis("variable")


def units_table(family: Family, names: Collection[str]) -> pd.DataFrame:
    """Give each variable's title and unit, for a workbook."""
    rows = [[name, *family.words.label(name)] for name in names]
    return pd.DataFrame(rows, columns=["variable", "title", "unit"])
