"""How singular the field is on a joint's edges. Close to one it is static, with a potential r^ν φ(θ)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.domain import Domain
from bemplugin.mesh.wedges import Sectors, sectors
from bemplugin.space.joint import Wall

_STARTS = np.array([0.02, 0.15, 0.3, 0.5, 0.8, 0.2j, 0.6j, 1.5j]) * (1 + 0.05j)
_NEWTON_STEPS, _NUDGE = 25, 1e-6
_FARTHEST = 6.0  # a root beyond this means a ratio near -1, which has a check of its own


class Singularity(NamedTuple):
    exponent: float  # the least Re ν, up to 1: 1/2 on a sheet's rim, 2/3 on a conductor's right-angled edge
    point: Reals  # on that edge, in the joint's frame


def _transfer(nu: Complexes, angles: Reals, constants: Complexes) -> Complexes:
    """(2, 2, n): of φ and ε φ'/ν, through sectors of these angles and these ε, or μ."""
    product = np.tile(np.eye(2, dtype=complex), (len(nu), 1, 1))
    for angle, constant in zip(angles, constants, strict=True):
        cos, sin = np.cos(nu * angle), np.sin(nu * angle)
        product = np.array([[cos, -sin * constant], [sin / constant, cos]]).T @ product
    return np.moveaxis(product, 0, 2)


def _least_root(even: Callable[[Complexes], Complexes]) -> float:
    """By Newton's method in ν²."""
    squares = _STARTS**2
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            value, nudged = np.split(even(np.sqrt(np.append(squares, squares + _NUDGE))), 2)
            squares = squares - (step := _NUDGE * value / (nudged - value))
    found = (abs(step) < 1e-3 * abs(squares)) & (abs(squares) < _FARTHEST**2)
    return float(np.sqrt(squares[found]).real.min(initial=1.0))


def _exponents(edge: Sectors, constants: Complexes, magnetic: bool) -> Iterator[float]:
    """`constants` are NaN in a conductor, on which φ vanishes, or for the magnetic field its slope."""
    walls = np.flatnonzero(edge.sheets | np.isnan(constants) | np.isnan(np.roll(constants, 1)))
    if not len(walls):
        yield _least_root(lambda nu: (np.trace(_transfer(nu, edge.angles, constants)) - 2) / nu**2)
        return
    for run in np.split(np.roll(np.arange(len(constants)), -walls[0]), walls[1:] - walls[0]):
        if not np.isnan(constants[run[0]]):
            entry, own = (1, 0) if magnetic else (0, 1), (edge.angles[run], constants[run])
            yield _least_root(lambda nu: _transfer(nu, *own)[entry] / nu)  # noqa: B023  (called at once)


def strongest_singularity(domain: Domain, hull: int) -> Singularity:
    space, media = domain.interfaces[hull].space, domain.media_of(hull)
    assert isinstance(space, Wall)
    strongest = Singularity(1.0, np.zeros(3))
    for edge in sectors(space.joint.whole.shape):
        pairs = [
            (each.epsilon, each.mu) if each else (np.nan, np.nan) for each in map(media.get, edge.regions)
        ]
        for magnetic, constants in enumerate(np.array(pairs, complex).T):
            if (exponent := min(_exponents(edge, constants, bool(magnetic)))) < strongest.exponent:
                strongest = Singularity(exponent, edge.point)
    return strongest
