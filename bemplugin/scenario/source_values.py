"""The kinds of value that only sources take."""

from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from bemplugin.errors import InputError
from bemplugin.limits import MAX_RADIAL_INDEX, MAX_VORTEX_CHARGE
from bemplugin.physics.sources.vectors import transverse, unit
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import (
    Complex,
    ComplexVector,
    Integer,
    Real,
    Vector,
    components,
    is_list,
    to_complex,
)
from bemplugin.text import keyword, shown

T = TypeVar("T", complex, tuple[complex, ...])

_S_AND_P = {"s": (1, 0), "te": (1, 0), "p": (0, 1), "tm": (0, 1)}


def require_transverse(vector: tuple[complex, ...], direction: tuple[float, ...], key: str) -> None:
    try:
        transverse(vector, unit(direction, "direction"), key)
    except InputError as error:
        raise KeyProblem(str(error).removeprefix(f"{key} "), key) from None


def _nonzero(value: T) -> T:
    if not np.any(value):
        raise InputError("must not be zero")
    return value


def _charge(charge: int) -> int:
    if abs(charge) > MAX_VORTEX_CHARGE:
        raise InputError(f"{charge:g} is past the limit of ±{MAX_VORTEX_CHARGE}")
    return charge


def _radial_index(index: int) -> int:
    if not 0 <= index <= MAX_RADIAL_INDEX:
        raise InputError(f"must be from 0 to {MAX_RADIAL_INDEX}, not {index:g}")
    return index


def _cone_angle(degrees: float) -> float:
    if not 0 < degrees < 90:
        raise InputError(f"must be between 0 and 90 degrees, not {degrees:g}")
    return degrees


def _beam_polarization(value: Any) -> Any:
    if is_list(value) and len(value) == 3:
        return _nonzero(tuple(map(to_complex, value)))
    if isinstance(value, str) and keyword(value) in ("radial", "azimuthal"):
        return keyword(value)
    raise InputError(
        "expected radial, azimuthal or 3 numbers, such as [1, 0, 0] for linear and [1, 1i, 0] for "
        f"circular light along z, not {shown(value)}"
    )


def _s_and_p(value: Any) -> Any:
    if isinstance(value, str) and keyword(value) not in _S_AND_P:
        raise InputError(f"expected s, p or their weights [s, p], not {shown(value)}")
    return _S_AND_P[keyword(value)] if isinstance(value, str) else value


Amplitude = Annotated[Complex, AfterValidator(_nonzero)]
Direction = Annotated[Vector, AfterValidator(_nonzero)]
NonzeroVector = Annotated[ComplexVector, AfterValidator(_nonzero)]
Charge = Annotated[Integer, AfterValidator(_charge)]
RadialIndex = Annotated[Integer, AfterValidator(_radial_index)]
ConeAngle = Annotated[Real, AfterValidator(_cone_angle)]
BeamPolarization = Annotated[
    Literal["radial", "azimuthal"] | ComplexVector, BeforeValidator(_beam_polarization)
]
SPPolarization = Annotated[
    tuple[Complex, Complex],
    components("s", "p"),
    BeforeValidator(_s_and_p),
    AfterValidator(_nonzero),
    WithJsonSchema({"anyOf": [{"enum": list(_S_AND_P)}, {"type": "array", "minItems": 2, "maxItems": 2}]}),
]
