"""The package's shape: layers, no circles, and families that keep to their folders."""

import ast
import graphlib
import re

import pytest
from conftest import ROOT
from surface import MODULES

from bayes_gcb import load_model
from bayes_gcb.families import families
from bayes_gcb.modelling.cards import shipped_cards

# A layer may import from those before it. The modules at the top level come before all.
LAYERS = [
    *("statespace", "inputs", "modelling", "plotting", "inference", "projection", "families"),
    *("api", "analysis", "studies", "report", "cli"),
]
PACKAGE = ROOT / "bayes_gcb"
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
PARTICULAR = ("bayes_gcb.families", "bayes_gcb.report.chapters", "bayes_gcb.studies.papers")


def nodes(module):
    return ast.walk(ast.parse(PATHS[module].read_text("utf-8")))


def imports(module):
    """List our modules that a module imports anywhere: in functions and for typing too."""
    found = set()
    for node in nodes(module):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in PATHS else node.module for name in names}
    return found & PATHS.keys()


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imports(module) for module in PATHS}
    assert "bayes_gcb.statespace.distribution" in graph["bayes_gcb.inference.pymc_model"]
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(PATHS)


def test_imports_point_one_way():
    def height(module):
        layer = module.split(".")[1]
        return LAYERS.index(layer) if layer in LAYERS else -1

    for module in PATHS.keys() - {"bayes_gcb", "bayes_gcb.__main__"}:
        assert all(height(other) <= height(module) for other in imports(module)), module


def test_general_code_names_no_family_and_none_of_their_parameters():
    parameters = {name for card in shipped_cards() for name in load_model(card).parameters}
    compound = re.compile(rf"\b({'|'.join(name for name in parameters if '_' in name)})\b")
    # "soi" and "regional" are also a series and a topic of the shipped tables.
    names = parameters | (families().keys() - {"soi", "regional"})
    for module in PATHS:
        if module.startswith(PARTICULAR):
            continue
        docstrings = {node.value for node in nodes(module) if isinstance(node, ast.Expr)}
        lines = {node.lineno for node in docstrings if isinstance(node, ast.Constant)}
        for node in nodes(module):
            if isinstance(node, ast.Constant) and node.lineno not in lines:
                assert node.value not in names, (module, node.value)
                assert not compound.search(str(node.value)), (module, node.value)
            if isinstance(node, ast.Compare) and module != "bayes_gcb.modelling.specification":
                assert not re.search(r"family\.name\b|card\.family", ast.unparse(node)), module


def test_only_compat_uses_other_libraries_private_names():
    private = re.compile(
        r"import _[a-z]|\.jit_fn|compiled_pyfunc|compile_pymc import|\.fndesc|\._processes"
    )
    users = [name for name, path in PATHS.items() if private.search(path.read_text("utf-8"))]
    assert users == ["bayes_gcb.compat"]


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_the_public_names_exist_and_are_documented(module):
    manual = (ROOT / "docs/api.md").read_text("utf-8")
    for name in module.__all__:
        assert getattr(module, name).__doc__, name
        assert f"`{name}" in manual, name
