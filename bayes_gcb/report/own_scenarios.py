"""The opening of a report on the user's own scenarios."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.analysis.assessment import FEW_REACH_C1, assessed, loaders_of
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.scenarios.loading import Loader
from bayes_gcb.projection.simulation import future_of
from bayes_gcb.report import projection_figures
from bayes_gcb.report.page import Page
from bayes_gcb.report.policy_effects import add_effects
from bayes_gcb.report.policy_figures import MOST_BY_NAME, assessed_warming, colours_of
from bayes_gcb.report.wording import process_finding
from bayes_gcb.words import listed, peak_in_words

_MOST_ROWS, _MOST_DECOMPOSED = 60, 8
_NOTES = ("assumptions", "problem")
_CATEGORIES = (
    "Categories are those of the IPCC's AR6 WG3: C1 and C2 are under 1.5 °C in 2100, with little"
    " and with more overshoot; C3 likely stays under 2 °C; C4 to C7 stay under 2, 2.5, 3 and 4 °C"
    " at the median; C8 does not."
)


class OwnScenarios(NamedTuple):
    """The scenarios by name, and how to project them. `against` names one of them, or none."""

    loaders: Mapping[str, Loader]
    paths: int
    harmonise: bool
    against: str = ""

    def with_baseline(self, baseline: Scenario) -> "OwnScenarios":
        """Add the scenario that the others are compared with, unless it is among them."""
        name, loaders = baseline.name, dict(self.loaders)
        if name in loaders and not _is_same(loaders[name].load(), baseline):
            name = f"{name} (baseline)"
            baseline = dataclasses.replace(baseline, name=name)
        loaders.setdefault(name, loaders_of(baseline)[name])
        if len(loaders) == 1:
            raise InputError(f"the only scenario, {name}, would be set against itself.")
        return self._replace(loaders=loaders, against=name)

    def check(self, model: Model) -> None:
        """Refuse scenarios of which the model can use none, before anything is fitted."""
        if not model.family.climate:
            raise InputError(
                "a report on scenarios needs a model such as climate among its models."
            )
        if self.against:
            model.family.future(
                self.loaders[self.against].load(), 2100, self.harmonise, model.integrated
            )
        problems = []
        for name, loader in self.loaders.items():
            if name == self.against:
                continue
            try:
                model.family.future(loader.load(), 2100, self.harmonise, model.integrated)
                return
            except InputError as error:
                problems.append(f"{name}: {error}")
        raise InputError(
            f"none of the {len(problems)} scenarios can be used. The first, {problems[0]}"
        )

    def write(self, page: Page, fit: Fit) -> None:
        """Open the page with their warming, their table and their uncertainty."""
        settings = (1.5, 2.0, 3.0), INTERVAL, self.harmonise
        result = assessed(fit, self.loaders, *settings, False, by_year=True, paths=self.paths)
        table = result.table.assign(
            **{name: _without_folders(result.table[name]) for name in _NOTES}
        )
        used = table[table["problem"] == ""]
        by_name = len(used) <= MOST_BY_NAME
        if self.against:
            names = list(_spread(used.drop(self.against), _MOST_ROWS).index)
            futures = {
                name: future_of(fit, self.loaders[name].load(), self.harmonise, 2100)
                for name in [
                    *(sorted(names, key=list(used.index).index) if by_name else names),
                    self.against,
                ]
            }
            baseline = futures.pop(self.against)
            add_effects(page, fit, futures, baseline, colours_of(result), paths=self.paths)
        with page.front("scenarios"):
            page.text(_summary(fit, used))
            caption = f"Warming under your scenarios, by the model “{page.subject}”."
            narrow = assessed_warming(fit, result, narrow=True)
            page.figure("own-warming", assessed_warming(fit, result), caption, narrow)
            shown = used.loc[:, ["category", *used.loc[:, :"probability_3"]]]
            shown = shown.assign(peak_year=used["smoothed_peak_year"].map(peak_in_words))
            if by_name:
                shown.index = pd.Index(
                    [f"{n}. {x}" for n, x in enumerate(used.index, 1)], name="scenario"
                )
            caption = (
                "Forced warming's peak and 2100, and the chance of passing each level by then. The"
                " peak's year is that of the mean over a solar cycle."
            )
            if len(used) > _MOST_ROWS:
                caption += f" These are {_MOST_ROWS} from coolest to warmest; the file has all."
            shown = shown if by_name else _spread(shown, _MOST_ROWS)
            page.table("own-scenarios", table, caption, shown)
            page.warnings(
                f"{name}: {note}" for name, note in used["note"].items() if "range" in note
            )
            page.warnings(_without_folders(pd.Series(result.table.attrs["warnings"], dtype=str)))
            problems = table["problem"].drop(used.index)
            page.warnings(f"Not used, {name}: {text}" for name, text in problems.head(10).items())
            page.text(f"{_CATEGORIES} {FEW_REACH_C1}")
            self._uncertainty(page, fit, list(_spread(used, _MOST_DECOMPOSED).index), len(used))
            fans = pd.concat(result.fans(), names=["scenario"])
            page.data("own-warming", fans, "Warming by year")
        page.section("What was assumed of your scenarios")
        if not by_name:
            page.text("This is the first scenario's note. The CSV file of their table has all.")
        notes = used["assumptions"].head(MOST_BY_NAME if by_name else 1)
        page.items(f"{name}. {text}" for name, text in notes.items())

    def _uncertainty(self, page: Page, fit: Fit, names: list[str], count: int) -> None:
        scenarios = [self.loaders[name].load() for name in names]
        paths = min(self.paths, 2000)
        result = analysis.decompose(
            fit, scenarios, until=2100, harmonise=self.harmonise, paths=paths
        )
        subject = "a year's warming"
        if count > 1:
            some = "your" if count == len(names) else f"{len(names)} evenly ranked ones of your"
            subject += f" across {some} {count} scenarios, equally weighted"
        finding = process_finding(result, subject)
        if count > 1:
            finding += f" The choice of scenario makes {result.shares['scenario'].iloc[-1]:.0%}."
        page.text(finding)
        caption = f"What makes the variance of {subject}, and its interval if a process were known."
        wide, narrow = (projection_figures.processes(result, flag) for flag in (False, True))
        page.figure("own-processes", wide, caption, narrow)
        page.data("own-variance", result.variance, "The variance by source and year")


def _is_same(one: Scenario, other: Scenario) -> bool:
    same_choices = (one.changes, one.hold_forcing) == (other.changes, other.hold_forcing)
    return same_choices and one.table.equals(other.table)


def _without_folders(notes: pd.Series) -> pd.Series:
    """Name the user's files alone, since the page is sent on."""
    return notes.str.replace(r"(?<!\S)\S*[/\\](?=[^\s/\\|]+\.[A-Za-z]{3,4}[:,])", "", regex=True)


def _spread(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Sort scenarios by their peak, and keep some at even ranks, with the coolest and warmest."""
    ranked = table.sort_values(["category", "peak_warming"])
    steps = max(1, min(most, len(ranked)) - 1)
    return ranked.iloc[sorted({round(n * (len(ranked) - 1) / steps) for n in range(steps + 1)})]


def _summary(fit: Fit, used: pd.DataFrame) -> str:
    peaks, counts = used["peak_warming"], sorted(Counter(used["category"]).items())
    if len(used) == 1:
        return (
            f"Your scenario peaks at {peaks.iloc[0]:.2f} °C at the median, which is {counts[0][0]}."
        )
    groups = listed((f"{count} in {category}" for category, count in counts), 8)
    return (
        f"Your {len(used)} scenarios, joined to the record of {fit.model.sample.years[1]}, peak at"
        f" {peaks.min():.2f} to {peaks.max():.2f} °C at the median: {groups}."
    )
