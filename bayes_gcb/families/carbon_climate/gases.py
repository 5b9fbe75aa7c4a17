"""Methane, nitrous oxide, halogens and the short-lived species: their budgets and forcing.

As in `physics`, `p` has the parameters and `m` the elementary functions. Emissions `e` are by
column name, in Mt a year. Forcing is effective, in W/m² since 1750.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_gcb.families.carbon_climate.physics import Values
from bayes_gcb.inputs.shipped import raw_table

CH4_1750, N2O_1750 = 729.2, 270.1  # ppb
MT_PER_PPB = {"ch4": 2.75, "n2o": 7.53}
EMISSIONS_1750: Mapping[str, float] = raw_table("history_species").loc[1750].to_dict()
_SOOT_IN_AIR, _SOOT_ON_SNOW = 0.0297, 0.0153  # W/m² for each Mt a year
SOOT_SHARE_IN_AIR = _SOOT_IN_AIR / (_SOOT_IN_AIR + _SOOT_ON_SNOW)
_KT_PER_PPT = 0.17726  # for each g/mol
_OZONE_PER_CHLORINE = -1.25e-4  # W/m² a ppt


def methane_lifetime(p: Values, ch4: Any, n2o: Any, warming: Any, oxidation: Any, m: Any) -> Any:
    """Give it in years. Methane uses up the OH that removes it; warmth and NOx make more."""
    oxidants = p["oxidation_scale"] * (oxidation - 0.13 + 7.2e-4 * (n2o - 325))
    exponent = p["ch4_self_feedback"] * m.log(ch4 / 1800) - p["ch4_warming"] * (warming - 1)
    return p["ch4_lifetime"] * m.exp(exponent - oxidants)


def natural_methane_gain(
    p: Values, ch4: Any, n2o: Any, warming: Any, oxidation: Any, m: Any
) -> Any:
    """Give the ppb a year that nature adds, less the loss. Its sources balanced 1750."""
    sources = CH4_1750 / methane_lifetime(p, CH4_1750, N2O_1750, 0, 0, m)
    wetlands = p["wetland_warming"] * warming / MT_PER_PPB["ch4"]
    return sources + wetlands - ch4 / methane_lifetime(p, ch4, n2o, warming, oxidation, m)


def natural_n2o_gain(p: Values, n2o: Any) -> Any:
    """Give the same for nitrous oxide, whose lifetime shortens a little as it grows."""

    def loss(ppb: Any) -> Any:
        return ppb / p["n2o_lifetime"] * (ppb / 325) ** 0.06

    return loss(N2O_1750) - loss(n2o)


def ch4_forcing(ch4: Any, m: Any = np) -> Any:
    """Give methane's, with that of the water that it leaves in the stratosphere."""
    root = m.sqrt(ch4)
    return (0.0369 - 7.7e-5 * root) * (root - CH4_1750**0.5) + 4.4e-5 * (ch4 - CH4_1750)


def n2o_forcing(n2o: Any, m: Any = np) -> Any:
    """Give nitrous oxide's."""
    return 0.1165 * (m.sqrt(n2o) - N2O_1750**0.5)


def their_ozone_forcing(ch4: Any, n2o: Any) -> Any:
    """Give that of the ozone which the two make."""
    return 1.75e-4 * (ch4 - CH4_1750) + 7.1e-4 * (n2o - N2O_1750)


def both_gases_forcing(ch4: Any, n2o: Any) -> Any:
    """Add up all that the two bring, before any scale."""
    return ch4_forcing(ch4) + n2o_forcing(n2o) + their_ozone_forcing(ch4, n2o)


def short_lived(e: Values) -> dict[str, Any]:
    """Give the drivers that follow from the short-lived species, without their constant parts."""
    so2, bc, oc, nh3, nox, voc, co = (
        e[f"{name}_emissions"] - EMISSIONS_1750[f"{name}_emissions"]
        for name in ("so2", "bc", "oc", "nh3", "nox", "voc", "co")
    )
    first = 63 + sum(EMISSIONS_1750[f"{name}_emissions"] for name in ("so2", "oc", "bc"))
    clouds = -1.02 * np.log1p((so2 + oc + bc) / first)
    direct = -3.19e-3 * so2 + _SOOT_IN_AIR * bc - 4.54e-3 * oc - 6.07e-4 * nh3 - 8.6e-5 * nox
    return {
        "aerosol_forcing": clouds + direct,
        "other_ozone_forcing": 1.8e-3 * nox + 3.29e-4 * voc + 1.55e-4 * co,
        "minor_forcing": _SOOT_ON_SNOW * bc,
        "soot_forcing": (_SOOT_IN_AIR + _SOOT_ON_SNOW) * bc,
        "oxidation": 1.9e-3 * nox - 1.2e-4 * (co + 3 * voc),
    }


@functools.cache
def halogens() -> dict[str, Any]:
    """Give the columns of their shipped table."""
    return {name: column.to_numpy() for name, column in raw_table("halogens").items()}


def halogen_changes(emissions: Any) -> tuple[Any, Any]:
    """Give the change since 2024 in their forcing, and in ozone's, from kt shaped (year, gas)."""
    table = halogens()
    kept = np.exp(-1 / table["lifetime"])
    ppt = emissions * table["lifetime"] * (1 - kept) / (_KT_PER_PPT * table["molar_mass"])
    before = table["ppt_2024"]
    for row in ppt:
        row += kept * before
        before = row
    change = ppt - table["ppt_2024"]
    return change @ table["efficiency"] / 1000, _OZONE_PER_CHLORINE * (change @ table["chlorine"])


def ozone_per_halogen_forcing() -> float:
    """Give the forcing of the ozone that 2024's halogens destroy, over their own."""
    table = halogens()
    own = table["ppt_2024"] @ table["efficiency"] / 1000
    return _OZONE_PER_CHLORINE * (table["ppt_2024"] @ table["chlorine"]) / own
