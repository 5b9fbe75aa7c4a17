"""The chapter of any model, from what its family offers."""

from bayes_gcb import analysis
from bayes_gcb.analysis.climate import has_temperature
from bayes_gcb.api.fronts import Fit
from bayes_gcb.report import sections
from bayes_gcb.report.page import Page
from bayes_gcb.timeline import period_labels
from bayes_gcb.words import ranged


def write_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the sections, and return the findings."""
    family, scenario = fit.model.family, fit.model.family.outlook.example_scenario
    sections.states(page, fit)
    sections.comparison(page, fit)
    page.section("Forecast")
    projection = fit.project(scenario)
    ahead = sections.forecast(page, projection)[family.headline]
    if has_temperature(fit.model):
        caption = "The probability of passing a level of warming, and the first such year."
        page.table("thresholds", analysis.threshold_crossings(projection), caption)
    fits = {"Posterior": fit, "Normal": analysis.classical_fit(fit)}
    results = {title: analysis.decompose(item, scenario) for title, item in fits.items()}
    sections.decomposition(
        page, fit, results, f"“{family.words.label(family.observed_headline)[0]}”"
    )
    sections.refitted(page, fit)
    (title, unit), past = family.words.label(family.headline), fit.states()[family.headline]
    title += f", in the run “{fit.model.sample.run}”" * bool(fit.model.sample.runs)
    path = (
        f"{title}: {ranged(past.iloc[-1], unit)} in {period_labels(past.index)[-1]}, and"
        f" {ranged(ahead.iloc[-1], unit)} in {period_labels(ahead.index)[-1]}."
    )
    return [" ".join([path, *projection.notices])]
