"""What was assumed or left out on the way to a result. Code goes by a notice's kind."""

import inspect
import traceback
import warnings
from collections.abc import Iterable
from enum import Enum, auto
from typing import Self

from bayes_gcb.errors import InputWarning


class Kind(Enum):
    """What a notice is about."""

    NOTE = auto()  # how an input was read, or what stands in for a missing one
    BASE = auto()
    HARMONISED = auto()
    INFILLED = auto()
    CHANGED = auto()
    SOI = auto()  # what the Southern Oscillation Index is taken to be
    INCOMPLETE_YEAR = auto()  # of a monthly series, left out of its annual means
    REPLACED = auto()  # the observations are not those that were loaded
    UNUSED = auto()  # a row, column or argument has no effect
    PAST = auto()  # a scenario differs from its base in years that are already observed
    DOUBT = auto()  # an input is used, but is probably not what was meant


_WARNINGS = (Kind.UNUSED, Kind.PAST, Kind.DOUBT)


class Notice(str):
    """A sentence with a `kind`. To users, and in saved files, it is plain text."""

    kind: Kind

    def __new__(cls, text: str, kind: Kind = Kind.NOTE) -> Self:
        """Give text its kind."""
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice


def kind_of(notice: str) -> Kind:
    """Give a notice's kind; plain text is a note."""
    return notice.kind if isinstance(notice, Notice) else Kind.NOTE


def has_kind(notices: Iterable[str], kind: Kind) -> bool:
    """Tell whether any of the notices is of this kind."""
    return any(kind_of(notice) is kind for notice in notices)


def is_warning(notice: str) -> bool:
    """Tell whether a notice says that an input does not act as its author may expect."""
    return kind_of(notice) in _WARNINGS


def warnings_among(notices: Iterable[str], subject: str = "") -> list[str]:
    """Pick out the warnings, once each, and put their `subject` before them."""
    prefix = f"{subject}: " if subject else ""
    picked = dict.fromkeys(filter(is_warning, notices))
    return [Notice(prefix + notice, kind_of(notice)) for notice in picked]


def notes_among(notices: Iterable[str]) -> list[str]:
    """Pick out those that are no warnings."""
    return [notice for notice in notices if not is_warning(notice)]


def warn(messages: Iterable[str]) -> None:
    """Raise each message as an `InputWarning`."""
    for message in messages:
        warnings.warn(str(message), InputWarning, stacklevel=_depth_of_the_caller())


def _depth_of_the_caller() -> int:
    """Count the frames up to the first that is not ours, for a warning to show the user's line."""
    modules = (
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    return next((n for n, name in enumerate(modules) if not name.startswith("bayes_gcb")), 1)
