"""The commands and their arguments. Only the standard library is imported here."""

from argparse import Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from functools import partial
from typing import Any

from bayes_gcb.cli.arguments import (
    Parser,
    add_card_changes,
    add_data,
    add_model,
    add_output,
    add_paths,
    add_sampler,
    add_scenario,
    add_seed,
    flag,
    span,
    year_or_period,
)
from bayes_gcb.version import __version__

ANALYSES = {
    "summary": "each parameter's estimate and interval",
    "states": "the smoothed paths",
    "maxima": "the distinct maxima of an MLE or a MAP",
    "comparison": "published, MLE, MAP and posterior side by side",
    "residuals": "standardised prediction errors, their tests, ACF and PACF",
    "loo": "each period predicted from all the others, with its Pareto k",
    "evidence": "the log marginal likelihood, with its Monte Carlo error",
    "predictive-checks": "posterior predictive checks",
    "prior-sensitivity": "which results depend on the prior",
    "validation": "fit to --split, and predict the years after",
    "hindcast": "run through the sample on the drivers alone",
    "decomposition": "a projection's variance by source, over one or more --scenario",
    "sink-regressions": "carbon budget: the sinks on concentration",
    "unit-roots": "carbon budget: ADF, Phillips-Perron and KPSS tests",
    "root": "carbon budget: the root of the concentration dynamics",
    "imbalance": "carbon budget, climate: the budget's imbalance and its parts",
    "airborne-fraction": "carbon budget, climate: airborne fraction and sink rate",
    "climate-sensitivity": "with a surface temperature: warming now, ECS, TCR, TCRE and ZEC",
    "outlook": "climate, Stat-RCM: the next years' observed warming, on the newest data",
    "updates": "how the headline results moved as each year's data came, --since a year",
    "remaining-budget": "climate, Stat-RCM: the CO2 that is left for each --threshold",
    "attribution": "climate, Stat-RCM: what caused the warming of --period",
    "contribution": "climate, Stat-RCM: the warming from --emissions, past or planned",
    "pulse": "climate, Stat-RCM: the share of a pulse of CO2 that stays in the air",
    "forcing-forms": "Stat-RCM: the six forcing equations by likelihood ratio and BIC",
    "emulation": "emulator: each run in the data, fitted or not, beside its emulation",
    "closed-budget": "gcb-members: the mean fluxes of --period, beside the published ones",
    "member-errors": "gcb-members: how far each estimate is off in --period",
    "panel": "regional: the grid, GLS and Barzilai-Borwein estimator",
}
_MODEL = "a card's name (see 'data list') or path"
_RUN = "which run of a declared panel to show (default: the first)"
_FIT = "a saved fit, or a model to fit first"


def _command(commands: Any, name: str, run: str, summary: str, **extra: Any) -> Parser:
    sentence = summary[0].upper() + summary[1:] + "."
    parser = commands.add_parser(
        name, help=summary, description=sentence, allow_abbrev=False, **extra
    )
    parser.set_defaults(run=run)
    return parser


def parsed(words: Sequence[str] | None) -> Namespace:
    """Parse a command line. A shell's wildcard after --data is the usual cause of extra words."""
    parser = build_parser()
    arguments, extra = parser.parse_known_args(words)
    if extra:
        hint = ". Give each file its own --data." * bool(getattr(arguments, "data", None))
        parser.error(f"unrecognized arguments: {' '.join(extra)}{hint}")
    return arguments


def build_parser() -> Parser:
    """Build the whole command line."""
    parser = Parser(
        prog="bayes-gcb",
        description="Bayesian state-space models of the global carbon budget and the climate.",
        epilog="Start with 'bayes-gcb report'. Exit status: 0 done, 2 bad input, 1 otherwise.",
    )
    parser.add_argument("--version", action="version", version=f"bayes-gcb {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    report = _command(commands, "report", "fitting:report", "fit models and write an HTML report")
    report.add_argument(
        "models",
        nargs="*",
        metavar="MODEL",
        help=f"{_MODEL}, or a saved fit (default: climate gcb rcm)",
    )
    report.add_argument("--out", default="report", metavar="DIR", help="default: report")
    flag(report, "--run", "NAME", _RUN, dest="run_name")
    group = report.add_argument_group("your scenarios, with which the page then opens")
    flag(group, "--scenario", "NAME|FILE", "repeatable", action="append", default=[])
    flag(
        group,
        "--select",
        "NAME",
        "repeatable (default: all of a file)",
        action="append",
        default=[],
    )
    flag(group, "--against", "NAME|FILE", "open with the difference that each makes to this")
    add_paths(group)
    add_model(report)
    add_sampler(report)

    fit = _command(commands, "fit", "fitting:fit", "estimate a model")
    fit.add_argument("model", metavar="MODEL", help=_MODEL)
    fit.add_argument(
        "--out", metavar="FILE", help="save the fit as netCDF, or its estimates as .tex"
    )
    add_output(fit)
    add_model(fit)
    add_sampler(fit, "nuts")

    project = _command(commands, "project", "projecting:project", "project a fit under a scenario")
    project.add_argument("fit", metavar="FIT", help=_FIT)
    flag(project, "--out", "FILE", "save it as CSV, .xlsx, .nc or .tex; or draw it as .pdf or .png")
    text = "of --out (default: by its ending) or of the output"
    flag(project, "--format", None, text, choices=["csv", "netcdf", "iamc"])
    flag(project, "--threshold", "°C", "repeatable (default: 1.5, 2)", type=float, action="append")
    flag(project, "--against", "NAME|FILE", "print the difference that --scenario makes to this")
    text = "in the short table or the figure, in place of the main ones; repeatable"
    flag(project, "--variable", "NAME", text, action="append", default=[], dest="variables")
    project.add_argument("--all", action="store_true", help="print every variable and table")
    flag(project, "--run", "NAME", _RUN, dest="run_name")
    add_output(project)
    add_scenario(project)
    add_seed(project, None)

    listing = "analyses:\n" + "\n".join(f"  {name:21}{text}" for name, text in ANALYSES.items())
    page = {
        "aliases": ["analyze"],
        "epilog": listing,
        "formatter_class": RawDescriptionHelpFormatter,
    }
    analyse = _command(
        commands, "analyse", "analysing:analyse", "print one analysis of a fit", **page
    )
    flag(analyse, "fit", "FIT", _FIT)
    flag(analyse, "analysis", "ANALYSIS", "one of those below", choices=ANALYSES)
    flag(analyse, "--out", "DIR", "also write the tables there as CSV, or to a .xlsx or .tex file")
    text = "validation: the last year or period fitted (default: ten before the last)"
    flag(analyse, "--split", "YEAR", text, type=year_or_period)
    text = "updates: the earliest last year (default: five before the fit's)"
    flag(analyse, "--since", "YEAR", text, type=year_or_period)
    flag(analyse, "--show", "NAME", "updates: a parameter to add; repeatable", action="append")
    flag(analyse, "--horizon", "N", "outlook: how many years (default: 5)", type=int)
    flag(analyse, "--as-of", "MONTH", "outlook: use only the data to a month, such as 2025-08")
    text = "remaining-budget, outlook: repeatable (default: 1.5, 1.7, 2; for the outlook 1.5)"
    flag(analyse, "--threshold", "°C", text, type=float, action="append")
    text = (
        "attribution, closed-budget, member-errors: the years (default: the last ten);"
        " contribution: the years of the emissions (default: all)"
    )
    flag(analyse, "--period", "A:B", text, type=span)
    text = "contribution: a table of an emitter's CO2, CH4 or N2O by year, or a region such as USA"
    flag(analyse, "--emissions", "FILE|REGION", text, action="append")
    text = "decomposition: what to decompose (default: the main variable, as it would be observed)"
    flag(analyse, "--variable", "NAME", text)
    flag(analyse, "--run", "NAME", _RUN, dest="run_name")
    add_output(analyse)
    add_model(analyse)
    add_sampler(analyse, "nuts")
    add_scenario(analyse)

    text = "rank fits by LOO and Bayes factors, and set their results side by side"
    ranking = _command(commands, "compare-models", "ranking:compare", text)
    ranking.add_argument("fits", nargs="+", metavar="FIT", help=_FIT)
    flag(ranking, "--out", "FILE", "save the tables as .tex or .xlsx, or the ranking as CSV")
    text = "a parameter to add to the results; repeatable"
    flag(ranking, "--show", "NAME", text, action="append", default=[])
    add_output(ranking)
    add_model(ranking)
    add_sampler(ranking)

    _add_assess(commands)
    _add_emulate(commands)
    _add_data_commands(commands)
    replicate = _command(
        commands, "replicate", "studying:replicate", "recompute the papers' numbers"
    )
    flag(replicate, "--out", "DIR", "for the page (default: replication, or none with --json)")
    add_data(replicate)
    add_seed(replicate)
    add_output(replicate, interval=False)
    _add_studies(commands)
    return parser


def _add_assess(commands: Any) -> None:
    text = "give every scenario of a file its warming and its IPCC category"
    assess = _command(commands, "assess", "assessing:assess", text)
    add = partial(flag, assess)
    add("fit", "FIT", _FIT)
    add("--scenario", "NAME|FILE", "repeatable (default: the shipped SSPs)", action="append")
    add("--select", "NAME", "repeatable (default: all of a file)", action="append", default=[])
    add("--out", "FILE", "save the table as CSV or .xlsx, or its short form as .tex")
    add("--format", None, "a row a scenario, or warming by year", choices=["csv", "iamc"])
    add("--threshold", "°C", "repeatable (default: 1.5, 2, 3)", type=float, action="append")
    add_paths(assess)
    add_output(assess)
    add_seed(assess, None)


def _add_emulate(commands: Any) -> None:
    text = "fit an emulator to every climate model in the files, and learn priors from them"
    emulate = _command(commands, "emulate", "emulating:emulate", text)
    add = partial(flag, emulate)
    add("files", "FILE", "global means: netCDF, MAGICC's .MAG, or tables", nargs="+")
    add("--out", "DIR", "running again resumes (default: emulation)", default="emulation")
    add("--experiment", "NAME", "the files' run, if they do not say")
    add("--series", "NAME", "their variable, such as tas, if they do not say")
    add("--card", "FILE", "a card of your own, in place of the shipped emulator's")
    add_card_changes(emulate)
    _add_workers(emulate)
    add_output(emulate, interval=False)
    add_sampler(emulate, "nuts")


def _add_workers(parser: Parser) -> None:
    flag(parser, "--workers", "N", "local processes (default: one a core)", type=int)
    flag(parser, "--scheduler", "ADDRESS", "use this Dask scheduler's workers")


def _add_data_commands(commands: Any) -> None:
    data = commands.add_parser("data", help="show how a file is read, or list what is shipped")
    actions = data.add_subparsers(required=True, metavar="ACTION")
    show = _command(
        actions, "show", "inspecting:show", "print a file as it is understood, as CSV in our units"
    )
    show.add_argument("file", metavar="FILE", help="a path, or a shipped table's name")
    show.add_argument("--series", metavar="NAME", help="what the file holds, if it does not say")
    show.add_argument("--unit", metavar="UNIT", help="its unit, if it does not say")
    flag(show, "--column", "NAME|NUMBER", "the column to read, counted from 1")
    flag(show, "--sheet", "NAME", "the sheet of a workbook to read")
    flag(show, "--experiment", "NAME", "the run of a climate model, if the file does not say")
    show.add_argument("--select", metavar="NAME", help="one scenario of a file that has several")
    text = "list the shipped tables, models and scenarios"
    add_output(_command(actions, "list", "inspecting:list_shipped", text), interval=False)
    card = _command(commands, "card", "inspecting:card", "print a card to copy, or its priors")
    card.add_argument("model", metavar="MODEL", help=_MODEL)
    card.add_argument("--priors", action="store_true", help="list each prior and its reason")


def _words(text: str) -> list[str]:
    return text.lower().replace(" ", "").split(",")


def _add_studies(commands: Any) -> None:
    study = commands.add_parser("study", help="run a Monte Carlo, calibration or forecast study")
    kinds = study.add_subparsers(required=True, metavar="STUDY")

    def add(
        name: str,
        summary: str,
        replicates: int,
        subject: str | None = None,
        method: str | None = None,
    ) -> Parser:
        parser = _command(kinds, name, f"studying:{name.replace('-', '_')}", summary)
        if subject:
            parser.add_argument("fit", metavar="FIT" if method else "MODEL", help=subject)
            add_model(parser)
        size = "--origins" if name == "forecast" else "--replicates"
        flag(parser, size, "N", f"default: {replicates}", dest="size", type=int, default=replicates)
        out = f"study-{name}"
        flag(parser, "--out", "DIR", f"running again resumes (default: {out})", default=out)
        _add_workers(parser)
        add_output(parser, interval=False)
        add_sampler(parser, method)
        return parser

    own = add("monte-carlo", "simulate at a fit's estimates, and estimate again", 200, _FIT, "map")
    budget = add("budget-paper", "the carbon-budget paper's Table 2", 1000)
    text = "years in a sample; the paper has 30, 60 and 120"
    flag(budget, "--length", "T", text, type=int, default=60)
    designs = (
        "correct (default), no-slopes, no-autocorrelation, no-correlation, the same with known-"
        " for no-, growth-break or variance-break"
    )
    budget.add_argument("--design", default="correct", help=designs)
    rcm = add("rcm-paper", "the Stat-RCM preprint's Table 1", 1000)
    for parser, methods in [(own, "mle,map,nuts"), (budget, "mle,map,nuts"), (rcm, "mle,map")]:
        flag(parser, "--methods", None, f"default: {methods}", type=_words, default=methods)
    add("bootstrap", "parametric bootstrap of an MLE or a MAP", 500, _FIT, "mle")
    add("calibration", "simulation-based calibration, with rank plots", 200, _MODEL)
    forecast = add("forecast", "leave-future-out comparison of forecasts", 20, _MODEL)
    flag(forecast, "--horizon", "N", "periods ahead (default: 5)", type=int, default=5)
    text = "rival cards, in place of the usual ones; repeatable"
    flag(forecast, "--against", "MODEL", text, action="append")

    text = "which results depend on the prior"
    sensitivity = _command(kinds, "prior-sensitivity", "studying:prior_sensitivity", text)
    flag(sensitivity, "--out", "DIR", "where to write the page", default="study-prior-sensitivity")
    add_output(sensitivity, interval=False)
    text = "print one sample simulated at a fit's estimates, as CSV"
    simulate = _command(kinds, "simulate", "studying:simulate", text)
    simulate.add_argument("--from-prior", action="store_true", help="draw from the priors instead")
    for parser, method in [(sensitivity, None), (simulate, "map")]:
        parser.add_argument("fit", metavar="FIT", help=_FIT)
        add_model(parser)
        add_sampler(parser, method)
