"""Extreme units, zeros under a power, arrays in another layout, and many states."""

import logging

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import sympy
from hypothesis import given
from hypothesis import strategies as st
from numba.core.errors import TypingError
from numpy.testing import assert_allclose
from statsmodels.datasets import nile
from systems import numerical_gradient

from bayes_gcb import FitError, InputError, analysis, declare_model
from bayes_gcb.statespace import Diffuse, Equations, Known, Stationary, System
from bayes_gcb.statespace.likelihood import Data

pytestmark = pytest.mark.slow  # each model compiles a kernel
NILE = nile.load_pandas().data.set_index("year")
DAM = 1.0 * (NILE.index > 1898)
powers_of_ten = st.integers(-12, 12).map(lambda n: 10.0**n)


def level_and_effect():
    """The effect's size and the level's persistence make every kind of entry count."""
    e = Equations()
    level, slope = e.state("level", Diffuse()), e.state("slope", Diffuse())
    e.step(level, level + slope + e.parameter("q") * e.shock())
    e.step(slope, e.parameter("damping") * slope + e.coefficient("push") * e.driver("pulse"))
    e.observe("y", level + e.coefficient("b") * e.driver("x") + e.parameter("h") * e.shock())
    return System(e)


SYSTEM = level_and_effect()


def results(shift=0.0, scale=1.0, driver_shift=0.0, driver_scale=1.0):
    """Give all that the engine computes, taken back to the Nile's own units."""
    drivers = {"x": driver_scale * (DAM + driver_shift), "pulse": 1.0 * (NILE.index == 1930)}
    data = SYSTEM.data({"y": scale * (NILE["volume"] + shift)}, drivers)
    units = np.array([scale, 1, scale])
    theta = units * [40, 0.7, 120]
    value, gradient = SYSTEM.value_and_gradient(theta, data)
    jacobian = (len(NILE) - 4) * np.log(scale) + np.log(driver_scale)
    effect, predicted = SYSTEM.coefficient_moments(theta, data), SYSTEM.predict(theta, data)
    draws = SYSTEM.draw(theta, data, np.random.default_rng(1))
    return {
        "log-likelihood": [value + jacobian, draws.log_density[0].sum() + jacobian],
        "gradient": gradient * units,
        "effect": np.array([effect.mean[1], effect.sd[1]]) * driver_scale / scale,
        "slope": SYSTEM.smooth(theta, data).sd[:, 1] / scale,
        "predictions": np.c_[predicted.mean / scale - shift, predicted.sd / scale][70:],
    }


@given(shift=st.just(0) | powers_of_ten, sign=st.sampled_from([-1, 1]), scale=powers_of_ten)
def test_a_shift_or_a_scale_of_the_data_changes_nothing_but_the_jacobian(shift, sign, scale):
    rounding = 1e-8 + 2e-15 * shift  # a few of the data's own last digits
    for name, expected in results().items():
        assert_allclose(results(sign * shift, scale)[name], expected, 1e-8, rounding, err_msg=name)


@given(shift=st.sampled_from([0, 1e3, 1e6, 1e9]), scale=powers_of_ten)
def test_nor_does_one_of_a_driver(shift, scale):
    for name, expected in results().items():
        found = results(driver_shift=shift, driver_scale=scale)[name]
        assert_allclose(found, expected, 1e-6, 1e-7 + 1e-12 * shift, err_msg=name)


def nile_model(shift=0.0, scale=1.0):
    e = Equations()
    level = e.state("level", Diffuse())
    e.step(level, level + e.parameter("q") * e.shock())
    e.observe("volume", level + e.parameter("h") * e.shock())
    priors = {"q": f"HalfNormal({100 * scale})", "h": f"HalfNormal({300 * scale})"}
    return declare_model(e, scale * (NILE + shift), priors=priors)


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (1e12, 1), (0, 1e-12), (1e10, 1e12)])
def test_nor_estimates_errors_residuals_or_projections(shift, scale):
    fit, plain = nile_model(shift, scale).fit("mle"), nile_model().fit("mle")
    columns = ["estimate", "sd"]
    assert fit.converged and not fit.warnings
    assert_allclose(fit.summary()[columns] / scale, plain.summary()[columns], rtol=2e-3)
    assert_allclose(*(analysis.standardised_residuals(x) for x in (fit, plain)), atol=1e-3)
    ours, theirs = (x.project(paths=50, parameters="plug-in").paths["level"] for x in (fit, plain))
    assert_allclose(ours / scale - shift, theirs, atol=0.2)


@pytest.mark.parametrize(("shift", "scale"), [(1e10, 1), (0, 1e-12), (0, 1e12)])
def test_nor_the_posterior_of_an_unbounded_parameter(shift, scale):
    def posterior(shift, scale):
        e = Equations()
        x = e.state("x", Stationary())
        e.step(x, 0.5 * x + e.parameter("sd") * e.shock())
        e.observe("volume", e.parameter("mean") + x)
        centre = scale * (shift + 900)
        priors = {"sd": f"HalfNormal({300 * scale})", "mean": f"Normal({centre!r}, {500 * scale})"}
        fit = declare_model(e, scale * (NILE + shift), priors=priors).fit(progress=False)
        assert fit.converged
        return fit.draws()["mean"] / scale - shift

    ours, plain = posterior(shift, scale), posterior(0, 1)
    assert (ours.mean(), ours.std()) == pytest.approx((plain.mean(), plain.std()), abs=2.5)


def test_the_manuals_nile_example_converges_and_a_second_try_is_told(caplog):
    retried = 0
    for seed in range(1, 7):
        with caplog.at_level(logging.WARNING, "bayes_gcb"):
            fit = nile_model().fit(seed=seed, progress=False)
        assert fit.converged
        assert bool(fit.notices) == (fit.settings["target_accept"] > 0.85)
        retried += bool(fit.notices)
    assert caplog.text.count("run again in smaller steps") == retried


def test_only_settings_that_were_left_to_us_get_a_second_try():
    e = Equations()
    level = e.state("level", Known(0, 1))
    e.step(level, level)
    neck = e.parameter("a") * sympy.exp(-e.parameter("b"))  # a funnel
    e.observe("y", 0 * level + neck + e.shock())
    table = pd.DataFrame({"y": [0.1, -0.1]}, [2000, 2001])
    model = declare_model(e, table, priors={"a": "Normal(0, 1)", "b": "Normal(0, 3)"})
    assert "diverged at target_accept = 0.85" in model.fit(progress=False).notices[0]
    told = model.fit(target_accept=0.85, progress=False)
    assert told.diagnostics["divergences"] and not told.notices


def dose_model(response):
    rng, e = np.random.default_rng(2), Equations()
    dose = np.maximum(rng.normal(1, 2, 80), 0)
    noise = e.state("noise", Stationary())
    e.step(noise, 0.3 * noise + e.parameter("sd") * e.shock())
    e.observe("y", noise + response(e.driver("dose"), e.parameter("size"), e.parameter("power")))
    table = pd.DataFrame(
        {"dose": dose, "y": 2 * dose**0.6 + 0.05 * rng.normal(size=80)}, range(1901, 1981)
    )
    priors = {"sd": "HalfNormal(1)", "size": "HalfNormal(3)", "power": "Uniform(0.1, 2)"}
    return declare_model(e, table, table, priors)


def test_a_driver_that_is_sometimes_zero_may_be_raised_to_a_parameter():
    model = dose_model(lambda x, size, p: (size * x) ** p + 0.01 * sympy.sqrt(size * x) + x**p)
    theta, likelihood = np.array([0.1, 1.3, 0.7]), model.likelihood
    numerical = numerical_gradient(lambda x: likelihood.log_likelihood(x, model.data), theta)
    assert_allclose(likelihood.value_and_gradient(theta, model.data)[1], numerical, 1e-6)
    assert model.fit("mle").estimates["power"] == pytest.approx(0.6, abs=0.03)


def test_where_an_equation_truly_fails_the_error_names_it_and_the_period():
    model = dose_model(lambda x, size, p: x**p + size * sympy.log(x))
    first = (model.sample.drivers["dose"] == 0).idxmax()
    with pytest.raises(FitError, match=f"the series 'y' is not finite in {first}"):
        model.fit("map")


def test_arrays_in_another_layout_or_type_are_converted_or_refused():
    drivers = np.c_[NILE.index == 1930, DAM]
    good, theta = SYSTEM.data(NILE.to_numpy(), drivers), np.array([40, 0.7, 120])
    expected = SYSTEM.log_likelihood(theta, good)
    wide = np.repeat(good.observed, 2, axis=1)[:, :1]
    for other in (
        Data(wide, np.asfortranarray(drivers), *good[2:]),
        good._replace(observed=NILE.astype("f4")),
    ):
        assert SYSTEM.log_likelihood(theta, other) == expected
    for wrong in (good._replace(drivers=drivers[1:]), good._replace(prior_mean=[0.0])):
        with pytest.raises(InputError, match="shapes"):
            SYSTEM.log_likelihood(theta, wrong)
    with pytest.raises(TypingError, match="C-contiguous float64"):
        SYSTEM.kernel(theta, wide, *good[1:], np.empty(0))


def test_a_hundred_states_equal_statsmodels():
    """A level, a season of 99 periods, and two series that see an AR(1) by estimated loadings."""
    e, period = Equations(), 99
    level, cycle = e.state("level", Diffuse()), e.state("cycle", Stationary())
    seasons = [e.state(f"season_{n}", Diffuse()) for n in range(period - 1)]
    e.step(level, level + e.parameter("level_sd") * e.shock())
    e.step(cycle, e.parameter("ar") * cycle + e.shock())
    for state, value in zip(
        seasons, [e.parameter("season_sd") * e.shock() - sum(seasons), *seasons], strict=False
    ):
        e.step(state, value)
    loading = e.parameter("loading")
    e.observe("y", level + seasons[0] + loading * cycle + e.parameter("error_sd") * e.shock())
    e.observe("unseen", level + loading * cycle + e.shock())
    system, y = System(e), np.random.default_rng(1).normal(size=260).cumsum()
    y[[3, 150]] = np.nan
    data, theta = system.data({"y": y, "unseen": np.nan * y}), np.array([0.8, 0.6, 0.1, 0.5, 0.4])
    twin = sm.tsa.UnobservedComponents(
        y, "llevel", seasonal=period, autoregressive=1, use_exact_diffuse=True
    )
    value, gradient = system.value_and_gradient(theta, data)
    assert len(system.states) == 100
    assert value == pytest.approx(twin.loglike([0.4**2, 0.8**2, 0.1**2, 0.5**2, 0.6]), abs=1e-6)
    data = system.data({"y": y, "unseen": y[::-1]})
    numerical = numerical_gradient(lambda x: system.log_likelihood(x, data), theta)
    assert_allclose(system.value_and_gradient(theta, data)[1], numerical, 1e-6)
    assert np.isfinite(gradient).all()
