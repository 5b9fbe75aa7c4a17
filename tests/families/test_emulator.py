"""The emulator, against check values and a dense filter; and the priors that fits teach."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import assert_converged

import bayes_gcb
from bayes_gcb import InputError, InputWarning, analysis, load_model, load_scenario
from bayes_gcb.analysis.hierarchy import Estimate, predictive_priors
from bayes_gcb.families.emulator.teaching import taught_priors
from bayes_gcb.inference.pointwise import leave_one_out_densities
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.projection.simulation import set_up
from bayes_gcb.report import figures, write_report

MEDIANS = {
    **{"climate_feedback": 1.2, "feedback_weakening": 0.07, "heat_exchange": 0.7, "efficacy": 1.25},
    **{"surface_heat_capacity": 8, "deep_heat_capacity": 110, "aerosol_drift": 0.2},
    **{f"{name}_scale": 1 for name in ("co2", "other", "aerosol", "volcanic")},
    **{"feedback_drift": 0.1, "surface_shock_sd": 0.04, "weather_sd": 0.1, "weather_ar": 0.5},
    **{"flux_weather": 0, "flux_sd": 0.3},
}
WARMING = "surface_temperature"


def shipped():
    return raw_table("cmip6_mri_esm2_0").reset_index()


@pytest.fixture(scope="module")
def fit(shared):
    return shared("emulator", lambda: load_model("emulator").fit(progress=False))


@pytest.mark.parametrize(
    ("experiments", "expected"),
    [
        (["abrupt-4xCO2"], 4.05501),
        (["1pctCO2"], 69.53585),
        (["historical"], 92.43839),
        (["historical", "ssp585"], 131.17448),
        (["historical", "ssp585", "ssp126"], 195.70517),
    ],
)
def test_the_check_values(experiments, expected):
    model = load_model("emulator", options={"experiments": experiments})
    assert model.log_likelihood(MEDIANS) == pytest.approx(expected, abs=1e-5)


def dense_filter(p, observed, drivers):
    """An extended filter in NumPy, with complex-step Jacobians. States: T, D, d, h, w, r, a, b."""

    def radiation(x, u, warming):
        human = p["co2_scale"] * u.co2_forcing + p["other_scale"] * u.other_forcing
        natural = p["volcanic_scale"] * u.volcanic_forcing + u.solar_forcing
        forcing = human + (p["aerosol_scale"] + x[2]) * u.aerosol_forcing + natural + x[5]
        feedback = p["climate_feedback"] * (1 + warming**2 / 4) ** (-p["feedback_weakening"] / 2)
        return forcing - (feedback - x[3]) * warming

    sds = np.array([0, 0, p["aerosol_drift"], p["feedback_drift"], 1, 0, 0.1, 0.2])
    keep = np.array([1, 1, 0.98, 0.98, p["weather_ar"], 1, 1, 1])

    def step(both, u):
        x, noise = both[:8], both[8:]
        new = keep * x + sds * np.sqrt(1 - keep**2) * noise
        new[5] += 0.05 * u.in_scenario * noise[5]
        down = p["heat_exchange"] * (x[0] - x[1])
        new[0] += (radiation(new, u, x[0]) - p["efficacy"] * down) / p["surface_heat_capacity"]
        new[0] += p["surface_shock_sd"] * u.noise_scale * noise[0]
        new[1] += down / p["deep_heat_capacity"]
        return new

    def seen(x, u):
        weather = p["weather_sd"] * u.noise_scale * x[4]
        flux = radiation(x, u, x[0]) - (p["efficacy"] - 1) * p["heat_exchange"] * (x[0] - x[1])
        return np.array([x[0] + x[6] + weather, flux + x[7] + p["flux_weather"] * weather])

    def linearised(function, at, u):
        slopes = [function(at + 1e-20j * unit, u).imag / 1e-20 for unit in np.eye(len(at))]
        return function(at, u), np.transpose(slopes)

    mean, covariance, total = np.zeros(8), np.diag(sds**2), 0.0
    for y, u in list(zip(observed.to_numpy(), drivers.itertuples(), strict=True))[1:]:
        mean, slopes = linearised(step, np.r_[mean, np.zeros(8)], u)
        covariance = slopes[:, :8] @ covariance @ slopes[:, :8].T + slopes[:, 8:] @ slopes[:, 8:].T
        predicted, loading = linearised(seen, mean, u)
        has = np.isfinite(y)
        noise = np.diag([0, (p["flux_sd"] * u.noise_scale) ** 2])
        variance = (loading @ covariance @ loading.T + noise)[np.ix_(has, has)]
        error, gain = (y - predicted)[has], covariance @ loading[has].T @ np.linalg.inv(variance)
        total -= (
            np.linalg.slogdet(2 * np.pi * variance)[1] + error @ np.linalg.solve(variance, error)
        ) / 2
        mean, covariance = mean + gain @ error, covariance - gain @ loading[has] @ covariance
    return total


@pytest.mark.parametrize("seed", range(3))
def test_several_runs_are_the_sum_of_dense_filters(seed):
    rng, table = np.random.default_rng(seed), shipped()
    table["members"] = rng.integers(1, 6, len(table))
    table[["tas", "rtnt"]] = table[["tas", "rtnt"]].mask(rng.uniform(size=(len(table), 2)) < 0.1)
    names = ["1pctCO2", "historical", "ssp126", "ssp585"]
    model = load_model("emulator", data=table, options={"experiments": names})
    p = {
        name: value * rng.uniform(0.8, 1.2)
        for name, value in (MEDIANS | {"flux_weather": -1}).items()
    }
    sample, runs = model.sample, model.sample.runs
    expected = dense_filter(p, runs["1pctCO2"].observed, runs["1pctCO2"].drivers)
    expected -= dense_filter(p, sample.observed, sample.drivers)
    for name in names[2:]:
        both = [
            pd.concat([getattr(x, part) for x in (sample, runs[name])])
            for part in ("observed", "drivers")
        ]
        expected += dense_filter(p, *both)
    assert model.log_likelihood(p) == pytest.approx(expected, abs=1e-6)
    members = table[table["experiment"] == "1pctCO2"].set_index("year").dropna()["members"]
    assert runs["1pctCO2"].drivers["noise_scale"][members.index].tolist() == pytest.approx(
        members**-0.5
    )


@pytest.mark.slow
@pytest.mark.each_python
def test_in_pymc_the_shared_history_counts_once_and_draws_come_back():
    import pymc as pm

    model = load_model("emulator", options={"experiments": ["historical", "ssp126", "ssp585"]})
    free = ("climate_feedback", "efficacy")
    model = model.replace(fixed={x: value for x, value in MEDIANS.items() if x not in free})
    values = {name: MEDIANS[name] for name in free}
    priors = sum(model.densities[name].log_density(x) for name, x in values.items())
    with model.to_pymc() as declared:
        point = {f"{name}_log__": np.log(x) for name, x in values.items()}
        assert declared.compile_logp(jacobian=False)(point) - priors == pytest.approx(195.70517)
        draws = pm.sample(300, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
    theirs, ours = model.from_draws(draws), model.fit(progress=False).summary()
    assert not theirs.model.unknown_priors
    assert (abs(theirs.summary()["estimate"] - ours["estimate"]) < 0.3 * ours["sd"]).all()


def test_leaving_out_a_year_of_history_leaves_it_out_of_every_scenario():
    model = load_model("emulator", options={"experiments": ["historical", "ssp126", "ssp585"]})
    ours = leave_one_out_densities(model.terms, model.theta(MEDIANS))
    for place, (name, year) in {165: ("historical", 2014), 166: ("ssp126", 2015)}.items():
        table = shipped().query(f"experiment != '{name}' or year != {year}")
        rest = load_model("emulator", data=table, options=model.card.options).log_likelihood(
            MEDIANS
        )
        assert ours[place] == pytest.approx(195.70517 - rest, abs=0.01)


@pytest.mark.slow
@pytest.mark.each_python
def test_the_default_fit_converges_and_emulates_the_runs_that_it_has_not_seen(fit):
    assert_converged(fit)
    assert analysis.climate_sensitivity(fit).loc["ecs", "median"] == pytest.approx(3.0, abs=0.15)
    table = analysis.emulation(fit)
    assert list(table.index[~table["fitted"]]) == ["ssp126", "ssp245"]
    assert table["inside"].all() and (table["rms"] < 0.25).all()
    late = fit.project("ssp126").paths[f"observed_{WARMING}"][:, -20:].mean(axis=1)
    ends = table.loc["ssp126", ["median", "lower", "upper"]].to_numpy(float)
    assert np.quantile(late, [0.5, 0.05, 0.95]) == pytest.approx(ends, abs=0.03)
    assert analysis.decompose(fit, "ssp245", paths=500).shares.iloc[-1].sum() == pytest.approx(1)


def test_a_projection_has_the_forcing_of_the_run_and_every_route_to_it_agrees(fit):
    def inputs(scenario, **more):
        return fit.project(scenario, paths=2, **more).inputs

    ssp = inputs("ssp585")
    assert ssp.index[0] == 2015 and inputs("ssp585", until=2300).notna().all(axis=None)
    run = fit.model.sample.runs["ssp585"].drivers
    pd.testing.assert_frame_equal(set_up(fit, "ssp585").future.drivers, run)
    pd.testing.assert_frame_equal(inputs(ssp, harmonise=False), ssp)
    pd.testing.assert_frame_equal(inputs(load_scenario("ssp585", concentrations=True)), ssp)
    pd.testing.assert_frame_equal(inputs(ssp), ssp)
    own = load_scenario("ssp585", concentrations=True).table.filter(regex="co2_ppm|forcing")
    # A table's CO₂ goes through our formula, where the SSP has AR6's own series.
    ratio = own["co2_ppm"].loc[2015:2100] / 278.4
    formula = 4.86 * np.log(ratio) + 1.36 * (np.sqrt(ratio) - 1)
    found, met = inputs(own), ssp.loc[2015, "co2_forcing"] - formula.loc[2015]
    np.testing.assert_allclose(found.pop("co2_forcing"), formula + met)
    pd.testing.assert_frame_equal(found, ssp.drop(columns="co2_forcing"), atol=0.15)
    with pytest.raises(InputError, match="no carbon cycle"):
        inputs(load_scenario("ssp585").table.filter(regex="co2_emissions|forcing"))


def test_every_shipped_ssp_projects_and_more_forcing_warms_more(fit):
    projections = [fit.project(name, paths=200) for name in SSP_TITLES]
    late = pd.DataFrame(
        {
            "forcing": x.inputs.loc[2081:, ["co2_forcing", "non_co2_forcing"]].sum(axis=1).mean(),
            "warming": x.paths["surface_temperature"][:, -20:].mean(),
        }
        for x in projections
    )
    assert len(late) == 8 and late.corr().iloc[0, 1] > 0.99


@pytest.mark.slow
def test_the_printed_fit_names_the_runs_that_it_leaves_out(run):
    chosen = "--option", "experiments=abrupt-4xCO2,historical,ssp585"
    out = run("fit", "emulator", *chosen, "--method", "map", "--starts", 1)[1]
    left_out = next(line for line in out.splitlines() if "leaves out" in line)
    assert "1pctCO2" in left_out and "ssp126" in left_out and "ssp585" not in left_out


@pytest.mark.slow
def test_the_report_needs_no_files(fit, tmp_path):
    text = write_report(fit, tmp_path).read_text("utf-8")
    assert all(title in text for title in SSP_TITLES.values()) and "abrupt-4xCO2" in text


@pytest.mark.parametrize(
    "column", ["co2_ppm", "non_co2_forcing", "aerosol_forcing", "natural_forcing", "added_forcing"]
)
def test_less_of_anything_cools(fit, column):
    less = load_scenario("ssp245", changes={column: {2030: -20 if "ppm" in column else -0.2}})
    change = analysis.difference(fit, less, "ssp245", paths=200)
    assert (change.loc[:2029, "median"] == 0).all() and (change.loc[2030:, "upper"] < 0).all()


def test_a_fit_to_idealised_runs_alone_projects_and_saves(tmp_path):
    fit = load_model("emulator", options={"experiments": ["abrupt-4xCO2"]}).fit("map", starts=1)
    assert not fit.model.sample.observed.notna().any(axis=None)
    fit.save(tmp_path / "fit.nc")
    table = analysis.emulation(bayes_gcb.load_fit(tmp_path / "fit.nc"))
    assert table["fitted"].sum() == 1 and len(table) == 6
    assert fit.project("ssp245", paths=50).index[0] == 2015
    with pytest.raises(InputError, match="cannot change places"):
        fit.for_run("ssp126")


def test_a_fit_to_idealised_runs_says_so_and_draws_no_record(run):
    words = "fit", "emulator", "--option", "experiments=abrupt-4xCO2", "--method", "map"
    _, out, told = run(*words, "--starts", 1, "--out", "fit.nc")
    assert "to the run abrupt-4xCO2 by MAP" in told and "1849" not in out.splitlines()[0]
    axes = figures.warming(bayes_gcb.load_fit("fit.nc").project("ssp126", paths=50)).axes[0]
    assert axes.get_ylabel() == "°C above the control run"
    assert "Observed" not in axes.get_legend_handles_labels()[1]


def test_runs_that_cannot_be_used_are_refused_or_named():
    table = shipped().replace({"ssp245": "hist-GHG"})
    with pytest.warns(InputWarning, match="hist-GHG is not used, as our forcing"):
        load_model("emulator", data=table)
    for names, message in [(["hist-GHG"], "ozone and land use"), (["ssp370"], "no run 'ssp370'")]:
        with pytest.raises(InputError, match=message):
            load_model("emulator", data=table, options={"experiments": names})


@pytest.mark.parametrize("error", [0.02, 0.3, 0.6])
def test_the_population_tells_the_spread_between_units_from_each_fits_error(error):
    rng = np.random.default_rng(1)
    seen = rng.normal(0.5, 0.3, 2000) + rng.normal(0, error, 2000)
    variance = 1 / (error**-2 + 1)  # under the prior N(0, 1)
    fits = [
        {"x": Estimate(variance * y / error**2, variance**0.5, 0, 1, -np.inf, np.inf)} for y in seen
    ]
    assert predictive_priors(fits)["x"].values == pytest.approx((0.5, 0.3), abs=0.05)


def test_fits_that_learnt_nothing_teach_nothing():
    fits = [{"x": Estimate(1, 0.5, 1, 0.5, 0, np.inf)}] * 5
    prior = predictive_priors(fits)["x"]
    assert prior.distribution == "LogNormal" and prior.values[0] == 1 and prior.values[1] >= 0.5
    with pytest.raises(InputError, match="3 fits or more"):
        predictive_priors(fits[:2])


def test_the_learnt_priors_are_taken_as_they_come_and_leave_the_sensitivity_alone(fit):
    priors = analysis.population({"a": fit, "b": fit, "c": fit.model.fit("map", starts=1)})
    assert set(load_model("emulator", priors=priors).card.priors) == set(fit.model.free)
    climate = load_model("climate")
    taught = climate.replace(
        priors=taught_priors(climate, priors | {"feedback_weakening": "Normal(0.3, 0.1)"})
    )
    levels = np.random.default_rng(0).uniform(size=(len(climate.free), 20_000))
    draws = (
        x.reported(
            {name: x.densities[name].quantile(u) for name, u in zip(x.free, levels, strict=True)}
        )
        for x in (climate, taught)
    )
    before, after = (np.median(x["ecs"]) for x in draws)
    assert after == pytest.approx(before, rel=0.02)


@pytest.mark.slow
def test_emulate_fits_every_model_resumes_and_writes_cards(run, tmp_path):
    for name, scale in {"cool": 0.8, "mild": 1.0, "hot": 1.3}.items():
        shipped().assign(tas=lambda x, scale=scale: scale * x["tas"]).to_csv(
            f"{name}.csv", index=False
        )
    shipped().query("experiment == 'historical'").drop(columns="experiment").to_csv(
        "what.csv", index=False
    )
    words = ["emulate", "cool.csv", "mild.csv", "hot.csv", "what.csv", "--method", "map", "--json"]
    status, out, told = run(*words, "--workers", 1)
    assert status == 0 and "Left out: what.csv: nothing says which experiment" in told
    sensitivities = [row["ecs"] for row in json.loads(out)["parameters"]]
    assert sensitivities == sorted(sensitivities) and len(sensitivities) == 3
    assert run(*words)[1] == out and "3 models were already done" in run(*words)[2]
    assert "not fitted" in (tmp_path / "emulation/index.html").read_text()
    for card in ("climate", "one-more-model"):
        assert "efficacy" in load_model(f"emulation/{card}.toml").card.priors
