"""Chains that start far from the MAP, on a likelihood whose modes are known."""

import numpy as np
import pandas as pd
import pytest

from bayes_gcb import FitWarning, declare_model
from bayes_gcb.inference import nuts
from bayes_gcb.statespace import Equations, Known

pytestmark = pytest.mark.slow  # each model compiles a kernel
CHAINS = {"chains": 16, "draws": 300, "tune": 300}


def cubic(mean):
    """x³ - 3x is observed. It has a local peak of 2 at x = -1, and a trough of -2 at x = 1."""
    equations = Equations()
    noise, x = equations.state("noise", Known(0, 1)), equations.parameter("x")
    equations.step(noise, equations.shock())
    equations.observe("y", x**3 - 3 * x + noise + 0.1 * equations.shock())
    values = np.random.default_rng(1).standard_normal(100)
    table = pd.DataFrame({"y": mean + values - values.mean()}, pd.RangeIndex(1900, 2000))
    return declare_model(equations, table.rename_axis("year"), priors={"x": "Normal(1.2, 1)"})


def test_a_chain_in_a_mode_of_no_weight_is_run_again_and_counted():
    fit = cubic(18).fit(**CHAINS)
    assert fit.tree["sample_stats"].attrs["restarted_chains"] > 0
    assert np.abs(fit.draws()["x"] - 3).max() < 0.05


def test_a_second_mode_that_matters_is_seen():
    with pytest.warns(FitWarning, match="R-hat"):
        fit = cubic(0).fit(**CHAINS)
    assert not fit.converged and fit.tree["sample_stats"].attrs["restarted_chains"] == 0
    assert {0, 2} <= set(fit.draws()["x"].round())


@pytest.mark.parametrize(("settings", "draws"), [({}, 2000), ({"tune": 1000}, 1000)])
def test_a_failed_r_hat_earns_one_longer_run_unless_the_user_chose_settings(settings, draws):
    equations = Equations()
    noise, x = equations.state("noise", Known(0, 1)), equations.parameter("x")
    equations.step(noise, equations.shock())
    equations.observe("y", x**2 + noise + 0.1 * equations.shock())  # two equal modes
    table = pd.DataFrame({"y": 25 + np.random.default_rng(1).standard_normal(100)})
    model = declare_model(equations, table, priors={"x": "Normal(0, 5)"})
    fits = [model.fit(seed=seed, **settings) for seed in range(6)]
    failed = [fit for fit in fits if not fit.converged]
    assert failed
    for fit in failed:
        assert fit.settings["draws"] == fit.tree["posterior"].sizes["draw"] == draws
        assert sum("run again for longer" in text for text in fit.notices) == (not settings)


def test_a_chain_that_started_near_is_run_again_too(monkeypatch):
    def at(x):
        return lambda seed: np.array([x])

    monkeypatch.setattr(nuts, "starting_points", lambda *_: (at(-1.0), at(3.0)))
    fit = cubic(18).fit(chains=4, draws=500, tune=300)
    assert fit.tree["sample_stats"].attrs["restarted_chains"] == 2
    assert np.abs(fit.draws()["x"] - 3).max() < 0.05
