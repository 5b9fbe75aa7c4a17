"""MAP versus MLE versus the posterior."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.api.fronts import Fit
from bayes_gcb.errors import InputError
from bayes_gcb.inference.optimum import UNIDENTIFIED
from bayes_gcb.inference.result import INTERVAL


class Comparison(NamedTuple):
    """The table, and the fits that it came from. The first two are None if there is no MLE."""

    table: pd.DataFrame
    mle: Fit | None
    flat_map: Fit | None
    map: Fit
    posterior: Fit


def compare(fit: Fit, interval: float = INTERVAL) -> Comparison:
    """Set the published values, MLE, flat-prior MAP, MAP and posterior side by side.

    The fits that `fit` is not are computed with its seed. The flat-prior MAP is a search of its
    own from other starts, so it checks the MLE. `shift` is MAP minus MLE, in standard errors,
    and `posterior_shift` the posterior mean minus the MAP, in posterior standard deviations.

    Parameters
    ----------
    fit : Fit
        By any method.
    interval : float
        The probability of each equal-tailed interval.

    Returns
    -------
    Comparison
        Its `table` has a row a parameter, in the parameter's unit. It also holds the four fits.
    """
    if isinstance(interval, Fit) or not isinstance(fit, Fit):
        raise InputError(
            "compare sets one fit's MLE, MAP and posterior side by side. For several fits, use"
            " analysis.compare_models({'a': one, 'b': other})."
        )
    model = fit.model
    model.require_priors("the comparison with the MAP")

    def by(method: str) -> Fit:
        return fit if fit.method == method else model.fit(method, seed=fit.seed)

    mode, posterior, mle, flat = by("map"), by("nuts"), None, None
    if not model.why_no_mle:
        mle, flat = by("mle"), model.with_flat_priors().fit("map", seed=fit.seed ^ 1)
    modal, bayesian = mode.summary(interval), posterior.summary(interval)
    classical = mle.summary(interval) if mle else pd.DataFrame(np.nan, modal.index, modal.columns)
    published = {name: (*values, np.nan)[:2] for name, values in model.card.published.items()}
    printed = pd.DataFrame.from_dict(published, "index", float, ["estimate", "se"])
    table = modal[["symbol", "unit"]].assign(
        published=printed["estimate"],
        published_se=printed["se"],
        mle=classical["estimate"],
        mle_se=classical["sd"],
        mle_conditional_se=classical["conditional_sd"],
        flat_map=pd.Series(flat.estimates) if flat else np.nan,
        map=modal["estimate"],
        shift=(modal["estimate"] - classical["estimate"]) / classical["sd"],
        posterior_mean=bayesian["estimate"],
        posterior_sd=bayesian["sd"],
        posterior_lower=bayesian["lower"],
        posterior_upper=bayesian["upper"],
        map_se=modal["sd"],
        posterior_shift=(bayesian["estimate"] - modal["estimate"]) / bayesian["sd"],
    )
    fits = {"MLE": mle, "flat-prior MAP": flat, "MAP": mode, "NUTS": posterior}
    failed = [f"{name} not converged" for name, item in fits.items() if item and not item.converged]
    status = mle.tree["optimum"]["status"].values if mle else [UNIDENTIFIED] * len(table)
    table["note"] = ["; ".join([f"MLE: {flag}", *failed] if flag else failed) for flag in status]
    return Comparison(table.assign(title=modal["title"]), mle, flat, mode, posterior)


def has_classical_fit(fit: Fit) -> bool:
    """Tell whether there is an MLE, or else the priors for a MAP."""
    return fit.method != "nuts" or not (fit.model.why_no_mle and fit.model.unknown_priors)


def classical_fit(fit: Fit) -> Fit:
    """Give the maximum of the likelihood whose normal approximation is to be set beside a fit.

    It is the one reached from the fit's estimates, since the highest can be physically absurd.
    Parameters that the data cannot place are held at their priors' medians, or where the prior is
    unknown at their estimates. A model without an MLE gets its MAP.

    Parameters
    ----------
    fit : Fit

    Returns
    -------
    Fit
        An MLE or a MAP.
    """
    if fit.method == "mle":
        return fit
    model, held = fit.model, {}
    if model.why_no_mle:
        return fit if fit.method == "map" else model.fit("map", seed=fit.seed)
    for name in model.family.hints.held_for_classical_fit:
        if name in model.unknown_priors:
            held[name] = fit.estimates[name]
        elif name in model.free:
            held[name] = float(model.starting_density(name).quantile(0.5))
    model = model.replace(fixed=held)
    start = {name: fit.estimates[name] for name in model.free}
    return model.fit("mle", seed=fit.seed, starts=1, initial=[start])
