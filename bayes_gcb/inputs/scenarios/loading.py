"""Making a `Scenario`: choosing it from a source, and adding a base or a forcing to it."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.inputs.grid.cells import plain_spaces
from bayes_gcb.inputs.parts import AEROSOL, NATURAL, NON_CO2, SOLAR, VOLCANIC
from bayes_gcb.inputs.reading import DataSource, as_data_file
from bayes_gcb.inputs.scenarios.iamc_rows import Paths
from bayes_gcb.inputs.scenarios.reading import Reader, Readers, scenario_readers
from bayes_gcb.inputs.scenarios.scenario import FORCING_COLUMNS, Scenario, columns_in_words
from bayes_gcb.inputs.scenarios.ssps import SSP_TITLES, ssp_key, ssp_table
from bayes_gcb.inputs.species import CONCENTRATIONS, EMISSIONS, PRESCRIBABLE
from bayes_gcb.inputs.tables.column_units import suspected_unit
from bayes_gcb.words import abridged

HOLD, FROM_EMISSIONS = "hold", "emissions"
_OTHER_GASES = [*EMISSIONS, "ch4_ppb", "n2o_ppb"]


class Loader(NamedTuple):
    """A function that loads a scenario, and its model and scenario as the file has them."""

    load: Callable[[], Scenario]
    iamc: tuple[str, str]


def load_scenario(
    source: DataSource,
    *,
    select: str | None = None,
    forcing: DataSource | None = None,
    base: DataSource | Scenario | None = None,
    concentrations: bool = False,
) -> Scenario:
    """Load a shipped SSP by name, or a scenario from a file or DataFrame.

    Parameters
    ----------
    source : str, path, DataFrame or DataFile
        An SSP's name, a table in IAMC layout, or a plain table with a row a year.
    select : str, optional
        Which scenario to take from a file that has several.
    forcing : str, path or DataFrame, optional
        Where non-CO2 and natural forcing come from: an SSP's name, a file, or ``"hold"`` for the
        last observed level. It replaces the scenario's own, and its other emissions. With
        ``"emissions"``, those are used where the scenario has both.
    base : str, path, DataFrame or Scenario, optional
        The scenario that supplies the columns and years which this one lacks, CO2 too.
    concentrations : bool
        Prescribe the concentrations of CO2, methane and nitrous oxide, where the scenario or its
        base has them. A gas that has no emissions is prescribed in any case.
    """
    return one_scenario(source, select, forcing=forcing, base=base, concentrations=concentrations)


def one_scenario(source: DataSource, select: str | None = None, **choices: Any) -> Scenario:
    """Load the selected or the only scenario. `choices` are those of `scenario_loaders`."""
    if ssp_key(source) and select is not None and ssp_key(select) != ssp_key(source):
        raise InputError(f"{source} is one scenario, so there is no '{select}' to select.")
    loaders = scenario_loaders(source, [select], **choices)
    if len(loaders) > 1:
        raise InputError(
            f"{len(loaders)} models have the scenario '{select}'; select one of"
            f" {', '.join(map(repr, loaders))}."
        )
    return next(iter(loaders.values())).load()


def scenario_loaders(
    source: DataSource,
    selected: Sequence[str | None] = (),
    forcing: DataSource | None = None,
    base: DataSource | Scenario | None = None,
    concentrations: bool = False,
    needs_species: bool = True,
) -> dict[str, Loader]:
    """Map the selected scenarios of a source, or else all, to functions that load them.

    A selection of None stands for the source's only scenario. Each file is opened once. A fault in
    a species is an error if it would be used, and otherwise a notice.
    """
    readers, label = _readers_of(source, not selected, concentrations)
    names = list(readers)
    if selected and not ssp_key(source):
        names = [name for select in selected for name in _choose(readers, select, label)]
    word = forcing if isinstance(forcing, str) and forcing in (HOLD, FROM_EMISSIONS) else None
    lender = None if forcing is None or word else _lender(forcing, "source of forcing")
    base_of = None if base is None else _lender(base, "base", concentrations)
    unit_given = bool(ssp_key(source)) or as_data_file(source).unit is not None

    def load(name: str) -> Scenario:
        table, notices, faults = readers[name].read()
        if "co2_emissions" in table and not unit_given:
            doubt = suspected_unit("emissions", table["co2_emissions"].dropna())
            if doubt:
                raise InputError(f"{label}: the CO2 emissions of '{name}' {doubt}. Check the unit.")
        runs_on_species = word == FROM_EMISSIONS or (forcing is None and NON_CO2 not in table)
        if faults and needs_species and runs_on_species:
            raise faults[0]
        notices += [f"Not used: {fault}" for fault in faults]
        scenario = Scenario(name, table, notices=tuple(notices), iamc=readers[name].iamc)
        scenario = _one_of_each_gas(scenario, concentrations)
        if word == FROM_EMISSIONS:
            scenario = _without(scenario, [NON_CO2, AEROSOL], "Emissions are used, and not")
        if base_of:
            scenario = _on_base(scenario, base_of(name))
        if concentrations and not scenario.prescribed():
            raise InputError(f"{label}: '{name}' has no concentration of CO2, CH4 or N2O.")
        if word == HOLD:
            replaced = [*FORCING_COLUMNS * (NON_CO2 in scenario.table), *_OTHER_GASES]
            scenario = _without(scenario, replaced, "Held forcing replaces")
            return dataclasses.replace(scenario, hold_forcing=True)
        return _with_forcing(scenario, lender(name)) if lender else scenario

    return {name: Loader(partial(load, name), readers[name].iamc) for name in names}


def _readers_of(
    source: DataSource, every: bool = False, concentrations: bool = False
) -> tuple[Readers, str]:
    if name := ssp_key(source):
        return {
            name: Reader(lambda: Paths(ssp_table(name, concentrations).copy(), []), ("", name))
        }, name
    return scenario_readers(source, every=every)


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


def _lender(
    source: DataSource | Scenario, role: str, concentrations: bool = False
) -> Callable[[str], Scenario]:
    """Give a function that finds a scenario's lender: under its own name, if the source has it."""
    if isinstance(source, Scenario):
        return lambda _: source
    is_name = isinstance(source, str) and source.isalnum() and not os.path.exists(source)
    if is_name and not ssp_key(source):
        words = [] if role == "base" else [HOLD, FROM_EMISSIONS]
        raise unknown_name(role, source, [*SSP_TITLES, *words])
    readers, label = _readers_of(source, concentrations=concentrations)

    def find(name: str) -> Scenario:
        if name not in readers and len(readers) > 1:
            raise InputError(f"{label}: none of its scenarios is named '{name}'.")
        name = name if name in readers else next(iter(readers))
        table, notices, faults = readers[name].read()
        if faults and role == "base":
            raise faults[0]
        return _one_of_each_gas(Scenario(name, table, notices=tuple(notices)), concentrations)

    return find


def _without(scenario: Scenario, columns: list[str], why: str) -> Scenario:
    """Drop columns, and name those that were the user's."""
    table = scenario.table.drop(columns=columns, errors="ignore")
    notices = (*scenario.notices, *scenario.unused(table.columns, why))
    return dataclasses.replace(scenario, table=table, notices=notices)


def _one_of_each_gas(scenario: Scenario, concentrations: bool) -> Scenario:
    """Keep a gas's emissions or its concentration, where the scenario has both."""
    table, dropped = scenario.table, []
    for emissions, names in PRESCRIBABLE.items():
        if emissions in table and any(name in table for name in names):
            dropped += [emissions] if concentrations else names
    why = (
        "Concentrations are prescribed"
        if concentrations
        else "Without --concentrations, emissions are used"
    )
    return _without(scenario, dropped, f"{why}, and not") if dropped else scenario


def _with_forcing(scenario: Scenario, lender: Scenario) -> Scenario:
    if NON_CO2 not in lender.table:
        raise InputError(f"{lender.name}: this source of forcing has no non-CO2 forcing.")
    lent = lender.table.filter(FORCING_COLUMNS)
    replaced = [*lent, AEROSOL, *[SOLAR, VOLCANIC] * (NATURAL in lent), *_OTHER_GASES]
    said = dataclasses.replace(
        scenario, notices=(*scenario.notices, f"Forcing other than CO2's is from {lender.name}.")
    )
    rest = _without(said, replaced, "It replaces")
    return dataclasses.replace(rest, table=rest.table.join(lent, how="outer"))


def _on_base(scenario: Scenario, base: Scenario) -> Scenario:
    """Add the base's columns, but none that would undo one of the scenario's own."""
    own = scenario.table
    undone = {NON_CO2: _OTHER_GASES, NATURAL: [SOLAR, VOLCANIC], SOLAR: [NATURAL]}
    for emissions, names in PRESCRIBABLE.items():
        undone |= {name: [emissions, *names] for name in (emissions, *names)}
    withheld = [*own, *(name for given in own for name in undone.get(given, []))]
    table = own.join(base.table.drop(columns=withheld, errors="ignore"), how="outer")
    for total, part, unstated in [(NON_CO2, AEROSOL, table.get(AEROSOL)), (NATURAL, VOLCANIC, 0)]:
        if part in own and total in table and total not in own:
            table[total] += (table[part] - base.table.get(part, unstated)).fillna(0)
    if base.is_shipped and any(name in own for name in CONCENTRATIONS):
        in_air = ssp_table(base.name, True).filter([x for x in own if x not in base.table])
        base = dataclasses.replace(base, table=base.table.join(in_air))  # for the years it lacks
    notice = f"All but {columns_in_words(own)} is from {base.name}."
    notices = (*scenario.notices, *base.notices, notice)
    return dataclasses.replace(scenario, table=table, notices=notices, base=base)
