"""The Stat-RCM's parameters and default priors."""

from bayes_gcb.families.climate_data import HEAT_TITLES
from bayes_gcb.families.ecs import FEEDBACK_UNIT
from bayes_gcb.families.stat_rcm.options import FORCING_FORMS, SERIES, RcmOptions
from bayes_gcb.inputs.units import JOULES_PER_WATT_YEAR
from bayes_gcb.modelling.parameters import Parameter, correlation, noise_scale, positive, real
from bayes_gcb.modelling.priors import Prior

_CAPACITY = "W yr m⁻² K⁻¹"
PROCESSES = {
    "feedback": ["climate_feedback"],
    "ocean_heat_uptake": [
        "heat_exchange",
        "efficacy",
        "surface_heat_capacity",
        "deep_heat_capacity",
    ],
    "co2_forcing": ["forcing_log", "forcing_quadratic", "forcing_sqrt"],
    "land_carbon": ["land_uptake", "land_weakening"],
    "ocean_carbon": ["ocean_uptake", "ocean_weakening"],
}
TITLES = {
    "ocean_uptake": "the ocean's rate of uptake",
    "land_uptake": "the land's rate of uptake",
    "ocean_weakening": "the ocean sink's weakening",
    "land_weakening": "the land sink's weakening",
    "forcing_log": "the scale of CO₂'s forcing",
    "forcing_quadratic": "the quadratic term of CO₂'s forcing",
    "forcing_sqrt": "the square-root term of CO₂'s forcing",
    "co2_forcing_shock_sd": "the size of CO₂ forcing shocks",
    "co2_forcing_error_sd": "the size of the CO₂ forcing's error",
    "co2_forcing_error_ar": "the persistence of the CO₂ forcing's error",
    **HEAT_TITLES,
    "deep_offset": "the ocean records' baseline",
    "deep_weight": "the deep layer's weight in ocean temperature",
    "ocean_error_correlation": "the link between the ocean records' errors",
}


def rcm_parameters(options: RcmOptions, series: list[str]) -> list[Parameter]:
    """List a variant's parameters, given the series that it observes."""
    heat_scale = JOULES_PER_WATT_YEAR / 1e22 if options.heat_unit == "published" else 1.0
    return [
        *_physics(options, heat_scale),
        *_offsets(options, series, heat_scale),
        *_noise(series, heat_scale),
    ]


def _physics(options: RcmOptions, heat_scale: float) -> list[Parameter]:
    uptake = "A sink takes about 1% of the excess CO₂ a year, within a factor of four."
    weakening = "Either sign; a degree of warming may change uptake by tens of percent."
    radiative = (
        "Radiative transfer gives 5.35 to 5.7; wider beside a square root, which can stand in"
        " for it."
    )
    root = "Holds zero, and the 0.4 that a square root needs alone."
    exchange = "Climate models give 0.5 to 1.2; this allows 0.3 to 2.1."
    feedback = "ECS from 1.4 to 7.5 °C (90%), wider than AR6's 2 to 5."
    surface, deep = "A mixed layer 40 to 200 m deep.", "The known heat capacity of the top 2000 m."
    lone_log = options.forcing in ("log", "log2")
    forcing = [
        real("forcing_log", "f₁", "W/m²", 5.5, 0.5 if lone_log else 3, radiative),
        real("forcing_quadratic", "f₂", "1/GtC", 0, 3e-4, "Holds zero and Hansen's 0.00024."),
        real("forcing_sqrt", "f₃", "W m⁻² GtC^-½", 0, 0.3, root),
    ]
    listed = [
        positive("ocean_uptake", "b₁", "1/yr", 0.012, 0.7, uptake),
        positive("land_uptake", "b₂", "1/yr", 0.015, 0.7, uptake),
        real("ocean_weakening", "c₁", "1/°C", 0, 0.2, weakening),
        real("land_weakening", "c₂", "1/°C", 0, 0.2, weakening),
        *(item for item in forcing if item.name not in FORCING_FORMS[options.forcing]),
        positive("heat_exchange", "γ", FEEDBACK_UNIT, 0.8, 0.6, exchange),
        positive("climate_feedback", "λ", FEEDBACK_UNIT, 1.2, 0.5, feedback),
        positive("surface_heat_capacity", "Hm", _CAPACITY, 8, 0.5, surface),
        positive("deep_heat_capacity", "Hd", _CAPACITY, 165 * heat_scale, 0.05, deep),
    ]
    if options.efficacy:
        listed.append(
            positive("efficacy", "ε", "", 1, 0.3, "Centred on the plain two-layer model.")
        )
    return listed


def _offsets(options: RcmOptions, series: list[str], heat_scale: float) -> list[Parameter]:
    def offset(name: str, symbol: str, unit: str, sd: float, reason: str) -> Parameter:
        return Parameter(name, symbol, unit, Prior("Normal", 0, sd), reason, physical=False)

    listed = []
    heat, temperature = "ocean_heat_content" in series, "ocean_temperature" in series
    small = "The ocean had warmed little by the series' base year."
    if "surface_temperature" in series:
        listed.append(offset("surface_offset", "μm", "°C", 0.15, "1850-1900 was close to 1750."))
    if temperature or (heat and not options.mixed_layer):
        listed.append(offset("deep_offset", "μd", "°C", 0.1, small))
    if options.mixed_layer and heat:
        listed.append(
            offset("heat_content_offset", "μO", "as heat content", 16.5 * heat_scale, small)
        )
    if options.mixed_layer and temperature:
        reason = "The mixed layer is a few percent of the top 2000 m."
        listed.append(Parameter("deep_weight", "w", "", Prior("Beta", 30, 2), reason, 0, 1))
    return listed


def _noise(series: list[str], heat_scale: float) -> list[Parameter]:
    wide = "About the series' whole year-to-year scatter, or more."
    shocks = [
        ("ocean_sink", "ση,O", "GtC/yr", 0.2),
        ("land_sink", "ση,L", "GtC/yr", 1),
        ("co2_forcing", "ση,F", "W/m²", 0.02),
        ("surface", "ση,m", "°C", 0.1),
        ("deep", "ση,d", "°C", 0.01),
    ]
    errors = [
        ("C", "GtC", 1),
        ("O", "GtC/yr", 0.2),
        ("L", "GtC/yr", 1),
        ("F", "W/m²", 0.02),
        ("m", "°C", 0.2),
        ("d", "°C", 0.01),
        ("H", "as heat content", round(heat_scale, 2)),
    ]
    listed = [
        noise_scale(f"{name}_shock_sd", symbol, unit, scale, wide)
        for name, symbol, unit, scale in shocks
    ]
    for name, (letter, unit, scale) in zip(SERIES, errors, strict=True):
        if name in series:
            listed.append(noise_scale(f"{name}_error_sd", f"σε,{letter}", unit, scale, wide))
            listed.append(correlation(f"{name}_error_ar", f"φ{letter}"))
    if {"ocean_temperature", "ocean_heat_content"} <= set(series):
        listed.append(correlation("ocean_error_correlation", "ρ"))
    return listed
