"""Nothing is counted twice or taken for the whole, and a month's total is no yearly rate."""

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

from bayes_gcb import DataFile, InputError, load_model, load_scenario, read_data

NESTED = {
    "codes": ["1 Energy", "1.A Combustion", "1.B Fugitive", "3 Farms", "3.A Cattle", "5 Waste"],
    "bars": ["Energy", "Energy|Coal", "Energy|Gas", "Farms", "Farms|Cattle", "Waste"],
    "words": ["Energy", "of which coal", "of which gas", "Farms", "of which cattle", "Waste"],
}


def methane(rows, unit="Mt"):
    table = pd.DataFrame(rows).assign(**{"2020": rows["2019"]})
    return (
        read_data(DataFile(table.set_index(next(iter(rows))), "ch4_emissions", unit))
        .iloc[-1]
        .item()
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("countries", [1, 3])
@pytest.mark.parametrize("labels", NESTED)
def test_a_sector_within_another_counts_once_in_any_order(labels, countries, seed):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.ones(countries))
    table = pd.DataFrame(
        (f"land {n}", sector, share * size)
        for n, share in enumerate(shares)
        for sector, size in zip(NESTED[labels], [130, 20, 110, 150, 100, 70], strict=True)
    ).sample(frac=1, random_state=seed)
    rows = dict(zip(["country", "sector", "2019"], table.T.to_numpy(), strict=True))
    assert methane(rows) == pytest.approx(350)


def test_labels_that_change_what_an_inventory_holds():
    assert methane({"sector": ["1A1_Power", "6B_Other-not-in-total"], "2019": [340, 10]}) == 350
    with pytest.raises(InputError, match="several scenarios, which do not add up"):
        methane({"scenario": ["reported", "third party"], "2019": [340, 350]})
    rows = {"Substance": ["CO2", "GWP_100_AR5_CH4"], "2019": [37_000, 28 * 350]}
    assert methane(rows, "Mt CO2e") == pytest.approx(350)
    with pytest.raises(InputError, match="in CO2 equivalents"):
        methane(rows)


@pytest.mark.parametrize(("name", "unit"), [("fossil", "GtC"), ("ch4_emissions", "Mt")])
def test_monthly_totals_are_summed_if_they_say_so_and_else_refused(name, unit):
    yearly = {"fossil": 10.0, "ch4_emissions": 360.0}[name]

    def read(period, value):
        table = pd.DataFrame(
            {"year": 2020, "month": range(1, 13), f"{name} ({unit}{period})": value}
        )
        return read_data(table)[name].item()

    read_alike = [read("/month", yearly / 12), read("/yr", yearly), read("", yearly)]
    assert read_alike == pytest.approx([yearly] * 3)
    with pytest.raises(InputError, match="each month's total"):
        read("", yearly / 12)


@pytest.mark.parametrize("offset", [0, 0.5])
def test_decimal_years_a_month_apart_are_months(offset):
    times = (2019 + (np.arange(24) + offset) / 12).round(3)
    table = read_data(pd.DataFrame({"year": times, "ch4_ppb": 1800.0 + np.arange(24)}))
    assert table["ch4_ppb"].to_dict() == {2019: 1805.5, 2020: 1817.5}


def test_magiccs_names_may_hold_spaces_but_a_part_is_not_the_whole(tmp_path):
    source, path = ROOT / "tests/cases/world-only.SCEN", tmp_path / "x.SCEN"
    path.write_text(source.read_text().replace("FossilCO2", "Fossil CO2").replace("rCO2", "r CO2"))
    pd.testing.assert_frame_equal(load_scenario(path).table, load_scenario(source).table)
    path.write_text(source.read_text().replace("OtherCO2", "Forest CO2"))
    with pytest.raises(InputError, match="more names than"):
        load_scenario(path)
    head = "GAS CO2 SOX SOX\nUNITS GtC MtS MtS\nYEARS WORLD R5ASIA R5LAM\n"
    path.write_text(head + "2015 10 10 10\n2100 10 10 10\n")
    with pytest.raises(InputError, match="R5ASIA, R5LAM, which is not the whole world"):
        load_scenario(path)


def test_harmonising_does_not_hide_co2_that_is_a_small_part_of_the_worlds():
    scenario = load_scenario(pd.DataFrame({"co2_emissions": [1.0, 0.2]}, [2015, 2100]))
    future = load_model("climate").family.future(scenario, None, True, ())
    assert "only a part of the world's" in " ".join(future.warnings)
