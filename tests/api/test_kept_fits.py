"""The commands keep their fits, and that never changes an answer."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from bayes_gcb import limits, load_fit, load_model
from bayes_gcb.api import kept
from bayes_gcb.inference.convergence import effective_size
from bayes_gcb.inference.groups import compact
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.modelling import specification
from bayes_gcb.statespace.system import load_or_build

FIT = ("fit", "gcb", "--draws", 50, "--tune", 50, "--json")


def files():
    return sorted((kept.cache_directory() / "fits").glob("*"))


@pytest.mark.parametrize("words", [FIT, ("project", "gcb", "--paths", 50, "--json")])
def test_the_second_time_is_the_first_again(run, words):
    first, second, fresh = run(*words), run(*words), run(*words, "--fresh")
    assert first[1] == second[1] == fresh[1]
    assert ["Using the kept fit" in item[2] for item in (first, second, fresh)] == [0, 1, 0]
    assert ("did not converge" in second[2]) == ("did not converge" in first[2])


def test_a_change_to_anything_that_decides_a_fit_misses(monkeypatch):
    def path(method="nuts", seed=1, settings=None, card="gcb", **changes):
        return kept.kept_path(load_model(card, **changes), method, seed, settings or {})

    nudged = raw_table("gcb_2025")[["land_sink"]].dropna()
    paths = [
        path(),
        path(method="map"),
        path(seed=2),
        path(card="gcb-wandering"),
        path(years=(1960, None)),
        path(data=nudged),
        path(data=nudged + 1e-9),
        path(priors={"land_slope": "Normal(5, 1)"}),
        path(fixed={"land_slope": 5}),
        path(fixed={"land_slope": 5.000001}),
        path(options={"initialisation": "published"}),
        *(path(settings={name: 900}) for name in ("draws", "tune", "chains", "target_accept")),
        path(settings={"sampler": "pymc"}),
    ]
    assert path(settings={"draws": None}) == paths[0]
    monkeypatch.setattr(specification, "package_digest", lambda: "other code")
    paths.append(path())
    monkeypatch.setattr(kept, "versions", lambda: {"numba": "next"})
    paths.append(path())
    assert len(set(paths)) == len(paths)


def test_a_cut_file_is_replaced(run):
    expected = run(*FIT)[1]
    (path,) = files()
    path.write_bytes(path.read_bytes()[:50_000])
    assert run(*FIT)[:2] == (0, expected)
    assert load_fit(path).seed == 1


def test_out_gets_the_kept_fit_even_if_its_file_has_gone(run):
    run(*FIT, "--out", "first.nc")
    model, settings = load_model("gcb"), {"draws": 50, "tune": 50}
    fit = kept.kept_fit(model, "nuts", 1, settings, print)
    files()[0].unlink()
    kept.save_fit(fit, "second.nc")
    assert load_fit("first.nc").tree.identical(load_fit("second.nc").tree)


def test_a_folder_that_cannot_be_written_costs_only_time(run):
    (kept.cache_directory() / "fits").write_text("a file in the folder's place")
    assert [run(*FIT)[0] for _ in range(2)] == [0, 0]


def test_the_fit_used_longest_ago_goes_first(run, monkeypatch):
    run(*FIT, "--seed", 1)
    (first,) = files()
    monkeypatch.setattr(limits, "KEPT_BYTES", 2.5 * first.stat().st_size)
    for seed in (2, 1, 3):
        run(*FIT, "--seed", seed)
    assert sorted(load_fit(path).seed for path in files()) == [1, 3]


@pytest.mark.slow
def test_two_runs_at_once_agree(tmp_path):
    command = [sys.executable, "-m", "bayes_gcb", "fit", "regional", *map(str, FIT[2:])]
    options = {"env": os.environ | {"BAYES_GCB_CACHE": str(tmp_path)}, "stdout": subprocess.PIPE}
    runs = [subprocess.Popen(command, **options) for _ in range(2)]
    first, second = (item.communicate()[0] for item in runs)
    assert first == second and [item.returncode for item in runs] == [0, 0]
    (path,) = (tmp_path / "fits").iterdir()
    assert load_fit(path).settings["draws"] == 50


@pytest.mark.slow
def test_sampling_leaves_arviz_and_nutpie_whole_for_the_user():
    script = """
import sys, bayes_gcb
fit = bayes_gcb.load_model("gcb").fit(draws=50, tune=50)
assert fit.sampler == "nutpie"
import arviz
assert arviz.__file__ and sys.modules["nutpie.sample"].arviz.from_dict is arviz.from_dict
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_fit_read_lazily_projects_as_the_whole_one(climate_posterior, tmp_path):
    climate_posterior.save(tmp_path / "fit.nc")
    model, tree = kept.read_tree(tmp_path / "fit.nc", kept.Model, lazy=True)
    part, whole = (fit.project(paths=50) for fit in (kept.Fit(model, tree), climate_posterior))
    pd.testing.assert_frame_equal(part.summary(), whole.summary(), check_exact=True)
    xr.testing.assert_identical(tree, xr.load_datatree(tmp_path / "fit.nc", engine="h5netcdf"))


def test_recalled_equations_are_not_derived_until_they_are_needed():
    model = load_model("gcb-2020-model-2", options={"initialisation": "diffuse"})
    built, calls = model.family.likelihood(model.integrated), []
    key = f"test-{built.key}"
    load_or_build(key, lambda: built)
    again = load_or_build(key, lambda: calls.append(1) or built)
    hidden = ("_declare", "equations")
    assert {k: v for k, v in vars(built).items() if k not in hidden} == {
        k: v for k, v in vars(again).items() if k not in hidden
    }
    assert not calls and again.equations is built.equations


@given(st.floats(-0.5, 0.9), st.integers(1, 4), st.integers(100, 600), st.integers(0, 99))
def test_our_effective_size_is_arvizs(persistence, chains, length, seed):
    shocks = np.random.default_rng(seed).normal(size=(chains, length))
    draws = lfilter([1], [1, -persistence], shocks)
    assert effective_size(draws) == pytest.approx(array_stats.ess(draws, method="mean"), rel=0.02)


@given(st.integers(-6, 6), st.integers(-500, 500))
def test_stored_paths_lose_under_a_thousandth_of_their_spread(power, level):
    draws = 10.0**power * np.random.default_rng(0).normal(level, [1, 3, 0], (400, 3))
    assert (
        np.abs(compact(draws) - draws) <= draws[:200].std(axis=0) / 1000 + 1e-15 * np.abs(draws)
    ).all()


@pytest.mark.slow
def test_a_report_again_is_the_same_page_from_kept_chapters(run, tmp_path):
    def report(*more):
        told = run("report", "regional", "--draws", 50, "--tune", 50, *more)[2]
        made = sorted((tmp_path / "report").rglob("*.*"))
        return (
            {path: path.read_bytes() for path in made},
            "and its chapter" in told,
            "R-hat" in told,
        )

    first, again, fresh = report(), report(), report("--fresh")
    assert first[0] == again[0] == fresh[0] and first[2] == again[2]
    assert [first[1], again[1], fresh[1], report("--seed", 2)[1]] == [False, True, False, False]
    for path in files():
        if path.suffix == ".zip":
            path.write_bytes(path.read_bytes()[:-9])
    assert report()[:2] == (first[0], False)
