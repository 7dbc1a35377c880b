"""Numbers and names as people read them."""

import math
import unicodedata
from collections.abc import Sequence
from typing import Any

PN_PER_UM = 1e-6  # N/m
INDENT = "  "  # of a part under its body

_PREFIXES = dict(zip(range(-18, 19, 3), [*"afpnµm", "", *"kMGTPE"], strict=True))
_TORQUES = {-27: "aN·nm", -24: "fN·nm", -21: "pN·nm", -18: "pN·µm", -15: "nN·µm", -12: "µN·µm"} | {
    power: f"{prefix}N·m" for power, prefix in _PREFIXES.items() if power >= -9
}
_CUSTOMARY = {"N": -12, "N·m": -21}
"""The power of ten of pN and of pN·nm, in which a value that is too small for any prefix is written."""


def scaled_unit(exponent: int, unit: str) -> tuple[int, str]:
    """The unit for a value of that decimal exponent, with its own power of ten."""
    names = _TORQUES if unit == "N·m" else {power: prefix + unit for power, prefix in _PREFIXES.items()}
    power = exponent - exponent % 3
    # Just below the smallest unit, 0.5 aN reads better than 5e-07 pN.
    power = next((each for each in (power, power + 3) if each in names), _CUSTOMARY.get(unit, 0))
    return power, names[power]


def shortened(text: str, letters: int = 28) -> str:
    return text if len(text) <= letters else f"{text[: letters - 1]}…"


def printable(text: str) -> str:
    """Text that cannot steer a terminal: control characters are shown as escapes."""
    return "".join(
        repr(letter)[1:-1] if not letter.isprintable() and unicodedata.category(letter) != "Zs" else letter
        for letter in text
    )


def si_numbers(values: Sequence[float], unit: str, digits: int = 4) -> tuple[list[str], str]:
    """Values that share the prefix and the last decimal place of the largest, and the prefixed unit."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    if largest == 0:
        return [f"{value + 0.0:g}" for value in values], scaled_unit(_CUSTOMARY.get(unit, 0), unit)[1]
    exponent = int(f"{largest:.{digits - 1}e}".partition("e")[2])  # after rounding: 999.99 is 1.000 k
    power, name = scaled_unit(exponent, unit)
    places = exponent - power
    form = f"z.{max(0, digits - 1 - places)}f" if -3 <= places < 3 else f"z.{digits - 1}e"
    return [f"{value / 10.0**power:{form}}" for value in values], name


def si(value: float, unit: str, digits: int = 4) -> str:
    """1.234e-15 N as "1.234 fN"; nothing for a value that is not defined."""
    if math.isnan(value):
        return ""
    (number,), prefixed = si_numbers([value], unit, digits)
    return f"{number} {prefixed}"


def si_range(low: float, high: float, unit: str) -> str:
    if math.isnan(low) or si(low, unit) == si(high, unit):
        return si(low, unit)
    return f"{si(low, unit)} to {si(high, unit)}"


def percent(share: float) -> str:
    """To two digits, so that only an exact match reads 0."""
    if share >= 10:
        return f"{float(f'{share:.2g}'):g}×"
    return "<0.0001%" if 0 < share < 1e-6 else f"{float(f'{100 * share:.2g}'):g}%"


def plain(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.4g}"


def with_error(value: float, error: float) -> str:
    """To the error's digits, and as "0 ± error" within it. The error is NaN if there is no estimate."""
    if not error > 0 or math.isnan(value):
        return plain(value)
    digits = min(7, max(1, math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 2))
    return f"{value if abs(value) > error else 0:z.{digits}g} ± {error:.2g}"


def length(metres: float) -> str:
    (number,), unit = si_numbers([metres], "m")
    return f"{float(number):g} {unit}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def mesh_cells(body: dict[str, Any]) -> list[str]:
    """A body's name, its material, what it is inside, and its panels."""
    panels = f"{body['panels']:,} {'flat' if body['order'] == 1 else 'curved'}"
    panels += f", degree {body['degree']}" if body.get("degree", 1) > 1 else ""
    models = {
        "mie": "none: Mie theory",
        "tmatrix": f"{panels}, for a T-matrix",
        "file": "none: T-matrix file",
    }
    return [body["name"], body["material"], body["inside"] or "", models.get(body.get("model", ""), panels)]


def part_cells(body: dict[str, Any]) -> list[list[str]]:
    """The indented name and the material of each of a body's parts."""
    return [[INDENT + part["name"], part["material"]] for part in body.get("parts") or ()]


def equivalent_radius(body: dict[str, Any]) -> str:
    """That of a sphere with the body's volume. A sheet has none."""
    return length(math.cbrt(3 * body["volume_m3"] / (4 * math.pi))) if body["volume_m3"] else ""


def stability(stable: float, least_stiffness: float) -> str:
    return "stable" if stable == 1 else "neutral" if least_stiffness == 0 else "unstable"


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """An aligned table, never wrapped or cut. The first `left` columns are text; empty ones are left out."""
    cells = [[printable(cell) for cell in row] for row in [header, *rows]]
    used = [column for column in range(len(header)) if any(row[column] for row in cells[1:])]
    widths = {column: max(_width(row[column]) for row in cells) for column in used}

    def padded(row: list[str], column: int) -> str:
        space = " " * (widths[column] - _width(row[column]))
        return row[column] + space if column < left else space + row[column]

    return [("  " + "  ".join(padded(row, column) for column in used)).rstrip() for row in cells]
