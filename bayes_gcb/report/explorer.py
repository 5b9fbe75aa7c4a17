"""The report's control: warming for a chosen net zero and cut in methane, all precomputed."""

import json
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.analysis.climate import require_scenarios
from bayes_gcb.analysis.net_zero import net_zero_pathways
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.plotting.drawing import BLUE, GREY, INK
from bayes_gcb.report.page import Page
from bayes_gcb.words import chance

_SCENARIOS = ["ssp119", "ssp126", "ssp245", "ssp370"]
_FIRST_SCENARIO, _FIRST_YEAR, _STEP = "ssp126", 2060, 5
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 860, 320, 85, 35, 15, 35
_SINCE = 1980
_CUTS = {0: "As in the scenario", 30: "Cut 30% by 2030", 60: "Cut 60% by 2030"}
_SHOWN = {
    "peak": "Peak warming",
    "end": "Warming in 2100",
    "over-1.5": "Chance of passing 1.5 °C",
    "over-2": "Chance of passing 2 °C",
}


def add_explorer(page: Page, fit: Fit) -> None:
    """Add the control to the opening, and all its results to the current section."""
    years = [year for year in range(2030, 2101, _STEP) if year > fit.model.sample.years[1]]
    if not years:
        return
    cuts = list(_CUTS) if require_scenarios(fit).takes_species else [0]
    table, fans = net_zero_pathways(fit, years, _SCENARIOS, cuts)
    chart = _Chart(np.ceil(2 * fans["upper"].max()) / 2)
    results = {
        f"{year} {name} {cut}": _texts(year, name, cut, row) | chart.fan(fan.droplevel([0, 1, 2]))
        for ((year, name, cut), row), (_, fan) in zip(
            table.iterrows(), fans.groupby(level=[0, 1, 2]), strict=True
        )
    }
    first = max(_FIRST_YEAR, years[0])
    shown = results[f"{first} {_FIRST_SCENARIO} 0"]
    cards = "".join(
        f'<div><dt>{title}</dt><dd><b data-text="{key}">{escape(shown[key])}</b></dd>'
        f'<dd data-text="{key}-range">{escape(shown[f"{key}-range"])}</dd></div>'
        for key, title in _SHOWN.items()
    )
    record = fit.model.sample.observed.get(SURFACE_TEMPERATURE, pd.Series(dtype=float)).dropna()
    html = (
        f'<div id="explorer" data-results="{escape(json.dumps(results))}">'
        f"{_form(years, first, cuts)}"
        f'{chart.svg(shown, record[record.index >= _SINCE])}<div aria-live="polite">'
        f'<p data-text="summary">{escape(shown["summary"])}</p><dl'
        f' class="headlines">{cards}</dl></div></div>'
    )
    with page.front("net-zero"):
        page.text(
            "CO₂ emissions fall in a straight line to zero, and stay there. The band holds 90% of"
            " the paths of forced warming, without sun or volcanoes; dots are observed years."
            " Every choice is also in a table, in this model's section on the remaining budget."
        )
        page.widget(html, Path(__file__).with_name("explorer.js").read_text("utf-8"))
        page.warnings([page.flag] if page.flag else [])
        page.data("net-zero-paths", fans.xs(0, level="methane_cut"), "Warming by year")
    caption = "Warming in °C, and its chances, for each year of net zero and non-CO₂ scenario."
    uncut = table.xs(0, level="methane_cut")
    page.table("net-zero", uncut, caption, uncut.rename(SSP_TITLES, level="non_co2"))
    if len(cuts) > 1:
        caption = f"The same for net zero in {first}, with each cut in methane. The file has all."
        cut = table.loc[first].drop(columns="gtco2").rename(SSP_TITLES, level="non_co2")
        page.table("methane", table, caption, cut.rename(_CUTS, level="methane_cut"))


def _texts(year: int, scenario: str, cut: int, row: pd.Series) -> dict[str, str]:
    capped = f", but from 2030 methane's are at least {cut}% under 2020's" if cut else ""
    texts = {
        "summary": (
            f"Net zero in {year} emits {row['gtco2']:,.0f} GtCO₂ more. The other emissions follow"
            f" {SSP_TITLES[scenario]}{capped}."
        )
    }
    for key, column in [("peak", "peak_warming"), ("end", "warming_2100")]:
        texts[key] = f"{row[column]:.2f} °C"
        texts[f"{key}-range"] = f"{row[f'{column}_lower']:.2f} to {row[f'{column}_upper']:.2f}"
    for level in ("1.5", "2"):
        texts[f"over-{level}"], texts[f"over-{level}-range"] = (
            chance(row[f"probability_{level}"]),
            "by 2100",
        )
    return texts


def _form(years: list[int], first: int, cuts: list[int]) -> str:
    """It stays hidden where scripts do not run."""
    options = "".join(f'<option value="{name}">{SSP_TITLES[name]}</option>' for name in _SCENARIOS)
    options = options.replace(f'"{_FIRST_SCENARIO}"', f'"{_FIRST_SCENARIO}" selected')
    steps = "".join(f'<option value="{cut}">{_CUTS[cut]}</option>' for cut in cuts)
    methane = f'<label>Methane <select name="methane">{steps}</select></label>' * (len(cuts) > 1)
    return (
        f'<form hidden><label>Year of net zero <input type="range" name="year" min="{years[0]}"'
        f' max="{years[-1]}" step="{_STEP}" value="{first}"><output name="chosen">{first}</output>'
        f'</label><label>Non-CO₂ scenario <select name="scenario">{options}</select></label>'
        f"{methane}</form>"
    )


class _Chart:
    """Draws warming up to `highest` °C on the axes that every choice shares."""

    def __init__(self, highest: float) -> None:
        self.highest = max(highest, 2.5)

    def _x(self, years: Any) -> Any:
        return _LEFT + (np.asarray(years) - _SINCE) / (2100 - _SINCE) * (_WIDTH - _LEFT - _RIGHT)

    def _y(self, warming: Any) -> Any:
        return _TOP + (1 - np.asarray(warming) / self.highest) * (_HEIGHT - _TOP - _BOTTOM)

    def _points(self, path: pd.Series) -> list[str]:
        return [f"{x:.0f},{y:.1f}" for x, y in zip(self._x(path.index), self._y(path), strict=True)]

    def fan(self, fan: pd.DataFrame) -> dict[str, str]:
        band = self._points(fan["lower"]) + self._points(fan["upper"])[::-1]
        return {"band": " ".join(band), "median": " ".join(self._points(fan["median"]))}

    def svg(self, shown: dict[str, str], record: pd.Series) -> str:
        parts = []
        for level in np.arange(0, self.highest + 0.01, 0.5):
            y, goal = self._y(level), level in (1.5, 2)
            style = (
                f'stroke="{INK}" stroke-dasharray="4 4"'
                if goal
                else f'stroke="{GREY}" opacity=".4"'
            )
            parts.append(
                f'<path d="M{_LEFT} {y:.1f}H{_WIDTH - _RIGHT}" stroke-width=".7" {style}/>'
            )
            parts.append(
                f'<text x="{_LEFT - 8}" y="{y + 4:.0f}" text-anchor="end">{level:g} °C</text>'
            )
        for year in range(_SINCE, 2101, 20):
            parts.append(
                f'<text x="{self._x(year):.0f}" y="{_HEIGHT - 8}"'
                f' text-anchor="middle">{year}</text>'
            )
        for x, y in zip(self._x(record.index), self._y(record), strict=True):
            parts.append(f'<circle cx="{x:.0f}" cy="{y:.1f}" r="2" fill="{INK}"/>')
        parts.append(
            f'<polygon data-points="band" points="{shown["band"]}" fill="{BLUE}" opacity=".22"/>'
        )
        line = f'fill="none" stroke="{BLUE}" stroke-width="2.2"'
        parts.append(f'<polyline data-points="median" points="{shown["median"]}" {line}/>')
        label = "Warming above 1850-1900 to 2100, for the chosen path"
        return (
            f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img"'
            f' aria-label="{label}">{"".join(parts)}</svg>'
        )
