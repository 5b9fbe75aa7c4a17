"""Writing tables to a file of the kind that its name asks for."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.files import PathLike, failing_clearly, write_bytes, write_text
from bayes_gcb.latex import to_latex
from bayes_gcb.table_text import flattened, to_csv
from bayes_gcb.words import sentence_case

FIGURE_ENDINGS = (".pdf", ".png", ".svg")
_OTHER_ENDINGS = (*FIGURE_ENDINGS, ".jpg", ".jpeg", ".eps", ".doc", ".docx", ".pptx", ".parquet")


def is_figure(path: PathLike) -> bool:
    """Tell whether a name asks for a figure."""
    return Path(path).suffix.lower() in FIGURE_ENDINGS


def is_latex(path: PathLike) -> bool:
    """Tell whether a name asks for LaTeX."""
    return Path(path).suffix.lower() == ".tex"


def is_workbook(path: PathLike) -> bool:
    """Tell whether a name asks for a workbook, and refuse kinds that we cannot write."""
    ending = Path(path).suffix.lower()
    if ending in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise InputError(f"{path}: workbooks are written as .xlsx, not as {ending}.")
    if ending in _OTHER_ENDINGS:
        raise InputError(f"{path}: tables are written as CSV, .xlsx or .tex, not as {ending}.")
    return ending == ".xlsx"


def write_tables(path: PathLike, sheets: Mapping[str, pd.DataFrame]) -> None:
    """Write each table if the name is a workbook's or a LaTeX file's, or else the first as CSV.

    In LaTeX, the table ``notes`` is set under the others.
    """
    if is_latex(path):
        tables = {sentence_case(name): x for name, x in sheets.items() if name != "notes"}
        write_text(
            path, to_latex(tables, list(sheets["notes"]["note"]) if "notes" in sheets else [])
        )
        return
    if not is_workbook(path):
        write_text(path, to_csv(next(iter(sheets.values()))))
        return
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) or value in (np.inf, -np.inf) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # never a formula
        return text

    book, memory = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet, table = book.create_sheet(name), flattened(table)
        for row in [table.columns, *table.itertuples(index=False)]:
            sheet.append([cell(sheet, value) for value in row])
    with failing_clearly(path):  # openpyxl has temporary files of its own
        book.save(memory)
    write_bytes(path, memory.getbuffer())
