"""The Monte Carlo studies of the two papers, with their published results."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.api.constructors import load_model
from bayes_gcb.api.fronts import Model
from bayes_gcb.errors import unknown_name
from bayes_gcb.families.carbon_budget.scenarios import calendar_drivers
from bayes_gcb.modelling.sample import MINIMUM_YEARS, Sample
from bayes_gcb.studies.monte_carlo import MonteCarlo
from bayes_gcb.studies.papers.published import published

_RESTRICTIONS = {
    "slopes": ("land_slope", "ocean_slope"),
    "autocorrelation": ("concentration_ar", "ocean_ar"),
    "correlation": ("land_correlation", "ocean_partial_correlation"),
}
BUDGET_DESIGNS = (
    "correct",
    *(f"{how}-{what}" for how in ("no", "known") for what in _RESTRICTIONS),
    "growth-break",
    "variance-break",
)
_BUDGET_TRUTH = {
    "land_intercept": -7.22,
    "ocean_intercept": -4.93,
    "land_slope": 7.0,
    "ocean_slope": 5.5,
    "emissions_drift": 0.14,
    "concentration_ar": 0.8,
    "ocean_ar": 0.7,
    "concentration_sd": 0.9**0.5,
    "land_sd": 0.7**0.5,
    "ocean_sd": 0.01**0.5,
    "emissions_error_sd": 0.001**0.5,
    "emissions_growth_sd": 0.03**0.5,
    "land_correlation": -0.65,
    "ocean_partial_correlation": -0.15 / (1 - 0.65**2) ** 0.5,
}
# The preprint's local maximum on the authors' data, to more digits than its tables print.
RCM_PREPRINT_POINT = {
    "ocean_uptake": 0.0134,
    "land_uptake": 0.0159,
    "ocean_weakening": 0.085,
    "land_weakening": 0.093,
    "forcing_log": 5.58,
    "heat_exchange": 1.47,
    "climate_feedback": 1.40,
    "surface_heat_capacity": 9.6,
    "deep_heat_capacity": 265.9,
    "surface_offset": 0.30,
    "deep_offset": 0.19,
    "ocean_sink_shock_sd": 0.0,
    "land_sink_shock_sd": 0.7,
    "co2_forcing_shock_sd": 0.0,
    "surface_shock_sd": 0.0,
    "deep_shock_sd": 0.005,
    "concentration_error_sd": 0.45,
    "concentration_error_ar": 0.78,
    "ocean_sink_error_sd": 0.12,
    "ocean_sink_error_ar": 0.55,
    "land_sink_error_sd": 0.43,
    "land_sink_error_ar": 0.36,
    "co2_forcing_error_sd": 0.0053,
    "co2_forcing_error_ar": 0.56,
    "surface_temperature_error_sd": 0.09,
    "surface_temperature_error_ar": 0.16,
    "ocean_temperature_error_sd": 0.0001,
    "ocean_temperature_error_ar": 0.885,
    "ocean_heat_content_error_sd": 0.0425,
    "ocean_heat_content_error_ar": 0.888,
    "ocean_error_correlation": 0.87,
}


def budget_monte_carlo(
    replicates: int,
    *,
    length: int = 60,
    design: str = "correct",
    methods: Sequence[str] = ("mle", "map", "nuts"),
    seed: int = 1,
    sampler: Mapping[str, Any] | None = None,
) -> MonteCarlo:
    """Design a column of the carbon-budget paper's Table 2: Model I with white noise in emissions.

    Samples start at zero 50 years earlier: the paper does not say so, but its spreads need it. The
    designs ``no-`` have two parameters at zero in both the truth and the fit. Those named
    ``known-`` hold them at the full model's values, and are set beside the same printed columns.
    The breaks come at mid-sample: a shock of ten standard deviations to the growth of emissions,
    or the four errors' variances times √10 from then on.

    Parameters
    ----------
    replicates : int
        How many samples to simulate and fit.
    length : int
        The years in a sample.
    design : str
        ``correct``, or one of those above.
    methods : sequence of {"mle", "map", "nuts"}
    seed : int
        One seed gives one result.
    sampler : mapping, optional
        Settings of NUTS, as `Model.fit` takes them; by default short chains.

    Returns
    -------
    Study
        For `run_study`.

    References
    ----------
    Bennedsen, Hillebrand and Koopman (2023), J. R. Stat. Soc. A 186, 20-42.
    """
    if design not in BUDGET_DESIGNS:
        raise unknown_name("design", design, BUDGET_DESIGNS)
    years = pd.RangeIndex(
        1959, 1959 + limits.check_count("length", length, MINIMUM_YEARS, limits.YEARS), name="year"
    )
    base = load_model("gcb-2020-model-1", fixed={"emissions_growth_ar": 0, "emissions_error_ar": 0})
    generator = Model(
        base.card,
        Sample(pd.DataFrame(0.0, years, base.sample.observed.columns), calendar_drivers(years)),
    )
    how, _, what = design.partition("-")
    held = {n: 0.0 if how == "no" else _BUDGET_TRUTH[n] for n in _RESTRICTIONS.get(what, ())}
    model = generator.replace(fixed=held)
    measurement = np.array(generator.likelihood.measurement_shocks)
    scale, shift = np.ones((length, len(measurement))), np.zeros((length, len(measurement)))
    if design == "growth-break":
        shift[length // 2, ~measurement] = 10
    if design == "variance-break":
        scale[length // 2 :, measurement] = 10**0.25
    printed = published("budget_monte_carlo").get(f"{design.replace('known', 'no')} {length}", {})
    return MonteCarlo(
        f"Carbon-budget paper, Table 2: {design}, T = {length}",
        model,
        generator,
        _BUDGET_TRUTH | held,
        replicates,
        seed,
        tuple(methods),
        sampler,
        shock_scale=scale,
        shock_shift=shift,
        published={name: (float(bias), float(spread)) for name, (bias, spread) in printed.items()},
        burn_in=50,
    )


def rcm_monte_carlo(
    replicates: int,
    *,
    methods: Sequence[str] = ("mle", "map"),
    seed: int = 1,
    sampler: Mapping[str, Any] | None = None,
) -> MonteCarlo:
    """Design the Stat-RCM preprint's Table 1, on the covariates of 1959-2022.

    The truth is the table's, but for the uptakes and the noise, which it rounds away or omits.
    Samples start from the default card's first state, and fits from the truth.

    Parameters
    ----------
    replicates : int
        How many samples to simulate and fit.
    methods : sequence of {"mle", "map", "nuts"}
    seed : int
        One seed gives one result.
    sampler : mapping, optional
        Settings of NUTS, as `Model.fit` takes them; by default short chains.

    Returns
    -------
    Study
        For `run_study`.

    References
    ----------
    Bennedsen, Hillebrand and Koopman, A Statistical Reduced Complexity Climate Model (preprint).
    """
    model, printed = load_model("rcm-preprint"), published("rcm_monte_carlo")
    complete = model.sample.observed.fillna(0.0)
    model = Model(model.card, dataclasses.replace(model.sample, observed=complete))
    generator = Model(model.card.overridden({"initialisation": "physical"}), model.sample)
    rows = {name: tuple(map(float, row)) for name, row in printed.items()}
    truth = RCM_PREPRINT_POINT | {
        name: row[0] for name, row in rows.items() if "uptake" not in name
    }
    results = {name: (mean - true, spread) for name, (true, mean, spread) in rows.items()}
    title = "Stat-RCM preprint, Table 1"
    return MonteCarlo(
        title,
        model,
        generator,
        truth,
        replicates,
        seed,
        tuple(methods),
        sampler,
        1,
        published=results,
    )
