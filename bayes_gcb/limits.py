"""Limits far above real use, so that a slip of the keyboard fails at once and not after hours."""

from numbers import Integral

from bayes_gcb.errors import InputError

FILE_BYTES = 100_000_000
CARD_BYTES = 1_000_000
UNPACKED_BYTES = 500_000_000
CELLS = 20_000_000
YEARS = 3_000
PERIODS = 100_000  # that are not years
REGIONS = 1_000
DRAWS = 200_000  # over all chains
CHAINS = 64
STARTS = 10_000
PATHS = 1_000_000
PATH_YEARS = 200_000_000
REPLICATES = 1_000_000
WORKERS = 256
FIT_BYTES = 8_000_000_000  # of arrays, once read
EQUATION_BYTES = 300_000  # of a declared model, as JSON
EXPRESSION_TERMS = 5_000
EXPRESSION_DEPTH = 50
STATES = 200
SEED = 2**63 - 1


def check_count(name: str, value: object, lowest: int, highest: int) -> int:
    """Return `value` if it is a whole number within the limits."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        count = int(value)
        if lowest <= count <= highest:
            return count
    # Years take no thousands separator.
    low, high = (f"{bound:,}" if bound >= 10_000 else bound for bound in (lowest, highest))
    raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")


KEPT_BYTES = 10**9  # of the fits in the cache
