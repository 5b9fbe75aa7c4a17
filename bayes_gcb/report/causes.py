"""What caused the warming: the figure, and its section of the report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.analysis.causes import CAUSE_TITLES, LEFT_OVER, FittedPast
from bayes_gcb.analysis.references import AR6_CAUSES_YEARS
from bayes_gcb.api.fronts import Fit
from bayes_gcb.plotting.drawing import BLUE, GREY, INK, RED, drawn, panels
from bayes_gcb.report.page import Page
from bayes_gcb.words import ranged

_TOTALS = 4  # the first rows, which a gap parts from the species


def _in_order(attribution: pd.DataFrame) -> pd.DataFrame:
    return attribution.loc[[name for name in CAUSE_TITLES if name in attribution.index]]


@drawn
def causes(attribution: pd.DataFrame, narrow: bool = False, *, ax: Any = None) -> Figure:
    """Draw a table of `analysis.attribution`, with the IPCC's figures where it has them.

    Parameters
    ----------
    attribution : DataFrame
    narrow : bool
        Draw at a phone's width.
    ax : Axes, optional
        Your own, to draw on.

    Returns
    -------
    Figure
    """
    table = _in_order(attribution)
    places = np.arange(len(table)) + 0.7 * (np.arange(len(table)) >= _TOTALS)
    height = 0.75 + 0.17 * len(table)
    layout = {"left": 0.32 if narrow else 0.17, "top": 1 - 0.55 / (height + 0.5)}
    figure, (axes,) = panels(1, height=height, width=4.2 if narrow else 8.0, layout=layout, ax=ax)
    colours = np.where(table["median"] > 0, RED, BLUE).astype(object)
    colours[table.index.isin(["trend", "variability", "other"])] = GREY
    axes.barh(places, table["median"], 0.66, color=colours, alpha=0.75)
    axes.hlines(places, table["lower"], table["upper"], INK, linewidth=1, label="90% interval")
    if table["ar6"].notna().any():
        marker = {"markerfacecolor": "white", "markeredgecolor": INK, "markersize": 4.5}
        axes.plot(table["ar6"], places, "D", label="IPCC AR6", **marker)
    axes.set_yticks(places, [CAUSE_TITLES[name] for name in table.index])
    axes.tick_params("y", length=0)
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.invert_yaxis()
    years = "-".join(map(str, dict.fromkeys(attribution.attrs.get("years", ()))))
    axes.set(title=f"Warming in {years}, by its cause", xlabel="°C above 1850-1900")
    return figure


def add_causes(page: Page, fit: Fit, past: FittedPast) -> list[str]:
    """Add the figure and the table, and return the finding."""
    page.section("What caused the warming")
    first, last = fit.model.sample.years
    has_ar6s = first <= AR6_CAUSES_YEARS[0] and last >= AR6_CAUSES_YEARS[1]
    tables = [past.attribution(years) for years in [*[AR6_CAUSES_YEARS] * has_ar6s, None]]
    by_years = {"{}-{}".format(*table.attrs["years"]): table for table in tables}
    findings = [_finding(years, table) for years, table in by_years.items()]
    with page.front("causes", page.leads):
        page.text(findings[0])  # of the figure's years
        caption = "Each draw of the fitted past, less the same draw without one cause."
        narrow = causes(tables[0], narrow=True) if page.leads else None
        page.figure("causes", causes(tables[0]), caption, narrow)
    page.items([*findings[1:], *[LEFT_OVER] * ("other" in tables[0].index)])
    shown = pd.DataFrame(
        {
            name: _in_order(table).apply(ranged, axis=1, decimals=2)
            for name, table in by_years.items()
        }
    )
    shown.insert(1, "AR6, 2010-2019", tables[0]["ar6"].map("{:.2f}".format, "ignore").fillna(""))
    caption = "Warming by its cause, in °C above 1850-1900."
    page.table(
        "attribution", pd.concat(by_years, names=["years"]), caption, shown.rename(CAUSE_TITLES)
    )
    return findings[-1:]


def _finding(years: str, table: pd.DataFrame) -> str:
    human, natural = (ranged(table.loc[name], "°C", decimals=2) for name in ("human", "natural"))
    return f"People caused {human} of warming in {years}, and the sun and volcanoes {natural}."
