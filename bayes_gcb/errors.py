"""The errors and warnings that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches

from bayes_gcb.words import abridged


class InputError(ValueError):
    """A file, card or argument cannot be used. The message names the place and the cause."""


class UnusedFileError(InputError):
    """A file holds nothing that the model uses. `from_end` counts the files given after it."""

    from_end: int


class FitError(RuntimeError):
    """The input was valid, but no estimate came of it."""


class FitWarning(UserWarning):
    """A fit did not converge, or its numbers need a caveat."""


class InputWarning(FitWarning):
    """A part of an input has no effect, or is probably not what was meant."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among `known`, suggesting the nearest."""
    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"unknown {kind} '{name}'.{hint} Known: {abridged(names, 40) or 'none'}.")
