"""What the Stat-RCM offers."""

from collections.abc import Collection, Mapping
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_gcb.families import ecs
from bayes_gcb.families.budget_data import anchor_excess, observed_ppm
from bayes_gcb.families.climate_data import RECORD_TOLERANCES
from bayes_gcb.families.stat_rcm import data
from bayes_gcb.families.stat_rcm.equations import (
    DOUBLING_FORCING,
    PREINDUSTRIAL,
    declare,
    feedback,
    transient_response,
)
from bayes_gcb.families.stat_rcm.forcing_forms import card_with_forcing, forcing_tables
from bayes_gcb.families.stat_rcm.options import FORCING_FORMS, RcmOptions
from bayes_gcb.families.stat_rcm.parameters import PROCESSES, TITLES, rcm_parameters
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.parts import FORCINGS
from bayes_gcb.inputs.scenarios import SSP_TITLES, Scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Analysis, Climate, Hints, Newest, Outlook
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.statespace import System

RUNS_COOL = (
    "This model's sinks never saturate, so it runs cool: expect more warming than it projects. "
    "Read its projections beside the IPCC's AR6 ranges."
)
_DOUBLING_FORCING_SD = 0.47 / NormalDist().inv_cdf(0.95)  # AR6's 90% range is ±0.47 W/m²
_LABELS = {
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
_CITATIONS = (
    "Bennedsen, Hillebrand and Koopman. A Statistical Reduced Complexity Climate Model for"
    " Probabilistic Analyses and Projections. Preprint.",
)
_RIDGE = (
    "Ocean temperature and heat content are nearly one series, which makes a ridge in "
    "deep_heat_capacity, ocean_error_correlation and the two series' error scales. Leave "
    "ocean_temperature out, as the card rcm does."
)
# Each state whose noise can stand in for the error of the series that measures it
_MEASURED = {"ocean_sink": "ocean_sink", "co2_forcing": "co2_forcing", "deep": "ocean_heat_content"}


class StatRcm(Family):
    """Emissions drive concentration, forcing and a two-layer energy balance."""

    name = "stat-rcm"
    Options = RcmOptions
    headline = "surface_temperature"
    scenario_names = tuple(SSP_TITLES)
    alternatives = ecs.ALTERNATIVES
    analyses: ClassVar = {"forcing-forms": Analysis(forcing_tables, needs_fit=False)}

    @classmethod
    def prepare(cls, options: RcmOptions, dataset: Dataset, years: Years) -> Sample:
        """Build up to seven series, with emissions and other forcing as drivers."""
        return data.prepare(options, dataset, years)

    def parameters(self) -> list[Parameter]:
        """List this variant's parameters."""
        own = rcm_parameters(self.options, list(self.sample.observed))
        return ecs.with_ecs_if_named(own, self.named)

    def constants(self) -> dict[str, float]:
        """Give the time step, and what the forcing form and version hold fixed."""
        held = {"step": self.options.step, **FORCING_FORMS[self.options.forcing]}
        held["anchor_excess"] = anchor_excess(self.sample)
        return super().constants() | held | ({} if self.options.efficacy else {"efficacy": 1.0})

    def derived(self) -> list[Derived]:
        """Report the equilibrium climate sensitivity, or if that is a parameter the feedback."""
        if ecs.ECS in self.named:
            return [Derived(ecs.FEEDBACK, "λ", ecs.FEEDBACK_UNIT, feedback)]
        return [Derived("ecs", "F₂ₓ/λ", "°C", lambda p: DOUBLING_FORCING / p["climate_feedback"])]

    def _stable(self, values: Mapping[str, Any]) -> Any:
        """Require an energy balance whose yearly steps do not oscillate without bound."""
        loss = feedback(values) + values["efficacy"] * values["heat_exchange"]
        return self.options.step * loss < 2 * values["surface_heat_capacity"]

    def likelihood(self, integrated: Collection[str]) -> System:
        """Declare the equations."""
        # Sorted, so that the forcing forms and versions share one compiled kernel.
        names = sorted({item.name for item in self.parameters()} | set(self.constants()))
        return System(declare(names, self.options, list(self.sample.observed)))

    def sensitivities(self, values: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        """Give ECS, also with AR6's uncertainty in the forcing of doubled CO₂, and TCR."""
        restoring = feedback(values)
        forcing = rng.normal(DOUBLING_FORCING, _DOUBLING_FORCING_SD, np.shape(restoring))
        return {
            "ecs": DOUBLING_FORCING / restoring,
            "ecs_with_forcing_uncertainty": forcing / restoring,
            "tcr": transient_response(values),
        }

    def processes(self) -> dict[str, list[str]]:
        """Group the parameters by process. Forcing other than CO₂'s is taken as known."""
        return ecs.processes_with_ecs(PROCESSES, self.named)

    def _from_preindustrial(self, emissions: pd.Series) -> tuple[dict[str, float], pd.DataFrame]:
        """Give the state of 1750, and the drivers of these emissions alone."""
        inputs = pd.DataFrame({"co2_emissions": emissions, **dict.fromkeys(FORCINGS, 0.0)})
        return {"concentration": PREINDUSTRIAL}, data.on_step(inputs, self.options.step)

    def _without_each_cause(self) -> dict[str, pd.DataFrame]:
        """Give the past drivers without natural forcing."""
        past = self.sample.drivers
        return {"natural": past.assign(other_forcing=past["non_co2_forcing"])}

    def _rivals(self, card: Card) -> dict[str, tuple[Card, Sample]]:
        """Offer the other forcing forms."""
        others = [form for form in FORCING_FORMS if form != self.options.forcing]
        return {form: (card_with_forcing(card, form), self.sample) for form in others}

    def measurements(self) -> dict[str, pd.Series]:
        """Add CO₂ in ppm."""
        return super().measurements() | observed_ppm(self.sample, anchor_excess(self.sample))

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Join a scenario's emissions and forcing to the observed ones."""
        return data.future(self.sample, self.options.step, scenario, until, harmonise)

    @cached_property
    def words(self) -> Words:
        """Its titles and units, and that it runs cool."""
        labels = dict(_LABELS)
        if self.options.heat_unit == "published":
            labels["ocean_heat_content"] = labels["ocean_heat_content"][0], "10²² J"
        return Words(
            labels,
            "°C",
            TITLES,
            ("surface_temperature", "co2_ppm", "land_sink", "ocean_sink", "co2_forcing"),
            anchor_excess(self.sample),
            caveats=[RUNS_COOL],
            citations=_CITATIONS,
            further_tables=["scenarios"],
        )

    @cached_property
    def hints(self) -> Hints:
        """The two ocean series make many maxima; but without its temperature, nothing places Hd."""
        series, published = set(self.sample.observed), self.options.initialisation == "published"
        has_both = {"ocean_temperature", "ocean_heat_content"} <= series
        return Hints(
            starts=40 if has_both else 8,
            rival_scales=[(f"{a}_shock_sd", f"{b}_error_sd") for a, b in _MEASURED.items()],
            record_tolerances=RECORD_TOLERANCES,
            caveats=[_RIDGE] * has_both,
            held_for_classical_fit=[] if "ocean_temperature" in series else ["deep_heat_capacity"],
            firmer_start="initialisation=physical" if published else "",
        )

    @cached_property
    def outlook(self) -> Outlook:
        """It takes the SSPs, and has no scenarios of its own."""
        return Outlook(
            "ssp245",
            named_scenarios=dict,
            stable=self._stable,
            rivals=self._rivals,
            newest=Newest(partial(data.whole_records, self.options)),
        )

    @cached_property
    def climate(self) -> Climate:
        """Its experiments."""
        return Climate(
            ["surface_shock_sd", "deep_shock_sd"],
            self._from_preindustrial,
            self._without_each_cause,
        )
