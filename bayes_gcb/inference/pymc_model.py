"""A model, declared inside a PyMC model."""

import collections
import hashlib
import itertools
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.compat import quietly
from bayes_gcb.errors import InputError
from bayes_gcb.inference.groups import named_terms
from bayes_gcb.modelling.priors import Unknown
from bayes_gcb.modelling.pymc_priors import is_random, is_tensor
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification

# Data in the PyMC model, which samplers copy to their draws: checksums of what we declared.
DECLARED = "bayes_gcb_checksums"
_CORRECTION = "correction_of_the_terms"


# The latest PyMC models that observed each data set, in which to look for what the user added
_CONTEXTS: collections.deque[tuple[float, Any]] = collections.deque(maxlen=16)


def _contexts_of(prefix: str, drawn: Collection[str]) -> dict[float, Any]:
    """Give the latest PyMC model of each data set that could have made the `drawn` variables."""
    return {
        number: context
        for number, context in _CONTEXTS
        if prefix + OBSERVATIONS in context.named_vars
        and {variable.name for variable in context.free_RVs} <= set(drawn)
    }


def observed_other_data(model: Specification, prefix: str, drawn: Collection[str]) -> bool:
    """Tell whether this process made such PyMC models, but none of them with this model's data."""
    contexts = _contexts_of(prefix, drawn)
    return bool(contexts) and checksums(model)[OBSERVATIONS] not in contexts


def touched_parameters(
    model: Specification, prefix: str, drawn: Collection[str]
) -> set[str] | None:
    """Name the parameters on which a potential or another variable of the user's depends.

    Give None if the PyMC model of the `drawn` variables was not made in this process.
    """
    from pytensor.graph.traversal import ancestors

    if (context := _contexts_of(prefix, drawn).get(checksums(model)[OBSERVATIONS])) is None:
        return None
    own = {prefix + name for name in [*model.free, *named_terms(model), _CORRECTION]}
    others = [variable for variable in context.basic_RVs if variable.name not in own]
    others += [potential for potential in context.potentials if potential.name not in own]
    used = {variable.name for variable in ancestors(others)}
    return {name for name in model.free if prefix + name in used}


def checksums(model: Specification) -> dict[str, float]:
    """Give a number for the data and options together, for each known prior, and each value."""
    sample, card = model.sample, model.card
    tables = [table.to_csv(float_format="%.9g") for table in (sample.observed, sample.drivers)]
    texts = {
        OBSERVATIONS: f"{model.family.options}{tables}{sample.text_of_runs()}",
        **{name: repr(item.prior) for name, item in model.densities.items() if item.known},
        **{name: repr(value) for name, value in card.fixed.items()},
    }
    return {
        name: float(int(hashlib.sha256(f"{name}={text}".encode()).hexdigest()[:12], 16))
        for name, text in texts.items()
    }


def pymc_model(model: Specification) -> Any:
    """Declare the free parameters and the observations in a new `pm.Model`."""
    with quietly():
        import pymc as pm

    with pm.Model() as declared:
        observe(model, {})
    return declared


def observe(model: Specification, parameters: Mapping[str, Any]) -> Any:
    """Add a model to the current PyMC model; see `Model.observe`."""
    with quietly():
        import pymc as pm

        from bayes_gcb.inference.pymc_variables import with_variables
        from bayes_gcb.statespace import distribution

    context = pm.Model.get_context(error_if_none=False)
    if context is None:
        raise InputError("'observe' belongs inside a PyMC model: 'with pm.Model(): ...'.")
    given = {name: _scalar(name, value) for name, value in parameters.items()}
    tensors = {name: value for name, value in given.items() if is_tensor(value)}
    model = _with_given(model, given)
    model.require_priors("'observe'", tensors)
    likelihood, prefix = model.likelihood, _prefix(context, model, given)

    for name, value in given.items():
        if context.named_vars.get(context.name_for(prefix + name)) is not value:
            pm.Deterministic(prefix + name, pm.math.as_tensor(value).copy())
    ranged = {name: _in_range(x, *model.densities[name].support) for name, x in tensors.items()}
    known = with_variables(model, model.completed(ranged), prefix)
    for item in model.family.derived():
        if item.takes_tensors and context.name_for(prefix + item.name) not in context.named_vars:
            pm.Deterministic(prefix + item.name, pm.math.as_tensor(item.compute(known)))
    numbers = checksums(model)
    pm.Data(prefix + DECLARED, np.array(list(numbers.values())))
    _CONTEXTS.append((numbers[OBSERVATIONS], context.root))

    index = model.sample.observed.index
    dims = (
        _dimension(context, index.name, index),
        _dimension(context, "series", pd.Index(likelihood.series)),
    )
    used = {name: known[name] for name in likelihood.parameters}
    observed = distribution.observe(prefix + OBSERVATIONS, likelihood, used, model.data, dims)
    _observe_other_terms(model, list(used.values()), prefix)
    return observed


def _observe_other_terms(model: Specification, values: list[Any], prefix: str) -> None:
    """Add an observed variable a term, and take out the history that several of them hold."""
    import pymc as pm

    from bayes_gcb.statespace import distribution
    from bayes_gcb.statespace.op import KalmanOp

    terms = model.terms
    for name, term in list(named_terms(model).items())[1:]:
        own = dict(
            zip(term.likelihood.parameters, (values[n] for n in term.positions), strict=True)
        )
        distribution.observe(prefix + name, term.likelihood, own, term.data)
    correction = pm.math.as_tensor(np.float64(terms.constant))
    if repeats := sum(term.continues for term in terms.others):
        correction -= repeats * KalmanOp(model.likelihood)(pm.math.stack(values), *model.data)[0]
    if repeats or terms.constant:
        pm.Potential(prefix + _CORRECTION, correction)


def _scalar(name: str, value: Any) -> Any:
    """Give a number as a float, and a tensor as it is."""
    if not is_tensor(value) and hasattr(getattr(value, "values", None), "owner"):
        value = value.values  # a tensor with named dimensions
    if not is_tensor(value) and np.asarray(value).dtype.kind not in "iuf":
        raise InputError(
            f"'{name}' must be a PyMC variable, an expression of some, or a number; not"
            f" {value!r:.60}."
        )
    shape = value.type.shape if is_tensor(value) else np.shape(value)
    if shape:
        raise InputError(
            f"'{name}' must be one number, and has shape {str(shape).replace('None', '?')}."
            " Pick an element, as in x[0]."
        )
    if is_tensor(value):
        import pymc as pm

        if is_random(value) and not value.name:
            raise InputError(
                f"'{name}' is a .dist(), which the model cannot sample. Name it, as"
                f' pm.Normal("{name}", ...), or give it as a prior.'
            )
        return pm.math.as_tensor(value)
    return float(value)


def _with_given(model: Specification, given: Mapping[str, Any]) -> Specification:
    """Fix the numbers, and free the tensors from the card's priors."""
    numbers = {name: value for name, value in given.items() if not is_tensor(value)}
    unknown = dict.fromkeys([name for name in given if name not in numbers], Unknown())
    return model.replace(priors=unknown, fixed=numbers) if given else model


def _in_range(value: Any, lower: float, upper: float) -> Any:
    """Make the likelihood zero outside a parameter's range, as the kernels do for a NaN."""
    import pymc as pm

    if (lower, upper) == (-np.inf, np.inf):
        return value
    inside = (value >= np.float64(lower)) & (value <= np.float64(upper))
    return value * pm.math.switch(inside, np.float64(1), np.nan)


def _prefix(context: Any, model: Specification, given: Mapping[str, Any]) -> str:
    """Give what sets this model's names apart from those that are taken, if any are."""

    def taken(prefix: str) -> list[str]:
        names = [*model.parameters, OBSERVATIONS]
        found = {name: context.named_vars.get(context.name_for(prefix + name)) for name in names}
        return [name for name, x in found.items() if x is not None and x is not given.get(name)]

    clashes = taken("")
    if OBSERVATIONS not in clashes and (idle := [name for name in clashes if name not in given]):
        raise InputError(
            f"your model has a variable '{idle[0]}', as {model.card.name} has. To use yours, pass"
            f" it: observe({idle[0]}=...); otherwise rename it."
        )
    stem = re.sub(r"\W+", "_", model.card.name)
    numbered = (f"{stem}_{n}::" for n in itertools.count(2 if OBSERVATIONS in clashes else 1))
    return next(prefix for prefix in itertools.chain([""], numbered) if not taken(prefix))


def _dimension(context: Any, name: str, labels: pd.Index) -> str:
    """Add a dimension, under another name if this one has other labels."""
    for candidate in itertools.chain([name], (f"{name}_{n}" for n in itertools.count(2))):
        if candidate not in context.coords and candidate not in context.named_vars:
            context.add_coord(candidate, labels)
        if list(context.coords.get(candidate) or ()) == list(labels):
            break
    return candidate
