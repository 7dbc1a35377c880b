"""Gives a triangle mesh new panels of a wanted size, keeping its shape and its sharp edges."""

from dataclasses import replace

import numpy as np

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.geometry import launch, quality
from bemplugin.geometry.job import Job, Triangles
from bemplugin.geometry.panel_limit import in_units
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed
from bemplugin.geometry.splitting import split_to_size
from bemplugin.mesh.repair import closed_shells, naming
from bemplugin.mesh.soundness import check_apart
from bemplugin.mesh.surface import Surface

# Edges that bend more than this are kept. Noise in a scan makes false ones, so the later tries keep fewer.
_SHARP_DEGREES = (32.0, 55.0, 85.0)
_MOST_LOOSE_ENDS = 60
_VOLUME_TOLERANCE = 0.01
_SIZES_TRIED, _SHRINK = 3, 0.6
_FACET_DEGREES = 6.0
_LEAST_FACETS, _MOST_FACETS = 1_000, 100_000


def remesh(given: Meshed, sizing: Sizing, order: int, label: str) -> Meshed:
    results = {shell: _remesh_shell(shell, sizing, label) for shell in given.shells}
    new = {old: shell.at_order(min(order, shell.order)) for old, (shell, _) in results.items()}
    with naming(f"{label}, once remeshed"):
        check_apart(list(new.values()))
    misfits = {
        shell: abs(shell.volume / old.volume - 1) + abs(shell.area / old.area - 1) / 2
        for old, shell in new.items()
    }
    solids = (replace(solid, shells=tuple(new[shell] for shell in solid.shells)) for solid in given.solids)
    return Meshed(
        tuple(solids), (*given.notes, *(f"{label}: {note}" for _, note in results.values())), misfits
    )


def _remesh_shell(shell: Surface, sizing: Sizing, label: str) -> tuple[Surface, str]:
    facets = _faceted(shell.quadratic)
    for degrees in _sharp_angles(facets):
        try:
            return _keeping_volume(shell, facets, sizing, degrees)
        except launch.OutOfTime:
            cause = f"it took over {limits.REMESH_SECONDS} s"
            break
        except InputError as error:
            cause = str(error).removeprefix("remesh: ")
    with naming(label):
        new = split_to_size(shell, sizing)
    return new, f"Gmsh could not remesh it ({cause}), so {len(shell):,} panels were split into {len(new):,}"


def _keeping_volume(shell: Surface, facets: Surface, sizing: Sizing, degrees: float) -> tuple[Surface, str]:
    """Panels too large to follow the shape give way to smaller ones."""
    for attempt in range(_SIZES_TRIED):
        new = _through_gmsh(facets, sizing, degrees)
        change = new.volume / shell.volume - 1
        if abs(change) <= _VOLUME_TOLERANCE:
            smaller = " smaller ones than were asked for, to follow the shape" if attempt else ""
            return new, (
                f"remeshed {len(shell):,} panels to {len(new):,}{smaller}, keeping edges that bend by over "
                f"{degrees:g}°; the volume changed by {change:+.2%}"
            )
        typical = np.sqrt(new.area / len(new) / quality.PANEL_AREA)
        sizing = replace(sizing, largest=_SHRINK * min(sizing.largest, typical))
    raise InputError(f"the volume changed by {change:+.1%}; a smaller size would follow the shape better")


def _sharp_angles(facets: Surface) -> list[float]:
    """The angles to try. Real edges join up, while those that noise makes have many loose ends."""
    ends = {angle: quality.creases(facets.triangles, facets.nodes, angle) for angle in _SHARP_DEGREES}
    real = [angle for angle in ends if (np.bincount(ends[angle].ravel()) == 1).sum() <= _MOST_LOOSE_ENDS]
    # Two angles that keep the same edges would fail in the same way.
    return sorted({len(ends[angle]): angle for angle in reversed(real)}.values()) or [180.0]


def _through_gmsh(facets: Surface, sizing: Sizing, sharp_degrees: float) -> Surface:
    centre, radius = facets.ball
    facets = facets.transformed(np.eye(3) / radius, -centre / radius)
    source = Triangles(facets.vertices, facets.triangles, facets.nodes, sharp_degrees)
    local = in_units(replace(sizing, points=sizing.points - centre), radius)
    arrays = launch.run(Job(source, local), "remesh", limits.REMESH_SECONDS)
    shells, _ = closed_shells(arrays["points"] * radius + centre, arrays["triangles"], label="remesh")
    if len(shells) > 1:
        raise InputError("the surface fell apart")
    return shells[0]


def _faceted(shell: Surface) -> Surface:
    """Gmsh sees only the corners, so curved panels are cut until their bends do not look like edges."""
    while (
        np.degrees(quality.turning_angles(shell.nodes).max()) > _FACET_DEGREES
        and 4 * len(shell) < _MOST_FACETS
    ):
        shell = shell.subdivided()
    # A CAD export's faces have long triangles and no inner vertices, and are laid flat with great distortion.
    if len(shell) < _MOST_FACETS / 10:
        shell = split_to_size(shell, Sizing(np.sqrt(shell.area / _LEAST_FACETS)))
    return shell
