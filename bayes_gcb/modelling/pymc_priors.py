"""PyMC's distributions as priors. PyMC is imported only by those who have used it."""

import contextlib
import functools
import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.modelling.priors import ARGUMENTS, INF, Density, Prior, Unknown

_KINDS = {name.lower(): name for name in ARGUMENTS} | {
    "beta": "UnitBeta",
    "invgamma": "InverseGamma",
    "t": "StudentT",
}
_DRAWS = 20_000  # which stand in for the quantiles, since few distributions have those
_PYTHON = "FAST_COMPILE"  # these graphs are too small to repay a compiler


def is_tensor(value: Any) -> bool:
    """Tell whether a value is PyTensor's."""
    tensors = sys.modules.get("pytensor.tensor")
    return tensors is not None and isinstance(value, tensors.TensorVariable)


def is_random(tensor: Any) -> bool:
    """Tell whether a tensor is a distribution's variable, and not an expression of such."""
    import pymc as pm
    from pytensor.tensor.random.op import RandomVariable

    kinds = RandomVariable, pm.SymbolicRandomVariable
    return tensor.owner is not None and isinstance(tensor.owner.op, kinds)


def from_pymc(variable: Any) -> Prior:
    """Give our own prior with a PyMC distribution's density, or else one that PyMC evaluates."""
    import pymc as pm
    from pytensor.graph.traversal import ancestors

    def has_random_arguments() -> bool:
        density = pm.logp(variable, variable.type(), warn_rvs=False)
        return any(map(is_random, ancestors([density])))

    if not is_random(variable) or has_random_arguments():
        raise InputError(
            "a prior is one distribution with numbers for its arguments, as pm.Gamma.dist(3, 2)."
            " Give an expression or a hierarchy to 'observe', inside your pm.Model."
        )
    if variable.ndim or not variable.dtype.startswith("float"):
        raise InputError("a prior must be of one continuous number.")
    prior = PymcPrior(variable)
    return _our_equal(prior) or prior


class PymcPrior(Unknown):
    """A distribution that we have no compiled form of. A file cannot hold it, as it is code."""

    variable: Any

    def __init__(self, variable: Any) -> None:
        super().__init__(*_support(variable))
        object.__setattr__(self, "distribution", "PyMC")
        object.__setattr__(self, "variable", variable)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __repr__(self) -> str:
        import pymc as pm

        return "pm." + pm.printing.str_for_dist(self.variable).rpartition("~ ")[2]

    @property
    def stored(self) -> Prior:
        """Its range alone."""
        return Unknown(*self.values)

    def on(self, lowest: float, highest: float) -> Density:
        """Put it on a parameter's range."""
        return PymcDensity(self, lowest, highest)

    def copy(self) -> Any:
        """Give an independent variable with this distribution."""
        return _copy(self.variable)


@dataclass(frozen=True)
class PymcDensity(Density):
    """Such a prior on a range. Its quantiles, and its mass inside the range, come from draws."""

    prior: PymcPrior

    @functools.cached_property
    def _inside(self) -> Any:
        import pymc as pm

        try:
            draws = pm.draw(_copy(self.prior.variable, (_DRAWS,)), random_seed=0, mode=_PYTHON)
        except (NotImplementedError, ValueError) as error:
            raise InputError(f"{self.prior} cannot be drawn from: {error}") from None
        return np.sort(draws[(draws > self.lowest) & (draws < self.highest)])

    def with_slope(self, value: float) -> tuple[float, float]:
        """Return the log density, up to a constant, and its slope."""
        height, slope = _compiled(self.prior)(np.array([value]))
        return float(height[0]), float(slope[0])

    def log_density(self, values: Any) -> Any:
        """Return the normalised log density."""
        heights = _compiled(self.prior)(np.ravel(values).astype(float))[0]
        return heights.reshape(np.shape(values)) - math.log(self._inside.size / _DRAWS)

    def quantile(self, probabilities: Any) -> Any:
        """Invert the distribution function."""
        return np.quantile(self._inside, probabilities)

    def check(self) -> None:
        """Refuse a prior that leaves the parameter no room."""
        if self._inside.size < 100:
            raise InputError(
                f"{self.prior} has almost no mass from {self.lowest:g} to {self.highest:g}."
            )


def _copy(variable: Any, size: tuple[int, ...] = ()) -> Any:
    from pymc.distributions.shape_utils import change_dist_size

    return change_dist_size(variable, size)


def _support(variable: Any) -> tuple[float, float]:
    """Find where PyMC's own transform ends."""
    import pymc as pm

    model = pm.Model(model=None)
    copy = model.register_rv(_copy(variable), "prior")
    if (transform := model.rvs_to_transforms[copy]) is None:
        return -INF, INF
    if transform is pm.distributions.transforms.circular:  # which wraps around, and has no ends
        return -math.pi, math.pi
    with np.errstate(all="ignore"):
        ends = [
            float(transform.backward(np.float64(far), *copy.owner.inputs).eval(mode=_PYTHON))
            for far in (-1e4, 1e4)
        ]
    return min(ends), max(ends)


@functools.lru_cache(maxsize=256)
def _compiled(prior: PymcPrior) -> Any:
    import pymc as pm
    import pytensor
    from pymc.pytensorf import compile as compile_with_checks

    values = pytensor.tensor.dvector()
    heights = pm.logp(prior.variable, values)
    outputs = [heights, pytensor.grad(heights.sum(), values)]
    return np.errstate(all="ignore")(compile_with_checks([values], outputs, mode=_PYTHON))


def _our_equal(theirs: PymcPrior) -> Prior | None:
    """Read the arguments off the graph. Versions arrange them differently, so check the density."""
    node = theirs.variable.owner
    kind = _KINDS.get(str(node.op.name).lower().replace("_", ""))
    if kind is None or not ARGUMENTS[kind]:
        return Prior(kind) if kind else None
    inputs = node.op.dist_params(node)[-len(ARGUMENTS[kind]) :]
    *first, last = (float(item.eval(mode=_PYTHON)) for item in inputs)
    for final in (last, 1 / last if last else 0):  # a rate may be held as a scale
        with contextlib.suppress(InputError):
            ours = Prior(kind, *map(_as_typed, [*first, final]))
            points = (density := ours.on(-INF, INF)).quantile([0.1, 0.4, 0.8])
            if np.allclose(density.log_density(points), _compiled(theirs)(points)[0], 1e-5, 1e-5):
                return ours
    return None


def _as_typed(value: float) -> float:
    """Undo the rounding of PyMC 5, which takes small numbers' inverses in single precision."""
    short = float(f"{value:.5g}")
    return short if abs(value - short) <= 2e-7 * abs(value) and abs(value) < 1e5 else value
