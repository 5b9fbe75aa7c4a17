"""The warming from one emitter."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import DataFile, InputError, InputWarning, analysis, load_scenario
from bayes_gcb.inputs.emitters import read_emitter

SIZES = {"co2_emissions": 0.1, "ch4_emissions": 5.0, "n2o_emissions": 0.2}
BANDS = ["median", "lower", "upper"]


@settings(max_examples=8)
@given(column=st.sampled_from(list(SIZES)), first=st.integers(1900, 2060), span=st.integers(1, 60))
def test_emissions_never_cool_and_a_small_effect_is_in_proportion(
    climate_posterior, column, first, span
):
    table = pd.DataFrame({column: SIZES[column]}, [first, first + span])
    small, double = (
        analysis.contribution(climate_posterior, size * table, paths=20) for size in (0.01, 0.02)
    )
    assert small.index[0] == first and small.index[-1] == 2100
    assert (small["median"] >= 0).all() and small["median"].iloc[2] > 0
    assert_allclose(double, 2 * small, atol=0.002 * small["upper"].max())


def test_some_years_of_a_region_are_a_table_of_those_years(run, climate_posterior):
    whole = read_emitter("China").table
    expected = analysis.contribution(climate_posterior, whole.loc[1990:], 2024, paths=50)
    for emissions in ("China", whole):
        result = analysis.contribution(
            climate_posterior, emissions, 2024, years=(1990, None), paths=50
        )
        assert_allclose(result, expected, rtol=1e-9)
        assert "1990-2024" in " ".join(result.attrs["notices"])
    climate_posterior.save("fit.nc")
    flags = "--emissions", "China", "--period", "1990:", "--until", 2024, "--paths", 50, "--json"
    rows = json.loads(run("analyse", "fit.nc", "contribution", *flags)[1])["contribution"]
    assert_allclose(pd.DataFrame(rows)["median"], expected["median"], rtol=1e-4)
    for years, message in [((1900, 1950), "are of 1955-2024"), ("1990", "a pair")]:
        with pytest.raises(InputError, match=message):
            read_emitter("China", years)


def test_emissions_wholly_in_the_future_give_the_difference_of_two_scenarios(climate_posterior):
    table = pd.DataFrame(SIZES, range(2030, 2041))
    changes = {name: {2029: 0, 2030: -x, 2040: -x, 2041: 0} for name, x in SIZES.items()}
    without = load_scenario("ssp126", changes=changes)
    expected = analysis.difference(climate_posterior, "ssp126", without, paths=100).loc[2030:]
    result = analysis.contribution(climate_posterior, table, scenario="ssp126", paths=100)
    assert_allclose(result, expected, atol=1e-10)


def test_a_years_effect_does_not_depend_on_which_side_of_the_records_end_it_lies(climate_posterior):
    before, after = (
        analysis.contribution(climate_posterior, pd.Series({year: 1.0}), paths=400)["median"]
        for year in (2024, 2025)
    )
    assert_allclose(before.loc[2026:2080], after.loc[2027:2081], rtol=0.03)


def test_the_regions_add_up_to_nearly_the_effect_of_all(climate_posterior):
    regions = ["USA", "China", "EU", "Rest of world"]
    parts = [analysis.contribution(climate_posterior, x, 2024, paths=200) for x in regions]
    assert "fossil CO2 of 1955-2024" in parts[0].attrs["notices"][0]
    total = pd.read_csv(ROOT / "data/regional_emissions.csv").groupby("year")["emissions_mtc"].sum()
    whole = analysis.contribution(
        climate_posterior, total.rename("emissions (MtC)"), 2024, paths=200
    )
    ratio = sum(part.loc[2024, "median"] for part in parts) / whole.loc[2024, "median"]
    assert 0.95 < ratio < 1
    tcre = analysis.climate_sensitivity(climate_posterior).loc["tcre", "median"]
    assert whole.loc[2024, "median"] == pytest.approx(tcre * total.sum() / 1e6, rel=0.15)


def test_any_usual_unit_gives_the_same(climate_posterior, rcm_posterior, run, tmp_path):
    plain = pd.DataFrame({"co2_emissions": [1e-3, 2e-3]}, [2010, 2030])
    expected = analysis.contribution(rcm_posterior, plain, paths=20)
    in_tonnes = (plain * 3.664e9).rename_axis("year")
    for source in (DataFile(in_tonnes, unit="tCO2"), in_tonnes.add_suffix(" (t CO2/yr)")):
        assert_allclose(analysis.contribution(rcm_posterior, source, paths=20), expected)
    rcm_posterior.save("fit.nc")
    in_tonnes.add_suffix(" (tCO2)").to_csv("firm.csv")
    words = "analyse", "fit.nc", "contribution", "--emissions", "firm.csv", "--paths", 20, "--json"
    printed = pd.DataFrame(json.loads(run(*words)[1])["contribution"])
    assert_allclose(printed[BANDS], expected[BANDS])
    with pytest.raises(InputError, match="State its unit"):
        analysis.contribution(rcm_posterior, in_tonnes)
    with pytest.raises(InputError, match="this model does not run on ch4_emissions"):
        analysis.contribution(
            rcm_posterior, pd.DataFrame({"ch4_emissions": np.ones(2)}, [2000, 2001])
        )


@pytest.mark.parametrize(
    "text",
    [
        "year,CO2 (kt CO2/yr)\n2010,3664\n2030,7328",
        "year,co2_emissions,unit\n2010,3.664,MtCO2\n2030,7.328,MtCO2",
        "Model,Scenario,Region,Variable,Unit,2010,2030\nm,s,Iberia,Emissions|CO2,Mt C/yr,1,2",
        "Scenario,Variable,Unit,Year,Value\ns,Emissions|CO2,MtC,2010,1\ns,Emissions|CO2,MtC,2030,2",
    ],
)
def test_an_emitters_table_in_other_layouts(text, tmp_path):
    (tmp_path / "firm.csv").write_text(text)
    table = read_emitter(tmp_path / "firm.csv").table
    assert_allclose(table["co2_emissions"], np.linspace(1e-3, 2e-3, 21))


def test_an_emitter_cannot_be_larger_than_the_world(climate_posterior):
    table = pd.DataFrame({"co2_emissions": [2.0, 2.0]}, [1900, 1905])
    with pytest.warns(InputWarning, match="more than the world's in 1900"):
        analysis.contribution(climate_posterior, table, 1950, paths=10)
    table = pd.DataFrame({"ch4_emissions": [300, 300]}, [1900, 1950])
    with pytest.raises(InputError, match="cannot be a part of it"):
        analysis.contribution(climate_posterior, table, 2000, paths=10)
