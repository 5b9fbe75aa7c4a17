"""Putting the shipped history before a user's series."""

import pandas as pd

from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.shipped import reference_series

FIRST_YEAR = 1850


def prepend_history(
    dataset: Dataset, name: str, values: pd.Series, history: pd.Series, start: int
) -> pd.Series:
    """Put the shipped `history` before the year `start`, and say so."""
    earlier = history.loc[FIRST_YEAR : start - 1].dropna()
    if earlier.empty:
        return values
    label = dataset.origin(name).label
    dataset.notices.append(f"{label}: {name} before {start} is from the shipped history.")
    return pd.concat([earlier, values.loc[start:]])


def table_start(dataset: Dataset, name: str) -> int:
    """Give the first year of the table that holds a series. Blanks after it are meant as gaps."""
    return int(min(item.index[0] for item in dataset.origin(name).series.values() if len(item)))


def with_history(dataset: Dataset, name: str) -> pd.Series:
    """Give a series as the user has it, and as shipped before their table."""
    history = reference_series(name)
    return prepend_history(dataset, name, dataset.get(name), history, table_start(dataset, name))
