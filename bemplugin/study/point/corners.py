"""Corners and junctions at which the local model has no solution but for the loss."""

from collections.abc import Iterator

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.bem.domain import Domain
from bemplugin.mesh.sharpness import sharpest_corner, sharpness
from bemplugin.mesh.topology import place
from bemplugin.mesh.wedges import sectors
from bemplugin.space.joint import Wall
from bemplugin.study.setup.arrangement import Arrangement

_RATES = np.geomspace(1e-2, 3, 40)  # η; any that is higher means a ratio near -1, which has its own check
_ADVICE = "no solution exists but for the loss, and refinement hardly converges"


def _swallows_waves(angles: Reals, constants: Reals) -> bool:
    """Whether a static potential r^(iη) φ(θ) fits round sectors of these angles and these ε, or μ."""
    transfer = np.tile(np.eye(2), (len(_RATES), 1, 1))  # of φ and ε φ'/η
    for angle, constant in zip(angles, constants, strict=True):
        cosh, sinh = np.cosh(_RATES * angle), np.sinh(_RATES * angle)
        transfer = np.moveaxis([[cosh, sinh / constant], [sinh * constant, cosh]], 2, 0) @ transfer
    return len(set(np.trace(transfer, axis1=1, axis2=2) > 2)) > 1


def _critical_junctions(domain: Domain, hull: int) -> Iterator[Reals]:
    """A point on each sharp line of a joint that swallows waves. A conductor counts as a huge ε."""
    space = domain.interfaces[hull].space
    assert isinstance(space, Wall)
    media = domain.media_of(hull)
    for constants in (
        {region: each.epsilon if each else 1e9 for region, each in media.items()},
        {region: each.mu if each else 1e-9 for region, each in media.items()},
    ):
        metals = [region for region, value in constants.items() if value.real < -abs(value.imag)]
        for point, angles, regions in sectors(space.joint.whole.shape) if metals else ():
            values = np.array([constants[region] for region in regions])
            # A value that is mostly loss damps such waves, whatever its sign.
            if _swallows_waves(angles, np.where(np.isin(regions, metals), values.real, abs(values))):
                yield point


def corner_warnings(arrangement: Arrangement, domain: Domain, metres: float) -> Iterator[str]:
    """Between two media, waves run into a corner without end if the ratio across it lies between -(1 - s)/s
    and its inverse, where s is the corner's share of all directions: from -3 to -1/3 at a right-angled edge."""
    for shell, interface in enumerate(domain.interfaces):
        name, space = arrangement.name(shell), interface.space
        if interface.is_hull and (point := next(_critical_junctions(domain, shell), None)) is not None:
            where = place((interface.pose.points(point) / metres).round(9))
            yield f"{name!r} has an edge at {where} where, with these materials, {_ADVICE}"
        negative = [ratio.real for ratio in domain.ratios(shell) if ratio.real < -abs(ratio.imag)]
        in_one_medium = not isinstance(space, Wall) or len(space.neighbours) == 1
        if negative and in_one_medium and sharpness(interface.shape).any:
            share, corner = sharpest_corner(interface.shape)
            bound, where = (1 - share) / share, place((interface.pose.points(corner) / metres).round(9))
            yield from (
                f"{name!r} has a sharp corner at {where} whose ratio of ε or μ, {ratio:.3g}, is in the range "
                f"from {-bound:.3g} to {-1 / bound:.2g} where {_ADVICE}; round the corner to its real radius"
                for ratio in negative
                if 1 / bound < -ratio < bound
            )
