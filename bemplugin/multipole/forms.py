"""The loads of `kernels/scattering.py` for every pair of sources."""

from collections.abc import Sequence

import numpy as np

from bemplugin.arrays import Complexes
from bemplugin.multipole.cluster import Cluster, Scattered
from bemplugin.multipole.kernels.loads import fill_carried
from bemplugin.observables.form import Pairs, inner


def pair_values(cluster: Cluster, found: Sequence[Scattered]) -> Complexes:
    """(pairs, bodies, 9), as `Scattered.values` begins. All sources must be solved at the same orders."""
    pairs, values = Pairs(len(found), whole=True), list[Complexes]()
    for body, order in enumerate(found[0].linked.orders):
        own = [
            [each.incident[body], each.whole[body], each.absorbing[body], each.outgoing[body]]
            for each in found
        ]
        incident, whole, absorbing, p = np.moveaxis(np.array(own), 0, -1)
        carried = np.empty((len(found), 6, *p.shape[:2]), complex)
        for each, out in zip(found, carried, strict=True):
            fill_carried(each.outgoing[body], order, out)
        absorbed, extinguished = inner(whole - p, absorbing), -1.0 * inner(incident, p)
        momenta = [-1.0 * inner(whole, part) for part in np.moveaxis(carried, 0, -1)]
        forms = [absorbed, extinguished - absorbed, extinguished, *momenta]
        values.append(np.vstack([pairs.of(form) for form in forms]).T * cluster.units[body, : len(forms)])
    return np.stack(values, axis=1)
