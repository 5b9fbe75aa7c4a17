import os
import pickle
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from installing import install_and_report, wheel_of

import bayes_gcb
from bayes_gcb.cli import main
from bayes_gcb.machine import tune_own_process

tune_own_process()  # as the command does: workers share the cores, and compiling makes much garbage

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "reference" in item.fixturenames:  # real files are large
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def reference():
    """Other people's files, which are not ours to ship."""
    folder = ROOT.parent / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("needs the authors' files and producers' downloads, which are not shipped")
    return folder


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """Make a named object once for all the workers."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder

    def made_once(name, make):
        with FileLock(folder / f"{name}.lock"):
            if not (folder / name).exists():
                (folder / name).write_bytes(pickle.dumps(make()))
            return pickle.loads((folder / name).read_bytes())

    return made_once


@pytest.fixture(scope="session")
def budget_posterior(shared):
    return shared("gcb", lambda: bayes_gcb.load_model("gcb").fit(progress=False))


@pytest.fixture(scope="session")
def rcm_posterior(shared):
    return shared("rcm", lambda: bayes_gcb.load_model("rcm").fit(progress=False))


@pytest.fixture(scope="session")
def climate_posterior(shared):
    """Short chains, whose medians are good to about 0.05 °C."""
    short = {"chains": 2, "draws": 400, "tune": 200, "target_accept": 0.8, "progress": False}
    return shared("climate", lambda: bayes_gcb.load_model("climate").fit(**short))


@pytest.fixture(scope="session")
def model_two(shared):
    """The MLE of Model II, started exactly diffuse."""
    model = bayes_gcb.load_model("gcb-2020-model-2", options={"initialisation": "diffuse"})
    return shared("model-two", lambda: model.fit("mle"))


@pytest.fixture(scope="session")
def first_report(shared, tmp_path_factory):
    """The README's first command, from an installed wheel. Its default fits lie beside the page."""
    folder = tmp_path_factory.mktemp("wheel")
    return shared("first-report", lambda: install_and_report(wheel_of(ROOT, folder), folder))


@pytest.fixture
def run(capsys, tmp_path, tmp_path_factory, monkeypatch):
    """Run the command line in a scratch folder; give its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BAYES_GCB_DEBUG", "1")
    own_cache = tmp_path_factory.mktemp("cache")  # for fits; compiled code stays where it is
    monkeypatch.setattr("bayes_gcb.api.kept.cache_directory", lambda: own_cache)

    def run_command(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run_command


def assert_converged(fit):
    worst = fit.diagnostics
    assert worst["max_r_hat"] <= 1.01
    assert min(worst["min_ess_bulk"], worst["min_ess_tail"]) >= 400
    assert worst["divergences"] == 0
    assert fit.converged
