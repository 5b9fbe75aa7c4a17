"""A fit's emulation of each run in the data, beside the run itself."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.families.emulator.equations import NOISE
from bayes_gcb.inference.estimation import seeded
from bayes_gcb.inference.result import INTERVAL, Result, sorted_quantiles, tails
from bayes_gcb.inputs.model_output.names import NET_FLUX, WARMING
from bayes_gcb.modelling.sample import Run
from bayes_gcb.modelling.specification import require_family
from bayes_gcb.projection.ensemble import Ensemble, draw_ensemble
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.words import years_in_words

_YEARS_SCORED, _LAST_SCORED = 20, 2100
_BATCH = 500  # paths


class Emulation(NamedTuple):
    """The table of `emulation`; and for each run and year, each series with its band."""

    table: pd.DataFrame
    bands: pd.DataFrame


def emulation(fit: Result, interval: float = INTERVAL, *, seed: int | None = None) -> pd.DataFrame:
    """Set each run in the data, fitted or not, beside the emulator's simulation of it.

    A scenario is simulated from the state of 2014, and any other run from rest, on its forcing
    alone. The noise is that of a mean of as many members as the run has.

    Parameters
    ----------
    fit : Fit
        Of the family ``emulator``.
    interval : float
        The probability between `lower` and `upper`.
    seed : int, optional
        By default the fit's.

    Returns
    -------
    DataFrame
        A row a run, in °C above the control run. `observed`, `median`, `lower`, `upper` and
        `error` (the median less the run) are of the mean warming in `years`: the run's last twenty,
        or in a scenario those of 2081-2100. `inside` says whether the interval holds it. `rms` and
        `coverage` are over single years, and `imbalance_rms` is in W/m².
    """
    return emulate_runs(fit, interval, seed).table


def emulate_runs(fit: Result, interval: float = INTERVAL, seed: int | None = None) -> Emulation:
    """Do as `emulation`, and keep each year's band."""
    require_family(fit.model, "emulator")
    seed, levels = fit.seed if seed is None else seed, [0.5, *tails(interval)]
    ensemble = draw_ensemble(fit, "posterior" if fit.method == "nuts" else "normal", seed)
    rows, bands = {}, {}
    for name, run in fit.model.sample.every_run.items():
        if not run.observed.notna().any(axis=None):
            continue
        paths = _simulated(fit, ensemble, run, seeded(seed, 9))
        columns: dict[tuple[str, str], Any] = {}
        for (series, observed), values in zip(run.observed.items(), paths, strict=True):
            band = dict(
                zip(["median", "lower", "upper"], sorted_quantiles(values, levels), strict=True)
            )
            columns |= {(series, x): y for x, y in {"observed": observed, **band}.items()}
        bands[name] = pd.DataFrame(columns).iloc[0 if run.continues else 1 :]
        rows[name] = {"fitted": run.fitted, **_scores(run, paths[0], bands[name], levels)}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("run")
    table["note"] = "" if fit.converged else "not converged"
    return Emulation(table, pd.concat(bands, names=["run"]))


def _simulated(fit: Result, ensemble: Ensemble, run: Run, rng: np.random.Generator) -> Array:
    """Give both series as they would be observed, shaped (series, path, year)."""
    likelihood, batches = fit.estimated_model.likelihood, []
    drivers = run.drivers[list(likelihood.drivers)].to_numpy(float)
    for start in range(0, len(ensemble.theta), _BATCH):
        theta, none, last = (
            x[start : start + _BATCH]
            for x in (ensemble.theta, ensemble.coefficients, ensemble.last)
        )
        if run.continues:
            shocks = likelihood.shocks(len(theta), len(drivers), rng)
            batches.append(likelihood.run(theta, none, last[:, None], drivers, shocks).observed)
        else:
            batches.append(likelihood.simulate(theta, none, drivers, rng).observed)
    return np.concatenate(batches, axis=1)


def _scores(run: Run, warming: Array, band: pd.DataFrame, levels: list[float]) -> dict[str, Any]:
    seen = run.observed[WARMING].dropna().index
    errors = band.xs("median", axis=1, level=1) - band.xs("observed", axis=1, level=1)
    rms = (errors**2).mean() ** 0.5
    if run.continues and (seen <= _LAST_SCORED).any():
        seen = seen[seen <= _LAST_SCORED]
    if not len(seen):
        return {"imbalance_rms": rms[NET_FLUX]}
    end = _LAST_SCORED if run.continues and seen[-1] > _LAST_SCORED - 5 else seen[-1]
    years, yearly = seen[seen > end - _YEARS_SCORED], band[WARMING].dropna()
    observed = run.observed.loc[years, WARMING].mean()
    median, lower, upper = np.quantile(
        warming[:, run.observed.index.isin(years)].mean(axis=1), levels
    )
    return {
        "members": round(run.drivers.loc[years[-1], NOISE] ** -2),
        "years": years_in_words(years),
        **{"observed": observed, "median": median, "lower": lower, "upper": upper},
        "error": median - observed,
        "inside": bool(lower <= observed <= upper),
        "rms": rms[WARMING],
        "coverage": yearly["observed"].between(yearly["lower"], yearly["upper"]).mean(),
        "imbalance_rms": rms[NET_FLUX],
    }
