"""Add to the site what lies outside this folder: the README, the notebooks and the docstrings."""

import base64
import importlib
import posixpath
import re
from pathlib import Path
from typing import Any

import nbformat
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
NOTEBOOKS = {f"notebooks/{p.name}": f"{p.stem}.md" for p in sorted(ROOT.glob("notebooks/*.ipynb"))}
PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "data/README.md": "shipped-data.md",
    **NOTEBOOKS,
}
COPIED = {"LICENSE": "LICENSE.txt", "CITATION.cff": "CITATION.txt"}
MODULES = ["", ".analysis", ".studies", ".report", ".report.figures", ".statespace"]


def on_config(config: Any) -> None:
    """List the notebooks."""
    next(item for item in config.nav if "Notebooks" in item)["Notebooks"] = [*NOTEBOOKS.values()]


def on_files(files: Any, config: Any) -> None:
    """Make the pages."""
    made: dict[str, str | bytes] = {"docstrings.md": _docstrings()}
    for source, name in (PAGES | COPIED).items():
        is_notebook = source in NOTEBOOKS
        made[name] = _notebook(source, made) if is_notebook else (ROOT / source).read_text("utf-8")
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Turn the repository's links into the site's, where all pages lie side by side."""
    sources = {name: source for source, name in PAGES.items()}
    folder = posixpath.dirname(sources.get(page.file.src_uri, "docs/"))

    def moved(match: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, match[1]))
        return "](" + (PAGES | COPIED).get(target, posixpath.basename(target))

    markdown = markdown.replace("\\|", "|")  # GitHub needs this escape in tables; MkDocs prints it
    return re.sub(r"\]\((?!http)([^)#]+)", moved, markdown)


def _notebook(source: str, images: dict[str, str | bytes]) -> str:
    parts = []
    for cell in nbformat.read(ROOT / source, 4).cells:
        parts.append(cell.source if cell.cell_type == "markdown" else f"```py\n{cell.source}\n```")
        for output in cell.get("outputs", []):
            data = output.get("data", {"text/plain": output.get("text", "")})
            if "image/png" in data:
                name = f"figure-{len(images)}.png"
                images[name] = base64.b64decode(data["image/png"])
                parts.append(f"![The figure that this code draws]({name})")
            elif "<table" in data.get("text/html", ""):
                parts += re.findall(r"<table.*</table>", data["text/html"], re.S)
                parts[-1] = re.sub(r"<table[^>]*>", "<table>", parts[-1])
            else:
                parts.append(f"```text\n{data['text/plain'].rstrip()}\n```")
    return "\n\n".join(parts)


def _docstrings() -> str:
    parts = ["# Docstrings", "[The API](api.md) says which members of a class are public."]
    for module in (importlib.import_module(f"bayes_gcb{name}") for name in MODULES):
        parts.append(f"## {module.__name__}")
        for item in (getattr(module, name) for name in module.__all__):
            if callable(item):
                options = "\n    options: {inherited_members: true}" * isinstance(item, type)
                parts.append(f"::: {item.__module__}.{item.__name__}{options}")
    return "\n\n".join(parts)
