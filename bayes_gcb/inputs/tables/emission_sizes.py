"""A species' emissions against the record, to tell a wrong unit from a bold scenario."""

import functools

import numpy as np

from bayes_gcb.inputs import units
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.inputs.species import MAJOR, unit_of

# Ratios to the record. Inventories differ by far less, and the halogens' differ most.
_LEAST, _MOST, _MOST_EVER, _MOST_OF_A_HALOGEN = 1 / 200, 10, 100, 200
_ELEMENTS = {"so2": "S", "n2o": "N", "nox": "N"}


@functools.cache
def _record(species: str) -> tuple[np.ndarray, np.ndarray]:
    if species not in MAJOR:
        return np.array([2024]), raw_table("halogens").loc[[species], "kt_2024"].to_numpy()
    values = raw_table("history_species")[f"{species}_emissions"]
    return values.index.to_numpy(), values.to_numpy()


def share_of_record(species: str, years: np.ndarray, values: np.ndarray) -> float:
    """Give values over the record's: the median since 1990, or else that of their first year."""
    known, record = _record(species)
    ratios, end = (values / np.interp(years, known, record)).tolist(), int(known[-1])
    shared = sorted(
        x for year, x in zip(years.tolist(), ratios, strict=True) if 1990 <= year <= end
    )
    return shared[len(shared) // 2] if shared else next(iter(ratios), np.nan)


def impossible_size(species: str, years: np.ndarray, given: np.ndarray, scale: float) -> str | None:
    """Say why values, times `scale`, cannot be the world's emissions, and name the likely unit."""
    values, record = scale * given, _record(species)[1]
    if species not in MAJOR:
        if values.max(initial=0) <= _MOST_OF_A_HALOGEN * record[-1]:  # as nearly all rows are
            return None
        # Many were far larger before they were banned.
        years, values = years[years >= 2010], values[years >= 2010]
    ratio = share_of_record(species, years, values)
    least, most = (_LEAST, _MOST) if species in MAJOR else (0, _MOST_OF_A_HALOGEN)
    if ratio > most or 0 < ratio < least:
        likely = likely_unit(species, scale / ratio)
        return f"are {ratio:,.{0 if ratio > 1 else 6}f} times the record's, which suggests {likely}"
    if (
        species in MAJOR
        and (wild := (values > _MOST_EVER * record[-1]) | (values < -record[-1])).any()
    ):
        year, value = years[wild][0], values[wild][0]
        return f"reach {value:g} {unit_of(species)} in {year}, and the world's are {record[-1]:g}"
    return None


def likely_unit(species: str, factor: float) -> str:
    """Name the usual unit whose factor to ours is nearest, and where two are close the plainer."""
    substances = {unit_of(species)[3:-3]: 0.0, _ELEMENTS.get(species): 0.2, "CO2e": 0.5}
    misfits = {
        unit: abs(np.log(found / factor)) + penalty
        for substance, penalty in substances.items()
        for unit in (f"{mass} {substance}/yr" for mass in ("t", "kt", "Mt", "Gt"))
        if (found := units.factor(unit, species, "AR6 GWP100"))
    }
    return min(misfits, key=misfits.__getitem__)
