"""One published number beside ours, and the one rule that says whether they agree."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

SE_FRACTION = 0.3
TOLERANCE_RULE = (
    "A row agrees if ours is within half a unit of the last printed digit, plus 0.3 standard"
    " errors. The standard error is the published one; for diagnostics and scenarios"
    " printed without one, it is the statistic's own sampling or forecast error. Statistics of the"
    " data alone, log-likelihoods, probabilities and the SOI's forecasts get the printed precision"
    " only."
)
NEEDS_WORKBOOK = "Needs the authors' workbook: give StatRCM_data.xlsx as --data."
NO_CAUSE = "No cause is established."
_OTHER_DATA = "No cause is established: these are not the data on which we traced the differences."


class Cause(NamedTuple):
    """Why a row may differ, and by how much: so many tolerances plus a share of the figure."""

    text: str
    tolerances: float = 0.0
    share: float = 0.0

    def explains(self, published: float, ours: float, tolerance: float) -> bool:
        """Say whether a difference is small enough to have this cause."""
        reach = self.tolerances * tolerance + self.share * abs(published)
        return reach == math.inf or abs(ours - published) <= reach


class Row(NamedTuple):
    """`ours` and `agrees` are None where the data are absent."""

    source: str
    quantity: str
    published: float
    ours: float | None
    tolerance: float
    agrees: bool | None
    note: str
    cause: str = ""


def compared(
    source: str,
    quantity: str,
    printed: str | int,
    ours: float | None,
    se: float | str = 0.0,
    *,
    cause: Cause | None = None,
    note: str = "",
) -> Row:
    """Apply the rule. A row that disagrees gets `cause`, if that is enough to explain it."""
    tolerance = 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent) + SE_FRACTION * float(se)
    if ours is None:
        return Row(source, quantity, float(printed), None, tolerance, None, NEEDS_WORKBOOK)
    agrees = bool(abs(ours - float(printed)) <= tolerance * (1 + 1e-9))
    value = float(ours) if math.isfinite(ours) else None
    row = Row(source, quantity, float(printed), value, tolerance, agrees, note)
    if agrees:
        return row
    if cause and cause.explains(row.published, ours, tolerance):
        return row._replace(cause=cause.text)
    return row._replace(cause=NO_CAUSE)


def traced(rows: Iterable[Row], usual_data: bool, only: Cause | None = None) -> list[Row]:
    """Withdraw the rows' causes, or `only` one, unless these are the data where they were found."""

    def is_void(row: Row) -> bool:
        return not usual_data and (row.cause == only.text if only else bool(row.cause))

    return [row._replace(cause=_OTHER_DATA) if is_void(row) else row for row in rows]


def sampling_error(statistic: str, count: int) -> float:
    """Give a diagnostic's standard deviation for independent standard normal residuals."""
    if statistic.startswith(("ljung_box", "jarque_bera", "arch")):
        freedom = {"jarque_bera": 2, "arch": 1}.get(statistic) or int(statistic.rpartition("_")[2])
        return math.sqrt(2 * freedom)
    variance = {"sd": 0.5, "skewness": 6, "kurtosis": 24, "durbin_watson": 4}.get(statistic, 1)
    return math.sqrt(variance / count)


def tally(rows: pd.DataFrame) -> str:
    """Count the rows that agree, differ and could not be computed."""
    agree, absent = int(rows["agrees"].eq(True).sum()), int(rows["agrees"].isna().sum())
    counts = (
        f"Of {len(rows)} published numbers, {agree} agree with ours and"
        f" {len(rows) - agree - absent} differ"
    )
    return counts + (f"; {absent} need the authors' workbook." if absent else ".")
