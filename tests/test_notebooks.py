import re

import nbformat
import pytest
from conftest import ROOT
from nbclient import NotebookClient

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_it_has_its_outputs_and_uses_the_public_api_only(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.outputs)
    modules = set(
        re.findall(r"(?:from|import) (bayes_gcb[\w.]*)", "\n".join(cell.source for cell in cells))
    )
    assert modules <= {"bayes_gcb", "bayes_gcb.report", "bayes_gcb.statespace"}


@pytest.mark.slow
@each_notebook
def test_it_runs_with_fewer_draws(path, tmp_path, monkeypatch):
    monkeypatch.setenv("NOTEBOOK_DRAWS", "100")
    notebook = NotebookClient(nbformat.read(path, 4), timeout=900).execute(cwd=tmp_path)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
