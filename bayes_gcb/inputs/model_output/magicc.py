"""MAGICC's ``.MAG`` files: metadata, and then a column for each variable and region."""

import re

import numpy as np

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.cells import to_number
from bayes_gcb.inputs.model_output.annual import Annual, annual_means
from bayes_gcb.inputs.model_output.names import labels_of_attributes


def is_magicc(text: str) -> bool:
    """Tell such a file by its content."""
    return bool(re.search(r"THISFILE_DATTYPE\s*=\s*.MAG", text))


def read_magicc(source: str, text: str, notices: list[str]) -> list[Annual]:
    """Give the columns of the world."""
    lines = text.split("\n")
    rows = {line.split()[0]: (n, line.split()) for n, line in enumerate(lines) if line.strip()}
    if not {"VARIABLE", "UNITS", "YEARS"} <= rows.keys():
        raise InputError(f"{source}: the rows VARIABLE, UNITS and YEARS are not all there.")
    variables, units, regions = (rows[name][1] for name in ("VARIABLE", "UNITS", "YEARS"))
    if "WORLD" not in regions:
        raise InputError(f"{source}: only global means are read, and no region is WORLD.")
    first, table = rows["YEARS"][0] + 1, []
    for number, cells in enumerate(map(str.split, lines[first:]), first + 1):
        if cells and not len(cells) == len(regions) == len(variables) == len(units):
            raise InputError(
                f"{source}, row {number}: it has {len(cells)} cells, of {len(regions)}."
            )
        try:
            table += [[to_number(cell, ".") for cell in cells]] * bool(cells)
        except ValueError as error:
            raise InputError(f"{source}, row {number}: {error}.") from None
    stated = re.search(r"THISFILE_DATAROWS\s*=\s*(\d+)", text)
    if not table or np.isnan(table)[:, 0].any() or (stated and len(table) < int(stated[1])):
        raise InputError(f"{source}: the file is cut short, or a row has no year.")
    if re.search(r"THISFILE_TIMESERIESTYPE\s*=\s*.\w*(START|END)_YEAR", text):
        notices.append(
            f"{source}: its values are dated at a year's edge, and taken as that year's."
        )
    times, *columns = np.transpose(table)
    labels = labels_of_attributes(dict(re.findall(r"^(\w+): (.*)$", text, re.M)))
    dates = np.floor(times), np.floor(times % 1 * 12 + 0.01) + 1
    return [
        Annual(
            source, labels._replace(variable=name), annual_means(source, *dates, x, notices), unit
        )
        for name, unit, region, x in zip(
            variables[1:], units[1:], regions[1:], columns, strict=True
        )
        if region == "WORLD"
    ]
