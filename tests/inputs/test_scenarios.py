import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayes_gcb import DataFile, InputError, load_model, load_scenario

IAMC = """Model,Scenario,Region,Variable,Unit,2020,2030,2050,2100
M,low,World,Emissions|CO2,Mt CO2/yr,36640,18320,0,-7328
M,low,World,Emissions|CO2|AFOLU,Mt CO2/yr,3664,0,0,0
M,low,World,Emissions|CH4,Mt CH4/yr,380,300,200,100
M,low,Asia,Emissions|CO2,Mt CO2/yr,9000,8000,0,0
M,parts,World,Emissions|CO2|AFOLU,Gt C/yr,1,,0,0
M,parts,World,Emissions|CO2|Energy and Industrial Processes,Mt C/yr,10000,12000,14000,9000
M,parts,World,Emissions|CO2|Energy,Mt C/yr,9000,11000,13000,8000
M,parts,World,Emissions|CO2|Energy|Supply,Mt C/yr,4000,5000,6000,4000
M,parts,World,Effective Radiative Forcing|Anthropogenic,W/m^2,2.8,3.2,4,5
M,parts,World,Effective Radiative Forcing|Anthropogenic|CO2,W/m^2,2.2,2.5,3,4
M,half,World,Emissions|CO2|AFOLU,Mt CO2/yr,3664,0,0,0
M,equivalent,World,Emissions|CO2,Mt CO2-equiv/yr,36640,0,0,0
"""


@pytest.fixture
def iamc(tmp_path):
    (tmp_path / "iamc.csv").write_text(IAMC)
    return tmp_path / "iamc.csv"


def future(scenario, until=None, harmonise=True):
    return load_model("rcm").family.future(scenario, until, harmonise, ())


def test_a_total_is_converted_and_interpolated_and_may_be_negative(iamc):
    emissions = load_scenario(iamc, select="LOW").table["co2_emissions"]
    assert_allclose(emissions[[2020, 2025, 2040, 2075, 2100]], [10, 7.5, 2.5, -1, -2])


def test_parts_are_added_once_and_forcing_is_read(iamc):
    row = load_scenario(iamc, select="parts").table.loc[2030]
    assert row.to_dict() == pytest.approx({"co2_emissions": 12 + 2 / 3, "non_co2_forcing": 0.7})


def test_the_long_layout_and_a_workbook_give_the_same(iamc, tmp_path):
    wide = pd.read_csv(iamc)
    wide.to_excel(tmp_path / "wide.xlsx", index=False)
    long = wide.melt(wide.columns[:5], var_name="Year", value_name="Value")
    for other in (tmp_path / "wide.xlsx", long):
        assert_allclose(
            load_scenario(other, select="parts").table, load_scenario(iamc, select="parts").table
        )


@pytest.mark.parametrize(
    ("select", "message"),
    [
        (None, "several scenarios; choose with --select: low, parts, half"),
        ("lwo", "Did you mean 'low'"),
        ("half", "row 12.*no Emissions.CO2 total"),
        ("equivalent", "row 13, column 5.*not one unit"),
    ],
)
def test_what_cannot_be_settled_is_refused(iamc, select, message):
    with pytest.raises(InputError, match=message):
        load_scenario(iamc, select=select)


def test_missing_forcing_is_never_zero(iamc):
    with pytest.raises(InputError, match=r"no non-CO2 forcing.*--forcing"):
        future(load_scenario(iamc, select="low"))
    borrowed = future(load_scenario(iamc, select="low", forcing="SSP1-2.6")).inputs
    assert_allclose(
        borrowed["non_co2_forcing"], future(load_scenario("ssp126")).inputs["non_co2_forcing"]
    )
    held = future(load_scenario(iamc, select="low", forcing="hold"))
    assert (
        held.inputs["non_co2_forcing"]
        == load_model("rcm").sample.drivers["non_co2_forcing"].iloc[-1]
    ).all()
    assert any("held" in notice for notice in held.notices)


@pytest.mark.parametrize("card", ["rcm", "climate"])
def test_held_forcing_replaces_the_scenarios_own(card):
    model, held = load_model(card), load_scenario("ssp245", forcing="hold")
    inputs = model.family.future(held, None, True, ()).inputs
    assert inputs["non_co2_forcing"].nunique() == 1 and not held.is_shipped
    assert inputs["co2_emissions"].nunique() > 50


def test_holding_keeps_the_natural_forcing_of_a_scenario_that_has_no_other():
    table = pd.DataFrame({"co2_emissions": 10.0, "natural_forcing": -1.0}, [2025, 2030])
    assert (future(load_scenario(table, forcing="hold")).inputs["natural_forcing"] == -1).all()


def test_a_plain_table_in_another_unit_is_noticed():
    table = pd.DataFrame({"year": [2025, 2100], "co2_emissions": [42.0, 0.0]})
    with pytest.raises(InputError, match="suggests GtCO2"):
        load_scenario(table)
    assert load_scenario(DataFile(table, unit="GtCO2")).table.iloc[0, 0] == pytest.approx(
        42 / 3.664
    )


def test_harmonisation_closes_the_gap_and_fades_over_thirty_years():
    scenario, observed = (
        load_scenario("ssp119"),
        load_model("rcm").sample.drivers.loc[2024, "co2_emissions"],
    )
    given = scenario.table["co2_emissions"]
    shift = future(scenario).inputs["co2_emissions"] - given.loc[2025:2100]
    assert_allclose(
        shift[[2025, 2039, 2054, 2100]],
        (observed - given[2024]) * np.array([29 / 30, 0.5, 0, 0]),
        atol=1e-12,
    )
    as_given = future(scenario, harmonise=False).inputs
    assert_allclose(as_given, scenario.table.loc[2025:2100, as_given.columns])


def test_natural_forcing_is_joined_by_a_solar_cycles_mean_and_not_one_years_sunshine():
    scenario, past = load_scenario("ssp119"), load_model("rcm").sample.drivers["natural_forcing"]
    gaps = (past - scenario.table["natural_forcing"]).dropna()
    shift = future(scenario).inputs.loc[2025] - scenario.table.loc[2025]
    assert (gaps[2024], gaps.mean()) == pytest.approx((0.20, 0.05), abs=0.01)
    assert shift["natural_forcing"] == pytest.approx(gaps.mean() * 29 / 30)
    assert any("+0.05 W/m2 to meet the last solar cycle" in x for x in future(scenario).notices)


def test_a_scenario_is_never_extended_but_a_late_start_is_bridged():
    late = load_scenario(
        pd.DataFrame({"year": [2030, 2060], "co2_emissions": [10.0, 0.0]}), forcing="hold"
    )
    bridged = future(late).inputs["co2_emissions"]
    observed = load_model("rcm").sample.drivers.loc[2024, "co2_emissions"]
    assert bridged.index[-1] == 2060 and bridged[2027] == pytest.approx((observed + 10) / 2)
    with pytest.raises(InputError, match="no value for 2061"):
        future(late, until=2100)
    with pytest.raises(InputError, match="no value for 2025"):
        future(late, harmonise=False)
