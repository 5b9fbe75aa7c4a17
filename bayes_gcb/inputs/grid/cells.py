"""Reading one cell as a number, a period or a header."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float | datetime.date | None

TIME_KEYS = ("year", "years", "yr", "yyyy", "time", "date", "jahr", "annee", "anne", "ano")
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
MONTHS = [name[:3] for name in _MONTH_NAMES]
MARKERS = (-999.0, -999.9, -999.99, -9999.0, -99999.0)  # of a missing value
_MISSING = re.compile(r"#?n[/.]?a\.?|nan|null|none|nil|missing|n\.?d\.?|<na>|[-–—.*?]+", re.I)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I | re.A)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} ']\d{{3}})+([{mark}]\d*)?", re.A)
    for mark, group in [(".", ","), (",", ".")]
}
_PACKED_DATE = re.compile(r"(1[6-9]\d\d|2[0-3]\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?", re.A)
QUARTER = re.compile(r"(\d{4})\W*Q([1-4])|Q([1-4])\W*(\d{4})", re.I)
_UNIT_IN_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


def plain_spaces(text: str) -> str:
    """Make any run of any spaces one plain space, so that names that look alike are equal."""
    if text.isascii():  # as nearly every cell of a large table is
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").lstrip("'")
    text = re.sub(r"^–(?=[\d.,])", "-", text)
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _with_mark(text: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(text):
        return float(re.sub(rf"[^\d{mark}+-]", "", text).replace(",", "."))
    if mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def readings(text: str) -> tuple[float | None, float | None]:
    """Give the number that text spells with a decimal point, and with a decimal comma."""
    text = _tidy(text)
    return _with_mark(text, "."), _with_mark(text, ",")


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """Find the decimal mark that a sheet's unambiguous numbers agree on, if any."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            point, comma = readings(cell)
            if (point is None) != (comma is None):
                marks.add("," if point is None else ".")
    return "mixed" if len(marks) > 1 else marks.pop() if marks else None


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty or marked as missing."""
    return cell is None or (isinstance(cell, str) and bool(_MISSING.fullmatch(cell)))


def is_number(cell: Cell) -> bool:
    """Tell whether a cell holds a number in any notation."""
    return isinstance(cell, float) or (isinstance(cell, str) and readings(cell) != (None, None))


def to_number(cell: Cell, mark: str | None) -> float:
    """Read a number, or NaN for a missing-value marker. A ValueError gives the cause."""
    if cell is None or is_missing(cell):
        return math.nan
    if isinstance(cell, datetime.date):
        raise ValueError(f"a date ({cell:%Y-%m-%d}) stands where a number should")
    if isinstance(cell, str):
        point, comma = readings(cell)
        if point is not None and comma is not None and point != comma:
            if mark not in (".", ","):
                raise ValueError(f"'{cell}' may mean {point:g} or {comma:g}; use a decimal point")
            value = point if mark == "." else comma
        elif point is not None:
            value = point
        elif comma is not None:
            value = comma
        else:
            raise ValueError(f"'{cell[:40]}' is not a number")
    else:
        value = cell
    if math.isinf(value):
        raise ValueError(f"'{cell}' is not a finite number")
    return math.nan if value in MARKERS else value


def to_period(cell: Cell) -> tuple[int, int | None] | None:
    """Read a year, a mid-year time or a date as (year, month); None if it is none of these."""
    if isinstance(cell, datetime.date):
        return cell.year, cell.month
    if isinstance(cell, float):
        if 1e5 <= cell < 3e7 and cell.is_integer():
            return to_period(str(int(cell)))
        return (int(cell), None) if 1000 <= cell < 10_000 else None
    text = _tidy(cell or "")
    if match := re.fullmatch(r"([12]\d{3}|[1-9]\d{3})([.,]\d*)?( ?\[YR\d{4}\])?", text, re.A):
        return int(match[1]), None
    if match := _PACKED_DATE.fullmatch(text):
        return int(match[1]), int(match[2])
    if match := QUARTER.fullmatch(text):
        return int(match[1] or match[4]), 3 * int(match[2] or match[3])
    for number in readings(text):  # with a thousands separator or an exponent
        if number is not None and 1000 <= number < 3000:
            return int(number), None
    if match := re.fullmatch(r"(\d{4})[-/M](\d\d?)([-/]\d\d?([ T][\d:.Z+]*)?)?", text, re.A):
        return (int(match[1]), int(match[2])) if 1 <= int(match[2]) <= 12 else None
    return _year_last(text)


def to_date(cell: Cell) -> datetime.date | None:
    """Read what `to_period` reads as a month, with its day, which is the first if there is none."""
    period = to_period(cell)
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    if period is None or period[1] is None or QUARTER.fullmatch(str(cell)):
        return None
    text = (
        f"{cell:.0f}" if isinstance(cell, float) else re.split(r"[ T]\d\d?:", _tidy(str(cell)))[0]
    )
    packed = _PACKED_DATE.fullmatch(text)
    numbers = [
        int(part) for part in (packed.groups() if packed else re.findall(r"\d+", text)) if part
    ]
    numbers.remove(period[0])
    if not re.search(r"[a-z]{3}", text, re.I):  # the month is not in words
        numbers.remove(period[1])
    try:
        return datetime.date(period[0], period[1], numbers[0] if numbers else 1)
    except ValueError:
        return None


def _year_last(text: str) -> tuple[int, int] | None:
    """Read a date as spreadsheets save it, unless day and month could be either way round."""
    if match := re.fullmatch(r"(?:\d\d?[ -])?([a-z]{3,})[ -](\d{4})", text.lower(), re.A):
        named = [n for n, name in enumerate(_MONTH_NAMES, 1) if name.startswith(match[1])]
        return (int(match[2]), named[0]) if named else None
    if match := re.fullmatch(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4})( [\d:]+)?", text, re.A):
        months = {int(part) for part in match.group(1, 2)} & set(range(1, 13))
        return (int(match[3]), months.pop()) if len(months) == 1 else None
    return None


def key(cell: Cell) -> str:
    """Reduce a header to lower-case letters and digits, leaving out what stands in brackets."""
    if not isinstance(cell, str):
        return ""
    text = _UNIT_IN_BRACKETS.sub("", unicodedata.normalize("NFKC", cell))
    return re.sub(r"[^a-z0-9]", "", text.lower())


def bracketed(cell: Cell) -> list[str]:
    """List what a header has in brackets, which may be its unit."""
    return _UNIT_IN_BRACKETS.findall(cell) if isinstance(cell, str) else []
