"""The parts of the benchmark that time commands, with the start of their process."""

import itertools
import os
import tempfile
import timeit
from pathlib import Path
from unittest import mock

import many_scenarios
import numpy as np
import pandas as pd
from timing import command, show
from yardstick import climate_posterior, show_command

from bayes_gcb import analysis
from bayes_gcb.analysis.assessment import loaders_of
from bayes_gcb.projection.simulation import set_up


def process() -> None:
    """From an empty cache, then with compiled code, then with kept fits too."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, BAYES_GCB_CACHE=folder),
    ):
        out = Path(folder, "report")
        show_command("First report", 7500, "report", "--out", str(out))
        show_command("Report, fitting", 2700, "report", "--fresh", "--out", str(out))
        show_command("Report again", 1200, "report", "--out", str(out))
        size = sum(path.stat().st_size for path in out.rglob("*.*"))
        show("The report's folder, MB", size / 1e6, "", "≤ 100")
        show_command("fit gcb", 250, "fit", "gcb", "--fresh", runs=3)
        show_command("fit climate", 1500, "fit", "climate", "--fresh")
        show_command("project climate, fitting first", 1400, "project", "climate", "--fresh")
        show_command("project climate again", 150, "project", "climate", runs=3)
        show_command("project from a file", 150, "project", str(out / "climate.nc"), runs=3)


def assess() -> None:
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
        show_command("assess on 1,200 scenarios", 3000, "assess", *words)


def database() -> None:
    """1,200 scenarios of all species by 1,000 paths; a tenth of them; and eight against FaIR."""
    fit = climate_posterior()
    with tempfile.TemporaryDirectory() as folder:
        fit.save(f"{folder}/fit.nc")
        words = "assess", f"{folder}/fit.nc", "--paths", "1000", "--scenario", f"{folder}/many.csv"
        many_scenarios.database(120, seed=1).to_csv(words[-1], index=False)
        command(*words)
        few = command(*words)[0]
        many_scenarios.database(1200, seed=2).to_csv(words[-1], index=False)
        many = show_command("assess on 1,200 scenarios of all species", 1200, *words)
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
