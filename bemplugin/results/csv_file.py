"""One table as CSV: numbers to full precision, and names that a spreadsheet takes for text."""

import re
from functools import lru_cache
from typing import TextIO

from bemplugin.arrays import Array
from bemplugin.results.dimensions import is_text
from bemplugin.results.point_result import Table

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
# Some spreadsheets split on semicolons and tabs as well.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')
_ROWS_AT_ONCE = 4096


@lru_cache(maxsize=8192)
def text_cell(text: str) -> str:
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: Array) -> list[str]:
    values = column.tolist()
    if is_text(column):
        return list(map(text_cell, values))
    if column.dtype == bool:
        return ["true" if value else "false" for value in values]
    return [repr(value) if value == value else "" for value in values]


class CsvFile:
    def __init__(self, file: TextIO, points: Table, columns: list[str]) -> None:
        self._file, self._points, self._columns = file, points, columns
        file.write(",".join(map(text_cell, [*points, *columns])) + "\n")

    def add(self, point: int, table: Table) -> None:
        lead = ",".join(_cells(column[point : point + 1])[0] for column in self._points.values())
        rows = len(next(iter(table.values())))
        for start in range(0, rows, _ROWS_AT_ONCE):
            stop = min(start + _ROWS_AT_ONCE, rows)
            empty = [""] * (stop - start)
            cells = [_cells(table[name][start:stop]) if name in table else empty for name in self._columns]
            self._file.writelines(f"{lead},{','.join(row)}\n" for row in zip(*cells, strict=True))
