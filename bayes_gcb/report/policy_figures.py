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
from bayes_gcb.report.drawing import INK, PALETTE, band, drawn, name_panel, panels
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


@drawn
def differences(tables: Mapping[str, pd.DataFrame], unit: str = "°C") -> Figure:
    """Draw tables of `analysis.difference`, each under its name."""
    figure, (axes,) = panels(1, height=2.8)
    for n, (name, table) in enumerate(tables.items()):
        band(axes, table, PALETTE[n % len(PALETTE)], name)
    axes.axhline(0, color=INK, linewidth=0.6)
    name_panel(axes, ("The difference, with 90% bands", unit))
    return figure


@drawn
def assessed_warming(fit: Fit, result: Assessment, narrow: bool = False) -> Figure:
    """Draw each scenario's forced warming by its name; or if they are many, by its category."""
    size: dict[str, Any] = {"height": 3.4, "width": 4.2} if narrow else {"height": 3.2}
    figure, (axes,) = panels(1, layout={"top": 0.76 if narrow else 0.82}, **size)
    fans = result.fans()
    if len(fans) <= MOST_BY_NAME:
        for n, (name, fan) in enumerate(fans.items()):
            short = textwrap.shorten(name, 99)[: 16 if narrow else 26]
            band(axes, fan, PALETTE[n], f"{n + 1}. {short}{'…' * (short != name)}", 0.14)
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
