"""The declaration of a state-space model: its symbols, equations and first state."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from bayes_gcb.errors import InputError
from bayes_gcb.symbolic import sympy

Expression = Any  # a SymPy expression or a number


@dataclass(frozen=True)
class Diffuse:
    """Nothing is known of the first value: it gets a flat prior, treated exactly.

    A flat prior cannot be drawn from, so prior simulations start at `simulate_from`.
    """

    simulate_from: float = 0.0


@dataclass(frozen=True)
class Known:
    """The first value is normal. Its moments may use parameters and first-period drivers."""

    mean: Expression = 0
    variance: Expression = 0


@dataclass(frozen=True)
class Stationary:
    """The first value follows the joint stationary distribution of all states so marked."""


Start = Diffuse | Known | Stationary


@dataclass
class Equations:
    """A state-space model, written once as SymPy expressions.

    The filter, its Jacobian and gradient, smoothing and simulation are all derived from these
    equations. A model that is linear in its states gets the Kalman filter, any other the extended
    Kalman filter.

    Examples
    --------
    >>> model = Equations()
    >>> level = model.state("level", Diffuse())
    >>> model.step(level, level + model.parameter("level_sd") * model.shock())
    >>> model.observe("flow", level + model.parameter("error_sd") * model.shock())
    """

    states: dict[sympy.Symbol, Start] = field(default_factory=dict, init=False)
    parameters: list[sympy.Symbol] = field(default_factory=list, init=False)
    coefficients: list[sympy.Symbol] = field(default_factory=list, init=False)
    drivers: list[sympy.Symbol] = field(default_factory=list, init=False)
    shocks: dict[sympy.Symbol, bool] = field(default_factory=dict, init=False)
    steps: dict[sympy.Symbol, Expression] = field(default_factory=dict, init=False)
    observations: dict[str, Expression] = field(default_factory=dict, init=False)
    outputs: dict[str, Expression] = field(default_factory=dict, init=False)
    start_covariances: dict[tuple[sympy.Symbol, sympy.Symbol], Expression] = field(
        default_factory=dict, init=False
    )
    short_lived: list[sympy.Symbol] = field(default_factory=list, init=False)
    earlier: dict[sympy.Symbol, sympy.Symbol] = field(default_factory=dict, init=False)
    derivations: dict[str, Expression] = field(default_factory=dict, init=False)

    def state(self, name: str, start: Start) -> sympy.Symbol:
        """Declare a state and what is known of it in the first period.

        Parameters
        ----------
        name : str
            It must not be declared already.
        start : Diffuse, Known or Stationary

        Returns
        -------
        Symbol
            To use in the equations.
        """
        symbol = self._new_symbol(name)
        self.states[symbol] = start
        return symbol

    def parameter(self, name: str) -> sympy.Symbol:
        """Declare a parameter, which is sampled or optimised.

        Parameters
        ----------
        name : str
            It must not be declared already.

        Returns
        -------
        Symbol
            To use in the equations.
        """
        self.parameters.append(self._new_symbol(name))
        return self.parameters[-1]

    def coefficient(self, name: str) -> sympy.Symbol:
        """Declare a linear coefficient, which is integrated out under a flat or normal prior.

        Parameters
        ----------
        name : str
            It must not be declared already.

        Returns
        -------
        Symbol
            To use in the equations.
        """
        self.coefficients.append(self._new_symbol(name))
        return self.coefficients[-1]

    def driver(self, name: str) -> sympy.Symbol:
        """Declare a known series. In a step it has the value of the period being entered.

        Parameters
        ----------
        name : str
            Its column in the table of drivers.

        Returns
        -------
        Symbol
            To use in the equations.
        """
        self.drivers.append(self._new_symbol(name))
        return self.drivers[-1]

    def shock(
        self, name: str | None = None, *, measurement: bool = False, variability: bool = False
    ) -> sympy.Symbol:
        """Declare a standard normal shock, drawn anew each period.

        Use one shock in several equations to correlate them. Shocks in observation equations
        count as measurement noise in a decomposition; `measurement` marks others as such, for
        instance the innovation of an autoregressive measurement error. `variability` marks real
        but short-lived noise, such as weather, which a decomposition then counts apart.

        Parameters
        ----------
        name : str, optional
        measurement, variability : bool

        Returns
        -------
        Symbol
            To use in the equations.
        """
        symbol = self._new_symbol(name or f"(shock {len(self.shocks)})")
        self.shocks[symbol] = measurement
        if variability:
            self.short_lived.append(symbol)
        return symbol

    def previous(self, state: sympy.Symbol) -> sympy.Symbol:
        """Give a state's value a period earlier, for outputs alone. It costs the filter nothing.

        In the sample's first period it is the first value itself.
        """
        if state not in self.states:
            raise InputError(f"'{state}' is not a state, so it has no previous value.")
        if state not in self.earlier:
            self.earlier[state] = self._new_symbol(f"previous({state.name})")
        return self.earlier[state]

    def step(self, state: sympy.Symbol, next_value: Expression) -> None:
        """State how a state's next value follows from the current states.

        Parameters
        ----------
        state : Symbol
        next_value : expression
            Of the states, parameters, drivers and shocks. It must be linear in the shocks.
        """
        if state not in self.states:
            raise InputError(f"'{state}' is given a step but is not a state.")
        self.steps[state] = self._checked(f"the step of '{state}'", next_value)

    def observe(self, series: str, value: Expression) -> None:
        """State how an observed series follows from the states of the same period.

        Parameters
        ----------
        series : str
            Its column in the table of observations.
        value : expression
            Of the states, parameters, drivers and shocks.
        """
        self.observations[series] = self._checked(f"series '{series}'", value)

    def output(self, name: str, value: Expression) -> None:
        """Name a function of the states to report. Without any, the states are reported.

        Parameters
        ----------
        name : str
        value : expression
            Of the states, their `previous` values, the parameters and the drivers.
        """
        self.outputs[name] = self._checked(f"output '{name}'", value)

    def derived(self, name: str, value: Expression) -> None:
        """Name a function of the parameters and coefficients, to report beside them in a fit.

        Parameters
        ----------
        name : str
            It must not be declared already.
        value : expression
        """
        expression = self._checked(f"the derived '{name}'", value)
        if varying := expression.free_symbols - {*self.parameters, *self.coefficients}:
            raise InputError(
                f"the derived '{name}' uses {sorted(map(str, varying))}, which vary over time; make"
                " it an output."
            )
        if name in map(str, self._symbols()):
            raise InputError(f"the name '{name}' is declared twice.")
        self.derivations[name] = expression

    def start_covariance(
        self, first: sympy.Symbol, second: sympy.Symbol, value: Expression
    ) -> None:
        """Give two states with `Known` starts a covariance in the first period.

        Parameters
        ----------
        first, second : Symbol
        value : expression
            Of the parameters and the first period's drivers.
        """
        if first == second or not all(
            isinstance(self.states.get(state), Known) for state in (first, second)
        ):
            raise InputError("a start covariance needs two different states with Known starts.")
        self.start_covariances[first, second] = self._checked("a start covariance", value)

    def _symbols(self) -> set[sympy.Symbol]:
        inputs = {*self.parameters, *self.coefficients, *self.drivers, *self.shocks}
        return {*self.states, *self.earlier.values(), *inputs}

    def _new_symbol(self, name: str) -> sympy.Symbol:
        symbol = sympy.Symbol(name, real=True)
        if symbol in self._symbols():
            raise InputError(f"the name '{name}' is declared twice.")
        return symbol

    def _checked(self, place: str, value: Expression) -> sympy.Expr:
        expression = sympy.sympify(value, strict=True)
        if strangers := expression.free_symbols - self._symbols():
            raise InputError(f"{place} uses undeclared symbols: {sorted(map(str, strangers))}.")
        return expression
