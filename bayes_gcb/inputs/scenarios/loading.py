"""Making a `Scenario`: choosing it from a source, and adding a base, a forcing or changes to it."""

import dataclasses
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs.grid.cells import plain_spaces
from bayes_gcb.inputs.parts import AEROSOL, NATURAL, NON_CO2, SOLAR, VOLCANIC
from bayes_gcb.inputs.reading import DataSource, as_data_file
from bayes_gcb.inputs.scenarios.changes import parse_changes
from bayes_gcb.inputs.scenarios.columns import CO2, FORCING_COLUMNS, OTHER_GASES, columns_in_words
from bayes_gcb.inputs.scenarios.file_readers import Reader, Readers, scenario_readers
from bayes_gcb.inputs.scenarios.iamc_rows import Paths
from bayes_gcb.inputs.scenarios.scenario import Provenance, Scenario, own_and_edits, unused_notices
from bayes_gcb.inputs.scenarios.splicing import splice
from bayes_gcb.inputs.scenarios.ssps import ssp_table
from bayes_gcb.inputs.scenarios.written import AS_USED
from bayes_gcb.inputs.species import PRESCRIBABLE
from bayes_gcb.inputs.ssp_names import SSP_TITLES, ssp_key
from bayes_gcb.inputs.tables.column_units import suspected_unit
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import abridged

HOLD, FROM_EMISSIONS = "hold", "emissions"
_HARMONISED_TWICE = (
    "These are a projection's inputs, which are harmonised already, and a base harmonises them"
    " again. Leave out the base, or start from load_scenario(BASE).table, or use changes."
)
Source: TypeAlias = DataSource | Scenario


class Loader(NamedTuple):
    """A function that loads a scenario, and its model and scenario as the file has them."""

    load: Callable[[], Scenario]
    iamc: tuple[str, str]


def load_scenario(
    source: Source,
    *,
    select: str | None = None,
    forcing: Source | None = None,
    base: Source | None = None,
    concentrations: bool = False,
    changes: Mapping[str, Mapping[int, float | str]] | None = None,
) -> Scenario:
    """Load a shipped SSP by name, or a scenario from a file or DataFrame.

    Parameters
    ----------
    source : str, path, DataFrame, DataFile or Scenario
        An SSP's name, a table in IAMC layout, or a plain table with a row a year.
    select : str, optional
        Which scenario to take from a file that has several.
    forcing : str, path or DataFrame, optional
        Where non-CO2 and natural forcing come from: an SSP's name, a file, or ``"hold"`` for the
        last observed level. It replaces the scenario's own, and its other emissions. With
        ``"emissions"``, those are used where the scenario has both.
    base : str, path, DataFrame or Scenario, optional
        The scenario that supplies the columns and years which this one lacks, CO2 too. This one's
        values are in the base's terms: they get the base's harmonisation.
    concentrations : bool
        Prescribe the concentrations of CO2, methane and nitrous oxide, where the scenario or its
        base has them. A gas that has no emissions is prescribed in any case.
    changes : mapping, optional
        For each column to change, entries by year; they apply after harmonising and infilling. An
        entry is a number to add, in the column's unit or as ``"-2 GtCO2"``; a percentage, such as
        ``"-10%"``; or a level, as ``"=243"`` or ``"-30% of 2020"``, which is from that year's
        record. ``"<="`` before a level makes it a cap. The column is unchanged before the first
        entry's year, passes linearly from each entry's path to the next's, and stays on the last's.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> pledge = load_scenario("ssp245", changes={"ch4": {2024: 0, 2030: "-30% of 2020"}})
    """
    choices = {"forcing": forcing, "base": base, "concentrations": concentrations}
    return one_scenario(source, select, **choices, changes=changes)


def one_scenario(source: Source, select: str | None = None, **choices: Any) -> Scenario:
    """Load the selected or the only scenario. `choices` are those of `scenario_loaders`."""
    name = source.name if isinstance(source, Scenario) else ssp_key(source)
    if name and select is not None and name not in (select, ssp_key(select)):
        raise InputError(f"{name} is one scenario, so there is no '{select}' to select.")
    loaders = scenario_loaders(source, [select], **choices)
    if len(loaders) > 1:
        raise InputError(
            f"{len(loaders)} models have the scenario '{select}'; select one of"
            f" {', '.join(map(repr, loaders))}."
        )
    return next(iter(loaders.values())).load()


def scenario_loaders(
    source: Source,
    selected: Sequence[str | None] = (),
    forcing: Source | None = None,
    base: Source | None = None,
    concentrations: bool = False,
    changes: Any = None,
    needs_species: bool = True,
) -> dict[str, Loader]:
    """Map the selected scenarios of a source, or else all, to functions that load them.

    A selection of None stands for the source's only scenario. Each file is opened once. A fault in
    a species is an error if it would be used, and otherwise a notice.
    """
    word = forcing if isinstance(forcing, str) and forcing in (HOLD, FROM_EMISSIONS) else None
    needs_species &= word == FROM_EMISSIONS or forcing is None
    found = _found_in(source, selected, concentrations, needs_species, word == FROM_EMISSIONS)
    lender = None if forcing is None or word else _lender(forcing, "source of forcing")
    base_of = None if base is None else _lender(base, "base", concentrations)
    parsed = parse_changes(changes)
    suffix = " with changes" if parsed else ""

    def load(name: str) -> Scenario:
        scenario = found[name].load()
        lent = base_of(name) if base_of else None
        if word == FROM_EMISSIONS:
            scenario = _from_emissions(scenario)
            lent = _from_emissions(lent) if lent and lent.given_forcing() else lent
        scenario = _on_base(scenario, lent) if lent else scenario
        if concentrations and not scenario.prescribed():
            raise InputError(
                f"{_label(source)}: '{name}' has no concentration of CO2, CH4 or N2O."
                + " Give concentrations=True to the call that loads it."
                * isinstance(source, Scenario)
            )
        if word == HOLD:
            replaced = [*FORCING_COLUMNS * (NON_CO2 in scenario.table), *OTHER_GASES]
            scenario = _without(scenario, replaced, "Held forcing replaces")
            scenario = dataclasses.replace(scenario, hold_forcing=True)
        scenario = _with_forcing(scenario, lender(name)) if lender else scenario
        if not parsed:
            return scenario
        name = scenario.name.removesuffix(suffix) + suffix
        return dataclasses.replace(scenario, name=name, changes=(*scenario.changes, *parsed))

    return {
        name.removesuffix(suffix) + suffix: Loader(partial(load, name), loader.iamc)
        for name, loader in found.items()
    }


def _label(source: Source) -> str:
    if isinstance(source, Scenario):
        return "the Scenario"
    file = ssp_key(source) or as_data_file(source).source
    return "the DataFrame" if isinstance(file, pd.DataFrame) else str(file)


def _found_in(
    source: Source,
    selected: Sequence[str | None],
    concentrations: bool,
    needs_species: bool,
    ignores_forcing: bool = False,
) -> dict[str, Loader]:
    """Map the selected scenarios to functions that load them as their source has them."""
    if isinstance(source, Scenario):
        if concentrations and source.is_shipped:
            return _found_in(source.name, (), concentrations, needs_species)
        return {
            source.name: Loader(lambda: source, (source.iamc[0], source.iamc[1] or source.name))
        }
    if name := ssp_key(source):
        return {name: Loader(partial(_shipped, name, concentrations), ("", name))}
    if isinstance(source, str) and re.fullmatch(r"[\w-]+", source) and not os.path.exists(source):
        raise InputError(
            f"{unknown_name('scenario or file', source, SSP_TITLES)} A carbon budget's own"
            " scenarios depend on its fit: load fit.project(NAME).inputs."
        )
    readers, label = scenario_readers(source, every=not selected)
    names = [name for select in selected for name in _choose(readers, select, label)]
    unit_given = as_data_file(source).unit is not None

    def read(name: str, reader: Reader) -> Scenario:
        paths = reader.read()
        if getattr(source, "attrs", {}).get(AS_USED):
            paths = paths._replace(is_as_used=True)
        is_checked = CO2 in paths.table and not (unit_given or paths.is_as_used)
        if is_checked and (doubt := suspected_unit("emissions", paths.table[CO2].dropna())):
            raise InputError(f"{label}: the CO2 emissions of '{name}' {doubt}. Check the unit.")
        if paths.faults and needs_species and (ignores_forcing or NON_CO2 not in paths.table):
            raise paths.faults[0]
        return _of_paths(name, paths, reader.iamc, concentrations)

    return {x: Loader(partial(read, x, readers[x]), readers[x].iamc) for x in names or readers}


def _shipped(name: str, concentrations: bool) -> Scenario:
    table = ssp_table(name, concentrations)
    return Scenario(name, table.copy(), iamc=("", name), provenance=Provenance.of(table, name))


def _of_paths(name: str, paths: Paths, iamc: tuple[str, str], concentrations: bool) -> Scenario:
    """Keep a gas's emissions or its concentration, where the source has both."""
    table, dropped = paths.table, []
    for emissions, names in PRESCRIBABLE.items():
        if emissions in table and (in_air := [x for x in names if x in table]):
            dropped += [emissions] if concentrations else in_air
    why = (
        "Concentrations are prescribed, and not"
        if concentrations
        else "Without --concentrations, emissions are used, and not"
    )
    faults = (Notice(f"Not used: {fault}", Kind.UNUSED) for fault in paths.faults)
    notices = (*paths.notices, *faults, *unused_notices(dropped, why))
    table = table.drop(columns=dropped) if dropped else table
    provenance = Provenance.of(table, "", paths.stand_ins, paths.is_as_used)
    return Scenario(name, table, notices=notices, iamc=iamc, provenance=provenance)


def _choose(readers: Readers, select: str | None, label: str) -> list[str]:
    """Find a scenario by its name or by model/scenario; or those of all models that have it."""
    if select is None and len(readers) == 1:
        return list(readers)
    if select is None:
        listed = abridged(readers, 60)
        raise InputError(f"{label}: there are several scenarios; choose with --select: {listed}.")
    wanted = plain_spaces(select).casefold()
    matches = [name for name in readers if name.casefold() == wanted] or [
        name
        for name, (_, (model, scenario)) in readers.items()
        if wanted in (scenario.casefold(), f"{model}/{scenario}".casefold())
    ]
    if not matches:
        raise InputError(f"{label}: {unknown_name('scenario', select, readers)}")
    return matches


def _lender(source: Source, role: str, concentrations: bool = False) -> Callable[[str], Scenario]:
    """Give a function that finds a scenario's lender: under its own name, if the source has it."""
    is_name = isinstance(source, str) and source.isalnum() and not os.path.exists(source)
    if is_name and not ssp_key(source):
        words = [] if role == "base" else [HOLD, FROM_EMISSIONS]
        raise unknown_name(role, source, [*SSP_TITLES, *words])
    found = _found_in(source, (), concentrations, needs_species=role == "base")

    def find(name: str) -> Scenario:
        if name not in found and len(found) > 1:
            how = "--base-select NAME, or in Python " if role == "base" else ""
            raise InputError(
                f"{_label(source)}: none of its scenarios is named '{name}'. Choose the {role} with"
                f" {how}load_scenario(FILE, select=NAME), among {abridged(found, 20)}."
            )
        return found[name if name in found else next(iter(found))].load()

    return find


def _on_base(scenario: Scenario, base: Scenario) -> Scenario:
    if scenario.base:
        raise InputError(f"scenario '{scenario.name}' already has the base {scenario.base.name}.")
    if scenario.provenance.ssp and own_and_edits(scenario)[1].empty:
        notice = Notice(f"It lacks nothing, so the base {base.name} is not used.", Kind.UNUSED)
        return dataclasses.replace(scenario, notices=(*scenario.notices, notice))
    own, source = scenario.table.copy(), scenario.provenance
    base = dataclasses.replace(base, table=base.table.copy())  # later edits are not this one's
    notice = Notice(f"All but {columns_in_words(own)} is from {base.name}.", Kind.BASE)
    doubts = [Notice(_HARMONISED_TWICE, Kind.DOUBT)] * source.is_as_used
    source = dataclasses.replace(Provenance.of(own), stand_ins=source.stand_ins)
    laid = dataclasses.replace(scenario, base=base, provenance=source)
    table = splice(laid).table
    origins = {name: source.origins.get(name, "base") for name in table}
    return dataclasses.replace(
        laid,
        table=table.copy(),
        notices=(*scenario.notices, *base.notices, notice, *doubts),
        provenance=dataclasses.replace(source, snapshot=table, origins=origins),
    )


def _from_emissions(scenario: Scenario) -> Scenario:
    return _without(scenario, [NON_CO2, AEROSOL], "Emissions are used, and not")


def _with_forcing(scenario: Scenario, lender: Scenario) -> Scenario:
    if NON_CO2 not in lender.table:
        raise InputError(f"{lender.name}: this source of forcing has no non-CO2 forcing.")
    if lender.changes:
        raise InputError(f"{lender.name}: give the changes to the scenario, not to its forcing.")
    lent = lender.table.filter(FORCING_COLUMNS)
    replaced = [*lent, AEROSOL, *[SOLAR, VOLCANIC] * (NATURAL in lent), *OTHER_GASES]
    notices = (*scenario.notices, f"Forcing other than CO2's is from {lender.name}.")
    return _without(dataclasses.replace(scenario, notices=notices), replaced, "It replaces", lent)


def _without(
    scenario: Scenario, columns: Collection[str], why: str, lent: pd.DataFrame | None = None
) -> Scenario:
    """Drop columns, from the base too, and name the user's. `lent` ones join the whole base."""

    def rebuilt(table: pd.DataFrame, takes_lent: bool = True) -> pd.DataFrame:
        table = table.drop(columns=list(columns), errors="ignore")
        return table.join(lent, how="outer") if takes_lent and lent is not None else table

    source, base = scenario.provenance, scenario.base
    provenance = dataclasses.replace(
        source,
        own=rebuilt(source.own, takes_lent=base is None),
        snapshot=rebuilt(source.snapshot),
        origins={**source.origins, **dict.fromkeys([] if lent is None else lent, "forcing")},
        stand_ins=tuple(name for name in source.stand_ins if name not in columns),
    )
    kept = [name for name in scenario.table if name not in columns]
    return dataclasses.replace(
        scenario,
        table=rebuilt(scenario.table),
        notices=(*scenario.notices, *scenario.unused(kept, why)),
        base=base and _without(base, columns, why, lent),
        provenance=provenance,
    )
