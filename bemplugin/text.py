"""Text, words and numbers as people save and type them."""

import cmath
import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from bemplugin.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PLAIN_CHARACTERS = _FULL_WIDTH | dict.fromkeys(map(ord, "−–"), ord("-"))
_LONGEST_NUMBER = 200
_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_TERM = re.compile(rf"\s*([+-]?)\s*(?:({_UNSIGNED})(\s*\*?\s*[ij])?|([ij])(?:\s*\*?\s*({_UNSIGNED}))?)\s*")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 2**20:g} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, max_bytes: int) -> str:
    """A text file's content, whatever its encoding, with lines ending in a line feed."""
    text = _decode(read_bytes(path, max_bytes))
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as plain text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    even, odd = content[0:400:2], content[1:400:2]
    if encoding == "utf-8" and 2 * max(even.count(0), odd.count(0)) > len(even):
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def keyword(text: str) -> str:
    """One spelling for a key or option typed in any case, with hyphens or spaces, or with µ for u."""
    folded = unicodedata.normalize("NFKC", text).strip().casefold().replace("μm", "um")
    return re.sub(r"[\s-]+", "_", folded)


def length_unit(text: str) -> str:
    """The symbol of a length unit that may be spelled out, such as `um` for "Microns"."""
    word = re.sub(r"met(er|re)s?$", "m", keyword(text))
    return {"micron": "um", "microns": "um", "microm": "um", "nanom": "nm", "millim": "mm"}.get(word, word)


def shown(value: object) -> str:
    """A user's value, short and printable, for a message."""
    if value is None:
        return "nothing"
    text = repr(str(value)) if isinstance(value, str) else " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def byte_size(count: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count / 1000:.3g} PB"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which `word` is a near miss."""
    known = {keyword(choice): choice for choice in choices}
    near = difflib.get_close_matches(keyword(word[:100]), known, n=1, cutoff=0.7)
    return known[near[0]] if near else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else the choices."""
    names = list(dict.fromkeys(choices))
    if near := nearest(word, names):
        return f"did you mean {shown(near)}?"
    return "choose from " + ", ".join(names[:20]) + ", ..." * (len(names) > 20) if names else "there are none"


def parse_complex(text: str) -> complex:
    """A finite number such as `1e16`, `-10+1.2i`, `4 + 1j`, `(2-i)` or `1.5D+00`."""
    typed = text.translate(_PLAIN_CHARACTERS).strip().lower().replace("d", "e")
    # Python brackets a complex number, but a spreadsheet's (1.5) may mean -1.5.
    if typed.startswith("(") and typed.endswith(("i)", "j)")):
        typed = typed[1:-1]
    value = _sum_of_terms(typed.replace("+-", "-")) if len(typed) <= _LONGEST_NUMBER else None
    if value is None:
        raise InputError(f"{shown(text)} is not a {_what_is_missing(text.strip().lower())}")
    if not cmath.isfinite(value):
        raise InputError(f"{shown(text)} is not a finite number")
    return value


def parse_real(text: str) -> float:
    value = parse_complex(text)
    if value.imag:
        raise InputError(f"{shown(text)} is not a real number")
    return value.real


def is_number(text: str) -> bool:
    try:
        parse_complex(text)
    except InputError:
        return False
    return True


def _sum_of_terms(text: str) -> complex | None:
    parts: dict[bool, float] = {}
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None:
            return None
        sign, digits, unit_after, unit_before, digits_after = term.groups()
        imaginary = bool(unit_after or unit_before)
        if imaginary in parts or (parts and not sign):
            return None
        parts[imaginary] = float(sign + (digits or digits_after or "1"))
        position = term.end()
    return complex(parts.get(False, 0.0), parts.get(True, 0.0)) if parts else None


def _what_is_missing(text: str) -> str:
    if text.lstrip("+-.") in ("nan", "inf", "infinity"):
        return "finite number"
    if re.fullmatch(r"[+-]?[0-9]+,[0-9]+(e[+-]?[0-9]+)?", text):
        return "number; write decimals with a point, and lists in [ ]"
    if re.fullmatch(r"[+-]?[0-9.]+\s*[a-zµμ°]+", text):
        return "number; leave out the unit"
    return "number"
