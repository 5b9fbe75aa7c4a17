"""The data as a model sees them, and their years."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.timeline import calendar_years, count_until, period_labels, span_in_words
from bayes_gcb.words import listed

Years = tuple[int | None, int | None]
MINIMUM_YEARS = 15


@dataclass(frozen=True, eq=False)
class Run:
    """More data that share a sample's parameters.

    A run that `continues` the sample starts in the period after its last. One that is not `fitted`
    is only kept, to test the fit against.
    """

    observed: pd.DataFrame
    drivers: pd.DataFrame
    continues: bool = False
    fitted: bool = True


@dataclass(frozen=True, eq=False)
class Sample:
    """The data as a model sees them. `timeline` describes the index.

    `observed` and `drivers` are of the run that a fit's paths show and its projections continue.
    Where there are other `runs`, by name, `run` is this one's.
    """

    observed: pd.DataFrame
    drivers: pd.DataFrame
    sources: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict)
    run: str = ""
    runs: Mapping[str, Run] = field(default_factory=dict)

    @property
    def fitted_runs(self) -> dict[str, Run]:
        """The other runs that the likelihood holds."""
        return {name: run for name, run in self.runs.items() if run.fitted}

    @property
    def every_run(self) -> dict[str, Run]:
        """This run and the others."""
        return {self.run: Run(self.observed, self.drivers), **self.runs}

    def title_of(self, label: Any, run: str) -> str:
        """Name a series or a period of a run; those of this one go by their own names."""
        return str(label) if run == self.run else f"{label} ({run})"

    def text_of_runs(self) -> str:
        """Write out the other runs, for a hash."""
        return "".join(
            f"{name, run.continues, run.fitted}{table.to_csv(float_format='%.15g')}"
            for name, run in self.runs.items()
            for table in (run.observed, run.drivers)
        )

    def require_one_run(self, purpose: str) -> None:
        """Refuse what has no meaning for several runs, or is not built for them."""
        if self.fitted_runs:
            names = listed([self.run, *self.fitted_runs])
            raise InputError(f"{purpose} needs a model of one run, and this one has {names}.")

    @property
    def years(self) -> tuple[int, int]:
        """The first and last calendar year."""
        years = calendar_years(self.observed.index)
        return int(years[0]), int(years[-1])

    @property
    def span(self) -> str:
        """The first and last period, in words."""
        return span_in_words(self.observed.index)

    @property
    def fitted_span(self) -> str:
        """The `span`; or the fitted runs' names, if they have other spans."""
        runs = self.every_run.items()
        fitted = {n: x.observed for n, x in runs if x.fitted and x.observed.notna().any(axis=None)}
        if {span_in_words(table.index) for table in fitted.values()} <= {self.span}:
            return self.span
        return f"the run{'s' * (len(fitted) > 1)} {listed(fitted)}"

    @property
    def splits(self) -> list[Any]:
        """Where a fit may end: at years, or in a sample of few years or of days, at periods."""
        index, (first, last) = self.observed.index, self.years
        if index.name in ("year", "month") and len(index) > last - first >= MINIMUM_YEARS - 1:
            return list(range(first + MINIMUM_YEARS - 1, last + 1))
        ends = index[MINIMUM_YEARS - 1 :]
        return period_labels(ends) if isinstance(ends, pd.DatetimeIndex) else ends.tolist()

    @property
    def suits_single_precision(self) -> bool:
        """Whether seven digits keep every series' changes."""
        levels, spreads = self.observed.abs().max(), self.observed.std()
        return not ((levels > 1e4 * spreads) | (levels > 1e15) | (levels < 1e-15)).any()

    def until(self, year: Any) -> "Sample":
        """Cut every run after a year, a date or a period's label."""

        def cut(run: Any) -> Any:
            kept = count_until(run.observed.index, year, "the end of the fit")
            observed, drivers = run.observed.iloc[:kept], run.drivers.iloc[:kept]
            return dataclasses.replace(run, observed=observed, drivers=drivers)

        runs = {name: cut(run) for name, run in self.runs.items()}
        begun = {name: run for name, run in runs.items() if run.observed.notna().any(axis=None)}
        return dataclasses.replace(cut(self), runs=begun)

    def with_main_run(self, name: str) -> "Sample":
        """Let another run change places with this one."""
        runs = self.every_run
        if name not in runs or not self.runs:
            raise unknown_name("run", name, runs if self.runs else [])
        chosen = runs.pop(name)
        tables = {"observed": chosen.observed, "drivers": chosen.drivers}
        return dataclasses.replace(self, **tables, run=name, runs=runs)


def window(years: Years, first: int, last: int, label: str) -> pd.Index:
    """Settle a sample's years, from those asked for and those that the data cover."""
    start = first if years[0] is None else years[0]
    end = last if years[1] is None else years[1]
    if start < first or end > last:
        raise InputError(f"{label}: the years {start}-{end} go beyond the data, {first}-{last}.")
    if end - start + 1 < MINIMUM_YEARS:
        raise InputError(
            f"{label}: too few years: {max(end - start + 1, 0)} ({start}-{end}), and a fit needs "
            f"at least {MINIMUM_YEARS}."
        )
    return pd.RangeIndex(start, end + 1, name="year")
