"""Paths with their intervals and the data, a panel each."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.errors import InputError
from bayes_gcb.modelling.labels import Words, checked_names
from bayes_gcb.plotting.drawing import PALETTE, RED, drawn, panels, variable_panel


class PathPlot(NamedTuple):
    """`table` has columns (variable, statistic), and `data` a column for some of the variables."""

    words: Words
    table: pd.DataFrame
    data: dict[str, pd.Series]
    label: str
    converged: bool

    def draw(self, axes: Any = None) -> Figure:
        """Draw on a new figure, or one variable on the user's `axes`."""
        names = list(self.table.columns.unique(0))
        if axes is not None and len(names) > 1:
            raise InputError(f"ax= takes one variable; name one of {', '.join(names)}.")
        return _figure(self, names, ax=axes)

    def panel(self, axes: Any, name: str) -> None:
        """Draw one variable."""
        display, earlier = self.words.display(name), len(axes.collections)
        data = None if "Data" in axes.get_legend_handles_labels()[1] else self.data.get(name)
        colour = PALETTE[earlier % len(PALETTE)]
        variable_panel(axes, display, self.table[name], self.label, data, colour)
        if not self.converged:
            axes.set_title("Not converged", loc="right", color=RED)


def chosen_variables(
    given: str | Sequence[str] | None, known: Collection[str], words: Words
) -> list[str]:
    """Check the names that a user gave; by default give the family's main ones."""
    if not given:
        underlying = [name for name in known if not name.startswith("observed_")]
        return [name for name in words.main_outputs if name in known] or underlying[:8]
    return checked_names("variable", given, known)


@drawn
def _figure(plot: PathPlot, names: list[str], ax: Any) -> Figure:
    columns, height = (2, 2.1) if len(names) <= 8 else (3, 1.7)
    figure, grid = (
        panels(len(names), columns, height) if names[1:] else panels(1, 1, 2.8, 5.5, ax=ax)
    )
    for axes, name in zip(grid, names, strict=True):
        plot.panel(axes, name)
    return figure
