"""The report runs from an installed copy, away from the checkout."""

import pytest
from conftest import ROOT
from installing import install_and_report

pytestmark = pytest.mark.slow


def assert_whole_and_quiet(report):
    installed = {path.name for path in report.site.iterdir() if path.suffix != ".dist-info"}
    assert installed == {"bayes_gcb", "bin"}
    assert report.imported.is_relative_to(report.site)
    assert "Global carbon budget, 1959-2024" in report.page.read_text("utf-8")
    assert [line for line in report.messages if not line.startswith(("Fitting", "Analysing"))] == []


@pytest.mark.each_python
def test_the_wheel_writes_a_report(first_report):
    assert_whole_and_quiet(first_report)


def test_an_install_from_git_writes_a_report(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    assert_whole_and_quiet(install_and_report(f"git+{ROOT.as_uri()}", tmp_path, "gcb"))
