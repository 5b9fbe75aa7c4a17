"""LOO against blanking each period, evidence against quadrature, and ArviZ's own checks."""

import dataclasses
import functools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.datasets import nile

from bayes_gcb import FitWarning, InputError, analysis, declare_model, load_fit, load_model
from bayes_gcb.analysis.cross_validation import cross_validate
from bayes_gcb.analysis.marginal_likelihood import diffuse_start
from bayes_gcb.compat import group_of, quietly
from bayes_gcb.inference.pointwise import (
    leave_one_out_densities,
    over_draws,
    period_densities,
    value_residuals,
)
from bayes_gcb.inference.prior_draws import admissible_share, draw_parameters, thetas
from bayes_gcb.statespace import Diffuse, Equations, Known

pytestmark = pytest.mark.filterwarnings("ignore:.*Pareto k:bayes_gcb.FitWarning")
NILE = nile.load_pandas().data.set_index("year")
PRIORS = {"level_sd": "HalfNormal(100)", "error_sd": "HalfNormal(300)"}


def local_level(table=NILE, start=None, name="level", **priors):
    equations = Equations()
    level = equations.state(name, start or Diffuse())
    level_sd, error_sd = map(equations.parameter, PRIORS)
    equations.step(level, level + level_sd * equations.shock())
    equations.observe("volume", level + error_sd * equations.shock())
    equations.derived("signal_to_noise", (level_sd / error_sd) ** 2)
    return declare_model(equations, table, priors=PRIORS | priors, name="nile")


@pytest.fixture(scope="module")
def river(shared):
    return shared("nile", lambda: local_level().fit(progress=False))


@pytest.fixture(scope="module")
def changing(shared):
    model = load_model("gcb", options={"sink_change": 2000})
    return shared("gcb-changing", lambda: model.fit(progress=False))


@functools.cache
def linear_model(card):
    return local_level() if card == "nile" else load_model(card)


def blanked(model, theta, data, *place):
    """Give some values' log density, as the likelihood's loss without them."""
    observed = data.observed.copy()
    observed[place] = np.nan
    evaluate = model.likelihood.log_likelihood
    return evaluate(theta, data) - evaluate(theta, data._replace(observed=observed))


@pytest.mark.parametrize("card", ["gcb", "gcb-2020-model-2", "soi", "nile"])
@given(seed=st.integers(0, 2**32), missing=st.sampled_from([0, 0.05, 0.3]))
def test_a_linear_models_densities_are_those_of_blanking(card, seed, missing):
    model, rng = linear_model(card), np.random.default_rng(seed)
    values = {x: model.starting_density(x).quantile(rng.uniform(0.3, 0.7)) for x in model.free}
    theta, observed = model.theta(values), model.data.observed.copy()
    observed[rng.uniform(size=observed.shape) < missing] = np.nan
    data, seen = model.data._replace(observed=observed), np.isfinite(observed)
    smoothed = model.likelihood.smoothing_errors(theta, data)
    densities, (residuals, sds) = period_densities(smoothed, seen), value_residuals(smoothed)
    for period in [0, len(observed) - 1, *rng.integers(len(observed), size=3)]:
        assert_allclose(densities[period], blanked(model, theta, data, period), atol=1e-6)
        for series in np.flatnonzero(seen[period])[:2]:
            own = stats.norm.logpdf(residuals[period, series]) - np.log(sds[period, series])
            assert_allclose(own, blanked(model, theta, data, period, series), atol=1e-6)


@pytest.mark.slow
def test_loo_is_what_refitting_without_a_year_gives(river):
    score = cross_validate(river).periods["elpd"]
    for year in (1871, 1899, 1913):
        rest = local_level(NILE.drop(index=year).reindex(NILE.index)).fit(progress=False)
        theta = thetas(river.model, rest.draws(), 4000)
        logs = [blanked(river.model, row, river.model.data, year - 1871) for row in theta]
        assert score[year] == pytest.approx(special.logsumexp(logs) - np.log(4000), abs=0.06)


@pytest.mark.slow
def test_periods_without_data_or_a_proper_density_do_not_count():
    equations = Equations()
    noise = equations.state("noise", Known(0, 1))
    equations.step(noise, equations.shock())
    event = equations.coefficient("size") * equations.driver("event")
    equations.observe("y", event + noise + equations.parameter("sd") * equations.shock())
    table = pd.DataFrame({"y": 2 * np.random.default_rng(0).standard_normal(40)}, range(1980, 2020))
    table = table.assign(event=table.index == 1991, y=table["y"].drop(2000)).astype(float)
    fit = declare_model(equations, table, table, {"size": "Flat", "sd": "HalfNormal(3)"}).fit()
    with pytest.warns(FitWarning, match="LOO leaves out 1991"):
        assert analysis.loo(fit).n_data_points == 38
    with pytest.raises(InputError, match="that of size is flat"):
        analysis.evidence(fit)


def test_a_year_with_a_high_pareto_k_is_named():
    flood = NILE.assign(volume=NILE["volume"].mask(NILE.index == 1950, 3000))
    with pytest.warns(FitWarning, match=r"Pareto k is above 0.7 in 1950 \("):
        analysis.loo(fit := local_level(flood).fit())
    assert analysis.residual_diagnostics(fit).loc["volume", "outliers"].startswith("1950 (+")


def test_the_niles_evidence_is_that_of_quadrature(river):
    twin = sm.tsa.UnobservedComponents(NILE["volume"].to_numpy(), "llevel", use_exact_diffuse=True)
    levels, errors = np.arange(1.5, 150, 3), np.arange(42, 200, 4)
    logs = np.array([[twin.loglike([e**2, x**2]) for x in levels] for e in errors])
    logs += stats.halfnorm(0, 100).logpdf(levels) + stats.halfnorm(0, 300).logpdf(errors)[:, None]
    exact = special.logsumexp(logs) + np.log(3 * 4)
    result = analysis.evidence(river)
    assert abs(result.log_evidence - exact) < 4 * result.error < 0.02
    assert "starts diffuse in level" in result.notes[0]


@pytest.mark.slow
def test_the_evidences_error_is_its_spread_over_fits():
    fits = (local_level().fit(seed=n, chains=2) for n in range(30))
    results = np.array([analysis.evidence(fit)[:2] for fit in fits])
    assert 0.6 < results[:, 0].std() / results[:, 1].mean() < 1.6


@pytest.mark.slow
def test_priors_that_the_model_cuts_are_normalised():
    model = load_model("gcb", priors={"ocean_correlation": "Uniform(-1, 1)"})
    model = model.replace(priors={"land_correlation": "Uniform(-1, 1)"})
    drawn = draw_parameters(model, 100, np.random.default_rng(0))
    assert np.hypot(drawn["ocean_correlation"], drawn["land_correlation"]).max() < 1
    share = admissible_share(model, 4000, np.random.default_rng(0))
    assert share == pytest.approx(np.pi / 4, abs=0.03)


def test_the_budget_has_its_evidence_and_one_influential_year(budget_posterior):
    assert analysis.evidence(budget_posterior).log_evidence == pytest.approx(-84.12, abs=0.05)
    densities = over_draws(budget_posterior, leave_one_out_densities, "LOO")
    assert budget_posterior.model.sample.observed.index[densities.var(axis=(0, 1)).argmax()] == 2024
    assert (
        "2024" in analysis.residual_diagnostics(budget_posterior).loc["concentration", "outliers"]
    )


@pytest.mark.slow
def test_the_budgets_score_is_that_of_long_chains_and_of_a_fit_without_its_last_year():
    """Chains of 160,000 draws give 22.3. The error is 0.17 with 4,000 draws, and 0.1 with these."""
    model = load_model("gcb")
    fit, shorter = (x.fit(draws=4000, progress=False) for x in (model, model.until(2023)))
    scores = cross_validate(fit).periods["elpd"]
    # Importance sampling is unreliable in 2024, whose exact score is a ratio of evidences.
    last = analysis.evidence(fit).log_evidence - analysis.evidence(shorter).log_evidence
    assert scores[2024] == pytest.approx(last, abs=0.4)
    assert scores.drop(2024).sum() + last == pytest.approx(22.3, abs=0.4)


@pytest.mark.parametrize("width", [0.05, 0.005])
@pytest.mark.slow
def test_the_bayes_factor_of_a_change_in_the_sinks_is_the_savage_dickey_ratio(
    budget_posterior, changing, width
):
    """The default priors' ratio is known to a fifth; that of narrow ones is a sharper test."""
    names = ("land_change", "ocean_change")
    if width != 0.05:
        priors = dict.fromkeys(names, f"Normal(0, {width})")
        changing = changing.model.replace(priors=priors).fit(progress=False)
    model = changing.model
    at = [model.likelihood.coefficients.index(name) for name in names]

    def log_ratios(fit):
        """Of the posterior to the prior density of no change, given each draw's parameters."""
        rows = thetas(model, fit.draws(), 4000)
        moments = (model.likelihood.coefficient_moments(row, model.data) for row in rows)
        logs = [stats.multivariate_normal.logpdf(0, m[at], c[np.ix_(at, at)]) for m, c in moments]
        return np.array(logs) - 2 * stats.norm(0, width).logpdf(0)

    # Zero lies so far out that a few draws decide the plain mean of these ratios. The draws of the
    # model without a change fill that tail, and Bennett's (1976) equation joins the two sets.
    free, fixed = log_ratios(changing), log_ratios(budget_posterior)

    def sides(log_factor):
        return special.expit(free - log_factor), special.expit(log_factor - fixed)

    expected = optimize.brentq(lambda x: np.subtract(*sides(x)).mean(), -20, 20)
    error = np.sqrt(sum(x.var() / x.mean() ** 2 / (len(x) / 2) for x in sides(expected)))
    table = analysis.compare_models({"fixed": budget_posterior, "changing": changing}).table
    assert list(table.index) == ["changing", "fixed"]
    error = np.linalg.norm([error, *table["log_evidence_error"]])
    assert abs(np.log(table.loc["fixed", "bayes_factor"]) - expected) < 3 * error


@pytest.mark.slow
def test_a_trend_that_the_equations_impose_gets_no_probability(budget_posterior, changing):
    fixed, free = (
        analysis.airborne_fraction_and_sink_rate(x).trends for x in (budget_posterior, changing)
    )
    rates = fixed.loc[["sink_rate", "excess_sink_rate"]]
    assert rates["probability_rising"].isna().all() and rates["note"].str.contains("built").all()
    parts = changing.draws()[["land_change", "ocean_change"]].sum(axis=1)
    assert free.loc["sink_change", "trend_per_decade"] == pytest.approx(10 * parts.mean())


@pytest.mark.slow
def test_the_sinks_change_goes_on_in_a_projection(changing):
    projection = changing.project(until=2040, paths=50)
    paths, p = projection.paths, changing.draws().iloc[projection.draws]
    expected = p["land_intercept"] + p["land_slope"] * paths["concentration"][:, -1] / 593.43
    assert_allclose(paths["land_sink"][:, -1], expected + 40 * p["land_change"], atol=1e-8)


@pytest.mark.parametrize("year", [2024, 20, True, "2000", 2000.5])
def test_the_year_of_change_must_be_one_with_data_after_it(year):
    with pytest.raises(InputError, match="sink_change"):
        load_model("gcb", options={"sink_change": year})


def test_the_climates_airborne_fraction_is_the_records(climate_posterior):
    series = analysis.airborne_fraction_and_sink_rate(climate_posterior).series
    means, paths = series.mean(), climate_posterior.paths()
    assert means["airborne_fraction", "mean"] == pytest.approx(
        means["airborne_fraction", "observed"], 0.1
    )
    rate = (paths["land_sink"] + paths["ocean_sink"])[:, -1] / paths["concentration"][:, -1]
    assert series.loc[2024, ("sink_rate", "mean")] == pytest.approx(rate.mean(), 1e-5)
    assert series.index[0] == 1959


@pytest.mark.slow
def test_only_like_is_ranked_and_only_like_starts_get_a_bayes_factor(river):
    fits = {
        "diffuse": river,
        "renamed": local_level(name="mean", level_sd="HalfNormal(10)").fit(),
        "known": local_level(start=Known(1000, 1e4)).fit(),
        "shorter": river.model.until(1950).fit(),
        "maximum": river.model.fit("map"),
    }
    table, results, notes = analysis.compare_models(fits)
    assert set(table["rank"].dropna().index) == {"diffuse", "renamed", "known"}
    assert set(table["bayes_factor"].dropna().index) == {"diffuse", "renamed"}
    assert set(results.loc["Signal to noise"].index) == set(fits)
    for reason in ("1871-1950 and 1871-1970", "by MAP", "diffuse first states differ"):
        assert reason in " ".join(notes)
    for name, row in table[table["rank"] > 1].iterrows():
        is_close = -row["elpd_difference"] < 2 * row["elpd_difference_se"]
        assert is_close == (f"'{name}' is within two standard errors" in " ".join(notes))
    (loser, least), (winner, most) = table["bayes_factor"].dropna().sort_values().items()
    assert f"for '{winner}' over '{loser}' is {float(f'{most / least:.2g}'):g}," in " ".join(notes)


def test_a_fit_that_did_not_converge_says_so_in_a_comparison(river):
    tree = river.tree.copy()
    tree.attrs["warnings"] = json.dumps(["R-hat is 1.2."])
    with pytest.warns(FitWarning, match="bad: R-hat"):
        result = analysis.compare_models(
            {"good": river, "bad": dataclasses.replace(river, tree=tree)}
        )
    assert result.table.loc["bad", "note"] == "not converged"


@pytest.mark.each_python
@pytest.mark.slow
def test_arviz_works_series_by_series(budget_posterior, changing):
    with quietly():
        import arviz as az

    plain, split = budget_posterior.to_arviz(), budget_posterior.to_arviz(pointwise=True)
    assert "One-step-ahead" in group_of(plain, "log_likelihood").attrs["description"]
    assert {"created_at", "inference_library"} <= set(group_of(split, "posterior").attrs)
    both = {"fixed": split, "changing": changing.to_arviz(pointwise=True)}
    assert az.compare(both, var_name="land_sink").index[0] == "changing"
    is_old = az.__version__.startswith("0.")
    pit = az.loo_pit(split, y="land_sink") if is_old else az.loo_pit(split)["land_sink"]
    at_mean = stats.norm.cdf(analysis.leave_one_out_residuals(budget_posterior)["land_sink"])
    assert np.abs(np.asarray(pit) - at_mean).mean() < 0.03
    ours = analysis.compare_models({"fixed": budget_posterior, "changing": changing}).table
    theirs = az.compare(
        {"fixed": analysis.loo(budget_posterior), "changing": analysis.loo(changing)}
    )
    assert_allclose(theirs["dse"], ours["elpd_difference_se"], rtol=0.03)


@pytest.mark.each_python
def test_a_series_with_gaps_keeps_only_its_values(climate_posterior):
    split = climate_posterior.to_arviz(pointwise=True)
    for name, values in climate_posterior.model.sample.observed.items():
        assert_allclose(group_of(split, "observed_data")[name], values.dropna())
        for group in ("log_likelihood", "posterior_predictive"):
            drawn = group_of(split, group)[name]
            assert drawn.shape[-1] == values.count() and np.isfinite(drawn).all()


def test_a_derived_quantity_is_reported_and_saved(river, tmp_path):
    river.save(tmp_path / "nile.nc")
    draws = load_fit(tmp_path / "nile.nc").draws()
    assert_allclose(draws["signal_to_noise"], (draws["level_sd"] / draws["error_sd"]) ** 2)
    ratio = river.model.fit("mle").summary().loc["signal_to_noise"]
    assert ratio["estimate"] == pytest.approx(1469.1 / 15099, 1e-3) and ratio["sd"] > 0


@pytest.mark.slow
def test_the_command_compares_saved_fits(run, budget_posterior, changing):
    budget_posterior.save("fixed.nc")
    changing.save("changing.nc")
    status, out, _ = run("compare-models", "fixed.nc", "changing.nc", "--json", "--out", "x.tex")
    assert status == 0 and [x["model"] for x in json.loads(out)["ranking"]] == ["changing", "fixed"]
    assert "Bayes factor" in Path("x.tex").read_text()
    assert run("compare-models", "fixed.nc")[0] == 2
    assert "-84.1" in run("analyse", "fixed.nc", "evidence")[1]
    assert "2024" in run("analyse", "fixed.nc", "loo")[1]


def trend(unit):
    equations = Equations()
    level, slope = (equations.state(name, Diffuse()) for name in ("level", "slope"))
    level_sd, error_sd = map(equations.parameter, PRIORS)
    effect = equations.coefficient("effect")
    equations.step(slope, slope)
    equations.step(level, level + slope / unit + level_sd * equations.shock())
    equations.observe(
        "volume", level + effect * equations.driver("dam") + error_sd * equations.shock()
    )
    equations.derived("twice", 2 * effect)
    table = NILE.assign(dam=1.0 * (NILE.index > 1898))
    return declare_model(equations, table, table, PRIORS | {"effect": "Normal(0, 500)"})


def test_a_diffuse_state_in_another_unit_is_another_start():
    assert diffuse_start(trend(1)) != diffuse_start(trend(4))
    assert diffuse_start(trend(1))["level"] == diffuse_start(local_level(name="mean"))["mean"]


@pytest.mark.slow
def test_the_error_of_a_derived_quantity_holds_that_of_its_coefficients():
    sd = trend(1).fit("map").summary()["sd"]
    assert sd["twice"] == pytest.approx(2 * sd["effect"], 1e-4)


def test_a_parameter_whose_prior_differs_is_among_the_results():
    model = load_model("gcb")
    firm = model.replace(priors={"land_slope": "Normal(4, 0.5)"})
    fits = {"wide": model.fit("map", starts=1), "firm": firm.fit("map", starts=1)}
    results, titles = analysis.compare_models(fits).results, fits["firm"].summary()["title"]
    assert (
        results.loc[(titles["land_slope"], "firm"), "median"]
        == fits["firm"].estimates["land_slope"]
    )
    assert titles["ocean_slope"] not in results.index
    shown = analysis.compare_models(fits, show=["ocean_slope"]).results
    assert set(shown.index) - set(results.index) == {(titles["ocean_slope"], x) for x in fits}
    with pytest.raises(InputError, match="unknown parameter 'ocean_slop'"):
        analysis.compare_models(fits, show=["ocean_slop"])
    held = model.replace(fixed={"ocean_sd": 0.1}).fit("map", starts=1)
    with pytest.raises(InputError, match=r"'ocean_sd' is fixed at 0\.1"):
        analysis.compare_models({"one": held, "other": held}, show=["ocean_sd"])


def test_so_is_one_that_other_data_have_moved():
    fits = {
        "2023": load_model("gcb", data=ROOT / "data/gcb_2023.csv").fit("map", starts=1),
        "2025": load_model("gcb").fit("map", starts=1),
    }
    results, titles = analysis.compare_models(fits).results, fits["2025"].summary()["title"]
    assert list(results.loc[titles["mean_imbalance"]].index) == list(fits)
    assert titles["land_soi"] not in results.index
