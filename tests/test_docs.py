"""The manual's examples run, its links lead somewhere, and its tables of priors are the code's."""

import functools
import re
import shlex
import shutil

import pytest
from conftest import ROOT

from bayes_gcb import load_fit, load_model
from bayes_gcb.cli.legends import LEGENDS
from bayes_gcb.cli.parser import ANALYSES, build_parser
from bayes_gcb.inference.estimation import estimate
from bayes_gcb.modelling.cards import parse_card

SAMPLING_PAGES = (
    "README.md",
    "comparison.md",
    "emulator.md",
    "members.md",
    "outlook.md",
    "tasks.md",
    "pymc.md",
)
SLOW_PAGES = (*SAMPLING_PAGES, "own-model.md")
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "data/README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
LONG_COMMANDS = ("report", "replicate", "study")  # other tests run small versions of these


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bayes-gcb ")]


def pages_with(find):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if find(page)], ids=lambda page: page.name
    )


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def default_fits(first_report, monkeypatch):
    """Give the examples the fits that the first report made, as one seed gives one fit."""
    made = {load_model(path.stem).digest: path for path in first_report.page.parent.glob("*.nc")}

    def once(model, method, seed, given, *more):
        is_default = (method, seed) == ("nuts", 1) and set(given.values()) == {None}
        if is_default and model.digest in made:
            return load_fit(made[model.digest]).tree
        return estimate(model, method, seed, given, *more)

    monkeypatch.setattr("bayes_gcb.api.fronts.estimate", once)


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW_PAGES))
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_python_examples_run(page, capsys, request):
    if page.name in SAMPLING_PAGES:
        request.getfixturevalue("default_fits")
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.each_python
def test_the_examples_that_sample_climate_in_pymc_run(monkeypatch, capsys):
    """They run as written, but with short chains. Where they begin alike, that part runs once."""
    import pymc as pm

    short = {"draws": 20, "tune": 30, "chains": 1, "random_seed": 1, "progressbar": False}
    sample = functools.partial(pm.sample, **short)
    drawn = {}

    def once(**settings):
        key = pm.modelcontext(None).str_repr(), *settings.items()
        return drawn[key] if key in drawn else drawn.setdefault(key, sample(**settings))

    monkeypatch.setattr(pm, "sample", once)
    examples = [text for page in PAGES for text in blocks(page, "py")]
    assert len(examples) >= 2
    for text in examples:
        names = {}
        exec(text, names)
        drawn_ecs = names["fit"].tree["posterior"]
        assert abs(drawn_ecs["my_ecs"] / drawn_ecs["ecs"] - 1).max() < 1e-4
    assert "median" in capsys.readouterr().out


@pytest.mark.usefixtures("checkout", "default_fits")
@pytest.mark.slow
@pages_with(commands)
def test_commands_run(page, run, tmp_path, tmp_path_factory, monkeypatch):
    kept = tmp_path_factory.getbasetemp() / "kept"  # one for all pages, as a reader would have
    monkeypatch.setattr("bayes_gcb.api.kept.cache_directory", lambda: kept)
    for words in commands(page):
        words, saved = (words[:-2], words[-1]) if ">" in words else (words, None)
        assert build_parser().parse_args(words).run
        # Files named in capitals stand for the user's own downloads.
        if words[0] not in LONG_COMMANDS and not any(
            re.match(r"[A-Z]\S*\.(xlsx|csv|txt)$", word) for word in words
        ):
            status, out, err = run(*words)
            assert status == 0, err
            if saved:
                (tmp_path / saved).write_text(out, "utf-8")


@pages_with(lambda page: blocks(page, "toml"))
def test_cards_parse(page):
    assert all(parse_card(text, "example").family for text in blocks(page, "toml"))


@pages_with(lambda page: True)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "card",
    [
        "climate",
        "gcb-wandering",
        "gcb-2020-model-1",
        "rcm",
        "rcm-journal",
        "soi",
        "regional",
        "emulator",
        "gcb-members",
    ],
)
def test_every_default_prior_is_documented_with_its_reason(card):
    manual = (ROOT / "docs/priors.md").read_text("utf-8")
    for name, row in load_model(card).prior_table().iterrows():
        if not (card == "rcm-journal" and "heat_c" in name):  # these scale with the published unit
            assert re.search(
                rf"`{name}`.*{re.escape(row['prior'])}.*{re.escape(row['reason'])}", manual
            ), name


def test_every_analysis_is_documented():
    manual = (ROOT / "docs/commands.md").read_text("utf-8")
    assert [name for name in ANALYSES if f"`{name}`" not in manual] == []
    assert set(LEGENDS) <= set(ANALYSES)
