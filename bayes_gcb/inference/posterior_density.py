"""The PyMC model, and its log density as one compiled function of parameters and data."""

import threading
from typing import Any

from bayes_gcb.compat import numba_function, quietly
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification

_KEPT = 8
_compiled: dict[Any, Any] = {}
_compiling = threading.Lock()


def pymc_model(model: Specification) -> Any:
    """Declare the free parameters and the observations in a new `pm.Model`."""
    with quietly():
        import pymc as pm

        from bayes_gcb.statespace.distribution import observe

    index = model.sample.observed.index
    with pm.Model(coords={index.name: index, "series": model.likelihood.series}) as declared:
        known = model.completed({name: model.densities[name].to_pymc(name) for name in model.free})
        for item in model.family.derived():
            pm.Deterministic(item.name, pm.math.as_tensor(item.compute(known)))
        used = {name: known[name] for name in model.likelihood.parameters}
        observe(OBSERVATIONS, model.likelihood, used, model.data, (index.name, "series"))
    return declared


def compiled_density(model: Specification) -> Any:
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


def _compile(model: Specification) -> Any:
    import pytensor.tensor as pt
    from pymc.logprob.basic import conditional_logp
    from pymc.pytensorf import compile
    from pytensor.graph.replace import graph_replace

    declared = pymc_model(model)
    observed = declared[OBSERVATIONS]
    shared = list(observed.owner.op.dist_params(observed.owner)[1:-1])
    free = [pt.dscalar(name) for name in model.free]
    values = {declared[name]: variable for name, variable in zip(model.free, free, strict=True)}
    density = pt.add(*conditional_logp(values | {observed: shared[0]}).values())
    vector, data = pt.dvector(), [variable.type() for variable in shared]
    inputs = {variable: vector[n] for n, variable in enumerate(free)}
    inputs |= dict(zip(shared, data, strict=True))
    outputs = graph_replace([density, pt.stack(pt.grad(density, free))], inputs)
    # PyTensor caches this function's machine code on disk. nutpie's own wrapper around it would be
    # compiled anew in every process, which takes longer than the sampling.
    return numba_function(compile([vector, *data], outputs, mode="NUMBA"))
