"""The pages of the replication and of studies."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.api.fronts import Fit
from bayes_gcb.files import PathLike
from bayes_gcb.plotting.drawing import BLUE, GREY, drawn, panels
from bayes_gcb.report import sections
from bayes_gcb.report.page import Page
from bayes_gcb.studies.calibration import BINS, RANKS
from bayes_gcb.studies.papers.rows import TOLERANCE_RULE, tally
from bayes_gcb.studies.runner import StudyResult
from bayes_gcb.version import __version__

_CAPTIONS = {
    "estimates": (
        "Estimates over the replicates. Coverage is of the 90% interval; a fit without one does not"
        " cover."
    ),
    "uniformity": (
        "Calibrated ranks have mean 0.5 and nominal coverage. The adjusted p-value allows for the"
        " number of quantities."
    ),
    "scores": (
        "Means over the origins. A higher log score and a lower CRPS are better; coverage is of the"
        " 90% interval."
    ),
    "failures": "Fits that failed. Those that did not converge are included above.",
}
_FILE_ONLY = ["median_bias", "lower", "upper", "median_se"]  # or the published columns do not fit


def write_replication(rows: pd.DataFrame, out: PathLike) -> Path:
    """Write the page of what `studies.replicate` returned.

    Parameters
    ----------
    rows : DataFrame
    out : str or path
        The folder for ``index.html`` and its tables.

    Returns
    -------
    Path
        The page's.
    """
    page = Page(
        "The papers, replicated", f"Every number was computed afresh by bayes_gcb {__version__}."
    )
    page.findings("Result", [tally(rows), TOLERANCE_RULE])
    for paper, tables in rows.groupby(rows["source"].str.partition(", ")[0], sort=False):
        page.chapter(paper, paper)
        for source, table in tables.groupby("source", sort=False):
            name = source.partition(", ")[2]
            page.section(f"Their {name}")  # the page numbers its own tables
            shown = table.drop(columns="source").assign(
                published=table["published"].map("{:g}".format),
                ours=table["ours"].map(lambda value: "" if pd.isna(value) else f"{value:.6g}"),
                note=table["note"].mask(
                    table["note"].eq(table["note"].shift()) & table["note"].ne(""), "As above."
                ),
            )
            page.table(name.lower().replace(" ", "-"), table, tally(table), shown)
    return page.write(out)


@drawn
def rank_histograms(ranks: pd.DataFrame) -> Figure:
    """Draw each quantity's calibration ranks, with the range that 99% of bins should fall in.

    Parameters
    ----------
    ranks : DataFrame
        The table of that name from a `Calibration` study.

    Returns
    -------
    Figure
    """
    from scipy.stats import binom

    figure, grid = panels(min(ranks.shape[1], 40), 4, 1.3, sharey=True)
    for axes, (name, column) in zip(grid, ranks.items(), strict=False):
        counts, edges = np.histogram(column.dropna(), np.linspace(0, RANKS, BINS + 1))
        usual = binom.interval(0.99, counts.sum(), 1 / BINS)
        axes.axhspan(*usual, color=GREY, alpha=0.25, linewidth=0, label="99% range if calibrated")
        axes.stairs(
            counts, edges, color=BLUE, linewidth=1.3, label="Replicates by rank of the truth"
        )
        axes.set_title(name, fontsize=7.5)
    return figure


@drawn
def skill_by_horizon(scores: pd.DataFrame) -> Figure:
    """Draw each forecaster's CRPS by horizon, a panel a series.

    Parameters
    ----------
    scores : DataFrame
        The table of that name from a `ForecastSkill` study.

    Returns
    -------
    Figure
    """
    names = list(scores.index.unique("series"))[:8]
    figure, grid = panels(len(names))
    for axes, name in zip(grid, names, strict=True):
        for label, values in scores.loc[name, "crps"].unstack(sort=False).items():
            axes.plot(values.index, values, marker="o", markersize=3, label=label)
        axes.set(title=name, xlabel="Horizon", ylabel="CRPS, in the series' unit", ylim=(0, None))
    return figure


def write_study(result: StudyResult, out: PathLike) -> Path:
    """Write the page of what `studies.run_study` returned.

    Parameters
    ----------
    result : StudyResult
    out : str or path
        The folder for ``index.html`` and its tables.

    Returns
    -------
    Path
        The page's.
    """
    study, tables = result.study, result.tables
    page = Page(
        study.title, f"{study.size} replicates with seed {study.seed}, by bayes_gcb {__version__}."
    )
    page.chapter("study", "Results")
    if "ranks" in tables and tables["ranks"].shape[1]:
        caption = "Ranks of the truth among 99 posterior draws."
        page.figure("ranks", rank_histograms(tables["ranks"]), caption)
    if "scores" in tables:
        page.figure(
            "skill", skill_by_horizon(tables["scores"]), "Forecast errors; lower is better."
        )
    for name, caption in _CAPTIONS.items():
        if name in tables:
            table = tables[name]
            left_out = _FILE_ONLY if {"coverage", *_FILE_ONLY} <= set(table) else []
            page.table(name, table, caption, table.drop(columns=left_out))
    return page.write(out)


def write_prior_sensitivity(fit: Fit, out: PathLike) -> Path:
    """Write the report's section on priors as a page of its own."""
    page = Page(f"Prior sensitivity of {fit.model.card.name}", f"By bayes_gcb {__version__}.")
    page.chapter(fit.model.card.name, fit.model.card.title or fit.model.card.name)
    page.flag = "" if fit.converged else "The chains did not converge."
    page.warnings(fit.warnings)
    sections.priors(page, fit)
    return page.write(out)
