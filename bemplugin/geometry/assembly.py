"""Turns the worker's panels into checked solids."""

import json
from dataclasses import replace

import numpy as np

from bemplugin.errors import InputError
from bemplugin.geometry.job import Arrays
from bemplugin.geometry.solids import Meshed, Solid, solids_of
from bemplugin.mesh.repair import naming, traced_shells
from bemplugin.mesh.surface import Surface

_Part = tuple[list[int], list[str], list[int]]  # faces, names, tags


def assemble(arrays: Arrays, unit: float, label: str) -> Meshed:
    parts = json.loads(str(arrays["parts"]))
    with naming(label):
        shells, rows, _ = traced_shells(arrays["points"] * unit, arrays["triangles"])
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
    return Meshed(tuple(named), tuple(f"{label}: {note}" for note in parts["notes"]), misfits)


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
