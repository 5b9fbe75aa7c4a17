"""A user's PyMC model in, a whole fit out; and PyMC's distributions as priors."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from bayes_gcb import InputError, Prior, analysis, declare_model, load_fit, load_model
from bayes_gcb.compat import group_of
from bayes_gcb.inference import nuts
from bayes_gcb.statespace import Equations, Known

QUIET = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 1, "cores": 1}
YEARS = pd.RangeIndex(1981, 2021, name="year")

pytestmark = [pytest.mark.slow, pytest.mark.each_python]


def noisy_mean(seed=0, years=YEARS, **priors):
    """y = mean + noise, whose posterior can be had by quadrature."""
    equations = Equations()
    mean, sd = equations.coefficient("mean"), equations.parameter("sd")
    equations.observe("y", mean + sd * equations.shock("noise"))
    idle = equations.state("idle", Known(0))
    equations.step(idle, 0 * idle)
    table = pd.DataFrame({"y": np.random.default_rng(seed).normal(3, 2, len(years))}, years)
    priors = {"mean": "Normal(0, 10)", "sd": "HalfNormal(5)"} | priors
    return declare_model(equations, table, priors=priors, name="toy")


def exact_mean_of_sd(model, prior):
    y = model.sample.observed["y"].to_numpy()
    grid = np.linspace(0.8, 5, 300)
    heights = [stats.multivariate_normal.logpdf(y, cov=x**2 * np.eye(len(y)) + 100) for x in grid]
    weights = np.exp(heights - np.max(heights)) * prior.pdf(grid)
    return integrate.trapezoid(grid * weights, grid) / integrate.trapezoid(weights, grid)


def sample(draws=1000, **more):
    return pm.sample(draws, tune=500, chains=2, nuts_sampler="pymc", **QUIET, **more)


def log_density(context, **values):
    """Of the data alone, at these values of the variables."""
    (observed,) = context.observed_RVs
    term = context.logp([observed])
    point = context.initial_point()
    for name, value in values.items():
        variable, transform = context[name], context.rvs_to_transforms[context[name]]
        if transform is not None:
            value = transform.forward(np.float64(value), *variable.owner.inputs).eval()
        point[context.rvs_to_values[variable].name] = np.float64(value)
    function = context.compile_fn(
        term, inputs=context.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    return float(function(point))


@pytest.fixture(scope="module")
def hierarchy():
    first, second = noisy_mean(0), noisy_mean(1, pd.RangeIndex(1991, 2021, name="year"))
    with pm.Model(coords={"record": ["a", "b"]}):
        centre = pm.Normal("centre", 0, 10)
        means = pm.Normal("means", centre, 1, dims="record")
        shared = pm.Gamma("sd", 3, 2)
        pm.Deterministic("y", 2 * centre)
        first.observe(mean=means[0], sd=shared)
        second.observe(mean=means[1], sd=shared)
        return first, second, sample()


def test_two_models_share_a_parameter_and_each_finds_its_own_draws(hierarchy):
    *models, trace = hierarchy
    posterior = group_of(trace, "posterior")
    for n, model in enumerate(models):
        fit = model.from_draws(trace)
        assert_allclose(fit.draws()["mean"], posterior["means"][..., n].values.ravel())
        assert_allclose(fit.draws()["sd"], posterior["sd"].values.ravel())
        assert fit.estimates["mean"] == pytest.approx(model.sample.observed["y"].mean(), abs=0.2)
        assert list(fit.summary().index) == ["sd", "mean"]
        assert fit.converged
        kept = fit.tree["posterior"]
        assert list(kept["means"]["record"].values) == ["a", "b"]
        assert_allclose(kept["own_y"], 2 * kept["centre"])


def test_what_needs_an_unknown_prior_says_so(hierarchy):
    model, _, trace = hierarchy
    fit = model.from_draws(trace)
    assert not {"prior", "prior_predictive", "log_prior"} & set(fit.tree.children)
    assert set(fit.model.prior_table()["prior"]) == {"unknown"}
    for ask in [
        lambda: analysis.prior_sensitivity(fit),
        lambda: analysis.compare(fit),
        lambda: analysis.validate(fit.model),
        lambda: fit.model.fit("map"),
        fit.model.to_pymc,
    ]:
        with pytest.raises(InputError, match="only your PyMC code knows that of sd and mean"):
            ask()
    assert fit.model.fit("mle").estimates == pytest.approx(model.fit("mle").estimates)


def test_such_a_fit_opens_projects_and_reports_in_a_process_without_pymc(hierarchy, tmp_path):
    model, _, trace = hierarchy
    model.from_draws(trace).save(tmp_path / "fit.nc")
    script = (
        "import sys, bayes_gcb as b; fit = b.load_fit('fit.nc'); fit.project();"
        " assert 'centre' in fit.tree['posterior']; b.report.write_report(fit, 'out');"
        " assert 'pymc' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, env=os.environ)
    page = (tmp_path / "out" / "index.html").read_text("utf-8")
    assert "was set in PyMC, and is not known here" in page
    assert "Your PyMC code gave 2 chains" in page
    assert "HalfNormal" not in page


def test_the_same_prior_by_each_route_gives_the_exact_posterior():
    model = noisy_mean(sd=pm.Gamma.dist(3, 2))
    assert model.densities["sd"].prior == Prior("Gamma", 3, 2)
    with pm.Model():
        noisy_mean().observe(sd=pm.Gamma("spread", 3, 2))
        theirs = noisy_mean().from_draws(sample())
    fits = [model.fit(), model.fit(sampler="pymc", chains=2), theirs]
    assert [fit.sampler for fit in fits] == ["nutpie", "pymc", "user's"]
    for fit in fits:
        row = fit.summary().loc["sd"]
        error = row["sd"] / np.sqrt(row["ess_bulk"])
        assert abs(row["estimate"] - exact_mean_of_sd(model, stats.gamma(3, 0, 0.5))) < 4 * error
    assert theirs.model.unknown_priors == ["sd"]
    assert theirs.model.integrated == ("mean",)


def test_our_priors_stay_known_unless_the_model_has_other_terms():
    model = noisy_mean()
    with model.to_pymc() as context:
        plain = model.from_draws(sample(200))
        pm.Potential("pull", -(context["sd"] ** 2))
        trace = sample(200)
    assert "sd" in analysis.prior_sensitivity(plain).index
    assert model.from_draws(trace).model.unknown_priors == ["sd"]
    with pytest.raises(InputError, match="other data"):
        noisy_mean(seed=5).from_draws(trace)
    with pytest.raises(InputError, match="another prior or value of 'mean'"):
        model.replace(priors={"mean": "Normal(9, 0.1)"}).from_draws(trace)


def test_statistics_follow_a_posterior_that_was_cut_alone(hierarchy):
    model, _, trace = hierarchy
    groups = {
        name: group_of(trace, name) for name in ("posterior", "sample_stats", "constant_data")
    }
    groups["posterior"] = groups["posterior"].isel(draw=slice(100, None))
    groups["posterior"]["own_y"] = groups["posterior"]["centre"]
    late = xr.ones_like(groups["sample_stats"]["diverging"]) & (
        groups["sample_stats"]["draw"] >= 990
    )
    groups["sample_stats"] = groups["sample_stats"].assign(diverging=late)
    fit = model.from_draws(xr.DataTree.from_dict(groups))
    assert fit.diagnostics["divergences"] == 20
    assert {"own_y", "own_own_y"} <= set(fit.tree["posterior"].data_vars)


def test_a_prior_that_is_cut_to_its_range_is_drawn_inside_it():
    model = load_model("regional", priors={"common_sd": pm.Laplace.dist(0.3, 1)})
    assert pm.draw(model.to_pymc()["common_sd"], 50, random_seed=1, mode="FAST_COMPILE").min() > 0


def test_variational_draws_make_a_fit_that_says_what_they_are():
    model = noisy_mean()
    with pm.Model():
        model.observe(mean=pm.Data("mean", 3.0))
        trace = pm.fit(5000, random_seed=1, progressbar=False).sample(300, random_seed=1)
    fit = model.from_draws(trace)
    assert dict(fit.model.card.fixed) == {"mean": 3}
    assert not fit.converged and fit.model.unknown_priors == ["sd"]
    assert "variational" in fit.warnings[0]
    assert fit.project().summary()["y", "median"].iloc[0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("posterior", "message"),
    [
        ({"other": np.ones((2, 20))}, "no 'sd'"),
        ({"sd": np.linspace(-1, 1, 40).reshape(2, 20)}, "20 draws of 'sd' are outside its range"),
        ({"sd": np.ones((2, 20, 3))}, "not of one number"),
        ({}, "takes what pm.sample"),
    ],
)
def test_unusable_draws_are_refused_by_name(posterior, message):
    arrays = {name: (("chain", "draw", "x")[: a.ndim], a) for name, a in posterior.items()}
    with pytest.raises(InputError, match=message):
        noisy_mean().from_draws(xr.DataTree.from_dict({"posterior": xr.Dataset(arrays)}))


def test_a_wrong_name_or_shape_is_an_error_that_names_it():
    model = noisy_mean()
    with pytest.raises(InputError, match="inside a PyMC model"):
        model.observe()
    with pm.Model():
        for given, message in [
            ({"men": 1.0}, "'men'. Did you mean 'mean'"),
            ({"mean": pm.Normal("three", shape=3)}, r"'mean' must be one number.*\(3,\)"),
            ({"mean": "Normal(0, 1)"}, "'mean' must be a PyMC variable"),
            ({"mean": pm.Normal.dist()}, r"'mean' is a \.dist"),
            ({"sd": -1}, "'sd' must be from 0"),
        ]:
            with pytest.raises(InputError, match=message):
                model.observe(**given)
        with pytest.raises(InputError, match="'ecs' is derived"):
            load_model("emulator").observe(ecs=pm.LogNormal("ecs"))
        pm.HalfNormal("sd")
        with pytest.raises(InputError, match=r"pass it: observe\(sd="):
            model.observe()


def test_outside_a_parameters_range_the_likelihood_is_zero():
    with pm.Model() as context:
        noisy_mean().observe(sd=pm.Normal("x"))
    assert np.isfinite(log_density(context, x=2))
    assert log_density(context, x=-2) == -np.inf


@pytest.mark.parametrize("card", ["gcb", "rcm", "climate", "regional", "soi"])
def test_every_family_takes_an_expression_for_a_parameter(card):
    model = load_model(card)
    values = {name: float(model.densities[name].quantile(0.45)) for name in model.free}
    expected = model.likelihood.log_likelihood(model.theta(values), model.data)
    with pm.Model() as context:
        step = pm.Flat("step")
        model.observe(**{name: np.float64(value / 2) * step for name, value in values.items()})
    assert log_density(context, step=2) == pytest.approx(expected)


KINDS = [
    ("Normal", (7, 1.1)),
    ("StudentT", (4, 0.2, 0.3)),
    ("HalfNormal", (0.7,)),
    ("HalfCauchy", (0.7,)),
    ("LogNormal", (-1, 0.3)),
    ("Exponential", (3,)),
    ("Gamma", (3, 7)),
    ("InverseGamma", (3, 7)),
    ("Uniform", (0.1, 9)),
    ("Flat", ()),
    ("HalfFlat", ()),
]


@pytest.mark.parametrize(("kind", "values"), KINDS)
def test_pymcs_distributions_become_our_fast_ones(kind, values):
    ours = Prior(kind, *values)
    model = load_model("soi", priors={"season_cos_1": getattr(pm, kind).dist(**ours.arguments)})
    assert model.card.priors["season_cos_1"] == ours


def test_pymcs_beta_is_not_stretched():
    model = load_model("regional", priors={"persistence": pm.Beta.dist(3, 2)})
    assert model.densities["persistence"].log_density(0.4) == pytest.approx(
        stats.beta.logpdf(0.4, 3, 2)
    )


def test_a_circular_prior_keeps_its_whole_range():
    model = load_model("gcb", priors={"land_soi": pm.VonMises.dist(0, 1)})
    assert model.densities["land_soi"].support == (-np.pi, np.pi)


def test_any_other_distribution_has_a_posterior_a_map_and_a_file(tmp_path):
    model, prior = noisy_mean(sd=pm.Weibull.dist(4, 1.5)), stats.weibull_min(4, 0, 1.5)
    fit = model.fit(chains=2)
    assert "slower" in fit.notices[-1]
    assert fit.estimates["sd"] == pytest.approx(exact_mean_of_sd(model, prior), abs=0.02)
    y = model.sample.observed["y"].to_numpy()

    def depth(sd):
        return -prior.logpdf(sd) - stats.multivariate_normal.logpdf(y, cov=sd**2 * np.eye(40) + 100)

    best = optimize.minimize_scalar(depth, bounds=(1, 4)).x
    assert model.fit("map").estimates["sd"] == pytest.approx(best, abs=1e-4)
    fit.save(tmp_path / "fit.nc")
    opened = load_fit(tmp_path / "fit.nc")
    assert opened.model.densities["sd"].support == (0, np.inf)
    pd.testing.assert_frame_equal(opened.project().summary(), fit.project().summary())
    assert "sd" in analysis.prior_sensitivity(opened).index


def test_a_prior_with_an_upper_end_alone_holds_the_map():
    fit = noisy_mean(mean=pm.TruncatedNormal.dist(0, 10, upper=1)).fit("map")
    assert fit.estimates["mean"] == pytest.approx(1, abs=1e-4)


def test_what_is_no_prior_is_refused():
    with pm.Model():
        centre = pm.Normal("centre")
    for prior, message in [
        (pm.Poisson.dist(3), "one continuous number"),
        (pm.Normal.dist(shape=2), "one continuous number"),
        (2 * pm.Normal.dist(), "to 'observe'"),
        (pm.Normal.dist(centre), "to 'observe'"),
        (pm.Normal.dist(pm.Normal.dist()), "to 'observe'"),
        (pm.Laplace.dist(-50, 1), "almost no mass"),
    ]:
        with pytest.raises(InputError, match=f"the prior of 'common_sd'.*{message}"):
            load_model("regional", priors={"common_sd": prior})


@pytest.mark.parametrize("broken", ["nutpie_model", "machine_address"])
def test_a_changed_private_interface_falls_back_with_a_notice(monkeypatch, broken):
    monkeypatch.setattr(nuts, broken, lambda: None)
    fit = noisy_mean().fit(chains=2)
    assert fit.sampler == "pymc"
    assert "does not work with this nutpie and Numba" in fit.notices[0]
    assert fit.converged


def test_draws_without_checksums_are_taken_only_by_the_model_of_their_data():
    import nutpie

    ours = noisy_mean()
    wilder = ours.with_observations(10 * ours.sample.observed)
    compiled = nutpie.compile_pymc_model(ours.to_pymc())
    trace = nutpie.sample(compiled, chains=2, seed=1, progress_bar=False)
    assert not ours.from_draws(trace).model.unknown_priors
    with pytest.raises(InputError, match="of other data"):
        wilder.from_draws(trace)


@pytest.mark.filterwarnings("ignore::bayes_gcb.FitWarning")
def test_a_potential_beside_a_parameter_of_the_users_leaves_the_prior_unknown():
    model = noisy_mean()
    with pm.Model() as context:
        model.observe(mean=pm.Normal("my_mean", 0, 1))
        pm.Potential("pull", -0.5 * ((context["sd"] - 3) / 0.05) ** 2)
        trace = sample(100)
    assert set(model.from_draws(trace).model.unknown_priors) == {"mean", "sd"}
