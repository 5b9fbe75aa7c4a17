"""The figures that people quote from a climate model, each with an interval."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.analysis.experiments import sensitivity_draws
from bayes_gcb.analysis.references import AR6_SENSITIVITY, AR6_WARMING
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.offers import Climate
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.projection.paths import Projection
from bayes_gcb.timeline import calendar_years, decimal_years


def has_temperature(model: Specification) -> bool:
    """Tell whether a model has a surface temperature, which the analyses here need."""
    return SURFACE_TEMPERATURE in model.likelihood.outputs


def require_temperature(model: Specification) -> None:
    """Refuse a model without one."""
    if not has_temperature(model):
        raise InputError(f"this needs a {SURFACE_TEMPERATURE}, and {model.card.name} has none.")


def step_years(model: Specification) -> float:
    """Give the length of a model's period in years."""
    return float(np.diff(decimal_years(model.sample.observed.index[-2:]))[0])


def _table(
    draws: Mapping[str, Any], assessed: Mapping[str, Sequence[float]], interval: float
) -> pd.DataFrame:
    rows = {
        name: [*np.nanquantile(values, [0.5, *tails(interval)]), *assessed.get(name, [np.nan] * 4)]
        for name, values in draws.items()
    }
    columns = ["median", "lower", "upper", "ar6", "ar6_lower", "ar6_upper", "ar6_range"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("quantity")


def require_scenarios(fit: Result) -> Climate:
    """Give a model's experiments; or refuse it, if it does not turn emissions into warming."""
    if not fit.model.family.climate:
        name = fit.model.card.name
        raise InputError(
            f"this needs a model from emissions to warming, such as climate; not {name}."
        )
    return fit.model.family.climate


def climate_sensitivity(fit: Result, interval: float = INTERVAL) -> pd.DataFrame:
    """Give the underlying warming in the last year, ECS, TCR, TCRE and ZEC50, beside AR6's.

    All are in °C; TCRE is for 1,000 GtC. A model that estimates aerosol forcing adds its mean over
    2005-2014, in W/m². `ar6_range` is the probability of AR6's range.

    Parameters
    ----------
    fit : Fit
        Of a model with a surface temperature. It gets those rows that its equations allow.
    interval : float
        The probability of each equal-tailed interval.

    Returns
    -------
    DataFrame
        A row a quantity, with `median`, `lower`, `upper`, and AR6's estimate and range.

    References
    ----------
    IPCC AR6 WG1, chapters 4, 5 and 7.
    """
    require_temperature(fit.model)
    years = calendar_years(fit.model.sample.observed.index)
    draws = {"warming_now": fit.path(SURFACE_TEMPERATURE)[:, -1], **sensitivity_draws(fit)}
    has_aerosols = "aerosol_forcing" in fit.model.likelihood.outputs
    if has_aerosols and years[0] <= 2005 and years[-1] >= 2014:
        decade = (years >= 2005) & (years <= 2014)
        draws["aerosol_forcing_2005_2014"] = fit.path("aerosol_forcing")[:, decade].mean(axis=1)
    return _table(draws, AR6_SENSITIVITY, interval)


def projected_warming(projection: Projection, interval: float = INTERVAL) -> pd.DataFrame:
    """Give forced warming's peak, and the trend's mean over those of AR6's periods covered.

    Warming is above 1850-1900. A period that has begun takes its first years from the fit.

    Parameters
    ----------
    projection : Projection
        Of a model with a surface temperature.
    interval : float
        The probability of each equal-tailed interval.

    Returns
    -------
    DataFrame
        A row a quantity, with `median`, `lower` and `upper` in °C, and AR6's range for a shipped
        SSP.

    References
    ----------
    IPCC AR6 WG1, Table SPM.1.
    """
    fit, draws, assessed = projection.fit, {}, {}
    require_temperature(fit.model)
    ahead, past = projection.paths[SURFACE_TEMPERATURE], fit.path(SURFACE_TEMPERATURE)
    years, past_years = map(calendar_years, (projection.index, fit.model.sample.observed.index))
    draws["peak_warming"] = projection.forced_warming.max(axis=1)
    for (first, last), by_scenario in AR6_WARMING.items():
        if past_years[0] <= first and years[0] <= last < years[-1] + step_years(fit.model):
            begun = past[:, past_years >= first]
            joint = projection.parameters == "posterior" and projection.draws is not None
            begun = (
                begun[projection.draws] if joint else np.tile(begun.mean(axis=0), (len(ahead), 1))
            )
            name = f"warming_{first}_{last}"
            draws[name] = np.hstack([begun, ahead[:, (years >= first) & (years <= last)]]).mean(
                axis=1
            )
            if projection.reference in by_scenario:
                assessed[name] = (*by_scenario[projection.reference], 0.9)
    return _table(draws, assessed, interval)
