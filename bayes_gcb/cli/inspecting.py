"""The commands ``data show``, ``data list`` and ``card``."""

import datetime
from argparse import Namespace
from pathlib import Path

import pandas as pd

from bayes_gcb import limits
from bayes_gcb.cli.printing import print_json, print_table, print_tables, tell_all
from bayes_gcb.inputs.grid.sheets import Sheet
from bayes_gcb.inputs.grid.text import decode, read_bytes
from bayes_gcb.inputs.layouts.gases_in_columns import as_iamc
from bayes_gcb.inputs.layouts.iamc import find_iamc_header
from bayes_gcb.inputs.layouts.named_columns import find_table
from bayes_gcb.inputs.model_output.files import read_series, table_of_runs
from bayes_gcb.inputs.parts import NON_CO2
from bayes_gcb.inputs.reading import as_data_file, as_table, read_contents, sheets_of
from bayes_gcb.inputs.scenarios import load_scenario, ssp_key
from bayes_gcb.inputs.scenarios.file_readers import scenario_column, scenario_readers
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.inputs.shipped import RECORDS, TABLES, raw_table, shipped_contents
from bayes_gcb.table_text import to_csv


def show(arguments: Namespace) -> None:
    """Print a file as it is understood."""
    name = arguments.file
    if Path(name[:200]).exists() or not (name in TABLES or ssp_key(name)):
        fields = ("series", "unit", "column", "sheet", "experiment")
        file = DataFile(name, *(getattr(arguments, field) for field in fields))
        table = table_of_runs(file)
        table = _read(as_data_file(file), arguments.select) if table is None else table
    elif ssp_key(name):
        table = load_scenario(name).table
    else:
        table = _shipped(name)
    tell_all("note", table.attrs.get("notices", []))
    print(to_csv(table), end="")


def _shipped(name: str) -> pd.DataFrame:
    return as_table([shipped_contents(name)]) if name in RECORDS else raw_table(name)


def _read(file: DataFile, select: str | None) -> pd.DataFrame:
    if select:
        scenario = load_scenario(file, select=select)
        scenario.table.attrs["notices"] = scenario.notices
        return scenario.table
    if read_series(file.source, []) is not None:
        return as_table(read_contents(file))
    sheets = sheets_of(file)
    told = file.series is not None or file.column is not None
    if told or not any(map(_holds_scenarios, sheets)):
        return as_table(read_contents(file, sheets))
    readers, _ = scenario_readers(file, sheets)
    read = {name: reader.read() for name, reader in readers.items()}
    notices = [notice for paths in read.values() for notice in paths.notices]
    for paths in read.values():
        if paths.faults and NON_CO2 not in paths.table:
            raise paths.faults[0]
        notices += [f"Not used: {fault}" for fault in paths.faults]
    table = pd.concat({name: x.table for name, x in read.items()}, names=["scenario", "year"])
    table.attrs["notices"] = list(dict.fromkeys(notices))
    return table


def _holds_scenarios(sheet: Sheet) -> bool:
    if find_iamc_header(sheet) or scenario_column(find_table(sheet)) is not None:
        return True
    gases = as_iamc(sheet, "")
    return bool(gases and float(str(gases.rows[0].cells[-1])) > datetime.date.today().year)


def list_shipped(arguments: Namespace) -> None:
    """List the shipped tables, model cards and scenarios."""
    from bayes_gcb.families import families
    from bayes_gcb.modelling.cards import load_card, shipped_cards

    rows = []
    for name, credit in TABLES.items():
        index = _shipped(name).index
        years = f"{index.min()}-{index.max()}" if index.name == "year" else ""
        rows.append((name, years, credit.title, credit.licence, credit.citation))
    scenarios: dict[str, list[str]] = {}
    for family in families().values():
        for name in family.scenario_names:
            scenarios.setdefault(name, []).append(family.name)
    takers = [(name, ", ".join(names)) for name, names in scenarios.items()]
    cards = map(load_card, shipped_cards())
    tables = {
        "tables": pd.DataFrame(rows, columns=["name", "years", "content", "licence", "credit"]),
        "models": pd.DataFrame(
            [(c.name, c.family, c.title) for c in cards], columns=["name", "family", "title"]
        ),
        "scenarios": pd.DataFrame(takers, columns=["name", "families"]),
    }
    if arguments.json:
        print_json(tables)
    else:
        print_tables(tables | {"tables": tables["tables"].drop(columns="credit")})


def card(arguments: Namespace) -> None:
    """Print a card, or its priors."""
    from bayes_gcb.api.constructors import load_model
    from bayes_gcb.modelling.cards import card_path

    model = load_model(arguments.model)
    if arguments.priors:
        print_table(model.prior_table()[["title", "symbol", "unit", "prior", "range", "reason"]])
    else:
        content = read_bytes(card_path(arguments.model), limits.CARD_BYTES)
        print(decode(content, arguments.model), end="")
