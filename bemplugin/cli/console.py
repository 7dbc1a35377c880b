"""Writing to whatever stdout and stderr are: any encoding, a closed pipe, a terminal."""

import codecs
import io
import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from bemplugin.report.formatting import printable

_SPELLINGS = {
    "µ": "u", "μ": "u", "±": "+-", "·": ".", "≈": "~", "°": " deg", "×": "x", "²": "^2", "³": "^3",
    "λ": "lambda", "ω": "omega", "ε": "epsilon", "≤": "<=", "≥": ">=", "–": "-", "−": "-", "…": "...",
}  # fmt: skip


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


def _write(stream: TextIO | None, lines: Iterable[str]) -> None:
    if stream is None:
        return
    try:
        stream.write("".join(printable(line) + "\n" for line in lines))
        stream.flush()
    except OSError as error:
        # Python would try the stream again on its way out.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # A reader that has left, as `head` does, is no reason to stop; nor is a lost remark.
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise


def show(*lines: str) -> None:
    """The command's result."""
    _write(sys.stdout, lines)


def tell(text: str) -> None:
    """Progress, a warning or an error."""
    _write(sys.stderr, text.split("\n"))


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        tell(label + record.getMessage())


@contextmanager
def console() -> Iterator[None]:
    codecs.register_error("bemplugin", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bemplugin")
    log, teller = logging.getLogger("bemplugin"), _Teller()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(teller)
    try:
        yield
    finally:
        log.removeHandler(teller)
        log.setLevel(level)
        with suppress(OSError):
            show()  # what argparse left in the buffer
