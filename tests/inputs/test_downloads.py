"""The producers' own files, checked against what pandas reads from known places in them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayes_gcb import DataFile, load_model, load_scenario, read_data
from bayes_gcb.inputs.shipped import raw_table

pytestmark = pytest.mark.filterwarnings("ignore:Unknown extension")
WORKBOOKS = {
    "2016_v1.0": 22,
    "2018v1.0": 20,
    "2019v1.0": 19,
    "2020v1.0": 21,
    "2021v1.0": 21,
    "2023v1.1": 22,
    "2024_edited": 22,
}


@pytest.fixture
def downloads(reference):
    return reference / "downloads"


@pytest.mark.parametrize(("release", "header_row"), WORKBOOKS.items())
@pytest.mark.slow
def test_each_budget_workbook_is_read_and_fits_both_models(downloads, release, header_row):
    path, last = downloads / f"budget/Global_Carbon_Budget_{release}.xlsx", int(release[:4]) - 1
    sheet = (
        pd.read_excel(path, "Global Carbon Budget", header=header_row - 1)
        .set_index("Year")
        .iloc[: last - 1958]
    )
    table = read_data(path)
    assert list(table.index) == list(range(1959, last + 1))
    assert_allclose(
        table.iloc[:, :5],
        sheet.loc[:, ~sheet.columns.str.startswith("Unnamed")].iloc[:, :5].astype(float),
    )
    for card in ("gcb", "rcm"):
        fit = load_model(card, data=path).fit("map")
        assert fit.converged and fit.model.sample.years == (1959, last)


def test_the_2020_workbook_gives_the_fit_of_the_shipped_table(downloads):
    theirs = (
        load_model("gcb-2020-model-2", data=downloads / "budget/Global_Carbon_Budget_2020v1.0.xlsx")
        .fit("mle")
        .summary()
    )
    ours = load_model("gcb-2020-model-2").fit("mle").summary()
    assert ((theirs["estimate"] - ours["estimate"]).abs() < 0.01 * ours["sd"]).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("global_carbon_budget", {"sep": ";", "decimal": ","}),
        ("global_carbon_budget_extracted", {}),
    ],
)
def test_budget_exports(downloads, name, options):
    path = downloads / f"budget/{name}.csv"
    assert_allclose(read_data(path), pd.read_csv(path, index_col=0, **options).iloc[:, :6])
    assert load_model("gcb", data=path).sample.years[0] == 1959


@pytest.mark.parametrize(
    "name",
    [
        "AR6_ERF_1750-2019",
        "ERF_best_aggregates",
        "ERF_best_aggregates_1750-2024",
        "ERF_ssp245_1750-2500",
    ],
)
def test_forcing_adds_up_to_the_files_total(downloads, name):
    path = downloads / f"forcing/{name}.csv"
    raw, table = pd.read_csv(path).rename(columns=str.lower), read_data(path)
    totals = table[["co2_forcing", "non_co2_forcing", "natural_forcing"]]
    assert_allclose(totals.sum(axis=1), raw["total"], atol=1e-7)
    assert_allclose(table["aerosol_forcing"], raw.filter(like="aerosol-").sum(axis=1), atol=1e-7)
    assert_allclose(table["co2_forcing"], raw["co2"])
    assert table.index[0] == 1750


def test_gdp_and_soi(downloads):
    path = next((downloads / "gdp").iterdir())
    world = pd.read_csv(path, skiprows=4, index_col="Country Code").loc["WLD", "1960":"2024"]
    assert_allclose(read_data(path)["gdp"], world.astype(float) / 1e12)
    assert_allclose(
        read_data(downloads / "soi/soi_3dp.dat").iloc[:, :12],
        np.loadtxt(downloads / "soi/soi_3dp.dat")[:, 1:13],
    )


def test_temperatures_lose_their_incomplete_last_year(downloads):
    giss, monthly, annual = sorted((downloads / "temperature").iterdir())
    expected = {
        giss: pd.read_csv(giss, skiprows=1, na_values="***")["J-D"].dropna(),
        monthly: pd.read_csv(monthly).iloc[: 174 * 12, 1].to_numpy().reshape(-1, 12).mean(axis=1),
        annual: pd.read_csv(annual).iloc[:-1, 1],
    }
    for path, values in expected.items():
        table = read_data(path)
        assert_allclose(table["temperature_anomaly"], values, atol=0.01 if path == giss else 1e-9)
        assert "incomplete" in table.attrs["notices"][0]


@pytest.mark.parametrize(
    ("name", "series", "unit", "factor"),
    [
        ("T-dC-w0-2000m.dat.txt", None, None, 1),
        ("h22-w0-2000m_merged.dat", None, None, 1.6097),
        ("h22-w0-700m.dat", "heat_content_0_700m", None, 1.6097),
        (
            "OHC0_700m_annual_timeseries_1981_2010baseline_IAPv4.txt",
            "heat_content_0_700m",
            "ZJ",
            16.097,
        ),
        (
            "OHC700_2000m_annual_timeseries_1981_2010baseline_IAPv4.txt",
            "heat_content_700_2000m",
            "ZJ",
            16.097,
        ),
    ],
)
def test_annual_ocean_series(downloads, name, series, unit, factor):
    path = downloads / "ocean" / name
    assert_allclose(
        read_data(DataFile(path, series, unit)).iloc[:, 0] * factor,
        np.loadtxt(path, skiprows=int(unit is None))[:, 1],
    )


def test_iaps_monthly_layers_are_added(downloads):
    path = downloads / "ocean/IAP_OHC_estimate_update.txt"
    raw = pd.read_csv(path, sep=r"\s+", comment="%", encoding="latin-1").groupby("year").mean()
    total = (raw["OHC0-700m"] + raw["OHC700-2000m"]) / 1.6097
    observed = load_model("rcm", data=path).sample.observed["ocean_heat_content"].dropna()
    assert_allclose(observed, (total - total[1940]).loc[1959:2017])


def test_national_emissions_group_into_the_shipped_regions(downloads):
    model = load_model("regional", data=downloads / "regional/annual-co2-emissions-per-country.csv")
    assert_allclose(model.sample.observed, load_model("regional").sample.observed, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["cmip6-ssps-workflow-emissions", "rcmip_scen_ssp_world_emissions"]
)
def test_scenarios_equal_the_shipped_ones(downloads, name):
    emissions = load_scenario(downloads / f"scenarios/{name}.csv", select="ssp119").table[
        "co2_emissions"
    ]
    assert_allclose(
        emissions.loc[2015:2100],
        raw_table("scenarios").query("scenario == 'ssp119' and year <= 2100")["co2_emissions"],
        atol=1e-3,
    )


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("soi/noaa_cpc_soi_not_cru.dat", "NOAA's Southern Oscillation Index"),
        ("scenarios/test_SSP_database_raw_download.xlsx", "no CO2 emissions"),
        ("ocean/OHC0_700m_annual_timeseries_1981_2010baseline_IAPv4.txt", "nor its unit"),
        ("ocean/h22-w0-700m.dat", "nor their depth"),
    ],
)
def test_what_is_refused_is_refused_for_the_true_reason(downloads, run, name, reason):
    status, _, message = run("data", "show", downloads / name)
    assert status == 2 and reason in message
