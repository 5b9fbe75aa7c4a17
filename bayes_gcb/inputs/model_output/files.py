"""Reading a file of any of these formats, and sorting what files hold by climate model."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs.grid.sheets import FRAME, Sheet, load_sheets
from bayes_gcb.inputs.grid.text import decode, read_bytes
from bayes_gcb.inputs.model_output.annual import Annual
from bayes_gcb.inputs.model_output.layouts import read_table
from bayes_gcb.inputs.model_output.magicc import is_magicc, read_magicc
from bayes_gcb.inputs.model_output.names import (
    CONTROL,
    FLUX_PARTS,
    NET_FLUX,
    WARMING,
    Labels,
    experiment_of,
    is_idealised,
    labels_of_file,
    variable_of,
)
from bayes_gcb.inputs.model_output.netcdf import engine_of, read_netcdf
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed

KELVIN = 273.15
_DEGREES = re.compile(r"|k|kelvin|(delta)?(deg(ree)?s?)?(c|celsius|k)")
_WATTS = re.compile(r"|w(atts?)?(per)?m(eter|etre)?(2|²)")


class NoExperimentError(InputError):
    """A file does not say which experiment it holds."""


@dataclass
class ModelOutput:
    """One climate model's variables, and the notices of reading them."""

    annuals: list[Annual] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def read_series(source: Any, notices: list[str]) -> list[Annual] | None:
    """Read a file in netCDF or in MAGICC's format, under its own names; give None for any other."""
    if isinstance(source, pd.DataFrame):
        return None
    if engine_of(source):
        return read_netcdf(source, notices)
    if str(source).lower().endswith(".mag"):
        text = decode(read_bytes(source, limits.FILE_BYTES), str(source))
        if is_magicc(text):
            return read_magicc(str(source), text, notices)
    return None


def as_sheet(source: Any, notices: list[str]) -> Sheet | None:
    """Lay such a file out as a plain table, for the models of the record."""
    if (annuals := read_series(source, notices)) is None:
        return None
    columns = {}
    for _, labels, values, unit, _ in annuals:
        name = f"{labels.variable} ({unit})" if unit not in ("", "1") else labels.variable
        if variable_of(labels.variable) == WARMING and labels.variable != WARMING:
            name = "temperature_anomaly"
            if is_idealised(labels.experiment) or labels.experiment == CONTROL:
                text = f"{source}: this is the run {labels.experiment}, and is read as the record."
                notices.append(Notice(text, Kind.DOUBT))
            if values.min() > KELVIN / 2:  # any baseline will do, and the models set their own
                values = values - values.iloc[:51].mean()
        if name in columns:
            raise InputError(f"{source}: it has several series of {name}; keep one member.")
        columns[name] = values
    (sheet,) = load_sheets(pd.DataFrame(columns).rename_axis("year"))
    return Sheet(str(source), sheet.rows)


def holds_runs(file: DataFile) -> bool:
    """Tell a climate model's output from a record or a scenario, by CMIP's names for variables."""
    if (annuals := read_series(file.source, [])) is not None:
        names = [annual.labels.variable for annual in annuals if annual.labels.experiment]
        return any(map(variable_of, names))
    if not os.path.isfile(str(file.source)):  # a pipe can be read only once
        return False
    rows = [row for sheet in load_sheets(file.source) for row in sheet.rows[:2]]
    cells = [cell for row in rows for cell in row.cells[:20] if isinstance(cell, str)]
    return any(re.match(r"(tas|rtnt|rtmt|rsdt|rsut|rlut)(\b|_)", cell) for cell in cells)


def table_of_runs(file: DataFile) -> pd.DataFrame | None:
    """Give a climate model's output as it is read, if that is what a file holds."""
    notices: list[str] = []
    try:
        annuals = read_output(file, notices) if file.experiment or holds_runs(file) else []
    except NoExperimentError:
        return None
    if not annuals:
        return None
    values = pd.concat(
        {annual.labels: annual.values for annual in annuals}, names=[*Labels._fields, "year"]
    )
    table = values.unstack("variable", sort=False).rename_axis(columns=None)
    table.attrs["notices"] = list(dict.fromkeys(notices))
    return table


def read_output(file: DataFile, notices: list[str]) -> list[Annual]:
    """Give a file's temperatures and fluxes, each with its experiment."""
    label = FRAME if isinstance(file.source, pd.DataFrame) else str(file.source)
    if file.column is not None:
        raise InputError(f"{label}: a climate model's columns go by their names; omit --column.")
    if file.series and not variable_of(file.series):
        raise unknown_name("series", file.series, ["tas", "rtnt", *FLUX_PARTS, WARMING, NET_FLUX])
    told = experiment_of(file.experiment) or file.experiment or ""
    known = Labels(experiment=told, variable=file.series or "")
    known = known.completed_by(Labels() if label == FRAME else labels_of_file(label))
    annuals = read_series(file.source, notices)
    if annuals is None:
        sheets = [x for x in load_sheets(file.source) if x.rows and file.sheet in (None, x.name)]
        annuals = [
            annual
            for sheet in sheets
            for annual in read_table(sheet, _with_sheet(known, sheet, told), notices)
        ]
    elif file.series and len(annuals) == 1:
        annuals = [annuals[0]._replace(labels=annuals[0].labels._replace(variable=file.series))]
    found = []
    unused: dict[str, None] = {}
    for annual in annuals:
        labels = annual.labels.completed_by(known)
        if not (variable := variable_of(labels.variable)):
            unused[labels.variable or "values of no stated variable"] = None
        elif len(annual.values):
            found.append(annual._replace(labels=labels._replace(variable=variable)))
            _check(found[-1], file.unit, told)
    if not found:
        raise InputError(
            f"{label}: it has no values of tas, rtnt, rsdt, rsut or rlut"
            f"{f', but {listed(unused)}' * bool(unused)}. Say what it holds with --series."
        )
    if unused:
        notices.append(Notice(f"{label}: {listed(unused)} is not used.", Kind.UNUSED))
    return found


def _with_sheet(known: Labels, sheet: Sheet, told: str) -> Labels:
    """Take a sheet's name for the experiment or the variable, if it is one."""
    experiment = told or experiment_of(sheet.name) or ""
    return Labels("", experiment, "", variable_of(sheet.name) or "").completed_by(known)


def _check(annual: Annual, unit: str | None, told: str) -> None:
    source, (_, experiment, _, variable) = annual[:2]
    if not experiment:
        raise NoExperimentError(
            f"{source}: nothing says which experiment this is. Give it a column 'experiment', or a"
            " name such as MODEL_historical.csv; or say so with --experiment, in Python"
            " DataFile(path, experiment=...)."
        )
    if told and told != experiment:
        raise InputError(f"{source}: it holds {experiment}, and is said to be {told}.")
    stated, pattern = annual.unit or unit or "", _DEGREES if variable == WARMING else _WATTS
    if not pattern.fullmatch(re.sub(r"[\W_]", "", stated.lower().replace("⁻", ""))):
        wanted = "K or °C" if variable == WARMING else "W/m²"
        raise InputError(f"{source}: {variable} is in '{stated}', and must be in {wanted}.")


def by_model(files: Sequence[DataFile], skipped: list[str] | None = None) -> dict[str, ModelOutput]:
    """Sort files' contents by the model that they name, or else by the files' own names.

    A file that names no experiment is an error, unless there is a list of the `skipped` to add to.
    """
    models: dict[str, ModelOutput] = {}
    for file in files:
        notices: list[str] = []
        try:
            annuals = read_output(file, notices)
        except NoExperimentError as error:
            if skipped is None:
                raise
            skipped.append(str(error))
            continue
        is_named = not isinstance(file.source, pd.DataFrame)
        stem = PurePath(str(file.source)).stem if is_named else ""
        stem = "" if labels_of_file(stem).experiment or variable_of(stem) else stem
        for annual in annuals:
            output = models.setdefault(annual.labels.model or stem, ModelOutput())
            output.annuals.append(annual)
            output.notices += [
                text for text in dict.fromkeys(notices) if text not in output.notices
            ]
    return models
