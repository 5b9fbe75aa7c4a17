"""Point estimates with standard errors, and the reason wherever there is none."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from bayes_gcb.inference.objective import Objective
from bayes_gcb.inference.search import distinct_maxima, search
from bayes_gcb.modelling.priors import plausible_range
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array

BOUNDARY, UNIDENTIFIED, WEAK = "boundary", "unidentified", "nearly unidentified"
_NO_CHANGE = 1e-4  # in log density


def find_optimum(
    model: Specification,
    starts: int,
    initial: Sequence[Mapping[str, float]],
    rng: np.random.Generator,
) -> xr.Dataset:
    """Maximise the posterior, and describe the highest maximum and its rivals.

    Parameters on a boundary or unidentified are held at their estimates for the others' errors.
    A coefficient's covariance includes the uncertainty of the other parameters, by the delta
    method; `conditional_sd` leaves that out, as the papers do.
    """
    objective = Objective(model)
    climbs = search(objective, starts, initial, rng)
    values, slope = objective.values(climbs[0].point)
    status, covariance = _curvature(objective, values, climbs[0].hessian)
    covariance = covariance * np.outer(slope, slope)
    for n in _barely_identified(objective, values, np.sqrt(np.diag(covariance))):
        status[n] = status[n] or WEAK

    def everything(free: Array) -> dict[str, float]:
        named = objective.named(free)
        means = model.likelihood.coefficient_moments(model.theta(named), model.data).mean
        return model.reported(named | dict(zip(model.likelihood.coefficients, means, strict=True)))

    estimates = everything(values)
    names = list(estimates)
    jacobian = np.zeros((len(names), len(values)))
    for n in np.flatnonzero(np.diag(covariance) > 0).tolist():
        room = min(values[n] - objective.lower[n], objective.upper[n] - values[n])
        move = 1e-5 * min(np.sqrt(covariance[n, n]), room) * np.eye(len(values))[n]
        moved = list(everything(values + move).values())
        with np.errstate(invalid="ignore"):
            jacobian[:, n] = np.nan_to_num(np.subtract(moved, list(estimates.values())) / move[n])
    total = jacobian @ covariance @ jacobian.T
    theta = model.theta(objective.named(values))
    given_rest = model.likelihood.coefficient_moments(theta, model.data)
    linear = [names.index(name) for name in model.likelihood.coefficients]
    slopes = np.eye(len(names))[:, linear]
    known = model.completed(estimates)
    with np.errstate(all="ignore"):
        for quantity, item in model.derived.items():
            steps = dict(zip(model.likelihood.coefficients, 1e-5 * given_rest.sd, strict=True))
            moved = [item.compute(known | {name: known[name] + x}) for name, x in steps.items()]
            changes = np.array(moved, float) - item.compute(known)
            slopes[names.index(quantity)] = np.nan_to_num(changes / [*steps.values()])
    total += slopes @ given_rest.covariance @ slopes.T
    conditional_sd = np.full(len(names), np.nan)
    conditional_sd[linear] = given_rest.sd

    flags = dict(zip(objective.names, status, strict=True))
    flags |= _inherited(model, estimates, flags)
    maxima = distinct_maxima(climbs)
    others = [objective.values(top.point)[0] for top, _ in maxima]
    return xr.Dataset(
        {
            "estimate": ("parameter", np.array(list(estimates.values()), float)),
            "covariance": (("parameter", "other_parameter"), total),
            "conditional_sd": ("parameter", conditional_sd),
            "status": ("parameter", np.array([flags.get(name, "") for name in names], object)),
            "log_likelihood": _flat_log_likelihood(model, objective.named(values)),
            "maximum_height": ("maximum", [top.height for top, _ in maxima]),
            "maximum_starts": ("maximum", [count for _, count in maxima]),
            "maximum_converged": ("maximum", [int(top.converged) for top, _ in maxima]),
            "maximum_estimate": (("maximum", "free_parameter"), others),
        },
        {"parameter": names, "other_parameter": names, "free_parameter": list(objective.names)},
    )


def _flat_log_likelihood(model: Specification, values: dict[str, float]) -> float:
    free = model.with_flat_priors().free
    return model.log_likelihood({name: values[name] for name in free})


def _curvature(objective: Objective, values: Array, hessian: Array) -> tuple[list[str], Array]:
    """Classify each parameter, and invert the Hessian of the regular ones."""
    height = objective.log_posterior(values)[0]

    def loss(n: int, value: float) -> float:
        moved = np.where(np.arange(len(values)) == n, value, values)
        return height - objective.log_posterior(moved)[0]

    status = []
    for n, value in enumerate(values):
        edge = min(objective.lower[n], objective.upper[n], key=lambda bound: abs(bound - value))
        touching = abs(edge - value) < 1e-5 * np.ptp(objective.grid[n])
        if all(abs(loss(n, other)) < _NO_CHANGE for other in objective.grid[n, [2, -3]]):
            status.append(UNIDENTIFIED)
        elif np.isfinite(edge) and (touching or loss(n, edge + 1e-3 * (value - edge)) < _NO_CHANGE):
            status.append(BOUNDARY)
        else:
            status.append("")

    covariance = np.zeros((len(values),) * 2)
    while regular := [n for n, flag in enumerate(status) if not flag]:
        block = hessian[np.ix_(regular, regular)]
        scale = np.sqrt(np.abs(np.diag(block)) + 1e-12)
        curvatures, axes = np.linalg.eigh(block / np.outer(scale, scale))
        if curvatures[0] < 1e-9:  # a ridge: name the parameters that run along it
            lost = np.abs(axes[:, 0]) >= 0.3 * np.abs(axes[:, 0]).max()
        else:
            inverse = (axes / curvatures) @ axes.T / np.outer(scale, scale)
            # Wider than any range: many turns of a sine, or many orders of magnitude.
            lost = (np.diag(inverse) > 30**2) & np.isfinite(objective.lower[regular])
            if not lost.any():
                covariance[np.ix_(regular, regular)] = inverse
                break
        for n in np.array(regular)[lost]:
            status[n] = UNIDENTIFIED
    return status, covariance


def _barely_identified(objective: Objective, values: Array, sd: Array) -> set[int]:
    """Find scales within a standard error of zero, if other parameters mean nothing there."""
    found: set[int] = set()
    for n in np.flatnonzero((objective.lower == 0) & (values < sd)).tolist():
        vanished = np.where(np.arange(len(values)) == n, 0.0, values)
        gradient = objective.log_posterior(vanished)[1]
        if gradient.any() and (idle := set(np.flatnonzero(gradient == 0).tolist()) - {n}):
            found |= idle | {n}
    return found


def _inherited(
    model: Specification, values: dict[str, float], flags: dict[str, str]
) -> dict[str, str]:
    """Pass a parameter's flag on to the derived quantities that depend on it."""
    known = model.completed(values)
    return {
        name: flag
        for name, item in model.derived.items()
        for source, flag in flags.items()
        if flag and np.isnan(item.compute(known | {source: np.nan}))
    }


def optimum_warnings(model: Specification, optimum: xr.Dataset) -> list[str]:
    """Say what a reader of these estimates must know."""
    messages = []
    if not optimum["maximum_converged"][0]:
        messages.append("The optimiser did not converge; these estimates may not be a maximum.")
    causes = {
        BOUNDARY: "On the boundary of their range, and so without standard errors",
        UNIDENTIFIED: "Unidentified, as the fit is flat in them, and so without standard errors",
        WEAK: (
            "Nearly unidentified, as the fit is almost flat in them, so their standard errors"
            " mean little"
        ),
    }
    for flag, cause in causes.items():
        names = optimum["parameter"].values[optimum["status"].values == flag]
        if len(names):
            messages.append(f"{cause}: {', '.join(names)}.")
    estimates = optimum["estimate"].to_series()
    wild = []
    for name in model.free:
        item = model.parameters[name]
        if not item.physical or not item.density().proper:
            continue
        low, high = plausible_range(item.density())
        if not low < estimates[name] < high:
            wild.append(f"{name} = {estimates[name]:.3g}")
    if wild:
        messages.append(
            "This maximum is physically implausible, far outside the default priors:"
            f" {', '.join(wild)}."
        )
    counts = optimum["maximum_starts"].values
    if len(counts) > 1 and counts[0] == 1:
        messages.append(
            f"Only 1 of {counts.sum()} starts reached this maximum; there may be a higher one."
        )
    return messages
