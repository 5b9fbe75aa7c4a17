"""Figures of projections and their uncertainty."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.analysis.climate import projected_warming, require_temperature
from bayes_gcb.analysis.validation import Validation
from bayes_gcb.api.fronts import Fit
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import Result
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.plotting.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    band,
    dots,
    drawn,
    name_panel,
    panels,
    scenario_colours,
    variable_panel,
)
from bayes_gcb.projection.decomposition import SET_UPS, Decomposition
from bayes_gcb.projection.paths import Projection
from bayes_gcb.projection.processes import OTHER
from bayes_gcb.report.fit_figures import MOST_SERIES
from bayes_gcb.report.wording import process_title
from bayes_gcb.timeline import decimal_years, period_labels
from bayes_gcb.words import sentence_case

_SOURCES = {
    "parameters": ("Parameters", BLUE),
    "current_state": ("Current state", SKY),
    "soi": ("SOI forecast", PURPLE),
    "state_noise": ("State noise", GREEN),
    "variability": ("Short-lived variability", RED),
    "measurement_noise": ("Measurement noise", ORANGE),
    "scenario": ("Scenario", GREY),
}
_PROCESS_COLOURS = {  # so that a process keeps its colour from model to model
    "feedback": RED,
    "ocean_heat_uptake": BLUE,
    "aerosols": ORANGE,
    "methane": "#44AA99",
    "other_forcing": PURPLE,
    "land_carbon": GREEN,
    "ocean_carbon": SKY,
    "co2_forcing": "#882255",
    "emissions": "#999933",
    "imbalance": "#F0E442",
}
_NOISES = {
    "Current state, state noise": ({"current_state", "state_noise"}, "#8a949e"),
    "El Niño and weather": ({"variability", "soi"}, "#c3cad1"),
    "Measurement": ({"measurement_noise"}, "#e6e9ed"),
    "Scenario": ({"scenario"}, "#d9cdb8"),
}
_SET_UP_TITLES = ["Deterministic", "+ parameters", "+ state noise"]
_WARMING_SINCE = 1950


def _listed(projections: Any) -> list[Projection]:
    items = list(
        projections.values() if isinstance(projections, Mapping) else np.ravel(projections)
    )
    if not items or not all(isinstance(item, Projection) for item in items):
        raise InputError("this figure takes what fit.project gives, or a list of such projections.")
    return items


def _titled(decompositions: Any) -> Mapping[str, Decomposition]:
    if isinstance(decompositions, Decomposition):
        return {sentence_case(decompositions.parameters): decompositions}
    return decompositions


def _colours(projections: Sequence[Projection]) -> list[str]:
    names = [item.scenario for item in projections]
    distinct = [f"{name} ({n})" if name in names[:n] else name for n, name in enumerate(names)]
    return list(scenario_colours(distinct).values())


@drawn
def forecast(projection: Projection, history: int = 25) -> Figure:
    """Draw each series' last `history` periods, and its forecast as it would be observed.

    Parameters
    ----------
    projection : Projection
    history : int

    Returns
    -------
    Figure
    """
    model, summary = projection.fit.model, projection.summary()
    names = list(model.sample.observed)[:MOST_SERIES]
    figure, grid = panels(len(names), height=2.1 if len(names) > 1 else 2.6)
    for axes, name in zip(grid, names, strict=True):
        label, past = "Forecast median, with 90% band", model.sample.observed[name].iloc[-history:]
        variable_panel(
            axes, model.family.words.display(name), summary[f"observed_{name}"], label, past
        )
    return figure


@drawn
def scenarios(projections: Projection | Sequence[Projection], variables: Sequence[str]) -> Figure:
    """Draw underlying paths under one or several scenarios, after the recent data.

    Parameters
    ----------
    projections : Projection, or a sequence of them
    variables : sequence of str
        Names in their `paths`; each gets a panel.

    Returns
    -------
    Figure
    """
    projections, variables = (
        _listed(projections),
        [variables] if isinstance(variables, str) else variables,
    )
    model = projections[0].fit.model
    data = model.family.measurements()
    figure, grid = panels(len(variables))
    for projection, colour in zip(projections, _colours(projections), strict=True):
        summary = projection.summary(variables=variables)
        title = SSP_TITLES.get(projection.scenario, projection.scenario)
        for axes, name in zip(grid, variables, strict=True):
            band(
                axes, model.family.words.display(name).converted(summary[name]), colour, title, 0.14
            )
    for axes, name in zip(grid, variables, strict=True):
        display = model.family.words.display(name)
        if name in data:
            dots(axes, display.converted(data[name].iloc[-45:]))
        name_panel(axes, (display.title, display.unit))
    return figure


@drawn
def warming(
    projections: Projection | Sequence[Projection], narrow: bool = False, *, ax: Any = None
) -> Figure:
    """Draw surface warming under each scenario, and its 2081-2100 mean beside AR6's.

    With `narrow`, draw the paths alone, at a phone's width; or draw them on your own `ax`.

    Parameters
    ----------
    projections : Projection, or a sequence of them
    narrow : bool
        Draw at a phone's width.
    ax : Axes, optional
        Your own, to draw on.

    Returns
    -------
    Figure
    """
    projections = _listed(projections)
    fit = projections[0].fit
    require_temperature(fit.model)
    if narrow or ax is not None:
        figure, grid = panels(1, height=3.2, width=4.2, layout={"top": 0.8}, ax=ax)
    else:
        layout = {"wspace": 0.06, "top": 0.85, "bottom": 0.08, "left": 0.08}
        figure, grid = panels(2, height=3.1, layout=layout, sharey=True, width_ratios=[2.4, 1])
        _late_century(grid[1], projections)
    for projection, colour in zip(projections, _colours(projections), strict=True):
        summary = projection.summary(variables=[SURFACE_TEMPERATURE])[SURFACE_TEMPERATURE]
        band(
            grid[0], summary, colour, SSP_TITLES.get(projection.scenario, projection.scenario), 0.14
        )
    warming_so_far(grid, fit)
    unit = f"°C above {fit.model.family.words.baseline}"
    name_panel(grid[0], ("Underlying surface warming, with 90% bands", unit))
    return figure


def warming_so_far(grid: Sequence[Any], fit: Result) -> None:
    """Draw the fitted and observed past in the first panel, and 1.5 and 2 °C in all."""
    past = fit.states()[SURFACE_TEMPERATURE]
    recent = decimal_years(past.index) >= min(_WARMING_SINCE, fit.model.sample.years[1] - 30)
    band(grid[0], past[recent], GREY)
    if SURFACE_TEMPERATURE in fit.model.sample.observed:
        dots(grid[0], fit.model.sample.observed[SURFACE_TEMPERATURE][recent], "Observed")
    grid[0].locator_params("y", nbins=8)
    for axes in grid:
        for level in (1.5, 2):
            axes.axhline(level, color=GREY, linewidth=0.6, linestyle="--")


def _late_century(axes: Any, projections: Sequence[Projection]) -> None:
    tables = [projected_warming(item) for item in projections]
    rows = [
        (table.loc["warming_2081_2100"], item.scenario, colour)
        for table, item, colour in zip(tables, projections, _colours(projections), strict=True)
        if "warming_2081_2100" in table.index
    ]
    rows.sort(key=lambda entry: entry[0]["median"])
    for place, (row, _, colour) in enumerate(rows):
        axes.vlines(place - 0.16, row["lower"], row["upper"], colour, linewidth=5, alpha=0.75)
        axes.plot(place - 0.16, row["median"], "_", color=INK, markersize=9)
        if pd.notna(row["ar6"]):
            axes.vlines(place + 0.16, row["ar6_lower"], row["ar6_upper"], INK, linewidth=1.2)
            axes.plot(place + 0.16, row["ar6"], "D", color=INK, markersize=3.5, label="IPCC AR6")
    names = [SSP_TITLES.get(name, name).removeprefix("SSP")[:8] for _, name, _ in rows]
    axes.set_xticks(range(len(rows)), names, fontsize=7)
    axes.set(title="Mean of 2081-2100", xlim=(-0.5, max(len(rows), 1) - 0.5))


@drawn
def processes(decomposition: Decomposition, narrow: bool = False) -> Figure:
    """Draw the variance by process and noise, and what knowing each process would bring.

    Parameters
    ----------
    decomposition : Decomposition
        From `analysis.decompose`.
    narrow : bool
        Draw at a phone's width.

    Returns
    -------
    Figure
    """
    if narrow:
        layout = {"hspace": 0.4, "top": 0.76, "bottom": 0.08, "left": 0.26}
        figure, (left, right) = panels(2, 1, height=2.7, width=4.8, layout=layout)
    else:
        layout = {"wspace": 0.45, "top": 0.74, "bottom": 0.13, "left": 0.06}
        figure, (left, right) = panels(2, height=2.9, layout=layout, width_ratios=[1.7, 1])
    sources, learning = decomposition.shares, decomposition.learning.drop(OTHER, errors="ignore")
    named = decomposition.process_shares[learning.index].mul(sources["parameters"], axis=0)
    spare = itertools.cycle(c for name, c in _PROCESS_COLOURS.items() if name not in learning.index)
    colours = [_PROCESS_COLOURS.get(name) or next(spare) for name in learning.index]
    titles = [process_title(name) for name in learning.index]
    layers = {
        title: (named[name], colour)
        for title, name, colour in zip(titles, named, colours, strict=True)
    }
    layers["Other parameters, unexplained"] = sources["parameters"] - named.sum(axis=1), "#3d4650"
    for title, (members, colour) in _NOISES.items():
        if members & set(sources):
            layers[title] = sources.filter(sorted(members)).sum(axis=1), colour
    shares, shades = zip(*layers.values(), strict=True)
    left.stackplot(
        decimal_years(sources.index), 100 * np.array(shares), labels=layers, colors=shades
    )
    left.set(title="Share of the variance", ylabel="%", ylim=(0, 100))
    left.margins(x=0)
    display = decomposition.display
    widths = display.factor * learning
    right.barh(titles, widths["width_if_known"], color=colours)
    right.axvline(widths["width"].iloc[0], color=INK, linewidth=1, linestyle="--")
    right.invert_yaxis()
    end, unit = period_labels(sources.index)[-1], display.unit.partition(",")[0]
    right.set(
        title=f"90% interval in {end}, if known",
        xlabel=f"Width{f', {unit}' if unit else ''} (dashed: now)",
    )
    return figure


@drawn
def fans(
    fit: Fit, decompositions: Mapping[str, Decomposition], scenario: str | None = None
) -> Figure:
    """Draw the four nested set-ups as fans and sample paths, a row for each decomposition.

    Parameters
    ----------
    fit : Fit
    decompositions : mapping
        Results of `analysis.decompose`, by title.
    scenario : optional
        Which of their scenarios to draw; by default the first.

    Returns
    -------
    Figure
    """
    decompositions = _titled(decompositions)
    figure, grid = panels(4 * len(decompositions), 4, 2.1, sharey=True)
    for row, (title, result) in enumerate(decompositions.items()):
        display = fit.model.family.words.display(result.variable)
        table = display.converted(result.fans(scenario))
        paths = result.set_ups[scenario or next(iter(result.set_ups))]
        last = "weather, measurement" if "variability" in result.variance else "measurement noise"
        headings = [*_SET_UP_TITLES, f"+ {last}"]
        for axes, name, heading in zip(grid[4 * row :], SET_UPS, headings, strict=False):
            few = display.converted(paths[name][:: max(1, len(paths[name]) // 8)][:8])
            lines = axes.plot(
                decimal_years(table.index), few.T, color=INK, linewidth=0.35, alpha=0.55
            )
            lines[0].set_label("Sample paths")
            band(axes, table[name], label="Median, with 90% band")
            axes.set_title(f"{title}: deterministic" if name == SET_UPS[0] else heading, fontsize=8)
        grid[4 * row].set_ylabel(display.unit)
    return figure


@drawn
def variance_shares(decompositions: Mapping[str, Decomposition]) -> Figure:
    """Draw each source's share of each period's variance, a panel for each decomposition.

    Parameters
    ----------
    decompositions : mapping
        Results of `analysis.decompose`, by title.

    Returns
    -------
    Figure
    """
    decompositions = _titled(decompositions)
    figure, grid = panels(len(decompositions), height=2.3)
    for axes, (title, result) in zip(grid, decompositions.items(), strict=True):
        shares: pd.DataFrame = 100 * result.shares
        labels, colours = zip(*(_SOURCES[name] for name in shares), strict=True)
        time = decimal_years(shares.index)
        axes.stackplot(time, shares.to_numpy().T, labels=labels, colors=colours, alpha=0.85)
        axes.set(title=title, ylabel="% of variance", ylim=(0, 100))
        axes.margins(x=0)
    return figure


@drawn
def validation(result: Validation) -> Figure:
    """Draw predictions for known years against the data.

    Parameters
    ----------
    result : Validation
        From `analysis.validate` or `analysis.hindcast`.

    Returns
    -------
    Figure
    """
    model = result.projection.fit.model
    names = list(result.coverage.index)[:MOST_SERIES]
    figure, grid = panels(len(names))
    for axes, name in zip(grid, names, strict=True):
        table, label = result.table.loc[name], "Predicted, with 90% band"
        variable_panel(axes, model.family.words.display(name), table, label, table["observed"])
    return figure
