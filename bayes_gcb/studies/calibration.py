"""Simulation-based calibration (Talts et al., 2018)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.api.fronts import Model
from bayes_gcb.errors import InputError
from bayes_gcb.inference.prior_draws import coefficient_rows, draw_parameters, thetas
from bayes_gcb.studies.study import (
    FAILURES,
    Record,
    Study,
    chain_settings,
    failure_table,
    fingerprint,
    like_data,
    short_posterior,
)

RANKS = 100  # a truth's rank among 99 thinned draws is 0 to 99
BINS = 10


@dataclass(frozen=True, eq=False)
class Calibration(Study):
    """Draw a truth from the priors, simulate, sample, and rank the truth among the draws.

    If likelihood, sampler and path sampler are right, every rank is equally likely. The quantities
    are the parameters, the main variable's last value, and the log-likelihood, which responds to
    faults that single parameters hide.
    """

    model: Model
    size: int
    seed: int = 1
    sampler: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        settings = chain_settings(self.model, self.sampler)
        if settings["chains"] * settings["draws"] < RANKS - 1:
            raise InputError(f"calibration needs at least {RANKS - 1} draws in all.")
        if option := self.model.family.hints.firmer_start:
            raise InputError(
                f"the published first state is too vague to simulate from. Use --option {option}."
            )
        draw_parameters(self.model, 1, np.random.default_rng(0))  # refuses flat priors

    @property
    def title(self) -> str:  # type: ignore[override]
        """The study's name."""
        return f"Simulation-based calibration of {self.model.card.name}"

    def identity(self) -> Record:
        """Describe all that decides a replicate's result."""
        return {
            "model": fingerprint(self.model),
            "sampler": chain_settings(self.model, self.sampler),
        }

    def replicate(self, index: int, rng: np.random.Generator) -> Record:
        """Rank one truth."""
        model, likelihood = self.model, self.model.likelihood
        truth = draw_parameters(model, 1, rng)
        theta = thetas(model, truth, 1)
        paths = likelihood.simulate(
            theta, coefficient_rows(model, truth, 1), model.data.drivers, rng
        )
        try:
            fitted = like_data(model, paths.observed[:, 0].T, theta, rng)
            values, draws, outcome = short_posterior(
                fitted, chain_settings(model, self.sampler), rng
            )
        except FAILURES as error:
            return {"error": str(error)}
        sampled = thetas(model, values, len(draws.states))
        headline = likelihood.outputs.index(model.family.headline)
        last = f"last {model.family.headline}"
        values[last] = likelihood.read(sampled, draws, model.data.drivers)[headline, :, -1]
        truth[last] = paths.outputs[headline, :, -1]
        values["log-likelihood"] = np.array([fitted.terms.log_likelihood(row) for row in sampled])
        truth["log-likelihood"] = np.array([fitted.terms.log_likelihood(theta[0])])
        if values[last].std() < 1e-9:  # observed without error, so it has no rank
            del truth[last]
        kept = np.linspace(0, len(sampled) - 1, RANKS - 1).astype(int)
        return {
            **outcome,
            "ranks": {name: int((values[name][kept] < x).sum()) for name, x in truth.items()},
        }

    def summarise(self, records: list[Record]) -> dict[str, pd.DataFrame]:
        """Test the ranks for uniformity in ten bins; `adjusted_p` is Holm's, over them all."""
        from scipy.stats import chisquare
        from statsmodels.stats.multitest import multipletests

        ranks = pd.DataFrame([record.get("ranks", {}) for record in records]).rename_axis(
            "replicate"
        )
        rows = {}
        for name, column in ranks.items():
            values = column.dropna().to_numpy(int)
            rows[name] = {
                "mean_rank": (values.mean() + 0.5) / RANKS,
                "coverage_50": ((values >= 25) & (values < 75)).mean(),
                "coverage_90": ((values >= 5) & (values < 95)).mean(),
                "p_value": chisquare(np.bincount(values * BINS // RANKS, minlength=BINS)).pvalue,
            }
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("quantity")
        if rows:
            table["adjusted_p"] = multipletests(table["p_value"], method="holm")[1]
        return {"uniformity": table, "failures": failure_table({"nuts": records}), "ranks": ranks}
