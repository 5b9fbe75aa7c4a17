"""What the regional panel offers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.families.regional.classical import panel_tables
from bayes_gcb.families.regional.panel import Panel
from bayes_gcb.families.regional.regions import group_places, usual_regions
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.modelling.family import Family, refuse_drivers
from bayes_gcb.modelling.future import Future, future_years
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Analysis
from bayes_gcb.modelling.parameters import Derived, Parameter, coefficient, correlation, noise_scale
from bayes_gcb.modelling.sample import Sample, Years, window

_LABELS = {
    "total": ("Emissions of all regions", "GtC/yr"),
    "total_trend": ("Trend of all regions", "GtC/yr"),
}
_TITLES = {
    "persistence": "the common noise's persistence",
    "intercept": "the region's level",
    "trend_linear": "the trend's slope",
    "trend_quadratic": "the trend's bend",
    "variance_ratio": "regional over common variance",
}


@dataclass(frozen=True)
class RegionalOptions:
    """`regions` lists each region's places; the place "rest" is the world less all others."""

    regions: dict[str, tuple[str, ...]] = field(default_factory=dict)


class Regional(Family):
    """The panel model of emissions by region."""

    name = "regional"
    Options = RegionalOptions
    headline = "total"
    analyses: ClassVar = {"panel": Analysis(panel_tables, needs_fit=False)}

    @classmethod
    def prepare(cls, options: RegionalOptions, dataset: Dataset, years: Years) -> Sample:
        """Group places into regions, over the years that all of them have."""
        national = dataset.given("national_emissions")
        name = "national_emissions" if national else "regional_emissions"
        table, origin = dataset.get(name), dataset.origin(name)
        regions: Mapping[str, Sequence[str]] = options.regions
        if national and not regions:
            regions, notices = usual_regions(table.columns)
            dataset.notices += [f"{origin.label}: {notice}" for notice in notices]
        if regions:
            try:
                table, notices = group_places(table, regions, origin.countries)
            except InputError as error:
                raise InputError(f"{origin.label}: {error}") from None
            dataset.notices += notices
        elif national:
            table = table[origin.countries]
        limits.check_count(
            f"{origin.label}: the number of regions", table.shape[1], 2, limits.REGIONS
        )
        if (complete := table.dropna().index).empty:
            raise InputError(f"{origin.label}: no year has every region.")
        start, usual_start = int(complete[0]), int(reference_series("regional_emissions").index[0])
        if national and years[0] is None and start < usual_start - 50:
            years = (usual_start, years[1])  # one quadratic cannot span the industrial era
            dataset.notices.append(f"{origin.label}: years before {usual_start} are not used.")
        observed = table.reindex(window(years, start, int(complete[-1]), origin.label))
        if observed.isna().any(axis=None):
            year, region = observed.isna().stack().idxmax()
            raise InputError(
                f"{origin.label}: there is a gap in {region} in {year}; the panel needs every"
                " region in every year."
            )
        drivers = _time(observed.index, observed.index[0])
        return Sample(observed, drivers, dataset.sources(), tuple(dataset.notices))

    def parameters(self) -> list[Parameter]:
        """List the parameters. The intercepts share one prior."""
        world = "As large as the world's emissions would allow."
        scale = "As large as a big region's departure from the shared trend."
        return [
            correlation("persistence", "ρ"),
            noise_scale("common_sd", "σ", "GtC/yr", 1, scale),
            noise_scale("regional_sd", "σ√λ", "GtC/yr", 1, scale),
            coefficient("intercept", "δ", "GtC/yr", 0, 5, world),
            coefficient("trend_linear", "φ₁", "GtC/yr²", 0, 0.2, world),
            coefficient("trend_quadratic", "φ₂", "GtC/yr³", 0, 0.005, world),
        ]

    def derived(self) -> list[Derived]:
        """Report the ratio of the regional to the common variance."""
        return [Derived("variance_ratio", "λ", "", _variance_ratio)]

    def processes(self) -> dict[str, list[str]]:
        """Tell the regions' levels from their shared trend."""
        return {"levels": ["intercept"], "trend": ["trend_linear", "trend_quadratic"]}

    def measurements(self) -> dict[str, pd.Series]:
        """Set the regions' sum beside both totals."""
        return dict.fromkeys(_LABELS, self.sample.observed.sum(axis=1))

    def likelihood(self, integrated: Collection[str]) -> Panel:
        """Give the closed-form likelihood, which always integrates the coefficients out."""
        for item in self.parameters():
            if item.linear and item.name not in integrated:
                raise InputError(
                    f"'{item.name}' cannot be fixed, and needs a Normal or Flat prior."
                )
        return Panel(list(self.sample.observed))

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Continue the trend, by default for ten years."""
        refuse_drivers(self, scenario)
        first, last = self.sample.years
        years = future_years(last, last + 10 if until is None else until)
        return Future(scenario.name, pd.DataFrame(index=years), _time(years, first))

    @cached_property
    def words(self) -> Words:
        """Its titles and units. Each series is its region's fossil emissions."""
        places = {"total": ("All regions", "fossil"), "total_trend": ("All regions", "total_trend")}
        places |= {name: (name, "fossil") for name in self.sample.observed}
        return Words(_LABELS, "GtC/yr", _TITLES, places=places)


def _time(years: pd.Index, first: int) -> pd.DataFrame:
    time = (years - first + 1).to_numpy(dtype=float)
    return pd.DataFrame({"time": time, "time_squared": time**2}, years)


def _variance_ratio(values: Any) -> Any:
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(values["regional_sd"], values["common_sd"]) ** 2
