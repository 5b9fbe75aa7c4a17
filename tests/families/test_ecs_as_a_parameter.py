"""A prior on climate sensitivity changes the parametrisation, and not the model."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from bayes_gcb import FitWarning, InputError, InputWarning, analysis, load_fit, load_model, studies
from bayes_gcb.families.carbon_climate import physics
from bayes_gcb.inference.pymc_draws import _with_fixed_alternative

PRIOR = {"ecs": "LogNormal(1.158, 0.2125)"}


@given(st.floats(1, 10), st.floats(0.8, 1.2), st.one_of(st.none(), st.floats(-0.3, 0.5)))
def test_the_feedback_of_a_sensitivity_has_that_sensitivity(ecs, scale, weakening):
    others = {"co2_scale": scale} | ({} if weakening is None else {"feedback_weakening": weakening})
    feedback = physics.initial_feedback(others | {"ecs": ecs})
    found = physics.equilibrium_sensitivity(others | {"climate_feedback": feedback})
    assert found == pytest.approx(ecs, rel=1e-5)


@pytest.mark.parametrize("card", ["climate", "rcm", "rcm-preprint"])
def test_either_displaces_the_other_and_both_are_refused(card):
    for model in (load_model(card, priors=PRIOR), load_model(card).replace(priors=PRIOR)):
        assert "ecs" in model.free and "climate_feedback" in model.derived
        assert "ecs" in model.family.processes()["feedback"]
        back = model.replace(fixed={"climate_feedback": 1.2})
        assert "ecs" in back.derived and "ecs" not in back.parameters
    with pytest.raises(InputError, match="set only one"):
        load_model(card, priors=PRIOR, fixed={"climate_feedback": 1.2})


def test_what_else_is_derived_takes_no_prior():
    with pytest.raises(InputError, match="'tcr' is derived from the parameters"):
        load_model("emulator", priors={"tcr": "Normal(2, 1)"})


def test_a_derived_value_in_a_simulation_is_named_as_idle(rcm_posterior):
    with pytest.warns(InputWarning, match="no effect: ecs"):
        studies.simulate(rcm_posterior, {"ecs": 6})


def test_a_users_own_variable_of_that_name_stays_their_own(rcm_posterior):
    draws = rcm_posterior.tree["posterior"].to_dataset()[list(rcm_posterior.model.free)]
    draws = draws.isel(draw=slice(25)).assign(ecs=lambda x: 3.7 / x["climate_feedback"])
    with pytest.warns(FitWarning):
        fit = rcm_posterior.model.from_draws(xr.DataTree.from_dict({"posterior": draws}))
    assert_allclose(fit.tree["posterior"]["own_ecs"], draws["ecs"])
    assert_allclose(fit.tree["posterior"]["ecs"], 3.93 / draws["climate_feedback"])


def test_draws_in_which_it_is_constant_come_back_with_it_fixed(climate_posterior):
    model = climate_posterior.model
    draws = climate_posterior.tree["posterior"].to_dataset()[list(model.free)]
    draws = draws.isel(draw=slice(10)).assign(ecs=lambda x: 3 + 0 * x["co2_scale"])
    others = draws.drop_vars("climate_feedback")
    for given_draws, fixed in [
        (others.assign(climate_feedback=physics.initial_feedback(others)), {"ecs": 3}),
        (draws, {}),  # whose ecs is only the user's name for a number
    ]:
        assert _with_fixed_alternative(model, given_draws, "").card.fixed == fixed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["climate_posterior", "rcm_posterior"])
def test_the_likelihood_is_the_same_in_either_parameter(request, name):
    fit = request.getfixturevalue(name)
    swapped = fit.model.replace(priors=PRIOR)
    for _, draw in fit.draws().iloc[::97].iterrows():
        ours, theirs = (
            model.terms.log_likelihood(model.theta(draw[list(model.free)].to_dict()))
            for model in (swapped, fit.model)
        )
        assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.slow
def test_in_the_stat_rcm_a_log_normal_prior_on_either_gives_one_posterior(tmp_path):
    mirrored = {"climate_feedback": f"LogNormal({np.log(3.93) - 1.158}, 0.2125)"}
    ours, theirs = (load_model("rcm", priors=x).fit(progress=False) for x in (PRIOR, mirrored))
    ours.save(tmp_path / "fit.nc")
    ours = load_fit(tmp_path / "fit.nc")
    quantiles = np.quantile(ours.tree["prior"]["ecs"], [0.17, 0.83])
    assert_allclose(quantiles, [2.6, 3.9], rtol=0.04)
    for table in (analysis.climate_sensitivity, lambda x: analysis.projected_warming(x.project())):
        one, other = (table(fit)[["median", "lower", "upper"]] for fit in (ours, theirs))
        assert_allclose(one, other, rtol=0.04, atol=0.01)
    latest = analysis.updates(ours, 2024).loc[2024]
    assert latest["ecs"] * latest["climate_feedback"] == pytest.approx(3.93, rel=1e-3)
    evidences = [analysis.evidence(fit).log_evidence for fit in (ours, theirs)]
    assert evidences[0] == pytest.approx(evidences[1], abs=0.1)
