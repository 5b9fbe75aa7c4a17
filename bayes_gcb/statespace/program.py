"""Expressions as a straight line of assignments, and its derivative in reverse."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from bayes_gcb.statespace.equations import Expression
from bayes_gcb.symbolic import sympy

Assignment = tuple["sympy.Symbol", Expression]


def is_root_or_power(part: Expression) -> bool:
    """Tell whether this is a power whose slopes, as SymPy writes them, are 0/0 at a zero base."""
    return bool(part.is_Pow and not part.exp.is_Integer)


def _is_costly(part: Expression) -> bool:
    if part.is_Pow:
        return not (2 * part.exp).is_Integer
    return isinstance(part, sympy.exp | sympy.log | sympy.tanh | sympy.sin | sympy.cos)


class Program:
    """Computes `values` from numbered locals, with each shared part once.

    Attributes
    ----------
    names : the local that stands for each input that is used
    reads : where each such local is read from
    assignments, results : the shared parts in order, and the values in terms of them
    calls : the local that each call of a costly function is assigned to

    A power of one of the `drivers` has no slope where its base is zero.
    """

    def __init__(
        self,
        inputs: dict[sympy.Symbol, str],
        values: Sequence[Expression],
        drivers: Collection[sympy.Symbol] = (),
    ) -> None:
        used = set().union(*(value.free_symbols for value in values))
        self.names = {
            s: sympy.Symbol(f"v{n}", real=True) for n, s in enumerate(inputs) if s in used
        }
        self.reads = {name: inputs[symbol] for symbol, name in self.names.items()}
        renamed = [value.xreplace(self.names) for value in values]
        # Nothing is taken out of a branch, as it may not exist where another branch is taken.
        branching = sympy.ordered(set().union(*(value.atoms(sympy.Piecewise) for value in renamed)))
        whole = dict(zip(branching, sympy.numbered_symbols("p", real=True), strict=False))
        shared, results = sympy.cse(
            [value.xreplace(whole) for value in renamed], sympy.numbered_symbols("s", real=True)
        )
        self.assignments: list[Assignment] = [(name, value) for value, name in whole.items()]
        self.calls: dict[Expression, sympy.Symbol] = {}
        self._driven = {self.names[symbol] for symbol in drivers if symbol in used}
        self._driven |= {name for name, value in self.assignments if self._is_driven(value)}
        for name, value in shared:
            self._assign(name, value.replace(self._is_call, self._named))
        self.results = [value.replace(self._is_call, self._named) for value in results]

    def _is_driven(self, value: Expression) -> bool:
        return bool(value.free_symbols & self._driven)

    def _is_call(self, part: Expression) -> bool:
        return _is_costly(part) or (is_root_or_power(part) and self._is_driven(part.base))

    def _assign(self, name: sympy.Symbol, value: Expression) -> None:
        self.assignments.append((name, value))
        if self._is_driven(value):
            self._driven.add(name)

    def _slope(self, value: Expression, name: sympy.Symbol) -> Expression:
        if not (is_root_or_power(value) and value in self.calls and self._is_driven(value.base)):
            return value.diff(name).xreplace(self.calls)
        base, exponent = value.args
        slope = exponent.diff(name) * sympy.log(base) + exponent * base.diff(name) / base
        return sympy.Piecewise((0, sympy.Eq(base, 0)), (self.calls[value] * slope, True))

    def _named(self, call: Expression) -> sympy.Symbol:
        if call not in self.calls:
            self.calls[call] = sympy.Symbol(f"c{len(self.calls)}", real=True)
            self._assign(self.calls[call], call)
        return self.calls[call]

    def reversed(
        self, bars: Sequence[sympy.Symbol], wanted: Collection[sympy.Symbol]
    ) -> tuple[list[Assignment], dict[sympy.Symbol, Expression]]:
        """Give further assignments, and by `wanted` local the sum of `bars` times the slopes.

        Going back through the assignments costs a few times the values themselves, where the
        derivative of each whole expression would cost as many times as it has inputs.
        """
        active = set(wanted)
        for name, value in self.assignments:
            if value.free_symbols & active:
                active.add(name)
        terms: dict[sympy.Symbol, list[Expression]] = {name: [] for name in active}

        def pass_back(bar: sympy.Symbol, value: Expression) -> None:
            for name in value.free_symbols & active:
                terms[name].append(bar * self._slope(value, name))

        for bar, value in zip(bars, self.results, strict=True):
            pass_back(bar, value)
        backward = []
        for name, value in reversed(self.assignments):
            if terms.get(name):
                backward.append((sympy.Symbol(f"{name}_bar", real=True), sympy.Add(*terms[name])))
                pass_back(backward[-1][0], value)
        return backward, {name: sympy.Add(*terms[name]) for name in wanted if terms[name]}
