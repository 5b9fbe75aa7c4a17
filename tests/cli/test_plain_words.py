"""What people read: titles, ranges, ppm, and intervals whose ends differ."""

import json
import math
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_gcb import analysis, load_model
from bayes_gcb.projection.brief import shown_periods
from bayes_gcb.report import figures
from bayes_gcb.table_text import readable
from bayes_gcb.words import crossing, ranged


@pytest.mark.parametrize("card", ["climate", "gcb-wandering", "rcm-journal", "soi", "regional"])
def test_every_parameter_has_a_title_of_its_own(card):
    titles = load_model(card).prior_table()["title"]
    assert titles.is_unique and not titles.str.contains(r"_|\b(?:sd|ar|ecs|cos)\b").any()


def test_a_prior_shows_its_range(run):
    table = load_model("gcb", priors={"land_sd": "Uniform(0.1, 3)"}).prior_table()
    ranges = table.loc[["ocean_ar", "ocean_sd", "land_sd", "land_slope"], "range"]
    assert ranges.tolist() == ["-1 to 1", "above 0", "0.1 to 3", "any"]
    assert re.search(r"Beta\(alpha=2, beta=2\) +-1 to 1", run("card", "gcb", "--priors")[1])


@given(st.floats(-2000, 2000), st.floats(-4, 2), st.sampled_from([None, 1, 2]))
def test_an_intervals_ends_differ_and_hold_its_numbers(centre, log_reach, decimals):
    reach = 10**log_reach
    row = {"median": centre, "lower": centre - reach, "upper": centre + reach}
    text = ranged(row, decimals=decimals).replace("−", "-")
    in_table = readable(pd.DataFrame([row])).iloc[0, 1:]
    for ends in (re.search(r"\((.*) to (.*)\)", text).groups(), in_table):
        low, high = map(float, ends)
        assert low < high and low == pytest.approx(centre - reach, abs=max(2 * reach, 0.5))


@given(st.floats(-2000, 2000), st.floats(-4, 2), st.floats(0, 1), st.sampled_from(["", "root"]))
def test_a_printed_centre_lies_within_its_printed_interval(lower, log_width, place, stem):
    values = [lower + share * 10**log_width for share in (place, 0, 1)]
    names = [stem, f"{stem}_lower", f"{stem}_upper"] if stem else ["estimate", "lower", "upper"]
    centre, low, high = map(float, readable(pd.DataFrame([values], columns=names)).iloc[0])
    assert low <= centre <= high
    assert centre == pytest.approx(values[0], abs=10**log_width)


@pytest.mark.parametrize(
    ("last", "shown"),
    [(2025, [2025]), (2034, [2025, 2029, 2034]), (2050, [2030, 2040, 2050])],
)
def test_a_short_forecast_shows_its_first_period(last, shown):
    assert shown_periods(pd.RangeIndex(2025, last + 1)).tolist() == shown


def test_a_decomposition_prints_every_tenth_year_and_writes_all(run, rcm_posterior):
    rcm_posterior.save("fit.nc")
    flags = ["--parameters", "posterior", "--paths", 200, "--out", "tables"]
    out = run("analyse", "fit.nc", "decomposition", *flags)[1]
    assert set(re.findall(r"^posterior +(\d{4})", out, re.M)) == set(
        map(str, [2025, *range(2030, 2101, 10)])
    )
    assert len(pd.read_csv("tables/decomposition-shares.csv")) == 76


@pytest.mark.parametrize(
    ("probability", "years", "text"),
    [
        (0.97, [2050, 2041, 2070], "97%; 2050 (2041 to 2070)"),
        (0.62, [2055, 2041, math.inf], "62%; 2055 (2041 or later)"),
        (0.38, [math.inf, 2041, math.inf], "38%; 2041 or later"),
        (0.02, [math.inf] * 3, "2%"),
    ],
)
def test_a_crossing_that_some_paths_never_make_has_an_open_end(probability, years, text):
    row = pd.Series(years, ["year", "year_lower", "year_upper"], float)
    rest = pd.Series({"probability": probability, "passed_in": math.nan, "dated_until": 2100})
    assert crossing(pd.concat([row, rest]), 2100) == text


def test_what_is_known_exactly_has_no_interval():
    row = {"median": 5.07, "lower": 5.07, "upper": 5.07}
    assert ranged(row, "GtC") == "5.07 GtC"
    assert readable(pd.DataFrame([row])).iloc[0].tolist() == ["5.07", "", ""]


def test_an_endless_interval_is_not_taken_for_none():
    assert ranged({"median": 3, "lower": 2, "upper": float("inf")}) == "3.00 (2.00 to inf)"


def test_project_prints_the_answer_first_in_a_screenful(run, climate_posterior):
    climate_posterior.save("fit.nc")
    words = ["project", "fit.nc", "--scenario", "ssp126", "--paths", 200]
    lines = [line for line in run(*words)[1].splitlines() if not line.startswith("Warning")]
    assert re.fullmatch(r"Warming in 2081-2100: .* AR6 has 1.8 \(1.3 to 2.4\)", lines[2])
    assert len(lines) <= 20 and max(map(len, lines)) <= 100 and "_" not in "".join(lines)
    assert "observed_ocean_sink" in run(*words, "--all")[1]


def test_figures_show_co2_in_ppm(budget_posterior):
    axes = figures.forecast(budget_posterior.project(paths=20)).axes[0]
    assert axes.get_ylabel().startswith("ppm")
    assert axes.lines[1].get_ydata()[-1] == pytest.approx(424.5, abs=0.1)  # the end of 2024


def test_a_validation_says_what_was_fitted_and_in_which_units(run):
    words = "gcb", "validation", "--split", 2014, "--method", "map", "--starts", 1, "--json"
    _, out, told = run("analyse", *words)
    units = {row["series"]: row["unit"] for row in json.loads(out)["predictions"]}
    assert "fitted to 1959-2014" in told and "soi" in told
    assert (units["concentration"], units["land_sink"]) == ("GtC", "GtC/yr")


def test_a_validations_errors_are_those_of_its_rows():
    result = analysis.validate(load_model("gcb"), 2015, "map")
    for series, (bias, rmse) in result.errors.iterrows():
        gaps = result.table.loc[series].eval("median - observed").to_numpy()
        assert (bias, rmse) == pytest.approx((gaps.sum() / 9, (gaps @ gaps / 9) ** 0.5))


def test_an_attribution_names_its_rows_and_sums_the_aerosols(run, climate_posterior):
    climate_posterior.save("fit.nc")
    _, out, told = run("analyse", "fit.nc", "attribution", "--paths", 100, "--json")
    rows = {row["cause"]: row for row in json.loads(out)["attribution"]}
    together = analysis.attribution(climate_posterior, paths=100).attrs["aerosols"]
    assert rows["bc"]["title"] == "Black carbon" and ranged(together, "°C", decimals=2) in told
    assert together["mean"] == pytest.approx(
        sum(rows[x]["mean"] for x in ("so2", "oc", "bc", "nh3"))
    )
