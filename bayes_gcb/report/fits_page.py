"""The report on one or more fits."""

import json
import shutil
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bayes_gcb.analysis.assessment import loaders_of
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.api.kept import kept_fit, save_fit
from bayes_gcb.errors import FitError, FitWarning, InputError, InputWarning
from bayes_gcb.files import PathLike, check_writable, is_input
from bayes_gcb.inference.estimation import fitting_message
from bayes_gcb.inference.storage import versions
from bayes_gcb.inputs.shipped import TABLES, Credit
from bayes_gcb.machine import process_pool
from bayes_gcb.projection.simulation import find_scenario
from bayes_gcb.report import sections
from bayes_gcb.report.chapters.by_family import write_chapter
from bayes_gcb.report.own_scenarios import OwnScenarios
from bayes_gcb.report.page import Page, stem_of
from bayes_gcb.version import __version__


class _Job(NamedTuple):
    """A chapter to write, here or in another process. A model is fitted first."""

    subject: Fit | Model
    stem: str
    leads: bool
    sampler: Mapping[str, Any]
    scratch: Path
    announce: Callable[[str], object]
    own: OwnScenarios | None
    kept: bool | None


def write_report(
    fits: Fit | Model | Sequence[Fit | Model],
    out: PathLike = "report",
    announce: Callable[[str], object] = lambda _: None,
    *,
    workers: int = 1,
    sampler: Mapping[str, Any] | None = None,
    scenarios: Any = None,
    against: Any = None,
    paths: int = 4000,
    harmonise: bool = True,
    kept: bool | None = None,
) -> Path:
    """Write ``index.html`` in `out`, with its tables, figures and fits beside it; return its path.

    Parameters
    ----------
    fits : Fit or Model, or a list of them
        A model, an MLE or a MAP is sampled first. The first that projects warming opens the page.
    out : path
    announce : function
        Is told of each stage.
    workers : int
        How many models to work on at once. With several, `announce` must be a module's function,
        and a script must guard its top level with ``if __name__ == "__main__":``.
    sampler : mapping, optional
        Arguments of `Model.fit`, for the models.
    scenarios : optional
        Your own, as `analysis.assess` takes them. The page then opens with them.
    against : scenario, optional
        The page then opens with the difference that each of `scenarios` makes to this one.
    paths, harmonise
        For those scenarios, as for `Fit.project`.
    kept : bool, optional
        Whether to use the fits that the commands keep; with False they are made and kept anew.
    """
    check_writable(out, folder=True)
    subjects = [fits] if isinstance(fits, Fit | Model) else list(fits)
    models = [item.model if isinstance(item, Fit) else item for item in subjects]
    if not models:
        raise InputError("a report needs at least one fit.")
    lead = next((n for n, model in enumerate(models) if model.family.climate), 0)
    own = None
    if scenarios is not None:
        own = OwnScenarios(loaders_of(scenarios), paths, harmonise)
        if against is not None:
            is_ours = isinstance(against, str) and against in own.loaders
            family = models[lead].family
            own = own.with_baseline(
                own.loaders[against].load() if is_ours else find_scenario(family, against)
            )
        own.check(models[lead])
    elif against is not None:
        raise InputError("against needs the scenarios that are to be compared with it.")
    title = models[0].card.title or models[0].card.name
    page = Page(
        title if len(models) == 1 else "The carbon budget and the climate",
        f"Made with bayes_gcb {__version__}. Brackets and bands are 90% posterior intervals,"
        f" unless said.",
        folded=True,
    )
    stems: list[str] = []
    for model in models:
        stems.append(stem_of(model.card.name, stems))
    with tempfile.TemporaryDirectory(prefix="bayes_gcb_") as scratch:
        jobs = [
            _Job(
                subject,
                stem,
                n == lead,
                sampler or {},
                Path(scratch),
                announce,
                own if n == lead else None,
                kept,
            )
            for n, (subject, stem) in enumerate(zip(subjects, stems, strict=True))
        ]
        chapters = _written(jobs, workers)
        for chapter in chapters:
            page.absorb(chapter)
        _credits(page, models, _versions(subjects[0]))
        for subject, stem in zip(subjects, stems, strict=True):
            if _is_saved_at(subject, Path(out, f"{stem}.nc")):
                page.leave(f"{stem}.nc")
        return page.write(out)


def _is_saved_at(subject: Fit | Model, path: Path) -> bool:
    """Tell whether a command read a posterior from where its report would save it again."""
    if not (isinstance(subject, Fit) and subject.method == "nuts" and is_input(path)):
        return False
    return path.samefile(subject.tree.encoding.get("source", path.parent))


def _written(jobs: list[_Job], workers: int) -> list[Page]:
    """Write the leading chapter here, and the others meanwhile in other processes."""
    helpers = min(workers, len(jobs)) - 1
    if helpers < 1:
        return [_write(job) for job in jobs]
    with process_pool(helpers) as pool:
        others = [None if job.leads else pool.submit(_write, job) for job in jobs]
        leading = _write(next(job for job in jobs if job.leads))
        try:
            return [future.result() if future else leading for future in others]
        except BrokenProcessPool:
            raise FitError("a worker process died, as when memory runs out.") from None


def _write(job: _Job) -> Page:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the page shows them where they apply
        warnings.simplefilter("default", InputWarning)
        fit = _posterior(job)
        card, page = fit.model.card, Page(folded=True, leads=job.leads)
        heading = f"{card.title or card.name}, {fit.model.sample.span}"
        job.announce(
            f"Analysing {card.name}: projections, uncertainty and maxima; then diagnostics"
        )
        page.chapter(job.stem, heading)
        page.flag = "" if fit.converged else "The chains did not converge."
        page.warnings(fit.warnings)
        page.items(fit.notices)
        saved = job.scratch / f"{job.stem}.nc"
        save_fit(fit, saved)
        page.file(
            saved.name,
            partial(shutil.copyfile, saved),
            "The fit, for bayes_gcb.load_fit and ArviZ (netCDF)",
        )
        if job.own:
            job.own.write(page, fit)
        findings = write_chapter(page, fit)
        job.announce(f"Analysing {card.name}: diagnostics, the last stage")
        sections.residuals(page, fit)
        findings.append(sections.priors(page, fit))
        sections.sampler(page, fit)
    page.findings(heading, findings, fit.warnings)
    return page


def _posterior(job: _Job) -> Fit:
    subject, settings = job.subject, job.sampler
    if isinstance(subject, Fit):
        if subject.method == "nuts":
            return subject
        settings = {"seed": subject.seed}
        subject = subject.model
    progress = None if job.leads else False
    if job.kept is None:
        job.announce(f"{fitting_message(subject, 'nuts')}; its analyses follow")
        fit = subject.fit(**{"progress": progress, **settings})
    else:
        settings = dict(settings)
        given = subject, "nuts", settings.pop("seed", 1), settings, job.announce
        fit = kept_fit(*given, fresh=not job.kept, progress=progress)
    for message in fit.warnings:
        job.announce(f"warning: {subject.card.name}: {message}")
    return fit


def _versions(subject: Fit | Model) -> dict[str, str]:
    return json.loads(subject.tree.attrs["versions"]) if isinstance(subject, Fit) else versions()


def _credits(page: Page, models: Sequence[Model], packages: Mapping[str, str]) -> None:
    page.chapter("credits", "Data and credits")
    page.section("Sources, licences and versions")
    used: dict[str, list[str]] = {}
    for model in models:
        for series, source in model.sample.sources.items():
            used.setdefault(source, []).append(series)
        for source in model.family.words.further_tables:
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
    citations = dict.fromkeys(text for model in models for text in model.family.words.citations)
    if citations:
        page.text("The models rest on:")
        page.items(citations)
    page.text(
        "Fitted with " + ", ".join(f"{name} {version}" for name, version in packages.items()) + "."
    )
