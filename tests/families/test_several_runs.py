"""Runs that share parameters: a declared panel, against the sum of its runs taken alone."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_gcb
from bayes_gcb import InputError, analysis, studies
from bayes_gcb.inference import nuts, target
from bayes_gcb.inference.coordinates import coordinates_of, unconstrain
from bayes_gcb.inference.objective import Objective
from bayes_gcb.inference.pointwise import leave_one_out_densities
from bayes_gcb.statespace import Equations, Stationary

PRIORS = {"ar": "Uniform(-1, 1)", "sd": "HalfNormal(2)", "slope": "Normal(0, 5)"}
SPANS = {"north": (1980, 2019), "south / east": (1990, 2024), "west": (2005, 2012)}


def declare(observed, drivers=None, **more):
    equations = Equations()
    gap = equations.state("gap", Stationary())
    equations.step(
        gap, equations.parameter("ar") * gap + equations.parameter("sd") * equations.shock()
    )
    equations.observe(
        "y", gap + equations.coefficient("slope") * equations.driver("x") + 0.3 * equations.shock()
    )
    return bayes_gcb.declare_model(
        equations, observed, observed if drivers is None else drivers, PRIORS, **more
    )


def dense(table, ar, sd, slope):
    from scipy.stats import multivariate_normal

    total = 0.0
    for _, run in table.dropna().groupby("run"):
        apart = np.abs(np.subtract.outer(*[run["year"].to_numpy()] * 2))
        covariance = sd**2 / (1 - ar**2) * ar**apart + 0.09 * np.eye(len(run))
        total += multivariate_normal(slope * run["x"], covariance).logpdf(run["y"])
    return total


@pytest.fixture(scope="module")
def table():
    rng, parts = np.random.default_rng(5), []
    for name, (first, last) in SPANS.items():
        x, shocks = rng.standard_normal((2, last - first + 1))
        y = (
            pd.Series(shocks).ewm(alpha=0.4).mean() * 2.5
            + 2 * x
            + 0.3 * rng.standard_normal(len(x))
        )
        parts.append(pd.DataFrame({"run": name, "year": range(first, last + 1), "x": x, "y": y}))
    table = pd.concat(parts, ignore_index=True)
    table.loc[[3, 50], "y"] = np.nan
    return table


@pytest.fixture(scope="module")
def fit(table):
    return declare(table).fit(progress=False)


@pytest.mark.parametrize("seed", range(5))
def test_the_likelihood_is_the_sum_of_the_runs_in_any_layout(table, seed):
    rng = np.random.default_rng(seed)
    values = {"ar": rng.uniform(-0.9, 0.9), "sd": rng.uniform(0.2, 2), "slope": rng.normal(2)}
    shuffled = table.sample(frac=1, random_state=seed)
    for layout in (table, shuffled, shuffled.set_index(["run", "year"]), table.set_index("year")):
        model = declare(layout)
        assert model.integrated == ()
        assert model.log_likelihood(values) == pytest.approx(dense(table, **values))
    end = int(rng.integers(1995, 2019))
    assert declare(table).until(end).log_likelihood(values) == pytest.approx(
        dense(table[table["year"] <= end], **values)
    )


def test_the_fast_samplers_target_and_pymcs_hold_every_run(table):
    model, values = declare(table), {"ar": 0.4, "sd": 0.8, "slope": 1.7}
    expected = dense(table, **values) + sum(
        model.densities[x].log_density(v) for x, v in values.items()
    )
    point = {"ar_interval__": np.log(1.4 / 0.6), "sd_log__": np.log(0.8), "slope": 1.7}
    assert model.to_pymc().compile_logp(jacobian=False)(point) == pytest.approx(expected)

    objective = Objective(model)
    coordinates = coordinates_of(objective)
    store, gradient = nuts.packed_posterior(objective, coordinates), np.empty(3)
    at = unconstrain(objective.filled(values), coordinates)
    jacobian = np.log(1.4 * 0.6 / 2) + np.log(0.8)
    assert target.log_posterior(at, store, gradient) == pytest.approx(expected + jacobian)
    moved = [
        [target.log_posterior(at + s * step, store, np.empty(3)) for s in (1, -1)]
        for step in 1e-5 * np.eye(3)
    ]
    assert gradient == pytest.approx(np.subtract(*np.transpose(moved)) / 2e-5, rel=1e-6)


def test_the_fits_densities_cover_every_run(table, fit):
    draw = fit.draws().iloc[0].to_dict()
    stored = sum(float(x[0, 0].sum()) for x in fit.tree["log_likelihood"].values())
    assert stored == pytest.approx(dense(table, **draw))
    ours = leave_one_out_densities(fit.model.terms, fit.model.theta(draw))
    blanked = [dense(table, **draw) - dense(table.drop(n), **draw) for n in table.index]
    assert ours == pytest.approx(blanked, abs=1e-8)
    loo = analysis.loo(fit)
    assert loo.n_data_points == table["y"].count()
    assert set(fit.to_arviz(pointwise=True)["log_likelihood"]) == {
        "y",
        "y (south | east)",
        "y (west)",
    }
    assert analysis.residual_diagnostics(fit)["count"].tolist() == [39, 34, 8]
    assert "slope" in analysis.prior_sensitivity(fit).index
    assert analysis.evidence(fit).error < 0.05


def test_a_fit_of_several_runs_is_format_2_and_opens_whole(fit, tmp_path, budget_posterior):
    fit.save(tmp_path / "fit.nc")
    again = bayes_gcb.load_fit(tmp_path / "fit.nc")
    assert again.tree.attrs["format_version"] == 2
    assert budget_posterior.tree.attrs["format_version"] == 1
    assert again.model.digest == fit.model.digest and list(again.model.sample.runs) == [*SPANS][1:]
    xr.testing.assert_equal(
        again.tree["log_likelihood"].dataset, fit.tree["log_likelihood"].dataset
    )


def test_any_run_can_be_shown_and_projected(table, fit):
    west = fit.for_run("west")
    pd.testing.assert_frame_equal(west.summary(), fit.summary())
    own = table[table["run"] == "west"].set_index("year")
    assert west.states()["y", "mean"].to_numpy() == pytest.approx(own["y"], abs=0.3)
    assert west.project("hold").index[0] == 2013
    assert declare(table).fit("map").for_run("west").states().index[0] == 2005
    with pytest.raises(InputError, match="unknown run 'east'"):
        fit.for_run("east")


def test_future_drivers_go_by_run_also_on_the_command_line(fit, run):
    ahead = pd.DataFrame({"run": ["north", "west"], "year": [2020, 2013], "x": [1.0, -1.0]})
    assert fit.project(ahead).inputs["x"].to_dict() == {2020: 1.0}
    fit.save("fit.nc")
    ahead.to_csv("ahead.csv", index=False)
    status, out, told = run(
        "project", "fit.nc", "--run", "west", "--scenario", "ahead.csv", "--json"
    )
    assert status == 0 and json.loads(out)["inputs"] == {"x": [-1.0]} and "'west'" in told
    with pytest.raises(InputError, match="no rows of the run 'north'"):
        fit.project(ahead.tail(1))


def test_a_change_in_any_run_shows(table, fit):
    changed = table.copy()
    changed.loc[len(table) - 1, "y"] += 1
    other = declare(changed)
    assert other.digest != fit.model.digest
    notes = analysis.compare_models({"a": fit, "b": other.fit(progress=False)}).notes
    assert "in run 'west', y differs, first in 2012" in notes[-1]
    replaced = fit.model.with_observations(changed.set_index(["run", "year"])[["y"]])
    assert replaced.log_likelihood(fit.estimates) == pytest.approx(dense(changed, **fit.estimates))
    with pytest.raises(InputError, match="for each of its runs"):
        fit.model.with_observations(fit.model.sample.observed)


def test_simulation_and_reweighting_cover_every_run(table, fit):
    simulated = studies.simulate(fit)
    assert simulated.groupby("run").size().tolist() == [40, 35, 8]
    assert fit.model.with_observations(simulated).fit("map").estimates["slope"] == pytest.approx(
        2, abs=0.3
    )
    row = analysis.updates(fit, since=2016).loc[2016]
    refit = fit.model.until(2016).fit(progress=False).paths()["y"][:, -1]
    assert row["y_now"] == pytest.approx(np.median(refit), abs=refit.std() / 5)
    with pytest.raises(InputError, match="needs a model of one run"):
        analysis.outlook(fit)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda x: x.assign(run=x["run"].mask(x.index == 7)), "row 8: the run has no name"),
        (lambda x: x.drop([76, 78, 80, 82]), "run 'west': its step is not that"),
        (lambda x: x.drop(columns="run"), "1990 has several rows.*'run'"),
        (
            lambda x: x.assign(quarter=x["year"].astype(str) + "Q1")[["quarter", "x", "y"]],
            "several rows",
        ),
        (lambda x: x.iloc[:76], "run 'west': a run needs two periods"),
        (lambda x: x.assign(x=x["x"].mask(x.index == 77)), "run 'west', column 'x'.*2007"),
    ],
)
def test_a_faulty_run_is_named(table, edit, message):
    with pytest.raises(InputError, match=message):
        declare(edit(table))


@pytest.mark.slow
def test_fits_that_show_different_runs_are_ranked_as_the_same(fit):
    other = next(iter(fit.model.sample.runs))
    ranking = analysis.compare_models({"first": fit, "other": fit.for_run(other)}).table
    assert np.abs(ranking[["elpd_difference", "elpd_difference_se"]].to_numpy()).max() < 1e-8
