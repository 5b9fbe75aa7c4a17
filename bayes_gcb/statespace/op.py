"""The PyTensor Op over a compiled likelihood kernel."""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from numba.extending import intrinsic
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from bayes_gcb.statespace.compiler import Array, as_array
from bayes_gcb.statespace.likelihood import Likelihood


class KalmanOp(Op):
    """Map ``(theta, observed, drivers, prior_mean, prior_precision)`` to value and gradient.

    One call of the kernel gives both, so differentiating the first output costs nothing more.
    """

    __props__ = ("key",)

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.key = likelihood.key
        self.widths = (len(likelihood.parameters), len(likelihood.series), len(likelihood.drivers))

    def __str__(self) -> str:
        # PyTensor shows this where it finds no conversion to JAX, and offers no hook without JAX.
        return "KalmanOp (C and Numba only: use nutpie or PyMC's sampler, not numpyro or blackjax)"

    def make_node(self, *inputs: Any) -> Apply:
        """Check the inputs' ranks, and have their sizes checked, since the kernel does not."""
        tensors = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        if [tensor.ndim for tensor in tensors] != [1, 2, 2, 1, 1]:
            raise TypeError("expected a parameter vector, two matrices and two prior vectors")
        return Apply(
            self, tensors, [pt.dscalar(), pt.tensor(shape=self.widths[:1], dtype="float64")]
        )

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        """Evaluate in PyTensor's C and Python backends."""
        theta, observed, drivers, mean, precision = map(as_array, inputs)
        _check_shapes.py_func(theta, observed, drivers, mean, precision, *self.sizes)
        gradient = np.empty(theta.size)
        value = self.likelihood.kernel(theta, observed, drivers, mean, precision, gradient)
        outputs[0][0], outputs[1][0] = np.asarray(value), gradient

    @property
    def sizes(self) -> tuple[int, ...]:
        """The numbers of parameters, series, drivers and linear unknowns."""
        return (*self.widths, self.likelihood.unknowns)

    def infer_shape(self, *arguments: Any) -> list[tuple[Any, ...]]:
        """Give the outputs' shapes. The arguments differ between versions; shapes come last."""
        return [(), arguments[-1][0]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        """Differentiate with respect to the parameters."""
        gradients = [grad_not_implemented(self, n, value) for n, value in enumerate(inputs)]
        if isinstance(cotangents[1].type, DisconnectedType):  # else a second derivative is asked
            gradients[0] = cotangents[0] * outputs[1]
        return gradients

    def L_op(self, inputs: Any, outputs: Any, output_grads: Any) -> list[Any]:
        """Do as `pullback`, under its name in PyTensor 2."""
        return self.pullback(inputs, outputs, output_grads)


@numba.njit
def _check_shapes(
    theta: Array,
    observed: Array,
    drivers: Array,
    mean: Array,
    precision: Array,
    parameters: int,
    series: int,
    driver_count: int,
    unknowns: int,
) -> None:
    if (
        theta.size != parameters
        or observed.shape[0] == 0
        or observed.shape[1] != series
        or drivers.shape != (observed.shape[0], driver_count)
        or mean.size != unknowns
        or precision.size != unknowns
    ):
        raise ValueError("the shapes of the parameters and data do not fit the model")


@intrinsic
def _as_writable(typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=False)(array), generate


@numba.njit(inline="always")
def _plain(array: Array) -> Array:
    """Give an array the type that the kernel is compiled for. It only reads, so needs no copy."""
    return _as_writable(np.ascontiguousarray(array))


@register_funcify_and_cache_key(KalmanOp)
def _compile_for_numba(op: KalmanOp, **_: Any) -> tuple[Any, str]:
    kernel = op.likelihood.kernel
    parameters, series, driver_count, unknowns = op.sizes

    @numba.njit
    def evaluate(theta: Array, y: Array, u: Array, mean: Array, precision: Array) -> Any:
        _check_shapes(theta, y, u, mean, precision, parameters, series, driver_count, unknowns)
        gradient = np.empty(parameters)
        data = _plain(y), _plain(u), _plain(mean), _plain(precision)
        value = kernel(_plain(theta), *data, gradient)
        return np.asarray(value), gradient

    # PyTensor's default key ignores code, and would load a stale kernel.
    return evaluate, f"{op.key}_2"
