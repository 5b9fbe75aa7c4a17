"""What headers and titles say besides a series' name and unit. Nothing of it is passed over."""

import re
import unicodedata

from bayes_gcb.errors import InputError
from bayes_gcb.inputs import units
from bayes_gcb.inputs.grid.cells import Cell, bracketed
from bayes_gcb.inputs.tables.year_table import YearTable

_EQUIVALENTS = r"co2[ _-]?e(q|\b)|equivalent"
# Each makes a series another thing than the models take.
_OTHER_THINGS = {
    r"per[ _-]?(capita|person|head)|/ ?(capita|person|cap\b)": "per capita, and not a total",
    r"current (us|\$|prices|international)|nominal|\bppp\b": "not in constant US$",
    _EQUIVALENTS: "in CO2 equivalents, which hold other gases",
    r"cumulative": "cumulative, and not yearly",
    r"hemispher|(northern|southern) half|\b[ns]h\b|\b[ns]\.?"
    r" ?hem|tropic|arctic|(land|ocean)[ -]only": "not global",
}
# What may stand in a header's brackets without changing its meaning.
_HARMLESS = re.compile(
    r"had\S*|iap\S*|noaa|nasa|gistemp|berkeley|cru|gc[bp]\S*|ar6|igcc|erf|global|world|total|annual|"
    r"mean|net|anomaly|index|territorial|\d+ ?- ?\d+ ?m|full[ -]depth|(2\.5|97\.5|95) ?%|1 ?sigma|"
    r"(relative|vs|above|since|from|base\w*|constant)|\d{4}( ?-"
    r" ?\d{4})?|(incl|excl)\w*|without|with|"
    r"cement|carbonation|sink|of|the|to|in|per year|/? ?yr|[\W_]"
)


def other_thing(text: str) -> str | None:
    """Say how a header or a title shows that its values are not what the models take."""
    text = unicodedata.normalize("NFKC", text).lower()
    return next(
        (cause for pattern, cause in _OTHER_THINGS.items() if re.search(pattern, text)), None
    )


def not_understood(cell: Cell) -> str | None:
    """Give what a header has in brackets that is neither a unit nor known to be harmless."""
    for text in bracketed(cell):
        parts = [] if units.is_unit(text) else re.split(r"[,;]|\bin ", text)
        for part in parts:
            plain = unicodedata.normalize("NFKC", part).lower().replace("–", "-")
            rest = _HARMLESS.sub("", plain)
            if rest and not units.is_unit(part) and not units.is_unit(rest):
                return text
    return None


def check_header(table: YearTable, column: int, equivalents: bool = False) -> None:
    """Refuse a column whose header says that it is something else; CO2 `equivalents` may pass."""
    heading = str(table.heading(column) or "")
    if equivalents:
        heading = re.sub(_EQUIVALENTS, "", heading.replace("₂", "2"), flags=re.I)
    if table.header and (cause := other_thing(heading)):
        raise table.sheet.error(table.header, column, table.header, f"these values are {cause}")


def check_title(table: YearTable) -> None:
    """Refuse a table whose title says so. Longer notes mention all sorts, and are not searched."""
    for title in table.titles[:3]:
        cause = other_thing(title) if len(title) < 120 else None
        if cause and not (cause == "not global" and re.search(r"\bglobal\b", title, re.I)):
            raise InputError(
                f"{table.sheet.label}: by its title, '{title}', this is {cause}. If it is meant,"
                " name it with --series."
            )
