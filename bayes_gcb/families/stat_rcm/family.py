"""What the Stat-RCM offers."""

from collections.abc import Collection, Mapping
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.budget_data import anchor_excess
from bayes_gcb.families.stat_rcm import data
from bayes_gcb.families.stat_rcm.equations import (
    DOUBLING_FORCING,
    PREINDUSTRIAL,
    declare,
    transient_response,
)
from bayes_gcb.families.stat_rcm.forcing_forms import card_with_forcing, forcing_tables
from bayes_gcb.families.stat_rcm.options import FORCING_FORMS, RcmOptions
from bayes_gcb.families.stat_rcm.parameters import PROCESSES, TITLES, rcm_parameters
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.parts import FORCINGS
from bayes_gcb.inputs.scenarios import SSP_TITLES, Scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import VAGUE_START, Analysis, Family
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.statespace import System

RUNS_COOL = (
    "This model's sinks never saturate, so it runs cool: expect more warming than it projects. "
    "Read its projections beside the IPCC's AR6 ranges."
)
_DOUBLING_FORCING_SD = 0.47 / NormalDist().inv_cdf(0.95)  # AR6's 90% range is ±0.47 W/m²


class StatRcm(Family):
    """Emissions drive concentration, forcing and a two-layer energy balance."""

    name = "stat-rcm"
    Options = RcmOptions
    headline = "surface_temperature"
    default_scenario = "ssp245"
    main_outputs = ("surface_temperature", "co2_ppm", "land_sink", "ocean_sink", "co2_forcing")
    labels: ClassVar = {
        "concentration": ("Atmospheric CO₂", "GtC"),
        "co2_ppm": ("CO₂, annual mean", "ppm"),
        "ocean_sink": ("Ocean sink", "GtC/yr"),
        "land_sink": ("Land sink", "GtC/yr"),
        "co2_forcing": ("CO₂ forcing", "W/m²"),
        "surface_temperature": ("Surface warming", "°C"),
        "deep_temperature": ("Deep-layer warming", "°C"),
        "ocean_temperature": ("Ocean temperature, 0-2000 m", "°C"),
        "ocean_heat_content": ("Ocean heat content, 0-2000 m", "W yr m⁻²"),
    }
    scenario_names = tuple(SSP_TITLES)
    takes_forcing = True
    unforced_scales = ("surface_shock_sd", "deep_shock_sd")
    titles = TITLES
    analyses: ClassVar = {"forcing-forms": Analysis(forcing_tables, needs_fit=False)}
    citations = (
        "Bennedsen, Hillebrand and Koopman. A Statistical Reduced Complexity Climate Model for"
        " Probabilistic Analyses and Projections. Preprint.",
    )
    projection_caveats = (RUNS_COOL,)

    @classmethod
    def prepare(cls, options: RcmOptions, dataset: Dataset, years: Years) -> Sample:
        """Build up to seven series, with emissions and other forcing as drivers."""
        return data.prepare(options, dataset, years)

    def parameters(self) -> list[Parameter]:
        """List this variant's parameters."""
        return rcm_parameters(self.options, list(self.sample.observed))

    def constants(self) -> dict[str, float]:
        """Give the time step, and what the forcing form and version hold fixed."""
        held = {"step": self.options.step, **FORCING_FORMS[self.options.forcing]}
        held["anchor_excess"] = self.anchor_excess()
        return super().constants() | held | ({} if self.options.efficacy else {"efficacy": 1.0})

    def derived(self) -> list[Derived]:
        """Report the equilibrium climate sensitivity."""
        return [Derived("ecs", "F₂ₓ/λ", "°C", lambda p: DOUBLING_FORCING / p["climate_feedback"])]

    @property
    def _has_both_ocean_series(self) -> bool:
        return {"ocean_temperature", "ocean_heat_content"} <= set(self.sample.observed)

    def default_starts(self) -> int:
        """Search longer where the two ocean series make many maxima."""
        return 40 if self._has_both_ocean_series else 8

    def rival_scales(self) -> list[tuple[str, str]]:
        """Pair a state's noise with the error of the series that measures it."""
        measured = {
            "ocean_sink": "ocean_sink",
            "co2_forcing": "co2_forcing",
            "deep": "ocean_heat_content",
        }
        return [(f"{state}_shock_sd", f"{series}_error_sd") for state, series in measured.items()]

    def sampling_caveats(self) -> list[str]:
        """Name the ridge that the two ocean series make."""
        ridge = (
            "Ocean temperature and heat content are nearly one series, which makes a ridge in "
            "deep_heat_capacity, ocean_error_correlation and the two series' error scales. Leave "
            "ocean_temperature out, as the card rcm does."
        )
        return [ridge] if self._has_both_ocean_series else []

    def stable(self, values: Mapping[str, Any]) -> Any:
        """Require an energy balance whose yearly steps do not oscillate without bound."""
        loss = values["climate_feedback"] + values["efficacy"] * values["heat_exchange"]
        return self.options.step * loss < 2 * values["surface_heat_capacity"]

    def label(self, variable: str) -> tuple[str, str]:
        """Give the title and unit of an output or a series."""
        title, unit = super().label(variable)
        unconverted = "heat_content" in variable and self.options.heat_unit == "published"
        return title, "10²² J" if unconverted else unit

    def anchor_excess(self) -> float:
        """Give the GtC that the papers' conversion of 1958 adds to the stock."""
        return anchor_excess(self.sample)

    def likelihood(self, integrated: Collection[str]) -> System:
        """Declare the equations."""
        # Sorted, so that the forcing forms and versions share one compiled kernel.
        names = sorted({item.name for item in self.parameters()} | set(self.constants()))
        return System(declare(names, self.options, list(self.sample.observed)))

    def sensitivities(self, values: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        """Give ECS, also with AR6's uncertainty in the forcing of doubled CO₂, and TCR."""
        feedback = values["climate_feedback"]
        forcing = rng.normal(DOUBLING_FORCING, _DOUBLING_FORCING_SD, np.shape(feedback))
        return {
            "ecs": DOUBLING_FORCING / feedback,
            "ecs_with_forcing_uncertainty": forcing / feedback,
            "tcr": transient_response(values),
        }

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters by process. Forcing other than CO₂'s is taken as known."""
        return PROCESSES

    def from_preindustrial(self, emissions: pd.Series) -> tuple[dict[str, float], pd.DataFrame]:
        """Give the state of 1750, and the drivers of these emissions alone."""
        inputs = pd.DataFrame({"co2_emissions": emissions, **dict.fromkeys(FORCINGS, 0.0)})
        return {"concentration": PREINDUSTRIAL}, data.on_step(inputs, self.options.step)

    def without_each_cause(self) -> dict[str, pd.DataFrame]:
        """Give the past drivers without natural forcing."""
        past = self.sample.drivers
        return {"natural": past.assign(other_forcing=past["non_co2_forcing"])}

    def further_tables(self) -> list[str]:
        """Name the SSPs' table."""
        return ["scenarios"]

    def rivals(self, card: Card) -> dict[str, tuple[Card, Sample]]:
        """Offer the other forcing forms."""
        others = [form for form in FORCING_FORMS if form != self.options.forcing]
        return {form: (card_with_forcing(card, form), self.sample) for form in others}

    def held_for_classical_fit(self) -> list[str]:
        """Name the deep heat capacity, unless ocean temperature places it."""
        return [] if "ocean_temperature" in self.sample.observed else ["deep_heat_capacity"]

    def require_start_to_draw(self) -> None:
        """Refuse the published first state."""
        if self.options.initialisation == "published":
            raise InputError(f"{VAGUE_START} Use --option initialisation=physical.")

    def named_scenarios(self) -> dict[str, Scenario]:
        """Offer none besides the SSPs."""
        return {}

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Join a scenario's emissions and forcing to the observed ones."""
        return data.future(self.sample, self.options.step, scenario, until, harmonise)
