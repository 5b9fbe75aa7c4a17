import numpy as np
import pandas as pd
import pytest
from conftest import assert_converged
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from systems import numerical_gradient

from bayes_gcb import FitWarning, InputError, analysis, load_model
from bayes_gcb.families.regional.classical import concentrated_likelihood
from bayes_gcb.families.regional.panel import Panel
from bayes_gcb.inference.pointwise import period_densities


@pytest.fixture(scope="module")
def soi():
    return load_model("soi", years=(1866, 2020)).fit("mle", starts=2)


def test_soi_estimates_and_forecasts(soi):
    assert soi.estimates["frequency"] == pytest.approx(0.129, abs=5e-4)
    assert_allclose([soi.estimates["damping"], soi.estimates["error_ar"]], [0.89, 0.23], atol=0.005)
    months = analysis.decompose(soi, variable="observed_soi", paths=2, parameters="plug-in").fans()[
        "deterministic", "median"
    ]
    assert_allclose(months.groupby(months.index.year).mean(), [0.57, -0.11], atol=0.005)


@pytest.mark.slow
def test_without_damping_the_cycle_loses_its_noise_and_has_many_maxima():
    fit = load_model("soi", years=(1866, 2020), options={"damped": False}).fit("mle")
    assert fit.estimates["cycle_sd"] < 1e-3 and len(fit.maxima()) > 2
    assert fit.estimates["error_ar"] > 0.5  # the damped model's is 0.23


def test_soi_forecast_paths_widen_the_land_sink_forecast(soi, model_two):
    driven = model_two.project(soi=soi, until=2023)
    assert driven.inputs.loc[2020, "soi"] == pytest.approx(0.3, abs=0.005)  # observed by then
    annual = soi.project(until=2023).paths["observed_soi"][:, -12:].mean(axis=1)
    added = analysis.decompose(model_two, variable="land_sink", soi=soi, until=2023).variance["soi"]
    assert added[2020] < 1e-12
    assert added[2023] == pytest.approx(
        model_two.estimates["land_soi"] ** 2 * annual.var(), rel=0.15
    )


def simulate_errors(rng, samples, periods, regions, persistence, common_sd, regional_sd):
    """Run the model's own recursion, after a burn-in."""
    errors = [np.zeros((samples, regions))]
    for _ in range(periods + 60):
        shared = persistence * errors[-1].mean(axis=1, keepdims=True) + rng.normal(
            0, common_sd, (samples, 1)
        )
        errors.append(shared + rng.normal(0, regional_sd, (samples, regions)))
    return np.stack(errors[-periods:], axis=1)


def panel_model(values):
    years = pd.RangeIndex(1960, 1960 + len(values), name="year")
    table = pd.DataFrame(values, years).add_prefix("R").rename_axis(columns="region")
    return load_model("regional", data=table.stack().rename("emissions (GtC)").reset_index())


def test_the_six_by_six_covariance():
    covariance = analysis.panel_covariance(3, 2, 0.8, 2.0)
    assert_allclose(covariance[0], [6.556, 4.556, 4.444, 4.444, 3.556, 3.556], atol=5e-4)
    errors = simulate_errors(np.random.default_rng(0), 100_000, 3, 2, 0.8, 1, 2**0.5)
    assert_allclose(
        np.cov(errors.reshape(-1, 6).T), covariance, atol=4 * 6.556 * (2 / 100_000) ** 0.5
    )


def dense_parts(theta, periods, regions):
    time = np.arange(1.0, periods + 1)
    design = np.hstack(
        [np.tile(np.eye(regions), (periods, 1)), np.repeat(np.c_[time, time**2], regions, axis=0)]
    )
    return (
        np.c_[time, time**2],
        design,
        theta[1] ** 2
        * analysis.panel_covariance(periods, regions, theta[0], (theta[2] / theta[1]) ** 2),
    )


@given(
    seed=st.integers(0, 1000),
    regions=st.integers(2, 5),
    periods=st.integers(5, 9),
    theta=st.tuples(st.floats(-0.9, 0.9), st.floats(0.2, 2), st.floats(0.2, 2)).map(np.array),
)
def test_the_fast_likelihood_equals_the_dense_one(seed, regions, periods, theta):
    y = np.random.default_rng(seed).normal(size=(periods, regions))
    panel = Panel([f"r{n}" for n in range(regions)])
    drivers, design, covariance = dense_parts(theta, periods, regions)
    weighted = np.linalg.solve(covariance, design)
    gls = np.linalg.solve(design.T @ weighted, weighted.T @ y.ravel())
    flat = panel.data(y, drivers)
    assert panel.log_likelihood(theta, flat) == pytest.approx(
        multivariate_normal.logpdf(y.ravel(), design @ gls, covariance), rel=1e-8
    )
    moments = panel.coefficient_moments(theta, flat)
    assert_allclose(moments.mean, gls, atol=1e-8)
    assert_allclose(moments.covariance, np.linalg.inv(design.T @ weighted), atol=1e-8)

    mean, sd = np.r_[[0.5] * regions, 0.1, 0.0], np.r_[[2.0] * regions, 0.3, 0.05]
    proper = panel.data(
        y, drivers, dict(zip(panel.coefficients, zip(mean, sd, strict=True), strict=True))
    )
    marginal = multivariate_normal.logpdf(
        y.ravel(), design @ mean, covariance + design * sd**2 @ design.T
    )
    assert panel.log_likelihood(theta, proper) == pytest.approx(marginal, rel=1e-8)
    assert panel.draw(theta, proper, np.random.default_rng(0)).log_density.sum() == pytest.approx(
        marginal, rel=1e-8
    )
    joint, seen = covariance + design * sd**2 @ design.T, np.ones(y.shape, bool)
    for t, density in enumerate(period_densities(panel.smoothing_errors(theta, proper), seen)):
        rest = np.repeat(np.arange(periods) != t, regions)
        others = y.ravel()[rest], (design @ mean)[rest], joint[np.ix_(rest, rest)]
        assert density == pytest.approx(marginal - multivariate_normal.logpdf(*others), abs=1e-6)
    predicted = panel.predict(theta, proper)
    assert sum(
        map(multivariate_normal.logpdf, y, predicted.mean, predicted.covariance)
    ) == pytest.approx(marginal, rel=1e-8)
    for data in (flat, proper):
        expected = numerical_gradient(
            lambda point, data=data: panel.log_likelihood(point, data), theta
        )
        assert_allclose(panel.value_and_gradient(theta, data)[1], expected, rtol=1e-6, atol=1e-6)


def test_the_analytic_score_equals_a_numerical_one():
    model, point = load_model("regional"), np.array([0.7, 3.0])
    expected = numerical_gradient(lambda p: concentrated_likelihood(model, *p)[0], point)
    assert_allclose(concentrated_likelihood(model, *point)[1], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*past today's year")
def test_the_estimators_recover_simulated_parameters_and_agree():
    truth = {
        "persistence": 0.7,
        "common_sd": 0.1,
        "regional_sd": 0.15,
        "trend_linear": 0.01,
        "intercept[R2]": 2.0,
    }
    time = np.arange(1, 201)[:, None]
    errors = simulate_errors(np.random.default_rng(1), 1, 200, 6, 0.7, 0.1, 0.15)[0]
    model = panel_model(np.arange(6) + 0.01 * time + errors)
    classical, mle, posterior = (
        analysis.estimate_panel(model),
        model.fit("mle"),
        model.fit(progress=False),
    )
    assert classical.converged and not classical.on_boundary
    assert classical.log_likelihood == pytest.approx(mle.log_likelihood, abs=1e-6)
    assert_converged(posterior)
    for name, value in truth.items():
        se = mle.summary().loc[name, "sd"]
        assert abs(mle.estimates[name] - value) < 3 * se, name
        assert abs(classical.estimates[name] - mle.estimates[name]) < 0.02 * se, name
        assert abs(posterior.estimates[name] - mle.estimates[name]) < se, name
    assert posterior.tree["posterior"]["intercept"].dims == ("chain", "draw", "region")

    ahead = posterior.project(until=2160).paths
    assert_allclose(ahead["total"], sum(ahead[f"observed_R{n}"] for n in range(6)))
    assert (ahead["observed_R1"] - ahead["observed_R0"]).std() == pytest.approx(
        2**0.5 * posterior.estimates["regional_sd"], rel=0.05
    )


def test_the_real_panel_is_on_the_boundary():
    model = load_model("regional", years=(1965, 2024))
    with pytest.warns(FitWarning, match="boundary.*common_sd"):
        fit = model.fit("mle")
    classical = analysis.estimate_panel(model)
    assert classical.on_boundary
    assert_allclose([fit.log_likelihood, classical.log_likelihood], -189.956, atol=5e-4)
    assert_allclose(
        [fit.estimates["persistence"], classical.estimates["persistence"]], 0.6395, atol=5e-5
    )
    assert fit.summary().loc["common_sd", "note"] == "boundary"


def test_a_gap_in_the_panel_is_refused():
    values = np.ones((20, 3))
    values[7, 1] = np.nan
    with pytest.raises(InputError, match="gap in R1 in 1967"):
        panel_model(values)
