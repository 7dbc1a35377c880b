"""Several responses, placed together and solved at orders that meet an accuracy."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Array, Complexes, Integers, Reals
from bemplugin.errors import InputError, SolverError
from bemplugin.multipole.echo import NO_ECHOES, echoes
from bemplugin.multipole.fields import Outgoing
from bemplugin.multipole.incident import Expander
from bemplugin.multipole.kernels import convergence
from bemplugin.multipole.kernels.echo import Echoes
from bemplugin.multipole.kernels.scattering import (
    Responses,
    scatter,
)
from bemplugin.multipole.kernels.translation import Translations, translations
from bemplugin.multipole.kernels.turning import Turns, turns_of
from bemplugin.multipole.response import Response
from bemplugin.multipole.surroundings import Surroundings
from bemplugin.physics.sources import Dipole, Source, parts
from bemplugin.physics.stack import DOWN, UP

_DROPS = np.arange(3)[:, None]
_LAST_DEGREE = 0.1  # times the accuracy: the share of a body's scattering that its last degree may have
_MOST_GUESSED = (
    8  # orders for a narrow gap, before any estimate: a weak contrast needs far fewer than a metal
)
_WORTH_RAISING = 0.3  # of the accuracy: a body with so much error may be the cause of another's
_SPENT = 1e-4  # of the accuracy: what the geometry may leave of a body's series before it is ruled out
_TIED = 1 - 1e-9  # a neighbour's own crowding and that which it causes are one number, but for rounding
_PROGRESS = 0.5  # of the error, which a rise in order should at least halve
_MORE_FOR_FIELDS = 6
_RESIDUAL = 1e-2  # times the accuracy
_LEAST_RESIDUAL, _STALLED = 1e-13, 1e-7
_BYTES_PER_CUBED_ORDER = 22  # of a pair's tables
_ECHO_BYTES = 8e4  # of a pair or a mode, at the two thousand nodes of a typical integral
_FEW = 30  # bodies, whose tables are too small to be worth counting at each step


class Placement(NamedTuple):
    centres: Reals  # (bodies, 3)
    rotations: Reals  # (bodies, 3, 3), proper


class Linked(NamedTuple):
    """A placement's couplings, up to one degree above the orders."""

    placement: Placement
    orders: Integers
    turns: Turns
    direct: Translations
    echoes: Echoes


class Scattered(NamedTuple):
    """For one source."""

    linked: Linked
    crowding: Reals
    incident: Complexes  # (bodies, modes, 2)
    exciting: Complexes
    outgoing: Complexes
    whole: Complexes  # their sum, with the very field that `outgoing` answers
    absorbing: Complexes  # the form of the absorbed power, times that field
    values: Reals  # (3, bodies, 15) in SI, as `kernels/scattering.py` orders them, at two lower orders too
    scales: Reals  # (bodies, 3): the natural size of power, force and torque
    errors: Reals  # (bodies, 4): of P_abs, P_sca and P_ext, force and torque, from the order alone
    relative: Reals  # (bodies,): the worst of those
    decay: float  # of the error, from one order to the next
    iterations: int
    residual: float


def dipoles_of(sources: Sequence[Source]) -> Reals:
    return np.reshape([p.position for each in sources for p in parts(each) if isinstance(p, Dipole)], (-1, 3))


class Cluster:
    def __init__(
        self,
        responses: Sequence[Response],
        around: Surroundings,
        layers: Sequence[int],
        accuracy: float,
        memory_bytes: float = math.inf,
    ) -> None:
        self.responses, self.around, self.accuracy, self._memory = responses, around, accuracy, memory_bytes
        self.layers, self.radii = np.array(layers), np.array([each.radius for each in responses])
        self.highest = np.array([len(each.weights) for each in responses])
        self.expand = Expander(around, self.layers, self.radii)
        stack = around.stack
        self.faces = np.array(
            [[stack.face(n, DOWN), stack.face(n, UP)] if stack else [-np.inf, np.inf] for n in layers]
        )
        self._pairs = np.ascontiguousarray(np.argwhere(np.triu(self.layers[:, None] == self.layers, 1)))
        self.wavenumbers = np.array([each.host.wavenumber.real for each in responses])
        self._turned = np.array([not each.spherical for each in responses])
        self._bodies = self._tables()
        k, impedances = self.wavenumbers, np.array([each.host.impedance.real for each in responses])
        power, force, torque = np.array([1 + 0 * k, k / around.host.omega, 0 * k + 1 / around.host.omega])
        units = np.repeat([power, force, torque, power, force], 3, axis=0)
        self.units = np.ascontiguousarray((units / (2 * impedances * k**2)).T)
        self._momenta = force
        strengths = [each.strengths for each in responses]
        needed = [2 + np.flatnonzero(s >= _LAST_DEGREE * accuracy * s.max())[-1] for s in strengths]
        # A symmetric shape may skip a degree, so it takes one more.
        self._alone = np.minimum(np.maximum(needed + self._turned, len(_DROPS)), self.highest)
        # A weak body's power and push are a small part of the field that it trades with the others.
        weakness = min(1.0, *(each.max() for each in strengths))
        self.tolerance = max(_LEAST_RESIDUAL, _RESIDUAL * accuracy * weakness)

    def _tables(self) -> Responses:
        distinct = list(dict.fromkeys(self.responses))
        starts = dict(zip(distinct, np.cumsum([0, *(each.forms[0].size for each in distinct)]), strict=False))
        weights = np.ones((len(self.responses), self.highest.max()))
        for row, each in zip(weights, self.responses, strict=True):
            row[: len(each.weights)] = each.weights
        return Responses(
            np.ascontiguousarray(np.hstack([each.forms.reshape(2, -1) for each in distinct]), complex),
            np.array([starts[each] for each in self.responses]),
            np.array([0 if each.spherical else each.forms.shape[2] for each in self.responses]),
            weights,
        )

    def crowding(self, centres: Reals, points: Reals) -> Reals:
        """(2, bodies): the factor by which each order lowers the error that neighbours, the stack and
        singular `points` cause. It is 1 where the sphere touches one, and beyond that no order converges."""
        return convergence.crowding(centres, self.radii, self.faces, points)

    def first_orders(self, crowding: Reals) -> Integers:
        for_gaps = np.ceil(
            math.log(self.accuracy) / np.log(0.99 * np.minimum(crowding[0], 1) + 1e-300)
        ).astype(int)
        return np.minimum(
            np.maximum(self._alone, np.minimum(for_gaps, self._alone + _MOST_GUESSED)), self.highest
        )

    def suspects(self, found: Scattered) -> Array:
        """Whether each body's order may be a cause of the error. A small body feels that of a large one."""
        own, felt = np.minimum(found.crowding, 1)
        unspent = own ** np.maximum(found.linked.orders - self._alone, 1) > _SPENT * self.accuracy
        return (unspent & (own >= _TIED * felt[found.relative.argmax()])) | (
            found.relative > _WORTH_RAISING * self.accuracy
        )

    def spent(self, found: Scattered) -> Array:
        """Whether each body is a suspect whose order cannot rise."""
        return self.suspects(found) & (found.linked.orders == self.highest)

    def culprit(self, found: Scattered) -> int:
        """The body to blame for a missed accuracy, which need not be the one that feels it most."""
        spent = self.spent(found)
        return int((np.where(spent, found.relative, -1) if spent.any() else found.relative).argmax())

    def for_fields(self, orders: Integers) -> Integers:
        """Where these orders give the loads."""
        return np.minimum(2 * orders - np.minimum(self._alone, orders) + _MORE_FOR_FIELDS, self.highest)

    def next_orders(self, found: Scattered, stalled: bool) -> Integers | None:
        """None if the accuracy is met, or if no order that would help can rise.

        Where the last rise has `stalled`, the cause is a body that nothing pointed to, so all rise.
        """
        orders, worst = found.linked.orders, found.relative.max()
        if worst <= self.accuracy:
            return None
        rising = (self.suspects(found) | stalled) & (orders < self.highest)
        steps = math.ceil(math.log(self.accuracy / worst) / math.log(found.decay))
        raised = np.minimum(orders + rising * np.minimum(steps, np.maximum(2, orders // 2)), self.highest)
        return raised if rising.any() and self._bytes(raised) < self._memory else None

    def _bytes(self, orders: Integers) -> float:
        direct = _BYTES_PER_CUBED_ORDER * ((orders[self._pairs].max(axis=1, initial=0) + 2.0) ** 3).sum()
        echo = _ECHO_BYTES * (len(orders) ** 2 + 3 * (orders.max() + 2) ** 2) if self.around.stack else 0
        return float(direct + echo)

    def link(self, placement: Placement, orders: Integers) -> Linked:
        (centres, rotations), above, stack = placement, orders + 1, self.around.stack
        if (stack or len(orders) > _FEW) and (needed := self._bytes(orders)) > self._memory:
            raise InputError(
                f"the couplings of {len(orders):,} multipole bodies need {needed / 1e9:.3g} GB, but "
                f"{self._memory / 1e9:.3g} GB are allowed; use fewer bodies, or raise solver.memory_gb"
            )
        return Linked(
            placement,
            orders,
            turns_of(rotations, orders * self._turned),
            translations(self._pairs, self.wavenumbers, centres, centres, above, above),
            echoes(stack, centres, centres, int(above.max()), int(orders.max())) if stack else NO_ECHOES,
        )

    def waves(self, linked: Linked, outgoing: Complexes) -> Outgoing:
        return Outgoing(self.around, linked.placement.centres, self.radii, linked.orders, outgoing)

    def outgoing(self, linked: Linked, driving: Complexes, tolerance: float) -> Complexes:
        """With no estimate."""
        return self._scatter(linked, linked.orders[None], driving, driving, tolerance)[1][1]

    def _scatter(
        self, linked: Linked, orders: Integers, incident: Complexes, driving: Complexes, tolerance: float
    ) -> tuple[Reals, tuple[Complexes, ...], int, float]:
        tolerance = max(_LEAST_RESIDUAL, min(tolerance, self.tolerance))
        found = scatter(self._bodies, *linked[2:], orders, incident, driving, tolerance)
        if not found[-1] <= max(tolerance, _STALLED):
            raise SolverError(f"the multipoles' solver stalled at a relative residual of {found[-1]:.1e}")
        return found

    def scatter(
        self, linked: Linked, incident: Complexes, driving: Complexes, crowding: Reals, tolerance: float = 1.0
    ) -> Scattered:
        """`driving` is the `incident` field with that of any other bodies."""
        orders = np.maximum(linked.orders - _DROPS, 0)
        loads, (a, p, whole, absorbing), iterations, residual = self._scatter(
            linked, orders, incident, driving, tolerance
        )
        values = loads * self.units
        estimate = convergence.estimate(values, self._momenta, self.radii, crowding, residual)
        return Scattered(
            linked, crowding, incident, a, p, whole, absorbing, values, *estimate, iterations, residual
        )

    def alone(
        self, placement: Placement, source: Source, crowding: Reals, orders: Integers, tolerance: float = 1.0
    ) -> Scattered:
        """With no other bodies."""
        incident = self.expand(source, placement.centres, orders + 1)
        return self.scatter(self.link(placement, orders), incident, incident, crowding, tolerance)

    def converged(self, at_orders: Callable[[Integers], Scattered], crowding: Reals) -> Scattered:
        """At the first orders that meet the accuracy, or else at the highest."""
        found, stalled = at_orders(self.first_orders(crowding)), False
        while (orders := self.next_orders(found, stalled)) is not None:
            before, found = found, at_orders(orders)
            exhausted = (self.suspects(found) & (before.linked.orders == self.highest)).any()
            again, stalled = stalled, not found.relative.max() < _PROGRESS * before.relative.max()
            if exhausted and stalled and again:
                break  # the others' orders cannot make up for that body's
        return found

    def solve(self, placement: Placement, source: Source, crowding: Reals) -> Scattered:
        return self.converged(partial(self.alone, placement, source, crowding), crowding)
