"""A table as HTML."""

from html import escape

import numpy as np
import pandas as pd

from bayes_gcb.tables import for_reading, readable


def _cell_class(text: str, numeric: bool) -> str:
    return "number" if numeric else "long" if len(text) > 34 else "short"


def html_table(table: pd.DataFrame) -> str:
    """Render a table for reading, without its empty columns."""
    table = for_reading(table)
    text = readable(table)
    filled = (text != "").any().to_numpy()
    table, text = table.loc[:, filled], text.loc[:, filled]
    numeric = [pd.api.types.is_numeric_dtype(kind) and kind != np.bool_ for kind in table.dtypes]
    labels = (
        " ".join(filter(None, name)) if isinstance(name, tuple) else str(name)
        for name in table.columns
    )
    head = "".join(
        f'<th scope="col"{" class=number" if right else ""}>{escape(label.replace("_", " "))}</th>'
        for label, right in zip(labels, numeric, strict=True)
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
