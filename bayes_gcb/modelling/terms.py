"""A model's log-likelihood as a sum of terms: the sample's own run, and any others."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.machine import in_threads
from bayes_gcb.modelling.sample import Sample
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Data, Likelihood

_PIECE = 250  # rows


@dataclass(frozen=True, eq=False)
class Term:
    """A kernel and its data.

    Attributes
    ----------
    name : str
    likelihood : Likelihood
    data : Data
    positions : array of int
        Where its parameters are among the model's.
    index : Index
        Its own periods.
    continues : bool
        Its data begin with the sample's, whose log-likelihood is therefore subtracted.
    is_pooled : bool
        It is more data of the sample's own periods, which `index` may name several times.
    constant : array or float
        Added to each period's log density, as for a change of variables.
    """

    name: str
    likelihood: Likelihood
    data: Data
    positions: Any
    index: pd.Index
    continues: bool = False
    is_pooled: bool = False
    constant: Any = 0.0

    def own(self, theta: Array) -> Array:
        """Pick its parameters from the model's, along the last axis."""
        return np.ascontiguousarray(theta[..., self.positions])


@dataclass(frozen=True, eq=False)
class Terms:
    """The sample's own term, which has every parameter, and the `others`."""

    main: Term
    others: Sequence[Term] = ()

    @cached_property
    def weighted(self) -> list[tuple[Term, float]]:
        """Each term that counts, with its weight."""
        weight = 1.0 - sum(term.continues for term in self.others)
        return [(self.main, weight)] * (weight != 0) + [(term, 1.0) for term in self.others]

    @cached_property
    def constant(self) -> float:
        """What no parameter changes."""
        return float(sum(np.sum(term.constant) for term in self.others))

    def log_likelihood(self, theta: Array) -> float:
        """Give the marginal log-likelihood at one row of parameters; -inf if inadmissible."""
        total = self.constant + sum(
            weight * term.likelihood.log_likelihood(term.own(theta), term.data)
            for term, weight in self.weighted
        )
        return total if total < np.inf else -np.inf

    def log_likelihoods(self, theta: Array) -> Array:
        """Do so for many rows, on every core."""

        def of(rows: Array) -> list[float]:
            return [self.log_likelihood(row) for row in rows]

        pieces = [theta[start : start + _PIECE] for start in range(1, len(theta), _PIECE)]
        return np.concatenate([of(theta[:1]), *in_threads(of, pieces)])  # the first compiles

    def value_and_gradient(self, theta: Array) -> tuple[float, Array]:
        """Give that and its gradient."""
        total, gradient = self.constant, np.zeros(theta.size)
        for term, weight in self.weighted:
            slopes = np.empty(len(term.positions))
            total += weight * term.likelihood.kernel(theta[term.positions], *term.data, slopes)
            gradient[term.positions] += weight * slopes
        return (total if total < np.inf else -np.inf), gradient

    @property
    def runs(self) -> list[Term]:
        """The terms whose periods are their own, the sample's first."""
        return [self.main, *(term for term in self.others if not term.is_pooled)]

    def by_run(self, arrays: Sequence[Array]) -> list[Array]:
        """Turn an array for each term, by period first, into one for each of `runs`.

        The arrays must add up as log densities do.
        """
        main, runs = arrays[0], [np.array(arrays[0], float)]
        for term, array in zip(self.others, arrays[1:], strict=True):
            if term.is_pooled:
                places = self.main.index.get_indexer(term.index)
                np.add.at(runs[0], places, (array.T + term.constant).T)
                continue
            if term.continues:
                runs[0] += array[: len(main)] - main
            runs.append(array[-len(term.index) :])
        return runs


def main_term(likelihood: Likelihood, data: Data, sample: Sample) -> Term:
    """Make the term of a sample's own run."""
    return Term(
        sample.run, likelihood, data, np.arange(len(likelihood.parameters)), sample.observed.index
    )


def terms_of_runs(main: Term, sample: Sample) -> list[Term]:
    """Give each other fitted run the same equations."""
    terms = []
    for name, run in sample.fitted_runs.items():
        tables = [run.observed, run.drivers]
        if run.continues:
            tables = [
                pd.concat(x) for x in zip([sample.observed, sample.drivers], tables, strict=True)
            ]
        data = main.likelihood.data(*tables)
        terms.append(
            Term(name, main.likelihood, data, main.positions, run.observed.index, run.continues)
        )
    return terms
