"""The random numbers of a batch of paths, which every scenario with the same seed shares."""

import copy
import threading

import numpy as np

from bayes_gcb.statespace.compiler import Array


class ShockStream:
    """Draws period after period, so that a longer projection begins with the same numbers."""

    def __init__(self, seed: int, first_path: int, paths: int, count: int) -> None:
        self._rng = np.random.default_rng([seed, 2, first_path])
        self._drawn = np.empty((paths, 0, count))
        self._lock = threading.Lock()

    def covering(self, periods: int) -> Array:
        """Give shocks shaped (path, period, shock), drawing only those not drawn before."""
        with self._lock:
            paths, done, count = self._drawn.shape
            if periods > done:
                longer = np.empty((paths, periods, count))
                longer[:, :done] = self._drawn
                rng = copy.deepcopy(self._rng)  # so that an interruption leaves the stream whole
                more = rng.standard_normal((periods - done, paths, count))
                longer[:, done:] = more.transpose(1, 0, 2)
                self._drawn, self._rng = longer, rng
            return self._drawn[:, :periods]
