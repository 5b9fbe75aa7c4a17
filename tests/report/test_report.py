"""The report, read as text and opened in a real browser."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from conftest import ROOT

from bayes_gcb import analysis, load_fit, load_model, load_scenario
from bayes_gcb.analysis.assessment import loaders_of
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.modelling.offers import Hints
from bayes_gcb.plotting.drawing import scenario_colours
from bayes_gcb.report import write_report
from bayes_gcb.report.page import Page
from bayes_gcb.words import ranged

SHORT = {"draws": 40, "tune": 60, "chains": 2, "progress": False}


@pytest.fixture(scope="module")
def report(first_report):
    return first_report.page


@pytest.mark.slow
def test_it_opens_with_findings_computed_from_the_fit(report, budget_posterior):
    opening = report.read_text("utf-8").partition("<nav>")[0]
    imbalance = budget_posterior.summary().loc["mean_imbalance"]
    assert "{estimate:.2f} GtC ({lower:.2f} to {upper:.2f})".format(**imbalance) in opening
    assert "never saturate, so it runs cool" in opening and "depend on the priors" in opening
    words = re.sub(
        r"<(style|svg).*?</\1>|<p class=.warning.*?</p>|<[^>]*>", " ", opening, flags=re.S
    )
    assert set(re.findall(r"\w+_\w+|and \d+ more", words)) == {"bayes_gcb"}


@pytest.mark.slow
def test_the_files_of_the_first_release_keep_their_names(report):
    written = {path.relative_to(report.parent).as_posix() for path in report.parent.rglob("*.*")}
    assert set((ROOT / "tests/format_1/report.txt").read_text("utf-8").split()) <= written


@pytest.mark.slow
def test_the_fit_lies_beside_it_and_the_data_are_credited(report, budget_posterior):
    assert load_fit(report.parent / "gcb.nc").draws().equals(budget_posterior.draws())
    text = report.read_text("utf-8")
    assert "Friedlingstein" in text and "Open Database License" in text
    assert not re.search(r">\s*(nan|None|inf)\s*<", text)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = os.environ.get("BAYES_GCB_BROWSER") or next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        pytest.skip("needs Chromium on PATH, or BAYES_GCB_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (375, "screen"), (688, "print")])
@pytest.mark.slow
def test_in_a_browser_figures_and_links_work_and_nothing_is_fetched(report, browser, width, media):
    page, requested = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("request", lambda request: requested.append(request.url))
    page.emulate_media(media=media)
    page.goto(report.as_uri())
    assert [url for url in requested if not url.startswith("data:")] == [report.as_uri()]
    images = page.evaluate(
        "[...document.images].map(i => i.complete && i.naturalWidth > 0 && i.alt.length > 0)"
    )
    assert len(images) > 20 and all(images)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for link in map(urlparse, page.evaluate("[...document.links].map(a => a.href)")):
        assert link.scheme == "file" and Path(unquote(link.path)).stat().st_size > 0
        assert not link.fragment or page.locator(f'[id="{link.fragment}"]').count() == 1


def opened(browser, report, **options):
    page = browser.new_page(viewport={"width": 1200, "height": 900}, offline=True, **options)
    page.goto(report.as_uri())
    return page


@pytest.mark.slow
def test_the_first_screen_has_the_answers_and_the_contents_stay_in_view(report, browser):
    page = opened(browser, report)
    assert "Warming under five SSPs" in page.locator("figure").first.inner_text()
    for part in ("figure", ".headlines"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 900
    assert page.evaluate("document.documentElement.scrollHeight") < 8000
    page.locator('nav a[href="#rcm-sampler"]').click()
    assert page.locator("#rcm-sampler img").is_visible()
    assert page.locator("nav").bounding_box()["y"] == pytest.approx(0, abs=70)


@pytest.mark.slow
def test_the_control_works_by_keyboard_and_shows_the_tables_numbers(report, browser):
    page = opened(browser, report)
    table = pd.read_csv(report.parent / "tables/climate-net-zero.csv", index_col=[0, 1])
    fans = set()
    for control, key, choice in [
        ("year", "ArrowLeft", (2055, "ssp126")),
        ("scenario", "ArrowDown", (2055, "ssp245")),
        ("year", "End", (2100, "ssp245")),
    ]:
        page.locator(f'#explorer [name="{control}"]').press(key)
        row, shown = table.loc[choice], page.locator("#explorer [data-text]").all_inner_texts()
        assert f"{row['peak_warming']:.2f} °C" in shown and f"{row['probability_2']:.0%}" in shown
        assert f"{row['warming_2100_lower']:.2f} to {row['warming_2100_upper']:.2f}" in shown
        fans.add(page.locator("#explorer polygon").get_attribute("points"))
    assert len(fans) == 3
    page.locator('#explorer [name="methane"]').press("ArrowDown")
    cuts = pd.read_csv(report.parent / "tables/climate-methane.csv", index_col=[0, 1, 2])
    peak = cuts.loc[(2100, "ssp245", 30), "peak_warming"]
    assert peak < row["peak_warming"] and f"{peak:.2f} °C" in page.locator("#explorer").inner_text()


@pytest.mark.slow
def test_its_tables_are_for_reading(report):
    text = report.read_text("utf-8")
    headings = set(re.findall(r"<th [^>]*>([^<]*)</th>", text))
    assert not {x for x in headings if "_" in x or x.lower() in ("lower", "upper")}
    assert re.search(r"SSP2-4.5</td>(<td[^>]*>\d(\.\d+)? \(\d[\d.]* to [\d.]+\)</td>){6}", text)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 12])
def test_it_opens_with_a_users_scenarios_whose_names_stay_text(
    count, climate_posterior, browser, tmp_path
):
    names = [f"<img src=x onerror=alert({n})> $x^$" for n in range(count)]
    rows = [
        ["m", name, "World", "Emissions|CO2", "Gt CO2/yr", 40, 8 * n]
        for n, name in enumerate(names)
    ]
    columns = ["model", "scenario", "region", "variable", "unit", 2020, 2100]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "own.csv", index=False)
    scenarios = loaders_of(tmp_path / "own.csv", base="ssp126")
    path = write_report(climate_posterior, tmp_path / "out", scenarios=scenarios, paths=200)
    page = browser.new_page(viewport={"width": 375, "height": 800}, offline=True)
    page.goto(path.as_uri())
    assert page.locator("h2").first.inner_text() == "Your scenarios"
    assert names[-1] in page.locator("table").first.inner_text()
    assert not page.locator('img[src="x"]').count() and str(tmp_path) not in page.content()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.slow
def test_without_scripts_it_shows_one_choice_and_print_unfolds_the_rest(report, browser):
    page = opened(browser, report, java_script_enabled=False)
    assert not page.locator("#explorer form").is_visible()
    assert "Net zero in 2060" in page.locator("#explorer").inner_text()
    folded = page.locator("main").bounding_box()["height"]
    page.emulate_media(media="print")
    assert page.locator("main").bounding_box()["height"] > 4 * folded


def test_a_users_text_stays_text_and_no_convergence_is_flagged_throughout(tmp_path):
    hostile = "<script>alert(1)</script> $x^$ a/b"
    table = raw_table("regional_emissions").replace({"USA": hostile, "China": "=2+2"})
    page = write_report(load_model("regional", data=table).fit(**SHORT), tmp_path)
    text = page.read_text("utf-8")
    assert "<script>" not in text and "&lt;script&gt;" in text
    assert (
        text.count('class="flag"') == text.count("<b>Figure ") + text.count("<b>Table ") - 1
    )  # but the credits
    residuals = (tmp_path / "tables/regional-residuals.csv").read_text("utf-8")
    assert "\n'=2+2," in residuals and "did not converge" in residuals


@pytest.mark.slow
@pytest.mark.parametrize("card", ["soi", "gcb-2020-model-1", "gcb-2020-model-2", "rcm-journal"])
def test_the_other_cards_have_reports(card, tmp_path, monkeypatch):
    # The search for the Stat-RCM's many maxima has tests of its own.
    few_starts = lambda **given: Hints(**given | {"starts": 4})  # noqa: E731
    monkeypatch.setattr("bayes_gcb.families.stat_rcm.family.Hints", few_starts)
    model = load_model(card, years=(1995, 2019))
    text = write_report(model.fit(**SHORT), tmp_path).read_text("utf-8")
    assert text.count("<figure>") >= 6 and ("Published:" in text) == bool(model.card.published)


def test_an_interrupted_report_leaves_the_earlier_one_whole(tmp_path):
    def page_with(write):
        page = Page("Title", "")
        page.chapter("a", "A")
        page.file("a.nc", write, "fit")
        return page

    def interrupted(path):
        path.write_text("half")
        raise KeyboardInterrupt

    page_with(lambda path: path.write_text("whole")).write(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        page_with(interrupted).write(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
def test_against_a_baseline_it_opens_with_the_paired_difference(climate_posterior, tmp_path):
    policy = load_scenario("ssp245", changes={"ch4": {2024: 0, 2030: "-30% of 2020"}})
    path = write_report(climate_posterior, tmp_path, scenarios=policy, against="ssp245", paths=200)
    text = path.read_text("utf-8")
    peak = analysis.peak_difference(climate_posterior, policy, "ssp245", paths=200).iloc[0]
    opening = text.partition("<h2")[2].partition("<h2")[0]
    assert "What each scenario buys" in opening and ranged(peak, "°C", decimals=2) in opening
    by_year = pd.read_csv(tmp_path / "tables/climate-own-effects-by-year.csv")
    expected = analysis.difference(climate_posterior, policy, "ssp245", paths=200)
    assert by_year["lower"].to_numpy() == pytest.approx(expected["lower"])
    own, ssp = (colour.lower() for colour in scenario_colours([policy.name, "ssp245"]).values())
    figures = {x.stem.removeprefix("climate-"): x.read_text() for x in tmp_path.glob("figures/*")}
    assert own in figures["own-effects"] and own in figures["own-warming"]
    assert (
        ssp in figures["own-warming"]
        and ssp in figures["warming"]
        and own not in figures["warming"]
    )
    causes = text.partition('id="the-causes"')[2].partition("<figure")[0]
    assert "in 2010-2019" in causes and "Warming in 2010-2019" in figures["causes"]
