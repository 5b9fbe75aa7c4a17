"""Tables that LaTeX compiles, and plots on the user's own axes."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from bayes_gcb import InputError, analysis, load_fit
from bayes_gcb.analysis.marginal_likelihood import Evidence
from bayes_gcb.latex import escaped
from bayes_gcb.report import figures

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def compiled(path):
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    done = subprocess.run(words, cwd=path.parent, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout


@given(st.text())
def test_any_text_becomes_ascii_with_its_braces_closed(text):
    bare = escaped(text).replace(r"\{", "").replace(r"\}", "").replace(r"\$", "")
    assert bare.isascii() and bare.count("{") == bare.count("}") and bare.count("$") % 2 == 0


def test_an_estimate_stands_over_its_error_to_the_errors_digits():
    row = {"symbol": "β₁", "title": "CO₂, 50%", "estimate": -7.2049, "sd": 0.4812}
    text = analysis.to_latex(pd.DataFrame([row], pd.Index(["slope"], name="parameter")))
    assert "$\\beta _{\\mathrm{1}}$ & CO$_{2}$, 50\\% & $-$7.20 \\\\\n &  & (0.48) \\\\" in text


@pytest.mark.parametrize(
    ("index", "starts"),
    [
        (["Wide", "Firm"], ["Wide & 1.50", "Firm & 2.50"]),
        ([2050, 2100], ["2050 & 1.50", "2100 & 2.50"]),
        (pd.MultiIndex.from_product([["a", "b"], ["x"]]), ["a & x & 1.50", "b & x & 2.50"]),
        (pd.MultiIndex.from_product([["a", "b"], ["x"]], names=[None, "y"]), ["a & x", "b & x"]),
        (None, ["1.50", "2.50"]),
    ],
)
def test_rows_keep_their_labels_whether_or_not_the_index_has_a_name(index, starts):
    text = analysis.to_latex(pd.DataFrame({"median": [1.5, 2.5]}, index))
    assert all(f"\n{start}" in text for start in starts) and "Level" not in text


@needs_latex
def test_awkward_text_compiles_alone_and_inside_a_paper(tmp_path):
    names = [r"[a_b] & #1 \x {", "*°C ±₂ m⁻² é ø 中", "~^$%|<>", *map(str, range(100))]
    table = pd.DataFrame({"name": names, "estimate": -1.5e-9, "sd": 2e-10, "note": "not converged"})
    (tmp_path / "x.tex").write_text(analysis.to_latex({"100% of a_b": table}, ["R² < 1"]))
    paper = r"\documentclass{article}\begin{document}\input{x}\input{x}\typeout{END}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    assert "Overfull" not in compiled(tmp_path / "x.tex")
    assert "END" in compiled(tmp_path / "paper.tex")


@needs_latex
@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["fit", "gcb-2020-model-2", "--method", "mle", "--starts", 1],
        ["analyse", ROOT / "tests/format_1/gcb-nuts.nc", "comparison"],
        ["analyse", ROOT / "tests/format_1/rcm-map.nc", "residuals"],
        ["project", ROOT / "tests/format_1/rcm-map.nc", "--paths", 50],
        ["assess", ROOT / "tests/format_1/rcm-map.nc", "--paths", 50],
    ],
)
def test_a_commands_table_compiles(run, words):
    assert run(*words, "--out", "x.tex")[0] == 0
    assert "Output written" in compiled(Path("x.tex").resolve())


@pytest.mark.parametrize(
    "words", [["project"], ["project", "--against", "ssp370"], ["assess", "--threshold", 2]]
)
def test_a_projection_for_a_paper_is_the_terminals_short_table(run, words):
    given = [ROOT / "tests/format_1/rcm-map.nc", "--scenario", "ssp126", "--paths", 50]
    status, out, _ = run(words[0], *given, *words[1:], "--out", "x.tex")
    rows = [line for line in Path("x.tex").read_text().splitlines() if line.endswith(r"\\")]
    assert status == 0 and 1 <= len(rows) <= 12
    for row in rows:
        cells = row.removesuffix(r" \\").replace("$-$", "−").replace(r"\%", "%").split(" & ")[1:]
        assert 3 <= len(cells) <= 5 and all(cell in out for cell in cells)


@pytest.mark.parametrize(("ending", "start"), {"pdf": b"%PDF", "PNG": b"\x89PNG"}.items())
def test_a_name_that_asks_for_a_figure_gets_one_or_is_refused(run, ending, start):
    fit, out = ROOT / "tests/format_1/rcm-map.nc", Path(f"x.{ending}")
    for words in [
        ["project", fit, "--against", "ssp370"],
        ["project", fit, "--format", "iamc"],
        ["assess", fit],
        ["analyse", fit, "summary"],
        ["compare-models", fit, "gcb"],
        ["fit", "gcb"],
    ]:
        status, _, message = run(*words, "--out", out)
        assert status == 2 and str(out) in message and not out.exists(), words
    assert run("project", fit, "--paths", 50, "--out", out)[0] == 0
    assert out.read_bytes().startswith(start)


@pytest.mark.parametrize("more", [[], ["--against", "ssp370"]])
def test_the_short_table_has_the_chosen_variables_in_round_years(run, more):
    words = "project", ROOT / "tests/format_1/rcm-map.nc", "--until", 2150, "--paths", 50, *more
    status, out, _ = run(*words, "--variable", "land_sink", "--out", "x.tex")
    for text in (out, Path("x.tex").read_text()):
        assert status == 0 and "Land sink" in text and "Ocean sink" not in text
        assert re.search(r"2050\W+2100\W+2150", text)
    status, _, message = run(*words, "--variable", "landsink")
    assert status == 2 and "land_sink" in message


def test_quotes_open_and_close():
    assert escaped("'one' and ('two') are the fit's") == "`one' and (`two') are the fit's"


def test_a_workbook_says_what_its_numbers_are(run):
    fit, given = ROOT / "tests/format_1/rcm-map.nc", ["--interval", 0.66, "--out", "x.xlsx"]
    for more, title in {(): "SSP2-4.5", ("--against", "ssp370"): "SSP2-4.5 minus SSP3-7.0"}.items():
        assert run("project", fit, "--scenario", "ssp245", "--paths", 50, *more, *given)[0] == 0
        sheets = pd.read_excel("x.xlsx", None)
        assert f"{title}: medians and 66% intervals" in sheets["notes"]["note"][0]
        units = sheets["units"].set_index("variable")["unit"]
        assert units["surface_temperature"] == "°C"
        assert list(units.index + "_median") == list(sheets["data"].filter(like="_median"))
    assert "Intervals are 66%" in run("analyse", fit, "summary", *given)[2]
    saved = pd.read_excel("x.xlsx", "parameters")
    assert_allclose(saved["upper"], load_fit(fit).summary(0.66)["upper"])


def test_an_analysiss_workbook_holds_the_notes_that_it_prints(run):
    words = ROOT / "tests/format_1/rcm-map.nc", "attribution", "--paths", 50
    told = run("analyse", *words, "--out", "x.xlsx")[2].splitlines()
    notes = {line.removeprefix("note: ") for line in told if line.startswith("note: ")}
    assert len(notes) > 1 and notes <= set(pd.read_excel("x.xlsx", "notes")["note"])


def test_a_rows_title_stands_for_its_name():
    table = pd.DataFrame(
        {"median": [0.1], "title": ["Black carbon"]}, pd.Index(["bc"], name="cause")
    )
    assert "Cause & Median" in analysis.to_latex(table) and "bc &" not in analysis.to_latex(table)


def test_numbers_are_typeset_as_numbers_whatever_their_columns_type():
    table = pd.DataFrame({"slope": [-0.5, 2.0], "note": ["", "held"]})
    assert analysis.to_latex(table.T.T) == analysis.to_latex(table)


def test_a_fit_and_its_projections_share_the_users_axes(budget_posterior):
    figure = Figure()
    axes, projection = figure.subplots(), budget_posterior.project("net-zero", paths=100)
    assert budget_posterior.plot("land_sink", ax=axes) is figure
    assert projection.plot("land_sink", ax=axes, interval=0.5) is figure
    fitted, data, ahead = axes.lines
    assert_allclose(data.get_ydata(), budget_posterior.model.sample.observed["land_sink"])
    assert_allclose(ahead.get_ydata(), projection.summary()["land_sink", "median"])
    assert fitted.get_color() != ahead.get_color()
    assert len(projection.plot().axes) == 5
    with pytest.raises(InputError, match="ax= takes one variable"):
        budget_posterior.plot(ax=axes)
    with pytest.raises(InputError, match="land_sink"):
        projection.plot("landsink")


def test_a_figure_of_one_panel_takes_one_projection_and_the_users_axes(rcm_posterior):
    figure = Figure()
    axes = figure.subplots()
    assert figures.warming(rcm_posterior.project(paths=50), ax=axes) is figure
    assert "SSP2-4.5" in [text.get_text() for text in axes.get_legend().texts]
    with pytest.raises(InputError, match="compare_models"):
        analysis.compare(rcm_posterior, rcm_posterior)


def test_the_evidence_keeps_its_caveat_and_a_median_has_the_digits_of_its_interval():
    text = analysis.to_latex(Evidence(-84.123, 0.005, ("It starts diffuse.",)))
    assert "$-$84.12" in text and text.count("It starts diffuse.") == 1
    table = pd.DataFrame({"median": [1.0174], "lower": [1.0158], "upper": [1.0191]})
    assert "1.017 & 1.016 & 1.019" in analysis.to_latex(table)
    several = pd.concat(
        [table.set_axis([x, f"{x}_lower", f"{x}_upper"], axis=1) for x in "ab"], axis=1
    )
    assert "1.0174 (1.0158 to 1.0191) & 1.0174" in analysis.to_latex(several)


def test_the_plot_of_co2_has_the_record_in_ppm(budget_posterior, rcm_posterior, climate_posterior):
    for fit in (budget_posterior, rcm_posterior, climate_posterior):
        (axes,) = fit.plot("co2_ppm").axes
        handles, labels = axes.get_legend_handles_labels()
        assert handles[labels.index("Data")].get_ydata()[-1] == pytest.approx(422.8, abs=0.3)
