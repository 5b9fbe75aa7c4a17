"""The report on one or more fits."""

import hashlib
import json
import shutil
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bayes_gcb.analysis.assessment import loaders_of
from bayes_gcb.api.constructors import load_fit
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.api.kept import is_kept, keep, kept_file, kept_fit, kept_path, save_fit
from bayes_gcb.errors import FitError, FitWarning, InputError, InputWarning
from bayes_gcb.files import PathLike, check_writable, is_input, write_bytes
from bayes_gcb.inference.estimation import fitting_message
from bayes_gcb.inference.storage import versions
from bayes_gcb.inputs.shipped import TABLES, Credit
from bayes_gcb.machine import process_pool
from bayes_gcb.projection.simulation import find_scenario
from bayes_gcb.report import sections
from bayes_gcb.report.chapters.by_family import write_chapter
from bayes_gcb.report.news import add_changes
from bayes_gcb.report.own_scenarios import OwnScenarios
from bayes_gcb.report.page import Page, stem_of
from bayes_gcb.version import __version__

_LIBRARIES = ["matplotlib", "pandas", "statsmodels", "arch"]  # besides those of a fit


class _Job(NamedTuple):
    """A chapter to write, here or in another process. A model is fitted first."""

    subject: Fit | Model
    name: str
    stem: str
    leads: bool
    sampler: Mapping[str, Any]
    scratch: Path
    announce: Callable[[str], object]
    own: OwnScenarios | None
    kept: bool | None


def write_report(
    fits: Fit | Model | Sequence[Fit | Model] | Mapping[str, Fit | Model],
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
    fits : Fit or Model, or a list of them, or a mapping of them by name
        A model, an MLE or a MAP is sampled first. The first that projects warming opens the page.
        Of fits of one family, the page shows what changed from each to the next.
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
        Whether to use the fits and chapters that the commands keep; with False they are made
        and kept anew.
    """
    check_writable(out, folder=True)
    fits = [fits] if isinstance(fits, Fit | Model) else fits
    subjects = list(fits.values() if isinstance(fits, Mapping) else fits)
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
    names = list(map(str, fits)) if isinstance(fits, Mapping) else _names(subjects, models)
    stems: list[str] = []
    for model in models:
        stems.append(stem_of(model.card.name, stems))
    with tempfile.TemporaryDirectory(prefix="bayes_gcb_") as scratch:
        jobs = [
            _Job(
                subject,
                names[n],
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
        _changes(page, jobs, models)
        _credits(page, models, _versions(subjects[0]))
        for subject, stem in zip(subjects, stems, strict=True):
            if _is_saved_at(subject, Path(out, f"{stem}.nc")):
                page.leave(f"{stem}.nc")
        return page.write(out)


def _names(subjects: Sequence[Fit | Model], models: Sequence[Model]) -> list[str]:
    """Name fits by their cards; and fits of one card by their files, their years or a number."""
    names = [model.card.name for model in models]
    for card in set(names):
        twins = [n for n, name in enumerate(names) if name == card]
        trees = [getattr(subjects[n], "tree", None) for n in twins]
        files = [Path(tree.encoding.get("source", "")).name if tree else "" for tree in trees]
        spans = [f"{card}, {models[n].sample.span}" for n in twins]
        numbers = [f"{card} {n + 1}" for n in range(len(twins))]
        for own in ([card] * len(twins), files, spans, numbers):
            if all(own) and len(set(own)) == len(twins):
                for n, name in zip(twins, own, strict=True):
                    names[n] = name
                break
    return names


def _changes(page: Page, jobs: Sequence[_Job], models: Sequence[Model]) -> None:
    """Compare the fits of each family that has several, and the same main path."""
    kin: dict[tuple[str, str], list[_Job]] = {}
    for job, model in zip(jobs, models, strict=True):
        kin.setdefault((model.family.name, model.family.headline), []).append(job)
    for group in (group for group in kin.values() if len(group) > 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # the page shows them
            saved = {job.name: load_fit(job.scratch / f"{job.stem}.nc") for job in group}
            add_changes(page, group[0].stem, saved)


def _is_saved_at(subject: Fit | Model, path: Path) -> bool:
    """Tell whether a command read a posterior from where its report would save it again."""
    if not (isinstance(subject, Fit) and subject.method == "nuts" and is_input(path)):
        return False
    return path.samefile(subject.tree.encoding.get("source", path.parent))


def _written(jobs: list[_Job], workers: int) -> list[Page]:
    """Write the leading chapter here, and the others meanwhile in other processes."""
    pages = {job.stem: page for job in jobs if (page := _kept_chapter(job))}
    left = sorted((job for job in jobs if job.stem not in pages), key=lambda job: not job.leads)
    if (helpers := min(workers, len(left)) - 1) < 1:
        pages |= {job.stem: _write(job) for job in left}
    else:
        with process_pool(helpers) as pool:
            others = {job.stem: pool.submit(_write, job) for job in left[1:]}
            pages[left[0].stem] = _write(left[0])
            try:
                pages |= {stem: future.result() for stem, future in others.items()}
            except BrokenProcessPool:
                raise FitError("a worker process died, as when memory runs out.") from None
    return [pages[job.stem] for job in jobs]


def _kept_paths(job: _Job) -> tuple[Path, Path] | None:
    """Name a model's kept fit, and its chapter by all that decides that too.

    A chapter with the user's scenarios is not kept, and neither is that of a saved fit.
    """
    if job.kept is None or job.own or isinstance(job.subject, Fit):
        return None
    settings = dict(job.sampler)
    fit = kept_path(job.subject, "nuts", settings.pop("seed", 1), settings)
    script = Path(__file__).with_name("explorer.js").read_text("utf-8")
    about = [fit.name, job.name, job.stem, job.leads, script, *map(metadata.version, _LIBRARIES)]
    return fit, fit.with_name(f"{hashlib.sha256(repr(about).encode()).hexdigest()[:32]}.zip")


def _kept_chapter(job: _Job) -> Page | None:
    if not job.kept or not (paths := _kept_paths(job)):
        return None
    if not (chapter := kept_file(paths[1])) or not (fit := kept_file(paths[0])):
        return None
    saved = job.scratch / f"{job.stem}.nc"
    write_bytes(saved, fit)
    page = Page.from_bytes(bytes(chapter), {saved.name: partial(shutil.copyfile, saved)})
    job.announce(f"Using the kept fit of {job.name}, and its chapter; --fresh makes them anew")
    for message in page.told:
        job.announce(message)
    return page


def _write(job: _Job) -> Page:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the page shows them where they apply
        warnings.simplefilter("default", InputWarning)
        fit = _posterior(job)
        card, page = fit.model.card, Page(folded=True, leads=job.leads)
        page.subject, page.heading = job.name, card.title or card.name
        heading = f"{page.heading}, {fit.model.sample.span}"
        if job.name != card.name:
            page.heading, heading = (f"{text} (“{job.name}”)" for text in (page.heading, heading))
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
    if (paths := _kept_paths(job)) and is_kept(fit):
        page.told = [f"warning: {card.name}: {message}" for message in fit.warnings]
        keep(paths[1], page.to_bytes(), f"The chapter of {card.name}")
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
