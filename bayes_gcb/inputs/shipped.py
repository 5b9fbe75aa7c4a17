"""The published tables and model cards that come with the package."""

import functools
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayes_gcb.errors import unknown_name
from bayes_gcb.inputs.series import Contents
from bayes_gcb.inputs.units import GTC_PER_PPM, JOULES_PER_WATT_YEAR


class Credit(NamedTuple):
    """Whose a table is, and on what terms."""

    topic: str
    title: str
    citation: str
    licence: str


def _budget(year: int, article: str) -> Credit:
    citation = f"Friedlingstein et al., Earth Syst. Sci. Data {article}; doi:10.18160/gcp-{year}"
    return Credit("budget", f"Global Carbon Budget {year}", citation, "CC BY 4.0")


_WORLD_BANK = "World Bank, World Development Indicators, NY.GDP.MKTP.KD"
_INDICATORS = "Indicators of Global Climate Change 2025"
_AR6 = "IPCC AR6 WG1 chapter 7; Smith et al. (2021), doi:10.5281/zenodo.5211357"
_GASES = "after AR6 Annex III, NOAA and AGAGE; Smith et al., doi:10.5281/zenodo.10706344"
_RCMIP = "RCMIP 5.1.0, Nicholls et al. (2020), doi:10.5194/gmd-13-5175-2020"
TABLES = {
    "gcb_2020": _budget(2020, "12, 3269"),
    "gcb_2021": _budget(2021, "14, 1917"),
    "gcb_2023": _budget(2023, "15, 5301"),
    "gcb_2025": _budget(2025, "18, 3211")._replace(licence="CC BY 4.0 (before 1959 unconfirmed)"),
    "budget_members_2025": Credit(
        "members",
        "The 44 estimates behind the Global Carbon Budget 2025",
        "Friedlingstein et al., doi:10.18160/gcp-2025, and the modelling groups that it credits",
        "CC BY 4.0",
    ),
    "soi_monthly": Credit(
        "soi",
        "Southern Oscillation Index",
        "Climatic Research Unit, University of East Anglia; Ropelewski and Jones (1987), "
        "Mon. Weather Rev. 115, 2161",
        "Open Database License",
    ),
    "gdp_2015usd": Credit("gdp", "World GDP, July 2026", _WORLD_BANK, "CC BY 4.0 (unconfirmed)"),
    "gdp_2015usd_vintage_2022": Credit(
        "gdp", "World GDP, 2022 vintage", _WORLD_BANK, "CC BY 4.0 (unconfirmed)"
    ),
    "forcing_ar6": Credit("forcing", "AR6 effective radiative forcing", _AR6, "MIT"),
    "forcing_igcc": Credit(
        "forcing",
        "Indicators of Global Climate Change 2025",
        "Smith et al., doi:10.5281/zenodo.7883757; Forster et al. (2026), Earth Syst. Sci. Data"
        " 18, 3889",
        "CC BY 4.0",
    ),
    "hadcrut5": Credit(
        "temperature",
        "HadCRUT.5.1.0.0",
        "Met Office Hadley Centre and CRU; Morice et al. (2021), J. Geophys. Res. Atmos. 126",
        "Open Government Licence v3.0, Crown copyright (unconfirmed)",
    ),
    "ocean": Credit(
        "ocean",
        "NOAA ocean heat content and temperature, 0-2000 m",
        "NOAA NCEI; Levitus et al. (2012), doi:10.1029/2012GL051106",
        "Public domain",
    ),
    "ocean_inventory": Credit(
        "inventory",
        "Full-depth ocean heat content",
        f"{_INDICATORS}, Earth energy inventory",
        "CC BY 4.0",
    ),
    "ice_core_co2": Credit(
        "ice", "CO₂ before 1959", f"{_INDICATORS}, after Meinshausen et al. (2017)", "CC BY 4.0"
    ),
    "history_gases": Credit(
        "gases",
        "Methane and nitrous oxide in the air",
        f"{_INDICATORS}, {_GASES}",
        "MIT; the networks' own unconfirmed",
    ),
    "history_agents": Credit(
        "agents",
        "Forcing of halogens and ozone",
        f"{_INDICATORS}; Smith et al., doi:10.5281/zenodo.10706344",
        "MIT",
    ),
    "history_species": Credit(
        "species",
        "Emissions of nine species besides CO₂",
        "CMIP7's history (CEDS 2025 and BB4CMIP7), as in fair-calibrate 1.5,"
        " doi:10.5281/zenodo.7112539",
        "CC BY-SA 4.0 (unconfirmed)",
    ),
    "halogens": Credit(
        "halogens",
        "Properties of 36 halogens",
        "IPCC AR6 WG1 chapter 7 and Hodnebrog et al. (2020), as in FaIR 2.2; their 2024 from the"
        f" {_INDICATORS}",
        "Apache 2.0; MIT",
    ),
    "regional_emissions": Credit(
        "regional",
        "Territorial fossil emissions",
        "Global Carbon Budget 2025, processed by Our World in Data",
        "CC BY 4.0 (unconfirmed)",
    ),
    "forcing_cmip6": Credit("cmip", "AR6 effective radiative forcing, by agent", _AR6, "MIT"),
    "cmip6_mri_esm2_0": Credit(
        "cmip",
        "Six runs of the climate model MRI-ESM2-0",
        "Yukimoto et al. (2019), doi:10.22033/ESGF/CMIP6.621 and .638 (unconfirmed); global means"
        " by H.-B. Fredriksen, Hegebf/CMIP6-forcing",
        "CC BY 4.0; the means MIT",
    ),
    "scenarios": Credit(
        "scenarios",
        "Eight SSP scenarios",
        f"Emissions: {_RCMIP}. Forcing: {_AR6}. After 2100: Meinshausen et al. (2020), Geosci."
        " Model Dev. 13, 3571",
        "Emissions CC BY-SA 4.0 (unconfirmed); forcing MIT",
    ),
    "scenarios_concentrations": Credit(
        "scenarios",
        "The SSPs' concentrations, as CMIP6 prescribed them",
        f"Meinshausen et al. (2020), Geosci. Model Dev. 13, 3571; through {_RCMIP}",
        "CC BY-SA 4.0 (unconfirmed)",
    ),
    "scenarios_species": Credit(
        "scenarios", "The SSPs' other emissions", _RCMIP, "CC BY-SA 4.0 (unconfirmed)"
    ),
}
NEWEST = {
    "budget": "gcb_2025",
    "soi": "soi_monthly",
    "gdp": "gdp_2015usd",
    "forcing": "forcing_igcc",
    "temperature": "hadcrut5",
    "ocean": "ocean",
    "inventory": "ocean_inventory",
    "ice": "ice_core_co2",
    "regional": "regional_emissions",
    "gases": "history_gases",
    "agents": "history_agents",
    "species": "history_species",
}
RECORDS = [name for name, credit in TABLES.items() if credit.topic in NEWEST]  # series by year


def shipped_folder(name: str) -> Path:
    """Find ``data`` or ``models``: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


@functools.cache
def raw_table(name: str) -> pd.DataFrame:
    """Read a shipped CSV file, by year or gas. The result is shared, so do not change it."""
    index = "gas" if name == "halogens" else "year"
    return pd.read_csv(shipped_folder("data") / f"{name}.csv", index_col=index)


def shipped_contents(name: str) -> Contents:
    """Return a shipped table's series, in our units."""
    if name not in RECORDS:
        raise unknown_name("shipped table", name, RECORDS)
    topic = TABLES[name].topic
    table = raw_table("world_gdp" if topic == "gdp" else name)
    if topic == "soi":
        series = {"soi_monthly": table, "soi": table.mean(axis=1, skipna=False)}
    elif topic == "gdp":
        series = {"gdp": table[name]}
    elif topic == "forcing":
        series = {
            "co2_forcing": table["co2"],
            "non_co2_forcing": table["total_anthropogenic"] - table["co2"],
            "natural_forcing": table["total_natural"],
        }
        parts = table.filter(["aerosol", "other", "solar", "volcanic"])
        series |= dict(parts.add_suffix("_forcing").items())
    elif topic == "temperature":
        series = {"temperature_anomaly": table["anomaly"], "temperature_sd": table["sd"]}
    elif topic == "inventory":
        series = {"full_depth_heat_content": table["heat_content_zj"] * 1e21 / JOULES_PER_WATT_YEAR}
    elif topic == "ice":
        series = {"ice_core_concentration": table["co2"] * GTC_PER_PPM}
    elif topic == "agents":
        series = {"halogen_forcing": table["halogens"], "ozone_forcing": table["ozone"]}
    elif topic == "ocean":
        series = {
            "ocean_heat_content": table["noaa_heat_content"] * 1e22 / JOULES_PER_WATT_YEAR,
            "ocean_temperature": table["noaa_temperature"],
        }
    elif topic == "regional":
        wide = table.pivot(columns="region", values="emissions_mtc")[table["region"].unique()]
        series = {"regional_emissions": wide.rename_axis(columns=None) / 1000}
    else:
        series = dict(table.items())
    return Contents(name, {key: values.dropna(how="all") for key, values in series.items()})


@functools.cache
def reference_series(name: str) -> pd.Series | pd.DataFrame:
    """Return the newest shipped version of a series, which is shared, so do not change it."""
    for table in NEWEST.values():
        if name in (series := shipped_contents(table).series):
            return series[name]
    raise KeyError(name)


@functools.cache
def budget_flow(name: str) -> pd.Series:
    """Give a flow of the newest budget, or as ``emissions`` its net emissions."""
    if name != "emissions":
        return reference_series(name)
    return budget_flow("fossil") + budget_flow("land_use") - budget_flow("cement_carbonation")
