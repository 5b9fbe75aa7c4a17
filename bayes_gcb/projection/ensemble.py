"""Joint draws of parameters and states, from which projections start."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayes_gcb.errors import FitError, InputError, unknown_name
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.prior_draws import coefficient_rows, thetas
from bayes_gcb.inference.result import Result
from bayes_gcb.statespace.compiler import Array

SOURCES = ("posterior", "normal", "plug-in")
_DRAWS = 4000


class Ensemble(NamedTuple):
    """Arrays with a row a draw. `last_mean` is the last state's mean given the row's parameters."""

    theta: Array
    coefficients: Array
    first: Array
    last: Array
    last_mean: Array
    inadmissible: float = 0.0  # the share of normal draws that was set aside


# Drawing states costs more than projecting them, and every scenario starts from the same draws.
_DRAWN: WeakKeyDictionary[Result, tuple[tuple[str, int], Ensemble]] = WeakKeyDictionary()


def draw_ensemble(fit: Result, source: str, seed: int) -> Ensemble:
    """Take the posterior's draws, or make them from a maximum."""
    if source not in SOURCES:
        raise unknown_name("source of parameters", source, SOURCES)
    if source == "posterior":
        if fit.method != "nuts":
            raise InputError(f"a fit by {fit.method.upper()} has no posterior; fit by NUTS.")
        values, ends = fit.draws(), fit.tree["end_states"]
        states = (
            ends[name].values.reshape(len(values), -1) for name in ("first", "last", "last_mean")
        )
        rows = (
            thetas(fit.model, values, len(values)),
            coefficient_rows(fit.model, values, len(values)),
        )
        return Ensemble(*rows, *states)
    if source == "normal" and fit.method == "nuts":
        raise InputError("the normal approximation is that of a maximum; fit by MLE or MAP.")
    if fit not in _DRAWN or _DRAWN[fit][0] != (source, seed):
        _DRAWN[fit] = (source, seed), _around_maximum(fit, source, seeded(seed, 1))
    return _DRAWN[fit][1]


def _around_maximum(fit: Result, source: str, rng: np.random.Generator) -> Ensemble:
    model = fit.estimated_model
    theta = thetas(model, fit.estimates, _DRAWS)
    draws = model.likelihood.draw(theta, model.data, rng)
    first, last = draws.states[:, 0].copy(), draws.states[:, -1].copy()  # frees the rest
    ensemble = Ensemble(theta, draws.coefficients, first, last, draws.final_mean)
    return _normal(fit, ensemble, rng) if source == "normal" else ensemble


def central_draw(fit: Result) -> Ensemble:
    """Give the estimates, with the states' means at them, as an ensemble of one."""
    model = fit.estimated_model
    theta = thetas(model, fit.estimates, 1)
    coefficients = model.likelihood.coefficient_moments(theta[0], model.data).mean[None]
    states = model.likelihood.smooth(theta[0], model.data).mean
    return Ensemble(theta, coefficients, states[:1], states[-1:], states[-1:])


def _normal(fit: Result, plug_in: Ensemble, rng: np.random.Generator) -> Ensemble:
    """Follow the Stat-RCM paper: physical parameters vary, and all else is as at the estimate.

    Draws outside a parameter's range, or with explosive dynamics, are counted and drawn again.
    """
    model, estimates = fit.estimated_model, fit.estimates
    names = [*model.free, *model.likelihood.coefficients]
    items = {name: model.parameters[name.partition("[")[0]] for name in names}
    varied = [name for name in names if items[name].physical]
    covariance = (
        fit.tree["optimum"]["covariance"].sel(parameter=varied, other_parameter=varied).values
    )
    scale = np.sqrt(np.diag(covariance)) + 1e-300
    variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    root = scale[:, None] * axes * np.sqrt(np.maximum(variances, 0))

    values = {name: np.full(_DRAWS, estimates[name]) for name in names}
    wanted, shares = np.arange(_DRAWS), []
    while wanted.size:
        for name, noise in zip(
            varied, root @ rng.standard_normal((len(varied), wanted.size)), strict=True
        ):
            values[name][wanted] = estimates[name] + noise
        admissible = np.ones(_DRAWS, bool) & model.family.stable(model.completed(values))
        for name in varied:
            admissible &= (values[name] >= items[name].lowest) & (
                values[name] <= items[name].highest
            )
        wanted = np.flatnonzero(~admissible)
        shares.append(wanted.size / _DRAWS)
        if len(shares) > 500:
            raise FitError("almost every draw of the normal approximation is inadmissible.")
    centre = np.broadcast_to(plug_in.last_mean.mean(axis=0), plug_in.last_mean.shape)
    return plug_in._replace(
        theta=thetas(model, values, _DRAWS),
        coefficients=coefficient_rows(model, values, _DRAWS),
        last_mean=centre,
        inadmissible=shares[0],
    )
