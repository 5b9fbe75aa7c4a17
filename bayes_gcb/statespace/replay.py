"""Running a drawn path of the states again, with other drivers but its own surprises."""

from collections.abc import Collection

import numpy as np

from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.derivation import standardised
from bayes_gcb.statespace.equations import Equations
from bayes_gcb.statespace.system import System
from bayes_gcb.symbolic import sympy


class Replay(System):
    """A system whose shocks are plain additions, one to each state's step.

    With those that `surprises` finds, it follows a path exactly. The smoother's paths are of the
    linearised equations, so the system's own shocks could not do that.
    """

    def __init__(self, declared: Equations) -> None:
        self._declared, model = declared, standardised(declared)
        self._steps, silence = dict(model.steps), dict.fromkeys(model.shocks, sympy.S.Zero)
        model.shocks, model.short_lived = {}, []
        model.observations = {name: x.xreplace(silence) for name, x in model.observations.items()}
        before = {state: model.previous(state) for state in model.states}
        for state, step in self._steps.items():
            expected = step.xreplace(silence)
            model.output(f"surprise({state})", state - expected.xreplace(before))
            model.step(state, expected + model.shock(f"surprise({state})"))
        super().__init__(model, filtered=False)

    def __reduce__(self) -> tuple[type, tuple[Equations]]:
        return Replay, (self._declared,)

    def surprises(self, theta: Array, coefficients: Array, states: Array, drivers: Array) -> Array:
        """Give the shocks of paths shaped (path, period, state). The first period has none."""
        given = np.concatenate([states[:, :1], states], axis=1)
        names = self.outputs[-len(self.states) :]
        found = self.run_some(names, theta, coefficients, given, drivers, np.zeros(states.shape))
        found[..., 0] = 0
        return np.ascontiguousarray(found.transpose(1, 2, 0))

    def states_with(self, parameters: Collection[str]) -> list[int]:
        """List the positions of the states whose own step has any of these parameters."""
        used = (set(map(str, step.free_symbols)) for step in self._steps.values())
        return [n for n, names in enumerate(used) if names & set(parameters)]
