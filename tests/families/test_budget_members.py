"""The budget from all its estimates, against check values and a dense Gaussian calculation."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import assert_converged
from scipy.linalg import cho_factor, cho_solve

import bayes_gcb
from bayes_gcb import InputError, InputWarning, analysis, load_model, studies
from bayes_gcb.inference.pointwise import leave_one_out_densities
from bayes_gcb.inputs.layouts.budget_members import GROUPS
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.report import write_report

SIGNS = [1, 1, -1, -1, -1]
MEDIANS = {"land_slope": 6, "ocean_slope": 6, "land_use_step_sd": 0.08, "fires_sd": 0.14}
MEDIANS |= {"land_sd": 0.6, "ocean_sd": 0.14, "concentration_sd": 0.4}
MEDIANS |= {f"{name}_ar": 0.5 for name in ("land", "ocean", "concentration")}
for _group in GROUPS:
    MEDIANS |= {
        f"{_group}_{x}": y
        for x, y in {"slow_sd": 0.4, "fast_sd": 0.2, "fast_ar": 0.5, "shared_fast": 1}.items()
    }
SHIPPED = raw_table("budget_members_2025")


def height(model, values=MEDIANS):
    return model.terms.log_likelihood(model.theta(values))


@pytest.fixture(scope="module")
def fit(shared):
    return shared("members", lambda: load_model("gcb-members").fit(progress=False))


@pytest.mark.parametrize(("adjusted", "expected"), [(True, -4744.10917), (False, -7852.59286)])
def test_the_check_values(adjusted, expected):
    for data in [(), SHIPPED]:
        model = load_model("gcb-members", data=data, options={"adjusted": adjusted})
        assert height(model) == pytest.approx(expected, abs=1e-5)


def test_the_check_value_of_a_workbook(reference):
    model = load_model(
        "gcb-members", data=reference / "downloads/budget/Global_Carbon_Budget_2023v1.1.xlsx"
    )
    assert height(model) == pytest.approx(-7401.35553, abs=1e-5)


def dense(model, values, blank=None):
    """Write every series as a linear function of independent normals, and sum up their law."""
    p, u, sample = model.completed(values), model.sample.drivers, model.sample
    count, names = len(u), {}
    apart = np.abs(np.subtract.outer(*[np.arange(count)] * 2))

    def ar(persistence, sd):
        return sd**2 * persistence**apart

    def normals(name, covariance):
        names[name] = covariance
        return pd.Series({name: np.eye(count)})

    def total(*parts):
        return pd.concat(parts).groupby(level=0).apply(sum)

    def times(matrix, part):
        return part.map(lambda loading: matrix @ loading)

    mean = lambda values: pd.Series({"one": np.diag(values)})  # noqa: E731
    walk = 1 + p["land_use_step_sd"] ** 2 * np.minimum.outer(*[np.arange(count)] * 2)
    fossil, soi, eye = u["fossil"].to_numpy(), u["soi"].to_numpy(), np.eye(count)
    net = total(
        mean(fossil - u["cement_carbonation"]), times(np.diag(fossil), normals("e", ar(0.95, 0.05)))
    )
    fluxes = {
        "land_use": total(mean(np.full(count, 1.5)), normals("u", walk + ar(0, p["fires_sd"])))
    }
    rest = {
        x: normals(x, 400 + 4 * np.outer(soi, soi) + ar(p[f"{x}_ar"], p[f"{x}_sd"]))
        for x in ("land", "ocean")
    }
    system = (1 + (p["land_slope"] + p["ocean_slope"]) / 593.43) * eye - np.eye(count, k=-1)
    system[0], first = eye[0], np.diag(eye[0])
    pushes = times(eye - first, total(net, fluxes["land_use"], -rest["land"], -rest["ocean"]))
    carbon = times(
        np.linalg.inv(system), total(pushes, mean(672.9 * eye[0]), normals("c", 25 * first))
    )
    fluxes |= {f"{x}_sink": total(rest[x], carbon * (p[f"{x}_slope"] / 593.43)) for x in rest}
    error = normals("air", ar(p["concentration_ar"], p["concentration_sd"]))
    series = [(sample.observed["concentration"], total(carbon, error))]
    for x, run in sample.runs.items():
        fast = ar(p[f"{x}_fast_ar"], p[f"{x}_fast_sd"])
        shared = normals(x + "!", ar(0.99, p[f"{x}_bias_sd"]) + p[f"{x}_shared_fast"] ** 2 * fast)
        for name, y in run.observed.items():
            own = normals(f"{x}:{name}", ar(0.99, p[f"{x}_slow_sd"]) + fast)
            series.append((y, total(fluxes[GROUPS[x]], shared, own)))

    y = pd.concat([y.mask(y.index == blank) for y, _ in series]).to_numpy()
    seen, stacked = np.isfinite(y), {}
    for name in ["one", *names]:
        stacked[name] = np.vstack([part.get(name, 0 * eye) for _, part in series])[seen]
    factor = cho_factor(sum(stacked[x] @ names[x] @ stacked[x].T for x in names))
    gap = y[seen] - stacked["one"].sum(axis=1)
    return (
        -(gap @ cho_solve(factor, gap) + seen.sum() * np.log(2 * np.pi)) / 2
        - np.log(factor[0].diagonal()).sum()
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_collapsed_likelihood_is_the_dense_one(seed):
    rng = np.random.default_rng(seed)
    kept = [
        rng.choice(SHIPPED.filter(like=f"{x}:").columns, rng.integers(1, 4), False) for x in GROUPS
    ]
    table = SHIPPED[np.concatenate(kept)].copy()
    table.iloc[rng.integers(31, 60, 3), rng.integers(table.shape[1], size=1)] = np.nan
    years = int(rng.integers(1959, 1985)), int(rng.integers(2010, 2025))
    model = load_model("gcb-members", data=table, years=years)
    values = {
        name: float(model.densities[name].quantile(rng.uniform(0.1, 0.9))) for name in model.free
    }
    assert height(model, values) == pytest.approx(dense(model, values), abs=1e-4)
    left_out = leave_one_out_densities(model.terms, model.theta(values))[2005 - 1959]
    assert left_out == pytest.approx(dense(model, values) - dense(model, values, 2005), abs=1e-4)
    assert height(model.until(1999), values) == pytest.approx(
        dense(model.until(1999), values), abs=1e-4
    )


@pytest.mark.slow
@pytest.mark.each_python
def test_the_default_fit_converges_and_every_draw_closes(fit):
    assert_converged(fit)
    paths, table = fit.paths(), analysis.closed_budget(fit, years=(2015, 2024))
    assert (
        np.abs(sum(sign * paths[name] for name, sign in zip(table.index, SIGNS, strict=True))).max()
        < 1e-7
    )
    assert np.abs(np.diff(paths["concentration"]) - paths["atmospheric_growth"][:, 1:]).max() < 1e-7
    assert table["mean"].iloc[:4].tolist() == pytest.approx([9.86, 1.38, 2.60, 3.20], abs=0.06)
    assert table["sd"].iloc[:4].tolist() == pytest.approx([0.40, 0.50, 0.60, 0.35], abs=0.04)
    assert table["imbalance"].sum() == pytest.approx(table["published"] @ SIGNS)
    stored = fit.tree["log_likelihood"]["observations"][0, 0].sum()
    assert stored == pytest.approx(height(fit.model, fit.draws().iloc[0].to_dict()))


@pytest.mark.slow
def test_a_members_error_is_its_distance_from_the_closed_budget(fit, tmp_path, run):
    errors, budget = analysis.member_errors(fit, 2020), analysis.closed_budget(fit, 2020)
    assert list(errors.index) == list(SHIPPED.columns)
    assert (errors["value"] - errors["mean"]).tolist() == pytest.approx(
        budget["mean"][errors["flux"]].tolist()
    )
    assert errors.loc["land_models:ED", "value"] == pytest.approx(
        0.81 * SHIPPED.loc[2020, "land_models:ED"] - 0.07
    )
    assert len(analysis.member_errors(fit, (1960, 1969))) == 35
    with pytest.raises(InputError, match="not within the fit's"):
        analysis.closed_budget(fit, (2015, 2030))
    fit.save("fit.nc")
    assert bayes_gcb.load_fit("fit.nc").model.digest == fit.model.digest
    status, out, told = run("analyse", "fit.nc", "closed-budget", "--period", "2020", "--json")
    assert status == 0 and "cannot show an error that they all share" in told
    assert [row["mean"] for row in json.loads(out)["budget"]] == pytest.approx(
        budget["mean"].tolist()
    )


def test_simulated_members_have_the_spread_of_their_errors():
    model = load_model("gcb-members")
    values = MEDIANS | {f"{x}_{y}": 0 for x in ("land", "ocean") for y in ("soi", "intercept")}
    samples = [model.with_observations(studies.simulate(model, values, seed=n)) for n in range(20)]
    spread = np.mean([x.sample.runs["land_models"].observed.var(axis=1) for x in samples])
    assert spread == pytest.approx(0.4**2 + 0.2**2, rel=0.15)
    assert all(np.isfinite(height(x)) for x in samples)


@pytest.mark.slow
def test_a_table_of_ones_own_long_or_wide_and_in_any_unit(tmp_path):
    own = SHIPPED.filter(regex="^land_models:[A-E]|^ocean_models") + 0.02
    wide = load_model("gcb-members", data=own)
    assert list(wide.sample.observed) == ["concentration", "ocean_models", "land_models"]
    assert wide.sample.runs["land_models"].observed["ED"].equals(own["land_models:ED"])  # as given
    long = (
        own.stack()
        .rename("value (GtCO2/yr)")
        .mul(3.664)
        .reset_index()
        .sample(frac=1, random_state=1)
    )
    long[["group", "member"]] = long.pop("level_1").str.split(":", expand=True)
    long.to_csv(tmp_path / "long.csv", sep=";", index=False)
    with pytest.warns(InputWarning, match="from the published"):
        assert height(load_model("gcb-members", data=tmp_path / "long.csv")) == pytest.approx(
            height(wide), rel=1e-3
        )
    for table, message in [
        (own.rename(columns={"land_models:ED": "land_model:ED"}), "unknown group 'land_model'"),
        (own * 1000, "cannot be meant"),
        (own.assign(**{"land_models:short": own["land_models:ED"].loc[2020:]}), "Leave out short"),
    ]:
        with pytest.raises(InputError, match=message):
            load_model("gcb-members", data=table)


def test_a_workbook_laid_out_as_the_releases_are(tmp_path):
    def block(heading, group, *after):
        table = SHIPPED.filter(like=f"{group}:").rename(columns=lambda x: x.partition(":")[2])
        table = table.rename(columns={"DLEM": "DLEM (ensemble mean)"})
        table = table.assign(**dict.fromkeys(after, 9.0))
        heads = pd.DataFrame(
            [[heading] + [None] * (table.shape[1] - 1), table.columns], columns=table.columns
        )
        return pd.concat([heads, table], ignore_index=True)

    years = pd.DataFrame(
        {"year": ["GtC/yr", "Year", *SHIPPED.index], "mean": [None, "GCB", *[9.0] * 66]}
    )
    sheets = {
        "Land-Use Change Emissions": [
            block("Bookkeeping methods", "bookkeeping"),
            block("Individual models", "land_models"),
        ],
        "Ocean Sink": [
            block("Individual models", "ocean_models", "Multi-model mean"),
            block("fCO2-products", "ocean_products", "Average", "sd"),
        ],
        "Terrestrial Sink": [
            block("Individual models", "land_models", "Median", "MMM (mean)", "Stray")
        ],
    }
    with pd.ExcelWriter(tmp_path / "budget.xlsx") as book:
        raw_table("gcb_2025").to_excel(book, sheet_name="Global Carbon Budget")
        for name, blocks in sheets.items():
            pd.concat([years, *blocks], axis=1).to_excel(
                book, sheet_name=name, header=False, index=False
            )
    model = load_model("gcb-members", data=tmp_path / "budget.xlsx")
    assert height(model) == pytest.approx(-4744.10917, abs=1e-5)
    assert "not under a heading of members: Stray." in " ".join(model.sample.notices)


@pytest.mark.parametrize(
    ("release", "counts"),
    [
        (2018, [2, 7, 16]),
        (2019, [2, 9, 16]),
        (2020, [3, 9, 17]),
        (2021, [3, 8, 7, 17]),
        (2023, [3, 10, 7, 20]),
        (2024, [4, 10, 8, 20]),
    ],
)
def test_each_release_is_read_and_its_members_give_its_means(reference, release, counts):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        sample = load_model(
            "gcb-members", data=next(reference.glob(f"downloads/budget/*{release}*.xlsx"))
        ).sample
    assert [run.observed.shape[1] for run in sample.runs.values()] == counts
    assert sample.years == (1959, release - 1)


def test_a_release_whose_land_sink_was_a_residual_is_refused(reference):
    with pytest.raises(InputError, match="was a residual"):
        load_model(
            "gcb-members", data=reference / "downloads/budget/Global_Carbon_Budget_2016_v1.0.xlsx"
        )


@pytest.mark.slow
def test_the_report_has_the_closed_budget(fit, tmp_path):
    text = write_report(fit, tmp_path).read_text("utf-8")
    land = analysis.closed_budget(fit).loc["land_sink", "mean"]
    assert f"{land:.2f}" in text and "cannot show" in text


def test_a_model_that_repeats_its_values_in_another_release_is_not_corrected():
    def sample(table, **options):
        return load_model("gcb-members", data=table, options=options, years=(None, 2023)).sample

    earlier = SHIPPED.loc[:2023] + 0.05
    repeated = SHIPPED.filter(like="ocean_models:").columns[:3]
    earlier[repeated] = SHIPPED[repeated]
    pd.testing.assert_frame_equal(
        sample(earlier).observed, sample(earlier, adjusted=False).observed
    )
    pd.testing.assert_frame_equal(sample(SHIPPED.loc[:2023]).observed, sample(None).observed)


def test_a_long_table_may_have_a_column_of_units():
    long = (3.664 * SHIPPED).reset_index().melt("year").dropna().assign(unit="GtCO2/yr")
    long[["group", "member"]] = long.pop("variable").str.split(":", n=1, expand=True)
    assert height(load_model("gcb-members", data=long)) == pytest.approx(-4744.10917, abs=1e-5)
