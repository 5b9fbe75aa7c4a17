"""Files of the kinds that people really have, each of which once gave a wrong or no answer."""

import io
import json
import shlex

import h5netcdf
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose

from bayes_gcb import (
    DataFile,
    FitWarning,
    InputError,
    analysis,
    load_fit,
    load_model,
    load_scenario,
    read_data,
)

CASES = ROOT / "tests/cases"


@pytest.mark.parametrize(
    ("name", "options", "year", "column", "value", "notice"),
    [
        ("part-left-out.csv", "", 2100, "co2_emissions", -1.365, "Direct Air Capture"),
        ("sr15-prefix.csv", "", 2050, "co2_emissions", 3.002, "SR15"),
        ("sr15-prefix.csv", "", 2050, "non_co2_forcing", 0.5, "forcing is from"),
        ("remind-names.mif", "", 2050, "co2_emissions", 3.002, ""),
        ("world-as-glo.csv", "", 2050, "co2_emissions", 3.002, ""),
        ("same-row-twice.csv", "", 2050, "co2_emissions", 3.002, ""),
        (
            "inventory-land-use.csv",
            "",
            2050,
            "co2_emissions",
            3.002,
            "not used: Emissions|CO2|AFOLU [NGHGI]",
        ),
        ("months-as-yyyymm.txt", "--series soi", 2000, "feb", -0.1, ""),
        ("day-column.csv", "--series concentration --unit ppm", 2020, "concentration", 876.2, ""),
        ("world-among-places.csv", "", 2023, "temperature_anomaly", 0.6, "World is read"),
    ],
)
def test_a_case_is_read(run, name, options, year, column, value, notice):
    status, out, err = run("data", "show", CASES / name, *shlex.split(options))
    assert status == 0 and notice in err
    table = pd.read_csv(io.StringIO(out), index_col="year")
    assert table.loc[year, column] == pytest.approx(value, rel=3e-4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("daily.csv", "--series temperature_anomaly", "too few days leave out 2020-01"),
        ("troup-soi.csv", "--series soi", "row 2, column 2 ('soi'): -10 is out of range"),
        ("troup-soi.csv", "--series soi", "Australian (Troup) index is ten times as large"),
        ("shared-name.csv", "--select 'SSP2 - Low'", "2 models have the scenario"),
    ],
)
def test_a_case_is_refused_with_its_cause(run, name, options, message):
    status, _, err = run("data", "show", CASES / name, *shlex.split(options))
    assert status == 2 and message in err


def test_hectors_removals_are_taken_off():
    assert_allclose(load_scenario(CASES / "hector-names.csv").table.loc[[2050, 2100]], [[6], [0.5]])


def test_copies_of_a_row_that_disagree_name_the_column_that_parts_them():
    table = pd.read_csv(CASES / "same-row-twice.csv")
    table.loc[2, "2050"] = 7
    with pytest.raises(InputError, match="differ in the column 'workflow'"):
        load_scenario(table)


def test_assess_takes_a_name_from_every_model_that_has_it(climate_posterior):
    table = analysis.assess(
        climate_posterior, CASES / "shared-name.csv", select="SSP2 - Low", paths=9
    )
    assert table["iamc_model"].tolist() == ["Longer model name A", "Longer model name B"]


@pytest.mark.parametrize("name", ["EU-27", "EU 27", "European Union (27)", "EU27_2020", "Europa"])
def test_the_eu_is_found_under_its_usual_names_or_missed_with_a_notice(name):
    table = pd.read_csv(CASES / "eu-with-hyphen.csv").rename(columns={"EU-27": name})
    sample = load_model("regional", data=DataFile(table, "national_emissions", "MtCO2")).sample
    if name == "Europa":
        assert "No place is named EU27" in " ".join(sample.notices)
    else:
        assert_allclose(
            sample.observed.loc[2017, ["EU27", "Rest of world"]], [0.856, 4.643], atol=1e-3
        )


def test_an_anomaly_on_another_baseline_does_not_pass_as_warming():
    with pytest.warns(
        FitWarning,
        match="-0.3. °C from HadCRUT5's.*temperature_anomaly|-0.4. °C.*temperature_anomaly",
    ):
        load_model("climate", data=DataFile(CASES / "other-baseline.csv", "surface_temperature"))


@pytest.mark.parametrize("step", ["D", "7D", "B"])
def test_days_and_weeks_are_averaged_and_an_incomplete_year_is_left_out(step):
    dates = pd.date_range("2019-01-01", "2021-12-20", freq=step)
    table = pd.DataFrame(
        {"date": dates.astype(str), "temperature_anomaly": np.sin(dates.day_of_year)}
    )
    read = read_data(table)
    months = table["temperature_anomaly"].groupby([dates.year, dates.month]).mean()
    assert_allclose(read["temperature_anomaly"], months.groupby(level=0).mean().loc[:2020])
    assert any("2021 is incomplete (11 of 12" in text for text in read.attrs["notices"])
    parts = {"year": dates.year, "month": dates.month, "day": dates.day}
    assert_allclose(read_data(table.drop(columns="date").assign(**parts)), read)


def test_back_under_says_its_year_and_whose_share_it_is(run, climate_posterior):
    climate_posterior.save("fit.nc")
    words = ["--scenario", CASES / "late-overshoot.csv", "--until", 2300, "--paths", 50]
    out = run("project", "fit.nc", *words)[1]
    assert "Passing by 2300" in out and "of those past by 2100, back under then" in out


def test_a_fit_from_a_later_version_that_cannot_be_opened_says_that_it_is_newer(tmp_path):
    load_model("gcb").fit("map", starts=1).save(tmp_path / "fit.nc")
    with h5netcdf.File(tmp_path / "fit.nc", "a") as file:
        assert json.loads(file.attrs["versions"])["bayes_gcb"] == "1.2.0"
        file.attrs["versions"] = json.dumps({"bayes_gcb": "1.10.0"})
    assert load_fit(tmp_path / "fit.nc").converged
    with h5netcdf.File(tmp_path / "fit.nc", "a") as file:
        file.attrs["card"] = file.attrs["card"].replace("carbon-budget", "ice-sheet")
    with pytest.raises(
        InputError, match=r"from bayes_gcb 1\.10\.0, which is newer than this 1\.2\.0"
    ):
        load_fit(tmp_path / "fit.nc")
