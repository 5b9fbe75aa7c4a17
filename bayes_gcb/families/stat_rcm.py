"""The statistical reduced-complexity climate model of Bennedsen, Hillebrand and Koopman."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import sympy

from bayes_gcb.families import rcm_data
from bayes_gcb.families.family import Family, Future, Sample, Years
from bayes_gcb.families.parameters import Derived, Parameter
from bayes_gcb.families.rcm_options import FORCING_FORMS, RcmOptions
from bayes_gcb.families.rcm_parameters import rcm_parameters
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.statespace import Equations, Known, Stationary, System

PREINDUSTRIAL = 591.306  # GtC in the atmosphere in 1750
DOUBLING_FORCING = 3.93  # W/m², AR6's best estimate
_STATES = ["concentration", "ocean_sink", "land_sink", "co2_forcing", "surface", "deep"]


class StatRcm(Family):
    """Emissions drive concentration, forcing and a two-layer energy balance."""

    name = "stat-rcm"
    Options = RcmOptions
    headline = "surface_temperature"
    default_scenario = "ssp245"
    labels: ClassVar = {
        "concentration": ("Atmospheric CO₂", "GtC"),
        "ocean_sink": ("Ocean sink", "GtC/yr"),
        "land_sink": ("Land sink", "GtC/yr"),
        "co2_forcing": ("CO₂ forcing", "W/m²"),
        "surface_temperature": ("Surface warming", "°C"),
        "deep_temperature": ("Deep-layer warming", "°C"),
        "ocean_temperature": ("Ocean temperature, 0-2000 m", "°C"),
        "ocean_heat_content": ("Ocean heat content, 0-2000 m", "W yr m⁻²"),
    }

    @classmethod
    def prepare(cls, options: RcmOptions, dataset: Dataset, years: Years) -> Sample:
        """Build up to seven series, with emissions and other forcing as drivers."""
        return rcm_data.prepare(options, dataset, years)

    def parameters(self) -> list[Parameter]:
        """List this variant's parameters."""
        return rcm_parameters(self.options, list(self.sample.observed))

    def constants(self) -> dict[str, float]:
        """Give the time step, and what the forcing form and version hold fixed."""
        held = {"step": self.options.step, **FORCING_FORMS[self.options.forcing]}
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

    def likelihood(self, integrated: Collection[str]) -> System:
        """Declare the equations."""
        model, options = Equations(), self.options
        # Sorted, so that the forcing forms and versions share one compiled kernel.
        names = sorted({item.name for item in self.parameters()} | set(self.constants()))
        p = {name: model.parameter(name) for name in names}
        drivers = model.driver("co2_emissions"), model.driver("other_forcing")
        root_step = sympy.sqrt(p["step"])

        if options.initialisation == "published":
            starts = [
                Known(mean, 1e5) for mean in _step(p, [672, 0, 0, 0, 0, 0], [0] * 5, *drivers)
            ]
        else:
            carbon = p["first_concentration"]
            forcing = _co2_forcing(p, carbon)
            sinks = [_sink(p, name, carbon, 0.4 * forcing) for name in ("ocean", "land")]
            means = [carbon, *sinks, forcing, 0.4 * forcing, 0.05 * forcing]
            spreads = [5, 0.5, 1, 0.1, 0.2, 0.05]
            starts = [Known(mean, sd**2) for mean, sd in zip(means, spreads, strict=True)]
        states = [model.state(name, start) for name, start in zip(_STATES, starts, strict=True)]
        noise = [root_step * p[f"{name}_shock_sd"] * model.shock() for name in _STATES[1:]]
        for state, value in zip(states, _step(p, states, noise, *drivers), strict=True):
            model.step(state, value)

        signals = _signals(p, states, options.mixed_layer)
        shocks = {name: model.shock(measurement=True) for name in self.sample.observed}
        if "ocean_error_correlation" in p:
            shared = p["ocean_error_correlation"]
            own = sympy.sqrt(1 - shared**2) * shocks["ocean_heat_content"]
            shocks["ocean_heat_content"] = shared * shocks["ocean_temperature"] + own
        for name, shock in shocks.items():
            start = Known(0, 1e2) if options.initialisation == "published" else Stationary()
            error = model.state(f"{name}_error", start)
            innovation = root_step * p[f"{name}_error_sd"] * shock
            model.step(error, p[f"{name}_error_ar"] * error + innovation)
            model.observe(name, signals[name] + error)
        for name, signal in signals.items():
            if name in shocks or name not in ("ocean_temperature", "ocean_heat_content"):
                model.output(name, signal)
        return System(model)

    def named_scenarios(self) -> dict[str, Scenario]:
        """Offer none besides the SSPs."""
        return {}

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Join a scenario's emissions and forcing to the observed ones."""
        return rcm_data.future(self.sample, self.options.step, scenario, until, harmonise)


def _sink(p: Mapping[str, Any], name: str, carbon: Any, warming: Any) -> Any:
    """Uptake in GtC/yr: proportional to excess carbon, and weakened by surface warming."""
    effective = carbon * sympy.exp(-p[f"{name}_weakening"] * warming)
    return p[f"{name}_uptake"] * (effective - PREINDUSTRIAL)


def _co2_forcing(p: Mapping[str, Any], carbon: Any) -> Any:
    """Forcing since 1750 in W/m²."""

    def level(stock: Any) -> Any:
        logarithm = sympy.log(stock + p["forcing_quadratic"] * stock**2)
        return p["forcing_log"] * logarithm + p["forcing_sqrt"] * sympy.sqrt(stock)

    return level(carbon) - level(PREINDUSTRIAL)


def _step(
    p: Mapping[str, Any], states: list[Any], noise: list[Any], emissions: Any, other_forcing: Any
) -> list[Any]:
    carbon, _, _, forcing, surface, deep = states
    ocean = _sink(p, "ocean", carbon, surface) + noise[0]
    land = _sink(p, "land", carbon, surface) + noise[1]
    downward = p["heat_exchange"] * (surface - deep)
    imbalance = forcing + other_forcing - p["climate_feedback"] * surface - p["efficacy"] * downward
    return [
        carbon + p["step"] * (emissions - ocean - land),
        ocean,
        land,
        _co2_forcing(p, carbon) + noise[2],
        surface + p["step"] * imbalance / p["surface_heat_capacity"] + noise[3],
        deep + p["step"] * downward / p["deep_heat_capacity"] + noise[4],
    ]


def _signals(p: Mapping[str, Any], states: list[Any], mixed_layer: bool) -> dict[str, Any]:
    """What each series measures, on its own baseline."""
    carbon, ocean, land, forcing, surface, deep = states
    offset = p.get("deep_offset", 0)
    if mixed_layer:
        weight = p.get("deep_weight", 1)
        ocean_temperature = offset + (1 - weight) * surface + weight * deep
        heat = p["surface_heat_capacity"] * surface + p["deep_heat_capacity"] * deep
        heat += p.get("heat_content_offset", 0)
    else:
        ocean_temperature = offset + deep
        heat = p["deep_heat_capacity"] * ocean_temperature
    return {
        "concentration": carbon,
        "ocean_sink": ocean,
        "land_sink": land,
        "co2_forcing": forcing,
        "surface_temperature": p.get("surface_offset", 0) + surface,
        "deep_temperature": deep,
        "ocean_temperature": ocean_temperature,
        "ocean_heat_content": heat,
    }
