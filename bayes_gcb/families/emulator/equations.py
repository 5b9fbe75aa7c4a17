"""The emulator's equations and parameters. Its heat step is the carbon-climate model's."""

from bayes_gcb.families.carbon_climate import physics
from bayes_gcb.families.carbon_climate.anomalies import autoregression, wandering
from bayes_gcb.families.carbon_climate.options import ClimateOptions
from bayes_gcb.families.carbon_climate.parameters import FORCING, PROCESSES, climate_parameters
from bayes_gcb.families.emulator.forcing import AGENTS, CO2
from bayes_gcb.inputs.model_output.names import NET_FLUX, WARMING
from bayes_gcb.inputs.parts import AEROSOL, OTHER, SOLAR, VOLCANIC
from bayes_gcb.modelling.parameters import Parameter, as_noise, positive, real
from bayes_gcb.modelling.priors import Prior
from bayes_gcb.statespace import Equations, Known

NOISE, IN_SCENARIO = "noise_scale", "in_scenario"  # 1/√members; and one from 2015 in a scenario
HEAT_STEP = [*PROCESSES["feedback"], *PROCESSES["ocean_heat_uptake"]]
_PERSISTENCE = 0.98
_SCENARIO_STEP_SD = 0.05  # W/m² a year, by which a model's forcing leaves AR6's
_BASELINE_SD = {WARMING: 0.1, NET_FLUX: 0.2}


def emulator_parameters() -> list[Parameter]:
    """List the parameters. Those that the carbon-climate model has too keep its default priors."""
    theirs = {x.name: x for x in climate_parameters(ClimateOptions(feedback_weakening=True), ())}
    differ = "Climate models' own forcing differs by about this much."
    weather, brief = "Weak: around a climate model's weather.", "Persistence is positive."
    noise = [
        theirs["aerosol_drift"],
        positive("feedback_drift", "σh", "W m⁻² K⁻¹", 0.1, 0.3, "Patterns of warming shift."),
        positive("surface_shock_sd", "ση,T", "°C", 0.04, 0.7, weather),
        positive("weather_sd", "σw", "°C", 0.1, 0.5, weather),
        Parameter("weather_ar", "φw", "", Prior("Beta", 2, 2), brief, 0, 1),
        real("flux_weather", "cN", "W m⁻² K⁻¹", 0, 2, weather),
        positive("flux_sd", "σN", FORCING, 0.3, 0.5, weather),
    ]
    return [
        *(theirs[name] for name in HEAT_STEP),
        positive("co2_scale", "fC", "", 1, 0.12, differ),
        real("other_scale", "fX", "", 1, 0.2, differ),
        theirs["aerosol_scale"],
        theirs["volcanic_scale"],
        *map(as_noise, noise),
    ]


def write(model: Equations, p: physics.Values) -> None:
    """Add the states, series and outputs, given the parameters' symbols."""
    u = {name: model.driver(name) for name in [*AGENTS, NOISE, IN_SCENARIO]}
    surface, deep, departure = (model.state(x, Known()) for x in ("surface", "deep", "departure"))
    aerosols = wandering(model, "aerosol_shape", _PERSISTENCE, p["aerosol_drift"])
    pattern = wandering(model, "feedback_anomaly", _PERSISTENCE, p["feedback_drift"])
    innovation = (1 - p["weather_ar"] ** 2) ** 0.5 * model.shock(variability=True)
    weather = (
        p["weather_sd"] * u[NOISE] * autoregression(model, "weather", p["weather_ar"], innovation)
    )
    model.step(departure, departure + _SCENARIO_STEP_SD * u[IN_SCENARIO] * model.shock())
    offsets = {}
    for name, sd in _BASELINE_SD.items():
        offsets[name] = model.state(f"{name}_offset", Known(0, sd**2))
        model.step(offsets[name], offsets[name])

    forcing = (
        p["co2_scale"] * u[CO2]
        + p["other_scale"] * u[OTHER]
        + (p["aerosol_scale"] + aerosols) * u[AEROSOL]
        + p["volcanic_scale"] * u[VOLCANIC]
        + u[SOLAR]
        + departure
    )
    # A step has the anomalies of the year that it enters, and the temperature of the year before.
    entering = {state: model.steps[state] for state in (aerosols, pattern, departure)}
    warmer, deeper = physics.heat_step(
        p, surface, deep, (forcing + pattern * surface).xreplace(entering)
    )
    model.step(surface, warmer + p["surface_shock_sd"] * u[NOISE] * model.shock())
    model.step(deep, deeper)

    radiated = (physics.feedback(p, surface) - pattern) * surface
    imbalance = forcing - radiated - (p["efficacy"] - 1) * p["heat_exchange"] * (surface - deep)
    model.output(WARMING, surface + offsets[WARMING])
    model.output(NET_FLUX, imbalance + offsets[NET_FLUX])
    model.output("deep_temperature", deep)
    model.output("total_forcing", forcing)
    model.observe(WARMING, model.outputs[WARMING] + weather)
    noise = p["flux_weather"] * weather + p["flux_sd"] * u[NOISE] * model.shock()
    model.observe(NET_FLUX, model.outputs[NET_FLUX] + noise)
