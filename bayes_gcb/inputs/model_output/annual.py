"""One variable of one run, year by year."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.model_output.names import Labels
from bayes_gcb.words import listed

_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Annual(NamedTuple):
    """Annual means, what they are of, their stated unit, and how many members each is a mean of."""

    source: str
    labels: Labels
    values: pd.Series
    unit: str = ""
    members: pd.Series | None = None


def annual_means(
    source: str, years: Any, months: Any, values: Any, notices: list[str], even: bool = False
) -> pd.Series:
    """Give values by year. Months are weighted by their days, unless they are `even`.

    `months` may be None, or NaN where a row names none. Incomplete years are left out.
    """
    table = pd.DataFrame(
        {"year": years, "month": np.nan if months is None else months, "value": values}
    )
    table = table.astype({"year": int, "month": float, "value": float})
    if not table["year"].duplicated().any():
        return table.set_index("year")["value"].dropna().sort_index()
    twice = table["year"].duplicated() & (
        table["month"].isna() | table.duplicated(["year", "month"])
    )
    if twice.any():
        raise InputError(
            f"{source}: {table['year'][twice].iloc[0]} has several values of one variable and run."
            " Give annual or monthly means, and tell runs apart by columns such as experiment,"
            " model and member."
        )
    wide = table.pivot(index="year", columns="month", values="value").reindex(columns=range(1, 13))
    weights = np.ones(12) if even else _DAYS
    means = pd.Series(wide.to_numpy() @ weights / weights.sum(), wide.index)
    if partial := [str(year) for year in means.index[means.isna() & wide.notna().any(axis=1)]]:
        notices.append(f"{source}: years that lack months are left out: {listed(partial)}.")
    return means.dropna()
