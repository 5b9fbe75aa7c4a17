"""What was released keeps working. `format_1/` has the first release, and a folder each later."""

import json

import numpy as np
import pytest
import xarray as xr
from conftest import ROOT
from surface import command_surface, python_surface

from bayes_gcb import analysis, load_fit, load_model, load_scenario

RELEASED = ROOT / "tests/format_1"
WITH_CLIMATE = [RELEASED / "b8491b9", RELEASED / "8be0012"]
each_release = pytest.mark.parametrize(
    "release", [RELEASED, *WITH_CLIMATE], ids=["8ec702e", "b8491b9", "8be0012"]
)
each_with_climate = pytest.mark.parametrize("release", WITH_CLIMATE, ids=lambda path: path.name)


def recorded(name, release=RELEASED):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


@each_release
def test_every_released_name_takes_its_arguments_in_their_order_with_their_defaults(release):
    today = python_surface()
    for name, arguments in recorded("python", release).items():
        positional = [item for item in arguments if not item.startswith("*")]
        assert today[name][: len(positional)] == positional, name
        assert set(arguments) <= set(today[name]), name
        assert all("=" in item for item in set(today[name]) - set(arguments)), name


@each_release
def test_every_released_command_takes_its_flags(release):
    today = command_surface()
    for command, flags in recorded("commands", release).items():
        assert set(flags) <= set(today[command]), command


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.nc")), ids=lambda path: path.stem)
def test_fits_of_format_1_open_whole_and_project(path):
    fit = load_fit(path)
    with xr.open_datatree(path, engine="h5netcdf") as stored:
        assert fit.tree.identical(stored)
    assert fit.model.sample.years == (1995, 2024)
    assert np.isfinite(fit.project(paths=10).summary()).all(axis=None)
    values = {key: fit.estimates[key] for key in fit.model.free}
    assert fit.log_likelihood in (None, pytest.approx(fit.model.log_likelihood(values)))


@pytest.mark.parametrize(
    "card",
    [pytest.param(x, marks=[pytest.mark.slow] * x.startswith("rcm-")) for x in recorded("maxima")],
)
def test_each_cards_likelihood_at_its_released_maximum_is_unchanged(card):
    maximum = recorded("maxima")[card]
    value = load_model(card).log_likelihood(maximum["at"])
    assert value == pytest.approx(maximum["log_likelihood"], abs=1e-4)


# Where the Stat-RCM's search ends, among its many maxima, depends on the processor's rounding.
@pytest.mark.parametrize("card", [card for card in recorded("maxima") if "rcm" not in card])
def test_each_cards_mle_is_unchanged(card):
    reached = load_model(card).fit("mle").log_likelihood
    assert reached == pytest.approx(recorded("maxima")[card]["log_likelihood"], abs=1e-4)


@pytest.mark.slow
@pytest.mark.each_python
@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_climate_and_declared_fits_open_whole_and_project_as_they_did(path):
    fit = load_fit(path)
    with xr.open_datatree(path, engine="h5netcdf") as stored:
        assert fit.tree.identical(stored)
    scenarios = {
        "default": fit.model.family.outlook.example_scenario,
        "ssp370 held": load_scenario("ssp370", forcing="hold"),
        "ssp126 with ssp585": load_scenario("ssp126", forcing="ssp585"),
        "ssp245 prescribed": load_scenario("ssp245", concentrations=True),
    }
    cases = {key: x for key, x in recorded("projections", path.parent).items() if path.stem in key}
    assert cases
    for key, expected in cases.items():
        name = key.partition(": ")[2]
        (paths,) = analysis.decompose(fit, scenarios.get(name, name), paths=2).set_ups.values()
        assert paths["deterministic"][0, ::15] == pytest.approx(expected, abs=1e-6), key
    values = {key: fit.estimates[key] for key in fit.model.free}
    assert fit.log_likelihood in (None, pytest.approx(fit.model.log_likelihood(values)))


@each_with_climate
@pytest.mark.slow
def test_a_copy_of_the_released_climate_card_keeps_its_likelihood(release):
    maximum = recorded("maxima", release)["climate"]
    value = load_model(release / "climate.toml").log_likelihood(maximum["at"])
    assert value == pytest.approx(maximum["log_likelihood"], abs=1e-4)


@each_with_climate
def test_the_card_climate_keeps_every_released_path_and_column(climate_posterior, release):
    fit, projection = climate_posterior, climate_posterior.project(paths=10)
    today = {
        "outputs": fit.paths(),
        "paths": projection.paths,
        "inputs": projection.inputs,
        "drivers": fit.model.sample.drivers,
        "assess": analysis.assess(fit, "ssp245", paths=10),
        "budget": analysis.remaining_budget(fit, paths=20),
        "ssp": load_scenario("ssp245").table,
    }
    for kind, names in recorded("paths", release).items():
        assert set(names) <= set(today[kind]), kind


@pytest.mark.parametrize("command", recorded("keys", WITH_CLIMATE[-1]))
def test_every_released_json_key_is_printed(command, run):
    fit = WITH_CLIMATE[-1] / "climate-nuts.nc"
    printed = json.loads(run(*(fit if x == "FIT" else x for x in command.split()), "--json")[1])
    for key, inner in recorded("keys", WITH_CLIMATE[-1])[command].items():
        value = printed[key]
        if inner:
            assert set(inner) <= set(value[0] if isinstance(value, list) else value), key


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/format_1").rglob("*.nc")), ids=lambda x: "/".join(x.parts[-2:])
)
def test_a_released_fit_is_read_as_xarray_reads_it(path):
    assert load_fit(path).tree.identical(xr.load_datatree(path, engine="h5netcdf"))
