"""Global means in netCDF, on any calendar of the CF conventions."""

import contextlib
import os
import re
import warnings
from typing import Any

import numpy as np

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.files import PathLike, note_input
from bayes_gcb.inputs.model_output.annual import Annual, annual_means
from bayes_gcb.inputs.model_output.names import NET_FLUX, labels_of_attributes, variable_of
from bayes_gcb.inputs.series import SERIES
from bayes_gcb.inputs.units import states_period

_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"CDF\x05": "scipy"}
_SINCE = re.compile(r"\s*(month|year|common_year)s?\s+since\s+(\d+)(?:-(\d+))?(?:-(\d+))?", re.I)
_TO_AVERAGE = (
    "Only global means are read. Average it by area first, with 'cdo fldmean IN.nc OUT.nc', or in"
    " xarray with ds.weighted(np.cos(np.deg2rad(ds.lat))).mean(['lat', 'lon'], keep_attrs=True)"
)


def engine_of(source: Any) -> str | None:
    """Name xarray's engine for a file, if its first bytes are netCDF's."""
    with contextlib.suppress(OSError, TypeError, ValueError):
        if os.path.isfile(source):  # reading from a pipe would empty it
            with open(source, "rb") as file:
                return _ENGINES.get(file.read(4))
    return None


def read_netcdf(path: PathLike, notices: list[str]) -> list[Annual]:
    """Give each variable that runs along time, under its own name."""
    import xarray as xr

    note_input(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of several fill values, which CMIP's files have
            options = {"decode_times": False, "decode_timedelta": False}
            with xr.open_dataset(path, engine=engine_of(path), **options) as dataset:
                return _variables(str(path), dataset, notices)
    except InputError:
        raise
    except Exception as error:  # HDF5, SciPy and xarray each have their own
        raise InputError(
            f"{path}: the netCDF file is damaged or cut short ({error!s:.150})."
        ) from None


def _variables(source: str, dataset: Any, notices: list[str]) -> list[Annual]:
    if "card" in dataset.attrs or "path" in dataset.dims:
        raise InputError(f"{source}: this is a saved fit or projection, and not a table of data.")
    time = next((x for x in dataset.dims if _is_time(dataset, x)), None)
    if time is None:
        raise InputError(f"{source}: no dimension is time or year; it has {list(dataset.dims)}.")
    limits.check_count(f"{source}: the number of times", dataset.sizes[time], 1, limits.CELLS)
    bounds = dataset[time].attrs.get("bounds")
    years, months = _dates(source, dataset[time], dataset.get(bounds) if bounds else None)
    even = dataset[time].attrs.get("calendar") == "360_day"
    labels, found = labels_of_attributes(dataset.attrs), []
    for name, array in dataset.data_vars.items():
        is_auxiliary = name == bounds or re.search(r"b(ou)?nds$|^time_", str(name))
        if time not in array.dims or is_auxiliary or array.dtype.kind not in "fiu":
            continue
        others = {dim: size for dim, size in array.sizes.items() if dim != time and size > 1}
        members = [dim for dim in others if re.match("member|realization|ens", str(dim))]
        if others.keys() - members[:1]:
            sizes = " by ".join(f"{size} {dim}" for dim, size in others.items())
            raise InputError(f"{source}: {name} is on a grid of {sizes}. {_TO_AVERAGE}.")
        columns = array.transpose(time, ...).values.reshape(len(years), -1).astype(float)
        columns[np.abs(columns) > 1e19] = np.nan  # CMIP's mark of a missing value
        unit = str(array.attrs.get("units", ""))
        if variable_of(name) == NET_FLUX and array.attrs.get("positive") == "up":
            columns = -columns
            notices.append(f"{source}: {name} is positive upward, so its sign is changed.")
        is_flow = name in SERIES and SERIES[name].unit.endswith("/yr")
        if is_flow and len(set(years)) < len(years) and not states_period(unit):
            raise InputError(
                f"{source}: {name} is monthly, and its unit '{unit}' does not say whether that is a"
                " month's total or a yearly rate. Add '/month' or '/yr' to it."
            )
        for n, column in enumerate(columns.T):
            values = annual_means(source, years, months, column, notices, even)
            own = labels._replace(variable=str(name), member=f"{n}" if members else labels.member)
            found.append(Annual(source, own, values, unit))
    if not found:
        raise InputError(f"{source}: no variable runs along {time}.")
    return found


def _is_time(dataset: Any, dimension: str) -> bool:
    is_named = dimension.lower() in ("time", "year", "years", "t", "time_counter")
    return dimension in dataset.coords and (is_named or dataset[dimension].attrs.get("axis") == "T")


def _dates(source: str, time: Any, bounds: Any) -> tuple[Any, Any]:
    """Give each time's year and month. Some models stamp a mean at its end, so use its bounds."""
    import cftime

    unit, counts = str(time.attrs.get("units", "")), time.values.astype(float)
    if bounds is not None and bounds.shape == (len(counts), 2):
        counts = bounds.values.astype(float).mean(axis=1)
    if not np.isfinite(counts).all():
        raise InputError(f"{source}: {time.name} has missing values.")
    if match := _SINCE.match(unit):  # cftime takes these in one calendar only
        start = 12 * int(match[2]) + int(match[3] or 1) - 1 + (int(match[4] or 1) - 1) / 31
        total = np.floor(start + counts * (1 if match[1].lower() == "month" else 12) + 1e-3)
        return total // 12, total % 12 + 1
    if unit.startswith("day as %Y%m%d"):
        return time.values // 10_000, time.values // 100 % 100
    if " since " not in unit and (
        str(time.name).lower().startswith("year") or "year" in unit.lower()
    ):
        return np.floor(counts), np.floor(counts % 1 * 12 + 1e-3) + 1
    try:
        dates = cftime.num2date(counts, unit, str(time.attrs.get("calendar", "standard")))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source}: the times, in '{unit}', cannot be read: {error}.") from None
    total = np.array([12 * x.year + x.month - 1 for x in dates])
    # Without bounds, whole years of stamps from 1 February to 1 January are the months' ends.
    if bounds is None and {x.day for x in dates} == {1} and (total[[0, -1]] % 12 == [1, 0]).all():
        total -= 1
    return total // 12, total % 12 + 1
