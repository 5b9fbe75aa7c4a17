import pandas as pd
import pytest

from bayes_gcb import analysis, load_model, studies
from bayes_gcb.inputs.shipped import shipped_folder
from bayes_gcb.report import write_replication
from bayes_gcb.studies.papers.budget_rows import printed_estimates
from bayes_gcb.studies.papers.published import published
from bayes_gcb.studies.papers.rows import NO_CAUSE, Cause, compared


@pytest.fixture(scope="module")
def rows():
    return studies.replicate()


def of(rows, source):
    return rows[rows["source"].str.endswith(source)].set_index("quantity")


def half_unit(printed):
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


@pytest.mark.parametrize(
    ("table", "card", "fraction", "aside"),
    [
        ("budget, Table 7", "gcb-2020-model-2", 0.3, ()),
        (
            "budget, Table 4",
            "gcb-2020-model-1",
            0.5,
            ("emissions_drift", "emissions_error", "land_intercept", "ocean_intercept"),
        ),
    ],
)
def test_estimates_are_within_a_fraction_of_their_published_errors(
    rows, table, card, fraction, aside
):
    for name, (estimate, se) in printed_estimates(card).items():
        if not name.startswith(aside):
            assert abs(of(rows, table).loc[name, "ours"] - float(estimate)) <= fraction * float(
                se
            ) + half_unit(estimate), name


def test_forecasts_and_scenarios(rows):
    table = of(rows, "Table 10")
    forecasts = table[~table.index.str.endswith("standard error")]
    errors = table.loc[forecasts.index + ": standard error", "published"].to_numpy()
    outside = (forecasts["ours"] - forecasts["published"]).abs() > 0.3 * errors + 0.0005
    assert len(forecasts) == 45 and list(forecasts.index[outside]) == []
    growth = of(rows, "budget, section 6.3").filter(like="growth-", axis=0)
    assert len(growth) == 4 and ((growth["ours"] - growth["published"]).abs() < 4).all()


def test_every_row_that_differs_or_is_absent_says_why(rows):
    assert (rows.loc[rows["agrees"].ne(True), "note"] != "").all()
    assert "misprint" in of(rows, "budget, Table 4").loc["emissions_drift", "note"]
    absent = rows[rows["source"].str.startswith("Stat-RCM")]
    assert absent["agrees"].isna().all() and absent["note"].str.contains("workbook").all()


def test_the_rule_is_printed_precision_plus_a_fraction_of_the_error():
    assert compared("", "", "0.010", 0.0104).agrees
    assert not compared("", "", "0.010", 0.0106).agrees
    assert compared("", "", "7.12", 7.2, "0.49").tolerance == pytest.approx(0.005 + 0.147)


def test_a_cause_explains_only_a_difference_of_its_size():
    last_digit = Cause("A last digit.", tolerances=4)
    assert compared("", "", "36.62", 36.63, cause=last_digit).cause == "A last digit."
    assert compared("", "", "36.62", 76.26, cause=last_digit).cause == NO_CAUSE


def test_no_cause_is_given_on_other_data():
    rows = studies.replicate([shipped_folder("data") / "gcb_2025.csv"])
    differing = of(rows[rows["agrees"].eq(False)], "budget, Table 1")
    assert len(differing) > 5 and differing["note"].str.contains("not the data").all()


def test_a_shipped_table_is_not_blamed_when_another_is_in_use(rows):
    budget = pd.read_csv(shipped_folder("data") / "gcb_2020.csv")
    gdp = load_model("gcb-2020-model-2").sample.drivers["gdp"]
    other = studies.replicate([budget.assign(gdp=budget["year"].map(1.25 * gdp))])
    assert rows["note"].str.contains("shipped GDP").any()
    assert not other["note"].str.contains("shipped GDP").any()
    assert "not the data" in of(other, "Table 7").loc["gdp_effect", "note"]
    assert "misprint" in of(other, "budget, Table 4").loc["emissions_drift", "note"]


def test_gdps_unit_root_tests_leave_out_the_years_that_were_filled_in():
    whole, real = (
        analysis.unit_root_tests(load_model("gcb-2020-model-2", years=(first, 2019)))
        for first in (1959, 1961)
    )
    pd.testing.assert_series_equal(whole.loc["gdp_change"], real.loc["gdp_change"])


def test_the_authors_gdp_gives_its_row_of_table_3(reference):
    model = load_model("gcb-2020-model-2", data=reference / "authors/GCB_model_global_2020.csv")
    ours = analysis.unit_root_tests(model).loc["gdp_change"]
    for name, printed in published("table_3")["gdp_change"].items():
        assert ours[name] == pytest.approx(float(printed), abs=0.001), name


def test_numbers_without_a_published_error_get_only_their_precision(rows):
    assert of(rows, "5.5.3").loc["mean airborne fraction", "tolerance"] == 0.005
    forecasts = of(rows, "Table 12")
    assert (forecasts["tolerance"] < forecasts["published"].abs()).all()
    assert (forecasts["ours"] - forecasts["published"]).abs().max() < 0.05
    assert set(forecasts.loc[forecasts["agrees"].eq(False), "note"]) == {NO_CAUSE}


def test_the_page_has_every_row(rows, tmp_path):
    assert write_replication(rows, tmp_path).read_text("utf-8").count("<tr><td") == len(rows)


@pytest.mark.slow
def test_the_authors_workbook_fills_the_stat_rcms_rows(reference):
    rows = studies.replicate([reference / "authors/StatRCM_data.xlsx"])
    assert rows["agrees"].notna().all() and not rows["note"].str.contains("not the data").any()
    table = of(rows, "Stat-RCM, Table 3")
    assert (
        table[~table.index.str.endswith("error")]["agrees"].all()
        and of(rows, "Stat-RCM, Table 4")["agrees"].all()
    )
    assert of(rows, "section 5.4")["agrees"].all()
