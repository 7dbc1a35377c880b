"""What one solve hands on to the next."""

import time
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bemplugin.bem.blocks import BlockKey
from bemplugin.bem.pmchw import Term
from bemplugin.memo import forget
from bemplugin.solver.strategy import Settings
from bemplugin.space.space import Space

Kept = TypeVar("Kept")


@dataclass
class Workspace:
    """Solver settings, and the matrices and factorisations that one domain hands on to the next."""

    settings: Settings
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    kept: dict[Hashable, Any] = field(default_factory=dict)
    spaces: set[Space] = field(default_factory=set)
    assemble: Callable[[BlockKey], list[Term]] = field(default_factory=lambda: BlockKey.terms)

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

    def keep_only(self, keys: Container[Hashable], spaces: set[Space]) -> None:
        """Make room for the next domain."""
        self.kept = {key: value for key, value in self.kept.items() if key in keys}
        for space in self.spaces - spaces:
            forget(space)
        self.spaces = spaces

    def terms(self, key: BlockKey) -> list[Term]:
        return self.keep(key, "assembly", lambda: self.assemble(key))
