"""Others' assessments, to set beside ours. None of them enters a fit."""

# IPCC AR6 WG1: best estimate, lower and upper end, and the range's probability.
AR6_SENSITIVITY = {
    "ecs": (3.0, 2.0, 5.0, 0.9),
    "ecs_with_forcing_uncertainty": (3.0, 2.0, 5.0, 0.9),
    "tcr": (1.8, 1.2, 2.4, 0.9),
    "tcre": (1.65, 1.0, 2.3, 0.66),
    "zec50": (-0.08, -0.34, 0.28, 0.9),
    "aerosol_forcing_2005_2014": (-1.3, -2.0, -0.6, 0.9),
}
# The same report's warming above 1850-1900, in °C, with its very likely (90%) range.
AR6_WARMING = {
    (2081, 2100): {
        "ssp119": (1.4, 1.0, 1.8),
        "ssp126": (1.8, 1.3, 2.4),
        "ssp245": (2.7, 2.1, 3.5),
        "ssp370": (3.6, 2.8, 4.6),
        "ssp585": (4.4, 3.3, 5.7),
    },
    (2021, 2040): {
        "ssp119": (1.5, 1.2, 1.7),
        **dict.fromkeys(["ssp126", "ssp245", "ssp370"], (1.5, 1.2, 1.8)),
        "ssp585": (1.6, 1.3, 1.9),
    },
    (2041, 2060): {
        "ssp119": (1.6, 1.2, 2.0),
        "ssp126": (1.7, 1.3, 2.2),
        "ssp245": (2.0, 1.6, 2.5),
        "ssp370": (2.1, 1.7, 2.6),
        "ssp585": (2.4, 1.9, 3.0),
    },
}

# Indicators of Global Climate Change 2024 (Forster et al. 2025).
INDICATORS_YEAR = 2024
INDICATORS_WARMING = 1.36  # °C, human-induced
CHANCES = (0.17, 0.33, 0.5, 0.67, 0.83)  # their fourth is 66%
INDICATORS_BUDGETS = {  # GtCO2 from the start of 2025
    1.5: (325, 197, 127, 79, 31),
    1.7: (912, 642, 495, 394, 295),
    2.0: (1791, 1309, 1046, 867, 690),
}

# AR6 WG1, Figure SPM.2: warming in 2010-2019 over 1850-1900 by emitted species, in °C.
AR6_CAUSES_YEARS = (2010, 2019)
AR6_CAUSES = {
    **{"human": 1.07, "co2": 0.79, "ch4": 0.51, "n2o": 0.09},
    **{"so2": -0.49, "bc": 0.06, "oc": -0.07, "nox": -0.14, "co_voc": 0.22},
}
