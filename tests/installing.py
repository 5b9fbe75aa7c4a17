"""Running the command from an installed copy, away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class InstalledReport(NamedTuple):
    site: Path  # where the package was installed
    imported: Path  # the package that Python found
    page: Path
    messages: list[str]


def python(*words, **options):
    return subprocess.run(
        [sys.executable, *map(str, words)], check=True, capture_output=True, text=True, **options
    )


def wheel_of(checkout, folder):
    python("-m", "build", "--outdir", folder, checkout)  # by way of the source distribution
    return next(folder.glob("*.whl"))


def install_and_report(package, folder, *arguments):
    site = folder / "site"
    python("-m", "pip", "install", "--no-deps", "--target", site, package)
    away = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(site)}}
    imported = python("-c", "import bayes_gcb; print(bayes_gcb.__file__)", **away).stdout
    result = python(site / "bin/bayes-gcb", "report", "--fresh", *arguments, **away)
    page = folder / result.stdout.strip()
    return InstalledReport(site, Path(imported.strip()), page, result.stderr.splitlines())
