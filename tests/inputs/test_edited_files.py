"""Budgets and scenarios as people edit them: each is read rightly, remarked on, or refused."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayes_gcb import InputError, load_model, load_scenario, read_data
from bayes_gcb.inputs.shipped import raw_table

BUDGET = raw_table("gcb_2023").reset_index()
NET_EMISSIONS = BUDGET["fossil"] + BUDGET["land_use"] - BUDGET["cement_carbonation"]


def sample(table):
    return load_model("gcb", data=table).sample


@pytest.mark.parametrize(
    ("unit", "per_gtc"),
    [
        ("billion tonnes C", 1),
        ("in billion tonnes of carbon per year", 1),
        ("million metric tons CO2", 3664),
        ("10^9 t CO2/yr", 3.664),
        ("annual, MtC", 1000),
    ],
)
def test_a_unit_in_words_keeps_its_multiplier(unit, per_gtc):
    table = BUDGET.assign(fossil=per_gtc * BUDGET["fossil"])
    read = read_data(table.rename(columns={"fossil": f"fossil ({unit})"}))
    assert_allclose(read["fossil"], BUDGET["fossil"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (BUDGET.rename(columns={"fossil": "fossil (tonnes C)"}), "wrong multiplier"),
        (BUDGET.assign(cement_carbonation=-BUDGET["cement_carbonation"]), "must be positive"),
    ],
)
def test_a_wrong_size_or_sign_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read_data(table)


@pytest.mark.parametrize(
    "table",
    [
        BUDGET.assign(fossil=BUDGET["fossil"] - BUDGET["cement_carbonation"])
        .drop(columns="cement_carbonation")
        .rename(columns={"fossil": "fossil emissions (incl. carbonation)"}),
        BUDGET.assign(**{"total emissions": BUDGET["fossil"] + BUDGET["land_use"]}),
    ],
    ids=["net fossil", "a helper column"],
)
def test_carbonation_is_taken_off_once(table):
    assert_allclose(sample(table).observed["emissions"], NET_EMISSIONS)


def test_carbonation_that_starts_late_costs_no_emissions():
    late = BUDGET["cement_carbonation"].where(BUDGET["year"] >= 1990)
    read = sample(BUDGET.assign(cement_carbonation=late))
    assert_allclose(read.observed["emissions"], NET_EMISSIONS, atol=0.02)
    assert any("before 1990" in notice for notice in read.notices)


def test_an_edited_annual_sheet_is_preferred_to_a_fuller_historical_one(tmp_path):
    historical = pd.concat([BUDGET.head(1).assign(year=1850), BUDGET])
    annual = BUDGET.rename(columns={"ocean_sink": "sea"}).assign(fossil=BUDGET["fossil"] + 0.1)
    with pd.ExcelWriter(tmp_path / "budget.xlsx") as book:
        historical.to_excel(book, sheet_name="one", index=False)
        annual.to_excel(book, sheet_name="two", index=False)
    read = read_data(tmp_path / "budget.xlsx")
    assert_allclose(read["fossil"], annual["fossil"])
    assert any("not used: 'sea'" in notice for notice in read.attrs["notices"])


def iamc(**parts):
    rows = [
        ["M", "s", "World", f"Emissions|CO2|{name}", "Mt CO2/yr", value, value]
        for name, value in parts.items()
    ]
    columns = ["Model", "Scenario", "Region", "Variable", "Unit", "2020", "2100"]
    return pd.DataFrame(rows, columns=columns)


@pytest.mark.parametrize(
    "fossil",
    [
        {"Energy and Industrial Processes": 36000, "Industry": 9000},
        {"Fossil": 36000, "Energy": 33000},
        {"Energy": 33000, "Industrial Processes": 3000},
        {"Energy|Supply": 14000, "Energy|Demand": 22000},
    ],
)
def test_iamc_parts_count_once_and_are_listed(fossil):
    scenario = load_scenario(iamc(AFOLU=4000, **fossil))
    assert_allclose(scenario.table["co2_emissions"], 40 / 3.664)
    assert "the sum of Emissions|CO2|AFOLU" in scenario.notices[0]


def test_one_iamc_sector_is_not_the_world():
    with pytest.raises(InputError, match="add the total"):
        load_scenario(iamc(AFOLU=4000, **{"Energy|Supply": 14000}))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": [2025, 2030, 2050], "co2_emissions": [41, 20, 0]}, "suggests GtCO2"),
        ({"year": [2035, 2100], "co2_emissions": [40, 10]}, "suggests GtCO2"),
        ({"year": [2025, 2050], "fossil": [10, 0], "gdp_growth": [2, 2]}, "both fossil and land"),
    ],
)
def test_a_doubtful_plain_scenario_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        load_scenario(pd.DataFrame(columns))


def test_a_misspelt_column_and_growth_as_a_fraction_are_remarked_on():
    table = pd.DataFrame({"year": [2025, 2050], "gdp_growth": 0.03, "co2_emisions": [10, 0]})
    misspelt, fraction = load_scenario(table).notices
    assert "'co2_emisions'" in misspelt and "fraction" in fraction


def test_quoted_headers_between_spaces_above_numbers_between_tabs(tmp_path):
    rows = "".join(f"{year}\t{year - 2000}\t1\n" for year in range(2000, 2005))
    (tmp_path / "ohc.txt").write_text(f'% unit: ZJ\n"year" "OHC0-700m" "Error, 95% CI" \n{rows}')
    assert_allclose(read_data(tmp_path / "ohc.txt").iloc[:, 0] * 16.097, range(5))
