"""Climate models' output: the same runs in every layout, calendar and unit give one sample."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayes_gcb import DataFile, InputError, load_model, read_data
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.notices import warnings_among

RUNS = raw_table("cmip6_mri_esm2_0").reset_index().query("experiment in ['1pctCO2', 'historical']")
HISTORY = RUNS.query("experiment == 'historical'").drop(columns="experiment")
LONG = RUNS.melt(["experiment", "year"])


def observed(data, **options):
    sample = load_model("emulator", data=data, options=options).sample
    return pd.concat({name: run.observed for name, run in sample.every_run.items()})


def assert_same(data, expected=RUNS, **options):
    pd.testing.assert_frame_equal(observed(data, **options), observed(expected), atol=1e-4)


def absolute(table):
    rlut = 240 + 0.1 * table["tas"]
    fluxes = {"rsdt": 340.0, "rlut": rlut, "rsut": 99.1 - rlut + 240 - table["rtnt"]}
    return table.assign(tas=table["tas"] + 287, **fluxes).drop(columns="rtnt")


LAYOUTS = {
    "long": LONG,
    "shuffled": LONG.sample(frac=1, random_state=0),
    "a column a year": LONG.pivot(
        index=["experiment", "variable"], columns="year", values="value"
    ).reset_index(),
    "a column a run": LONG.assign(name=LONG["variable"] + "_" + LONG["experiment"])
    .pivot(index="year", columns="name", values="value")
    .reset_index(),
    "months": RUNS.merge(pd.DataFrame({"month": range(1, 13)}), how="cross"),
    "decimal months": RUNS.merge(pd.DataFrame({"m": np.arange(0.5, 12) / 12}), how="cross")
    .eval("year = year + m")
    .drop(columns="m"),
    "the model's own years": RUNS.assign(
        year=RUNS["year"] + 949 * (RUNS["experiment"] == "1pctCO2")
    ),
    "other spellings": RUNS.replace({"historical": "Historical"}).rename(
        columns={"tas": "tas (K)", "rtnt": "rtmt [W m-2]"}
    ),
}


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_runs(layout, separator, tmp_path):
    LAYOUTS[layout].to_csv(tmp_path / "runs.csv", sep=separator, index=False)
    assert_same(tmp_path / "runs.csv")


def test_kelvin_and_three_fluxes_need_a_baseline_and_any_will_do(tmp_path):
    files = []
    for name, run in RUNS.groupby("experiment"):
        files.append(tmp_path / f"MODEL_{name}_r1i1p1f1.csv")
        absolute(run).drop(columns="experiment").to_csv(files[-1], index=False)
    with pytest.raises(InputError, match="nothing gives its baseline"):
        observed(files)
    assert_same(files, control_temperature=287, control_imbalance=0.9)
    control = absolute(HISTORY.assign(tas=0.0, rtnt=0.0))
    assert_same([*files, DataFile(control, experiment="piControl")])
    early = HISTORY.set_index("year").loc[:1900].mean()
    assert_same(files, RUNS.assign(**(RUNS[early.index] - early)), baseline="1850-1900")


def test_members_are_averaged_and_counted_year_by_year():
    second = HISTORY.query("year >= 1900").eval("tas = tas + 0.2")
    table = pd.concat([HISTORY.assign(member="r1"), second.assign(member="r2")])
    sample = load_model("emulator", data=table.assign(experiment="historical")).sample
    gain = sample.observed["surface_temperature"] - HISTORY.set_index("year")["tas"]
    assert gain[[1899, 1900]].tolist() == pytest.approx([0, 0.1])
    assert sample.drivers["noise_scale"][[1899, 1900]].tolist() == pytest.approx([1, 0.5**0.5])


def netcdf(
    path,
    calendar="365_day",
    units="days since 1850-01-01",
    cells=1,
    engine="h5netcdf",
    **attributes,
):
    """Monthly means, stamped at each month's end as some models do."""
    edges = np.arange(12 * len(HISTORY) + 1)
    if units.startswith("days"):
        dates = [cftime.datetime(1850 + n // 12, n % 12 + 1, 1, calendar=calendar) for n in edges]
        edges = cftime.date2num(dates, units, calendar)
    values = np.tile(HISTORY["tas"].to_numpy().repeat(12)[:, None, None], (1, cells, cells))
    variables = {
        "tas": (("time", "lat", "lon"), values + 287, {"units": "K"}),
        "time_bnds": (("time", "bnds"), np.c_[edges[:-1], edges[1:]].astype(float)),
    }
    time = (
        "time",
        edges[1:].astype(float),
        {"units": units, "calendar": calendar, "bounds": "time_bnds"},
    )
    xr.Dataset(variables, {"time": time}, attributes).to_netcdf(path, engine=engine)
    return path


@pytest.mark.parametrize("units", ["days since 1850-01-01", "months since 1850-01-01"])
@pytest.mark.parametrize("calendar", ["360_day", "365_day", "proleptic_gregorian", "julian"])
def test_netcdf_on_any_calendar(calendar, units, tmp_path):
    engine = "scipy" if calendar == "julian" else "h5netcdf"
    path = netcdf(tmp_path / "x.nc", calendar, units, engine=engine, experiment_id="historical")
    assert_same(
        path, HISTORY.drop(columns="rtnt").assign(experiment="historical"), control_temperature=287
    )


def test_a_netcdf_series_serves_the_other_models(tmp_path):
    path = netcdf(tmp_path / "x.nc")
    warming = load_model("climate", data=path).sample.observed["surface_temperature"].dropna()
    expected = HISTORY.set_index("year")["tas"]
    assert warming.to_numpy() == pytest.approx(expected - expected.loc[:1900].mean())
    sink = xr.DataArray([7.328, 3.664], {"year": [2000, 2001]}, "year", attrs={"units": "GtCO2/yr"})
    sink.to_dataset(name="land_sink").to_netcdf(path, engine="h5netcdf")
    assert read_data(path)["land_sink"].tolist() == pytest.approx([2, 1], rel=1e-3)


def test_magiccs_format_gives_the_world(tmp_path):
    head = "experiment_id: historical\n&THISFILE_SPECIFICATIONS\n"
    head += " THISFILE_DATAROWS = 165\n THISFILE_DATTYPE = 'MAG'\n/\n"
    head += "VARIABLE tas tas rndt\nTODO SET SET SET\nUNITS K K Wm^-2\nYEARS LAND WORLD WORLD\n"
    rows = [f"{x.year} 9 {x.tas} {x.rtnt}\n" for x in HISTORY.itertuples()]
    (tmp_path / "x.MAG").write_text(head + "".join(rows))
    assert_same(tmp_path / "x.MAG", HISTORY.assign(experiment="historical"))
    (tmp_path / "x.MAG").write_text(head + "".join(rows[:100]))
    with pytest.raises(InputError, match="cut short"):
        observed(tmp_path / "x.MAG")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: HISTORY, "nothing says which experiment"),
        (lambda path: netcdf(path), "nothing says which experiment"),
        (lambda path: netcdf(path, cells=3), "3 lat by 3 lon.*cdo fldmean"),
        (lambda path: DataFile(RUNS, experiment="ssp245"), "is said to be ssp245"),
        (lambda path: [RUNS, RUNS], "both hold"),
        (lambda path: pd.concat([RUNS, RUNS.tail(1)]), "2014 has several values"),
        (lambda path: RUNS.rename(columns={"tas": "tas (F)"}), "must be in K or °C"),
        (lambda path: RUNS.assign(tas="warm"), "row 1, column 3 .*'warm' is not a number"),
        (
            lambda path: pd.concat([RUNS.assign(model=x) for x in "AB"]),
            "several climate models: A and B",
        ),
    ],
)
def test_what_would_be_a_guess_is_refused(make, message, tmp_path):
    with pytest.raises(InputError, match=message):
        observed(make(tmp_path / "x.nc"))


def test_real_files_agree_with_their_producers_anomalies(reference):
    folder = reference / "cmip-files"
    ours = observed(sorted(folder.glob("MRI-ESM2-0_*.csv")))
    theirs = observed(raw_table("cmip6_mri_esm2_0"))
    assert (ours - theirs).abs().groupby(level=0).mean().max(axis=None) < 0.1
    cesm = observed(sorted(folder.glob("*_glbmean_*.nc"))).loc["abrupt-4xCO2"]
    assert cesm.loc[1].tolist() == pytest.approx([1.0709534, 7.7956924]) and cesm.index[-1] == 999
    for name, experiment, years in [
        ("tas_CanESM5*", "ssp585", 286),
        ("*CESM2_ssp370*.MAG", "ssp370", 86),
        ("*GFDL*.MAG", "1pctCO2", 150),
        ("ACCESS*", "ssp245", 86),
    ]:
        run = observed(next(folder.glob(name)), experiments=[experiment], control_temperature=287)
        assert run.loc[experiment, "surface_temperature"].between(-2, 18).sum() == years
    for path in (reference / "cmip").glob("*[!r].csv"):
        assert observed(path).count().sum() == pd.read_csv(path)[["tas", "rtnt"]].count().sum()


def warnings_of(data, **options):
    return " ".join(
        warnings_among(load_model("emulator", data=data, options=options).sample.notices)
    )


@pytest.mark.parametrize("warming_is_absolute", [False, True])
@pytest.mark.parametrize("how", ["stated", "control run"])
def test_a_raw_flux_is_measured_from_its_control_whatever_the_warming_is(warming_is_absolute, how):
    level = {"tas": 287.0 * warming_is_absolute, "rtnt": 0.9}
    raw = RUNS.assign(**{name: RUNS[name] + x for name, x in level.items()})
    options = {"control_temperature": np.float64(287)} if warming_is_absolute else {}
    if how == "stated":
        assert_same(raw, control_imbalance=np.float64(0.9), **options)
    else:
        control = HISTORY.assign(experiment="piControl", **level)
        assert_same([raw, control.drop(columns=[] if warming_is_absolute else "tas")])


@pytest.mark.parametrize("seed", range(4))
def test_members_of_an_idealised_run_count_from_their_own_starts(seed):
    run, starts = RUNS.query("experiment == '1pctCO2'"), np.random.default_rng(seed)
    members = [
        run.assign(member=f"r{n}", year=run["year"] + starts.integers(30, 3000)) for n in range(3)
    ]
    assert_same(pd.concat(members), run)
    apart = [members[0].drop(columns="tas"), run.assign(member="r0").drop(columns="rtnt")]
    with pytest.raises(InputError, match="with their years counted alike"):
        observed(apart)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (RUNS.eval("rtnt = -rtnt"), {}, "positive downward"),
        (RUNS.eval("rtnt = rtnt + 0.9"), {}, "energy_imbalance is +0.94 W/m² in 1850-1900"),
        (RUNS.query("year > 60"), {}, "1pctCO2 is already at"),
        (RUNS.query("not 1900 <= year < 1950"), {}, "in 1900-1949. Is a file missing?"),
        (RUNS, {"control_temperature": 287}, "control_temperature has no effect"),
        (RUNS, {"baseline": "1850-1900"}, "baseline=1850-1900 has no effect"),
    ],
)
def test_a_run_that_cannot_be_as_meant_is_named(table, options, message):
    assert message in warnings_of(table, **options) and not warnings_of(RUNS)


def test_an_upward_flux_and_months_stamped_at_their_ends_without_bounds(tmp_path):
    path = netcdf(tmp_path / "x.nc", experiment_id="historical")
    dataset = xr.load_dataset(path, decode_times=False).drop_vars("time_bnds")
    del dataset["time"].attrs["bounds"]
    dataset["rtnt"] = "time", -HISTORY["rtnt"].to_numpy().repeat(12), {"positive": "up"}
    dataset.to_netcdf(path, engine="h5netcdf")
    expected = HISTORY.assign(experiment="historical")
    assert_same(path, expected, control_temperature=287, control_imbalance=0)
    assert read_data(path)["energy_imbalance"].tolist() == pytest.approx(HISTORY["rtnt"].tolist())


def test_a_monthly_flow_in_netcdf_must_say_whether_it_is_a_rate(tmp_path):
    def sink(unit):
        values = xr.DataArray(np.full(12, 0.25), {"year": 2000 + np.arange(12) / 12}, "year")
        dataset = values.assign_attrs(units=unit).to_dataset(name="land_sink")
        dataset.to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
        return read_data(tmp_path / "x.nc")["land_sink"].item()

    assert [sink("PgC/month"), sink("PgC yr-1")] == pytest.approx([3, 0.25])
    with pytest.raises(InputError, match="a month's total or a yearly rate"):
        sink("PgC")
