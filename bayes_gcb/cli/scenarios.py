"""From arguments to scenarios."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from bayes_gcb.analysis.assessment import loaders_of
from bayes_gcb.analysis.climate import has_temperature
from bayes_gcb.api.fronts import Fit
from bayes_gcb.cli.printing import tell_all
from bayes_gcb.errors import InputError
from bayes_gcb.inputs.scenarios import Scenario, load_scenario, scenario_loaders, ssp_key
from bayes_gcb.inputs.scenarios.changes import changes_from_flags
from bayes_gcb.inputs.scenarios.loading import Loader
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.modelling.family import Family
from bayes_gcb.projection.simulation import find_scenario
from bayes_gcb.words import listed


def _is_file(name: str) -> bool:
    return Path(name).is_file()


def _choices(arguments: Namespace) -> dict[str, Any]:
    """Collect what completes both --scenario and --against."""
    base = arguments.base
    if arguments.base_select:
        if not (base and _is_file(base)):
            raise InputError("--base-select chooses among the scenarios of a file given as --base.")
        base = load_scenario(
            base, select=arguments.base_select, concentrations=arguments.concentrations
        )
    return {"forcing": arguments.forcing, "concentrations": arguments.concentrations, "base": base}


def _changes(arguments: Namespace) -> dict[str, Any] | None:
    return changes_from_flags(arguments.change) or None


def _files_among(arguments: Namespace, names: list[str]) -> list[str]:
    files = [name for name in [*names, getattr(arguments, "against", None) or ""] if _is_file(name)]
    if arguments.scenario_unit and not files:
        tell_all("warning", ["--scenario-unit has no effect, as no scenario is a file."])
    return files


def loaders_from(arguments: Namespace, names: list[str]) -> dict[str, Loader]:
    """Find the scenarios of each name or file, with what completes them."""
    files = _files_among(arguments, names)
    sources = [
        name
        if ssp_key(name) and name not in files
        else DataFile(name, unit=arguments.scenario_unit)
        for name in names
    ]
    return loaders_of(sources, arguments.select, **_choices(arguments), changes=_changes(arguments))


def scenarios_from(fit: Fit, arguments: Namespace, default: str = "") -> list[Scenario]:
    """Load each --scenario; or else the `default`, or the family's."""
    family = fit.model.family
    names = arguments.scenario or [default or family.outlook.default_scenario]
    for option in ("forcing", "concentrations"):
        if getattr(arguments, option) and not (
            family.scenario_names and has_temperature(fit.model)
        ):
            raise InputError(f"--{option} needs a climate model; {fit.model.card.name} takes none.")
    files = _files_among(arguments, names)
    if arguments.base and not (family.scenario_names and files):
        raise InputError("--base completes a file given as --scenario, for a model of the SSPs.")
    if arguments.select and not any(map(_is_file, names)):
        raise InputError("--select chooses among the scenarios of a file given as --scenario.")
    return [
        _scenario(family, name, arguments.select, arguments, _changes(arguments)) for name in names
    ]


def _is_named(family: Family, name: str) -> bool:
    return bool(ssp_key(name)) or name.lower() in family.outlook.named_scenarios()


def _scenario(
    family: Family, name: str, select: str | None, arguments: Namespace, changes: Any = None
) -> Scenario:
    choices = _choices(arguments) | {"changes": changes}
    if not _is_file(name) or _is_named(family, name):
        return find_scenario(family, name, **choices | {"base": None})
    file = DataFile(name, unit=arguments.scenario_unit)
    return find_scenario(family, file, select=select, **choices)


def against_from(family: Family, arguments: Namespace) -> Scenario:
    """Load --against: a name, a file, or another scenario of the file of --scenario or --base."""
    name, files = arguments.against, list(filter(_is_file, arguments.scenario or []))
    base_file = [arguments.base] if _is_file(arguments.base or "") else []

    def from_file(file: str, select: str | None) -> Scenario:
        if any(map(Path(file).samefile, base_file)):  # which needs no base itself
            alone = Namespace(**vars(arguments) | {"base": None, "base_select": None})
            return _scenario(family, file, select or arguments.base_select, alone)
        return _scenario(family, file, select, arguments)

    if not _is_file(name):
        is_named = _is_named(family, name)
        searched = files * bool(arguments.select or not is_named)
        searched += base_file * bool(arguments.base_select or not is_named)
        errors = []
        for file in searched:
            try:
                return from_file(file, name)
            except InputError as error:
                errors.append(error)
        if errors and not is_named:
            raise InputError(f"--against {name} is no file and no SSP, and {errors[0]}")
        return _scenario(family, name, None, arguments)
    try:
        return from_file(name, None)
    except InputError:
        several = list(scenario_loaders(DataFile(name, unit=arguments.scenario_unit)))
        if len(several) < 2:
            raise
    selected = [arguments.select] if isinstance(arguments.select, str) else arguments.select or []
    is_same_file = any(map(Path(name).samefile, files))
    if len(selected) == 1 and (arguments.change or not is_same_file):
        return from_file(name, selected[0])
    others = [x for x in several if x.casefold() not in map(str.casefold, selected)] or several
    itself = f", and --select would set {selected[0]} against itself" if len(selected) == 1 else ""
    how = "Name one" if is_same_file else "Give that file as --base, and then name one"
    raise InputError(
        f"--against {name}: this file has several scenarios{itself}. {how}, as in"
        f" --against {others[0]}. It has {listed(several, 12)}."
    )
