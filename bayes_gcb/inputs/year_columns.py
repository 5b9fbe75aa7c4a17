"""Tables with a column a year: the World Bank's GDP, and the rows of IAMC files."""

import re

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.cells import is_missing, is_number, key, to_period
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.sheets import Row, Sheet

_CONSTANT_DOLLARS = "NY.GDP.MKTP.KD"


def year_positions(sheet: Sheet, header: Row) -> dict[int, int]:
    """Map each year in a header to its column. R writes such headers as X2020."""
    positions: dict[int, int] = {}
    for position, cell in enumerate(header.cells):
        period = to_period(cell.removeprefix("X") if isinstance(cell, str) else cell)
        if period and positions.setdefault(period[0], position) != position:
            raise sheet.error(header, position, header, f"duplicate: {period[0]} has two columns")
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


def read_world_bank(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read the world's GDP in constant dollars from a World Development Indicators download."""
    for position, header in sheet.head():
        keys = [key(cell) for cell in header.cells]
        indicator = next(
            (keys.index(k) for k in ("indicatorcode", "seriescode") if k in keys), None
        )
        if "countrycode" not in keys or indicator is None:
            continue
        country = keys.index("countrycode")
        world = [row for row in sheet.rows[position + 1 :] if key(row.at(country)) == "wld"]
        if not world:
            raise InputError(
                f"{sheet.label}: this World Bank table has no row for the world (WLD)."
            )
        rows = [row for row in world if key(row.at(indicator)) == key(_CONSTANT_DOLLARS)]
        if not rows:
            cause = f"'{world[0].at(indicator)}' is not GDP in constant US$ ({_CONSTANT_DOLLARS})"
            raise sheet.error(world[0], indicator, header, cause)
        if len(rows) > 1:
            cause = f"duplicate: the world's GDP is also in row {rows[0].number}"
            raise sheet.error(rows[1], country, header, cause)
        positions = year_positions(sheet, header)
        gdp = row_by_year(sheet, header, rows[0], positions) / 1e12
        if (wrong := ~gdp.between(1, 2000)).any():
            cause = "this is not a plausible world GDP in US$"
            raise sheet.error(rows[0], positions[wrong.idxmax()], header, cause)
        return Contents(sheet.label, {"gdp": gdp}, rows=dict.fromkeys(positions, rows[0].number))
    return None
