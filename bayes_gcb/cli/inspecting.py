"""The commands ``data show``, ``data list`` and ``card``."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from bayes_gcb import limits
from bayes_gcb.cli.printing import print_json, print_table, print_tables, tell_all
from bayes_gcb.inputs.grid.sheets import load_sheets
from bayes_gcb.inputs.grid.text import decode, read_bytes
from bayes_gcb.inputs.layouts.iamc import find_iamc_header
from bayes_gcb.inputs.layouts.named_columns import find_table
from bayes_gcb.inputs.reading import as_data_file, as_table, read_contents
from bayes_gcb.inputs.scenarios import (
    load_scenario,
    scenario_column,
    scenario_readers,
    ssp_key,
)
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.inputs.shipped import TABLES, raw_table, shipped_contents
from bayes_gcb.tables import to_csv


def show(arguments: Namespace) -> None:
    """Print a file as it is understood."""
    name = arguments.file
    if Path(name[:200]).exists() or not (name in TABLES or ssp_key(name)):
        table = _read(
            as_data_file(DataFile(name, arguments.series, arguments.unit, arguments.column)),
            arguments.select,
        )
    elif ssp_key(name):
        table = load_scenario(name).table
    else:
        table = raw_table(name) if name == "scenarios" else as_table([shipped_contents(name)])
    tell_all("note", table.attrs.get("notices", []))
    print(to_csv(table), end="")


def _read(file: DataFile, select: str | None) -> pd.DataFrame:
    if select:
        return load_scenario(file, select=select).table
    sheets = load_sheets(file.source)
    told = file.series is not None or file.column is not None
    if told or not any(
        find_iamc_header(sheet) or scenario_column(find_table(sheet)) is not None
        for sheet in sheets
    ):
        return as_table(read_contents(file, sheets))
    readers, _ = scenario_readers(file, sheets)
    read = {name: reader() for name, reader in readers.items()}
    table = pd.concat(
        {name: paths for name, (paths, _) in read.items()}, names=["scenario", "year"]
    )
    table.attrs["notices"] = list(dict.fromkeys(n for _, notices in read.values() for n in notices))
    return table


def list_shipped(arguments: Namespace) -> None:
    """List the shipped tables, model cards and scenarios."""
    from bayes_gcb.families import families
    from bayes_gcb.modelling.cards import load_card, shipped_cards

    rows = []
    for name, credit in TABLES.items():
        years = (
            raw_table(name) if name == "scenarios" else as_table([shipped_contents(name)])
        ).index
        rows.append(
            (name, f"{years.min()}-{years.max()}", credit.title, credit.licence, credit.citation)
        )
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
    from bayes_gcb.api.loading import load_model
    from bayes_gcb.modelling.cards import card_path

    model = load_model(arguments.model)
    if arguments.priors:
        print_table(model.prior_table()[["title", "symbol", "unit", "prior", "range", "reason"]])
    else:
        content = read_bytes(card_path(arguments.model), limits.CARD_BYTES)
        print(decode(content, arguments.model), end="")
