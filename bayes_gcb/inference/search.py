"""Finding the highest maximum from several starts."""

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayes_gcb.errors import FitError, InputError, unknown_name
from bayes_gcb.inference.objective import Objective
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.timeline import period_labels

SAME_HEIGHT = 0.01  # climbs that end closer than this in log density reached one maximum
_CONVERGED = 1e-4  # the rise that a Newton step may still promise


class Climb(NamedTuple):
    """Where one start ended."""

    height: float
    point: Array
    converged: bool
    hessian: Array


def climb(objective: Objective, point: Array) -> Climb:
    """Run BFGS, then restart it from the true curvature until a Newton step promises nothing."""
    from scipy.optimize import minimize  # slow to import, and a projection needs none

    inverse, converged, hessian = None, point.size == 0, np.empty((0, 0))
    depth, gradient = objective(point)
    for _ in range(6 if np.isfinite(depth) and point.size else 0):
        # Rounding stalls the line search before 1e-5, so go on only if the curvature asks for it.
        options = {"gtol": 5e-4 if inverse is None else 1e-5, "maxiter": 1000, "hess_inv0": inverse}
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # of line searches that met an inadmissible point
            result = minimize(objective, point, jac=True, method="BFGS", options=options)
        gain = depth - result.fun
        if gain > 0:
            depth, point, gradient = result.fun, result.x, result.jac
        hessian = objective.hessian(point)
        scale = np.sqrt(np.abs(np.diag(hessian)) + 1e-2)
        curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
        root = axes / np.sqrt(np.abs(curvatures) + 1e-9) / scale[:, None]
        promised = float(np.sum((gradient @ root) ** 2)) / 2
        if curvatures[0] < -1e-3:  # a saddle, as where a variance sits at zero but should not
            moves = [point + size * root[:, 0] for size in (-1, -0.1, 0.1, 1)]
            lowest = min(moves, key=lambda moved: objective(moved)[0])
            if objective(lowest)[0] < depth - _CONVERGED:
                point, (depth, gradient), promised = lowest, objective(lowest), np.inf
        converged = bool(promised < _CONVERGED)
        if promised < 1e-7 or (inverse is not None and gain < 1e-7 and np.isfinite(promised)):
            break
        inverse = root @ root.T
        inverse = (inverse + inverse.T) / 2 + 1e-12 * np.diag(np.diag(inverse))
    return Climb(-depth, point, converged, hessian)


def search(
    objective: Objective,
    starts: int,
    initial: Sequence[Mapping[str, float]],
    rng: np.random.Generator,
) -> list[Climb]:
    """Climb from the given points, the typical one and random ones; the highest comes first.

    After a third of the starts, every other one redraws only a few parameters of the best so far.
    Rival maxima mostly differ in which noise term explains a series, so such hops find them sooner.
    """
    for name in {name for values in initial for name in values} - set(objective.model.parameters):
        raise unknown_name("parameter", name, objective.names)
    size = len(objective.names)
    noise = np.array(
        [not objective.model.parameters[name].physical for name in objective.names], bool
    )
    climbs = [climb(objective, objective.point(objective.filled(values))) for values in initial]
    for n in range(starts - len(climbs)):
        for attempt in range(50):
            values = objective.grid[np.arange(size), rng.integers(19, size=size)]
            if n == attempt == 0:
                values = objective.typical
            elif n >= starts / 3 and n % 2 and climbs:
                best = objective.values(max(climbs, key=lambda c: c.height).point)[0]
                values = np.where(noise & (rng.random(size) < 0.3), values, best)
            point = objective.point(values)
            if np.isfinite(objective(point)[0]):
                climbs.append(climb(objective, point))
                break
    climbs = sorted((c for c in climbs if np.isfinite(c.height)), key=lambda c: -c.height)
    if not climbs and (edges := objective.model.fixed_at_edges):
        raise InputError(f"the likelihood is zero with {edges}. Fix a value inside the range.")
    if not climbs:
        model = objective.model
        theta = model.theta(objective.named(objective.typical))
        for term in model.terms.runs:
            if fault := term.likelihood.fault(theta, term.data):
                when = period_labels(term.index)[
                    max(fault[1] - len(term.data.observed), -len(term.index))
                ]
                when += f" of run '{term.name}'" * bool(term.name)
                raise FitError(f"{fault[0]} in {when}, so no starting point has a gradient.")
        raise FitError(
            "the likelihood is zero at every starting point. Check the fixed parameters, and that "
            "the data determine every coefficient."
        )
    # Of the climbs that tie for the top, prefer one that is known to have converged.
    top = next((c for c in climbs if c.converged and c.height > climbs[0].height - 1e-4), climbs[0])
    return [top, *(c for c in climbs if c is not top)]


def distinct_maxima(climbs: list[Climb]) -> list[tuple[Climb, int]]:
    """Group climbs by height: the best of each group, and how many reached it."""
    groups: list[list[Climb]] = []
    for item in climbs:
        if groups and groups[-1][0].height - item.height < SAME_HEIGHT:
            groups[-1].append(item)
        else:
            groups.append([item])
    return [(group[0], len(group)) for group in groups]
