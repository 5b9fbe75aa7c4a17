"""What `codegen` writes for each model's filter. `derivation` explains the matrices."""

from typing import Any

STATES: int
SERIES: int
PARAMETERS: int
DRIVERS: int
COLUMNS: int  # of the mean: one, and one for each linear unknown
WIDTH: int  # COLUMNS + STATES, padded to whole vectors
CONSTANTS: int
# Each kind of entries is followed by the results of its costly calls.
START_ENTRIES: int
TRANSITION_ENTRIES: int  # the Jacobian's entries, then the increment's
OBSERVATION_ENTRIES: int  # the loadings, then the offsets, then each series' noise variance
TRANSITION_IS_LINEARISED: bool  # whether any entry depends on the mean
OBSERVATION_IS_LINEARISED: bool

# The (row, column) of each non-zero entry.
START: Any
JACOBIAN: Any
INCREMENT: Any
LOADING: Any
OFFSET: Any
JACOBIAN_VALUES: Any  # the entries that are plain numbers; NaN for the others
LOADING_VALUES: Any
ESTIMATED_JACOBIAN: Any  # the positions of the entries that depend on parameters or states
ESTIMATED_LOADING: Any
STATIONARY: Any  # the states with a stationary start
DIFFUSE: Any

# (theta, w): the parameter-only constants w.
prepare: Any
# (x, w, u, t, out): entries in out[t], at the mean x[t] and the drivers u[t].
start: Any
transition: Any
observation: Any
# The same backwards: they add the entries' adjoints `bar`, times the Jacobian, to x_bar and w_bar.
prepare_pullback: Any
start_pullback: Any
transition_pullback: Any
observation_pullback: Any
