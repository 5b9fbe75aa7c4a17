"""Arguments that several commands share. Only the standard library is imported here."""

import argparse
import re
from typing import Any

Parser = argparse.ArgumentParser


class _DescribeFile(argparse.Action):
    """Start a file's description, or add --series or --unit to the last one."""

    def __call__(
        self, parser: Parser, namespace: Any, value: Any, option: str | None = None
    ) -> None:
        files = [dict(file) for file in namespace.data]
        if option == "--data":
            files.append({"source": value})
        elif files:
            files[-1][self.const] = value
        else:
            parser.error(f"{option} describes the --data file before it, and there is none")
        namespace.data = files


def _years(text: str) -> tuple[int | None, int | None]:
    if not (match := re.fullmatch(r"(\d{4})?[:-](\d{4})?", text.strip())):
        raise argparse.ArgumentTypeError(f"'{text}' is not like 1959:2019, 1970: or :2009")
    return int(match[1]) if match[1] else None, int(match[2]) if match[2] else None


def _assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (sign and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' is not like NAME=VALUE")
    return name.strip(), value.strip()


def _probability(text: str) -> float:
    if not re.fullmatch(r"0?\.\d*[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not between 0 and 1, like 0.9")
    return float(text)


def add_data(parser: Any) -> None:
    """Add --data and what describes a file."""
    shared: dict[str, Any] = {"action": _DescribeFile, "dest": "data", "default": []}
    parser.add_argument(
        "--data",
        metavar="FILE",
        help="a file whose series replace the shipped ones; repeatable",
        **shared,
    )
    parser.add_argument(
        "--series",
        metavar="NAME",
        const="series",
        help="what the last --data file holds, if it does not say",
        **shared,
    )
    parser.add_argument(
        "--unit",
        metavar="UNIT",
        const="unit",
        help="the last --data file's unit, if it does not say",
        **shared,
    )


def add_model(parser: Parser) -> None:
    """Add what changes a card."""
    group = parser.add_argument_group("model and data")
    add_data(group)
    group.add_argument(
        "--years", type=_years, metavar="A:B", help="first and last year; either may be left out"
    )
    for flag, metavar, text in [
        ("--prior", "NAME=PRIOR", 'such as "land_slope=Normal(6, 2)"'),
        ("--fix", "NAME=VALUE", "hold a parameter at a value"),
        ("--option", "NAME=VALUE", "a family's option, such as forcing=sqrt"),
        (
            "--region",
            "NAME=PLACES",
            'group national emissions, such as "Iberia=Spain,Portugal" or Others=rest',
        ),
    ]:
        group.add_argument(
            flag,
            type=_assignment,
            action="append",
            default=[],
            metavar=metavar,
            help=f"{text}; repeatable",
        )
    group.add_argument(
        "--flat-priors", action="store_true", help="replace every prior by a flat one"
    )


def add_seed(parser: Any, default: int | None = 1) -> None:
    """Add --seed."""
    origin = "the fit's" if default is None else default
    parser.add_argument(
        "--seed",
        type=int,
        default=default,
        metavar="N",
        help=f"one seed gives one result (default: {origin})",
    )


def add_sampler(parser: Parser, method: str | None = None) -> None:
    """Add the estimation settings, and --method with this default if one is given."""
    group = parser.add_argument_group("estimation")
    if method:
        group.add_argument(
            "--method",
            type=str.lower,
            choices=["nuts", "map", "mle"],
            default=method,
            help=f"default: {method}",
        )
        group.add_argument("--starts", type=int, metavar="N", help="starting points of MLE and MAP")
    add_seed(group)
    group.add_argument("--draws", type=int, metavar="N", help="draws in each chain")
    group.add_argument("--tune", type=int, metavar="N", help="tuning steps in each chain")
    group.add_argument("--chains", type=int, metavar="N", help="number of chains")
    group.add_argument(
        "--target-accept", type=_probability, metavar="P", help="raise it against divergences"
    )


def add_scenario(parser: Parser) -> None:
    """Add what sets up a projection."""
    group = parser.add_argument_group("scenario")
    group.add_argument(
        "--scenario",
        action="append",
        metavar="NAME|FILE",
        help="see 'data list'; default: a baseline, or ssp245",
    )
    group.add_argument("--select", metavar="NAME", help="which scenario of a file that has several")
    group.add_argument(
        "--forcing", metavar="SSP|FILE|hold", help="the source of non-CO2 and natural forcing"
    )
    group.add_argument(
        "--scenario-unit",
        metavar="UNIT",
        help="of a plain table's emissions, if it does not say (default: GtC)",
    )
    group.add_argument("--until", type=int, metavar="YEAR", help="the last year")
    group.add_argument("--paths", type=int, default=4000, metavar="N", help="default: 4000")
    group.add_argument(
        "--no-harmonise",
        "--no-harmonize",
        dest="harmonise",
        action="store_false",
        help="use the scenario as given",
    )
    group.add_argument(
        "--parameters",
        choices=["posterior", "normal", "plug-in"],
        help="where parameter draws come from",
    )
    group.add_argument(
        "--soi", metavar="FIT", help="let this soi fit, or the model 'soi', forecast the SOI"
    )


def add_output(parser: Parser, *, interval: bool = True) -> None:
    """Add --json, and --interval."""
    parser.add_argument("--json", action="store_true", help="print JSON")
    if interval:
        parser.add_argument(
            "--interval",
            type=_probability,
            default=0.9,
            metavar="P",
            help="width of the equal-tailed intervals (default: 0.9)",
        )
