"""A projection's paths, their summary, and the files they are saved as."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.files import PathLike, replacing, write_text
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.inputs.units import GTC_PER_PPM
from bayes_gcb.modelling.sample import decimal_years
from bayes_gcb.projection.simulation import LEVELS, Simulation
from bayes_gcb.tables import jsonable, to_csv
from bayes_gcb.version import __version__

FORMATS = ("csv", "netcdf", "iamc")
_STATISTICS = ("median", "lower", "upper", "mean", "sd")
_DOUBLE_PRECISION_VALUES = 20_000_000  # larger projections are kept in single precision
_IAMC_NAMES = {
    "surface_temperature": "Surface Temperature (GMST)",
    "concentration": "Atmospheric Concentrations|CO2",
    "co2_forcing": "Effective Radiative Forcing|CO2",
    "emissions": "Emissions|CO2",
    "ocean_sink": "Net Atmosphere to Ocean Flux|CO2",
    "land_sink": "Net Atmosphere to Land Flux|CO2",
}
_IAMC_UNITS = {
    "°C": "K",
    "W/m²": "W/m^2",
    "GtC/yr": "Gt C/yr",
    "W yr m⁻²": "W yr/m^2",
    "10²² J": "1e22 J",
}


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
        What was assumed, and what is wrong with the fit or the paths.
    parameters : str
        Where the parameter draws came from.
    inadmissible : float
        The share of the normal approximation's draws that had to be drawn again.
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

    def __repr__(self) -> str:
        count = len(next(iter(self.paths.values())))
        return f"<Projection {self.scenario}: {count} paths to {str(self.index[-1])[:7]}>"

    def summary(
        self, interval: float = INTERVAL, variables: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Tabulate median, interval, mean and sd, with columns (variable, statistic)."""
        columns = {}
        for name in variables or self.paths:
            if name not in self.paths:
                raise unknown_name("variable", name, self.paths)
            values = self.paths[name]
            by_period = np.sort(values.T)  # sorting first is faster
            quantiles = np.quantile(by_period, [0.5, *tails(interval)], axis=1)
            moments = values.mean(axis=0, dtype=float), values.std(axis=0, dtype=float)
            for statistic, column in zip(_STATISTICS, [*quantiles, *moments], strict=True):
                columns[name, statistic] = column.astype(float)
        return pd.DataFrame(columns, self.index)

    def to_dict(self, interval: float = INTERVAL) -> dict[str, Any]:
        """Give what ``project --json`` prints."""
        summary, label = self.summary(interval), self.fit.model.family.label
        result = {
            "model": self.fit.model.card.name,
            "scenario": self.scenario,
            "parameters": self.parameters,
            "interval": interval,
            "years": decimal_years(self.index),
            "inputs": dict(self.inputs.items()),
            "variables": {name: {**summary[name], "unit": label(name)[1]} for name in self.paths},
            "inadmissible": self.inadmissible,
            "notices": self.notices,
            "warnings": self.warnings,
        }
        return jsonable(result)

    def to_xarray(self) -> xr.Dataset:
        """Give every path and the inputs, with the scenario as a coordinate."""
        time, label = self.index.name, self.fit.model.family.label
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
        """Give the percentiles in IAMC layout, with concentration in ppm."""
        if not pd.api.types.is_integer_dtype(self.index):
            raise InputError(
                "the IAMC layout has whole years, and this projection has shorter steps."
            )
        summary, rows = self.summary(interval), []
        model = f"bayes_gcb {__version__} {self.fit.model.card.name}"
        model += "" if self.fit.converged else " (not converged)"
        for name in self.paths:
            bare = name.removeprefix("observed_")
            title, unit = self.fit.model.family.label(bare)
            variable = _IAMC_NAMES.get(bare, title) + ("|Observed" if bare != name else "")
            scale, unit = 1.0, _IAMC_UNITS.get(unit, unit)
            if bare == "concentration" and unit == "GtC":
                scale, unit = 1 / GTC_PER_PPM, "ppm"
            for statistic, level in zip(_STATISTICS, [0.5, *tails(interval)], strict=False):
                percentile = f"{variable}|{100 * level:.1f}th Percentile"
                values = scale * summary[name, statistic]
                rows.append([model, self.scenario, "World", percentile, unit, *values])
        return pd.DataFrame(
            rows, columns=["Model", "Scenario", "Region", "Variable", "Unit", *self.index]
        )

    def to_text(self, format: str = "csv", interval: float = INTERVAL) -> str:
        """Give the summary and the inputs as CSV, or the IAMC layout."""
        if format == "iamc":
            return to_csv(self.to_iamc(interval))
        table = self.summary(interval)
        for name, values in self.inputs.items():
            table["input", name] = values
        if not self.fit.converged:
            table["fit", "note"] = "not converged"
        return to_csv(table)

    def save(self, path: PathLike, format: str | None = None, interval: float = INTERVAL) -> None:
        """Write a summary as ``csv`` or ``iamc``, or every path as ``netcdf`` (.nc's default)."""
        format = format or ("netcdf" if Path(path).suffix.lower() in (".nc", ".nc4") else "csv")
        if format not in FORMATS:
            raise unknown_name("format", format, FORMATS)
        if format == "netcdf":
            with replacing(path) as temporary:
                self.to_xarray().to_netcdf(temporary, engine="h5netcdf")
        else:
            write_text(path, self.to_text(format, interval))


def project(simulation: Simulation, level: str = LEVELS[-1]) -> Projection:
    """Run a simulation's paths, with the sources of uncertainty up to `level`."""
    fit, future = simulation.fit, simulation.future
    shape = (len(simulation.variables), len(future.drivers), simulation.paths)
    values = np.empty(
        shape, np.float64 if np.prod(shape) < _DOUBLE_PRECISION_VALUES else np.float32
    )
    kept = 0
    for _, (paths,) in simulation.batches([level]):
        paths = paths[:, in_range(paths)]
        values[..., kept : kept + paths.shape[1]] = paths.transpose(0, 2, 1)
        kept += paths.shape[1]
    return Projection(
        fit,
        future.name,
        future.drivers.index,
        {name: paths[:, :kept].T for name, paths in zip(simulation.variables, values, strict=True)},
        future.inputs,
        future.notices,
        simulation_warnings(simulation, kept),
        simulation.source,
        simulation.ensemble.inadmissible,
    )


def in_range(paths: Any) -> Any:
    """Mark the paths that stay finite, in an array shaped (variable, path, period)."""
    return (np.abs(paths) < 1e30).all(axis=(0, 2))


def simulation_warnings(simulation: Simulation, kept: int) -> tuple[str, ...]:
    """Repeat the fit's warnings, and count the paths and draws that were lost."""
    if kept < 2:
        raise InputError(
            f"scenario '{simulation.future.name}' drives every path out of the model's range, as "
            "when the atmosphere runs out of CO2."
        )
    messages = list(simulation.fit.warnings)
    if lost := simulation.paths - kept:
        messages.append(
            f"{lost} of {simulation.paths} paths left the model's range, and are left out."
        )
    if share := simulation.ensemble.inadmissible:
        messages.append(
            f"{100 * share:.2g}% of the normal approximation's draws were inadmissible, and were"
            " drawn again."
        )
    return tuple(messages)
