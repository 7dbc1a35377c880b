"""Choosing panel sizes, and telling when the user's own are too large."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from bemplugin.arrays import Reals
from bemplugin.geometry import quality
from bemplugin.geometry.sizing import Sizing
from bemplugin.physics.medium import Medium
from bemplugin.study.setup.features import Features
from bemplugin.study.setup.parts import EQUILATERAL_AREA, BodyMesh

# An automatic mesh aims at errors of a few parts in a thousand.
PANELS_PER_TURN = 16.0
PANELS_PER_EXTENT = 11.0
_PHASE_PER_PANEL = 0.75
_PANELS_PER_FEATURE = 2.8
_PANELS_PER_SHORT_FEATURE = 5.0  # a narrow gap's resonances magnify the error made there
_GROWTH_FROM_FEATURES = 0.4

# Past these, errors reach a percent.
_COARSE_PHASE_PER_PANEL = 1.5
_COARSE_PANELS_PER_FEATURE = 1.8
_LARGEST_USABLE_FILE = 4000


def surface_wavenumber(medium: Medium) -> float:
    """How fast a medium makes currents vary along a surface; a wave that dies in its own length does not."""
    k = medium.wavenumber
    return max(0.0, abs(k.real) - k.imag)


def wavelength_size(wavenumber: float) -> float:
    return _PHASE_PER_PANEL / wavenumber


def with_points(sizing: Sizing, points: Reals, sizes: Reals) -> Sizing:
    """Also asking for these sizes, without the points that a finer one nearby already answers for."""
    points, sizes = np.vstack([sizing.points, points]), np.append(sizing.sizes, sizes)
    pending, kept = np.flatnonzero(sizes < 0.9 * sizing.largest), []
    while len(pending):
        kept.append(finest := pending[sizes[pending].argmin()])
        reach = sizes[finest] + sizing.growth * np.linalg.norm(points[pending] - points[finest], axis=1)
        pending = pending[reach > 1.05 * sizes[pending]]
    return replace(sizing, points=points[kept], sizes=sizes[kept])


def graded(sizing: Sizing, features: Sequence[Features]) -> Sizing:
    if not features:
        return sizing
    points, lengths = np.vstack([f.points for f in features]), np.concatenate([f.lengths for f in features])
    panels = np.clip(4 * np.sqrt(sizing.largest / lengths), _PANELS_PER_FEATURE, _PANELS_PER_SHORT_FEATURE)
    finer = with_points(replace(sizing, growth=_GROWTH_FROM_FEATURES), points, lengths / panels)
    return finer if len(finer.points) else sizing


def scaled(sizing: Sizing, factor: float) -> Sizing:
    growth = sizing.growth * factor**0.5
    return Sizing(
        sizing.largest * factor, sizing.per_turn / factor, sizing.points, sizing.sizes * factor, growth
    )


def panel_centres_and_sizes(mesh: BodyMesh) -> tuple[Reals, Reals]:
    """A panel's size is the side of the equilateral one of its area, or most of its length if it is thin."""
    centres = np.vstack([shell.positions(np.full((1, 2), 1 / 3))[:, 0] for shell in mesh.shells])
    sizes = [
        np.maximum(np.sqrt(shell.panel_areas / EQUILATERAL_AREA), 0.7 * shell.panel_sizes)
        for shell in mesh.shells
    ]
    return centres, np.concatenate(sizes)


def coarseness(mesh: BodyMesh, wavenumber: float, features: Sequence[Features]) -> list[tuple[str, float]]:
    """What the mesh leaves unresolved, and the panel size that each would take."""
    centres, sizes = panel_centres_and_sizes(mesh)
    wanted = {}
    if np.quantile(sizes, 0.95) * wavenumber > _COARSE_PHASE_PER_PANEL:
        wanted["the wavelength"] = wavelength_size(wavenumber)
    tree = KDTree(centres)
    for points, lengths, cause in features:
        unresolved = lengths[
            lengths < _COARSE_PANELS_PER_FEATURE * sizes[tree.query(points, k=3)[1]].mean(axis=1)
        ]
        if len(unresolved):
            wanted[cause] = min(wanted.get(cause, np.inf), unresolved.min() / _PANELS_PER_FEATURE)
    return list(wanted.items())


def why_unusable(given: BodyMesh, wavenumber: float, features: Sequence[Features]) -> str | None:
    """The reason not to solve on a file's own mesh, if there is one."""
    if given.panels > _LARGEST_USABLE_FILE:
        return f"it has {given.panels:,} triangles"
    if panel_centres_and_sizes(given)[1].max() > 0.75 * given.shells[0].ball[1] or given.panels < 100:
        return "it has too few triangles"
    if min(quality.smallest_angles(shell.nodes).min() for shell in given.shells) < quality.SLIVER_DEGREES:
        return "it has slivers"
    return next(
        (f"it is too coarse for {cause}" for cause, _ in coarseness(given, wavenumber, features)), None
    )
