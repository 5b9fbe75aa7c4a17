"""The command ``analyse``."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from bayes_gcb.cli.analysis_tables import find_analysis
from bayes_gcb.cli.arguments import COMPLETING, flags_given
from bayes_gcb.cli.fits_from_arguments import (
    either_model,
    fit_from,
    is_saved_fit,
    sampler_settings,
)
from bayes_gcb.cli.legends import LEGENDS
from bayes_gcb.cli.printing import (
    print_json,
    print_tables,
    recorded_notes,
    tell,
    tell_all,
)
from bayes_gcb.files import check_writable, write_text, write_together
from bayes_gcb.latex import to_latex
from bayes_gcb.modelling.offers import Tables
from bayes_gcb.modelling.specification import require_family
from bayes_gcb.notices import notes_among
from bayes_gcb.table_files import is_latex, is_workbook, write_tables
from bayes_gcb.table_text import flattened, to_csv, with_intervals_joined

_MOST_ROWS = 12
_CAPTIONS = {
    "contribution": "the warming from the emissions, in °C",
    "outlook": "observed warming, in °C above 1850-1900",
    "attribution": "warming by cause, in °C",
}
_OF_A_SCENARIO = ("scenario", *COMPLETING, "harmonise", "paths")
_FLAGS = {  # that only some analyses take
    "validation": ("split",),
    "hindcast": ("paths",),
    "outlook": ("horizon", "as_of", "threshold", "paths"),
    "updates": ("since", "show"),
    "closed-budget": ("period",),
    "member-errors": ("period",),
    "decomposition": (*_OF_A_SCENARIO, "until", "parameters", "soi", "variable"),
    "remaining-budget": (*_OF_A_SCENARIO, "threshold"),
    "pulse": (*_OF_A_SCENARIO, "parameters"),
    "attribution": ("period", "paths"),
    "contribution": (*_OF_A_SCENARIO, "until", "emissions", "period"),
}


def _warn_of_idle_flags(arguments: Namespace) -> None:
    taken = _FLAGS.get(arguments.analysis, ())
    others = dict.fromkeys(x for names in _FLAGS.values() for x in names if x not in taken)
    for name in flags_given(arguments, others):
        tell(f"warning: {name} has no effect on the analysis '{arguments.analysis}'.")
    if is_saved_fit(arguments.fit):
        for name in flags_given(arguments, [*sampler_settings(arguments), "fresh"]):
            tell(f"warning: {name} has no effect on a saved fit.")


def _for_the_terminal(analysis: str, tables: Tables) -> Tables:
    """Put intervals beside their centres, and thin out the decomposition's smooth tables."""
    if analysis == "decomposition":
        periods = tables["variance"].index.unique(-1)
        step = next(n for n in (1, 5, 10, 50, 100, len(periods)) if len(periods) <= n * _MOST_ROWS)
        shown = periods[::-step].union(periods[:1])
        tables = {
            name: x[x.index.isin(shown, level=-1)] if x.index.names[-1] == periods.name else x
            for name, x in tables.items()
        }
        tell_all("note", ["--out and --json have every period."] * (step > 1))
    return {name: with_intervals_joined(table) for name, table in tables.items()}


def analyse(arguments: Namespace) -> None:
    """Print one analysis, and write its tables if asked."""
    out = arguments.out
    is_book = bool(out) and not Path(out).is_dir() and is_workbook(out)
    if out:
        check_writable(out, folder=not (is_book or is_latex(out)))
    _warn_of_idle_flags(arguments)
    run, needs_fit, owner = find_analysis(arguments.analysis)
    of_the_fit = arguments
    if arguments.analysis == "outlook" and is_saved_fit(arguments.fit):  # --data are later data
        of_the_fit = Namespace(**vars(arguments) | {"data": []})
    fit = fit_from(arguments.fit, of_the_fit) if needs_fit else None
    model = fit.model if fit else either_model(arguments.fit, arguments)
    if owner:
        require_family(model, owner.name)
    with recorded_notes() as told:
        tables, warnings = run(fit or model, arguments), fit.warnings if fit else []
    about = f"{model.card.title or model.card.name}, {model.sample.fitted_span}"
    flag = {"warning": "not converged"} if fit and not fit.converged else {}
    has_intervals = any(str(x).endswith("lower") for y in tables.values() for x in flattened(y))
    legend = [LEGENDS[arguments.analysis]] if arguments.analysis in LEGENDS else []
    legend += [f"Intervals are {100 * arguments.interval:g}%, and equal-tailed."] * has_intervals
    if out and is_latex(out):
        captioned = {
            f"{about}: {_CAPTIONS.get(name, name.replace('_', ' '))}": table
            for name, table in tables.items()
        }
        write_text(out, to_latex(captioned, warnings, arguments.interval))
        tell(f"Saved {out}")
    elif is_book:
        sheets = {name: table.assign(**flag) for name, table in tables.items()}
        of_the_data = notes_among(model.sample.notices)
        notes = pd.DataFrame({"note": [about, *warnings, *of_the_data, *told, *legend]})
        write_tables(out, sheets | {"notes": notes})
        tell(f"Saved {out}")
    elif out:
        files = {Path(out, f"{arguments.analysis}-{name}.csv"): x for name, x in tables.items()}
        write_together({path: to_csv(x.assign(**flag)).encode() for path, x in files.items()})
        tell(f"Saved {', '.join(map(str, files))}")
    if arguments.json:
        print_json({**tables, "warnings": warnings})
    else:
        for message in warnings:
            print(f"Warning: {message}")
        print_tables(_for_the_terminal(arguments.analysis, tables))
        tell_all("note", legend)
