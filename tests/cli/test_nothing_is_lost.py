"""No command writes over what it read or leaves half a file, and damaged caches mend themselves."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT

from bayes_gcb import FitWarning, load_fit, load_model
from bayes_gcb.caches import cache_directory

QUICK = "--method", "map", "--starts", 1
TABLE = "year,co2_emissions,non_co2_forcing\n2020,11,0.6\n2100,0,0.6\n"


def command(*words, cache=None, most_bytes=None):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    environment = os.environ | ({"BAYES_GCB_CACHE": str(cache)} if cache else {})
    if most_bytes:  # Python would leave its bytecode cut short, and later fail to import it
        environment["PYTHONDONTWRITEBYTECODE"] = "1"
    return subprocess.run(
        [sys.executable, "-m", "bayes_gcb", *map(str, words)],
        env=environment,
        preexec_fn=limit if most_bytes else None,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("alias", ["{}", "nowhere/../{}", "{}/", "symbolic link", "hard link"])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mine.toml", ["fit", "mine.toml", *QUICK]),
        ("budget.dat", ["fit", "gcb", "--data", "budget.dat", *QUICK]),
        ("budget.dat", ["fit", "with-data.toml", *QUICK]),
        ("fit.nc", ["project", "fit.nc"]),
        ("a.csv", ["project", "fit.nc", "--scenario", "a.csv"]),
        ("b.csv", ["project", "fit.nc", "--scenario", "a.csv", "--base", "b.csv"]),
        ("b.csv", ["project", "fit.nc", "--scenario", "a.csv", "--against", "b.csv"]),
        ("b.csv", ["assess", "fit.nc", "--scenario", "a.csv", "--forcing", "b.csv"]),
    ],
)
def test_out_never_destroys_an_input(run, name, words, alias):
    shutil.copy(ROOT / "models/gcb.toml", "mine.toml")
    shutil.copy(ROOT / "data/gcb_2023.csv", "budget.dat")
    shutil.copy(ROOT / "tests/format_1/rcm-map.nc", "fit.nc")
    card = 'format = 1\nfamily = "carbon-budget"\n[data]\nfiles = ["budget.dat"]\n'
    for file, text in {"with-data.toml": card, "a.csv": TABLE, "b.csv": TABLE}.items():
        Path(file).write_text(text)
    before, out = Path(name).read_bytes(), "other" if "link" in alias else alias.format(name)
    if "link" in alias:
        (os.symlink if alias == "symbolic link" else os.link)(name, out)
    status, _, err = run(*words, "--out", out)
    assert status == 2 and f"would overwrite {name}" in err and Path(name).read_bytes() == before


def test_nor_does_a_folder_of_results(run):
    Path("out").mkdir()
    shutil.copy(ROOT / "data/gcb_2023.csv", "out/summary-parameters.csv")
    words = "analyse", "gcb", "summary", "--data", "out/summary-parameters.csv", *QUICK
    assert run(*words, "--out", "out")[0] == 2
    assert (
        Path("out/summary-parameters.csv").read_text() == (ROOT / "data/gcb_2023.csv").read_text()
    )


@pytest.mark.slow
def test_a_report_is_written_again_from_the_fit_that_lies_in_it(run):
    model, path = load_model("regional"), "report/regional.nc"
    model.fit(draws=50, tune=50).save(path)
    before = os.stat(path)
    assert run("report", path)[0] == 0 and os.stat(path)[1] == before[1]
    model.fit("map").save(path)
    assert run("report", path)[0] == 2 and load_fit(path).method == "map"


def test_a_link_and_a_mode_are_kept(run):
    Path("real.nc").touch(0o600)
    os.symlink("real.nc", "link.nc")
    assert run("fit", "gcb", *QUICK, "--out", "link.nc")[0] == 0
    assert Path("link.nc").is_symlink() and os.stat("real.nc").st_mode & 0o777 == 0o600
    assert load_fit("real.nc").method == "map" and sorted(os.listdir()) == ["link.nc", "real.nc"]


def test_a_full_disk_costs_neither_the_estimates_nor_an_earlier_file(tmp_path):
    load_model("gcb").fit("map", starts=1)  # compiles
    (tmp_path / "x.nc").write_text("earlier")
    result = command("fit", "gcb", *QUICK, "--fresh", "--out", tmp_path / "x.nc", most_bytes=20_000)
    assert result.returncode == 1 and "land_slope" in result.stdout
    assert "was not kept" in result.stderr and result.stderr.count("error:") == 1
    assert "x.nc: could not be written: file too large" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    assert not list(cache_directory().rglob("*.part"))


@pytest.mark.slow
def test_a_damaged_cache_is_made_again(tmp_path):
    first = command("fit", "soi", *QUICK, cache=tmp_path)
    for pattern, damage in [
        ("*.nbc", lambda data: data[: len(data) // 2] + bytes(64) + data[len(data) // 2 + 64 :]),
        ("*.nc", lambda data: data[:2000] + bytes(500) + data[2500:]),
        ("*.*", lambda data: data[: len(data) // 3]),
    ]:
        files = [path for path in tmp_path.rglob(pattern) if path.is_file()]
        for path in files:
            path.write_bytes(damage(path.read_bytes()))
        again = command("fit", "soi", *QUICK, *["--fresh"] * (pattern == "*.nbc"), cache=tmp_path)
        assert files and again.returncode == 0 and again.stdout == first.stdout, again.stderr


def test_a_fit_that_misses_the_record_says_so(climate_posterior, rcm_posterior, tmp_path):
    model = load_model("climate", fixed={"surface_heat_capacity": 0.5})
    with pytest.warns(FitWarning, match="misses the record: its underlying surface_temperature"):
        model.fit("map").save(tmp_path / "fit.nc")
    assert "misses the record" in " ".join(load_fit(tmp_path / "fit.nc").warnings)
    assert "misses" not in " ".join([*climate_posterior.warnings, *rcm_posterior.warnings])
