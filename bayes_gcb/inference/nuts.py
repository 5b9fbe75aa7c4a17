"""Sampling a model's posterior with nutpie."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_gcb.compat import (
    import_arviz,
    import_nutpie,
    low_rank_adaptation,
    machine_address,
    nutpie_chains,
    nutpie_model,
    quietly,
)
from bayes_gcb.errors import FitError
from bayes_gcb.inference import target
from bayes_gcb.inference.coordinates import Coordinates, coordinates_of, unconstrain
from bayes_gcb.inference.groups import DRAW, pack
from bayes_gcb.inference.objective import Objective
from bayes_gcb.inference.search import search
from bayes_gcb.machine import usable_cpus
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array

_Start = Callable[[int], Array]
_NEGLIGIBLE = 20.0  # in mean log density, below the best chain's
_MOST_RESTARTS = 3
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
    "maxdepth_reached": "reached_max_treedepth",
}


def packed_posterior(objective: Objective, coordinates: Coordinates) -> Array:
    """Give the array from which `target.log_posterior` computes a model's posterior."""
    model, typical = objective.model, objective.typical.copy()
    objective.log_posterior(typical)  # compiles here, where Ctrl-C works
    normalised = sum(
        model.densities[name].log_density(x) for name, x in objective.named(typical).items()
    )
    constant = normalised - target.log_prior(typical, objective.priors, np.zeros(typical.size))
    terms = model.terms.weighted
    fields = {
        "kernels": [(machine_address(term.likelihood.kernel), weight) for term, weight in terms],
        "constant": constant + model.terms.constant,
        **{name: getattr(objective, name) for name in ("theta", "positions", "priors")},
        **coordinates._asdict(),
    }
    named = {target.Field[name.upper()]: value for name, value in fields.items()}
    return target.packed(named, [(term.positions, *term.data) for term, _ in terms])


def starting_points(
    objective: Objective, coordinates: Coordinates, rng: np.random.Generator
) -> tuple[_Start, _Start]:
    """Give two ways to start a chain: near the MAP, and anywhere in the bulk of the priors.

    Chains of the second kind let R-hat see a mode that the search missed.
    """
    mode = objective.values(search(objective, 1, (), rng)[0].point)[0]
    centre = unconstrain(mode + 0.02 * (objective.typical - mode), coordinates)  # off any boundary
    spread = np.where(np.isfinite(objective.lower), 0.5, 0.1 * np.ptp(objective.grid, axis=1))
    spread[coordinates.rescaled[:, 0].astype(int)] = 0.1

    def near(seed: int) -> Array:
        return centre + spread * np.random.default_rng(seed).uniform(-1, 1, centre.size)

    def far(seed: int) -> Array:
        columns = np.random.default_rng(seed).integers(objective.grid.shape[1], size=centre.size)
        return unconstrain(objective.grid[np.arange(centre.size), columns], coordinates)

    return near, far


def sample(
    model: Specification,
    settings: Mapping[str, Any],
    rng: np.random.Generator,
    progress: bool,
    cores: int | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the free parameters' draws and the sampler's statistics.

    The first half of the chains start near the MAP, and the others far from it. Any that ends in a
    mode of negligible density is run again, from a draw of the others, and counted in the
    statistics' ``restarted_chains``. In a mode that may matter it stays, for R-hat to see.
    """
    objective = Objective(model)
    coordinates = coordinates_of(objective)
    near, far = starting_points(objective, coordinates, rng)
    store, chains = packed_posterior(objective, coordinates), settings["chains"]

    options = {name: settings[name] for name in ("draws", "tune", "target_accept")}
    options["maxdepth"] = model.family.hints.max_tree_depth

    def run(*groups: tuple[_Start, int]) -> xr.Dataset:
        sizes = len(model.free), cores or usable_cpus()
        return _run([group for group in groups if group[1]], store, *sizes, options, rng, progress)

    trace = run((near, chains - chains // 2), (far, chains // 2))
    restarted = 0
    for _ in range(_MOST_RESTARTS):
        heights = trace["lp"].mean("draw").values
        stuck = heights < heights.max() - _NEGLIGIBLE
        if not stuck.any():
            break
        kept, restarted = trace.isel(chain=~stuck), restarted + int(stuck.sum())
        trace = xr.concat([kept, run((_among(kept["point"].values), int(stuck.sum())))], "chain")
    points = trace["point"].values
    rows = [target.constrain(point, *coordinates) for point in points.reshape(-1, len(model.free))]
    values = np.reshape(rows, points.shape)
    draws = pack({name: values[..., n] for n, name in enumerate(model.free)})
    statistics = pack({name: trace[name].values for name in STATISTICS.values()})
    return draws, statistics.assign_attrs(restarted_chains=restarted)


def _among(points: Array) -> _Start:
    draws = points.reshape(-1, points.shape[-1])
    return lambda seed: draws[np.random.default_rng(seed).integers(len(draws))].copy()


def _run(
    groups: list[tuple[_Start, int]],
    store: Array,
    size: int,
    cores: int,
    options: Mapping[str, Any],
    rng: np.random.Generator,
    progress: bool,
) -> xr.Dataset:
    """Run groups of chains, each with its way to start, side by side if there are the cores."""
    samplers: list[Any] = []
    traces: list[xr.Dataset] = []
    with quietly():
        nutpie = import_nutpie()
        try:
            for number, (start, count) in enumerate(groups, 1):
                sampler = nutpie.sample(
                    nutpie_model(size, target.callbacks(), store, start),
                    **options,
                    **low_rank_adaptation(),
                    chains=count,
                    cores=-(-cores // len(groups)),
                    seed=int(rng.integers(2**31)),
                    progress_bar=progress and number == len(groups),
                    return_raw_trace=True,
                    blocking=False,
                )
                samplers.append(sampler)
                while samplers and (cores == 1 or number == len(groups)):
                    import_arviz("arviz_stats.base")  # for R-hat; meanwhile the chains run
                    traces += map(_chain, nutpie_chains(samplers[0].wait()))
                    del samplers[0]
        except RuntimeError as error:
            raise FitError(f"the sampler failed: {str(error).splitlines()[0]}") from None
        except KeyboardInterrupt:
            for sampler in samplers:
                sampler.cancel()
            raise
    return xr.concat(traces, "chain")


def _chain(columns: Mapping[str, Any]) -> xr.Dataset:
    chain = {new: (DRAW, np.array(columns[old])[None]) for old, new in STATISTICS.items()}
    points = np.array(columns["point"].flatten()).reshape(1, len(columns["point"]), -1)
    return xr.Dataset(chain | {"point": ((*DRAW, "coordinate"), points)})
