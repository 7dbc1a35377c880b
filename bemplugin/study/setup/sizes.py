"""Choosing panel sizes, and telling when the user's own are too large."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from bemplugin.arrays import Reals
from bemplugin.geometry import quality
from bemplugin.geometry.sizing import Sizing
from bemplugin.mesh.sharpness import bends
from bemplugin.physics.medium import Medium
from bemplugin.space.reference import unknowns_per_panel
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.features import Features

# For RWG functions, these give errors of a few parts in a thousand.
_PANELS_PER_TURN = 16.0
_PANELS_PER_EXTENT = 11.0
_PANELS_PER_FEATURE = 2.8
_PANELS_PER_SHORT_FEATURE = 5.0  # a narrow gap's resonances magnify the error made there
_GROWTH_FROM_FEATURES = 0.4

# A higher degree allows larger panels, until their bend or the features between them set the size.
_MOST_COARSENING = 3.5
_FEWEST_PER_TURN, _FEWEST_FIXED_PER_TURN = 6.0, 8.0  # a fixed degree cannot make up for the bend
_AMPLE_DEGREE = 6  # unless it is this high
_FASTEST_GROWTH = 0.9
_ELONGATION = 4.0

# Past these, errors reach a percent.
_COARSE_PHASE = 2.0  # times the phase across a panel that `wavelength_size` gives
_COARSE_PANELS_PER_FEATURE = 1.8
_MOST_FILE_UNKNOWNS = 12_000


def _coarsening(degree: int) -> float:
    return min(float(degree), _MOST_COARSENING)


def surface_wavenumber(medium: Medium) -> float:
    """How fast a medium makes currents vary along a surface; a wave that dies in its own length does not."""
    k = medium.wavenumber
    return max(0.0, abs(k.real) - k.imag)


def wavelength_size(wavenumber: float, degree: int) -> float:
    return (1.3 * degree - 0.55) / wavenumber


def even_sizing(extent: float, wavenumber: float, degree: int, adaptive: bool) -> Sizing:
    coarsening = _coarsening(degree)
    fewest = _FEWEST_PER_TURN if adaptive or degree >= _AMPLE_DEGREE else _FEWEST_FIXED_PER_TURN
    return Sizing(
        min(extent * coarsening / _PANELS_PER_EXTENT, wavelength_size(wavenumber, degree)),
        max(_PANELS_PER_TURN / coarsening, fewest),
        growth=min(_FASTEST_GROWTH, 0.3 * coarsening),
        elongation=_ELONGATION if degree > 1 else 1.0,
    )


def for_six_node_panels(sizing: Sizing) -> Sizing:
    """Those follow a curved shape to three digits only if they are about as small as RWG panels."""
    return replace(sizing, per_turn=max(sizing.per_turn, _PANELS_PER_TURN))


def with_points(sizing: Sizing, points: Reals, sizes: Reals) -> Sizing:
    """Also asking for these sizes, without the points that a finer one nearby already answers for."""
    points, sizes = np.vstack([sizing.points, points]), np.append(sizing.sizes, sizes)
    pending, kept = np.flatnonzero(sizes < 0.9 * sizing.largest), []
    while len(pending):
        kept.append(finest := pending[sizes[pending].argmin()])
        reach = sizes[finest] + sizing.growth * np.linalg.norm(points[pending] - points[finest], axis=1)
        pending = pending[reach > 1.05 * sizes[pending]]
    return replace(sizing, points=points[kept], sizes=sizes[kept])


def graded(sizing: Sizing, features: Sequence[Features], degree: int) -> Sizing:
    if not features:
        return sizing
    points, lengths = np.vstack([f.points for f in features]), np.concatenate([f.lengths for f in features])
    coarsening = _coarsening(degree)
    panels = np.clip(
        4 * np.sqrt(sizing.largest / coarsening / lengths), _PANELS_PER_FEATURE, _PANELS_PER_SHORT_FEATURE
    )
    growth = min(_FASTEST_GROWTH, _GROWTH_FROM_FEATURES * coarsening)
    finer = with_points(replace(sizing, growth=growth), points, lengths * min(degree, 5) / panels)
    return finer if len(finer.points) else sizing


def scaled(sizing: Sizing, factor: float) -> Sizing:
    return replace(
        sizing,
        largest=sizing.largest * factor,
        per_turn=sizing.per_turn / factor,
        sizes=sizing.sizes * factor,
        growth=sizing.growth * factor**0.5,
    )


def panel_centres_and_sizes(mesh: BodyMesh) -> tuple[Reals, Reals]:
    """A panel's size is the side of the equilateral one of its area, or most of its length if it is thin."""
    centres = np.vstack([shell.positions(np.full((1, 2), 1 / 3))[:, 0] for shell in mesh.shells])
    sizes = [
        np.maximum(np.sqrt(shell.panel_areas / quality.PANEL_AREA), 0.7 * shell.panel_sizes)
        for shell in mesh.shells
    ]
    return centres, np.concatenate(sizes)


def coarseness(mesh: BodyMesh, wavenumber: float, features: Sequence[Features]) -> list[tuple[str, float]]:
    """What the mesh leaves unresolved, and the panel size that each would take."""
    centres, sizes = panel_centres_and_sizes(mesh)
    wanted, degree = {}, mesh.part.sized_for
    if np.quantile(sizes, 0.95) > _COARSE_PHASE * wavelength_size(wavenumber, degree):
        wanted["the wavelength"] = wavelength_size(wavenumber, degree)
    tree = KDTree(centres)
    for points, lengths, cause in features:
        unresolved = lengths[
            degree * lengths < _COARSE_PANELS_PER_FEATURE * sizes[tree.query(points, k=3)[1]].mean(axis=1)
        ]
        if len(unresolved):
            wanted[cause] = min(wanted.get(cause, np.inf), degree * unresolved.min() / _PANELS_PER_FEATURE)
    return list(wanted.items())


def _is_polyhedron(mesh: BodyMesh) -> bool:
    """Whether its flat panels only tile a few faces, so that any other tiling has the same shape."""
    return all(
        shell.order == 1 and ((bends(shell) < 1e-5) | (bends(shell) > np.radians(35))).all()
        for shell in mesh.shells
    )


def why_unusable(given: BodyMesh, wavenumber: float, features: Sequence[Features]) -> str | None:
    """The reason not to solve on a file's own panels, if there is one. Above RWG they can be cut instead."""
    degree = given.part.degree
    if degree > 1 and given.shells[0].edges.halves.any():  # rims and junctions can only be cut finer
        return None
    if given.panels * unknowns_per_panel(degree) > _MOST_FILE_UNKNOWNS:
        return f"it has {given.panels:,} triangles"
    if min(quality.smallest_angles(shell.nodes).min() for shell in given.shells) < quality.SLIVER_DEGREES:
        return "it has slivers"
    if degree > 1:
        return "its flat faces need fewer triangles" if given.panels > 150 and _is_polyhedron(given) else None
    if panel_centres_and_sizes(given)[1].max() > 0.75 * given.shells[0].ball[1] or given.panels < 100:
        return "it has too few triangles"
    return next(
        (f"it is too coarse for {cause}" for cause, _ in coarseness(given, wavenumber, features)), None
    )
