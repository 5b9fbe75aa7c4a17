"""One self-contained HTML page, with its tables and figures as files beside it."""

import base64
import dataclasses
import hashlib
import io
import itertools
import json
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_gcb.files import PathLike, check_writable, write_together
from bayes_gcb.plotting.drawing import styled
from bayes_gcb.report.html_tables import html_table
from bayes_gcb.table_text import to_csv

# The sections with which a report opens, in order.
FRONT = {
    "effects": "What each scenario buys",
    "scenarios": "Your scenarios",
    "changes": "What changed between the fits",
    "answers": "The answers",
    "outlook": "The next five years",
    "causes": "What caused the warming",
    "net-zero": "Choose a path to net zero",
    "uncertainty": "Where the uncertainty comes from",
    "methods": "MAP versus MLE",
    "findings": "In brief",
}
_PARTS = "parts.json"
_NUMBER = "\0"  # stands for a figure's or a table's number until the order is known


@dataclass
class _Section:
    anchor: str
    title: str
    parts: list[str] = field(default_factory=list)


class Page:
    """Collects a page's parts. All text is escaped here, so callers pass it plain.

    Parts go to the current chapter and section, which are `folded` in a report, or by `front` to
    one of the sections that open the page.
    """

    def __init__(
        self, title: str = "", subtitle: str = "", *, folded: bool = False, leads: bool = True
    ) -> None:
        self.title, self.subtitle, self.folded = title, subtitle, folded
        self.leads = leads  # whether its chapter gives the page its first figure
        self.subject = ""  # the name of the fit that the chapter is about
        self.heading = ""  # and its title
        self.told: list[str] = []  # what a command said of its fit, to say again if it is kept
        self.flag = ""  # repeated in every caption while set
        self._front: dict[str, list[str]] = {name: [] for name in FRONT}
        self._chapters: list[list[_Section]] = []  # each begins with its own heading
        self._parts: list[str] = []
        self._files: dict[str, bytes | Callable[[Path], object]] = {}
        self._script = ""
        self._chapter = ""

    def chapter(self, name: str, title: str) -> None:
        """Start a chapter."""
        self._chapter, self.flag = stem_of(name, [item[0].anchor for item in self._chapters]), ""
        self._chapters.append([_Section(self._chapter, title)])
        self._parts = self._chapters[-1][0].parts

    def section(self, title: str) -> None:
        """Start a section."""
        anchor = f"{self._chapter}-{re.sub(r'[^a-z0-9]+', '-', title.lower())}"
        self._chapters[-1].append(_Section(anchor, title))
        self._parts = self._chapters[-1][-1].parts

    @contextmanager
    def front(self, name: str, wanted: bool = True) -> Iterator[None]:
        """Send a block's parts to one of the opening sections, if that is `wanted`."""
        own = self._parts
        self._parts = self._front[name] if wanted else own
        try:
            yield
        finally:
            self._parts = own

    def absorb(self, other: "Page") -> None:
        """Add another page's parts after ours."""
        for name, parts in other._front.items():
            self._front[name] += parts
        self._chapters += other._chapters
        self._files |= other._files
        self._script = self._script or other._script

    def to_bytes(self) -> bytes:
        """Pack a chapter's parts, and those of its files that it holds, as data alone."""
        chapters = [[dataclasses.astuple(item) for item in chapter] for chapter in self._chapters]
        parts = {
            "front": self._front,
            "chapters": chapters,
            "script": self._script,
            "told": self.told,
        }
        memory = io.BytesIO()
        with zipfile.ZipFile(memory, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_PARTS, json.dumps(parts))
            for name, content in self._files.items():
                if isinstance(content, bytes):
                    archive.writestr(name, content)
        return memory.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, files: Mapping[str, Callable[[Path], object]]) -> "Page":
        """Undo `to_bytes`, with the `files` that it left out."""
        page = cls()
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            held = {name: archive.read(name) for name in archive.namelist()}
        parts = json.loads(held.pop(_PARTS))
        page._front, page._script, page.told = parts["front"], parts["script"], parts["told"]
        page._chapters = [[_Section(*item) for item in chapter] for chapter in parts["chapters"]]
        page._files = {**files, **held}
        return page

    def findings(self, title: str, sentences: Iterable[str], warnings: Iterable[str] = ()) -> None:
        """Add to the findings among the opening sections, folded."""
        summary = f"<summary><h3>{escape(title)}</h3></summary>"
        self._front["findings"].append(f"<details>{summary}{_list(sentences)}</details>")
        self._front["findings"] += map(_warning, warnings)

    def headlines(self, cards: Iterable[tuple[str, str, str, str]]) -> None:
        """Add numbers in large type: each a title, a value, its interval and its reference."""
        shown = (
            f"<div><dt>{title}</dt><dd><b>{value}</b> {interval}</dd><dd"
            f' class="reference">{reference}</dd></div>'
            for title, value, interval, reference in (map(escape, card) for card in cards)
        )
        self._parts.append(f'<dl class="headlines">{"".join(shown)}</dl>')
        if self.flag:
            self.warnings([self.flag])

    def widget(self, html: str, script: str) -> None:
        """Add markup that the caller has escaped, and the page's one script."""
        self._parts.append(html)
        self._script = script

    def text(self, paragraph: str) -> None:
        """Add a paragraph."""
        self._parts.append(f"<p>{escape(paragraph)}</p>")

    def items(self, sentences: Iterable[str]) -> None:
        """Add a list."""
        self._parts.append(_list(sentences))

    def warnings(self, messages: Iterable[str]) -> None:
        """Add warnings."""
        self._parts += map(_warning, messages)

    def figure(self, name: str, figure: Any, caption: str, narrow: Any = None) -> None:
        """Embed a Matplotlib figure as SVG, and `narrow` in its place on a phone."""
        svg = _svg(figure)
        link = self._attach(f"figures/{self._chapter}-{name}.svg", svg, "SVG")
        image = f'<img alt="{escape(caption)}" src="{_address(svg)}">'
        if narrow is not None:
            small = (
                f'<source media="screen and (max-width: 38rem)" srcset="{_address(_svg(narrow))}">'
            )
            image = f"<picture>{small}{image}</picture>"
        self._parts.append(
            f'<figure><div class="scroll" tabindex="0">{image}</div>'
            f"<figcaption>{self._caption('Figure', caption)} {link}</figcaption></figure>"
        )

    def table(
        self, name: str, table: pd.DataFrame, caption: str, shown: pd.DataFrame | None = None
    ) -> None:
        """Add a table. The page has `shown`, if that is given, and the CSV file all of `table`."""
        link = self._attach_table(name, table, "CSV")
        self._parts.append(f'<p class="caption">{self._caption("Table", caption)} {link}</p>')
        self._parts.append(html_table(table if shown is None else shown))

    def data(self, name: str, table: pd.DataFrame, label: str) -> None:
        """Offer a table that is too long to show."""
        self._parts.append(
            f'<p class="caption">{self._attach_table(name, table, f"{label} (CSV)")}</p>'
        )

    def file(self, name: str, write: Callable[[Path], object], label: str) -> None:
        """Offer a file that `write` makes."""
        self._parts.append(f'<p class="caption">{self._attach(name, write, label)}</p>')

    def leave(self, name: str) -> None:
        """Keep the link to a file that is already in place, and do not write it."""
        del self._files[name]

    def _attach_table(self, name: str, table: pd.DataFrame, label: str) -> str:
        levels, flagged = table.columns.nlevels, table.copy()
        if self.flag:
            flagged["warning" if levels == 1 else ("warning", *[""] * (levels - 1))] = self.flag
        return self._attach(f"tables/{self._stem(name)}.csv", to_csv(flagged).encode(), label)

    def _stem(self, name: str) -> str:
        return f"{self._chapter}-{name}" if self._chapter else name

    def _attach(self, name: str, content: bytes | Callable[[Path], object], label: str) -> str:
        self._files[name] = content
        return f'<a class="download" href="{name}">{escape(label)}</a>'

    def _caption(self, kind: str, caption: str) -> str:
        flag = f' <span class="flag">{escape(self.flag)}</span>' if self.flag else ""
        return f"<b>{kind} {_NUMBER}.</b> {escape(caption)}{flag}"

    def html(self) -> str:
        """Render the page."""
        style = Path(__file__).with_name("style.css").read_text("utf-8")
        policy, script = "default-src 'none'; img-src data:; style-src 'unsafe-inline'", ""
        if self._script:
            digest = base64.b64encode(hashlib.sha256(self._script.encode()).digest()).decode()
            policy, script = (
                f"{policy}; script-src 'sha256-{digest}'",
                f"<script>{self._script}</script>",
            )
        front = [
            _Section(f"the-{name}", FRONT[name], parts)
            for name, parts in self._front.items()
            if parts
        ]
        lines = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            f'<link rel="icon" href="data:,"><title>{escape(self.title)}</title>',
            f'<style>{style}</style></head><body><main><div class="front">',
            f'<h1>{escape(self.title)}</h1><p class="subtitle">{escape(self.subtitle)}</p>',
            *(
                _rendered(
                    section, "h2", quiet=section is front[0] and section.title == FRONT["answers"]
                )
                for section in front
            ),
            f'</div><nav>{self._contents(front)}</nav><div class="chapters">',
            *map(self._rendered_chapter, self._chapters),
            f"</div></main>{script}</body></html>\n",
        ]
        counters = {"Figure": itertools.count(1), "Table": itertools.count(1)}
        return re.sub(
            f"<b>(Figure|Table) {_NUMBER}",
            lambda m: f"<b>{m[1]} {next(counters[m[1]])}",
            "\n".join(lines),
        )

    def _contents(self, front: list[_Section]) -> str:
        links = [_link(section, "main") for section in front]
        for heading, *sections in self._chapters:
            links += [_link(heading, "main"), *(_link(section, "minor") for section in sections)]
        return "".join(links)

    def _rendered_chapter(self, chapter: list[_Section]) -> str:
        heading, *sections = chapter
        if not self.folded:
            return "\n".join(
                [_rendered(heading, "h2"), *(_rendered(item, "h3") for item in sections)]
            )
        # The anchor is inside, so that following a link to it unfolds the section.
        folds = (
            f"<details><summary><h3>{escape(item.title)}</h3></summary>"
            f'<div id="{item.anchor}">{"".join(item.parts)}</div></details>'
            for item in sections
        )
        return "\n".join([_rendered(heading, "h2"), *folds])

    def write(self, folder: PathLike) -> Path:
        """Write everything aside, then move it in, so an interruption leaves an old page whole."""
        check_writable(folder, folder=True)
        files = self._files | {"index.html": self.html().encode()}
        write_together({Path(folder, name): content for name, content in files.items()})
        return Path(folder, "index.html")


def stem_of(name: str, taken: Sequence[str]) -> str:
    """Give a chapter a stem for its anchors and files that no earlier one has."""
    stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60] or "model"
    return f"{stem}-{len(taken) + 1}" if stem in taken else stem


def _svg(figure: Any) -> bytes:
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


def _address(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _link(section: _Section, kind: str) -> str:
    return f'<a class="{kind}" href="#{section.anchor}">{escape(section.title)}</a>'


def _rendered(section: _Section, tag: str, quiet: bool = False) -> str:
    style = ' class="quiet"' if quiet else ""
    heading = f'<{tag} id="{section.anchor}"{style}>{escape(section.title)}</{tag}>'
    return "\n".join([heading, *section.parts])


def _warning(message: str) -> str:
    return f'<p class="warning">{escape(message)}</p>'


def _list(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return f"<ul>{items}</ul>" if items else ""
