"""Priors as printable data, with their densities for optimisers and samplers."""

import ast
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bayes_gcb.errors import InputError, unknown_name

INF = math.inf


class Terms(NamedTuple):
    """Every prior's log density, up to a constant, is a sum of these terms in z.

    power log z + complement_power log(1 - z) - rate z - inverse_rate / z
    - precision (z - centre)² / 2 - log_precision (log z - centre)² / 2
    - tail log(spread + (z - centre)²)
    """

    power: float = 0
    complement_power: float = 0
    rate: float = 0
    inverse_rate: float = 0
    centre: float = 0
    precision: float = 0
    log_precision: float = 0
    tail: float = 0
    spread: float = 1


class _Form(NamedTuple):
    """A distribution, with PyMC's name and arguments."""

    arguments: tuple[str, ...]
    lowest: float
    terms: Callable[..., Terms]
    scipy: Callable[..., Any]


def _normal(mu: float, sigma: float) -> Terms:
    return Terms(centre=mu, precision=sigma**-2)


def _log_normal(mu: float, sigma: float) -> Terms:
    return Terms(power=-1, centre=mu, log_precision=sigma**-2)


def _student(nu: float, mu: float, sigma: float) -> Terms:
    return Terms(centre=mu, tail=(nu + 1) / 2, spread=nu * sigma**2)


def _gamma(alpha: float, beta: float) -> Terms:
    return Terms(power=alpha - 1, rate=beta)


def _inverse_gamma(alpha: float, beta: float) -> Terms:
    return Terms(power=-alpha - 1, inverse_rate=beta)


def _beta(alpha: float, beta: float) -> Terms:
    return Terms(alpha - 1, beta - 1)


_SHAPES, _CENTRED = ("alpha", "beta"), ("mu", "sigma")
_FORMS = {
    "Flat": _Form((), -INF, Terms, lambda s: None),
    "HalfFlat": _Form((), 0, Terms, lambda s: None),
    "Uniform": _Form(
        ("lower", "upper"), -INF, lambda *_: Terms(), lambda s, a, b: s.uniform(a, b - a)
    ),
    "Normal": _Form(_CENTRED, -INF, _normal, lambda s, mu, sd: s.norm(mu, sd)),
    "StudentT": _Form(("nu", *_CENTRED), -INF, _student, lambda s, *a: s.t(*a)),
    "HalfNormal": _Form(("sigma",), 0, partial(_normal, 0), lambda s, sd: s.halfnorm(0, sd)),
    "HalfCauchy": _Form(("beta",), 0, partial(_student, 1, 0), lambda s, b: s.halfcauchy(0, b)),
    "LogNormal": _Form(_CENTRED, 0, _log_normal, lambda s, m, sd: s.lognorm(sd, 0, math.exp(m))),
    "Exponential": _Form(("lam",), 0, partial(_gamma, 1), lambda s, r: s.expon(0, 1 / r)),
    "Gamma": _Form(_SHAPES, 0, _gamma, lambda s, a, b: s.gamma(a, 0, 1 / b)),
    "InverseGamma": _Form(_SHAPES, 0, _inverse_gamma, lambda s, a, b: s.invgamma(a, 0, b)),
    "Beta": _Form(_SHAPES, 0, _beta, lambda s, a, b: s.beta(a, b)),
    "UnitBeta": _Form(_SHAPES, 0, _beta, lambda s, a, b: s.beta(a, b)),  # never stretched
}
ARGUMENTS = {name: form.arguments for name, form in _FORMS.items()}


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior, named and parametrised as in PyMC: ``Prior("Normal", mu=0, sigma=1)``.

    Wherever one is taken, the text ``"Normal(0, 1)"`` does as well. A prior is cut to its
    parameter's range, except that ``Beta`` is stretched over a range with two ends.
    """

    distribution: str
    values: tuple[float, ...]

    def __init__(self, distribution: str, *values: float, **named: float) -> None:
        name = next((known for known in _FORMS if known.lower() == str(distribution).lower()), None)
        if name is None:
            raise unknown_name("distribution", distribution, _FORMS)
        arguments = _FORMS[name].arguments
        given = dict(zip(arguments, values, strict=False)) | named
        if len(values) + len(named) != len(arguments) or set(given) != set(arguments):
            raise InputError(f"{name} takes ({', '.join(arguments)}).")
        for argument, value in given.items():
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or not abs(float(value)) < 1e100
            ):
                raise InputError(f"{name}'s {argument} must be a finite number, not {value!r}.")
            if argument not in ("mu", "lower", "upper") and not float(value) > 1e-100:
                raise InputError(f"{name}'s {argument} must be positive, not {value!r}.")
        if name == "Uniform" and given["lower"] >= given["upper"]:
            raise InputError("Uniform's lower must be below its upper.")
        if name == "LogNormal" and abs(given["mu"]) > 200:
            raise InputError("LogNormal's mu is the logarithm of the median, and is too large.")
        object.__setattr__(self, "distribution", name)
        object.__setattr__(self, "values", tuple(float(given[name]) for name in arguments))

    @property
    def arguments(self) -> dict[str, float]:
        """The values by name."""
        return dict(zip(ARGUMENTS[self.distribution], self.values, strict=True))

    @property
    def is_flat(self) -> bool:
        """Whether the density is the same wherever it is positive, and has no ends of its own."""
        return self.distribution in ("Flat", "HalfFlat")

    @property
    def stored(self) -> "Prior":
        """What a card or a fit's file can hold of it."""
        return self

    def on(self, lowest: float, highest: float) -> "Density":
        """Put it on a parameter's range."""
        return Density(self, lowest, highest)

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value:.15g}" for name, value in self.arguments.items())
        return f"{self.distribution}({listed})"


class Unknown(Prior):
    """Stands for a prior that only the user's PyMC code knows. It may say where that lies."""

    def __init__(self, lower: float = -INF, upper: float = INF) -> None:
        object.__setattr__(self, "distribution", "Unknown")
        object.__setattr__(self, "values", (float(lower), float(upper)))

    @property
    def arguments(self) -> dict[str, float]:
        """The ends that are finite."""
        ends = zip(("lower", "upper"), self.values, strict=True)
        return {name: end for name, end in ends if math.isfinite(end)}


def as_prior(value: Any) -> Prior:
    """Accept a `Prior`, its text, or a mapping with a ``distribution`` key. No code is run."""
    if isinstance(value, Prior):
        return value
    try:
        if isinstance(value, Mapping) and "distribution" in value:
            return Prior(**{str(name): item for name, item in value.items()})
        call = ast.parse(value.strip().replace("−", "-")[:500], mode="eval").body
        if isinstance(call, ast.Name):
            return Prior(call.id)
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name):
            named = {str(item.arg): ast.literal_eval(item.value) for item in call.keywords}
            if call.func.id == "Unknown":
                return Unknown(**named)
            return Prior(call.func.id, *map(ast.literal_eval, call.args), **named)
    except InputError:
        raise
    except (AttributeError, SyntaxError, TypeError, ValueError, OverflowError, RecursionError):
        pass
    raise InputError(f'{value!r} is not a prior; write one like "Normal(mu=0, sigma=1)".')


@dataclass(frozen=True)
class Density:
    """A prior on a parameter whose range is from `lowest` to `highest`."""

    prior: Prior
    lowest: float
    highest: float

    @functools.cached_property
    def stretch(self) -> tuple[float, float]:
        """The shift and scale from the distribution's own variable to the parameter."""
        if self.prior.distribution == "Beta" and math.isfinite(self.highest - self.lowest):
            return self.lowest, self.highest - self.lowest
        return 0.0, 1.0

    @functools.cached_property
    def own_range(self) -> tuple[float, ...]:
        """Where the prior lies before it is cut."""
        shift, scale = self.stretch
        if self.prior.distribution == "Uniform" or isinstance(self.prior, Unknown):
            return self.prior.values
        if self.prior.distribution in ("Beta", "UnitBeta"):
            return shift, shift + scale
        return _FORMS[self.prior.distribution].lowest, INF

    @property
    def support(self) -> tuple[float, float]:
        """Where the density is positive."""
        return max(self.lowest, self.own_range[0]), min(self.highest, self.own_range[1])

    @property
    def proper(self) -> bool:
        """Whether it can be drawn from."""
        lower, upper = self.support
        return self.known and (not self.prior.is_flat or math.isfinite(upper - lower))

    @property
    def known(self) -> bool:
        """Whether it can be evaluated."""
        return self.prior.distribution != "Unknown"

    @property
    def compiled(self) -> bool:
        """Whether `row` describes it."""
        return self.prior.distribution in _FORMS

    @property
    def row(self) -> tuple[float, ...]:
        """The shift and scale that give z, and then the `Terms`, for compiled code."""
        if not self.compiled:
            return *self.stretch, *Terms()
        return *self.stretch, *_FORMS[self.prior.distribution].terms(*self.prior.values)

    def log_density(self, values: Any) -> Any:
        """Return the normalised log density; zero for an improper prior."""
        if not self.proper:
            return np.zeros(np.shape(values))
        (shift, scale), (distribution, _, mass) = self.stretch, _cut(self)
        return distribution.logpdf((values - shift) / scale) - math.log(scale * mass)

    def quantile(self, probabilities: Any) -> Any:
        """Invert the distribution function of a proper prior."""
        (shift, scale), (distribution, below, mass) = self.stretch, _cut(self)
        return shift + scale * distribution.ppf(below + mass * np.asarray(probabilities))

    def check(self) -> None:
        """Refuse a prior that leaves the parameter no room."""
        whole = self.support == self.own_range or self.prior.is_flat or not self.compiled
        if self.support[0] >= self.support[1] or not (whole or _cut(self)[2] > 1e-9):
            raise InputError(f"{self.prior} has no mass from {self.lowest:g} to {self.highest:g}.")


@functools.lru_cache(maxsize=1024)
def plausible_range(density: Density) -> tuple[float, float]:
    """Give where all but a millionth of a proper prior lies, on either side."""
    return tuple(density.quantile([1e-6, 1 - 1e-6]))


@functools.lru_cache(maxsize=1024)
def _cut(density: Density) -> tuple[Any, float, float]:
    """Give SciPy's distribution, its mass below the support, and its mass inside."""
    from scipy import stats

    prior = density.prior
    prior = Prior("Uniform", *density.support) if prior.is_flat else prior
    distribution = _FORMS[prior.distribution].scipy(stats, *prior.values)
    shift, scale = density.stretch
    below, upto = distribution.cdf((np.array(density.support) - shift) / scale)
    return distribution, below, upto - below
