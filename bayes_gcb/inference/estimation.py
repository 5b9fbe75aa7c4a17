"""From a model to a fit's tree."""

import logging
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayes_gcb import limits
from bayes_gcb.errors import FitWarning, InputError, unknown_name
from bayes_gcb.inference import groups, nuts
from bayes_gcb.inference.convergence import chain_statistics, chain_warnings
from bayes_gcb.inference.optimum import find_optimum, optimum_warnings
from bayes_gcb.inference.storage import build_tree
from bayes_gcb.modelling.cards import load_card, shipped_cards
from bayes_gcb.modelling.specification import Specification

METHODS = ("nuts", "map", "mle")
_DEFAULTS = {"draws": 1000, "tune": 1000, "chains": 4, "target_accept": 0.85}
_log = logging.getLogger("bayes_gcb")


def checked_settings(model: Specification, method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Combine the defaults, the card's settings and the caller's, within the limits."""
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if method == "mle" and model.why_no_mle:
        raise InputError(f"{model.why_no_mle} Use the MAP or the posterior, or fix them.")
    settings = {**_DEFAULTS, "starts": model.family.default_starts(), **model.card.sampler}
    settings |= {name: value for name, value in given.items() if value is not None}
    chains = limits.check_count("chains", settings["chains"], 1, limits.CHAINS)
    most = min(limits.DRAWS, limits.PATH_YEARS // len(model.sample.observed)) // chains
    checked = {
        "chains": chains,
        "draws": limits.check_count(
            f"draws in each of {chains} chains", settings["draws"], 10, most
        ),
        "tune": limits.check_count("tune", settings["tune"], 50, limits.DRAWS),
        "target_accept": float(settings["target_accept"]),
    }
    starts = limits.check_count("starts", settings["starts"], 1, limits.STARTS)
    if not 0 < checked["target_accept"] < 1:
        raise InputError(f"target_accept must be between 0 and 1, not {settings['target_accept']}.")
    if method == "nuts" and not model.free:
        raise InputError("every parameter is fixed, so there is nothing to sample; use MAP.")
    return checked if method == "nuts" else {"starts": starts}


def fitting_message(model: Specification, method: str) -> str:
    """Say what is about to be fitted."""
    return f"Fitting {model.card.name} to {model.sample.span} by {method.upper()}"


def seeded(seed: int, purpose: int = 0) -> np.random.Generator:
    """Give each use of one seed its own stream."""
    return np.random.default_rng([limits.check_count("the seed", seed, 0, limits.SEED), purpose])


def estimate(
    model: Specification,
    method: str,
    seed: int,
    given: Mapping[str, Any],
    initial: Sequence[Mapping[str, float]],
    progress: bool | None,
) -> xr.DataTree:
    """Fit a model; see `Model.fit`."""
    settings, rng = checked_settings(model, method, given), seeded(seed)
    notices = []
    if not model.likelihood.is_compiled and progress is not False:
        _log.warning(
            f"Compiling {model.card.name}. This takes up to a minute, and is done only once."
        )
    if method == "nuts":
        if progress is None:
            progress = sys.stderr.isatty() or "ipykernel" in sys.modules
        sampled, statistics = nuts.sample(model, settings, rng, progress)
        diverged, accept = int(statistics["diverging"].sum()), settings["target_accept"]
        if diverged and _left_to_us(model, given):
            settings["target_accept"] = round(1 - (1 - accept) / 10, 6)
            notices.append(
                f"{diverged} of {statistics['diverging'].size} transitions diverged at"
                f" target_accept = {accept:g}, so the chains were run again in smaller steps, at"
                f" {settings['target_accept']:g}."
            )
            _log.warning(f"{model.card.name}: {notices[0]}")
            sampled, statistics = nuts.sample(model, settings, rng, progress)
        results = groups.posterior_groups(model, sampled, rng) | groups.prior_groups(model, rng)
        results["sample_stats"] = statistics
        draws = groups.unpack(results["posterior"])
        table = chain_statistics(draws)
        results["convergence"] = table.rename_axis("parameter").to_xarray()
        independent = table.drop(index=list(model.derived))
        messages = chain_warnings(draws, independent, statistics["diverging"].values)
        messages += model.family.sampling_caveats() if messages else []
    else:
        initial = [initial] if isinstance(initial, Mapping) else initial
        target = model.with_flat_priors() if method == "mle" else model
        results = {"optimum": find_optimum(target, settings["starts"], initial, rng)}
        messages = optimum_warnings(model, results["optimum"])
    for message in messages:
        warnings.warn(f"{model.card.name}: {message}", FitWarning, stacklevel=3)
    record = {"method": method, "seed": int(seed), "settings": settings, "warnings": messages}
    return build_tree(model, groups.data_groups(model) | results, record | {"notices": notices})


def _left_to_us(model: Specification, given: Mapping[str, Any]) -> bool:
    """Tell whether neither the call nor a card of the user's has sampler settings."""
    card = model.card
    ours = load_card(card.name).sampler if card.name in shipped_cards() else {}
    return card.sampler in ({}, ours) and all(given.get(name) is None for name in _DEFAULTS)
