"""The vector code checks no bounds as it runs, so what writes it must."""

from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayes_gcb.statespace import periods
from bayes_gcb.statespace.layout import Layout
from bayes_gcb.statespace.vectors import Table, shuffled, written_out


def level_and_slope(**changes):
    """The architecture page's example."""
    places = {
        "JACOBIAN": [(0, 0), (0, 1), (1, 1)],
        "INCREMENT": [(0, 1)],
        "LOADING": [(0, 0)],
        "OFFSET": [],
    }
    system = {"STATES": 2, "SERIES": 1, "COLUMNS": 1, "WIDTH": 4} | places | changes
    system |= {name: np.array(system[name], int).reshape(-1, 2) for name in places}
    known = {"JACOBIAN_VALUES": [1.0] * 3, "LOADING_VALUES": [1.0]}
    return Layout(SimpleNamespace(**system, **known, ESTIMATED_JACOBIAN=[], ESTIMATED_LOADING=[]))


def test_an_update_gives_the_sums_that_the_manual_does_by_hand():
    layout = level_and_slope()
    update = written_out(lambda *given: periods.update(layout, *given), 4)

    @numba.njit
    def run(moments, variances):
        y, views = np.array([[5.0]]), np.array([[1.0, 1.0]])
        rows, loaded = np.empty((1, 1, 4)), np.empty((1, 0, 4))
        update(0, y, views, moments, rows, variances, loaded, np.zeros((1, 4)), np.empty((1, 4)))

    moments, variances = np.array([[[3.0, 3, 1, 0], [0, 1, 2, 0]]] * 2), np.empty((1, 1))
    run(moments, variances)
    assert variances.item() == 4
    assert_allclose(moments[1, :, :3], [[4.5, 0.75, 0.25], [0.5, 0.25, 1.75]])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"WIDTH": 8}, "padded to whole vectors"),
        ({"COLUMNS": 0}, "the mean's column"),
        ({"LOADING": [(0, 2)]}, "LOADING has an entry outside its 1 by 2"),
        ({"OFFSET": [(-1, 0)]}, "OFFSET has an entry outside"),
        ({"INCREMENT": [(0, 1), (0, 1)]}, "INCREMENT has an entry twice"),
    ],
)
def test_a_layout_that_would_leave_its_arrays_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        level_and_slope(**changes)


def test_a_vector_outside_its_row_or_of_unequal_known_lanes_is_refused():
    for row, block in [(0, 2), (-1, 0)]:
        with pytest.raises(IndexError, match="outside a table 8 wide"):
            Table(None, None, 8).vector(row, block)
    with pytest.raises(ValueError, match="one number in every lane"):
        shuffled(0.0, 1.0, [0, 1, 4, 5])
    with pytest.raises(ValueError, match="4 of 8 lanes"):
        shuffled(0.0, 0.0, [0, 1, 2, 8])
