"""Which way to solve a domain, and what that will cost, known before anything is allocated."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.bem.blocks import (
    Block,
    BlockKey,
    blocks_between,
    family_blocks,
    lossless_twins,
    matched_blocks,
)
from bemplugin.bem.domain import HOST, Domain
from bemplugin.green.echo import Echo
from bemplugin.solver.distant import UNCOMPRESSED, skeleton_levels

Method = Literal["auto", "dense", "iterative"]

_COMPRESS_FROM_BODIES = 4
_COARSEST_COMPRESSION = 2e-5
_FINEST_COMPRESSION = 1.9e-7  # skeletons come from a Gram matrix, which has half the digits
_MOST_SPARE_BYTES, _SPARE_SHARE = 1e9, 0.1  # of the memory, for matrices that only save time
_ALWAYS_DENSE_UNKNOWNS, _DENSE_ON_THE_MOVE = 2000, 700
_TYPICAL_ITERATIONS = 25

# Rough costs on two cores of a 2021 server, to choose a path and to tell the user what to expect.
_SECONDS_PER_ENTRY = 3e-8
_SECONDS_PER_CLOSE_FUNCTION = 1e-4
_SECONDS_PER_CUBED_UNKNOWN = 1.3e-11
_SECONDS_PER_ENTRY_READ = 2e-9
_SECONDS_PER_DISTANT_PAIR = 2e-5
_BYTES_PER_UNKNOWN = 4000
BASE_BYTES = 3e8


class Settings(NamedTuple):
    method: Method
    max_iterations: int
    memory_bytes: float
    accuracy: float  # the relative error that is aimed at
    moving: bool = False  # whether the same bodies will be solved in many other places


@dataclass(frozen=True)
class Group:
    """Surfaces that are factorised together, by their blocks with rows and columns counted within the group.

    Equal groups share one factorisation.
    """

    blocks: tuple[tuple[int, int, BlockKey], ...]
    sizes: tuple[tuple[int, ...], ...]  # of each surface, at each drop in degree

    @property
    def unknowns(self) -> int:
        return 2 * sum(sizes[0] for sizes in self.sizes)


@dataclass(frozen=True)
class Strategy:
    method: Method
    groups: dict[Group, list[list[int]]]  # the members of each copy
    own_blocks: list[Block]  # within groups
    couplings: list[Block]  # between groups, held as matrices
    levels: Integers  # between groups, through skeletons
    compression: float  # the skeletons' relative error
    single: bool
    matched: dict[int, Group]  # each faint surface alone, with the medium round it on both sides

    @property
    def keys(self) -> set[BlockKey]:
        blocks = self.own_blocks + self.couplings + lossless_twins(self.own_blocks)
        return {block.key for block in blocks} | {
            key for each in self.matched.values() for *_, key in each.blocks
        }

    @property
    def factorised(self) -> set[Group]:
        return {*self.groups, *self.matched.values()}

    @property
    def unknowns(self) -> int:
        return sum(group.unknowns * len(copies) for group, copies in self.groups.items())

    @property
    def block_bytes(self) -> float:
        return 16 * sum(map(_entries, self.keys))

    @property
    def memory_bytes(self) -> float:
        factors = sum(group.unknowns**2 for group in self.factorised) * (4 if self.single else 8)
        # Loops and stars are made from three matrices and a static one, with two more on the way.
        passing = 32 * max((_entries(key) for key in self.keys if key.care.loop_star), default=0)
        return BASE_BYTES + self.block_bytes + max(factors, passing) + _BYTES_PER_UNKNOWN * self.unknowns

    def assembly_seconds(self, keys: Iterable[BlockKey]) -> float:
        seconds = sum(
            _SECONDS_PER_ENTRY * _entries(key)
            + _SECONDS_PER_CLOSE_FUNCTION * key.test.size * (key.pose is None)
            for key in keys
        )
        return seconds * (1 if self.single else 2)

    @property
    def factorising_seconds(self) -> float:
        seconds = _SECONDS_PER_CUBED_UNKNOWN * sum(group.unknowns**3 for group in self.factorised)
        return seconds * (1 if self.single else 2)

    def seconds(self, sources: float) -> float:
        read = sum(_entries(block.key) for block in self.couplings) + sum(
            g.unknowns**2 / 4 for g in self.groups
        )
        sweep = _SECONDS_PER_ENTRY_READ * read + _SECONDS_PER_DISTANT_PAIR * np.sum(
            self.levels != UNCOMPRESSED
        )
        sweeps = _TYPICAL_ITERATIONS * sources if self.method == "iterative" else 3 + sources / 4
        return float(self.assembly_seconds(self.keys) + self.factorising_seconds + sweep * sweeps)


def _entries(key: BlockKey) -> int:
    return 0 if key.lining else (4 if isinstance(key.green, Echo) else 2) * key.test.size * key.trial.size


def _group(domain: Domain, members: list[int], blocks: list[Block]) -> Group:
    place = {index: n for n, index in enumerate(members)}
    place |= {wall: place[index] for index in members for wall in domain.inner_walls(index)}
    sizes = tuple(domain.interfaces[index].sizes for index in members)
    return Group(tuple((place[block.row], place[block.column], block.key) for block in blocks), sizes)


def _strategy(domain: Domain, method: Method, settings: Settings) -> Strategy:
    bodies, accuracy = domain.children[HOST], settings.accuracy
    compression = min(_COARSEST_COMPRESSION, _COARSEST_COMPRESSION * accuracy / 1e-3)
    compress = (
        method == "iterative" and len(bodies) >= _COMPRESS_FROM_BODIES and compression >= _FINEST_COMPRESSION
    )
    levels = np.full((len(domain.interfaces),) * 2, UNCOMPRESSED)
    if compress:
        levels = skeleton_levels(domain, min(_MOST_SPARE_BYTES, _SPARE_SHARE * settings.memory_bytes))
    close = np.argwhere(np.triu(levels[np.ix_(bodies, bodies)] == UNCOMPRESSED, 1))
    couplings = [block for a, b in close for block in blocks_between(domain, HOST, bodies[a], bodies[b])]
    families = [(domain.family(index), family_blocks(domain, index)) for index in bodies]
    own = [block for _, blocks in families for block in blocks]
    if method == "dense" and bodies:
        own, couplings = own + couplings, []
        families = [(list(range(len(domain.interfaces))), own)]
    groups: dict[Group, list[list[int]]] = {}
    for surfaces, blocks in families:
        members = [index for index in surfaces if domain.owner(index) == index]
        groups.setdefault(_group(domain, members, blocks), []).append(members)
    matched = {index: _group(domain, [index], matched_blocks(domain, index)) for index in domain.faint}
    single = not domain.care.low_frequency
    return Strategy(method, groups, own, couplings, levels, compression, single, matched)


def dense_bytes(unknowns: float) -> float:
    """The least that factorising so many unknowns together can take."""
    return BASE_BYTES + 8 * unknowns**2


def lone_body_bytes(unknowns: float) -> float:
    """Two regions' operators and a single-precision factorisation."""
    return BASE_BYTES + (16 + 4) * unknowns * unknowns


def choose_strategy(domain: Domain, settings: Settings, sources: int) -> Strategy:
    method, _, memory_bytes, _, moving = settings
    if not domain.interfaces:
        return _strategy(domain, "dense", settings)
    if method != "auto":
        return _strategy(domain, method, settings)
    several = len(domain.children[HOST]) > 1
    if moving and several and sources == 1 and domain.unknowns > _DENSE_ON_THE_MOVE:
        return _strategy(domain, "iterative", settings)  # which keeps each body's factors
    if not several or domain.unknowns <= _ALWAYS_DENSE_UNKNOWNS:
        return _strategy(domain, "dense", settings)
    options = [_strategy(domain, "iterative", settings)]
    factorising = _SECONDS_PER_CUBED_UNKNOWN * domain.unknowns**3
    if dense_bytes(domain.unknowns) < memory_bytes and factorising < options[0].seconds(sources):
        options.append(_strategy(domain, "dense", settings))
    return min(options, key=lambda option: (option.memory_bytes > memory_bytes, option.seconds(sources)))
