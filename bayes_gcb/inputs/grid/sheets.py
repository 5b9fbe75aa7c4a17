"""Any text file, workbook or DataFrame as sheets of cells that remember their place."""

import contextlib
import csv
import datetime
import io
import itertools
import math
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.compat import part_of_workbook
from bayes_gcb.errors import InputError
from bayes_gcb.files import PathLike
from bayes_gcb.inputs.grid.cells import (
    MARKERS,
    TIME_KEYS,
    Cell,
    decimal_mark,
    is_number,
    key,
    plain_spaces,
    to_number,
    to_period,
)
from bayes_gcb.inputs.grid.text import decode, read_bytes

FRAME = "the DataFrame"  # the label of a table that is no file
_DELIMITERS = ["\t", ";", ",", "|", " "]
_COMMENT = re.compile(r"\s*[#%]+(?![A-Z/0]+[!?]|N/A)")
_HEADER_SEARCH_ROWS = 200
_HIGHEST_MARKER = max(MARKERS)


class Row(NamedTuple):
    """A non-empty row, with its number in the file."""

    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """Return a cell; rows may end early."""
        return self.cells[column] if column < len(self.cells) else None


@dataclass
class Sheet:
    """A grid of cells. `label` names it in messages; `delimiter` is None unless it was text."""

    label: str
    rows: list[Row]
    delimiter: str | None = None
    mark: str | None = field(init=False)
    points_may_group: bool = field(init=False, default=False)  # 40.000 was taken for 40

    def __post_init__(self) -> None:
        sample = self.rows[:: max(1, len(self.rows) // 300)]
        self.mark = decimal_mark(cell for row in sample for cell in row.cells[:80])
        if self.mark is None:
            cells = [cell for row in sample for cell in row.cells if isinstance(cell, str)]
            if not any("," in cell and is_number(cell) for cell in cells):
                self.mark = "."
                self.points_may_group = any("." in cell and is_number(cell) for cell in cells)
            elif self.delimiter == ";":
                self.mark = ","

    @property
    def name(self) -> str:
        """The name of a workbook's sheet; empty for other files."""
        _, is_sheet, name = self.label.rpartition(", sheet '")
        return name.rpartition("'")[0] if is_sheet else ""

    def head(self) -> Iterator[tuple[int, Row]]:
        """Go through the rows that may be a header, with their positions."""
        return enumerate(self.rows[:_HEADER_SEARCH_ROWS])

    def text_above(self, position: int) -> str:
        """Join the titles and comments above a row."""
        return " ".join(self.titles(position))

    def titles(self, position: int) -> list[str]:
        """List the lines above a row that have text."""
        lines = (
            " ".join(c for c in row.cells if isinstance(c, str)) for row in self.rows[:position]
        )
        return [line for line in lines if line]

    def error(self, row: Row, column: int, header: Row | None, cause: str) -> InputError:
        """Build an error that names the file, row, column and cause."""
        name = header.at(column) if header else None
        name = f"{name:g}" if isinstance(name, float) else name
        place = f"column {column + 1}" + (f" ('{name}')" if name else "")
        return InputError(f"{self.label}, row {row.number}, {place}: {cause}.")

    def number(self, row: Row, column: int, header: Row | None) -> float:
        """Read a cell as a number, or NaN where it is marked as missing."""
        try:
            return to_number(row.at(column), self.mark)
        except ValueError as error:
            raise self.error(row, column, header, str(error)) from None

    def numbers(self, row: Row, columns: list[int], header: Row | None) -> np.ndarray:
        """Do as `number` for many cells, and at once where they are plain."""
        if self.mark == ".":
            with contextlib.suppress(ValueError, TypeError):
                cells: list[Any] = [row.at(column) for column in columns]
                values = [math.nan if cell is None else float(cell) for cell in cells]
                is_odd = any(value <= _HIGHEST_MARKER or value == math.inf for value in values)
                if not is_odd and "_" not in str(cells):  # which float() would pass over
                    return np.array(values)
        return np.array([self.number(row, column, header) for column in columns], float)


def load_sheets(source: PathLike | pd.DataFrame) -> list[Sheet]:
    """Load a file or a DataFrame, telling the format by content."""
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source)]
    name = str(source)
    content = read_bytes(source, limits.FILE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, name)
    for magic, cause in [
        (b"\xd0\xcf\x11\xe0", "an old .xls or a password-protected workbook; save it as .xlsx"),
        (b"\x1f\x8b", "a gzip archive; unpack it first"),
        (b"\x89HDF", "a netCDF or HDF5 file, such as a saved fit, and not a table"),
        (b"%PDF", "a PDF document, not a table"),
    ]:
        if content.startswith(magic):
            raise InputError(f"{name}: this is {cause}.")
    return [_from_text(decode(content, name), name)]


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return plain_spaces(value) or None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return None if value != value else float(value)
    return str(value)


def _rows(numbered: Iterable[tuple[int, Iterable[Any]]], name: str) -> list[Row]:
    rows, count = [], 0
    for number, values in numbered:
        cells = list(map(_cell, values))
        count += len(cells) + 1
        if count > limits.CELLS:
            raise InputError(
                f"{name}: the table has more than the limit of {limits.CELLS:,} cells."
            )
        if cells.count(None) < len(cells):
            rows.append(Row(number, cells))
    return rows


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        for number, line in enumerate(text.split("\n"), 1):
            line = re.sub(r"(?<=\d)-(?=999?\.9)", " -", line)  # fixed-width markers run together
            line = re.sub(r"\*{5}", " * ", line)
            if _COMMENT.match(line):  # its words are no cells
                yield number, [line]
                continue
            yield number, [token.strip('"') for token in re.findall(r'"[^"]*"|\S+', line)]
    else:
        if delimiter == "\t":  # IAP puts spaces between quoted headers, and tabs between numbers
            text = re.sub(r'(?<=[^"\t\n])" +"', '"\t"', text)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            yield reader.line_num, cells


def _from_text(text: str, name: str) -> Sheet:
    lines = text.split("\n")
    starts = (line[:3000] for line in lines[:5000] if not _COMMENT.match(line))
    sample = "\n".join(starts)[:30_000]  # of several lines, however wide the table
    try:
        delimiter = _delimiter_of(sample)
        rows = _rows(_split(text, delimiter), name)
        _uncomment_header(rows, lines, delimiter)
        return Sheet(name, rows, delimiter)
    except csv.Error as error:
        raise InputError(
            f"{name}: not a table, or a quotation mark is not closed ({error})."
        ) from None


def _delimiter_of(sample: str) -> str:
    """Choose the one that frees the most numbers. Spaces count only if no other does it cleanly."""
    rows = {
        delimiter: [cells for _, cells in _split(sample, delimiter) if len(cells) > 1]
        for delimiter in _DELIMITERS
    }
    counts = {x: [sum(is_number(c.strip()) for c in cells) for cells in rows[x]] for x in rows}
    best = max(_DELIMITERS[:-1], key=lambda delimiter: sum(counts[delimiter]))
    # Spaces also split numbers out of names and titles, and a comma may be a decimal mark.
    with_numbers = sum(count >= (2 if best == "," else 1) for count in counts[best])
    is_clean = 2 * with_numbers > sum(map(bool, counts[" "])) and not any(
        _is_several_numbers(cell) for cells in rows[best] for cell in cells
    )
    return best if is_clean or sum(counts[best]) >= 0.8 * sum(counts[" "]) else " "


def _is_several_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and all(map(is_number, words)) and not is_number(cell.strip())


def _uncomment_header(rows: list[Row], lines: list[str], delimiter: str) -> None:
    """Make a header of the comment above the first numbers, if it has a name for each column."""
    for above, row in itertools.pairwise(rows[:_HEADER_SEARCH_ROWS]):
        comment = _COMMENT.match(lines[above.number - 1])
        if not comment or not to_period(row.cells[0]):
            continue
        line = lines[above.number - 1][comment.end() :].strip()
        for separator in (",", re.escape(delimiter) + "+", r"\s{2,}", r"\s+"):
            names = [_cell(name) for name in re.split(separator, line)]
            if len(names) == len(row.cells) and key(names[0]) in TIME_KEYS:
                above.cells[:] = names
                break
        return


def _from_workbook(content: bytes, name: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
        if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
            limit = limits.UNPACKED_BYTES / 1e6
            raise InputError(
                f"{name}: the workbook unpacks to more than the limit of {limit:g} MB."
            )
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(f"{name}: this is an archive, not an xlsx workbook; unpack it first.")
        sheets = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            lean, merged = _without_empty_rows(content)
            book = openpyxl.load_workbook(lean, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs store a wrong extent
                rows = _rows(enumerate(sheet.iter_rows(values_only=True), 1), name)
                _fill_merged(rows, merged.get(part_of_workbook(sheet), []))
                sheets.append(Sheet(f"{name}, sheet '{sheet.title}'", rows))
        return sheets
    except InputError:
        raise
    except Exception as error:  # zip, zlib, XML and openpyxl each have their own
        raise InputError(f"{name}: the workbook is damaged or cut short ({error}).") from None


def _without_empty_rows(content: bytes) -> tuple[io.BytesIO, dict[str, list[Any]]]:
    """Drop the rows that are only formatted, of which the national workbook has two million.

    Also give each part's cells that are merged downwards: their column, first row and last.
    """
    lean, merged = io.BytesIO(), {}
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(lean, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name.startswith("xl/worksheets/"):
                part = re.sub(rb'<row r="[^<>]*/>', b"", part)
                merged[name] = re.findall(rb'<mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', part)
            target.writestr(name, part)
    return lean, merged


def _fill_merged(rows: list[Row], merged: list[Any]) -> None:
    """Repeat a merged label in each of its rows that has numbers, as a reader sees it."""
    from openpyxl.utils import column_index_from_string

    numbers = [row.number for row in rows]
    for letters, first, last in merged:
        column = column_index_from_string(letters.decode()) - 1
        block = rows[bisect_left(numbers, int(first)) : bisect_right(numbers, int(last))]
        for row in block[1:]:
            has_numbers = (any(map(is_number, x.cells[column + 1 :])) for x in (block[0], row))
            if all(has_numbers) and row.at(column) is None:
                row.cells[column] = block[0].at(column)


# Beside such a column, an unnamed index only counts the rows.
_TIMES = ("year", "time", "date", "yyyymm", "variable")


def _from_frame(frame: pd.DataFrame) -> Sheet:
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not any(str(column).strip().lower() in _TIMES for column in frame.columns):
        frame = frame.rename_axis("year").reset_index() if frame.index.nlevels == 1 else frame
    rows = enumerate([frame.columns, *frame.itertuples(index=False)])
    return Sheet(FRAME, _rows(rows, FRAME))
