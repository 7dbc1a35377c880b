"""Gives a triangle mesh new panels of a wanted size, keeping its shape and its sharp edges."""

from dataclasses import replace

import numpy as np

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.geometry import launch, quality
from bemplugin.geometry.budget import in_units
from bemplugin.geometry.job import Job, Triangles
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed
from bemplugin.geometry.splitting import split_to_size
from bemplugin.mesh.repair import closed_shells, naming
from bemplugin.mesh.soundness import check_apart
from bemplugin.mesh.surface import Surface

# Edges that bend more than this are kept. Noise in a scan makes false ones, so the later tries keep fewer.
_SHARP_DEGREES = (32.0, 55.0, 85.0)
_VOLUME_TOLERANCE = 0.01
_FACET_DEGREES = 6.0
_MOST_FACETS = 100_000


def remesh(given: Meshed, sizing: Sizing, order: int, label: str) -> Meshed:
    results = {shell: _remesh_shell(shell, sizing, label) for shell in given.shells}
    new = {
        old: shell if order == 2 else replace(shell, midpoints=None) for old, (shell, _) in results.items()
    }
    with naming(f"{label}, once remeshed"):
        check_apart(list(new.values()))
    solids = (replace(solid, shells=tuple(new[shell] for shell in solid.shells)) for solid in given.solids)
    return Meshed(tuple(solids), (*given.notes, *(f"{label}: {note}" for _, note in results.values())))


def _remesh_shell(shell: Surface, sizing: Sizing, label: str) -> tuple[Surface, str]:
    for sharp_degrees in _SHARP_DEGREES:
        try:
            new = _through_gmsh(shell, sizing, sharp_degrees)
        except launch.OutOfTime:
            cause = f"it took over {limits.REMESH_SECONDS} s"
            break
        except InputError as error:
            cause = str(error).removeprefix("remesh: ")
            continue
        change = new.volume / shell.volume - 1
        if abs(change) <= _VOLUME_TOLERANCE:
            kept = f"keeping edges that bend more than {sharp_degrees:g}°"
            return (
                new,
                f"remeshed {len(shell):,} panels to {len(new):,}, {kept}; the volume changed by {change:+.2%}",
            )
        cause = f"the volume changed by {change:+.1%}; a smaller size would follow the shape better"
    with naming(label):
        new = split_to_size(shell, sizing)
    return (
        new,
        f"Gmsh could not remesh it ({cause}), so its {len(shell):,} panels were only split, into {len(new):,}",
    )


def _through_gmsh(shell: Surface, sizing: Sizing, sharp_degrees: float) -> Surface:
    centre, radius = shell.ball
    facets = _faceted(shell).transformed(np.eye(3) / radius, -centre / radius)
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
    return shell
