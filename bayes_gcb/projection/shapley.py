"""Shapley effects (Owen 2014): a variance shared out among groups of dependent inputs.

A coalition's worth is the variance of the result's mean given its inputs. That mean is a
regression on the draws themselves, so their dependence needs no model.
"""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import scipy

from bayes_gcb.errors import InputError
from bayes_gcb.statespace.compiler import Array

_DRAWS_A_TERM = 5


class Regressions:
    """Regressions on any coalition of groups, with squares and products where the draws allow.

    Parameters
    ----------
    groups : mapping
        Each group's inputs, shaped (draw, input).
    linear_only : collection of str
        Groups of many inputs that matter little, which get no squares or products.
    """

    def __init__(self, groups: Mapping[str, Array], linear_only: Collection[str] = ()) -> None:
        self.names = list(groups)
        inputs = np.hstack(list(groups.values()))
        inputs = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0)
        self.count = len(inputs)
        # A term's mask has a bit for each group that it draws on.
        bits = [1 << n for n, group in enumerate(groups.values()) for _ in group.T]
        curved = [
            n for n, bit in enumerate(bits) if self.names[bit.bit_length() - 1] not in linear_only
        ]
        pairs = list(itertools.combinations_with_replacement(curved, 2))
        if (len(bits) + len(pairs)) * _DRAWS_A_TERM > self.count:
            pairs = []
        if len(bits) + 10 > self.count:
            raise InputError(
                f"{self.count} draws are too few to tell {len(bits)} parameters apart."
            )
        terms = np.column_stack([inputs, *(inputs[:, i] * inputs[:, j] for i, j in pairs)])
        self._terms = terms - terms.mean(axis=0)
        self._masks = np.array([*bits, *(bits[i] | bits[j] for i, j in pairs)])
        self._gram = self._terms.T @ self._terms + 1e-9 * self.count * np.eye(len(self._masks))

    def _within(self, coalition: int) -> tuple[Any, Array]:
        chosen = np.flatnonzero(self._masks & ~coalition == 0)
        return chosen, np.linalg.cholesky(self._gram[np.ix_(chosen, chosen)])

    def effects(self, results: Array) -> Array:
        """Split the variance of results (draw, period) into (period, each group and the rest)."""
        centred = results - results.mean(axis=0)
        total, products = (centred**2).sum(axis=0), self._terms.T @ centred
        size = len(self.names)
        worth = np.zeros((2**size, results.shape[1]))
        for coalition in range(1, 2**size):
            chosen, root = self._within(coalition)
            fitted = scipy.linalg.solve_triangular(root, products[chosen], lower=True)
            # Each term explains a little by chance, which the degrees of freedom take back.
            left = (total - (fitted**2).sum(axis=0)) / (self.count - 1 - len(chosen))
            worth[coalition] = total / (self.count - 1) - left
        effects = np.zeros((size + 1, results.shape[1]))
        for n, coalition in itertools.product(range(size), range(2**size)):
            if not coalition >> n & 1:
                weight = 1 / (size * math.comb(size - 1, coalition.bit_count()))
                effects[n] += weight * (worth[coalition | 1 << n] - worth[coalition])
        effects[-1] = total / (self.count - 1) - worth[-1]
        return np.maximum(effects, 0).T

    def mean_given(self, name: str, result: Array) -> Array:
        """Give each draw's expected result if one group's inputs were known."""
        chosen, root = self._within(1 << self.names.index(name))
        terms = self._terms[:, chosen]
        return result.mean() + terms @ scipy.linalg.cho_solve((root, True), terms.T @ result)
