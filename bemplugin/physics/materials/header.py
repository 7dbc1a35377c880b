"""Finds a table's header among the lines above its numbers."""

from bemplugin.physics.materials.headings import Heading, heading, headings_of_words
from bemplugin.physics.materials.rows import Block, Row

_LINES_SEARCHED = 50
_WORDS_SEARCHED = 60


def find_header(block: Block) -> list[Heading]:
    """The nearest line that heads each column, and names an axis and a quantity. Empty if none does."""
    above, first = block.above[-_LINES_SEARCHED:], block.rows[0]
    for index in reversed(range(len(above))):
        by_cell = [heading(cell) for cell in above[index].cells]
        if index + 1 < len(above):
            by_cell = _with_units(by_cell, above[index + 1].cells)
        for header in by_cell, _by_word(above[index]):
            fits = len(named(header)) == len(first.filled) or len(header) == len(first.cells)
            if fits and any(h.is_axis for h in header) and any(h.is_quantity for h in header):
                return [_with_stated_unit(h, above) if h.lacks_unit else h for h in header]
    return []


def named(header: list[Heading]) -> list[Heading]:
    return [h for h in header if h.typed]


def _by_word(row: Row) -> list[Heading]:
    return headings_of_words(" ".join(row.cells).split()[:_WORDS_SEARCHED])


def _with_units(header: list[Heading], units: list[str]) -> list[Heading]:
    """Spreadsheets often give the units in a row of their own."""
    completed = list(header)
    for index, (bare, unit) in enumerate(zip(header, units, strict=False)):
        if bare.lacks_unit and (full := heading(f"{bare.typed} {unit}".strip())).unit:
            completed[index] = full
    return completed


def _with_stated_unit(axis: Heading, above: list[Row]) -> Heading:
    """A title may say "wavelength in nm" for a column headed without a unit."""
    stated = (h for row in above for h in _by_word(row) if " in " in h.typed.lower() and not h.lacks_unit)
    by_unit = {h.unit: h for h in stated if h.meaning == axis.meaning}
    return by_unit.popitem()[1] if len(by_unit) == 1 else axis
