"""Observations given all the others, with the states and coefficients integrated out.

With the smoothing errors u and their precision D of a period, its observations have the
covariance D⁻¹ and lie D⁻¹u above their mean. For one value alone, take its own entries of both.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bayes_gcb.errors import InputError
from bayes_gcb.inference.groups import DRAW, add_attributes, unpack
from bayes_gcb.inference.prior_draws import thetas
from bayes_gcb.inference.result import Result
from bayes_gcb.machine import in_threads
from bayes_gcb.modelling.specification import OBSERVATIONS
from bayes_gcb.modelling.terms import Terms
from bayes_gcb.statespace.algebra import LOG_2PI
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import SmoothingErrors

_PIECE = 100  # draws
_GIVEN_THE_OTHERS = "given all the other values and the sampled parameters"


def period_densities(smoothed: SmoothingErrors, seen: Any) -> Array:
    """Give each period's log density given the others: zero without data, NaN if improper."""
    errors, precision = smoothed
    is_proper: Any = ~np.isnan(precision).any(axis=(1, 2))
    identity = np.eye(seen.shape[1])
    filled = np.where(is_proper[:, None, None], precision + ~seen[..., None] * identity, identity)
    squares = np.einsum("ts,ts->t", errors, np.linalg.solve(filled, errors[..., None])[..., 0])
    densities = (np.linalg.slogdet(filled)[1] - squares - seen.sum(axis=1) * LOG_2PI) / 2
    return np.where(is_proper, densities, np.nan)


def value_residuals(smoothed: SmoothingErrors) -> Array:
    """Give each value's standardised residual given all the others, and its standard deviation.

    Both are shaped (period, series), and NaN where a value is missing or its density improper.
    """
    precision = np.einsum("tss->ts", smoothed.precision)
    sd = np.where(precision > 0, precision, np.nan) ** -0.5
    return np.stack([smoothed.errors * sd, sd])


def leave_one_out_densities(terms: Terms, theta: Array) -> Array:
    """Give each period's log density given all the other data, with the runs end to end."""
    densities = [
        period_densities(
            term.likelihood.smoothing_errors(term.own(theta), term.data),
            np.isfinite(term.data.observed),
        )
        for term in [terms.main, *terms.others]
    ]
    return np.concatenate(terms.by_run(densities))


def residuals_by_run(terms: Terms, theta: Array) -> list[Array]:
    """Give `value_residuals` for each run."""
    terms = Terms(terms.main, terms.runs[1:])
    each = [term.likelihood.smoothing_errors(theta, term.data) for term in terms.runs]
    errors, precisions = (terms.by_run(arrays) for arrays in zip(*each, strict=True))
    return [value_residuals(SmoothingErrors(*x)) for x in zip(errors, precisions, strict=True)]


def over_draws(fit: Result, function: Callable[[Terms, Array], Array], purpose: str) -> Array:
    """Apply a function to each draw's parameters; the result is shaped (chain, draw, ...)."""
    if fit.method != "nuts":
        raise InputError(f"{purpose} needs posterior draws, and the fit is by {fit.method_title}.")
    model, posterior = fit.model, fit.tree["posterior"]
    shape = tuple(posterior.sizes[dim] for dim in DRAW)
    theta = thetas(model, unpack(posterior), shape[0] * shape[1])

    def of(rows: Array) -> Array:
        return np.array([function(model.terms, x) for x in rows])

    first = of(theta[:1])  # compiles before the threads start
    pieces = [theta[start : start + _PIECE] for start in range(1, len(theta), _PIECE)]
    return np.concatenate([first, *in_threads(of, pieces)]).reshape(*shape, *first.shape[1:])


def pointwise_tree(fit: Result) -> xr.DataTree:
    """Give a fit's tree with a variable a series, each value given all the others.

    A series with gaps has a dimension of its own, such as ``land_sink_year``, without them. A
    series of another run is named for it, as in ``price (north)``.
    """
    terms, sample = fit.model.terms, fit.model.sample
    if any(term.is_pooled for term in terms.others):
        raise InputError(
            "this model's series are means of others, so it has no density for each value. Use"
            " analysis.loo, which leaves out whole years."
        )

    def end_to_end(terms: Terms, theta: Array) -> Array:
        return np.concatenate(residuals_by_run(terms, theta), axis=1)

    everything = np.moveaxis(over_draws(fit, end_to_end, "pointwise=True"), 2, 0)
    ends = np.cumsum([len(term.index) for term in terms.runs])[:-1]
    columns: list[Any] = [
        (sample.title_of(series, term.name), term is terms.main, n, values, *arrays[..., n])
        for term, arrays in zip(terms.runs, np.split(everything, ends, axis=3), strict=True)
        for n, (series, values) in enumerate(sample.every_run[term.name].observed.items())
    ]
    groups = {name: node.to_dataset() for name, node in fit.tree.children.items()}
    time, prior = sample.observed.index.name, groups.get("prior_predictive")
    rng = np.random.default_rng(fit.seed)
    split: dict[str, dict[str, Any]] = {}
    for series, is_main, n, values, residuals, sds in columns:
        kept, name = np.isfinite(sds).all(axis=(0, 1)), series.replace("/", "|")
        if not kept.any():
            continue
        dim = time if kept.all() and is_main else f"{name}_{time}"
        residual, sd, data = residuals[..., kept], sds[..., kept], values.to_numpy()[kept]
        arrays = {
            "observed_data": data,
            "log_likelihood": -(residual**2 + LOG_2PI) / 2 - np.log(sd),
            "posterior_predictive": data + sd * (rng.standard_normal(sd.shape) - residual),
        }
        if prior is not None and is_main:
            arrays["prior_predictive"] = prior[OBSERVATIONS].values[..., kept, n]
        for group, array in arrays.items():
            dims = (*DRAW, dim)[-array.ndim :]
            labels = {
                x: groups[group if group == "prior_predictive" else "posterior"][x]
                for x in dims[:-1]
            }
            labels[dim] = values.index.to_numpy()[kept]
            split.setdefault(group, {})[name] = xr.DataArray(array, labels, dims)
    groups |= {group: xr.Dataset(variables) for group, variables in split.items()}
    groups["log_likelihood"].attrs["description"] = (
        f"Each value's log density, {_GIVEN_THE_OTHERS}."
    )
    groups["posterior_predictive"].attrs["description"] = f"Each value, {_GIVEN_THE_OTHERS}."
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = dict(fit.tree.attrs)
    return add_attributes(tree)
