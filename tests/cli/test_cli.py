import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from conftest import ROOT

from bayes_gcb import load_fit
from bayes_gcb.cli.parser import ANALYSES
from bayes_gcb.inputs.shipped import raw_table

REFITTING = ("updates", "forcing-forms", "emulation", "closed-budget", "member-errors")


def in_fresh_process(code, **environment):
    result = subprocess.run(
        [sys.executable, "-P", "-c", code],  # the installed package, and not the checkout
        capture_output=True,
        text=True,
        env=os.environ | environment,
        check=True,
    )
    return result.stdout


def test_help_imports_none_of_the_scientific_stack():
    code = (
        "import sys, contextlib\nfrom bayes_gcb.cli import main\nwith"
        " contextlib.suppress(SystemExit): main(['--help'])\nprint(sorted({'pymc', 'numpy',"
        " 'numba'} & set(sys.modules)))"
    )
    assert in_fresh_process(code).endswith("[]\n")


def test_projecting_a_fit_again_imports_neither_sympy_nor_pymc(budget_posterior, tmp_path):
    budget_posterior.save(tmp_path / "fit.nc")
    load_fit(tmp_path / "fit.nc").project(paths=10)
    code = (
        f"import sys\nfrom bayes_gcb.cli import main\nmain(['project', r'{tmp_path / 'fit.nc'}'])\n"
        "print(sorted({'pymc', 'sympy'} & set(sys.modules)))"
    )
    assert in_fresh_process(code).endswith("[]\n")


@pytest.mark.slow
def test_a_second_run_compiles_no_kernel_and_prints_no_stray_warning(budget_posterior):
    code = (
        "import sys, numba.core.event as event\nfrom bayes_gcb.cli import main\nsys.stderr ="
        " sys.stdout\nwith event.install_recorder('numba:compile') as seen: main(['project', 'gcb',"
        " '--fresh', '--format', 'csv', '--until', '2025'])\nmodules ="
        " {str(e.data['dispatcher'].py_func.__module__) for _, e in seen.buffer}\nprint([name for"
        " name in modules if name.startswith('bayes_gcb')])"
    )
    in_fresh_process(code)
    lines = in_fresh_process(code).splitlines()
    assert lines[-1] == "[]" and all(
        line.startswith(("Fitting", "note:", "year,", "2025,")) for line in lines[:-1]
    )


@pytest.mark.slow
def test_a_seed_gives_the_same_draws_compiled_or_cached_on_one_core_or_all(tmp_path):
    code = (
        "import bayes_gcb\nfit = bayes_gcb.load_model('climate').fit(draws=20, tune=50, chains=2)\n"
        "print(fit.draws().to_numpy().tolist())"
    )
    one_core = "import os\nos.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
    second = one_core + code if hasattr(os, "sched_setaffinity") else code
    cache = {"BAYES_GCB_CACHE": str(tmp_path)}
    assert in_fresh_process(code, **cache) == in_fresh_process(second, **cache)


def test_fit_prints_the_promised_json_and_names_its_sources(run):
    status, out, _ = run(
        "fit",
        "gcb",
        "--method",
        "mle",
        "--data",
        ROOT / "data/gcb_2021.csv",
        "--years",
        "1965:",
        "--fix",
        "ocean_ar=.5",
        "--json",
    )
    result = json.loads(out)
    assert status == 0 and result["years"] == [1965, 2020] and result["warnings"] == []
    assert {"estimate", "sd", "lower", "upper"} <= result["parameters"]["land_slope"].keys()
    assert isinstance(result["log_likelihood"], float) and result["fixed"] == {"ocean_ar": 0.5}
    assert (
        result["sources"]["fossil"].endswith("gcb_2021.csv")
        and result["sources"]["soi"] == "soi_monthly"
    )


def test_a_fit_that_did_not_converge_says_so_everywhere(run):
    status, out, err = run("fit", "gcb", "--draws", 20, "--tune", 60, "--json", "--out", "fit.nc")
    result = json.loads(out)
    assert status == 0 and "did not converge" in result["warnings"][0] and "did not converge" in err
    assert result["diagnostics"].keys() == {
        "max_r_hat",
        "min_ess_bulk",
        "min_ess_tail",
        "divergences",
    }
    for command in (
        ["project", "fit.nc"],
        ["project", "fit.nc", "--json"],
        ["analyse", "fit.nc", "imbalance"],
    ):
        assert "did not converge" in run(*command)[1]


def test_project_prints_the_promised_json(run, rcm_posterior):
    rcm_posterior.save("rcm.nc")
    status, out, err = run(
        "project", "rcm.nc", "--scenario", "SSP1-2.6", "--until", 2050, "--threshold", 1.7, "--json"
    )
    result = json.loads(out)
    assert status == 0 and result["years"] == list(range(2025, 2051)) and "runs cool" in err
    assert result["inputs"].keys() == {"co2_emissions", "non_co2_forcing", "natural_forcing"}
    assert all(
        len(result["variables"]["surface_temperature"][key]) == 26
        for key in ("median", "lower", "upper")
    )
    assert {row["threshold"] for row in result["thresholds"]} == {1.7}


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in REFITTING)) for x in ANALYSES]
)
def test_every_analysis_is_reachable(run, name, budget_posterior, rcm_posterior):
    fit = (
        rcm_posterior
        if name
        in (
            "climate-sensitivity",
            "forcing-forms",
            "hindcast",
            "remaining-budget",
            "pulse",
            "attribution",
            "contribution",
            "outlook",
        )
        else budget_posterior
    )
    fit.save("fit.nc")
    subject = {
        "panel": ["regional"],
        "emulation": ["emulator", "--method", "map"],
        "closed-budget": ["gcb-members", "--method", "map"],
        "member-errors": ["gcb-members", "--method", "map"],
        "contribution": ["fit.nc", "--emissions", "USA"],
        "maxima": ["gcb", "--method", "mle"],
        "validation": ["gcb", "--method", "map"],
    }
    first, *options = subject.get(name, ["fit.nc"])
    status, out, _ = run(
        "analyse", first, name, *options, "--starts", 2, "--paths", 100, "--json", "--out", "tables"
    )
    tables = {key: value for key, value in json.loads(out).items() if key != "warnings"}
    assert status == 0 and all(
        len(pd.read_csv(f"tables/{name}-{key}.csv")) == len(rows) > 0
        for key, rows in tables.items()
    )


@pytest.mark.parametrize(
    "words",
    [
        ["calibration", "regional", "--replicates", 2],
        ["forecast", "regional", "--origins", 2, "--horizon", 2],
        ["monte-carlo", "regional", "--replicates", 2],
        ["bootstrap", "regional", "--replicates", 2],
        pytest.param(
            ["budget-paper", "--replicates", 2, "--methods", "mle", "--length", 30],
            marks=pytest.mark.slow,
        ),
    ],
    ids=lambda words: words[0],
)
def test_studies_write_their_tables_and_page(run, words, tmp_path):
    status, out, err = run(
        "study", *words, "--workers", 1, "--draws", 60, "--tune", 60, "--out", "s", "--json"
    )
    assert status == 0 and json.loads(out)["failures"][0]["fits"] == 2 and "2/2" in err
    assert (tmp_path / "s/index.html").is_file() and (tmp_path / "s/failures.csv").is_file()


def test_data_show_prints_a_budget_with_the_shipped_columns(run):
    shown = pd.read_csv(io.StringIO(run("data", "show", "gcb_2020")[1]), index_col="year")
    pd.testing.assert_frame_equal(shown, raw_table("gcb_2020"))


def test_data_list_names_what_the_other_commands_take(run, model_two):
    listed = json.loads(run("data", "list", "--json")[1])
    assert {row["name"] for row in listed["scenarios"]} >= set(
        model_two.model.family.outlook.named_scenarios()
    )
    assert len(listed["models"]) == 13 and all(row["licence"] for row in listed["tables"])


def test_a_printed_card_is_a_card(run, tmp_path):
    (tmp_path / "mine.toml").write_text(run("card", "gcb")[1], "utf-8")
    assert "Normal(mu=6, sigma=5)" in run("card", "mine.toml", "--priors")[1]


def test_a_users_text_stays_text_in_a_spreadsheet(run, tmp_path):
    (tmp_path / "r.csv").write_text(
        'year,region,emissions (GtC)\n2000,=1+1,-1\n2000,"@SUM(A1)",2\n'
    )
    assert run("data", "show", "r.csv")[1].splitlines()[1:] == ["2000,'=1+1,-1", "2000,'@SUM(A1),2"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "gbc"], "Did you mean 'gcb'"),
        (["fit", "gcb", "--data", "absent.csv"], "absent.csv: cannot be read: no such file"),
        (["fit", "gcb", "--data", "."], "is a directory"),
        (["fit", "gcb", "--out", "."], "this is a folder"),
        (["fit", "gcb", "--fix", "land_slope=big"], "finite number"),
        (["fit", "gcb", "--draws", 10**8], "draws"),
        (["fit", "rcm", "--fix", "climate_feedback=0"], "'ecs' is infinite"),
        (["fit", "soi", "--fix", "frequency=0"], "'period' is infinite"),
        (["fit", "gcb", "--fix", "land_correlation=1"], "zero with land_correlation = 1"),
        (["fit", "rcm", "--option", "step=5", "--years", "2005:"], "too few periods"),
        (["analyse", "gcb", "validation", "--years", "2010:"], "too few years"),
        (["project", "regional", "--forcing", "hold"], "needs a climate model"),
        (["project", "regional", "--select", "low"], "scenarios of a file"),
        (["project", "absent.nc"], "absent.nc: cannot be read"),
        (["project", ROOT / "data/ocean.csv"], "not a saved fit"),
        (["report", "gcb", "--data", ROOT / "data/hadcrut5.csv"], "none of the models uses"),
        (["analyse", "regional", "unit-roots"], "needs a carbon-budget model"),
        (["study", "budget-paper", "--design", "wrong"], "unknown design"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(run, words, message):
    status, out, err = run(*words)
    assert (status, out) == (2, "") and message in err.splitlines()[-1]
