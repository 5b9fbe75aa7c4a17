"""One self-contained HTML page, with its tables and figures as files beside it."""

import base64
import io
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.files import PathLike, check_writable
from bayes_gcb.report.drawing import styled
from bayes_gcb.tables import readable, to_csv

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    """Collects a page's parts in order. All text is escaped here, so callers pass it plain."""

    def __init__(self, title: str, subtitle: str) -> None:
        self.title, self.subtitle = title, subtitle
        self.flag = ""  # repeated in every caption while set
        self._opening: list[str] = []
        self._parts: list[str] = []
        self._contents: list[list[str]] = []
        self._files: dict[str, Callable[[Path], object]] = {}
        self._chapter = ""
        self._counts = {"Figure": 0, "Table": 0}

    def chapter(self, name: str, title: str) -> str:
        """Start a chapter. Returns the stem that its files' names share."""
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60] or "model"
        taken = any(f'"#{stem}"' in links[0] for links in self._contents)
        self._chapter, self.flag = f"{stem}-{len(self._contents) + 1}" if taken else stem, ""
        self._parts.append(f'<h2 id="{self._chapter}">{escape(title)}</h2>')
        self._contents.append([f'<a href="#{self._chapter}"><b>{escape(title)}</b></a>'])
        return self._chapter

    def section(self, title: str) -> None:
        """Start a section."""
        anchor = f"{self._chapter}-{re.sub(r'[^a-z0-9]+', '-', title.lower())}"
        self._parts.append(f'<h3 id="{anchor}">{escape(title)}</h3>')
        self._contents[-1].append(f'<a href="#{anchor}">{escape(title)}</a>')

    def findings(self, title: str, sentences: Iterable[str], warnings: Iterable[str] = ()) -> None:
        """Add to the findings with which the page opens."""
        self._opening += [f"<h3>{escape(title)}</h3>", *map(_warning, warnings), _list(sentences)]

    def text(self, paragraph: str) -> None:
        """Add a paragraph."""
        self._parts.append(f"<p>{escape(paragraph)}</p>")

    def items(self, sentences: Iterable[str]) -> None:
        """Add a list."""
        self._parts.append(_list(sentences))

    def warnings(self, messages: Iterable[str]) -> None:
        """Add warnings."""
        self._parts += map(_warning, messages)

    def figure(self, name: str, figure: Any, caption: str) -> None:
        """Embed a Matplotlib figure as SVG."""
        buffer = io.BytesIO()
        with styled():
            figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
        link = self._attach(f"figures/{self._chapter}-{name}.svg", buffer.getvalue(), "SVG")
        source = "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
        self._parts.append(
            f'<figure><div class="scroll"><img alt="{escape(caption)}" src="{source}"></div>'
            f"<figcaption>{self._caption('Figure', caption)} {link}</figcaption></figure>"
        )

    def table(
        self, name: str, table: pd.DataFrame, caption: str, shown: pd.DataFrame | None = None
    ) -> None:
        """Add a table. The page has `shown`, if that is given, and the CSV file all of `table`."""
        link = self._attach_table(name, table, "CSV")
        self._parts.append(f'<p class="caption">{self._caption("Table", caption)} {link}</p>')
        self._parts.append(_table(table if shown is None else shown))

    def data(self, name: str, table: pd.DataFrame, label: str) -> None:
        """Offer a table that is too long to show."""
        self._parts.append(
            f'<p class="caption">{self._attach_table(name, table, f"{label} (CSV)")}</p>'
        )

    def file(self, name: str, write: Callable[[Path], object], label: str) -> None:
        """Offer a file that `write` makes."""
        self._files[name] = write
        self._parts.append(
            f'<p class="caption"><a class="download" href="{name}">{escape(label)}</a></p>'
        )

    def _attach_table(self, name: str, table: pd.DataFrame, label: str) -> str:
        levels, flagged = table.columns.nlevels, table.copy()
        if self.flag:
            flagged["warning" if levels == 1 else ("warning", *[""] * (levels - 1))] = self.flag
        return self._attach(f"tables/{self._chapter}-{name}.csv", to_csv(flagged).encode(), label)

    def _attach(self, name: str, content: bytes, label: str) -> str:
        self._files[name] = lambda path: path.write_bytes(content)
        return f'<a class="download" href="{name}">{escape(label)}</a>'

    def _caption(self, kind: str, caption: str) -> str:
        self._counts[kind] += 1
        flag = f' <span class="flag">{escape(self.flag)}</span>' if self.flag else ""
        return f"<b>{kind} {self._counts[kind]}.</b> {escape(caption)}{flag}"

    def html(self) -> str:
        """Render the page."""
        style = Path(__file__).with_name("style.css").read_text("utf-8")
        contents = "".join(f"<p>{' · '.join(links)}</p>" for links in self._contents)
        head = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f'<link rel="icon" href="data:,"><title>{escape(self.title)}</title>',
            f"<style>{style}</style></head><body><main>",
            f'<h1>{escape(self.title)}</h1><p class="subtitle">{escape(self.subtitle)}</p>',
        ]
        body = [*self._opening, f"<nav>{contents}</nav>", *self._parts]
        return "\n".join([*head, *body, "</main></body></html>\n"])

    def write(self, folder: PathLike) -> Path:
        """Write everything aside, then move it in, so an interruption leaves an old page whole."""
        check_writable(folder, folder=True)
        target = Path(folder)
        target.mkdir(parents=True, exist_ok=True)
        files = self._files | {"index.html": lambda path: path.write_text(self.html(), "utf-8")}
        staging = Path(tempfile.mkdtemp(dir=target, prefix=".writing-"))
        try:
            for name, write in files.items():
                check_writable(target / name)
                (staging / name).parent.mkdir(exist_ok=True)
                write(staging / name)
            for name in files:
                (target / name).parent.mkdir(exist_ok=True)
                (staging / name).replace(target / name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        return target / "index.html"


def _warning(message: str) -> str:
    return f'<p class="warning">{escape(message)}</p>'


def _list(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return f"<ul>{items}</ul>" if items else ""


def _cell_class(text: str, numeric: bool) -> str:
    return "number" if numeric else "long" if len(text) > 34 else "short"


def _table(table: pd.DataFrame) -> str:
    table = table.reset_index(allow_duplicates=True) if any(table.index.names) else table
    text = readable(table)
    filled = (text != "").any().to_numpy()
    table, text = table.loc[:, filled], text.loc[:, filled]
    numeric = [pd.api.types.is_numeric_dtype(kind) and kind != np.bool_ for kind in table.dtypes]
    labels = (
        " ".join(filter(None, name)) if isinstance(name, tuple) else str(name)
        for name in table.columns
    )
    head = "".join(
        f'<th scope="col"{" class=number" if right else ""}>{escape(label.replace("_", " "))}</th>'
        for label, right in zip(labels, numeric, strict=True)
    )
    rows = (
        "".join(
            f'<td class="{_cell_class(cell, right)}">{escape(cell)}</td>'
            for cell, right in zip(row, numeric, strict=True)
        )
        for row in text.itertuples(index=False)
    )
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll">{whole}</div>'
