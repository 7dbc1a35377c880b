"""One way in for every kind of geometry."""

import codecs
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from bemplugin import limits, shipped
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry import launch, live, quality
from bemplugin.geometry.assembly import assemble
from bemplugin.geometry.job import Cad, Group, Job, Script, digest_of
from bemplugin.geometry.panel_limit import Survey, check_budget, check_sizing, in_units
from bemplugin.geometry.regions import Overlap
from bemplugin.geometry.remesh import remesh
from bemplugin.geometry.script import UnknownParameter, read_script
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed, Selection, nest_of, pick
from bemplugin.mesh.contact import bounds
from bemplugin.mesh.topology import place
from bemplugin.text import counted, keyword, read_bytes, shown, suggestion
from bemplugin.units import METRES_PER

_CAD_FORMS: dict[str, Literal["step", "iges", "brep"]] = {
    ".step": "step",
    ".stp": "step",
    ".iges": "iges",
    ".igs": "iges",
    ".brep": "brep",
    ".brp": "brep",
}
_SCRIPT_SUFFIXES = (".geo", ".geo_unrolled")
_SMALL_SHARE = 0.2
_SAFE_PER_TURN = 10
_SURVEY_PER_TURN, _SURVEY_ORDER = 6.0, 4  # the coarsest panels that keep a thin coat off its core
_SLIVER_ADVICE = "Slivers cost accuracy"


@dataclass(frozen=True, eq=False)
class Shape:
    """A geometry that is ready to mesh. All lengths are in the scenario's unit."""

    label: str
    fingerprint: str
    given: Meshed | None  # the mesh that the file or object already holds
    _survey: Survey  # in the worker's unit
    source: Script | Cad | Group | None = None  # None when there is only `given` to go by
    unit: float = 1.0  # the length of the worker's unit
    sheets: bool = False  # whether it may be open
    sheet_parts: frozenset[int] = frozenset()  # of a joined shape
    _frame: tuple[Reals, Reals] | None = None  # a rotation or mirror and a shift, from the worker's frame

    @property
    def area(self) -> float:
        return float(self._survey.areas.sum()) * self.unit**2

    @property
    def extent(self) -> float:
        """The diagonal of the bounding box."""
        return self._survey.extent * self.unit

    @property
    def has_cad(self) -> bool:
        return self.source is not None

    @property
    def width(self) -> float:
        """The longest side of the bounding box."""
        return float(self._survey.sides.max()) * self.unit

    def mesh(self, sizing: Sizing, order: int = 2, select: Selection = None, scale: float = 1.0) -> Meshed:
        """Every solid. With `select`, those far from the chosen one may be left coarse.

        `scale` is the body's, so that a refusal can give its true size.
        """
        check_sizing(sizing, order, self.label)
        if self._frame is not None:
            turn, shift = self._frame
            sizing = replace(sizing, points=(sizing.points - shift) @ turn)
        local, (box, share) = in_units(sizing, self.unit), self._focus(select)
        wanted = self._survey._replace(areas=share * self._survey.areas)
        check_budget(wanted, local, self.label, self.width * scale)
        if self.source is not None:
            meshed = self._generated(self.source, local, box, order)
            return meshed if sizing.elongation > 1 else _noting_slivers(meshed, self.label)
        assert self.given is not None
        notes = tuple(note for note in self.given.notes if _SLIVER_ADVICE not in note)
        return _noting_slivers(
            remesh(replace(self.given, notes=notes), sizing, order, self.label), self.label
        )

    def _generated(
        self, source: Script | Cad | Group, sizing: Sizing, box: Reals | None, order: int
    ) -> Meshed:
        """The large panels of high degrees now and then fold at a pole or seam. Smaller ones follow."""
        try:
            arrays = launch.run(Job(source, sizing, box, order), self.label)
            if self._frame is not None:
                turn, shift = self._frame
                arrays = arrays | {"points": arrays["points"] @ turn.T + shift / self.unit}
            return assemble(arrays, self.unit, self.label, self.sheets)
        except InputError as error:
            if (
                isinstance(error, launch.OutOfTime | Overlap)
                or sizing.elongation == 1
                or sizing.per_turn > _SAFE_PER_TURN
            ):
                raise
        finer = replace(sizing, per_turn=1.4 * max(sizing.per_turn, 6), growth=0.7 * sizing.growth)
        return self._generated(source, finer, box, order)

    def _focus(self, select: Selection) -> tuple[Reals | None, float]:
        """A box round the chosen solid and its share of the area, if that is a small part of the whole.

        Nested solids get one box, so that they agree on the surface between them.
        """
        if select is None or self.source is None or isinstance(self.source, Group):
            return None, 1.0
        rough = self.mesh(Sizing(self.extent))
        nest = nest_of(pick(rough.solids, select, self.label).shells[0], rough.shells)
        share = sum(shell.area for shell in nest) / self.area
        return (bounds(nest[0]) / self.unit, share) if share < _SMALL_SHARE else (None, 1.0)


def open_shape(
    geometry: object, parameters: Mapping[str, float], length_unit: str, sheets: bool = False
) -> Shape:
    """`geometry` is a shipped script's name, a path, a mesh object, or the caller's `gmsh.model`.

    With `sheets`, an open surface is a conducting sheet. Otherwise it is refused.
    """
    return replace(_opened(geometry, parameters, length_unit, sheets), sheets=sheets)


def _opened(geometry: object, parameters: Mapping[str, float], length_unit: str, sheets: bool) -> Shape:
    if length_unit not in METRES_PER:
        raise InputError(f"unknown length unit {shown(length_unit)}; {suggestion(length_unit, METRES_PER)}")
    if isinstance(geometry, str | os.PathLike):
        return _from_file(*_locate(geometry), parameters, length_unit, sheets)
    if live.is_live_model(geometry):
        _refuse_parameters(parameters, live.LABEL)
        return _from_live_model(sheets)
    from bemplugin.geometry.patches import Patches, read_patches
    from bemplugin.geometry.readers import from_object

    if isinstance(geometry, Patches):
        _refuse_parameters(parameters, geometry.label)
        return from_mesh(read_patches(geometry, sheets), geometry.label)
    _refuse_parameters(parameters, "a mesh object")
    return from_mesh(from_object(geometry, sheets=sheets), "the mesh object")


def _locate(geometry: str | os.PathLike[str]) -> tuple[Path, str]:
    scripts, path = shipped.geometries(), Path(geometry)
    if isinstance(geometry, str) and keyword(geometry) in scripts:
        return scripts[keyword(geometry)], keyword(geometry)
    if not path.suffix and not os.path.exists(path):
        name = str(geometry)
        raise InputError(
            f"{shown(name)} is neither a file nor a shipped geometry; {suggestion(name, scripts)}"
        )
    return path.absolute(), path.name


def _from_file(
    path: Path, label: str, parameters: Mapping[str, float], length_unit: str, sheets: bool
) -> Shape:
    suffix = path.suffix.lower()
    if suffix in _SCRIPT_SUFFIXES:
        return _from_source(*read_script(path, parameters, label), label)
    _refuse_parameters(parameters, label)
    if form := _CAD_FORMS.get(suffix):
        unit = 1.0 if form == "brep" else METRES_PER["mm"] / METRES_PER[length_unit]
        content = read_bytes(path, limits.MAX_GEOMETRY_BYTES).removeprefix(codecs.BOM_UTF8)
        return _from_source(Cad(form, content), unit, label)
    from bemplugin.geometry.readers import read_mesh

    return from_mesh(read_mesh(path, sheets), label)


def _refuse_parameters(parameters: Mapping[str, float], label: str) -> None:
    for name in parameters:
        raise UnknownParameter(f"{label} has no parameter {name!r}: only Gmsh scripts have parameters", name)


def _from_source(source: Script | Cad, unit: float, label: str) -> Shape:
    found = launch.run(Job(source, None), label)
    content = [source.digest.encode(), repr(unit).encode()]
    if isinstance(source, Script) and not source.repeatable:
        content += [found[name].tobytes() for name in sorted(found)]
    survey = Survey(np.ptp(found["box"], axis=0), found["areas"], found["curvatures"])
    return Shape(label, digest_of(content), None, survey, source, unit)


def from_group(group: Group, matrix: Reals, shift: Reals, label: str) -> Shape:
    """Placed by x → matrix·x + shift. A coarse mesh shows at once whether it can be joined."""
    scale = float(np.linalg.norm(matrix[0]))
    shape = Shape(label, "", None, Survey(np.ones(3), np.zeros(0), np.zeros(0)), group, scale)
    shape = replace(shape, _frame=(matrix / scale, shift))
    rough = shape.mesh(Sizing(np.inf, _SURVEY_PER_TURN, growth=0.9, elongation=4.0), _SURVEY_ORDER)
    surface = rough.shells[0].transformed(np.eye(3) / scale)
    curvatures = quality.curvatures(surface.at_order(2).nodes)
    survey = Survey(np.ptp(surface.nodes.reshape(-1, 3), axis=0), surface.panel_areas, curvatures)
    content = [group.digest.encode(), matrix.tobytes(), shift.tobytes(), surface.digest.encode()]
    return replace(shape, fingerprint=digest_of(content), _survey=survey, sheet_parts=rough.sheet_parts)


def from_mesh(given: Meshed, label: str) -> Shape:
    shells = given.shells
    grouping = [([shells.index(shell) for shell in s.shells], s.names, s.tags) for s in given.solids]
    fingerprint = digest_of([repr(grouping).encode(), *(shell.digest.encode() for shell in shells)])
    points = np.vstack([shell.nodes.reshape(-1, 3) for shell in shells])
    areas = np.array([shell.area for shell in shells])
    survey = Survey(np.ptp(points, axis=0), areas, np.zeros_like(areas))
    return Shape(label, fingerprint, _noting_slivers(given, label), survey, sheet_parts=given.sheet_parts)


def _from_live_model(sheets: bool) -> Shape:
    source, given = live.copy_geometry(), live.copy_mesh(sheets)
    if source is None and given is None:
        raise InputError(f"{live.LABEL} mixes kernels or has discrete surfaces; mesh it before passing it")
    if source is None:
        assert given is not None
        return from_mesh(given, live.LABEL)
    shape = _from_source(source, 1.0, live.LABEL)
    if given is None:
        return shape
    meshed = from_mesh(given, live.LABEL)
    fingerprint = digest_of([shape.fingerprint.encode(), meshed.fingerprint.encode()])
    return replace(shape, fingerprint=fingerprint, given=meshed.given)


def _noting_slivers(meshed: Meshed, label: str) -> Meshed:
    nodes = np.vstack([shell.nodes[:, :3] for shell in meshed.shells])
    angles = quality.smallest_angles(nodes)
    if not (slivers := int((angles < quality.SLIVER_DEGREES).sum())):
        return meshed
    worst = nodes[angles.argmin()].mean(axis=0)
    note = (
        f"{label}: {counted(slivers, 'sliver')} with an angle under {quality.SLIVER_DEGREES:g}°, the worst "
        f"{angles.min():.2g}° at {place(worst)}. {_SLIVER_ADVICE}: set `mesh.size`, without "
        "`mesh.keep`, to remesh, or remove the geometry's tiny features"
    )
    return replace(meshed, notes=(*meshed.notes, note))
