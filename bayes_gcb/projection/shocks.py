"""A projection's random numbers. Each depends on the seed, its path, period and number alone.

So scenarios share them, and a longer projection, or one of more paths, begins with the same ones.
"""

import threading
from collections import OrderedDict
from collections.abc import Collection

import numpy as np

from bayes_gcb.statespace.compiler import Array

BLOCK = 250  # paths that share a generator for each shock; changing it changes every draw
KEPT_VALUES = 16_000_000
_kept: OrderedDict[tuple[int, ...], Array] = OrderedDict()
_lock = threading.Lock()


def drawn_shocks(
    seed: int, paths: slice, periods: int, count: int, unused: Collection[int] = ()
) -> Array:
    """Give shocks shaped (path, period, shock), for paths within one block; zero if `unused`."""
    block, first = divmod(paths.start, BLOCK)
    own = slice(first, first + paths.stop - paths.start)
    shocks = np.zeros((own.stop - own.start, periods, count))
    for number in set(range(count)).difference(unused):
        rng = np.random.default_rng([seed, 2, block, number])
        shocks[..., number] = rng.standard_normal((periods, BLOCK))[:, own].T
    return shocks


def kept_shocks(seed: int, paths: slice, periods: int, count: int) -> Array:
    """Do the same, but keep the latest for the next scenario. Do not change the result."""
    key = seed, paths.start, paths.stop, count
    shocks = _kept.get(key)
    if shocks is None or shocks.shape[1] < periods:
        shocks = drawn_shocks(seed, paths, periods, count)
    with _lock:
        _kept[key] = shocks
        _kept.move_to_end(key)
        while sum(array.size for array in _kept.values()) > KEPT_VALUES:
            _kept.popitem(last=False)
    return shocks[:, :periods]
