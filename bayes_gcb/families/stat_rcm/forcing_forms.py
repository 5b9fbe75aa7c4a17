"""Choosing the Stat-RCM's forcing equation by likelihood ratio and BIC."""

import dataclasses
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayes_gcb.errors import FitWarning
from bayes_gcb.families.stat_rcm.options import FORCING_FORMS
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.offers import AnalysisSettings
from bayes_gcb.modelling.specification import Specification, require_family

_COEFFICIENTS = ("forcing_log", "forcing_quadratic", "forcing_sqrt")


class ForcingChoice(NamedTuple):
    """A row a form; every distinct maximum of each; and each form's fit."""

    table: pd.DataFrame
    maxima: pd.DataFrame
    fits: dict[str, Result]


def card_with_forcing(card: Card, form: str) -> Card:
    """Copy a card with another forcing form, and without what was set for the old one."""
    priors = {name: prior for name, prior in card.priors.items() if name not in _COEFFICIENTS}
    fixed = {name: value for name, value in card.fixed.items() if name not in _COEFFICIENTS}
    card = dataclasses.replace(card, priors=priors, fixed=fixed, published={})
    return card.overridden({"forcing": form})


def _with_forcing(model: Specification, form: str) -> Specification:
    return dataclasses.replace(model, card=card_with_forcing(model.card, form))


def forcing_tables(model: Specification, given: AnalysisSettings) -> dict[str, pd.DataFrame]:
    """Give what ``analyse`` prints."""
    choice = compare_forcing_forms(model, seed=given.seed, starts=given.starts)
    return {"forms": choice.table, "maxima": choice.maxima}


def compare_forcing_forms(
    model: Specification, *, seed: int = 1, starts: int | None = None
) -> ForcingChoice:
    """Fit all six forms by maximum likelihood, and test each against the unrestricted one.

    Forms are fitted from the most restricted up, each starting also from the maxima of those
    before it, so none can beat a form that nests it. A first pass finds the best region of the
    noise parameters for all to start from. BIC counts the years, as the paper does.

    Parameters
    ----------
    model : Model
        A Stat-RCM.
    seed : int
        One seed gives one result.
    starts : int
        How many starting points the optimiser tries for each form.

    Returns
    -------
    named tuple of DataFrame
        `table` has a row a form, and `maxima` every distinct maximum.

    References
    ----------
    Bennedsen, Hillebrand and Koopman, A Statistical Reduced Complexity Climate Model (preprint).
    Table 2.
    """
    require_family(model, "stat-rcm")
    starts = starts or model.family.hints.starts
    fits: dict[str, Result] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the table has a column for this
        scout = _with_forcing(model, "log").fit("mle", seed=seed, starts=starts)
        for form in reversed(FORCING_FORMS):
            variant, initial = _with_forcing(model, form), []
            for earlier in [scout, *fits.values()]:
                values = earlier.model.completed(earlier.estimates)
                nested = all(values[name] == value for name, value in FORCING_FORMS[form].items())
                initial.append(
                    {n: values[n] for n in variant.free if nested or n not in _COEFFICIENTS}
                )
            fits[form] = variant.fit(
                "mle", seed=seed, starts=len(initial) + starts // 2, initial=initial
            )
    fits = {form: fits[form] for form in FORCING_FORMS}
    maxima = {form: fit.maxima().iloc[:, :3] for form, fit in fits.items()}
    table = pd.DataFrame(
        {
            "log_likelihood": [fit.log_likelihood for fit in fits.values()],
            "parameters": [len(fit.model.free) for fit in fits.values()],
        },
        pd.Index(fits, name="form"),
    )
    years = model.sample.observed.dropna(how="all").shape[0]
    table["bic"] = table["parameters"] * np.log(years) - 2 * table["log_likelihood"]
    loss = table.loc["unrestricted"] - table
    table["likelihood_ratio"] = 2 * loss["log_likelihood"]
    table["p_value"] = scipy.special.chdtrc(
        loss["parameters"].replace(0, np.nan), table["likelihood_ratio"].clip(lower=0)
    )
    table["maxima"] = [len(found) for found in maxima.values()]
    table["starts_at_best"] = [found["starts"].iloc[0] for found in maxima.values()]
    table["starts"] = [found["starts"].sum() for found in maxima.values()]
    table["converged"] = [fit.converged for fit in fits.values()]
    return ForcingChoice(table, pd.concat(maxima, names=["form"]), fits)
