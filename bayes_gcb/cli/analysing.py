"""The command ``analyse``."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.analysis.data_properties import require_family
from bayes_gcb.analysis.validation import Validation
from bayes_gcb.cli.loading import either_model, fit_from, is_saved_fit, sampler_settings, saved_fit
from bayes_gcb.cli.printing import print_json, print_tables, tell_all
from bayes_gcb.cli.projecting import projection_options, scenarios_from
from bayes_gcb.files import check_writable, write_text
from bayes_gcb.inference.fit import Fit
from bayes_gcb.inference.model import Model
from bayes_gcb.tables import to_csv

Tables = dict[str, pd.DataFrame]


def _predictions(result: Validation) -> Tables:
    tell_all("warning", result.projection.warnings)
    return {"predictions": result.table, "coverage": result.coverage.to_frame("coverage")}


def _validation(model: Model, arguments: Namespace) -> Tables:
    method, settings = (
        arguments.method,
        sampler_settings(arguments) | {"seed": arguments.seed, "starts": arguments.starts},
    )
    if is_saved_fit(arguments.fit):  # refit as it was fitted
        fit = saved_fit(arguments.fit, arguments)
        method, settings = fit.method, fit.settings | {"seed": fit.seed}
    result = analysis.validate(model, arguments.split, method, arguments.interval, **settings)
    note = "" if result.projection.fit.converged else "not converged"
    return {name: table.assign(note=note) for name, table in _predictions(result).items()}


def _decomposition(fit: Fit, arguments: Namespace) -> Tables:
    options, scenarios = projection_options(arguments), scenarios_from(fit, arguments)
    fits = [fit]
    if fit.method == "nuts" and arguments.parameters in (None, "normal"):
        fits = (
            [analysis.classical_fit(fit)]
            if arguments.parameters
            else [fit, analysis.classical_fit(fit)]
        )
    results = [analysis.decompose(item, scenarios, arguments.variable, **options) for item in fits]

    def stacked(table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        return pd.concat({result.parameters: table(result) for result in results}, names=["draws"])

    counts = {result.parameters: [result.variable, result.inadmissible] for result in results}
    return {
        "variance": stacked(lambda result: result.variance),
        "shares": stacked(lambda result: result.shares),
        "set_ups": stacked(lambda result: result.fans(interval=arguments.interval)),
        "draws": (
            pd.DataFrame.from_dict(
                counts, "index", columns=["variable", "inadmissible"]
            ).rename_axis("draws")
        ),
    }


def _root(fit: Fit, arguments: Namespace) -> Tables:
    require_family(fit.model, "carbon-budget")
    return {"root": fit.summary(arguments.interval).loc[["concentration_root"]]}


def _panel(model: Model, arguments: Namespace) -> Tables:
    result = analysis.estimate_panel(model)
    tell_all("warning", ["The common variance is on its boundary at zero."] * result.on_boundary)
    estimates = pd.Series(result.estimates).rename_axis("parameter").to_frame("estimate")
    outcome = {
        name: getattr(result, name)
        for name in ("log_likelihood", "on_boundary", "converged", "iterations")
    }
    return {"estimates": estimates, "outcome": pd.DataFrame([outcome]), "profile": result.profile}


def _forcing_forms(model: Model, arguments: Namespace) -> Tables:
    choice = analysis.compare_forcing_forms(model, seed=arguments.seed, starts=arguments.starts)
    return {"forms": choice.table, "maxima": choice.maxima}


_OF_A_MODEL: dict[str, Callable[[Model, Namespace], Tables]] = {
    "validation": _validation,
    "sink-regressions": lambda model, _: {"regressions": analysis.sink_regressions(model)},
    "unit-roots": lambda model, _: {"tests": analysis.unit_root_tests(model)},
    "forcing-forms": _forcing_forms,
    "panel": _panel,
}
_OF_A_FIT: dict[str, Callable[[Fit, Namespace], Tables]] = {
    "summary": lambda fit, given: {"parameters": fit.summary(given.interval)},
    "states": lambda fit, given: {"states": fit.states(given.interval)},
    "maxima": lambda fit, _: {"maxima": fit.maxima()},
    "comparison": lambda fit, given: {"comparison": analysis.compare(fit, given.interval).table},
    "residuals": lambda fit, _: {
        "diagnostics": analysis.residual_diagnostics(fit),
        "correlations": analysis.residual_correlations(fit),
        "residuals": analysis.standardised_residuals(fit),
    },
    "predictive-checks": lambda fit, _: {"checks": analysis.predictive_checks(fit)},
    "prior-sensitivity": lambda fit, _: {"sensitivity": analysis.prior_sensitivity(fit)},
    "hindcast": lambda fit, given: _predictions(
        analysis.hindcast(fit, given.interval, given.paths)
    ),
    "decomposition": _decomposition,
    "root": _root,
    "imbalance": lambda fit, given: analysis.budget_imbalance(fit, given.interval)._asdict(),
    "airborne-fraction": (
        lambda fit, given: analysis.airborne_fraction_and_sink_rate(fit, given.interval)._asdict()
    ),
    "climate-sensitivity": lambda fit, given: {
        "warming": analysis.climate_sensitivity(fit, given.interval)
    },
}


def analyse(arguments: Namespace) -> None:
    """Print one analysis, and write its tables if asked."""
    if arguments.out:
        check_writable(arguments.out, folder=True)
    warnings, converged = [], True
    if arguments.analysis in _OF_A_MODEL:
        tables = _OF_A_MODEL[arguments.analysis](either_model(arguments.fit, arguments), arguments)
    else:
        fit = fit_from(arguments.fit, arguments)
        tables, warnings, converged = (
            _OF_A_FIT[arguments.analysis](fit, arguments),
            fit.warnings,
            fit.converged,
        )
    for name, table in tables.items() if arguments.out else ():
        flagged = table if converged else table.assign(warning="not converged")
        write_text(Path(arguments.out) / f"{arguments.analysis}-{name}.csv", to_csv(flagged))
    if arguments.json:
        print_json({**tables, "warnings": warnings})
    else:
        for message in warnings:
            print(f"Warning: {message}")
        print_tables(tables)
