"""The lines of a text table, split into cells whatever parts them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.text import is_number

# A spreadsheet's #DIV/0! or #N/A is a bad cell, not a comment.
_COMMENT = re.compile(r"\s*(?!#[A-Z/0]+[!?]|#N/A)(#|%|!|//)+")
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_LONGEST_LINE = 10_000


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    delimited: bool  # so that an empty cell keeps its place
    comment: bool

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass
class Block:
    """Rows of numbers, and the text between them and the rows before."""

    above: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def blocks(text: str, label: str) -> Iterator[Block]:
    block, text_lines = Block(), 0
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        marker = _COMMENT.match(line)
        content = line[marker.end() :].strip() if marker else line.partition(" #")[0].partition("\t#")[0]
        row = Row(number, *_cells(content[:_LONGEST_LINE]), bool(marker))
        if not row.comment and _is_data(row.filled):
            block.rows.append(row)
        elif any(character.isalnum() for character in content):
            text_lines += 1
            if text_lines > limits.MAX_TABLE_TEXT_LINES:
                limit = f"{limits.MAX_TABLE_TEXT_LINES:,}"
                raise InputError(f"{label}:{number}: past the limit of {limit} lines that are not numbers")
            if block.rows:
                yield block
                block = Block()
            block.above.append(row)
    if block.rows:
        yield block


def with_point(cell: str) -> str:
    return _DECIMAL_COMMA.sub(".", cell) if "," in cell else cell


def _is_numeric(cell: str) -> bool:
    """NaN counts here, so that its row is refused and not passed over as text."""
    try:
        float(cell)
    except ValueError:
        return cell not in "iIjJ" and is_number(with_point(cell.strip("()")))
    return True


def _is_data(cells: list[str]) -> bool:
    numeric = [_is_numeric(cell) for cell in cells]
    return len(cells) > 1 and (
        2 * sum(numeric) > len(cells) or (numeric[0] and 2 * sum(numeric) == len(cells))
    )


def _cells(line: str) -> tuple[list[str], bool]:
    words = _words(line)
    spaced_numbers = len(words) > 1 and all(map(_is_numeric, words))
    delimiter = next((mark for mark in ";|\t," if mark in line), None)
    if delimiter is None or (spaced_numbers and not re.search(r"\t *\t|^\t|\t$", line)):
        return words, False
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    if delimiter == "\t":
        cells = [cell.rstrip(",") for cell in cells]
    return (words, False) if spaced_numbers and sum(map(bool, cells)) != len(words) else (cells, True)


def _words(line: str) -> list[str]:
    """Split at spaces, but not inside `4 + 1j`."""
    words: list[str] = []
    for word in re.sub(r"(?<=[+-]) +(?=[0-9.])", "", line).split():
        imaginary = word[0] in "+-" and word[-1] in "ijIJ"
        if imaginary and len(words) > 1 and is_number(with_point(words[-1] + word)):
            words[-1] += word
        else:
            words.append(word)
    return words
