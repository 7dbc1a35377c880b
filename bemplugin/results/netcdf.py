"""netCDF-4's named dimensions in an HDF5 file. Going through h5netcdf would add a tenth to a small run."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from bemplugin.arrays import Array
from bemplugin.results.dimensions import is_text, storable, unit_of

_UNLABELLED = "This is a netCDF dimension but not a netCDF variable."


class GroupWriter:
    def __init__(self, group: Any, numbers: Iterator[int] | None = None) -> None:
        self._group = group
        self._numbers = numbers or itertools.count()  # of dimensions, throughout the file
        self._dimensions: dict[str, tuple[int, Any]] = {}

    @property
    def attributes(self) -> Any:
        return self._group.attrs

    def subgroup(self, name: str) -> "GroupWriter":
        return GroupWriter(self._group.create_group(name, track_order=True), self._numbers)

    def _register(self, name: str, scale: Any, title: str) -> Any:
        number = next(self._numbers)
        scale.make_scale(title)
        scale.attrs["_Netcdf4Dimid"] = np.int32(number)
        scale.attrs["_Netcdf4Coordinates"] = np.array([number], np.int32)
        self._dimensions[name] = number, scale
        return scale

    def labelled_dimension(self, name: str, labels: Array) -> None:
        self._register(name, self._group.create_dataset(name, data=_data(labels)), name)

    def dimension(self, name: str, size: int | None) -> Any:
        """Without a size it starts empty, and grows with `resize`."""
        scale = self._group.create_dataset(name, (size or 0,), ">f4", maxshape=None if size else (None,))
        return self._register(name, scale, f"{_UNLABELLED}{size or 0:10}")

    def variable(self, name: str, dims: tuple[str, ...], values: Array | None = None, **options: Any) -> Any:
        """A name that netCDF would refuse is kept as its `long_name`."""
        safe = re.sub(r"[^A-Za-z0-9_]", "_", name)
        while safe in self._group:
            safe += "_"
        numbers, scales = zip(*(self._dimensions[dim] for dim in dims), strict=True)
        data = None if values is None else _data(values)
        variable = self._group.create_dataset(safe, tuple(map(len, scales)), data=data, **options)
        for axis, scale in enumerate(scales):
            h5py.h5ds.attach_scale(variable.id, scale.id, axis)
        variable.attrs["_Netcdf4Coordinates"] = np.array(numbers, np.int32)
        if "fillvalue" in options:
            variable.attrs["_FillValue"] = [options["fillvalue"]]
        if safe != name:
            variable.attrs["long_name"] = storable(name)
        if unit := unit_of(name):
            variable.attrs["units"] = unit
        return variable


def _data(values: Array) -> Array:
    return np.vectorize(storable, [object])(values).astype(h5py.string_dtype()) if is_text(values) else values


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    values: Array
    unit: str | None


@dataclass(frozen=True)
class LabelledTable:
    """One table on labelled dimensions, of which `point` is the first."""

    coordinates: dict[str, Variable]
    variables: dict[str, Variable]

    def __getitem__(self, name: str) -> Any:
        """The values of a variable or a coordinate."""
        return (self.variables.get(name) or self.coordinates[name]).values


def _variable(dataset: Any, dimension_names: dict[int, str], points: slice) -> Variable:
    dims = tuple(dimension_names[number] for number in dataset.attrs["_Netcdf4Coordinates"])
    part = points if dims[0] == "point" else ...
    values = dataset.asstr()[part].astype(str) if h5py.check_string_dtype(dataset.dtype) else dataset[part]
    return Variable(dims, values, dataset.attrs.get("units"))


def read_grid(group: Any, points: slice) -> LabelledTable:
    datasets = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
    dimension_names = {item.attrs["_Netcdf4Dimid"]: name for name, item in datasets.items() if item.is_scale}
    grid = LabelledTable({}, {})
    for name, dataset in datasets.items():
        if not dataset.attrs.get("NAME", b"").startswith(_UNLABELLED.encode()):
            kind = grid.variables if "coordinates" in dataset.attrs else grid.coordinates
            kind[dataset.attrs.get("long_name", name)] = _variable(dataset, dimension_names, points)
    return grid
