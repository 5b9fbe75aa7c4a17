"""Figures of a fit: states, posteriors, chains and residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.analysis.budget import COMPONENTS, Imbalance, Ratios
from bayes_gcb.analysis.comparison import Comparison
from bayes_gcb.analysis.panel_estimator import PanelEstimate
from bayes_gcb.analysis.residuals import residual_correlations, standardised_residuals
from bayes_gcb.families.family import decimal_years
from bayes_gcb.inference.fit import Fit
from bayes_gcb.inference.groups import unpack
from bayes_gcb.report.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    band,
    dots,
    drawn,
    histogram,
    name_panel,
    panels,
)

MOST_SERIES = 8
RECENT_PERIODS = 360


def _shown_parameters(fit: Fit) -> list[str]:
    names = [*fit.model.free, *fit.model.likelihood.coefficients]
    return [name for name in fit.estimates if name in names][:36]


def _name_parameter(axes: Any, fit: Fit, name: str) -> None:
    item = fit.model.describe(name)
    axes.set_title(name, fontsize=7.5)
    axes.set_xlabel(
        item.symbol + (f" ({item.unit})" if item.unit else ""), fontsize=7.5, labelpad=1
    )


@drawn
def states(fit: Fit) -> Figure:
    """Draw each underlying path with its 90% band, and the data."""
    table, observed = (
        fit.states().iloc[-RECENT_PERIODS:],
        fit.model.sample.observed.iloc[-RECENT_PERIODS:],
    )
    data = dict(observed.items()) | {
        "total": observed.sum(axis=1),
        "total_trend": observed.sum(axis=1),
    }
    data["cycle"] = observed.iloc[:, 0]
    if "concentration" in observed:
        data["atmospheric_growth"] = observed["concentration"].diff()
    figure, grid = panels(len(fit.model.likelihood.outputs))
    for axes, name in zip(grid, fit.model.likelihood.outputs, strict=True):
        band(axes, table[name], label="Underlying path, with 90% band")
        if name in data:
            dots(axes, data[name])
        name_panel(axes, fit.model.family.label(name))
    return figure


@drawn
def posterior_against_mle(comparison: Comparison, names: Sequence[str] | None = None) -> Figure:
    """Draw each posterior with the MLE's normal approximation, the MAP and the published value."""
    fit = comparison.posterior
    draws, names = fit.draws(), names or _shown_parameters(fit)
    figure, grid = panels(len(names), 4, 1.5)
    for axes, name in zip(grid, names, strict=True):
        row, (low, high) = comparison.table.loc[name], np.quantile(draws[name], [0.001, 0.999])
        histogram(axes, draws[name], np.linspace(low, high, 36), BLUE, "Posterior")
        tallest, reach = axes.get_ylim()[1], high - low
        points = np.linspace(low - 0.2 * reach, high + 0.2 * reach, 150)
        if not points[0] < row["mle"] < points[-1]:
            axes.text(
                1,
                0.88,
                f"MLE {row['mle']:.3g}",
                transform=axes.transAxes,
                color=RED,
                ha="right",
                fontsize=7,
            )
        elif row["mle_se"] > 0:
            density = np.exp(-0.5 * ((points - row["mle"]) / row["mle_se"]) ** 2) / (
                row["mle_se"] * np.sqrt(2 * np.pi)
            )
            axes.plot(points, density, color=RED, label="MLE ± s.e., as a normal")
            axes.set_ylim(0, min(2.5 * tallest, max(tallest, 1.05 * density.max())))
        else:
            axes.axvline(row["mle"], color=RED, linestyle=":", label="MLE without s.e.")
        axes.axvline(row["map"], color=INK, linewidth=0.8, label="MAP")
        if np.isfinite(row["published"]):
            axes.plot(row["published"], 0, "^", color=ORANGE, markersize=8, label="Published")
        axes.set_xlim(points[0], points[-1])
        _name_parameter(axes, fit, name)
    return figure


@drawn
def prior_against_posterior(fit: Fit, names: Sequence[str] | None = None) -> Figure:
    """Draw each posterior over its prior, each scaled to its own peak."""
    draws, names = fit.draws(), names or _shown_parameters(fit)
    figure, grid = panels(len(names), 4, 1.5)
    for axes, name in zip(grid, names, strict=True):
        density, (low, high) = fit.model.density_of(name), np.quantile(draws[name], [0.001, 0.999])
        histogram(axes, draws[name], np.linspace(low, high, 24), BLUE, "Posterior")
        ends = [low, high, *(density.quantile([0.02, 0.98]) if density.proper else [])]
        points = np.linspace(min(ends), max(ends), 150)
        prior = np.exp(density.log_density(points))
        axes.plot(
            points, prior / prior.max() * 0.9 * axes.get_ylim()[1], color=ORANGE, label="Prior"
        )
        _name_parameter(axes, fit, name)
    return figure


@drawn
def traces(fit: Fit) -> Figure:
    """Draw the chains of the four parameters with the fewest effective draws."""
    slowest = fit.summary().loc[list(fit.model.free), "ess_bulk"].nsmallest(4).index
    chains = unpack(fit.tree["posterior"])
    figure, grid = panels(len(slowest), 2, 1.7)
    for axes, name in zip(grid, slowest, strict=True):
        stride = -(-chains[name].shape[1] // 334)
        axes.plot(
            np.arange(chains[name].shape[1])[::stride],
            chains[name][:8, ::stride].T,
            linewidth=0.4,
            alpha=0.8,
        )
        axes.set(title=name, xlabel="Draw", ylabel=fit.model.describe(name).unit)
    return figure


@drawn
def residuals(fit: Fit) -> Figure:
    """Draw each series' standardised prediction errors, and their ACF and PACF."""
    errors, correlations = standardised_residuals(fit), residual_correlations(fit)
    names = [name for name in errors if (name, "acf") in correlations][:MOST_SERIES]
    figure, grid = panels(2 * len(names), 2, 1.55)
    for left, right, name in zip(grid[::2], grid[1::2], names, strict=True):
        left.plot(
            decimal_years(errors.index),
            errors[name],
            color=INK,
            linewidth=0.7 if len(errors) < 200 else 0.2,
        )
        left.axhspan(
            -1.96, 1.96, color=GREY, alpha=0.18, linewidth=0, label="95% range under the model"
        )
        left.set(title=fit.model.family.label(name)[0], ylabel="Standard deviations")
        limit = 1.96 / np.sqrt(errors[name].count())
        right.axhspan(-limit, limit, color=GREY, alpha=0.18, linewidth=0)
        for shift, function, colour in [(-0.17, "acf", BLUE), (0.17, "pacf", ORANGE)]:
            right.vlines(
                correlations.index + shift,
                0,
                correlations[name, function],
                colour,
                linewidth=3,
                label=function.upper(),
            )
        right.set(xlabel="Lag", ylabel="Correlation")
    return figure


@drawn
def imbalance(result: Imbalance) -> Figure:
    """Draw the budget imbalance with its one-year prediction, and its components."""
    series = result.series
    figure, (left, right) = panels(2, height=2.5)
    predicted = series.filter(like="predicted").set_axis(["mean", "lower", "upper"], axis=1)
    band(left, predicted, GREY, "Predicted, with 90% band")
    dots(left, series["imbalance"])
    name_panel(left, ("Budget imbalance", "GtC/yr"))
    for name, label in zip(
        COMPONENTS, ["Concentration, −ΔX₁", "Land, −X₂", "Ocean, −X₃"], strict=True
    ):
        right.plot(series.index, series[name], linewidth=0.9, label=label)
    name_panel(right, ("Its components", "GtC/yr"))
    return figure


@drawn
def ratios(result: Ratios) -> Figure:
    """Draw the airborne fraction and both sink rates."""
    labels = {
        "airborne_fraction": ("Airborne fraction", "Share of emissions"),
        "sink_rate": ("Sink rate, of all CO₂", "1/yr"),
        "excess_sink_rate": ("Sink rate, of the excess", "1/yr"),
    }
    figure, grid = panels(3, 3, 2.3)
    for axes, (name, label) in zip(grid, labels.items(), strict=True):
        band(axes, result.series[name], label="Underlying, with 90% band")
        dots(axes, result.series[name, "observed"])
        name_panel(axes, label)
    return figure


@drawn
def panel_profile(estimate: PanelEstimate) -> Figure:
    """Draw the panel's concentrated log-likelihood over the variance ratio."""
    figure, (axes,) = panels(1, height=2.6)
    profile: pd.DataFrame = estimate.profile.loc[0.5:]
    axes.plot(profile.index, profile["first"], label="At the first ρ, 0.9")
    axes.plot(
        profile.index,
        profile["final"],
        label=f"At the final ρ, {estimate.estimates['persistence']:.3f}",
    )
    axes.set(xscale="log", xlabel="Variance ratio λ", ylabel="Log-likelihood")
    axes.xaxis.set_major_formatter("{x:g}")
    return figure
