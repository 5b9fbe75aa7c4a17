"""Forcing's totals and parts, and that no column of an input goes unused in silence."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import Scenario, analysis, load_model, load_scenario
from bayes_gcb.inputs.scenarios.columns import COLUMNS
from bayes_gcb.inputs.shipped import reference_series

MODELS = {
    "climate": load_model("climate"),
    "no gases": load_model("climate", options={"gases": False}),
    "rcm": load_model("rcm"),
    "gcb": load_model("gcb"),
}


def future(model, scenario):
    return MODELS[model].family.future(scenario, None, True, MODELS[model].integrated)


@pytest.mark.parametrize("model", ["climate", "no gases"])
@pytest.mark.parametrize("aerosol", [{}, {"aerosol_forcing": -0.8}])
def test_a_total_that_starts_next_year_is_not_shifted_by_a_longer_table(model, aerosol):
    table = pd.DataFrame({"co2_emissions": 11.0, **aerosol}, [2024, 2025, 2100])
    table["non_co2_forcing"] = [np.nan, 0.659, 0.659]
    inputs = future(model, load_scenario(table)).inputs
    assert_allclose(inputs["non_co2_forcing"], 0.659)
    assert_allclose(inputs["other_forcing"] + inputs["aerosol_forcing"], 0.659)


def test_nor_is_the_remaining_budgets(climate_posterior):
    forcing = pd.DataFrame({"non_co2_forcing": [0.659, 0.4]}, [2025, 2100])
    path = analysis.net_zero_scenario(climate_posterior, 2050, load_scenario(forcing))
    assert climate_posterior.project(path, paths=2).inputs.loc[2025, "non_co2_forcing"] == 0.659


@pytest.mark.parametrize(
    ("columns", "solar", "volcanic"),
    [
        ({"solar": -0.5}, -0.5, 0),
        ({"volcanic": -1}, None, -1),
        ({"natural": -2, "solar": -0.5}, -0.5, -1.5),
        ({"natural": -2, "volcanic": -1.5}, -0.5, -1.5),
        ({"natural": -2, "solar": 9, "volcanic": -1.5}, -0.5, -1.5),
    ],
)
def test_a_scenarios_natural_forcing_in_any_parts(columns, solar, volcanic):
    table = pd.DataFrame(columns, [2025, 2100]).add_suffix("_forcing")
    inputs = future("climate", load_scenario(table, base="ssp245")).inputs.loc[2050]
    usual = load_scenario("ssp245").table.loc[2050, "natural_forcing"]
    assert inputs["solar_forcing"] == pytest.approx(usual if solar is None else solar)
    assert inputs["volcanic_forcing"] == volcanic


def test_a_historys_natural_forcing_counts_beside_its_volcanic_part():
    natural, volcanic = (
        reference_series("natural_forcing") + 0.3,
        reference_series("volcanic_forcing"),
    )
    table = pd.DataFrame({"natural_forcing": natural, "volcanic_forcing": volcanic})
    drivers = load_model("climate", data=table).sample.drivers
    assert_allclose(drivers["solar_forcing"], (natural - volcanic).loc[:2024])


def is_named(column, notices):
    text = " ".join(notices)
    return (
        column in text
        or f" {column.removesuffix('_emissions')}" in text.partition("emissions of")[2]
    )


FUTURE = {
    **{"co2_emissions": 10, "fossil": 9, "land_use": 1, "ch4_emissions": 350, "so2_emissions": 80},
    **{"nh3_emissions": 2, "bc_emissions": 7, "sf6_emissions": 9, "ch3br_emissions": 100},
    **{"non_co2_forcing": 0.7, "aerosol_forcing": -1, "natural_forcing": 0.1, "co2_forcing": 2},
    **{"solar_forcing": 0.3, "volcanic_forcing": -0.2, "ozone_forcing": 0.4, "ch4_ppb": 1900},
    **{"gdp_growth": 2, "emission_intensity": 0.5, "soi": 1, "population": 8},
}


@pytest.mark.parametrize("model", MODELS)
@given(
    columns=st.sets(st.sampled_from(sorted(FUTURE)), min_size=1, max_size=7),
    first=st.sampled_from([2010, 2024, 2025, 2030]),
    choices=st.sampled_from([{}, {"base": "ssp245"}, {"forcing": "hold"}, {"forcing": "ssp126"}]),
    is_read=st.booleans(),
)
def test_any_column_of_a_scenario_moves_the_result_or_is_named(
    model, columns, first, choices, is_read
):
    def result(table):
        if is_read or choices:
            return future(model, load_scenario(table, **choices))
        return future(
            model, Scenario("s", table.reindex(range(table.index[0], 2061)).interpolate())
        )

    columns = set(columns) | ({"fossil", "land_use"} if columns & {"fossil", "land_use"} else set())
    if "base" not in choices or not columns & set(COLUMNS):
        columns.add("co2_emissions")
    if model in ("no gases", "rcm") and not choices:  # which these cannot do without
        columns.add("non_co2_forcing")
    table = pd.DataFrame({name: float(FUTURE[name]) for name in sorted(columns)}, [first, 2060])
    if model == "gcb" and first > 2025:  # nothing leads up to a later growth rate or SOI
        table = table.set_axis([2025, 2060])
    before = result(table)
    for column in columns:
        after = result(table.assign(**{column: [1, 1.1] * table[column]}))
        moved = not np.allclose(before.drivers, after.drivers, rtol=1e-9)
        assert moved or is_named(column, after.warnings), column


PAST = [
    *("fossil", "land_use", "cement_carbonation", "atmospheric_growth", "land_sink", "ch4_ppb"),
    *("co2_forcing", "non_co2_forcing", "aerosol_forcing", "natural_forcing", "solar_forcing"),
    *("volcanic_forcing", "ozone_forcing", "temperature_anomaly", "temperature_sd", "gdp", "soi"),
    *("ocean_temperature", "ch4_emissions", "nh3_emissions"),
]


@pytest.mark.parametrize("card", ["climate", "rcm", "gcb"])
@given(columns=st.sets(st.sampled_from(PAST), min_size=1, max_size=5))
@pytest.mark.slow
def test_any_column_of_a_record_moves_the_sample_or_is_named(card, columns):
    # `climate` needs the SOI by month, and says so.
    columns = sorted({*columns, "ocean_sink"} - ({"soi"} if card == "climate" else set()))
    table = pd.DataFrame({name: reference_series(name) for name in columns}).loc[1961:2019]
    table = table.interpolate(limit_direction="both")
    before = load_model(card, data=table).sample
    for column in columns:
        after = load_model(card, data=table.assign(**{column: 1.05 * table[column]})).sample
        moved = not (
            before.drivers.equals(after.drivers) and before.observed.equals(after.observed)
        )
        assert moved or is_named(column, after.notices), column
