"""The option `gases`: its likelihood and record, and scenarios that run from emissions."""

import json

import numpy as np
import pandas as pd
import pathways
import pytest
from dense_climate import CARD_CENTRE, GAS_CENTRE, DenseGases
from numpy.testing import assert_allclose

from bayes_gcb import FitWarning, InputError, Scenario, analysis, load_model, load_scenario
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.species import EMISSIONS, HALOGENS, MAJOR_EMISSIONS


@pytest.fixture(scope="module")
def model():
    return load_model("climate")


def future(model, table, until=None, harmonise=True, **choices):
    scenario = table if isinstance(table, Scenario) else load_scenario(table, **choices)
    return model.family.future(scenario, until, harmonise, ())


def table_of(years, **columns):
    return pd.DataFrame(columns, pd.Index(years, name="year"))


def test_the_card_has_its_check_value_and_that_of_a_dense_filter(model):
    values = CARD_CENTRE | GAS_CENTRE
    assert (len(model.likelihood.states), len(model.likelihood.series)) == (23, 8)
    assert set(model.free) == set(values) and len(values) == 64
    assert model.log_likelihood(values) == pytest.approx(-577.29556, abs=1e-4)
    dense = DenseGases(model.sample, values).extended()[0]
    assert model.log_likelihood(values) == pytest.approx(dense, abs=1e-6)


def test_the_drivers_have_their_check_values(model):
    names = ["minor_forcing", "other_ozone_forcing", "halogen_forcing", "soot_forcing", "oxidation"]
    assert_allclose(
        model.sample.drivers.loc[2024, names], [-0.0448, 0.2449, 0.412, 0.2286, 0.1109], atol=5e-5
    )
    end = future(model, "ssp245").inputs.loc[2100]
    assert_allclose(end[["ch4_emissions", "n2o_emissions"]], [264.09, 8.444], rtol=5e-5)
    assert_allclose(
        end[["aerosol_forcing", *names[:3]]], [-0.4241, -0.1384, 0.1084, 0.2831], atol=5e-5
    )
    assert list(raw_table("halogens").index) == HALOGENS


def test_calls_that_know_only_the_parameters_and_series_without_gases_still_work(model):
    with pytest.warns(FitWarning, match="ch4_lifetime.*priors' centres"):
        value = model.log_likelihood(CARD_CENTRE)
    assert value == pytest.approx(model.log_likelihood(CARD_CENTRE | GAS_CENTRE), abs=0.02)
    with pytest.raises(InputError, match="efficacy"):
        model.log_likelihood({name: x for name, x in CARD_CENTRE.items() if name != "efficacy"})
    six = model.sample.observed.iloc[:, :6] + 1
    for given in (six, six.to_numpy()):
        observed = model.with_observations(given).sample.observed
        assert_allclose(observed, six.join(model.sample.observed.iloc[:, 6:]))
    scales = {name: x for name, x in CARD_CENTRE.items() if name.endswith(("_scale", "_bias"))}
    with pytest.warns(FitWarning, match="priors' centres"):
        fit = model.replace(fixed=scales).fit("mle", starts=1)
    assert fit.model.card.fixed["ch4_scale"] == 1 and np.isfinite(fit.log_likelihood)


def test_the_agents_add_up_and_reach_iamc_output_and_the_decomposition(climate_posterior):
    projection = climate_posterior.project("ssp245", paths=800)
    paths = projection.paths
    agents = ["ch4", "n2o", "halogen", "ozone", "aerosol", "minor"]
    assert_allclose(sum(paths[f"{name}_forcing"] for name in agents), paths["non_co2_forcing"])
    totals = sum(paths[f"{name}_forcing"] for name in ("co2", "non_co2", "natural"))
    assert_allclose(totals, paths["total_forcing"])
    rows = projection.to_iamc().set_index("Variable")
    methane = rows.loc["Atmospheric Concentrations|CH4|50.0th Percentile"]
    assert methane["Unit"] == "ppb" and methane[2100] == pytest.approx(1639, abs=25)
    assert "Effective Radiative Forcing|Ozone|95.0th Percentile" in rows.index
    shares = analysis.decompose(climate_posterior, variable="ch4_ppb", paths=100).process_shares
    assert shares.loc[2100].idxmax() == "methane"


def test_a_scenario_that_gives_its_forcing_is_used_as_given(climate_posterior):
    emitted = climate_posterior.project("ssp370", paths=800)
    stated = emitted.inputs.drop(columns="other_forcing")  # or it would be known for our own
    given = climate_posterior.project(load_scenario(stated), paths=800)
    assert "ch4_ppb" in emitted.paths and not {"ch4_ppb", "ch4_forcing"} & set(given.paths)
    assert_allclose(given.inputs["non_co2_forcing"], emitted.inputs["non_co2_forcing"])
    assert any("runs on forcing" in text and "ch4" in text for text in given.notices)
    warming = [np.median(item.paths["surface_temperature"][:, -1]) for item in (given, emitted)]
    assert warming[0] == pytest.approx(warming[1], abs=0.05)
    again = load_scenario(emitted.inputs, forcing="emissions")
    assert_allclose(
        climate_posterior.project(again, paths=800).paths["ch4_ppb"], emitted.paths["ch4_ppb"]
    )


def test_edits_of_an_ssps_table_have_their_effect(model, run):
    shipped, table = future(model, "ssp245").inputs, load_scenario("ssp245").table
    cut = table.copy()
    cut.loc[2030:, "ch4_emissions"] /= 2
    halved = future(model, cut).inputs
    assert_allclose(halved.loc[2030:, "ch4_emissions"], shipped.loc[2030:, "ch4_emissions"] / 2)
    warmer = future(model, table.assign(non_co2_forcing=table["non_co2_forcing"] + 1)).inputs
    assert warmer.loc[2100, "non_co2_forcing"] == pytest.approx(1.9941)
    with open("copy.csv", "w") as file:
        file.write(run("data", "show", "ssp245")[1])
    assert_allclose(future(model, "copy.csv").inputs, shipped, atol=1e-6)


def test_harmonising_keeps_the_inventories_ratio_and_fades_the_rest(model):
    record, years = model.sample.drivers["so2_emissions"], [2010, 2015, 2024, 2100]
    table = table_of(years, co2_emissions=11, so2_emissions=[99, 120, 120, 120], sf6_emissions=20)
    inputs, kept = future(model, table).inputs, record[2015] / 120
    left = record[2024] / record[2015]
    expected = 120 * kept * np.array([1 + (left - 1) * 29 / 30, (1 + left) / 2, 1, 1])
    assert_allclose(inputs.loc[[2025, 2039, 2054, 2100], "so2_emissions"], expected)
    assert_allclose(inputs.loc[[2039, 2054], "sf6_emissions"], [(10.89 + 20) / 2, 20])
    as_given = future(model, table, harmonise=False).inputs
    assert (as_given["so2_emissions"] == 120).all() and (as_given["sf6_emissions"] == 20).all()
    falling = table_of([2024, 2030, 2100], co2_emissions=11, sf6_emissions=[40, 0, 0])
    assert future(model, falling).inputs["sf6_emissions"].min() == 0


def test_a_late_start_is_bridged_and_an_early_end_continued(model):
    table = table_of([2030, 2050, 2100], co2_emissions=9, ch4_emissions=[200, 100, np.nan])
    result, plain = future(model, table), future(model, table[["co2_emissions"]]).inputs
    methane = result.inputs["ch4_emissions"]
    assert methane[2027] == pytest.approx((364.7 + 200) / 2) and methane[2050] == 100
    assert_allclose(methane.loc[2050:] / 100, (plain / plain.loc[2050]).loc[2050:, "ch4_emissions"])
    assert "CH4 after 2050" in result.notices[-2]


def test_a_species_that_is_far_from_the_record_is_filled_in(model):
    table = table_of([2015, 2100], co2_emissions=11)
    result = future(model, table.assign(nh3_emissions=1.3))
    assert_allclose(result.inputs, future(model, table).inputs)
    assert any("nh3_emissions is not used, as it is 0.02" in text for text in result.notices)
    counted_as_sulphur = future(model, table.assign(so2_emissions=48))
    assert any("counted as S?" in text for text in counted_as_sulphur.notices)


@pytest.mark.parametrize("level", [-20, 0, 11, 200])
def test_filling_in_is_the_weighted_mean_of_the_ssps_and_never_zero(model, level):
    result = future(model, table_of([2025, 2100], co2_emissions=[11, level]))
    ssps = [future(model, name).inputs for name in SSP_TITLES]
    gaps = [(ssp["co2_emissions"] - result.inputs["co2_emissions"]).cumsum() for ssp in ssps]
    squares = np.array([(gap**2).mean() for gap in gaps])
    weights = np.exp((squares.min() - squares) / (2 * 80**2))
    expected = np.average([ssp[EMISSIONS] for ssp in ssps], 0, weights)
    assert_allclose(result.inputs[EMISSIONS], expected, atol=1e-12)
    assert (result.inputs[MAJOR_EMISSIONS] > 0).all(axis=None)
    (notice,) = (text for text in result.notices if "Filled" in text)
    assert "CH4, N2O" in notice and "36 halogens" in notice and len(notice) < 160


def test_a_shorter_projection_has_the_inputs_of_a_longer_one(model):
    table = table_of([2020, 2060, 2400], co2_emissions=[11, 0, 20], bc_emissions=[8, 2, 1])
    longest = future(model, table, 2400).inputs
    for until in (2025, 2070, 2153):
        assert_allclose(future(model, table, until).inputs, longest.loc[:until], rtol=1e-12)


def test_a_base_supplies_the_columns_and_years_that_a_table_lacks(model):
    table = table_of([2030, 2040, 2050], ch4_emissions=[250, 200, 200])
    with pytest.raises(InputError, match=r"no CO2 emissions.*--base"):
        future(model, table)
    result, base = future(model, table, base="SSP2-4.5"), future(model, "ssp245").inputs
    scaling = base["ch4_emissions"] / load_scenario("ssp245").table["ch4_emissions"]
    given = np.interp(range(2030, 2051), table.index, table.iloc[:, 0])
    base.loc[2030:2050, "ch4_emissions"] = scaling.loc[2030:2050] * given
    assert_allclose(result.inputs, base)
    assert "All but ch4_emissions is from ssp245." in result.notices
    rcm = load_model("rcm")
    assert_allclose(future(rcm, table, base="ssp245").inputs, future(rcm, "ssp245").inputs)
    assert "does not use ch4_emissions" in future(rcm, table, base="ssp245").notices[-1]


def test_an_aerosol_forcing_on_a_base_replaces_that_part_alone(model):
    table = table_of([2025, 2100], aerosol_forcing=-2.0)
    inputs, base = future(model, table, base="ssp126").inputs, future(model, "ssp126").inputs
    stated = load_scenario("ssp126").table["aerosol_forcing"].loc[2025:2100]
    assert_allclose(inputs, base.assign(aerosol_forcing=base["aerosol_forcing"] - 2.0 - stated))
    level = future(model, "ssp126", changes={"aerosol_forcing": {2025: "=-2"}}).inputs
    assert_allclose(level, base.assign(aerosol_forcing=-2.0))
    total, ssp = (
        future(load_model("rcm"), table, base="ssp126").inputs,
        load_scenario("ssp126").table,
    )
    rest = ssp["non_co2_forcing"] - ssp["aerosol_forcing"]
    assert total.loc[2100, "non_co2_forcing"] == pytest.approx(rest[2100] - 2)


def test_halogens_decay_by_their_lifetimes(model):
    stopped = {name: {2025: "=0"} for name in HALOGENS}
    forcing = future(model, "ssp245", changes=stopped).inputs["halogen_forcing"]
    gases = raw_table("halogens")
    lost = gases["ppt_2024"] * (1 - np.exp(-76 / gases["lifetime"])) * gases["efficiency"] / 1000
    assert forcing[2100] == pytest.approx(0.412 - lost.sum())


@pytest.mark.parametrize("last", [1995, 2014, 2020, 2025])
def test_a_sample_may_end_before_or_after_the_shipped_emissions(last):
    budget = raw_table("gcb_2025").loc[1959:]
    budget = budget.reindex(range(1959, 2026)).ffill().rename_axis("year")
    model = load_model("climate", data=budget, years=(None, last))
    assert any("ch4_emissions ends in 2024" in text for text in model.sample.notices) == (
        last > 2024
    )
    for scenario in ("ssp119", table_of([2026, 2100], co2_emissions=10)):
        drivers = future(model, scenario).drivers
        assert np.isfinite(drivers).all(axis=None) and drivers.index[0] == last + 1
        step = drivers["halogen_forcing"].iloc[0] - model.sample.drivers["halogen_forcing"].iloc[-1]
        assert abs(step) < 0.005


def test_a_users_records_replace_the_shipped_ones_and_the_totals_stay(model):
    gases = raw_table("history_gases").loc[1990:2024].add([20, 1])
    emitted = raw_table("history_species").loc[1970:, ["n2o_emissions"]] * 1100
    files = [gases, emitted.set_axis(["N2O emissions (kt N2O/yr)"], axis=1)]
    sample, shipped = load_model("climate", data=files).sample, model.sample
    gaps = (sample.observed - shipped.observed)["ch4_ppb"]
    assert_allclose(gaps[[1850, 1989, 1990, 2024]], [0, 0, 20, 20])
    assert_allclose((sample.drivers / shipped.drivers).loc[[1969, 1970], "n2o_emissions"], [1, 1.1])
    assert_allclose(sample.drivers["other_forcing"], shipped.drivers["other_forcing"])
    assert (sample.drivers - shipped.drivers).loc[2024, "minor_forcing"] == pytest.approx(
        -0.011, abs=1e-3
    )


def test_noaas_files_feed_it_as_downloaded(model, reference):
    files = [reference / "pathways" / name for name in ("ch4_annmean_gl.csv", "n2o_mm_gl.txt")]
    sample = load_model("climate", data=files).sample
    assert [sample.sources[name] for name in ("ch4_ppb", "n2o_ppb")] == list(map(str, files))
    gaps = (sample.observed - model.sample.observed).abs().max()
    assert 0 < gaps["ch4_ppb"] < 6 and 0 < gaps["n2o_ppb"] < 1


def test_real_scenarios_run_as_downloaded_and_are_near_magicc(climate_posterior, reference, run):
    folder = reference / "pathways"
    table = pathways.ar6(climate_posterior, folder)
    assert len(table) == 40 and pathways.distances(table).loc["ours", "peak_rms"] < 0.21
    markers = pathways.cmip7(climate_posterior, folder)
    # With the learnt priors the marker M is 0.20 °C over MAGICC, as docs/climate.md says.
    assert_allclose(markers["ours"] - markers["magicc"], [0.13, 0.11, 0.20, 0.17], atol=0.05)
    climate_posterior.save("fit.nc")
    file = folder / "two_pathways_emissions.csv"
    status, out, err = run("assess", "fit.nc", "--scenario", file, "--json")
    assert status == 0 and "Assessed 2 of 2" in err and "Few pathways reach C1" in err
    assert json.loads(out)["scenarios"][0]["iamc_model"] == "GCAM 5.3"


def test_the_gases_follow_magiccs_on_its_own_pathways(climate_posterior, reference):
    folder = reference / "pathways"
    theirs = pd.read_csv(folder / "two_pathways_magicc.csv")
    theirs["variable"] = theirs["variable"].str.replace(
        r"^AR6[^|]*\||MAGICC[^|]*\|", "", regex=True
    )
    for name, rows in theirs.groupby("scenario"):
        scenario = load_scenario(folder / "two_pathways_emissions.csv", select=name)
        ours = climate_posterior.project(scenario, paths=400).to_iamc().set_index("Variable")[2100]
        both = rows.set_index("variable")["2100"].to_frame().join(ours, how="inner")
        assert len(both.filter(like="Forcing", axis=0)) >= 7
        gases = both.filter(like="Concentrations", axis=0)
        assert len(gases) == 3
        assert_allclose(gases[2100], gases["2100"], rtol=0.15)
