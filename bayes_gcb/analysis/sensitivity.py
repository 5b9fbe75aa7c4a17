"""Which results depend on the prior, by ArviZ's power-scaling."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_gcb.analysis.experiments import sensitivity_draws
from bayes_gcb.analysis.net_zero import NetZeroPaths
from bayes_gcb.analysis.remaining import budget_draws
from bayes_gcb.api.fronts import Fit
from bayes_gcb.compat import quietly
from bayes_gcb.inference.groups import DRAW, unpack
from bayes_gcb.inference.prior_draws import coefficient_rows, thetas
from bayes_gcb.inputs.scenarios import ASSESSED
from bayes_gcb.projection.simulation import set_up
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.timeline import calendar_years

THRESHOLD = 0.05  # as Kallioinen et al. (2024) advise


def prior_sensitivity(fit: Fit) -> pd.DataFrame:
    """Measure how each result moves when the prior or the likelihood is raised to a power.

    The results are the parameters, the family's main variable now and at the end of its default
    projection, and a climate model's sensitivities, late-century warming and remaining budgets.
    Above 0.05 in `prior`, a result depends on the prior. If `likelihood` is above it too, prior
    and data both matter, which may or may not be a conflict; if not, the data say little.
    `narrowing` is the posterior's interquartile range over the prior's.

    Parameters
    ----------
    fit : Fit
        A posterior.

    Returns
    -------
    DataFrame
        A row a result, with the two sensitivities, which have no unit, and a `diagnosis`.

    References
    ----------
    Kallioinen, Paananen, Bürkner and Vehtari (2024), Statistics and Computing 34, 57.
    """
    results = fit.draws()
    if "log_prior" not in fit.tree:
        fit.model.require_priors("prior sensitivity")
    log_likelihood = np.sum(
        [x.values.sum(axis=-1) for x in fit.tree["log_likelihood"].values()], axis=0
    )
    given_coefficients = log_likelihood.ravel() + _coefficient_evidence(fit)
    log_prior = np.sum(list(unpack(fit.tree["log_prior"]).values()), axis=0)
    results = pd.concat([results, _further_results(fit)], axis=1)
    results = results.loc[:, (results.std() > 0) & ~results.columns.duplicated()]

    def group(values: Array) -> xr.Dataset:
        return xr.Dataset({"all": (DRAW, np.reshape(values, log_likelihood.shape))})

    stacked = results.to_numpy(float).reshape(*log_likelihood.shape, -1)
    posterior = xr.Dataset({"results": ((*DRAW, "result"), stacked)})
    tree = xr.DataTree.from_dict(
        {
            "posterior": posterior,
            "log_prior": group(log_prior),
            "log_likelihood": group(given_coefficients),
        }
    )
    table = pd.DataFrame(0.0, results.columns.rename("result"), ["prior", "likelihood"])
    with quietly():
        from arviz_stats import psense

        for name in ["prior", "likelihood"] if np.ptp(log_prior) > 0 else ["likelihood"]:
            table[name] = psense(tree, group=name)["results"].values
    if "prior" in fit.tree:
        prior = pd.DataFrame(
            {name: values.ravel() for name, values in unpack(fit.tree["prior"]).items()}
        )
        table["narrowing"] = _quartile_range(results) / _quartile_range(prior)
    moved = table[["prior", "likelihood"]] > THRESHOLD
    table["diagnosis"] = np.select(
        [moved.all(axis=1), moved["prior"]],
        ["prior and data both matter", "the prior matters more than the data"],
        "",
    )
    return table


def _further_results(fit: Fit) -> pd.DataFrame:
    """Give each draw's main variable, now and ahead, and the figures quoted of a climate model."""
    family, count = fit.model.family, len(fit.draws())
    results = {f"{family.headline} now": fit.path(family.headline)[:, -1]}
    for scenario in dict.fromkeys(
        [family.outlook.example_scenario, *(ASSESSED if family.climate else [])]
    ):
        simulation = set_up(fit, scenario, paths=count)
        future = simulation.future
        (ahead,), _ = simulation.paths_of(family.headline, ["current_state"])
        years = calendar_years(future.drivers.index)
        if scenario == family.outlook.example_scenario:
            results[f"{family.headline} in {years[-1]} under {future.name}"] = ahead[:, -1]
        if family.climate and (years >= 2081).any():
            results[f"warming_2081_2100 under {future.name}"] = ahead[:, years >= 2081].mean(axis=1)
    if family.climate:
        budgets = budget_draws(
            set_up(fit, paths=count), [1.5, 2.0], NetZeroPaths(fit, "ssp126"), 0.9
        )
        for level, spans in zip(["1.5", "2"], budgets, strict=True):  # the budget is linear in them
            results[f"remaining_budget for {level}"] = np.minimum(
                spans, spans[np.isfinite(spans)].max(initial=0)
            )
    return pd.DataFrame(results | sensitivity_draws(fit)).replace(np.inf, np.nan).dropna(axis=1)


def _quartile_range(draws: pd.DataFrame) -> pd.Series:
    return draws.quantile(0.75) - draws.quantile(0.25)


def _coefficient_evidence(fit: Fit) -> Array:
    """Turn the marginal log-likelihood into that given each draw's coefficients, by Bayes' rule.

    Otherwise the coefficients would seem not to respond to the likelihood at all.
    """
    model, draws = fit.model, fit.draws()
    evidence = np.zeros(len(draws))
    rows = zip(
        thetas(model, draws, len(draws)), coefficient_rows(model, draws, len(draws)), strict=True
    )
    for n, (theta, coefficients) in enumerate(rows if model.integrated else []):
        mean, covariance = model.likelihood.coefficient_moments(theta, model.data)
        misfit = (coefficients - mean) @ np.linalg.solve(covariance, coefficients - mean)
        evidence[n] = -0.5 * (misfit + np.linalg.slogdet(covariance)[1])
    for name in model.likelihood.coefficients:
        evidence -= model.density_of(name).log_density(draws[name].to_numpy())
    return evidence
