"""Model cards: a family, its options, data, years and priors, as TOML. Loading one runs no code."""

import dataclasses
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from types import MappingProxyType
from typing import Any

import tomli_w

from bayes_gcb import limits
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.files import PathLike
from bayes_gcb.inputs.grid.cells import readings
from bayes_gcb.inputs.grid.text import decode, read_bytes
from bayes_gcb.inputs.series import DataFile
from bayes_gcb.inputs.shipped import NEWEST, TABLES, shipped_folder
from bayes_gcb.modelling.priors import Prior, as_prior
from bayes_gcb.modelling.pymc_priors import from_pymc, is_tensor
from bayes_gcb.modelling.sample import Years

CARD_FORMAT = 1
_TEXTS = ["title", "family", "source", "shipped_data_notice"]
_TABLES = ["options", "data", "priors", "fixed", "published", "sampler"]
_SAMPLER = ["draws", "tune", "chains", "target_accept", "starts"]


@dataclass(frozen=True)
class Card:
    """A model's whole specification; docs/models.md describes the fields."""

    name: str
    family: str
    title: str = ""
    source: str = ""
    shipped_data_notice: str = ""
    years: Years = (None, None)
    options: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, str] = field(default_factory=dict)
    files: tuple[DataFile, ...] = ()
    priors: Mapping[str, Prior] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    published: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    sampler: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("options", "tables", "priors", "fixed", "published", "sampler"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))

    def __reduce__(self) -> tuple[Any, ...]:
        values = (getattr(self, item.name) for item in dataclasses.fields(self))
        return Card, tuple(dict(v) if isinstance(v, Mapping) else v for v in values)

    def overridden(
        self,
        options: Mapping[str, Any] | None = None,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> "Card":
        """Copy the card with changes. A new prior frees a parameter that the card had fixed."""
        new_priors = {name: _prior(name, value) for name, value in (priors or {}).items()}
        new_fixed = {name: _number(name, value) for name, value in (fixed or {}).items()}
        if both := new_priors.keys() & new_fixed.keys():
            raise InputError(f"'{min(both)}' is both fixed and given a prior.")
        return dataclasses.replace(
            self,
            options={**self.options, **{n: _plain(v) for n, v in (options or {}).items()}},
            priors={n: p for n, p in self.priors.items() if n not in new_fixed} | new_priors,
            fixed={n: v for n, v in self.fixed.items() if n not in new_priors} | new_fixed,
        )

    def without(self, names: Collection[str]) -> "Card":
        """Copy the card without its priors and fixed values for some parameters."""
        priors = {name: prior for name, prior in self.priors.items() if name not in names}
        fixed = {name: value for name, value in self.fixed.items() if name not in names}
        return dataclasses.replace(self, priors=priors, fixed=fixed)

    def to_toml(self) -> str:
        """Write the card. Data files are left out: a fit keeps the data themselves."""
        fields = {
            "format": CARD_FORMAT,
            **{name: getattr(self, name) for name in _TEXTS},
            "first_year": self.years[0],
            "last_year": self.years[1],
            "options": dict(self.options),
            "data": dict(self.tables),
            "priors": {name: repr(prior.stored) for name, prior in self.priors.items()},
            **{name: dict(getattr(self, name)) for name in ("fixed", "published", "sampler")},
        }
        return tomli_w.dumps({name: value for name, value in fields.items() if value})


def shipped_cards() -> dict[str, Path]:
    """List the cards that come with the package."""
    return {
        path.stem: path
        for path in sorted(shipped_folder("models").glob("*.toml"), key=lambda p: p.stem)
    }


def card_path(name: PathLike) -> Path:
    """Find a card by its name or path."""
    cards = shipped_cards()
    if isinstance(name, str) and name.lower() in cards:
        return cards[name.lower()]
    if re.fullmatch(r"[\w-]{0,100}", str(name)) and not Path(name).is_file():
        raise unknown_name("model", name, cards)
    return Path(name)


def load_card(name: PathLike) -> Card:
    """Load a shipped card by name, or the user's by path."""
    path = card_path(name)
    text = decode(read_bytes(path, limits.CARD_BYTES), str(path))
    try:
        return parse_card(text, path.stem, path.parent)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def parse_card(text: str, name: str, folder: Path = Path(), typed: bool = True) -> Card:
    """Parse a card's text. Its data files are relative to `folder`.

    Unless a person `typed` it, parameters' names are exact: a declared model's may have capitals.
    """
    fields = _keys(
        _parse_toml(text), "key", ["format", "first_year", "last_year", *_TEXTS, *_TABLES]
    )
    if limits.check_count("format", fields.get("format", CARD_FORMAT), 1, 10**6) > CARD_FORMAT:
        raise InputError(
            f"the card has format {fields['format']}, from a newer bayes_gcb; upgrade."
        )
    for key in fields.keys() & {*_TEXTS, *_TABLES}:
        if not isinstance(fields[key], str if key in _TEXTS else dict):
            raise InputError(f"'{key}' must be {'text' if key in _TEXTS else f'a table, [{key}]'}.")
    if "family" not in fields:
        raise InputError("the card names no family.")
    first, last = (
        limits.check_count(key, fields[key], 1000, 9999) if key in fields else None
        for key in ("first_year", "last_year")
    )
    data = _keys(fields.get("data", {}), "key in [data]", [*NEWEST, "files"])
    files = data.pop("files", [])
    for topic, table in data.items():
        known = [name for name, credit in TABLES.items() if credit.topic == topic]
        if table not in known:
            raise unknown_name(f"shipped {topic} table", table, known)
    sampler = _keys(fields.get("sampler", {}), "key in [sampler]", _SAMPLER)
    card = Card(
        name,
        **{key: fields[key].strip() for key in _TEXTS if key in fields},
        years=(first, last),
        tables=data,
        files=tuple(
            _file(entry, folder) for entry in (files if isinstance(files, list) else [files])
        ),
        published={
            key: tuple(
                _number(key, x) for x in (value if isinstance(value, list) and value else [value])
            )
            for key, value in _keys(fields.get("published", {})).items()
        },
        sampler={
            key: value if type(value) is int else _number(key, value)
            for key, value in sampler.items()
        },
    )
    priors, fixed = ((_keys if typed else dict)(fields.get(key, {})) for key in ("priors", "fixed"))
    return card.overridden(_keys(fields.get("options", {})), priors, fixed)


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        try:  # as a word processor leaves it
            return tomllib.loads(text.translate(str.maketrans("“”‘’\xa0−", "\"\"'' -")))
        except (ValueError, RecursionError):
            raise InputError(f"not a valid TOML card: {error}.") from None


def _whole(value: Any) -> Any:
    """Take a whole number in quotation marks as a number."""
    return (
        int(value) if isinstance(value, str) and re.fullmatch(r" *[0-9]{1,9} *", value) else value
    )


def _keys(
    table: Mapping[str, Any], kind: str = "", known: list[str] | None = None
) -> dict[str, Any]:
    tidy: dict[str, Any] = {}
    for key, value in table.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lower())
        if known is not None and name not in known:
            raise unknown_name(kind, key, known)
        if name in tidy:
            raise InputError(f"'{name}' is given twice.")
        tidy[name] = value if name in (*_TEXTS, "path") else _whole(value)
    return tidy


def _file(entry: Any, folder: Path) -> DataFile:
    fields = entry if isinstance(entry, dict) else {"path": entry}
    fields = _keys(
        fields, "key of a data file", ["path", "series", "unit", "column", "sheet", "experiment"]
    )
    column = fields.pop("column", None)
    if "path" not in fields or not all(isinstance(value, str) for value in fields.values()):
        raise InputError(
            "each of [data] files is a path, or a table of path, series, unit, column, sheet and"
            " experiment."
        )
    return DataFile(folder / fields.pop("path"), **fields, column=column)


def _prior(name: str, value: Any) -> Prior:
    try:
        return from_pymc(value) if is_tensor(value) else as_prior(value)
    except InputError as error:
        raise InputError(f"the prior of '{name}': {error}") from None


def _is_finite(value: Any) -> bool:
    return bool(abs(value) < 1e300)  # math.isfinite overflows on a huge integer


def _plain(value: Any) -> Any:
    """Turn NumPy's numbers and arrays, and pandas' indexes, into what a card can hold."""
    return value.tolist() if hasattr(value, "tolist") else value


def _number(name: str, value: Any) -> float:
    if isinstance(value, str) and (spelled := readings(value.strip())[0]) is not None:
        value = spelled
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"'{name}' must be a finite number, not {value!r}.")
    return float(value)
