"""The series ``enso``, and what the newest months of the SOI say of its next value."""

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.carbon_climate.history import prepend_history, table_start
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.modelling.offers import Nowcast
from bayes_gcb.notices import Kind, Notice

LAST_MONTH = 8  # a year's weather follows the SOI of September to August
_NEWEST_MONTHS = 3
_LEAST_YEARS = 30


def enso(dataset: Dataset) -> pd.Series:
    """Average the SOI from September to August."""
    if dataset.given("soi") and not dataset.given("soi_monthly"):
        raise InputError(f"{dataset.origin('soi').label}: this model needs the monthly index.")
    own, shipped = _seasons(dataset.get("soi_monthly")), _seasons(reference_series("soi_monthly"))
    return prepend_history(
        dataset, "soi_monthly", own, shipped, table_start(dataset, "soi_monthly") + 1
    )


def newest_enso(dataset: Dataset) -> pd.Series:
    """Do so with the shipped months where the user's, which may be only the newest, are lacking."""
    return _seasons(_every_month(dataset))


def _every_month(dataset: Dataset) -> pd.DataFrame:
    own, shipped = dataset.get("soi_monthly"), reference_series("soi_monthly")
    return own.set_axis(shipped.columns, axis=1).combine_first(shipped)[shipped.columns]


def _seasons(months: pd.DataFrame) -> pd.Series:
    autumn = months.iloc[:, LAST_MONTH:].set_axis(months.index + 1)
    return autumn.join(months.iloc[:, :LAST_MONTH], how="inner").mean(axis=1, skipna=False)


def nowcast(dataset: Dataset, as_of: pd.Period | None) -> Nowcast | None:
    """Predict the first incomplete year of ``enso`` from the newest months.

    It is a regression, over all earlier years, on the mean of the same three calendar months, on
    the months of the year that are already known, and on the year before.
    """
    table = _every_month(dataset)
    table = table.reindex(range(table.index[0], table.index[-1] + 1))
    index = pd.period_range(f"{table.index[0]}-01", periods=table.size, freq="M")
    months = pd.Series(table.to_numpy().ravel(), index).loc[:as_of]
    months = months.loc[: months.last_valid_index()]
    if (recent := months.iloc[-24:]).hasnans:
        gap = recent.isna().idxmax()
        text = f"The SOI lacks {gap.strftime('%B %Y')}, so the months after it are not used."
        dataset.notices.append(Notice(text, Kind.UNUSED))
        months = months.loc[: gap - 1]
    newest = months.index[-1]
    known = (newest.month - LAST_MONTH) % 12

    predictors = pd.DataFrame(
        {
            "constant": 1.0,
            "newest": months.rolling(_NEWEST_MONTHS).mean(),
            "year_before": months.rolling(12).mean().shift(known),
            "known": months.rolling(known).mean() if known else 0.0,
        }
    ).iloc[(len(months) - 1) % 12 :: 12]
    outcome = months.rolling(12).mean().shift(known - 12).reindex(predictors.index)
    usable = predictors.notna().all(axis=1) & outcome.notna()
    if usable.sum() < _LEAST_YEARS or predictors.iloc[-1].isna().any():
        return None
    design, now = predictors[usable].to_numpy(), predictors.iloc[-1].to_numpy()
    inverse = np.linalg.pinv(design)  # after three months two of the predictors are one
    slopes = inverse @ outcome[usable].to_numpy()
    residuals = outcome[usable].to_numpy() - design @ slopes
    variance = residuals @ residuals / (len(design) - np.linalg.matrix_rank(design))
    sd = np.sqrt(variance * (1 + ((now @ inverse) ** 2).sum()))
    year = newest.year + (newest.month >= LAST_MONTH)
    return Nowcast("enso", year, float(now @ slopes), float(sd), newest, "the SOI")
