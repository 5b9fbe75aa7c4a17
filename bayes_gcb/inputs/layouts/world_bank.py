"""The World Bank's World Development Indicators."""

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.tables.year_columns import row_by_year, year_positions

_CONSTANT_DOLLARS = "NY.GDP.MKTP.KD"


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
        contents = Contents(sheet.label, {"gdp": gdp}, recognised={"gdp"})
        contents.rows = dict.fromkeys(positions, rows[0].number)
        contents.took_unit = units.factor(file.unit or "", "money") == units.factor("USD", "money")
        return contents
    return None
