"""Leave-future-out comparison: refit at each origin, and score the forecasts that follow.

A filter's terms are one-step densities, so leave-one-out on them would not be what it says.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr

from bayes_gcb import limits
from bayes_gcb.api.fronts import Model
from bayes_gcb.errors import InputError
from bayes_gcb.inference.prior_draws import thetas
from bayes_gcb.inference.result import INTERVAL, tails
from bayes_gcb.modelling.sample import MINIMUM_YEARS
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.studies.study import (
    FAILURES,
    Record,
    Study,
    chain_settings,
    failure_table,
    fingerprint,
    short_chains,
)

BASELINE = "random walk with drift"
RECENT_BASELINE = "random walk with recent drift"
_RECENT_CHANGES = 10
_FORECAST_DRAWS = 400


class Forecaster(NamedTuple):
    """A model, and ``"nuts"`` for its posterior or ``"mle"`` or ``"map"`` for a plug-in."""

    model: Model
    method: str


def usual_forecasters(model: Model, rivals: Sequence[Model] | None = None) -> dict[str, Forecaster]:
    """Line up a model's posterior and MLE plug-in with its rivals' posteriors, on the same data.

    By default the rivals are those that the model's family names.
    """
    point = "map" if model.why_no_mle else "mle"
    entries = {
        "posterior": Forecaster(model, "nuts"),
        f"{point.upper()} plug-in": Forecaster(model, point),
    }
    if rivals is None:
        offered = model.family.outlook.rivals(model.card)
        named = {name: Model(card, sample) for name, (card, sample) in offered.items()}
    else:
        named = {rival.card.name: rival for rival in rivals}
    return entries | {
        f"{name} posterior": Forecaster(rival, "nuts") for name, rival in named.items()
    }


def mixture_scores(means: Array, sds: Array, value: float) -> list[float]:
    """Score an equal mixture of normals: log density, CRPS, and whether its 90% interval covers."""

    def mean_distance(centre: Array, sd: Array) -> float:
        z = centre / sd
        return float(
            np.mean(sd * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2)))
        )

    z = (value - means) / sds
    log_score = logsumexp(-(z**2) / 2 - np.log(sds)) - np.log(len(means) * np.sqrt(2 * np.pi))
    few = slice(None, None, max(1, len(means) // 200))  # the pairwise term is quadratic in them
    apart = mean_distance(means[few, None] - means[few], np.hypot(sds[few, None], sds[few]))
    low, high = tails(INTERVAL)
    return [
        log_score,
        mean_distance(value - means, sds) - apart / 2,
        float(low <= ndtr(z).mean() <= high),
    ]


@dataclass(frozen=True, eq=False)
class ForecastSkill(Study):
    """Score forecasters from each of the last `size` years, or periods, that leave a full horizon.

    The models are given the drivers that actually followed; the random walks have none. One takes
    its drift from the whole past, and one from the last ten changes. Horizons count periods. A
    rival is scored on the series that it shares with the first forecaster. A higher log score is
    better, and a lower CRPS.
    """

    forecasters: Mapping[str, Forecaster]
    size: int = 20
    horizon: int = 5
    seed: int = 1
    sampler: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        limits.check_count("the horizon", self.horizon, 1, 60)
        limits.check_count("the number of origins", self.size, 1, len(self._origins))
        chain_settings(next(iter(self.forecasters.values())).model, self.sampler)
        for label, entry in self.forecasters.items():
            if not self._shared_series(entry.model):
                raise InputError(
                    f"'{label}' has other observations than the first forecaster, so their scores"
                    " cannot be compared."
                )

    def _shared_series(self, model: Model) -> list[str]:
        """Name the series whose outcomes are the first forecaster's, but for their baseline."""
        ours, theirs = self._sample.observed, model.sample.observed
        start = len(self._sample.until(self._origins[-self.size]).observed)
        # Less their means, a few periods of any two series would look alike.
        scored = ours.index[min(start, len(ours) - MINIMUM_YEARS) :]
        if not scored.equals(theirs.index[-len(scored) :]):
            return []
        ours, theirs = (table.loc[scored] - table.loc[scored].mean() for table in (ours, theirs))
        return [
            name
            for name in ours.columns.intersection(theirs.columns)
            if np.allclose(ours[name], theirs[name], rtol=0, atol=1e-6, equal_nan=True)
        ]

    @property
    def title(self) -> str:  # type: ignore[override]
        """The study's name."""
        name, last = next(iter(self.forecasters.values())).model.card.name, self._origins[-1]
        return f"Forecast skill of {name}, from {self._origins[-self.size]} to {last}"

    @property
    def _sample(self) -> Any:
        return next(iter(self.forecasters.values())).model.sample

    @property
    def _origins(self) -> list[Any]:
        origins, periods = self._sample.splits, len(self._sample.observed)
        while origins and periods - len(self._sample.until(origins[-1]).observed) < self.horizon:
            origins.pop()
        return origins

    def identity(self) -> Record:
        """Describe all that decides a replicate's result."""
        entries = {
            label: [fingerprint(model), method]
            for label, (model, method) in self.forecasters.items()
        }
        sampler = chain_settings(next(iter(self.forecasters.values())).model, self.sampler)
        return {"forecasters": entries, "horizon": self.horizon, "sampler": sampler}

    def replicate(self, index: int, rng: np.random.Generator) -> Record:
        """Refit every forecaster at one origin, counting back from the last."""
        origin = self._origins[-1 - index]
        past, first = self._sample.until(origin).observed, next(iter(self.forecasters.values()))
        record: Record = {}
        windows = {BASELINE: past, RECENT_BASELINE: past.tail(_RECENT_CHANGES + 1)}
        for label, seen in windows.items():
            scores = self._scores(first.model, origin, *random_walk(seen, self.horizon))
            record[label] = {"converged": True, "scores": scores}
        for (label, entry), stream in zip(
            self.forecasters.items(), rng.spawn(len(self.forecasters)), strict=True
        ):
            try:
                means, sds, outcome = self._forecast(entry, origin, stream)
                record[label] = outcome | {"scores": self._scores(entry.model, origin, means, sds)}
            except FAILURES as error:
                record[label] = {"error": str(error)}
        return record

    def _scores(self, model: Model, origin: Any, means: Array, sds: Array) -> list[list[float]]:
        """List the series' position in the first forecaster's, the horizon, and the scores."""
        observed, rows = model.sample.observed, []
        actual = observed.iloc[len(model.sample.until(origin).observed) :].iloc[: self.horizon]
        for name in self._shared_series(model):
            own = actual.columns.get_loc(name)
            position = self._sample.observed.columns.get_loc(name)
            rows += [
                [position, h + 1, *mixture_scores(means[own, :, h], sds[own, :, h], value)]
                for h, value in enumerate(actual[name])
                if np.isfinite(value)
            ]
        return rows

    def _forecast(
        self, entry: Forecaster, origin: Any, rng: np.random.Generator
    ) -> tuple[Array, Array, Record]:
        """Give each draw's predictive means and sds, shaped (series, draw, horizon)."""
        model: Specification = entry.model.until(origin)
        if entry.method == "nuts":
            chains, outcome = short_chains(model, chain_settings(model, self.sampler), rng)
            theta = thetas(model, chains, next(iter(chains.values())).size)
            theta = theta[:: -(-len(theta) // _FORECAST_DRAWS)]
        else:
            fit = model.fit(entry.method, seed=int(rng.integers(2**31)))
            model, outcome = fit.estimated_model, {"converged": fit.converged}
            theta = thetas(model, fit.estimates, _FORECAST_DRAWS)
        drivers = entry.model.sample.drivers.iloc[len(model.sample.drivers) :].iloc[: self.horizon]
        ahead = drivers[list(model.likelihood.drivers)].to_numpy(float)
        return *model.likelihood.forecast(theta, model.data, ahead, rng), outcome

    def summarise(self, records: list[Record]) -> dict[str, pd.DataFrame]:
        """Average over origins. `gain` is the mean log score less the first forecaster's.

        Its standard error treats origins as independent, which holds at horizon 1 only.
        """
        labels, series = [*self.forecasters, BASELINE, RECENT_BASELINE], list(self._sample.observed)
        levels = ["series", "horizon", "forecaster"]
        scores = pd.DataFrame(
            [
                (self._origins[-1 - index], series[n], horizon, label, *values)
                for index, record in enumerate(records)
                for label in labels
                for n, horizon, *values in record.get(label, {}).get("scores", [])
            ],
            columns=["origin", *levels, "log_score", "crps", "coverage"],
        )
        first = scores[scores["forecaster"] == labels[0]].set_index(["origin", *levels[:2]])[
            "log_score"
        ]
        baseline = scores.join(first.rename("first"), first.index.names)["first"]
        scores["gain"] = scores["log_score"] - baseline
        grouped = scores.groupby(levels, sort=False)
        table = grouped[["log_score", "crps", "coverage", "gain"]].mean()
        table = table.assign(gain_se=grouped["gain"].sem(), origins=grouped.size())
        order = [
            (name, h, label)
            for name in series
            for h in range(1, self.horizon + 1)
            for label in labels
        ]
        table = table.loc[[key for key in order if key in table.index]]
        failures = failure_table(
            {label: [record[label] for record in records] for label in self.forecasters}
        )
        return {"scores": table, "failures": failures, "by_origin": scores.set_index("origin")}


def random_walk(past: pd.DataFrame, horizon: int) -> tuple[Array, Array]:
    """Forecast each series by its mean change, allowing for that mean's error."""
    changes = past.interpolate(limit_area="inside").diff()
    last_seen = [
        past.index.get_loc(past[name].last_valid_index() or past.index[0]) for name in past
    ]
    since = len(past) - 1 - np.array(last_seen)
    steps = since[:, None] + np.arange(1, horizon + 1)
    last, drift, sd, count = (
        x.to_numpy()[:, None]
        for x in (past.ffill().iloc[-1], changes.mean(), changes.std(), changes.count())
    )
    return (last + drift * steps)[:, None], (sd * np.sqrt(steps * (1 + steps / count)))[:, None]
