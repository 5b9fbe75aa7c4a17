"""The carbon-climate model's parameters and default priors, by process."""

from collections.abc import Collection

from bayes_gcb.families.carbon_climate import gas_parameters
from bayes_gcb.families.carbon_climate.options import ClimateOptions
from bayes_gcb.families.climate_data import HEAT_TITLES
from bayes_gcb.families.ecs import FEEDBACK_UNIT
from bayes_gcb.modelling.parameters import Parameter, as_noise, noise_scale, positive, real
from bayes_gcb.modelling.priors import Prior

FLOW, FORCING, HEAT = "GtC/yr", "W/m²", "W yr m⁻²"
_CAPACITY = "W yr m⁻² K⁻¹"
_WEAK = "Weak: about the series' whole year-to-year scatter, or more."
_NOT_ZERO = "It is not zero, and a half-normal prior mixes badly here."
PROCESSES = {
    "feedback": ["climate_feedback", "feedback_weakening"],
    "ocean_heat_uptake": [
        "heat_exchange",
        "efficacy",
        "surface_heat_capacity",
        "deep_heat_capacity",
    ],
    "aerosols": ["aerosol_scale", "soot_bias"],
    "methane": gas_parameters.METHANE,
    "other_forcing": ["co2_scale", "other_scale", "volcanic_scale", *gas_parameters.OTHER_FORCING],
    "land_carbon": [
        *("fertilisation", "fertilisation_saturation", "land_warming", "land_curvature"),
        *("fast_turnover", "slow_turnover", "slow_share", "permafrost"),
    ],
    "ocean_carbon": ["ocean_capacity", "ocean_timescale", "ocean_warming"],
}
TITLES = {
    "ocean_capacity": "the ocean's capacity for carbon",
    "ocean_timescale": "the ocean's mixing time",
    "ocean_warming": "the fall in CO₂'s solubility",
    "fertilisation": "CO₂ fertilisation",
    "fertilisation_saturation": "the saturation of fertilisation",
    "land_warming": "respiration's rise with warming",
    "land_curvature": "the bend in respiration's rise",
    "fast_turnover": "the fast land pool's lifetime",
    "slow_turnover": "the slow land pool's lifetime",
    "slow_share": "the slow land pool's share",
    "permafrost": "the release from permafrost",
    "land_drift": "the drift in fertilisation",
    "imbalance_sd": "the size of the unexplained imbalance",
    "co2_scale": "the scale of CO₂'s forcing",
    "other_scale": "the scale of other forcing",
    "aerosol_scale": "the scale of aerosol forcing",
    "volcanic_scale": "the scale of volcanic forcing",
    "land_enso": "the SOI's effect on the land sink",
    "surface_enso": "the SOI's effect on temperature",
    "enso_ar": "El Niño's persistence",
    "enso_sd": "El Niño's size",
    **HEAT_TITLES,
    "fossil_bias": "the bias of fossil emissions",
    "land_use_bias": "the bias of land-use emissions",
    "aerosol_drift": "the drift in aerosol forcing",
    "feedback_weakening": "the feedback's weakening",
    "ocean_sink_scale": "the ocean sink record's scale",
    "land_sink_scale": "the land sink record's scale",
    "heat_content_scale": "the heat record's scale",
    **gas_parameters.TITLES,
}


def climate_parameters(options: ClimateOptions, series: Collection[str]) -> list[Parameter]:
    """List a variant's parameters, given the series that it observes."""
    return [
        *_ocean(),
        *_land(options),
        *_budget(),
        *_forcing(),
        *_heat(options),
        *_variability(options, series),
        *_measurement(series),
        *(gas_parameters.gas_parameters() if options.gases else []),
    ]


def _ocean() -> list[Parameter]:
    hilda = "Around the HILDA model, which radiocarbon calibrates."
    return [
        positive("ocean_capacity", "v", "", 1, 0.25, hilda),
        positive("ocean_timescale", "k", "", 1, 0.3, hilda),
        positive("ocean_warming", "w", "1/°C", 0.0423, 0.3, "The fall in solubility per degree."),
    ]


def _land(options: ClimateOptions) -> list[Parameter]:
    growth = "Vegetation models and enrichment experiments."
    warming = "With the rest, -49 (-122 to 20) GtC/°C at four times CO₂; CMIP6 has -45 ± 51."
    stocks = "Stocks near 400 and 1,500 GtC."
    thaw = "AR6's 18 (3 to 41) GtC/°C by 2100. The record says almost nothing of it."
    listed = [
        positive("fertilisation", "β", "", 0.5, 0.5, growth),
        positive("fertilisation_saturation", "s", "", 1, 0.6, growth),
        real("land_warming", "q₁", "1/°C", 0.04, 0.03, warming),
        real("land_curvature", "q₂", "1/°C²", 0, 0.004, warming),
        positive("fast_turnover", "τf", "yr", 8, 0.4, stocks),
        positive("slow_turnover", "τs", "yr", 100, 0.5, stocks),
        Parameter("slow_share", "a", "", Prior("Beta", 5, 15), stocks, 0, 1),
        positive("permafrost", "π", "GtC/yr/°C", 0.18, 0.6, thaw),
    ]
    if options.land_drift:
        drift = "A judgement: nutrients, drought and land use change what CO₂ brings."
        listed.append(positive("land_drift", "σg", "", 0.2, 0.3, drift))
    return listed


def _budget() -> list[Parameter]:
    stated = "The budget's stated errors."
    return [
        real("fossil_bias", "bF", "", 0, 0.05, stated),
        real("land_use_bias", "bL", "", 0, 0.3, stated),
        as_noise(positive("imbalance_sd", "σb", FLOW, 0.7, 0.4, stated)),
    ]


def _forcing() -> list[Parameter]:
    assessed = "The Indicators' 90% range."
    shape = "A judgement; without it the aerosol interval is half as wide."
    return [
        positive("co2_scale", "fC", "", 1, 0.073, assessed),
        real("other_scale", "fX", "", 1, 0.11, assessed),
        real("aerosol_scale", "fA", "", 1, 0.385, assessed),
        real("volcanic_scale", "fV", "", 1, 0.25, "Wider than the Indicators' range."),
        as_noise(positive("aerosol_drift", "σd", "", 0.2, 0.3, shape)),
    ]


def _heat(options: ClimateOptions) -> list[Parameter]:
    feedback = "ECS from 1.4 to 7.5 °C (90%), wider than AR6's 2 to 5."
    fitted = "A judgement, around two-layer fits to climate models."
    listed = [positive("climate_feedback", "λ", FEEDBACK_UNIT, 1.2, 0.5, feedback)]
    if options.feedback_weakening:
        weaker = "Most climate models grow more sensitive as they warm, and a few less."
        listed.append(real("feedback_weakening", "κ", "", 0.07, 0.1, weaker))
    return [
        *listed,
        positive("heat_exchange", "γ", FEEDBACK_UNIT, 0.7, 0.4, fitted),
        positive("efficacy", "ε", "", 1.25, 0.2, fitted),
        positive("surface_heat_capacity", "Hm", _CAPACITY, 8, 0.35, fitted),
        positive("deep_heat_capacity", "Hd", _CAPACITY, 110, 0.5, fitted),
        real("surface_offset", "μ", "°C", 0, 0.15, "1850-1900 was close to 1750."),
    ]


def _variability(options: ClimateOptions, series: Collection[str]) -> list[Parameter]:
    listed = [
        noise_scale("land_sink_shock_sd", "ση,L", FLOW, 1, _WEAK),
        positive("surface_shock_sd", "ση,T", "°C", 0.03, 0.7, _NOT_ZERO),
    ]
    if options.ocean_variability:
        winds = "Winds and currents move the sink by about this much."
        listed.append(positive("ocean_sink_shock_sd", "ση,O", FLOW, 0.1, 0.5, winds))
    if "enso" in series:
        brief = "Years are nearly independent."
        listed += [
            real("land_enso", "eL", FLOW, 0, 1, _WEAK),
            real("surface_enso", "eT", "°C", 0, 0.15, _WEAK),
            Parameter("enso_ar", "φN", "", Prior("Normal", 0, 0.3), brief, -1, 1),
            noise_scale("enso_sd", "σN", "index", 1, _WEAK),
        ]
    return list(map(as_noise, listed))


def _measurement(series: Collection[str]) -> list[Parameter]:
    stated = "The producer's error, which persists."
    by_series = {
        "concentration": [noise_scale("concentration_error_sd", "σC", "GtC", 1, _WEAK)],
        "ocean_sink": [
            positive("ocean_sink_scale", "mO", "", 1, 0.15, stated),
            noise_scale("ocean_sink_error_sd", "σO", FLOW, 0.2, _WEAK),
            _persistence("ocean_sink", "φO"),
        ],
        "land_sink": [
            positive("land_sink_scale", "mL", "", 1, 0.25, stated),
            as_noise(positive("land_sink_error_sd", "σL", FLOW, 0.3, 0.5, _NOT_ZERO)),
            _persistence("land_sink", "φL"),
        ],
        "surface_temperature": [
            noise_scale("surface_temperature_error_sd", "σT", "°C", 0.2, _WEAK),
            _persistence("surface_temperature", "φT"),
        ],
        "ocean_heat_content": [
            positive("heat_content_scale", "mH", "", 1, 0.12, stated),
            real(
                "heat_content_offset", "μH", HEAT, 0, 20, "The heat gained before the series' base."
            ),
            noise_scale("ocean_heat_content_error_sd", "σH", HEAT, 1, _WEAK),
            _persistence("ocean_heat_content", "φH"),
        ],
    }
    return [item for name, items in by_series.items() if name in series for item in items]


def _persistence(series: str, symbol: str) -> Parameter:
    prior, reason = Prior("Beta", 2, 2), "Persistence is positive."
    return Parameter(f"{series}_error_ar", symbol, "", prior, reason, 0, 1, physical=False)
