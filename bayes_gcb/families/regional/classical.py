"""The regional model's classical estimator: a grid over λ, GLS, and Barzilai-Borwein ascent."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import FitWarning
from bayes_gcb.modelling.specification import Specification, require_family
from bayes_gcb.statespace.compiler import Array

_FIRST_PERSISTENCE = 0.9
_LARGEST_RATIO = 1e7  # beyond this the common variance is zero for every purpose


class PanelEstimate(NamedTuple):
    """The estimates by name, and the likelihood over λ at the first and at the final ρ."""

    estimates: dict[str, float]
    log_likelihood: float
    on_boundary: bool
    converged: bool
    iterations: int
    profile: pd.DataFrame


def panel_covariance(
    periods: int, regions: int, persistence: float, variance_ratio: float
) -> Array:
    """Give the errors' covariance over σ², stacked by period and then by region.

    Parameters
    ----------
    periods, regions : int
        The panel's size.
    persistence : float
        The errors' AR(1) coefficient, ρ.
    variance_ratio : float
        The regional errors' variance over the common one's, λ.

    Returns
    -------
    array
        Square, with `periods` times `regions` rows.
    """
    lags = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    shared = persistence**lags * (1 + variance_ratio / regions) / (1 - persistence**2)
    own = variance_ratio * (np.eye(regions) - 1 / regions)
    return np.kron(shared, np.ones((regions, regions))) + np.kron(np.eye(periods), own)


def concentrated_likelihood(
    model: Specification, persistence: float, variance_ratio: float
) -> tuple[float, Array, float]:
    """Give the log-likelihood with β and σ² at their GLS values, its score in (ρ, λ), and σ²."""
    flat = model.with_flat_priors()
    unit = np.array([persistence, 1.0, np.sqrt(variance_ratio)])
    # Scaling both deviations changes the likelihood at the rate (weighted squares - count).
    gradient = flat.likelihood.value_and_gradient(unit, flat.data)[1]
    variance = 1 + gradient[1:] @ unit[1:] / flat.data.observed.size
    theta = unit * [1, variance**0.5, variance**0.5]
    value, gradient = flat.likelihood.value_and_gradient(theta, flat.data)
    return value, np.array([gradient[0], gradient[2] * theta[2] / (2 * variance_ratio)]), variance


def estimate_panel(model: Specification, iterations: int = 2000) -> PanelEstimate:
    """Maximise the full likelihood from ρ = 0.9 and the best λ on a grid.

    The ascent moves in atanh ρ and log λ, which keeps both in range, and halves a step that would
    fall below the last few values. If λ runs off, the common variance is on its boundary at zero.

    Parameters
    ----------
    model : Model
        Of the family ``regional``.
    iterations : int
        The most steps of the ascent.

    Returns
    -------
    named tuple
        The estimates, and the profile of the likelihood over λ.
    """
    require_family(model, "regional")
    grid = np.unique(np.r_[np.arange(1, 41) / 2, np.geomspace(0.01, 1e4, 31)])

    def over_grid(persistence: float) -> list[float]:
        return [concentrated_likelihood(model, persistence, ratio)[0] for ratio in grid]

    def height_and_slope(point: Array) -> tuple[float, Array]:
        persistence, ratio = np.tanh(point[0]), np.exp(point[1])
        value, score, _ = concentrated_likelihood(model, persistence, ratio)
        return value, score * [1 - persistence**2, ratio]

    first = over_grid(_FIRST_PERSISTENCE)
    point = np.array([np.arctanh(_FIRST_PERSISTENCE), np.log(grid[np.argmax(first)])])
    value, slope = height_and_slope(point)
    edge, heights, rate = np.array([7.0, np.log(_LARGEST_RATIO)]), [value], 1e-3
    converged = False
    while len(heights) <= iterations and not converged:
        step = np.clip(rate * slope, -1, 1)
        trial = height_and_slope(np.clip(point + step, -edge, edge))
        while trial[0] < min(heights[-10:]) - 1e-9:
            step /= 2
            trial = height_and_slope(np.clip(point + step, -edge, edge))
        step = np.clip(point + step, -edge, edge) - point
        change, point, (value, slope) = trial[1] - slope, point + step, trial
        rate = abs(step @ change) / (change @ change) if change.any() else 1.0
        heights.append(value)
        converged = bool(np.all((np.abs(slope) < 1e-6) | (np.abs(point) >= edge)))

    persistence, ratio = float(np.tanh(point[0])), float(np.exp(point[1]))
    variance = concentrated_likelihood(model, persistence, ratio)[2]
    scales = {
        "persistence": persistence,
        "common_sd": variance**0.5,
        "regional_sd": (ratio * variance) ** 0.5,
    }
    flat = model.with_flat_priors()
    coefficients = flat.likelihood.coefficient_moments(scales, flat.data).mean
    estimates = scales | dict(zip(flat.likelihood.coefficients, coefficients, strict=True))
    estimates["variance_ratio"] = ratio
    beyond = concentrated_likelihood(model, persistence, 10 * _LARGEST_RATIO)[0]
    on_boundary = beyond >= value - 1e-9
    profile = pd.DataFrame(
        {"first": first, "final": over_grid(persistence)}, pd.Index(grid, name="variance_ratio")
    )
    return PanelEstimate(estimates, value, bool(on_boundary), converged, len(heights) - 1, profile)


def panel_tables(model: Specification, _: object) -> dict[str, pd.DataFrame]:
    """Give what ``analyse`` prints."""
    outcome = estimate_panel(model)._asdict()
    if outcome["on_boundary"]:
        warnings.warn("The common variance is on its boundary at zero.", FitWarning, stacklevel=2)
    estimates = pd.Series(outcome.pop("estimates")).rename_axis("parameter").to_frame("estimate")
    profile = outcome.pop("profile")
    return {"estimates": estimates, "outcome": pd.DataFrame([outcome]), "profile": profile}
