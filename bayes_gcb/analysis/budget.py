"""The carbon budget's imbalance and ratios, as a family accounts for them."""

from typing import Any

from bayes_gcb.api.fronts import Fit
from bayes_gcb.errors import InputError
from bayes_gcb.families.sink_ratios import HasCarbonBudget, Ratios
from bayes_gcb.inference.result import INTERVAL


def budget_imbalance(fit: Fit, interval: float = INTERVAL) -> Any:
    """Split emissions less growth less sinks into the errors that make it up, in GtC/yr.

    The result's `series` has a row a year. A carbon budget adds `variance`, the components'
    covariances and shares. The carbon-climate model adds `means`: by how much emissions, each sink
    and the growth are off on average, with intervals.

    Parameters
    ----------
    fit : Fit
        Of a carbon-budget or carbon-climate model.
    interval : float
        The probability of each equal-tailed interval.

    Returns
    -------
    named tuple of DataFrame

    References
    ----------
    Bennedsen, Hillebrand and Koopman (2023), J. R. Stat. Soc. A 186, 20-42.
    """
    if not isinstance(family := fit.model.family, HasCarbonBudget):
        raise InputError(f"the {family.name} model does not account for the budget's imbalance.")
    return family.budget_imbalance(fit, interval)


def airborne_fraction_and_sink_rate(fit: Fit, interval: float = INTERVAL) -> Ratios:
    """Give growth over emissions, and the sinks over concentration (1/yr), without the errors.

    `sink_rate` divides by all the CO₂ in the air, as the paper defines it; `excess_sink_rate` by
    the excess over 1750, which is the rate that the literature finds declining.
    A trend is the least-squares slope of a drawn path, per decade. For a maximum the parameters
    are held fixed, which makes the intervals too narrow.

    In a carbon budget the sink rates' trends follow from the equations, so they get a `note` and
    no probability. With the option ``sink_change`` they do get one, and `trends` adds the rows
    `land_change`, `ocean_change` and their sum `sink_change`, in GtC/yr a decade.

    Parameters
    ----------
    fit : Fit
        Of a carbon-budget or carbon-climate model.
    interval : float
        The probability of each equal-tailed interval.

    Returns
    -------
    Ratios
        A named tuple of tables: the ratios by year, and their trends.

    References
    ----------
    Bennedsen, Hillebrand and Koopman (2023), J. R. Stat. Soc. A 186, 20-42.
    """
    if not isinstance(family := fit.model.family, HasCarbonBudget):
        raise InputError(
            f"this needs a carbon-budget or carbon-climate model, not the {family.name} one."
        )
    return family.sink_ratios(fit, interval)
