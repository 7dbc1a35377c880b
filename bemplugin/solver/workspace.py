"""What one solve hands on to the next."""

import time
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from bemplugin.bem.blocks import BlockKey, Term
from bemplugin.bem.memo import forget
from bemplugin.mesh.surface import Surface
from bemplugin.solver.strategy import Method

Kept = TypeVar("Kept")


@dataclass
class Workspace:
    """Solver settings, and the matrices and factorisations that one scene hands on to the next."""

    method: Method = "auto"
    max_iterations: int = 500
    memory_bytes: float = np.inf
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    kept: dict[Hashable, Any] = field(default_factory=dict)
    shapes: set[Surface] = field(default_factory=set)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Charge the time to `phase`, less what phases inside it take."""
        start = time.perf_counter() - sum(self.seconds.values())
        try:
            yield
        finally:
            spent = time.perf_counter() - sum(self.seconds.values()) - start
            self.seconds[phase] += spent

    def keep(self, key: Hashable, phase: str, make: Callable[[], Kept]) -> Kept:
        if key not in self.kept:
            with self.timing(phase):
                self.kept[key] = make()
        return self.kept[key]

    def keep_only(self, keys: Container[Hashable], shapes: set[Surface]) -> None:
        """Make room for the next scene."""
        self.kept = {key: value for key, value in self.kept.items() if key in keys}
        for shape in self.shapes - shapes:
            forget(shape)
        self.shapes = shapes

    def terms(self, key: BlockKey) -> list[Term]:
        return self.keep(key, "assembly", key.terms)
