"""A fit's file: netCDF that holds the card and the data too. Loading one runs no code."""

import contextlib
import dataclasses
import functools
import json
import os
import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from bayes_gcb import limits
from bayes_gcb.errors import InputError
from bayes_gcb.files import PathLike
from bayes_gcb.inference.groups import add_attributes
from bayes_gcb.inference.netcdf_groups import attributes_of, open_tree
from bayes_gcb.modelling.cards import parse_card
from bayes_gcb.modelling.sample import Run, Sample
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification
from bayes_gcb.version import __version__

FIT_FORMAT = 2  # a fit of one run is written as format 1, which every release reads
_PACKAGES = ["pymc", "pytensor", "nutpie", "numba", "numpy", "scipy", "arviz-stats"]
_Model = TypeVar("_Model", bound=Specification)
_RUNS = "runs"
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
    for group in add_attributes(tree).children.values():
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


def read_tree(path: PathLike, kind: type[_Model], lazy: bool = False) -> tuple[_Model, xr.DataTree]:
    """Read a fit's file, and rebuild its model.

    If `lazy`, the file stays open, and each path's draws are read when they are first used.
    """
    import h5py

    try:
        with open(path, "rb") as start:
            signature = start.read(len(_HDF5))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {str(error.strerror).lower()}.") from None
    if signature != _HDF5:
        raise InputError(
            f"{path}: this is not a saved fit. Make one with 'bayes-gcb fit MODEL --out FILE'."
        )
    later = ""

    def explain(error: Exception) -> InputError:
        cause = f"the fit is damaged or cut short ({error!r:.150})."
        cause = str(error).removeprefix(f"{path}: ") if isinstance(error, InputError) else cause
        if later:
            cause = (
                f"it is from bayes_gcb {later}, which is newer than this {__version__}; upgrade."
            )
        return InputError(f"{path}: {cause}")

    try:
        with contextlib.ExitStack() as opened:
            file = opened.enter_context(h5py.File(path))
            header = attributes_of(file)
            later = _later_version(header)
            _check_format(header)
            if (tree := open_tree(file, limits.FIT_BYTES, explain)) is None:
                most = f"{limits.FIT_BYTES / 1e9:g} GB"
                raise InputError(f"the fit holds more than the limit of {most}.")
            tree.encoding["source"] = os.path.abspath(path)
            model = _complete(_model_of(tree, kind), tree)
            if lazy:
                opened.pop_all()  # h5py closes the file once no variable refers to it
            return model, tree if lazy else tree.load()
    except Exception as error:  # HDF5, xarray and JSON each have their own
        raise explain(error) from None


def _later_version(header: Mapping[str, Any]) -> str:
    """Give the version that saved a fit, if that is later than ours."""
    theirs = str(json.loads(header.get("versions", "{}")).get("bayes_gcb", "0"))
    ours, later = ([int(n) for n in re.findall(r"\d+", text)[:3]] for text in (__version__, theirs))
    return theirs if later > ours else ""


def _check_format(header: Mapping[str, Any]) -> None:
    if "format_version" not in header:
        raise InputError("this netCDF file is not a fit saved by bayes_gcb.")
    if (version := int(header["format_version"])) > FIT_FORMAT:
        raise InputError(
            f"the fit has format {version}, from a newer bayes_gcb than {__version__}, which reads "
            f"formats up to {FIT_FORMAT}; upgrade."
        )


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
