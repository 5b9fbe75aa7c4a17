"""One column of a table, as an annual series in our unit."""

import numpy as np
import pandas as pd

from bayes_gcb.inputs.grid.cells import MONTHS, key
from bayes_gcb.inputs.series import Contents
from bayes_gcb.inputs.tables.column_units import column_scale, refuse_monthly_totals
from bayes_gcb.inputs.tables.headers import HELPERS, Column
from bayes_gcb.inputs.tables.means import annual_means
from bayes_gcb.inputs.tables.year_table import YearTable
from bayes_gcb.inputs.units import GTC_PER_PPM, states_period


def read_columns(
    table: YearTable,
    columns: list[Column],
    unit: str | None,
    contents: Contents,
    keeps_means: bool = False,
) -> dict[str, pd.Series]:
    """Read columns by their names. The monthly SOI goes into `contents` as well.

    CO2's means become the stock at each year's end; or if it `keeps_means`, ``co2_ppm``.
    """
    raw = table.read([column.position for column in columns], contents)
    as_given = {column.name: raw[column.position].groupby("year").mean() for column in columns}
    monthly, series = raw.index.get_level_values("month").to_numpy().any(), {}
    for column in columns:
        if monthly and column.name in ("lower_limit", "upper_limit", "temperature_sd"):
            continue  # a month's error says nothing of the error of a year's mean
        name = HELPERS.get(column.name, column.name)
        scale = column_scale(table, column, as_given, unit, contents)
        values = table.checked(raw[column.position], name, scale, contents)
        annual = annual_means(values, name, contents)
        if monthly and not states_period(column.unit or unit or ""):
            refuse_monthly_totals(table, column.position, name, annual)
        if annual.empty and values.count():
            place = f"column {table.describe(column.position)}"
            contents.notices.insert(
                0, f"{contents.label}: {place} has {values.count()} months of {name}."
            )
        if name == "soi" and monthly:
            by_month = values.unstack().reindex(columns=range(1, 13))
            contents.series["soi_monthly"] = by_month.set_axis(MONTHS, axis=1)
        if name != "concentration":
            series[column.name] = annual
            continue
        # Our own name means the year's end. Anyone else's ppm are a year's mean.
        is_ours = key(table.heading(column.position)).startswith(name)
        if len(annual) and (monthly or (scale == GTC_PER_PPM and not is_ours)):
            if keeps_means:
                series["co2_ppm"] = annual / GTC_PER_PPM
                continue
            annual = _year_ends(annual, values.dropna() if monthly else None, contents)
        if column.name == name or name not in series:  # the stock itself, if there are both
            series[name] = annual
    return series


def _year_ends(means: pd.Series, months: pd.Series | None, contents: Contents) -> pd.Series:
    """Convert CO2's annual means to the stock at each year's end, free of the seasons."""
    years = means.index.to_numpy()
    ends = pd.Series(np.interp(years + 0.5, years, means), means.index)
    if len(means) > 1:
        ends.iloc[-1] += (means.iloc[-1] - means.iloc[-2]) / (years[-1] - years[-2]) / 2
    if months is not None:  # the twelve months around a New Year
        year, month = (months.index.get_level_values(level) for level in ("year", "month"))
        around = months.groupby(np.where(month > 6, year, year - 1))
        ends.update(around.mean()[around.count() == 12])
    last = "extrapolated" if len(means) > 1 else "taken to be the year's mean"
    contents.notices.append(
        f"{contents.label}: means of CO2 are converted to the stock at each year's end. That of"
        f" {years[-1]} is {last}, unless the next six months are there."
    )
    return ends
