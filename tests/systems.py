"""Small models for the engine's tests, each with an independent implementation."""

import functools

import numpy as np
import sympy
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel

from bayes_gcb.statespace import Diffuse, Equations, Known, Stationary, System

# State 0 is diffuse, state 1 known, states 2 and 3 stationary. Series 0 and 1 have correlated
# noise, and series 2 has none.
NORMAL = {"in_state": (0.3, 2.0), "in_series": (-1.0, 0.5)}
SHAPES = {
    "top": (2, 4),
    "block": (2, 2),
    "shock": (4, 4),
    "loading": (3, 4),
    "noise": (2, 2),
    "effect": (4, 1),
    "start": (2, 1),
}


def _matrices(values, driver):
    """Arrange symbols or numbers as system matrices, some of them varying with the driver."""
    transition = np.block([[values["top"]], [np.zeros((2, 2), int), values["block"]]])
    transition[0, 1] = transition[0, 1] * driver
    loading = values["loading"].copy()
    loading[1, 0] = loading[1, 0] + driver
    noise = np.vstack([values["noise"], np.zeros((1, 2), int)])
    return transition, values["shock"], loading, noise


@functools.cache
def dense_system():
    model = Equations()
    values = {
        name: (
            np.array([model.parameter(f"{name}_{n}") for n in range(rows * columns)]).reshape(
                rows, columns
            )
        )
        for name, (rows, columns) in SHAPES.items()
    }
    driver = model.driver("driver")
    in_state, in_series = model.coefficient("in_state"), model.coefficient("in_series")
    mean, sd = values["start"][:, 0]
    starts = [Diffuse(), Known(mean, sd**2), Stationary(), Stationary()]
    x = np.array([model.state(f"x{n}", start) for n, start in enumerate(starts)])
    transition, shock, loading, noise = _matrices(values, driver)
    following = transition @ x + shock @ [model.shock() for _ in range(4)] + values["effect"][:, 0]
    following[0] += in_state * driver
    for state, value in zip(x, following, strict=True):
        model.step(state, value)
    seen = loading @ x + noise @ [model.shock() for _ in range(2)]
    seen[0] += in_series * driver**2
    for n, value in enumerate(seen):
        model.observe(f"y{n}", value)
    return System(model)


def random_case(seed, periods=25):
    """Draw parameters, a driver and data with gaps for `dense_system`."""
    rng = np.random.default_rng(seed)
    values = {name: rng.normal(size=shape) for name, shape in SHAPES.items()}
    values["top"] *= 0.35
    values["block"] *= rng.uniform(0.2, 0.95) / np.abs(np.linalg.eigvals(values["block"])).max()
    values["shock"] = 0.4 * values["shock"] + np.eye(4)
    driver = rng.uniform(0.5, 1.5, periods) * rng.choice([-1, 1], periods)
    y = 2 * rng.normal(size=(periods, 3))
    y[rng.random(y.shape) < 0.2] = np.nan
    y[periods // 2] = np.nan
    return np.concatenate([values[name].ravel() for name in SHAPES]), y, driver


def statsmodels_twin(theta, y, driver, priors=None):
    """`dense_system` in statsmodels, with the coefficients as two more states."""
    sizes = np.cumsum([rows * columns for rows, columns in SHAPES.values()])[:-1]
    values = {
        name: part.reshape(SHAPES[name])
        for name, part in zip(SHAPES, np.split(theta, sizes), strict=True)
    }
    periods = len(y)
    transition, design = np.zeros((6, 6, periods)), np.zeros((3, 6, periods))
    for t in range(periods):
        entered = driver[min(t + 1, periods - 1)]
        transition[:4, :4, t] = _matrices(values, entered)[0]
        transition[4:, 4:, t], transition[0, 4, t] = np.eye(2), entered
        _, shock, design[:, :4, t], noise = _matrices(values, driver[t])
        design[0, 5, t] = driver[t] ** 2
    model = MLEModel(y, k_states=6, k_posdef=4)
    model["transition"], model["design"] = transition, design
    model["selection"], model["state_cov"] = np.vstack([shock, np.zeros((2, 4))]), np.eye(4)
    model["obs_cov"] = noise @ noise.T
    model["state_intercept"] = np.r_[values["effect"][:, 0], 0, 0]
    start = Initialization(6)
    start.set(0, "diffuse")
    mean, sd = values["start"][:, 0]
    start.set(1, "known", constant=[mean], stationary_cov=[[sd**2]])
    start.set((2, 4), "stationary")
    for position, name in [(4, "in_state"), (5, "in_series")]:
        if priors:
            centre, spread = priors[name]
            start.set(position, "known", constant=[centre], stationary_cov=[[spread**2]])
        else:
            start.set(position, "diffuse")
    model.ssm.initialize(start)
    model.ssm.filter_univariate = True
    model.ssm.tolerance = 0  # no switch to a steady state
    return model.ssm


@functools.cache
def pendulum_system():
    """Non-linear in the step, the observation and the noise."""
    model = Equations()
    pull, drag, kick, error = map(model.parameter, ["pull", "drag", "kick", "error"])
    angle = model.state("angle", Known(0.8, 0.1))
    speed = model.state("speed", Known(drag, 0.2 * kick))
    model.start_covariance(angle, speed, 0.01)
    model.step(angle, angle + 0.2 * speed)
    model.step(
        speed,
        (1 - drag) * speed - pull * sympy.sin(angle) + kick * (1 + 0.1 * speed**2) * model.shock(),
    )
    model.observe("height", pull * sympy.cos(angle) + error * model.shock())
    model.observe("side", sympy.sin(angle) + error * sympy.exp(0.1 * speed) * model.shock())
    return System(model)


def naive_extended_filter(step, observe, state_cov, noise_cov, mean, covariance, y):
    """The textbook extended filter on whole matrices, with Jacobians by complex steps."""

    def jacobian(function, point, t):
        steps = point + 1e-30j * np.eye(len(point))
        return np.column_stack([function(row, t).imag / 1e-30 for row in steps])

    total, means = 0.0, []
    for t, row in enumerate(y):
        if t:
            slope = jacobian(step, mean, t)
            mean, covariance = step(mean, t), slope @ covariance @ slope.T + state_cov(mean)
        seen = ~np.isnan(row)
        loading = jacobian(observe, mean, t)[seen]
        error = (row - observe(mean, t))[seen]
        variance = loading @ covariance @ loading.T + noise_cov(mean)[np.ix_(seen, seen)]
        gain = np.linalg.solve(variance, loading @ covariance).T
        total -= 0.5 * (
            seen.sum() * np.log(2 * np.pi)
            + np.linalg.slogdet(variance)[1]
            + error @ np.linalg.solve(variance, error)
        )
        mean, covariance = mean + gain @ error, covariance - gain @ variance @ gain.T
        covariance = (covariance + covariance.T) / 2
        means.append(mean)
    return total, np.array(means)


def numerical_gradient(function, point, relative_step=1e-3, floor=0.1):
    """Central differences of sixth order."""
    gradient = np.empty(len(point))
    for n, unit in enumerate(np.eye(len(point))):
        h = relative_step * max(abs(point[n]), floor)
        change = [
            function(point + k * h * unit) - function(point - k * h * unit) for k in (1, 2, 3)
        ]
        gradient[n] = np.dot([45, -9, 1], change) / (60 * h)
    return gradient


def dense_posterior(twin, y):
    """The diffuse likelihood and smoothed states by generalised least squares on the whole sample.

    It takes only the system matrices from the statsmodels model.
    """
    periods, flat = len(y), [0, 4, 5]
    mean, _, covariance = twin.initialization(model=twin)
    selection, size = twin["selection"], 6 + 4 * periods
    noise = np.eye(size)
    noise[:6, :6] = covariance
    loadings, means = [np.eye(6, size)], [mean]
    for t in range(periods - 1):
        loadings.append(twin["transition"][..., t] @ loadings[-1])
        loadings[-1][:, 6 + 4 * t : 10 + 4 * t] += selection
        means.append(twin["transition"][..., t] @ means[-1] + twin["state_intercept"])
    states, mean, seen = np.vstack(loadings), np.concatenate(means), ~np.isnan(y.ravel())
    design = block_diag(*twin["design"].transpose(2, 0, 1))[seen]
    prior = states @ noise @ states.T + states[:, flat] @ states[:, flat].T
    variance = design @ prior @ design.T + np.kron(np.eye(periods), twin["obs_cov"])[seen][:, seen]
    weight, regressors = np.linalg.inv(variance), design @ states[:, flat]
    information = regressors.T @ weight @ regressors
    error = y.ravel()[seen] - design @ mean
    estimate = np.linalg.solve(information, regressors.T @ weight @ error)
    error = error - regressors @ estimate
    determinants = np.linalg.slogdet(variance)[1] + np.linalg.slogdet(information)[1]
    value = -0.5 * (seen.sum() * np.log(2 * np.pi) + determinants + error @ weight @ error)
    gain = prior @ design.T @ weight
    left = states[:, flat] - gain @ regressors
    spread = prior - gain @ design @ prior + left @ np.linalg.solve(information, left.T)
    smoothed = mean + states[:, flat] @ estimate + gain @ error
    return value, smoothed.reshape(periods, 6), np.diag(spread).reshape(periods, 6)
