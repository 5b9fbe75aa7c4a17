"""Figures of a user's scenarios, and of the differences between them."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bayes_gcb.analysis.assessment import Assessment
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.plotting.drawing import INK, band, drawn, name_panel, panels, scenario_colours
from bayes_gcb.report.projection_figures import warming_so_far

MOST_BY_NAME = 6
_CATEGORY_COLOURS = dict(
    zip(
        (f"C{n}" for n in range(1, 9)),
        ["#313695", "#4575b4", "#56B4E9", "#009E73", "#c9b200", "#E69F00", "#D55E00", "#882255"],
        strict=True,
    )
)
_WARMING = "°C above 1850-1900"


def colours_of(result: Assessment) -> dict[str, str]:
    """Give each scenario its colour: its own, or if they are many its category's."""
    if len(result.warming) <= MOST_BY_NAME:
        return scenario_colours(result.warming)
    return {name: _CATEGORY_COLOURS[result.table.loc[name, "category"]] for name in result.warming}


def _label(name: str, narrow: bool) -> str:
    title = SSP_TITLES.get(name, name)
    short = textwrap.shorten(title, 99)[: 22 if narrow else 30]
    return short + "…" * (short != title)


@drawn
def differences(
    tables: Mapping[str, pd.DataFrame],
    unit: str = "°C",
    *,
    colours: Mapping[str, str] | None = None,
    narrow: bool = False,
    ax: Any = None,
) -> Figure:
    """Draw tables of `analysis.difference`, each under its name.

    `unit` labels the axis, `colours` are by name, and `narrow` draws at a phone's width.

    Parameters
    ----------
    tables : mapping of DataFrame
    unit : str
    colours : mapping, optional
    narrow : bool
        Draw at a phone's width.
    ax : Axes, optional
        Your own, to draw on.

    Returns
    -------
    Figure
    """
    tables = {"Median": tables} if isinstance(tables, pd.DataFrame) else tables
    layout = {"top": 0.78, "left": 0.19} if narrow else {}
    figure, (axes,) = panels(1, height=2.8, width=4.2 if narrow else 8.0, layout=layout, ax=ax)
    colours, labels = colours or scenario_colours(tables), [_label(x, narrow) for x in tables]
    for (name, table), label in zip(tables.items(), labels, strict=True):
        band(axes, table, colours[name], label if labels.count(label) == 1 else name)
    axes.axhline(0, color=INK, linewidth=0.6)
    name_panel(axes, ("Scenario minus baseline, with 90% bands", unit))
    return figure


@drawn
def assessed_warming(fit: Fit, result: Assessment, narrow: bool = False) -> Figure:
    """Draw each scenario's forced warming by its name; or if they are many, by its category."""
    size: dict[str, Any] = {"height": 3.4, "width": 4.2} if narrow else {"height": 3.2}
    figure, (axes,) = panels(1, layout={"top": 0.76 if narrow else 0.82}, **size)
    fans, colours = result.fans(), colours_of(result)
    if len(fans) <= MOST_BY_NAME:
        for n, (name, fan) in enumerate(fans.items()):
            band(axes, fan, colours[name], f"{n + 1}. {_label(name, narrow)}", 0.14)
        name_panel(axes, ("Forced warming, with 90% bands", _WARMING))
    else:
        categories = result.table.loc[list(fans), "category"]
        for category, names in sorted(categories.groupby(categories).groups.items()):
            medians = pd.DataFrame({name: fans[name]["median"] for name in names})
            colour, years = _CATEGORY_COLOURS[category], medians.index.to_numpy(float)
            # A database has a thousand, and some dozens of each category show its spread.
            some = medians.iloc[:, :: -(-len(names) // 40)].to_numpy().T
            lines = [np.column_stack([years, path]) for path in some]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, alpha=0.6))
            label = f"{category} ({len(names)})"
            axes.plot(years, medians.median(axis=1), color=colour, linewidth=2, label=label)
        name_panel(axes, ("Each scenario's median, and its category's", _WARMING))
    warming_so_far([axes], fit)
    return figure
