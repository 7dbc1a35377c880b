"""Powers that are sums of positive parts, and so keep their digits where ½ Re v†c would lose them."""

from collections import defaultdict
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.blocks import Block, lossless_twins, region_blocks
from bemplugin.bem.domain import HOST
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.layered import Layered
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.green.stack_light import point_current
from bemplugin.observables.fields import TO_SI, dipole_far_field, scattered_far_field
from bemplugin.observables.lorentz import work
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole
from bemplugin.solver.currents import Currents, Illumination

_CHEAP_ORDER = 60  # up to which the far field costs less than the solve
_MOST_PHASES = 1e9  # directions times points, for the far field of a whole scene: some seconds
_HIGHEST_ORDER = 300  # whatever the points, for the memory that the directions take


def half_form(c: Complexes, product: Complexes) -> Reals:
    return -work(c, product).diagonal()[0]


def matrix_power(currents: Currents, blocks: list[Block]) -> Reals:
    """-½ Re c†Mc for these blocks of M."""
    return half_form(currents.c, currents.system.times(blocks, currents.c))


def outward_power(currents: Currents) -> Reals:
    """-½ Re c†M_ext c: all that the bodies scatter, whether it reaches infinity or stays in a stack."""
    system, c = currents.system, currents.scattering if currents.outside else currents.c
    outer = [
        block for block in system.strategy.own_blocks + system.strategy.couplings if block.region == HOST
    ]

    def times(vectors: Complexes) -> Complexes:
        return system.times(outer, vectors) + system.distant.tested_fields(vectors)

    if not currents.domain.care.low_frequency:
        return half_form(c, times(c))
    # The reactive part of M would round the rest away. Real vectors of K alone or N alone keep them apart.
    active = np.zeros_like(c)
    for (phase, part), own in product(((1, c.real), (1j, c.imag)), np.eye(2)[:, :, None]):
        tested = times(part * own + 0j)
        active += phase * (tested.real * own + 1j * tested.imag * (1 - own))
    return half_form(c, active)


def _leak(currents: Currents, region: int, medium: Medium) -> Reals:
    """What a region's currents would radiate if its medium had no bounds: nothing, were they exact."""
    domain, green = currents.domain, Homogeneous(medium)
    centre, radius = domain.interfaces[region].ball
    directions, solid_angles = sphere_rule(multipole_order(abs(green.medium.wavenumber) * radius) + 4)
    amplitude = np.zeros((len(directions), 3, len(currents.sources)), complex)
    for index, sign in domain.regions[region].walls:
        points, amounts = currents.in_the_lab(index)
        amplitude += sign * green.far_field(points - centre, amounts, directions)
    return solid_angles @ green.intensities(amplitude, directions)


def dissipated_power(currents: Currents, region: int) -> Reals:
    """-½ Re c†M_int c: what the medium of one region absorbs."""
    domain = currents.domain
    if region not in domain.regions or (medium := domain.medium(region)).lossless:
        return np.zeros(len(currents.sources))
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
    power: Reals  # (sources,)
    momentum: Reals  # (sources, 3), each second, in an unbounded host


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
    powers = solid_angles[:, None] * currents.domain.regions[HOST].green.intensities(amplitude, directions)
    return Outflow(powers.sum(axis=0), powers.T @ directions * host.wavenumber.real / host.omega)


def _interference(first: Dipole, second: Dipole, medium: Medium) -> float:
    """What two dipoles alone in a medium radiate together, less what each would by itself."""
    offset = second.position - first.position
    if abs(medium.wavenumber) * np.linalg.norm(offset) > 1:
        at_first, at_second = second.fields(first.position, medium), first.fields(second.position, medium)
        return sum(
            dipole.power_from(E[0], H[0], medium)
            for dipole, (E, H) in ((first, at_first), (second, at_second))
        )
    # Closer, that work is a small part of a singular field, but the far fields stay regular.
    directions, solid_angles = sphere_rule(multipole_order(1))
    overlap = first.far_field(directions, medium).conj() * second.far_field(directions, medium)
    return float(solid_angles @ overlap.real.sum(axis=1) / medium.impedance.real)


def free_powers(illumination: Illumination) -> dict[int, Reals]:
    """By region, what its dipoles would radiate together if their media had no bounds."""
    together: dict[tuple[int, int, Medium, int], list[Dipole]] = defaultdict(list)
    for column, region, dipole in illumination.dipoles:
        green = illumination.domain.regions[region].green
        layer = green.layer_of(dipole.position) if isinstance(green, Layered) else 0
        together[region, column, green.at(dipole.position).medium, layer].append(dipole)
    free: dict[int, Reals] = {region: np.zeros(len(illumination.sources)) for region, *_ in together}
    for (region, column, medium, _), dipoles in together.items():
        free[region][column] += sum(dipole.free_power(medium) for dipole in dipoles) + sum(
            _interference(*pair, medium) for pair in combinations(dipoles, 2)
        )
    return free


def emitted_powers(currents: Currents) -> dict[int, Reals]:
    """By region, the work that its dipoles do against the whole field."""
    emitted = free_powers(currents.illumination)
    for column, region, dipole in currents.illumination.dipoles:
        (green, walls), at = currents.domain.regions[region], dipole.position[None]
        medium, fields = green.at(dipole.position).medium, currents.radiated(region, walls, at)[..., column]
        for part in (
            part for its_column, part in currents.illumination.parts[region] if its_column == column
        ):
            if not isinstance(part, Dipole):
                fields += np.stack(green.seen_at(at[0], part).fields(at, medium), axis=2) / TO_SI.T
            elif echo := green.echo(at[0], part.position):
                fields += echo.dipole_fields(
                    part.position, point_current(part, green.at(part.position).medium), at
                )
        E, H = fields[0].T * TO_SI
        emitted[region][column] += dipole.power_from(E, H, medium)
    return emitted


def emitted_within(currents: Currents, by_region: dict[int, Reals], index: int) -> Reals:
    members = currents.domain.family(index)
    return sum(
        (by_region[member] for member in members if member in by_region), np.zeros(len(currents.sources))
    )
