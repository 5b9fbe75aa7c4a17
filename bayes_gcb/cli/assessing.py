"""The command ``assess``."""

from argparse import Namespace

import pandas as pd

from bayes_gcb.analysis.assessment import FEW_REACH_C1, Assessment, assessed
from bayes_gcb.api.fronts import Fit
from bayes_gcb.cli.fits_from_arguments import check_table_destination, fit_from
from bayes_gcb.cli.printing import print_json, print_table, tell, tell_all
from bayes_gcb.cli.scenarios import loaders_from
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE
from bayes_gcb.notices import Kind, has_kind
from bayes_gcb.projection import iamc
from bayes_gcb.table_files import is_latex, is_workbook, write_tables
from bayes_gcb.table_text import to_csv
from bayes_gcb.words import chance, peak_in_words, ranged


def assess(arguments: Namespace) -> None:
    """Assess every scenario, and print or save the table."""
    if arguments.out:
        check_table_destination(arguments.out)
    loaders = loaders_from(arguments, arguments.scenario or list(SSP_TITLES))
    fit, as_iamc = fit_from(arguments.fit, arguments, lazy=True), arguments.format == "iamc"
    thresholds = arguments.threshold or (1.5, 2.0, 3.0)
    result = assessed(
        *(fit, loaders, thresholds, arguments.interval, arguments.harmonise),
        progress=True,
        by_year=as_iamc,
        paths=arguments.paths,
        seed=arguments.seed,
    )
    table = result.table
    unused = table.loc[table["problem"] != "", "problem"]
    tell_all("note", fit.model.family.words.caveats)
    tell_all("note", _what_was_assumed(result))
    tell_all("not used", (f"{name}: {problem}" for name, problem in unused.items()))
    tell(f"Assessed {len(table) - len(unused)} of {len(table)} scenarios.")
    sheets = _iamc_sheets(fit, result) if as_iamc else {"data": table}
    warnings = [*fit.warnings, *table.attrs["warnings"]]
    caption = f"Medians and {100 * arguments.interval:g}% intervals of forced warming, in °C."
    if arguments.out:
        if is_latex(arguments.out):
            left_out = (f"{name} is not used: {problem}" for name, problem in unused.items())
            notes = pd.DataFrame({"note": [*warnings, *left_out]})
            sheets = {caption: _in_brief(table), "notes": notes}
        write_tables(arguments.out, sheets)
        tell(f"Saved {arguments.out}")
        if as_iamc and not (is_workbook(arguments.out) or is_latex(arguments.out)):
            tell("note: IAMC text has no place for the categories; a workbook (.xlsx) holds them.")
    if arguments.json:
        print_json({"scenarios": table, "warnings": warnings})
    elif arguments.format and not arguments.out:
        print(to_csv(sheets["data"]), end="")
    else:
        print_table(_in_brief(table))
        print(caption)


def _what_was_assumed(result: Assessment) -> list[str]:
    table, filled = result.table, sum(has_kind(x, Kind.INFILLED) for x in result.notices.values())
    count = f"Species were filled in for {filled} of {len(table)} scenarios. " if filled else ""
    where = "The column 'assumptions', in CSV, a workbook or JSON, says what was done to each."
    return [count + where, FEW_REACH_C1]


def _in_brief(table: pd.DataFrame) -> pd.DataFrame:
    """Fit the assessed scenarios into a terminal or a paper. CSV and JSON have every column."""
    table = table[table["problem"] == ""]
    shown = table[["category"]].copy()
    for heading, name in {"peak": "peak_warming", "in 2100": "warming_2100"}.items():
        ends = table[[name, f"{name}_lower", f"{name}_upper"]]
        named = ends.set_axis(["median", "lower", "upper"], axis=1)
        shown[heading] = named.apply(ranged, axis=1, decimals=2)
    shown.insert(2, "peak year", table["smoothed_peak_year"].map(peak_in_words))
    for name in table.filter(like="probability_"):
        shown[f"over {name.removeprefix('probability_')} °C"] = table[name].map(chance)
    return shown.assign(note=table["note"])


def _iamc_sheets(fit: Fit, result: Assessment) -> dict[str, pd.DataFrame]:
    """Give warming by year as ``data``, and the table as ``meta``, as pyam has them."""
    variable, unit, _ = iamc.describe(SURFACE_TEMPERATURE, "", "°C")
    rows = [
        [name, "World", iamc.percentile(variable, level), unit, *values]
        for name, percentiles in result.warming.items()
        for level, values in percentiles.iterrows()
    ]
    used = result.table["problem"] == ""
    meta = result.table[used].drop(columns="problem").rename(columns={"category": "Category"})
    meta = meta.rename_axis("Scenario").reset_index()
    meta.insert(0, "Model", iamc.model_name(fit))
    years = next(iter(result.warming.values())).columns
    return {
        "data": iamc.table(fit, rows, years),
        "meta": meta,
        "not used": result.table.loc[~used, ["problem"]],
    }
