"""From a model to a fit's tree."""

import json
import logging
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from bayes_gcb import limits
from bayes_gcb.errors import FitWarning, InputError, unknown_name
from bayes_gcb.inference import groups
from bayes_gcb.inference.convergence import chain_statistics, chain_warnings, mixing_faults
from bayes_gcb.inference.misfit import misfit_warnings
from bayes_gcb.inference.optimum import find_optimum, optimum_warnings
from bayes_gcb.inference.pymc_draws import NOT_CHAINS, read_draws
from bayes_gcb.inference.result import USERS
from bayes_gcb.inference.samplers import SAMPLERS, Chains, run_chains
from bayes_gcb.inference.storage import build_tree
from bayes_gcb.machine import is_watched
from bayes_gcb.modelling.cards import load_card, shipped_cards
from bayes_gcb.modelling.specification import Specification

_Model = TypeVar("_Model", bound=Specification)
METHODS = ("nuts", "map", "mle")
_DEFAULTS = {"draws": 1000, "tune": 1000, "chains": 4, "target_accept": 0.85}
_MOST_CHECKED = 200  # numbers of a user's variable, for convergence
_log = logging.getLogger("bayes_gcb")


def checked_settings(model: Specification, method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Combine the defaults, the card's settings and the caller's, within the limits."""
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if method == "mle" and model.why_no_mle:
        raise InputError(f"{model.why_no_mle} Use the MAP or the posterior, or fix them.")
    if method != "mle":
        model.require_priors("the MAP" if method == "map" else "sampling")
    settings = {**_DEFAULTS, "starts": model.family.hints.starts, **model.card.sampler}
    settings |= {name: value for name, value in given.items() if value is not None}
    chains = limits.check_count("chains", settings["chains"], 1, limits.CHAINS)
    most = _most_draws(model, chains)
    checked: dict[str, Any] = {
        "chains": chains,
        "draws": limits.check_count(
            f"draws in each of {chains} chains", settings["draws"], 10, most
        ),
        "tune": limits.check_count("tune", settings["tune"], 50, limits.DRAWS),
        "target_accept": float(settings["target_accept"]),
    }
    if "sampler" in settings:
        if settings["sampler"] not in SAMPLERS:
            raise unknown_name("sampler", settings["sampler"], SAMPLERS)
        checked["sampler"] = settings["sampler"]
    starts = limits.check_count("starts", settings["starts"], 1, limits.STARTS)
    if not 0 < checked["target_accept"] < 1:
        raise InputError(f"target_accept must be between 0 and 1, not {settings['target_accept']}.")
    if method == "nuts" and not model.free:
        raise InputError("every parameter is fixed, so there is nothing to sample; use MAP.")
    return checked if method == "nuts" else {"starts": starts}


def _most_draws(model: Specification, chains: int) -> int:
    return min(limits.DRAWS, limits.PATH_YEARS // len(model.sample.observed)) // chains


def fitting_message(model: Specification, method: str) -> str:
    """Say what is about to be fitted."""
    return f"Fitting {model.card.name} to {model.sample.fitted_span} by {method.upper()}"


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
    _announce_compiling(model, progress)
    record: dict[str, Any] = {
        "method": method,
        "seed": int(seed),
        "settings": settings,
        "notices": [],
    }
    if method == "nuts":
        progress = is_watched() if progress is None else progress
        results, messages = _sampled(model, record, rng, progress, _left_to_us(model, given))
    else:
        initial = [initial] if isinstance(initial, Mapping) else initial
        target = model.with_flat_priors() if method == "mle" else model
        results = {"optimum": find_optimum(target, settings["starts"], initial, rng)}
        messages = optimum_warnings(model, results["optimum"])
    return _finished(model, results, record, messages)


def _sampled(
    model: Specification,
    record: dict[str, Any],
    rng: np.random.Generator,
    progress: bool,
    may_retry: bool,
) -> tuple[dict[str, xr.Dataset], list[str]]:
    """Run the chains, and try each remedy for a failure once. `record` gets what was done."""
    settings = record["settings"]
    chains = run_chains(model, settings, rng, progress)
    record |= {"sampler": chains.sampler, "notices": chains.notices}

    def run_again(notice: str, **changed: Any) -> Chains:
        settings.update(changed)
        record["notices"].append(notice)
        _log.warning(f"{model.card.name}: {notice}")
        return run_chains(model, settings | {"sampler": record["sampler"]}, rng, progress)

    diverging, accept = chains.statistics["diverging"], settings["target_accept"]
    if may_retry and diverging.any():
        higher = round(1 - (1 - accept) / 10, 6)
        chains = run_again(
            f"{int(diverging.sum())} of {diverging.size} transitions diverged at target_accept ="
            f" {accept:g}, so the chains were run again in smaller steps, at {higher:g}.",
            target_accept=higher,
        )
    results, messages = _posterior(model, chains.sampled, xr.Dataset(), chains.statistics, rng)
    table = results["convergence"].to_dataframe().drop(index=list(model.derived))
    if may_retry and (faults := mixing_faults(table)):
        draws = min(2 * settings["draws"], _most_draws(model, settings["chains"]))
        chains = run_again(
            f"In a first run {' and '.join(faults)}, so the chains were run again for longer, with"
            f" {draws} draws each.",
            draws=draws,
            tune=2 * settings["tune"],
        )
        return _posterior(model, chains.sampled, xr.Dataset(), chains.statistics, rng)
    return results, messages


def adopt(model: _Model, trace: Any, prefix: str | None, seed: int) -> tuple[_Model, xr.DataTree]:
    """Complete a user's draws; see `Model.from_draws`."""
    rng = seeded(seed)
    model, sampled, own, statistics, notices = read_draws(model, trace, prefix)  # type: ignore[assignment]
    results, messages = _posterior(model, sampled, own, statistics, rng)
    if not statistics.attrs["from_chains"]:
        messages = [NOT_CHAINS]
    settings = {"chains": sampled.sizes["chain"], "draws": sampled.sizes["draw"]}
    record = {"method": "nuts", "sampler": USERS, "seed": int(seed), "settings": settings}
    return model, _finished(model, results, record | {"notices": notices}, messages)


def redrawn(model: Specification, tree: xr.DataTree) -> xr.DataTree:
    """Give a fit's tree for a model with the same posterior, but another run as its sample."""
    results = {name: node.to_dataset() for name, node in tree.children.items()}
    if "posterior" in results:
        posterior, rng = results["posterior"], seeded(int(tree.attrs["seed"]))
        results |= groups.posterior_groups(model, posterior[list(model.free)], rng)
        results |= groups.prior_groups(model, rng)
        own = posterior.drop_dims(model.sample.observed.index.name)
        results["posterior"] = results["posterior"].merge(
            own.drop_vars(list(results["posterior"]), errors="ignore")
        )
    names = {
        "settings": "settings",
        "warnings": "warnings",
        "misfits": "misfits",
        "notices": "sampler_notices",
    }
    record = {**tree.attrs, **{key: json.loads(tree.attrs[name]) for key, name in names.items()}}
    return build_tree(model, results | groups.data_groups(model), record)


def _announce_compiling(model: Specification, progress: bool | None) -> None:
    if (
        not all(term.likelihood.is_compiled for term, _ in model.terms.weighted)
        and progress is not False
    ):
        _log.warning(
            f"Compiling {model.card.name}. This takes up to a minute, and is done only once."
        )


def _posterior(
    model: Specification,
    sampled: xr.Dataset,
    own: xr.Dataset,
    statistics: xr.Dataset,
    rng: np.random.Generator,
) -> tuple[dict[str, xr.Dataset], list[str]]:
    """Give a posterior's groups, with a user's `own` variables; and what is wrong with it."""
    results = groups.posterior_groups(model, sampled, rng) | groups.prior_groups(model, rng)
    draws = groups.unpack(results["posterior"])
    for name, array in own.data_vars.items():
        columns = array.values.reshape(*array.shape[:2], -1).astype(float)
        for n in range(min(columns.shape[2], _MOST_CHECKED)):
            draws[f"{name}[{n}]" if array.ndim > 2 else str(name)] = columns[..., n]
    table = chain_statistics(draws)
    results["posterior"] = results["posterior"].merge(own)
    results["sample_stats"] = statistics
    results["convergence"] = table.rename_axis("parameter").to_xarray()
    independent = table.drop(index=list(model.derived))
    messages = chain_warnings(draws, independent, statistics["diverging"].values)
    return results, [*messages, *(model.family.hints.caveats if messages else ())]


def _finished(
    model: Specification, results: Mapping[str, Any], record: Mapping[str, Any], messages: list[str]
) -> xr.DataTree:
    misfits = misfit_warnings(model, results, record["method"])
    for message in [*messages, *misfits]:
        warnings.warn(f"{model.card.name}: {message}", FitWarning, stacklevel=4)
    return build_tree(
        model,
        {**groups.data_groups(model), **results},
        {**record, "warnings": messages, "misfits": misfits},
    )


def _left_to_us(model: Specification, given: Mapping[str, Any]) -> bool:
    """Tell whether neither the call nor a card of the user's has sampler settings."""
    card = model.card
    ours = load_card(card.name).sampler if card.name in shipped_cards() else {}
    return card.sampler in ({}, ours) and all(given.get(name) is None for name in _DEFAULTS)
