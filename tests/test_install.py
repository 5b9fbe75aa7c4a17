"""The report runs from an installed copy, away from the checkout."""

import pytest
from conftest import ROOT
from installing import install_and_report

from bayes_gcb import load_model

pytestmark = pytest.mark.slow


def assert_whole_and_quiet(report, title):
    installed = {path.name for path in report.site.iterdir() if path.suffix != ".dist-info"}
    assert installed == {"bayes_gcb", "bin"}
    assert report.imported.is_relative_to(report.site)
    assert title in report.page.read_text("utf-8")
    assert [line for line in report.messages if not line.startswith(("Fitting", "Analysing"))] == []


@pytest.mark.each_python
def test_the_wheel_writes_a_report(first_report):
    assert_whole_and_quiet(first_report, "Global carbon budget, 1959-2024")


def test_an_install_from_git_writes_a_report(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    report = install_and_report(f"git+{ROOT.as_uri()}", tmp_path, "regional")
    assert_whole_and_quiet(report, load_model("regional").card.title)
