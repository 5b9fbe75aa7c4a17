import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from bayes_gcb import FitError, InputError, load_model, studies
from bayes_gcb.api.fronts import Model
from bayes_gcb.inference import nuts
from bayes_gcb.studies import study as study_module
from bayes_gcb.studies.calibration import Calibration
from bayes_gcb.studies.forecast_skill import BASELINE, RECENT_BASELINE, mixture_scores
from bayes_gcb.studies.papers.designs import BUDGET_DESIGNS

pytestmark = pytest.mark.slow
SHORT = {"draws": 150, "tune": 150, "chains": 2}


def tables_of(study, folder):
    return studies.run_study(study, folder, workers=1).tables


def test_the_correct_design_matches_the_papers_table_2(tmp_path):
    table = tables_of(studies.budget_monte_carlo(60, methods=["mle"]), tmp_path)["estimates"].loc[
        "mle"
    ]
    for name in [
        "land_slope",
        "ocean_slope",
        "emissions_drift",
        "concentration_ar",
        "ocean_ar",
        "land_variance",
        "land_correlation",
    ]:
        row = table.loc[name]
        assert abs(row["bias"] - row["published_bias"]) < 3.5 * row["published_spread"] / 60**0.5, (
            name
        )
        assert row["spread"] == pytest.approx(row["published_spread"], rel=0.35), name
    assert table.loc["emissions_error_sd", "on_boundary"] > 0.2


@pytest.mark.parametrize(
    ("design", "name"), [("growth-break", "emissions_drift"), ("variance-break", "land_variance")]
)
def test_the_breaks_bias_what_they_bias_in_the_paper(tmp_path, design, name):
    study = studies.budget_monte_carlo(15, design=design, methods=["mle"])
    row = tables_of(study, tmp_path)["estimates"].loc["mle", name]
    assert abs(row["bias"] - row["published_bias"]) < 3.5 * row["published_spread"] / 15**0.5


@pytest.mark.parametrize("design", BUDGET_DESIGNS[1:4])
def test_the_restricted_designs_are_unbiased_as_in_the_paper(tmp_path, design):
    study = studies.budget_monte_carlo(15, design=design, methods=["mle"])
    assert len(study.model.free) == len(study.generator.free) - 2
    row = tables_of(study, tmp_path)["estimates"].loc["mle", "land_intercept"]
    assert abs(row["bias"] - row["published_bias"]) < 3.5 * row["published_spread"] / 15**0.5


def test_the_papers_column_without_autocorrelation_is_that_with_it_known(tmp_path):
    study = studies.budget_monte_carlo(40, design="known-autocorrelation", methods=["mle"])
    assert study.model.card.fixed["ocean_ar"] == study.truth["ocean_ar"] == 0.7
    row = tables_of(study, tmp_path)["estimates"].loc["mle", "land_slope"]
    assert row["spread"] == pytest.approx(row["published_spread"], rel=0.35)  # at zero, a third


def test_the_rcm_design_recovers_the_well_determined_parameters(tmp_path):
    table = tables_of(studies.rcm_monte_carlo(4, methods=["mle"]), tmp_path)["estimates"].loc["mle"]
    assert (
        abs(table.loc["forcing_log", "bias"]) < 0.02
        and abs(table.loc["deep_heat_capacity", "bias"]) < 0.5
    )


def test_failed_fits_are_counted_and_do_not_cover(tmp_path, monkeypatch):
    calls, real = iter(range(10)), Model.fit

    def every_other(self, *arguments, **options):
        if next(calls) % 2:
            raise FitError("no")
        return real(self, *arguments, **options)

    monkeypatch.setattr(Model, "fit", every_other)
    tables = tables_of(studies.budget_monte_carlo(4, methods=["mle"]), tmp_path)
    assert tables["failures"].loc["mle"].to_dict() == {
        "fits": 4,
        "no_estimate": 2,
        "not_converged": 0,
        "retried": 0,
    }
    assert tables["estimates"]["coverage"].max() == 0.5


def test_the_bootstrap_agrees_with_the_hessian(model_two, tmp_path):
    table = tables_of(studies.bootstrap(model_two, 60), tmp_path)["estimates"].loc["mle"]
    names = ["land_soi", "gdp_effect", "land_sd"]
    assert_allclose(
        table.loc[names, "bootstrap_se"], model_two.summary().loc[names, "sd"], rtol=0.3
    )


@pytest.mark.parametrize("card", ["gcb", "rcm", "soi", "regional"])
def test_any_model_simulates_data_that_it_can_take(card):
    model = load_model(card)
    sample = studies.simulate(model, seed=2)
    assert sample.equals(studies.simulate(model, seed=2)) and not sample.equals(
        studies.simulate(model, seed=3)
    )
    assert np.isfinite(model.with_observations(sample).data.observed).all()


@dataclasses.dataclass(frozen=True, eq=False)
class Overconfident(Calibration):
    """Fits with the right model, but hands it the truth's data with the noise halved."""

    def replicate(self, index, rng):
        likelihood = self.model.likelihood
        real = likelihood.shocks
        likelihood.shocks = lambda *arguments: real(*arguments) / 2
        try:
            return super().replicate(index, rng)
        finally:
            del likelihood.shocks


def test_calibration_passes_a_right_model_and_fails_a_wrong_one(tmp_path):
    model = load_model("regional", years=(1995, 2024))
    right = tables_of(Calibration(model, 50, sampler=SHORT), tmp_path / "right")
    wrong = tables_of(Overconfident(model, 12, sampler=SHORT), tmp_path / "wrong")
    assert right["uniformity"]["adjusted_p"].min() > 0.01
    assert wrong["uniformity"].loc["regional_sd", "adjusted_p"] < 1e-6


def test_calibration_needs_priors_to_draw_from():
    with pytest.raises(InputError, match="flat priors"):
        Calibration(load_model("gcb").with_flat_priors(), 5)


def test_mixture_scores_equal_numerical_integrals():
    means, sds, value = np.array([0.0, 1.0, 3.0]), np.array([1.0, 0.5, 2.0]), 1.7
    grid = np.linspace(-20, 20, 400_001)
    crps = np.trapezoid(
        (norm.cdf(grid[:, None], means, sds).mean(axis=1) - (grid >= value)) ** 2, grid
    )
    assert_allclose(
        mixture_scores(means, sds, value),
        [np.log(norm.pdf(value, means, sds).mean()), crps, 1],
        atol=1e-4,
    )
    assert mixture_scores(means, sds, 9.0)[2] == 0


def test_the_plug_ins_one_step_score_is_the_filters_density(model_two, tmp_path):
    model = model_two.model
    study = studies.ForecastSkill({"plug-in": studies.Forecaster(model, "mle")}, 2, horizon=1)
    scores = (
        tables_of(study, tmp_path)["by_origin"]
        .loc[2018]
        .set_index(["forecaster", "series"])["log_score"]
    )
    early = model.until(2018).fit("mle")
    flat = model.with_flat_priors()
    predicted = flat.likelihood.predict(flat.theta(early.estimates), flat.data)
    exact = norm.logpdf(model.sample.observed.loc[2019], predicted.mean[-1], predicted.sd[-1])
    assert_allclose(scores["plug-in"], exact, atol=0.15)  # 800 draws of the state

    past = model.sample.observed["land_sink"].loc[:2018]
    walk = norm(past[2018] + past.diff().mean(), past.diff().std() * (1 + 1 / 59) ** 0.5)
    assert scores[BASELINE, "land_sink"] == pytest.approx(
        walk.logpdf(model.sample.observed.loc[2019, "land_sink"])
    )
    changes = past.diff().loc[2009:]
    recent = norm(past[2018] + changes.mean(), changes.std() * 1.1**0.5)
    assert scores[RECENT_BASELINE, "land_sink"] == pytest.approx(
        recent.logpdf(model.sample.observed.loc[2019, "land_sink"])
    )


def test_the_usual_rivals_are_the_papers_models():
    assert list(studies.usual_forecasters(load_model("gcb"))) == [
        "posterior",
        "MLE plug-in",
        "Model I posterior",
        "Model II posterior",
    ]
    assert len(studies.usual_forecasters(load_model("rcm"))) == 7


def test_next_years_emissions_are_scored_by_the_exact_prediction(tmp_path):
    model = load_model("gcb")
    study = studies.ForecastSkill({"plug-in": studies.Forecaster(model, "mle")}, 1, horizon=1)
    score = tables_of(study, tmp_path)["scores"].loc[("emissions", 1, "plug-in"), "log_score"]
    flat = model.with_flat_priors()
    predicted = flat.likelihood.predict(
        flat.theta(model.until(2023).fit("mle").estimates), flat.data
    )
    actual, mean, sd = (
        values[-1, 1] for values in (flat.data.observed, predicted.mean, predicted.sd)
    )
    assert score == pytest.approx(
        -0.5 * ((actual - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi)), abs=1e-3
    )


def test_chains_that_do_not_mix_are_run_again_and_counted(tmp_path, monkeypatch):
    lengths, real = [], nuts.sample
    monkeypatch.setattr(study_module, "_MAX_R_HAT", 0.5)
    monkeypatch.setattr(
        nuts,
        "sample",
        lambda *given, **more: lengths.append(given[1]["draws"]) or real(*given, **more),
    )
    study = Calibration(load_model("regional"), 1, sampler={"draws": 60, "tune": 60})
    failures = tables_of(study, tmp_path)["failures"].loc["nuts"]
    assert lengths == [60, 180] and failures["retried"] == failures["not_converged"] == 1


def test_a_rival_of_another_family_is_scored_on_the_series_that_it_shares():
    climate, rcm = (studies.Forecaster(load_model(card), "map") for card in ("climate", "rcm"))
    both = studies.ForecastSkill({"climate": climate, "rcm": rcm}, 1, 2)
    alone = studies.ForecastSkill({"rcm": rcm}, 1, 2)
    shared, own = (
        study.summarise([study.run(0)])["scores"].xs("rcm", level="forecaster")["crps"]
        for study in (both, alone)
    )
    names = ["concentration", "ocean_sink", "land_sink", "surface_temperature"]
    assert list(shared.index.unique("series")) == names  # their heat contents differ in depth
    assert_allclose(shared, own[shared.index], rtol=0.05)


def test_other_data_are_refused_also_where_one_year_is_scored():
    model = load_model("gcb")
    other = model.with_observations(1.1 * model.sample.observed)
    forecasters = {"a": studies.Forecaster(model, "map"), "b": studies.Forecaster(other, "map")}
    with pytest.raises(InputError, match="other observations"):
        studies.ForecastSkill(forecasters, 1, 1)
