"""Bodies: a geometry, a material and a pose."""

import math
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from bemplugin import shipped
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_DEGREE
from bemplugin.mesh.triangle import HIGHEST_ORDER
from bemplugin.scenario.files import existing_file, folder_of, looks_like_path
from bemplugin.scenario.materials import AnyMaterial
from bemplugin.scenario.parts import Parts, Piece, Select, piece_of
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import (
    Flag,
    Model,
    Name,
    Named,
    Positive,
    Real,
    Vector,
    described,
    one_of,
    or_empty,
    to_integer,
    to_real,
)
from bemplugin.text import keyword, shown, suggestion

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
_ROUNDING_DEGREES = 1e-12  # what is left of turns that cancel


def _axis(value: Any) -> Any:
    if isinstance(value, str):
        return _AXES.get(keyword(value), value)
    if isinstance(value, list | tuple | np.ndarray) and np.iterable(value) and not any(map(to_real, value)):
        raise InputError("the axis must not be zero")
    return value


RotationAxis = Annotated[
    Vector, BeforeValidator(_axis, json_schema_input_type=Vector | Literal["x", "y", "z"])
]


class Rotation(Model):
    """A right-handed turn about an axis through the body's own origin."""

    axis: RotationAxis
    degrees: Real

    @classmethod
    def of(cls, matrix: Reals) -> Self | None:
        """The turn that a rotation matrix makes, if any."""
        from scipy.spatial import transform  # slow to import, and seldom needed

        turn = transform.Rotation.from_matrix(matrix).as_rotvec(degrees=True)
        degrees = float(np.linalg.norm(turn))
        return cls(axis=turn / degrees, degrees=degrees) if degrees > _ROUNDING_DEGREES else None

    def direction(self) -> Reals:
        axis = np.array(self.axis) / np.abs(self.axis).max()
        return axis / np.linalg.norm(axis)

    def matrix(self) -> Reals:
        cross = np.cross(np.eye(3), self.direction())
        angle = math.radians(self.degrees)
        return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


class Mesh(Model):
    """Panel size, the functions' degree (1 is RWG) and the geometry's order (1 is flat), or a mesh file kept
    as it is. With none of them, all are chosen automatically."""

    size: Positive | None = None
    degree: Annotated[int, BeforeValidator(to_integer), Field(ge=1, le=MAX_DEGREE)] | None = None
    order: Annotated[int, BeforeValidator(to_integer), Field(ge=1, le=HIGHEST_ORDER)] | None = None
    keep: Flag = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.keep and self.size is not None:
            raise KeyProblem("keep: true uses the mesh as it is, so it takes no size", "size")
        return self

    @property
    def automatic(self) -> bool:
        return not (self.size or self.degree or self.order or self.keep)


# Thousands of bodies, or of steps in a sweep, would each list the folder.
_shipped_names = cache(shipped.geometries)


def _geometry(value: Any, info: ValidationInfo) -> Any:
    folder = folder_of(info)
    if isinstance(value, str):
        names = _shipped_names()
        if keyword(value) in names:
            return keyword(value)
        if not looks_like_path(value) and not os.path.isfile(folder / value):
            raise InputError(f"unknown geometry {shown(value)}; {suggestion(value, names)}")
    if isinstance(value, str | os.PathLike):
        return existing_file(value, folder)
    if info.context or value is None or isinstance(value, int | float | Mapping):
        raise InputError(f"expected a shipped geometry's name or a file's path, not {shown(value)}")
    return value


def _geometry_as_json(value: Any) -> str:
    return str(value) if isinstance(value, str | Path) else described(value)


_Geometry = Annotated[
    Any,
    PlainValidator(_geometry),
    PlainSerializer(_geometry_as_json, when_used="json"),
    WithJsonSchema({"type": "string"}),
]
_File = Annotated[
    Path,
    PlainValidator(lambda typed, info: existing_file(typed, folder_of(info))),
    PlainSerializer(str, when_used="json"),
    WithJsonSchema({"type": "string"}),
]


def parameters_of(geometry: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """The shipped scripts' names are all in lower case; a user's own are kept as typed."""
    if not isinstance(geometry, str):
        return parameters
    spelled = {keyword(name): value for name, value in parameters.items()}
    if len(spelled) < len(parameters):
        raise InputError("duplicate key: one parameter is given in two spellings")
    return spelled


class Body(Model):
    """A rigid body. Its geometry is scaled, mirrored, rotated and moved, in that order."""

    name: Name
    geometry: _Geometry | None = None
    parameters: Named[Real] = Field(default_factory=dict)
    select: Select | None = None
    material: AnyMaterial | None = None
    parts: Parts | None = None
    scale: Positive = 1.0
    mirror: Annotated[Literal["x", "y", "z"], one_of("x", "y", "z")] | None = None
    rotation: Rotation | None = None
    position: Vector = (0.0, 0.0, 0.0)
    torque_origin: Vector | None = None
    mesh: Annotated[Mesh, or_empty] = Field(default_factory=Mesh)
    model: Annotated[Literal["mesh", "multipole"], one_of("mesh", "multipole")] | None = None
    tmatrix: _File | None = None
    radius: Positive | None = None

    @field_validator("parameters")
    @classmethod
    def _spelled(cls, parameters: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        return parameters_of(info.data.get("geometry"), parameters)

    @model_validator(mode="after")
    def _material_or_parts(self) -> Self:
        if self.tmatrix:
            return self._only_placed()
        if self.geometry is None:
            raise KeyProblem("this key is required, or else tmatrix", "geometry")
        if self.radius:
            message = "only a body with a tmatrix has this key; for a sphere, write parameters: {radius: ...}"
            raise KeyProblem(message, "radius")
        if self.material is None and self.parts is None:
            raise KeyProblem("this key is required, or else parts", "material")
        if self._only_one_of("material", "parts") == "parts" and self.select is not None:
            raise KeyProblem("select and parts cannot be combined; each part selects its own", "select")
        owners: dict[str, str] = {}
        for piece in self.pieces:
            for selection in map(repr, piece.select):
                if owners.setdefault(selection, piece.name) != piece.name:
                    message = f"duplicate: the part {shown(owners[selection])} selects the same"
                    raise KeyProblem(message, "parts", piece.name)
        return self

    def _only_placed(self) -> Self:
        described = {
            "geometry": self.geometry is not None,
            "scale": self.scale != 1,
            "mesh": not self.mesh.automatic,
        }
        described |= {
            key: getattr(self, key) not in (None, {}) for key in ("material", "parts", "parameters", "select")
        }
        for key in (key for key, given in described.items() if given):
            raise KeyProblem(f"the file in tmatrix describes the whole body, so it takes no {key}", key)
        if self.model == "mesh":
            raise KeyProblem("a body with a tmatrix has no mesh", "model")
        return self

    @property
    def multipole(self) -> bool:
        return self.model == "multipole" or self.tmatrix is not None

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The parts in their order; none for a body of one material."""
        return tuple(piece_of(key, part) for key, part in (self.parts or {}).items())

    def orientation(self) -> Reals:
        """Rotation times mirror, as a 3 × 3 matrix."""
        mirror = np.diag([-1.0 if axis == self.mirror else 1.0 for axis in "xyz"])
        return self.rotation.matrix() @ mirror if self.rotation else mirror
