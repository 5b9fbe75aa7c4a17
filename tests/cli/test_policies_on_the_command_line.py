"""Policies that once went wrong beside the usual examples, each with its right result."""

import copy
import io
import json

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose

from bayes_gcb import InputError, InputWarning, analysis, load_fit, load_scenario
from bayes_gcb.analysis.thresholds import smoothed_peak_year

CASES = ROOT / "tests/cases"
TWO = CASES / "two-scenarios.csv"


@pytest.fixture(scope="module")
def fit(climate_posterior, tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "fit.nc"
    climate_posterior.save(path)
    return path


@pytest.mark.parametrize(
    ("file", "base", "cooling"),
    [("co2-cut-on-base", "ssp585", 0.018), ("methane-cut-from-2025", "ssp245", 0.013)],
)
def test_a_cut_on_a_base_cools(run, fit, file, base, cooling):
    words = "--base", base, "--against", base, "--until", 2050, "--paths", 200, "--json"
    result = json.loads(run("project", fit, "--scenario", CASES / f"{file}.csv", *words)[1])
    last = result["differences"]["surface_temperature"][-1]
    assert last["median"] == pytest.approx(-cooling, abs=0.002)


def test_the_methane_pledge_is_one_line_and_exact(run, fit, climate_posterior):
    words = "--change", "ch4=0@2024,-30% of 2020@2030", "--paths", 10, "--json"
    printed = json.loads(run("project", fit, "--scenario", "ssp245", *words)[1])
    methane = pd.Series(printed["inputs"]["ch4_emissions"], printed["years"])
    level = 0.7 * climate_posterior.model.sample.drivers.loc[2020, "ch4_emissions"]
    plain = climate_posterior.project("ssp245", paths=2).inputs["ch4_emissions"]
    assert_allclose(methane.loc[2030:], level)
    assert methane[2027] == pytest.approx((plain[2027] + level) / 2)
    assert printed["scenario"] == "ssp245 with changes" and pd.isna(printed["warming"][-1]["ar6"])


def test_a_level_above_the_scenario_is_pointed_out_and_a_cap_is_not(climate_posterior):
    def methane(entry):
        scenario = load_scenario("ssp119", changes={"methane": {2030: entry}})
        return climate_posterior.project(scenario, paths=2).inputs["ch4_emissions"].loc[2030:]

    with pytest.warns(InputWarning, match="reads as a cut, but raises it"):
        level = methane("30% under 2020")
    assert_allclose(methane("<=-30% of 2020"), np.minimum(level, methane("+1e-9%")))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ch5_emissions": {2030: 1}}, "Did you mean 'ch4_emissions'"),
        ({"ch4": "-30%"}, "give entries by year"),
        ({"ch4": {"soon": 1}}, "'soon' is not a year"),
        ({"ch4": {2030: "less"}}, "in 2030: 'less' is not a number to add"),
        ({"co2": {2030: "-2 Gt"}}, "whose own is GtC/yr"),
        ({"ch4": {2030: "-1 GtCO2"}}, "whose own is Mt CH4/yr"),
        ({"ch4": {2030: np.nan}}, "is not a number to add"),
        ({"ch4": {2030: "70% of 2020"}}, "could be read two ways"),
        ({"ch4": {2030: "-30% of 2026"}}, "record has it for 1850-2024"),
        ({"ch4": {2030: 1}, "methane": {2040: 1}}, "there twice"),
        ({"gdp_growth": {2030: 1}}, "gdp_growth cannot be changed"),
        ({"non_co2_forcing": {2030: "-10%"}}, "Change it by a number"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(climate_posterior, changes, message):
    with pytest.raises(InputError, match=message):
        climate_posterior.project(load_scenario("ssp245", changes=changes), paths=2)


@pytest.mark.parametrize(
    ("column", "stated", "plain"),
    [
        ("co2", "-3.664 GtCO2", -1),
        ("co2", "=2000 Mt C/yr", "=2"),
        ("ch4", "<=100000 kt CH4/yr", "<=100"),
        ("added_forcing", "-1 W/m²", -1),
    ],
)
def test_a_change_may_state_its_unit(climate_posterior, column, stated, plain):
    one, other = (
        climate_posterior.project(load_scenario("ssp245", changes={column: {2035: x}}), paths=2)
        for x in (stated, plain)
    )
    assert_allclose(one.inputs, other.inputs)


def test_edits_have_their_effect_and_those_of_the_past_a_warning(climate_posterior):
    scenario = load_scenario("ssp245")
    scenario.table["ch4_emissions"] *= 0.5
    assert (
        scenario.origins["ch4_emissions"] == "edited" and scenario.origins["co2_emissions"] == "ssp"
    )
    with pytest.warns(InputWarning, match="2015-2024, but the past is the record's.*contribution"):
        halved = climate_posterior.project(scenario, paths=2).inputs
    plain = climate_posterior.project("ssp245", paths=2).inputs
    assert_allclose(halved["ch4_emissions"], plain["ch4_emissions"] / 2)


def test_a_concentration_that_ends_early_keeps_its_last_year_and_warns_of_the_step(run, fit):
    file = CASES / "concentration-ends-early.csv"
    words = "--base", "ssp245", "--paths", 100, "--format", "csv"
    _, out, err = run("project", fit, "--scenario", file, *words)
    assert 5 < pd.read_csv(io.StringIO(out), index_col=0).loc[2050, "emissions_median"] < 8
    assert err.count("warning: concentration-ends-early: co2_ppm steps by +59 ppm in 2051") == 1


def test_a_file_of_several_is_never_set_against_itself_and_can_be_a_base(run, fit):
    status, _, err = run("project", fit, "--scenario", TWO, "--select", "Low", "--against", TWO)
    assert status == 2 and "Low against itself" in err and "--against High" in err
    words = "project", fit, "--scenario", CASES / "methane-cut-from-2025.csv", "--base", TWO
    status, _, err = run(*words)
    assert status == 2 and "--base-select NAME" in err and "Low, High" in err
    status, _, err = run(*words, "--base-select", "High", "--paths", 10)
    assert status == 0 and "is from High" in err


def test_the_twenty_year_mean_has_one_answer_for_a_year(climate_posterior):
    short, long = (climate_posterior.project(until=x, paths=300) for x in (2029, 2038))
    record = climate_posterior.model.sample.observed["surface_temperature"].to_numpy()[-19:]
    years = np.hstack([np.tile(record, (300, 1)), long.paths["observed_surface_temperature"]])
    means = pd.DataFrame(years.T).rolling(20).mean()
    row = analysis.threshold_crossings(short, [1.5]).loc[1.5, "20-year mean"]
    assert row["probability"] == (means.max() > 1.5).mean() > 0.3 and row["dated_until"] == 2029
    ending = climate_posterior.project(short.inputs, paths=300)
    assert analysis.threshold_crossings(ending).loc[(1.5, "20-year mean"), "dated_until"] == 2020


def test_a_map_loses_no_paths_to_an_unstable_deep_layer():
    fit = load_fit(ROOT / "tests/format_1/8be0012/climate-map.nc")
    assert len(fit.project("ssp245").paths["co2_ppm"]) == 4000


def test_a_flag_that_an_analysis_does_not_take_is_named(run, fit):
    err = run("analyse", fit, "summary", "--until", 2050, "--no-harmonise", "--draws", 10)[2]
    assert all(f"{flag} has no effect" in err for flag in ("--until", "--no-harmonise", "--draws"))
    assert run("report", fit, "--against", "ssp245")[0] == 2


def test_only_a_peak_that_is_more_than_the_suns_is_dated(climate_posterior):
    table = analysis.assess(climate_posterior, ["ssp119", "ssp245"], paths=200)
    assert 2030 < table.loc["ssp119", "smoothed_peak_year"] < 2055
    years = pd.RangeIndex(2025, 2101)
    plateau = 2 + 0.01 * np.sin(years.to_numpy() * 2 * np.pi / 11)
    assert np.isnan(
        [table.loc["ssp245", "smoothed_peak_year"], smoothed_peak_year(plateau[None], years)]
    ).all()


@pytest.mark.parametrize("column", ["volcanic_forcing", "added_forcing", "ch4_emissions"])
def test_a_column_added_by_an_edit_acts_as_on_a_base(climate_posterior, column):
    name = "ssp245" if column != "ch4_emissions" else load_scenario(TWO, select="High")
    edited = copy.deepcopy(load_scenario(name))
    edited.table.loc[2035:2040, column] = 1.0 if column != "ch4_emissions" else 200.0
    laid = load_scenario(edited.table.loc[2035:2040, [column]], base=name)
    ours, theirs = (climate_posterior.project(x, paths=2).inputs for x in (edited, laid))
    assert_allclose(ours, theirs)


def test_inputs_on_a_base_are_said_to_be_harmonised_twice(climate_posterior):
    piece = 0.7 * climate_posterior.project(paths=2).inputs.loc[2030:, ["ch4_emissions"]]
    with pytest.warns(InputWarning, match="harmonised already"):
        climate_posterior.project(load_scenario(piece, base="ssp245"), paths=2)


def test_a_group_of_gases_and_a_part_of_the_stat_rcms_forcing_can_be_changed(
    climate_posterior, rcm_posterior
):
    def change(fit, changes):
        scenarios = load_scenario("ssp370", changes=changes), "ssp370"
        ours, theirs = (fit.project(x, paths=2).inputs.loc[2060] for x in scenarios)
        return ours, theirs

    ours, theirs = change(climate_posterior, {"hfcs": {2030: "-85%"}})
    assert_allclose(ours.filter(regex="^hfc"), 0.15 * theirs.filter(regex="^hfc"))
    assert ours["sf6_emissions"] == theirs["sf6_emissions"]
    ours, theirs = change(rcm_posterior, {"volcanic_forcing": {2030: -1}})
    assert (ours - theirs).to_list() == pytest.approx([0, 0, -1])


def test_a_group_takes_percentages_and_the_narrowest_name_counts(climate_posterior):
    def inputs(changes):
        return climate_posterior.project(load_scenario("ssp245", changes=changes), paths=2).inputs

    entries = {"hfc134a": "-10%", "halogens": "-90%", "hfcs": "-50%"}
    ratios = (inputs({x: {2030: y} for x, y in entries.items()}) / inputs(None)).loc[2040]
    assert_allclose(
        ratios[[f"{x}_emissions" for x in ("hfc134a", "hfc125", "sf6")]], [0.9, 0.5, 0.1]
    )
    for amount in ("=100", "<=100", -5, "-500 MtCO2e AR6 GWP100"):
        with pytest.raises(InputError, match="Change the group by a percentage"):
            inputs({"hfcs": {2030: amount}})


def test_a_policy_is_set_against_the_base_that_was_selected(run, fit):
    words = (
        "project",
        fit,
        "--scenario",
        CASES / "methane-cut-from-2025.csv",
        "--paths",
        10,
        "--json",
    )
    words += "--base", TWO, "--base-select", "High", "--against"
    by_file, by_name = (json.loads(run(*words, against)[1]) for against in (TWO, "High"))
    assert by_file == by_name and by_file["against"] == "High"
    status, _, message = run("project", fit, "--scenario", "ssp126", "--against", TWO)
    assert status == 2 and "It has Low and High" in message


def test_no_column_of_the_remaining_budget_ignores_a_flag(run, fit):
    words = "analyse", fit, "remaining-budget", "--threshold", 2, "--paths", 10, "--json"
    (row, *_) = json.loads(run(*words, "--concentrations")[1])["budget"]
    assert "gtco2" in row and "gtco2_ssp119" not in row
