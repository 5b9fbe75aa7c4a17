"""Expressions as a straight line of assignments, and its derivative in reverse."""

from collections.abc import Collection, Sequence

import sympy

from bayes_gcb.statespace.equations import Expression

Assignment = tuple[sympy.Symbol, Expression]


class Program:
    """Computes `values` from numbered locals, with each shared part once.

    Attributes
    ----------
    names : the local that stands for each input that is used
    reads : where each such local is read from
    assignments, results : the shared parts in order, and the values in terms of them
    """

    def __init__(self, inputs: dict[sympy.Symbol, str], values: Sequence[Expression]) -> None:
        used = set().union(*(value.free_symbols for value in values))
        self.names = {
            s: sympy.Symbol(f"v{n}", real=True) for n, s in enumerate(inputs) if s in used
        }
        self.reads = {name: inputs[symbol] for symbol, name in self.names.items()}
        renamed = [value.xreplace(self.names) for value in values]
        self.assignments, self.results = sympy.cse(renamed, sympy.numbered_symbols("s", real=True))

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
                terms[name].append(bar * value.diff(name))

        for bar, value in zip(bars, self.results, strict=True):
            pass_back(bar, value)
        backward = []
        for name, value in reversed(self.assignments):
            if terms.get(name):
                backward.append((sympy.Symbol(f"{name}_bar", real=True), sympy.Add(*terms[name])))
                pass_back(backward[-1][0], value)
        return backward, {name: sympy.Add(*terms[name]) for name in wanted if terms[name]}
