"""Finding the equation and the period in which a value or a gradient fails. This is slow."""

from typing import Any

import numpy as np

from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.equations import Equations
from bayes_gcb.statespace.program import is_root_or_power
from bayes_gcb.symbolic import sympy


def first_fault(
    model: Equations, theta: Array, drivers: Array, means: Array
) -> tuple[str, int] | None:
    """Say what is first not finite along the filter's `means` of the states, and its period."""
    known = dict(zip(model.parameters, theta, strict=True))
    known |= dict(zip(model.drivers, drivers.T, strict=True)) | dict.fromkeys(model.coefficients, 1)
    known |= dict(zip(model.states, means.T, strict=False)) | dict.fromkeys(model.shocks, 0.5)
    equations = {f"the step of '{state}'": value for state, value in model.steps.items()}
    first_step = len(equations)
    equations |= {f"the series '{name}'": value for name, value in model.observations.items()}
    faults = []
    for n, (place, equation) in enumerate(equations.items()):
        checked = {place: equation}
        for symbol in sympy.ordered(equation.free_symbols & {*model.parameters, *model.states}):
            slope = _as_the_kernel_has_it(equation, model).diff(symbol)
            checked[f"the derivative of {place} with respect to '{symbol}'"] = slope
        for what, expression in checked.items():
            symbols = list(expression.free_symbols)
            with np.errstate(all="ignore"):
                values = sympy.lambdify(symbols, expression, dummify=True)(
                    *(np.full(len(drivers), known[symbol], float) for symbol in symbols)
                )
            failing = ~np.isfinite(np.broadcast_to(values, len(drivers)))
            failing[0] &= n >= first_step  # nothing steps into the first period
            if failing.any():
                faults.append((f"{what} is not finite", int(failing.argmax())))
    return min(faults, key=lambda fault: fault[1], default=None)


def _as_the_kernel_has_it(equation: Any, model: Equations) -> Any:
    """Give a power of a driver no slope where it is zero."""
    return equation.replace(
        lambda part: is_root_or_power(part) and part.base.has(*model.drivers),
        lambda power: sympy.Piecewise((0, sympy.Eq(power.base, 0)), (power, True)),
    )
