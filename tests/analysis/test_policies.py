"""Differences between runs that share their shocks: policies, causes and prescribed gases."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import InputError, analysis, load_scenario

SPECIES = ["co2", "ch4", "n2o", "halogens", "so2", "bc", "oc", "nox", "co_voc", "nh3"]
CUT = "year,ch4_emissions (Mt CH4/yr)\n2024,390\n2030,270\n2100,150\n"


@pytest.mark.parametrize(
    ("fit", "scenario"),
    [
        ("climate_posterior", "ssp245"),
        ("rcm_posterior", "ssp126"),
        ("budget_posterior", "baseline"),
    ],
)
def test_a_scenario_against_itself_differs_by_exactly_zero(request, fit, scenario):
    table = analysis.difference(request.getfixturevalue(fit), scenario, scenario, paths=100)
    assert len(table) and not table.to_numpy().any()


def test_a_difference_is_that_of_two_projections_and_far_narrower(climate_posterior):
    ours, theirs = (
        climate_posterior.project(name, paths=500).paths["ch4_ppb"] for name in ("ssp370", "ssp245")
    )
    table = analysis.difference(climate_posterior, "ssp370", "ssp245", "ch4_ppb", paths=500)
    expected = np.quantile(ours - theirs, [0.5, 0.05, 0.95], axis=0).T
    assert_allclose(table[["median", "lower", "upper"]], expected, atol=1e-3)
    assert (table["upper"] - table["lower"]).loc[2030] < 3.3 * theirs[:, 5].std() / 2


def test_the_chance_of_a_sign_is_the_share_of_paired_paths(run, climate_posterior):
    changes = {"n2o": {2030: "-50%"}, "so2": {2030: "-25%"}}  # which pull opposite ways
    policy = load_scenario("ssp245", changes=changes)
    ours, theirs = (
        climate_posterior.project(x, paths=500).paths["surface_temperature"]
        for x in (policy, "ssp245")
    )
    table = analysis.difference(climate_posterior, policy, "ssp245", chances=True, paths=500)
    assert_allclose(table["probability_higher"], (ours > theirs).mean(axis=0), atol=0.005)
    assert_allclose(table["probability_lower"], (ours < theirs).mean(axis=0), atol=0.005)
    last = table.loc[2100]
    assert 0.05 < last["probability_lower"] < 0.95
    climate_posterior.save("fit.nc")
    flags = ["--change", "n2o=-50%@2030", "--change", "so2=-25%@2030", "--paths", 500]
    _, out, err = run("project", "fit.nc", *flags, "--against", "ssp245")
    side = "lower" if last["mean"] < 0 else "higher"
    assert re.search(f"it is {side} is .* {last[f'probability_{side}']:.0%} in 2100", out)
    assert err.count("co2_emissions is shifted") == 1
    late = run("project", "fit.nc", "--change", "co2=-50%@2090", "--against", "ssp245", *flags[4:])
    assert "The chance that it is lower is over 99% in 2100." in late[1]


def test_the_note_on_a_passing_change_gives_its_largest_year(climate_posterior):
    eruption = load_scenario("ssp245", changes={"volcanic_forcing": {2039: 0, 2041: -2, 2044: 0}})
    notices = " ".join(climate_posterior.project(eruption, paths=10).notices)
    assert "(no change in 2039, -2 in 2041 and no change in 2044): in 2041 it is -2 W" in notices


def pulse(fit, column, size):
    table = load_scenario("ssp245").table.copy()
    table.loc[2060, column] += size
    return analysis.difference(fit, table, "ssp245", paths=50).loc[2059:, "mean"] / size


@settings(max_examples=6)
@given(column=st.sampled_from(["co2_emissions", "ch4_emissions"]), size=st.floats(0.02, 0.5))
def test_a_small_pulses_effect_is_in_proportion_to_its_size(climate_posterior, column, size):
    small, larger = pulse(climate_posterior, column, -0.01), pulse(climate_posterior, column, size)
    assert small.iloc[0] == 0 and small.loc[2070] > 0
    assert_allclose(larger, small, atol=0.005 * small.max())


def test_a_paths_own_concentrations_give_back_its_emissions(climate_posterior):
    """With the parameters held, each path's noise is in both runs, so the first is undone."""
    options = {"parameters": "plug-in", "paths": 2}
    driven = climate_posterior.project("ssp245", **options)
    gases = {
        "concentration": "co2_emissions",
        "ch4_ppb": "ch4_emissions",
        "n2o_ppb": "n2o_emissions",
    }
    table = driven.inputs.filter(like="_emissions").drop(columns=list(gases.values()))
    table = table.assign(**{name: driven.paths[name][0] for name in gases})
    prescribed = climate_posterior.project(table, harmonise=False, **options).paths
    assert_allclose(prescribed["emissions"][0], driven.paths["emissions"][0], atol=2e-3)
    for name in ("ch4_emissions", "n2o_emissions"):
        assert_allclose(prescribed[name][0], driven.inputs[name], rtol=1e-3)
    name = "surface_temperature"
    assert_allclose(prescribed[name][0], driven.paths[name][0], atol=1e-4)


def test_a_file_with_both_runs_on_emissions_unless_asked(climate_posterior):
    table = load_scenario("ssp245").table.filter(like="_emissions")
    table = table.join(load_scenario("ssp245", concentrations=True).table["co2_ppm"])
    free, held = (
        climate_posterior.project(load_scenario(table, concentrations=flag), paths=20)
        for flag in (False, True)
    )
    assert free.paths["co2_ppm"][:, -1].std() > 5 and "co2_ppm" in " ".join(free.notices)
    assert_allclose(held.paths["co2_ppm"][:, -1], 602.8, atol=0.1)  # Meinshausen et al. (2020)


def test_the_causes_add_up_to_the_fitted_trend(climate_posterior):
    table = analysis.attribution(climate_posterior, (2010, 2019))
    mean, states = table["mean"], climate_posterior.states()["surface_temperature", "mean"]
    assert mean[["human", "natural", "variability"]].sum() == pytest.approx(mean["trend"])
    assert mean[[*SPECIES, "other"]].sum() == pytest.approx(mean["human"])
    fitted = states.loc[2010:2019].mean() - states.loc[1850:1900].mean()
    assert mean["trend"] == pytest.approx(fitted, abs=0.01)
    assert table.loc["human", "median"] == pytest.approx(1.09, abs=0.1)  # the Indicators'
    known = table.loc[SPECIES].dropna()
    assert (known["median"] - known["ar6"]).abs().max() < 0.12


def test_a_model_without_gases_tells_human_from_natural(rcm_posterior):
    table = analysis.attribution(rcm_posterior, paths=100)
    assert list(table.index) == ["human", "natural", "variability", "trend"]
    with pytest.raises(InputError, match="the first year"):
        analysis.attribution(rcm_posterior, (1800, 1900))


def test_a_methane_cut_takes_three_rows_and_prints_in_a_screenful(run, climate_posterior, tmp_path):
    climate_posterior.save("fit.nc")
    (tmp_path / "cut.csv").write_text(CUT)
    words = "project", "fit.nc", "--scenario", "cut.csv", "--base", "ssp245", "--against", "ssp245"
    status, out, _ = run(*words, "--paths", 200)
    assert status == 0 and "peak warming changes by −0." in out
    lines = [line for line in out.splitlines() if not line.startswith("Warning")]  # short chains
    assert len(lines) <= 20 and max(map(len, lines)) <= 100
    result = json.loads(run(*words, "--paths", 200, "--json")[1])
    warming = pd.DataFrame(result["differences"]["surface_temperature"]).set_index("year")
    assert -0.2 < warming.loc[2050, "lower"] < warming.loc[2050, "upper"] < -0.03
    cut = load_scenario("cut.csv", base="ssp245")
    alone = analysis.difference(climate_posterior, cut, "ssp245", "ch4_ppb", paths=200)
    assert_allclose(pd.DataFrame(result["differences"]["ch4_ppb"])["median"], alone["median"])


@pytest.mark.parametrize("first", [2025, 2030])
@pytest.mark.parametrize(
    "column", ["ch4_emissions", "so2_emissions", "hfc32_emissions", "co2_emissions"]
)
def test_a_piece_of_the_base_on_that_base_changes_nothing(climate_posterior, column, first):
    piece = load_scenario(load_scenario("ssp245").table.loc[first:2060, [column]], base="ssp245")
    table = analysis.difference(climate_posterior, piece, "ssp245", paths=10)
    assert_allclose(table, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("column", "share"), [("ch4_emissions", 0.95), ("hfc134a_emissions", 0.001)]
)
def test_a_later_cut_in_the_bases_own_terms_cools(climate_posterior, column, share):
    cut = share * load_scenario("ssp245").table.loc[2030:, [column]]
    table = analysis.difference(
        climate_posterior, load_scenario(cut, base="ssp245"), "ssp245", paths=50
    )
    assert (table.loc[2035:, "upper"] < 0).all()


@pytest.mark.parametrize("column", ["volcanic_forcing", "solar_forcing", "co2_ppm"])
def test_a_base_supplies_the_years_that_any_column_lacks(climate_posterior, column):
    value = 450.0 if column == "co2_ppm" else -1.0
    piece = load_scenario(pd.DataFrame({column: value}, [2030, 2032]), base="ssp245")
    inputs = climate_posterior.project(piece, paths=10, harmonise=False).inputs
    assert (
        inputs.index[-1] == 2100 and inputs.loc[2031, column] == value != inputs.loc[2040, column]
    )


@pytest.mark.parametrize(("base", "still_rises"), [("ssp370", True), ("ssp119", False)])
def test_a_peak_that_is_only_the_projections_end_is_named(climate_posterior, base, still_rises):
    table = analysis.peak_difference(climate_posterior, base, "ssp119", paths=50)
    assert ("still rises in 2100" in " ".join(table.attrs["notices"])) == still_rises
