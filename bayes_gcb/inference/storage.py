"""A fit's file: netCDF that holds the card and the data too. Loading one runs no code."""

import contextlib
import dataclasses
import functools
import io
import itertools
import json
import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.files import PathLike
from bayes_gcb.inference.groups import DRAW, with_attributes
from bayes_gcb.modelling.cards import parse_card
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.modelling.sample import Run, Sample
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification
from bayes_gcb.version import __version__

FIT_FORMAT = 2  # a fit of one run is written as format 1, which every release reads
_PACKAGES = ["pymc", "pytensor", "nutpie", "numba", "numpy", "scipy", "arviz-stats"]
_Model = TypeVar("_Model", bound=Specification)
_PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}  # see `groups.compact`
_PACKED_FROM = 200_000  # values
_RUNS = "runs"
_TO_PROJECT = ("observed_data", _RUNS, "end_states", "convergence", "optimum")
_QUOTED_PATHS = (SURFACE_TEMPERATURE, "aerosol_forcing")
_HDF5 = b"\x89HDF\r\n\x1a\n"


@functools.cache
def versions() -> dict[str, str]:
    """Give the versions of the packages that a fit depends on."""
    return {"bayes_gcb": __version__} | {name: metadata.version(name) for name in _PACKAGES}


def build_tree(
    model: Specification, groups: Mapping[str, xr.Dataset], record: Mapping[str, Any]
) -> xr.DataTree:
    """Assemble the groups, with all that is needed to rebuild the model as attributes."""
    has_runs = bool(model.sample.run)
    tree = xr.DataTree.from_dict(
        {**groups, **({_RUNS: _runs_group(model.sample)} if has_runs else {})}
    )
    structured = {
        "settings": record["settings"],
        "warnings": record["warnings"],
        "misfits": record["misfits"],  # warnings that are not about convergence
        "notices": model.sample.notices,
        "sampler_notices": record["notices"],
        "sources": dict(model.sample.sources),
        "constants": dict(model.sample.constants),
        "versions": versions(),
    }
    tree.attrs = {
        "format_version": FIT_FORMAT if has_runs else 1,
        "model": model.card.name,
        "card": model.card.to_toml(),
        "method": record["method"],
        "sampler": record.get("sampler", ""),
        "seed": record["seed"],
        **{name: json.dumps(value) for name, value in structured.items()},
    }
    tree = with_attributes(tree)
    for group in tree.children.values():
        del group.attrs["created_at"]  # one seed gives one file
    return tree


def _runs_group(sample: Sample) -> xr.Dataset:
    """Hold the other runs' tables under their numbers, as their names may be any text."""
    variables, described = {}, []
    for n, (name, run) in enumerate(sample.runs.items()):
        table, time = run.observed.join(run.drivers), f"period_{n}"
        labels = {time: table.index.to_numpy()}
        variables[f"run_{n}"] = xr.DataArray(table.to_numpy(float), labels, (time, f"column_{n}"))
        columns = {"series": list(run.observed), "drivers": list(run.drivers)}
        described.append(
            {"name": name, "continues": run.continues, "fitted": run.fitted, **columns}
        )
    return xr.Dataset(
        variables, attrs={"main_run": sample.run, "other_runs": json.dumps(described)}
    )


def _with_runs(sample: Sample, group: Any) -> Sample:
    runs = {}
    for n, run in enumerate(json.loads(group.attrs["other_runs"])):
        index = group[f"run_{n}"].get_index(f"period_{n}").rename(sample.observed.index.name)
        table = pd.DataFrame(group[f"run_{n}"].values, index, [*run["series"], *run["drivers"]])
        observed, drivers = table[run["series"]], table[run["drivers"]]
        runs[run["name"]] = Run(observed, drivers, run["continues"], run["fitted"])
    return dataclasses.replace(sample, run=str(group.attrs["main_run"]), runs=runs)


def tree_as_bytes(tree: xr.DataTree) -> bytes:
    """Give a fit's file, with checksums on the numbers so that damage is noticed."""
    import h5py

    groups = {node.path: node.to_dataset(inherit=False) for node in tree.subtree}
    # xarray takes 5 ms for each variable, so it writes only the groups' frames and what is odd.
    plain = {name: _plain_variables(group) for name, group in groups.items()}
    frames = {name: group.drop_vars(plain[name]) for name, group in groups.items()}
    encoding = {
        name: {key: _options(x) for key, x in group.data_vars.items() if _is_numbers(x)}
        for name, group in frames.items()
    }
    memory = io.BytesIO()
    xr.DataTree.from_dict(frames).to_netcdf(memory, engine="h5netcdf", encoding=encoding)
    with h5py.File(memory, "r+") as file:
        for name, variables in plain.items():
            for key, array in variables.items():
                _append(file[name], key, array)
    return memory.getvalue()


def _is_numbers(array: Any) -> bool:
    return bool(array.dtype.kind == "f" and array.ndim and array.size)


def _options(array: Any) -> dict[str, Any]:
    """Say how numbers are stored, in words that both h5py and xarray take."""
    return {"fletcher32": True, **(_PACKED if array.size >= _PACKED_FROM else {})}


def _plain_variables(group: xr.Dataset) -> dict[Any, Any]:
    """Give a group's last variables, as far as they are numbers on its own labelled dimensions."""

    def is_plain(name: Any) -> bool:
        array = group.variables[name]
        is_named = isinstance(name, str) and "/" not in name and not array.attrs
        return is_named and _is_numbers(array) and set(array.dims) <= set(group.indexes)

    names = list(itertools.takewhile(is_plain, reversed(list(group.data_vars))))
    return {name: group.variables[name] for name in reversed(names)}


def _append(group: Any, name: str, array: Any) -> None:
    """Add a netCDF variable to a group that has its dimensions."""
    # A chunk has all the draws of a few periods, which are alike and so compress best.
    shape = array.shape
    chunks = (*shape[:2], *(min(n, 16) for n in shape[2:3]), *(1 for _ in shape[3:]))
    stored = group.create_dataset(name, data=array.values, chunks=chunks, **_options(array))
    for axis, dimension in zip(stored.dims, array.dims, strict=True):
        axis.attach_scale(group[dimension])


def read_tree(path: PathLike, kind: type[_Model], whole: bool = True) -> tuple[_Model, xr.DataTree]:
    """Read a fit's file, `whole` or as far as a projection needs it, and rebuild its model."""
    try:
        with open(path, "rb") as file:
            signature = file.read(len(_HDF5))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {str(error.strerror).lower()}.") from None
    if signature != _HDF5:
        raise InputError(
            f"{path}: this is not a saved fit. Make one with 'bayes-gcb fit MODEL --out FILE'."
        )
    if not whole:
        with contextlib.suppress(Exception):  # reading it whole says what is wrong
            return _read_to_project(path, kind)
    later = ""
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            later = _later_version(tree)
            _check_header(tree)
            tree.load()
        return _complete(_model_of(tree, kind), tree), tree
    except Exception as error:  # HDF5, xarray and JSON each have their own
        cause = f"the fit is damaged or cut short ({error!r:.150})."
        cause = str(error) if isinstance(error, InputError) else cause
        if later:
            cause = (
                f"it is from bayes_gcb {later}, which is newer than this {__version__}; upgrade."
            )
        raise InputError(f"{path}: {cause}") from None


def _read_to_project(path: PathLike, kind: type[_Model]) -> tuple[_Model, xr.DataTree]:
    """Read few groups, and those with many variables directly: xarray takes 5 ms for each."""
    import h5py

    with h5py.File(path) as file:
        groups = {
            name: xr.load_dataset(path, engine="h5netcdf", group=name)
            for name in _TO_PROJECT
            if name in file
        }
        time = str(groups["observed_data"][OBSERVATIONS].dims[0])
        drivers = {name: (time, x[()]) for name, x in file["constant_data"].items() if name != time}
        tree = xr.DataTree.from_dict(groups | {"constant_data": xr.Dataset(drivers)})
        for name, value in file.attrs.items():
            text = value.decode() if isinstance(value, bytes) else value
            tree.attrs[name] = "" if isinstance(text, h5py.Empty) else np.asarray(text).item()
        _check_header(tree)
        model = _model_of(tree, kind)
        if "posterior" in file:
            paths = [
                *_QUOTED_PATHS,
                *(name for name, _ in model.family.outlook.states_ahead.values()),
            ]
            tree["posterior"] = xr.Dataset(
                {
                    name: ((*DRAW, time) if name in paths else DRAW, array[()])
                    for name, array in file["posterior"].items()
                    if name in (*paths, *model.parameters, *model.derived)
                }
            )
            diverging = file["sample_stats/diverging"][()].astype(bool)
            tree["sample_stats"] = xr.Dataset({"diverging": (DRAW, diverging)})
    return _complete(model, tree), tree


def _later_version(tree: xr.DataTree) -> str:
    """Give the version that saved a fit, if that is later than ours."""
    theirs = str(json.loads(tree.attrs.get("versions", "{}")).get("bayes_gcb", "0"))
    ours, later = ([int(n) for n in re.findall(r"\d+", text)[:3]] for text in (__version__, theirs))
    return theirs if later > ours else ""


def _check_header(tree: xr.DataTree) -> None:
    if "format_version" not in tree.attrs:
        raise InputError("this netCDF file is not a fit saved by bayes_gcb.")
    if (version := int(tree.attrs["format_version"])) > FIT_FORMAT:
        raise InputError(
            f"the fit has format {version}, from a newer bayes_gcb than {__version__}, which reads "
            f"formats up to {FIT_FORMAT}; upgrade."
        )
    if tree.nbytes > limits.FIT_BYTES:
        raise InputError(f"the fit holds more than the limit of {limits.FIT_BYTES / 1e9:g} GB.")


def _model_of(tree: xr.DataTree, kind: type[_Model]) -> _Model:
    stored = {name: json.loads(tree.attrs[name]) for name in ("sources", "notices", "constants")}
    observed = tree["observed_data"][OBSERVATIONS].to_pandas().rename_axis(columns=None)
    columns = {name: array.values for name, array in tree["constant_data"].data_vars.items()}
    drivers = pd.DataFrame(columns, observed.index)
    sample = Sample(
        observed, drivers, stored["sources"], tuple(stored["notices"]), stored["constants"]
    )
    if int(tree.attrs["format_version"]) > 1:
        sample = _with_runs(sample, tree[_RUNS])
    return kind(parse_card(tree.attrs["card"], str(tree.attrs["model"]), typed=False), sample)


def _complete(model: _Model, tree: xr.DataTree) -> _Model:
    """Give the model back, if the tree has all that it needs."""
    json.loads(tree.attrs["settings"]), json.loads(tree.attrs["warnings"]), int(tree.attrs["seed"])
    needed = {
        "optimum": ["estimate", "covariance", "status", "log_likelihood", "maximum_converged"]
    }
    if tree.attrs["method"] == "nuts":
        needed = {
            "posterior": [*model.densities, *model.derived],
            "end_states": ["first", "last", "last_mean"],
            "convergence": ["r_hat", "ess_bulk", "ess_tail"],
            "sample_stats": ["diverging"],
        }
    for group, names in needed.items():
        if missing := [name for name in names if group not in tree or name not in tree[group]]:
            raise InputError(f"the fit is damaged: {group} lacks {', '.join(missing)}.")
    return model
