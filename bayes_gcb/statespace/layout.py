"""Where a model's matrices have entries, for the code that writes its filter out."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from bayes_gcb.statespace.vectors import LANES, Row, Table, Term


class Entry(NamedTuple):
    """An entry of a sparse matrix, and its position among the values that a period records."""

    row: int
    column: int
    position: int
    known: float | None = None  # unless it must be read
    is_estimated: bool = False  # whether it depends on parameters or states

    def value(self, recorded: Table) -> Term:
        """Give the entry in a period."""
        return recorded[self.position] if self.known is None else self.known


Rows = dict[int, list[Entry]]


def by_row(entries: Iterable[Entry]) -> Rows:
    """Group a matrix's entries; a row without any is empty."""
    rows: Rows = defaultdict(list)
    for entry in entries:
        rows[entry.row].append(entry)
    return rows


def indices(block: int) -> range:
    """Give the rows or columns of a block of four."""
    return range(LANES * block, LANES * (block + 1))


def _entries(places: Any, top: int, left: int, first: int = 0) -> list[Entry]:
    numbered = enumerate(places.tolist(), first)
    return [Entry(top + row, left + column, position) for position, (row, column) in numbered]


def _described(entries: list[Entry], values: list[float], estimated: Any) -> list[Entry]:
    return [
        entry._replace(
            known=None if math.isnan(value) else value, is_estimated=entry.position in estimated
        )
        for entry, value in zip(entries, values, strict=True)
    ]


def _check(system: Any) -> None:
    """Refuse what `periods` would turn into code that reads or writes outside its arrays."""
    states, series, size = system.STATES, system.SERIES, system.COLUMNS + system.STATES
    if system.COLUMNS < 1 or LANES * math.ceil(size / LANES) != system.WIDTH:
        raise ValueError(f"a row needs the mean's column, and its {size} padded to whole vectors")
    shapes = {
        "JACOBIAN": (states, states),
        "INCREMENT": (states, size),
        "LOADING": (series, states),
        "OFFSET": (series, system.COLUMNS),
    }
    for name, shape in shapes.items():
        places = getattr(system, name)
        if ((places < 0) | (places >= shape)).any():
            raise ValueError(f"{name} has an entry outside its {shape[0]} by {shape[1]}")
        if len(set(map(tuple, places.tolist()))) < len(places):
            raise ValueError(f"{name} has an entry twice")


class Layout:
    """A generated `system` module's matrices, in which a state has the index of its column of X.

    So state j is ``columns + j``, whether it is a row or a column.
    """

    def __init__(self, system: Any) -> None:
        _check(system)
        self.columns, self.series = system.COLUMNS, system.SERIES
        self.states = range(self.columns, self.columns + system.STATES)
        self.blocks = range(system.WIDTH // LANES)
        self.state_blocks = self.blocks[self.columns // LANES :]
        self.zeros: Row = [0.0] * len(self.blocks)
        self.first_noise = len(system.LOADING) + len(system.OFFSET)

        columns = self.columns
        self.jacobian = _described(
            _entries(system.JACOBIAN, columns, columns),
            system.JACOBIAN_VALUES,
            system.ESTIMATED_JACOBIAN,
        )
        self.increment = _entries(system.INCREMENT, columns, 0, len(system.JACOBIAN))
        loadings = _described(
            _entries(system.LOADING, 0, columns), system.LOADING_VALUES, system.ESTIMATED_LOADING
        )
        self.loading = by_row(loadings)
        self.offset = by_row(_entries(system.OFFSET, 0, 0, len(system.LOADING)))
        self.loaded = [entry for entry in loadings if entry.is_estimated]
