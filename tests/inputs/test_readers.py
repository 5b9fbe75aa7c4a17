"""Readers, on small files written here in the producers' layouts."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose

from bayes_gcb import DataFile, InputError, limits, load_model, read_data
from bayes_gcb.inputs.shipped import raw_table

BUDGET = raw_table("gcb_2020")
HEADER = [
    "Year",
    "fossil emissions excluding carbonation",
    "land-use change emissions",
    "atmospheric growth",
    "ocean sink",
    "land sink",
    "cement carbonation sink",
]


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="file.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv()
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write_file


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_workbook_is_told_by_content_whatever_its_names_and_order(write):
    rows = BUDGET.reset_index().to_numpy().tolist()
    content = workbook(
        one=[
            HEADER,
            [1750, 0.003, 0.5, 0.0, 0.0, 0.1, 0.0],
            *([row[0], *(1.1 * x for x in row[1:])] for row in rows),
        ],
        two=[["Year", HEADER[1], "Coal"], [1959, 2415.0, 1352.0]],
        three=[
            ["Title"],
            [],
            [None, *HEADER],
            *([n, *row] for n, row in enumerate(rows)),
            [],
            [None, "2020*", "~9.3"],
            [None, "*a projection"],
        ],
    )
    table = read_data(write(content, "anything.dat"))
    pd.testing.assert_frame_equal(table, BUDGET)
    assert "sheet 'three', row 66: 2020 is marked as a projection" in table.attrs["notices"][0]


def test_an_old_release_takes_cement_carbonation_from_the_shipped_budget(write):
    old = BUDGET.drop(columns="cement_carbonation").rename(
        columns={"fossil": "fossil fuel and cement emissions"}
    )
    model = load_model("gcb", data=write(old))
    expected = BUDGET["fossil"] + BUDGET["land_use"] - raw_table("gcb_2025")["cement_carbonation"]
    assert_allclose(model.sample.observed["emissions"], expected.dropna())
    assert model.sample.sources["cement_carbonation"] == "gcb_2025" and model.sample.years == (
        1959,
        2019,
    )
    assert any("no cement carbonation" in notice for notice in model.sample.notices)


@pytest.mark.parametrize(
    "frame",
    [BUDGET, BUDGET.reset_index(), BUDGET.rename_axis(index=None), BUDGET.iloc[::-1].astype(str)],
)
def test_a_dataframe_does_as_well_as_a_file(frame):
    pd.testing.assert_frame_equal(read_data(frame), BUDGET)


def test_a_budget_that_starts_late_keeps_the_level_of_concentration():
    full, late = (
        load_model("gcb", data=raw_table("gcb_2025").loc[start:]) for start in (1959, 1980)
    )
    assert_allclose(late.sample.observed, full.sample.observed.loc[1980:])


def test_an_incomplete_last_year_is_left_out_with_a_notice(write):
    table = read_data(write(BUDGET.to_csv() + "2020,9.3,1.6,,,,\n"))
    assert table.index[-1] == 2019 and "row 63: 2020 is incomplete" in table.attrs["notices"][0]


def test_units_in_headers_or_given_are_converted(write):
    in_co2 = BUDGET * 3.664
    assert_allclose(read_data(write(in_co2.add_suffix(" (GtCO2/yr)"))), BUDGET)
    assert_allclose(read_data(DataFile(write(in_co2), unit="GtCO2")), BUDGET)


def changed(year, column, value):
    table = BUDGET.astype(object)
    table.loc[year, column] = value
    return table


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            pd.concat([BUDGET, BUDGET.loc[[1970]]]),
            r"row 63, column 1 \('year'\): duplicate: the year 1970 is also in row 13",
        ),
        (
            changed(1980, "ocean_sink", "1.9 approx"),
            r"row 23, column 5 \('ocean_sink'\): '1.9 approx' is not a number",
        ),
        (changed(1980, "ocean_sink", 9999), r"row 23, column 5 .*out of range"),
        (
            changed(1980, "atmospheric_growth", None),
            r"row 23, column atmospheric_growth: there is a gap in 1980; it would shift",
        ),
        (BUDGET.drop(1980), "gap in 1980"),
        (BUDGET.rename(index={1980: "19B0"}), r"row 23, column 1 .*'19B0' is not a year"),
        (BUDGET.head(9), "too few years: 9"),
        (BUDGET * 3.664, r"column 2 \('fossil'\).*suggests GtCO2"),
        (BUDGET.assign(atmospheric_growth=BUDGET["atmospheric_growth"] / 2.124), "suggests ppm"),
        (BUDGET.assign(ocean_sink=-BUDGET["ocean_sink"]), "sinks must be positive"),
        (BUDGET.to_csv().replace("1980,5.", "1980,5,"), "row 23.*more cells than the header"),
        (BUDGET.assign(**{"Land sink": 1.0}), "also land_sink"),
        (
            pd.DataFrame({"soi": 0.1}, pd.RangeIndex(1959, 2025, name="year")).drop(1990),
            "column soi: there is a gap in 1990",
        ),
        (raw_table("hadcrut5"), "uses none of its series"),
        ("a,b\n1,2\n", "no table was recognised"),
        ("", "empty"),
        (b"\x00\x01\x02\x03" + bytes(range(256)), "neither text nor an xlsx"),
        (workbook(one=[HEADER])[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "save it as .xlsx"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_errors_name_the_file_the_place_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=f"file.csv.*{message}"):
        load_model("gcb", data=write(content))


def test_an_ambiguous_number_is_not_guessed(write):
    with pytest.raises(InputError, match=r"'2,415' may mean 2415 or 2\.415"):
        read_data(write("year\tfossil\n1959\t2,415\n1960\t2,548\n"))


def test_limits_refuse_at_once(write, monkeypatch):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(200_000))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_data(write(buffer.getvalue()))
    with pytest.raises(InputError, match="limit of 3,000 years"):
        read_data(write("year,soi\n1000,1\n9000,1\n"))
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read_data(write(BUDGET))


def cru_text(table):
    rows = table.assign(annual=table.mean(axis=1, skipna=False)).fillna(-99.99)
    return "\n".join(
        f" {year}" + "".join(f"{x:8.3f}" for x in row) for year, row in rows.iterrows()
    )


def test_crus_soi_has_no_header_and_a_marker_for_missing_months(write):
    soi = raw_table("soi_monthly")
    table = read_data(write(cru_text(soi)))
    assert_allclose(table.drop(columns="annual"), soi)
    assert np.isnan(table.loc[2026, "annual"]) and "2026 is incomplete" in table.attrs["notices"][0]
    with pytest.raises(InputError, match="scaled differently"):
        read_data(write(cru_text(1.6 * soi)))


def test_world_bank_gdp(write):
    text = (
        '\ufeff"Data Source","World Development Indicators",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","2000","2001","2002",\n'
        '"Chad","TCD","GDP","NY.GDP.MKTP.KD","4e9","5e9","",\n'
        '"World","WLD","GDP","NY.GDP.MKTP.KD","48000000000000","49000000000000.5","",\n'
    )
    assert read_data(write(text))["gdp"].round(6).to_dict() == {2000: 48, 2001: 49}
    with pytest.raises(InputError, match="not GDP in constant US"):
        read_data(write(text.replace("MKTP.KD", "MKTP.CD")))


def test_monthly_temperature_is_averaged_over_complete_years(write):
    months = pd.period_range("2000-01", "2002-07", freq="M")
    table = read_data(
        write(pd.DataFrame({"Anomaly (deg C)": np.arange(31) / 100}, months.rename("Time")))
    )
    assert table["temperature_anomaly"].to_dict() == pytest.approx({2000: 0.055, 2001: 0.175})


def test_an_annual_temperature_in_progress_is_told_by_its_wide_limits(write):
    anomaly, reach = raw_table("hadcrut5")["anomaly"], np.r_[np.full(175, 0.04), 0.07]
    limits_given = {
        "Lower confidence limit (2.5%)": anomaly - reach,
        "Upper confidence limit (97.5%)": anomaly + reach,
    }
    assert (
        read_data(write(pd.DataFrame({"Anomaly (deg C)": anomaly} | limits_given))).index[-1]
        == 2024
    )


def test_a_temperature_on_another_baseline_is_put_on_ours():
    model = load_model("rcm", data=raw_table("hadcrut5").loc[1880:] + 0.1)
    assert_allclose(model.data.observed, load_model("rcm").data.observed)
    assert any("shifted" in notice for notice in model.sample.notices)


def test_forcing_totals_are_not_added_to_their_parts(write):
    text = ",CO2,CH4,land_use,solar,volcanic,anthro,total\n2000.5,1.5,0.4,-0.2,0.05,0.1,2.0,2.15\n"
    assert read_data(write(text)).loc[2000].to_dict() == pytest.approx(
        {"co2_forcing": 1.5, "non_co2_forcing": 0.5, "natural_forcing": 0.15}
        | {"solar_forcing": 0.05, "volcanic_forcing": 0.1}
    )


def test_noaas_ocean_files_are_told_apart_by_their_values_or_by_the_user(write):
    ocean = raw_table("ocean")

    def noaa(values):
        return write(
            "YEAR WO WOse\n"
            + "".join(f"{year}.500 {x:.3f} 0.1\n" for year, x in values.dropna().items())
        )

    assert read_data(noaa(ocean["noaa_temperature"])).columns.tolist() == ["ocean_temperature"]
    assert_allclose(
        read_data(noaa(ocean["noaa_heat_content"])).iloc[:, 0],
        ocean["noaa_heat_content"].dropna() / 1.6097,
    )
    with pytest.raises(InputError, match=r"depth.*--series"):
        read_data(noaa(0.65 * ocean["noaa_heat_content"]))


def test_headerless_layers_need_their_series_and_unit_and_are_added(write):
    zettajoules = 10 * raw_table("ocean")["noaa_heat_content"].dropna()
    paths = [
        write(
            "".join(f"{year}.5 {share * x} 1.0\n" for year, x in zettajoules.items()),
            f"{share}.txt",
        )
        for share in (0.7, 0.3)
    ]
    with pytest.raises(InputError, match="nor its unit"):
        read_data(paths[0])
    with pytest.raises(InputError, match="which unit"):
        read_data(DataFile(paths[0], "heat_content_0_700m"))
    files = [
        DataFile(path, f"heat_content_{layer}", "ZJ")
        for path, layer in zip(paths, ["0_700m", "700_2000m"], strict=True)
    ]
    assert_allclose(load_model("rcm", data=files).data.observed, load_model("rcm").data.observed)
    with pytest.raises(InputError, match="needs 0-2000 m"):
        load_model("rcm", data=files[0])


def test_national_emissions_are_grouped_and_aggregates_not_counted_twice(write):
    world = raw_table("gcb_2025").loc[1959:, "fossil"] * 3.664e9
    shares = {
        "World,OWID_WRL": 1,
        "Europe,": 0.3,
        "Spain,ESP": 0.02,
        "Côte d'Ivoire,CIV": 0.001,
        "Portugal,PRT": 0.01,
    }
    text = "Entity,Code,Year,Emissions\n" + "".join(
        f"{place},{year},{share * x:.0f}\n"
        for place, share in shares.items()
        for year, x in world.items()
    )
    path = write(text.encode("cp1252"))
    regions = {"Iberia": ["spain", "Portugal"], "Coast": ["Côte d'Ivoire"], "Others": ["rest"]}
    observed = load_model("regional", data=path, options={"regions": regions}).sample.observed
    assert_allclose(observed, np.outer(world / 3.664e9, [0.03, 0.001, 0.969]), rtol=1e-6)
    assert list(load_model("regional", data=path).sample.observed) == [
        "Spain",
        "Côte d'Ivoire",
        "Portugal",
    ]
    with pytest.raises(InputError, match="Did you mean 'Portugal'"):
        load_model("regional", data=path, options={"regions": {"A": ["Portugall"], "B": ["rest"]}})
    with pytest.raises(InputError, match="in both 'A' and 'B'"):
        load_model("regional", data=path, options={"regions": {"A": ["Spain"], "B": ["Spain"]}})


@pytest.mark.parametrize(
    "name",
    [
        "gcb_2025",
        "soi_monthly",
        "forcing_igcc",
        "hadcrut5",
        "ocean",
        "regional_emissions",
        "world_gdp",
    ],
)
def test_what_data_show_prints_reads_back_the_same(name, run, write):
    status, printed, _ = run("data", "show", ROOT / f"data/{name}.csv")
    assert status == 0 and len(printed.splitlines()) > 60
    assert run("data", "show", write(printed))[1] == printed
