import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import InputError, Scenario, analysis, load_model, load_scenario
from bayes_gcb.inference.prior_draws import thetas
from bayes_gcb.projection.running import project
from bayes_gcb.projection.shocks import drawn_shocks, kept_shocks
from bayes_gcb.projection.simulation import set_up

PATHS = 40_000


def test_variance_shares_of_a_linear_model_match_their_closed_form():
    """In Model I, E(T+h) = E(T) + h d + the summed AR(1) growth noise + an AR(1) error."""
    fit = load_model("gcb-2020-model-1").fit(draws=500, chains=2, progress=False)
    result = analysis.decompose(fit, variable="observed_emissions", paths=PATHS, until=2024)
    p, ends = fit.draws(), fit.tree["end_states"].to_dataset().stack(sample=("chain", "draw"))
    growth, error = p["emissions_growth_ar"], p["emissions_error_ar"]
    # The last state already holds next year's shock, which is state noise all the same.
    before, last = fit.paths()["unexplained_emissions_growth"][:, -2:].T
    shock = last - growth * before
    assert (shock / p["emissions_growth_sd"]).std() == pytest.approx(1, abs=0.07)
    for h in (1, 2, 5):

        def mean_given(state, h=h):
            state = state.to_pandas().T.reset_index(drop=True)
            carried = (1 - growth**h) / (1 - growth) * state["emissions_growth_noise"]
            return (
                state["emissions"]
                + h * p["emissions_drift"]
                + carried
                + error**h * state["emissions_error"]
            )

        shift = (1 - growth**h) / (1 - growth) * shock
        expected = [
            mean_given(ends["last_mean"]).var(ddof=0),
            ((mean_given(ends["last"]) - shift - mean_given(ends["last_mean"])) ** 2).mean(),
            (shift**2).mean()
            + sum(
                (p["emissions_growth_sd"] ** 2 * ((1 - growth**k) / (1 - growth)) ** 2).mean()
                for k in range(1, h)
            ),
            (p["emissions_error_sd"] ** 2 * (1 - error ** (2 * h)) / (1 - error**2)).mean(),
        ]
        assert_allclose(result.variance.loc[2019 + h], expected, rtol=0.05, atol=1e-12)
        assert_allclose(result.shares.loc[2019 + h], expected / np.sum(expected), atol=0.01)


def test_plug_in_forecasts_have_the_kalman_filters_moments(model_two):
    summary = model_two.project(parameters="plug-in", paths=PATHS, until=2024).summary()
    model = model_two.estimated_model
    future = model.family.future(Scenario("baseline", pd.DataFrame()), 2024, True, ())
    observed = model.sample.observed.reindex(range(1959, 2025))
    data = model.likelihood.data(observed, pd.concat([model.sample.drivers, future.drivers]))
    exact = model.likelihood.predict(thetas(model, model_two.estimates, 1)[0], data)
    for n, name in enumerate(observed):
        assert_allclose(summary[f"observed_{name}", "sd"], exact.sd[-5:, n], rtol=0.04)
        assert (
            np.abs(summary[f"observed_{name}", "mean"] - exact.mean[-5:, n])
            < 0.06 * exact.sd[-5:, n]
        ).all()


def test_two_scenarios_share_history_starting_state_and_random_numbers(rcm_posterior):
    table = load_scenario("ssp245").table
    diverging = table.copy()
    diverging.loc[2050:, "co2_emissions"] += 5
    before = rcm_posterior.tree.copy(deep=True)
    first, second = (rcm_posterior.project(Scenario("s", t), paths=200) for t in (table, diverging))
    for name, paths in first.paths.items():
        assert (paths[:, :25] == second.paths[name][:, :25]).all(), name
    assert (
        second.paths["surface_temperature"][:, -1] > first.paths["surface_temperature"][:, -1]
    ).all()
    assert rcm_posterior.tree.identical(before)
    shorter = rcm_posterior.project("ssp245", paths=200, until=2040)
    assert (shorter.paths["observed_land_sink"] == first.paths["observed_land_sink"][:, :16]).all()


def test_each_path_continues_one_joint_draw(rcm_posterior):
    projection = rcm_posterior.project("ssp370", paths=4000)
    paths, last = projection.paths, rcm_posterior.paths()["concentration"][:, -1]
    flows = (
        projection.inputs["co2_emissions"].iloc[0]
        - paths["land_sink"][:, 0]
        - paths["ocean_sink"][:, 0]
    )
    assert_allclose(paths["concentration"][:, 0], last + flows)


def test_the_set_ups_nest_and_the_sources_add_up_to_the_whole(rcm_posterior):
    names = ["ssp126", "ssp585"]
    result = analysis.decompose(rcm_posterior, names)
    fans = result.fans("ssp126")
    widths = (fans.xs("upper", axis=1, level=1) - fans.xs("lower", axis=1, level=1)).loc[2035]
    assert widths.iloc[0] == 0 and widths.is_monotonic_increasing
    pooled = np.vstack(
        [rcm_posterior.project(name).paths["observed_surface_temperature"] for name in names]
    )
    assert_allclose(result.variance.sum(axis=1), pooled.var(axis=0), rtol=0.07)
    assert result.shares["scenario"].iloc[0] < 0.01 < 0.8 < result.shares["scenario"].iloc[-1]


def test_an_imposed_path_has_no_variance_to_share(budget_posterior):
    result = analysis.decompose(budget_posterior, "net-zero", "observed_emissions", paths=200)
    assert (result.variance == 0).all(axis=None) and result.shares.isna().all(axis=None)
    assert (result.learning["width"] == 0).all()


@pytest.mark.parametrize("card", [pytest.param("gcb-wandering", marks=pytest.mark.slow), "rcm"])
def test_scored_forecasts_have_the_moments_of_simulated_paths(card):
    fit = load_model(card).fit("map", starts=1)
    simulation = set_up(fit, until=2029, paths=8000, parameters="plug-in")
    model, paths = fit.estimated_model, project(simulation).paths
    ahead = simulation.future.drivers[list(model.likelihood.drivers)].to_numpy(float)
    theta, rng = thetas(model, fit.estimates, 2000), np.random.default_rng(1)
    means, sds = model.likelihood.forecast(theta, model.data, ahead, rng)
    for name, mean, sd in zip(model.sample.observed, means, sds, strict=True):
        simulated, whole = paths[f"observed_{name}"], np.sqrt(mean.var(0) + (sd**2).mean(0))
        assert_allclose((simulated.mean(0) - mean.mean(0)) / whole, 0, atol=0.08, err_msg=name)
        assert_allclose(simulated.std(0), whole, rtol=0.06, err_msg=name)


def test_inadmissible_normal_draws_are_counted(rcm_posterior):
    classical = analysis.classical_fit(rcm_posterior)
    capacity = classical.summary().loc["surface_heat_capacity"]
    from scipy.stats import norm

    result = analysis.decompose(classical, paths=100)
    assert result.inadmissible == pytest.approx(
        norm.cdf(1, capacity["estimate"], capacity["sd"]), abs=0.012
    )
    assert any("inadmissible" in message for message in result.warnings)


def test_a_scenario_that_empties_the_atmosphere_is_refused(rcm_posterior):
    table = load_scenario("ssp119").table.assign(co2_emissions=-59.0)
    with pytest.raises(InputError, match="out of the model's range"):
        rcm_posterior.project(Scenario("drain", table), paths=50, harmonise=False)


def test_validation_uses_no_data_after_the_split(model_two):
    model = model_two.model
    scrambled = model.sample.observed.copy()
    scrambled.loc[2010:] += 5
    honest, misled = (
        analysis.validate(m, 2009, "mle") for m in (model, model.with_observations(scrambled))
    )
    assert list(honest.projection.index) == list(range(2010, 2020))
    assert honest.table["median"].equals(misled.table["median"])
    assert honest.coverage.mean() >= 0.8 and misled.coverage["land_sink"] == 0


@given(st.lists(st.tuples(st.integers(1, 12), st.integers(0, 4), st.integers(1, 3)), max_size=4))
def test_a_shock_depends_on_its_seed_path_period_and_number_alone(requests):
    at_once = drawn_shocks(3, slice(250, 255), 12, 3)
    assert len(np.unique(at_once)) == at_once.size
    for periods, first, count in requests:
        shocks = kept_shocks(3, slice(250 + first, 255), periods, count)
        assert np.array_equal(shocks, at_once[first:, :periods, :count])
    assert np.array_equal(drawn_shocks(3, slice(250, 255), 12, 3, [1]), at_once * [1, 0, 1])


@pytest.mark.parametrize("fit", ["climate_posterior", "rcm_posterior"])
def test_shocks_that_are_too_many_to_keep_give_the_same_paths(request, monkeypatch, fit):
    fit = request.getfixturevalue(fit)
    kept = fit.project(paths=20)
    forced = kept.forced_warming
    monkeypatch.setattr("bayes_gcb.projection.simulation.KEPT_VALUES", 0)
    drawn = fit.project(paths=20)
    assert np.array_equal(drawn.forced_warming, forced) and drawn.summary().equals(kept.summary())


@pytest.mark.parametrize("until", [2153, 4000])
def test_a_longer_projection_repeats_a_shorter_one(climate_posterior, until):
    scenario = load_scenario(pd.DataFrame({"co2_emissions": [11, 0, 0]}, [2025, 2080, 4000]))
    short, long = (
        climate_posterior.project(scenario, until=end, paths=300) for end in (2100, until)
    )
    kept = np.isin(short.draws, long.draws)  # over millennia a path may leave the model's range
    lost = np.count_nonzero(~kept)
    assert not lost or (until == 4000 and f"{lost} of 300 paths left" in " ".join(long.warnings))
    assert lost <= 3
    for name, paths in short.paths.items():
        assert_allclose(long.paths[name][:, :76], paths[kept], rtol=1e-6, atol=1e-6)


def test_the_three_formats_hold_the_same_numbers(rcm_posterior, tmp_path):
    projection = rcm_posterior.project("ssp126", paths=100)
    for name, form in [("a.csv", None), ("a.nc", None), ("iamc.csv", "iamc")]:
        projection.save(tmp_path / name, form)
    median = projection.summary()["surface_temperature", "median"]
    assert_allclose(pd.read_csv(tmp_path / "a.csv")["surface_temperature_median"], median)
    assert_allclose(
        xr.load_dataset(tmp_path / "a.nc")["surface_temperature"].median("path"), median
    )
    iamc = pd.read_csv(tmp_path / "iamc.csv", index_col="Variable")
    assert_allclose(
        iamc.loc["Surface Temperature (GMST)|50.0th Percentile", "2025":].astype(float), median
    )


@pytest.mark.parametrize(
    "arguments",
    [
        {"paths": 10**9},
        {"until": 2000},
        {"until": 10**6},
        {"scenario": "grwth-low"},
        {"parameters": "posterior"},
    ],
)
def test_bad_arguments_are_refused(model_two, arguments):
    with pytest.raises(InputError):
        model_two.project(**arguments)
