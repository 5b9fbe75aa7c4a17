"""Results to standard output; progress and notices to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from bayes_gcb.notices import notes_among
from bayes_gcb.table_text import for_reading, jsonable, readable

_listeners: list[list[str]] = []


@contextmanager
def recorded_notes() -> Iterator[list[str]]:
    """Collect the notes and warnings that are told within a block, for a file to hold them too."""
    _listeners.append([])
    try:
        yield _listeners[-1]
    finally:
        _listeners.pop()


def tell(message: str) -> None:
    """Report progress."""
    if message.startswith(("note: ", "warning: ")):
        for notes in _listeners:
            notes.append(message.removeprefix("note: "))
    print(f"{message}\n", end="", file=sys.stderr, flush=True)  # one write, as workers tell too


def tell_all(kind: str, messages: Iterable[str]) -> None:
    """Report notes or warnings."""
    for message in messages:
        tell(f"{kind}: {message}")


def tell_about(fit: Any, notices: Iterable[str], warnings: Iterable[str]) -> None:
    """Report on a projection, but for the fit's and the scenarios' warnings, which were raised."""
    tell_all("note", notes_among(notices))
    tell_all("warning", (text for text in notes_among(warnings) if text not in fit.warnings))


def print_json(result: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(jsonable(result), indent=1, allow_nan=False))


def print_table(table: pd.DataFrame, digits: int = 3) -> None:
    """Print a table with text to the left and numbers to the right, and without empty columns."""
    table = for_reading(table)
    text, columns = readable(table, digits), []
    for n, name in enumerate(table.columns):
        cells = [
            " ".join(filter(None, name)) if isinstance(name, tuple) else str(name),
            *text.iloc[:, n],
        ]
        if any(cells[1:]):
            align = str.rjust if pd.api.types.is_numeric_dtype(table.dtypes.iloc[n]) else str.ljust
            width = max(map(len, cells))
            columns.append([align(cell, width) for cell in cells])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())


def print_tables(tables: Mapping[str, pd.DataFrame]) -> None:
    """Print tables under their names."""
    for name, table in tables.items():
        print(f"\n{name.replace('_', ' ').capitalize()}")
        print_table(table)
