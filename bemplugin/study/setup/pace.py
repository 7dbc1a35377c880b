"""A word now and then from a loop that turns out to be long."""

import logging
import time
from collections.abc import Collection, Iterator
from datetime import timedelta
from typing import TypeVar

T = TypeVar("T")

_FIRST_SECONDS, _LONGEST_SECONDS = 3.0, 60.0  # between lines; the wait doubles from one to the other

_log = logging.getLogger("bemplugin")


def paced(items: Collection[T], doing: str) -> Iterator[T]:
    start = told = time.monotonic()
    wait = _FIRST_SECONDS
    for done, item in enumerate(items):
        if done and (now := time.monotonic()) - told >= wait:
            left = timedelta(seconds=round((now - start) / done * (len(items) - done)))
            _log.info("%s: %s of %s, about %s left", doing, f"{done:,}", f"{len(items):,}", left)
            told, wait = now, min(2 * wait, _LONGEST_SECONDS)
        yield item
