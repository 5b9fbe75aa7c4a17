"""Which chapter a fit gets."""

from bayes_gcb.api.fronts import Fit
from bayes_gcb.report.chapters import budget, climate, emulator, general, members, small
from bayes_gcb.report.page import Page

_CHAPTERS = {
    "carbon-budget": budget.write_chapter,
    "carbon-climate": climate.write_carbon_climate_chapter,
    "stat-rcm": climate.write_rcm_chapter,
    "emulator": emulator.write_chapter,
    "budget-members": members.write_chapter,
    "soi": small.write_soi_chapter,
    "regional": small.write_regional_chapter,
}


def write_chapter(page: Page, fit: Fit) -> list[str]:
    """Add the family's own sections, or else the general ones, and return the findings."""
    return _CHAPTERS.get(fit.model.family.name, general.write_chapter)(page, fit)
