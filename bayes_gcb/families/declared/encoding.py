"""Equations as JSON, and back. Decoding looks names up in tables, and evaluates no text.

An expression is a number, a declared symbol's name, or a list ``[function, argument, ...]``.
"""

from __future__ import annotations

import json
from typing import Any

from bayes_gcb import limits
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.statespace import Diffuse, Equations, Known, Stationary
from bayes_gcb.symbolic import sympy

_FUNCTIONS = (  # SymPy's names
    *("Add", "Mul", "Pow", "Rational", "exp", "log"),
    *("sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("erf", "erfc", "Abs", "Min", "Max"),
)
_STARTS = {kind.__name__: kind for kind in (Diffuse, Known, Stationary)}
_LARGEST_EXACT = 1000  # exact powers of larger integers could fill the memory


class _Walk:
    """Counts the terms of one expression, while it is encoded or decoded."""

    def __init__(self, symbols: dict[str, sympy.Symbol]) -> None:
        self.symbols, self.terms = symbols, 0

    def _count(self, depth: int) -> None:
        self.terms += 1
        if self.terms > limits.EXPRESSION_TERMS:
            raise InputError(f"an expression is too large: over {limits.EXPRESSION_TERMS:,} terms.")
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"an expression is too deep: over {limits.EXPRESSION_DEPTH} levels.")

    def encode(self, value: Any, depth: int = 0) -> Any:
        self._count(depth)
        if value.is_Symbol:
            return value.name
        if value.is_Rational:
            return int(value) if value.is_Integer else ["Rational", int(value.p), int(value.q)]
        if value.is_Float or value.is_NumberSymbol:
            return float(value)
        name = value.func.__name__
        if name not in _FUNCTIONS or getattr(sympy, name) is not value.func:
            raise unknown_name("function", name, _FUNCTIONS)
        return [name, *(self.encode(argument, depth + 1) for argument in value.args)]

    def decode(self, data: Any, depth: int = 0) -> Any:
        self._count(depth)
        if isinstance(data, str):
            if data not in self.symbols:
                raise unknown_name("symbol", data[:60], self.symbols)
            return self.symbols[data]
        if type(data) in (int, float):
            return _bounded(sympy.Number(data))
        name, *arguments = data
        if name not in _FUNCTIONS:
            raise unknown_name("function", str(name)[:60], _FUNCTIONS)
        function = getattr(sympy, name)
        return _bounded(function(*(self.decode(item, depth + 1) for item in arguments)))


def _bounded(value: Any) -> Any:
    """Keep an expression's numbers within double precision, so that none grows without bound."""
    numbers = {value} if value.is_number else value.atoms(sympy.Number)
    for number in numbers:
        if not (number.is_real and abs(number.evalf()) < 1e300):
            raise InputError("an expression holds a number that is too large, or is not real.")
    large = [n for n in numbers if n.is_Rational and max(abs(n.p), n.q) > _LARGEST_EXACT]
    return value.xreplace({number: sympy.Float(float(number)) for number in large})


def encode(model: Equations) -> str:
    """Write a declaration as JSON."""

    def tree(value: Any) -> Any:
        return _Walk({}).encode(sympy.sympify(value, strict=True))

    data = {
        "parameters": list(map(str, model.parameters)),
        "coefficients": list(map(str, model.coefficients)),
        "drivers": list(map(str, model.drivers)),
        "shocks": {shock.name: flag for shock, flag in model.shocks.items()},
        "short_lived": list(map(str, model.short_lived)),
        "states": {
            state.name: [type(start).__name__, *map(tree, vars(start).values())]
            for state, start in model.states.items()
        },
        "previous": list(map(str, model.earlier)),
        "steps": {state.name: tree(value) for state, value in model.steps.items()},
        "observations": {name: tree(value) for name, value in model.observations.items()},
        "outputs": {name: tree(value) for name, value in model.outputs.items()},
        "start_covariances": [
            [first.name, second.name, tree(value)]
            for (first, second), value in model.start_covariances.items()
        ],
    }
    if model.derivations:
        data["derived"] = {name: tree(value) for name, value in model.derivations.items()}
    return json.dumps(data, separators=(",", ":"))


def decode(text: str) -> Equations:
    """Rebuild what `encode` wrote."""
    if len(text) > limits.EQUATION_BYTES:
        raise InputError(f"the equations are too large: over {limits.EQUATION_BYTES:,} bytes.")
    try:
        return _rebuild(json.loads(text))
    except InputError:
        raise
    except RecursionError:
        raise InputError("an expression is too deep.") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"the equations are damaged ({error!r:.100}).") from None


def _rebuild(data: dict[str, Any]) -> Equations:
    model = Equations()
    limits.check_count("the number of states", len(data["states"]), 1, limits.STATES)
    declared = [
        *map(model.parameter, data["parameters"]),
        *map(model.coefficient, data["coefficients"]),
        *map(model.driver, data["drivers"]),
        *(model.shock(name, measurement=bool(flag)) for name, flag in data["shocks"].items()),
    ]
    symbols = {symbol.name: symbol for symbol in declared}
    model.short_lived = [symbols[name] for name in data["short_lived"]]

    def expression(tree: Any) -> Any:
        return _Walk(symbols).decode(tree)

    for name, (kind, *trees) in data["states"].items():
        values = [expression(tree) for tree in trees]
        start = Diffuse(float(*values)) if kind == "Diffuse" else _STARTS[kind](*values)
        symbols[name] = model.state(name, start)
    for name in data["previous"]:
        earlier = model.previous(symbols[name])
        symbols[earlier.name] = earlier
    for name, tree in data["steps"].items():
        model.step(symbols[name], expression(tree))
    for name, tree in data["observations"].items():
        model.observe(name, expression(tree))
    for name, tree in data["outputs"].items():
        model.output(name, expression(tree))
    for name, tree in data.get("derived", {}).items():
        model.derived(name, expression(tree))
    for first, second, tree in data["start_covariances"]:
        model.start_covariance(symbols[first], symbols[second], expression(tree))
    return model
