"""Our priors as PyMC variables, in coordinates that its samplers move well in. Imports PyMC."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pymc.logprob.transforms import Transform

from bayes_gcb.modelling.priors import Density
from bayes_gcb.modelling.pymc_priors import PymcDensity
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array


class Straightened(Transform):
    """Move in a power of a positive parameter, and in its logarithm only where that nears zero.

    Where the data fix the sum of two parameters' powers, the ridge has an elbow in logarithms, and
    is straight in the powers. `coordinates` turns such pairs jointly; a PyMC transform sees one
    variable, and a joint one would take away the names by which users set and condition them.
    """

    name = "straightened"
    ndim_supp = 0

    def __init__(self, unit: float, power: float) -> None:
        self.unit, self.power = np.float64(unit), np.float64(power)

    def forward(self, value: Any, *_: Any) -> Any:
        """Map the parameter to the line."""
        powered = (value / self.unit) ** self.power
        return powered + pt.log1mexp(-powered)

    def backward(self, value: Any, *_: Any) -> Any:
        """Map the line to the parameter."""
        return self.unit * pt.softplus(value) ** (1 / self.power)

    def log_jac_det(self, value: Any, *_: Any) -> Any:
        """Give the logarithm of `backward`'s slope."""
        stretch = (1 / self.power - 1) * pt.log(pt.softplus(value)) - pt.softplus(-value)
        return stretch + np.log(self.unit / abs(self.power))


def straightened(model: Specification) -> dict[str, Straightened]:
    """Give the transform of each parameter that shares a bent ridge with another."""
    family, transforms = model.family, {}
    for pairs, power in [(family.rival_scales(), POWER), (family.scales_in_series(), -1)]:
        for name in (name for pair in pairs if set(pair) <= set(model.free) for name in pair):
            if model.densities[name].known and model.densities[name].support == (0, math.inf):
                typical = float(model.starting_density(name).quantile(0.5))
                transforms[name] = Straightened(typical * _BEND ** (1 / power), power)
    return transforms


import os  # noqa

POWER, _BEND = float(os.environ.get("POWER", 1)), float(os.environ.get("BEND", 0.2))


def log_jacobian(model: Specification, values: Mapping[str, Array]) -> Array:
    """Give what the free parameters' transforms add to the log density, up to a constant."""
    transforms, terms = straightened(model), []
    for name in model.free:
        if name in transforms:
            powered = (values[name] / transforms[name].unit) ** transforms[name].power
            terms.append(np.log(values[name] / powered * -np.expm1(-powered)))
        else:
            ends = filter(math.isfinite, model.densities[name].support)
            terms += [np.log(np.abs(values[name] - end)) for end in ends]
    return np.sum(terms, axis=0)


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
        if is_cut:  # not every distribution has what `pm.Truncated` needs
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
