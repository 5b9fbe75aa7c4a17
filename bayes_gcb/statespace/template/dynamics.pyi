"""What `codegen` writes for a model's simulation."""

from typing import Any

LANES: int  # the paths that run side by side
# The first row of each part of the tile, in this order
STATES: int
BEFORE: int  # the states a period earlier
CONSTANTS: int  # functions of the parameters alone
COEFFICIENTS: int
DRIVERS: int
SHOCKS: int
READINGS: int  # the outputs, then the series
END: int
IS_COSTLY: Any  # by reading: whether `read_costly` gives it, and not `read`

def prepare(theta: Any, w: Any) -> None: ...
def advance(tile: Any) -> None: ...
def read(tile: Any) -> None: ...
def read_costly(tile: Any) -> None: ...
