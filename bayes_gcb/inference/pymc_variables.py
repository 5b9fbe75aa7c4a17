"""Our priors as PyMC variables, in coordinates that its samplers move well in. Imports PyMC.

`coordinates` turns pairs of parameters jointly. In PyMC that would take away the variables by which
users start, fix and predict them. So each keeps its name and prior, and has a transform of its own.
"""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pymc.logprob.transforms import Transform

from bayes_gcb.inference.coordinates import SOFTPLUS_UNIT
from bayes_gcb.modelling.priors import Density
from bayes_gcb.modelling.pymc_priors import PymcDensity
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array


class Softened(Transform):
    """Move in a noise scale itself, and in its logarithm only below `unit`.

    Where two scales can stand in for each other, their ridge has an elbow in logarithms.
    """

    name = "softened"
    ndim_supp = 0

    def __init__(self, unit: float) -> None:
        self.unit = np.float64(unit)

    def forward(self, value: Any, *_: Any) -> Any:
        """Map the parameter to the line."""
        return value / self.unit + pt.log1mexp(-value / self.unit)

    def backward(self, value: Any, *_: Any) -> Any:
        """Map the line to the parameter."""
        return self.unit * pt.softplus(value)

    def log_jac_det(self, value: Any, *_: Any) -> Any:
        """Give the logarithm of `backward`'s slope."""
        return np.log(self.unit) - pt.softplus(-value)


class Tied(Transform):
    """Move in the logarithm of a parameter times a factor, which is its variable's one argument.

    The data fix that product, and a diagonal mass matrix cannot follow its narrow ridge.
    """

    name = "tied"
    ndim_supp = 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Map the parameter to the line."""
        return pt.log(value * inputs[1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Map the line to the parameter."""
        return pt.exp(value) / inputs[1]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Give the logarithm of `backward`'s slope."""
        return value - pt.log(inputs[1])


def _bends(model: Specification) -> dict[str, float]:
    """Give the unit of each noise scale that is `Softened`."""
    pairs = [pair for pair in model.family.hints.rival_scales if set(pair) <= set(model.free)]
    alone = [name for name in model.family.hints.vanishing_scales if name in model.free]
    densities = {name: model.densities[name] for names in [*pairs, alone] for name in names}
    return {
        name: SOFTPLUS_UNIT * float(density.quantile(0.5))
        for name, density in densities.items()
        if density.proper and density.support == (0, math.inf)
    }


def log_jacobian(model: Specification, values: Mapping[str, Array]) -> Array:
    """Give what the free parameters' transforms add to the log density, up to a constant."""
    bends, terms = _bends(model), []
    for name in model.free:
        if name in bends:
            terms.append(np.log(-np.expm1(-values[name] / bends[name])))
        else:
            ends = filter(math.isfinite, model.densities[name].support)
            terms += [np.log(np.abs(values[name] - end)) for end in ends]
    return np.sum(terms, axis=0)


def with_variables(model: Specification, known: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Add a variable to the current PyMC model for each free parameter that is not `known`."""
    values, bends, ties = dict(known), _bends(model), model.family.hints.tied_scales
    for name in (name for name in model.free if name not in known):
        density = model.densities[name]
        if name in ties and density.prior.distribution == "LogNormal":
            values[name] = _tied(prefix + name, density, ties[name](values))
        else:
            transform = Softened(bends[name]) if name in bends else None
            values[name] = variable(prefix + name, density, transform)
    return values


def _tied(name: str, density: Density, factor: Any) -> Any:
    return pm.CustomDist(
        name,
        pt.as_tensor(factor, dtype="float64"),
        *np.array(density.prior.values),
        dist=_log_normal,
        logp=_log_normal_density,
        support_point=_log_normal_median,
        default_transform=Tied(),
        class_name="LogNormal",
    )


def _log_normal(_: Any, mu: Any, sigma: Any, size: Any) -> Any:
    return pm.LogNormal.dist(mu, sigma, size=size)


def _log_normal_density(value: Any, _: Any, mu: Any, sigma: Any) -> Any:
    return pm.LogNormal.logp(value, mu, sigma)


def _log_normal_median(_: Any, size: Any, factor: Any, mu: Any, sigma: Any) -> Any:
    return pt.exp(mu)


def variable(name: str, density: Density, transform: Transform | None = None) -> Any:
    """Add a variable with this prior to the current PyMC model."""
    prior, (lower, upper) = density.prior, density.support
    # PyMC 5 would keep a plain 0.5 in single precision.
    ends = {"lower": lower, "upper": upper}
    bounds = {key: np.float64(end) for key, end in ends.items() if math.isfinite(end)}
    arguments = {key: np.float64(value) for key, value in prior.arguments.items()}
    more = {} if transform is None else {"default_transform": transform}
    is_cut = density.support != density.own_range
    if isinstance(density, PymcDensity):
        if is_cut:
            with contextlib.suppress(NotImplementedError):  # not all have a distribution function
                pm.logp(pm.Truncated.dist(density.prior.copy(), **bounds), density.quantile(0.5))
                return pm.Truncated(name, density.prior.copy(), **bounds, **more)
            more = more or {"default_transform": Interval(*map(bounds.get, ends))}
            more["initval"] = density.quantile(0.5)
        return pm.modelcontext(None).register_rv(density.prior.copy(), name, **more)
    if prior.is_flat or prior.distribution == "Uniform":
        if density.proper:
            return pm.Uniform(name, **bounds)
        if not bounds or bounds == {"lower": 0}:
            return (pm.HalfFlat if bounds else pm.Flat)(name, **more)
        inside = lower + 1 if "lower" in bounds else upper - 1
        return pm.Flat(name, default_transform=Interval(*map(bounds.get, ends)), initval=inside)
    if density.stretch != (0, 1):
        return pm.CustomDist(
            name,
            *arguments.values(),
            *np.array(density.stretch, float),
            dist=_stretched_beta,
            logp=_stretched_beta_log_density,
            support_point=_stretched_beta_mean,
            default_transform=Interval(lower, upper),
            class_name="StretchedBeta",
        )
    kind = getattr(pm, prior.distribution.removeprefix("Unit"))
    if is_cut:
        return pm.Truncated(name, kind.dist(**arguments), **bounds, **more)
    return kind(name, **arguments, **more)


def _stretched_beta(alpha: Any, beta: Any, shift: Any, scale: Any, size: Any) -> Any:
    return shift + scale * pm.Beta.dist(alpha, beta, size=size)


def _stretched_beta_log_density(value: Any, alpha: Any, beta: Any, shift: Any, scale: Any) -> Any:
    return pm.Beta.logp((value - shift) / scale, alpha, beta) - pm.math.log(scale)


def _stretched_beta_mean(_: Any, size: Any, alpha: Any, beta: Any, shift: Any, scale: Any) -> Any:
    return shift + scale * alpha / (alpha + beta)
