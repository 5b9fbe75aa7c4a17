"""Simulating from known parameters and estimating them again; also the parametric bootstrap."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inference.estimation import METHODS, seeded
from bayes_gcb.inference.optimum import BOUNDARY
from bayes_gcb.inference.prior_draws import (
    coefficient_rows,
    draw_parameters,
    simulate_observations,
    simulate_other_runs,
    thetas,
)
from bayes_gcb.inference.result import INTERVAL, tails
from bayes_gcb.notices import warn
from bayes_gcb.projection.ensemble import central_draw
from bayes_gcb.statespace.compiler import Array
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
from bayes_gcb.words import listed


def simulate(
    source: Model | Fit, values: Mapping[str, float] | None = None, *, seed: int = 1
) -> pd.DataFrame:
    """Simulate one sample over a model's own years and drivers.

    From a fit, the parameters and the first state are its estimates. From a model, they are drawn
    from the priors. `values` sets parameters by name in either case. `Model.with_observations`
    takes the result. Several runs come one under the other, with their names in the index.

    Parameters
    ----------
    source : Model or Fit
    values : mapping, optional
        Parameters by name, in their own units.
    seed : int
        One seed gives one result.

    Returns
    -------
    DataFrame
        Shaped as ``model.sample.observed`` is, and in its units.
    """
    rng, given = seeded(seed), dict(values or {})
    model = source.model if isinstance(source, Fit) else source
    names = [*model.free, *model.likelihood.coefficients]
    for name in given.keys() - {*names, *model.derived}:
        raise unknown_name("parameter", name, names)
    complete = given.keys() >= set(names)  # as a fit's estimates are, with what they derive
    if not complete and (derived := sorted(given.keys() - set(names))):
        text = f"Derived values have no effect: {listed(derived)}. Set the parameters behind them."
        warn([text])
    chosen: Mapping[str, Any]
    if isinstance(source, Fit):
        chosen, first = source.estimates | given, central_draw(source).first
    else:
        chosen, first = given if complete else draw_parameters(model, 1, rng) | given, None
    own = simulate_observations(model, chosen, 1, rng, first)[0]
    runs = {model.sample.run: own, **simulate_other_runs(model, thetas(model, chosen, 1), own, rng)}
    like = {name: run.observed for name, run in model.sample.every_run.items()}
    tables = {x: pd.DataFrame(runs[x], like[x].index, like[x].columns) for x in runs}
    return pd.concat(tables, names=["run"]) if len(tables) > 1 else tables[model.sample.run]


@dataclass(frozen=True, eq=False)
class MonteCarlo(Study):
    """Simulate from `generator` at `truth`, and estimate `model` by each of `methods`.

    The optimiser starts from the truth and, if `starts` allows, from other points. Shocks are
    multiplied by `shock_scale` and shifted by `shock_shift`, which is how a break is made. With
    a `burn_in`, every state is zero that many periods before the sample.
    """

    title: str
    model: Model
    generator: Model
    truth: Mapping[str, float]
    size: int
    seed: int = 1
    methods: tuple[str, ...] = ("mle", "map", "nuts")
    sampler: Mapping[str, Any] | None = None
    starts: int = 2
    first_state: Array | None = None
    shock_scale: Any = 1.0
    shock_shift: Any = 0.0
    published: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # bias and spread
    burn_in: int = 0

    def __post_init__(self) -> None:
        for method in set(self.methods) - set(METHODS):
            raise unknown_name("method", method, METHODS)
        if not self.methods:
            raise InputError("a Monte Carlo study needs at least one method.")
        if "mle" in self.methods and self.model.why_no_mle:
            raise InputError(self.model.why_no_mle)
        if "nuts" in self.methods:
            chain_settings(self.model, self.sampler)

    def identity(self) -> Record:
        """Describe all that decides a replicate's result."""
        described = {name: getattr(self, name) for name in ("title", "methods", "starts", "truth")}
        if self.burn_in:  # studies saved without one still resume
            described["burn_in"] = self.burn_in
        sampler = chain_settings(self.model, self.sampler) if "nuts" in self.methods else None
        return described | {
            "sampler": sampler,
            "models": [fingerprint(self.model), fingerprint(self.generator)],
        }

    def replicate(self, index: int, rng: np.random.Generator) -> Record:
        """Simulate a sample and fit it. Each method has its own stream."""
        sample, theta = self._sample(rng), thetas(self.generator, self.truth, 1)
        streams = dict(zip(METHODS, rng.spawn(len(METHODS)), strict=True))
        record = {}
        for method in self.methods:
            try:
                fitted = like_data(self.model, sample, theta, copy.deepcopy(rng))
                record[method] = self._estimate(fitted, method, streams[method])
            except FAILURES as error:
                record[method] = {"error": str(error)}
        return record

    def _sample(self, rng: np.random.Generator) -> Array:
        likelihood, drivers = self.generator.likelihood, self.generator.data.drivers
        theta = thetas(self.generator, self.truth, 1)
        coefficients = coefficient_rows(self.generator, self.truth, 1)
        first = self.first_state
        if first is None and not self.burn_in:
            first = likelihood.draw_start(theta, coefficients, drivers, rng)
        shocks = self.shock_scale * likelihood.shocks(1, len(drivers), rng) + self.shock_shift
        if first is None:
            first = np.zeros((1, len(likelihood.states)))
            drivers = np.concatenate([drivers[:1].repeat(self.burn_in, axis=0), drivers])
            shocks = np.concatenate([likelihood.shocks(1, self.burn_in, rng), shocks], axis=1)
        states = first[:, None].repeat(2, axis=1)
        paths = likelihood.run(theta, coefficients, states, drivers, shocks)
        return paths.observed[:, 0, self.burn_in :].T

    def _estimate(self, model: Model, method: str, rng: np.random.Generator) -> Record:
        if method == "nuts":
            draws, _, outcome = short_posterior(model, chain_settings(model, self.sampler), rng)
            rows = {
                name: [x.mean(), x.std(), *np.quantile(x, tails(INTERVAL)), False]
                for name, x in draws.items()
            }
            return outcome | {"parameters": rows}
        start = {name: self.truth[name] for name in model.free if name in self.truth}
        fit = model.fit(method, seed=int(rng.integers(2**31)), starts=self.starts, initial=[start])
        table = fit.summary()[["estimate", "sd", "lower", "upper"]]
        table["boundary"] = fit.tree["optimum"]["status"].values == BOUNDARY
        return {
            "converged": fit.converged,
            "parameters": dict(zip(table.index, table.to_numpy(float), strict=True)),
        }

    def summarise(self, records: list[Record]) -> dict[str, pd.DataFrame]:
        """Give bias, spread, coverage of the 90% interval, and the pile-up on a boundary.

        Fits that did not converge are included. A replicate with no interval does not cover.
        """
        truth = self.generator.reported(self.truth)
        rows = {}
        for method in self.methods:
            results = [
                record[method]["parameters"] for record in records if "parameters" in record[method]
            ]
            for name in results[0] if results else []:
                estimate, sd, lower, upper, boundary = np.array(
                    [result[name] for result in results], float
                ).T
                true = float(truth.get(name, np.nan))
                estimates = pd.Series(estimate)
                published = (
                    self.published.get(name, (np.nan,) * 2) if method == "mle" else (np.nan,) * 2
                )
                rows[method, name] = {
                    "truth": true,
                    "bias": estimates.mean() - true,
                    "spread": estimates.std(),
                    "median_bias": estimates.median() - true,
                    "lower": estimates.quantile(tails(INTERVAL)[0]),
                    "upper": estimates.quantile(tails(INTERVAL)[1]),
                    "median_se": pd.Series(sd).dropna().median(),
                    "coverage": ((lower <= true) & (true <= upper)).sum() / len(records),
                    "on_boundary": boundary.sum() / len(records),
                    "published_bias": published[0],
                    "published_spread": published[1],
                }
        index = pd.MultiIndex.from_tuples(rows, names=["method", "parameter"])
        table = pd.DataFrame(list(rows.values()), index).dropna(axis=1, how="all")
        failures = failure_table(
            {method: [record[method] for record in records] for method in self.methods}
        )
        return {"estimates": table, "failures": failures}


def monte_carlo(
    fit: Fit,
    replicates: int,
    *,
    methods: Sequence[str] = ("mle", "map", "nuts"),
    seed: int = 1,
    sampler: Mapping[str, Any] | None = None,
) -> MonteCarlo:
    """Design a Monte Carlo study of any model, with a fit's estimates as the truth.

    Parameters
    ----------
    fit : Fit
    replicates : int
        How many samples to simulate and fit.
    methods : sequence of {"mle", "map", "nuts"}
    seed : int
        One seed gives one result.
    sampler : mapping, optional
        Settings of NUTS, as `Model.fit` takes them; by default short chains.

    Returns
    -------
    Study
        For `run_study`.
    """
    model = fit.model
    if model.why_no_mle and set(methods) != {"mle"}:
        methods = [method for method in methods if method != "mle"]
    truth = {name: value for name, value in fit.estimates.items() if name not in model.derived}
    title = f"Monte Carlo study of {model.card.name} at its {fit.method.upper()}"
    first = central_draw(fit).first
    return MonteCarlo(
        title, model, model, truth, replicates, seed, tuple(methods), sampler, first_state=first
    )


class Bootstrap(MonteCarlo):
    """A Monte Carlo study at a maximum, summarised as standard errors and percentile intervals."""

    def summarise(self, records: list[Record]) -> dict[str, pd.DataFrame]:
        """Give each estimate's bootstrap standard error and 90% percentile interval."""
        tables = super().summarise(records)
        names = {"truth": "estimate", "spread": "bootstrap_se", "median_se": "median_hessian_se"}
        columns = ["truth", "spread", "median_se", "bias", "lower", "upper", "on_boundary"]
        return tables | {"estimates": tables["estimates"].filter(columns).rename(columns=names)}


def bootstrap(fit: Fit, replicates: int, *, seed: int = 1) -> Bootstrap:
    """Design the parametric bootstrap of an MLE or a MAP. Each refit starts from the estimates.

    Parameters
    ----------
    fit : Fit
        An MLE or a MAP.
    replicates : int
        How many samples to simulate and fit.
    seed : int
        One seed gives one result.

    Returns
    -------
    Study
        For `run_study`.
    """
    if fit.method == "nuts":
        raise InputError("the bootstrap is of an MLE or a MAP, and this fit is a posterior.")
    design = monte_carlo(fit, replicates, methods=[fit.method], seed=seed)
    fields = {item.name: getattr(design, item.name) for item in dataclasses.fields(design)}
    fields.update(title=f"Parametric bootstrap of {fit.model.card.name}", starts=1)
    return Bootstrap(**fields)
