"""Figures of a fit: states, posteriors, chains and residuals."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bayes_gcb.analysis.comparison import Comparison
from bayes_gcb.analysis.residuals import residual_correlations, standardised_residuals
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inference.groups import unpack
from bayes_gcb.plotting.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    drawn,
    histogram,
    panels,
)
from bayes_gcb.plotting.paths import PathPlot
from bayes_gcb.report.wording import largest_shifts
from bayes_gcb.timeline import decimal_years

MOST_SERIES = 8
RECENT_PERIODS = 360


def _shown_parameters(fit: Fit) -> list[str]:
    names = [*fit.model.free, *fit.model.likelihood.coefficients]
    return [name for name in fit.estimates if name in names][:72]


def _name_parameter(axes: Any, fit: Fit, name: str) -> None:
    item = fit.model.describe(name)
    axes.set_title(textwrap.fill(fit.model.title(name), 28), fontsize=7.5, pad=2, linespacing=1)
    axes.set_xlabel(
        item.symbol + (f" ({item.unit})" if item.unit else ""), fontsize=7.5, labelpad=0
    )


def states(fit: Fit) -> Figure:
    """Draw each underlying path with its 90% band, and the data.

    Parameters
    ----------
    fit : Fit

    Returns
    -------
    Figure
    """
    family, table = fit.model.family, fit.states().iloc[-RECENT_PERIODS:]
    names = table.columns.unique(0)
    if "concentration" in names and "ppm" in family.words.display("concentration").unit:
        names = names.drop("co2_ppm", errors="ignore")  # it would repeat that panel
    data = {name: values.iloc[-RECENT_PERIODS:] for name, values in family.measurements().items()}
    label = "Underlying path, with 90% band"
    return PathPlot(family.words, table[names], data, label, fit.converged).draw()


@drawn
def posterior_against_mle(comparison: Comparison, names: Sequence[str] | None = None) -> Figure:
    """Draw each posterior with the MLE's normal approximation, the MAP and the published value.

    Parameters
    ----------
    comparison : Comparison
        From `analysis.compare`.
    names : sequence of str, optional
        The parameters to draw; by default the first 72.

    Returns
    -------
    Figure
    """
    fit, method = comparison.posterior, "MLE" if comparison.mle else "MAP"
    draws, names = fit.draws(), names or _shown_parameters(fit)
    figure, grid = panels(len(names), 4, 1.5, layout={"hspace": 0.95})
    for axes, name in zip(grid, names, strict=True):
        row, (low, high) = comparison.table.loc[name], np.quantile(draws[name], [0.001, 0.999])
        histogram(axes, draws[name], np.linspace(low, high, 36), BLUE, "Posterior")
        tallest, reach = axes.get_ylim()[1], high - low
        points = np.linspace(low - 0.2 * reach, high + 0.2 * reach, 150)
        centre, sd = row[["mle", "mle_se"] if comparison.mle else ["map", "map_se"]]
        if not points[0] < centre < points[-1]:
            corner = {"transform": axes.transAxes, "ha": "right", "fontsize": 7}
            axes.text(1, 0.88, f"{method} {centre:.3g}", color=RED, **corner)
        elif sd > 0:
            density = np.exp(-0.5 * ((points - centre) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
            axes.plot(points, density, color=RED, label=f"{method} ± s.e., as a normal")
            axes.set_ylim(0, min(2.5 * tallest, max(tallest, 1.05 * density.max())))
        else:
            axes.axvline(centre, color=RED, linestyle=":", label=f"{method} without s.e.")
        axes.axvline(row["map"], color=INK, linewidth=0.8, label="MAP")
        if np.isfinite(row["published"]):
            axes.plot(row["published"], 0, "^", color=ORANGE, markersize=8, label="Published")
        axes.set_xlim(points[0], points[-1])
        _name_parameter(axes, fit, name)
    return figure


@drawn
def shifts(
    comparison: Comparison, most: int = 6, narrow: bool = False, *, ax: Any = None
) -> Figure:
    """Draw the parameters that move most from MLE to MAP, or without an MLE from MAP to mean.

    Parameters
    ----------
    comparison : Comparison
        From `analysis.compare`.
    most : int
        How many parameters to draw.
    narrow : bool
        Draw at a phone's width.
    ax : Axes, optional
        Your own, to draw on.

    Returns
    -------
    Figure
    """
    moved = largest_shifts(comparison).head(most)
    titles = [comparison.map.model.title(name) for name in moved.index]
    titles = [textwrap.fill(title, 24 if narrow else 46) for title in titles]
    width, row_height = (4.2, 0.3) if narrow else (8.0, 0.26 if "\n" in "".join(titles) else 0.17)
    layout = {"left": 0.38 if narrow else 0.32, "top": 0.97}
    figure, (axes,) = panels(1, height=0.1 + row_height * most, width=width, layout=layout, ax=ax)
    axes.axvspan(-1, 1, color=GREY, alpha=0.18, linewidth=0)
    # One absurd maximum must not hide the rest, so a far longer bar is cut, and says its length.
    reach = max(3.0, 3 * moved.abs().median())
    axes.barh(range(len(moved)), moved.clip(-reach, reach), 0.75, color=BLUE)
    for place, shift in enumerate(moved):
        if abs(shift) > reach:
            text, side = (f"{shift:.0f} ▸", "right") if shift > 0 else (f"◂ {shift:.0f}", "left")
            end = 0.98 * np.copysign(reach, shift)
            axes.text(
                end, place, text.replace("-", "−"), color="white", ha=side, va="center", size=6.5
            )
    axes.set_yticks(range(len(moved)), titles)
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.invert_yaxis()
    axes.set_xlabel(
        "MAP less MLE, in standard errors"
        if comparison.mle
        else "Mean less MAP, in standard deviations"
    )
    return figure


@drawn
def prior_against_posterior(fit: Fit, names: Sequence[str] | None = None) -> Figure:
    """Draw each posterior over its prior, each scaled to its own peak.

    Parameters
    ----------
    fit : Fit
        A posterior.
    names : sequence of str, optional
        The parameters to draw; by default the first 72.

    Returns
    -------
    Figure
    """
    draws, names = fit.draws(), names or _shown_parameters(fit)
    figure, grid = panels(len(names), 4, 1.5, layout={"hspace": 0.95})
    for axes, name in zip(grid, names, strict=True):
        density, (low, high) = fit.model.density_of(name), np.quantile(draws[name], [0.001, 0.999])
        histogram(axes, draws[name], np.linspace(low, high, 24), BLUE, "Posterior")
        _name_parameter(axes, fit, name)
        if not density.known:
            axes.text(1, 0.88, "Prior unknown", transform=axes.transAxes, ha="right", size=7)
            continue
        ends = [low, high, *(density.quantile([0.02, 0.98]) if density.proper else [])]
        points = np.linspace(min(ends), max(ends), 150)
        prior = np.exp(density.log_density(points))
        axes.plot(
            points, prior / prior.max() * 0.9 * axes.get_ylim()[1], color=ORANGE, label="Prior"
        )
    return figure


@drawn
def traces(fit: Fit) -> Figure:
    """Draw the chains of the four parameters with the fewest effective draws.

    Parameters
    ----------
    fit : Fit
        A posterior.

    Returns
    -------
    Figure
    """
    slowest = fit.summary().loc[list(fit.model.free), "ess_bulk"].nsmallest(4).index
    chains = unpack(fit.tree["posterior"])
    figure, grid = panels(len(slowest), 2, 1.7)
    for axes, name in zip(grid, slowest, strict=True):
        stride = -(-chains[name].shape[1] // 334)
        kept = np.arange(0, chains[name].shape[1], stride)
        axes.plot(kept, chains[name][:8, kept].T, linewidth=0.4, alpha=0.8)
        axes.set(title=fit.model.title(name), xlabel="Draw", ylabel=fit.model.describe(name).unit)
    return figure


@drawn
def residuals(fit: Fit) -> Figure:
    """Draw each series' standardised prediction errors, and their ACF and PACF.

    Parameters
    ----------
    fit : Fit

    Returns
    -------
    Figure
    """
    errors, correlations = standardised_residuals(fit), residual_correlations(fit)
    names = [name for name in errors if (name, "acf") in correlations][:MOST_SERIES]
    figure, grid = panels(2 * len(names), 2, 1.55)
    for left, right, name in zip(grid[::2], grid[1::2], names, strict=True):
        width = 0.7 if len(errors) < 200 else 0.2
        left.plot(decimal_years(errors.index), errors[name], color=INK, linewidth=width)
        left.axhspan(
            -1.96, 1.96, color=GREY, alpha=0.18, linewidth=0, label="95% range under the model"
        )
        left.set(title=fit.model.family.words.label(name)[0], ylabel="Standard deviations")
        limit = 1.96 / np.sqrt(errors[name].count())
        right.axhspan(-limit, limit, color=GREY, alpha=0.18, linewidth=0)
        for shift, function, colour in [(-0.17, "acf", BLUE), (0.17, "pacf", ORANGE)]:
            lags, heights = correlations.index + shift, correlations[name, function]
            right.vlines(lags, 0, heights, colour, linewidth=3, label=function.upper())
        right.set(xlabel="Lag", ylabel="Correlation")
    return figure
