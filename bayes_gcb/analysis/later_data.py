"""The observations that came after a fit's last year, put in the terms of its sample."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.families.declared.frames import read_some_columns
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.grid.sheets import FRAME
from bayes_gcb.inputs.reading import wrapped
from bayes_gcb.inputs.series import LAYERS
from bayes_gcb.modelling.offers import Nowcast
from bayes_gcb.modelling.sample import Sample
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.notices import Kind, Notice, kind_of
from bayes_gcb.words import listed, years_in_words

_SHARED_YEARS = 10  # over which a record is matched to the fitted one
_SAME_RECORD = 0.5  # the most that their gap may vary, as a share of the changes from year to year
_ROUNDING = 1e-9
# CO₂ is among them, as the models anchor its stock differently, and one mean gives no year's end.
_ON_ANY_BASELINE = [
    "concentration",
    *("temperature_anomaly", "ocean_temperature", "ocean_heat_content", "full_depth_heat_content"),
    *LAYERS,
]


class LaterData(NamedTuple):
    """Series by year after the sample, NaN where missing; and the years whose drivers are known."""

    observed: pd.DataFrame
    drivers: pd.DataFrame
    nowcast: Nowcast | None
    notices: list[str]

    def joined_to(self, sample: Sample, drivers: pd.DataFrame) -> Sample:
        """Continue a sample through the years of some later `drivers`."""
        if not len(drivers):
            return sample
        drivers = pd.concat([sample.drivers, drivers[sample.drivers.columns]]).rename_axis("year")
        observed = pd.concat([sample.observed, self.observed.loc[sample.years[1] + 1 :]])
        observed = observed.reindex(drivers.index)
        return dataclasses.replace(sample, observed=observed, drivers=drivers)


def later_data(model: Specification, data: Any, as_of: pd.Period | None) -> LaterData:
    """Collect what the shipped tables and the user's `data` hold after the sample, to a month."""
    sample, newest = model.sample, model.family.outlook.newest
    sources = [] if data is None else list(data) if isinstance(data, list | tuple) else [data]
    is_own = [newest is None or _is_in_the_models_terms(item, sample) for item in sources]
    frames = [_own_table(item, sample) for item, own in zip(sources, is_own, strict=True) if own]
    files = [item for item, own in zip(sources, is_own, strict=True) if not own]
    if data is None:
        files = [file for file in model.card.files if Path(str(file.source)).exists()]

    shipped, nowcast, tables = pd.DataFrame(), None, list(frames)
    notices: list[str] = []
    is_news = False
    if newest:
        dataset = Dataset(model.card.tables, files)
        _require_a_baseline(dataset, sample.years[1])
        shipped, nowcast = (
            _records(model, Dataset(model.card.tables)),
            newest.nowcast(dataset, as_of),
        )
        # Months of a year in progress are no loss here, if they inform the nowcast.
        has_months = dataset.given("soi_monthly")
        notices += [
            x for x in dataset.notices if not (has_months and kind_of(x) is Kind.INCOMPLETE_YEAR)
        ]
        if files:
            records = _records(model, dataset)
            dataset.sources()  # refuses a file that is of no use
            dataset.refuse_the_future()
            is_news = nowcast != newest.nowcast(Dataset(model.card.tables), as_of)
            same = shipped.reindex_like(records)
            tables.insert(0, records[[x for x in records if not records[x].equals(same[x])]])

    columns = {}
    for name, fitted in [*sample.observed.items(), *sample.drivers.items()]:
        is_driver, own = name not in sample.observed, pd.Series(dtype=float)
        for table in (table for table in tables if name in table):
            newer = _continuation(fitted, table[name], True, is_driver, notices)
            if len(twice := (newer - own).dropna().loc[lambda gaps: gaps != 0]):
                text = f"Your data have {name} of {twice.index[0]} twice; the last table's counts."
                notices.append(Notice(text, Kind.UNUSED))
            own = _over(newer, own)
        later, is_news = own, is_news or len(own) > 0
        if name in shipped and len(
            shipped[name].dropna().loc[sample.years[1] + 1 :].index.difference(own.index)
        ):
            later = _over(own, _continuation(fitted, shipped[name], False, is_driver, notices))
        if as_of is not None:
            last_month = newest.last_months.get(name, 12) if newest else 12
            later = later.loc[later.index <= as_of.year - (as_of.month < last_month)]
        columns[name], known = later, shipped.reindex(later.index, columns=[name])[name]
        new = own.index.intersection(later.index[later != known])
        if len(new) and not is_driver:
            notices.append(f"{name} of {listed(map(str, new), 6)} is from your data.")
    if sources and not is_news:
        text = f"Your data add nothing after {sample.years[1]}, so the shipped records are used."
        notices.append(Notice(text, Kind.UNUSED))
    end = max([sample.years[1], *(int(x.index[-1]) for x in columns.values() if len(x))])
    table = pd.DataFrame(
        columns, pd.RangeIndex(sample.years[1] + 1, end + 1, name="year"), dtype=float
    )
    drivers = table[sample.drivers.columns]
    complete = drivers.notna().all(axis=1).cummin()
    if unused := [x for x in drivers if any(x in own for own in frames) and _has_more(x, drivers)]:
        year = complete.idxmin()
        text = (
            f"A year's drivers count only if all are known. {year} lacks"
            f" {listed(drivers.columns[drivers.loc[year].isna()], 6)}, so your {listed(unused, 6)}"
            " is not used from then on."
        )
        notices.append(Notice(text, Kind.UNUSED))
    return LaterData(table[sample.observed.columns], drivers[complete], nowcast, notices)


def _require_a_baseline(dataset: Dataset, last: int) -> None:
    """Refuse a record on a baseline of its own that shares no year with the fit."""
    for name in filter(dataset.given, _ON_ANY_BASELINE):
        origin = dataset.origin(name)
        if not len(origin.series[name].loc[:last]):
            other = ", or give surface_temperature, above 1850-1900" * ("anomaly" in name)
            raise InputError(
                f"{origin.label}: {name} is matched to the fitted series, so it must overlap the"
                f" fit. Add the years up to {last}, best ten of them{other}."
            )


def _over(first: pd.Series, second: pd.Series) -> pd.Series:
    return (
        first.combine_first(second) if len(first) and len(second) else max(first, second, key=len)
    )


def _has_more(name: str, drivers: pd.DataFrame) -> bool:
    return bool(drivers[name].count() > drivers.notna().all(axis=1).cummin().sum())


def _records(model: Specification, dataset: Dataset) -> pd.DataFrame:
    """Give each series to its own last year, and the drivers as far as all are known."""
    family, newest = model.family, model.family.outlook.newest
    assert newest is not None
    drivers = family.prepare(family.options, dataset.for_drivers(), (None, None)).drivers
    return pd.concat([newest.series(dataset), drivers], axis=1).sort_index()


def _is_in_the_models_terms(source: Any, sample: Sample) -> bool:
    names = {"year", *sample.observed, *sample.drivers}
    if isinstance(source, pd.Series):
        return source.name in names
    return isinstance(source, pd.DataFrame) and set(source.columns) <= names


def _own_table(source: Any, sample: Sample) -> pd.DataFrame:
    """Check a table or a file whose columns are those of the sample."""
    label, known = FRAME, [*sample.observed, *sample.drivers]
    if not isinstance(source, pd.DataFrame | pd.Series):
        label, source = str(wrapped(source).source), read_some_columns(source, known)
    table = pd.DataFrame(source)
    table = table.set_index("year") if "year" in table else table
    for name in table.columns.difference(known):
        raise unknown_name("series", str(name), known)
    years = table.index
    if not pd.api.types.is_integer_dtype(years) or years.has_duplicates or not len(years):
        raise InputError(f"{label}: later data need one row a year, with the years as the index.")
    if years.max() <= sample.years[1]:
        raise InputError(f"{label}: it ends in {years.max()}, and the fit in {sample.years[1]}.")
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
    for row, column in np.argwhere((table.notna() & ~np.isfinite(numbers)).to_numpy()):
        raise InputError(
            f"{label}, year {years[row]}, column {table.columns[column]}:"
            f" {table.iloc[row, column]!r} is not a number."
        )
    return numbers.sort_index()


def _continuation(
    fitted: pd.Series, record: pd.Series, is_given: bool, is_driver: bool, notices: list[str]
) -> pd.Series:
    """Give a record's years after the fitted series, shifted to meet it where the two overlap."""
    later, name = record.loc[fitted.index[-1] + 1 :].dropna(), fitted.name
    # A stock, like a driver, is joined at its last year: a mean gap would pass for a year's growth.
    shared = 1 if is_driver or name == "concentration" else _SHARED_YEARS
    gaps = (fitted - record).dropna().iloc[-shared:]
    if later.empty or gaps.empty or gaps.abs().max() <= _ROUNDING * fitted.abs().max():
        return later
    changes = fitted.dropna().diff().iloc[-_SHARED_YEARS:]
    if not is_given and gaps.std() > _SAME_RECORD * np.sqrt((changes**2).mean()):
        text = (
            f"The fit's {name} is not the shipped record, so that record's later years are not"
            " used. Give your own as data."
        )
        notices.append(Notice(text, Kind.UNUSED))
        return later.iloc[:0]
    if not is_driver:
        notices.append(
            f"The later {name} is shifted by {gaps.mean():+.2g}, to meet the fitted series in"
            f" {years_in_words(gaps.index)}."
        )
    return later + gaps.mean()
