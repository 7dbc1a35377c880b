"""Which way to solve a scene, and what that will cost, known before anything is allocated."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Literal

import numpy as np

from bemplugin.arrays import Integers
from bemplugin.bem.blocks import Block, BlockKey, block_between, family_blocks, lossless_twins
from bemplugin.bem.scene import HOST, Scene
from bemplugin.solver.distant import UNCOMPRESSED, skeleton_levels

Method = Literal["auto", "dense", "iterative"]

_COMPRESS_FROM_BODIES = 4
_ALWAYS_DENSE_UNKNOWNS = 2000
_TYPICAL_ITERATIONS = 25

# Rough costs on two cores of a 2021 server, to choose a path and to tell the user what to expect.
_SECONDS_PER_ENTRY = 8e-8
_SECONDS_PER_CUBED_UNKNOWN = 1.3e-11
_SECONDS_PER_ENTRY_READ = 2e-9
_SECONDS_PER_DISTANT_PAIR = 2e-5
_BYTES_PER_UNKNOWN = 4000
BASE_BYTES = 3e8


@dataclass(frozen=True)
class Group:
    """Surfaces that are factorised together, by their blocks with rows and columns counted within the group.

    Equal groups share one factorisation.
    """

    blocks: tuple[tuple[int, int, BlockKey], ...]
    sizes: tuple[int, ...]

    @property
    def spans(self) -> list[slice]:
        return [slice(*pair) for pair in pairwise(accumulate(self.sizes, initial=0))]

    @property
    def unknowns(self) -> int:
        return 2 * sum(self.sizes)


@dataclass(frozen=True)
class Strategy:
    method: Method
    groups: dict[Group, list[list[int]]]  # the members of each copy
    own_blocks: list[Block]  # within groups
    couplings: list[Block]  # between groups, held as matrices
    levels: Integers  # between groups, through skeletons
    single: bool

    @property
    def keys(self) -> set[BlockKey]:
        return {block.key for block in self.own_blocks + self.couplings + lossless_twins(self.own_blocks)}

    @property
    def memory_bytes(self) -> float:
        entries = [_entries(key) for key in self.keys]
        factors = sum(group.unknowns**2 for group in self.groups) * (4 if self.single else 8)
        unknowns = sum(group.unknowns * len(copies) for group, copies in self.groups.items())
        return BASE_BYTES + 16 * sum(entries) + factors + _BYTES_PER_UNKNOWN * unknowns

    def seconds(self, sources: float) -> float:
        assembly = _SECONDS_PER_ENTRY * sum(_entries(key) for key in self.keys)
        factors = _SECONDS_PER_CUBED_UNKNOWN * sum(group.unknowns**3 for group in self.groups)
        read = sum(_entries(block.key) for block in self.couplings) + sum(
            g.unknowns**2 / 4 for g in self.groups
        )
        sweep = _SECONDS_PER_ENTRY_READ * read + _SECONDS_PER_DISTANT_PAIR * np.sum(
            self.levels != UNCOMPRESSED
        )
        sweeps = _TYPICAL_ITERATIONS * sources if self.method == "iterative" else 3 + sources / 4
        return float((assembly + factors) * (1 if self.single else 2) + sweep * sweeps)


def _entries(key: BlockKey) -> int:
    return 0 if key.lining else 2 * len(key.test.edges.ends) * len(key.trial.edges.ends)


def _group(scene: Scene, members: list[int], blocks: list[Block]) -> Group:
    place = {index: n for n, index in enumerate(members)}
    sizes = tuple(scene.spans[index].stop - scene.spans[index].start for index in members)
    return Group(tuple((place[block.row], place[block.column], block.key) for block in blocks), sizes)


def _strategy(scene: Scene, method: Method) -> Strategy:
    bodies = scene.children[HOST]
    compress = method == "iterative" and len(bodies) >= _COMPRESS_FROM_BODIES
    levels = skeleton_levels(scene) if compress else np.full((len(scene.boundaries),) * 2, UNCOMPRESSED)
    close = np.argwhere(np.triu(levels[np.ix_(bodies, bodies)] == UNCOMPRESSED, 1))
    couplings = [block_between(scene, HOST, bodies[a], bodies[b]) for a, b in close]
    families = [(scene.family(index), family_blocks(scene, index)) for index in bodies]
    own = [block for _, blocks in families for block in blocks]
    if method == "dense":
        own, couplings = own + couplings, []
        families = [(list(range(len(scene.boundaries))), own)]
    groups: dict[Group, list[list[int]]] = {}
    for members, blocks in families:
        groups.setdefault(_group(scene, members, blocks), []).append(members)
    return Strategy(method, groups, own, couplings, levels, single=not scene.loop_star)


def dense_bytes(unknowns: float) -> float:
    """The least that factorising so many unknowns together can take."""
    return BASE_BYTES + 8 * unknowns**2


def lone_body_bytes(panels: float) -> float:
    """Two regions' operators and a single-precision factorisation, for three unknowns a panel."""
    return BASE_BYTES + (16 + 4) * 9 * panels * panels


def choose_strategy(scene: Scene, method: Method, sources: int, memory_bytes: float) -> Strategy:
    if method != "auto":
        return _strategy(scene, method)
    if len(scene.children[HOST]) == 1 or scene.unknowns <= _ALWAYS_DENSE_UNKNOWNS:
        return _strategy(scene, "dense")
    options = [_strategy(scene, "iterative")]
    factorising = _SECONDS_PER_CUBED_UNKNOWN * scene.unknowns**3
    if dense_bytes(scene.unknowns) < memory_bytes and factorising < options[0].seconds(sources):
        options.append(_strategy(scene, "dense"))
    return min(options, key=lambda option: (option.memory_bytes > memory_bytes, option.seconds(sources)))
