"""The parameters that the option ``gases`` adds, with their default priors."""

from bayes_gcb.modelling.parameters import Parameter, as_noise, positive, real

MASS = "Mt/yr"
METHANE = [
    *("ch4_lifetime", "ch4_self_feedback", "ch4_warming", "oxidation_scale"),
    *("wetland_warming", "ch4_bias", "ch4_scale"),
]
OTHER_FORCING = ["n2o_lifetime", "n2o_bias", "n2o_scale", "halogen_scale", "ozone_scale"]
TITLES = {
    "ch4_lifetime": "methane's lifetime today",
    "ch4_self_feedback": "methane's effect on its own lifetime",
    "ch4_warming": "warming's effect on methane's lifetime",
    "oxidation_scale": "pollutants' effect on methane's lifetime",
    "wetland_warming": "the rise in wetlands' methane",
    "n2o_lifetime": "nitrous oxide's lifetime",
    "ch4_bias": "the bias of methane emissions",
    "n2o_bias": "the bias of nitrous oxide emissions",
    "ch4_imbalance_sd": "the size of methane's unexplained imbalance",
    "n2o_imbalance_sd": "the size of nitrous oxide's unexplained imbalance",
    "ch4_shock_sd": "the size of methane's shocks",
    "n2o_shock_sd": "the size of nitrous oxide's shocks",
    "ch4_scale": "the scale of methane's forcing",
    "n2o_scale": "the scale of nitrous oxide's forcing",
    "halogen_scale": "the scale of halogens' forcing",
    "ozone_scale": "the scale of ozone's forcing",
    "soot_bias": "the bias of black carbon's forcing",
}


def gas_parameters() -> list[Parameter]:
    """List them."""
    chemistry, inventory = "Chemistry models.", "The inventory's error."
    assessed, judged = "AR6's 90% range.", "A judgement."
    noise = [
        positive("ch4_imbalance_sd", "σm", MASS, 20, 0.5, judged),
        positive("ch4_shock_sd", "ση,M", MASS, 8, 0.5, judged),
        positive("n2o_imbalance_sd", "σn", MASS, 1, 0.5, judged),
        positive("n2o_shock_sd", "ση,N", MASS, 0.7, 0.5, judged),
    ]
    return [
        positive("ch4_lifetime", "τM", "yr", 9.1, 0.1, "AR6's 9.1 ± 0.9 years."),
        real(
            "ch4_self_feedback", "sM", "", 0.23, 0.06, "AR6's 11.8 ± 1.8 years for a perturbation."
        ),
        real("ch4_warming", "wM", "1/°C", 0.04, 0.015, chemistry),
        real("oxidation_scale", "o", "", 1, 0.4, chemistry),
        real("wetland_warming", "πM", f"{MASS}/°C", 20, 12, "About 0.03 W/m² a degree."),
        positive("n2o_lifetime", "τN", "yr", 116, 0.08, "AR6's 116 ± 9 years."),
        real("ch4_bias", "bM", "", 0, 0.15, inventory),
        real("n2o_bias", "bN", "", 0, 0.2, inventory),
        *map(as_noise, noise),
        real("ch4_scale", "fM", "", 1, 0.13, assessed),
        real("n2o_scale", "fN", "", 1, 0.085, assessed),
        real("halogen_scale", "fH", "", 1, 0.115, assessed),
        real("ozone_scale", "fO", "", 1, 0.3, assessed),
        real("soot_bias", "bS", "", 0, 0.6, "Black carbon's forcing may be near zero."),
    ]
