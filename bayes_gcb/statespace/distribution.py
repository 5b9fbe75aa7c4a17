"""The observed PyMC distribution of a state-space model."""

from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.op import Op
from pytensor.graph.traversal import ancestors
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from bayes_gcb.compat import register_distribution
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.statespace.compiler import Array, as_array
from bayes_gcb.statespace.likelihood import Data, Likelihood
from bayes_gcb.statespace.op import KalmanOp


class StateSpaceRV(RandomVariable):
    """A whole sample, shaped (period, series), given the parameters.

    Coefficients and the first state are not variables of the PyMC model, so a draw supplies them:
    given the data if the parameters come from a posterior, and from their priors otherwise.
    """

    __props__ = (*RandomVariable.__props__, "likelihood")
    name = "state_space"
    signature = "(p),(t,s),(t,d),(k),(k),()->(t,s)"
    dtype = "float64"

    def __init__(self, likelihood: Likelihood, **properties: Any) -> None:
        self.likelihood = likelihood
        super().__init__(**properties)

    def rng_fn(self, rng: np.random.Generator, *inputs: Any) -> Array:
        """Draw in PyTensor's C and Python backends, broadcasting batch dimensions to `size`."""
        *arrays, posterior, size = inputs
        ranks = self.ndims_params[:-1]
        batches = [
            array.shape[: array.ndim - rank] for array, rank in zip(arrays, ranks, strict=True)
        ]
        batch = np.broadcast_shapes(*batches) if size is None else tuple(size)
        samples = np.empty((*batch, *arrays[1].shape[-2:]))
        for index in np.ndindex(batch):
            theta, *rest = (
                as_array(np.broadcast_to(array, batch + array.shape[-rank:])[index])
                for array, rank in zip(arrays, ranks, strict=True)
            )
            samples[index] = self.sample_one(theta, Data(*rest), rng, bool(posterior))
        return samples

    def sample_one(self, theta: Array, data: Data, rng: Any, posterior: bool) -> Array:
        """Draw one sample."""
        model, size = self.likelihood, len(self.likelihood.coefficients)
        if posterior:
            draws = model.draw(theta, data, rng)
            coefficients, first = draws.coefficients, draws.states[:, 0]
        elif (data.prior_precision[:size] > 0).all():
            sd = data.prior_precision[:size] ** -0.5
            coefficients, first = rng.normal(data.prior_mean[:size], sd, (1, size)), None
        else:
            raise InputError("prior predictive draws need a normal prior on every coefficient.")
        return model.simulate(theta, coefficients, data.drivers, rng, first).observed[:, 0].T.copy()


class IsFedIn(Op):
    """Tell whether a tensor comes from a compiled function's inputs, as posterior draws do."""

    __props__ = ()

    def make_node(self, tensor: Any) -> Apply:
        """Make a boolean scalar."""
        return Apply(self, [tensor], [pt.scalar(dtype="bool")])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        """Evaluate in PyTensor's C and Python backends."""
        outputs[0][0] = np.asarray(self.answer(node))

    @staticmethod
    def answer(node: Apply) -> bool:
        """Look for a free input among the tensor's ancestors; prior draws have only generators."""
        return any(
            variable.owner is None
            and isinstance(variable.type, pt.TensorType)
            and not isinstance(variable, Constant | SharedVariable)
            for variable in ancestors(node.inputs)
        )


@register_funcify_and_cache_key(IsFedIn)
def _compile_answer(op: IsFedIn, node: Apply, **_: Any) -> tuple[Any, None]:
    answer = op.answer(node)
    return numba.njit(lambda _: np.asarray(answer)), None


def _log_probability(op: StateSpaceRV, values: Any, *inputs: Any, **_: Any) -> Any:
    theta, _observed, *rest = inputs[2:-1]
    return KalmanOp(op.likelihood)(theta, values[0], *rest)[0]


register_distribution(StateSpaceRV, _log_probability, lambda _, draw, *__: pt.zeros_like(draw))


@numba_core_rv_funcify.register(StateSpaceRV)
def _compile_for_numba(op: StateSpaceRV, node: Apply) -> tuple[Any, None]:
    def sample(seed: int, posterior: Any, theta: Array, *data: Array) -> Array:
        rng = np.random.default_rng(seed)
        return op.sample_one(as_array(theta), Data(*map(as_array, data)), rng, bool(posterior))

    @numba.njit
    def draw(
        rng: Any, theta: Array, y: Array, u: Array, mean: Array, precision: Array, posterior: Any
    ) -> Array:
        seed = rng.integers(0, 2**62)
        # Copied, as Python may own them.
        copies = (theta.copy(), y.copy(), u.copy(), mean.copy(), precision.copy())
        with numba.objmode(result="float64[:, ::1]"):  # to call the compiled smoother and simulator
            result = sample(seed, posterior, *copies)
        return result

    return draw, None


def observe(
    name: str,
    likelihood: Likelihood,
    parameters: Mapping[str, Any],
    data: Data,
    dims: tuple[str, str] | None = None,
) -> Any:
    """Add a state-space model's data to the current PyMC model, as one observed variable.

    Parameters
    ----------
    name : str
        The variable's name.
    likelihood : System
        The compiled equations.
    parameters : mapping
        A scalar PyMC variable or a number for each declared parameter.
    data : Data
        From ``likelihood.data(...)``. Missing values are skipped by the filter, not imputed.
    dims : tuple of str, optional
        The names of the model's period and series dimensions.
    """
    for given in parameters:
        if given not in likelihood.parameters:
            raise unknown_name("parameter", given, likelihood.parameters)
    theta = pt.stack(likelihood.ordered(parameters)).astype("float64")
    model = pm.modelcontext(None)
    # Shared, so that a compiled sampler can be given other data.
    shared = [
        pytensor.shared(values, name=model.name_for(f"{name}_{field}"), shape=(None,) * values.ndim)
        for field, values in data._asdict().items()
    ]
    rng = pytensor.shared(np.random.default_rng())
    variable = (
        StateSpaceRV(likelihood).make_node(rng, None, theta, *shared, IsFedIn()(theta)).outputs[1]
    )
    return model.register_rv(variable, name, observed=shared[0], dims=dims)
