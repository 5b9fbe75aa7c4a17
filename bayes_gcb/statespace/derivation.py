"""From declared equations to the sparse matrices that the filter needs.

The filter carries one matrix ``X = [A | P]`` with a row per state. ``A`` has a column for the mean
with all linear unknowns at zero, then one for the mean's dependence on each unknown (coefficients,
then diffuse states). ``P`` is the covariance. A period is

    X = [J A | J P J'] + increment          y = Z x + offset (1, unknowns)' + noise

In a non-linear model these matrices are functions of the mean, which makes the filter extended.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass

from bayes_gcb.errors import InputError
from bayes_gcb.statespace.equations import Diffuse, Equations, Expression, Known, Stationary
from bayes_gcb.symbolic import sympy

Sparse = dict[tuple[int, int], Expression]


@dataclass(frozen=True)
class Matrices:
    """The non-zero entries of each system matrix, by (row, column), in row order."""

    columns: int
    start: Sparse
    jacobian: Sparse
    increment: Sparse
    loading: Sparse
    offset: Sparse
    noise_variance: list[Expression]


def standardised(declared: Equations, filtered: bool = True) -> Equations:
    """Copy a declaration, checked and rewritten so that series have independent noise."""
    if not declared.observations or not declared.states:
        raise InputError("a model needs at least one state and one observed series.")
    if without_step := [str(state) for state in declared.states if state not in declared.steps]:
        raise InputError(f"these states have no step: {', '.join(without_step)}.")
    dynamics = [*declared.steps.values(), *declared.observations.values()]
    if any(value.has(*declared.earlier.values()) for value in dynamics):
        raise InputError("only outputs may use a previous value; elsewhere make it a state.")
    model = Equations()
    vars(model).update({name: copy.copy(value) for name, value in vars(declared).items()})
    model.derivations = {}  # which no kernel computes
    model.outputs = model.outputs or {state.name: state for state in model.states}
    for shock in declared.shocks:
        uses = sum(value.has(shock) for value in model.observations.values())
        in_step = any(value.has(shock) for value in model.steps.values())
        model.shocks[shock] |= uses > 0 and not in_step
        if uses > 1 or (uses and in_step):
            # Series are filtered one at a time, so noise that they share must be a state.
            shared = model.state(f"shared_{shock.name}", Known(0, 1))
            model.step(shared, shock)
            for series, value in model.observations.items():
                model.observations[series] = value.xreplace({shock: shared})
    noisy = [name for name, value in model.outputs.items() if value.has(*model.shocks)]
    if noisy and filtered:  # whose smoothed paths have no shocks to read
        raise InputError(f"outputs cannot contain shocks: {', '.join(noisy)}.")
    return model


def derive(model: Equations) -> Matrices:
    """Linearise a standardised declaration symbolically."""
    states = list(model.states)
    diffuse = [state for state, start in model.states.items() if isinstance(start, Diffuse)]
    columns = 1 + len(model.coefficients) + len(diffuse)
    steps = [model.steps[state] for state in states]
    jacobian, increment, step_noise = _linearise(model, steps)
    loading, offset, series_noise = _linearise(model, list(model.observations.values()))
    for row, first in enumerate(step_noise):
        for column, second in enumerate(step_noise):
            increment[row, columns + column] = _inner(first, second)
    noise_variance = [_inner(noise, noise) for noise in series_noise]

    entries = [*jacobian.values(), *increment.values(), *loading.values(), *offset.values()]
    entries = [entry for entry in [*entries, *noise_variance] if not entry.is_number]
    if model.coefficients and any(entry.has(*model.coefficients) for entry in entries):
        raise InputError("coefficients must enter linearly; declare the others as parameters.")
    if columns > 1 and any(entry.has(*states) for entry in entries):
        raise InputError(
            "a non-linear model cannot have coefficients or Diffuse starts, as the extended "
            "filter needs a point to linearise at. Use parameters and Known starts."
        )
    _check_stationary_block(model, jacobian, increment, columns)
    start = _start(model, diffuse, columns)
    start, jacobian, increment, loading, offset = map(
        _non_zero, (start, jacobian, increment, loading, offset)
    )
    return Matrices(columns, start, jacobian, increment, loading, offset, noise_variance)


def _linearise(
    model: Equations, equations: list[Expression]
) -> tuple[Sparse, Sparse, list[list[Expression]]]:
    """Split equations into slopes on the states, intercept columns and loadings on the shocks."""
    states = list(model.states)
    no_shocks = dict.fromkeys(model.shocks, sympy.S.Zero)
    no_coefficients = dict.fromkeys(model.coefficients, sympy.S.Zero)
    slopes: Sparse = {}
    intercepts: Sparse = {}
    noise = []
    for row, equation in enumerate(equations):
        mean = equation.xreplace(no_shocks)
        gradient = _slopes(mean, states)
        slopes |= {(row, column): slope for column, slope in enumerate(gradient)}
        if any(slope.free_symbols & model.states.keys() for slope in gradient):
            intercept = mean - _inner(gradient, states)
        else:
            intercept = mean.xreplace(dict.fromkeys(states, sympy.S.Zero))
        intercepts[row, 0] = intercept.xreplace(no_coefficients)
        for column, coefficient in enumerate(model.coefficients, 1):
            intercepts[row, column] = intercept.diff(coefficient)
        noise.append([slope.xreplace(no_shocks) for slope in _slopes(equation, model.shocks)])
    return slopes, intercepts, noise


def _slopes(value: Expression, symbols: Iterable[sympy.Symbol]) -> list[Expression]:
    used = value.free_symbols
    return [value.diff(symbol) if symbol in used else sympy.S.Zero for symbol in symbols]


def _start(model: Equations, diffuse: list[sympy.Symbol], columns: int) -> Sparse:
    states = list(model.states)
    start: Sparse = {}
    for row, (state, kind) in enumerate(model.states.items()):
        if isinstance(kind, Diffuse):
            start[row, 1 + len(model.coefficients) + diffuse.index(state)] = sympy.S.One
        elif isinstance(kind, Known):
            start[row, 0] = sympy.sympify(kind.mean, strict=True)
            start[row, columns + row] = sympy.sympify(kind.variance, strict=True)
    for pair, value in model.start_covariances.items():
        first, second = map(states.index, pair)
        start[first, columns + second] = start[second, columns + first] = value
    allowed = {*model.parameters, *model.drivers}
    if any(value.free_symbols - allowed for value in start.values()):
        raise InputError("a Known start may depend on parameters and drivers only.")
    return start


def _check_stationary_block(
    model: Equations, jacobian: Sparse, increment: Sparse, columns: int
) -> None:
    states = list(model.states)
    block = {
        row for row, start in enumerate(model.states.values()) if isinstance(start, Stationary)
    }
    for row in block:
        entries = [jacobian[row, column] for column in range(len(states))]
        entries += [increment[row, columns + column] for column in block]
        leaks = any(jacobian[row, column] != 0 for column in set(range(len(states))) - block)
        if leaks or any(entry.free_symbols & model.states.keys() for entry in entries):
            raise InputError(
                f"'{states[row]}' has a Stationary start, so its step must be linear and use "
                "only states with Stationary starts."
            )


def _inner(first: list[Expression], second: list[Expression]) -> Expression:
    pairs, zero = zip(first, second, strict=True), sympy.S.Zero
    return sympy.Add(*(a * b for a, b in pairs if a is not zero and b is not zero))


def _non_zero(matrix: Sparse) -> Sparse:
    return {place: matrix[place] for place in sorted(matrix) if matrix[place] != 0}
