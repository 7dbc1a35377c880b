"""Corners and junctions at which the local model has no solution but for the loss."""

from collections.abc import Iterator

from bemplugin.bem.domain import Domain
from bemplugin.bem.singularities import strongest_singularity
from bemplugin.mesh.sharpness import sharpest_corner, sharpness
from bemplugin.mesh.topology import place
from bemplugin.space.joint import Wall
from bemplugin.study.setup.arrangement import Arrangement

_TOO_SINGULAR = 0.15  # Re ν, at which a layer of panels no longer halves the error


def corner_warnings(arrangement: Arrangement, domain: Domain, metres: float) -> Iterator[str]:
    """Between two media, waves run into a corner without end if the ratio across it lies between -(1 - s)/s
    and its inverse, where s is the corner's share of all directions: from -3 to -1/3 at a right angle."""
    for shell, interface in enumerate(domain.interfaces):
        name, space = arrangement.name(shell), interface.space
        if interface.is_hull and (edge := strongest_singularity(domain, shell)).exponent < _TOO_SINGULAR:
            where = place((interface.pose.points(edge.point) / metres).round(9))
            yield (
                f"{name!r} has an edge at {where} where these materials make the field grow as "
                f"r^{edge.exponent - 1:.2f}, so that refinement hardly converges; give that junction its "
                "real width or radius"
            )
        negative = [ratio.real for ratio in domain.ratios(shell) if ratio.real < -abs(ratio.imag)]
        in_one_medium = not isinstance(space, Wall) or len(space.neighbours) == 1
        if negative and in_one_medium and sharpness(interface.shape).any:
            share, corner = sharpest_corner(interface.shape)
            bound, where = (1 - share) / share, place((interface.pose.points(corner) / metres).round(9))
            yield from (
                f"{name!r} has a sharp corner at {where} whose ratio of ε or μ, {ratio:.3g}, is in the range "
                f"from {-bound:.3g} to {-1 / bound:.2g} where no solution exists but for the loss, and "
                "refinement hardly converges; round the corner to its real radius"
                for ratio in negative
                if 1 / bound < -ratio < bound
            )
