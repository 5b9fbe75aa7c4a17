"""What a family says of its parameters and of the quantities derived from them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_gcb.modelling.priors import INF, Density, Prior


@dataclass(frozen=True)
class Parameter:
    """A parameter, with the papers' symbol, its range, and its default prior and the reason."""

    name: str
    symbol: str
    unit: str
    prior: Prior
    reason: str
    lowest: float = -INF
    highest: float = INF
    linear: bool = False  # integrated out, if its prior is flat or normal
    physical: bool = True  # varied by the papers' normal approximation, as noise terms are not

    def density(self, prior: Prior | None = None) -> Density:
        """Put a prior, or else the default, on this parameter's range."""
        return (prior or self.prior).on(self.lowest, self.highest)


@dataclass(frozen=True)
class Derived:
    """A function of the parameters that is reported beside them."""

    name: str
    symbol: str
    unit: str
    compute: Callable[[Mapping[str, Any]], Any]
    takes_tensors: bool = True  # so that a PyMC model can hold it too


def real(name: str, symbol: str, unit: str, mean: float, sd: float, reason: str) -> Parameter:
    """Declare an unbounded parameter with a normal prior."""
    return Parameter(name, symbol, unit, Prior("Normal", mean, sd), reason)


def coefficient(
    name: str, symbol: str, unit: str, mean: float, sd: float, reason: str
) -> Parameter:
    """Declare a linear coefficient with a normal prior."""
    return Parameter(name, symbol, unit, Prior("Normal", mean, sd), reason, linear=True)


def positive(
    name: str, symbol: str, unit: str, median: float, log_sd: float, reason: str
) -> Parameter:
    """Declare a positive parameter with a log-normal prior."""
    prior = Prior("LogNormal", round(math.log(median), 3), log_sd)
    return Parameter(name, symbol, unit, prior, f"Median {median:.3g}. {reason}", lowest=0)


def noise_scale(name: str, symbol: str, unit: str, scale: float, reason: str) -> Parameter:
    """Declare a standard deviation, with a half-normal prior that lets it be zero."""
    return Parameter(name, symbol, unit, Prior("HalfNormal", scale), reason, 0, physical=False)


def correlation(name: str, symbol: str) -> Parameter:
    """Declare a correlation or an autoregressive coefficient."""
    reason = "Nearly flat on (-1, 1), and zero at the ends, where the model degenerates."
    return Parameter(name, symbol, "", Prior("Beta", 2, 2), reason, -1, 1, physical=False)


def as_noise(item: Parameter) -> Parameter:
    """Mark a parameter as one of the noise, which the normal approximation holds."""
    return replace(item, physical=False)
