"""MAP versus MLE versus the posterior."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.api.fronts import Fit
from bayes_gcb.inference.result import INTERVAL


class Comparison(NamedTuple):
    """The table, and the fits that it came from."""

    table: pd.DataFrame
    mle: Fit
    flat_map: Fit
    map: Fit
    posterior: Fit


def compare(fit: Fit, interval: float = INTERVAL) -> Comparison:
    """Set the published values, MLE, flat-prior MAP, MAP and posterior side by side.

    The fits that `fit` is not are computed with its seed. The flat-prior MAP is a search of its
    own from other starts, so it checks the MLE. `shift` is MAP minus MLE, in standard errors.
    """
    model = fit.model
    mle, mode, posterior = (
        fit if fit.method == method else model.fit(method, seed=fit.seed)
        for method in ("mle", "map", "nuts")
    )
    flat = model.with_flat_priors().fit("map", seed=fit.seed ^ 1)
    classical, bayesian = mle.summary(interval), posterior.summary(interval)
    published = {name: (*values, np.nan)[:2] for name, values in model.card.published.items()}
    table = classical[["symbol", "unit"]].assign(
        published=pd.Series({name: values[0] for name, values in published.items()}, dtype=float),
        published_se=pd.Series(
            {name: values[1] for name, values in published.items()}, dtype=float
        ),
        mle=classical["estimate"],
        mle_se=classical["sd"],
        mle_conditional_se=classical["conditional_sd"],
        flat_map=pd.Series(flat.estimates),
        map=pd.Series(mode.estimates),
        shift=(pd.Series(mode.estimates) - classical["estimate"]) / classical["sd"],
        posterior_mean=bayesian["estimate"],
        posterior_sd=bayesian["sd"],
        posterior_lower=bayesian["lower"],
        posterior_upper=bayesian["upper"],
    )
    fits = {"MLE": mle, "flat-prior MAP": flat, "MAP": mode, "NUTS": posterior}
    failed = [f"{name} not converged" for name, item in fits.items() if not item.converged]
    status = mle.tree["optimum"]["status"].values
    table["note"] = ["; ".join([f"MLE: {flag}", *failed] if flag else failed) for flag in status]
    return Comparison(table, mle, flat, mode, posterior)


def classical_fit(fit: Fit) -> Fit:
    """Give the maximum of the likelihood whose normal approximation is to be set beside a fit.

    It is the one reached from the fit's estimates, since the highest can be physically absurd.
    Parameters that the data cannot place are held at their priors' medians.
    """
    if fit.method == "mle":
        return fit
    model, held = fit.model, {}
    for name in model.family.held_for_classical_fit():
        if name in model.free:
            held[name] = float(model.starting_density(name).quantile(0.5))
    model = model.replace(fixed=held)
    start = {name: fit.estimates[name] for name in model.free}
    return model.fit("mle", seed=fit.seed, starts=1, initial=[start])
