"""What the climate models teach the carbon-climate model: its priors for the heat step."""

from collections.abc import Mapping

import numpy as np
import scipy  # which imports its parts only when they are used

from bayes_gcb.families.carbon_climate.physics import equilibrium_sensitivity
from bayes_gcb.families.ecs import FEEDBACK
from bayes_gcb.families.emulator.equations import HEAT_STEP
from bayes_gcb.modelling.priors import Prior
from bayes_gcb.modelling.specification import Specification

_OF_SENSITIVITY = (FEEDBACK, "feedback_weakening", "co2_scale")


def taught_priors(model: Specification, population: Mapping[str, Prior]) -> dict[str, Prior]:
    """Give a model the population's heat step, but keep the median of its prior of ECS.

    Many climate models run hot, so sensitivity is not learnt from them, and neither is forcing. A
    feedback that weakens faster must then start higher.
    """
    learnt = {
        name: population[name] for name in HEAT_STEP if name != FEEDBACK and name in population
    }
    levels = scipy.stats.qmc.Sobol(len(_OF_SENSITIVITY), seed=0).random_base2(14).T

    def draws(of: Specification) -> dict[str, np.ndarray]:
        return {
            x: of.densities[x].quantile(u) for x, u in zip(_OF_SENSITIVITY, levels, strict=True)
        }

    before, after = (
        np.median(equilibrium_sensitivity(draws(model))),
        draws(model.replace(priors=learnt)),
    )

    def gap(shift: float) -> float:
        moved = after | {FEEDBACK: after[FEEDBACK] * np.exp(shift)}
        return float(np.median(equilibrium_sensitivity(moved)) - before)

    mu, sigma = model.densities[FEEDBACK].prior.values
    return {
        FEEDBACK: Prior("LogNormal", round(mu + scipy.optimize.brentq(gap, -1, 1), 3), sigma),
        **learnt,
    }
