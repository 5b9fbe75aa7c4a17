"""Choosing a sampler: our fast path through nutpie, or PyMC's own NUTS on the PyMC model."""

import logging
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayes_gcb.compat import group_of, quietly
from bayes_gcb.errors import FitError, InputError
from bayes_gcb.inference import nuts
from bayes_gcb.inference.groups import pack
from bayes_gcb.inference.objective import Objective
from bayes_gcb.inference.pymc_draws import read_statistics
from bayes_gcb.inference.pymc_model import pymc_model
from bayes_gcb.inference.search import search
from bayes_gcb.machine import usable_cpus
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.words import listed

SAMPLERS = ("nutpie", "pymc")
_log = logging.getLogger("bayes_gcb")


class Chains(NamedTuple):
    """The free parameters' draws, the sampler's statistics and name, and why it was that one."""

    sampled: xr.Dataset
    statistics: xr.Dataset
    sampler: str
    notices: list[str]


def run_chains(
    model: Specification,
    settings: Mapping[str, Any],
    rng: np.random.Generator,
    progress: bool,
    cores: int | None = None,
) -> Chains:
    """Sample by the fast path, unless a setting, a prior or a library rules it out."""
    reason = ""
    if settings.get("sampler") != "pymc":
        if slow := [name for name in model.free if not model.densities[name].compiled]:
            reason = f"The prior of {listed(slow)} has no compiled form"
        else:
            try:
                return Chains(*nuts.sample(model, settings, rng, progress, cores), "nutpie", [])
            except (FitError, InputError, MemoryError):
                raise
            except Exception as error:  # a changed private interface may raise anything
                cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]:.120}"
                reason = f"The fast sampler does not work with this nutpie and Numba ({cause})"
    notices = [f"{reason}, so PyMC's own sampler is used, which is slower."] if reason else []
    for notice in notices:
        _log.warning(f"{model.card.name}: {notice}")
    return Chains(*_by_pymc(model, settings, rng, progress, cores), "pymc", notices)


def _by_pymc(
    model: Specification,
    settings: Mapping[str, Any],
    rng: np.random.Generator,
    progress: bool,
    cores: int | None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Start each chain between the MAP and a point in the bulk of the priors."""
    objective, chains = Objective(model), settings["chains"]
    mode = objective.values(search(objective, 1, (), rng)[0].point)[0]
    others = objective.grid[np.arange(mode.size), rng.integers(19, size=(chains, mode.size))]
    starts = [objective.named(mode + 0.1 * (other - mode)) for other in others]
    logger = logging.getLogger("pymc")
    with quietly(), warnings.catch_warnings(), pymc_model(model):
        import pymc as pm

        warnings.simplefilter("ignore", RuntimeWarning)  # of overflows in early tuning
        level = logger.level
        logger.setLevel(level if progress else logging.CRITICAL)
        try:
            trace = pm.sample(
                **{name: settings[name] for name in ("draws", "tune", "chains", "target_accept")},
                nuts={"max_treedepth": model.family.hints.max_tree_depth},
                cores=min(chains, cores or usable_cpus()),
                nuts_sampler="pymc",
                init="adapt_diag",
                initvals=starts,
                var_names=list(model.free),
                random_seed=int(rng.integers(2**31)),
                progressbar=progress,
                compute_convergence_checks=False,
            )
        except pm.exceptions.SamplingError as error:
            raise FitError(f"the sampler failed: {str(error).splitlines()[0]}") from None
        finally:
            logger.setLevel(level)
    posterior, shape = group_of(trace, "posterior"), (chains, settings["draws"])
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != shape:
        raise KeyboardInterrupt  # PyMC catches it, and returns what it has
    return pack({name: posterior[name].values for name in model.free}), read_statistics(
        trace, posterior
    )
