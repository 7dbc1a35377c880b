"""Text tables of n and k, or of ε and μ, against wavelength, energy or frequency; SCUFF-EM's among them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from bemplugin.errors import InputError
from bemplugin.physics.materials.columns import Columns, has_complex_cells, scuff_header
from bemplugin.physics.materials.curves import IMAGINARY_PART, Curve, joined, tabulated
from bemplugin.physics.materials.header import find_header
from bemplugin.physics.materials.headings import heading
from bemplugin.physics.materials.material import Material
from bemplugin.physics.materials.rows import Block, Row, blocks
from bemplugin.text import shown

# Rounded wavelengths repeat with nearly equal values; a wider spread means two sets of data.
_LARGEST_REPEAT_SPREAD = 0.05


def parse_table(text: str, label: str, columns: tuple[str, ...] = ()) -> Material:
    table = _Table(label, columns)
    for block in blocks(text, label):
        try:
            table.read(block)
        except InputError as error:
            raise InputError(f"{label}:{table.line}: {error}") from None
    return table.material()


class _Table:
    def __init__(self, label: str, given: tuple[str, ...]) -> None:
        self.label, self.line = label, 1
        self.given = [heading(name) for name in given]
        self.columns: Columns | None = None
        self.samples: dict[str, list[tuple[float, float, int]]] = defaultdict(list)  # node, value, line
        self.headed: set[str] = set()
        self.axes: dict[str, str] = {}
        self.decimal_marks: dict[str, int] = {}
        self.notes: list[str] = []

    def read(self, block: Block) -> None:
        self.line = block.rows[0].line
        self.columns = self.columns_of(block)
        self.headed.update(self.columns.quantities)
        for row in block.rows:
            self.read_row(row, self.columns)

    def columns_of(self, block: Block) -> Columns:
        header = find_header(block)
        if self.columns and not header:
            for row in block.above:
                if not row.comment:
                    self.line = row.line
                    raise InputError(
                        f"{shown(' '.join(row.filled))} is neither a row of numbers nor a header"
                    )
            return self.columns
        if self.given or header:
            return Columns(self.given or header)
        if not has_complex_cells(block):
            self.notes.append(f"{self.label} has no header, and is read as ω in rad/s and ε.")
        return Columns(scuff_header(block))

    def read_row(self, row: Row, columns: Columns) -> None:
        self.line = row.line
        cells = columns.cells(row)
        self.check_decimal_marks("".join(cells.values()))
        node = columns.node(cells.pop("axis"))
        if node is None:
            return
        for quantity, cell in cells.items():
            for name, value in columns.parts(quantity, cell).items():
                if self.axes.setdefault(name, columns.axis.meaning) != columns.axis.meaning:
                    raise InputError(f"{name} is given a second time, against another axis")
                self.samples[name].append((node, value, row.line))

    def check_decimal_marks(self, numbers: str) -> None:
        for mark in ".,":
            if mark in numbers:
                self.decimal_marks.setdefault(mark, self.line)
        if len(self.decimal_marks) > 1:
            raise InputError(
                f"numbers hold both points (line {self.decimal_marks['.']}) and commas (line "
                f"{self.decimal_marks[',']}), which is ambiguous; "
                "use one decimal mark and no thousands separators"
            )

    def material(self) -> Material:
        if not self.samples:
            problem = "it has imaginary frequencies only, and real ones are needed"
            raise InputError(f"{self.label}: {problem if self.columns else 'no table of numbers was found'}")
        if empty := self.headed - self.samples.keys():
            raise InputError(f"{self.label}: the column for {min(empty)} has no values")
        curves = {name: self.curve(name) for name in self.samples}
        for real, imaginary in IMAGINARY_PART.items():
            # A later block may give the imaginary part, as in `wl,n` followed by `wl,k`.
            if within := curves.pop(f"Im {real}", None):
                curves.setdefault(imaginary, within)
        return replace(joined(curves, self.label), notes=tuple(self.notes))

    def curve(self, name: str) -> Curve:
        nodes, values, lines = np.array(sorted(self.samples[name])).T
        differs = ~np.isclose(values[1:], values[:-1], rtol=_LARGEST_REPEAT_SPREAD, atol=1e-3)
        for index in np.flatnonzero((np.diff(nodes) == 0) & differs):
            earlier, later = sorted(lines[index : index + 2].astype(int))
            raise InputError(
                f"{self.label}:{later}: line {earlier} gives another value at the same wavelength"
            )
        return tabulated(nodes, values, self.axes[name] == "wavelength")
