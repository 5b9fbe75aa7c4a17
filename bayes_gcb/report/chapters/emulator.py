"""The chapter of an emulator, and the page of many."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb import analysis
from bayes_gcb.api.fronts import Fit
from bayes_gcb.families.emulator.equations import HEAT_STEP
from bayes_gcb.families.emulator.family import CAVEAT
from bayes_gcb.families.emulator.runs import emulate_runs
from bayes_gcb.files import PathLike
from bayes_gcb.inputs.model_output.names import NET_FLUX, WARMING
from bayes_gcb.inputs.scenarios import ASSESSED, SSP_TITLES
from bayes_gcb.plotting.drawing import BLUE, ORANGE, band, dots, drawn, name_panel, panels
from bayes_gcb.report import projection_figures, sections
from bayes_gcb.report.page import Page
from bayes_gcb.studies.runner import StudyResult
from bayes_gcb.version import __version__
from bayes_gcb.words import listed, ranged

_UNITS = {WARMING: "°C", NET_FLUX: "W/m²"}
_RUNS = "Mean warming in the years named, in °C, and the emulator's 90% interval."
_WARMING = "Each run's warming, and the emulator's simulation of it from its forcing alone."


def emulation(fit: Fit, series: str = WARMING) -> Figure:
    """Draw each run's ``surface_temperature`` or ``energy_imbalance``, and the emulator's.

    Parameters
    ----------
    fit : Fit
        Of the card ``emulator``.
    series : {"surface_temperature", "energy_imbalance"}

    Returns
    -------
    Figure
    """
    table, bands = emulate_runs(fit)
    return _runs(bands[series], table["fitted"], _UNITS[series])


@drawn
def _runs(bands: pd.DataFrame, fitted: pd.Series, unit: str) -> Figure:
    figure, grid = panels(len(fitted), 3 if len(fitted) < 7 else 4, 1.7)
    for n, (axes, (name, is_fitted)) in enumerate(zip(grid, fitted.items(), strict=True)):
        label = "Emulated, with 90% band: " + ("a fitted run" if is_fitted else "not fitted")
        band(axes, bands.loc[name], BLUE if is_fitted else ORANGE, label)
        dots(axes, bands.loc[name, "observed"], "The climate model")
        name_panel(axes, (SSP_TITLES.get(name, name), unit * (len(fitted) < 7 or n % 4 == 0)))
    return figure


def _shown(runs: pd.DataFrame) -> pd.DataFrame:
    if "median" not in runs:
        return runs
    runs = runs.dropna(subset="median")
    shown = runs[["fitted", "members", "years"]].assign(
        climate_model=runs["observed"].map("{:.2f}".format)
    )
    return shown.assign(emulator=runs.apply(ranged, axis=1, decimals=2), inside=runs["inside"])


def _unseen_in_words(runs: pd.DataFrame) -> list[str]:
    unseen = runs[~runs["fitted"]].reindex(columns=["error", "inside"]).dropna()
    if unseen.empty:
        return []
    return [
        f"In the {len(unseen)} runs that were not fitted, the last twenty years' warming is off"
        f" by {(unseen['error'] ** 2).mean() ** 0.5:.2f} °C rms, and 90% intervals hold"
        f" {unseen['inside'].astype(int).sum()} of them."
    ]


def write_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    (table, bands), sensitivity = emulate_runs(fit), analysis.climate_sensitivity(fit)
    ecs, tcr = (ranged(sensitivity.loc[name], "°C", decimals=2) for name in ("ecs", "tcr"))
    findings = [
        f"The climate model's equilibrium sensitivity is {ecs}, and its transient response {tcr}.",
        *_unseen_in_words(table),
    ]
    page.section("The runs and their emulation")
    with page.front("answers", page.leads):
        page.text(" ".join([*findings, CAVEAT]))
        page.figure("runs", _runs(bands[WARMING], table["fitted"], "°C"), _WARMING)
    page.table("runs", table, _RUNS, _shown(table))
    figure = _runs(bands[NET_FLUX], table["fitted"], _UNITS[NET_FLUX])
    page.figure("imbalance", figure, "The same for the net flux at the top of the atmosphere.")
    page.data("bands", bands, "Every run and year")

    page.section("Projections")
    projections = {name: fit.project(name) for name in SSP_TITLES}
    figure = projection_figures.scenarios([projections[x] for x in ASSESSED], [WARMING, NET_FLUX])
    page.figure(
        "projections", figure, "Five SSPs, from the historical run's last year, with 90% bands."
    )
    late = {
        SSP_TITLES[x]: analysis.projected_warming(item).loc["warming_2081_2100", :"upper"]
        for x, item in projections.items()
    }
    warming = pd.DataFrame(late).T.rename_axis("scenario")
    shown = warming.apply(ranged, axis=1, decimals=2).to_frame("2081-2100")
    page.table(
        "warming", warming, "Warming above the control run, in °C, with 90% intervals.", shown
    )
    summaries = {name: item.summary() for name, item in projections.items()}
    page.data("projections", pd.concat(summaries, names=["scenario"]), "Every variable and year")
    results = {"Posterior": analysis.decompose(fit, "ssp245")}
    sections.decomposition(page, fit, results, "a year's warming under SSP2-4.5")
    sections.states(page, fit)
    sections.comparison(page, fit)
    return findings


def write_emulations(result: StudyResult, out: PathLike, warnings: Iterable[str] = ()) -> Path:
    """Write the page of what `studies.run_study` returned for `studies.Emulations`."""
    tables, parameters = result.tables, result.tables["parameters"]
    page = Page(result.study.title, f"By bayes_gcb {__version__}. {CAVEAT}")
    page.chapter("emulation", "Results")
    if failed := list(parameters.index[~parameters["converged"]]):
        page.flag = f"There is no converged fit of {listed(failed)}."
    problems = (f"{name}: {text}" for name, text in parameters["problem"].items() if text)
    page.warnings([*problems, *warnings])
    if "runs" not in tables:
        return page.write(out)
    page.items(_unseen_in_words(tables["runs"]))
    fitted = parameters.dropna(subset="ecs")
    shown = fitted.filter(HEAT_STEP)
    for name in ("tcr", "ecs"):
        ends = fitted[[name, f"{name}_lower", f"{name}_upper"]].set_axis(
            ["mean", "lower", "upper"], axis=1
        )
        shown.insert(0, f"{name.upper()}, °C", ends.apply(ranged, axis=1, decimals=1))
    caption = "Estimates, and 90% intervals of the sensitivities. The file has every parameter."
    page.table("parameters", parameters, caption, shown)
    if "skill" in tables:
        caption = "The runs that were not fitted: errors of the last twenty years' warming, in °C."
        page.table("skill", tables["skill"], caption)
    if "population" in tables:
        caption = "Priors for one more climate model, from the converged fits, with 90% ranges."
        page.table("population", tables["population"], caption)
    for name, runs in tables["runs"].groupby("model", sort=False):
        page.chapter(name, name)
        page.flag = "" if parameters.loc[name, "converged"] else "The fit did not converge."
        runs, bands = runs.droplevel(0), tables["bands"].loc[name]
        page.figure("runs", _runs(bands[WARMING], runs["fitted"], "°C"), _WARMING)
        page.table("runs", runs, _RUNS, _shown(runs))
    return page.write(out)
