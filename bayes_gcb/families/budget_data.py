"""Concentration, emissions and sinks from a carbon budget, for the families that use them."""

from typing import Any

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.inputs.units import GTC_PER_PPM, PPM_1958
from bayes_gcb.modelling.sample import Sample, Years, window

BUDGET_PAPER = (
    "Bennedsen, Hillebrand and Koopman (2023). A multivariate dynamic statistical model of the"
    " global carbon budget 1959-2020. Journal of the Royal Statistical Society A 186, 20-42;"
    " and CREATES Research Paper 2020-18."
)
FIRST_YEAR = 1959
PAPERS_GTC_PER_PPM = 2.127
_EMISSION_PARTS = ("fossil", "land_use")


def anchor_excess(sample: Sample) -> float:
    """Give the GtC by which the papers' stock exceeds 2.124 times its ppm.

    They convert 1958 at 2.127 GtC a ppm, and add growth that the budget converted at 2.124.
    """
    return (
        0.0 if "concentration" in sample.sources else PPM_1958 * (PAPERS_GTC_PER_PPM - GTC_PER_PPM)
    )


def annual_mean_ppm(year_end: Any, growth: Any, excess: Any) -> Any:
    """Convert a year-end stock and the year's growth, in GtC, to the year's mean in ppm."""
    return (year_end - growth / 2 - excess) / GTC_PER_PPM


def observed_ppm(sample: Sample, excess: float = 0.0) -> dict[str, pd.Series]:
    """Give the observed stock as annual means in ppm, to draw beside ``co2_ppm``."""
    stock = sample.observed.get("concentration")
    return {} if stock is None else {"co2_ppm": annual_mean_ppm(stock, stock.diff(), excess)}


def emission_names(dataset: Dataset) -> list[str]:
    """Name the series that emissions come from: the total if it is given, and else its parts."""
    return ["emissions"] if dataset.given("emissions") else list(_EMISSION_PARTS)


def budget_years(dataset: Dataset, years: Years, drivers: dict[str, tuple[int, int]]) -> pd.Index:
    """Settle the years: those of the budget, cut to the span that each driver can cover."""
    emissions = emission_names(dataset)
    stock = "concentration" if dataset.given("concentration") else "atmospheric_growth"
    names = [*emissions, stock, "land_sink", "ocean_sink"]
    for name in [*emissions, stock]:
        if dataset.get(name).empty:
            raise InputError(f"{dataset.origin(name).label}, column {name}: there are no values.")
    # The user's own budget sets the span. Its series may each start late or end early.
    leading = [name for name in names if dataset.given(name) and len(dataset.get(name))] or names
    first = max(FIRST_YEAR, min(dataset.get(name).index[0] for name in leading))
    last = max(dataset.get(name).index[-1] for name in leading)
    label = dataset.origin(leading[0]).label
    if dataset.given(leading[0]) and dataset.get(leading[0]).index[0] < FIRST_YEAR:
        dataset.notices.append(f"{label}: years before {FIRST_YEAR} are not used.")
    spans = {name: tuple(dataset.get(name).index[[0, -1]]) for name in emissions} | drivers
    for name, (start, end) in spans.items():
        if start > first or end < last:
            first, last, label = max(first, start), min(last, end), dataset.origin(name).label
            if years[0] is None or years[1] is None:
                dataset.notices.append(f"{label}: {name} limits the sample to {first}-{last}.")
    return window(years, int(first), int(last), label)


def budget_series(dataset: Dataset, years: pd.Index, concentration_1958: float) -> pd.DataFrame:
    """Return concentration (GtC) and the flows (GtC/yr); NaN where a series has a gap."""
    columns = {
        "concentration": concentration(dataset, years, concentration_1958),
        "emissions": (
            dataset.get("emissions")
            if dataset.given("emissions")
            else net_emissions(dataset, years)
        ),
        "land_sink": dataset.get("land_sink"),
        "ocean_sink": dataset.get("ocean_sink"),
    }
    return pd.DataFrame({name: values.reindex(years) for name, values in columns.items()})


def budget_parts(dataset: Dataset, series: pd.DataFrame) -> pd.DataFrame:
    """Return the flows that `budget_series` summed, where the data have them."""
    parts = pd.DataFrame(index=series.index)
    if not dataset.given("concentration"):
        parts["atmospheric_growth"] = dataset.get("atmospheric_growth")
    if not dataset.given("emissions"):
        parts["land_use"] = dataset.get("land_use")
        parts["net_fossil"] = series["emissions"] - parts["land_use"]
    return parts


def concentration(dataset: Dataset, years: pd.Index, level: float) -> pd.Series:
    """Give the stock in GtC: the user's, or growth summed from a `level` at the end of 1958."""
    if dataset.given("concentration"):
        return dataset.get("concentration")
    given = dataset.get("atmospheric_growth").loc[FIRST_YEAR:]
    label = dataset.origin("atmospheric_growth").label
    start = given.index[0] if len(given) else years[-1] + 1
    why = "it would shift every later concentration"
    end = years[-1] if dataset.given("atmospheric_growth") else min(years[-1], given.index[-1])
    growth = dataset.complete(
        "atmospheric_growth", pd.RangeIndex(min(start, years[0]), end + 1), why
    )
    if start > FIRST_YEAR:
        earlier = dataset.shipped("atmospheric_growth").reindex(range(FIRST_YEAR, start))
        if earlier.isna().any():
            raise InputError(f"{label}: growth starts in {start}, too late to anchor its sum.")
        level += earlier.sum()
        dataset.notices.append(f"{label}: growth before {start} is from the shipped budget.")
    return level + growth.cumsum()


def net_emissions(dataset: Dataset, years: pd.Index) -> pd.Series:
    """Add fossil and land-use emissions, less cement carbonation."""
    return sum(map(dataset.get, _EMISSION_PARTS)) - cement_carbonation(dataset, years)


def cement_carbonation(dataset: Dataset, years: pd.Index) -> pd.Series:
    """Give carbonation: the shipped series before its first year, and held after its last."""
    carbonation = dataset.get("cement_carbonation")
    label = dataset.origin("cement_carbonation").label
    if carbonation.empty:  # an empty column holds nothing to replace the shipped one with
        carbonation, label = dataset.shipped("cement_carbonation"), "the shipped budget"
    if dataset.given("fossil") and label != dataset.origin("fossil").label:
        dataset.notices.append(
            f"{dataset.origin('fossil').label} has no cement carbonation; it is from {label}."
        )
    start = carbonation.index[0]
    if start > years[0]:
        dataset.notices.append(f"{label}: cement carbonation before {start} is the shipped series.")
        carbonation = pd.concat(
            [reference_series("cement_carbonation").loc[: start - 1], carbonation]
        )
    if carbonation.index[-1] < years[-1]:
        end = carbonation.index[-1]
        dataset.notices.append(f"{label}: cement carbonation is held at its value of {end}.")
        carbonation = carbonation.reindex(carbonation.index.union(range(end, years[-1] + 1)))
        carbonation.loc[end:] = carbonation[end]
    return carbonation


def require_emissions(dataset: Dataset, emissions: pd.Series, why: str) -> None:
    """Refuse a gap in emissions, naming the column that has it."""
    if emissions.isna().any():
        parts = [*_EMISSION_PARTS, "cement_carbonation"]
        for name in ["emissions"] if dataset.given("emissions") else parts:
            dataset.complete(name, emissions.index[emissions.isna()], why)
