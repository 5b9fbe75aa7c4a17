"""A model's evidence, by bridge sampling.

The estimator is Meng and Wong's (1996), on the posterior made symmetric and standard (Meng and
Schilling 2002, "Warp-III"). Its error is Frühwirth-Schnatter's (2004), with the chains' ESS.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayes_gcb.compat import import_arviz
from bayes_gcb.errors import FitWarning, InputError
from bayes_gcb.inference.groups import unpack
from bayes_gcb.inference.prior_draws import admissible_share, thetas
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace import Diffuse, Equations, System
from bayes_gcb.statespace.algebra import LOG_2PI
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.symbolic import sympy
from bayes_gcb.words import listed

_PRIOR_DRAWS = 4000
_FEWEST_PROPOSALS = 4000
_DRAWS_A_PARAMETER = 4  # fewer cannot place the proposal
_LARGE_ERROR = 0.5


class Evidence(NamedTuple):
    """The log marginal likelihood, its Monte Carlo standard error, and caveats in words."""

    log_evidence: float
    error: float
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The same as one row."""
        row = {"log_evidence": self.log_evidence, "log_evidence_error": self.error}
        return pd.DataFrame([row | {"note": " ".join(self.notes).removesuffix(".")}])


def evidence(fit: Result, seed: int | None = None) -> Evidence:
    """Estimate the log density of the data under a model and its priors.

    With diffuse first states the likelihood is the diffuse one, as in statsmodels: each has a flat
    density of 1/√(2π), in its own unit. The evidence then has an arbitrary constant, which cancels
    only against a model with the same diffuse states.

    Parameters
    ----------
    fit : Fit
        A posterior, all of whose priors are proper and known.
    seed : int, optional
        Of the proposal's draws; by default the fit's.

    Returns
    -------
    Evidence
        `log_evidence`, in natural logarithms; its Monte Carlo `error`; and `notes`.
    """
    result, doubts = bridge_sample(fit, seed)
    for message in [*fit.warnings, *doubts]:
        warnings.warn(f"{fit.model.card.name}: {message}", FitWarning, stacklevel=2)
    return result


def diffuse_start(model: Specification) -> dict[str, str]:
    """Say how the data first see each diffuse state, which fixes the unit of its flat density."""
    if not isinstance(model.likelihood, System):
        return {}
    equations = model.likelihood.equations
    return {
        str(state): _first_effect(equations, state)
        for state, start in equations.states.items()
        if isinstance(start, Diffuse)
    }


def _first_effect(equations: Equations, state: Any) -> str:
    """Name the series that a first state moves soonest, after how many periods and by how much."""
    effects = {state: sympy.Integer(1)}

    def moved(expressions: Mapping[Any, Any]) -> dict[Any, Any]:
        totals = {
            name: sum((value.diff(x) * size for x, size in effects.items()), sympy.Integer(0))
            for name, value in expressions.items()
        }
        return {name: total for name, total in totals.items() if total != 0}

    for lag in range(len(equations.states) + 1):
        if loadings := moved(equations.observations):
            series = min(loadings, key=lambda name: (not loadings[name].is_number, name))
            return f"{series} by {sympy.N(loadings[series], 10)} after {lag}"
        effects = moved(equations.steps)
    return str(state)


def bridge_sample(fit: Result, seed: int | None = None) -> tuple[Evidence, list[str]]:
    """Do as `evidence`, but return the warnings."""
    _check(fit)
    model, rng = fit.model, np.random.default_rng(fit.seed if seed is None else seed)
    posterior, draws = _Posterior(model), unpack(fit.tree["posterior"])
    points = posterior.unconstrain(np.stack([draws[name] for name in model.free], axis=-1))
    first, second = np.array_split(points, 2, axis=1)
    if first[..., 0].size < _DRAWS_A_PARAMETER * (len(model.free) + 1):
        raise InputError(f"{points[..., 0].size} draws are too few for the evidence.")
    # Each half places the proposal for the other, as using the same draws for both is biased.
    halves = [_bridge(posterior, *pair, rng) for pair in [(first, second), (second, first)]]
    estimates, variances = np.transpose(halves)
    share = admissible_share(model, _PRIOR_DRAWS, rng)
    error = np.sqrt(variances.sum() / 4 + (1 - share) / (share * _PRIOR_DRAWS))
    notes, doubts = [], []
    if diffuse := diffuse_start(model):
        notes.append(
            f"The model starts diffuse in {listed(diffuse)}, so its evidence has an arbitrary"
            " constant. Compare it only with that of a model that starts alike."
        )
    if share < 1:
        notes.append(f"The priors are cut to the {share:.1%} of them that the model admits.")
    if not error < _LARGE_ERROR:
        doubts.append(f"The evidence's Monte Carlo error is {error:.2g}; take more draws.")
    value = estimates.mean() - np.log(share)
    return Evidence(float(value), float(error), (*notes, *doubts)), doubts


def _check(fit: Result) -> None:
    if not isinstance(fit, Result) or fit.method != "nuts":
        raise InputError("the evidence needs posterior draws, as from model.fit().")
    fit.model.require_priors("the evidence")
    if flat := [name for name, density in fit.model.densities.items() if not density.proper]:
        raise InputError(
            f"the evidence needs proper priors, and that of {listed(flat)} is flat. A flat prior's"
            " height is arbitrary, and so would the evidence be."
        )


class _Posterior:
    """Likelihood times prior, of parameters in logarithms and logits."""

    def __init__(self, model: Specification) -> None:
        self.model = model
        self.lower, self.upper = np.transpose([model.densities[x].support for x in model.free])

    def unconstrain(self, values: Array) -> Array:
        gaps = values - self.lower, self.upper - values
        above, below = (np.log(np.where(np.isfinite(x), np.maximum(x, 1e-300), 1)) for x in gaps)
        return np.where(np.isinf(self.lower) & np.isinf(self.upper), values, above - below)

    def log_density(self, points: Array) -> Array:
        model, total, values = self.model, np.zeros(len(points)), {}
        with np.errstate(all="ignore"):
            for name, x, low, high in zip(
                model.free, points.T, self.lower, self.upper, strict=True
            ):
                values[name], log_slope = _constrain(x, low, high)
                total += model.densities[name].log_density(values[name]) + log_slope
        total += model.terms.log_likelihoods(thetas(model, values, len(points)))
        return np.where(np.isfinite(total), total, -np.inf)


def _constrain(x: Array, lower: float, upper: float) -> tuple[Array, Any]:
    """Map coordinates into a range, and give the logarithm of that map's slope."""
    if np.isfinite(lower) and np.isfinite(upper):
        log_slope = np.log(upper - lower) + scipy.special.log_expit(x) + scipy.special.log_expit(-x)
        return lower + (upper - lower) * scipy.special.expit(x), log_slope
    if np.isfinite(lower):
        return lower + np.exp(x), x
    return (upper - np.exp(-x), -x) if np.isfinite(upper) else (x, 0.0)


def _bridge(
    posterior: _Posterior, placing: Array, chains: Array, rng: np.random.Generator
) -> tuple[float, float]:
    """Give the log evidence and its variance, from chains shaped (chain, draw, parameter)."""
    size = chains.shape[-1]
    placing = placing.reshape(-1, size)
    mean, root = placing.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(placing.T)))

    def log_ratio(normals: Array) -> Array:
        """Of the warped posterior to the standard normal."""
        both = [posterior.log_density(mean + sign * normals @ root.T) for sign in (1, -1)]
        warped = np.logaddexp(*both) - np.log(2) + np.log(root.diagonal()).sum()
        return warped + ((normals**2).sum(axis=1) + size * LOG_2PI) / 2

    ours = log_ratio(np.linalg.solve(root, (chains.reshape(-1, size) - mean).T).T)
    proposed = log_ratio(rng.standard_normal((max(len(ours), _FEWEST_PROPOSALS), size)))
    ess = import_arviz("arviz_stats.base").array_stats.ess

    def effective(values: Array) -> float:
        count = ess(values.reshape(chains.shape[:2]), method="mean")
        return float(np.fmin(count, len(values)))

    log_odds = np.log(effective(ours) / len(proposed))

    def terms(log_evidence: float) -> tuple[Array, Array]:
        shift = log_odds - log_evidence
        return scipy.special.expit(-ours - shift), scipy.special.expit(proposed + shift)

    def imbalance(log_evidence: float) -> float:
        from_ours, from_proposal = terms(log_evidence)
        return np.exp(log_odds) * from_ours.mean() - from_proposal.mean()

    centre = np.median(ours)
    estimate = scipy.optimize.brentq(imbalance, centre - 1000, centre + 1000)
    from_ours, from_proposal = terms(estimate)
    variance = from_ours.var() / from_ours.mean() ** 2 / effective(from_ours)
    return estimate, variance + from_proposal.var() / from_proposal.mean() ** 2 / len(proposed)
