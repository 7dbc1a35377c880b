"""Powers that are sums of positive parts, and so keep their digits where ½ Re v†c would lose them."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Complexes, Reals
from bemplugin.bem.blocks import Block, lossless_twins, region_blocks
from bemplugin.bem.domain import HOST
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.layered import Layered
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.green.stack_light import point_current
from bemplugin.observables.fields import TO_SI, dipole_far_field, scattered_far_field
from bemplugin.observables.form import Form, Pairs, pairs_of, product
from bemplugin.observables.lorentz import work
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole
from bemplugin.physics.sources.dipole import mutual_powers
from bemplugin.solver.currents import Currents, Illumination
from bemplugin.units import IMPEDANCE_0

_CHEAP_ORDER = 60  # up to which the far field costs less than the solve
_MOST_PHASES = 1e9  # directions times points, for the far field of a whole scene: some seconds
_HIGHEST_ORDER = 300  # whatever the points, for the memory that the directions take


def _radiation(green: Homogeneous | Layered, amplitude: Complexes, directions: Reals, shares: Reals) -> Form:
    """Σ shares |F|²/2Z over the directions, for each column of (directions, components) shares."""
    of_unit = green.intensities(np.ones((len(directions), 1, 1), complex), directions)
    weights = np.multiply(shares, of_unit)
    weighted = weights[:, None, :, None] * amplitude[:, :, None]
    return product(amplitude.reshape(-1, 1, amplitude.shape[-1]), weighted.reshape(-1, *weighted.shape[2:]))


def matrix_power(currents: Currents, blocks: list[Block]) -> Array:
    """-½ Re c†Mc for these blocks of M."""
    return -pairs_of(currents).of(work(currents.c, currents.system.times(blocks, currents.c)))[0]


def outward_power(currents: Currents) -> Array:
    """-½ Re c†M_ext c: all that the bodies scatter, whether it reaches infinity or stays in a stack."""
    system, c = currents.system, currents.scattering if currents.outside else currents.c
    outer = [
        block for block in system.strategy.own_blocks + system.strategy.couplings if block.region == HOST
    ]

    def times(vectors: Complexes) -> Complexes:
        return system.times(outer, vectors) + system.distant.tested_fields(vectors)

    if not currents.domain.care.low_frequency:
        return -pairs_of(currents).of(work(c, times(c)))[0]
    # The reactive part of M would round the rest away. Real vectors of K alone or N alone keep them apart.
    active = np.zeros_like(c)
    for (phase, part), own in itertools.product(((1, c.real), (1j, c.imag)), np.eye(2)[:, :, None]):
        tested = times(part * own + 0j)
        active += phase * (tested.real * own + 1j * tested.imag * (1 - own))
    return -pairs_of(currents).of(work(c, active))[0]


def _leak(currents: Currents, region: int, medium: Medium) -> Array:
    """What a region's currents would radiate if its medium had no bounds: nothing, were they exact."""
    domain, green = currents.domain, Homogeneous(medium)
    centre, radius = domain.interfaces[region].ball
    directions, solid_angles = sphere_rule(multipole_order(abs(green.medium.wavenumber) * radius) + 4)
    amplitude = np.zeros((len(directions), 3, len(currents.sources)), complex)
    for index, sign in domain.regions[region].walls:
        points, amounts = currents.in_the_lab(index)
        amplitude += sign * green.far_field(points - centre, amounts, directions)
    return pairs_of(currents).of(_radiation(green, amplitude, directions, solid_angles[:, None]))[0]


def dissipated_power(currents: Currents, region: int) -> Array:
    """-½ Re c†M_int c: what the medium of one region absorbs."""
    domain = currents.domain
    if region not in domain.regions or (medium := domain.medium(region)).lossless:
        return pairs_of(currents).zeros()
    blocks = region_blocks(domain, region)
    absorbed, twins = matrix_power(currents, blocks), lossless_twins(blocks)
    if not twins:
        return absorbed
    # The twins share the quadrature's error. They also see the currents leak power out of the region, more
    # than the true medium does, and that much of theirs is no error.
    leaks = _leak(currents, region, medium) - _leak(currents, region, medium.without_loss())
    # With gain the wavenumber is the other root, which reverses both.
    return absorbed - np.sign(medium.index.real * medium.mu.real) * (matrix_power(currents, twins) + leaks)


class Outflow(NamedTuple):
    power: Array  # (pairs,)
    momentum: Array  # (pairs, 3), each second, in an unbounded host


def _outward_rule(currents: Currents, with_dipoles: bool) -> tuple[Reals, Reals] | None:
    domain, green = currents.domain, currents.domain.regions[HOST].green
    balls = [domain.interfaces[index].ball for index in domain.children[HOST]]
    if with_dipoles:
        balls += [(np.array(dipole.position), 0.0) for _, _, dipole in currents.illumination.dipoles]
    centres, radii = (np.array(part) for part in zip(*balls, strict=True))
    middle = (centres.min(axis=0) + centres.max(axis=0)) / 2
    order = multipole_order(
        abs(domain.host.wavenumber) * np.max(np.linalg.norm(centres - middle, axis=1) + radii)
    )
    points = sum(len(domain.sampling(index).points) for index in domain.children[HOST])
    if order > _HIGHEST_ORDER or (order > _CHEAP_ORDER and 2 * order**2 * points > _MOST_PHASES):
        return None
    return green.outward_rule(list(centres), radii) if isinstance(green, Layered) else sphere_rule(order)


def far_field_outflow(currents: Currents, with_dipoles: bool) -> Outflow | None:
    """All that reaches infinity from the bodies, or None if they span too many wavelengths for that."""
    if (rule := _outward_rule(currents, with_dipoles)) is None:
        return None
    (directions, solid_angles), host = rule, currents.domain.host
    amplitude = scattered_far_field(currents, directions)
    if with_dipoles:
        amplitude += dipole_far_field(currents, directions)
    shares = solid_angles[:, None] * np.column_stack([np.ones(len(directions)), directions])
    flows = pairs_of(currents).of(
        _radiation(currents.domain.regions[HOST].green, amplitude, directions, shares)
    )
    return Outflow(flows[0], flows[1:].T * host.wavenumber.real / host.omega)


def free_powers(illumination: Illumination, pairs: Pairs | None = None) -> dict[int, Array]:
    """By region, what its dipoles would radiate together if their media had no bounds."""
    pairs, products = pairs or Pairs(len(illumination.sources)), dict[int, Complexes]()
    together: dict[tuple[int, Medium, int, range], list[tuple[int, Dipole]]] = defaultdict(list)
    for column, region, dipole in illumination.dipoles:
        green = illumination.domain.regions[region].green
        layer = green.layer_of(dipole.position) if isinstance(green, Layered) else 0
        together[region, green.at(dipole.position).medium, layer, pairs.partners(column)].append(
            (column, dipole)
        )
    for (region, medium, _, _), members in together.items():
        columns, dipoles = zip(*members, strict=True)
        total = products.setdefault(region, np.zeros((pairs.sources,) * 2, complex))
        np.add.at(total, np.ix_(columns, columns), mutual_powers(dipoles, medium))
    return {region: pairs.picked(total) for region, total in products.items()}


def emitted_powers(currents: Currents) -> dict[int, Array]:
    """By region, the work that its dipoles do against the whole field. No load's matrix needs the host's."""
    pairs, illumination = pairs_of(currents), currents.illumination
    emitted = free_powers(illumination, pairs)
    if pairs.whole:
        emitted.pop(HOST, None)
    products = {region: np.zeros((pairs.sources,) * 2, complex) for region in emitted}
    for column, region, dipole in (each for each in illumination.dipoles if each[1] in emitted):
        (green, walls), at = currents.domain.regions[region], dipole.position[None]
        medium, fields = green.at(dipole.position).medium, currents.radiated(region, walls, at)
        for other, part in (each for each in illumination.parts[region] if each[0] in pairs.partners(column)):
            if not isinstance(part, Dipole):
                fields[..., other] += (
                    np.stack(green.seen_at(at[0], part).fields(at, medium), axis=2) / TO_SI.T
                )
            elif echo := green.echo(at[0], part.position):
                fields[..., other] += echo.dipole_fields(
                    part.position, point_current(part, green.at(part.position).medium), at
                )
        reaction = np.einsum("xp,xps->s", point_current(dipole, medium).conj(), fields[0])
        products[region][column] -= 0.5 / IMPEDANCE_0 * reaction
    return {region: free + pairs.picked(products[region]) for region, free in emitted.items()}


def emitted_within(currents: Currents, by_region: dict[int, Array], index: int) -> Array:
    members = currents.domain.family(index)
    return sum((by_region[member] for member in members if member in by_region), pairs_of(currents).zeros())
