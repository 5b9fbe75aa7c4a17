"""A posterior for more data or less, by importance sampling from the draws at hand."""

from typing import Any, NamedTuple

import numpy as np

from bayes_gcb.compat import pareto_smoothed
from bayes_gcb.inference.prior_draws import thetas
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.terms import Terms
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Data, Draws, Likelihood

_MOST_K = 0.7  # beyond it the weights' variance cannot be tamed (Vehtari et al. 2024)
_LEAST_SHARE = 0.1
_BATCH = 200  # draws, whose whole paths are in memory at once


class Weights(NamedTuple):
    """Each draw's parameters and its weight, which sum to one; and the weights' Pareto k."""

    theta: Array
    weights: Array
    pareto_k: float

    @property
    def effective_share(self) -> float:
        """The share of the draws that stay effective."""
        return float(1 / (self.weights**2).sum() / len(self.weights))

    @property
    def fault(self) -> str:
        """Why the weights cannot be trusted; empty if they can."""
        if self.pareto_k > _MOST_K:
            return f"Pareto k is {self.pareto_k:.2f}"
        if self.effective_share < _LEAST_SHARE:
            return f"only {self.effective_share:.1%} of the draws stay effective"
        return ""

    def resampled(self, count: int, rng: np.random.Generator) -> Array:
        """Give `count` equally weighted rows of parameters, by systematic resampling."""
        places = (rng.uniform() + np.arange(count)) / count
        rows = np.searchsorted(np.cumsum(self.weights), places)
        return self.theta[np.minimum(rows, len(self.theta) - 1)]


def reweighted(fit: Result, terms: Terms) -> Weights:
    """Weigh a posterior's draws by the likelihood of other data over that of the fitted ones."""
    model, draws = fit.model, fit.draws()
    theta = thetas(model, draws, len(draws))
    log_ratios = terms.log_likelihoods(theta) - model.terms.log_likelihoods(theta)
    possible = np.isfinite(log_ratios)
    if possible.mean() < _LEAST_SHARE:
        return Weights(theta, np.full(len(theta), 1 / len(theta)), np.inf)
    theta, log_ratios = theta[possible], log_ratios[possible]
    if np.ptp(log_ratios) < 1e-6:  # equal weights have no tail to fit
        return Weights(theta, np.full(len(theta), 1 / len(theta)), np.nan)
    log_weights, pareto_k = pareto_smoothed(log_ratios)
    weights = np.exp(log_weights - log_weights.max())
    return Weights(theta, weights / weights.sum(), pareto_k)


def draw_last_periods(
    likelihood: Likelihood, theta: Array, data: Data, periods: int, rng: np.random.Generator
) -> Draws:
    """Draw the states of the last `periods` jointly, given all the data, for each row."""
    batches: list[Any] = []
    for start in range(0, len(theta), _BATCH):
        draws = likelihood.draw(theta[start : start + _BATCH], data, rng)
        batches.append(draws._replace(states=draws.states[:, -periods:].copy()))
    return Draws(*map(np.concatenate, zip(*batches, strict=True)))
