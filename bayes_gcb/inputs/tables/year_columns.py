"""Tables with a column a year."""

import re

import pandas as pd

from bayes_gcb.inputs.grid.cells import Cell, is_missing, is_number, to_period
from bayes_gcb.inputs.grid.sheets import Row, Sheet


def year_of(cell: Cell) -> int | None:
    """Read a year in a header. R writes such headers as X2020, and EDGAR as Y_2020."""
    period = to_period(re.sub(r"(?i)^(X|Y_?)", "", cell) if isinstance(cell, str) else cell)
    return period[0] if period else None


def year_positions(sheet: Sheet, header: Row) -> dict[int, int]:
    """Map each year in a header to its column."""
    positions: dict[int, int] = {}
    for position, cell in enumerate(header.cells):
        year = year_of(cell)
        if year and positions.setdefault(year, position) != position:
            raise sheet.error(header, position, header, f"duplicate: {year} has two columns")
    first, last = min(positions.values(), default=0), max(positions.values(), default=-1)
    for position in set(range(max(first - 1, 0), last + 1)) - set(positions.values()):
        named = position < first and not (
            is_missing(header.at(position))
            or re.search(r"\d{3}|^#|^inf", str(header.at(position)), re.I)
        )
        if not named and any(
            is_number(row.at(position)) for row in sheet.rows if row.number > header.number
        ):
            raise sheet.error(
                header, position, header, "this column of numbers has no year above it"
            )
    return dict(sorted(positions.items()))


def row_by_year(sheet: Sheet, header: Row, row: Row, positions: dict[int, int]) -> pd.Series:
    """Read a row's values by year, leaving out the empty ones."""
    values = {year: sheet.number(row, position, header) for year, position in positions.items()}
    return pd.Series(values, dtype=float).rename_axis("year").dropna()
