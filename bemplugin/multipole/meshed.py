"""Multipole bodies among meshed ones.

The multipoles' outgoing waves are one more source for the meshed system, and the field of its currents is
expanded about each centre. GMRES finds that expansion. Each of its steps solves both kinds of body in full,
so it has only their mutual scattering left to resolve.
"""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.bem.domain import HOST, Domain
from bemplugin.errors import SolverError
from bemplugin.green.radiation import multipole_order
from bemplugin.mesh.contact import distance
from bemplugin.multipole.cluster import Cluster, Linked, Placement, Scattered
from bemplugin.multipole.waves import degrees_and_orders, expansion, mode_count
from bemplugin.physics.sources import Source, SourceSum
from bemplugin.solver.currents import Currents, drive
from bemplugin.solver.system import System

_RESIDUAL = 1e-3  # times the accuracy, so that differences of two solutions still give a stiffness
_LEAST_RESIDUAL = 3e-7  # the meshed system's own
_MOST_ITERATIONS, _MOST_FINER = 100, 24
_FAR = 4.0  # radii, from which a body's ball tells its distance well enough


def distances_to(domain: Domain, centres: Reals, radii: Reals) -> Reals:
    """From each centre to the nearest surface, or a little less where that is far."""
    found = np.full(len(centres), np.inf)
    for interface in (domain.interfaces[index] for index in domain.children[HOST]):
        apart = np.linalg.norm(centres - interface.ball[0], axis=1) - interface.ball[1]
        if (near := apart < _FAR * radii).any():
            apart[near] = distance(interface.shape, interface.pose.inverse.points(centres[near]))
        found = np.minimum(found, apart)
    return found


class AmongMeshes:
    def __init__(self, cluster: Cluster, placement: Placement, system: System) -> None:
        self._cluster, self._placement, self.system = cluster, placement, system
        centres, radii = placement.centres, cluster.radii
        self._distances = distances_to(system.domain, centres, radii)
        room = np.minimum(self._distances, abs(centres[:, 2:] - cluster.faces).min(axis=1))
        # On a larger sphere than a small body's own, the field's slopes rise further above its errors.
        self._spheres = np.maximum(radii, np.minimum(room / 2, 1 / cluster.wavenumbers))

    def expanded(self, currents: Currents, orders: Integers) -> Complexes:
        """The field of one source's currents about each centre."""
        regular = np.zeros((len(orders), mode_count(orders.max()), 2), complex)
        walls, aliasing = currents.domain.regions[HOST].walls, math.log(_RESIDUAL * self._cluster.accuracy)
        for i, (centre, radius) in enumerate(zip(self._placement.centres, self._spheres, strict=True)):

            def fields_at(offsets: Reals, centre: Reals = centre) -> Complexes:
                return currents.radiated(HOST, walls, centre + offsets, pointwise=True)[..., 0]

            order, medium = int(orders[i]), self._cluster.responses[i].host
            harmless = max(
                aliasing / math.log(radius / self._distances[i]),
                multipole_order(medium.wavenumber.real * radius),
            )
            finer = int(np.clip((harmless - order) / 2, 2, _MOST_FINER))
            regular[i, : mode_count(order)] = expansion(fields_at, radius, medium, order, finer)
        return regular

    def _reply(self, linked: Linked, source: Source, incident: Complexes) -> Complexes:
        """The meshed bodies' field about the centres, with all scattering to and fro."""
        cluster, above = self._cluster, linked.orders + 1
        tolerance = max(_LEAST_RESIDUAL, _RESIDUAL * cluster.accuracy)
        degrees = np.minimum(degrees_and_orders(int(above.max()))[0], cluster.highest[:, None])
        weights = np.array(
            [each.weights[own - 1] for each, own in zip(cluster.responses, degrees, strict=True)]
        )

        def echo(driving: Complexes, *others: Source) -> Complexes:
            waves = cluster.waves(linked, cluster.outgoing(linked, driving, 1e-2 * tolerance))
            currents = drive(self.system, [SourceSum((waves, *others))])
            return (weights[..., None] * self.expanded(currents, above)).ravel()

        def unweighted(x: Complexes) -> Complexes:
            return x.reshape(incident.shape) / weights[..., None]

        first, latest = echo(incident, source), list[float]()
        operator = LinearOperator((first.size,) * 2, lambda x: x - echo(unweighted(x)), dtype=complex)
        x, _ = gmres(
            operator,
            first,
            rtol=tolerance,
            restart=_MOST_ITERATIONS,
            maxiter=1,
            callback=latest.append,
            callback_type="pr_norm",
        )
        if latest and not latest[-1] <= tolerance:
            raise SolverError(
                f"the multipole and the meshed bodies did not settle in {len(latest)} iterations"
            )
        return unweighted(x)

    def scatter(self, source: Source, crowding: Reals, orders: Integers, tolerance: float = 1.0) -> Scattered:
        linked = self._cluster.link(self._placement, orders)
        incident = self._cluster.expand(source, self._placement.centres, orders + 1)
        driving = incident + self._reply(linked, source, incident)
        return self._cluster.scatter(linked, incident, driving, crowding, tolerance)
