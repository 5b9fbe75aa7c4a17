"""A model, declared in PyMC."""

from typing import Any

from bayes_gcb.compat import quietly
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification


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
