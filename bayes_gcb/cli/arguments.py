"""Arguments that several commands share. Only the standard library is imported here."""

import argparse
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

Parser = argparse.ArgumentParser
_PATHS = 4000
# The flags that complete a scenario, by their names among the parsed arguments
COMPLETING = (
    "select",
    "base",
    "base_select",
    "change",
    "forcing",
    "concentrations",
    "scenario_unit",
)


class _DescribeFile(argparse.Action):
    """Start a file's description, or add one of its fields to the last file."""

    def __call__(
        self, parser: Parser, namespace: Any, value: Any, option: str | None = None
    ) -> None:
        files = [dict(file) for file in namespace.data]
        if option == "--data":
            files.append({"source": value})
        elif files:
            files[-1][str(option).removeprefix("--")] = value
        else:
            parser.error(f"{option} describes the --data file before it, and there is none")
        namespace.data = files


def years(text: str) -> tuple[int | None, int | None]:
    """Take a first and a last year, of which either may be left out."""
    if not (match := re.fullmatch(r"(\d{4})?[:-](\d{4})?", text.strip())):
        raise argparse.ArgumentTypeError(f"'{text}' is not like 1959:2019, 1970: or :2009")
    return int(match[1]) if match[1] else None, int(match[2]) if match[2] else None


def span(text: str) -> tuple[int | None, int | None]:
    """Take one year, or a first and a last."""
    return years(f"{text}:{text}" if text.isdigit() else text)


def year_or_period(text: str) -> int | str:
    """Take a whole number as one, and leave a label or a date to the model's index."""
    return int(text) if re.fullmatch(r"-?\d{1,18}", text.strip()) else text


def _assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (sign and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' is not like NAME=VALUE")
    return name.strip(), value.strip()


def _probability(text: str) -> float:
    if not re.fullmatch(r"0?\.\d*[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not between 0 and 1, like 0.9")
    return float(text)


def flag(parser: Any, name: str, metavar: str | None, text: str, **more: Any) -> None:
    """Add an option that takes a value, with its help."""
    parser.add_argument(name, metavar=metavar, help=text, **more)


def _flag_of(name: str) -> str:
    """Give the flag of a parsed argument."""
    return "--no-harmonise" if name == "harmonise" else f"--{name.replace('_', '-')}"


def flags_given(arguments: argparse.Namespace, names: Iterable[str]) -> list[str]:
    """List the flags, among those with these names, that are not at their defaults."""
    defaults = {"paths": _PATHS, "harmonise": True}
    values = {name: getattr(arguments, name) for name in names}
    return [
        _flag_of(name)
        for name, value in values.items()
        if (value != defaults[name] if name in defaults else value)
    ]


def add_data(parser: Any) -> None:
    """Add --data and what describes a file."""
    describe = partial(flag, parser, action=_DescribeFile, dest="data", default=[])
    describe("--data", "FILE", "a file whose series replace the shipped ones; repeatable")
    describe("--series", "NAME", "what the last --data file holds, if it does not say")
    describe("--unit", "UNIT", "the last --data file's unit, if it does not say")
    describe("--column", "NAME|NUMBER", "the last --data file's column to read, counted from 1")
    describe("--sheet", "NAME", "the last --data file's sheet to read")
    describe("--experiment", "NAME", "emulator: the last --data file's run, if it does not say")


def add_card_changes(group: Any) -> Any:
    """Add --prior, --fix and --option; return the function that adds such a flag."""
    assign = partial(flag, group, type=_assignment, action="append", default=[])
    assign("--prior", "NAME=PRIOR", 'with a prior such as "Normal(6, 2)"; repeatable')
    assign("--fix", "NAME=VALUE", "hold a parameter at a value; repeatable")
    assign("--option", "NAME=VALUE", "a family's option, such as forcing=sqrt; repeatable")
    return assign


def add_model(parser: Parser) -> None:
    """Add what changes a card."""
    group = parser.add_argument_group("model and data")
    add_data(group)
    flag(group, "--years", "A:B", "first and last year; either may be left out", type=years)
    assign = add_card_changes(group)
    regions = 'such as "Iberia=Spain,Portugal" or Others=rest'
    assign("--region", "NAME=PLACES", f"group national emissions, {regions}; repeatable")
    group.add_argument("--flat-priors", action="store_true", help="make every prior flat")


def add_seed(parser: Any, default: int | None = 1) -> None:
    """Add --seed, and --fresh."""
    origin = "the fit's" if default is None else default
    text = f"one seed gives one result (default: {origin})"
    flag(parser, "--seed", "N", text, type=int, default=default)
    parser.add_argument("--fresh", action="store_true", help="fit anew, though a fit was kept")


def add_sampler(parser: Parser, method: str | None = None) -> None:
    """Add the estimation settings, and --method with this default if one is given."""
    group = parser.add_argument_group("estimation")
    if method:
        methods, text = ["nuts", "map", "mle"], f"default: {method}"
        flag(group, "--method", None, text, type=str.lower, choices=methods, default=method)
        flag(group, "--starts", "N", "starting points of MLE and MAP", type=int)
    add_seed(group)
    flag(group, "--draws", "N", "draws in each chain", type=int)
    flag(group, "--tune", "N", "tuning steps in each chain", type=int)
    flag(group, "--chains", "N", "number of chains", type=int)
    flag(group, "--target-accept", "P", "raise it against divergences", type=_probability)
    text = "default: nutpie; pymc is slower, and needs no private interface"
    flag(group, "--sampler", None, text, type=str.lower, choices=["nutpie", "pymc"])


def add_paths(group: Any) -> None:
    """Add what completes a scenario, and the number of paths."""
    text = "prescribe CO2, methane and nitrous oxide, where the scenario has emissions too"
    group.add_argument("--concentrations", action="store_true", help=text)
    add = partial(flag, group)
    add("--base", "NAME|FILE", "the scenario that supplies whatever --scenario lacks")
    add("--base-select", "NAME", "which scenario of a --base file that has several")
    text = "such as 'ch4_emissions=-30%%@2030', or 'ch4=0@2024,-30%% of 2020@2030'; repeatable"
    add("--change", "COLUMN=CHANGE@YEAR", text, action="append", default=[])
    text = "the source of non-CO2 and natural forcing; 'emissions' where a scenario has both"
    add("--forcing", "SSP|FILE|hold", text)
    add("--scenario-unit", "UNIT", "of a plain table's CO2 (default: GtC)")
    add("--paths", "N", f"default: {_PATHS}", type=int, default=_PATHS)
    spellings, text = ("--no-harmonise", "--no-harmonize"), "use the scenario as given"
    group.add_argument(*spellings, dest="harmonise", action="store_false", help=text)


def add_scenario(parser: Parser) -> None:
    """Add what sets up a projection."""
    group = parser.add_argument_group("scenario")
    add = partial(flag, group)
    add("--scenario", "NAME|FILE", "see 'data list'; default: baseline or ssp245", action="append")
    add("--select", "NAME", "which scenario of a file that has several")
    add("--until", "YEAR", "the last year, or a period such as 2030Q2", type=year_or_period)
    add_paths(group)
    sources = ["posterior", "normal", "plug-in"]
    add("--parameters", None, "where parameter draws come from", choices=sources)
    add("--soi", "FIT", "let this soi fit, or the model 'soi', forecast the SOI")


def add_output(parser: Parser, *, interval: bool = True) -> None:
    """Add --json, and --interval."""
    parser.add_argument("--json", action="store_true", help="print JSON")
    if interval:
        text = "width of the equal-tailed intervals (default: 0.9)"
        flag(parser, "--interval", "P", text, type=_probability, default=0.9)
