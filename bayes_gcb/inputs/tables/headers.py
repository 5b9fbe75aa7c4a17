"""Which series a column's header names, in the producers' words or ours."""

import re
from typing import NamedTuple

from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import Cell, bracketed, key
from bayes_gcb.inputs.species import SPECIES, species_named

_LONGEST_HEADING = 500  # a longer cell is prose, or a line split at the wrong mark
_NET = r"(incl|including|netof|with)(the)?(cement)?carbonation"
# Patterns match whole keys: lower case, without spaces, punctuation or brackets.
_NAMES = {
    "net_fossil": rf"eff|ffemissionscarbonation|fossil.*{_NET}(sink)?",
    "fossil": (
        r"efos|ffiemissions|fossil(fuels?)?(co2)?((and)?(cement|industry))?(emissions?)?"
        r"((excl|excluding|without)(cement)?carbonation)?"
    ),
    "land_use": r"eluc|(net)?(landuse(change)?|luc)(emissions?)?",
    "atmospheric_growth": r"gatm|atm(ospheric)?(co2)?(growth(rate)?|increase)",
    "ocean_sink": r"socn|socean|ocean(co2)?(sink|uptake)",
    "land_sink": r"slnd|sland|(residual)?(land|terrestrial)(co2)?(sink|uptake)",
    "cement_carbonation": r"(cement)?carbonation(sink)?",
    "emissions": r"(total)?(co2)?emissions",
    "concentration": r"(co2)?concentration",
    "co2_ppm": r"co2(ppm|constrain)",
    "ch4_ppb": r"(ch4|methane)(ppb|concentration|constrain)",
    "n2o_ppb": r"(n2o|nitrousoxide)(ppb|concentration|constrain)",
    "air_capture": r"daccsuptake",
    "land_use_uptake": r"lucuptake",
    "ice_core_concentration": r"icecoreconcentration",
    "soi": r"soi",
    "gdp": r"(world)?gdp(20\d\dusd)?",
    "gdp_growth": r"gdpgrowth",
    "emission_intensity": r"emissionintensity",
    "co2_forcing": r"co2forcing|forcingfromco2",
    "non_co2_forcing": r"nonco2forcing|forcingfromnonco2(ghg)?",
    "natural_forcing": r"naturalforcing|forcingfromnatural",
    "aerosol_forcing": r"aerosols?forcing",
    "solar_forcing": r"solarforcing",
    "volcanic_forcing": r"volcanicforcing",
    "halogen_forcing": r"halogens?forcing",
    "ozone_forcing": r"ozoneforcing",
    "added_forcing": r"addedforcing",
    "temperature_sd": r"temperaturesd|totaluncertainty",
    "surface_temperature": r"surfacetemperature",
    "temperature_anomaly": r"(temperature)?anomaly|tas|gmst",
    "ocean_temperature": r"(ocean|noaa)temp(erature)?|02000mtemp",
    "ocean_heat_content": r"(ocean|noaa)?heatcontent(02000m)?|ohc(02000m)?",
    "full_depth_heat_content": r"fulldepthheatcontent|(ocean|(ocean)?heatcontent|ohc)fulldepth",
    "heat_content_0_700m": r"(heatcontent|ohc|ocean)0700m",
    "heat_content_700_2000m": r"(heatcontent|ohc|ocean)7002000m",
    "lower_limit": r"lowerconfidencelimit",
    "upper_limit": r"upperconfidencelimit",
}
# In a table of forcing agents, "land use" and the like are forcings, and most are parts of totals.
_FORCING_NAMES = {
    "co2_forcing": r"co2",
    "anthropogenic": r"(total)?anthro(pogenic)?",
    "natural_forcing": r"(total)?natural",
    "solar_forcing": r"solar",
    "volcanic_forcing": r"volcanic",
    "aerosol_forcing": r"(total)?aerosols?",
    "aerosol_radiation": r"aerosolradiationinteractions",
    "aerosol_cloud": r"aerosolcloudinteractions",
}
_AGENTS = re.compile(
    r"(total)?(anthro(pogenic)?|aerosols?)|solar|volcanic|o3|ozone|contrails|bconsnow"
)
# Columns that help to make a series, and the series whose unit and range they share.
HELPERS = {
    "net_fossil": "fossil",
    "co2_ppm": "concentration",
    "air_capture": "national_emissions",  # any size will do
    "land_use_uptake": "national_emissions",
    "anthropogenic": "co2_forcing",
    "aerosol_radiation": "aerosol_forcing",
    "aerosol_cloud": "aerosol_forcing",
    "lower_limit": "temperature_anomaly",
    "upper_limit": "temperature_anomaly",
}


class Column(NamedTuple):
    """A recognised column."""

    position: int
    name: str
    unit: str | None


def stated_unit(cell: Cell) -> str | None:
    """Find a unit in a header's brackets, or as its last words."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_HEADING:
        return None
    # Brackets are not split at spaces, which would cut a multiplier from its unit.
    phrases = [part for text in bracketed(cell) for part in (text, *re.split(r"[,;]|\bin ", text))]
    bare = re.sub(r"[(\[].*?[)\]]", "", cell)
    endings = [bare[match.end() :] for match in re.finditer(r"[_ ,]+", bare)]
    return next((text for text in [*phrases, *endings] if units.is_unit(text)), None)


def lists_forcing_agents(keys: list[str]) -> bool:
    """Tell whether a header is that of forcing by agent, in which "land use" is no emission."""
    found = sum(bool(_AGENTS.fullmatch(name)) for name in keys)
    return found >= (1 if "co2" in keys else 2)


def recognise(cells: list[Cell]) -> list[Column]:
    """List the columns of a header row that name something we use."""
    keys = [key(cell) for cell in cells]
    agents = lists_forcing_agents(keys)
    columns = []
    for position, (cell, full_key) in enumerate(zip(cells, keys, strict=True)):
        if not full_key or full_key.isdigit():  # as in all the rows below a header
            continue
        unit = stated_unit(cell)
        bare_key = full_key.removesuffix(key(unit))
        for name, pattern in (_FORCING_NAMES if agents else _NAMES).items():
            if re.fullmatch(pattern, full_key) or re.fullmatch(pattern, bare_key):
                columns.append(Column(position, _qualified(name, cell), unit))
                break
        else:
            if not agents and (gas := _gas(bare_key, unit)):
                columns.append(Column(position, gas, unit))
    return columns


def _gas(bare_key: str, unit: str | None) -> str | None:
    """Recognise a species' emissions. A bare name needs a unit, as it may be a concentration."""
    name = re.sub(r"^emi(ssions?)?(of)?|emissions?$", "", bare_key)
    species = species_named(name)
    if bare_key == "co2" and key(unit) == "ppm":
        return "co2_ppm"
    if species not in SPECIES or (name == bare_key and not unit):
        return None
    if name == bare_key and units.factor(str(unit), "mole fraction"):
        return f"{species}_ppb" if f"{species}_ppb" in _NAMES else None
    return f"{species}_emissions"


def _qualified(name: str, cell: Cell) -> str:
    """Heed a depth or "net of carbonation" in brackets, which the key leaves out."""
    if name == "fossil" and any(re.search(_NET, key(text)) for text in bracketed(cell)):
        return "net_fossil"
    if name == "ocean_heat_content" and re.search(r"full.?depth", str(cell), re.I):
        return "full_depth_heat_content"
    depth = re.search(r"(?<!\d)(0\D700|700\D2000) ?m", str(cell))
    if name == "ocean_heat_content" and depth:
        return f"heat_content_{re.sub(r'[^0-9]', '_', depth[1])}m"
    return name
