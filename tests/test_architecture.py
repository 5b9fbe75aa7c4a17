import ast

import pytest
from conftest import ROOT

import bayes_gcb

# A layer may import from those before it. The modules at the top level come before all.
LAYERS = ["statespace", "inputs", "families", "inference", "analysis", "studies", "report", "cli"]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "bayes_gcb" and name[1] in LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    for path in (ROOT / "bayes_gcb" / layer).rglob("*.py"):
        assert set(imported_layers(path)) <= allowed, path


def test_the_top_level_helpers_import_no_layer():
    for path in (ROOT / "bayes_gcb").glob("[!_]*.py"):
        assert not set(imported_layers(path)), path


def test_the_public_names_exist_and_are_documented():
    manual = (ROOT / "docs/api.md").read_text("utf-8")
    for module in (
        bayes_gcb,
        bayes_gcb.statespace,
        bayes_gcb.analysis,
        bayes_gcb.studies,
        bayes_gcb.report,
        bayes_gcb.report.figures,
    ):
        for name in module.__all__:
            assert getattr(module, name).__doc__, name
            assert f"`{name}" in manual, name
