"""Speed against statsmodels and pymc-extras, as ratios measured in one run.

    pip install ".[bench]"
    python benchmarks/speed.py [gradient] [mle] [rcm] [scaling] [sampling] [process] [paths] [study]

With no names, all run. Leave the machine otherwise idle.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import peers
import psutil

import bayes_gcb
from bayes_gcb import studies
from bayes_gcb.inference import nuts
from bayes_gcb.inference.convergence import chain_statistics
from bayes_gcb.inference.groups import unpack


def seconds(function: Callable[[], object], repeats: int = 7) -> float:
    """Time a call, warm: the best of several batches."""
    function()
    timer = timeit.Timer(function)
    number = timer.autorange()[0]
    return min(timer.repeat(repeats, number)) / number


def show(what: str, value: float, detail: str, target: str = "") -> None:
    """Print one line of the table."""
    print(f"{what:58}{value:9.2f}  {target:8}{detail}", flush=True)


def command(*words: str) -> tuple[float, float]:
    """Run bayes-gcb afresh; return its seconds, and its processes' peak memory in MB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "bayes_gcb", *words],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        try:
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(True)]))
        except psutil.Error:
            continue
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"bayes-gcb {' '.join(words)} failed")
    return time.perf_counter() - start, peak / 1e6


@cache
def model_two() -> tuple[Any, Any, dict[str, float]]:
    """Load Model II, exactly diffuse, with its statsmodels twin and its estimates."""
    model = bayes_gcb.load_model(
        "gcb-2020-model-2", options={"initialisation": "diffuse"}
    ).with_flat_priors()
    return (
        model,
        peers.StatsmodelsBudget(model.sample.observed, model.sample.drivers),
        model.fit("mle").estimates,
    )


@cache
def statsmodels_gradient() -> float:
    """Time statsmodels' value and gradient of Model II."""
    _, twin, estimates = model_two()
    point = np.array([estimates[name] for name in twin.param_names])
    return seconds(lambda: (twin.loglike(point), twin.score(point)))


def compiled_seconds(build: Callable[[Any], Any], point: np.ndarray) -> float:
    """Time the value and gradient of a PyTensor graph of one vector, in the Numba backend."""
    import pytensor
    import pytensor.tensor as pt

    vector = pt.tensor(shape=point.shape, dtype="float64")
    value = build(vector)
    function = pytensor.function(
        [vector], [value, pt.grad(value, vector)], mode="NUMBA", trust_input=True
    )
    assert all(np.isfinite(result).all() for result in function(point))
    return seconds(partial(function, point))


def op_seconds(model: Any, values: dict[str, float]) -> float:
    """Time our Op the same way."""
    from bayes_gcb.statespace.op import KalmanOp

    theta = model.theta({name: values[name] for name in model.free})
    return compiled_seconds(
        lambda vector: KalmanOp(model.likelihood)(vector, *model.data)[0], theta
    )


def gradient() -> None:
    """Model II's value and gradient."""
    model, twin, estimates = model_two()
    ours, theirs = op_seconds(model, estimates), statsmodels_gradient()
    show(
        "Model II value and gradient, times statsmodels",
        theirs / ours,
        f"{1e6 * ours:.1f} µs, {1e3 * theirs:.1f} ms",
        "≥ 300",
    )
    sample, names = model.sample, twin.param_names
    extras = compiled_seconds(
        lambda vector: peers.extras_budget(
            sample.observed, sample.drivers, {name: vector[n] for n, name in enumerate(names)}
        ),
        np.array([estimates[name] for name in names]),
    )
    show(
        "Model II value and gradient, times pymc-extras",
        extras / ours,
        f"{1e6 * ours:.1f} µs, {1e3 * extras:.2f} ms",
        "≥ 40",
    )


def mle() -> None:
    """A converged fit with standard errors, from one start each."""
    model, twin, _ = model_two()
    start = dict(zip(twin.param_names, twin.start_params, strict=True))
    start["ocean_partial_correlation"] = start.pop("ocean_correlation")
    fit = partial(model.fit, "mle", starts=1, initial=[start])
    their_fit = partial(twin.fit, method="bfgs", maxiter=500, disp=False)
    assert abs(fit().log_likelihood - their_fit().llf) < 1e-4
    ours, theirs, default = seconds(fit), seconds(their_fit, 3), seconds(partial(model.fit, "mle"))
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
    values = studies.paper_designs.RCM_PREPRINT_POINT
    theta, likelihood = model.theta(values), model.likelihood
    alone = seconds(partial(likelihood.log_likelihood, theta, model.data))
    both = seconds(partial(likelihood.value_and_gradient, theta, model.data))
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
    extras = compiled_seconds(
        lambda p: peers.extras_log_likelihood(
            y, np.eye(13), mixing + pt.diag(p[:13]), design * p[26], pt.diag(p[13:26])
        ),
        np.full(27, 0.5),
    )
    ours = op_seconds(model, values)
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

    model = bayes_gcb.load_model("gcb-2020-model-2")
    model = model.replace(priors=dict.fromkeys(model.integrated, "Normal(0, 1000)"))
    with pm.Model() as peer:
        p = {name: model.densities[name].to_pymc(name) for name in model.free}
        p["ocean_correlation"] = (
            p["ocean_partial_correlation"] * (1 - p["land_correlation"] ** 2) ** 0.5
        )
        full = bayes_gcb.load_model(
            "gcb-2020-model-2", options={"initialisation": "diffuse"}
        ).sample
        pm.Potential("filter", peers.extras_budget(full.observed, full.drivers, p))
    settings = {"draws": 500, "tune": 500, "chains": 2, "target_accept": 0.85}
    rates = []
    for declared in (model.to_pymc(), peer):
        compiled = nutpie.compile_pymc_model(declared)
        start = time.perf_counter()
        trace = nutpie.sample(
            compiled, seed=1, progress_bar=False, **settings, **low_rank_adaptation()
        )
        elapsed = time.perf_counter() - start
        rates.append(
            chain_statistics(unpack(group_of(trace, "posterior")[list(model.free)]))[
                "ess_bulk"
            ].min()
            / elapsed
        )
    show(
        "Effective samples a second, times pymc-extras",
        rates[0] / rates[1],
        f"{rates[0]:.0f}, {rates[1]:.1f}",
        "≥ 20",
    )
    sample = partial(nuts.sample, model, settings, progress=False)
    sample(rng=np.random.default_rng(0))
    start = time.perf_counter()
    draws = sample(rng=np.random.default_rng(1))[0]
    rate = chain_statistics(unpack(draws))["ess_bulk"].min() / (time.perf_counter() - start)
    show("  the same through Model.fit's own route to nutpie", rate / rates[1], f"{rate:.0f}")


def process() -> None:
    """Whole commands, process start included."""
    with tempfile.TemporaryDirectory() as folder:
        warm = min(command("fit", "gcb-2020-model-2")[0] for _ in range(3))
        show(
            "Warm fit gcb-2020-model-2, in statsmodels gradients",
            warm / statsmodels_gradient(),
            f"{warm:.1f} s",
            "< 1000",
        )
        os.environ.update(
            BAYES_GCB_CACHE=f"{folder}/kernels",
            NUMBA_CACHE_DIR=f"{folder}/numba",
            PYTENSOR_FLAGS=f"base_compiledir={folder}/pytensor",
        )
        for state in ("Cold", "Warm"):
            elapsed, peak = command("report", "--out", f"{folder}/report")
            show(f"{state} report, seconds", elapsed, f"{peak:.0f} MB")
        for name in ("BAYES_GCB_CACHE", "NUMBA_CACHE_DIR", "PYTENSOR_FLAGS"):
            del os.environ[name]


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
    parts = {
        part.__name__: part
        for part in (gradient, mle, rcm, scaling, sampling, process, paths, study)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
