"""The parts of the benchmark that time commands, with the start of their process."""

import itertools
import os
import tempfile
import timeit
from functools import partial
from pathlib import Path
from unittest import mock

import many_scenarios
import numpy as np
import pandas as pd
from timing import command, show, show_command
from yardstick import climate_posterior

from bayes_gcb import analysis, load_fit
from bayes_gcb.analysis.assessment import loaders_of
from bayes_gcb.projection.simulation import set_up

NO_SLOWER = 1.1  # than the release, within the noise of timing


def process(release: Path | None) -> None:
    """From an empty cache, then with compiled code, then with kept fits too."""
    timed = partial(show_command, release)
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, BAYES_GCB_CACHE=folder),
    ):
        out = Path(folder, "report")
        timed("First report", 1.0, "report", "--out", str(out))
        timed("Report, fitting", NO_SLOWER, "report", "--fresh", "--out", str(out))
        timed("Report again", 0.5, "report", "--out", str(out))
        size = sum(path.stat().st_size for path in out.rglob("*.*"))
        show("The report's folder, MB", size / 1e6, "")
        timed("fit gcb", NO_SLOWER, "fit", "gcb", "--fresh", runs=3)
        timed("fit climate", 0.8, "fit", "climate", "--fresh", runs=3)
        if release:
            fits = (load_fit(f"{place}/climate.nc") for place in (out, f"{out}-release"))
            ours, theirs = (fit.diagnostics["min_ess_bulk"] for fit in fits)
            show(
                "  its smallest ESS over theirs", ours / theirs, f"{ours:.0f}, {theirs:.0f}", "≥ 1"
            )
        timed("project climate, fitting first", NO_SLOWER, "project", "climate", "--fresh")
        timed("project climate again", NO_SLOWER, "project", "climate", runs=5)
        timed("project from a file", NO_SLOWER, "project", str(out / "climate.nc"), runs=5)


def _compile_simulator(fit: str, release: Path | None) -> None:
    for source in {None, release}:
        command("assess", fit, "--scenario", "ssp245", "--paths", "10", release=source)


def assess(release: Path | None) -> None:
    """1,200 scenarios of 1,000 paths, that give their CO₂ and their other forcing."""
    rng, years, rows = np.random.default_rng(1), np.arange(2015, 2101, 5), []
    for n in range(1200):
        for variable, unit, ends in [
            ("Emissions|CO2", "Mt CO2/yr", (40_000, rng.uniform(-15_000, 90_000))),
            ("Effective Radiative Forcing|Non-CO2", "W/m2", (0.5, rng.uniform(0.2, 1.5))),
        ]:
            rows.append(["m", f"s{n}", "World", variable, unit, *np.linspace(*ends, len(years))])
    table = pd.DataFrame(rows, columns=["Model", "Scenario", "Region", "Variable", "Unit", *years])
    with tempfile.TemporaryDirectory() as folder:
        climate_posterior().save(f"{folder}/fit.nc")
        table.to_csv(f"{folder}/many.csv", index=False)
        words = f"{folder}/fit.nc", "--scenario", f"{folder}/many.csv", "--paths", "1000"
        _compile_simulator(f"{folder}/fit.nc", release)
        show_command(release, "assess on 1,200 scenarios", NO_SLOWER, "assess", *words)


def database(release: Path | None) -> None:
    """1,200 scenarios of all species by 1,000 paths; a tenth of them; and eight against FaIR."""
    fit = climate_posterior()
    with tempfile.TemporaryDirectory() as folder:
        fit.save(f"{folder}/fit.nc")
        words = "assess", f"{folder}/fit.nc", "--paths", "1000", "--scenario", f"{folder}/many.csv"
        many_scenarios.database(120, seed=1).to_csv(words[-1], index=False)
        _compile_simulator(f"{folder}/fit.nc", release)
        few = command(*words)[0]
        many_scenarios.database(1200, seed=2).to_csv(words[-1], index=False)
        title = "assess on 1,200 scenarios of all species"
        many = show_command(release, title, NO_SLOWER, *words, runs=3)
    show("  over the time for 120", many / few, f"{many:.1f} s, {few:.1f} s", "≤ 11")

    analysis.assess(fit, many_scenarios.database(1, seed=3), paths=10, progress=False)  # compiles
    table = many_scenarios.database(8, seed=4)
    peer = many_scenarios.fair_of(table, 1000)
    family = fit.model.family
    futures = [family.future(x.load(), 2100, True, ()) for x in loaders_of(table).values()]

    def our_paths(seed: int) -> None:
        simulation = set_up(fit, futures[0], paths=1000, seed=seed)
        assert all(np.isfinite(simulation.under(x).forced_warming()).all() for x in futures)

    def whole(seed: int) -> None:
        rows = analysis.assess(fit, table, paths=1000, seed=seed, progress=False)
        assert not rows["problem"].any()

    # Each call has a seed of its own, so that it draws its shocks, as FaIR does.
    seeds = itertools.count(2024)
    paths = timeit.timeit(lambda: our_paths(next(seeds)), number=5) / 5
    ours = timeit.timeit(lambda: whole(next(seeds)), number=5) / 5
    theirs = timeit.timeit(lambda: peer.run(progress=False), number=1)
    assert np.isfinite(peer.temperature[-1]).all()
    detail = f"{paths:.3f} s, {theirs:.1f} s"
    show("8 new scenarios' 1,000 paths, times FaIR", theirs / paths, detail, "≥ 200")
    show("  with our reading, harmonising and summaries", theirs / ours, f"{ours:.3f} s")
