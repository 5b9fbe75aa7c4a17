"""Sampling the PyMC model with nutpie."""

import dataclasses
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_gcb.compat import group_of, low_rank_adaptation, quietly
from bayes_gcb.errors import FitError
from bayes_gcb.inference.model import OBSERVATIONS, Model
from bayes_gcb.inference.objective import Objective
from bayes_gcb.inference.search import search

_KEPT_SAMPLERS = 8
_compiled: dict[Any, tuple[Any, Any]] = {}
_compiling = threading.Lock()


def compiled_count() -> int:
    """Count the samplers that this process holds compiled."""
    return len(_compiled)


def _compiled_sampler(model: Model) -> Any:
    """Compile once for each structure and set of priors; the data are swapped in."""
    with quietly():
        import nutpie

        free = tuple((name, model.densities[name]) for name in model.free)
        key = (model.likelihood.key, free, tuple(model.completed({}).items()))
        with _compiling:
            if key not in _compiled:
                if len(_compiled) >= _KEPT_SAMPLERS:
                    del _compiled[next(iter(_compiled))]
                declared = model._declare(deterministics=False)
                _compiled[key] = nutpie.compile_pymc_model(declared), declared
            compiled = _compiled[key][0]
    return compiled.with_data(**{f"{OBSERVATIONS}_{k}": v for k, v in model.data._asdict().items()})


def _starting_points(model: Model, rng: np.random.Generator) -> Any:
    """Scatter the chains around the MAP, in PyMC's unconstrained coordinates."""
    objective = Objective(model)
    mode = objective.values(search(objective, 2, (), rng)[0].point)[0]
    lower, upper = objective.lower, objective.upper
    # A scale whose mode is zero has no finite logarithm, so it starts inside its range.
    mode = np.clip(mode, lower + 0.02 * np.nan_to_num(objective.typical - lower, posinf=0), None)
    mode = np.clip(mode, None, upper - 0.02 * np.nan_to_num(upper - objective.typical, posinf=0))
    with np.errstate(invalid="ignore"):
        centre = np.where(np.isfinite(lower), np.log(mode - lower), mode)
        centre -= np.where(np.isfinite(upper), np.log(upper - mode), 0)
    spread = np.where(np.isfinite(lower), 0.5, 0.1 * np.ptp(objective.grid, axis=1))
    return lambda seed: centre + spread * np.random.default_rng(seed).uniform(-1, 1, centre.size)


def sample(
    model: Model,
    settings: Mapping[str, Any],
    rng: np.random.Generator,
    progress: bool,
    cores: int | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the free parameters' draws and the sampler's statistics."""
    start = _starting_points(model, rng)
    compiled = dataclasses.replace(_compiled_sampler(model), initial_point_func=start)
    with quietly():
        import nutpie

        try:
            trace = nutpie.sample(
                compiled,
                **{name: settings[name] for name in ("draws", "tune", "chains", "target_accept")},
                **low_rank_adaptation(),
                cores=cores,
                seed=int(rng.integers(2**31)),
                progress_bar=progress,
                save_warmup=False,
            )
        except RuntimeError as error:
            raise FitError(f"the sampler failed: {str(error).splitlines()[0]}") from None
    posterior, statistics = group_of(trace, "posterior"), group_of(trace, "sample_stats")
    if posterior.sizes["draw"] < settings["draws"] or posterior[model.free[0]].isnull().any():
        raise KeyboardInterrupt  # nutpie answers Ctrl-C with the draws so far
    kept = {
        "diverging": "diverging",
        "energy": "energy",
        "logp": "lp",
        "n_steps": "n_steps",
        "depth": "tree_depth",
        "step_size": "step_size",
        "mean_tree_accept": "acceptance_rate",
        "maxdepth_reached": "reached_max_treedepth",
    }
    statistics = statistics[list(kept)].rename(
        {old: new for old, new in kept.items() if old != new}
    )
    return posterior[list(model.free)].drop_attrs(), statistics.drop_attrs()
