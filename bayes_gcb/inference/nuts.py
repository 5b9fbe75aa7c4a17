"""Sampling the PyMC model with nutpie."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_gcb.compat import group_of, low_rank_adaptation, nutpie_model, quietly
from bayes_gcb.errors import FitError
from bayes_gcb.inference.coordinates import (
    Coordinates,
    constrain,
    coordinates_of,
    pull_back,
    unconstrain,
)
from bayes_gcb.inference.groups import pack
from bayes_gcb.inference.objective import Objective
from bayes_gcb.inference.posterior_density import compiled_density
from bayes_gcb.inference.search import search
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array


def target(
    model: Specification, coordinates: Coordinates
) -> Callable[[Array], tuple[float, Array]]:
    """Give the log posterior and its gradient in the sampler's coordinates."""
    density, data = compiled_density(model), tuple(model.data)
    lower, upper, pairs, elbows = coordinates

    def log_posterior(point: Array) -> tuple[float, Array]:
        values = constrain(point, lower, upper, pairs, elbows)
        value, gradient = density(values, *data)
        return float(value) + pull_back(point, values, gradient, lower, upper, pairs), gradient

    return log_posterior


def _starting_points(
    objective: Objective, coordinates: Coordinates, rng: np.random.Generator
) -> Any:
    """Scatter the chains around the MAP, moved off any boundary that it lies on."""
    mode = objective.values(search(objective, 2, (), rng)[0].point)[0]
    centre = unconstrain(mode + 0.02 * (objective.typical - mode), coordinates)
    spread = np.where(np.isfinite(objective.lower), 0.5, 0.1 * np.ptp(objective.grid, axis=1))
    return lambda seed: centre + spread * np.random.default_rng(seed).uniform(-1, 1, centre.size)


def sample(
    model: Specification,
    settings: Mapping[str, Any],
    rng: np.random.Generator,
    progress: bool,
    cores: int | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the free parameters' draws and the sampler's statistics."""
    objective = Objective(model)
    coordinates = coordinates_of(objective)
    start = _starting_points(objective, coordinates, rng)
    log_posterior = target(model, coordinates)
    with quietly():
        log_posterior(start(0))  # compiles here, where Ctrl-C works, and not in a chain's thread
        import nutpie

        compiled = nutpie_model(
            len(model.free), log_posterior, lambda point: constrain(point, *coordinates), start
        )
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
    values = group_of(trace, "posterior")["values"].values
    if values.shape[:2] != (settings["chains"], settings["draws"]) or np.isnan(values).any():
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
    renamed = {old: new for old, new in kept.items() if old != new}
    statistics = group_of(trace, "sample_stats")[list(kept)].rename(renamed).drop_attrs()
    return pack({name: values[..., n] for n, name in enumerate(model.free)}), statistics
