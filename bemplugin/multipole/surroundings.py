"""Outgoing waves from some centres, as regular waves about others, in a medium or a stack."""

from dataclasses import dataclass

import numpy as np

from bemplugin.arrays import Complexes, Integers, Reals
from bemplugin.multipole.echo import echoes
from bemplugin.multipole.kernels.echo import add_echoed
from bemplugin.multipole.kernels.translation import add_translated, translations
from bemplugin.physics.medium import Medium
from bemplugin.physics.stack import Stack, layers_at


@dataclass(frozen=True)
class Surroundings:
    host: Medium
    stack: Stack | None = None

    def layers_of(self, points: Reals) -> Integers:
        return layers_at(self.stack.levels, points[:, 2]) if self.stack else np.zeros(len(points), int)

    def medium(self, layer: int) -> Medium:
        return self.stack.medium(layer) if self.stack else self.host

    def add_from(
        self, senders: Reals, outgoing: Complexes, receivers: Reals, orders: Integers, regular: Complexes
    ) -> None:
        """Of senders of degree 1, such as dipoles."""
        layers, sent = self.layers_of(receivers), np.ones(len(senders), int)
        pairs = np.ascontiguousarray(np.argwhere(layers[:, None] == self.layers_of(senders)))
        wavenumbers = np.array([self.medium(layer).wavenumber.real for layer in layers.tolist()])
        table = translations(pairs, wavenumbers, receivers, senders, orders, sent)
        add_translated(table, 1, orders, sent, outgoing, regular, np.empty((3, *regular.shape[1:]), complex))
        if self.stack:
            add_echoed(
                echoes(self.stack, receivers, senders, int(orders.max()), 1), orders, sent, outgoing, regular
            )
