"""A table as HTML."""

import re
from html import escape

import numpy as np
import pandas as pd

from bayes_gcb.report.headings import for_people
from bayes_gcb.table_text import for_reading, readable


def _cell_class(text: str, numeric: bool) -> str:
    return "number" if numeric else "long" if len(text) > 34 else "short"


def _with_minus(text: str) -> str:
    """Give a number a true minus sign, and no zeros that only pad a small one."""
    if not re.fullmatch(r"-?[\d.]+( [±(].*)?", text):
        return text
    return re.sub(r"(?<![\de])-", "−", re.sub(r"^(-?0\.0\d*[1-9])0+$", r"\1", text))


def html_table(table: pd.DataFrame) -> str:
    """Render a table for reading, without its empty columns."""
    table = for_people(for_reading(table))
    text = readable(table).map(_with_minus)
    filled = (text != "").any().to_numpy()
    table, text = table.loc[:, filled], text.loc[:, filled]
    numeric = [pd.api.types.is_numeric_dtype(kind) and kind != np.bool_ for kind in table.dtypes]
    head = "".join(
        f'<th scope="col"{" class=number" if right else ""}>{escape(label)}</th>'
        for label, right in zip(table.columns, numeric, strict=True)
    )
    rows = (
        "".join(
            f'<td class="{_cell_class(cell, right)}">{escape(cell)}</td>'
            for cell, right in zip(row, numeric, strict=True)
        )
        for row in text.itertuples(index=False)
    )
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll" tabindex="0">{whole}</div>'
