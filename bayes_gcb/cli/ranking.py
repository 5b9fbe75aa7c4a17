"""The command ``compare-models``."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from bayes_gcb.analysis.model_comparison import compare_models
from bayes_gcb.cli.fits_from_arguments import check_table_destination, fit_from
from bayes_gcb.cli.printing import print_json, print_table, tell
from bayes_gcb.errors import InputError
from bayes_gcb.table_files import write_tables

_LOO = ["rank", "elpd", "elpd_se", "elpd_difference", "elpd_difference_se", "p_loo", "max_pareto_k"]


def compare(arguments: Namespace) -> None:
    """Rank fits, and print or save their results side by side."""
    if len(set(arguments.fits)) < max(2, len(arguments.fits)):
        raise InputError("a comparison needs two or more different fits.")
    if arguments.out:
        check_table_destination(arguments.out)
    stems = [Path(given).stem for given in arguments.fits]
    names = stems if len(set(stems)) == len(stems) else arguments.fits
    fits = {name: fit_from(x, arguments) for name, x in zip(names, arguments.fits, strict=True)}
    table, results, notes = compare_models(fits, arguments.interval, show=arguments.show)
    if arguments.out:
        sheets = {
            "ranking": table,
            f"results, {arguments.interval:.0%} intervals": results,
            "notes": pd.DataFrame({"note": notes}),
        }
        if table["rank"].isna().all():
            del sheets["ranking"]
        write_tables(arguments.out, sheets)
        tell(f"Saved {arguments.out}")
    if arguments.json:
        print_json({"ranking": table, "results": results, "notes": notes})
        return
    ranked = table.dropna(subset="rank")
    if len(ranked):
        print("Leave-one-out: each period predicted from all the others. Higher is better.")
        print_table(ranked[[*_LOO, "against", "note"]])
    if ranked["log_evidence"].notna().any():
        print("\nEvidence, in natural logarithms, with Monte Carlo errors.")
        print_table(ranked.filter(regex="evidence|factor|note"))
    for note in notes:
        print(f"Note: {note}")
    print(f"\nResults: medians and {arguments.interval:.0%} intervals.")
    print_table(results)
    tell("An underlying path has no measurement noise. For another parameter, add --show NAME.")
