"""What holds for every base, column, year and size. A refusal fails these tests.

BAYES_GCB_LAW_CASES=1000 runs many more cases.
"""

import dataclasses
import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from random_scenarios import any_base, any_model, any_piece, each_case, future, pick, some

from bayes_gcb import InputError, InputWarning, analysis, load_scenario
from bayes_gcb.inputs.species import EMISSIONS, unit_of

GASES = ["co2_emissions", *EMISSIONS]


@pytest.fixture
def rng(request):
    return np.random.default_rng(request.param)


def edited(base, piece):
    table = base.table.copy()
    table.loc[piece.index, piece.columns] = piece
    return dataclasses.replace(base, table=table)


def laid_on(rng, base, piece):
    """Put a piece on its base in either of the two ways."""
    return load_scenario(piece, base=base) if rng.random() < 0.7 else edited(base, piece)


def any_policy(rng):
    base = any_base(rng)
    piece = any_piece(rng, base)
    return laid_on(rng, base, piece * rng.uniform(0.9, 1.05)), base


@each_case()
def test_a_piece_of_the_base_changes_nothing_and_one_near_it_nearly_nothing(rng):
    model = any_model(rng)
    base = any_base(rng, model)
    piece, expected = any_piece(rng, base), future(model, base)
    for gap in (0, 10 ** rng.uniform(-12, -6)):
        result = future(model, laid_on(rng, base, piece * (1 - gap)))
        assert result.likelihood is expected.likelihood or model == "gcb"
        assert_allclose(result.drivers, expected.drivers, rtol=0, atol=1e-12 + 5000 * gap)


@each_case()
def test_emitting_less_never_gives_more_as_used(rng):
    model = any_model(rng)
    base = any_base(rng, model)
    while not base.table.columns.isin(GASES).any():
        base = any_base(rng, model)
    piece = any_piece(rng, base, GASES)
    cuts = rng.uniform(0, 10 ** rng.uniform(-3, -0.5), (2, *piece.shape)) * piece.abs().to_numpy()
    more, less = piece - cuts[0], piece - cuts.sum(axis=0)
    steps = [base, *(laid_on(rng, base, table) for table in (more, less))]
    used = [future(model, scenario).inputs.filter(GASES) for scenario in steps]
    for higher, lower in itertools.pairwise(used):
        assert (lower <= higher + 1e-12).all(axis=None)
        others = lower.columns.difference(piece.columns)
        assert_allclose(lower[others], higher[others], atol=1e-12)
    # A cut is also no smaller than the harmonisation makes it, wherever there is something to cut.
    cut = (piece - less).reindex_like(used[0]).where(used[2].abs() > 1e-9)
    assert not ((used[0] - used[2]) < 0.1 * cut - 1e-12).any(axis=None)


@each_case()
def test_a_change_is_the_stated_mixture_of_its_entries_paths(rng):
    model = any_model(rng)
    base = any_base(rng, model)
    before = future(model, base).inputs
    column = pick(rng, [x for x in before if x in GASES[:10]] or ["solar_forcing"])
    years, path = np.sort(rng.choice(np.arange(2025, 2110), 3, False)), before[column]
    sizes = rng.uniform(0.05, 0.5, 3) * [path.abs().mean(), 100, path.abs().mean()]
    entries = [sizes[0], f"-{sizes[1]}%", f"={sizes[2]}"]
    paths = [path + sizes[0], path * (1 - sizes[1] / 100), 0 * path + sizes[2]]
    order = rng.permutation(3)
    changes = {column: {int(year): entries[n] for year, n in zip(years, order, strict=True)}}
    after = future(model, load_scenario(base, changes=changes)).inputs
    expected = [
        path[year] if year < years[0] else np.interp(year, years, [paths[n][year] for n in order])
        for year in path.index
    ]
    assert_allclose(after[column], expected, atol=1e-10)
    others = before.columns.intersection(GASES).drop(column, errors="ignore")
    assert_allclose(after[others], before[others])


@each_case(0.1)
def test_a_cut_in_a_greenhouse_gas_cools(rng, climate_posterior):
    base = any_base(rng)
    while not (
        gases := [x for x in GASES[:3] if x in base.table and x in future("climate", base).inputs]
    ):
        base = any_base(rng)
    piece = any_piece(rng, base, gases)
    policy = laid_on(rng, base, piece - 0.03 * piece.abs())
    effect = analysis.difference(climate_posterior, policy, base, paths=20)["median"]
    assert effect.max() <= 1e-12 and (effect.min() < 0 or piece.index[0] == 2100)


@each_case(0.08)
def test_every_analysis_runs_a_scenario_on_the_same_inputs(rng, climate_posterior):
    fit, (policy, base) = climate_posterior, any_policy(rng)
    policy = load_scenario(policy, changes={"solar_forcing": {2040: 0.1}})
    ours, theirs = (fit.project(scenario, paths=20) for scenario in (policy, base))
    name = "surface_temperature"
    paired = analysis.difference(fit, policy, base, paths=20)["mean"]
    assert_allclose(paired, (ours.paths[name] - theirs.paths[name]).mean(axis=0), atol=1e-12)
    peaks = analysis.peak_difference(fit, policy, base, paths=20).loc["peak_warming"]
    row = analysis.assess(fit, policy, paths=20).iloc[0]
    assert row["peak_warming"] == peaks["scenario"] == np.median(ours.forced_warming.max(axis=1))
    (set_ups,) = analysis.decompose(fit, policy, name, paths=20).set_ups.values()
    assert_allclose(set_ups["measurement_noise"], ours.paths[name])
    # The remaining budget keeps all but CO₂ and natural forcing.
    net_zero = analysis.net_zero_scenario(fit, 2060, policy)
    inputs, expected = (future("climate", scenario).inputs for scenario in (net_zero, policy))
    kept = expected.filter(regex="^(?!co2_|concentration|solar|volcanic)")
    assert_allclose(inputs[kept.columns], kept, atol=1e-10)
    budgets = [
        analysis.remaining_budget(fit, [2.5], [0.5], non_co2=x, alternatives=[], paths=10)["gtco2"]
        for x in (policy, net_zero)
    ]
    assert policy.table.index[-1] > 2100 or budgets[0].equals(budgets[1])


@each_case(0.5)
def test_an_argument_has_its_effect_on_any_source_or_is_named(rng, climate_posterior):
    table = any_piece(rng, load_scenario("ssp370"), GASES[:4]).assign(co2_emissions=12.0)
    table = table.reindex(range(2025, 2101)).ffill().bfill().assign(co2_ppm=450.0)
    choices = {
        "base": "ssp126",
        "forcing": pick(rng, ["hold", "ssp119"]),
        "concentrations": True,
        "changes": {"volcanic_forcing": {2030: -1}},
    }
    chosen = {name: choices[name] for name in some(rng, choices, 2)}
    source = pick(rng, [table, "ssp585"])
    expected = future("climate", load_scenario(source, **chosen))
    for name in chosen:
        without = {key: value for key, value in chosen.items() if key != name}
        other = future("climate", load_scenario(source, **without))
        assert not other.drivers.equals(expected.drivers) or name in " ".join(expected.warnings)
    if "concentrations" in chosen and source is table:  # a Scenario has chosen its gases already
        with pytest.raises(InputError, match="Give concentrations=True"):
            load_scenario(load_scenario(source), concentrations=True)
    else:
        late = load_scenario(load_scenario(source), **chosen)
        assert_allclose(future("climate", late).drivers, expected.drivers)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit, x: fit.project(x, paths=4),
        lambda fit, x: analysis.difference(fit, x, "ssp245", paths=4),
        lambda fit, x: analysis.difference(fit, "ssp245", x, paths=4),
        lambda fit, x: analysis.peak_difference(fit, x, "ssp245", paths=4),
        lambda fit, x: analysis.assess(fit, x, paths=4),
        lambda fit, x: analysis.decompose(fit, x, paths=4),
        lambda fit, x: analysis.remaining_budget(fit, [1.5], non_co2=x, alternatives=[], paths=4),
        lambda fit, x: analysis.net_zero_scenario(fit, 2050, x),
        lambda fit, x: analysis.pulse_response(fit, x, paths=4),
        lambda fit, x: analysis.contribution(fit, "USA", scenario=x, paths=4),
    ],
)
def test_a_warning_of_what_has_no_effect_reaches_every_caller(call, climate_posterior):
    table = pd.DataFrame({"ch4_emissions": 300, "gdp_growth": 2, "colour": 1}, [2020, 2100])
    with pytest.warns(InputWarning) as caught:
        call(climate_posterior, load_scenario(table, base="ssp245"))
    text = " ".join(str(item.message) for item in caught)
    assert "gdp_growth" in text and "colour" in text and "2020-2024" in text
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        call(climate_posterior, load_scenario("ssp245", changes={"ch4": {2030: "-10%"}}))


@each_case(0.5)
def test_the_order_of_rows_and_the_delimiter_change_nothing(rng, tmp_path):
    base = load_scenario(pick(rng, ["ssp126", "ssp370"]))
    table = 0.9 * any_piece(rng, base, GASES).iloc[:: rng.integers(1, 8)]
    expected = future("climate", load_scenario(table, base=base)).drivers
    name = pick(rng, ["cut", "Plan 5", "2 °C, late", "1.5"])
    if rng.random() < 0.5:
        rows = table.rename_axis("year").reset_index().assign(scenario=name)
    else:
        gases = [column.removesuffix("_emissions") for column in table]
        units = ["Gt C/yr" if gas == "co2" else unit_of(gas) for gas in gases]
        variables = [f"Emissions|{gas.upper()}" for gas in gases]
        labels = {
            "Model": "m 2",
            "Scenario": name,
            "Region": "World",
            "Variable": variables,
            "Unit": units,
        }
        rows = pd.DataFrame(labels).join(table.T.reset_index(drop=True))
    for separator in ",;\t":
        rows.iloc[rng.permutation(len(rows))].to_csv(tmp_path / "x.txt", sep=separator, index=False)
        read = load_scenario(tmp_path / "x.txt", base=base)
        assert_allclose(future("climate", read).drivers, expected, atol=1e-9)


@each_case(0.25)
def test_what_a_projection_writes_reads_back_as_the_same_run(
    rng, climate_posterior, rcm_posterior, budget_posterior, tmp_path
):
    fits = {"climate": climate_posterior, "rcm": rcm_posterior, "gcb": budget_posterior}
    model = pick(rng, ["climate", "climate", "climate", *fits])
    base = any_base(rng, model)
    policy = laid_on(rng, base, any_piece(rng, base) * rng.uniform(0.5, 1.05))
    first = fits[model].project(policy, paths=4)
    source = tmp_path / pick(rng, ["out.csv", "out.xlsx"])
    if form := pick(rng, ["csv", "iamc", None]):
        first.save(source, form)
    again = fits[model].project(source if form else first.inputs, paths=4)
    assert list(again.paths) == list(first.paths)
    raised = set(again.warnings) - set(fits[model].warnings)
    assert all("aerosol_forcing is used in place of" in text for text in raised)  # as it was before
    for name, paths in first.paths.items():
        assert_allclose(again.paths[name], paths, rtol=1e-6, atol=1e-5, err_msg=name)
