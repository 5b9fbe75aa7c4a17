"""Process shares, budgets, TCRE, overshoot and assessments, each against a direct calculation."""

import itertools
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from dense_climate import C0, DenseClimate
from numpy.testing import assert_allclose

from bayes_gcb import InputError, Scenario, analysis, declare_model, load_scenario
from bayes_gcb.analysis.assessment import category
from bayes_gcb.analysis.experiments import sensitivity_draws
from bayes_gcb.analysis.remaining import budget_in_words
from bayes_gcb.inputs.scenarios import ASSESSED
from bayes_gcb.statespace import Equations, Known


@pytest.mark.slow
def test_shapley_shares_and_learning_of_a_linear_model_match_their_closed_form():
    equations, names, rng = Equations(), ["a", "b", "c"], np.random.default_rng(1)
    state = equations.state("state", Known(0, 0))
    equations.step(state, state)
    signal = sum(equations.coefficient(name) * equations.driver(f"x{name}") for name in names)
    equations.observe("y", state + signal + equations.parameter("sd") * equations.shock())
    design = rng.normal(size=(30, 3)) @ [[1, 0.8, -0.3], [0, 0.6, 0.5], [0, 0, 0.7]]
    table = pd.DataFrame(design, range(1990, 2020), ["xa", "xb", "xc"]).assign(
        y=rng.normal(size=30)
    )
    model = declare_model(equations, table, table, dict.fromkeys(names, "Flat"), fixed={"sd": 1})
    weights = np.array([6.0, -3.0, 2.0])
    result = analysis.decompose(
        model.fit("mle"), pd.DataFrame([weights], [2020], table.columns[:3])
    )
    covariance = np.linalg.inv(design.T @ design)

    def explained(known):
        shared = (covariance @ weights)[known]
        return shared @ np.linalg.solve(covariance[np.ix_(known, known)], shared) if known else 0

    effects, total = np.zeros(3), weights @ covariance @ weights
    for order in map(list, itertools.permutations(range(3))):
        for n, member in enumerate(order):
            effects[member] += (explained(order[: n + 1]) - explained(order[:n])) / 6
    shares = result.process_shares.loc[2020]
    assert_allclose(shares[names], effects / total, atol=0.02)
    assert shares.sum() == pytest.approx(1) and shares["unexplained"] < 1e-6
    narrowing = [1 - np.sqrt(1 - explained([n]) / (total + 1)) for n in range(3)]
    assert_allclose(result.learning.loc[names, "narrowing"], narrowing, atol=0.03)


def test_the_climates_variance_is_by_process_and_el_nino_is_no_measurement(climate_posterior):
    result = analysis.decompose(climate_posterior, "ssp245", paths=800)
    assert_allclose(result.process_shares.sum(axis=1), 1)
    assert set(result.process_shares.loc[2100].nlargest(2).index) == {
        "feedback",
        "ocean_heat_uptake",
    }
    assert result.variance.loc[2030, "measurement_noise"] == pytest.approx(0.02**2, rel=0.2)
    assert result.shares.loc[2030, "variability"] > 0.4


def test_next_years_shock_to_emissions_is_state_noise(budget_posterior):
    shares = analysis.decompose(budget_posterior, variable="observed_emissions").shares.loc[2025]
    assert shares["current_state"] < 0.01 and shares["state_noise"] > 0.95


def test_spending_the_even_budget_gives_an_even_chance(climate_posterior):
    table = analysis.remaining_budget(climate_posterior, [1.0, 2.0], alternatives=["ssp370"])
    assert (
        table.loc[1.0, "spent"].all() and (table.loc[1.0, "probability_passing_anyway"] == 1).all()
    )
    assert table.loc[2.0, "gtco2"].is_monotonic_decreasing
    assert (table.loc[2.0, "gtco2_ssp370"] < table.loc[2.0, "gtco2"]).all()
    for chance in (0.5, 0.83):
        budget, year = table.loc[(2.0, chance), ["gtco2", "net_zero_year"]]
        scenario = analysis.net_zero_scenario(climate_posterior, year)
        projection = climate_posterior.project(scenario, until=int(year) + 25, seed=2)
        assert projection.inputs["co2_emissions"].sum() * 3.664 == pytest.approx(budget)
        stays = (projection.forced_warming.max(axis=1) <= 2).mean()
        assert stays == pytest.approx(chance, abs=3 * np.sqrt(chance * (1 - chance) / 4000))


def test_tcre_zec_and_the_pulse_response_equal_a_direct_simulation(climate_posterior):
    fit = climate_posterior
    dense = DenseClimate(fit.model.sample, fit.draws().iloc[7].to_dict(), limited=True)

    def simulated(drivers, state):
        dense.u = drivers.to_dict("records")
        return np.array([state := dense.step(state, t) for t in range(len(drivers))])

    flat = pd.DataFrame(0.0, range(150), fit.model.sample.drivers.columns)
    flat.loc[:99, "co2_emissions"] = 10
    warming, draws = simulated(flat, np.r_[C0, np.zeros(18)])[:, 9], sensitivity_draws(fit)
    assert (draws["tcre"][7], draws["zec50"][7]) == pytest.approx(
        (warming[99], warming[149] - warming[99])
    )
    assert analysis.climate_sensitivity(fit).loc["tcre", "median"] == np.median(draws["tcre"])

    plain = load_scenario("ssp126").table.loc[2025:]  # which starts too late to be harmonised
    pulsed = plain.assign(co2_emissions=plain["co2_emissions"] + 100 * (plain.index == 2025))
    without, added = (
        fit.project(Scenario("s", table), until=2125, paths=800) for table in (plain, pulsed)
    )
    direct = np.median(added.paths["concentration"] - without.paths["concentration"], axis=0) / 100
    shares = analysis.pulse_response(fit, Scenario("s", plain))["median"]
    assert_allclose(shares, direct, atol=0.01)
    assert_allclose(shares[[20, 100]], [0.60, 0.41], atol=0.06)  # Joos et al. (2013)


def test_overshoot_and_a_threshold_that_the_record_has_passed(climate_posterior):
    projection = climate_posterior.project("ssp119", paths=800)
    trend, forced = projection.paths["surface_temperature"], projection.forced_warming
    row, passed = analysis.overshoot(projection).loc[1.5], forced.max(axis=1) > 1.5
    assert (
        row["probability_back"] == (forced[passed, -1] <= 1.5).mean() and 2030 < row["year"] < 2060
    )
    crossings = analysis.threshold_crossings(projection)
    assert crossings.loc[(1.5, "single year"), ["probability", "year", "passed_in"]].tolist() == [
        1,
        2024,
        2024,
    ]
    assert crossings.loc[2.0, "passed_in"].isna().all()
    begun = climate_posterior.paths()["surface_temperature"][:, -4:]
    early = np.hstack([begun, trend[:, :16]]).mean(axis=1)
    assert analysis.projected_warming(projection).loc[
        "warming_2021_2040", "upper"
    ] == pytest.approx(np.quantile(early, 0.95))


def test_the_monte_carlo_error_allows_for_autocorrelation(climate_posterior):
    projection, rng = climate_posterior.project("ssp126", paths=800), np.random.default_rng(1)
    sticky = np.repeat(rng.permutation(np.arange(80) % 2), 10) * 3.0  # 80 independent values
    projection.forced_warming[:] = sticky[:, None]
    error = analysis.threshold_crossings(projection, [2]).loc[(2, "trend"), "probability_se"]
    assert error == pytest.approx(np.sqrt(0.25 / 80), rel=0.3)


@pytest.mark.parametrize(
    ("peak", "end", "expected"),
    [
        (1.55, 1.3, "C1"),
        (1.7, 1.4, "C2"),
        (1.8, 1.6, "C3"),
        (1.95, 1.9, "C4"),
        (2.4, 2.4, "C5"),
        (2.9, 2.9, "C6"),
        (3.9, 3.9, "C7"),
        (4.1, 4.1, "C8"),
    ],
)
def test_the_categories_are_those_of_ar6(peak, end, expected):
    spread = np.linspace(-0.5, 0.5, 1001)
    assert category(peak + spread, end + spread) == expected


@pytest.fixture
def scenario_file(tmp_path):
    rows = [
        ("m", name, "World", "Emissions|CO2", "Gt C/yr", 11, middle, end)
        for name, middle, end in [("low", 0, -2), ("high", 20, 25)]
    ]
    rows += [
        ("m", "short", "World", "Emissions|CO2", "Gt C/yr", 11, 5, None),
        ("m", "methane", "World", "Emissions|CH4", "Mt CH4/yr", 1, 2, 3),
    ]
    columns = ["Model", "Scenario", "Region", "Variable", "Unit", 2020, 2050, 2100]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "many.csv", index=False)
    return tmp_path / "many.csv"


def test_assess_gives_the_numbers_of_project_and_lists_what_it_cannot_use(
    climate_posterior, scenario_file
):
    table = analysis.assess(climate_posterior, scenario_file, forcing="ssp126", paths=1000)
    for name in ("low", "high"):
        projection = climate_posterior.project(
            load_scenario(scenario_file, select=name, forcing="ssp126"), paths=1000
        )
        peak = analysis.projected_warming(projection).loc["peak_warming"]
        assert_allclose(
            table.loc[name].filter(like="peak_warming").astype(float), peak[:3], rtol=1e-12
        )
        assert table.loc[name, "warming_2100"] == pytest.approx(
            np.median(projection.forced_warming[:, -1])
        )
        assert (
            table.loc[name, "probability_2"]
            == analysis.threshold_crossings(projection).loc[(2, "trend"), "probability"]
        )
    assert (
        "no value for 2051" in table.loc["short", "problem"]
        and "CH4" in table.loc["methane", "problem"]
    )
    assert table["iamc_scenario"].tolist() == list(table.index) and set(table["iamc_model"]) == {
        "m"
    }


def test_a_model_without_the_gases_needs_forcing(rcm_posterior, scenario_file):
    with pytest.raises(InputError, match=r"none of the 4 scenarios.*--forcing"):
        analysis.assess(rcm_posterior, scenario_file, paths=10)


def test_the_categories_of_the_five_assessed_ssps(climate_posterior):
    # AR6 has the first two in C1 and C3. From 2024 each is a category warmer, but so near the
    # boundary that short chains may cross it; a slow test holds C2 and C4.
    table = analysis.assess(climate_posterior, ASSESSED)
    lowest, low = table.iloc[0], table.iloc[1]
    assert lowest["probability_1.5"] > 0.9
    assert (lowest["warming_2100"], low["probability_2"]) == pytest.approx((1.45, 0.36), abs=0.06)
    first = "C2" if lowest["warming_2100"] < 1.5 else "C3"
    second = "C4" if low["probability_2"] > 0.33 else "C3"
    high = table.iloc[3]["peak_warming"]  # SSP3-7.0 lies on the boundary too
    assert high == pytest.approx(4.0, abs=0.15)
    assert table["category"].tolist() == [first, second, "C6", "C7" if high < 4 else "C8", "C8"]


def test_forced_warming_is_the_trend_less_the_response_to_its_own_shocks(climate_posterior):
    projection = climate_posterior.project("ssp119", paths=800)
    trend, forced = projection.paths["surface_temperature"], projection.forced_warming
    first_shock = climate_posterior.draws()["surface_shock_sd"].to_numpy()[projection.draws]
    assert ((trend - forced)[:, 0] / first_shock).std() == pytest.approx(1, abs=0.08)
    assert abs((trend - forced).mean()) < 0.005
    assert np.abs(np.diff(forced, 2)).mean() < np.abs(np.diff(trend, 2)).mean() / 4
    peak = analysis.projected_warming(projection).loc["peak_warming", "median"]
    assert peak == np.median(forced.max(axis=1)) < np.median(trend.max(axis=1)) - 0.01


def test_a_budget_within_its_monte_carlo_error_of_zero_is_about_zero(climate_posterior):
    options = {"thresholds": [1.5], "alternatives": [], "paths": 800}
    anyway = analysis.remaining_budget(climate_posterior, **options).iloc[0, 3]
    chances = 1 - anyway + np.array([-0.2, -0.005, 0.005, 0.2])
    table = analysis.remaining_budget(climate_posterior, probabilities=chances, **options)
    words = [budget_in_words(row) for _, row in table.iterrows()]
    assert words[1:] == ["about zero", "about zero", "spent"] and int(words[0]) > 40
    assert 0 < table["gtco2"].iloc[1] <= table["gtco2_error"].iloc[1] < 50


def test_one_budget_does_not_depend_on_the_others_asked_for(climate_posterior):
    alone, beside = (
        analysis.remaining_budget(climate_posterior, levels, alternatives=[], paths=300)
        for levels in ([1.7], [1.7, 3.0])
    )
    assert_allclose(alone["gtco2"], beside.loc[1.7, "gtco2"], rtol=1e-12)


def test_the_commands_write_workbooks_and_iamc(run, climate_posterior, scenario_file):
    climate_posterior.save("fit.nc")
    common = [
        "assess",
        "fit.nc",
        "--scenario",
        scenario_file,
        "--forcing",
        "ssp126",
        "--paths",
        100,
    ]
    status, out, err = run(*common, "--out", "rows.xlsx", "--json")
    assert status == 0 and "not used: short" in err and "Assessed 2 of 4" in err
    rows = pd.read_excel("rows.xlsx")
    assert rows["peak_warming"][0] == pytest.approx(json.loads(out)["scenarios"][0]["peak_warming"])
    peak, printed = rows["peak_warming"][0], run(*common)[1].splitlines()
    assert printed[1].split()[:3] == [rows["scenario"][0], rows["category"][0], f"{peak:.2f}"]
    assert run(*common, "--select", "low", "--format", "iamc", "--out", "iamc.xlsx")[0] == 0
    assert openpyxl.load_workbook("iamc.xlsx").sheetnames == ["data", "meta", "not used"]
    assert pd.read_excel("iamc.xlsx")[2100][0] == pytest.approx(rows["warming_2100"][0])
    assert run("project", "fit.nc", "--paths", 20, "--out", "paths.xlsx")[0] == 0
    assert pd.read_excel("paths.xlsx")["year"].tolist() == list(range(2025, 2101))
