"""The past drivers as they would have been without each cause of warming."""

import pandas as pd

from bayes_gcb.families.carbon_climate import gases
from bayes_gcb.inputs.parts import SOLAR, VOLCANIC

_SPECIES = {name: [name] for name in ("so2", "bc", "oc", "nox")} | {
    "co_voc": ["co", "voc"],
    "nh3": ["nh3"],
}


def without_each_cause(past: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Take away the sun and volcanoes; and hold each species' emissions at the first year's."""

    def held(*columns: str) -> pd.DataFrame:
        return past.assign(**past.iloc[0][list(columns)])

    drivers = {
        "natural": past.assign(**{SOLAR: 0.0, VOLCANIC: 0.0}),
        "co2": held("co2_emissions", "fossil", "land_use"),
    }
    if "ch4_emissions" not in past:
        return drivers
    drivers |= {name: held(f"{name}_emissions") for name in ("ch4", "n2o")}
    # The record has no chlorine, so the ozone that it destroyed goes by the halogens' forcing.
    destroyed = gases.ozone_per_halogen_forcing() * past["halogen_forcing"]
    ozone = past["other_ozone_forcing"] - destroyed + destroyed.iloc[0]
    drivers["halogens"] = held("halogen_forcing").assign(other_ozone_forcing=ozone)
    actual = gases.short_lived(past)
    for cause, names in _SPECIES.items():
        formulas = gases.short_lived(held(*(f"{name}_emissions" for name in names)))
        drivers[cause] = past.assign(**{n: past[n] + formulas[n] - actual[n] for n in formulas})
    return drivers
