"""Reading any program's tmat.h5 file."""

import math
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers import read_mesh
from bemplugin.limits import MAX_GEOMETRY_BYTES, MAX_STORED_DEGREE
from bemplugin.physics.materials.material import wavelength_text
from bemplugin.physics.medium import Medium
from bemplugin.text import shown
from bemplugin.units import SPEED_OF_LIGHT

_SAME_FREQUENCY = 1e-5  # as of a wavelength that was typed with six digits
_SAME_HOST = 2e-4  # as of an index that was typed with four
_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "d": -1}
_PREFIXES |= {"": 0, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18}
_TO_OMEGA: dict[str, tuple[str, Callable[[Reals], Reals]]] = {
    "frequency": ("Hz", lambda x: 2 * np.pi * x),
    "angular_frequency": ("Hz", lambda x: x),
    "vacuum_wavelength": ("m", lambda x: 2 * np.pi * SPEED_OF_LIGHT / x),
    "vacuum_wavenumber": ("1/m", lambda x: 2 * np.pi * SPEED_OF_LIGHT * x),
    "angular_vacuum_wavenumber": ("1/m", lambda x: SPEED_OF_LIGHT * x),
}
_HALF = math.sqrt(0.5)
_POLARIZATIONS = (  # each as its electric and magnetic part
    dict.fromkeys(("electric", "tm", "n"), (1.0, 0.0))
    | dict.fromkeys(("magnetic", "te", "m"), (0.0, 1.0))
    | dict.fromkeys(("positive", "plus"), (_HALF, _HALF))
    | dict.fromkeys(("negative", "minus"), (_HALF, -_HALF))
)
_REACHES: dict[str, tuple[tuple[str, ...], Callable[..., float]]] = {
    "sphere": (("radius",), max),
    "spheroid": (("radiusxy", "radiusz"), max),
    "ellipsoid": (("radiusx", "radiusy", "radiusz"), max),
    "cylinder": (("radius", "height"), lambda x: math.hypot(x[0], x[1] / 2)),
    "cube": (("length",), lambda x: math.sqrt(3) * x[0] / 2),
    "rectangular_cuboid": (("lengthx", "lengthy", "lengthz"), lambda x: math.hypot(*x) / 2),
    "torus": (("radius_major", "radius_minor"), sum),
}


class StoredTMatrices(NamedTuple):
    """Lengths are in metres."""

    matrices: dict[
        tuple[float, complex, complex], Complexes
    ]  # by ω and the host's ε and μ, as `modes` has them
    centre: Reals  # of the expansion
    radius: float | None  # of the sphere about it that holds the file's geometry, if it has one

    def at(self, host: Medium) -> Complexes:
        """For one of the frequencies that were read."""
        known = [key for key in self.matrices if key[0] == host.omega]
        for key in known:
            if np.allclose(key[1:], (host.epsilon, host.mu), rtol=_SAME_HOST, atol=0):
                return self.matrices[key]
        raise InputError(
            f"the T-matrix is for a host with {_constants(*known[0][1:])}, but at "
            f"{wavelength_text(host.omega)} "
            f"the medium round the body has {_constants(host.epsilon, host.mu)}; give the scenario the "
            "file's host"
        )


def _constants(epsilon: complex, mu: complex) -> str:
    return f"ε = {np.real_if_close(epsilon):.6g}" + (
        f" and μ = {np.real_if_close(mu):.6g}" if mu != 1 else ""
    )


def _text(value: Any) -> str:
    value = np.ravel(value)[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


def _entry(group: Any, path: str) -> Any:
    """None if it is missing. Nothing is read from outside the file."""
    for name in path.split("/"):
        link = group.get(name, getlink=True) if isinstance(group, h5py.Group) else None
        group = None if link is None or isinstance(link, h5py.ExternalLink) else group.get(name)
    if isinstance(group, h5py.Dataset) and (group.external or group.is_virtual):
        raise InputError(f"{path} is stored in another file")
    return group


def _values(group: Any, path: str, default: Any = None) -> Array:
    if not isinstance(entry := _entry(group, path), h5py.Dataset):
        if default is None:
            raise InputError(f"it has no {path}")
        return np.asarray(default)
    if entry.size * entry.dtype.itemsize > MAX_GEOMETRY_BYTES:
        raise InputError(f"{path} is too large to read")
    return _plain(np.asarray(entry[()]))


def _plain(values: Array) -> Array:
    """Some writers give a complex number's parts other names than h5py's."""
    names = values.dtype.names
    return values[names[0]] + 1j * values[names[1]] if names and len(names) == 2 else values


def _in_si(entry: Any, base: str, *holders: Any) -> float:
    """The size of an entry's unit, which is a multiple of `base`."""
    units = [each.attrs["unit"] for each in (entry, *holders) if "unit" in each.attrs]
    if not units:
        raise InputError(f"{entry.name} has no unit")
    unit = _text(units[0])
    found = re.fullmatch(r"(1/|rad/)?(.??)(m|s|Hz)(\^\{?-1\}?)?", unit)
    if found and found[2] in _PREFIXES:
        inverse = bool(found[1] or found[4])
        if {(True, "m"): "1/m", (True, "s"): "Hz", (False, "m"): "m", (False, "Hz"): "Hz"}.get(
            (inverse, found[3])
        ) == base:
            return 10.0 ** (_PREFIXES[found[2]] * (-1 if inverse else 1))
    raise InputError(f"{entry.name} has the unit {shown(unit)}, which is no multiple of {base}")


def _omegas(file: Any) -> Reals:
    for key, (base, to_omega) in _TO_OMEGA.items():
        if (entry := _entry(file, key)) is not None:
            values = _values(file, key).real.astype(float)
            if not (values > 0).all():
                raise InputError(f"its {key} must be positive")
            return to_omega(values * _in_si(entry, base))
    raise InputError(f"it has no frequency: none of {', '.join(_TO_OMEGA)}")


def _host(file: Any) -> tuple[Array, Array]:
    if any(_values(file, f"embedding/{key}", 0).any() for key in ("chirality", "chirality_parameter")):
        raise InputError("its host is chiral")
    if (
        _entry(file, "embedding/refractive_index") is not None
        and _entry(file, "embedding/relative_permittivity") is None
    ):
        index = _values(file, "embedding/refractive_index")
        impedance = _values(file, "embedding/relative_impedance", 1 / index)
        return index / impedance, index * impedance
    return _values(file, "embedding/relative_permittivity"), _values(
        file, "embedding/relative_permeability", 1
    )


def _modes(file: Any, side: str, count: int) -> tuple[Array, Reals]:
    """Each of the file's modes' place among the pairs of l and m, and its two parts."""
    degrees, orders, kinds = (
        _values(
            file, f"modes/{key}_{side}" if _entry(file, f"modes/{key}_{side}") else f"modes/{key}"
        ).ravel()
        for key in ("l", "m", "polarization")
    )
    if not len(degrees) == len(orders) == len(kinds) == count:
        raise InputError(
            f"its matrix has {count} {side} modes, but its lists of l, m and polarization do not"
        )
    if (degrees % 1).any() or (orders % 1).any() or degrees.min() < 1 or (abs(orders) > degrees).any():
        raise InputError("its modes must have whole l from 1, and m from -l to l")
    if degrees.max() > MAX_STORED_DEGREE:
        raise InputError(f"its degree {degrees.max()} is past the limit of {MAX_STORED_DEGREE}")
    names = [_text(kind).lower() for kind in kinds]
    for name in set(names).difference(_POLARIZATIONS):
        raise InputError(
            f"its polarization {shown(name)} is none of electric, magnetic, positive and negative"
        )
    places = degrees.astype(int) * (degrees.astype(int) + 1) + orders.astype(int) - 1
    shares = np.array([_POLARIZATIONS[name] for name in names])
    if len(np.unique(np.column_stack([places, shares]), axis=0)) < count or np.ptp(shares.all(axis=1) * 1):
        raise InputError(
            "it lists a mode twice, as a T-matrix about several centres does; expand it about one centre"
        )
    return places, shares


def _centre(file: Any) -> Reals:
    positions = _values(file, "modes/positions", np.zeros(3)).reshape(-1, 3)
    if len(positions) > 1:
        raise InputError("it is expanded about several centres; expand it about one")
    return positions[0] * _in_si(_entry(file, "modes/positions"), "m") if positions.any() else np.zeros(3)


def _reach(geometry: Any, centre: Reals) -> float | None:
    """From the centre to the farthest point of one scatterer, if its description tells."""

    def lengths(key: str) -> Reals:
        return _values(geometry, key) * _in_si(_entry(geometry, key), "m", geometry)

    with suppress(InputError):
        shape = _text(geometry.attrs.get("shape", "")).lower()
        if shape in _REACHES:
            keys, reach = _REACHES[shape]
            position = lengths("position").reshape(3) if _entry(geometry, "position") else np.zeros(3)
            return reach([float(lengths(key).max()) for key in keys]) + float(
                np.linalg.norm(position - centre)
            )
        for name in ("mesh.msh", "mesh.stl", "mesh.STL"):
            if entry := _entry(geometry, name):
                content = _values(geometry, name).ravel()[0]
                with tempfile.TemporaryDirectory() as folder:
                    (path := Path(folder) / name).write_bytes(bytes(content))
                    shells, metres = read_mesh(path).shells, _in_si(entry, "m", geometry)
                return max(
                    np.linalg.norm(each.quadratic.nodes * metres - centre, axis=-1).max() for each in shells
                )
    return None


def _radius(file: Any, centre: Reals) -> float | None:
    geometries = [_entry(file, f"{name}/geometry") for name in file if name.startswith("scatterer")]
    reaches = [_reach(each, centre) if isinstance(each, h5py.Group) else None for each in geometries]
    known = [float(reach) for reach in reaches if reach and 0 < reach < math.inf]
    return max(known) if known and len(known) == len(reaches) else None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        if not h5py.is_hdf5(path):
            raise InputError("it is not an HDF5 file")
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, ValueError, TypeError, KeyError, IndexError, RuntimeError) as error:
        cause = (
            error if isinstance(error, InputError) else f"it is damaged or not laid out as tmat.h5 ({error})"
        )
        raise InputError(f"cannot use the T-matrix in {path.name}: {cause}") from None


def _in_our_order(matrix: Complexes, rows: tuple[Array, Reals], columns: tuple[Array, Reals]) -> Complexes:
    """Modes that the file leaves out do not scatter."""
    degree = math.isqrt(max(rows[0].max(), columns[0].max()) + 1)
    for places, shares in (rows, columns):
        spread = np.zeros((degree * (degree + 2), 2, matrix.shape[1]), complex)
        np.add.at(spread, places, shares[:, :, None] * matrix[:, None])
        matrix = spread.reshape(-1, matrix.shape[1]).T
    return matrix


def read_tmatrices(path: Path, omegas: Reals) -> StoredTMatrices:
    """At these frequencies, each of which the file must have."""
    with _opened(path) as file:
        stored = _entry(file, "tmatrix")
        if not isinstance(stored, h5py.Dataset) or stored.ndim < 2 or not stored.size:
            raise InputError("it has no matrix named tmatrix")
        rows, columns = (
            _modes(file, "scattered", stored.shape[-2]),
            _modes(file, "incident", stored.shape[-1]),
        )
        shape = stored.shape[:-2]
        theirs, epsilon, mu = (
            each.reshape(shape) if each.size == math.prod(shape) else np.broadcast_to(each.squeeze(), shape)
            for each in map(np.asarray, (_omegas(file), *_host(file)))
        )
        matrices: dict[tuple[float, complex, complex], Complexes] = {}
        for omega in np.unique(omegas).tolist():
            apart = abs(theirs / omega - 1)
            if apart.min() > _SAME_FREQUENCY:
                nearest = 2e9 * np.pi * SPEED_OF_LIGHT / theirs.flat[apart.argmin()]
                raise InputError(
                    f"it has none at {wavelength_text(omega)}; its nearest vacuum wavelength is "
                    f"{nearest:.7g} nm"
                )
            for index in map(tuple, np.argwhere(apart == apart.min())):
                key = omega, complex(epsilon[index]), complex(mu[index])
                matrix = _in_our_order(_plain(stored[index]).astype(complex), rows, columns)
                if not np.isfinite(matrix).all():
                    raise InputError(f"it is not finite at {wavelength_text(omega)}")
                if not np.array_equal(matrices.setdefault(key, matrix), matrix):
                    raise InputError(
                        f"it has several at {wavelength_text(omega)}; keep one body in each file"
                    )
        centre = _centre(file)
        return StoredTMatrices(matrices, centre, _radius(file, centre))
