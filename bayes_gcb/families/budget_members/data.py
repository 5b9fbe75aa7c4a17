"""The sample: the air's CO₂ and each group's mean, with the groups' members as its other runs."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families import budget_data
from bayes_gcb.families.budget_members.releases import corrected, counted, shipped_members
from bayes_gcb.families.carbon_budget.family import CONCENTRATION_1958
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.grid.sheets import FRAME
from bayes_gcb.inputs.layouts.budget_members import GROUPS, Members, read_members
from bayes_gcb.inputs.model_output.netcdf import engine_of
from bayes_gcb.inputs.reading import DataSource, as_data_file, sheets_of
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.modelling.sample import MINIMUM_YEARS, Run, Sample, Years
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import listed, years_in_words

FLUXES = {  # each with its sign in the budget
    "fossil_emissions": 1,
    "land_use": 1,
    "land_sink": -1,
    "ocean_sink": -1,
    "atmospheric_growth": -1,
}
_COMPARED_FROM = 1990  # before it, the published ocean sink has about 0.13 GtC/yr added
_MOST_GAP = 0.15  # GtC/yr


@dataclass(frozen=True)
class MembersOptions:
    """Whether the 2025 release's estimates get its corrections."""

    adjusted: bool = True


def split_files(sources: Sequence[DataSource]) -> tuple[Members, list[DataFile]]:
    """Find the members among the files, and give the rest. A workbook has its budget too."""
    found, rest = [], []
    for file in map(as_data_file, sources):
        label = FRAME if isinstance(file.source, pd.DataFrame) else str(file.source)
        sheets = [] if file.series or engine_of(file.source) else sheets_of(file)
        if (members := read_members(label, sheets, file.unit)) is None:
            rest.append(file)
            continue
        found.append(members)
        budgets = [sheet.name for sheet in sheets if key(sheet.name) == "globalcarbonbudget"]
        rest += [dataclasses.replace(file, sheet=name) for name in budgets[:1]]
    if len(found) > 1:
        raise InputError(f"{found[0].label} and {found[1].label} both hold members; give one.")
    return found[0] if found else shipped_members(), rest


def prepare(options: MembersOptions, members: Members, dataset: Dataset, years: Years) -> Sample:
    """Build the sample. It runs from 1959; a later first year only leaves out observations."""
    notices = list(members.notices)
    published = counted(members, notices)
    adjusted = corrected(members, published)
    _say_what_is_corrected(options, published, adjusted, notices)
    if dataset.given("emissions"):
        raise InputError(
            f"{dataset.origin('emissions').label}: give fossil emissions, not the total."
        )
    soi = dataset.get("soi").index
    chosen = budget_data.budget_years(dataset, years, {"soi": (soi[0], soi[-1])})
    index = pd.RangeIndex(budget_data.FIRST_YEAR, chosen[-1] + 1, name="year")
    drivers = _drivers(dataset, index)
    stock = budget_data.concentration(dataset, chosen, CONCENTRATION_1958).reindex(chosen)
    growth = stock.diff() if dataset.given("concentration") else dataset.get("atmospheric_growth")
    drivers["published_atmospheric_growth"] = growth

    tables, label = adjusted if options.adjusted else published, members.label
    tables = {x: _in_common(f"{label}, {x}", tables[x], chosen, notices) for x in tables}
    runs = {x: Run(y.reindex(index), pd.DataFrame(index=index)) for x, y in tables.items()}
    if absent := [x for x in GROUPS if x not in runs and not members.is_workbook]:
        notices.append(f"{label} has no {listed(absent)}, so the model goes without.")
    means = {group: run.observed.mean(axis=1) for group, run in runs.items()}
    notices += _gaps(
        label, {x: adjusted[x][tables[x].columns].reindex(tables[x].index) for x in tables}, drivers
    )
    observed = pd.DataFrame({"concentration": stock, **means}).reindex(index)
    sources = dataset.sources() | dict.fromkeys(runs, label)
    counts = {f"{group}_members": float(table.shape[1]) for group, table in tables.items()}
    return Sample(observed, drivers, sources, (*dataset.notices, *notices), counts, "budget", runs)


def _drivers(dataset: Dataset, years: pd.Index) -> pd.DataFrame:
    """Give what the equations take, and the published fluxes, which travel with them."""
    why = "a driver needs every year"
    drivers = pd.DataFrame({name: dataset.complete(name, years, why) for name in ("fossil", "soi")})
    drivers["cement_carbonation"] = budget_data.cement_carbonation(dataset, years)
    dataset.complete("cement_carbonation", years[drivers["cement_carbonation"].isna()], why)
    drivers["published_fossil_emissions"] = drivers["fossil"] - drivers["cement_carbonation"]
    return drivers.assign(**{f"published_{name}": dataset.get(name) for name in GROUPS.values()})


def _say_what_is_corrected(
    options: MembersOptions,
    published: dict[str, pd.DataFrame],
    adjusted: dict[str, pd.DataFrame],
    notices: list[str],
) -> None:
    moved = sum(
        not table[x].equals(adjusted[group][x]) for group, table in published.items() for x in table
    )
    if not moved:
        notices.append("No corrections are stated for these estimates, so they are used as given.")
    elif options.adjusted:
        notices.append(f"{moved} estimates get the corrections of the 2025 release.")
    else:
        notices.append("The estimates are used without the corrections of the 2025 release.")


def _in_common(
    label: str, table: pd.DataFrame, years: pd.Index, notices: list[str]
) -> pd.DataFrame:
    """Keep the years that all of a group's members have."""
    if len(later := table.dropna(how="all").loc[years[-1] + 1 :].index):
        notices.append(f"{label}: the sample ends before {years_in_words(later)}.")
    table = table.reindex(years)
    if empty := list(table.columns[table.count() == 0]):
        notices.append(
            Notice(f"{label}: {listed(empty)} has no values in these years.", Kind.UNUSED)
        )
    common = table.drop(columns=empty).dropna()
    shortest = table.count().drop(empty).sort_values(kind="stable").index[:1]
    if common.empty or len(common) < min(MINIMUM_YEARS, table.count().max()):
        raise InputError(
            f"{label}: its members have {len(common) * bool(len(shortest))} years in common, and a"
            f" group needs {MINIMUM_YEARS}. Leave out {listed(shortest) or 'the group'}."
        )
    if len(common) < table.count().max():
        text = (
            f"{label} is used in the {len(common)} years of {years_in_words(common.index)} that all"
            f" its members have; {shortest[0]} has the fewest."
        )
        loses_much = table.count().sum() > 1.5 * common.size
        notices.append(Notice(text, Kind.DOUBT if loses_much else Kind.NOTE))
    return common


def _gaps(label: str, groups: dict[str, pd.DataFrame], drivers: pd.DataFrame) -> list[str]:
    """Name each published flux that is not the mean of its groups' means."""
    doubts: list[str] = []
    for flux in dict.fromkeys(GROUPS[group] for group in groups):
        means = pd.DataFrame({x: groups[x].mean(axis=1) for x in groups if GROUPS[x] == flux})
        gaps = (means.mean(axis=1, skipna=False) - drivers[f"published_{flux}"]).loc[
            _COMPARED_FROM:
        ]
        if gaps.abs().max() > _MOST_GAP:
            year = gaps.abs().idxmax()
            every = pd.concat([groups[x] for x in means], axis=1).loc[year]
            furthest = (every - every.median()).abs().idxmax()
            text = (
                f"{label}: the members' mean {flux} is {gaps[year]:+.2f} GtC/yr from the published"
                f" one in {year}, when {furthest} lies furthest from the others. Check that they"
                " are of one release, and in its unit and sign."
            )
            doubts.append(Notice(text, Kind.DOUBT))
    return doubts
