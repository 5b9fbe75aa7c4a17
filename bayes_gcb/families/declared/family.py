"""The family of a user's own equations. Its options hold them, and the priors, as data."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.families.declared import encoding, frames, indexes
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.inputs.scenarios import HOLD, Scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import (
    MOST_PROCESSES,
    SURFACE_TEMPERATURE,
    Family,
    refuse_drivers,
)
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Outlook, baseline
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.priors import INF, Prior, as_prior
from bayes_gcb.modelling.sample import Run, Sample, Years
from bayes_gcb.notices import Kind, Notice
from bayes_gcb.statespace import Equations, System
from bayes_gcb.symbolic import sympy
from bayes_gcb.timeline import following, following_until, ordinals, period_label, period_labels
from bayes_gcb.words import listed

_DIMENSIONS = ("chain", "draw", "year", "month", "series", "region", "path", "scenario")
_AHEAD = {"week": 52, "weekday": 20, "day": 30, "time": 24}  # periods; otherwise ten, or ten years


@dataclass(frozen=True)
class DeclaredOptions:
    """The equations as JSON; the priors that set the ranges; titles and units; and processes."""

    equations: str = ""
    priors: dict[str, str] = field(default_factory=dict)
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    processes: dict[str, tuple[str, ...]] = field(default_factory=dict)


class Declared(Family):
    """What `declare_model` makes."""

    name = "declared"
    Options = DeclaredOptions
    has_equal_runs = True

    def __init__(self, options: Any, sample: Sample, named: Collection[str] = ()) -> None:
        super().__init__(options, sample, named)
        self.equations = encoding.decode(options.equations)
        self.drivers = list(map(str, self.equations.drivers))
        self.measured = _add_outputs(self.equations)
        self.headline = next(iter(self.measured or self.equations.outputs))
        _check_names(self.equations, sample.observed.index.name)

    @classmethod
    def prepare(cls, options: Any, dataset: Dataset, years: Years) -> Sample:
        """Refuse a card, which cannot hold the tables."""
        raise InputError("a declared model is made by declare_model; save its fit to use it here.")

    def parameters(self) -> list[Parameter]:
        """List the parameters and coefficients, each with its declared prior's support."""
        items = []
        for symbol in [*self.equations.parameters, *self.equations.coefficients]:
            prior = as_prior(self.options.priors.get(symbol.name, "Flat"))
            support = prior.on(-INF, INF).support
            linear = symbol in self.equations.coefficients and support == (-INF, INF)
            unit = self.words.label(symbol.name)[1]
            items.append(Parameter(symbol.name, "", unit, prior, "As declared.", *support, linear))
        return items

    def derived(self) -> list[Derived]:
        """List the declared functions of the parameters."""
        return [
            Derived(name, "", self.words.label(name)[1], _numerical(value), takes_tensors=False)
            for name, value in self.equations.derivations.items()
        ]

    def likelihood(self, integrated: Collection[str]) -> System:
        """Compile the equations. A coefficient that is not integrated out is a parameter."""
        model = encoding.decode(self.options.equations)
        model.outputs = self.equations.outputs
        model.parameters += [item for item in model.coefficients if item.name not in integrated]
        model.coefficients = [item for item in model.coefficients if item.name in integrated]
        return System(model)

    @property
    def observed_headline(self) -> str:
        """The first series."""
        return f"observed_{self.sample.observed.columns[0]}"

    def processes(self) -> dict[str, list[str]]:
        """Give the user's groups, or else each parameter alone."""
        groups = {name: list(members) for name, members in self.options.processes.items()}
        return groups or super().processes()

    def measurements(self) -> dict[str, pd.Series]:
        """Set each series beside the output that it measures."""
        return {output: self.sample.observed[series] for output, series in self.measured.items()}

    def _read_scenario(self, source: DataSource, **choices: Any) -> Scenario:
        """Read a table with a column for each driver."""
        if not self.drivers:
            raise InputError("this model has no drivers, so it takes no scenario.")
        for name in choices:
            raise InputError(
                f"a declared model's table of drivers is one scenario, as it is; omit --{name}."
            )
        return frames.read_drivers(source, self.drivers)

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Take the drivers as given, by default to the table's end."""
        past, label = self.sample.observed.index, f"scenario '{scenario.name}'"
        of_run = [f"This continues the run '{self.sample.run}'."] * bool(self.sample.run)
        if scenario.changes or scenario.base:
            raise InputError(f"{label}: a declared model takes its drivers as they are given.")
        if self.drivers and not scenario.hold_forcing:
            if scenario.table.empty:
                raise InputError(
                    f"a projection needs a table of the future {', '.join(self.drivers)}, or the"
                    f" scenario '{HOLD}' for the last values."
                )
            table = self._own_rows(label, scenario.table)
            if until is None:
                given = frames.by_period(label, table, self.drivers, past.name).index
                until = max(given[-1], following(past, 1)[0])
            drivers = frames.take_drivers(label, table, self.drivers, following_until(past, until))
            notices = frames.unused_notices(label, table, self.drivers)
            return Future(scenario.name, drivers, drivers, (*notices, *of_run))
        refuse_drivers(self, scenario)
        periods = _usual_future(past) if until is None else following_until(past, until)
        drivers = pd.DataFrame(self.sample.drivers.iloc[-1].to_dict(), periods)
        last = period_label(past[-1], past.name)
        notices = [f"{name} is held at its value of {last}." for name in self.drivers]
        return Future(scenario.name, drivers, drivers, (*notices, *of_run))

    def _own_rows(self, label: str, table: pd.DataFrame) -> pd.DataFrame:
        """Pick this run's future drivers, from a table that has a column ``run``."""
        runs = frames.by_run(label, table) if self.sample.run else {"": table}
        if not runs.keys() & {"", self.sample.run}:
            raise InputError(f"{label} has no rows of the run '{self.sample.run}'.")
        return runs[self.sample.run if self.sample.run in runs else ""]

    @cached_property
    def words(self) -> Words:
        """The user's titles and units. An output has the unit of the series that measures it."""
        given = {name: (title, unit) for name, (title, unit) in self.options.labels.items()}
        labels = {x: (x, given[y][1]) for x, y in self.measured.items() if y in given} | given
        names = _scalars(self.equations)
        return Words(
            labels, titles={name: labels.get(name, [name.replace("_", " ")])[0] for name in names}
        )

    @cached_property
    def outlook(self) -> Outlook:
        """It offers to hold the drivers, as the future ones are not known."""
        held = {HOLD: Scenario(HOLD, pd.DataFrame(), hold_forcing=True)}
        return Outlook(
            example_scenario=HOLD if self.drivers else "",
            named_scenarios=lambda: baseline() | (held if self.drivers else {}),
            read_scenario=self._read_scenario,
            states_follow_parameters=True,
        )


def _scalars(model: Equations) -> list[str]:
    return list(map(str, [*model.parameters, *model.coefficients, *model.derivations]))


def _numerical(expression: Any) -> Callable[[Mapping[str, Any]], Any]:
    """Turn an expression into a function of values by name. It is NaN where one is not given."""
    symbols = list(expression.free_symbols)
    function = sympy.lambdify(symbols, expression, ["scipy", "numpy"], dummify=True)

    def compute(values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return function(*(np.asarray(values.get(x.name, np.nan), float) for x in symbols))

    return compute


def _usual_future(past: pd.Index) -> pd.Index:
    if past.name in ("quarter", "month"):
        return following_until(past, past[-1].year + 10)
    return following(past, _AHEAD.get(past.name, 10))


def _add_outputs(model: Equations) -> dict[str, str]:
    """Report each series' equation without its shocks; return the series by such output."""
    model.outputs = model.outputs or {state.name: state for state in model.states}
    taken, measured = set(_scalars(model)), {}
    for series, value in model.observations.items():
        signal = value.subs(dict.fromkeys(model.shocks, 0))
        same = [name for name, output in model.outputs.items() if output == signal]
        if series in model.outputs:
            measured[series] = series
        elif same and series != SURFACE_TEMPERATURE:
            measured.setdefault(same[0], series)
        elif series not in taken:
            model.outputs[series], measured[series] = signal, series
    return measured


def _check_names(model: Equations, unit: str) -> None:
    """Refuse names that a fit's file could not hold."""
    estimated = _scalars(model)
    for name in {name for name in estimated if estimated.count(name) > 1}:
        raise InputError(f"the name '{name}' is declared twice.")
    for name in [*estimated, *model.outputs, *map(str, model.drivers)]:
        plain = name.isprintable() and name.strip() == name != "" and not {"/", "["} & set(name)
        if (
            not plain
            or name in (*_DIMENSIONS, unit, "observations")
            or name.startswith("observed_")
        ):
            raise InputError(f"the name '{name}' is reserved, or has a / or a [; choose another.")
    for name in model.outputs.keys() & set(estimated):
        raise InputError(f"'{name}' names both a parameter and an output.")


def declared_card_and_sample(
    name: str,
    equations: Equations,
    observed: Any,
    drivers: Any,
    priors: Mapping[str, Any],
    fixed: Mapping[str, float],
    labels: Mapping[str, tuple[str, str]],
    processes: Mapping[str, Sequence[str]],
) -> tuple[Card, Sample]:
    """Check `declare_model`'s arguments, and turn them into what a fit can store."""
    if not isinstance(equations, Equations) or not equations.observations:
        raise InputError("the equations must be an Equations that observes at least one series.")
    card = Card(str(name), Declared.name).overridden(priors=priors, fixed=fixed)
    names = list(map(str, [*equations.parameters, *equations.coefficients]))
    limits.check_count("the number of processes", len(processes), 0, MOST_PROCESSES)
    grouped = [member for members in processes.values() for member in members]
    for unknown in sorted({*priors, *fixed, *grouped} - set(names)):
        raise unknown_name("parameter", unknown, names)
    if without := [item for item in names if item not in priors and item not in fixed]:
        example = Prior("Normal", 0, 1)
        raise InputError(
            f'these have no prior: {", ".join(without)}. Give each one, as "{example}".'
        )
    for labelled, label in labels.items():
        if isinstance(label, str) or len(label) != 2:
            raise InputError(f"the label of '{labelled}' must be a pair (title, unit).")
    options = {
        "equations": encoding.encode(equations),
        "priors": {item: repr(prior.stored) for item, prior in card.priors.items()},
        "labels": {item: list(label) for item, label in labels.items()},
        "processes": {item: list(members) for item, members in processes.items()},
    }
    live = {item: prior for item, prior in card.priors.items() if prior.stored is not prior}
    card = dataclasses.replace(card, options=options, priors=live)
    return card, _sample(equations, observed, drivers)


def _sample(equations: Equations, observed: Any, drivers: Any) -> Sample:
    series, names = list(equations.observations), list(map(str, equations.drivers))
    is_panel = frames.RUN not in [*series, *names]
    given = frames.by_run("observed", observed) if is_panel else {"": observed}
    known = frames.by_run("drivers", drivers) if is_panel and names else {"": drivers}
    if "" in given and "" not in known:
        raise InputError("the drivers have a column 'run', and the observations have none.")
    runs: dict[str, Run] = {}
    notices = frames.unused_notices("observed", next(iter(given.values())), [*series, *names])
    if drivers is not observed:
        notices += frames.unused_notices("drivers", next(iter(known.values())), [*series, *names])
    if spare := [name for name in known if name and name not in given]:
        notices.append(Notice(f"drivers: no run {listed(spare)} is observed.", Kind.UNUSED))
    for name, table in given.items():
        whose, first = f", run '{name}'" * bool(name), next(iter(runs.values()), None)
        unit = first.observed.index.name if first else ""
        table = frames.by_period(f"observed{whose}", table, series, unit, names)
        values = table.reindex(indexes.every_period(f"observed{whose}", table.index))
        if name and (len(values) < 2 or not values.notna().any(axis=None)):
            raise InputError(f"observed{whose}: a run needs two periods or more, and a value.")
        if first and np.diff(ordinals(values.index[:2])) != np.diff(
            ordinals(first.observed.index[:2])
        ):
            raise InputError(f"observed{whose}: its step is not that of the first run.")
        inputs = pd.DataFrame(index=values.index)
        if names and not known.keys() & {name, ""}:
            raise InputError(f"drivers: there is no run '{name}'.")
        if names:
            source = known[name if name in known else ""]
            inputs = frames.take_drivers(f"drivers{whose}", source, names, values.index)
        if gaps := period_labels(values.index.difference(table.index)):
            notices.append(
                f"observed{whose} has no row for {listed(gaps)}, which count as missing."
            )
        runs[name] = Run(values, inputs)
    for column, count in pd.concat([run.observed for run in runs.values()]).count().items():
        if count < 2:
            raise InputError(f"observed: the column '{column}' has fewer than two values.")
    name = next(iter(runs))
    main, sources = runs.pop(name), dict.fromkeys([*series, *names], "The declared tables")
    if runs:
        notices.append(
            f"{len(runs) + 1} runs share the parameters. A fit's paths and projections are of one"
            " run, at first the table's first; for_run(name) gives another's."
        )
    return Sample(main.observed, main.drivers, sources, tuple(notices), {}, name * bool(runs), runs)
