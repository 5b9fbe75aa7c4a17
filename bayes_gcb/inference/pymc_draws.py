"""Reading the draws that a user made of a PyMC model."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayes_gcb import limits
from bayes_gcb.compat import group_of
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inference.groups import DRAW, named_terms, pack
from bayes_gcb.inference.nuts import STATISTICS
from bayes_gcb.inference.prior_draws import thetas
from bayes_gcb.inference.pymc_model import (
    DECLARED,
    checksums,
    observed_other_data,
    touched_parameters,
)
from bayes_gcb.modelling.priors import Unknown
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification
from bayes_gcb.words import listed

_PROBES = 20  # draws at which the sampler's log density is compared with ours
_MOST_SPREAD = 3.0
_UNCHECKED = (
    "The draws have no constant_data, so nothing shows that they are of this model's data and"
    " priors."
)
NOT_CHAINS = (
    "These draws have no sampler's statistics, like a variational approximation's, so nothing"
    " shows that they are of the posterior."
)


class Drawn(NamedTuple):
    """A model as it was sampled, its parameters' draws, the user's own, and the statistics."""

    model: Specification
    sampled: xr.Dataset
    own: xr.Dataset
    statistics: xr.Dataset
    notices: list[str]


def read_draws(model: Specification, trace: Any, prefix: str | None) -> Drawn:
    """Find a model's parameters among a trace's variables; see `Model.from_draws`."""
    posterior = _group(trace, "posterior")
    if not posterior.data_vars or not set(DRAW) <= set(posterior.dims):
        raise InputError(
            "'from_draws' takes what pm.sample or an approximation's .sample() returns, with its"
            f" posterior group; not this {type(trace).__name__}."
        )
    posterior = posterior.transpose(*DRAW, ...)
    most = min(limits.DRAWS, limits.PATH_YEARS // len(model.sample.observed))
    chains, length = (posterior.sizes[dim] for dim in DRAW)
    limits.check_count(f"draws in each of {chains} chains", length, 10, most // chains)
    constants = _group(trace, "constant_data")
    declared = {
        str(name).removesuffix(DECLARED): set(np.ravel(values).tolist())
        for name, values in constants.data_vars.items()
        if str(name).endswith(DECLARED)
    }
    prefix = _prefix(model, posterior, declared, prefix)
    for name in (prefix + name for name in model.parameters):  # as `pm.Data` or `pm.do` leave it
        if name in constants and name not in posterior and constants[name].size == 1:
            posterior[name] = DRAW, np.full((chains, length), constants[name].item(), float)
    _check_observations(model, _group(trace, "observed_data"), prefix)
    model = _with_fixed_alternative(model, posterior, prefix)
    declared_model, statistics = model, read_statistics(trace, posterior)
    model, values = _as_sampled(model, posterior, prefix, declared.get(prefix))
    notices, drawn = [], list(map(str, posterior))
    if not declared:
        if _is_only_ours(declared_model, model, values, statistics):
            model = declared_model
        elif observed_other_data(declared_model, prefix, drawn):
            raise _other_data(model)
        else:
            _check_likelihood(model, values)
            notices.append(_UNCHECKED)
    elif doubted := _doubted_priors(model, values, statistics, prefix, drawn):
        names, why = doubted
        model = model.replace(priors=dict.fromkeys(names, Unknown()))
        whose = "the priors" if len(names) == len(model.free) else f"those of {listed(names)}"
        notices.append(f"{why}, so {whose} count as unknown.")
    ours = [prefix + name for name in [*values, *model.derived]]
    sampled = pack({name: values[name] for name in model.free})
    return Drawn(model, sampled, _own(model, posterior, ours, prefix, values), statistics, notices)


def _group(trace: Any, name: str) -> xr.Dataset:
    try:
        group = group_of(trace, name)
    except (KeyError, TypeError, IndexError, AttributeError):
        return xr.Dataset()
    return group if isinstance(group, xr.Dataset) else xr.Dataset()


def _prefix(
    model: Specification, posterior: xr.Dataset, declared: dict[str, Any], given: str | None
) -> str:
    """Choose among the models of one trace, by their data or by the prefix `given`."""
    ours = checksums(model)
    found = [str(name).rpartition("::") for name in posterior]
    known = list(declared) or sorted({a + b for a, b, name in found if name in model.parameters})
    if given is not None:
        given = f"{given.removesuffix('::')}::" if given else ""
        if given not in known:
            raise unknown_name("prefix", given, [name or "''" for name in known])
        known = [given]
    if declared:
        known = [name for name in known if ours[OBSERVATIONS] in declared[name]]
        if not known:
            raise _other_data(model)
    else:
        known = [a for a in known if all(a + name in posterior for name in model.free)] or known[:1]
    if len(known) > 1:
        raise InputError(
            f"the draws hold several such models; choose by prefix={listed(map(repr, known))}."
        )
    return known[0] if known else ""


def _with_fixed_alternative(
    model: Specification, posterior: xr.Dataset, prefix: str
) -> Specification:
    """Fix a derived quantity that stayed constant while the parameter that it stands for varied."""
    drawn = _all_free(model, posterior, prefix)
    for name, displaced in model.family.alternatives.items():
        if displaced in drawn and prefix + name in posterior:
            own = posterior[prefix + name]
            is_held = np.ptp(own.values) == 0 < np.ptp(drawn[displaced])
            if is_held and _is_derived(model, name, own, drawn):
                return model.replace(fixed={name: float(own.values.flat[0])})
    return model


def _all_free(model: Specification, posterior: xr.Dataset, prefix: str) -> dict[str, Any]:
    """Give the draws of every free parameter, or of none if one is missing."""
    if not all(prefix + name in posterior for name in model.free):
        return {}
    return {name: posterior[prefix + name].values for name in model.free}


def _as_sampled(
    model: Specification, posterior: xr.Dataset, prefix: str, declared: set[float] | None
) -> tuple[Specification, dict[str, Any]]:
    """Give the model with what was fixed, and with only the priors that are known to be used."""
    ours, values = checksums(model), {}
    kept = {name for name, number in ours.items() if number in (declared or ())}
    # A derived quantity can be a parameter too, once it is named.
    for name in [*model.parameters, *_freeable(model, posterior, prefix)]:
        if prefix + name in posterior and (name in model.free or name not in kept):
            if posterior[prefix + name].dims != DRAW:
                raise InputError(f"the draws of '{name}' are not of one number each.")
            values[name] = posterior[prefix + name].values.astype(float)
        elif name in model.free:
            raise InputError(
                f"the draws have no '{prefix}{name}'. Sample a PyMC model that calls this model's"
                " 'observe', and keep all its variables."
            )
        elif declared and name not in kept:
            raise InputError(f"these draws were made with another prior or value of '{name}'.")
    fixed = {name: x.flat[0] for name, x in values.items() if name not in kept and np.ptp(x) == 0}
    unknown = {name: Unknown() for name in values if name not in kept and name not in fixed}
    model = model.replace(priors=unknown, fixed=fixed)
    if not model.free:
        raise InputError("no parameter varies in these draws.")
    for name in model.free:
        lower, upper = model.densities[name].support
        if outside := int(np.sum(~((values[name] >= lower) & (values[name] <= upper)))):
            raise InputError(
                f"{outside} draws of '{name}' are outside its range, {lower:g} to {upper:g}."
            )
    return model, values


def _freeable(model: Specification, posterior: xr.Dataset, prefix: str) -> list[str]:
    """Name what this model derives, but the user gave as a parameter."""
    drawn, names = _all_free(model, posterior, prefix), []
    # An alternative need not be freed: the draws hold the parameter that it stands for.
    derived = [name for name in model.derived if name not in model.family.alternatives]
    for name in derived if drawn else ():
        try:
            model.replace(priors={name: Unknown()})
        except InputError:
            continue
        if prefix + name in posterior and not _is_derived(
            model, name, posterior[prefix + name], drawn
        ):
            names.append(name)
    return names


def _is_derived(model: Specification, name: str, theirs: Any, values: dict[str, Any]) -> bool:
    ours = model.derived[name].compute(model.completed(values))
    return theirs.dims == DRAW and np.allclose(theirs, ours, rtol=1e-5, equal_nan=True)


def read_statistics(trace: Any, posterior: xr.Dataset) -> xr.Dataset:
    """Keep a sampler's numbers for each of the posterior's draws, under ArviZ's names."""
    given = _group(trace, "sample_stats")
    if "diverging" in given:  # the posterior alone may have been cut or thinned
        try:
            given = given.sel({dim: posterior[dim].values for dim in DRAW})
        except (KeyError, ValueError, IndexError):
            raise InputError("sample_stats is not of the same draws as the posterior.") from None
    shape = tuple(posterior.sizes[dim] for dim in DRAW)
    kept = {
        STATISTICS.get(str(name), str(name)): array.values
        for name, array in given.data_vars.items()
        if array.dims == DRAW and array.shape == shape and array.dtype.kind in "biuf"
    }
    statistics = pack({"diverging": np.zeros(shape, bool)} | kept)
    return statistics.assign_attrs(from_chains=int(bool(given.data_vars)))


def _other_data(model: Specification) -> InputError:
    return InputError(
        f"these draws are of other data or options than this {model.card.name} has. Call"
        " 'from_draws' on the model that called 'observe'."
    )


def _check_observations(model: Specification, theirs: xr.Dataset, prefix: str) -> None:
    """Refuse draws for which `pm.observe` replaced the data, as the checksums do not show."""
    for name, term in named_terms(model).items():
        if prefix + name in theirs:
            values, ours = theirs[prefix + name].values, term.data.observed
            if values.shape != ours.shape or not np.allclose(values, ours, 1e-6, 0, equal_nan=True):
                raise _other_data(model)


def _probed(model: Specification, values: dict[str, Any]) -> tuple[Any, dict[str, Any], Any]:
    """Give some draws' positions, their parameters, and our log-likelihood at them."""
    probes = np.linspace(0, values[model.free[0]].size - 1, _PROBES).astype(int)
    some = {name: values[name].ravel()[probes] for name in model.free}
    ours = [model.terms.log_likelihood(x) for x in thetas(model, some, _PROBES)]
    return probes, some, np.array(ours)


def _check_likelihood(model: Specification, values: dict[str, Any]) -> None:
    """Refuse draws over which our likelihood varies far more than over a posterior's.

    With d parameters that the data place, its logarithm has the standard deviation √(d / 2).
    """
    if not _probed(model, values)[2].std() < _MOST_SPREAD * np.sqrt(len(model.free) / 2 + 0.5):
        raise _other_data(model)


def _has_our_density(model: Specification, values: dict[str, Any], statistics: xr.Dataset) -> bool:
    """Tell whether the sampler's log density is our posterior's, but for a constant."""
    from bayes_gcb.inference.pymc_variables import log_jacobian

    probes, some, ours = _probed(model, values)
    priors = sum(model.densities[name].log_density(x) for name, x in some.items())
    gaps = statistics["lp"].values.ravel()[probes] - ours - priors - log_jacobian(model, some)
    return bool(np.ptp(gaps) < 1e-3)


def _is_only_ours(
    declared: Specification, sampled: Specification, values: dict[str, Any], statistics: xr.Dataset
) -> bool:
    """Tell whether draws without checksums are shown to be of the declared data and priors."""
    is_alike = declared.free == sampled.free and declared.card.fixed == sampled.card.fixed
    can_tell = is_alike and "lp" in statistics and not declared.unknown_priors
    return can_tell and _has_our_density(declared, values, statistics)


def _doubted_priors(
    model: Specification,
    values: dict[str, Any],
    statistics: xr.Dataset,
    prefix: str,
    drawn: list[str],
) -> tuple[list[str], str] | None:
    """Name the declared priors that may not be all, as with a `pm.Potential`; and say why."""
    names = [name for name in model.free if name not in model.unknown_priors]
    why = "The PyMC model has terms besides this model's"
    if model.unknown_priors:  # the log density then holds the user's priors too, and shows nothing
        touched = touched_parameters(model, prefix, drawn)
        if touched is None:
            why = "The PyMC model is not at hand, and its other terms would not show"
        names = [name for name in names if touched is None or name in touched]
    elif "lp" not in statistics:
        why = "Without the sampler's log density, other terms of the PyMC model would not show"
    elif _has_our_density(model, values, statistics):
        return None
    return (names, why) if names else None


def _own(
    model: Specification, posterior: xr.Dataset, ours: list[str], prefix: str, values: Any
) -> xr.Dataset:
    """Give the user's variables, under names and labels that a fit can hold beside its own."""
    theirs = [
        prefix + name
        for name in model.derived
        if prefix + name in posterior
        and not _is_derived(model, name, posterior[prefix + name], values)
    ]
    transformed = {name for name in posterior if str(name).endswith("__")}
    own = posterior.drop_vars(set(ours) - set(theirs) | transformed, errors="ignore")
    own = own.drop_vars([name for name in own.coords if name not in own.dims or name in DRAW])
    own = own.drop_dims([d for d in own.dims if not any(d in x.dims for x in own.values())])
    index = model.sample.observed.index
    taken = {*model.parameters, *model.derived, *model.likelihood.outputs, "region", index.name}
    if index.name in own.coords and np.array_equal(own[index.name], index):
        taken.remove(index.name)
    for name in own.coords:
        if own[name].dtype.kind == "O":
            own = own.assign_coords({name: [str(label) for label in own[name].values]})
    names = {name: name for name in {*own.variables, *own.dims}}
    for name in sorted(names):
        while (names[name] in taken or "/" in names[name]) or (
            names[name] != name and names[name] in names
        ):
            names[name] = "own_" + names[name].replace("/", "_")
    return own.rename({old: new for old, new in names.items() if old != new}).drop_attrs()
