"""Idealised experiments on each draw of the parameters: TCRE, ZEC and the fate of a pulse."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.offers import Climate
from bayes_gcb.projection.ensemble import Ensemble, draw_ensemble
from bayes_gcb.projection.simulation import set_up

_EMISSIONS, _EMITTING_YEARS, _YEARS_AFTER = 10.0, 100, 50  # GtC/yr, so 1,000 GtC in all
_PULSE = 100.0  # GtC


def sensitivity_draws(fit: Result) -> dict[str, Any]:
    """Give each draw's ECS, TCR, TCRE and ZEC50 in °C, as far as the family has them."""
    family, likelihood = fit.model.family, fit.estimated_model.likelihood
    if not family.climate and not fit.model.derived.keys() & {"ecs", "tcr"}:
        return {}
    ensemble = draw_ensemble(fit, "posterior" if fit.method == "nuts" else "normal", fit.seed)
    values = dict(zip(likelihood.parameters, ensemble.theta.T, strict=True))
    values |= zip(likelihood.coefficients, ensemble.coefficients.T, strict=True)
    draws = family.sensitivities(values, seeded(fit.seed, 3))
    return draws | _flat_emissions(fit, family.climate, ensemble) if family.climate else draws


def _flat_emissions(fit: Result, climate: Climate, ensemble: Ensemble) -> dict[str, Any]:
    """Emit steadily from the state of 1750, with no other forcing and no noise; then stop."""
    years = pd.RangeIndex(1, _EMITTING_YEARS + _YEARS_AFTER + 1, name="year")
    emissions = pd.Series(np.where(years <= _EMITTING_YEARS, _EMISSIONS, 0.0), years)
    state, drivers = climate.from_preindustrial(emissions)
    likelihood, count = fit.estimated_model.likelihood, len(ensemble.theta)
    # The state is also read as a period of its own, for the baseline.
    states = np.tile([state.get(name, 0.0) for name in likelihood.states], (count, 2, 1))
    inputs = drivers[list(likelihood.drivers)].to_numpy(float)
    inputs, times = np.vstack([inputs[:1], inputs]), np.r_[0, drivers.index]
    silence = np.zeros((count, len(inputs), len(likelihood.measurement_shocks)))
    theta = ensemble.theta.copy()
    for name in state.keys() & set(likelihood.parameters):
        theta[:, likelihood.parameters.index(name)] = state[name]
    start = theta, ensemble.coefficients, states
    warming = likelihood.run_some([SURFACE_TEMPERATURE], *start, inputs, silence)[0]
    at_stop = np.array([np.interp(_EMITTING_YEARS, times, path) for path in warming])
    return {"tcre": at_stop - warming[:, 0], "zec50": warming[:, -1] - at_stop}


def pulse_response(
    fit: Result,
    scenario: Any = "ssp126",
    years: int = 100,
    interval: float = INTERVAL,
    *,
    paths: int = 4000,
    harmonise: bool = True,
    parameters: str | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Give the share of a 100 GtC pulse that is still in the air, by the years since.

    The pulse is emitted in the projection's first period, on top of `scenario`, without noise.
    The arguments from `interval` on are as for `Fit.project`.

    Parameters
    ----------
    fit : Fit
        Of a model from emissions to warming.
    scenario : optional
        The background, as `Fit.project` takes it.
    years : int
        How long to follow the pulse.
    interval, paths, harmonise, parameters, seed : as for `Fit.project`

    Returns
    -------
    DataFrame
        The share, from 0 to 1, with its interval.

    References
    ----------
    Joos et al. (2013), Atmos. Chem. Phys. 13, 2793, have the same experiment for other models.
    """
    if not fit.model.family.climate:
        raise InputError(f"a pulse needs a climate model, and {fit.model.card.name} is none.")
    last = fit.model.sample.years[1]
    control = set_up(fit, scenario, last + 1 + years, paths, harmonise, parameters, seed=seed)
    if "co2_emissions" not in control.future.inputs:
        raise InputError(
            f"a pulse needs CO2 from emissions, and '{control.future.name}' prescribes it."
        )
    drivers = control.future.drivers.copy()
    drivers.loc[drivers.index[0], "co2_emissions"] += _PULSE / (drivers.index[0] - last)
    pulsed = control.under(dataclasses.replace(control.future, drivers=drivers))
    without, added = (
        item.paths_of("concentration", ["parameters"])[0][0] for item in (control, pulsed)
    )
    shares = np.nanquantile((added - without) / _PULSE, [0.5, *tails(interval)], axis=0)
    since = (drivers.index - drivers.index[0]).rename("years_since")
    return pd.DataFrame(shares.T, since, ["median", "lower", "upper"])
