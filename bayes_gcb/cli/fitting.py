"""The commands ``fit`` and ``report``."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.api.kept import save_fit
from bayes_gcb.cli.arguments import COMPLETING, flags_given
from bayes_gcb.cli.fits_from_arguments import (
    data_files,
    fit_from,
    fit_model,
    is_saved_fit,
    model_from,
    sampler_settings,
)
from bayes_gcb.cli.printing import print_json, print_table, tell, tell_all
from bayes_gcb.errors import InputError, UnusedFileError
from bayes_gcb.files import check_writable, write_text
from bayes_gcb.inference.estimation import checked_settings
from bayes_gcb.latex import to_latex
from bayes_gcb.machine import usable_cpus
from bayes_gcb.table_files import FIGURE_ENDINGS, is_latex
from bayes_gcb.words import listed


def fit(arguments: Namespace) -> None:
    """Estimate a model, print its summary, and save it if asked."""
    if arguments.out:
        check_writable(arguments.out)
        if Path(arguments.out).suffix.lower() in (".xlsx", ".csv", *FIGURE_ENDINGS):
            raise InputError(f"{arguments.out}: a fit is saved as netCDF; name the file .nc.")
    if arguments.model.lower().endswith(".nc"):
        raise InputError(
            f"{arguments.model}: 'fit' takes a model card. For a saved fit, use 'analyse FIT"
            " summary'."
        )
    result = fit_model(model_from(arguments.model, arguments), arguments)
    try:  # the estimates are printed even if they cannot be saved
        if arguments.out:
            _save(result, arguments.out, arguments.interval)
            tell(f"Saved {arguments.out}")
    finally:
        if arguments.json:
            print_json(_described(result, arguments.interval))
        else:
            _print_fit(result, arguments.interval, dict(arguments.prior))


def _save(result: Fit, path: str, interval: float) -> None:
    if not is_latex(path):
        return save_fit(result, path)
    tables = {_heading(result): result.summary(interval)}
    return write_text(path, to_latex(tables, result.warnings, interval))


def _heading(result: Fit) -> str:
    card = result.model.card
    return f"{card.title or card.name} by {result.method_title}, {result.model.sample.fitted_span}"


def _described(result: Fit, interval: float) -> dict[str, Any]:
    sample = result.model.sample
    described = {
        "model": result.model.card.name,
        "method": result.method,
        "seed": result.seed,
        "years": sample.years,
        "sources": sample.sources,
        "converged": result.converged,
        "interval": interval,
        "parameters": result.summary(interval).to_dict("index"),
        "fixed": result.model.card.fixed,
        "warnings": result.warnings,
        "notices": result.notices,
    }
    if result.method == "nuts":
        return described | {"diagnostics": result.diagnostics}
    return described | {"log_likelihood": result.log_likelihood, "maxima": result.maxima()}


def _print_fit(result: Fit, interval: float, own_priors: Mapping[str, str]) -> None:
    model = result.model
    sources = model.sample.sources
    print(_heading(result))
    for source in dict.fromkeys(sources.values()):
        print(f"  from {source}: {', '.join(name for name in sources if sources[name] == source)}")
    if held_out := [name for name, run in model.sample.runs.items() if not run.fitted]:
        print(f"  of these runs, the fit leaves out {listed(held_out, len(held_out))}")
    for name, prior in own_priors.items():
        print(
            f"  {name} has the prior {prior}" + ", which the MLE ignores" * (result.method == "mle")
        )
    for name, value in model.card.fixed.items():
        print(f"  {name} is fixed at {value:g}")
    print()
    print_table(result.summary(interval), 4)
    estimate = "the posterior mean" if result.method == "nuts" else "at the maximum"
    print(f"\nestimate: {estimate}.")
    print(f"lower and upper: the {100 * interval:g}% equal-tailed interval.")
    if worst := result.diagnostics:
        print(
            "R-hat at most {max_r_hat:.3f}; ESS at least {min_ess_bulk:.0f} (bulk) and"
            " {min_ess_tail:.0f} (tail); {divergences} divergences.".format(**worst)
        )
    else:
        starts = result.maxima()["starts"]
        print(
            f"Log-likelihood {result.log_likelihood:.4f}, with the 2π terms. {starts.iloc[0]} of"
            f" {starts.sum()} starts reached this maximum."
        )
        if len(starts) > 1:
            print_table(result.maxima().iloc[:6, :3], 5)
    for message in result.warnings:
        print(f"Warning: {message}")


def report(arguments: Namespace) -> None:
    """Fit the models and write the report. Each model takes the --data files that it can use."""
    from bayes_gcb.cli.scenarios import against_from, loaders_from
    from bayes_gcb.report import write_report

    check_writable(arguments.out, folder=True)
    if not arguments.scenario:
        if given := flags_given(arguments, ["against", *COMPLETING]):
            raise InputError(f"{listed(given)} cannot be used without a --scenario.")
        idle = flags_given(arguments, ["paths", "harmonise"])
        tell_all("warning", (f"{name} has no effect without a --scenario." for name in idle))
    files, used = data_files(arguments), set()
    subjects: list[Fit | Model] = []
    for name in arguments.models or ["climate", "gcb", "rcm"]:
        if is_saved_fit(name):
            subjects.append(fit_from(name, arguments))
            continue
        if arguments.run_name:
            raise InputError(f"--run is for the saved fit of a panel, and {name} is a card.")
        own = list(files)
        while True:
            try:
                subjects.append(model_from(name, arguments, own))
                break
            except UnusedFileError as error:
                if error.from_end >= len(own):  # one of the card's own files
                    raise
                del own[-1 - error.from_end]
        used |= set(own)
    if unused := [file for file in files if file not in used]:
        raise InputError(f"{unused[0].source}: none of the models uses its series.")
    settings = sampler_settings(arguments)
    for subject in subjects:
        if isinstance(subject, Model):
            checked_settings(subject, "nuts", settings)
    settings["seed"] = arguments.seed
    families = [(x.model if isinstance(x, Fit) else x).family for x in subjects]
    if arguments.scenario and not any(family.scenario_names for family in families):
        raise InputError(
            "a report on scenarios needs a model of emissions or forcing, such as climate. For"
            " other drivers, use 'project FIT --scenario FILE'."
        )
    loaders = loaders_from(arguments, arguments.scenario) if arguments.scenario else None
    lead = next((family for family in families if family.climate), families[0])
    options = {
        "scenarios": loaders,
        "against": against_from(lead, arguments) if arguments.against else None,
        "paths": arguments.paths,
        "harmonise": arguments.harmonise,
        "kept": not arguments.fresh,
    }
    print(
        write_report(
            subjects, arguments.out, tell, workers=usable_cpus(), sampler=settings, **options
        )
    )
