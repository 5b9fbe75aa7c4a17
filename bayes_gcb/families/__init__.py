"""The model families. Each is a folder with a module `family`, or a single module."""

import functools
import importlib
import pkgutil
from typing import Any

from bayes_gcb.errors import unknown_name
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.options import build_options


@functools.cache
def families() -> dict[str, type[Family]]:
    """Find the families here, by name."""
    for _, name, is_folder in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{name}.family" if is_folder else f"{__name__}.{name}")
    found = {kind.name: kind for kind in Family.__subclasses__()}
    return dict(sorted(found.items()))


def family_and_options(card: Card) -> tuple[type[Family], Any]:
    """Look up a card's family, and check its options."""
    kind = families().get(card.family.lower().replace("_", "-"))
    if kind is None:
        raise unknown_name("family", card.family, families())
    return kind, build_options(kind.Options, card.options)
