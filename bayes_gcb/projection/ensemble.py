"""Joint draws of parameters and states, from which projections start."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayes_gcb.errors import FitError, InputError, unknown_name
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.prior_draws import coefficient_rows, thetas
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.specification import Specification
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
    shocks_ahead: Mapping[str, Array] | None = None  # what `last` holds of the next period's


# Drawing states costs more than projecting them, and every scenario starts from the same draws.
_DRAWN: WeakKeyDictionary[Result, tuple[tuple[str, int], Ensemble]] = WeakKeyDictionary()


def draw_ensemble(fit: Result, source: str, seed: int, with_first: bool = False) -> Ensemble:
    """Take the posterior's draws, or make them from a maximum, with the first states if asked."""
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
        shocks = _shocks_ahead(fit.model, rows[0], fit.tree["posterior"])
        return Ensemble(*rows, *states)._replace(shocks_ahead=shocks)
    if source == "normal" and fit.method == "nuts":
        raise InputError("the normal approximation is that of a maximum; fit by MLE or MAP.")
    if with_first:
        return _around_maximum(fit, source, True, seeded(seed, 1))
    if fit not in _DRAWN or _DRAWN[fit][0] != (source, seed):
        _DRAWN[fit] = (source, seed), _around_maximum(fit, source, False, seeded(seed, 1))
    return _DRAWN[fit][1]


def _around_maximum(fit: Result, source: str, whole: bool, rng: np.random.Generator) -> Ensemble:
    model = fit.estimated_model
    if source == "normal" and model.family.outlook.states_follow_parameters:
        values, inadmissible = _normal_values(fit, rng)
        return _with_states(model, thetas(model, values, _DRAWS), whole, rng)._replace(
            inadmissible=inadmissible
        )
    plug_in = _with_states(model, thetas(model, fit.estimates, _DRAWS), whole, rng)
    if source == "plug-in":
        return plug_in
    # The Stat-RCM paper's method: the states stay as at the estimate.
    values, inadmissible = _normal_values(fit, rng)
    centre = np.broadcast_to(plug_in.last_mean.mean(axis=0), plug_in.last_mean.shape)
    rows = thetas(model, values, _DRAWS), coefficient_rows(model, values, _DRAWS)
    return Ensemble(*rows, plug_in.first, plug_in.last, centre, inadmissible, plug_in.shocks_ahead)


def _shocks_ahead(model: Specification, theta: Array, paths: Any) -> dict[str, Array]:
    """Recover the last shock of each state that runs a period ahead, from the outputs' paths."""
    shocks = {}
    for state, (output, coefficient) in model.family.outlook.states_ahead.items():
        before, last = np.asarray(paths[output]).reshape(len(theta), -1)[:, -2:].T
        shocks[state] = last - theta[:, model.likelihood.parameters.index(coefficient)] * before
    return shocks


def _with_states(
    model: Specification, theta: Array, whole: bool, rng: np.random.Generator
) -> Ensemble:
    """Draw the last states; and the first, which takes the smoother, if the `whole` is wanted."""
    likelihood = model.likelihood
    if not whole and not model.family.outlook.states_ahead:
        draws = likelihood.draw_last(theta, model.data, rng)
        return Ensemble(
            theta, draws.coefficients, np.empty(0), draws.states[:, -1], draws.final_mean
        )
    ends, outputs = [], []
    for part in np.array_split(theta, 20):  # whole paths are dropped as they come
        draws = likelihood.draw(part, model.data, rng)
        latest = draws._replace(states=draws.states[:, -2:])
        outputs.append(likelihood.read(part, latest, model.data.drivers[-2:]))
        first, last = draws.states[:, 0].copy(), draws.states[:, -1].copy()
        ends.append((draws.coefficients, first, last, draws.final_mean))
    coefficients, first, last, last_mean = map(np.concatenate, zip(*ends, strict=True))
    paths = dict(zip(likelihood.outputs, np.concatenate(outputs, axis=1), strict=True))
    shocks = _shocks_ahead(model, theta, paths)
    return Ensemble(theta, coefficients, first, last, last_mean, shocks_ahead=shocks)


def central_draw(fit: Result) -> Ensemble:
    """Give the estimates, with the states' means at them, as an ensemble of one."""
    model = fit.estimated_model
    theta = thetas(model, fit.estimates, 1)
    coefficients = model.likelihood.coefficient_moments(theta[0], model.data).mean[None]
    states = model.likelihood.smooth(theta[0], model.data).mean
    return Ensemble(theta, coefficients, states[:1], states[-1:], states[-1:])


def _normal_values(fit: Result, rng: np.random.Generator) -> tuple[dict[str, Array], float]:
    """Draw the physical parameters from the normal approximation, and hold the others.

    Draws outside a parameter's range, or with explosive dynamics, are drawn again. Their share is
    returned too.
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
        admissible = np.ones(_DRAWS, bool) & model.family.outlook.stable(model.completed(values))
        for name in varied:
            admissible &= values[name] >= items[name].lowest
            admissible &= values[name] <= items[name].highest
        if model.family.outlook.states_follow_parameters:  # the filter must be able to run
            theta = thetas(model, values, _DRAWS)
            for n in wanted[admissible[wanted]]:
                admissible[n] = np.isfinite(model.terms.log_likelihood(theta[n]))
        wanted = np.flatnonzero(~admissible)
        shares.append(wanted.size / _DRAWS)
        if len(shares) > 500:
            raise FitError("almost every draw of the normal approximation is inadmissible.")
    return values, shares[0]
