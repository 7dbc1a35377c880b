"""Stored tables as xarray objects on which `sel(method="lorentz")` means what it says.

xarray keeps the keyword `method` for inexact look-ups. It would raise an error, or silently keep both routes.
"""

from typing import Any

import xarray

from bemplugin.results.netcdf import LabelledTable, Variable

_INEXACT = (None, "nearest", "pad", "ffill", "backfill", "bfill")


def _select(sel: Any, indexers: Any, method: Any, *arguments: Any, **keywords: Any) -> Any:
    if isinstance(method, str | None) and method in _INEXACT:
        return sel(indexers, method, *arguments, **keywords)
    return sel(indexers, None, *arguments, **keywords).sel(
        {"method": method}, drop=keywords.get("drop", False)
    )


class DataArray(xarray.DataArray):
    __slots__ = ()

    def sel(self, indexers: Any = None, method: Any = None, *arguments: Any, **keywords: Any) -> Any:
        return _select(super().sel, indexers, method, *arguments, **keywords)


class Dataset(xarray.Dataset):
    __slots__ = ()

    def sel(self, indexers: Any = None, method: Any = None, *arguments: Any, **keywords: Any) -> Any:
        return _select(super().sel, indexers, method, *arguments, **keywords)

    def __getitem__(self, key: Any) -> Any:
        item = super().__getitem__(key)
        return DataArray(item) if isinstance(item, xarray.DataArray) else item


def _described(variables: dict[str, Variable]) -> dict[str, Any]:
    return {name: (v.dims, v.values, {"units": v.unit} if v.unit else {}) for name, v in variables.items()}


def dataset_of(grid: LabelledTable) -> xarray.Dataset:
    kind = Dataset if "method" in grid.coordinates else xarray.Dataset
    return kind(_described(grid.variables), _described(grid.coordinates))
