"""Turns the worker's panels into checked solids."""

import json
from dataclasses import replace

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.job import Arrays
from bemplugin.geometry.regions import labelled
from bemplugin.geometry.selection import Claim
from bemplugin.geometry.solids import SHEET_NOTE, Meshed, Solid, check_no_overlap, solids_of
from bemplugin.mesh.cells import on_open_pieces
from bemplugin.mesh.repair import conforming, naming, traced_shells
from bemplugin.mesh.surface import Surface

_Part = tuple[list[int], list[str], list[int]]  # faces, names, tags


def assemble(arrays: Arrays, unit: float, label: str, sheets: bool = False) -> Meshed:
    """With `sheets`, a model that has no volume may be open."""
    parts = json.loads(str(arrays["parts"]))
    notes = tuple(f"{label}: {note}" for note in parts["notes"])
    if parts["claims"]:
        return _joined(arrays, unit, [Claim(*claim) for claim in parts["claims"]], label, notes)
    points, triangles = arrays["points"] * unit, arrays["triangles"]
    try:
        with naming(label):
            shells, rows, _ = traced_shells(points, triangles)
    except InputError:
        if len(parts["volumes"]) > 1:
            return _touching(arrays, unit, label, notes)
        if (
            not sheets
            or parts["volumes"]
            or not on_open_pieces(conforming(points, triangles)[0].triangles).any()
        ):
            raise
        claim = Claim(0, label, "sheet", np.unique(arrays["faces"]).tolist())
        sheet = _joined(arrays, unit, [claim], label, (*notes, f"{label}: {SHEET_NOTE}"), parts=0)
        return replace(sheet, solids=(_with_groups(Solid(sheet.shells), set(claim.faces), parts["groups"]),))
    faces = {
        shell: set(np.unique(arrays["faces"][part]).tolist())
        for shell, part in zip(shells, rows, strict=True)
    }
    with naming(label):
        solids = _volumes(faces, parts["volumes"]) if parts["volumes"] else solids_of(shells)
    misfits = {
        shell: float(arrays["misplaced"][part].sum() * unit**3 / shell.volume)
        for shell, part in zip(shells, rows, strict=True)
    }
    named = (_with_groups(solid, faces[solid.shells[0]], parts["groups"]) for solid in solids)
    return Meshed(tuple(named), notes, misfits)


def _joined(
    arrays: Arrays,
    unit: float,
    claims: list[Claim],
    label: str,
    notes: tuple[str, ...],
    parts: int | None = None,
) -> Meshed:
    with naming(label):
        surface, panels = conforming(arrays["points"] * unit, arrays["triangles"])
    faces = np.where(panels < 0, 0, arrays["faces"])
    claims = [each._replace(faces=np.unique(panels[np.isin(faces, each.faces)]).tolist()) for each in claims]
    surface, kept, sheet_parts = labelled(
        surface, claims, claims[-1].part + 1 if parts is None else parts, label
    )
    misplaced = arrays["misplaced"][np.isin(panels, kept)].sum() * unit**3
    misfit = float(misplaced / surface.volume) if surface.outward.any() else 0.0
    return Meshed((Solid((surface,), joined=True),), notes, {surface: misfit}, sheet_parts)


def _touching(arrays: Arrays, unit: float, label: str, notes: tuple[str, ...]) -> Meshed:
    """Each volume on its own."""
    parts, singly = json.loads(str(arrays["parts"])), []
    for volume in parts["volumes"]:
        rows = np.isin(arrays["faces"], volume[0])
        own = {name: arrays[name][rows] for name in ("triangles", "faces", "misplaced")}
        own["parts"] = np.array(json.dumps(parts | {"volumes": [volume]}))
        singly.append(assemble(arrays | own, unit, label))
    solids = tuple(solid for each in singly for solid in each.solids)
    with naming(label):
        check_no_overlap(solids)
    return Meshed(solids, notes, {shell: misfit for each in singly for shell, misfit in each.misfits.items()})


def _volumes(faces: dict[Surface, set[int]], volumes: list[_Part]) -> tuple[Solid, ...]:
    """A volume drawn inside another, with no cavity cut for it, is a solid of its own all the same."""
    solids: list[Solid] = []
    for boundary, names, tags in volumes:
        shells = [shell for shell, own in faces.items() if not own.isdisjoint(boundary)]
        if not shells or any(not faces[shell] <= set(boundary) for shell in shells):
            raise InputError(f"volume {tags[0]} touches or coincides with another; fuse them, or leave a gap")
        solids += [replace(solid, names=tuple(names), tags=tuple(tags)) for solid in solids_of(shells)]
    return tuple(solids)


def _with_groups(solid: Solid, faces: set[int], groups: list[_Part]) -> Solid:
    """A physical surface that covers a solid's outside names it too."""
    covering = [group for group in groups if faces <= set(group[0])]
    names = [*solid.names, *(name for _, names, _ in covering for name in names)]
    tags = solid.tags or tuple(tag for _, _, tags in covering for tag in tags)
    return replace(solid, names=tuple(dict.fromkeys(names)), tags=tags)
