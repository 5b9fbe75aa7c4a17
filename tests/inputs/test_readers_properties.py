"""Tables saved in many ways read back the same, and damage gives an error and nothing worse."""

import contextlib
import csv
import io

import numpy as np
import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from test_readers import BUDGET, HEADER, cru_text, workbook
from test_scenarios import IAMC

from bayes_gcb import InputError, load_model, load_scenario, read_data
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.modelling.cards import load_card

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
forms = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(ENCODINGS),
        "delimiter": st.sampled_from(",;\t"),
        "decimal": st.sampled_from(".,"),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "header": st.sampled_from(
            [str, str.upper, str.title, " {} ".format, lambda name: name.replace(" ", "_")]
        ),
        "marker": st.sampled_from(
            ["", "NA", "n/a", "NaN", "-", "—", "#N/A", "-999", "-99.99", "..", "null"]
        ),
        "as_workbook": st.booleans(),
        **dict.fromkeys(
            ["title", "footnote", "empty_rows", "empty_column", "shuffled"], st.booleans()
        ),
    }
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "table"


@settings(max_examples=150)
@given(form=forms, seed=st.integers(0, 1000))
def test_a_budget_saved_in_any_form_reads_back_the_same(path, form, seed):
    rng = np.random.default_rng(seed)
    table = (BUDGET * rng.uniform(0.9, 1.1, BUDGET.shape)).round(4)
    table.iloc[rng.integers(1, 55, 3), 4] = np.nan

    def spelled(value):
        if np.isnan(value):
            return form["marker"]
        return value if form["as_workbook"] else f"{value:.4f}".replace(".", form["decimal"])

    rows = [[year, *map(spelled, row)] for year, row in table.iterrows()]
    order = rng.permutation(7) if form["shuffled"] else range(7)
    rows = [rows[n] for n in rng.permutation(len(rows))] if form["shuffled"] else rows
    rows = [[row[n] for n in order] for row in [list(map(form["header"], HEADER)), *rows]]
    if form["empty_column"]:
        rows = [["", *row[:3], "", *row[3:]] for row in rows]
    if form["empty_rows"]:
        rows = [[], *rows[:9], [""] * 7, *rows[9:], []]
    rows = [["Global Carbon Budget 2020, édition révisée"], ["GtC, 1959-2019"]] * form[
        "title"
    ] + rows
    rows += [["Source: Friedlingstein et al., 2020 © GCP"]] * form["footnote"]
    if form["as_workbook"]:
        path.write_bytes(workbook(notes=[["Read me"]], data=rows))
    else:
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=form["delimiter"],
            lineterminator=form["newline"],
            quoting=form["quoting"],
        ).writerows(rows)
        path.write_bytes(text.getvalue().encode(form["encoding"]))
    read = read_data(path)
    assert list(read.index) == list(table.index)
    assert_allclose(read, table, rtol=1e-12)


@given(
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n"]),
    shout=st.booleans(),
    curly=st.booleans(),
)
def test_a_card_saved_in_any_form_is_the_same_card(path, encoding, newline, shout, curly):
    text = 'family = "carbon-budget"\ntitle = "Modèle"\n[priors]\nland_slope = "Normal(7, 1)"\n'
    path.write_text(text, "utf-8")
    clean = load_card(path)
    text = (
        text.replace("land_slope", "Land-Slope").replace("[priors]", "[ PRIORS ]")
        if shout
        else text
    )
    text = text.replace('= "', "= “").replace('"\n', "”\n") if curly else text
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert load_card(path) == clean


SAMPLES = {
    "budget": (BUDGET.to_csv().encode(), lambda file: load_model("gcb", data=file)),
    "workbook": (workbook(data=[HEADER, *BUDGET.reset_index().to_numpy().tolist()]), read_data),
    "soi": (
        cru_text(raw_table("soi_monthly").tail(30)).encode(),
        lambda file: load_model("soi", data=file),
    ),
    "forcing": (
        raw_table("forcing_ar6").to_csv().encode(),
        lambda file: load_model("rcm", data=file),
    ),
    "ocean": (raw_table("ocean").to_csv().encode(), lambda file: load_model("rcm", data=file)),
    "regional": (
        raw_table("regional_emissions").tail(80).to_csv().encode(),
        lambda file: load_model("regional", data=file),
    ),
    "scenario": (IAMC.encode(), lambda file: load_scenario(file, select="low")),
    "card": ((ROOT / "models/gcb-2020-model-2.toml").read_bytes(), load_model),
}
edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 3, 30, 10_000]),
        st.binary(max_size=3)
        | st.sampled_from(
            [b",", b"\n", b'"', b";", b"-", b"e999", b"inf", b"[", b"=", b"2020-13", b"\n1999"]
        ),
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=80)
@given(edits=edits)
def test_damage_is_read_or_refused_with_an_input_error(path, kind, edits):
    content, read = SAMPLES[kind]
    for place, removed, inserted in edits:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + removed :]
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        assert read(path) is not None
