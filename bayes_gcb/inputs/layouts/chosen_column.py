"""A column that the user names, and the question to ask where a file does not speak for itself."""

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import key, plain_spaces
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import BY_PLACE, SERIES, Contents, DataFile, series_in_words
from bayes_gcb.inputs.tables.columns import read_columns
from bayes_gcb.inputs.tables.headers import Column, recognise, stated_unit
from bayes_gcb.inputs.tables.year_table import YearTable, first_table
from bayes_gcb.words import abridged

_MOST_LISTED = 25


def read_chosen_column(sheets: list[Sheet], file: DataFile) -> Contents | None:
    """Read --column, or else the only column of values, as --series."""
    tables = [table for table in map(first_table, sheets) if table and table.value_columns()]
    if not tables:
        return None
    found = [(table, n) for table in tables for n in _positions(table, file)]
    if not found:
        cause = (
            "it has several columns" if file.column is None else f"it has no column '{file.column}'"
        )
        raise question(tables[0], file, cause)
    if len(found) > 1:
        places = "; ".join(
            f"{table.sheet.label}, column {table.describe(n)}" for table, n in found[:6]
        )
        in_several = len({table.sheet.label for table, _ in found}) > 1
        advice = "Choose with --sheet NAME" if in_several else "Give --column its number"
        raise InputError(f"several columns could be meant: {places}. {advice}.")
    table, position = found[0]
    contents, heading = Contents(table.sheet.label), table.heading(position)
    if table.is_time(position):
        raise question(table, file, f"column {table.describe(position)} is a time, and not a value")
    name = file.series or next((c.name for c in recognise([heading]) if c.name in SERIES), None)
    if name is None:
        raise question(table, file, f"nothing says what column {table.describe(position)} holds")
    if name in BY_PLACE:
        raise InputError(
            f"{contents.label}: {name} needs a column of places, or a column for each."
        )
    others = [table.describe(n) for n in table.value_columns() if n != position]
    if others and file.column is None:
        contents.notices.append(
            f"{contents.label}: column {position + 1} is read as {name}, and not {others[0]}."
        )
    contents.series |= read_columns(
        table, [Column(position, name, stated_unit(heading))], file.unit, contents
    )
    return contents


def _positions(table: YearTable, file: DataFile) -> list[int]:
    values = table.value_columns()
    if file.column is None:
        is_plain = len(values) == 1 or (len(values) == 2 and _is_error(table, values[1], file))
        return values[:1] if is_plain else []
    wanted = plain_spaces(str(file.column))
    cells = table.header.cells if table.header else []
    if not isinstance(file.column, int):
        for matches in (lambda cell: cell == wanted, lambda cell: key(cell) == key(wanted) != ""):
            if named := [n for n, cell in enumerate(cells) if matches(cell)]:
                return named
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 7:
        number = int(wanted) - 1
        return [number] if number in values or (number >= 0 and table.is_time(number)) else []
    return []


def _is_error(table: YearTable, column: int, file: DataFile) -> bool:
    if table.header:
        return key(table.header.at(column)).startswith(("unc", "err", "sd", "sigma", "stderr"))
    # IAP's files of heat content have a value and its error, and no header.
    return SERIES[str(file.series)].dimension == "heat"


def question(table: YearTable, file: DataFile, cause: str) -> InputError:
    """Build the error that shows a table's columns, and the options that would settle it."""
    columns = table.value_columns()
    listed = abridged(map(table.describe, columns), _MOST_LISTED)
    options = []
    if file.series is None:
        options.append("--series NAME")
    if len(columns) > 1 or file.column is not None:
        options.append("--column NAME or NUMBER")
    if file.unit is None:
        options.append("--unit UNIT if the header has none")
    names = "" if file.series else f" The series are {series_in_words()}."
    return InputError(
        f"{table.sheet.label}: {cause}. Its columns of values are {listed}. Add"
        f" {', '.join(options)}.{names} Or save it as a plain table, like this:\n"
        + plain_example(file.series)
    )


def plain_example(series: str | None) -> str:
    """Give a few lines of a table that would be read as a series."""
    name = series if series in SERIES and series not in BY_PLACE else "fossil"
    kind = SERIES[str(name)]
    unit = "" if kind.dimension in ("number", "temperature", "money") else f" ({kind.unit})"
    return f"year,{name}{unit}\n2023,<number>\n2024,<number>"
