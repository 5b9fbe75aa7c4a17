"""One published number beside ours, and the one rule that says whether they agree."""

import math
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

SE_FRACTION = 0.3
TOLERANCE_RULE = (
    "A row agrees if ours is within half a unit of the last printed digit, plus 0.3 standard"
    " errors. The standard error is the published one; for diagnostics, forecasts and scenarios"
    " printed without one, it is the statistic's own sampling or forecast error. Statistics of the"
    " data alone, log-likelihoods and probabilities get the printed precision only."
)
NEEDS_WORKBOOK = "Needs the authors' workbook: give StatRCM_data.xlsx as --data."


class Row(NamedTuple):
    """`ours` and `agrees` are None where the data are absent."""

    source: str
    quantity: str
    published: float
    ours: float | None
    tolerance: float
    agrees: bool | None
    note: str


def compared(
    source: str,
    quantity: str,
    printed: str | int,
    ours: float | None,
    se: float | str = 0.0,
    *,
    cause: str,
    note: str = "",
) -> Row:
    """Apply the rule. `cause` becomes the note if the row disagrees."""
    tolerance = 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent) + SE_FRACTION * float(se)
    if ours is None:
        return Row(source, quantity, float(printed), None, tolerance, None, NEEDS_WORKBOOK)
    agrees = bool(abs(ours - float(printed)) <= tolerance * (1 + 1e-9))
    value = float(ours) if math.isfinite(ours) else None
    note = note if agrees else f"{cause} {note}".strip()
    return Row(source, quantity, float(printed), value, tolerance, agrees, note)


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
