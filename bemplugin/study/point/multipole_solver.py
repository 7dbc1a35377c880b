"""A scene with multipole bodies, and perhaps meshed ones, solved and gathered into one set of loads."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.bem.domain import HOST
from bemplugin.green.layered import Layered
from bemplugin.green.radiation import multipole_order, sphere_rule
from bemplugin.multipole.cluster import Scattered, dipoles_of
from bemplugin.multipole.fields import Outgoing
from bemplugin.multipole.kernels.scattering import OUTFLOW
from bemplugin.multipole.meshed import AmongMeshes
from bemplugin.multipole.waves import degrees_and_orders, mode_count
from bemplugin.observables.fields import scattered_far_field
from bemplugin.observables.overlap import extinguished_power
from bemplugin.observables.power import emitted_powers
from bemplugin.physics.sources import Source, SourceSum
from bemplugin.solver.currents import Currents, drive, drive_in_batches
from bemplugin.study.point.body_loads import (
    METHODS,
    P_ABS,
    P_EXT,
    P_SCA,
    SceneLoads,
    loads_of,
    sizes_of,
    total_of,
)
from bemplugin.study.point.estimates import Estimate
from bemplugin.study.point.frequency_solver import FrequencySolver
from bemplugin.study.point.multipole_bodies import MultipoleBodies
from bemplugin.study.point.refinement import Solved, solve_once
from bemplugin.study.setup.arrangement import Arrangement
from bemplugin.study.setup.spheres import crowding_of, family, meshed_bodies, only, outermost

LOWER_ORDERS = 2
_FOR_DIFFERENCES = 1e-3  # of the usual residual: a step of a hundredth magnifies it
_SLOPE_SAFETY = 4.0  # as for the loads themselves
_FADING = 8  # the power of distance with which a field's error falls, as a multipole past the mesh's degree
_CHEAP_ORDER = 60  # up to which the far field costs less than the solve


def _still_to_come(last: Reals, before: Reals, decay: float) -> Reals:
    """The rest of a geometric series, from its last two changes: the last may be small by chance."""
    return _SLOPE_SAFETY * np.maximum(last, decay * before) * decay / (1 - decay)


@dataclass(frozen=True, eq=False)
class MultipoleScene:
    """The solution for some sources."""

    solver: FrequencySolver  # of the meshed bodies
    arrangement: Arrangement  # of all, with their models
    bodies: MultipoleBodies
    sources: Sequence[Source]
    found: list[Scattered]  # for each source
    meshed: Solved | None  # the meshed bodies, under each source together with the multipoles' waves

    @cached_property
    def waves(self) -> list[Outgoing]:
        return [self.bodies.cluster.waves(each.linked, each.outgoing) for each in self.found]

    @property
    def orders(self) -> Integers:
        return np.max([each.linked.orders for each in self.found], axis=0)

    @property
    def unknowns(self) -> int:
        return 2 * sum(map(mode_count, self.orders.tolist()))

    def currents(self, column: int) -> Currents:
        """Of the meshed bodies, of which there may be none."""
        system = self.solver.system(only(self.arrangement, meshed_bodies(self.arrangement)), 1)
        return drive(system, [SourceSum((self.sources[column], self.waves[column]))])

    def work_of_waves(self, currents: Currents, first: int = 0) -> Array:
        """(pairs, outermost meshed bodies): the part of their P_ext that is the multipoles' work, and not
        the sources'. The currents are those of the sources from `first` on."""
        assert self.meshed is not None
        batches = drive_in_batches(currents.system, self.waves[first : first + len(currents.sources)])
        tested = np.concatenate([each.v_outside for each in batches], axis=2)
        from_waves = replace(currents, v_outside=tested, outside=True)
        return np.transpose([extinguished_power(from_waves, n) for n in outermost(self.meshed.arrangement)])

    def _meshed_rows(self) -> tuple[Reals, Reals, Reals]:
        """Values, scales and errors."""
        assert self.meshed is not None
        meshed, works = self.meshed, list[Reals]()
        bodies = outermost(meshed.arrangement)
        for currents in meshed.currents:
            works += list(self.work_of_waves(currents, len(works)))
        values, scales = meshed.loads.values[:, :-1].copy(), meshed.loads.scales[:, :-1].copy()
        values[:, bodies, :, P_SCA : P_EXT + 1] -= np.array(works)[..., None, None]
        scales[:, bodies, 0] = np.fmax(scales[:, bodies, 0], np.abs(works))
        errors = meshed.estimate.errors[:, :-1].copy()
        errors[:, bodies, 1] += meshed.estimate.worst[:, None] * np.abs(works)
        errors[..., 4] = errors[..., 1]
        of_waves = np.array([each.relative.max() for each in self.found]) + self.bodies.shared_error(False)
        sizes = np.concatenate([abs(values[:, :, -1, P_ABS, None]), scales, scales[..., :1]], axis=-1)
        return values, scales, errors + of_waves[:, None, None] * sizes

    def held_rows(self, number: int, found: Sequence[Scattered]) -> dict[int, Complexes]:
        """What the bodies and parts within one multipole body absorb, by row and pair of sources."""
        arrangement, body = self.arrangement, self.bodies.indices[number]
        shells = family(arrangement, body)
        rows = {n: family(arrangement, n) for n in shells if n < len(arrangement.bodies) and n != body}
        for row, part in enumerate(arrangement.parts, len(arrangement.bodies)):
            if part.body in shells:
                rows[row] = [held for shell in part.shells for held in family(arrangement, shell)]
        if not rows:
            return {}
        exciting = [each.exciting[number, : mode_count(each.linked.orders[number])] for each in found]
        dissipated = self.bodies.solved[body].dissipated(arrangement.poses[body], exciting, len(shells))
        return {row: dissipated[np.isin(shells, held)].sum(axis=0) for row, held in rows.items()}

    def _add_reactions(self, scales: Reals, errors: Reals) -> Reals:
        """A small body beside a large one of the other kind shares the error of their mutual force, which is
        little to the large one. At most it is the error of the field there: the root of that of the loads.

        Returns the worst relative error that this adds.
        """
        outer, (centres, radii) = outermost(self.arrangement), self._balls()
        kinds = np.isin(outer, self.bodies.indices)
        reach = np.maximum(cdist(centres, centres) - radii[:, None], radii)
        closeness = (radii / reach) ** _FADING * (kinds[:, None] != kinds)
        theirs, own = errors[:, None, outer, 2], scales[:, outer, 1]
        by_field = np.sqrt(theirs / (own[:, None] + 1e-300)) * closeness * own[..., None]
        added = np.nansum(np.minimum(theirs, by_field), axis=2)
        errors[:, outer, 2] += added
        errors[:, outer, 3] += added * radii
        return np.nan_to_num(added / (own + 1e-300)).max(axis=1)

    def _add_truncation(self, scales: Reals, errors: Reals) -> Reals:
        """A meshed body under a weak force may lose much of it to the degrees that its neighbours lack. This
        is measured by leaving out their last two. Returns the worst relative error that it finds."""
        assert self.meshed is not None
        part, system = self.meshed.arrangement, self.meshed.currents[0].system
        own, worst = outermost(part), np.zeros(len(self.found))
        rows = [self.arrangement.rows.index(part.rows[n]) for n in own]
        for column, (source, found) in enumerate(zip(self.sources, self.found, strict=True)):
            if not (errors[column, rows, 2] < errors[column, self.bodies.indices, 2].sum()).any():
                continue  # the error of the mutual force is covered already
            degrees = degrees_and_orders(math.isqrt(found.outgoing.shape[1]))[0]
            spare = (found.linked.orders[:, None] - degrees)[..., None]
            lit = [
                SourceSum((source, self.bodies.cluster.waves(found.linked, found.outgoing * (spare >= drop))))
                for drop in range(1, 1 + LOWER_ORDERS)
            ]
            by_drop = [self.meshed.loads.lorentz[column], *loads_of(part, drive(system, lit)).lorentz]
            last, before = np.nan_to_num(sizes_of(np.diff(by_drop, axis=0)[:, own])[..., [0, 2, 3]])
            left = _still_to_come(last, before, found.decay)
            at = np.ix_(rows, [0, 2, 3])
            errors[column][at] = np.maximum(errors[column][at], left)
            worst[column] = np.nan_to_num(left / (scales[column, rows] + 1e-300)).max()
        return worst

    def _balls(self) -> tuple[Reals, Reals]:
        """The centres and radii of the outermost bodies."""
        arrangement, outer = self.arrangement, outermost(self.arrangement)
        centres = [arrangement.poses[n].points(arrangement.surface(n).ball[0]) for n in outer]
        return np.array(centres), np.array([arrangement.surface(n).ball[1] for n in outer])

    def gathered(self, thorough: bool = False) -> tuple[list[SceneLoads], Estimate]:
        """The loads at the orders and at each lower one, and their errors, which only with `thorough` may
        cost solves. `solved` adds the power of held bodies and of dipoles, and the energy balance."""
        arrangement, bodies, meshed = self.arrangement, self.bodies, self.meshed
        shape = len(self.sources), len(arrangement.rows) + 1
        values = np.full((1 + LOWER_ORDERS, *shape, len(METHODS), 9), np.nan)
        scales, errors = np.full((*shape, 3), np.nan), np.full((*shape, 5), np.nan)
        worst = np.array([each.relative.max() for each in self.found])
        worst += bodies.shared_error(len(outermost(arrangement)) > 1)
        if meshed:
            rows = [arrangement.rows.index(name) for name in meshed.arrangement.rows]
            values[:, :, rows], scales[:, rows], errors[:, rows] = self._meshed_rows()
            worst += meshed.estimate.worst
        for column, found in enumerate(self.found):
            values[:, column, bodies.indices] = bodies.values(found)[:, :, None]
            judged = bodies.judged(found, meshed.estimate.worst[column] if meshed else None)
            scales[column, bodies.indices], errors[column, bodies.indices] = judged
        if meshed:
            worst = np.maximum(worst, self._add_reactions(scales, errors))
            if thorough:
                worst = np.maximum(worst, self._add_truncation(scales, errors))
        outer = outermost(arrangement)
        arms = np.array([arrangement.origin(body) for body in outer])
        values[:, :, -1] = total_of(values[:, :, outer].swapaxes(2, 3), arms)
        for table, torque in ((scales, 2), (errors, 3)):
            table[:, -1] = table[:, outer].sum(axis=1)
            table[:, -1, torque] += table[:, outer, torque - 1] @ np.linalg.norm(arms, axis=1)
        none, unknown = np.zeros(shape), np.full(len(worst), np.nan)
        by_drop = [SceneLoads(each, scales, unknown, none, none, unknown, unknown) for each in values]
        return by_drop, Estimate(errors, worst)

    def _outflows(self) -> Reals:
        """All that is scattered, from the scattered field alone. NaN where that cannot be integrated."""
        if not self.meshed:
            return np.array([each.values[0, :, OUTFLOW].sum() for each in self.found])
        green, (centres, radii) = self.meshed.currents[0].domain.regions[HOST].green, self._balls()
        reach = (np.linalg.norm(centres - centres.mean(axis=0), axis=1) + radii).max()
        order = multipole_order(green.medium.wavenumber.real * reach)
        if order > _CHEAP_ORDER or (isinstance(green, Layered) and green.keeps_light):
            return np.full(len(self.found), np.nan)
        directions, angles = (
            green.outward_rule(list(centres), radii) if isinstance(green, Layered) else sphere_rule(order)
        )
        amplitude = np.concatenate(
            [scattered_far_field(each, directions) for each in self.meshed.currents], axis=2
        )
        amplitude += np.stack([each.far_field(directions) for each in self.waves], axis=2)
        return angles @ green.intensities(amplitude, directions)

    def _emitted(self) -> Reals:
        if self.meshed:
            return self.meshed.loads.emitted
        emitted = np.zeros(len(self.sources))
        for column, source in enumerate(self.sources):
            if len(dipoles_of([source])):
                emitted[column] = sum(emitted_powers(self.currents(column)).values(), np.zeros(1))[0]
        return emitted

    def solved(self) -> Solved:
        (loads, *_), estimate = self.gathered(thorough=True)
        arrangement, meshed, errors = self.arrangement, self.meshed, estimate.errors
        holding = len(arrangement.shells) > len(outermost(arrangement))
        for column, (number, body) in product(
            range(len(self.found) * holding), enumerate(self.bodies.indices)
        ):
            for row, absorbed in self.held_rows(number, [self.found[column]]).items():
                loads.values[column, row, :, P_ABS] = absorbed.real
                loads.scales[column, row, 0], errors[column, row, 0] = (
                    loads.scales[column, body, 0],
                    errors[column, body, 0],
                )
        # The bodies' P_sca hold the power that they trade, which cancels in the total and in its error.
        total, outflows = loads.lorentz[:, -1], self._outflows()
        excess = abs(total[:, P_SCA] - outflows)
        of_total = excess + 2 * estimate.worst * abs(outflows)
        errors[:, -1, 4] = np.where(of_total < errors[:, -1, 4], of_total, errors[:, -1, 4])
        energy = np.nan_to_num(excess / (abs(outflows) + abs(total[:, P_ABS]) + 1e-300))
        loads = replace(loads, emitted=self._emitted(), energy_imbalance=energy)
        if meshed:
            energy = np.maximum(energy, meshed.loads.energy_imbalance)
            loads = replace(loads, energy_imbalance=energy, force_imbalance=meshed.loads.force_imbalance)
        return Solved(
            self.solver, arrangement, [], loads, estimate, {}, meshed.stopped_by if meshed else "", self
        )

    def again(
        self, arrangement: Arrangement, sources: Sequence[Source], orders: Integers | None = None
    ) -> "MultipoleScene":
        """For other poses or sources, on the same meshes and at the same orders."""
        arrangement = replace(arrangement, meshes=self.arrangement.meshes, models=self.arrangement.models)
        balls = {body: each.ball for body, each in self.bodies.solved.items()}
        crowding = crowding_of(arrangement, balls, dipoles_of(sources))
        return solve_scene(
            self.solver,
            arrangement,
            self.bodies,
            sources,
            crowding,
            None,
            self.orders if orders is None else orders,
        )

    def derived_errors(self, by_drop: Reals, scales: Reals) -> Reals:
        """As `estimates.derived_errors`."""
        decay, changes = (
            max(each.decay for each in self.found),
            np.linalg.norm(np.diff(by_drop, axis=0), axis=-1),
        )
        shared = self.bodies.shared_error(len(self.arrangement.bodies) > 1)
        if self.meshed:
            shared += self.meshed.estimate.worst.max() + max(each.relative.max() for each in self.found)
        sizes = np.maximum(np.linalg.norm(by_drop[0], axis=-1), scales)
        return (
            _still_to_come(changes[0], changes[1], decay) + (shared + self.bodies.cluster.tolerance) * sizes
        )


def solve_scene(
    solver: FrequencySolver,
    arrangement: Arrangement,
    bodies: MultipoleBodies,
    sources: Sequence[Source],
    crowding: Reals,
    climb: Callable[[Arrangement, Sequence[Source]], Solved] | None,
    orders: Integers | None = None,
) -> MultipoleScene:
    """`climb` solves the meshed bodies on meshes that are fine enough. Without `orders`, they are chosen."""
    cluster, placement, members = bodies.cluster, bodies.placement_in(arrangement), meshed_bodies(arrangement)

    def scattered(scatter: Callable[..., Scattered]) -> list[Scattered]:
        with solver.workspace.timing("multipoles"):
            if orders is None:
                return [cluster.converged(partial(scatter, source, crowding), crowding) for source in sources]
            return [
                scatter(source, crowding, orders, _FOR_DIFFERENCES * cluster.tolerance) for source in sources
            ]

    if not members:
        return MultipoleScene(
            solver, arrangement, bodies, sources, scattered(partial(cluster.alone, placement)), None
        )
    part, meshed = only(arrangement, members), None
    if climb:
        solver, part = climb(part, sources)[:2]
    while meshed is None or meshed.arrangement.meshes != part.meshes:
        if meshed:  # the multipoles' field has asked for a finer mesh, which in turn changes that field
            solver, part, climb = meshed.solver, meshed.arrangement, None
        found = scattered(AmongMeshes(cluster, placement, solver.system(part, 1)).scatter)
        lit = [
            SourceSum((source, cluster.waves(each.linked, each.outgoing)))
            for source, each in zip(sources, found, strict=True)
        ]
        stopped_by = meshed.stopped_by if meshed else ""
        meshed = climb(part, lit) if climb else solve_once(solver, part, lit)._replace(stopped_by=stopped_by)
    meshes = dict(enumerate(arrangement.meshes)) | dict(zip(members, part.meshes, strict=True))
    return MultipoleScene(
        solver, replace(arrangement, meshes=tuple(meshes.values())), bodies, sources, found, meshed
    )
