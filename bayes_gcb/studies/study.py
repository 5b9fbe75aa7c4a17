"""What a study is: independent replicates, each with its own random numbers."""

import hashlib
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.api.fronts import Model
from bayes_gcb.errors import FitError, FitWarning, InputError
from bayes_gcb.inference import groups
from bayes_gcb.inference.convergence import chain_statistics, overall
from bayes_gcb.inference.estimation import checked_settings
from bayes_gcb.inference.prior_draws import simulate_other_runs, thetas
from bayes_gcb.inference.samplers import run_chains
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Draws

Record = dict[str, Any]
FAILURES = (FitError, InputError, np.linalg.LinAlgError)
# Hundreds of fits need short chains, and so a check that short chains can pass.
SHORT_CHAINS = {"chains": 2, "draws": 400, "tune": 400, "target_accept": 0.9}
_MAX_R_HAT, _MAX_DIVERGENT = 1.05, 0.01
_LONGER = 3


class Study(ABC):
    """A recipe for replicates and their summary. `run_study` carries it out."""

    title: str
    seed: int
    size: int

    @abstractmethod
    def identity(self) -> Record:
        """Describe all that decides a replicate's result, so that only the same study resumes."""

    @abstractmethod
    def replicate(self, index: int, rng: np.random.Generator) -> Record:
        """Compute one replicate, as plain data. A failed fit is recorded, not raised."""

    @abstractmethod
    def summarise(self, records: list[Record]) -> dict[str, pd.DataFrame]:
        """Turn all the records, in order, into named tables."""

    def run(self, index: int) -> Record:
        """Compute a replicate from its own seed stream, wherever and whenever it is asked for."""
        stream = np.random.SeedSequence(self.seed, spawn_key=(index,))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", FitWarning)
            return self.replicate(index, np.random.default_rng(stream))


def fingerprint(model: Model) -> str:
    """Hash a model's card and data."""
    live = "".join(repr(x) for x in model.card.priors.values() if x.stored is not x)
    tables = model.sample.observed.to_csv() + model.sample.drivers.to_csv()
    tables += model.sample.text_of_runs()
    return hashlib.sha256((model.card.to_toml() + live + tables).encode()).hexdigest()[:16]


def chain_settings(model: Specification, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Complete and check a study's sampler settings."""
    chosen = {name: value for name, value in (given or {}).items() if value is not None}
    return checked_settings(model, "nuts", SHORT_CHAINS | chosen)


def short_chains(
    model: Specification, settings: Mapping[str, Any], rng: np.random.Generator
) -> tuple[dict[str, Any], Record]:
    """Sample on one core, and once more for longer if the chains do not mix. Say how it went."""
    longer = {name: _LONGER * settings[name] for name in ("draws", "tune")}
    longer["target_accept"] = 1 - (1 - settings["target_accept"]) / 2
    for retries, options in enumerate([settings, {**settings, **longer}]):
        sampled, statistics, *_ = run_chains(model, options, rng, progress=False, cores=1)
        chains, diverging = groups.unpack(sampled), statistics["diverging"].values
        mixed = overall(chain_statistics(chains), diverging)["max_r_hat"] <= _MAX_R_HAT
        outcome = {
            "converged": bool(mixed and diverging.mean() <= _MAX_DIVERGENT),
            "retries": retries,
        }
        if outcome["converged"] or settings["chains"] == 1:  # which has no R-hat, however long
            break
    return chains, outcome


def short_posterior(
    model: Specification, settings: Mapping[str, Any], rng: np.random.Generator
) -> tuple[dict[str, Any], Draws, Record]:
    """Give the parameters' draws from `short_chains`, the states', and how it went."""
    chains, outcome = short_chains(model, settings, rng)
    values = {name: array.ravel() for name, array in chains.items()}
    count = next(iter(values.values())).size
    draws = model.likelihood.draw(thetas(model, chains, count), model.data, rng)
    values |= dict(zip(model.likelihood.coefficients, draws.coefficients.T, strict=True))
    return model.reported(values), draws, outcome


def like_data(model: Model, simulated: Any, theta: Array, rng: np.random.Generator) -> Model:
    """Give a model a simulated sample, and other runs simulated at `theta`, with its own gaps."""
    sample = model.sample
    if not np.isfinite(simulated).all():
        raise FitError("the simulated sample is not finite")
    runs = {sample.run: simulated, **simulate_other_runs(model, theta, simulated, rng)}
    runs = {x: np.where(sample.every_run[x].observed.isna(), np.nan, runs[x]) for x in runs}
    return model.with_observations(runs if sample.fitted_runs else runs[sample.run])


def failure_table(outcomes: Mapping[str, list[Record]]) -> pd.DataFrame:
    """Count, for each kind of fit, those without an estimate, not converged, and run again."""
    rows = {
        name: {
            "fits": len(records),
            "no_estimate": sum("error" in record for record in records),
            "not_converged": sum(record.get("converged") is False for record in records),
            "retried": sum(record.get("retries", 0) for record in records),
        }
        for name, records in outcomes.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("fit")
