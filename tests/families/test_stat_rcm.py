"""The Stat-RCM against the authors' results, a naive extended filter and an unscented one."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import assert_converged
from numpy.testing import assert_allclose
from systems import naive_extended_filter, numerical_gradient

from bayes_gcb import (
    DataFile,
    FitWarning,
    InputError,
    Scenario,
    analysis,
    load_model,
    load_scenario,
)
from bayes_gcb.families.stat_rcm.equations import transient_response
from bayes_gcb.families.stat_rcm.options import FORCING_FORMS, SERIES
from bayes_gcb.inference.groups import _predictive
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.projection.paths import continued
from bayes_gcb.studies.papers.designs import RCM_PREPRINT_POINT

TWO_PI_TERMS = 445 * np.log(2 * np.pi) / 2
NOISY = ["ocean_sink", "land_sink", "co2_forcing", "surface", "deep"]


@pytest.fixture(scope="module")
def workbook(reference):
    return reference / "authors/StatRCM_data.xlsx"


@pytest.fixture(scope="module")
def local_maximum(workbook):
    model = load_model("rcm-preprint", data=workbook, fixed={"ocean_error_correlation": 0.87})
    return model.fit("mle", starts=1, initial=[RCM_PREPRINT_POINT])


class Naive:
    """The default card's equations in NumPy, typed apart from the declaration."""

    def __init__(self, model, values):
        self.p = p = model.completed(values)
        self.y, self.drivers = model.sample.observed.to_numpy(), model.sample.drivers
        self.ar = np.array([p[f"{name}_error_ar"] for name in model.sample.observed])
        error = p["step"] * np.array([p[f"{name}_error_sd"] for name in model.sample.observed]) ** 2
        spread = np.vstack([[-p["step"], -p["step"], 0, 0, 0], np.eye(5)]) * [
            p[f"{name}_shock_sd"] for name in NOISY
        ]
        self.noise = np.diag(np.r_[np.zeros(6), error])
        self.noise[:6, :6] = p["step"] * spread @ spread.T
        forcing = self.forcing(carbon := p["first_concentration"])
        self.mean = np.r_[
            carbon,
            *self.sinks(carbon, 0.4 * forcing),
            forcing,
            0.4 * forcing,
            0.05 * forcing,
            np.zeros(6),
        ]
        self.covariance = np.diag(
            np.r_[np.square([5, 0.5, 1, 0.1, 0.2, 0.05]), error / (1 - self.ar**2)]
        )

    def forcing(self, carbon):
        p, ends = self.p, np.array([carbon, 591.306])
        level = p["forcing_log"] * np.log(ends + p["forcing_quadratic"] * ends**2) + p[
            "forcing_sqrt"
        ] * np.sqrt(ends)
        return level[0] - level[1]

    def sinks(self, carbon, warming):
        return [
            self.p[f"{s}_uptake"] * (carbon * np.exp(-self.p[f"{s}_weakening"] * warming) - 591.306)
            for s in ("ocean", "land")
        ]

    def step(self, x, t):
        p, given, (carbon, _, _, forcing, surface, deep) = self.p, self.drivers.iloc[t], x[:6]
        ocean, land = self.sinks(carbon, surface)
        exchange = p["heat_exchange"] * (surface - deep)
        heating = (
            forcing
            + given["non_co2_forcing"]
            + given["natural_forcing"]
            - p["climate_feedback"] * surface
        )
        return np.r_[
            carbon + p["step"] * (given["co2_emissions"] - ocean - land),
            ocean,
            land,
            self.forcing(carbon),
            surface + p["step"] * (heating - p["efficacy"] * exchange) / p["surface_heat_capacity"],
            deep + p["step"] * exchange / p["deep_heat_capacity"],
            self.ar * x[6:],
        ]

    def observe(self, x, t=None):
        heat = self.p["deep_heat_capacity"] * (self.p["deep_offset"] + x[5])
        return np.r_[x[:4], self.p["surface_offset"] + x[4], heat] + x[6:]

    def extended(self):
        no_noise = np.zeros((6, 6))
        return naive_extended_filter(
            self.step,
            self.observe,
            lambda _: self.noise,
            lambda _: no_noise,
            self.mean,
            self.covariance,
            self.y,
        )

    def unscented(self):
        """Push 24 sigma points through the step; the observations are linear."""
        mean, covariance, total, means = self.mean, self.covariance, 0.0, []
        loading = np.column_stack(
            [self.observe(unit) - self.observe(0 * unit) for unit in np.eye(12)]
        )
        for t, row in enumerate(self.y):
            if t:
                variances, axes = np.linalg.eigh(covariance)
                spokes = (axes * np.sqrt(12 * np.maximum(variances, 0))).T
                moved = np.array(
                    [self.step(point, t) for point in np.vstack([mean + spokes, mean - spokes])]
                )
                mean, covariance = moved.mean(0), np.cov(moved.T, bias=True) + self.noise
            error, variance = row - self.observe(mean), loading @ covariance @ loading.T
            gain = np.linalg.solve(variance, loading @ covariance).T
            total -= 0.5 * (
                np.linalg.slogdet(2 * np.pi * variance)[1]
                + error @ np.linalg.solve(variance, error)
            )
            mean, covariance = mean + gain @ error, covariance - gain @ variance @ gain.T
            means.append(mean)
        return total, np.array(means)


def typical(model, **changes):
    values = RCM_PREPRINT_POINT | {
        "deep_heat_capacity": 165,
        "ocean_heat_content_error_sd": 0.3,
        "deep_offset": 0.01,
    }
    values |= {
        "surface_offset": 0.1,
        "ocean_sink_shock_sd": 0.03,
        "co2_forcing_shock_sd": 0.002,
        "surface_shock_sd": 0.02,
    }
    values |= {"forcing_quadratic": 2e-5, "forcing_sqrt": 0.005, "efficacy": 1.2} | changes
    return {name: values[name] for name in model.free}


@pytest.mark.parametrize(
    "options",
    [{"forcing": form} for form in FORCING_FORMS]
    + [{"efficacy": True}, {"step": 0.5}, {"step": 2}],
    ids=str,
)
def test_likelihood_equals_a_naive_extended_filter(options):
    model = load_model("rcm", options=options)
    values = typical(model)
    assert model.log_likelihood(values) == pytest.approx(
        Naive(model, values).extended()[0], rel=1e-8
    )


def test_gradient_equals_the_derivative_of_the_naive_filter():
    model = load_model(
        "rcm", years=(1959, 1978), options={"forcing": "unrestricted", "efficacy": True}
    )
    gaps = model.sample.observed.mask(np.random.default_rng(0).random((20, 6)) < 0.15)
    model, values = model.with_observations(gaps), typical(model)
    gradient = dict(
        zip(
            model.likelihood.parameters,
            model.likelihood.value_and_gradient(model.theta(values), model.data)[1],
            strict=True,
        )
    )

    def naive(point):
        return Naive(model, dict(zip(values, point, strict=True))).extended()[0]

    expected = numerical_gradient(naive, np.array(list(values.values())), 1e-2, floor=0)
    assert_allclose([gradient[name] for name in values], expected, rtol=1e-6)


def test_the_linearisation_is_as_good_as_an_unscented_filter_over_the_posterior(rcm_posterior):
    model = rcm_posterior.model
    for _, draw in rcm_posterior.draws()[list(model.free)].iloc[::1000].iterrows():
        value, means = Naive(model, dict(draw)).unscented()
        # A tenth would change a draw's posterior weight by a tenth.
        assert abs(model.log_likelihood(dict(draw)) - value) < 0.1
        filtered = model.likelihood.filter(model.theta(dict(draw)), model.data)
        assert np.abs((filtered.mean - means) / filtered.sd).max() < 0.05


def test_preprint_likelihood_on_the_authors_data(workbook):
    value = load_model("rcm-preprint", data=workbook).log_likelihood(RCM_PREPRINT_POINT)
    assert value + TWO_PI_TERMS == pytest.approx(923.59558, abs=1e-4)


def test_journal_likelihood_and_states_at_the_authors_estimates(workbook, reference):
    saved = json.loads((reference / "authors/estimates.json").read_text())["stat_rcm_journal"]
    model = load_model("rcm-journal", data=workbook)
    theirs = "b1 b2 c1 c2 f1 f3 gamma lambda H_m H_d efficacy mu_m mu_d mu_O w".split()  # noqa: SIM905
    values = dict(zip(model.free, (saved[name] for name in theirs), strict=False))
    values |= {f"{name}_shock_sd": sd for name, sd in zip(NOISY, saved["state_sd"], strict=True)}
    for name, ar, sd in zip(SERIES, saved["phi"], saved["error_sd"], strict=True):
        values |= {f"{name}_error_ar": ar, f"{name}_error_sd": sd}
    values["ocean_error_correlation"] = saved["rho"]
    assert model.log_likelihood(values) + TWO_PI_TERMS == pytest.approx(928.90195, abs=1e-4)
    assert_allclose(
        model.likelihood.smooth(model.theta(values), model.data).mean[-1, :6],
        saved["smoothed_state_2022"],
        atol=2e-4,
    )


def test_table_3_is_a_local_maximum(local_maximum):
    assert local_maximum.log_likelihood + TWO_PI_TERMS == pytest.approx(923.81, abs=0.005)
    summary = local_maximum.summary()
    expected = {
        "heat_exchange": 1.472,
        "climate_feedback": 1.398,
        "surface_heat_capacity": 9.65,
        "deep_heat_capacity": 265.89,
    }
    for name, value in expected.items():
        assert abs(summary.loc[name, "estimate"] - value) < 0.02 * summary.loc[name, "sd"], name
    assert local_maximum.states().loc[2022, ("surface_temperature", "mean")] == pytest.approx(
        1.271, abs=5e-4
    )


def test_chance_of_passing_one_and_a_half_degrees_by_the_papers_method(local_maximum):
    natural = local_maximum.model.sample.drivers["natural_forcing"].iloc[-1]
    scenario = Scenario("ssp119", load_scenario("ssp119").table.assign(natural_forcing=natural))
    table = analysis.threshold_crossings(
        local_maximum.project(scenario, harmonise=False), [1.5]
    ).loc[1.5]
    for measure, expected in [("trend", 0.08), ("single year", 0.83)]:
        assert (
            abs(table.loc[measure, "probability"] - expected)
            < 0.005 + 3 * table.loc[measure, "probability_se"]
        )


def test_the_default_search_finds_the_preprints_higher_maximum(workbook):
    fit = load_model("rcm-preprint", data=workbook).fit("mle")
    assert fit.log_likelihood + TWO_PI_TERMS >= 932.2
    assert_allclose(
        [fit.estimates["heat_exchange"], fit.estimates["climate_feedback"]],
        [1.65, 1.23],
        atol=0.005,
    )
    assert len(fit.maxima()) > 1 and fit.maxima()["starts"].sum() == fit.settings["starts"]


@pytest.mark.slow
def test_the_default_search_beats_the_journals_maximum_and_says_that_it_is_unphysical(workbook):
    with pytest.warns(FitWarning, match="physically implausible"):
        fit = load_model("rcm-journal", data=workbook).fit("mle")
    assert fit.log_likelihood + TWO_PI_TERMS >= 928.90


@pytest.mark.slow
@pytest.mark.parametrize("card", ["rcm-preprint", "rcm-journal"])
def test_short_chains_on_a_published_card_find_its_mode_and_name_the_ridge(card, workbook):
    fit = load_model(card, data=workbook).fit(draws=150, tune=150, chains=2, progress=False)
    worst = fit.diagnostics  # 300 draws cannot be 400 effective ones on this ridge
    assert min(worst["min_ess_bulk"], worst["min_ess_tail"]) < 400 and not fit.converged
    assert any("ridge" in message for message in fit.warnings)
    mode = fit.model.fit(
        "map", starts=1, initial=[fit.draws()[list(fit.model.free)].median().to_dict()]
    )
    for name in ("ocean_uptake", "land_uptake", "forcing_log"):  # which the ridge leaves alone
        draws = fit.draws()[name]
        assert abs(draws.median() - mode.estimates[name]) < 1.5 * draws.std(), name


def test_no_forcing_form_beats_one_that_nests_it():
    table = analysis.compare_forcing_forms(load_model("rcm"), starts=4).table
    height = table["log_likelihood"]
    nests = {
        "unrestricted": height.index,
        "log+sqrt": ["log", "sqrt"],
        "log2": ["log", "hansen1998"],
    }
    for parent, children in nests.items():
        assert (height[children] <= height[parent] + 1e-6).all(), parent
    assert list(table["parameters"]) == [30, 29, 29, 28, 28, 27]
    assert table.loc["log", "bic"] == pytest.approx(28 * np.log(66) - 2 * height["log"])
    assert table.loc["log", "p_value"] == pytest.approx(
        np.exp(-table.loc["log", "likelihood_ratio"] / 2)
    )


def test_heat_content_in_any_unit_gives_one_posterior():
    joules = raw_table("ocean")["noaa_heat_content"].dropna() * 1e22
    files = [
        joules.to_frame("ocean_heat_content"),
        (joules / 1e21).to_frame("ocean_heat_content (ZJ)"),
        DataFile((joules / 1.6097e22).to_frame("ocean_heat_content"), unit="W yr m⁻²"),
    ]
    shipped = load_model("rcm")
    for file in files:
        model = load_model("rcm", data=file)
        assert_allclose(model.data.observed, shipped.data.observed, rtol=1e-12)
        assert model.densities == shipped.densities


def test_a_series_without_data_is_left_out_with_its_parameters():
    empty = pd.DataFrame({"year": [1900, 1901], "co2_forcing": [0.3, 0.3]})
    model = load_model("rcm", data=empty)
    assert (
        "co2_forcing" not in model.sample.observed
        and "co2_forcing_error_sd" not in model.parameters
    )
    assert any("no co2_forcing" in notice for notice in model.sample.notices)


def test_forcing_that_ends_early_is_extended_by_the_papers_rule_with_a_notice():
    model = load_model("rcm-preprint")
    forcing = model.sample.drivers["non_co2_forcing"]
    slope = (forcing[2019] - forcing[2015]) / 4
    assert_allclose(forcing.diff().loc[2020:], slope)
    assert any(
        "extended to 2022 along the linear trend of 2015-2019" in n for n in model.sample.notices
    )
    assert any("nearest shipped series" in notice for notice in model.sample.notices)


def test_the_shipped_drivers_are_the_authors(workbook):
    ours, theirs = (load_model("rcm-preprint", data=data).sample.drivers for data in ((), workbook))
    assert_allclose(ours, theirs, atol=3e-4)  # the shipped tables have four decimals


def test_the_time_step_must_fit_the_year():
    with pytest.raises(InputError, match="step"):
        load_model("rcm", options={"step": 0.7})


def test_the_default_posterior_converges(rcm_posterior):
    assert_converged(rcm_posterior)


def test_transient_response_of_a_fast_surface_over_an_infinite_ocean():
    values = {
        "heat_exchange": 0.7,
        "climate_feedback": 1.3,
        "efficacy": 1.0,
        "surface_heat_capacity": 2.0,
        "deep_heat_capacity": 1e12,
    }
    assert transient_response(values) == pytest.approx(3.93 / (1.3 + 0.7))


def test_quoted_figures_follow_from_the_draws(rcm_posterior):
    table = analysis.climate_sensitivity(rcm_posterior)
    assert table.loc["ecs", "median"] == pytest.approx(
        (3.93 / rcm_posterior.draws()["climate_feedback"]).median()
    )
    width = table["upper"] - table["lower"]
    assert width["ecs_with_forcing_uncertainty"] > width["ecs"]
    projection = rcm_posterior.project("ssp245", paths=300)
    late = (
        pd.DataFrame(projection.paths["surface_temperature"], columns=projection.index)
        .loc[:, 2081:]
        .mean(axis=1)
    )
    assert analysis.projected_warming(projection).loc[
        "warming_2081_2100", "median"
    ] == pytest.approx(late.median())

    record = rcm_posterior.model.sample.observed["surface_temperature"]
    first_years = []
    observed = "observed_surface_temperature"  # the mean that is dated 2100 reaches to 2109
    for path in np.hstack([projection.paths[observed], continued(projection, observed, 9)]):
        ahead = pd.Series(path, range(2025, 2110))
        means = pd.concat([record, ahead]).rolling(20).mean().loc[2025:]
        first_years.append(means.index[means > 2][0] - 9 if (means > 2).any() else np.inf)
    row = analysis.threshold_crossings(projection, [2]).loc[2, "20-year mean"]
    assert row["probability"] == np.isfinite(first_years).mean()
    assert row["year"] == sorted(first_years)[149]


def test_the_hindcast_from_covariates_covers_the_record(rcm_posterior):
    result = analysis.hindcast(rcm_posterior)
    assert result.projection.index[0] == 1959
    assert result.coverage.min() > 0.8


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_prior_draw_too_large_for_single_precision_raises_no_warning():
    model = load_model("rcm")
    samples = np.full((1000, *model.sample.observed.shape), 1e60)
    assert np.isinf(_predictive(model, samples, 1, 1)["observations"]).all()
