"""Figures of projections and their uncertainty."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.analysis.climate import AR6, projected_warming
from bayes_gcb.analysis.validation import Validation
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.modelling.sample import decimal_years
from bayes_gcb.projection.decomposition import SET_UPS, Decomposition
from bayes_gcb.projection.paths import Projection
from bayes_gcb.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    SKY,
    band,
    dots,
    drawn,
    name_panel,
    panels,
)
from bayes_gcb.report.fit_figures import MOST_SERIES

_SOURCES = {
    "parameters": ("Parameters", BLUE),
    "current_state": ("Current state", SKY),
    "soi": ("SOI forecast", PURPLE),
    "state_noise": ("State noise", GREEN),
    "measurement_noise": ("Measurement noise", ORANGE),
    "scenario": ("Scenario", GREY),
}
_SET_UP_TITLES = ["Deterministic", "+ parameters", "+ state noise", "+ measurement noise"]
_SSP_COLOURS = dict(zip(SSP_TITLES, [SKY, BLUE, ORANGE, RED, GREEN, PURPLE], strict=True))


def _colours(projections: Sequence[Projection]) -> list[str]:
    if all(item.scenario in _SSP_COLOURS for item in projections):
        return [_SSP_COLOURS[item.scenario] for item in projections]
    return [PALETTE[n % len(PALETTE)] for n in range(len(projections))]


@drawn
def forecast(projection: Projection, history: int = 25) -> Figure:
    """Draw each series' last `history` periods, and its forecast as it would be observed."""
    model, summary = projection.fit.model, projection.summary()
    names = list(model.sample.observed)[:MOST_SERIES]
    figure, grid = panels(len(names), height=2.1 if len(names) > 1 else 2.6)
    for axes, name in zip(grid, names, strict=True):
        band(axes, summary[f"observed_{name}"], label="Forecast median, with 90% band")
        dots(axes, model.sample.observed[name].iloc[-history:])
        name_panel(axes, model.family.label(name))
    return figure


@drawn
def scenarios(projections: Sequence[Projection], variables: Sequence[str]) -> Figure:
    """Draw underlying paths under several scenarios, after the recent data."""
    model = projections[0].fit.model
    figure, grid = panels(len(variables))
    for projection, colour in zip(projections, _colours(projections), strict=True):
        summary = projection.summary(variables=variables)
        title = SSP_TITLES.get(projection.scenario, projection.scenario)
        for axes, name in zip(grid, variables, strict=True):
            band(axes, summary[name], colour, title, 0.14)
    for axes, name in zip(grid, variables, strict=True):
        if name in model.sample.observed:
            dots(axes, model.sample.observed[name].iloc[-45:])
        name_panel(axes, model.family.label(name))
    return figure


@drawn
def warming(projections: Sequence[Projection]) -> Figure:
    """Draw surface warming under each scenario, and its 2081-2100 mean beside AR6's."""
    model = projections[0].fit.model
    figure, (left, right) = panels(2, height=3.4, sharey=True, width_ratios=[2.2, 1])
    figure.axes[0].get_gridspec().update(wspace=0.06)
    late = {item.scenario: projected_warming(item) for item in projections}
    order = sorted(late, key=lambda name: late[name]["median"].iloc[-1])
    for projection, colour in zip(projections, _colours(projections), strict=True):
        name = projection.scenario
        summary = projection.summary(variables=["surface_temperature"])["surface_temperature"]
        band(left, summary, colour, SSP_TITLES.get(name, name), 0.14)
        place = order.index(name)
        if "warming_2081_2100" in late[name].index:
            middle, low, high = late[name].loc["warming_2081_2100"].iloc[:3]
            right.vlines(place - 0.16, low, high, colour, linewidth=4, alpha=0.75)
            right.plot(place - 0.16, middle, "_", color=INK, markersize=9)
        if name in AR6:
            middle, low, high = AR6[name]
            right.vlines(place + 0.16, low, high, INK, linewidth=1.2, alpha=0.75)
            right.plot(place + 0.16, middle, "o", color=INK, markersize=3.5, label="IPCC AR6")
    if "surface_temperature" in model.sample.observed:
        dots(left, model.sample.observed["surface_temperature"])
    for axes in (left, right):
        for level in (1.5, 2):
            axes.axhline(level, color=GREY, linewidth=0.6, linestyle="--")
    name_panel(left, ("Underlying surface warming, with 90% bands", "°C above 1850-1900"))
    right.set_title("Mean of 2081-2100")
    right.set_xticks(
        range(len(order)),
        [SSP_TITLES.get(name, name).removeprefix("SSP")[:8] for name in order],
        fontsize=7,
    )
    return figure


@drawn
def fans(
    fit: Fit, decompositions: Mapping[str, Decomposition], scenario: str | None = None
) -> Figure:
    """Draw the four nested set-ups as fans and sample paths, a row for each decomposition."""
    figure, grid = panels(4 * len(decompositions), 4, 2.1, sharey=True)
    for row, (title, result) in enumerate(decompositions.items()):
        table, paths = result.fans(scenario), result.set_ups[scenario or next(iter(result.set_ups))]
        for axes, name, heading in zip(grid[4 * row :], SET_UPS, _SET_UP_TITLES, strict=False):
            few = paths[name][:: max(1, len(paths[name]) // 8)][:8]
            lines = axes.plot(
                decimal_years(table.index), few.T, color=INK, linewidth=0.35, alpha=0.55
            )
            lines[0].set_label("Sample paths")
            band(axes, table[name], label="Median, with 90% band")
            axes.set_title(f"{title}: deterministic" if name == SET_UPS[0] else heading, fontsize=8)
        grid[4 * row].set_ylabel(fit.model.family.label(result.variable)[1])
    return figure


@drawn
def variance_shares(decompositions: Mapping[str, Decomposition]) -> Figure:
    """Draw each source's share of each period's variance, a panel for each decomposition."""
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
    """Draw predictions for known years against the data."""
    model = result.projection.fit.model
    names = list(result.coverage.index)[:MOST_SERIES]
    figure, grid = panels(len(names))
    for axes, name in zip(grid, names, strict=True):
        table = result.table.loc[name]
        band(axes, table, label="Predicted, with 90% band")
        dots(axes, table["observed"])
        name_panel(axes, model.family.label(name))
    return figure
