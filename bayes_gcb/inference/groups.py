"""The ArviZ groups of a fit."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from bayes_gcb.inference.prior_draws import draw_parameters, simulate_observations, thetas
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification
from bayes_gcb.modelling.terms import Term
from bayes_gcb.statespace.compiler import Array

DRAW = ("chain", "draw")
_PRIOR_DRAWS = 1000
_PREDICTIVE_VALUES = 2_000_000  # larger predictive groups keep fewer draws
# Large arrays are rounded to a share of their spread across draws, so that they compress.
_MANY, _FINE = 1_000_000, 2**-28  # values of the paths; their identities hold to 1e-8
_VERY_MANY, _COARSE = 4_000_000, 2**-9
_MANY_PREDICTED = 250_000
_BATCH_VALUES = 1_000_000
_ONE_STEP_AHEAD = (
    "One-step-ahead log densities, which sum to the marginal log-likelihood. LOO on them is not"
    " leave-one-out: use analysis.loo, or to_arviz(pointwise=True)."
)


def add_attributes(tree: xr.DataTree) -> xr.DataTree:
    """Give each group of a fit's tree the attributes of ArviZ's schema that it lacks, in place."""
    versions, sampler = json.loads(tree.attrs["versions"]), tree.attrs.get("sampler", "nutpie")
    library = sampler if sampler in versions else "bayes_gcb" if "optimum" in tree else "pymc"
    schema = {
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "creation_library": "bayes_gcb",
        "creation_library_version": versions["bayes_gcb"],
        "creation_library_language": "Python",
        "inference_library": library,
        "inference_library_version": versions[library],
    }
    for name, group in tree.children.items():
        own = {"description": _ONE_STEP_AHEAD} if name == "log_likelihood" else {}
        group.attrs = schema | own | group.attrs
    return tree


def named_terms(model: Specification) -> dict[str, Term]:
    """Give each term of the likelihood the name of its variable, the sample's own first."""
    named = {OBSERVATIONS: model.terms.main}
    for number, term in enumerate(model.terms.others, 1):
        name = f"{OBSERVATIONS}_{re.sub(r'[^0-9A-Za-z-]+', '_', term.name).strip('_')}"
        while name in named:
            name += f"_{number}"
        named[name] = term
    return named


def _log_likelihood(model: Specification, theta: Array, own: Any, shape: Any) -> xr.Dataset:
    """Give each run's one-step log densities, from the sample's `own`, shaped (draw, period)."""
    densities = [own.T]
    for term in model.terms.others:
        densities.append(term.likelihood.one_step_densities(term.own(theta), term.data).T)
    names = [name for name, term in named_terms(model).items() if not term.is_pooled]
    variables = {}
    for name, term, array in zip(
        names, model.terms.runs, model.terms.by_run(densities), strict=True
    ):
        time = term.index.name if name == OBSERVATIONS else f"{name}_{term.index.name}"
        values = array.T.reshape(*shape, -1).astype(own.dtype)
        variables[name] = xr.DataArray(values, {time: np.array(term.index)}, (*DRAW, time))
    return _numbered(xr.Dataset(variables))


def data_groups(model: Specification) -> dict[str, xr.Dataset]:
    """Hold the observed series and the drivers."""
    sample, time = model.sample, model.sample.observed.index.name
    return {
        "observed_data": xr.Dataset(
            {OBSERVATIONS: ((time, "series"), sample.observed.to_numpy(float, copy=True))},
            {time: sample.observed.index.to_numpy(), "series": list(sample.observed)},
        ),
        "constant_data": xr.Dataset(
            {
                name: (time, values.to_numpy(float, copy=True))
                for name, values in sample.drivers.items()
            },
            {time: sample.drivers.index.to_numpy()},
        ),
    }


def pack(values: Mapping[str, Any]) -> xr.Dataset:
    """Make (chain, draw) arrays a dataset, in which ``intercept[USA]`` gains a region dimension."""
    variables: dict[str, Any] = {}
    for name, array in values.items():
        stem = name.partition("[")[0]
        if stem == name:
            variables[name] = (DRAW, array)
        elif stem not in variables:
            members = [other for other in values if other.startswith(f"{stem}[")]
            labels = {"region": [member[len(stem) + 1 : -1] for member in members]}
            stacked = np.stack([values[member] for member in members], axis=-1)
            variables[stem] = xr.DataArray(stacked, labels, (*DRAW, "region"))
    return _numbered(xr.Dataset(variables))


def unpack(group: Any) -> dict[str, Any]:
    """Undo `pack`, leaving out what varies over time."""
    values = {}
    for name, array in group.data_vars.items():
        if array.dims == DRAW:
            values[name] = array.values
        elif array.dims == (*DRAW, "region"):
            values |= {
                f"{name}[{label}]": array.values[..., n]
                for n, label in enumerate(array["region"].values)
            }
    return values


def _numbered(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in DRAW})


def compact(draws: Any, share: float = _COARSE) -> Any:
    """Round draws, along the first axis, to steps of at most this share of their spread."""
    with np.errstate(all="ignore"):
        step = np.exp2(np.floor(np.log2(share * np.std(draws[:200], axis=0, dtype=float))))
        rounded = np.round(draws / step) * step
    return np.where(np.isfinite(rounded), rounded, draws)


def posterior_groups(
    model: Specification, sampled: xr.Dataset, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Draw coefficients and state paths for each posterior draw, and all that follows from them."""
    likelihood, index = model.likelihood, model.sample.observed.index
    shape = (sampled.sizes["chain"], sampled.sizes["draw"])
    count, periods = shape[0] * shape[1], len(index)
    free = unpack(sampled)
    theta = thetas(model, free, count)

    values_kept = count * periods * max(4, len(likelihood.outputs))
    is_large = values_kept >= _VERY_MANY and model.sample.suits_single_precision
    precision = np.float32 if is_large else np.float64
    paths = np.empty((len(likelihood.outputs), count, periods), precision)
    density = np.empty((count, periods), precision)
    coefficients = np.empty((count, len(likelihood.coefficients)))
    ends = np.empty((3, count, len(likelihood.states)))
    batch = max(1, _BATCH_VALUES // (periods * (len(likelihood.states) + len(likelihood.series))))
    for start in range(0, count, batch):
        part = slice(start, start + batch)
        draws = likelihood.draw(theta[part], model.data, rng)
        paths[:, part] = likelihood.read(theta[part], draws, model.data.drivers)
        coefficients[part], density[part] = draws.coefficients, draws.log_density
        ends[:, part] = draws.states[:, 0], draws.states[:, -1], draws.final_mean

    for path in paths if values_kept >= _MANY else ():
        path[:] = compact(path, _COARSE if is_large else _FINE)

    def by_chain(dimension: str, labels: Any, arrays: Mapping[str, Any]) -> xr.Dataset:
        variables = {
            name: ((*DRAW, dimension), a.reshape(*shape, -1)) for name, a in arrays.items()
        }
        return _numbered(xr.Dataset(variables, {dimension: np.array(labels)}))

    values = free | {
        name: coefficients[:, n].reshape(shape) for n, name in enumerate(likelihood.coefficients)
    }
    stride = -(-count * model.data.observed.size // _PREDICTIVE_VALUES)
    thinned = {name: array[:, ::stride] for name, array in values.items()}
    first = ends[0].reshape(*shape, -1)[:, ::stride]
    replicas = simulate_observations(
        model, thinned, first[..., 0].size, rng, first.reshape(-1, first.shape[-1])
    )
    states = by_chain(index.name, index, dict(zip(likelihood.outputs, paths, strict=True)))
    groups = {
        "posterior": xr.merge([pack(model.reported(values)), states]),
        "log_likelihood": _log_likelihood(model, theta, density, shape),
        "posterior_predictive": _predictive(model, replicas, shape[0], stride, True),
        "end_states": by_chain(
            "state", likelihood.states, dict(zip(("first", "last", "last_mean"), ends, strict=True))
        ),
    }
    if not model.unknown_priors:
        heights = {name: model.density_of(name).log_density(x) for name, x in values.items()}
        groups["log_prior"] = pack(heights)
    return groups


def prior_groups(model: Specification, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """Draw from the prior and its predictive distribution, unless a prior is flat or unknown."""
    if not all(density.proper for density in model.densities.values()):
        return {}
    values = draw_parameters(model, _PRIOR_DRAWS, rng)
    stride = -(-_PRIOR_DRAWS * model.data.observed.size // _PREDICTIVE_VALUES)
    thinned = {name: array[::stride] for name, array in values.items()}
    samples = simulate_observations(model, thinned, len(range(0, _PRIOR_DRAWS, stride)), rng)
    return {
        "prior": pack(model.reported({name: array[None] for name, array in values.items()})),
        "prior_predictive": _predictive(model, samples, 1, stride),
    }


def _predictive(
    model: Specification, samples: Any, chains: int, stride: int, is_posterior: bool = False
) -> xr.Dataset:
    index = model.sample.observed.index
    if samples.size >= _MANY_PREDICTED and model.sample.suits_single_precision:
        with np.errstate(over="ignore"):  # a wild prior draw may run off to infinity
            samples = (compact(samples) if is_posterior else samples).astype(np.float32)
    samples = samples.reshape(chains, -1, *samples.shape[1:])
    labels = {
        "chain": np.arange(chains),
        "draw": stride * np.arange(samples.shape[1]),
        index.name: index.to_numpy(),
        "series": list(model.likelihood.series),
    }
    return xr.Dataset({OBSERVATIONS: (list(labels), samples)}, labels)
