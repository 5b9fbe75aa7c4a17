"""A projection in the terminal: the answer first, in a screenful."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bayes_gcb.cli.printing import print_table, print_tables, tell
from bayes_gcb.notices import notes_among
from bayes_gcb.projection.brief import heading, three_periods
from bayes_gcb.projection.paths import Projection
from bayes_gcb.timeline import calendar_years, period_labels
from bayes_gcb.words import chance, crossing, quantity_title, ranged

_SOURCES = {
    "posterior": "the posterior",
    "normal": "the normal approximation",
    "plug-in": "the estimates alone",
}


def print_projection(
    projection: Projection,
    quoted: Mapping[str, pd.DataFrame],
    interval: float,
    shown: Sequence[str],
    everything: bool,
) -> None:
    """Print the warming that people quote, the `shown` paths and the chances; or `everything`."""
    model = projection.fit.model
    print(
        heading(model.card.name, [projection.scenario], interval, _SOURCES[projection.parameters])
    )
    for message in notes_among(projection.warnings):  # a scenario's are on standard error
        print(f"Warning: {message}")
    if "warming" in quoted:
        print("", *_answers(quoted), sep="\n")
    names = list(projection.paths) if everything else shown
    summary = projection.summary(interval, names)
    print()
    print_table(three_periods(model.family, summary, everything))
    if everything:
        print_tables(quoted)
    elif "thresholds" in quoted:
        print()
        print_table(_chances(quoted, projection.index))
    tell("Add --all for every variable and table; for every year, --format csv, --json or --out.")


def _answers(quoted: Mapping[str, pd.DataFrame]) -> list[str]:
    warming, lines = quoted["warming"], []
    periods = warming.filter(regex=r"^warming_\d", axis=0).sort_index(ascending=False)
    for name, row in pd.concat([periods.head(1), warming.loc[["peak_warming"]]]).iterrows():
        line = f"{quantity_title(name)}: {ranged(row, '°C', decimals=2)}"
        if pd.notna(row["ar6"]):
            line += "; the IPCC's AR6 has {ar6:g} ({ar6_lower:g} to {ar6_upper:g})".format(**row)
        lines.append(line)
    return lines


def _chances(quoted: Mapping[str, pd.DataFrame], index: pd.Index) -> pd.DataFrame:
    """Give the chance and year of passing each threshold, and of being back under it."""
    table = quoted["thresholds"].apply(crossing, axis=1, end=calendar_years(index)[-1])
    table = table.unstack("threshold", sort=False)
    if "overshoot" in quoted:
        back, year = quoted["overshoot"]["probability_back"], min(calendar_years(index)[-1], 2100)
        words = back.map(lambda share: "none has passed" if pd.isna(share) else chance(share))
        table.loc[f"of those past by {year}, back under then"] = words
    end = period_labels(index[-1:])[0]
    return table.rename(columns="{:g} °C".format).rename_axis(f"Passing by {end}, and when")
