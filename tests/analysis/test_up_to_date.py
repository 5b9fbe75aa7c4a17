"""The outlook and the updates, against refits and a dense Gaussian calculation."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bayes_gcb
from bayes_gcb import InputError, InputWarning, analysis
from bayes_gcb.analysis.later_data import later_data
from bayes_gcb.compat import pareto_smoothed
from bayes_gcb.families.carbon_climate.el_nino import enso, nowcast
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.notices import warnings_among
from bayes_gcb.report import write_report
from bayes_gcb.statespace import Equations, Known

WARMING = "surface_temperature"


def trend_model(observed):
    """A wandering trend, seen as temperature and through a proxy."""
    equations = Equations()
    level = equations.state("level", Known(0, 1))
    level_sd = equations.parameter("level_sd")
    equations.step(level, level + equations.coefficient("drift") + level_sd * equations.shock())
    equations.observe(WARMING, level + equations.parameter("weather_sd") * equations.shock())
    equations.observe("proxy", level + 0.02 * equations.shock())
    equations.output(WARMING, level)
    equations.derived("ratio", level_sd / 0.1)
    priors = {"drift": "Normal(0, 0.1)", "level_sd": "HalfNormal(0.1)"}
    return bayes_gcb.declare_model(
        equations, observed, priors=priors | {"weather_sd": "HalfNormal(0.2)"}
    )


@pytest.fixture(scope="module")
def record():
    rng = np.random.default_rng(3)
    level = np.cumsum(0.02 + 0.05 * rng.standard_normal(50))
    noise = rng.standard_normal((2, 50)) * [[0.1], [0.02]]
    years = pd.RangeIndex(1975, 2025, name="year")
    return pd.DataFrame({WARMING: level + noise[0], "proxy": level + noise[1]}, years)


@pytest.fixture(scope="module")
def early(record):
    return trend_model(record.loc[:2020]).fit(progress=False)


def test_smoothed_weights_move_draws_towards_the_target():
    draws = np.random.default_rng(0).standard_normal(4000)
    log_weights, k = pareto_smoothed(0.5 * draws)  # the target is N(0.5, 1)
    assert np.average(draws, weights=np.exp(log_weights)) == pytest.approx(0.5, abs=0.06)
    assert k < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_any_ragged_edge_gives_the_dense_gaussian_forecast(record, seed):
    later = record.loc[2021:].mask(np.random.default_rng(seed).uniform(size=(4, 2)) < 0.5)
    later.loc[2024, "proxy"], later.loc[2024, WARMING] = record.loc[2024, "proxy"], np.nan
    model = trend_model(record.loc[:2020]).replace(fixed={"level_sd": 0.05})
    fit = model.replace(priors={"weather_sd": "Uniform(0.0999, 0.1001)"}).fit(progress=False)
    table = analysis.outlook(fit, 6, later, thresholds=[1.0], paths=20_000)

    seen = pd.concat([record.loc[:2020], later])
    assert table.index[0] == seen[WARMING].last_valid_index() + 1
    seen = seen.stack().dropna()
    times = np.r_[seen.index.get_level_values(0), table.index] - 1975
    noise = np.r_[np.where(seen.index.get_level_values(1) == "proxy", 0.02, 0.1), [0.1] * 6]
    joint = 1 + 0.01 * np.outer(times, times) + 0.05**2 * np.minimum.outer(times, times)
    joint += np.diag(noise**2)
    gain = np.linalg.solve(joint[:-6, :-6], joint[:-6, -6:]).T
    mean, covariance = gain @ seen.to_numpy(), joint[-6:, -6:] - gain @ joint[:-6, -6:]
    sd = np.sqrt(np.diag(covariance))
    assert table["mean"].to_numpy() == pytest.approx(mean, abs=0.005)
    assert table["sd"].to_numpy() == pytest.approx(sd, rel=0.025)
    paths = np.random.default_rng(1).multivariate_normal(mean, covariance, 100_000)
    for name, level in {"record": seen.xs(WARMING, level=1).max(), "1": 1.0}.items():
        by_then = (np.maximum.accumulate(paths, axis=1) > level).mean(axis=0)
        assert table[f"probability_{name}_by"].to_numpy() == pytest.approx(by_then, abs=0.015)
        within = norm.sf(level, mean, sd)
        assert table[f"probability_{name}"].to_numpy() == pytest.approx(within, abs=0.015)
    record_then = np.c_[np.full(len(paths), seen.xs(WARMING, level=1).max()), paths]
    warmest = [(paths[:, n] > record_then[:, : n + 1].max(axis=1)).mean() for n in range(6)]
    assert table["probability_warmest_yet"].to_numpy() == pytest.approx(warmest, abs=0.015)
    assert len(table.attrs["observations"]) == later.count().sum()


def test_later_observations_give_the_whole_fits_outlook(record, early):
    ours = analysis.outlook(early, data=record.loc[2021:], paths=20_000)
    whole = analysis.outlook(trend_model(record).fit(progress=False), paths=20_000)
    assert not ours.attrs["refitted"]
    pd.testing.assert_frame_equal(ours, whole, atol=0.02, rtol=0)


def test_poor_weights_are_named_and_earn_a_refit(record, early):
    wild = record.loc[2021:] + np.array([[0.6, 0], [-0.6, 0], [0.7, 0], [-0.7, 0]])
    with pytest.warns(bayes_gcb.FitWarning) as caught:
        ours = analysis.outlook(early, data=wild, paths=20_000)
    said = " ".join(str(item.message) for item in caught)
    assert ours.attrs["refitted"] and "fitted again" in said and "Check its unit" in said
    whole = trend_model(pd.concat([record.loc[:2020], wild])).fit(progress=False)
    pd.testing.assert_frame_equal(ours, analysis.outlook(whole, paths=20_000), atol=0.02, rtol=0)


@pytest.mark.slow
def test_updates_equal_refits(record):
    shaken = record.copy()
    shaken.loc[2023, WARMING] += 0.9  # which the draws of the whole fit cannot forget
    model = trend_model(shaken)
    table = analysis.updates(model.fit(progress=False), since=2021)
    assert table["method"].tolist() == ["reweighted", "refitted", "reweighted", "fitted"]
    assert "cut short" in table.attrs["notices"][0]
    for year, row in table.iterrows():
        refit = model.until(year).fit(progress=False, seed=2)
        expected = {
            "warming_now": refit.paths()[WARMING][:, -1],
            "warming_2034": refit.project(until=2034).paths[WARMING][:, -1],
            "ratio": refit.draws()["ratio"],
        }
        for name, draws in expected.items():
            ours = row[[name, f"{name}_lower", f"{name}_upper"]].to_numpy(float)
            assert ours == pytest.approx(np.quantile(draws, [0.5, 0.05, 0.95]), abs=draws.std() / 4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"data": pd.DataFrame({"warmth": [1.0]}, [2021])}, "unknown series 'warmth'"),
        ({"data": pd.DataFrame({WARMING: ["hot"]}, [2021])}, "year 2021, column surface"),
        ({"data": pd.DataFrame({WARMING: [1.0]})}, "it ends in 0"),
        ({"data": "later.csv"}, "later.csv: cannot be read"),
        ({"as_of": "2015-08"}, "has seen data"),
        ({"as_of": "soon"}, "like 2015-08"),
        ({"years": 0}, "number of years"),
    ],
)
def test_bad_arguments_are_refused(early, given, message):
    with pytest.raises(InputError, match=message):
        analysis.outlook(early, **given)


def test_updates_show_any_parameter(budget_posterior):
    names = ["land_slope", "land_sd"]  # a coefficient, which is drawn anew, and a sampled one
    row = analysis.updates(budget_posterior, 2024, show=names).loc[2024]
    for name, draws in budget_posterior.draws()[names].items():
        ours = row[[name, f"{name}_lower", f"{name}_upper"]].to_numpy(float)
        assert ours == pytest.approx(np.quantile(draws, [0.5, 0.05, 0.95]), abs=draws.std() / 4)
    with pytest.raises(InputError, match="unknown parameter"):
        analysis.updates(budget_posterior, show=["slope"])


def test_what_has_no_outlook_or_no_such_year_is_refused(early, budget_posterior):
    with pytest.raises(InputError, match="observes surface_temperature"):
        analysis.outlook(budget_posterior)
    with pytest.raises(InputError, match="from 1989 to 2020"):
        analysis.updates(early, since=2021)


@pytest.mark.parametrize("month", range(1, 13))
def test_the_nowcast_is_of_the_first_incomplete_year_and_sees_no_later_month(month):
    months, as_of = reference_series("soi_monthly"), pd.Period(f"2015-{month:02}")
    ours = nowcast(Dataset({}), as_of)
    assert (ours.year, ours.month) == (2015 + (month >= 8), as_of)
    other = months.copy()
    other.loc[2015, other.columns[month:]], other.loc[2016:2017] = 1.0, -1.0
    assert nowcast(Dataset({}, [other.rename_axis("year").reset_index()]), as_of) == ours
    assert abs(enso(Dataset({}))[ours.year] - ours.mean) < 3 * ours.sd
    if month != 8:  # each month of the year that is known narrows it
        assert ours.sd < nowcast(Dataset({}), as_of - 1).sd


def test_the_shipped_ragged_edge_and_the_newest_soi(climate_posterior):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        table = analysis.outlook(climate_posterior)
    used = {(row["series"], row["year"]) for row in table.attrs["observations"]}
    series = [WARMING, "ocean_heat_content", "enso", "ch4_ppb", "n2o_ppb"]
    assert used == {*((name, 2025) for name in series), ("enso", 2026)}
    assert table.index.tolist() == [*range(2026, 2031)] and table.attrs["newest"] == "2026-08"
    without = analysis.outlook(climate_posterior, newest_soi=False)
    gain = table["median"] - without["median"]
    assert abs(gain[2026]) < 0.01 and 0.05 < gain[2027] < 0.12
    assert any("outlook" in text for text in climate_posterior.project(paths=10).notices)


def test_a_file_adds_to_the_shipped_records_and_never_takes_from_them(climate_posterior):
    def outlook(data):
        return analysis.outlook(climate_posterior, 2, data, paths=200)

    months = reference_series("soi_monthly").copy()
    with pytest.warns(InputWarning, match="add nothing after 2024"):
        older = outlook(months.loc[:2017].reset_index())
    pd.testing.assert_frame_equal(older, outlook(None))
    months.loc[2026, ["sep", "oct"]] = -2.5
    newest = outlook(pd.DataFrame({"year": 2026, "month": [9, 10], "soi": -2.5}))
    pd.testing.assert_frame_equal(newest, outlook(months.reset_index()))
    assert newest.attrs["newest"] == "2026-10" and newest["median"][2027] > older["median"][2027]


def test_with_nothing_later_the_outlook_is_the_projection(rcm_posterior):
    table = analysis.outlook(rcm_posterior, as_of=2024, paths=8000)
    ahead = rcm_posterior.project(until=2029, paths=8000).summary()[f"observed_{WARMING}"]
    pd.testing.assert_frame_equal(table[ahead.columns], ahead, atol=0.015, rtol=0)
    assert analysis.outlook(rcm_posterior, paths=100).index[0] == 2026


def test_another_record_is_shifted_to_meet_the_fit_and_another_world_is_not_continued(
    rcm_posterior,
):
    anomaly = reference_series("temperature_anomaly")
    shipped = analysis.outlook(rcm_posterior, paths=100)
    warmer = pd.Series(shipped.attrs["observed_warming"], name=WARMING) + 0.1
    ours = analysis.outlook(rcm_posterior, data=warmer, paths=100)
    pd.testing.assert_frame_equal(ours, shipped)
    assert any("shifted by -0.1" in text for text in ours.attrs["notices"])

    other = pd.DataFrame({"temperature_anomaly": anomaly.loc[:2024] + 0.2 * (-1) ** np.arange(175)})
    fit = bayes_gcb.load_model("rcm", data=other).fit(draws=100, tune=100, progress=False)
    with pytest.warns(InputWarning, match="not the shipped record"):
        assert analysis.outlook(fit, paths=100).index[0] == 2025


def test_the_commands_take_later_data_for_a_saved_fit(run, rcm_posterior, tmp_path):
    rcm_posterior.save("fit.nc")
    (tmp_path / "later.csv").write_text("year,surface_temperature\n2025,1.41\n2026,1.47\n")
    status, out, told = run("analyse", "fit.nc", "outlook", "--data", "later.csv", "--json")
    assert status == 0 and "surface_temperature of 2025-2026" in told
    assert [row["year"] for row in json.loads(out)["outlook"]] == [*range(2027, 2032)]
    status, out, told = run("analyse", "fit.nc", "updates", "--since", 2024, "--horizon", 3)
    assert status == 0 and "cut short" in told and "--horizon has no effect" in told


@pytest.mark.slow
def test_climate_fitted_to_2022_catches_up_with_the_whole_fit(climate_posterior):
    model, short = climate_posterior.model, climate_posterior.settings_to_refit
    earlier = model.until(2022).fit(**short)
    ours, whole = (analysis.outlook(fit, paths=8000) for fit in (earlier, climate_posterior))
    pd.testing.assert_frame_equal(ours.iloc[:, :5], whole.iloc[:, :5], atol=0.02, rtol=0)
    pd.testing.assert_frame_equal(ours.iloc[:, 5:], whole.iloc[:, 5:], atol=0.05, rtol=0)
    row = analysis.updates(climate_posterior, since=2022).loc[2022]
    refit = pd.concat(
        [analysis.climate_sensitivity(earlier), analysis.projected_warming(earlier.project())]
    )
    for name in ("warming_now", "ecs", "tcr", "warming_2081_2100"):
        width = refit.loc[name, "upper"] - refit.loc[name, "lower"]
        assert row[name] == pytest.approx(refit.loc[name, "median"], abs=0.1 * width)


@pytest.mark.slow
def test_a_report_of_two_fits_says_what_changed(record, early, tmp_path):
    revised = record.copy()
    revised.loc[2010, "proxy"] += 0.05
    later = trend_model(revised).replace(priors={"drift": "Normal(0, 0.2)"}).fit(progress=False)
    for name, fit in {"old.nc": early, "new.nc": later}.items():
        fit.save(tmp_path / name)
    fits = [bayes_gcb.load_fit(tmp_path / name) for name in ("old.nc", "new.nc")]
    page = write_report(fits, tmp_path / "report").read_text()
    for text in [
        "From “old.nc” to “new.nc”",
        "from 1975-2020 to 1975-2024",
        "proxy is revised in 1 of 46 periods; most in 2010, by +0.05",
        "The prior of drift goes from",
        "1975-2024 (“new.nc”)",
    ]:
        assert text in page


@pytest.mark.parametrize("card", ["climate", "rcm"])
@pytest.mark.parametrize(
    ("header", "value", "series"),
    [
        ("atmospheric_growth", 5.0, "concentration"),
        ("land_sink (GtC/yr)", 3.0, "land_sink"),
        ("surface_temperature", 1.45, WARMING),
    ],
)
def test_a_file_of_the_newest_year_alone_continues_the_record(
    card, header, value, series, tmp_path
):
    model = bayes_gcb.load_model(card)
    (tmp_path / "new.csv").write_text(f"year,{header}\n2025,{value}")
    later = later_data(model, tmp_path / "new.csv", None)
    stock = model.sample.observed.loc[2024, "concentration"]
    expected = stock + 5 if series == "concentration" else value
    assert later.observed.loc[2025, series] == pytest.approx(expected)
    assert f"{series} of 2025 is from your data." in later.notices


@pytest.mark.parametrize("card", ["climate", "rcm"])
@pytest.mark.parametrize("header", ["temperature_anomaly", "ocean_heat_content (ZJ)", "co2_ppm"])
def test_a_record_on_a_baseline_of_its_own_must_overlap_the_fit(card, header, tmp_path):
    (tmp_path / "new.csv").write_text(f"year,{header}\n2025,{1.9 if 'anomaly' in header else 425}")
    with pytest.raises(InputError, match="must overlap the fit"):
        later_data(bayes_gcb.load_model(card), tmp_path / "new.csv", None)


def test_months_after_a_gap_in_the_soi_are_named_and_take_nothing_away():
    model = bayes_gcb.load_model("climate")
    later = later_data(model, pd.DataFrame({"year": 2026, "month": [10, 11], "soi": -2}), None)
    assert later.nowcast == later_data(model, None, None).nowcast
    assert "The SOI lacks September 2026" in " ".join(warnings_among(later.notices))


def test_a_declared_models_later_data_may_be_a_file(record, early, tmp_path):
    record.loc[2021:, [WARMING]].to_csv(tmp_path / "later.csv")
    pd.testing.assert_frame_equal(
        analysis.outlook(early, data=tmp_path / "later.csv", paths=50),
        analysis.outlook(early, data=record.loc[2021:, [WARMING]], paths=50),
    )


@pytest.mark.parametrize("card", ["climate", "rcm"])
@pytest.mark.parametrize("first", [2015, 2024])
def test_annual_means_of_co2_continue_the_stock_by_their_own_growth(card, first):
    model, years = bayes_gcb.load_model(card), pd.RangeIndex(first, 2026)
    means = pd.Series(424.6 + 2.8 * (years - 2024), years)
    later = later_data(model, means.to_frame("co2_ppm"), None).observed
    growth = later.loc[2025, "concentration"] - model.sample.observed.loc[2024, "concentration"]
    assert growth == pytest.approx(2.8 * 2.124)
