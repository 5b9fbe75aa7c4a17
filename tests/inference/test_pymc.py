"""The Op and the distribution, on plain PyMC models."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from systems import NORMAL, dense_system, numerical_gradient, random_case

from bayes_gcb import Prior, load_model
from bayes_gcb.compat import group_of
from bayes_gcb.inference import nuts, pymc_variables
from bayes_gcb.inference.coordinates import coordinates_of, unconstrain
from bayes_gcb.inference.objective import Objective
from bayes_gcb.inference.target import constrain, log_posterior, log_prior
from bayes_gcb.modelling.priors import Density
from bayes_gcb.statespace import observe
from bayes_gcb.statespace.op import KalmanOp

pytestmark = pytest.mark.each_python


@pytest.mark.parametrize("mode", ["FAST_COMPILE", "NUMBA"])
def test_the_op_gives_the_kernels_value_and_gradient_after_pickling(mode):
    theta, y, driver = random_case(1)
    system = dense_system()
    data = system.data(y, driver)
    vector = pt.dvector()
    value = pickle.loads(pickle.dumps(KalmanOp(system)))(vector, *data)[0]
    function = pytensor.function([vector], [value, pt.grad(3 * value, vector)], mode=mode)
    expected = system.value_and_gradient(theta, data)
    assert function(theta)[0] == expected[0]
    assert_allclose(function(theta)[1], 3 * expected[1])
    assert sum(isinstance(node.op, KalmanOp) for node in function.maker.fgraph.apply_nodes) == 1
    with pytest.raises(ValueError, match="shapes"):
        function(theta[1:])


def test_missing_values_are_skipped_and_not_imputed():
    theta, y, driver = random_case(1)
    system = dense_system()
    data, fixed = system.data(y, driver, NORMAL), dict(zip(system.parameters, theta, strict=True))
    with pm.Model() as model:
        observe("y", system, fixed | {"start_0": pm.Flat("mean")}, data)
    assert [variable.name for variable in model.free_RVs] == ["mean"]
    value = model.compile_logp(mode="FAST_COMPILE")({"mean": fixed["start_0"]})
    assert value == pytest.approx(system.log_likelihood(theta, data))


@pytest.mark.filterwarnings("error:.*object mode")
@pytest.mark.slow
def test_sampling_and_both_predictives_work_on_the_plain_model(budget_posterior):
    model = budget_posterior.model
    with model.to_pymc():
        trace = pm.sample(
            300,
            tune=300,
            chains=2,
            cores=1,
            random_seed=1,
            progressbar=False,
            nuts_sampler="pymc",
            compute_convergence_checks=False,
        )
        before = group_of(pm.sample_prior_predictive(200, random_seed=1), "prior_predictive")[
            "observations"
        ]
        after = group_of(
            pm.sample_posterior_predictive(trace, random_seed=1, progressbar=False),
            "posterior_predictive",
        )["observations"]
    ours = budget_posterior.summary()
    for name in model.free:
        assert (
            abs(float(group_of(trace, "posterior")[name].mean()) - ours.loc[name, "estimate"])
            < 0.35 * ours.loc[name, "sd"]
        ), name
    assert after.dims == ("chain", "draw", "year", "series")
    for theirs, group in [(before, "prior_predictive"), (after, "posterior_predictive")]:
        spreads = [
            float(x.sel(series="ocean_sink", year=1960).std())
            for x in (theirs, budget_posterior.tree[group]["observations"])
        ]
        assert spreads[0] == pytest.approx(spreads[1], rel=0.2), group


@pytest.mark.parametrize("card", ["gcb", "rcm", pytest.param("climate", marks=pytest.mark.slow)])
def test_the_samplers_target_is_the_posterior_times_the_jacobian(card):
    model = load_model(card)
    objective = Objective(model)
    coordinates = coordinates_of(objective)
    store = nuts.packed_posterior(objective, coordinates)

    def target(point):
        gradient = np.empty(point.size)
        return log_posterior(point, store, gradient), gradient

    def by_hand(point):
        values = constrain(point, *coordinates)
        steps = 1e-5 * np.eye(len(point))
        jacobian = [
            (constrain(point + s, *coordinates) - constrain(point - s, *coordinates)) / 2e-5
            for s in steps
        ]
        prior = sum(
            model.densities[name].log_density(x) for name, x in objective.named(values).items()
        )
        return (
            model.likelihood.log_likelihood(model.theta(objective.named(values)), model.data)
            + prior
            + np.linalg.slogdet(jacobian)[1]
        )

    values = objective.grid[:, 7]
    point = unconstrain(values, coordinates)
    assert_allclose(constrain(point, *coordinates), values)
    assert target(point)[0] == pytest.approx(by_hand(point), abs=1e-6)
    assert_allclose(
        target(point)[1],
        numerical_gradient(lambda p: target(p)[0], point, 5e-3, floor=1),
        rtol=1e-6,
        atol=1e-6,
    )


@pytest.mark.parametrize("card", ["gcb", "rcm", "climate", "regional"])
def test_the_pymc_model_has_the_same_density(card):
    model = load_model(card)
    objective, declared = Objective(model), model.to_pymc()
    rng = np.random.default_rng(1)
    variables = [declared[name] for name in model.free]
    with pytensor.config.change_flags(cast_policy="numpy+floatX"):
        points = [declared.rvs_to_values[variable] for variable in variables]
        outputs = [*declared.replace_rvs_by_values(variables), *declared.logp(sum=False)]
        evaluate = pytensor.function(points, outputs, mode="FAST_COMPILE")
    start, gaps = declared.initial_point(), []
    for _ in range(3):
        point = np.array([start[x.name] for x in points]) + rng.uniform(-0.1, 0.1, len(points))
        results = np.array(evaluate(*point))
        named, theirs = objective.named(results[: len(point)]), results[len(point) :].sum()
        prior = sum(model.densities[name].log_density(x) for name, x in named.items())
        ours = model.likelihood.log_likelihood(model.theta(named), model.data) + prior
        gaps.append(theirs - ours - pymc_variables.log_jacobian(model, named))
    # What is left is the Jacobians' constant: each range's width, and each softened scale's unit.
    widths = objective.upper - objective.lower
    units = list(pymc_variables._bends(model).values())
    assert_allclose(
        gaps, np.log(units).sum() - np.log(widths[np.isfinite(widths)]).sum(), atol=1e-5
    )


def test_a_softened_scale_has_its_inverse_and_slope():
    transform, line = pymc_variables.Softened(0.3), pt.dvector()
    scale = transform.backward(line)
    outputs = [
        transform.forward(scale),
        pt.log(pt.grad(scale.sum(), line)),
        transform.log_jac_det(line),
    ]
    back, slope, stated = pytensor.function([line], outputs, mode="FAST_COMPILE")([-9, 0, 40])
    assert_allclose(back, [-9, 0, 40], atol=1e-9)
    assert_allclose(slope, stated)


@pytest.mark.slow
def test_find_map_under_flat_priors_gives_table_7():
    model = load_model("gcb-2020-model-2")
    with pm.Model():
        slopes = {name: pm.Flat(name, initval=6.0) for name in ("land_slope", "ocean_slope")}
        model.with_flat_priors().observe(**slopes)
        found = pm.find_MAP(progressbar=False)
    published = {name: row for name, row in model.card.published.items() if name in found}
    assert len(published) >= 8
    for name, (estimate, error) in published.items():
        assert abs(found[name] - estimate) < 0.3 * error, name


def test_the_installed_arviz_takes_a_fit(budget_posterior):
    import arviz

    table = arviz.summary(budget_posterior.to_arviz(), var_names=["land_slope"], round_to=6)
    assert table.loc["land_slope", "mean"] == pytest.approx(
        budget_posterior.estimates["land_slope"], abs=1e-5
    )


PRIORS = [
    "Normal(0.3, 0.5)",
    "StudentT(4, 0.2, 0.5)",
    "HalfNormal(0.7)",
    "HalfCauchy(0.7)",
    "LogNormal(-1, 0.5)",
    "Exponential(2)",
    "Gamma(3, 4)",
    "InverseGamma(3, 1)",
    "Beta(3, 2)",
    "Uniform(-0.5, 0.9)",
]


@pytest.mark.parametrize("limits", [(-np.inf, np.inf), (0, np.inf), (-1, 1)], ids=str)
@pytest.mark.parametrize("text", PRIORS)
def test_our_densities_are_pymcs(text, limits):
    from bayes_gcb.modelling.priors import as_prior

    density, points = Density(as_prior(text), *limits), np.array([0.2, 0.45, 0.8])
    # By default PyMC 5 computes its own constants, such as log 2, in single precision.
    with pytensor.config.change_flags(cast_policy="numpy+floatX"):
        with pm.Model():
            variable = pymc_variables.variable("x", density)
        expected = [pm.logp(variable, point).eval(mode="FAST_COMPILE") for point in points]
    assert_allclose(density.log_density(points), expected, rtol=1e-9)
    slopes, row = np.zeros((3, 1)), np.array([density.row], float)
    kernels = [log_prior(points[n : n + 1], row, slopes[n]) for n in range(3)]
    assert_allclose(np.diff(kernels), np.diff(expected), atol=1e-9)
    assert_allclose(
        slopes[:, 0], numerical_gradient(lambda x: density.log_density(x).sum(), points), atol=1e-7
    )
    assert Prior(density.prior.distribution, **density.prior.arguments) == as_prior(
        repr(density.prior)
    )
