"""The figures that the papers print, kept as text so that their precision is known."""

import functools
import tomllib
from typing import Any

from bayes_gcb.inputs.shipped import shipped_folder


@functools.cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(
        (shipped_folder("data") / "published.toml").read_text("utf-8"), parse_float=str
    )


def published(table: str) -> dict[str, Any]:
    """Return one table of ``data/published.toml``."""
    return _tables()[table]
