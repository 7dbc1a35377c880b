"""Reading words, numbers and binary arrays from a file's bytes, with errors that name the place."""

import codecs
import re
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np
from numpy.typing import DTypeLike

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.limits import MAX_GEOMETRY_BYTES

Place = Callable[[int], str]  # where the i-th of some words stands in the file

_WORD = re.compile(rb"\S+")
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_FORTRAN_AND_COMMA = bytes.maketrans(b"dD,", b"ee.")


def plain(content: bytes) -> bytes:
    """Text as UTF-8, with no byte order mark and with line feeds. Binary data is left alone."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", "replace").encode()
    elif wide := re.match(rb"((?:[^\0]\0){4})|(?:\0[^\0]){4}", content):
        content = content.decode("utf-16-le" if wide[1] else "utf-16-be", "replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def check_unpacked(size: int) -> None:
    if size > MAX_GEOMETRY_BYTES:
        raise InputError(f"the data unpacks past the limit of {MAX_GEOMETRY_BYTES:,} bytes")


def decoded(name: bytes) -> str:
    try:
        return name.decode().strip()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace").strip()


def quoted(word: bytes) -> str:
    return repr(decoded(word[:40]))


def reals(words: Sequence[bytes], place: Place) -> Reals:
    """Also reads Fortran's 1D-3, and the decimal commas that some exporters take from the locale."""
    try:
        return np.fromiter(map(float, words), float, len(words))
    except ValueError:
        values = np.empty(len(words))
    for i, word in enumerate(words):
        try:
            values[i] = float(word.translate(_FORTRAN_AND_COMMA))
        except ValueError:
            raise InputError(f"{place(i)}: expected a number, found {quoted(word)}") from None
    return values


def whole(values: Array, place: Place) -> Integers:
    with np.errstate(invalid="ignore"):
        integers = values.astype(np.int64)
        wrong = (integers != values) | (np.abs(values.astype(float)) > 2**53)
    if wrong.any():
        raise InputError(f"{place(int(wrong.argmax()))}: expected a whole number, found {values[wrong][0]}")
    return integers


def integers(words: Sequence[bytes], place: Place) -> Integers:
    return whole(reals(words, place), place)


def record_starts(flat: Sequence[int], count: int, place: str) -> Integers:
    """Where each of `count` records starts, in a list of records that each begin with their length."""
    starts: list[int] = []
    position = 0
    while len(starts) < count and position < len(flat) and flat[position] >= 0:
        starts.append(position + 1)
        position += flat[position] + 1
    if len(starts) < count or position > len(flat):
        raise InputError(f"{place}: the list of {count:,} cells is cut short at cell {len(starts):,}")
    return np.array(starts, np.int64)


class Stream:
    """A cursor. Numbers are text until `byte_order` is set to "<" or ">"."""

    def __init__(self, content: bytes) -> None:
        self.content, self.position, self.byte_order = content, 0, ""

    def place(self, position: int | None = None) -> str:
        position = max(self.position - 1, 0) if position is None else position
        lines = self.content.count(b"\n", 0, position)
        return f"byte {position}" if self.byte_order else f"line {lines + 1}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place()}: {cause}")

    def places(self) -> Place:
        """The places of the words that come next."""
        start = self.position

        def place(index: int) -> str:
            word = next(islice(_WORD.finditer(self.content, start), index, None), None)
            return self.place(word.start() if word and not self.byte_order else start)

        return place

    def line(self) -> bytes:
        """The next line that is not blank, or nothing at the end of the file."""
        match = _LINE.match(self.content, self.position)
        assert match
        self.position = match.end()
        return match[1].strip()

    def find(self, pattern: bytes) -> re.Match[bytes] | None:
        """Move past the next match, if there is one. Letter case does not matter."""
        match = re.compile(pattern, re.IGNORECASE).search(self.content, self.position)
        if match:
            self.position = match.end()
        return match

    def words(self, count: int) -> list[bytes]:
        self._need(count, 1)
        window = 26 * count + 64
        while True:
            text = self.content[self.position : self.position + window]
            words = text.split(None, count)
            if len(words) > count or len(text) < window:
                break
            window *= 4
        if len(words) < count:
            raise self._truncated(count)
        self.position += len(text[: len(text) - len(words.pop())].rstrip() if len(words) > count else text)
        return words

    def binary(self, count: int, dtype: DTypeLike) -> Array:
        dtype = np.dtype(dtype).newbyteorder(self.byte_order)  # type: ignore[arg-type]
        self._need(count, dtype.itemsize)
        self.position += count * dtype.itemsize
        return np.frombuffer(self.content, dtype, count, self.position - count * dtype.itemsize)

    def reals(self, count: int, dtype: DTypeLike = "f8") -> Reals:
        place = self.places()
        return self.binary(count, dtype).astype(float) if self.byte_order else reals(self.words(count), place)

    def integers(self, count: int, dtype: DTypeLike = "i4") -> Integers:
        place = self.places()
        return whole(self.reals(count, dtype), place)

    def integer(self, dtype: DTypeLike = "i4") -> int:
        return int(self.integers(1, dtype)[0])

    def count(self, dtype: DTypeLike = "i4") -> int:
        """A number of things that the rest of the file has room for."""
        count = self.integer(dtype)
        self._need(count, 1)
        return count

    def _need(self, count: int, size: int) -> None:
        if count < 0:
            raise self.error(f"a count is negative ({count})")
        if count * size > len(self.content) - self.position:
            raise self._truncated(count)

    def _truncated(self, count: int) -> InputError:
        return self.error(f"the file is truncated, or a count is wrong: it ends before {count:,} more values")
