"""The carbon-budget family against the paper, statsmodels and the authors' 17-state form."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import assert_converged
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from peers import StatsmodelsBudget
from statsmodels.tsa.statespace.mlemodel import MLEModel
from systems import numerical_gradient

from bayes_gcb import FitWarning, InputError, analysis, load_model

DIFFUSE = {"initialisation": "diffuse"}
IMF = pd.DataFrame(
    {"year": [2020, 2021, 2022], "gdp_growth": [-3.5, 5.5, 4.2], "soi": [0.3, 0.598, -0.124]}
)


def published_point(model):
    values = {name: numbers[0] for name, numbers in model.card.published.items()}
    values |= {
        name.replace("variance", "sd"): value**0.5
        for name, value in values.items()
        if "variance" in name
    }
    values["ocean_partial_correlation"] = (
        values["ocean_correlation"] / (1 - values["land_correlation"] ** 2) ** 0.5
    )
    return values


def twin_of(model):
    return StatsmodelsBudget(
        model.sample.observed, model.sample.drivers, "emissions_drift" in model.parameters
    )


def test_concentration_is_the_summed_growth():
    assert load_model("gcb-2020-model-1").sample.observed.loc[
        2019, "concentration"
    ] == pytest.approx(874.82, abs=0.005)


def test_table_1_sink_regressions():
    table = analysis.sink_regressions(load_model("gcb-2020-model-2"))
    assert_allclose(
        table[["intercept", "slope"]], [[-6.7231, 7.1186], [-4.8578, 5.1843]], atol=5e-5
    )
    assert_allclose(table["durbin_watson"], [2.02, 0.66], atol=0.005)
    assert table.loc["land_sink", "f"] == pytest.approx(2.37, abs=0.005)


def test_table_3_unit_root_tests():
    row = analysis.unit_root_tests(load_model("gcb-2020-model-2")).loc["atmospheric_growth"]
    names = ["adf_trend", "adf_trend_t", "phillips_perron", "phillips_perron_trend_t", "kpss_trend"]
    assert_allclose(row[names], [-5.678, 4.357, -7.024, 5.245, 0.061], atol=5e-4)


@pytest.mark.parametrize(
    ("card", "expected"), [("gcb-2020-model-1", -62.32804), ("gcb-2020-model-2", -20.95877)]
)
def test_likelihood_and_gradient_at_the_published_parameters(card, expected):
    model = load_model(card, options=DIFFUSE).with_flat_priors()
    values, twin = published_point(model), twin_of(model)
    ours = model.log_likelihood({name: values[name] for name in model.free})
    assert ours == pytest.approx(expected, abs=5e-6)
    assert ours == pytest.approx(
        twin.loglike([values[name] for name in twin.param_names]), rel=1e-8
    )

    def theirs(theta):
        named = model.reported(dict(zip(model.likelihood.parameters, theta, strict=True)))
        return twin.loglike([named[name] for name in twin.param_names])

    theta = model.theta(values)
    gradient = model.likelihood.value_and_gradient(theta, model.data)[1]
    assert_allclose(gradient, numerical_gradient(theirs, theta, 5e-3), rtol=1e-6, atol=1e-6)


def test_model_one_maximum_is_flat_in_the_emissions_error():
    with pytest.warns(FitWarning, match="unidentified.*emissions_error_ar, emissions_error_sd"):
        fit = load_model("gcb-2020-model-1").fit("mle")
    assert fit.log_likelihood == pytest.approx(-62.171, abs=5e-4)
    assert_allclose(
        [fit.estimates[name] for name in ("land_slope", "ocean_slope", "emissions_drift")],
        [7.348, 5.121, 0.123],
        atol=5e-4,
    )


def test_model_two_maximum(model_two):
    assert model_two.log_likelihood == pytest.approx(-20.508, abs=5e-4)
    names = ["land_slope", "ocean_slope", "concentration_ar", "late_emissions_scale"]
    assert_allclose(
        [model_two.estimates[name] for name in names], [7.252, 5.045, 0.783, 2.258], atol=5e-4
    )
    assert model_two.converged and not model_two.warnings


def test_table_7():
    summary = load_model("gcb-2020-model-2").fit("mle").summary()
    expected = {
        "land_slope": 7.116,
        "ocean_slope": 4.992,
        "land_intercept": -6.692,
        "land_soi": 0.573,
        "gdp_effect": 0.113,
        "pinatubo": -2.041,
        "concentration_ar": 0.766,
        "land_correlation": -0.604,
        "late_emissions_scale": 2.259,
    }
    assert_allclose(summary.loc[list(expected), "estimate"], list(expected.values()), atol=5e-4)
    assert summary.loc["land_intercept", "conditional_sd"] == pytest.approx(0.04, abs=0.005)
    assert summary.loc["land_intercept", "sd"] > 0.5


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_flat_prior_map_and_pymc_find_the_mle_of_statsmodels(model_two):
    import pymc as pm

    flat = model_two.model.with_flat_priors()
    twin = twin_of(flat)
    theirs = twin.fit(method="bfgs", maxiter=500, disp=False, cov_type="approx")
    ours, by_pymc = flat.fit("map", seed=3), pm.find_MAP(model=flat.to_pymc(), progressbar=False)
    for name, estimate, se in zip(twin.param_names, theirs.params, theirs.bse, strict=True):
        assert abs(ours.estimates[name] - estimate) < 0.02 * se, name
        assert abs(by_pymc[name] - estimate) < 0.02 * se, name
        assert ours.summary().loc[name, "sd"] == pytest.approx(se, rel=0.01), name
    smoothed = twin.smooth([ours.estimates[name] for name in twin.param_names]).smoothed_state
    assert_allclose(ours.states()["concentration", "mean"].iloc[40:], smoothed[0, 40:], rtol=1e-8)


def test_journal_version_gives_the_authors_estimates(reference):
    saved = json.loads((reference / "authors/estimates.json").read_text())["carbon_budget_journal"]
    fit = load_model(
        "gcb-2021-journal", data=[reference / "authors" / name for name in saved["data"]]
    ).fit("mle")
    names = {
        "land_slope": "beta_1",
        "ocean_slope": "beta_2",
        "gdp_effect": "beta_5",
        "pinatubo": "beta_7",
        "concentration_ar": "phi_1",
        "late_emissions_scale": "s_E",
    }
    for ours, theirs in names.items():
        assert abs(fit.estimates[ours] - saved[theirs]) < 0.02 * fit.summary().loc[ours, "sd"], ours


def test_the_17_state_form_equals_the_minimal_form(model_two):
    model, p = model_two.model, model_two.estimates
    drivers, years = model.sample.drivers, model.sample.observed.index
    names = "C G L O X1 X2 X3 XE E c1 c2 b3 b4 b5 b6 b7 b8".split()  # noqa: SIM905
    at = {name: n for n, name in enumerate(names)}

    def matrix(entries, base):
        for (row, column), value in entries.items():
            base[at.get(row, row), at[column]] = value
        return base

    same_year = {("C", "G"): -1, ("G", "L"): 1, ("G", "O"): 1, ("G", "E"): -1}
    same_year |= {("L", "C"): -p["land_slope"] / 593.43, ("O", "C"): -p["ocean_slope"] / 593.43}
    leading = matrix(same_year, np.eye(17))
    transitions, designs, covariances = [], [], []
    for year in years:
        ahead = drivers.loc[min(year + 1, years[-1])]
        lagged = {("C", "C"): 1, ("E", "E"): 1, ("E", "XE"): 1, ("E", "b5"): ahead["gdp_change"]}
        lagged |= {
            ("E", "b8"): year == 1991,
            ("G", "b7"): year == 1991,
            ("L", "c1"): 1,
            ("O", "c2"): 1,
        }
        lagged |= {
            ("L", "b3"): ahead["soi"],
            ("O", "b4"): ahead["soi"],
            ("XE", "XE"): p["emissions_growth_ar"],
        }
        lagged |= {("X1", "X1"): p["concentration_ar"], ("X3", "X3"): p["ocean_ar"]}
        transitions.append(np.linalg.solve(leading, matrix(lagged, np.diag([0.0] * 9 + [1.0] * 8))))
        seen = {(0, "C"): 1, (0, "X1"): 1, (1, "E"): 1, (1, "b6"): year == 1997}
        designs.append(
            matrix(seen | {(2, "L"): 1, (2, "X2"): 1, (3, "O"): 1, (3, "X3"): 1}, np.zeros((4, 17)))
        )
        late = p["late_emissions_scale"] if year >= 1996 else 1
        sd = np.array(
            [p["concentration_sd"], p["land_sd"], p["ocean_sd"], late * p["emissions_growth_sd"]]
        )
        correlation = np.eye(4)
        correlation[0, 1:3] = correlation[1:3, 0] = p["land_correlation"], p["ocean_correlation"]
        covariances.append(correlation * np.outer(sd, sd))
    published = load_model("gcb-2020-model-2").with_flat_priors()
    form = MLEModel(published.sample.observed.to_numpy(), k_states=17, k_posdef=4)
    for name, values in [
        ("transition", transitions),
        ("design", designs),
        ("state_cov", covariances),
    ]:
        form[name] = np.stack(values, axis=-1)
    form["selection"] = np.eye(17)[:, 4:8]
    form.ssm.filter_univariate = (
        True  # inverting whole matrices loses digits beside variances of 1e6
    )
    form.ssm.initialize_known(np.zeros(17), np.diag([1e6] * 4 + [1.5, 0.5, 0.02, 3] + [1e6] * 9))
    ours = published.log_likelihood({name: p[name] for name in published.free})
    assert ours == pytest.approx(form.ssm.loglike(), rel=1e-8)
    filtered = published.likelihood.filter(published.theta(p), published.data).mean
    assert_allclose(
        filtered[:, :2], form.ssm.filter().filtered_state[[at["C"], at["E"]]].T, rtol=1e-8
    )


def mean_path(fit, scenario, variable):
    """In a linear model, the noiseless path is the mean forecast."""
    return analysis.decompose(fit, scenario, variable, paths=2, parameters="plug-in").fans()[
        "deterministic", "median"
    ]


def test_table_10_forecasts(model_two):
    assert_allclose(
        mean_path(model_two, IMF, "observed_concentration"), [879.07, 883.61, 888.84], atol=0.005
    )
    assert_allclose(
        mean_path(model_two, IMF, "observed_emissions"), [11.20, 11.71, 12.12], atol=0.005
    )


def test_scenarios_to_2050(model_two):
    names = ["growth-low", "growth-historical", "growth-high", "growth-piketty"]
    assert_allclose(
        [mean_path(model_two, name, "concentration")[2050] for name in names],
        [1014, 1098, 1175, 1092],
        atol=0.5,
    )
    net_zero = mean_path(model_two, "net-zero", "concentration")
    assert (net_zero.idxmax(), round(net_zero.max()), round(net_zero[2050])) == (2030, 900, 839)


def test_mitigation_burden_is_the_imposed_change_less_what_growth_brings(model_two):
    inputs = model_two.project("net-zero-high", paths=2).inputs
    gdp = model_two.model.sample.drivers["gdp"].iloc[-1] * 1.05 ** np.arange(32)
    from_growth = model_two.estimates["gdp_effect"] * np.diff(gdp) * inputs["emission_intensity"]
    expected = inputs["co2_emissions"].diff() - from_growth
    assert_allclose(
        mean_path(model_two, "net-zero-high", "mitigation_burden")[1:], expected[1:], atol=1e-9
    )


def test_table_8_and_the_imbalance_adds_up(model_two):
    result = analysis.budget_imbalance(model_two)
    assert_allclose(result.variance["share"], [0.85, 0.11, 0.04], atol=0.02)
    other = result.series["other"].dropna()
    assert_allclose(other.drop([1992, 1997]), 0, atol=1e-8)
    assert other[1997] == pytest.approx(model_two.estimates["peat_fires"])
    assert other[1992] == pytest.approx(-model_two.estimates["pinatubo"])


@pytest.mark.slow
def test_the_newest_budget_has_a_mean_imbalance():
    fit = load_model("gcb", fixed={"pinatubo": 0}).fit("mle")
    assert_allclose(
        [fit.estimates[name] for name in ("mean_imbalance", "concentration_ar", "ocean_ar")],
        [0.55, 0.96, 0.71],
        atol=0.01,
    )


@pytest.mark.slow
def test_a_wandering_imbalance_of_no_size_is_the_constant_one():
    fit = load_model("gcb").fit("mle")
    wandering = load_model("gcb", options={"wandering_imbalance": True})
    values = {name: fit.estimates[name] for name in fit.model.free}
    ours = wandering.with_flat_priors().log_likelihood(
        values | {"imbalance_sd": 1e-9, "imbalance_ar": 0.5}
    )
    assert ours == pytest.approx(fit.log_likelihood, abs=1e-6)


@pytest.mark.slow
def test_the_wandering_imbalance_has_its_stated_size_and_closes_the_budget():
    fit = load_model("gcb-wandering", fixed={"imbalance_sd": 0.5, "imbalance_ar": 0.97}).fit("map")
    paths = fit.project("growth-low", parameters="plug-in").paths
    growth = paths["atmospheric_growth"]
    assert_allclose(np.diff(paths["concentration"]), growth[:, 1:], atol=1e-3)
    gap = paths["emissions"] - paths["land_sink"] - paths["ocean_sink"] - growth
    change = gap[:, -1] - gap[:, -11]
    assert change.std() == pytest.approx(0.5 * np.sqrt(2 * (1 - 0.97**10)), rel=0.05)


@given(land=st.floats(-0.999, 0.999), partial=st.floats(-0.999, 0.999))
def test_the_correlations_stay_inside_the_unit_disc(model_two, land, partial):
    model = model_two.model
    values = {name: model_two.estimates[name] for name in model.free}
    values |= {"land_correlation": land, "ocean_partial_correlation": partial}
    assert land**2 + model.reported(values)["ocean_correlation"] ** 2 < 1
    assert np.isfinite(model.log_likelihood(values))


def test_dummies_outside_the_sample_are_left_out_and_cannot_be_named():
    assert {"pinatubo", "peat_fires", "late_emissions_scale"}.isdisjoint(
        load_model("gcb", years=(1959, 1990)).parameters
    )
    with pytest.raises(InputError, match="unknown parameter 'pinatubo'"):
        load_model("gcb", years=(1959, 1990), fixed={"pinatubo": 1})


def test_the_default_posterior_converges_and_its_paths_close_the_budget(budget_posterior):
    assert_converged(budget_posterior)
    posterior = budget_posterior.tree["posterior"].to_dataset()
    assert_allclose(
        posterior["concentration"].diff("year"), posterior["atmospheric_growth"][..., 1:], atol=1e-7
    )


def test_airborne_fraction_trend_is_the_slope_of_each_path(budget_posterior):
    paths = budget_posterior.paths()
    slopes = np.polyfit(np.arange(66), (paths["atmospheric_growth"] / paths["emissions"]).T, 1)[0]
    row = analysis.airborne_fraction_and_sink_rate(budget_posterior).trends.loc["airborne_fraction"]
    assert row["probability_rising"] == (slopes > 0).mean()
    assert row["trend_per_decade"] == pytest.approx(10 * slopes.mean())


@pytest.mark.slow
@pytest.mark.each_python
@pytest.mark.parametrize("card", ["gcb", "gcb-wandering", "rcm", "soi", "regional"])
def test_default_settings_converge(card):
    assert_converged(load_model(card).fit(progress=False))
