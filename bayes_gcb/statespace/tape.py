"""What the forward filter records for the reverse pass and the smoothers."""

from typing import NamedTuple

from bayes_gcb.statespace.compiler import Array


class Tape(NamedTuple):
    """The filter's record. Its arrays are by period first, and rows are padded to whole vectors."""

    constants: Array  # functions of the parameters alone
    moments: Array  # X before any data, then after each period's data
    before: Array  # the mean that each step is linearised at, if it is
    predicted: Array  # the mean that each period's observations are linearised at
    start: Array  # the entries of the first period's prior
    steps: Array  # the entries of each step's matrices
    views: Array  # the entries of each period's observation matrices
    rows: Array  # the row by which each observation updated X
    variances: Array  # each observation's prediction variance; NaN where missing
    loaded: Array  # the rows of X that estimated loadings multiplied
    squares: Array  # the prediction errors' quadratic form in (1, unknowns): its lower triangle
