"""Speed against statsmodels, pymc-extras and FaIR, as ratios measured in one run.

    pip install ".[bench]"
    python benchmarks/speed.py [PART ...] [--release FOLDER]

The parts are gradient, climate, mle, rcm, scaling, sampling, paths, study, process, assess,
database, comparison, outlook and extensions. With no names, all run. Leave the machine otherwise
idle. With a checkout of an earlier release, whole commands are timed in turn with its own.
"""

import argparse
import platform
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from extensions import extensions
from model_comparison import comparison
from near_term import outlook
from timing import command, seconds, show, side_by_side
from whole_commands import assess, database, process
from yardstick import climate_posterior, model_two, statsmodels_gradient

import bayes_gcb
from bayes_gcb import studies
from bayes_gcb.inference import nuts
from bayes_gcb.inference.convergence import chain_statistics
from bayes_gcb.inference.groups import unpack
from bayes_gcb.studies.papers.designs import RCM_PREPRINT_POINT


def compiled(build: Callable[[Any], Any], point: np.ndarray) -> Callable[[], object]:
    """Compile the value and gradient of a PyTensor graph of one vector, in the Numba backend."""
    import pytensor
    import pytensor.tensor as pt

    vector = pt.tensor(shape=point.shape, dtype="float64")
    value = build(vector)
    function = pytensor.function(
        [vector], [value, pt.grad(value, vector)], mode="NUMBA", trust_input=True
    )
    assert all(np.isfinite(result).all() for result in function(point))
    return partial(function, point)


def our_op(model: Any, values: dict[str, float]) -> Callable[[], object]:
    """Compile our Op the same way."""
    from bayes_gcb.statespace.op import KalmanOp

    theta = model.theta({name: values[name] for name in model.free})
    return compiled(lambda vector: KalmanOp(model.likelihood)(vector, *model.data)[0], theta)


def gradient() -> None:
    """Model II's value and gradient."""
    model, twin, estimates = model_two()
    sample, names = model.sample, twin.param_names
    peer = compiled(
        lambda vector: peers.extras_budget(
            sample.observed, sample.drivers, {name: vector[n] for n, name in enumerate(names)}
        ),
        np.array([estimates[name] for name in names]),
    )
    ours, theirs, extras = side_by_side(our_op(model, estimates), statsmodels_gradient(), peer)
    show(
        "Model II value and gradient, times statsmodels",
        theirs / ours,
        f"{1e6 * ours:.1f} µs, {1e3 * theirs:.1f} ms",
        "≥ 600",
    )
    show(
        "Model II value and gradient, times pymc-extras",
        extras / ours,
        f"{1e6 * ours:.1f} µs, {1e3 * extras:.2f} ms",
        "≥ 55",
    )


def climate() -> None:
    """The climate model's gradient, and its projection against FaIR."""
    fit = climate_posterior()
    ours, unit = side_by_side(our_op(fit.model, fit.estimates), statsmodels_gradient())
    show(
        "climate value and gradient, G over it",
        unit / ours,
        f"{1e6 * ours:.0f} µs, {1e3 * unit:.1f} ms",
        "≥ 90",
    )
    ours, peer = seconds(fit.project, 3), peers.fair_ensemble(4000, fit.project().inputs)
    start = time.perf_counter()
    peer.run(progress=False)
    theirs = time.perf_counter() - start
    assert np.isfinite(peer.temperature[-1]).all()
    show(
        "4,000 climate paths to 2100, times FaIR",
        theirs / ours,
        f"{ours:.3f} s, {theirs:.1f} s",
        "≥ 50",
    )


def mle() -> None:
    """A converged fit with standard errors, from one start each."""
    model, twin, _ = model_two()
    start = dict(zip(twin.param_names, twin.start_params, strict=True))
    start["ocean_partial_correlation"] = start.pop("ocean_correlation")
    fit = partial(model.fit, "mle", starts=1, initial=[start])
    their_fit = partial(twin.fit, method="bfgs", maxiter=500, disp=False)
    assert abs(fit().log_likelihood - their_fit().llf) < 1e-4
    ours, theirs, default = side_by_side(fit, their_fit, partial(model.fit, "mle"), rounds=5)
    show(
        "Converged MLE, times statsmodels' fit",
        theirs / ours,
        f"{1e3 * ours:.0f} ms, {theirs:.2f} s",
        "≥ 30",
    )
    show(
        "  the same with our default six starts against its one",
        theirs / default,
        f"{1e3 * default:.0f} ms",
    )


def rcm() -> None:
    """The 13-state extended filter, against a linear filter of that size."""
    import pytensor.tensor as pt

    model = bayes_gcb.load_model("rcm-preprint")
    values = RCM_PREPRINT_POINT
    theta, likelihood = model.theta(values), model.likelihood
    alone, both = side_by_side(
        partial(likelihood.log_likelihood, theta, model.data),
        partial(likelihood.value_and_gradient, theta, model.data),
    )
    show(
        "Stat-RCM value and gradient, over the value alone",
        both / alone,
        f"{1e6 * both:.0f} µs, {1e6 * alone:.0f} µs",
        "≤ 4",
    )
    rng = np.random.default_rng(0)
    y, mixing, design = (
        rng.normal(size=(64, 7)),
        0.02 * rng.normal(size=(13, 13)),
        rng.normal(size=(7, 13)),
    )
    peer = compiled(
        lambda p: peers.extras_log_likelihood(
            y, np.eye(13), mixing + pt.diag(p[:13]), design * p[26], pt.diag(p[13:26])
        ),
        np.full(27, 0.5),
    )
    ours, extras = side_by_side(our_op(model, values), peer)
    show(
        "Stat-RCM value and gradient, times pymc-extras (linear)",
        extras / ours,
        f"{1e6 * ours:.0f} µs, {1e3 * extras:.2f} ms",
        "≥ 10",
    )


def scaling() -> None:
    """Model I on 60 and on 600 simulated years."""
    costs = []
    for length in (60, 600):
        study = studies.budget_monte_carlo(1, length=length)
        model = study.model.with_observations(studies.simulate(study.model, study.truth))
        call = partial(model.likelihood.value_and_gradient, model.theta(study.truth), model.data)
        each = seconds(call)
        model.fit(draws=100, tune=100)
        tracemalloc.start()  # sees Numba's arrays too
        call()
        kernel_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        start = time.perf_counter()
        model.fit()
        costs.append([each, kernel_bytes, time.perf_counter() - start])
    short, long = np.array(costs)
    for n, what in enumerate(
        ["time of value and gradient", "memory of value and gradient", "time of a NUTS fit"]
    ):
        show(
            f"Ten times the years: {what}",
            long[n] / short[n],
            f"{short[n]:.3g}, {long[n]:.3g}",
            "≤ 12",
        )


def sampling() -> None:
    """Effective samples a second: one sampler, priors and settings; compilation excluded."""
    import nutpie
    import pymc as pm

    from bayes_gcb.compat import group_of, low_rank_adaptation
    from bayes_gcb.inference.pymc_variables import variable

    model = bayes_gcb.load_model("gcb-2020-model-2")
    model = model.replace(priors=dict.fromkeys(model.integrated, "Normal(0, 1000)"))
    with pm.Model() as peer:
        p = {name: variable(name, model.densities[name]) for name in model.free}
        p["ocean_correlation"] = (
            p["ocean_partial_correlation"] * (1 - p["land_correlation"] ** 2) ** 0.5
        )
        full = bayes_gcb.load_model(
            "gcb-2020-model-2", options={"initialisation": "diffuse"}
        ).sample
        pm.Potential("filter", peers.extras_budget(full.observed, full.drivers, p))
    settings = {"draws": 500, "tune": 500, "chains": 2, "target_accept": 0.85}
    ours, theirs = map(nutpie.compile_pymc_model, (model.to_pymc(), peer))

    def by_nutpie(compiled: Any, options: dict[str, Any], seed: int) -> Any:
        trace = nutpie.sample(
            compiled, seed=seed, progress_bar=False, **options, **low_rank_adaptation()
        )
        return group_of(trace, "posterior")[list(model.free)]

    def by_model_fit(options: dict[str, Any], seed: int) -> Any:
        return nuts.sample(model, options, np.random.default_rng(seed), progress=False)[0]

    def rate(sample: Callable[[int], Any], seeds: range) -> float:
        effective = elapsed = 0.0
        for seed in seeds:
            start = time.perf_counter()
            draws = sample(seed)
            elapsed += time.perf_counter() - start
            effective += chain_statistics(unpack(draws))["ess_bulk"].min()
        return effective / elapsed

    fast, slow = (rate(partial(by_nutpie, item, settings), range(1, 2)) for item in (ours, theirs))
    show(
        "Effective samples a second, times pymc-extras",
        fast / slow,
        f"{fast:.0f}, {slow:.1f}",
        "≥ 20",
    )
    settings |= {"draws": 1000, "tune": 1000, "chains": 4}
    by_model_fit(settings, 0)
    own, theirs = (
        rate(sample, range(1, 4))
        for sample in (partial(by_model_fit, settings), partial(by_nutpie, ours, settings))
    )
    show(
        "Effective samples a second by Model.fit, over nutpie's own",
        own / theirs,
        f"{own:.0f}, {theirs:.0f}",
        "≥ 0.8",
    )


def paths() -> None:
    """100,000 paths to 2100, and a large panel."""
    model = bayes_gcb.load_model("rcm")
    model.fit(draws=100, tune=100).project()
    start = time.perf_counter()
    fit = model.fit()
    sampled = time.perf_counter() - start
    fit.project(paths=100_000).summary()
    projected = time.perf_counter() - start - sampled
    show(
        "100,000 paths and their summary, over the sampling",
        projected / sampled,
        f"{projected:.1f} s, {sampled:.1f} s",
        "< 1",
    )
    with tempfile.TemporaryDirectory() as folder:
        fit.save(f"{folder}/rcm.nc")
        show(
            "  peak MB of that command",
            command("project", f"{folder}/rcm.nc", "--paths", "100000")[1],
            "",
            "< 1000",
        )
        rng = np.random.default_rng(0)
        table = pd.DataFrame(
            rng.uniform(0.5, 1, 200) + 0.05 * rng.normal(size=(70, 200)),
            pd.RangeIndex(1955, 2025, name="year"),
        )
        table.rename_axis(columns="region").stack().rename("emissions (GtC)").to_csv(
            f"{folder}/panel.csv"
        )
        elapsed, peak = command("fit", "regional", "--data", f"{folder}/panel.csv")
        show("200 regions by 70 years by NUTS, peak MB", peak, f"{elapsed:.0f} s", "< 1000")


def study() -> None:
    """A study on one and two workers, and at ten times the replicates."""
    with tempfile.TemporaryDirectory() as folder:

        def run(replicates: int, workers: int) -> tuple[float, float]:
            sizes = [
                "--replicates",
                str(replicates),
                "--workers",
                str(workers),
                "--out",
                f"{folder}/{replicates}-{workers}",
            ]
            return command("study", "budget-paper", "--methods", "mle,map", *sizes)

        run(2, 1)
        few, one, two = run(40, 2), run(400, 1), run(400, 2)
    show("Study speed-up on two workers", one[0] / two[0], f"{one[0]:.0f} s, {two[0]:.0f} s")
    show(
        "Study memory at ten times the replicates",
        two[1] / few[1],
        f"{few[1]:.0f} MB, {two[1]:.0f} MB",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--release", type=lambda text: Path(text).resolve())
    given = parser.parse_args()
    parts = {x.__name__: x for x in (gradient, climate, mle, rcm, scaling, sampling, paths, study)}
    parts |= {x.__name__: partial(x, given.release) for x in (process, assess, database)}
    parts |= {x.__name__: x for x in (comparison, outlook, extensions)}
    libraries = ["statsmodels", "pymc-extras", "fair", "pymc", "nutpie", "numba"]
    print(f"Python {platform.python_version()};", ", ".join(f"{n} {version(n)}" for n in libraries))
    print("G is statsmodels' value and gradient of Model II")
    for name in given.parts or parts:
        parts[name]()
