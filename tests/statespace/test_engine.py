import pickle

import numba
import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from systems import (
    NORMAL,
    dense_posterior,
    dense_system,
    naive_extended_filter,
    numerical_gradient,
    pendulum_system,
    random_case,
    statsmodels_twin,
)

from bayes_gcb.errors import InputError
from bayes_gcb.statespace import Diffuse, Equations, Known, Stationary, System, elementary

pytestmark = pytest.mark.filterwarnings("ignore:.*observation covariance matrix")

seeds = st.integers(0, 10_000)
either_prior = pytest.mark.parametrize("priors", [None, NORMAL], ids=["flat", "normal"])


@either_prior
@given(seed=seeds)
def test_likelihood_equals_statsmodels(seed, priors):
    theta, y, driver = random_case(seed)
    system = dense_system()
    ours = system.log_likelihood(theta, system.data(y, driver, priors))
    theirs = statsmodels_twin(theta, y, driver, priors).filter()
    # Rounding can make statsmodels take more diffuse steps than there are diffuse states. The
    # dense test covers those systems too.
    diffuse_steps = (np.diagonal(theirs.forecasts_error_diffuse_cov) > 1e-10).sum()
    assume(diffuse_steps == (1 if priors else 3))
    assert ours == pytest.approx(theirs.llf, rel=1e-8)


@given(seed=seeds)
def test_likelihood_and_smoother_equal_a_dense_calculation(seed):
    theta, y, driver = random_case(seed)
    system = dense_system()
    value, mean, variance = dense_posterior(statsmodels_twin(theta, y, driver), y)
    smoothed = system.smooth(theta, system.data(y, driver))
    assert system.log_likelihood(theta, system.data(y, driver)) == pytest.approx(value, rel=1e-8)
    assert_allclose(smoothed.mean[:, :4], mean[:, :4], rtol=1e-8, atol=1e-8)
    assert_allclose(smoothed.sd[:, :4] ** 2, variance[:, :4], rtol=1e-7, atol=1e-8)


@either_prior
@pytest.mark.parametrize("seed", range(8))
def test_smoothed_states_and_coefficients_equal_statsmodels(seed, priors):
    theta, y, driver = random_case(seed)
    system = dense_system()
    data = system.data(y, driver, priors)
    theirs = statsmodels_twin(theta, y, driver, priors).smooth()
    ours = system.smooth(theta, data)
    # While diffuse, statsmodels' smoother departs from the dense calculation if the transition
    # varies over time, as it does here.
    settled = theirs.nobs_diffuse - 1
    assert_allclose(ours.mean[settled:, :4], theirs.smoothed_state[:4, settled:].T, rtol=1e-8)
    covariance = theirs.smoothed_state_cov.transpose(2, 0, 1)
    assert_allclose(ours.covariance[settled:, :4, :4], covariance[settled:, :4, :4], atol=1e-7)
    coefficients = system.coefficient_moments(theta, data)
    assert_allclose(coefficients.mean, theirs.smoothed_state[4:, -1], rtol=1e-8)
    assert_allclose(coefficients.covariance, covariance[-1, 4:, 4:], rtol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_filter_predictions_and_densities_equal_statsmodels(seed):
    theta, y, driver = random_case(seed)
    system = dense_system()
    data = system.data(y, driver)
    twin = statsmodels_twin(theta, y, driver)
    theirs = twin.filter()
    late = slice(theirs.nobs_diffuse, None)
    assert_allclose(
        system.filter(theta, data).mean[late, :4], theirs.filtered_state[:4].T[late], atol=1e-7
    )
    predicted = system.predict(theta, data)
    assert np.isnan(predicted.mean[0]).all()
    design = twin["design"].transpose(2, 0, 1)
    mean = np.einsum("tsk,kt->ts", design, theirs.predicted_state[:, :-1])
    covariance = design @ theirs.predicted_state_cov.transpose(2, 0, 1)[:-1] @ design.mT
    assert_allclose(predicted.mean[late], mean[late], atol=1e-7)
    assert_allclose(predicted.covariance[late], (covariance + twin["obs_cov"])[late], rtol=1e-7)
    densities = system.draw(theta, data, np.random.default_rng(0)).log_density[0]
    assert_allclose(densities, theirs.llf_obs, atol=1e-7)


@either_prior
@pytest.mark.parametrize("seed", range(3))
def test_gradient_equals_the_derivative_of_statsmodels(seed, priors):
    theta, y, driver = random_case(seed)
    system = dense_system()
    _, gradient = system.value_and_gradient(theta, system.data(y, driver, priors))
    expected = numerical_gradient(lambda p: statsmodels_twin(p, y, driver, priors).loglike(), theta)
    assert_allclose(gradient, expected, rtol=1e-6, atol=1e-6)


def test_drawn_paths_have_the_smoothed_moments_and_honour_exact_observations():
    theta, y, driver = random_case(5)
    system = dense_system()
    data = system.data(y, driver)
    count = 4000
    thetas = np.tile(theta, (count, 1))
    draws = system.draw(thetas, data, np.random.default_rng(1))
    smoothed = system.smooth(theta, data)
    assert np.abs((draws.states.mean(0) - smoothed.mean) / smoothed.sd).max() < 4.5 / count**0.5
    assert_allclose(draws.states.std(0), smoothed.sd, rtol=4.5 / (2 * count) ** 0.5)
    states = np.concatenate([draws.states[:, :1], draws.states], axis=1)
    silence = 0 * system.shocks(count, len(y), np.random.default_rng(0))
    seen = system.run(thetas, draws.coefficients, states, data.drivers, silence).observed
    present = ~np.isnan(y)
    assert_allclose(seen[:, 0].T[present], y[present], atol=1e-8)


def test_simulated_samples_have_standard_normal_prediction_errors():
    theta, _, driver = random_case(2)
    system = dense_system()
    rng = np.random.default_rng(3)
    coefficients = rng.normal([0.3, -1.0], [2.0, 0.5], (400, 2))
    samples = system.simulate(np.tile(theta, (400, 1)), coefficients, driver[:, None], rng).observed
    errors = []
    for sample in samples.transpose(1, 2, 0):
        predicted = system.predict(theta, system.data(sample, driver, NORMAL))
        errors.append(((sample - predicted.mean) / predicted.sd)[1:])
    assert np.mean(errors) == pytest.approx(0, abs=0.03)
    assert np.std(errors) == pytest.approx(1, abs=0.03)


@given(
    values=st.lists(st.floats(allow_nan=True, allow_infinity=True), min_size=3, max_size=3),
    seed=seeds,
)
def test_any_parameters_give_a_finite_result_or_minus_infinity(values, seed):
    theta, y, driver = random_case(seed)
    theta[np.random.default_rng(seed).choice(len(theta), 3)] = values
    system = dense_system()
    value, gradient = system.value_and_gradient(theta, system.data(y, driver))
    assert value == -np.inf or np.isfinite(value)
    assert np.isfinite(gradient).all()


def test_an_explosive_stationary_block_is_inadmissible():
    theta, y, driver = random_case(0)
    theta[8:12] = [1.2, 0.1, 0.1, 0.3]
    assert dense_system().log_likelihood(theta, dense_system().data(y, driver)) == -np.inf


def naive_pendulum(theta, y):
    pull, drag, kick, error = theta
    return naive_extended_filter(
        lambda x, t: np.array([x[0] + 0.2 * x[1], (1 - drag) * x[1] - pull * np.sin(x[0])]),
        lambda x, t: np.array([pull * np.cos(x[0]), np.sin(x[0])]),
        lambda x: np.diag([0, (kick * (1 + 0.1 * x[1] ** 2)) ** 2]),
        lambda x: np.diag([error**2, (error * np.exp(0.1 * x[1])) ** 2]),
        np.array([0.8, drag]),
        np.array([[0.1, 0.01], [0.01, 0.2 * kick]]),
        y,
    )


@pytest.mark.parametrize("seed", range(3))
def test_extended_filter_and_its_gradient_equal_a_naive_one(seed):
    system, theta = pendulum_system(), np.array([0.6, 0.1, 0.15, 0.1])
    rng = np.random.default_rng(seed)
    y = system.simulate(theta, np.empty((1, 0)), np.empty((40, 0)), rng).observed[:, 0].T.copy()
    y[rng.random(y.shape) < 0.15] = np.nan
    value, gradient = system.value_and_gradient(theta, system.data(y))
    expected, means = naive_pendulum(theta, y)
    assert value == pytest.approx(expected, rel=1e-10)
    assert_allclose(system.filter(theta, system.data(y)).mean, means, atol=1e-9)
    assert_allclose(
        gradient, numerical_gradient(lambda p: naive_pendulum(p, y)[0], theta), rtol=1e-6
    )


@pytest.mark.slow
def test_many_series_of_a_sparse_explosive_system_equal_a_naive_filter():
    """Rounding must not grow with the root, nor a branch that is never taken leave a NaN."""
    rng = np.random.default_rng(0)
    mixing = rng.normal(0, 0.1, (9, 9)) * (rng.random((9, 9)) < 0.3)
    mixing[3:7] = mixing[:, 7:] = 0
    loading = rng.normal(size=(11, 9)) * (rng.random((11, 9)) < 0.3) + np.eye(11, 9)

    def matrices(root, tilt):
        return mixing + np.diag([root, 0.9, 0.5, tilt, 1, 0, 0.7, root, 0.2]), tilt * loading

    model = Equations()
    root, tilt, error = map(model.parameter, ["root", "tilt", "error"])
    x = np.array([model.state(f"x{n}", Known(0, 1)) for n in range(9)])
    transition, design = matrices(root, tilt)
    never = sympy.Piecewise(((x[0] - 1000) ** 1.3, x[0] > 1000), (0, True))
    for state, value in zip(x, transition @ x, strict=True):
        model.step(state, value + model.shock())
    for n, value in enumerate(design @ x):
        model.observe(f"y{n}", value + (never if n == 0 else 0) + error * model.shock())
    y = rng.normal(size=(150, 11))
    y[rng.random(y.shape) < 0.3] = np.nan

    def naive(theta):
        step, view = matrices(*theta[:2])
        noises = lambda x: np.eye(9), lambda x: theta[2] ** 2 * np.eye(11)
        equations = lambda x, t: step @ x, lambda x, t: view @ x
        return naive_extended_filter(*equations, *noises, np.zeros(9), np.eye(9), y)[0]

    system, theta = System(model), np.array([1.3, 0.8, 0.7])
    value, gradient = system.value_and_gradient(theta, system.data(y))
    assert value == pytest.approx(naive(theta), rel=1e-10)
    assert_allclose(gradient, numerical_gradient(naive, theta), rtol=1e-7)


@pytest.mark.slow
def test_extended_filter_on_a_linear_model_equals_the_linear_filter():
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model = Equations()
    bend, ar, sd, error = map(model.parameter, ["bend", "ar", "sd", "error"])
    x = model.state("x", Known(0, sd**2 / (1 - ar**2)))
    model.step(x, ar * x + bend * sympy.sin(x) + sd * model.shock())
    model.observe("y", x + bend * x**2 + error * model.shock())
    system = System(model)
    y = np.random.default_rng(0).normal(size=50)
    linear = SARIMAX(y, order=(1, 0, 0), measurement_error=True).smooth([0.7, 0.4**2, 0.5**2])
    theta = {"bend": 0.0, "ar": 0.7, "sd": 0.5, "error": 0.4}
    assert system.log_likelihood(theta, system.data(y)) == pytest.approx(linear.llf, rel=1e-8)
    assert_allclose(system.smooth(theta, system.data(y)).mean, linear.smoothed_state.T, atol=1e-8)


def test_a_system_survives_pickling():
    system = pendulum_system()
    assert pickle.loads(pickle.dumps(system)).key == system.key


@pytest.mark.parametrize(
    ("start", "step", "message"),
    [
        (Diffuse(), lambda x, b, other: sympy.sin(x), "non-linear model cannot"),
        (Known(0, 1), lambda x, b, other: b * x, "must enter linearly"),
        (Stationary(), lambda x, b, other: x / 2 + other, "Stationary start"),
        (Known(0, 1), lambda x, b, other: x + sympy.Symbol("stray"), "undeclared"),
    ],
)
def test_a_model_that_the_engine_cannot_filter_is_refused(start, step, message):
    model = Equations()
    x, other = model.state("x", start), model.state("other", Known(0, 1))
    model.step(other, other)
    model.observe("y", x + model.shock())
    with pytest.raises(InputError, match=message):
        model.step(x, step(x, model.coefficient("b"), other))
        System(model)


def test_data_of_the_wrong_shape_never_reach_a_kernel():
    theta, y, driver = random_case(0)
    system = dense_system()
    with pytest.raises(InputError, match="3 columns"):
        system.data(y[:, :2], driver)
    with pytest.raises(InputError, match="periods"):
        system.data(y, driver[1:])
    with pytest.raises(InputError, match="parameters"):
        system.log_likelihood(theta[1:], system.data(y, driver))


@given(st.floats(), st.floats(-30, 30) | st.integers(-5, 5).map(float))
@settings(max_examples=400)
def test_our_elementary_functions_are_numpys(x, exponent):
    ours = _elementary(x, exponent)
    with np.errstate(all="ignore"):
        assert_allclose(ours[:3], [np.exp(x), np.log(x), np.tanh(x)], rtol=1e-15, atol=1e-323)
        if np.isfinite(x) and x != 0:
            assert_allclose(ours[3], np.power(x, exponent), rtol=2e-13, atol=1e-310)


@numba.njit
def _elementary(x, exponent):
    return elementary.exp(x), elementary.log(x), elementary.tanh(x), elementary.power(x, exponent)
