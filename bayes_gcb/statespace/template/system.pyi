"""What `codegen` writes for each model. `derivation` explains the matrices."""

from typing import Any

STATES: int
SERIES: int
COLUMNS: int  # of the mean: one, and one for each linear unknown
MEAN_WIDTH: int  # COLUMNS, padded to whole vectors
WIDTH: int  # COLUMNS + STATES, padded to whole vectors
CONSTANTS: int
SIMULATION_CONSTANTS: int
READINGS: int
ESTIMATED_LOADINGS: int
START_ENTRIES: int
TRANSITION_ENTRIES: int  # the Jacobian's entries, then the increment's
OBSERVATION_ENTRIES: int  # the loadings, then the offsets, then each series' noise variance

# The (row, column) of each non-zero entry, and where each row's entries begin.
START: Any
JACOBIAN: Any  # with the entry's position as a third column
JACOBIAN_VALUES: Any  # by position, the entries that are plain numbers; NaN for the others
ESTIMATED_JACOBIAN: Any  # the positions of those that depend on parameters or states
TRANSPOSED: Any  # likewise, for the Jacobian's transpose
INCREMENT: Any
LOADING: Any
LOADING_ROWS: Any
LOADING_SLOT: Any  # numbers the loadings that depend on parameters or states; -1 for the others
OFFSET: Any
OFFSET_ROWS: Any
STATIONARY: Any  # the states with a stationary start

# (theta, w): the parameter-only constants w.
prepare: Any
prepare_simulation: Any
# (x, w, u, t, out): entries in out[t], at the mean x[t] and the drivers u[t].
start: Any
transition: Any
observation: Any
# The same backwards: they add the entries' adjoints `bar`, times the Jacobian, to x_bar and w_bar.
prepare_pullback: Any
start_pullback: Any
transition_pullback: Any
observation_pullback: Any
# The declared equations themselves, with coefficients b and shocks e.
advance: Any
read: Any
