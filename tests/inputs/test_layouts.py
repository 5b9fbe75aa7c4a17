"""A file is recognised, or the reader asks. `cases/` has small imitations of real downloads."""

import io
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import DataFile, InputError, load_model, load_scenario, read_data
from bayes_gcb.inputs.shipped import raw_table

CASES = ROOT / "tests/cases"
PPM = "--series concentration --unit ppm"
READ = [
    ("forcing-by-agent.csv", "", "year == 2020", "co2_forcing", 2.19),
    ("decimal-date.csv", f"{PPM} --column Average", "year == 2000", "concentration", 783.76),
    ("decimal-date.csv", f"{PPM} --column 3", "year == 2000", "concentration", 783.76),
    ("unknown-unit.csv", "", "year == 2030", "emissions", 6.00),
    ("named-series.csv", "--series ocean_temperature", "year == 2002", "ocean_temperature", 0.04),
    ("two-sheets.xlsx", "", "scenario == 'low' and year == 2020", "co2_emissions", 10.92),
    ("year-in-progress.csv", "", "year >= 2022", "temperature_anomaly", 0.77),
    ("no-break-space.csv", "--select 'low path'", "year == 2050", "co2_emissions", 0),
    (
        "full-first-row.csv",
        "--series fossil --unit MtC --column Total",
        "year == 1999",
        "fossil",
        6.5,
    ),
    ("hundredths.txt", "", "year == 2020", "temperature_anomaly", 1.01),
    (
        "coverage-rows.txt",
        "--series temperature_anomaly",
        "year == 2020",
        "temperature_anomaly",
        0.92,
    ),
    (
        "several-columns.csv",
        "--series surface_temperature --column GMST",
        "year == 2023",
        "surface_temperature",
        1.43,
    ),
    ("growth.txt", "", "year == 2020", "atmospheric_growth", 4.95),
    ("fair-names.csv", "", "year == 2020", "co2_emissions", 10.92),
    ("prefixed-names.csv", "", "year == 2020", "co2_emissions", 10.92),
    ("parts-of-two-models.csv", "", "year == 2020", "co2_emissions", 10.92),
    ("long-with-dates.csv", "", "year == 2020", "co2_emissions", 10.92),
    ("flat-national.csv", "--unit MtCO2", "country == 'World'", "emissions (GtC/yr)", 10.13),
    ("national-wide.xlsx", "", "country == 'Aland' and year == 2020", "emissions (GtC/yr)", 3.8),
]
REFUSED = [
    ("year-left-blank.csv", "--series national_emissions", "row 3, column 1: the year is missing"),
    ("other-index.txt", "", "not the SOI: it runs against it"),
    ("decimal-date.csv", PPM, "3 ('Average'), 4 ('Trend'). Add --column"),
    ("decimal-date.csv", f"{PPM} --column 2", "is a time, and not a value"),
    ("decimal-date.csv", f"{PPM} --column Mean", "no column 'Mean'"),
    ("named-series.csv", "", "2 ('Anomaly'). Add --series"),
    ("hemisphere.csv", "", "'Land-Ocean: Northern half only'"),
    ("per-capita.csv", "--unit tCO2", "per capita"),
    ("several-columns.csv", "--series surface_temperature", "4 ('GMST'), 5 ('Land'), 6 ('Ocean')"),
    ("commented-header.txt", PPM, "column 4 ('average') has 2 months of concentration"),
    ("percent-comments.txt", "", "column 3 ('Anomaly') has 2 months"),
    (
        "results-not-scenario.csv",
        "",
        "none of it is usable. It holds Effective Radiative Forcing|CO2",
    ),
    ("growth.txt", "--unit GtC", "the file says ppm, and --unit says GtC"),
    ("year-in-progress.csv", "--unit ZJ", "not the unit of any of its series"),
]


@pytest.mark.parametrize(("name", "options", "row", "column", "value"), READ)
def test_a_case_is_read(run, name, options, row, column, value):
    status, out, err = run("data", "show", CASES / name, *shlex.split(options))
    assert status == 0, err
    table = pd.read_csv(io.StringIO(out))
    assert (
        table.query(row)[column].item() == pytest.approx(value, abs=0.006)
        and "land_use" not in table
    )


@pytest.mark.parametrize(("name", "options", "message"), REFUSED)
def test_a_case_is_refused_with_its_cause(run, name, options, message):
    status, out, err = run("data", "show", CASES / name, *shlex.split(options))
    assert (status, out) == (2, "") and name in err and message in err


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "file.txt").write_text(text, "utf-8")
        return tmp_path / "file.txt"

    return written


def test_commented_headers_name_the_columns(write):
    months = [(year, month) for year in (2000, 2001) for month in range(1, 13)]
    noaa = "# year month decimal average trend\n" + "".join(
        f"{y} {m} {y + (m - 0.5) / 12:.3f}"
        f" {368 + 2 * (y - 2000 + (m - 0.5) / 12) + np.sin(m * np.pi / 6)} 1\n"
        for y, m in months
    )
    assert_allclose(read_data(write(noaa))["concentration"], [370 * 2.124, 372 * 2.124])
    rows = "".join(f" {y} {m} 1.2 0.04 1.05 0.03\n" for y, m in months)
    berkeley = (
        f"% Year, Month,  Anomaly, Unc.,   Anomaly, Unc.\n{rows}% Water under"
        f" ice\n{rows.replace('1.2', '0.9')}"
    )
    table = read_data(write(berkeley))
    assert_allclose(table["temperature_anomaly"], 1.2)
    assert "second table" in table.attrs["notices"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,gdp (current US$)\n2000,3e13\n", "not in constant US"),
        ("year,emissions (Gt CO2e)\n2000,30\n", "CO2 equivalents"),
        ("year,emissions (quads)\n2000,8\n", "'quads' is not understood"),
        ("year,emissions\n,GtCO2-eq\nunit,x\n2000,30\n", "suggests GtCO2"),
        ("1999,6.5\nyear,fossil\n2000,6.7\n", "row 1.*above the header"),
        ("# SF6 in ppt\n# year mean unc\n2000 4.5 1\n", "none of its columns"),
        ("year,CO2,CH4,N2O\n2000,25.5,0.3,0.01\n", "none of its columns"),
    ],
)
def test_what_is_not_understood_is_never_dropped(write, text, message):
    with pytest.raises(InputError, match=message):
        read_data(write(text))


@pytest.mark.parametrize(
    ("header", "change", "message"),
    [("TAS", -1, "runs against"), ("GMST", 1.8, "varies 1.8 times"), ("SOCEAN", 0.2, "0.2 times")],
)
def test_a_recognised_series_is_compared_with_the_shipped_one(header, change, message):
    shipped = (
        raw_table("gcb_2025")["ocean_sink"]
        if header == "SOCEAN"
        else raw_table("hadcrut5")["anomaly"]
    )
    assert_allclose(read_data(shipped.to_frame(header)).iloc[:, 0], shipped.dropna())
    with pytest.raises(InputError, match=message):
        read_data((change * shipped).to_frame(header))
    name = read_data(shipped.to_frame(header)).columns[0]
    assert len(read_data(DataFile((change * shipped).to_frame(header), name)))


def test_the_ar6_databases_forcing_is_its_median_and_radiative_forcing_is_another_variable(write):
    prefix = "AR6 climate diagnostics|Effective Radiative Forcing"
    rows = {
        "Emissions|CO2,Gt C/yr": 10,
        "AR6 climate diagnostics|Infilled|Emissions|CO2|AFOLU,Gt C/yr": 3,
        "Radiative Forcing|Non-CO2,W/m2": 9,
    }
    forcing = {
        f"{prefix}|Basket|Anthropogenic|MAGICCv7.5.3|50.0th Percentile,W/m2": 3,
        f"{prefix}|Basket|Anthropogenic|MAGICCv7.5.3|95.0th Percentile,W/m2": 4,
        f"{prefix}|Basket|Anthropogenic|FaIRv1.6.2|50.0th Percentile,W/m2": 5,
        f"{prefix}|CO2|MAGICCv7.5.3|50.0th Percentile,W/m2": 2.25,
        f"{prefix}|Aerosols|MAGICCv7.5.3|50.0th Percentile,W/m2": -1,
    }

    def scenario(variables):
        lines = "".join(f"m,s,World,{name},{value},{value}\n" for name, value in variables.items())
        return load_scenario(write(f"Model,Scenario,Region,Variable,Unit,2020,2100\n{lines}"))

    expected = {"co2_emissions": 10, "non_co2_forcing": 0.75, "aerosol_forcing": -1}
    assert scenario(rows | forcing).table.loc[2050].to_dict() == expected
    assert (
        list(scenario(rows).table) == ["co2_emissions"] and "not used" in scenario(rows).notices[0]
    )


@pytest.mark.parametrize("date", ["01/01/{}", "31.12.{}", "12/31/{}", "1 Jan {}", "July {}"])
def test_dates_as_spreadsheets_save_them_name_their_year(write, date):
    rows = "".join(f"{date.format(year)},{year - 1994},1.5\n" for year in (2000, 2001))
    assert read_data(write(f"date,fossil,land_use\n{rows}"))["fossil"].to_dict() == {
        2000: 6,
        2001: 7,
    }


def test_a_word_that_begins_like_a_month_is_no_date(write):
    with pytest.raises(InputError, match="'Decade 2010' is not a year"):
        read_data(write("year,fossil,land_use\n2000,6,1\n2001,7,1\nDecade 2010,9,1\n"))


def test_a_date_or_a_point_that_could_be_read_two_ways_is_refused(write):
    with pytest.raises(InputError, match=r"row 3.*'01/02/2000' could be read two ways"):
        read_data(write("date,soi\n01/01/2000,0.5\n01/02/2000,0.7\n"))
    grouped = "model;scenario;variable;unit;2020;2100\nm;s;Emissions|CO2;Mt CO2/yr;40.000;0\n"
    with pytest.raises(InputError, match="thousands separators"):
        load_scenario(write(grouped))


def test_a_card_takes_a_column(tmp_path):
    sinks = raw_table("gcb_2023")["land_sink"]
    pd.DataFrame({"theirs": 0.0, "mine": sinks}).to_csv(tmp_path / "sinks.csv")
    files = 'files = [{ path = "sinks.csv", series = "land_sink", column = 3 }]'
    (tmp_path / "card.toml").write_text(f'family = "carbon-budget"\n[data]\n{files}\n')
    assert_allclose(load_model(tmp_path / "card.toml").sample.observed["land_sink"], sinks)


@pytest.mark.parametrize(
    ("name", "column", "year", "value"),
    [
        ("co2_mm_gl.txt", "concentration", 2010, 828.1),
        ("co2-annmean-gl.csv", "concentration", 2010, 828.1),
        ("igcc_ghg_concentrations.csv", "concentration", 2010, 828.1),
        ("co2_gr_gl.txt", "atmospheric_growth", 1959, 0.96 * 2.124),
        (
            "igcc_earth_energy_imbalance.csv",
            "full_depth_heat_content (W yr m-2)",
            2024,
            501.81 / 16.097,
        ),
        ("HadCRUT5.0Analysis_gl.txt", "temperature_anomaly", 1850, -0.418),
        ("Global_TAVG_monthly.txt", "temperature_anomaly", 1850, -0.326),
    ],
)
def test_more_producers_as_downloaded(reference, name, column, year, value):
    table = read_data(reference / "more-downloads" / name)
    assert table.loc[year, column] == pytest.approx(value, rel=1e-3)


def test_the_national_workbook_a_fair_scenario_and_an_index_that_is_not_the_soi(reference):
    folder = reference / "more-downloads"
    observed = load_model(
        "regional", data=folder / "National_Fossil_Carbon_Emissions_2022v1.0.xlsx"
    ).sample.observed
    assert_allclose(observed.loc[2000], load_model("regional").sample.observed.loc[2000], rtol=0.03)
    scenario = load_scenario(folder / "fair_basic_emissions.csv", select="abrupt")
    assert_allclose(scenario.table["co2_emissions"], 41 / 3.664)
    with pytest.raises(InputError, match="not the SOI"):
        read_data(folder / "nino34.long.anom.data.txt")


YEARS = slice(1990, 2020)
TABLES = {
    "budget": raw_table("gcb_2023").loc[YEARS],
    "forcing": raw_table("forcing_igcc").loc[YEARS].drop(columns="other"),
    "temperature": raw_table("hadcrut5").loc[YEARS, ["anomaly"]],
    "gases": pd.DataFrame(
        {"CO2": np.linspace(353, 412, 31), "CH4": 1800.0, "N2O": 320.0},
        raw_table("hadcrut5").loc[YEARS].index,
    ),
}
UNRELATED = ["population", "Decimal Date", "notes", "Total", "id", "Mean", "unc", "time", "solar"]


@given(
    st.sampled_from(sorted(TABLES)),
    st.lists(st.sampled_from(UNRELATED), max_size=3, unique=True),
    st.booleans(),
    st.randoms(),
)
def test_reordering_or_adding_columns_never_changes_a_value_in_silence(name, added, told, rng):
    table = TABLES[name].reset_index()
    series = read_data(table).columns[0] if told else None
    expected = read_data(DataFile(table, series))
    for column in (column for column in added if column not in table):
        table[column] = table["year"] + 0.5 if column in ("Decimal Date", "time") else rng.random()
    try:
        read = read_data(DataFile(table[rng.sample(list(table), table.shape[1])], series))
    except InputError:
        assert added
    else:
        assert_allclose(read[expected.columns], expected)


def test_redirected_output_is_utf8_and_a_read_only_home_is_no_obstacle(tmp_path):
    (tmp_path / "places.csv").write_text("region,year,emissions (GtC)\nČesko,2000,1\n", "utf-8")
    (tmp_path / "home").touch()  # nothing can be written under a file, even by root
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment |= {"HOME": str(tmp_path / "home"), "LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    code = (
        "from bayes_gcb.cli import main\nmain(['data', 'show', 'places.csv'])\nmain(['card',"
        " 'gcb'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True
    )
    assert "Česko" in done.stdout.decode() and b"family = " in done.stdout
    assert b"temporary folder" in done.stderr or sys.platform == "win32"
