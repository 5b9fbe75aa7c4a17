"""Berkeley Earth's summaries, in which the first anomaly is followed by its running means."""

import dataclasses

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import to_period
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.series import Contents, DataFile
from bayes_gcb.inputs.tables.columns import read_columns
from bayes_gcb.inputs.tables.headers import Column
from bayes_gcb.inputs.tables.qualifiers import check_title
from bayes_gcb.inputs.tables.year_table import first_table

_NAME = "temperature_anomaly"


def read_berkeley(sheet: Sheet, file: DataFile) -> Contents | None:
    """Read the monthly or annual anomaly."""
    table = first_table(sheet)
    if table is None or file.series not in (None, _NAME):
        return None
    names = [name for name in table.keys if name not in ("year", "month", "")]
    if names[:4] not in (
        ["anomaly", "unc"] * 2,
        ["annualanomaly", "annualunc", "fiveyearanomaly", "fiveyearunc"],
    ):
        return None
    titles, contents = " ".join(table.titles), Contents(sheet.label, recognised={_NAME})
    if file.series is None:
        check_title(table)
        if "land" in titles.lower() and "ocean" not in titles.lower():
            raise InputError(
                f"{sheet.label}: by its notes this is the land's temperature alone, and not global."
                f" If it is meant, name it with --series {_NAME}."
            )
    # A second table treats sea ice in another way. It comes after comments, and starts over.
    dated = [n for n, row in enumerate(table.body) if to_period(row.at(table.time_column))]
    start = table.body[dated[0]].cells[:2] if table.month_column else table.body[dated[0]].cells[:1]
    again = [n for n in dated[1:] if table.body[n].cells[: len(start)] == start]
    if again and not to_period(table.body[again[0] - 1].at(table.time_column)):
        contents.notices.append(
            f"{sheet.label}: the second table, from row {table.body[again[0]].number}, is not used."
        )
        table = dataclasses.replace(table, body=table.body[: again[0]])
    column = Column(table.keys.index(names[0]), _NAME, None)
    contents.series |= read_columns(table, [column], file.unit, contents)
    return contents
