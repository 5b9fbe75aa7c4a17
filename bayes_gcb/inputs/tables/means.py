"""Averaging days and weeks into months, and months into years. What is incomplete is left out."""

import numpy as np
import pandas as pd

from bayes_gcb.inputs.series import Contents
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed

_LEAST_SHARE = 0.5  # of a month's days or weeks


def monthly_means(values: pd.DataFrame, contents: Contents) -> pd.DataFrame:
    """Average dated rows by (year, month). A month needs half its rows, and to be over."""
    values = values.sort_index()
    step = pd.Timedelta(np.median(np.diff(values.index)))
    by_month = values.groupby(values.index.to_period("M"))
    counts = by_month.count()
    enough = counts.ge(_LEAST_SHARE * counts.index.days_in_month / step.days, axis=0)
    # Records skip weekends and holidays, so a few days may be lacking at either end.
    reach = max(step, pd.Timedelta(days=3))
    begun, over = values.index[0] - reach, values.index[-1] + reach
    enough[(counts.index.start_time <= begun) | (counts.index.end_time.normalize() >= over)] = False
    kind = "days" if step.days < 7 else "weeks"
    contents.notices.append(f"{contents.label}: its {kind} are averaged into months.")
    if short := [str(month) for month in counts.index[(~enough & (counts > 0)).any(axis=1)]]:
        contents.notices.insert(0, f"{contents.label}: too few {kind} leave out {listed(short)}.")
    months = pd.MultiIndex.from_arrays(
        [counts.index.year, counts.index.month], names=["year", "month"]
    )
    return by_month.mean().where(enough).set_axis(months)


def annual_means(values: pd.Series, name: str, contents: Contents) -> pd.Series:
    """Average the months of complete years; annual values pass through."""
    values = values.dropna()
    if not values.index.get_level_values("month").to_numpy().any():
        return values.droplevel("month")
    by_year = values.groupby("year")
    counts = by_year.count()
    for year, count in counts[counts < 12].items():
        text = (
            f"{contents.label}: {year} is incomplete ({count} of 12 months), and is left out of "
            f"the annual {name}."
        )
        contents.notices.append(Notice(text, Kind.INCOMPLETE_YEAR))
    return by_year.mean()[counts == 12]
