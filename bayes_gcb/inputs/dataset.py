"""The series available to a model: the shipped ones, replaced by those in the user's files."""

import copy
import datetime
import warnings
from collections.abc import Iterable, Mapping

import pandas as pd

from bayes_gcb.errors import InputError, InputWarning, UnusedFileError
from bayes_gcb.inputs.grid.sheets import FRAME
from bayes_gcb.inputs.reading import DataSource, read_contents
from bayes_gcb.inputs.series import BUDGET, LAYERS, Contents
from bayes_gcb.inputs.shipped import NEWEST, budget_flow, shipped_contents


class Dataset:
    """Series by name. It records which were used, so that a fit can state its sources."""

    def __init__(self, tables: Mapping[str, str], files: Iterable[DataSource] = ()) -> None:
        self.notices: list[str] = []
        self._used: dict[str, Contents] = {}
        self._shipped = {
            name: contents
            for contents in map(shipped_contents, [*NEWEST.values(), *tables.values()])
            for name in contents.series
        }
        self._files = [read_contents(file) for file in files]
        self._given: dict[str, Contents] = {}
        for contents in (contents for file in self._files for contents in file):
            self.notices += contents.notices
            for name in contents.series:
                if name in self._given:
                    raise InputError(
                        f"{contents.label} and {self._given[name].label} both hold {name}; give"
                        " one."
                    )
                self._given[name] = contents

    def given(self, name: str) -> bool:
        """Tell whether one of the user's files holds a series."""
        return name in self._given

    def origin(self, name: str) -> Contents:
        """Return the table that a series comes from."""
        return self._given.get(name) or self._shipped[name]

    def get(self, name: str) -> pd.Series | pd.DataFrame:
        """Return a series by year, and count it as used."""
        if name == "ocean_heat_content" and not self.given(name) and any(map(self.given, LAYERS)):
            return self._sum_of_layers()
        self._used[name] = self.origin(name)
        return self._used[name].series[name]

    def shipped(self, name: str) -> pd.Series:
        """Return the shipped version of a series, even if a file replaces it."""
        return self._shipped[name].series[name]

    def complete(self, name: str, years: pd.Index, why: str) -> pd.Series:
        """Return a series over `years`, in none of which it may be missing."""
        values = self.get(name).reindex(years)
        if values.isna().any():
            year, origin = values.isna().idxmax(), self.origin(name)
            row = f", row {origin.rows[year]}" if year in origin.rows else ""
            raise InputError(
                f"{origin.label}{row}, column {name}: there is a gap in {year}; {why}."
            )
        return values

    def sources(self) -> dict[str, str]:
        """Name the source of each series used, and in a notice the user's that were not.

        A file that was of no use is an error.
        """
        for position, file in enumerate(self._files):
            if not any(contents is used for contents in file for used in self._used.values()):
                held = ", ".join(name for contents in file for name in contents.series)
                error = UnusedFileError(
                    f"{file[0].label}: this model uses none of its series ({held})."
                )
                error.from_end = len(self._files) - 1 - position
                raise error
            for contents in file:
                self._name_unused(contents)
        return {name: contents.label for name, contents in self._used.items()}

    def for_drivers(self) -> "Dataset":
        """Give a view in which a file of only the newest years does not shorten the sample.

        The user's carbon flows get the shipped years before them, and their CO₂ is left out.
        """
        for name in filter(self.given, [*BUDGET, "emissions"]):
            series = self._given[name].series
            if len(series[name]):
                history = budget_flow(name).loc[: series[name].index[0] - 1]
                series[name] = pd.concat([history, series[name]])
        view = copy.copy(self)
        view._files = []  # whether each was of use shows only once the series are read too
        view._given = {name: x for name, x in self._given.items() if name != "concentration"}
        return view

    def refuse_the_future(self) -> None:
        """Refuse a scenario in place of a record. Files of forcing go on by custom, and pass."""
        today = datetime.date.today().year
        for name, contents in self._used.items():
            if self.given(name) and not name.endswith("_forcing"):
                last = contents.series[name].dropna(how="all").index.max()
                if last > today and contents.label == FRAME:  # as programs simulate samples
                    text = f"{FRAME}: {name} runs to {last}, past today's year, and is fitted."
                    warnings.warn(text, InputWarning, stacklevel=3)
                elif last > today:
                    raise InputError(
                        f"{contents.label}: {name} runs to {last}, past today's year, so it is"
                        " not a record. Give a scenario as --scenario. To fit simulated data, state"
                        " the last year, as in --years :2024."
                    )

    def _name_unused(self, contents: Contents) -> None:
        soi = {"soi", "soi_monthly"}  # one column gives both
        used = self._used.keys() | (soi if soi & self._used.keys() else set())
        if left := [name for name in contents.series if name not in used]:
            self.notices.append(f"{contents.label}: this model does not use {', '.join(left)}.")

    def _sum_of_layers(self) -> pd.Series:
        if missing := [layer for layer in LAYERS if not self.given(layer)]:
            held = next(layer for layer in LAYERS if self.given(layer))
            raise InputError(
                f"{self.origin(held).label}: this is {held}, and the model needs 0-2000 m. Give "
                f"{missing[0]} as well."
            )
        return (self.get(LAYERS[0]) + self.get(LAYERS[1])).dropna()
