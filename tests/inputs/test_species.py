"""Reading the species besides CO₂, in other people's names and units."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import DataFile, InputError, load_model, load_scenario, read_data
from bayes_gcb.inputs.scenarios import ssp_table
from bayes_gcb.inputs.species import EMISSIONS, SPECIES, unit_of

CO2 = ("Emissions|CO2", "Mt CO2/yr", 40000)


def iamc(*rows):
    columns = ["Model", "Scenario", "Region", "Variable", "Unit", 2020, 2100]
    return pd.DataFrame([["m", "s", "World", *row, row[-1]] for row in rows], columns=columns)


def plain(header, value):
    return pd.DataFrame({"year": [2020, 2100], "co2_emissions": 11, header: value})


@pytest.mark.parametrize(
    ("variable", "unit", "value", "species", "expected"),
    [
        ("Emissions|N2O", "kt N2O/yr", 11000, "n2o", 11),
        ("Emissions|N2O", "Mt N2ON / yr", 7, "n2o", 11),
        ("Emissions|Sulfur", "Mt SO2/yr", 80, "so2", 80),
        ("Emissions|SOx", "MtS/yr", 40, "so2", 79.93),
        ("Emissions|NOx", "Mt NOx/yr", 130, "nox", 130),
        ("Emissions|NOx", "Tg N yr-1", 40, "nox", 131.4),
        ("Emissions|NMVOC", "million tonnes per year", 200, "voc", 200),
        ("Emissions|CO", "Mt CO/yr", 800, "co", 800),
        ("Emissions|HFC|HFC43-10", "kt HFC43-10/yr", 1, "hfc4310", 1),
        ("Emissions|F-Gases|HFC|HFC4310mee", "kt HFC4310mee/yr", 1, "hfc4310", 1),
        ("HFC-4310mee", "kt HFC4310mee/yr", 1, "hfc4310", 1),
        ("Emissions|HFC|HFC245ca", "kt HFC245ca/yr", 12, "hfc245fa", 12),
        ("Emissions|HFC|HFC134a", "kt HFC134a", 250, "hfc134a", 250),
        ("Emissions|PFC|CF4", "t CF4/yr", 14000, "cf4", 14),
        ("Emissions|Montreal Gases|CFC|CFC11", "Gg/yr", 40, "cfc11", 40),
        ("c-C4F8", "kt cC4F8/yr", 2, "cc4f8", 2),
        ("Emi|CH4", "Mt CH4/yr", 380, "ch4", 380),
        ("AR6 climate diagnostics|Infilled|Emissions|BC", "Mt BC/yr", 8, "bc", 8),
        ("Emissions|CH4 (AR4-GWP100)", "Mt CO2-equiv/yr", 9500, "ch4", 380),
        ("Emissions|CH4", "Gt CO2e/yr (GWP20, AR6)", 32.48, "ch4", 400),
        ("Emissions|SF6", "Mt CO2e/yr AR5GWP100", 235, "sf6", 10),
    ],
)
def test_iamc_names_and_units(variable, unit, value, species, expected):
    table = load_scenario(iamc(CO2, (variable, unit, value))).table
    assert list(table) == ["co2_emissions", f"{species}_emissions"]
    assert table.iloc[0, 1] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "value", "column", "expected"),
    [
        ("ch4_emissions", 380, "ch4_emissions", 380),
        ("Methane (Tg/yr)", 380, "ch4_emissions", 380),
        ("N₂O emissions (kt N₂O/yr)", 11000, "n2o_emissions", 11),
        ("Emissions|Sulfur [Mt S/yr]", 40, "so2_emissions", 79.93),
        ("hfc134a_emissions_kt", 250, "hfc134a_emissions", 250),
        ("ch4_emissions (Mt CO2e/yr, AR5 GWP100)", 10640, "ch4_emissions", 380),
        ("ch4_emissions (GtCO2eq) (GWP=28)", 10.64, "ch4_emissions", 380),
    ],
)
def test_plain_headers(header, value, column, expected):
    assert_allclose(load_scenario(plain(header, value)).table[column], expected, rtol=1e-3)


@given(st.sampled_from(SPECIES), st.sampled_from(["t", "kt", "Gg", "Mt", "Tg", "Gt"]))
def test_any_species_in_any_mass_reads_the_same_in_both_layouts(species, mass):
    ours, column = unit_of(species), f"{species}_emissions"
    tonnes = {"t": 1, "kt": 1e3, "Gg": 1e3, "Mt": 1e6, "Tg": 1e6, "Gt": 1e9}
    expected = ssp_table("ssp245").loc[2020, column]
    unit, value = mass + ours[2:], expected * tonnes[ours[:2]] / tonnes[mass]
    for table in (
        iamc(CO2, (f"Emissions|{species}", unit, value)),
        plain(f"{column} ({unit})", value),
    ):
        assert_allclose(load_scenario(table).table[column], expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (plain("n2o_emissions", 11000), "column 3.*suggests kt N2O/yr"),
        (plain("ch4_emissions", 10600), "suggests Mt CO2e/yr"),
        (plain("ch4_emissions (Mt)", 0.38), "suggests Gt CH4/yr"),
        (plain("so2_emissions", 38000), "suggests kt S/yr"),
        (plain("sf6_emissions", 9000), "suggests t SF6/yr"),
        (plain("ch4_emissions", [380, 380000]), "reach 380000 Mt CH4/yr in 2100"),
        (plain("ch4_emissions (Mt CO2e/yr)", 10600), "with its GWP"),
        (plain("ch4_emissions (Mt N/yr)", 380), "not a unit of ch4_emissions"),
        (iamc(CO2, ("Emissions|N2O", "kt N2O/yr", 11)), "row 2.*suggests Mt N2O/yr"),
        (iamc(CO2, ("Emissions|CH4", "Mt CO2-equiv/yr", 10600)), "row 2.*with its GWP"),
    ],
)
def test_an_impossible_size_or_unit_is_an_error_only_where_the_species_counts(table, message):
    with pytest.raises(InputError, match=message):
        load_scenario(table)
    assert any("Not used" in text for text in load_scenario(table, forcing="ssp245").notices)
    assert list(load_model("gcb").family.outlook.read_scenario(table).table) == ["co2_emissions"]


def test_a_unit_for_co2_is_not_taken_for_methanes():
    table = plain("ch4_emissions", 380).assign(co2_emissions=11000)
    assert load_scenario(DataFile(table, unit="MtC")).table.iloc[0].tolist() == [11, 380]


def test_sectors_and_baskets_are_never_added_to_a_total_and_are_named():
    rows = [("Emissions|CH4|AFOLU", "Mt CH4/yr", 180), ("Emissions|F-Gases", "Mt CO2-equiv/yr", 9)]
    rows += [("Emissions|CH3Br", "kt CH3Br/yr", 120)]
    scenario = load_scenario(iamc(CO2, ("Emissions|CH4", "Mt CH4/yr", 380), *rows))
    assert scenario.table.iloc[0, 1:].to_dict() == {"ch4_emissions": 380}
    held, left = scenario.notices
    assert "CH3Br is held" in held and left.endswith("Emissions|CH4|AFOLU, Emissions|F-Gases.")
    assert "ch4_emissions" not in load_scenario(iamc(CO2, *rows)).table  # one sector is no total
    rows += [("Emi|CH4|+|Energy", "Mt CH4/yr", 190), ("Emi|CH4|Energy|+|Coal", "Mt CH4/yr", 40)]
    assert (load_scenario(iamc(CO2, *rows)).table["ch4_emissions"] == 370).all()


def test_hectors_tables_count_sulphur_and_nitrogen_alone(tmp_path):
    (tmp_path / "hector.csv").write_text(
        "; made up\n; UNITS:, PgC, PgC, PgC, PgC, Gg S, Tg N, Tg N, ppt\n"
        "Date,ffi_emissions,luc_emissions,daccs_uptake,luc_uptake,SO2_emissions,N2O_emissions,"
        "NOX_emissions,SF6_emissions,SF6_constrain\n"
        "2020,10,1,0,0,40000,7,40,9,10\n2100,2,0,1,0.5,4000,7,10,1,20\n"
    )
    scenario = load_scenario(tmp_path / "hector.csv")
    assert_allclose(scenario.table.loc[2020], [11, 11, 79.93, 131.4, 9], rtol=1e-3)
    assert (
        scenario.table.loc[2100, "co2_emissions"] == 0.5 and "SF6_constrain" in scenario.notices[0]
    )


@pytest.mark.parametrize("title", ["# CH4 expressed as a mole fraction, ppb\n", ""])
def test_noaas_layout_is_told_by_its_title_or_its_values(tmp_path, title):
    (tmp_path / "gas.csv").write_text(f"{title}year,mean,unc\n2000,1773.2,1\n2001,1771.3,1\n")
    assert read_data(tmp_path / "gas.csv").to_dict() == {"ch4_ppb": {2000: 1773.2, 2001: 1771.3}}


@pytest.mark.parametrize(
    "name", ["cmip6-ssps-workflow-emissions", "rcmip_scen_ssp_world_emissions"]
)
def test_the_ssps_as_downloaded_equal_the_shipped_ones(reference, name):
    table = load_scenario(reference / f"downloads/scenarios/{name}.csv", select="ssp370").table
    read = table.loc[2015:2100].filter(EMISSIONS)
    assert read.shape[1] >= 21
    assert np.allclose(read, ssp_table("ssp370").loc[read.index, read.columns], 2e-3, 1e-3)
