"""Text tables of n and k, or of ε and μ, against wavelength, energy or frequency; SCUFF-EM's among them."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bemplugin.errors import InputError
from bemplugin.physics.materials.curves import IMAGINARY_PART, Curve, joined, tabulated
from bemplugin.physics.materials.headings import Heading, heading, headings_of_words
from bemplugin.physics.materials.material import Material
from bemplugin.physics.materials.rows import Block, Row, blocks, with_point
from bemplugin.text import parse_complex, shown

_HOW_TO_NAME = "such as `wavelength (nm), n, k`, or in a scenario add columns: [wavelength_nm, n, k]"
_LOWEST_SCUFF_OMEGA = 1e6
_HEADER_SEARCH_LINES = 30
_LARGEST_REPEAT_SPREAD = 0.05


def parse_table(text: str, label: str, columns: tuple[str, ...] = ()) -> Material:
    table = _Table(label)
    given = [heading(name) for name in columns]
    header: list[Heading] = []
    for block in blocks(text):
        found = given or _header(block)
        if header and not _header(block) and (stray := [row for row in block.above if not row.comment]):
            raise table.error(stray[0], f"{shown(' '.join(stray[0].filled))} is neither numbers nor a header")
        header = found or header or table.scuff_header(block)
        table.read(block, header)
    return table.material()


def _header(block: Block) -> list[Heading]:
    """The nearest line above the numbers that names an axis and a quantity."""
    above = block.above[-_HEADER_SEARCH_LINES:]
    first = block.rows[0]
    for index in reversed(range(len(above))):
        row, below = above[index], above[index + 1 : index + 2]
        readings = [
            [heading(cell) for cell in row.cells],
            headings_of_words(" ".join(row.cells).split()[:100]),
        ]
        if below and len(below[0].cells) <= len(row.cells):
            readings.insert(0, _with_units(readings[0], below[0].cells))
        for headings in readings:
            fits = len(_named(headings)) == len(first.filled) or len(headings) == len(first.cells)
            if fits and any(h.is_axis for h in headings) and any(h.meaning in _QUANTITIES for h in headings):
                return [_with_stated_unit(h, above) for h in headings]
    return []


_QUANTITIES = {*IMAGINARY_PART, *IMAGINARY_PART.values()}


def _named(headings: list[Heading]) -> list[Heading]:
    return [h for h in headings if h.typed]


def _with_units(headings: list[Heading], units: list[str]) -> list[Heading]:
    """Spreadsheets often give the units in a row of their own."""
    joined_up = [heading(f"{h.typed} {unit}".strip()) for h, unit in zip(headings, units, strict=False)]
    return [
        new if old.is_axis and new.unit else old
        for old, new in zip(headings, joined_up + headings[len(units) :], strict=True)
    ]


def _with_stated_unit(axis: Heading, above: list[Row]) -> Heading:
    """A title may say "wavelength in nm" for a column that is headed without a unit."""
    if (
        not axis.is_axis
        or heading(f"{axis.typed} nm").unit is None
        and heading(f"{axis.typed} meV").unit is None
    ):
        return axis
    stated = [
        h for row in above for h in headings_of_words(" ".join(row.cells).split()[:100]) if " in " in h.typed
    ]
    units = {h.unit: h for h in stated if h.meaning == axis.meaning and h.unit}
    return units.popitem()[1] if len(units) == 1 else axis


class _Table:
    def __init__(self, label: str) -> None:
        self.label = label
        self.samples: dict[str, list[tuple[float, float, int]]] = defaultdict(list)  # node, value, line
        self.by_wavelength: dict[str, bool] = {}
        self.decimal_marks: dict[str, Row] = {}
        self.imaginary_frequencies = False
        self.notes: list[str] = []

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.label}:{row.line}: {message}")

    def number(self, row: Row, cell: str) -> complex:
        for mark in ".,":
            if mark in cell:
                self.decimal_marks.setdefault(mark, row)
        try:
            value = parse_complex(with_point(cell))
        except InputError:
            raise self.error(row, f"{shown(cell)} is not a finite number") from None
        if len(self.decimal_marks) > 1:
            raise self.error(
                self.decimal_marks[","],
                "the table has both points and commas in its numbers, which is ambiguous; "
                "use one decimal mark and no thousands separators",
            )
        return value

    def scuff_header(self, block: Block) -> list[Heading]:
        """With no header only SCUFF-EM's form can be told: ω in rad/s, ε and perhaps μ."""
        first = block.rows[0]
        width = len(first.filled)
        rows = [[self.number(row, cell) for cell in row.filled] for row in block.rows]
        is_complex = any(re.search("[ij]", cell, re.I) for row in block.rows for cell in row.filled)
        other_units = any(re.search(r"hz\b", cell, re.I) for row in block.above for cell in row.cells)
        titled = any(not row.comment and len(row.filled) == width for row in block.above[-1:])
        is_scuff = max(abs(row[0]) for row in rows) >= _LOWEST_SCUFF_OMEGA and width <= 2 + is_complex
        if other_units or titled or not is_scuff:
            typed = (
                f" {shown(' '.join(block.above[-1].filled))} is not understood as one." if block.above else ""
            )
            raise self.error(
                first,
                f"no header names the {width} columns and their units.{typed} Add a line {_HOW_TO_NAME}",
            )
        if not is_complex:
            self.notes.append(f"{self.label} has no header, and is read as ω in rad/s and ε.")
        return [heading(name) for name in ("omega", "eps", "mu")[:width]]

    def read(self, block: Block, header: list[Heading]) -> None:
        axis, quantities = self.chosen_columns(block.rows[0], header)
        by_wavelength = axis.meaning == "wavelength"
        for row in block.rows:
            cells = self.cells(row, header)
            node = self.node(row, cells[axis], axis)
            for column in quantities if node else ():
                if cells[column]:
                    for name, value in self.parts(row, column.meaning, cells[column], quantities).items():
                        if self.by_wavelength.setdefault(name, by_wavelength) != by_wavelength:
                            raise self.error(row, f"{name} is given a second time, against another axis")
                        self.samples[name].append((node, value, row.line))

    def chosen_columns(self, first: Row, header: list[Heading]) -> tuple[Heading, list[Heading]]:
        axes = sorted(
            (h for h in header if h.is_axis), key=lambda h: (h.unit is None, h.meaning != "wavelength")
        )
        meanings = [h.meaning for h in header if h.meaning in _QUANTITIES]
        unknown = [h.typed for h in _named(header) if h.meaning == "unknown"]
        pair = next((pair for pair in ({"n", "k"}, {"eps1", "eps2"}) if pair <= set(meanings)), None)
        if unknown and not (pair and axes):
            raise self.error(
                first, f"the column {shown(unknown[0])} is not understood. Use a header {_HOW_TO_NAME}"
            )
        if not axes or not meanings:
            raise self.error(first, f"the columns need an axis and n or ε. Use a header {_HOW_TO_NAME}")
        if axes[0].unit is None:
            raise self.error(
                first,
                f"the unit of the column {shown(axes[0].typed)} is ambiguous. Give it in a header {_HOW_TO_NAME}",
            )
        if len(set(meanings)) < len(meanings):
            raise self.error(first, "two columns give the same quantity; keep those of one material")
        wanted = (pair or set(meanings)) | {"mu1", "mu2"}
        return axes[0], [h for h in header if h.meaning in wanted]

    def cells(self, row: Row, header: list[Heading]) -> dict[Heading, str]:
        named = _named(header)
        if len(row.filled) == len(named) and len(row.cells) != len(header):
            return dict(zip(named, row.filled, strict=True))
        needed = max(i for i, h in enumerate(header) if h.meaning not in ("unknown", "skip")) + 1
        if len(row.cells) < needed or any(row.cells[len(header) :]):
            hint = "; decimal commas need semicolons or tabs between columns" * (len(row.filled) > len(named))
            raise self.error(row, f"expected {len(named)} columns, found {len(row.filled)}{hint}")
        return dict(zip(header, row.cells, strict=False))

    def node(self, row: Row, cell: str, axis: Heading) -> float | None:
        """In m or rad/s. None for the imaginary and zero frequencies that SCUFF-EM tables may hold."""
        value = self.number(row, cell)
        if axis.meaning == "omega" and value.real == 0 and axis.unit == 1:
            self.imaginary_frequencies = True
            return None
        if value.imag or not 1e-30 < value.real < 1e30:
            raise self.error(row, f"{axis.typed} must be real and positive, not {shown(cell)}")
        if axis.typed.lower() == "omega" and value.real < 1e3:
            raise self.error(row, f"omega = {cell} is too low for rad/s; give its unit in the header")
        return value.real * (axis.unit or 1)

    def parts(self, row: Row, name: str, cell: str, quantities: list[Heading]) -> dict[str, float]:
        value = self.number(row, cell)
        meanings = {column.meaning for column in quantities}
        if name == "n" and value.real < 0 and "mu1" not in meanings:
            raise self.error(row, f"n = {cell} is negative; if the column is ε, head it eps1")
        if name in IMAGINARY_PART and IMAGINARY_PART[name] not in meanings:
            return {name: value.real, f"{name} imaginary": value.imag}
        if value.imag:
            raise self.error(row, f"{name} must be real, not {shown(cell)}")
        return {name: value.real}

    def material(self) -> Material:
        if not self.samples:
            only = "it has imaginary frequencies only; real ones are needed"
            raise InputError(
                f"{self.label}: {only if self.imaginary_frequencies else 'no table of numbers found'}"
            )
        curves = {name: self.curve(name) for name in self.samples}
        for real, imaginary in IMAGINARY_PART.items():
            # The imaginary part of a complex column gives way to a block of its own, as in `wl,n` then `wl,k`.
            if within := curves.pop(f"{real} imaginary", None):
                curves.setdefault(imaginary, within)
        return replace(joined(curves, self.label), notes=tuple(self.notes))

    def curve(self, name: str) -> Curve:
        nodes, values, lines = np.array(sorted(self.samples[name])).T
        spread = np.diff(values / np.maximum(abs(values).max() / 1e3, 1))
        size = np.maximum(abs(values[1:]), 1) / np.maximum(abs(values).max() / 1e3, 1)
        clash = np.flatnonzero((np.diff(nodes) == 0) & (spread > _LARGEST_REPEAT_SPREAD * size))
        if clash.size:
            earlier, later = sorted(lines[clash[0] : clash[0] + 2].astype(int))
            raise InputError(
                f"{self.label}:{later}: line {earlier} gives another value at the same wavelength"
            )
        return tabulated(nodes, values, self.by_wavelength[name])
