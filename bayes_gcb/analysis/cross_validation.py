"""Leave-one-out cross-validation, a period at a time."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayes_gcb.compat import psis_loo
from bayes_gcb.errors import FitWarning, InputError
from bayes_gcb.inference.groups import DRAW
from bayes_gcb.inference.pointwise import leave_one_out_densities, over_draws
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.specification import OBSERVATIONS
from bayes_gcb.timeline import period_labels
from bayes_gcb.words import listed


class CrossValidation(NamedTuple):
    """ArviZ's result; each period's `elpd` and `pareto_k`; p_loo; and what is wrong with them.

    `paired` is the elpd by run and period, whichever run a fit shows first.
    """

    elpd_data: Any
    periods: pd.DataFrame
    effective_parameters: float
    warnings: list[str]
    paired: pd.Series


def loo(fit: Result) -> Any:
    """Score how well a model predicts each period's values from all the other periods.

    The densities come from the smoother, with states and coefficients integrated out, and the
    parameters are reweighted by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry
    2017). A non-linear model keeps the filter's linearisation. Periods without data do not count.
    In a model of several runs, each period of each run is left out in turn.

    Parameters
    ----------
    fit : Fit
        A posterior.

    Returns
    -------
    ELPDData
        That of the installed ArviZ, pointwise, on the log scale. A `FitWarning` names the periods
        whose Pareto k is too high, and those that the other periods cannot predict at all.
    """
    result = cross_validate(fit)
    for message in [*fit.warnings, *result.warnings]:
        warnings.warn(f"{fit.model.card.name}: {message}", FitWarning, stacklevel=2)
    return result.elpd_data


def cross_validate(fit: Result) -> CrossValidation:
    """Do as `loo`, but return the warnings."""
    if not isinstance(fit, Result):
        raise InputError(f"LOO needs a fit, as from model.fit(); not this {type(fit).__name__}.")
    terms, sample, messages = fit.model.terms, fit.model.sample, []
    densities = over_draws(fit, leave_one_out_densities, "LOO")
    index = sample.observed.index
    labels = pd.Index(
        [sample.title_of(x, run.name) for run in terms.runs for x in period_labels(run.index)]
    )
    if len(terms.runs) > 1:
        index = labels.rename(index.name)
    observed = [sample.every_run[term.name].observed for term in terms.runs]
    seen = np.concatenate([table.notna().any(axis=1) for table in observed])
    is_proper = np.isfinite(densities).all(axis=(0, 1))
    if improper := list(labels[~is_proper]):
        messages.append(
            f"LOO leaves out {listed(improper)}: no other period determines a coefficient or a"
            " first state that has a flat prior."
        )
    kept, time = is_proper & seen, index.name
    index = index[kept]
    pointwise = xr.DataArray(densities[..., kept], {time: index.to_numpy()}, (*DRAW, time))
    free = [name for name in fit.model.free if name in fit.tree["posterior"]]
    groups = {
        "posterior": fit.tree["posterior"].to_dataset()[free],
        "log_likelihood": pointwise.to_dataset(name=OBSERVATIONS),
    }
    elpd_data, elpd, pareto_k, effective = psis_loo(xr.DataTree.from_dict(groups))
    periods = pd.DataFrame({"elpd": elpd, "pareto_k": pareto_k}, index)
    limit = elpd_data.good_k
    high = pd.Series(pareto_k, labels[kept])[pareto_k > limit].sort_values(ascending=False)
    if len(high):
        named = (f"{x} ({k:.3g})" for x, k in high.items())
        messages.append(
            f"Pareto k is above {limit:.2g} in {listed(named)}. Such a period moves the posterior"
            " so much that its LOO score is unreliable, and probably too high."
        )
    several = len(terms.runs) > 1
    keys = pd.Index(
        [f"{x} {run.name * several}" for run in terms.runs for x in period_labels(run.index)]
    )
    return CrossValidation(elpd_data, periods, effective, messages, pd.Series(elpd, keys[kept]))
