"""Powers that are sums of positive parts, and so keep their digits where ½ Re v†c would lose them."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Complexes, Reals
from bemplugin.bem.blocks import Block, lossless_twins, region_blocks
from bemplugin.bem.domain import HOST
from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.observables.fields import TO_SI, dipole_far_field, scattered_far_field
from bemplugin.observables.lorentz import work
from bemplugin.physics.medium import Medium
from bemplugin.physics.sources import Dipole
from bemplugin.solver.currents import Currents

_CHEAP_ORDER = 60  # up to which the far field costs less than the solve
_MOST_PHASES = 1e9  # directions times points, for the far field of a whole scene: some seconds
_HIGHEST_ORDER = 300  # whatever the points, for the memory that the directions take


def half_form(c: Complexes, product: Complexes) -> Reals:
    return -work(c, product).diagonal()[0]


def matrix_power(currents: Currents, blocks: list[Block]) -> Reals:
    """-½ Re c†Mc for these blocks of M."""
    return half_form(currents.c, currents.system.times(blocks, currents.c))


def _leak(currents: Currents, region: int, green: Homogeneous) -> Reals:
    """What a region's currents would radiate if its medium had no bounds: nothing, were they exact."""
    domain = currents.domain
    centre, radius = domain.interfaces[region].ball
    directions, solid_angles = sphere_rule(multipole_order(abs(green.medium.wavenumber) * radius) + 4)
    amplitude = np.zeros((len(directions), 3, len(currents.sources)), complex)
    for index, sign in domain.regions[region].walls:
        points, amounts = currents.in_the_lab(index)
        amplitude += sign * green.far_field(points - centre, amounts, directions)
    return green.flux(amplitude, solid_angles)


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
    leaks = _leak(currents, region, domain.regions[region].green) - _leak(
        currents, region, twins[0].key.green
    )
    # With gain the wavenumber is the other root, which reverses both.
    return absorbed - np.sign(medium.index.real * medium.mu.real) * (matrix_power(currents, twins) + leaks)


class Outflow(NamedTuple):
    power: Reals  # (sources,)
    momentum: Reals  # (sources, 3), each second


def far_field_outflow(currents: Currents, with_dipoles: bool) -> Outflow | None:
    """All that reaches infinity from the bodies, or None if they span too many wavelengths for that."""
    domain = currents.domain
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
    directions, solid_angles = sphere_rule(order)
    amplitude = scattered_far_field(currents, directions)
    if with_dipoles:
        amplitude += dipole_far_field(currents, directions)
    momentum_per_joule = domain.host.wavenumber.real / domain.host.omega
    flux = domain.regions[HOST].green.flux
    return Outflow(
        flux(amplitude, solid_angles), flux(amplitude, momentum_per_joule * solid_angles * directions.T).T
    )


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


def free_powers(currents: Currents) -> dict[int, Reals]:
    """By region, what its dipoles would radiate together if its medium had no bounds."""
    together: dict[tuple[int, int], list[Dipole]] = defaultdict(list)
    for column, region, dipole in currents.illumination.dipoles:
        together[region, column].append(dipole)
    free: dict[int, Reals] = {region: np.zeros(len(currents.sources)) for region, _ in together}
    for (region, column), dipoles in together.items():
        medium = currents.domain.medium(region)
        free[region][column] = sum(dipole.free_power(medium) for dipole in dipoles) + sum(
            _interference(*pair, medium) for pair in combinations(dipoles, 2)
        )
    return free


def emitted_powers(currents: Currents) -> dict[int, Reals]:
    """By region, the work that its dipoles do against the whole field."""
    domain, emitted = currents.domain, free_powers(currents)
    for column, region, dipole in currents.illumination.dipoles:
        medium, at = domain.medium(region), np.array([dipole.position])
        fields = (currents.radiated(region, domain.regions[region].walls, at) * TO_SI)[0, :, :, column].T
        for its_column, part in currents.illumination.parts[region]:
            if its_column == column and not isinstance(part, Dipole):
                fields = fields + np.concatenate(part.fields(at, medium))
        emitted[region][column] += dipole.power_from(fields[0], fields[1], medium)
    return emitted


def emitted_within(currents: Currents, by_region: dict[int, Reals], index: int) -> Reals:
    members = currents.domain.family(index)
    return sum(
        (by_region[member] for member in members if member in by_region), np.zeros(len(currents.sources))
    )
