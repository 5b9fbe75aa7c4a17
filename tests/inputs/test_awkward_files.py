"""Files that could be misread, and the formats of other simple climate models."""

import io

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import DataFile, InputError, analysis, load_model, load_scenario, read_data
from bayes_gcb.inputs.units import factor
from bayes_gcb.notices import warnings_among

CASES = ROOT / "tests/cases"
GTC = 1 / 3.664


def warnings_of(scenario):
    return " ".join(warnings_among(scenario.notices))


@pytest.mark.parametrize(
    ("file", "year", "expected", "warning"),
    [
        ("removal-blank-at-first.csv", 2040, {"co2": 53 * GTC}, "Removal is blank before 2050"),
        ("stage-suffix.csv", 2100, {"ch4": 150, "hfc125": 1500}, "CH4|Harmonized"),
        ("stage-suffix.csv", 2015, {"ch4": 380, "co2": 40 * GTC}, "not used"),
        ("stage-suffix-total.csv", 2050, {"co2": 5.731}, ""),
        ("gwp-feedback.csv", 2050, {"ch4": 300}, ""),
        ("number-in-name.tsv", 2050, {"co2": 9}, ""),
        ("labels-left-blank.csv", 2050, {"ch4": 120, "so2": 76}, ""),
        ("merged-cells.xlsx", 2050, {"ch4": 120, "so2": 76}, ""),
        ("part-of-afolu.csv", 2050, {"co2": 20.2 * GTC}, "lack AFOLU|Land"),
        ("no-industry.csv", 2050, {"co2": 20 * GTC}, "lack Industrial Processes"),
        ("cmip6-prefix.csv", 2050, {"co2": 5}, ""),
        ("gcages-names.csv", 2050, {"co2": 20 * GTC}, ""),
        ("both-parts-of-afolu.csv", 2050, {"co2": 20.2 * GTC}, ""),
        ("total-beside-bracketed-part.csv", 2050, {"co2": 5}, "BECCS"),
        ("two-blocks.SCEN", 2050, {"co2": 5.5, "ch4": 250, "n2o": 9.43, "so2": 39.97}, "regions"),
        ("world-only.SCEN", 2050, {"co2": 5.5, "ch4": 250, "n2o": 9.43, "so2": 39.97}, ""),
        ("columns.SCEN7", 2050, {"co2": 5.5, "ch4": 250}, ""),
        ("stacked-header.txt", 2050, {"co2": 5.5, "ch4": 250}, ""),
    ],
)
def test_a_scenarios_emissions(file, year, expected, warning):
    scenario = load_scenario(CASES / file)
    read = {gas: scenario.table.loc[year, f"{gas}_emissions"] for gas in expected}
    assert read == pytest.approx(expected, rel=5e-4)
    assert warning in warnings_of(scenario) if warning else not warnings_of(scenario)


def test_tables_of_concentrations():
    table = load_scenario(CASES / "concentrations-units-above.dat").table
    assert table.loc[2050].to_dict() == pytest.approx(
        {"co2_ppm": 470, "ch4_ppb": 1700, "n2o_ppb": 350}
    )
    diagnosed = load_scenario(CASES / "diagnostics-prefix.csv", concentrations=True).table
    assert diagnosed.loc[2100, "co2_ppm"] == pytest.approx(470)


@pytest.mark.parametrize(
    "file", ["RCP26.SCEN", "TESTSCEN7.SCEN7", "RCP3PD_MIDYEAR_CONCENTRATIONS.DAT"]
)
def test_magiccs_own_files_run_as_they_are(file, reference, climate_posterior, run):
    path = reference / "magicc" / file
    expected = {"co2_emissions": 3.3867, "ch4_emissions": 189.30}
    if file.endswith("DAT"):
        expected = {"co2_ppm": 442.70, "ch4_ppb": 1451.54, "n2o_ppb": 341.90}
    shown = pd.read_csv(io.StringIO(run("data", "show", path)[1])).set_index("year")
    for table in (load_scenario(path).table, shown):
        assert table.loc[2050, list(expected)].to_dict() == pytest.approx(expected, abs=0.005)
    assert 1.5 < analysis.assess(climate_posterior, path, paths=50)["peak_warming"].item() < 2.1


@pytest.mark.parametrize("separator", [",", "\t", " \t ", "   "])
def test_parts_and_regions_in_columns_are_added_up(separator, tmp_path):
    rows = [
        "GAS" + " CO2I CO2B BC BMB_AEROS_BC H-1211" * 4,
        "UNITS" + " Pg_C Pg_C Tg Tg Gg" * 4,
        "YEARS" + "".join(f" {region}" * 5 for region in ("ASIA", "ALM", "REF", "OECD90")),
        "2020 7 1 5 2 3 1 0 1 0 0" + " 1 0 0 0 0" * 2,
        "2100 4 0 3 1 1 1 0 0 0 0" + " 1 0 0 0 0" * 2,
    ]
    (tmp_path / "x.txt").write_text("\n".join(row.replace(" ", separator) for row in rows))
    table = load_scenario(tmp_path / "x.txt").table
    assert table.loc[2020].to_dict() == {
        "co2_emissions": 11,
        "bc_emissions": 8,
        "halon1211_emissions": 3,
    }


def test_the_rcp_databases_table_with_units_above_its_names(tmp_path):
    text = "RCP\nCOLUMN:,1,2,3,,\nUNITS:,GtC/yr,GtC/yr,MtS/yr,,\n"
    text += "v YEARS/GAS >,FossilCO2,OtherCO2,SOx,,\n"
    (tmp_path / "x.csv").write_text(text + "2020,10,1,40,,\n2100,2,0,10,,\n")
    assert_allclose(load_scenario(tmp_path / "x.csv").table.loc[2100], [2, 19.98], atol=0.005)


@pytest.mark.parametrize("file", ["zeros-after-last-year.csv", "zeros-with-co2-tail.csv"])
def test_padding_with_zeros_ends_a_scenario(file, climate_posterior):
    scenario = load_scenario(CASES / file)
    assert scenario.table.index[-1] == 2050 and "zeros are padding" in warnings_of(scenario)
    table = analysis.assess(climate_posterior, [CASES / file, "ssp119"], paths=10)
    assert "zeros are padding" in table["problem"].iloc[0] and table["category"].iloc[0] == ""


def test_a_decline_to_zero_is_no_padding():
    rows = [
        ["s", f"Emissions|{gas}", unit, x, x / 2, 0]
        for gas, unit, x in [("CO2", "GtC", 11), ("CH4", "Mt", 380)]
    ]
    scenario = load_scenario(
        pd.DataFrame(rows, columns=["scenario", "variable", "unit", 2020, 2060, 2100])
    )
    assert scenario.table.index[-1] == 2100 and not warnings_of(scenario)


@pytest.mark.parametrize(("file", "column"), [("sulphur", "so2"), ("methane", "ch4")])
def test_a_negative_species_is_held_at_zero_and_named(file, column, climate_posterior):
    projection = climate_posterior.project(CASES / f"negative-{file}.csv", paths=50)
    assert projection.inputs[f"{column}_emissions"].min() == 0 and len(projection.draws) == 50
    assert any(f"{column}_emissions would be negative" in text for text in projection.warnings)


def test_natural_forcings_stated_parts_are_used(climate_posterior):
    inputs = climate_posterior.project(CASES / "natural-with-parts.csv", paths=2).inputs
    assert inputs.loc[2025, ["solar_forcing", "volcanic_forcing"]].tolist() == [0, 0.2]


@pytest.mark.parametrize(
    ("file", "options", "series", "year", "expected"),
    [
        ("weeks-in-columns.txt", ("concentration", "ppm", 5), "concentration", 2020, 413 * 2.124),
        ("month-columns.txt", ("ch4_ppb", "ppb", "CH4"), "ch4_ppb", 2020, 1876.5),
        ("quarters.csv", (), "ch4_ppb", 2018, 1802.5),
        ("sectors-by-year.csv", ("so2_emissions",), "so2_emissions", 2023, 69),
        ("countries-by-year.csv", ("fossil", "MtCO2"), "fossil", 2019, 10),
        ("annual-ppm.csv", ("co2_ppm",), "concentration", 2020, 413 * 2.124),
        ("same-column-in-sheets.xlsx", ("land_use", "MtC", "Global", "A"), "land_use", 2000, 1),
    ],
)
def test_a_records_value(file, options, series, year, expected):
    assert read_data(DataFile(CASES / file, *options)).loc[year, series] == pytest.approx(
        expected, abs=0.05
    )


def test_quarters_may_be_labels():
    table = pd.DataFrame(
        {"date": [f"2018-Q{n}" for n in range(1, 5)], "ch4_ppb": [1801, 1802, 1803, 1804]}
    )
    assert read_data(table).loc[2018, "ch4_ppb"] == 1802.5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ten-year-means.csv"], "means over 2005 to 2015"),
        (
            ["methane-in-co2-equivalents.csv", "--series", "ch4_emissions", "--unit", "Mt"],
            "CO2 equiv",
        ),
        (["entity-is-scenario.csv"], "call the column scenario"),
        (["sectors-by-year.csv"], "Add --series"),
        (
            ["same-column-in-sheets.xlsx", "--series", "land_use", "--column", "Global"],
            "--sheet NAME",
        ),
        (["same-column-in-sheets.xlsx", "--sheet", "C"], "unknown sheet 'C'"),
        (["annual-ppm.csv"], "like this:\nyear,fossil"),
    ],
)
def test_what_is_refused_says_what_would_do(run, words, message):
    status, _, err = run("data", "show", CASES / words[0], *words[1:])
    assert status == 2 and message in err


def test_a_scenario_is_no_record_unless_the_last_year_is_stated():
    with pytest.raises(InputError, match="runs to 2100, past today's year"):
        load_model("climate", data=CASES / "scenario-given-as-data.csv")
    model = load_model("climate", data=CASES / "scenario-given-as-data.csv", years=(None, 2024))
    assert model.sample.observed.loc[2024, "ch4_ppb"] == 1670


@pytest.mark.parametrize(
    ("unit", "species", "expected"),
    [
        ("Mt CO2e/yr GWP* AR6", "ch4", None),
        ("Mt CO2e/yr AR6 GWP*", "ch4", None),
        ("Mt CO2e/yr AR6 GWP50", "ch4", None),
        ("Mt CO2e/yr AR5 GWP100 with feedbacks", "ch4", None),
        ("Mt CO2e/yr AR5CCFGWP100", "ch4", 1 / 34),
        ("Mt CO2e/yr (AR6 GWP100)", "cfc11", 1000 / 6230),
        ("Tg sulfur/yr", "so2", 64.066 / 32.06),
    ],
)
def test_a_unit_is_matched_whole(unit, species, expected):
    assert factor(unit, species) == (expected and pytest.approx(expected))


@given(blank=st.lists(st.integers(0, 4), min_size=3, max_size=3))
def test_a_row_with_numbers_is_used_or_named(blank):
    gases = [("CO2", "GtC", 11), ("CH4", "Mt", 380), ("N2O", "Mt", 11), ("Sulfur", "Mt", 80)]
    rows = [["m", "s", "World", f"Emissions|{gas}", unit, x, x] for gas, unit, x in gases]
    for row, count in zip(rows[1:], blank, strict=True):
        row[:count] = [None] * count
    table = pd.DataFrame(
        rows, columns=["Model", "Scenario", "Region", "Variable", "Unit", 2020, 2100]
    )
    if 4 in blank:  # the variable above, in another unit
        with pytest.raises(InputError, match=r"row \d"):
            load_scenario(table)
    else:
        assert_allclose(load_scenario(table).table.loc[2050], [11, 380, 11, 80])


def test_a_workbook_with_a_merged_index_as_pandas_writes_it(tmp_path):
    index = pd.MultiIndex.from_product([["low", "high"], [2020, 2100]], names=["scenario", "year"])
    pd.DataFrame({"co2_emissions": np.array([11, 0, 11, 20])}, index).to_excel(tmp_path / "x.xlsx")
    assert load_scenario(tmp_path / "x.xlsx", select="high").table.loc[2100].item() == 20


@pytest.mark.parametrize(
    ("rows", "totals"),
    [
        (["usa,100,100,100", "chn,200,200,200", "global,10,10,10"], [310] * 3),
        (["usa,100,100,100", "chn,200,200,200", "global,350,350,350"], [350] * 3),
        (
            ["1 Energy,99,99,99", "1.A Fire,20,20,20", "1.B Leaks,79,79,79", "3 Farms,200,200,200"],
            [299] * 3,
        ),
        (["1B2_Oil,30,30,30", "1B2b_Gas,70,70,70", "3_Farms,200,200,200"], [300] * 3),
        (["Energy,100,100,100", "Farms,200,200,", "Other,,1,"], [300, 301]),
    ],
)
def test_an_inventory_counts_each_source_once(tmp_path, rows, totals):
    (tmp_path / "x.csv").write_text("\n".join(["name,2018,2019,2020", *rows, ""]))
    table = read_data(DataFile(tmp_path / "x.csv", series="ch4_emissions", unit="Mt"))
    assert table["ch4_emissions"].tolist() == totals


IAMC = "Model,Scenario,Region,Variable,Unit,2020,2030,2050,2100\n"


@pytest.mark.parametrize(
    "values", [("40,42,44,0", "380,400,420,0"), ("40,0,40,40", "380,0,380,380")]
)
def test_zeros_that_may_be_padding_are_named(tmp_path, values):
    rows = "M,S,World,Emissions|CO2,Gt CO2/yr,{}\nM,S,World,Emissions|CH4,Mt CH4/yr,{}\n"
    (tmp_path / "x.csv").write_text(IAMC + rows.format(*values))
    assert "if that is padding" in " ".join(load_scenario(tmp_path / "x.csv").notices)


@pytest.mark.parametrize("total", ["0,0,0,0", "11,,,"])
def test_an_empty_total_gives_way_to_its_sectors(tmp_path, total):
    rows = {"": total, "|Energy and Industrial Processes": "10,9,5,2", "|AFOLU": "1,1,0,0"}
    lines = (f"M,S,World,Emissions|CO2{part},Gt C/yr,{x}\n" for part, x in rows.items())
    (tmp_path / "x.csv").write_text(IAMC + "".join(lines))
    assert_allclose(
        load_scenario(tmp_path / "x.csv").table.loc[[2030, 2100], "co2_emissions"], [10, 2]
    )


def test_one_region_of_magiccs_is_not_the_world(tmp_path):
    text = " R5ASIA\n YEARS FossilCO2 OtherCO2\n Yrs GtC GtC\n 2020 10.0 1.0\n 2100 2.0 0.0\n"
    (tmp_path / "x.SCEN").write_text(text)
    with pytest.raises(InputError, match="R5ASIA, which is not the whole world"):
        load_scenario(tmp_path / "x.SCEN")


@pytest.mark.parametrize(
    ("rows", "message"), [("", "no row under"), ("A\t2020\t9\nTotal\t\t9\n", "row 3.*a total")]
)
def test_scenarios_without_years_are_refused_by_row(tmp_path, rows, message):
    (tmp_path / "x.tsv").write_text("scenario\tyear\tco2_emissions\n" + rows)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "x.tsv", select="Total")
