"""The PyMC model's log density and gradient, as one compiled function of parameters and data."""

import threading
from typing import Any

from bayes_gcb.compat import quietly
from bayes_gcb.inference.model import OBSERVATIONS, Model

_KEPT = 8
_compiled: dict[Any, Any] = {}
_compiling = threading.Lock()


def compiled_density(model: Model) -> Any:
    """Return ``f(free parameters, *model.data) -> (log density, gradient)``.

    It is built once a process for each structure and set of priors, whatever the data.
    """
    priors = tuple((name, model.densities[name]) for name in model.free)
    key = (model.likelihood.key, priors, tuple(model.completed({}).items()))
    with _compiling, quietly():
        if key not in _compiled:
            if len(_compiled) >= _KEPT:
                del _compiled[next(iter(_compiled))]
            _compiled[key] = _compile(model)
        return _compiled[key]


def _compile(model: Model) -> Any:
    import pytensor.tensor as pt
    from pymc.logprob.basic import conditional_logp
    from pymc.pytensorf import compile
    from pytensor.graph.replace import graph_replace

    declared = model.to_pymc()
    observed = declared[OBSERVATIONS]
    shared = list(observed.owner.op.dist_params(observed.owner)[1:-1])
    free = [pt.dscalar(name) for name in model.free]
    values = dict(zip(map(declared.__getitem__, model.free), free, strict=True)) | {
        observed: shared[0]
    }
    density = pt.add(*conditional_logp(values).values())
    vector, data = pt.dvector(), [variable.type() for variable in shared]
    inputs = {variable: vector[n] for n, variable in enumerate(free)} | dict(
        zip(shared, data, strict=True)
    )
    outputs = graph_replace([density, pt.stack(pt.grad(density, free))], inputs)
    # PyTensor caches this function's machine code on disk. nutpie's own wrapper around it would be
    # compiled anew in every process, which takes longer than the sampling.
    function = compile([vector, *data], outputs, mode="NUMBA").vm.jit_fn
    function.targetoptions["nogil"] = True  # so that chains run side by side
    return function
