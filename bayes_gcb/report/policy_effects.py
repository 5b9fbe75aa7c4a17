"""The opening of a report on what each scenario changes against another."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.modelling.future import Future
from bayes_gcb.notices import Kind, kind_of
from bayes_gcb.report.headlines import Card
from bayes_gcb.report.page import Page
from bayes_gcb.report.policy_figures import MOST_BY_NAME, differences
from bayes_gcb.words import chance, ranged

_THRESHOLDS = (1.5, 2.0, 3.0)
_YEARS = (2050, 2100)


def add_effects(
    page: Page,
    fit: Fit,
    futures: Mapping[str, Future],
    against: Future,
    colours: Mapping[str, str],
    **options: Any,
) -> None:
    """Open the page with each scenario's paired difference: by year, in its peak and chances."""
    title = SSP_TITLES.get(against.name, against.name)
    by_year = {x: analysis.difference(fit, item, against, **options) for x, item in futures.items()}
    peaks = {
        name: analysis.peak_difference(fit, item, against, _THRESHOLDS, **options)
        for name, item in futures.items()
    }
    drawn = list(by_year)[:: -(-len(by_year) // MOST_BY_NAME)]
    with page.front("effects"):
        page.text(_finding(peaks, title))
        if len(futures) == 1:
            stated = futures[drawn[0]].notices
            page.items(x for x in stated if kind_of(x) in (Kind.BASE, Kind.CHANGED))
            page.headlines(_cards(by_year[drawn[0]], peaks[drawn[0]], title))
        some = "" if len(drawn) == len(by_year) else f", for {len(drawn)} evenly ranked scenarios"
        caption = (
            f"Warming under each scenario less that under {title}{some}. Both runs share their"
            " draws and shocks, so the difference is known far better than either."
        )
        tables = {name: by_year[name] for name in drawn}
        wide, narrow = (differences(tables, colours=colours, narrow=x) for x in (False, True))
        page.figure("own-effects", wide, caption, narrow)
        table = pd.concat(peaks, names=["name"])
        changes = {name: _changes(by_year[name], peaks[name]) for name in futures}
        caption = f"The change from {title} in warming, and in its peak by 2100, in °C."
        page.table("own-effects", table, caption, _by_scenario(changes))
        chances = {
            name: {f"Over {x:g} °C": " → ".join(_chances(peak, x)) for x in _THRESHOLDS}
            for name, peak in peaks.items()
        }
        caption = f"The chance of passing each level by 2100: under {title}, then the scenario."
        page.table(
            "own-chances", table.drop("peak_warming", level=1), caption, _by_scenario(chances)
        )
        page.data("own-effects-by-year", pd.concat(by_year, names=["scenario"]), "By year")
        page.items(dict.fromkeys(x for table in by_year.values() for x in table.attrs["notices"]))


def _finding(peaks: Mapping[str, pd.DataFrame], title: str) -> str:
    changes = {name: table.loc["peak_warming"] for name, table in peaks.items()}
    names = sorted(changes, key=lambda name: changes[name]["median"])

    def effect(name: str) -> str:
        change = ranged(changes[name], "°C", decimals=2)
        return f"“{SSP_TITLES.get(name, name)}” changes peak warming up to 2100 by {change}"

    if len(names) == 1:
        return f"Against {title}, {effect(names[0])}."
    rest = f" The other {len(names) - 2} lie between." if len(names) > 3 else ""
    return f"Against {title}, {effect(names[0])}, and {effect(names[-1])}.{rest}"


def _chances(peak: pd.DataFrame, level: float) -> tuple[str, str]:
    row = peak.loc[f"probability_{level:g}"]
    return chance(row["against"]), chance(row["scenario"])


def _changes(by_year: pd.DataFrame, peak: pd.DataFrame) -> dict[str, str]:
    row = {f"In {x}": ranged(by_year.loc[x], decimals=2) for x in _YEARS if x in by_year.index}
    return row | {"Peak": ranged(peak.loc["peak_warming"], decimals=2)}


def _by_scenario(rows: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, "index").rename(SSP_TITLES).rename_axis("scenario")


def _cards(by_year: pd.DataFrame, peak: pd.DataFrame, title: str) -> list[Card]:
    def degrees(heading: str, row: pd.Series, reference: str = "") -> Card:
        value, _, interval = ranged(row, "°C", decimals=2).partition(" (")
        return heading, value, f"({interval}" if interval else "", reference

    top = peak.loc["peak_warming"]
    level = max(_THRESHOLDS, key=lambda x: abs(peak.loc[f"probability_{x:g}", "median"]))
    before, after = _chances(peak, level)
    year = next(x for x in _YEARS if x in by_year.index)
    return [
        degrees(f"Change in warming in {year}", by_year.loc[year], f"Against {title}"),
        degrees(
            "Change in peak warming", top, f"From {top['against']:.2f} to {top['scenario']:.2f} °C"
        ),
        (f"Chance of passing {level:g} °C", after, "by 2100", f"Under {title}: {before}"),
    ]
