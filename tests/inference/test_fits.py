"""The fit and its file."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from bayes_gcb import (
    Fit,
    FitWarning,
    InputError,
    Model,
    Prior,
    analysis,
    declare_model,
    load_fit,
    load_model,
)
from bayes_gcb.inference.netcdf_groups import tree_as_bytes
from bayes_gcb.inference.storage import read_tree
from bayes_gcb.statespace import Equations, Known

SHORT = {"draws": 30, "tune": 60, "chains": 2, "progress": False}


def test_priors_and_fixed_values_reach_the_estimates():
    priors = {"land_slope": Prior("Normal", mu=2, sigma=1e-3), "gdp_effect": "Normal(1, 1e-3)"}
    fit = load_model("gcb", priors=priors, fixed={"ocean_ar": 0.1}).fit("map")
    assert_allclose([fit.estimates["land_slope"], fit.estimates["gdp_effect"]], [2, 1], atol=1e-3)
    assert "ocean_ar" not in fit.estimates
    assert fit.log_likelihood < fit.model.fit("mle").log_likelihood


@pytest.mark.slow
def test_naming_the_ocean_correlation_makes_it_the_parameter(model_two):
    value = model_two.estimates["ocean_correlation"]
    refit = model_two.model.replace(fixed={"ocean_correlation": value}).fit("mle")
    assert refit.log_likelihood == pytest.approx(model_two.log_likelihood, abs=1e-6)


def test_a_parameter_without_effect_is_named_as_unidentified():
    with pytest.warns(FitWarning, match="Unidentified.*emissions_error_ar"):
        fit = load_model("gcb-2020-model-1", fixed={"emissions_error_sd": 0}).fit("mle")
    row = fit.summary().loc["emissions_error_ar"]
    assert np.isnan(row["sd"]) and row["note"] == "unidentified"


def test_an_impossible_model_fails_with_a_reason():
    with pytest.raises(InputError, match="zero with ocean_ar = 1"):
        load_model("gcb", fixed={"ocean_ar": 1}).fit("map")


@pytest.mark.parametrize(
    "settings",
    [{"draws": 10**9}, {"chains": 0}, {"seed": -1}, {"method": "vi"}, {"target_accept": 1}],
)
def test_absurd_settings_are_refused_at_once(settings):
    with pytest.raises(InputError):
        load_model("gcb").fit(**settings)


def test_one_seed_gives_one_result_and_short_chains_say_so():
    model = load_model("gcb")
    with pytest.warns(FitWarning, match="did not converge"):
        first = model.fit(seed=5, **SHORT)
    assert first.tree.identical(model.fit(seed=5, **SHORT).tree)
    assert not first.draws().equals(model.fit(seed=6, **SHORT).draws())
    assert "NOT CONVERGED" in repr(first) and set(first.summary()["note"]) == {"not converged"}
    projection = first.project(paths=10)
    assert "did not converge" in projection.warnings[0]
    assert "not converged" in projection.to_text() and "not converged" in projection.to_text("iamc")


def test_the_tree_has_arviz_groups_on_named_dimensions(budget_posterior):
    import arviz_stats

    tree, model = budget_posterior.tree, budget_posterior.model
    groups = (
        "posterior prior log_likelihood log_prior posterior_predictive prior_predictive"
        " observed_data sample_stats"
    )
    assert set(groups.split()) <= set(tree.children)
    assert tree["posterior"]["land_sink"].dims == ("chain", "draw", "year")
    summary = arviz_stats.summary(tree, var_names=["land_intercept"], round_to="none")
    assert summary["ess_bulk"].iloc[0] == pytest.approx(
        budget_posterior.summary().loc["land_intercept", "ess_bulk"]
    )
    draw = budget_posterior.draws().iloc[0]
    expected = model.likelihood.log_likelihood(
        model.theta(dict(draw[list(model.free)])), model.data
    )
    assert float(tree["log_likelihood"]["observations"][0, 0].sum()) == pytest.approx(expected)


def test_the_comparison_sets_the_methods_side_by_side(budget_posterior):
    table = analysis.compare(budget_posterior).table
    assert ((table["flat_map"] - table["mle"]).abs() < 0.02 * table["mle_se"]).all()
    assert_allclose(table["shift"], (table["map"] - table["mle"]) / table["mle_se"])
    intercept = table.loc["land_intercept"]
    assert intercept["posterior_sd"] == pytest.approx(intercept["mle_se"], rel=0.2)


def test_residuals_are_blank_while_diffuse_and_their_tests_are_the_textbook_ones(model_two):
    residuals = analysis.standardised_residuals(model_two)
    assert residuals.loc[1959].isna().all() and np.isnan(residuals.loc[1997, "emissions"])
    assert residuals.loc[1998:].notna().all(axis=None) and residuals.abs().max(axis=None) < 4
    values = residuals["land_sink"].dropna().to_numpy()
    row, centred, count = (
        analysis.residual_diagnostics(model_two).loc["land_sink"],
        values - values.mean(),
        len(values),
    )
    first = centred[1:] @ centred[:-1] / (centred @ centred)
    assert row["ljung_box_1"] == pytest.approx(count * (count + 2) / (count - 1) * first**2)
    assert row["durbin_watson"] == pytest.approx((np.diff(values) ** 2).sum() / (values @ values))
    assert row["arch"] == pytest.approx(
        (count - 1) * np.corrcoef(values[1:] ** 2, values[:-1] ** 2)[0, 1] ** 2
    )
    assert analysis.residual_correlations(model_two).loc[1, ("land_sink", "acf")] == pytest.approx(
        first
    )


def test_predictive_checks_notice_a_planted_jump(budget_posterior):
    observed = budget_posterior.model.sample.observed.copy()
    observed.loc[2000, "ocean_sink"] += 2
    planted = budget_posterior.model.with_observations(observed).fit(**SHORT)
    key = ("ocean_sink", "largest change, in sds"), "p_value"
    assert (
        analysis.predictive_checks(planted).loc[key]
        == 0
        < analysis.predictive_checks(budget_posterior).loc[key]
    )


def test_power_scaling_flags_a_prior_that_overrides_the_data(budget_posterior):
    assert analysis.prior_sensitivity(budget_posterior).loc["gdp_effect", "diagnosis"] == ""
    tight = budget_posterior.model.replace(priors={"gdp_effect": "Normal(1, 0.3)"}).fit(
        draws=400, progress=False
    )
    assert (
        analysis.prior_sensitivity(tight).loc["gdp_effect", "diagnosis"]
        == "prior and data both matter"
    )


@pytest.mark.parametrize("card", ["gcb", "rcm", "soi", "regional"])
def test_a_saved_fit_reloads_whole_with_no_other_file(card, tmp_path):
    fit = (
        load_model(card, years=(1980, 2020)).fit(**SHORT)
        if card != "soi"
        else load_model(card, years=(2000, 2020)).fit("map")
    )
    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert loaded.tree.equals(fit.tree) and loaded.model.card == fit.model.card
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(
        loaded.project(paths=20).summary(), fit.project(paths=20).summary()
    )
    assert loaded.tree.attrs["format_version"] == 1 and "pymc" in json.loads(
        loaded.tree.attrs["versions"]
    )


def test_a_file_keeps_variables_of_any_kind_in_their_order(budget_posterior, tmp_path):
    tree, draw = budget_posterior.tree.copy(), ("chain", "draw")
    values = np.random.default_rng(0).normal(size=(4, 1000, 60))
    tree["posterior"] = (
        tree["posterior"]
        .to_dataset()
        .assign(
            count=(draw, (values[..., 0] > 0).astype(int)),
            unlabelled=((*draw, "own"), values),
            described=(draw, values[..., 1], {"units": "K"}),
            **{"outer::β [0]": (draw, np.where(values[..., 2] > 0, np.nan, np.inf))},
        )
    )
    (tmp_path / "fit.nc").write_bytes(tree_as_bytes(tree))
    loaded = load_fit(tmp_path / "fit.nc").tree
    by_xarray = xr.load_datatree(tmp_path / "fit.nc", engine="h5netcdf")
    assert by_xarray["posterior"]["land_sink"].encoding["zlib"] and loaded.identical(by_xarray)
    for name, group in tree.children.items():
        assert loaded[name].identical(group)
        assert list(loaded[name].data_vars) == list(group.data_vars)


def test_a_damaged_or_newer_fit_is_refused(model_two, tmp_path):
    path = tmp_path / "fit.nc"
    model_two.save(path)
    content = path.read_bytes()
    number = content.index(np.float64(model_two.model.sample.observed.iloc[5, 0]).tobytes())
    for damaged in (
        content[: len(content) // 2],
        content[:number] + b"\x55" * 8 + content[number + 8 :],
    ):
        (tmp_path / "damaged.nc").write_bytes(damaged)
        with pytest.raises(InputError, match=r"damaged\.nc: the fit is damaged"):
            load_fit(tmp_path / "damaged.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="format 99, from a newer"):
        load_fit(path)


def test_a_damaged_path_of_a_lazy_fit_is_refused_when_it_is_used(budget_posterior, tmp_path):
    budget_posterior.save(path := tmp_path / "fit.nc")
    with h5py.File(path) as file:
        start = file["posterior/land_sink"].id.get_chunk_info(0).byte_offset
    content = path.read_bytes()
    path.write_bytes(content[: start + 50] + b"\x55" * 8 + content[start + 58 :])
    fit = Fit(*read_tree(path, Model, lazy=True))
    pd.testing.assert_frame_equal(fit.summary(), budget_posterior.summary())
    for use in (fit.paths, lambda: load_fit(path)):
        with pytest.raises(InputError, match=r"^[^ ]*fit\.nc: the fit is damaged"):
            use()


def test_an_interrupted_save_leaves_the_earlier_file(model_two, tmp_path, monkeypatch):
    model_two.save(path := tmp_path / "fit.nc")
    before = path.read_bytes()

    def interrupted(target, content):
        with target.open("wb") as file:
            file.write(content[:1000])
        raise KeyboardInterrupt

    monkeypatch.setattr(type(path), "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        model_two.save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_one_seed_gives_one_result_on_one_core_or_several(monkeypatch):
    trees = []
    for cpus in (1, 4):
        monkeypatch.setattr("os.sched_getaffinity", lambda _, n=cpus: set(range(n)), raising=False)
        trees.append(load_model("gcb").fit(draws=100, tune=100, progress=False).tree)
    assert trees[0].equals(trees[1])


@pytest.mark.slow
def test_chains_that_start_far_away_show_a_second_mode():
    equations = Equations()
    state = equations.state("state", Known(0, 0))
    equations.step(state, state)
    equations.observe("y", state + equations.parameter("root") ** 2 + 0.1 * equations.shock())
    table = pd.DataFrame({"y": 1.0}, range(2000, 2020))
    fit = declare_model(equations, table, priors={"root": "Normal(0.2, 1)"}).fit(
        chains=16, draws=100, tune=100
    )
    assert fit.diagnostics["max_r_hat"] > 1.1 and not fit.converged
