"""Which columns of a table are read, and their numbers in one row."""

import re
from collections.abc import Sequence

from bemplugin.errors import InputError
from bemplugin.physics.materials.curves import IMAGINARY_PART
from bemplugin.physics.materials.header import named
from bemplugin.physics.materials.headings import Heading, heading
from bemplugin.physics.materials.rows import Block, Row, with_point
from bemplugin.text import parse_complex, shown

_HOW_TO_NAME = "Use a header such as `wavelength (nm), n, k`, or in a scenario columns: [wavelength_nm, n, k]"
_LOWEST_SCUFF_OMEGA = 1e6


def number(cell: str) -> complex:
    try:
        return parse_complex(with_point(cell))
    except InputError:
        raise InputError(f"{shown(cell)} is not a finite number") from None


def has_complex_cells(block: Block) -> bool:
    return any("i" in cell or "j" in cell for row in block.rows for cell in map(str.lower, row.cells))


def scuff_header(block: Block) -> list[Heading]:
    """With no header only SCUFF-EM's form can be told: ω in rad/s, ε and perhaps μ."""
    width = len(block.rows[0].filled)
    highest = max(abs(number(row.filled[0])) for row in (block.rows[0], block.rows[-1]))
    is_complex = has_complex_cells(block)
    # Three real columns might as well be n and k.
    fits = highest >= _LOWEST_SCUFF_OMEGA and width <= (3 if is_complex else 2)
    in_hertz = any(re.search(r"hz\b", cell.lower()) for row in block.above for cell in row.cells)
    nearest = block.above[-1] if block.above else None
    has_other_header = nearest and not nearest.comment and len(nearest.filled) == width
    if not fits or in_hertz or has_other_header:
        typed = f" ({shown(' '.join(nearest.filled))} does not)" if nearest else ""
        raise InputError(f"no header names the {width} columns and their units{typed}. {_HOW_TO_NAME}")
    return [heading(name) for name in ("omega", "eps", "mu")[:width]]


class Columns:
    """One axis, and n and k or else ε, and μ. Other columns may be passed over only if those are complete."""

    def __init__(self, header: Sequence[Heading]) -> None:
        self.header, self.named = list(header), named(list(header))
        axes = sorted(
            (h for h in header if h.is_axis), key=lambda h: (h.lacks_unit, h.meaning != "wavelength")
        )
        meanings = [h.meaning for h in header if h.is_quantity]
        unknown = [h.typed for h in self.named if h.meaning == "unknown"]
        pair = next((pair for pair in ({"n", "k"}, {"eps1", "eps2"}) if pair <= set(meanings)), None)
        if unknown and not (pair and axes):
            raise InputError(f"the column {shown(unknown[0])} is not understood. {_HOW_TO_NAME}")
        if not axes or not meanings:
            raise InputError(f"the columns must include an axis, and n or ε. {_HOW_TO_NAME}")
        if axes[0].unit is None:
            raise InputError(f"the unit of the column {shown(axes[0].typed)} is ambiguous. {_HOW_TO_NAME}")
        if len(set(meanings)) < len(meanings):
            raise InputError("two columns give the same quantity; keep those of one material")
        self.axis, self.unit = axes[0], axes[0].unit
        wanted = (pair or set(meanings)) | {"mu1", "mu2"}
        self.quantities = {h.meaning: h for h in header if h.meaning in wanted}
        self.last = max(self.header.index(h) for h in (self.axis, *self.quantities.values()))

    def cells(self, row: Row) -> dict[str, str]:
        """By meaning, and the axis's as `axis`."""
        filled = row.filled
        if len(filled) == len(self.named) and (
            len(row.cells) != len(self.header) or self.named == self.header
        ):
            cells = dict(zip(self.named, filled, strict=True))
        elif len(row.cells) > self.last and not any(row.cells[len(self.header) :]) and row.delimited:
            cells = dict(zip(self.header, row.cells, strict=False))
        else:
            hint = "; decimal commas need semicolons or tabs between columns" * (
                len(filled) > len(self.named)
            )
            raise InputError(f"expected {len(self.named)} columns, found {len(filled)}{hint}")
        return {"axis": cells[self.axis]} | {
            name: cells[h] for name, h in self.quantities.items() if cells[h]
        }

    def node(self, cell: str) -> float | None:
        """In m or rad/s. None for the imaginary and zero frequencies that SCUFF-EM's tables may hold."""
        value = number(cell)
        in_radians = self.axis.meaning == "omega" and self.unit == 1
        if in_radians and value.real == 0:
            return None
        if value.imag or not 1e-30 < value.real < 1e30:
            raise InputError(f"{self.axis.typed} must be real and positive, not {shown(cell)}")
        if in_radians and self.axis.lacks_unit and value.real < 1e3:
            raise InputError(f"{self.axis.typed} = {cell} is too low for rad/s; give its unit in the header")
        return value.real * self.unit

    def parts(self, name: str, cell: str) -> dict[str, float]:
        """A cell's real part, and its imaginary part unless that has a column of its own."""
        value = number(cell)
        if name == "n" and value.real < 0 and "mu1" not in self.quantities:
            raise InputError(f"n = {cell} is negative; if the column is ε, head it eps1")
        if name in IMAGINARY_PART and IMAGINARY_PART[name] not in self.quantities:
            return {name: value.real, f"Im {name}": value.imag}
        if value.imag:
            raise InputError(f"{name} must be real, not {shown(cell)}")
        return {name: value.real}
