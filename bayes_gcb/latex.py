"""Tables as LaTeX: a file that compiles by itself, and that a paper can \\input."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.table_text import for_reading, number, readable, with_intervals_joined
from bayes_gcb.words import sentence_case

_ERRORS = ("{}_se", "{}_error", "{}_sd")
_KINDS = {
    "se": "standard errors",
    "sd": "standard deviations",
    "error": "for the evidence, Monte Carlo errors",
}
_ERROR_OF = {"estimate": "sd", "posterior_mean": "posterior_sd"}
_HEADINGS = {
    **{
        "mle": "MLE",
        "map": "MAP",
        "posterior_mean": "Posterior",
        "title": "Parameter",
        "symbol": "",
    },
    **{"elpd": "elpd", "elpd_difference": "Δ elpd", "p_loo": "Eff. parameters", "r_hat": "R-hat"},
    **{"max_pareto_k": "Pareto k", "log_bayes_factor": "Log Bayes factor", "ess_bulk": "Bulk ESS"},
}
_CAPTIONS = {"table": "Comparison"}
_LINES_A_PAGE = 44
_TEXT = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"$\backslash$", "~": r"$\sim$", "^": r"\^{}", "[": "{[}", "*": "{*}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "°": r"$^\circ$", "−": "$-$", "±": r"$\pm$"},
    **{"·": r"$\cdot$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "√": r"$\surd$"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "µ": r"$\mu$"},
}
# Unicode and LaTeX spell two letters differently.
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδζηθικμνξπρστυφχψω"
} | {"ε": "varepsilon", "λ": "lambda"}
_GREEK |= {letter: _GREEK[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}
# LaTeX makes \@nodocument \relax at \begin{document}, so this is skipped inside a paper.
_OPENING = r"""% Compile this file, or \input it. It uses booktabs and graphicx if they are loaded.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\bayesgcbend{}\else
\documentclass{article}
\usepackage{graphicx}
\IfFileExists{booktabs.sty}{\usepackage{booktabs}}{}
\pagestyle{empty}\textwidth=17cm\oddsidemargin=0pt\textheight=23cm\topmargin=-1cm
\def\bayesgcbend{\end{document}}
\begin{document}
\fi
\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}
\providecommand{\bottomrule}{\hline}
"""
_FITTED = r"""\ifdim\wd0>\linewidth\ifdefined\resizebox
\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0"""


def to_latex(tables: Any, notes: Sequence[str] = (), interval: float | None = None) -> str:
    """Write tables for a paper, with symbols, and each estimate over its error in brackets.

    Parameters
    ----------
    tables : DataFrame, mapping or an analysis's result
        One table, such as ``fit.summary()``; several by their captions, from which their labels
        are made, as ``tab:my-caption``; or what `compare` or `compare_models` returns.
    notes : sequence of str
        Set under each table, as are the table's own notes.
    interval : float, optional
        The probability of the columns ``lower`` and ``upper``, to be stated in a note.

    Returns
    -------
    str
        A file that pdflatex compiles as it is, and that a paper can ``\\input``.
    """
    named = {"": tables} if isinstance(tables, pd.DataFrame) else tables
    if hasattr(named, "_asdict"):
        fields = named._asdict().items()
        parts = {name: x for name, x in fields if isinstance(x, pd.DataFrame)}
        notes = [*notes, *getattr(named, "notes", ())] if parts else notes
        parts = parts or {type(named).__name__: getattr(named, "table", None)}
        named = {_CAPTIONS.get(name, name.capitalize()): x for name, x in parts.items()}
    if not isinstance(named, Mapping) or not all(
        isinstance(x, pd.DataFrame) for x in named.values()
    ):
        raise InputError(
            "to_latex takes a table, or tables by their captions. For LOO, give it the result of"
            " compare_models."
        )
    floats: list[str] = []
    for caption, table in named.items():
        floats += _floats(table.infer_objects(), caption, list(notes), interval)
    return "\n".join([_OPENING, *floats, r"\bayesgcbend", ""])


def _floats(
    table: pd.DataFrame, caption: str, notes: list[str], interval: float | None
) -> Iterator[str]:
    """Give a table as floats of at most a page each."""
    if "published_se" in table and table["published_se"].notna().any():
        notes = ["A published error of a linear coefficient holds the others fixed.", *notes]
    table = _for_a_paper(table)
    has_ends = len(table.filter(regex="lower$").columns)
    table = table if _error_columns(table) else with_intervals_joined(table)
    if interval and has_ends:
        where = "Lower and upper" if len(table.filter(regex="lower$").columns) else "In brackets"
        notes = [f"{where}: the {100 * interval:g}% interval.", *notes]
    errors = _error_columns(table)
    marks = [""] * len(table)
    if "note" in table:  # as footnotes, since a column of sentences would shrink the rest
        texts = list(dict.fromkeys(filter(None, table["note"].fillna(""))))
        marks = [f"$^{{({texts.index(x) + 1})}}$" if x in texts else "" for x in table["note"]]
        notes = [*(f"({n}) {text}." for n, text in enumerate(texts, 1)), *notes]
    text = readable(table)
    shown = [x for x in table if x != "note" and x not in errors.values() and any(text[x])]
    if errors:
        kinds = {_KINDS[name.rpartition("_")[2]] for name in errors.values() if any(text[name])}
        notes = [f"In brackets: {'; '.join(sorted(kinds, reverse=True))}."] * bool(kinds) + notes
    is_number = [pd.api.types.is_numeric_dtype(table[name]) for name in shown]
    rows = []
    for n, mark in enumerate(marks):
        pairs = [_cells(table, text, n, name, errors.get(name)) for name in shown]
        top, below = zip(*pairs, strict=True)
        lines = [(top[0] + mark, *top[1:]), *[below] * any(below)]
        rows.append("\n".join(" & ".join(line) + r" \\" for line in lines) + "[2pt]" * any(below))
    headings = [escaped(_HEADINGS.get(x, sentence_case(x.replace("_", " ")))) for x in shown]
    label = "-".join(re.findall(r"[a-z0-9]+", caption.lower()))
    pages = math.ceil(len(rows) * (2 if errors else 1) / _LINES_A_PAGE)
    step = max(1, math.ceil(len(rows) / max(1, pages)))
    for start in range(0, len(rows), step):
        title = escaped(caption) + " (continued)" * bool(start)
        yield "\n".join(
            [
                r"\begin{table}[htbp]\centering\small",
                *[r"\addtocounter{table}{-1}"] * bool(caption and start),
                *[rf"\caption{{{title}}}\smallskip"] * bool(caption),
                *[rf"\label{{tab:{label}}}"] * bool(caption and not start),
                r"\sbox0{\begin{tabular}{" + "".join("lr"[x] for x in is_number) + r"}\toprule",
                " & ".join(headings) + r" \\ \midrule",
                *rows[start : start + step],
                r"\bottomrule\end{tabular}}",
                _FITTED,
                *[r"\par\smallskip\footnotesize " + escaped(" ".join(notes))] * bool(notes),
                r"\end{table}" + r"\clearpage" * (start > 0 and start % (10 * step) == 0),
            ]
        )


def _for_a_paper(table: pd.DataFrame) -> pd.DataFrame:
    """Flatten a table, and keep of a parameter's names its symbol and meaning."""
    if not table.index.equals(pd.RangeIndex(len(table))):  # labels, which need not have a name
        table = table.rename_axis([x or " " * (n + 1) for n, x in enumerate(table.index.names)])
    table = for_reading(table)
    names = [" ".join(filter(None, x)) if isinstance(x, tuple) else str(x) for x in table.columns]
    table = table.set_axis(names, axis=1).loc[:, ~pd.Index(names).duplicated()]
    if "parameter" not in table and list(table.columns[1:2]) == ["title"]:  # titles replace names
        return table.assign(**{table.columns[0]: table["title"]}).drop(columns="title")
    if not {"parameter", "symbol", "title"} <= set(table):
        return table
    if "mle_se" in table:
        wanted = "published|mle|map|posterior_mean"
        table = table.filter(regex=f"^(symbol|title|unit|note|posterior_sd|({wanted})(_se)?)$")
    aside = ["parameter", "symbol", "conditional_sd", "ess_tail", "mcse_mean", "mcse"]
    return table[["symbol", *table.columns.drop(aside, errors="ignore")]]


def _error_columns(table: pd.DataFrame) -> dict[str, str]:
    candidates = {x: [_ERROR_OF.get(x, ""), *(form.format(x) for form in _ERRORS)] for x in table}
    found = {x: [name for name in names if name in table] for x, names in candidates.items()}
    return {name: errors[0] for name, errors in found.items() if errors}


def _cells(
    table: pd.DataFrame, text: pd.DataFrame, row: int, name: str, error: str | None
) -> tuple[str, str]:
    """Give a cell, and its error below it; both to the error's second digit."""
    cell, value = text[name].iloc[row], table[name].iloc[row]
    if name == "symbol":
        return _symbol(cell), ""
    size = table[error].iloc[row] if error else math.nan
    if name == "published" and cell:  # with no more digits than were printed
        return _figure(f"{value:g}"), f"({_figure(f'{size:g}')})" * bool(size > 0)
    if not (0 < size < math.inf and cell):
        return _figure(cell) if pd.api.types.is_numeric_dtype(table[name]) else escaped(cell), ""
    decimals = max(int(size < 100), 1 - math.floor(math.log10(size)))
    if name.startswith("log_"):  # more would be of no interest, however small the error
        return _figure(f"{value:z.2f}"), f"({size:.3f})"
    if decimals > 6 or size > 1e6:
        return _figure(number(value, 4)), f"({_figure(number(size, 2))})"
    return _figure(f"{value:z.{decimals}f}"), f"({size:.{decimals}f})"


def _figure(text: str) -> str:
    if match := re.fullmatch(r"(-?[\d.]+)e([+-]\d+)", text):
        return rf"${match[1]}\times10^{{{int(match[2])}}}$"
    return escaped(text.replace("-", "−"))


def _level(character: str) -> tuple[str, str]:
    """Give "_" or "^" for a lowered or raised character, and the plain one."""
    kind = unicodedata.decomposition(character).partition(" ")[0]
    level = {"<sub>": "_", "<super>": "^"}.get(kind, "")
    return level, unicodedata.normalize("NFKC", character).replace("−", "-") if level else character


def _symbol(text: str) -> str:
    """Set a symbol such as β₁ or σE in mathematics: all after its letter is a subscript."""
    if not text or (text.isupper() and text.isalpha() and text.isascii() and len(text) > 2):
        return escaped(text)

    def math_of(plain: str) -> str:
        letters = (rf"\{_GREEK[x]} " if x in _GREEK else {"·": r"\cdot "}.get(x, x) for x in plain)
        return "".join(x if x.isascii() and x not in _TEXT else "" for x in letters)

    rest = list(map(_level, text[1:]))
    raised = math_of("".join(plain for level, plain in rest if level == "^"))
    lowered = math_of("".join(plain for level, plain in rest if level != "^"))
    scripts = rf"_{{\mathrm{{{lowered}}}}}" * bool(lowered) + f"^{{{raised}}}" * bool(raised)
    return f"${math_of(text[0])}{scripts}$"


def escaped(text: Any) -> str:
    """Write text in ASCII that any LaTeX takes. A letter that it has no font for becomes "?"."""
    plain = "".join(map(_escaped, str(text))).replace("$$", "${}$")
    return re.sub(r"(?<![^\s(])'(?=\w)", "`", plain)  # an opening quote


def _escaped(character: str) -> str:
    level, plain = _level(character)
    if level and plain.isascii():
        return f"${level}{{{plain}}}$"
    if character in _GREEK:
        return rf"$\{_GREEK[character]}$"
    if character in _TEXT or character.isascii() or character.isspace():
        return _TEXT.get(
            character, character if character.isascii() and character.isprintable() else " "
        )
    letter, *accents = list(unicodedata.normalize("NFD", character))
    command = dict(
        zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True)
    )
    if letter.isascii() and len(accents) == 1 and accents[0] in command:
        return rf"\{command[accents[0]]}{{{letter}}}"
    return {"ø": r"\o{}", "ß": r"\ss{}", "æ": r"\ae{}"}.get(character, "?")
