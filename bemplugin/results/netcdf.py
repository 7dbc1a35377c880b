"""Tables as netCDF variables with units, written and read through h5netcdf."""

import re
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from bemplugin.arrays import Array
from bemplugin.results.dimensions import is_text, storable, unit_of

OWN_ROWS = "_rows"
"""After a dimension's name, the attribute that says which of its labels a table has values for."""


def add_variable(
    group: Any, name: str, dims: tuple[str, ...], values: Array | None = None, **options: Any
) -> Any:
    """A name that netCDF would refuse is kept as its `long_name`."""
    safe = re.sub(r"[^A-Za-z0-9_]", "_", name)
    while safe in group:
        safe += "_"
    if values is not None and is_text(values):
        values, options["dtype"] = np.vectorize(storable, [object])(values), h5py.string_dtype()
    variable = group.create_variable(safe, dims, data=values, **options)
    if safe != name:
        variable.attrs["long_name"] = storable(name)
    if unit := unit_of(name):
        variable.attrs["units"] = unit
    return variable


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

    def optional(self, name: str, like: str) -> Any:
        """A variable that earlier releases did not store, or NaN in the shape of another."""
        return self[name] if name in self.variables else np.full(self[like].shape, np.nan)


def read_table(group: Any, points: slice) -> LabelledTable:
    table = LabelledTable({}, {})
    own = {key.removesuffix(OWN_ROWS): group.attrs[key] for key in group.attrs if key.endswith(OWN_ROWS)}
    for name, variable in group.variables.items():
        dims, attributes = variable.dimensions, variable.attrs
        values = variable[points if dims[0] == "point" else ...]
        for dim in own.keys() & dims:
            values = values.take(np.atleast_1d(own[dim]), axis=dims.index(dim))
        if values.dtype == object:
            values = values.astype(str)
        if "words" in attributes:
            words = np.array([*attributes["words"].split(","), ""])
            values = words[np.nan_to_num(values, nan=-1).astype(int)]
        kind = table.variables if "coordinates" in attributes else table.coordinates
        kind[attributes.get("long_name", name)] = Variable(dims, values, attributes.get("units"))
    return table
