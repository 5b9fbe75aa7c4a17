"""From arguments to models and fits."""

import csv
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

from bayes_gcb.api.constructors import load_model
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.api.kept import kept_fit
from bayes_gcb.cli.printing import tell, tell_all
from bayes_gcb.errors import InputError
from bayes_gcb.files import check_writable, note_input
from bayes_gcb.inference.storage import read_tree
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.modelling.cards import shipped_cards
from bayes_gcb.table_files import is_workbook

_CHANGES = ("data", "years", "prior", "fix", "option", "region", "flat_priors")


def data_files(arguments: Namespace) -> list[DataFile]:
    """List the --data files."""
    return [DataFile(**file) for file in getattr(arguments, "data", [])]


def _value(text: str) -> Any:
    """Read a value as a card would have it, or else as a word or a list of words."""
    try:
        return tomllib.loads(f"value = {text.lower() if text.isalpha() else text}")["value"]
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return text.split(",") if "," in text else text


def card_changes(arguments: Namespace) -> dict[str, Any]:
    """Collect the options, priors and fixed values, as `load_model` takes them."""
    given = vars(arguments)
    options = {key: _value(text) for key, text in given.get("option", [])}
    if given.get("region"):
        options["regions"] = {
            key: next(csv.reader([text], skipinitialspace=True)) for key, text in arguments.region
        }
    fixed = {key: _value(text) for key, text in given.get("fix", [])}
    return {"options": options, "priors": dict(given.get("prior", [])), "fixed": fixed}


def model_from(name: str, arguments: Namespace, files: list[DataFile] | None = None) -> Model:
    """Load a card with the changes that the arguments ask for."""
    given, data = vars(arguments), data_files(arguments) if files is None else files
    model = load_model(name, data=data, years=given.get("years"), **card_changes(arguments))
    tell_all("note", model.sample.notices)
    return model.with_flat_priors() if given.get("flat_priors") else model


def sampler_settings(arguments: Namespace) -> dict[str, Any]:
    """Collect the settings that NUTS takes."""
    return {
        name: getattr(arguments, name, None)
        for name in ("draws", "tune", "chains", "target_accept", "sampler")
    }


def fit_model(model: Model, arguments: Namespace, lazy: bool = False) -> Fit:
    """Fit a model as the arguments say, or open the fit that was kept."""
    method = getattr(arguments, "method", "nuts")
    settings = sampler_settings(arguments)
    settings["starts"] = getattr(arguments, "starts", None)
    model = model.for_mle() if method == "mle" else model
    seed = 1 if arguments.seed is None else arguments.seed
    return kept_fit(model, method, seed, settings, tell, fresh=arguments.fresh, lazy=lazy)


def is_saved_fit(name: str) -> bool:
    """Tell a fit's file from a card. What is neither gets the error of what it was meant as."""
    if name.lower() in shipped_cards() or name.lower().endswith(".toml"):
        return False
    try:
        with open(name, "rb") as file:
            head = file.read(100_000)
    except (OSError, ValueError):
        return bool(Path(name).suffix)
    return head.startswith(b"\x89HDF") or b"family" not in head.lower().replace(b"\0", b"")


def saved_fit(name: str, arguments: Namespace, lazy: bool = False) -> Fit:
    """Load a fit, and repeat its warnings."""
    if changes := [key for key in _CHANGES if getattr(arguments, key, None)]:
        raise InputError(
            f"{name}: a saved fit cannot be changed by --{changes[0].replace('_', '-')}; name a"
            " model."
        )
    note_input(name)
    fit = Fit(*read_tree(name, Model, lazy))
    tell_all("warning", fit.warnings)
    return fit


def fit_from(name: str, arguments: Namespace, lazy: bool = False) -> Fit:
    """Load a saved fit, or fit a model. If `lazy`, its paths are read when they are used."""
    if not is_saved_fit(name):
        fit = fit_model(model_from(name, arguments), arguments, lazy)
    else:
        fit = saved_fit(name, arguments, lazy)
    if run := getattr(arguments, "run_name", None):
        return fit.for_run(run)
    if fit.model.sample.runs and fit.model.family.has_equal_runs and hasattr(arguments, "run_name"):
        tell(f"note: Paths are those of the run '{fit.model.sample.run}'; --run chooses another.")
    return fit


def either_model(name: str, arguments: Namespace) -> Model:
    """Take a saved fit's model, or load a card."""
    return saved_fit(name, arguments).model if is_saved_fit(name) else model_from(name, arguments)


def check_table_destination(out: str) -> None:
    """Refuse an --out that cannot be written, or whose ending promises something else."""
    check_writable(out)
    is_workbook(out)
    if Path(out).suffix.lower() == ".nc":
        raise InputError(f"{out}: this table is written as CSV, .xlsx or .tex, not as netCDF.")
