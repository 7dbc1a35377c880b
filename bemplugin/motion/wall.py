"""The exact resistance of a sphere near a no-slip wall."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import lstsq

from bemplugin.arrays import Reals
from bemplugin.motion.kernels.mobility import FARTHEST, NEAREST
from bemplugin.motion.kernels.spheres import between
from bemplugin.motion.rigid import carried
from bemplugin.motion.stokes.resistance import Resistance

_IMAGES = 20  # five digits down to a gap of 1e-4
_TABLE_GAPS, _TABLE_ROWS = 30, 600  # solved, and interpolated from them: four digits


def _by_images(gap: float, count: int) -> Reals:
    """The flow is that of singularities on the axis, between the centre and the limit of its images."""
    height, limit = 1 + gap, np.sqrt(gap * (2 + gap))
    spread = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    sources = np.outer(limit * (height / limit) ** spread, [0, 0, 1]).repeat(2, axis=0)
    # Two sizes at one place differ by a source dipole.
    radii = (sources[:, 2] - gap) * np.tile([0.3, 0.9], count)
    # Even in bispherical angle to resolve the gap, and in polar angle for the rest.
    even = (np.arange(count) + 0.5) * np.pi / count
    polar = np.append(even, 2 * np.arctan(np.sqrt(gap / (2 + gap)) * np.tan(even / 2)))
    polar = np.append(polar, np.geomspace(polar.min(), 3, count))
    # Three meridians tell apart the flows that go round the axis as 1, cos φ and sin φ.
    polar, azimuth = (angles.ravel() for angles in np.meshgrid(polar, 2 * np.pi / 3 * np.arange(3)))
    arms = np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), -np.cos(polar)])
    centre = np.array([0, 0, height])
    flows = between(centre + arms, np.zeros(len(arms)), sources, radii, True)
    flows = flows.reshape(len(arms), 6, -1)[:, :3].reshape(3 * len(arms), -1)
    sizes = np.linalg.norm(flows, axis=0)
    strengths = lstsq(flows / sizes, carried(arms)[:, :3].reshape(-1, 6), cond=1e-13, lapack_driver="gelsy")[
        0
    ]
    return carried(sources - centre).reshape(-1, 6).T @ (strengths / sizes[:, None])


def sphere_resistance(radius: float, gap: float = np.inf) -> Resistance:
    """About its centre, with a wall this far below it."""
    lengths = radius ** np.repeat([0.5, 1.5], 3)
    if gap == np.inf:
        return Resistance(np.diag(np.repeat([6 * np.pi, 8 * np.pi], 3) * lengths**2), 0.0)
    fine, coarse = (_by_images(gap / radius, count) for count in (_IMAGES + 8, _IMAGES))
    matrix, root = (fine + fine.T) / 2, np.sqrt(np.diag(fine))
    error = np.linalg.norm((matrix - coarse) / np.outer(root, root), 2)
    return Resistance(matrix * np.outer(lengths, lengths), float(error))


@cache
def lubrication_table() -> Reals:
    """(rows, 6, 6), evenly in log(gap): what a unit sphere's resistance has beyond Rotne and Prager's."""
    gaps, unit = np.geomspace(NEAREST, FARTHEST, _TABLE_GAPS), np.ones(1)
    centres = np.outer(1 + gaps, [0, 0, 1])[:, None]
    excess = np.array([
        _by_images(gap, _IMAGES) - np.linalg.inv(between(centre, unit, centre, unit, True))
        for gap, centre in zip(gaps, centres, strict=True)
    ])  # fmt: skip
    spline = CubicSpline(np.linspace(0, 1, _TABLE_GAPS), (excess + excess.swapaxes(1, 2)) / 2)
    return np.ascontiguousarray(spline(np.linspace(0, 1, _TABLE_ROWS)))
