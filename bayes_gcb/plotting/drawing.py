"""The figures' shared style and layout."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, cast

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.inputs.scenarios import SSP_TITLES, ssp_key
from bayes_gcb.modelling.labels import Display
from bayes_gcb.timeline import decimal_years

# From Okabe and Ito's palette, which readers with any colour vision can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#222222", "#8a949e"
PALETTE = [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, INK]
_SSP_COLOURS = dict(
    zip(SSP_TITLES, [SKY, BLUE, ORANGE, RED, GREEN, GREY, INK, PURPLE], strict=True)
)
# From Paul Tol's muted scheme, so that no scenario of a user's looks like an SSP.
_OWN_COLOURS = ["#332288", "#882255", "#44AA99", "#999933", "#AA4499", "#8C510A"]
_STYLE = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a set position spares Matplotlib a slow search for one
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": matplotlib.cycler(color=PALETTE),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "svg.fonttype": "none",  # as text, which is lighter than outlines and can be searched
    "svg.hashsalt": "bayes_gcb",
    "text.parse_math": False,  # a $ in a user's name is a dollar
}
_DATA = "Data"  # which comes last in a legend that grows
_Arguments = ParamSpec("_Arguments")


def scenario_colours(names: Iterable[str]) -> dict[str, str]:
    """Give each SSP the colour that it has everywhere, and other scenarios theirs in turn."""
    spare = itertools.cycle(_OWN_COLOURS)
    return {name: _SSP_COLOURS.get(ssp_key(name) or "") or next(spare) for name in names}


def styled() -> Any:
    """Apply the style for a block, leaving the user's own settings as they were."""
    return matplotlib.rc_context(_STYLE)


def drawn(function: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Make a figure in the style, and gather its panels' labels in one legend on top."""

    @functools.wraps(function)
    def draw(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        with styled():
            figure = function(*args, **kwargs)
            entries: dict[str, Any] = {}
            for axes in figure.axes:
                handles, labels = axes.get_legend_handles_labels()
                entries |= dict(zip(labels, handles, strict=True))
            if kwargs.get("ax") is not None:  # the figure is the user's
                handles, labels = (axes := cast(Any, kwargs["ax"])).get_legend_handles_labels()
                if own := sorted(zip(handles, labels, strict=True), key=lambda x: x[1] == _DATA):
                    axes.legend(*zip(*own, strict=True))
            elif entries:
                fits = sum(len(label) + 7 for label in entries) < 15 * figure.get_figwidth()
                on_a_phone = 3 if max(map(len, entries)) <= 12 else 2
                columns = len(entries) if fits else 4 if figure.get_figwidth() > 5 else on_a_phone
                figure.legend(
                    entries.values(), entries, loc="upper center", ncols=columns, borderaxespad=0.1
                )
            return figure

    return draw


def panels(
    count: int,
    columns: int = 2,
    height: float = 2.1,
    width: float = 8.0,
    layout: Mapping[str, float] | None = None,
    ax: Any = None,
    **sharing: Any,
) -> tuple[Figure, list[Any]]:
    """Lay out panels at full text width, or take the user's `ax` for the only one.

    Fixed margins draw much faster than fitted ones.
    """
    if ax is not None:
        return ax.figure.figure, [ax]  # the root, also of a subfigure
    columns = min(columns, count)
    rows = -(-count // columns)
    total = rows * height + 0.5
    figure = Figure(figsize=(width, total))
    inner = (width - 0.85 - 0.7 * (columns - 1)) / columns if columns < 4 else 1.45
    spacing = {"wspace": (0.7 if columns < 4 else 0.3) / inner, "hspace": 0.68 / (height - 0.68)}
    margins = {
        "left": (0.7 if columns < 4 else 0.55) / width,
        "right": 1 - 0.15 / width,
        "top": 1 - 0.68 / total,
        "bottom": 0.44 / total,
    }
    grid = list(
        figure.subplots(
            rows,
            columns,
            squeeze=False,
            gridspec_kw={**spacing, **margins, **(layout or {})},
            **sharing,
        ).ravel()
    )
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.locator_params(nbins=6 if columns < 3 else 4, steps=[1, 2, 5, 10])
    return figure, grid[:count]


def _centre(table: pd.DataFrame) -> str:
    return "median" if "median" in table else "mean"


def band(
    axes: Any,
    table: pd.DataFrame,
    colour: str = BLUE,
    label: str | None = None,
    alpha: float = 0.22,
) -> None:
    """Draw a table's median or mean, and its interval."""
    time = decimal_years(table.index)
    axes.fill_between(time, table["lower"], table["upper"], color=colour, alpha=alpha, linewidth=0)
    axes.plot(time, table[_centre(table)], color=colour, label=label)


def dots(axes: Any, values: pd.Series, label: str | None = _DATA) -> None:
    """Draw observations, if there are any."""
    if values.isna().all():
        return
    size = 2.6 if len(values) < 200 else 1.5
    time = decimal_years(values.index)
    axes.plot(time, values, "o", color=INK, markersize=size, markeredgewidth=0, label=label)


def name_panel(axes: Any, label: tuple[str, str]) -> None:
    """Give a panel its title and unit."""
    axes.set(title=label[0], ylabel=label[1])


def variable_panel(
    axes: Any,
    display: Display,
    table: pd.DataFrame,
    label: str,
    data: pd.Series | None,
    colour: str = BLUE,
) -> None:
    """Draw a variable's band and any data, in the unit that people read it in."""
    band(axes, display.converted(table[["lower", "upper", _centre(table)]]), colour, label)
    if data is not None:
        dots(axes, display.converted(data))
    name_panel(axes, (display.title, display.unit))


def histogram(axes: Any, draws: Any, edges: Any, colour: str, label: str) -> None:
    """Draw a density from draws, of which the share outside the edges is not redistributed."""
    heights = np.histogram(draws, edges)[0] / len(draws) / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=colour, alpha=0.45, label=label)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
