"""The command ``emulate``."""

import dataclasses
from argparse import Namespace
from pathlib import Path

import pandas as pd

from bayes_gcb.analysis.hierarchy import FEWEST_FITS
from bayes_gcb.api.constructors import load_model
from bayes_gcb.api.fronts import Model
from bayes_gcb.cli.fits_from_arguments import card_changes, sampler_settings
from bayes_gcb.cli.printing import print_json, print_tables, tell, tell_all
from bayes_gcb.errors import FitError, InputError
from bayes_gcb.families import family_and_options
from bayes_gcb.families.emulator.data import sample_of
from bayes_gcb.families.emulator.equations import HEAT_STEP
from bayes_gcb.families.emulator.family import Emulator
from bayes_gcb.families.emulator.teaching import taught_priors
from bayes_gcb.files import check_writable, write_together
from bayes_gcb.inputs.model_output.files import by_model
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.modelling.cards import Card, load_card
from bayes_gcb.modelling.priors import as_prior
from bayes_gcb.notices import notes_among, warnings_among
from bayes_gcb.report.chapters.emulator import write_emulations
from bayes_gcb.studies import Emulations, run_study
from bayes_gcb.words import listed


def emulate(arguments: Namespace) -> None:
    """Fit every climate model in the files, and write the tables, the page and the new cards."""
    check_writable(arguments.out, folder=True)
    card = load_card(arguments.card or Emulator.name).overridden(**card_changes(arguments))
    if family_and_options(card)[0] is not Emulator:
        raise InputError(f"{arguments.card}: the card's family must be {Emulator.name}.")
    settings = sampler_settings(arguments) | {"starts": arguments.starts}
    given = {name: value for name, value in settings.items() if value is not None}
    models, remarks = _models(card, arguments)
    study = Emulations(models, arguments.method, arguments.seed, given)
    tell(f"{study.title}, saved in {arguments.out}")
    where = {"workers": arguments.workers, "scheduler": arguments.scheduler}
    result = run_study(study, arguments.out, **where, progress=True)
    if result.resumed:
        tell(f"note: {result.resumed} models were already done.")
    tables = {name: table for name, table in result.tables.items() if name != "bands"}
    parameters = tables["parameters"]
    tell_all("warning", (f"{name}: {text}" for name, text in parameters["problem"].items() if text))
    if "population" in tables:
        _write_cards(card, tables["population"], Path(arguments.out))
    elif study.size >= FEWEST_FITS:
        converged = parameters["converged"].sum()
        remarks.append(
            f"No priors are learnt: {converged} fits converged, of {FEWEST_FITS} needed."
        )
        tell_all("warning", remarks[-1:])
    if arguments.json:
        print_json({"title": study.title, "seed": study.seed, **tables})
    else:
        tables.pop("runs" if study.size > 1 else "skill", None)
        print_tables(
            tables | {"parameters": parameters.filter(["converged", "ecs", "tcr", *HEAT_STEP])}
        )
    tell(f"Wrote {write_emulations(result, arguments.out, remarks)}")
    if "runs" not in result.tables:
        raise FitError("no climate model could be fitted.")


def _models(card: Card, arguments: Namespace) -> tuple[dict[str, Model], list[str]]:
    """Make a model of each climate model; and give warnings, as of any that is left out."""
    told = {name: getattr(arguments, name) for name in ("series", "experiment")}
    faults: list[str] = []
    outputs = by_model([DataFile(path, **told) for path in arguments.files], faults)
    options, models = family_and_options(card)[1], {}
    if options.model:
        outputs = {name: output for name, output in outputs.items() if name == options.model}
    for name, output in outputs.items():
        name = name or "climate model"
        try:
            models[name] = Model(card, sample_of(options, output))
        except InputError as error:
            faults.append(f"{name}: {error}")
            continue
        tell_all("note", (f"{name}: {text}" for text in notes_among(models[name].sample.notices)))
    if not models:
        raise InputError(faults[0] if faults else f"no file holds the model {options.model}.")
    remarks = [x for name, own in models.items() for x in warnings_among(own.sample.notices, name)]
    remarks += [f"Left out: {fault}" for fault in faults]
    tell_all("warning", remarks)
    return models, remarks


def _write_cards(card: Card, population: pd.DataFrame, folder: Path) -> None:
    """Write the priors as two cards: the emulator's for one more model, and that of the climate."""
    priors, climate = (
        {x: as_prior(text) for x, text in population["prior"].items()},
        load_model("climate"),
    )
    cards = {
        "one-more-model.toml": dataclasses.replace(
            card.overridden(priors=priors), shipped_data_notice=""
        ),
        "climate.toml": climate.card.overridden(priors=taught_priors(climate, priors)),
    }
    write_together({folder / name: own.to_toml().encode() for name, own in cards.items()})
    tell(f"Wrote the learnt priors as the cards {listed(str(folder / name) for name in cards)}")
