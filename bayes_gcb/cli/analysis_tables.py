"""Each analysis of the command ``analyse``, from its flags to its tables."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.analysis.causes import CAUSE_TITLES, LEFT_OVER
from bayes_gcb.analysis.climate import require_scenarios
from bayes_gcb.analysis.comparison import has_classical_fit
from bayes_gcb.analysis.cross_validation import cross_validate
from bayes_gcb.analysis.marginal_likelihood import bridge_sample
from bayes_gcb.analysis.net_zero import YEARS_AFTER
from bayes_gcb.analysis.remaining import WHY_WIDER, budget_sentence
from bayes_gcb.analysis.validation import Validation
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.cli.arguments import COMPLETING, flags_given
from bayes_gcb.cli.fits_from_arguments import (
    data_files,
    is_saved_fit,
    sampler_settings,
    saved_fit,
)
from bayes_gcb.cli.printing import (
    tell,
    tell_about,
    tell_all,
)
from bayes_gcb.cli.projecting import projection_options
from bayes_gcb.cli.scenarios import scenarios_from
from bayes_gcb.errors import InputError
from bayes_gcb.families import families
from bayes_gcb.inputs.scenarios import SSP_TITLES
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.offers import AnalysisSettings, Tables
from bayes_gcb.words import listed, ranged


def _predictions(result: Validation) -> Tables:
    tell_all("warning", result.projection.warnings)
    model = result.projection.fit.model
    drivers = listed(list(model.likelihood.drivers), 12)
    given = f", and given the actual {drivers}" if model.likelihood.drivers else ""
    tell(f"note: The model is fitted to {model.sample.span}{given}.")
    units = {name: model.family.words.label(name)[1] for name in result.coverage.index}
    predictions = result.table.assign(unit=[units[name] for name, _ in result.table.index])
    scores = result.coverage.to_frame("coverage").join(result.errors).assign(unit=units)
    return {"predictions": predictions, "coverage": scores}


def _validation(model: Model, arguments: Namespace) -> Tables:
    method = arguments.method
    settings = sampler_settings(arguments) | {"seed": arguments.seed, "starts": arguments.starts}
    if is_saved_fit(arguments.fit):  # refit as it was fitted
        fit = saved_fit(arguments.fit, arguments)
        method, settings = fit.method, fit.settings_to_refit
    result = analysis.validate(model, arguments.split, method, arguments.interval, **settings)
    note = "" if result.projection.fit.converged else "not converged"
    return {name: table.assign(note=note) for name, table in _predictions(result).items()}


def _decomposition(fit: Fit, arguments: Namespace) -> Tables:
    options, scenarios = projection_options(arguments), scenarios_from(fit, arguments)
    fits = [fit]
    if fit.method == "nuts" and arguments.parameters == "normal":
        fits = [analysis.classical_fit(fit)]
    elif fit.method == "nuts" and arguments.parameters is None and has_classical_fit(fit):
        fits.append(analysis.classical_fit(fit))
    results = [analysis.decompose(item, scenarios, arguments.variable, **options) for item in fits]

    variable = results[0].variable
    trend = variable.removeprefix("observed_")
    has_trend = trend != variable and trend in fit.model.likelihood.variables
    other = f" For the underlying path, give --variable {trend}." * has_trend
    tell(f"note: This is the variance of {variable}.{other}")

    def stacked(table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        return pd.concat({result.parameters: table(result) for result in results}, names=["draws"])

    counts = {result.parameters: [result.variable, result.inadmissible] for result in results}
    draws = pd.DataFrame.from_dict(counts, "index", columns=["variable", "inadmissible"])
    return {
        "variance": stacked(lambda result: result.variance),
        "shares": stacked(lambda result: result.shares),
        "process_shares": stacked(lambda result: result.process_shares),
        "learning": stacked(lambda result: result.learning),
        "set_ups": stacked(lambda result: result.fans(interval=arguments.interval)),
        "draws": draws.rename_axis("draws"),
    }


def _remaining_budget(fit: Fit, arguments: Namespace) -> Tables:
    require_scenarios(fit)
    first, *others = scenarios_from(fit, arguments, "ssp126")
    options = {name: getattr(arguments, name) for name in ("paths", "seed", "harmonise")}
    is_own = arguments.scenario or flags_given(arguments, COMPLETING)
    options |= {"non_co2": first} | ({"alternatives": others} if is_own else {})
    tell(
        f"note: Budgets are in GtCO₂ from the start of {fit.model.sample.years[1] + 1}. All but CO₂"
        f" follows {SSP_TITLES.get(first.name, first.name)}, unless a column names another."
        f" Warming must stay under the threshold until {YEARS_AFTER} years after net zero; other"
        " gases may take it higher later."
    )
    table = analysis.remaining_budget(fit, arguments.threshold or (1.5, 1.7, 2.0), **options)
    gone = table[table["spent"] | table["about_zero"]].reset_index()
    for _, row in gone.drop_duplicates(["threshold", "spent"]).iterrows():
        tell(f"note: {budget_sentence(row['threshold'], row['probability'], row)}")
    beside_published = [WHY_WIDER] if table["indicators_gtco2"].notna().any() else []
    tell_all("note", [*beside_published, *fit.model.family.words.caveats])
    return {"budget": table}


def _climate_sensitivity(fit: Fit, arguments: Namespace) -> Tables:
    table = analysis.climate_sensitivity(fit, arguments.interval)
    tell(
        f"note: warming_now is the underlying warming in {fit.model.sample.years[1]}, and ar6_range"
        " is the probability of AR6's range."
    )
    return {"warming": table}


def _attribution(fit: Fit, arguments: Namespace) -> Tables:
    table = analysis.attribution(
        fit, arguments.period, arguments.interval, paths=arguments.paths, seed=arguments.seed
    )
    tell("note: The mean warming of {}-{}, in °C above 1850-1900.".format(*table.attrs["years"]))
    notes = ["In mean, the first three rows add up to trend, and any rows below it to human."]
    if "other" in table.index:
        without = "This model has no other gases, so 'other' holds them and the aerosols."
        notes.append(f"{LEFT_OVER} Those are in 'other'." if "ch4" in table.index else without)
    if aerosols := table.attrs.get("aerosols"):
        together = ranged(aerosols, "°C", decimals=2)
        notes.append(f"The aerosols of so2, oc, bc and nh3 together cause {together}.")
    if table["ar6"].notna().any():
        notes.append("ar6 is the IPCC's estimate.")
    tell_all("note", notes)
    return {"attribution": table.assign(title=table.index.map(CAUSE_TITLES), unit="°C")}


def _contribution(fit: Fit, arguments: Namespace) -> Tables:
    scenario, *others = scenarios_from(fit, arguments)
    if others:
        raise InputError("a contribution takes one --scenario.")
    if len(arguments.emissions or []) != 1:
        raise InputError("a contribution needs one --emissions FILE, or a region such as USA.")
    names = ("interval", "paths", "harmonise", "seed")
    options = {name: getattr(arguments, name) for name in names} | {"years": arguments.period}
    until = 2100 if arguments.until is None else arguments.until
    table = analysis.contribution(fit, arguments.emissions[0], until, scenario=scenario, **options)
    tell_about(fit, table.attrs["notices"], table.attrs["warnings"])
    for year in dict.fromkeys(
        table.index.intersection([fit.model.sample.years[1], table.index[-1]])
    ):
        tell(f"In {year} these emissions warm by {ranged(table.loc[year], '°C')}.")
    return {"contribution": table}


def _outlook(fit: Fit, arguments: Namespace) -> Tables:
    given = {name: getattr(arguments, name) for name in ("interval", "as_of", "paths", "seed")}
    years = 5 if arguments.horizon is None else arguments.horizon
    files, thresholds = data_files(arguments) or None, arguments.threshold or (1.5,)
    table = analysis.outlook(fit, years, files, thresholds=thresholds, **given)
    record = "The record is {record:.2f} °C, of {record_year}.".format(**table.attrs)
    tell_about(fit, [*table.attrs["notices"], record], table.attrs["warnings"])
    if not table.attrs["observations"]:
        return {"outlook": table}
    observations = pd.DataFrame(table.attrs["observations"]).set_index(["series", "year"])
    return {"outlook": table, "observations": observations}


def _updates(fit: Fit, arguments: Namespace) -> Tables:
    given = {"show": arguments.show or (), "seed": arguments.seed}
    table = analysis.updates(fit, arguments.since, arguments.interval, **given)
    tell_all("note", table.attrs["notices"])
    return {"updates": table}


def _of_the_members(
    name: str, function: Callable[..., pd.DataFrame], fit: Fit, arguments: Namespace
) -> Tables:
    table = function(fit, arguments.period, arguments.interval)
    years = "The means of {}-{}, in GtC/yr.".format(*table.attrs["years"])
    tell_all("note", [years, *table.attrs["notices"]])
    return {name: table}


def _pulse(fit: Fit, arguments: Namespace) -> Tables:
    scenario, *others = scenarios_from(fit, arguments, "ssp126")
    tell_all("warning", (f"A pulse takes one --scenario; {x.name} is not used." for x in others))
    names = ("interval", "paths", "harmonise", "parameters", "seed")
    options = {name: getattr(arguments, name) for name in names}
    return {"airborne_share": analysis.pulse_response(fit, scenario, **options)}


def _residuals(fit: Fit, _: Namespace) -> Tables:
    return {
        "diagnostics": analysis.residual_diagnostics(fit),
        "correlations": analysis.residual_correlations(fit),
        "residuals": analysis.standardised_residuals(fit),
        "leave_one_out_residuals": analysis.leave_one_out_residuals(fit),
    }


def _loo(fit: Fit, _: Namespace) -> Tables:
    result = cross_validate(fit)
    tell_all("warning", result.warnings)
    total = {"elpd": result.periods["elpd"].sum(), "elpd_se": result.elpd_data.se}
    total["p_loo"] = result.effective_parameters
    return {"periods": result.periods, "loo": pd.DataFrame([total])}


def _evidence(fit: Fit, _: Namespace) -> Tables:
    return {"evidence": bridge_sample(fit)[0].table}


_OF_A_FIT: dict[str, Callable[[Fit, Namespace], Tables]] = {
    "summary": lambda fit, given: {"parameters": fit.summary(given.interval)},
    "states": lambda fit, given: {"states": fit.states(given.interval)},
    "maxima": lambda fit, _: {"maxima": fit.maxima()},
    "comparison": lambda fit, given: {"comparison": analysis.compare(fit, given.interval).table},
    "residuals": _residuals,
    "loo": _loo,
    "evidence": _evidence,
    "airborne-fraction": lambda fit, given: analysis.airborne_fraction_and_sink_rate(
        fit, given.interval
    )._asdict(),
    "predictive-checks": lambda fit, given: {
        "checks": analysis.predictive_checks(fit, given.interval)
    },
    "prior-sensitivity": lambda fit, _: {"sensitivity": analysis.prior_sensitivity(fit)},
    "hindcast": lambda fit, given: _predictions(
        analysis.hindcast(fit, given.interval, given.paths)
    ),
    "decomposition": _decomposition,
    "remaining-budget": _remaining_budget,
    "outlook": _outlook,
    "updates": _updates,
    "closed-budget": partial(_of_the_members, "budget", analysis.closed_budget),
    "member-errors": partial(_of_the_members, "errors", analysis.member_errors),
    "pulse": _pulse,
    "contribution": _contribution,
    "attribution": _attribution,
    "imbalance": lambda fit, given: analysis.budget_imbalance(fit, given.interval)._asdict(),
    "climate-sensitivity": _climate_sensitivity,
}


def find_analysis(
    name: str,
) -> tuple[Callable[[Any, Namespace], Tables], bool, type[Family] | None]:
    """Find an analysis, whether it needs a fit, and its family unless every family has it."""
    if name == "validation":
        return _validation, False, None
    if name in _OF_A_FIT:
        return _OF_A_FIT[name], True, None
    owner = next(kind for kind in families().values() if name in kind.analyses)
    own = owner.analyses[name]

    def run(subject: Fit | Model, given: Namespace) -> Tables:
        seed = 1 if given.seed is None else given.seed
        return own.run(subject, AnalysisSettings(given.interval, seed, given.starts))

    return run, own.needs_fit, owner
