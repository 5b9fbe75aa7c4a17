"""The records of forcing and temperature, for the families that use them."""

import warnings

import pandas as pd

from bayes_gcb.errors import FitWarning, InputError
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios.splicing import Spliced

EXTENSION_YEARS = 5
SOLAR_CYCLE = 11
_OTHER_BASELINE = 0.2  # °C; records differ by half that, and the nearest usual baseline by 0.25
# Several times what weather and the errors of measurement leave in a mean of ten years
RECORD_TOLERANCES = {"surface_temperature": 0.3, "concentration": 15.0}
HEAT_TITLES = {
    "heat_exchange": "the heat exchange with the deep ocean",
    "efficacy": "the efficacy of ocean heat uptake",
    "surface_offset": "the temperature record's baseline",
    "heat_content_offset": "the heat record's baseline",
    "ecs": "the equilibrium climate sensitivity",
}


def forcing_span(dataset: Dataset, name: str) -> tuple[int, int]:
    """Give the years that a forcing can cover, with its extension."""
    known = dataset.get(name).index
    if len(known) < EXTENSION_YEARS:
        raise InputError(f"{dataset.origin(name).label}: too few years of {name}.")
    return known[0], known[-1] + EXTENSION_YEARS


def require_co2(scenario: Spliced) -> None:
    """Refuse a scenario without CO₂ emissions."""
    if "co2_emissions" in scenario.prescribed():
        raise InputError(
            f"scenario '{scenario.name}' prescribes CO2, which needs the card climate."
        )
    if "co2_emissions" not in scenario.table:
        raise InputError(
            f"scenario '{scenario.name}' has no CO2 emissions. To take what it lacks from another,"
            " name that with --base, such as ssp245."
        )


def require_forcing(scenario: Spliced) -> None:
    """Refuse a scenario without a source of non-CO₂ forcing."""
    if "non_co2_forcing" not in scenario.table and not scenario.hold_forcing:
        raise InputError(
            f"scenario '{scenario.name}' has no non-CO2 forcing, which is not taken as zero. Name a"
            " source with --forcing: an SSP such as ssp245, a file, or 'hold' for the last"
            " observed level. Or use a model with the gases, such as the card climate."
        )


def extended(dataset: Dataset, name: str, years: pd.Index) -> pd.Series:
    """Continue a forcing at its last five years' mean change, as the Stat-RCM's authors do."""
    end = dataset.get(name).index[-1]
    known = pd.RangeIndex(min(years[0], end - EXTENSION_YEARS + 1), min(end, years[-1]) + 1)
    values = dataset.complete(name, known, "a driver needs every year")
    if end >= years[-1]:
        return values
    recent = values.iloc[-EXTENSION_YEARS:]
    dataset.notices.append(
        f"{dataset.origin(name).label}: {name} ends in {end}, and is extended to {years[-1]} along "
        f"the linear trend of {recent.index[0]}-{end}."
    )
    slope = recent.diff().mean()
    return values.reindex(years).fillna(pd.Series(recent[end] + slope * (years - end), years))


def _checked_baseline(dataset: Dataset) -> pd.Series:
    """Warn of warming that is too far from HadCRUT5's to be on the same baseline."""
    values, label = dataset.get("surface_temperature"), dataset.origin("surface_temperature").label
    shipped = dataset.shipped("temperature_anomaly")
    gaps = (values - shipped + shipped.loc[1850:1900].mean()).dropna()
    early = gaps.loc[:1900] if len(gaps.loc[:1900]) >= 10 else gaps
    if abs(early.mean()) > _OTHER_BASELINE:
        dataset.notices.append(
            f"{label}: surface_temperature must be warming above 1850-1900, but it is"
            f" {early.mean():+.2f} °C from HadCRUT5's in {early.index[0]}-{early.index[-1]}."
            " If it is on another baseline, name it temperature_anomaly."
        )
        warnings.warn(dataset.notices[-1], FitWarning, stacklevel=2)
    return values


def warming(dataset: Dataset, base_end: int) -> pd.Series:
    """Put surface temperature on the pre-industrial baseline."""
    if dataset.given("surface_temperature"):
        return _checked_baseline(dataset)
    anomaly = dataset.get("temperature_anomaly")
    if anomaly.loc[1850:base_end].count() == base_end - 1849 or anomaly.empty:
        return anomaly - anomaly.loc[1850:base_end].mean()
    shipped = dataset.shipped("temperature_anomaly")
    label = dataset.origin("temperature_anomaly").label
    gap = (shipped - shipped.loc[1850:base_end].mean() - anomaly).dropna()
    gap = gap.loc[1961:1990] if len(gap.loc[1961:1990]) == 30 else gap
    if gap.empty:
        raise InputError(
            f"{label}: the temperature shares no year with HadCRUT5 to set its baseline."
        )
    dataset.notices.append(
        f"{label} does not cover 1850-{base_end}; it is shifted by {gap.mean():+.2f} °C to match "
        f"HadCRUT5's warming in {gap.index[0]}-{gap.index[-1]}."
    )
    return anomaly + gap.mean()
