"""The report runs from an installed copy, away from the checkout."""

import os
import subprocess
import sys

import pytest
from conftest import ROOT

pytestmark = pytest.mark.slow


def python(*words, **options):
    return subprocess.run(
        [sys.executable, *map(str, words)], check=True, capture_output=True, text=True, **options
    )


@pytest.mark.parametrize("source", [pytest.param("wheel", marks=pytest.mark.each_python), "git"])
def test_the_installed_package_writes_a_report(source, tmp_path):
    if source == "wheel":
        python("-m", "build", "--outdir", tmp_path, ROOT)  # by way of the source distribution
        package, arguments = next(tmp_path.glob("*.whl")), []
    elif (ROOT / ".git").exists():
        package, arguments = f"git+{ROOT.as_uri()}", ["gcb"]
    else:
        pytest.skip("not a git checkout")
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--target", site, package)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "bayes_gcb",
        "bin",
    }

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert python("-c", "import bayes_gcb; print(bayes_gcb.__file__)", **away).stdout.startswith(
        str(site)
    )
    result = python(site / "bin/bayes-gcb", "report", "--fresh", *arguments, **away)
    assert "Global carbon budget, 1959-2024" in (tmp_path / result.stdout.strip()).read_text(
        "utf-8"
    )
    stages = ("Fitting", "Analysing")
    assert [line for line in result.stderr.splitlines() if not line.startswith(stages)] == []
