"""The carbon-climate model: its likelihood, physics, data and scenarios."""

import itertools

import numpy as np
import pandas as pd
import pytest
import worlds
from conftest import assert_converged
from dense_climate import C0, CENTRE, DenseClimate, DenseGases
from numpy.testing import assert_allclose
from systems import numerical_gradient

from bayes_gcb import InputError, analysis, load_fit, load_model, load_scenario, studies
from bayes_gcb.families.carbon_climate import physics
from bayes_gcb.families.carbon_climate.options import SERIES
from bayes_gcb.inputs.scenarios import ASSESSED, SSP_TITLES
from bayes_gcb.inputs.shipped import raw_table

BASIC = dict.fromkeys(
    ["ocean_variability", "land_drift", "feedback_weakening", "respiration_limit", "gases"], False
)


def some_draws(fit, count):
    draws = fit.draws()[list(fit.model.free)]
    return draws.iloc[:: len(draws) // count].to_dict("records")


@pytest.mark.slow
def test_the_basic_equations_have_their_check_value_and_that_of_a_dense_filter():
    model = load_model("climate", options=BASIC)
    assert len(model.likelihood.states) == 18
    assert model.log_likelihood(CENTRE) == pytest.approx(-403.003099, abs=1e-4)
    dense = DenseClimate(model.sample, CENTRE, limited=False).extended()[0]
    assert model.log_likelihood(CENTRE) == pytest.approx(dense, abs=1e-6)


def test_the_cards_likelihood_is_the_dense_filters_and_near_an_unscented_ones(climate_posterior):
    model = climate_posterior.model
    for values in some_draws(climate_posterior, 2):
        dense, ours = DenseGases(model.sample, values), model.log_likelihood(values)
        assert ours == pytest.approx(dense.extended()[0], abs=1e-6)
        assert ours == pytest.approx(dense.unscented()[0], abs=0.1)


def test_the_gradient_is_the_likelihoods_derivative(climate_posterior):
    model = climate_posterior.model
    theta = model.theta(climate_posterior.estimates)
    numerical = numerical_gradient(
        lambda x: model.likelihood.log_likelihood(x, model.data), theta, floor=0.05
    )
    assert_allclose(
        model.likelihood.value_and_gradient(theta, model.data)[1], numerical, 1e-6, 1e-6
    )


def test_the_oceans_uptake_under_co2_rising_one_percent_a_year():
    modes, stored, uptake = [0.0] * 3, 0.0, 0.0
    for year in range(140):  # a year's uptake follows from the air at its start
        modes, stored = physics.ocean_modes(CENTRE, modes, uptake), stored + uptake
        uptake = physics.ocean_uptake(CENTRE, modes, stored, C0 * 1.01**year, 0.0)
    assert stored + uptake == pytest.approx(854, abs=1)


def test_carbon_and_heat_are_conserved_along_paths(climate_posterior):
    projection = climate_posterior.project("ssp370", paths=100)
    paths = projection.paths
    stocks = paths["concentration"] + paths["land_carbon"] + paths["ocean_carbon"]
    sources = (
        projection.inputs["co2_emissions"].to_numpy()
        + paths["permafrost_emissions"]
        + paths["unexplained_emissions"]
    )
    assert_allclose(np.diff(stocks), sources[:, 1:], atol=1e-9)
    assert_allclose(np.diff(paths["ocean_heat_content"]), 0.91 * paths["energy_imbalance"][:, 1:])
    # Without noise, what the two layers gain is forcing less what is radiated.
    fit = climate_posterior
    calm = {
        name: analysis.decompose(fit, "ssp370", name, paths=2).set_ups["ssp370"]["deterministic"][0]
        for name in ("energy_imbalance", "total_forcing", "surface_temperature", "deep_temperature")
    }
    p = fit.estimates
    surface, deep = (
        calm["surface_temperature"][:-1] - p["surface_offset"],
        calm["deep_temperature"][:-1],
    )
    radiated = (
        p["climate_feedback"] * surface * (1 + surface**2 / 4) ** (-p["feedback_weakening"] / 2)
    )
    radiated += (p["efficacy"] - 1) * p["heat_exchange"] * (surface - deep)
    assert_allclose(calm["energy_imbalance"][1:], calm["total_forcing"][1:] - radiated)


def test_ecs_is_the_equilibrium_of_the_weakening_feedback(climate_posterior):
    p = climate_posterior.draws()
    radiated = (
        p["climate_feedback"] * p["ecs"] * (1 + p["ecs"] ** 2 / 4) ** (-p["feedback_weakening"] / 2)
    )
    assert_allclose(radiated, 3.932 * p["co2_scale"], rtol=1e-3)


@pytest.mark.parametrize("card", ["climate", "rcm", "gcb"])
def test_co2_in_ppm_is_the_annual_mean_that_noaa_reports(card):
    fit = load_model(card).fit("map", starts=1)
    trend = fit.states().xs("mean", axis=1, level=1)
    error = (fit.model.sample.observed["concentration"] - trend["concentration"]) / 2.124
    observed = trend.loc[2024, "co2_ppm"] + error.loc[2023:2024].mean()
    assert observed == pytest.approx(422.8, abs=0.3)
    projection = fit.project(paths=50, parameters="plug-in")
    rows = projection.to_iamc().set_index("Variable")
    ppm = rows.loc["Atmospheric Concentrations|CO2|50.0th Percentile"]
    assert ppm["Unit"] == "ppm" and ppm[2025] == pytest.approx(
        np.median(projection.paths["co2_ppm"][:, 0])
    )
    stock = projection.paths["concentration"]
    anchor = 315.39 * (2.124 if card == "climate" else 2.127)
    assert_allclose(
        projection.paths["co2_ppm"][:, 1:],
        315.39 + ((stock[:, 1:] + stock[:, :-1]) / 2 - anchor) / 2.124,
    )


def test_there_is_no_mle_and_the_comparison_has_the_map(climate_posterior):
    with pytest.raises(InputError, match=r"MLE of climate is not identified.*aerosol_scale"):
        climate_posterior.model.fit("mle")
    comparison = analysis.compare(climate_posterior)
    assert comparison.mle is None and comparison.map.converged
    assert comparison.table["posterior_shift"].abs().max() < 1.5
    assert list(studies.usual_forecasters(climate_posterior.model)) == ["posterior", "MAP plug-in"]
    assert studies.monte_carlo(comparison.map, 1).methods == ("map", "nuts")


def test_the_imbalances_parts_add_up_to_it(climate_posterior):
    result = analysis.budget_imbalance(climate_posterior)
    parts = result.series.drop(columns="imbalance")
    assert_allclose(parts.sum(axis=1), result.series["imbalance"], atol=1e-3)
    assert result.means.loc[("1960-2024", "imbalance"), "mean"] == pytest.approx(0.53, abs=0.01)


def test_a_users_series_replace_the_shipped_ones_and_history_fills_the_years_before():
    shipped, budget = load_model("climate").sample, raw_table("gcb_2023")
    warm = (raw_table("hadcrut5").loc[1880:, ["anomaly"]] + 5).rename(
        columns={"anomaly": "temperature_anomaly"}
    )
    sample = load_model("climate", data=[budget, warm - 4.5]).sample
    assert sample.years == (1850, 2022)
    assert_allclose(sample.drivers.loc[1959:, "land_use"], budget["land_use"])
    assert_allclose(sample.drivers.loc[:1958], shipped.drivers.loc[:1958])
    assert_allclose(
        sample.observed["surface_temperature"], shipped.observed.loc[:2022, "surface_temperature"]
    )
    notices = " ".join(sample.notices)
    assert (
        "fossil before 1959 is from the shipped history" in notices
        and "anomaly before 1880" in notices
    )


def test_heat_content_to_2000_m_is_told_from_the_full_depths():
    zettajoules = raw_table("ocean_inventory")["heat_content_zj"].loc[1990:] - 100
    expected = load_model("climate").sample.observed["ocean_heat_content"]
    for column, share in [("full_depth_heat_content (ZJ)", 1), ("ocean_heat_content (ZJ)", 0.92)]:
        sample = load_model("climate", data=(share * zettajoules).to_frame(column)).sample
        assert_allclose(sample.observed["ocean_heat_content"], expected, atol=1e-9)
        assert any("2000 m" in notice for notice in sample.notices) == (share < 1)


def test_a_plain_table_from_1850_keeps_its_gaps_and_series_choose_what_is_observed():
    shipped = load_model("climate").sample
    table = (
        shipped.observed[worlds.WORLD_SERIES]
        .join(shipped.drivers[["fossil", "land_use"]])
        .loc[:2014]
    )
    table.loc[1959:1970, ["land_sink", "concentration"]] = np.nan
    model = load_model("climate", data=table, options={"series": worlds.WORLD_SERIES})
    assert_allclose(model.sample.observed, table[worlds.WORLD_SERIES])
    assert not {"enso_sd", "heat_content_scale"} & set(model.free)
    late = load_model("climate", years=(1959, 2000)).sample
    assert late.years == (1850, 2000) and late.observed.loc[:1958].isna().all(axis=None)


def test_a_forcing_without_parts_keeps_its_totals():
    forcing = raw_table("forcing_ar6")
    sample = load_model("climate", data=forcing).sample
    drivers = sample.drivers.loc[1955:2019]
    assert_allclose(
        drivers["other_forcing"] + drivers["aerosol_forcing"],
        forcing["total_anthropogenic"] - forcing["co2"],
    )
    assert_allclose(
        drivers["solar_forcing"] + drivers["volcanic_forcing"], forcing["total_natural"]
    )
    assert any("has no aerosol_forcing" in notice for notice in sample.notices)


def test_producers_files_as_downloaded_feed_it(reference):
    names = [
        "budget/Global_Carbon_Budget_2016_v1.0.xlsx",
        "temperature/GLB.Ts+dSST.csv",
        "forcing/AR6_ERF_1750-2019.csv",
        "ocean/h22-w0-2000m_merged.dat",
    ]
    sample = load_model("climate", data=[reference / "downloads" / name for name in names]).sample
    shipped = load_model("climate").sample.until(2015)
    assert sample.years == (1850, 2015) and np.isfinite(sample.drivers).all(axis=None)
    gaps = (sample.observed - shipped.observed).abs().mean()
    assert (
        gaps["surface_temperature"] < 0.1
        and gaps["concentration"] < 1
        and gaps["ocean_heat_content"] < 3
    )


@pytest.mark.parametrize("name", [*SSP_TITLES, 0, -3])
def test_every_ssp_and_zero_and_negative_emissions_run_to_2300(climate_posterior, name):
    steady = pd.DataFrame({"co2_emissions": name}, [2025, 2300])
    scenario = name if name in SSP_TITLES else load_scenario(steady, forcing="ssp126")
    paths = climate_posterior.project(scenario, until=2300, paths=800).paths
    assert paths["surface_temperature"].shape == (800, 276)


def test_where_the_range_ends_the_message_says_so(climate_posterior):
    scenario = load_scenario(pd.DataFrame({"co2_emissions": -50}, [2025, 2300]), forcing="hold")
    with pytest.raises(InputError, match=r"ends where co2_ppm is 100, the first in 20\d\d"):
        climate_posterior.project(scenario, until=2300, paths=100)


def test_a_scenarios_aerosols_are_its_own_or_a_named_ssps(climate_posterior):
    ssp = load_scenario("ssp370", forcing="ssp370").table
    own, borrowed = (
        climate_posterior.project(load_scenario(table), paths=20)
        for table in (ssp, ssp.drop(columns="aerosol_forcing"))
    )
    assert_allclose(borrowed.paths["aerosol_forcing"], own.paths["aerosol_forcing"])
    assert any("ssp370's" in notice for notice in borrowed.notices)
    assert own.inputs.loc[2034:, "volcanic_forcing"].eq(0).all()
    ratios = own.paths["aerosol_forcing"][:, -1] / own.inputs["aerosol_forcing"].iloc[-1]
    assert 0.15 < ratios.std() < 0.5


def test_ar6_is_set_beside_an_ssp_only_as_it_is_shipped(climate_posterior):
    def table(scenario):
        return analysis.projected_warming(climate_posterior.project(scenario, paths=20))

    periods = ["warming_2021_2040", "warming_2041_2060", "warming_2081_2100"]
    assert table("ssp245").loc[periods, "ar6"].tolist() == [1.5, 2.0, 2.7]
    assert table(load_scenario("ssp245", forcing="ssp119"))["ar6"].isna().all()


@pytest.mark.slow
@pytest.mark.each_python
def test_default_settings_converge(first_report):
    fit = load_fit(first_report.page.with_name("climate.nc"))
    assert_converged(fit)
    assert not fit.notices  # and so at the first try
    table = analysis.assess(fit, ASSESSED)
    high = table["peak_warming"].iloc[3]  # SSP3-7.0 lies on the boundary of C7 and C8
    assert high == pytest.approx(4.0, abs=0.1)
    assert table["category"].tolist() == ["C2", "C4", "C6", "C7" if high < 4 else "C8", "C8"]


@pytest.mark.slow
def test_fits_to_earlier_years_hold_todays_warming_co2_and_methane():
    rows = list(worlds.hindcasts({}, {"chains": 2, "draws": 400, "tune": 250}))
    held = {(row["quantity"], row["case"]) for row in rows if row["inside"]}
    assert held >= set(itertools.product(["warming", "co2"], ["1980", "1995", "2005", "2014"]))
    assert held >= set(itertools.product(["ch4_ppb"], ["1995", "2005", "2014"]))


@pytest.mark.parametrize(
    "change",
    [
        *({"options": {"series": [x for x in SERIES if x != name]}} for name in SERIES),
        *({"options": {name: False}} for name in ("feedback_weakening", "land_drift", "gases")),
        {"years": (None, 1950)},
    ],
)
def test_the_cards_priors_lapse_with_the_parameters_that_a_variant_lacks(change):
    model, card = load_model("climate", **change), load_model("climate").card
    assert model.card.priors == {x: y for x, y in card.priors.items() if x in model.parameters}
    for name in card.priors.keys() - model.parameters.keys():
        with pytest.raises(InputError, match=f"unknown parameter '{name}'"):
            load_model("climate", **change, priors={name: card.priors[name]})
