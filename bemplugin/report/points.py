"""A study's points in words."""

import math

import numpy as np

from bemplugin.report.formatting import length
from bemplugin.results.dimensions import storable, unit_of, without_unit
from bemplugin.results.netcdf import LabelledTable
from bemplugin.units import SPEED_OF_LIGHT


def _swept_value(name: str, value: float) -> str:
    unit = unit_of(name)
    if unit == "m":
        return f"{name.removesuffix('_m')} = {length(value)}"
    if unit == "rad":
        return f"{name.removesuffix('_rad')} = {math.degrees(value):.4g}°"
    return (
        f"{without_unit(name)} = {value:.4g} {unit}"
        if unit and without_unit(name)
        else f"{name} = {value:.4g}"
    )


def point_label(grid: LabelledTable, swept: list[str], point: int) -> str:
    varying = [name for name in map(storable, swept) if np.ptp(grid[name]) > 0]
    values = [_swept_value(name, grid[name][point]) for name in varying]
    return ", ".join([f"λ = {length(grid['wavelength_m'][point])}", *values])


def wavelength_label(omega: float) -> str:
    return f"λ = {length(2 * math.pi * SPEED_OF_LIGHT / omega)}"


def spectrum_label(grid: LabelledTable) -> str:
    ends = dict.fromkeys([length(grid["wavelength_m"].min()), length(grid["wavelength_m"].max())])
    return f"λ = {' to '.join(ends)}"
