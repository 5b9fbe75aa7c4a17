"""Declared models on any regular index, against statsmodels."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.datasets import macrodata

from bayes_gcb import InputError, analysis, declare_model, load_fit, studies
from bayes_gcb.families.declared.frames import read_drivers
from bayes_gcb.report import write_report
from bayes_gcb.statespace import Diffuse, Equations, Stationary

RNG = np.random.default_rng(1)
Y, X = np.cumsum(RNG.normal(size=100)) + 2 * RNG.normal(size=100), RNG.normal(size=100)
QUARTERS = pd.period_range("1990Q1", periods=100, freq="Q")
MONTHS = pd.period_range("2010-01", periods=100, freq="M")
DAYS = pd.date_range("2020-01-01", periods=100)
INDEXES = {  # with the unit, and the first period ahead
    "years": (range(1900, 2000), "year", "2000"),
    "every fifth year": (range(1500, 2000, 5), "year", "2000"),
    "years as dates": (pd.date_range("1900", periods=100, freq="YE"), "year", "2000"),
    "a counter": (range(100), "period", "100"),
    "quarters": (QUARTERS, "quarter", "2015Q1"),
    "quarters' ends": (pd.date_range("1990", periods=100, freq="QE"), "quarter", "2015Q1"),
    "quarters as text": (QUARTERS.strftime("%Y-Q%q"), "quarter", "2015Q1"),
    "quarters as decimals": (1990 + np.arange(100) / 4, "quarter", "2015Q1"),
    "years and quarters": (
        pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"]),
        "quarter",
        "2015Q1",
    ),
    "half-years": (pd.date_range("1970", periods=100, freq="6MS"), "month", "2020-01"),
    "months as text": (MONTHS.astype(str), "month", "2018-05"),
    "months as numbers": (100 * MONTHS.year + MONTHS.month, "month", "2018-05"),
    "weeks": (pd.date_range("2020-01-04", periods=100, freq="7D"), "week", "2021-12-04"),
    "weeks as periods": (
        pd.period_range("2020-01-06", periods=100, freq="W"),
        "week",
        "2021-12-06",
    ),
    "four weeks": (pd.date_range("2020-01-04", periods=100, freq="28D"), "week", "2027-09-04"),
    "weekdays": (pd.bdate_range("2020-01-06", periods=100), "weekday", "2020-05-25"),
    "days": (DAYS, "day", "2020-04-10"),
    "days as text": (DAYS.astype(str), "day", "2020-04-10"),
    "days with a zone": (DAYS.tz_localize("Europe/Paris"), "day", "2020-04-10"),
    "hours": (pd.date_range("2020", periods=100, freq="h"), "time", "2020-01-05 04:00:00"),
}


def local_level(index, driven=False, rows=slice(None)):
    e = Equations()
    level = e.state("level", Diffuse())
    e.step(level, level + e.parameter("q") * e.shock())
    effect = e.coefficient("b") * e.driver("x") if driven else 0
    e.observe("y", level + effect + e.parameter("h") * e.shock())
    priors = {"q": "HalfNormal(5)", "h": "HalfNormal(5)"} | (
        {"b": "Normal(0, 5)"} if driven else {}
    )
    table = pd.DataFrame({"y": Y, "x": X}, index).iloc[rows]
    return declare_model(e, table[["y"]], table[["x"]] if driven else None, priors)


@pytest.fixture(scope="module")
def theirs():
    return sm.tsa.UnobservedComponents(Y, "llevel", use_exact_diffuse=True).fit(disp=False)


@pytest.mark.parametrize(("index", "unit", "ahead"), INDEXES.values(), ids=INDEXES)
def test_the_fit_and_its_forecast_are_statsmodels_and_follow_the_index(
    theirs, index, unit, ahead, tmp_path
):
    local_level(index).fit("mle").save(tmp_path / "fit.nc")
    fit = load_fit(tmp_path / "fit.nc")
    assert fit.model.sample.observed.index.name == unit and not fit.notices
    assert fit.log_likelihood == pytest.approx(theirs.llf, abs=1e-4)
    assert_allclose(list(fit.estimates.values()), [0.388, 2.148], atol=1e-3)
    projection = fit.project(parameters="plug-in")
    assert projection.to_dict()["periods"][0] == ahead
    summary, forecast = (
        projection.summary()["observed_y"],
        theirs.get_forecast(len(projection.index)),
    )
    assert_allclose(summary["mean"], forecast.predicted_mean, atol=0.25)
    assert_allclose(summary["sd"], forecast.se_mean, rtol=0.06)


@pytest.mark.slow
def test_an_autoregression_of_us_inflation():
    table = macrodata.load_pandas().data.iloc[1:]
    e = Equations()
    x = e.state("x", Stationary())
    e.step(x, e.parameter("ar") * x + e.parameter("sd") * e.shock())
    e.observe("infl", e.parameter("mean") + x)
    priors = {"ar": "Uniform(-1, 1)", "sd": "HalfNormal(5)", "mean": "Normal(0, 10)"}
    fit = declare_model(e, table, priors=priors).fit("mle")
    arima = sm.tsa.ARIMA(table["infl"].to_numpy(), order=(1, 0, 0)).fit()
    assert fit.estimates["ar"] == pytest.approx(arima.params[1], abs=1e-3)
    assert fit.log_likelihood == pytest.approx(arima.llf, abs=1e-4)
    assert fit.model.sample.span == "1959Q2 to 2009Q3" and "realgdp" in fit.notices[0]


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (DAYS[0] + pd.to_timedelta(np.cumsum(RNG.integers(1, 9, 100)), "D"), "irregular"),
        (np.r_[1500:1750:5, 1751:2001:5], "irregular, as where 1751 follows 1745"),
        (DAYS.strftime("%d/%m/%Y"), "has 02/01/2020"),
        (np.r_[1:100, 99], "99 has several rows"),
        (1990 + np.arange(100) / 7, "no whole number and no month"),
    ],
)
def test_an_irregular_or_doubtful_index_is_refused_by_name(index, message):
    with pytest.raises(InputError, match=message):
        local_level(index)


def test_a_missing_row_is_a_gap_and_is_named():
    model = local_level(QUARTERS, rows=np.arange(100) != 5)
    assert len(model.sample.observed) == 100 and "no row for 1991Q2" in model.sample.notices[0]


def test_one_period_ahead_is_the_first_of_two():
    fit = local_level(MONTHS, driven=True).fit("mle")
    tables = (
        pd.DataFrame({"x": 1.0}, pd.period_range("2018-05", periods=n, freq="M")) for n in (1, 2)
    )
    one, two = (fit.project(table).summary()["observed_y", "mean"] for table in tables)
    assert len(one) == 1 and one.iloc[0] == pytest.approx(two.iloc[0])
    assert one.iloc[0] == pytest.approx(-6.6, abs=0.05)


@pytest.mark.parametrize(
    ("index", "file", "periods"),
    [
        (QUARTERS, "quarter,x\n2015Q1,1\n2015Q2,2\n", ["2015Q1", "2015Q2"]),
        (QUARTERS, "year,quarter,x\n2015,1,1\n", ["2015Q1"]),
        (MONTHS, "# ours\nyear;month;x\n2018;May;1,5\n2018;Jun;2,5\n", ["2018-05", "2018-06"]),
        (DAYS, "date,x,other\n2020-04-10,1,1\n2020-04-11,2,1\n", ["2020-04-10", "2020-04-11"]),
        (range(100), ",x\n100,1\n101,2\n", ["100", "101"]),
    ],
)
def test_the_commands_follow_the_index(run, tmp_path, index, file, periods):
    local_level(index, driven=True).fit("mle").save("fit.nc")
    (tmp_path / "x.csv").write_text(file)
    status, out, err = run("project", "fit.nc", "--scenario", "x.csv", "--json")
    assert status == 0 and json.loads(out)["periods"] == periods
    assert ("do not use other" in err) == ("other" in file)
    assert periods[0] in run("project", "fit.nc", "--scenario", "hold", "--until", periods[0])[1]
    rows = json.loads(run("analyse", "fit.nc", "validation", "--json")[1])["predictions"]
    assert len(rows) == 10


def test_a_report_and_a_forecast_study_of_days(tmp_path):
    fit = local_level(DAYS).fit(draws=100, tune=200, chains=2, progress=False)
    text = write_report(fit, tmp_path).read_text("utf-8")
    assert "2020-01-01 to 2020-04-09" in text and "the data to 2020-03-30" in text
    assert analysis.validate(fit.model, "2020-03", "mle").table.shape[0] == 9
    study = studies.ForecastSkill({"MLE": studies.Forecaster(fit.model, "mle")}, 3, 2)
    assert study.title.endswith("from 2020-04-05 to 2020-04-07")
    assert len(studies.run_study(study, tmp_path / "study", workers=1).tables)


def test_text_among_a_files_drivers_is_an_error_and_no_footnote(tmp_path):
    (tmp_path / "x.csv").write_text("date,x\n2024Q1,1.5\n2024Q2,#DIV/0!\nSource: made up\n")
    with pytest.raises(InputError, match="row 3, column 2"):
        read_drivers(tmp_path / "x.csv", ["x"])


def a_level():
    equations = Equations()
    level = equations.state("level", Diffuse())
    equations.step(level, level + np.exp(equations.parameter("log_sd")) * equations.shock())
    equations.observe("y", level + 0.1 * equations.shock())
    return equations


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("date", [100 * year + month for year in (2022, 2023) for month in range(1, 13)]),
        ("Date", range(20230101, 20230125)),
        ("time", np.arange(2018, 2024, 0.25)),
        ("period", range(1, 25)),
    ],
)
def test_a_column_of_numbered_periods_orders_the_rows(name, periods):
    table = pd.DataFrame({name: periods, "y": np.arange(24.0)})[::-1].reset_index(drop=True)
    model = declare_model(a_level(), table, priors={"log_sd": "Normal(0, 1)"})
    assert model.sample.observed["y"].tolist() == list(range(24))


@pytest.mark.slow
def test_a_series_is_a_future_as_it_is_a_driver():
    equations = a_level()
    equations.observe("y", equations.observations["y"] + equations.driver("time"))
    driver = pd.Series(np.random.default_rng(0).standard_normal(30), range(1990, 2020), name="time")
    observed = pd.DataFrame({"y": driver.cumsum(), "time": driver})
    fit = declare_model(equations, observed, driver, {"log_sd": "Normal(0, 1)"}).fit("map")
    future = pd.Series([1.0, 0.0], [2020, 2021], name="time")
    assert fit.project(future).summary().equals(fit.project(future.to_frame()).summary())
