"""A projection's paths, their summary, and the files they are saved as."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.files import PathLike, check_writable, write_bytes
from bayes_gcb.inference.result import INTERVAL, Result, sorted_quantiles, tails
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.notices import notes_among
from bayes_gcb.projection import iamc
from bayes_gcb.projection.brief import heading, main_variables, paper_table, units_table
from bayes_gcb.table_files import is_figure, is_latex, is_workbook, write_tables
from bayes_gcb.table_text import jsonable, to_csv
from bayes_gcb.timeline import decimal_years, period_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("csv", "netcdf", "iamc")
_FIGURE = "figure"
_STATISTICS = ("median", "lower", "upper", "mean", "sd")


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """Simulated futures under one scenario.

    Attributes
    ----------
    paths : mapping
        Arrays shaped (path, period): the underlying states, and ``observed_*`` series, which have
        measurement noise and short-lived variability too.
    inputs : DataFrame
        The scenario as it was used, after harmonisation.
    notices, warnings : tuple of str
        What was assumed, and what is wrong with the fit, the scenario or the paths.
    parameters : str
        Where the parameter draws came from.
    inadmissible : float
        The share of the normal approximation's draws that had to be drawn again.
    draws : array
        Each path's position among the draws of the parameters.
    reference : str
        The SSP whose assessments apply; empty unless the scenario is that SSP as shipped.
    """

    fit: Result
    scenario: str
    index: pd.Index
    paths: Mapping[str, Any]
    inputs: pd.DataFrame
    notices: tuple[str, ...]
    warnings: tuple[str, ...]
    parameters: str
    inadmissible: float
    draws: Any = None
    reference: str = ""
    _forced: Callable[[], Any] | None = None
    _continued: Callable[[str, int], Any] | None = None

    @cached_property
    def forced_warming(self) -> Any:
        """The paths of `surface_temperature` without the temperature's own shocks.

        Peaks and thresholds are of these, as a maximum over noise would always be too high.
        """
        if SURFACE_TEMPERATURE not in self.paths:
            name = self.fit.model.card.name
            raise InputError(f"this needs a {SURFACE_TEMPERATURE}, and {name} has none.")
        trend = self.paths[SURFACE_TEMPERATURE]
        forced = self._forced() if self._forced else trend
        return np.where(np.isnan(forced), trend, forced)  # a path at the very edge of the range

    def __repr__(self) -> str:
        count = len(next(iter(self.paths.values())))
        return f"<Projection {self.scenario}: {count} paths to {period_labels(self.index[-1:])[0]}>"

    @cached_property
    def _summaries(self) -> dict[tuple[str, float], Any]:
        return {}

    def summary(
        self, interval: float = INTERVAL, variables: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Tabulate median, interval, mean and sd, with columns (variable, statistic).

        Parameters
        ----------
        interval : float
            The probability of each equal-tailed interval.
        variables : sequence of str, optional
            Names in `paths`; by default all.

        Returns
        -------
        DataFrame
            A row a period, in the model's units.
        """
        columns = {}
        for name in variables or self.paths:
            if name not in self.paths:
                raise unknown_name("variable", name, self.paths)
            if (name, interval) not in self._summaries:
                self._summaries[name, interval] = _statistics(self.paths[name], interval)
            for statistic, column in zip(_STATISTICS, self._summaries[name, interval], strict=True):
                columns[name, statistic] = column
        return pd.DataFrame(columns, self.index)

    def plot(
        self,
        variables: str | Sequence[str] | None = None,
        *,
        ax: Any = None,
        interval: float = INTERVAL,
        label: str = "",
    ) -> "Figure":
        """Draw projected paths with their intervals, after the recent data.

        Parameters
        ----------
        variables : str or sequence of str, optional
            Names in `paths`; by default the main ones.
        ax : Axes, optional
            Your own, for one variable. Each projection that is drawn on it gets another colour.
        interval : float
            The band's probability.
        label : str, optional
            The band's name in the legend.

        Returns
        -------
        The Matplotlib figure.
        """
        from bayes_gcb.plotting.paths import PathPlot, chosen_variables

        model, recent = self.fit.model, max(25, len(self.index))
        names = chosen_variables(variables, list(self.paths), model.family.words)
        series = model.family.measurements() | dict(model.sample.observed.add_prefix("observed_"))
        data = {name: values.iloc[-recent:] for name, values in series.items()}
        label = label or f"{SSP_TITLES.get(self.scenario, self.scenario)}, with {interval:.0%} band"
        table = self.summary(interval, names)
        return PathPlot(model.family.words, table, data, label, self.fit.converged).draw(ax)

    def to_dict(self, interval: float = INTERVAL) -> dict[str, Any]:
        """Give what ``project --json`` prints.

        Parameters
        ----------
        interval : float
            The probability of each equal-tailed interval.

        Returns
        -------
        dict
            Plain lists and numbers, with each variable's unit.
        """
        summary, label = self.summary(interval), self.fit.model.family.words.label
        result = {
            "model": self.fit.model.card.name,
            "scenario": self.scenario,
            "parameters": self.parameters,
            "interval": interval,
            "years": decimal_years(self.index),
            "periods": period_labels(self.index),
            "inputs": dict(self.inputs.items()),
            "variables": {name: {**summary[name], "unit": label(name)[1]} for name in self.paths},
            "inadmissible": self.inadmissible,
            "notices": self.notices,
            "warnings": self.warnings,
        }
        return jsonable(result)

    def to_xarray(self) -> xr.Dataset:
        """Give every path and the inputs, with the scenario as a coordinate."""
        time, label = self.index.name, self.fit.model.family.words.label
        variables = {}
        for name, values in self.paths.items():
            title, unit = label(name)
            attributes = {"long_name": title, "units": unit}
            variables[name.replace("/", "|")] = (("path", time), values, attributes)
        dataset = xr.Dataset(variables, {time: self.index.to_numpy(), "scenario": self.scenario})
        for name, values in self.inputs.items():
            dataset[f"input_{name}"] = xr.DataArray(values, dims=f"input_{time}")
        texts = {"notices": "\n".join(self.notices), "warnings": "\n".join(self.warnings)}
        return dataset.assign_attrs(
            model=self.fit.model.card.name, parameters=self.parameters, **texts
        )

    def to_iamc(self, interval: float = INTERVAL) -> pd.DataFrame:
        """Give the percentiles in IAMC layout, mostly with the AR6 database's names and units.

        Rows named ``Input|...`` hold the scenario as it was used, so the table reads back as one.

        Parameters
        ----------
        interval : float
            The probability between the two percentiles that stand beside the median.

        Returns
        -------
        DataFrame
            A row for each variable and percentile, and a column a year.
        """
        if self.index.name != "year" or not pd.api.types.is_integer_dtype(self.index):
            raise InputError(
                "the IAMC layout has whole years, and this projection has other steps."
            )
        family, levels, rows = self.fit.model.family, [0.5, *tails(interval)], []
        paths = dict(self.paths)
        if {"co2_ppm", "observed_concentration"} <= paths.keys():
            noise = paths["observed_concentration"] - paths["concentration"]
            paths["observed_co2_ppm"] = paths["co2_ppm"] + noise / GTC_PER_PPM
        for name, values in paths.items():
            bare = name.removeprefix("observed_")
            region, output = family.words.places.get(bare, ("World", bare))
            variable, unit, scale = iamc.describe(output, *family.words.label(bare))
            kind = "|Observed" if bare != name else ""
            quantiles = dict(zip(levels, scale * sorted_quantiles(values, levels), strict=True))
            rows += [
                [self.scenario, region, iamc.percentile(synonym + kind, level), unit, *row]
                for synonym in [variable, *iamc.SYNONYMS.get(variable, [])]
                for level, row in quantiles.items()
            ]
        if self.inputs.index.equals(self.index):
            rows += iamc.input_rows(self.scenario, self.inputs)
        return iamc.table(self.fit, rows, self.index)

    def _table(self, format: str, interval: float) -> pd.DataFrame:
        if format == "iamc":
            return self.to_iamc(interval)
        table = self.summary(interval)
        for name, values in self.inputs.items():
            table["input", name] = values
        if not self.fit.converged:
            table["fit", "note"] = "not converged"
        return table

    def to_text(self, format: str = "csv", interval: float = INTERVAL) -> str:
        """Give the summary and the inputs as CSV, or the IAMC layout.

        Parameters
        ----------
        format : {"csv", "iamc"}
        interval : float
            The probability of each equal-tailed interval.

        Returns
        -------
        str
        """
        return to_csv(self._table(format, interval))

    def save(
        self,
        path: PathLike,
        format: str | None = None,
        interval: float = INTERVAL,
        *,
        variables: Sequence[str] = (),
    ) -> None:
        """Write a summary as ``csv`` or ``iamc``, or every path as ``netcdf`` (.nc's default).

        A summary goes into a workbook if the name ends in .xlsx. A name that ends in .tex gets a
        table for a paper, of the main variables in three periods, and one that ends in .pdf, .png
        or .svg gets their figure.

        Parameters
        ----------
        path : str or path
        format : {"csv", "iamc", "netcdf"}, optional
            By default the name's ending decides.
        interval : float
            The probability of each equal-tailed interval.
        variables : sequence of str, optional
            Names in `paths`, in place of the main ones. The other formats always hold all.
        """
        format, memory = format_of(path, format), io.BytesIO()
        variables = [variables] if isinstance(variables, str) else variables
        if format == _FIGURE:
            figure = self.plot(variables, interval=interval)
            figure.savefig(memory, format=Path(path).suffix[1:], dpi=200)
            write_bytes(path, memory.getbuffer())
        elif format == "netcdf":
            self.to_xarray().to_netcdf(memory, engine="h5netcdf")
            write_bytes(path, memory.getbuffer())
        else:
            family = self.fit.model.family
            title = heading(self.fit.model.card.name, [self.scenario], interval)
            notes = [*self.warnings, *notes_among(self.notices)]
            if is_latex(path):
                summary = self.summary(interval, main_variables(family, self.paths, variables))
                tables = {title: paper_table(family, summary)}
            else:
                tables, notes = {"data": self._table(format, interval)}, [title, *notes]
            tables["notes"] = pd.DataFrame({"note": notes})
            if format == "csv" and is_workbook(path):
                tables["units"] = units_table(family, self.paths)
            write_tables(path, tables)


def format_of(path: PathLike, format: str | None) -> str:
    """Give the format in which a projection is saved there, or refuse the destination."""
    check_writable(path)
    if format is None and is_figure(path):
        return _FIGURE
    format = format or ("netcdf" if Path(path).suffix.lower() in (".nc", ".nc4") else "csv")
    if format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    if is_workbook(path) and format == "netcdf":
        raise InputError(f"{path}: netCDF is no workbook; name the file .nc.")
    return format


def _statistics(paths: Any, interval: float) -> Any:
    quantiles = sorted_quantiles(paths, [0.5, *tails(interval)])
    return np.vstack([quantiles, paths.mean(axis=0, dtype=float), paths.std(axis=0, dtype=float)])


def continued(projection: Projection, variable: str, years: int) -> Any:
    """Give a variable's paths in some more years, or None if the scenario does not go on."""
    return projection._continued(variable, years) if projection._continued else None
