"""The commands ``replicate`` and ``study``."""

from argparse import Namespace

from bayes_gcb import analysis, studies
from bayes_gcb.cli.fits_from_arguments import (
    data_files,
    either_model,
    fit_from,
    model_from,
    sampler_settings,
)
from bayes_gcb.cli.printing import print_json, print_table, print_tables, tell
from bayes_gcb.files import check_writable
from bayes_gcb.report import write_replication, write_study
from bayes_gcb.report.study_pages import write_prior_sensitivity
from bayes_gcb.studies.papers.rows import TOLERANCE_RULE, tally
from bayes_gcb.studies.study import Study
from bayes_gcb.table_text import to_csv


def replicate(arguments: Namespace) -> None:
    """Recompute the papers' numbers."""
    out = arguments.out or (None if arguments.json else "replication")
    if out:
        check_writable(out, folder=True)
    tell("Fitting the published models")
    rows = studies.replicate(data_files(arguments), seed=arguments.seed)
    if arguments.json:
        print_json({"rule": TOLERANCE_RULE, "rows": rows})
    else:
        for source, table in rows.groupby("source", sort=False):
            print(f"\n{source}")
            notes = {
                note: f"[{n}]" for n, note in enumerate(filter(None, table["note"].unique()), 1)
            }
            printed = table["published"].map("{:g}".format)
            print_table(
                table.drop(columns="source").assign(
                    published=printed, note=table["note"].map(notes)
                ),
                4,
            )
            print("".join(f"  {mark} {note}\n" for note, mark in notes.items()), end="")
        print(f"\n{TOLERANCE_RULE}\n{tally(rows)}")
    if out:
        tell(f"Wrote {write_replication(rows, out)}")


def _carry_out(study: Study, arguments: Namespace) -> None:
    tell(f"{study.title}: {study.size} replicates, saved in {arguments.out}")
    result = studies.run_study(
        study,
        arguments.out,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        progress=True,
    )
    if result.resumed:
        tell(f"note: {result.resumed} replicates were already done.")
    tables = {
        name: table for name, table in result.tables.items() if name not in ("ranks", "by_origin")
    }
    if arguments.json:
        print_json({"title": study.title, "replicates": study.size, "seed": study.seed, **tables})
    else:
        print(study.title)
        print_tables(tables)
    tell(f"Wrote {write_study(result, arguments.out)}")


def _design(arguments: Namespace) -> dict:
    return {
        "methods": arguments.methods,
        "seed": arguments.seed,
        "sampler": sampler_settings(arguments),
    }


def monte_carlo(arguments: Namespace) -> None:
    """Run a Monte Carlo study at a fit's estimates."""
    fit = fit_from(arguments.fit, arguments)
    _carry_out(studies.monte_carlo(fit, arguments.size, **_design(arguments)), arguments)


def budget_paper(arguments: Namespace) -> None:
    """Run a column of the carbon-budget paper's Monte Carlo study."""
    study = studies.budget_monte_carlo(
        arguments.size, length=arguments.length, design=arguments.design, **_design(arguments)
    )
    _carry_out(study, arguments)


def rcm_paper(arguments: Namespace) -> None:
    """Run the Stat-RCM preprint's Monte Carlo study."""
    _carry_out(studies.rcm_monte_carlo(arguments.size, **_design(arguments)), arguments)


def bootstrap(arguments: Namespace) -> None:
    """Run the parametric bootstrap."""
    fit = fit_from(arguments.fit, arguments)
    _carry_out(studies.bootstrap(fit, arguments.size, seed=arguments.seed), arguments)


def calibration(arguments: Namespace) -> None:
    """Run simulation-based calibration."""
    model, sampler = either_model(arguments.fit, arguments), sampler_settings(arguments)
    _carry_out(studies.Calibration(model, arguments.size, arguments.seed, sampler), arguments)


def forecast(arguments: Namespace) -> None:
    """Run the leave-future-out comparison."""
    rivals = [model_from(name, arguments) for name in arguments.against or []] or None
    forecasters = studies.usual_forecasters(either_model(arguments.fit, arguments), rivals)
    study = studies.ForecastSkill(
        forecasters, arguments.size, arguments.horizon, arguments.seed, sampler_settings(arguments)
    )
    _carry_out(study, arguments)


def prior_sensitivity(arguments: Namespace) -> None:
    """Print the power-scaling table, and write its page with priors against posteriors."""
    check_writable(arguments.out, folder=True)
    fit = fit_from(arguments.fit, arguments)
    table = analysis.prior_sensitivity(fit)
    if arguments.json:
        print_json({"sensitivity": table, "warnings": fit.warnings})
    else:
        print_table(table)
    tell(f"Wrote {write_prior_sensitivity(fit, arguments.out)}")


def simulate(arguments: Namespace) -> None:
    """Print one simulated sample."""
    source = (either_model if arguments.from_prior else fit_from)(arguments.fit, arguments)
    print(to_csv(studies.simulate(source, seed=arguments.seed)), end="")
