"""The report on one or more fits."""

import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from bayes_gcb.api.fronts import Fit
from bayes_gcb.errors import FitWarning
from bayes_gcb.files import PathLike, check_writable
from bayes_gcb.inputs.shipped import TABLES, Credit
from bayes_gcb.report import sections
from bayes_gcb.report.chapters.by_family import write_chapter
from bayes_gcb.report.page import Page
from bayes_gcb.version import __version__


def write_report(
    fits: Fit | Sequence[Fit],
    out: PathLike = "report",
    announce: Callable[[str], object] = lambda _: None,
) -> Path:
    """Write ``index.html`` in `out`, with its tables, figures and fits beside it; return its path.

    An MLE or a MAP is sampled first, as the report sets all three side by side.
    """
    check_writable(out, folder=True)
    listed = [fits] if isinstance(fits, Fit) else list(fits)
    posteriors = [fit if fit.method == "nuts" else fit.model.fit(seed=fit.seed) for fit in listed]
    titles = [fit.model.card.title or fit.model.card.name for fit in posteriors]
    page = Page(
        titles[0] if len(titles) == 1 else "The carbon budget and the climate",
        f"Made with bayes_gcb {__version__}. Ranges in brackets and bands are 90% equal-tailed"
        " posterior intervals.",
    )
    for fit, title in zip(posteriors, titles, strict=True):
        announce(f"Analysing {fit.model.card.name}")
        heading = "{}, {}-{}".format(title, *fit.model.sample.years)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # the page shows them where they apply
            page.findings(heading, _chapter(page, fit, heading), fit.warnings)
    _credits(page, posteriors)
    return page.write(out)


def _chapter(page: Page, fit: Fit, heading: str) -> list[str]:
    stem = page.chapter(fit.model.card.name, heading)
    page.flag = "" if fit.converged else "The chains did not converge."
    page.warnings(fit.warnings)
    page.items(fit.model.sample.notices)
    page.file(f"{stem}.nc", fit.save, "The fit, for bayes_gcb.load_fit and ArviZ (netCDF)")
    findings = write_chapter(page, fit)
    sections.residuals(page, fit)
    findings.append(sections.priors(page, fit))
    sections.sampler(page, fit)
    return findings


def _credits(page: Page, fits: Sequence[Fit]) -> None:
    page.chapter("credits", "Data and credits")
    used: dict[str, list[str]] = {}
    for fit in fits:
        for series, source in fit.model.sample.sources.items():
            used.setdefault(source, []).append(series)
        for source in fit.model.family.further_tables():
            used.setdefault(source, []).append(source)
    rows = []
    for source, names in used.items():
        credit = TABLES.get(source, Credit("", source, "Your data", ""))
        rows.append(
            (credit.title, ", ".join(dict.fromkeys(names)), credit.citation, credit.licence)
        )
    table = pd.DataFrame(rows, columns=["source", "series", "credit", "licence"])
    page.table(
        "data",
        table,
        "The data. A licence marked unconfirmed was not read at the producer's own page.",
    )
    citations = dict.fromkeys(text for fit in fits for text in fit.model.family.citations)
    if citations:
        page.text("The models rest on:")
        page.items(citations)
    versions = json.loads(fits[0].tree.attrs["versions"])
    page.text(
        "Fitted with " + ", ".join(f"{name} {version}" for name, version in versions.items()) + "."
    )
