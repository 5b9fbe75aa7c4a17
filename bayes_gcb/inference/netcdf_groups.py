"""A tree of netCDF groups, written and read through h5py.

xarray's own engine takes 5 ms for each variable, and a fit has hundreds. Tests hold both
directions to what that engine gives.
"""

import io
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

_PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}  # see `groups.compact`
_PACKED_FROM = 200_000  # values
_BOOKKEEPING = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4", "_NCProperties")
_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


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


class _Unread(BackendArray):
    """A variable that stays in its open file until its values are asked for."""

    def __init__(self, stored: Any, explain: Callable[[Exception], Exception]) -> None:
        self.stored, self.explain = stored, explain
        self.shape, self.dtype = stored.shape, stored.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        try:
            return self.stored[key]
        except OSError as error:  # a checksum failed
            raise self.explain(error) from None


def attributes_of(item: Any) -> dict[str, Any]:
    """Give the netCDF attributes of an h5py group or dataset."""
    import h5py

    def plain(value: Any) -> Any:
        if isinstance(value, h5py.Empty):
            return ""
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.flat[0]
        elif isinstance(value, np.ndarray) and value.dtype == object:
            return [plain(element) for element in value]
        return value.decode() if isinstance(value, bytes) else value

    return {key: plain(item.attrs[key]) for key in item.attrs if not key.startswith(_BOOKKEEPING)}


def _groups(group: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield a group with its datasets by name, and then the groups within it."""
    import h5py

    members = dict(group.items())
    yield group, {name: x for name, x in members.items() if isinstance(x, h5py.Dataset)}
    for member in members.values():
        if isinstance(member, h5py.Group):
            yield from _groups(member)


def open_tree(file: Any, most_bytes: float, explain: Callable[[Exception], Exception]) -> Any:
    """Give the whole tree of an open h5py file, or None if it holds more than `most_bytes`.

    Variables of three or more dimensions are read when they are first used, and `explain` then
    turns a fault of the file into the error to raise.
    """
    import h5py

    groups = list(_groups(file))
    if sum(x.nbytes for _, datasets in groups for x in datasets.values()) > most_bytes:
        return None
    scales = [(name, x) for _, datasets in groups for name, x in datasets.items() if x.is_scale]
    by_number = {int(x.attrs["_Netcdf4Dimid"]): name for name, x in scales}
    by_object = {x.id: name for name, x in scales}

    def variable(name: str, stored: Any) -> xr.Variable:
        if stored.is_scale and stored.ndim == 1:
            dims = [name]
        elif "_Netcdf4Coordinates" in stored.attrs:
            dims = [by_number[n] for n in stored.attrs["_Netcdf4Coordinates"]]
        else:
            labels = stored.attrs.get("DIMENSION_LIST", ())
            dims = [by_object[h5py.h5r.dereference(x[0], file.id)] for x in labels]
        if stored.dtype == object:
            values: Any = np.array(stored.asstr()[()], dtype=str)
        elif stored.ndim < 3:
            values = stored[()]
        else:
            unread = indexing.LazilyIndexedArray(_Unread(stored, explain))
            values = indexing.MemoryCachedArray(unread)
        attributes = attributes_of(stored)
        if stored.dtype.kind == "f" and np.isnan(attributes.get("_FillValue", 0)):
            del attributes["_FillValue"]  # so nothing is to be masked
        return xr.Variable(dims, values, attributes)

    def decoded(group: Any, datasets: dict[str, Any]) -> xr.Dataset:
        variables = {
            name.removeprefix("_nc4_non_coord_"): variable(name, x)
            for name, x in datasets.items()
            if not (x.is_scale and x.attrs.get("NAME", b"").startswith(_BARE_DIMENSION))
        }
        dataset = xr.Dataset(variables, attrs=attributes_of(group))
        is_encoded = "coordinates" in dataset.attrs or any(x.attrs for x in variables.values())
        return xr.decode_cf(dataset) if is_encoded else dataset

    return xr.DataTree.from_dict({group.name: decoded(group, x) for group, x in groups})
