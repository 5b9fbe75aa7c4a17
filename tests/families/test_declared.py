"""A user's own model gets all that a shipped one has."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import sympy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import Fit, InputError, analysis, declare_model, load_fit, studies
from bayes_gcb.families.declared.encoding import decode, encode
from bayes_gcb.statespace import Diffuse, Equations, Known

FLOW = sm.datasets.nile.load_pandas().data.set_index("year")
SCALES = {"level_sd": "HalfNormal(100)", "error_sd": "HalfNormal(300)"}
SHORT = {"draws": 200, "tune": 200, "chains": 2, "progress": False}


def local_level():
    model = Equations()
    level = model.state("level", Diffuse(1100))
    model.step(level, level + model.parameter("level_sd") * model.shock())
    model.observe("volume", level + model.parameter("error_sd") * model.shock())
    return model


def nile(observed=FLOW, priors=SCALES, **more):
    return declare_model(local_level(), observed, priors=priors, name="nile", **more)


@pytest.fixture(scope="module")
def warming():
    """One box whose feedback weakens as it warms, fitted to its own simulation."""
    model = Equations()
    box = model.state("box", Known(0, 0.01))
    loss = model.parameter("feedback") * box * sympy.exp(-box / 20)
    noise = model.parameter("shock_sd") * model.shock()
    model.step(box, box + (model.driver("forcing") - loss) / 8 + noise)
    model.observe("surface_temperature", box + model.parameter("noise_sd") * model.shock())
    years = pd.RangeIndex(1941, 2021, name="year")
    drivers = pd.DataFrame({"forcing": np.linspace(0, 2, 80)}, years)
    priors = {"feedback": "LogNormal(0, 0.5)"}
    priors |= dict.fromkeys(["shock_sd", "noise_sd"], "LogNormal(-3, 0.5)")
    blank = pd.DataFrame({"surface_temperature": 0.0}, years)
    declared = declare_model(model, blank, drivers, priors, "box")
    truth = {"feedback": 1.3, "shock_sd": 0.03, "noise_sd": 0.08}
    return declared.with_observations(studies.simulate(declared, truth)).fit(**SHORT)


FUTURE = pd.DataFrame({"forcing": 3.0}, pd.RangeIndex(2021, 2101, name="year"))


def test_the_nile_has_durbin_and_koopmans_variances():
    estimates = nile().fit("mle").estimates
    assert estimates["error_sd"] ** 2 == pytest.approx(15099, abs=1)
    assert estimates["level_sd"] ** 2 == pytest.approx(1469.1, abs=0.15)


@pytest.mark.slow
def test_names_with_capitals_survive_the_file(tmp_path):
    model = Equations()
    level = model.state("level", Diffuse(1100))
    model.step(level, level + model.parameter("Q") * model.shock())
    model.observe("volume", level + model.parameter("H") * model.shock())
    declared = declare_model(model, FLOW, priors={"Q": "HalfNormal(100)"}, fixed={"H": 120})
    fit = declared.replace(priors={"Q": "HalfNormal(50)"}).fit("map")
    fit.save(tmp_path / "fit.nc")
    opened = load_fit(tmp_path / "fit.nc")
    assert (
        opened.model.card.fixed == {"H": 120} and opened.model.card.priors == fit.model.card.priors
    )
    assert opened.project(paths=10).summary().equals(fit.project(paths=10).summary())


def test_its_forecast_is_that_of_statsmodels():
    fit = nile().fit("mle")
    twin = sm.tsa.UnobservedComponents(FLOW.to_numpy(), "llevel", use_exact_diffuse=True)
    variances = [fit.estimates[name] ** 2 for name in ("error_sd", "level_sd")]
    expected = twin.smooth(variances).get_forecast(10)
    ours = fit.project(until=1980, parameters="plug-in").summary()["observed_volume"]
    assert_allclose(ours["mean"], expected.predicted_mean, atol=10)
    assert_allclose(ours["sd"], expected.se_mean, rtol=0.05)


@pytest.mark.parametrize("name", ["nile", "box"])
@pytest.mark.slow
def test_a_saved_posterior_projects_and_makes_a_report_in_a_new_process(name, warming, tmp_path):
    fit, scenario = (nile().fit(**SHORT), None) if name == "nile" else (warming, FUTURE)
    fit.save(tmp_path / "fit.nc")
    FUTURE.to_csv(tmp_path / "future.csv")
    words = [
        "project",
        "fit.nc",
        "--json",
        *(["--scenario", "future.csv"] if name == "box" else []),
    ]
    code = f"from bayes_gcb.cli import main\nmain({words})\nmain(['report', 'fit.nc'])"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    printed = json.JSONDecoder().raw_decode(done.stdout)[0]
    for variable, values in fit.project(scenario).paths.items():
        assert_allclose(printed["variables"][variable]["median"], np.median(values, axis=0))
    page = (tmp_path / "report/index.html").read_text("utf-8")
    assert page.count("<figure") >= 8 and "MLE, MAP and posterior" in page, done.stderr


@pytest.mark.slow
def test_a_non_linear_model_recovers_its_truth_and_follows_its_drivers(warming):
    feedback = warming.summary().loc["feedback"]
    assert abs(feedback["estimate"] - 1.3) < 3 * feedback["sd"] < 0.3
    fit = warming.model.replace(fixed={"feedback": 1.3}).fit("map")
    path = analysis.decompose(fit, FUTURE, "box", paths=10).set_ups["scenario"]["deterministic"][0]
    assert_allclose(np.diff(path), (3 - 1.3 * path[:-1] * np.exp(-path[:-1] / 20)) / 8, atol=1e-12)


def test_the_climate_analyses_need_only_a_surface_temperature(warming):
    projection = warming.project(FUTURE)
    late = projection.paths["surface_temperature"][:, -20:].mean(axis=1)
    table = analysis.projected_warming(projection)
    assert table.loc["warming_2081_2100", "median"] == pytest.approx(np.median(late))
    assert analysis.threshold_crossings(projection, [2]).loc[(2, "trend"), "probability"] > 0.99
    now = warming.states()["box", "mean"].iloc[-1]
    assert analysis.climate_sensitivity(warming).loc["warming_now", "median"] == pytest.approx(
        now, abs=0.01
    )
    with pytest.raises(InputError, match="surface_temperature"):
        analysis.climate_sensitivity(nile().fit("map"))


@pytest.mark.slow
def test_the_studies_take_it(warming, tmp_path):
    model, sampler = warming.model, {"draws": 60, "tune": 60}
    designs = {
        "estimates": studies.monte_carlo(warming, 2, sampler=sampler),
        "uniformity": studies.Calibration(model, 2, sampler=sampler),
        "scores": studies.ForecastSkill(studies.usual_forecasters(model), 2, sampler=sampler),
    }
    for name, study in designs.items():
        tables = studies.run_study(study, tmp_path / name, workers=1).tables
        assert len(tables[name]) and not tables["failures"]["no_estimate"].any()


@pytest.mark.slow
def test_months_gaps_and_coefficients(tmp_path, run):
    model = Equations()
    level = model.state("level", Diffuse())
    model.step(level, level)
    effect = model.coefficient("effect") * model.driver("x")
    model.observe("y", level + effect + model.parameter("sd") * model.shock())
    rng, months = np.random.default_rng(1), pd.period_range("2001-03", "2006-04", freq="M")
    table = pd.DataFrame({"x": rng.normal(size=len(months))}, months)
    table["y"] = 2 + 3 * table["x"] + rng.normal(size=len(months))
    seen = table[:50].drop(months[[7, 20]]).iloc[::-1]
    fit = declare_model(model, seen, table, {"effect": "Flat", "sd": "HalfNormal(2)"}).fit("mle")
    regression = sm.OLS(seen["y"], sm.add_constant(seen["x"])).fit()
    assert fit.estimates["effect"] == pytest.approx(regression.params["x"])
    assert fit.estimates["sd"] ** 2 == pytest.approx(regression.scale, rel=1e-4)
    fit.save("fit.nc")
    table.rename_axis("month").to_csv("drivers.csv")
    status, out, _ = run("project", "fit.nc", "--scenario", "drivers.csv", "--json")
    assert status == 0
    assert_allclose(json.loads(out)["inputs"]["x"], table["x"][50:])


def test_a_priors_support_is_the_range_also_for_the_mle():
    fit = nile(priors=SCALES | {"level_sd": "Uniform(50, 80)"}).fit("mle")
    assert fit.estimates["level_sd"] == pytest.approx(50, abs=0.01)
    assert fit.summary().loc["level_sd", "note"] == "boundary"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": {"level_sd": "HalfNormal(1)"}}, "no prior: error_sd"),
        ({"priors": SCALES | {"levl": "Flat"}}, "unknown parameter 'levl'"),
        ({"observed": FLOW.rename(columns={"volume": "flow"})}, "'volume' is missing"),
        ({"observed": FLOW.rename(lambda year: f"about {year}")}, "indexed by year"),
        ({"observed": pd.concat([FLOW, FLOW.tail(1)])}, "1970 has several rows"),
        ({"observed": FLOW.astype(object).replace(1160, "high")}, "1872: 'high'"),
    ],
)
def test_bad_declarations_name_their_fault(arguments, message):
    with pytest.raises(InputError, match=message):
        nile(**arguments)


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (None, "table of the future forcing"),
        (FUTURE.rename(columns={"forcing": "f"}), "'forcing' is missing"),
        (FUTURE.drop(2050), "no value for 2050"),
        (FUTURE.loc[2030:], "no value for 2021"),
    ],
)
def test_bad_future_drivers_name_their_fault(warming, future, message):
    with pytest.raises(InputError, match=message):
        warming.project(future)


def nested(function, depth, *others):
    tree = "level"
    for _ in range(depth):
        tree = [function, tree, *others]
    return tree


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("__import__('pathlib').Path('ran').touch()", "unknown symbol"),
        (["sympify", "level"], "unknown function 'sympify'"),
        (nested("sin", 60), "too deep"),
        (["Add", *["level"] * 6000], "too large"),
        (["Pow", 9, ["Pow", 9, ["Pow", 9, 9]]], "too large"),
        (["exp", ["exp", ["exp", ["exp", 9]]]], "too large"),
        (["Rational", 1, 0], "not real"),
        ({"a": 1}, "unknown function"),
        (None, "damaged"),
    ],
)
def test_a_saved_fits_equations_are_data(step, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit = nile().fit("map", starts=1)
    equations = json.loads(fit.model.card.options["equations"])
    equations["steps"]["level"] = step
    card = fit.model.card.overridden({"equations": json.dumps(equations)})
    fit.tree.attrs["card"] = card.to_toml()
    Fit(fit.model, fit.tree).save("fit.nc")
    with pytest.raises(InputError, match=rf"fit\.nc: .*{message}"):
        load_fit("fit.nc")
    assert not (tmp_path / "ran").exists()


def test_an_unknown_function_is_refused_at_once():
    model = local_level()
    model.output("odd", sympy.Function("exp")(*model.states))
    with pytest.raises(InputError, match="unknown function"):
        declare_model(model, FLOW, priors=SCALES)


LEVEL = sympy.Symbol("level", real=True)
EXPRESSIONS = st.recursive(
    st.just(LEVEL) | st.floats(0.1, 3).map(sympy.Float) | st.just(sympy.Rational(2, 3)),
    lambda inner: st.one_of(
        st.builds(lambda a, b: a - b * LEVEL, inner, inner),
        st.builds(lambda a, b: a / sympy.sqrt(sympy.pi + b**2), inner, inner),
        st.builds(sympy.tanh, inner),
    ),
    max_leaves=8,
)


@given(EXPRESSIONS)
def test_an_expression_keeps_its_value_through_storage(expression):
    model = local_level()
    model.output("value", expression)
    again = decode(encode(model)).outputs["value"]
    values = [float(item.subs(LEVEL, 0.7)) for item in (again, expression)]
    assert values[0] == pytest.approx(values[1], abs=1e-12)
