"""The one way from a spliced scenario to a model's inputs: harmonise, infill, then change."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.scenarios.changes import apply_change, past_notice
from bayes_gcb.inputs.scenarios.columns import columns_in_words
from bayes_gcb.inputs.scenarios.harmonising import harmonise_column, harmonise_species
from bayes_gcb.inputs.scenarios.infilling import infill
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.scenario import unused_notices
from bayes_gcb.inputs.scenarios.splicing import Spliced
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.words import years_in_words

_ROUNDING = 1e-3  # Mt or kt a year, by which published emissions dip under zero
_SAME = 1e-6  # relative difference, below which a value of the past is the base's


class Pipeline:
    """Gives a model the columns that it asks for, and keeps account of them.

    So `finish` can name every column that the model did not ask for, and refuse every change that
    it did not apply.

    Parameters
    ----------
    scenario : Spliced
    record : Record
    years : Index
        Those of the projection.
    harmonise : bool
        If False, values are taken as they are given.
    """

    def __init__(self, scenario: Spliced, record: Record, years: pd.Index, harmonise: bool) -> None:
        self.scenario, self.record, self.years, self.harmonise = scenario, record, years, harmonise
        self.notices: list[str] = list(scenario.notices)
        self.used: set[str] = set()
        self.infilled_by: pd.Series | None = None
        self._changeable: list[str] = []

    def base_alone(self, years: pd.Index | None = None) -> "Pipeline":
        """Start a pipeline of the base, without the overlay and the changes."""
        years = self.years if years is None else years
        return Pipeline(self.scenario.base_alone(), self.record, years, self.harmonise)

    def given(self, column: str, years: pd.Index | None = None) -> pd.Series:
        """Give one of the base's columns, with its overlay, as it stands."""
        years = self.years if years is None else years
        return self._complete(column, self.scenario.table[column].reindex(years))

    def harmonised(
        self, column: str, level: float | None = None, of: str = "", years: pd.Index | None = None
    ) -> pd.Series:
        """Give one of the base's columns, with its overlay, harmonised.

        `level` is the value to continue, by default the record's last; `of` names any other.
        """
        years = self.years if years is None else years
        level = self.record.latest(column) if level is None else level
        if not self.harmonise or np.isnan(level):
            return self.given(column, years)
        path, notices = harmonise_column(self.scenario, column, level, years, of)
        self.notices += notices
        return self._complete(column, path)

    def infilled(self, column: str, default: pd.Series | float, notice: str = "") -> pd.Series:
        """Give a column that the base lacks: the model's `default`, with any overlay."""
        self.used.add(column)
        if column not in self.scenario.overlay:
            self.notices += [notice] if notice else []
            return pd.Series(default, self.years, float)
        own = self.scenario.overlay[column].reindex(self.years)
        if notice and own.hasnans:
            self.notices.append(notice)
        return own.fillna(default)

    def changed(self, column: str, path: pd.Series) -> pd.Series:
        """Apply the changes of a column to its path."""
        self._changeable.append(column)
        for change in self.scenario.changes:
            if change.column == column:
                path, notices = apply_change(change, path, self.record)
                self.notices += notices
        return path

    def species(
        self, co2: Callable[[], pd.Series], prescribed: Collection[str]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Give every species but the `prescribed` after all steps, and those of the base alone.

        `co2` gives the base's CO₂, by which missing species are infilled.
        """
        *tables, notices = harmonise_species(self.scenario, self.record, self.years, self.harmonise)
        species, base = (x.drop(columns=list(prescribed)) if prescribed else x for x in tables)
        self.notices += notices
        if np.isnan(base.to_numpy()).any():
            self.infilled_by = co2()
            base, notices = infill(base, self.infilled_by, self.record)
            self.notices += notices
        values = species.to_numpy()
        values = np.where(np.isnan(values), base.to_numpy(), values)
        names = species.columns.tolist()
        for column in dict.fromkeys(x.column for x in self.scenario.changes if x.column in names):
            n = names.index(column)
            values[:, n] = self.changed(column, pd.Series(values[:, n], self.years))
        for n in np.flatnonzero((values < -_ROUNDING).any(axis=0)):
            years = years_in_words(self.years[values[:, n] < 0])
            text = f"{names[n]} would be negative in {years}, and is held at zero."
            self.notices.append(Notice(text, Kind.DOUBT))
        self.used.update(names)
        self._changeable += names
        ours, alone = (np.maximum(x, 0) for x in (values, base.to_numpy()))
        return pd.DataFrame(ours, self.years, base.columns), pd.DataFrame(
            alone, self.years, base.columns
        )

    def finish(self, why_unused: str = "This model does not use") -> tuple[str, ...]:
        """Give all the notices, with those of what had no effect."""
        scenario = self.scenario
        for column in {change.column for change in scenario.changes} - set(self._changeable):
            raise InputError(
                f"scenario '{scenario.name}': {column} cannot be changed, as this model runs the"
                f" scenario on {columns_in_words(dict.fromkeys(self._changeable))}."
            )
        unused = [name for name in scenario.own if name not in self.used]
        return (*self.notices, *self._past_notices(), *unused_notices(unused, why_unused))

    def _complete(self, column: str, path: pd.Series) -> pd.Series:
        self.used.add(column)
        if path.hasnans:
            raise InputError(
                f"scenario '{self.scenario.name}', column {column}: there is no value for"
                f" {path.isna().idxmax()}, and the projection runs from {self.years[0]} to"
                f" {self.years[-1]}."
            )
        return path

    def _past_notices(self) -> list[str]:
        """Name the overlay's values of observed years, unless they are the base's."""
        scenario, last = self.scenario, self.record.last
        if scenario.overlay.empty:
            return []
        past = scenario.overlay.loc[:last, [x for x in scenario.overlay if x in scenario.own]]
        lent = scenario.base.reindex_like(past)
        differs = past.notna() & ~np.isclose(past, lent, rtol=_SAME, atol=0)
        names = [name for name in differs if name in self.used and differs[name].any()]
        if not names:
            return []
        years = years_in_words(past.index[differs[names].any(axis=1)])
        return [past_notice(f"{columns_in_words(names)} differs from the base in {years}", last)]
