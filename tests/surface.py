"""The public surface as plain data: names, their arguments, and the commands' flags."""

import argparse
import dataclasses
import inspect

import bayes_gcb
from bayes_gcb.cli.parser import build_parser

MODULES = {
    "bayes_gcb": bayes_gcb,
    "statespace": bayes_gcb.statespace,
    "analysis": bayes_gcb.analysis,
    "studies": bayes_gcb.studies,
    "report": bayes_gcb.report,
    "figures": bayes_gcb.report.figures,
}


def arguments(function):
    """List arguments as `name` or `name=default`, with a star before keyword-only ones."""
    listed = []
    for item in inspect.signature(function).parameters.values():
        stars = {item.KEYWORD_ONLY: "*", item.VAR_KEYWORD: "**"}.get(item.kind, "")
        default = "=..." if callable(item.default) else f"={item.default!r}"
        listed.append(stars + item.name + ("" if item.default is item.empty else default))
    return listed


def python_surface():
    surface = {}
    for prefix, module in MODULES.items():
        for name in module.__all__:
            item = getattr(module, name)
            plain = inspect.ismodule(item) or (
                inspect.isclass(item) and issubclass(item, Exception)
            )
            surface[f"{prefix}.{name}"] = [] if plain else arguments(item)
            if inspect.isclass(item) and not plain:
                fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else []
                surface |= {f"{prefix}.{name}.{field.name}": [] for field in fields}
                for member, value in inspect.getmembers(item):
                    if not member.startswith("_"):
                        called = inspect.isfunction(value)
                        surface[f"{prefix}.{name}.{member}"] = arguments(value) if called else []
    return surface


def command_surface(parser=None, path="bayes-gcb"):
    """Map each command to its flags and their choices."""
    surface = {path: []}
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                surface |= command_surface(command, f"{path} {name}")
        else:
            names = action.option_strings or [action.metavar]
            surface[path] += [*names, *(f"{names[0]} {choice}" for choice in action.choices or [])]
    return surface
