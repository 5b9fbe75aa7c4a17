"""The commands and their arguments. Only the standard library is imported here."""

from typing import Any

from bayes_gcb import __version__
from bayes_gcb.cli.arguments import (
    Parser,
    add_data,
    add_model,
    add_output,
    add_sampler,
    add_scenario,
    add_seed,
)

ANALYSES = {
    "summary": "each parameter's estimate and interval",
    "states": "the smoothed paths",
    "maxima": "the distinct maxima of an MLE or a MAP",
    "comparison": "published, MLE, MAP and posterior side by side",
    "residuals": "standardised prediction errors, their tests, ACF and PACF",
    "predictive-checks": "posterior predictive checks",
    "prior-sensitivity": "which results depend on the prior",
    "validation": "fit to --split, and predict the years after",
    "hindcast": "run through the sample on the drivers alone",
    "decomposition": "a projection's variance by source, over one or more --scenario",
    "sink-regressions": "carbon budget: the sinks on concentration",
    "unit-roots": "carbon budget: ADF, Phillips-Perron and KPSS tests",
    "root": "carbon budget: the root of the concentration dynamics",
    "imbalance": "carbon budget: the imbalance, its prediction and components",
    "airborne-fraction": "carbon budget: airborne fraction and sink rate",
    "climate-sensitivity": "Stat-RCM: warming now, ECS and TCR",
    "forcing-forms": "Stat-RCM: the six forcing equations by likelihood ratio and BIC",
    "panel": "regional: the grid, GLS and Barzilai-Borwein estimator",
}
_MODEL = "a card's name (see 'data list') or path"
_FIT = "a saved fit, or a model to fit first"


def _command(commands: Any, name: str, run: str, summary: str, **extra: Any) -> Parser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        allow_abbrev=False,
        **extra,
    )
    parser.set_defaults(run=run)
    return parser


def build_parser() -> Parser:
    """Build the whole command line."""
    from argparse import RawDescriptionHelpFormatter

    parser = Parser(
        prog="bayes-gcb",
        description="Bayesian state-space models of the global carbon budget and the climate.",
        epilog="Start with 'bayes-gcb report'. Exit status: 0 done, 2 bad input, 1 otherwise.",
    )
    parser.add_argument("--version", action="version", version=f"bayes-gcb {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    report = _command(commands, "report", "fitting:report", "fit models and write an HTML report")
    report.add_argument(
        "models", nargs="*", metavar="MODEL", help=f"{_MODEL}, or a saved fit (default: gcb rcm)"
    )
    report.add_argument("--out", default="report", metavar="DIR", help="default: report")
    add_model(report)
    add_sampler(report)

    fit = _command(commands, "fit", "fitting:fit", "estimate a model")
    fit.add_argument("model", metavar="MODEL", help=_MODEL)
    fit.add_argument("--out", metavar="FILE", help="save the fit as netCDF")
    add_output(fit)
    add_model(fit)
    add_sampler(fit, "nuts")

    project = _command(commands, "project", "projecting:project", "project a fit under a scenario")
    project.add_argument("fit", metavar="FIT", help=_FIT)
    project.add_argument("--out", metavar="FILE", help="save the projection")
    project.add_argument(
        "--format",
        choices=["csv", "netcdf", "iamc"],
        help="of --out (default: by its ending) or of the output",
    )
    project.add_argument(
        "--threshold",
        type=float,
        action="append",
        metavar="°C",
        help="repeatable (default: 1.5 and 2)",
    )
    add_output(project)
    add_scenario(project)
    add_seed(project, None)

    listing = "analyses:\n" + "\n".join(f"  {name:21}{text}" for name, text in ANALYSES.items())
    analyse = _command(
        commands,
        "analyse",
        "analysing:analyse",
        "print one analysis of a fit",
        aliases=["analyze"],
        epilog=listing,
        formatter_class=RawDescriptionHelpFormatter,
    )
    analyse.add_argument("fit", metavar="FIT", help=_FIT)
    analyse.add_argument(
        "analysis", choices=ANALYSES, metavar="ANALYSIS", help="one of those below"
    )
    analyse.add_argument("--out", metavar="DIR", help="also write the tables there as CSV")
    analyse.add_argument(
        "--split",
        type=int,
        metavar="YEAR",
        help="validation: the last year fitted (default: ten before the last)",
    )
    analyse.add_argument("--variable", metavar="NAME", help="decomposition: what to decompose")
    add_output(analyse)
    add_model(analyse)
    add_sampler(analyse, "nuts")
    add_scenario(analyse)

    _add_data_commands(commands)
    replicate = _command(
        commands, "replicate", "studying:replicate", "recompute the papers' numbers"
    )
    replicate.add_argument(
        "--out",
        metavar="DIR",
        help="where to write the page (default: replication, or none with --json)",
    )
    add_data(replicate)
    add_seed(replicate)
    add_output(replicate, interval=False)
    _add_studies(commands)
    return parser


def _add_data_commands(commands: Any) -> None:
    data = commands.add_parser("data", help="show how a file is read, or list what is shipped")
    actions = data.add_subparsers(required=True, metavar="ACTION")
    show = _command(
        actions, "show", "inspecting:show", "print a file as it is understood, as CSV in our units"
    )
    show.add_argument("file", metavar="FILE", help="a path, or a shipped table's name")
    show.add_argument("--series", metavar="NAME", help="what the file holds, if it does not say")
    show.add_argument("--unit", metavar="UNIT", help="its unit, if it does not say")
    show.add_argument("--select", metavar="NAME", help="one scenario of a file that has several")
    add_output(
        _command(
            actions,
            "list",
            "inspecting:list_shipped",
            "list the shipped tables, models and scenarios",
        ),
        interval=False,
    )
    card = _command(
        commands, "card", "inspecting:card", "print a model card to copy, or its priors"
    )
    card.add_argument("model", metavar="MODEL", help=_MODEL)
    card.add_argument(
        "--priors", action="store_true", help="list each parameter's prior and its reason"
    )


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
        flag = "--origins" if name == "forecast" else "--replicates"
        parser.add_argument(
            flag,
            dest="size",
            type=int,
            default=replicates,
            metavar="N",
            help=f"default: {replicates}",
        )
        parser.add_argument(
            "--out",
            default=f"study-{name}",
            metavar="DIR",
            help=f"running again resumes (default: study-{name})",
        )
        parser.add_argument(
            "--workers", type=int, metavar="N", help="local processes (default: one a core)"
        )
        parser.add_argument(
            "--scheduler", metavar="ADDRESS", help="use this Dask scheduler's workers"
        )
        add_output(parser, interval=False)
        add_sampler(parser, method)
        return parser

    own = add("monte-carlo", "simulate at a fit's estimates, and estimate again", 200, _FIT, "map")
    budget = add("budget-paper", "the carbon-budget paper's Table 2", 1000)
    budget.add_argument(
        "--length",
        type=int,
        default=60,
        metavar="T",
        help="years in a sample; the paper has 30, 60 and 120",
    )
    designs = (
        "correct (default), no-slopes, no-autocorrelation, no-correlation, growth-break or"
        " variance-break"
    )
    budget.add_argument("--design", default="correct", help=designs)
    rcm = add("rcm-paper", "the Stat-RCM preprint's Table 1", 1000)
    for parser, methods in [(own, "mle,map,nuts"), (budget, "mle,map,nuts"), (rcm, "mle,map")]:
        parser.add_argument(
            "--methods",
            type=lambda text: text.lower().replace(" ", "").split(","),
            default=methods,
            help=f"default: {methods}",
        )
    add("bootstrap", "parametric bootstrap of an MLE or a MAP", 500, _FIT, "mle")
    add("calibration", "simulation-based calibration, with rank plots", 200, _MODEL)
    forecast = add("forecast", "leave-future-out comparison of forecasts", 20, _MODEL)
    forecast.add_argument(
        "--horizon", type=int, default=5, metavar="N", help="periods ahead (default: 5)"
    )
    forecast.add_argument(
        "--against",
        action="append",
        metavar="MODEL",
        help="rival cards, in place of the usual ones; repeatable",
    )

    sensitivity = _command(
        kinds,
        "prior-sensitivity",
        "studying:prior_sensitivity",
        "which results depend on the prior",
    )
    sensitivity.add_argument(
        "--out", default="study-prior-sensitivity", metavar="DIR", help="where to write the page"
    )
    add_output(sensitivity, interval=False)
    simulate = _command(
        kinds,
        "simulate",
        "studying:simulate",
        "print one sample simulated at a fit's estimates, as CSV",
    )
    simulate.add_argument(
        "--from-prior", action="store_true", help="draw the parameters from the priors instead"
    )
    for parser, method in [(sensitivity, None), (simulate, "map")]:
        parser.add_argument("fit", metavar="FIT", help=_FIT)
        add_model(parser)
        add_sampler(parser, method)
