"""Which estimates a release of the budget counts, and how it corrects them."""

import functools
import re

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inputs.grid.sheets import load_sheets
from bayes_gcb.inputs.layouts.budget_members import GROUPS, Members, read_members
from bayes_gcb.inputs.shipped import raw_table
from bayes_gcb.words import listed

SHIPPED, SHIPPED_RELEASE = "budget_members_2025", 2025
_FIRST_RELEASE = 2017  # before it, the land sink was the budget's residual
_RIVERS_SINCE = 2021
_SKIN_CORRECTED = re.compile(r"watson|uoex|uexp", re.I)  # one product, under its three names
_JMA = re.compile(r"jma", re.I)
_AS_PRINTED = 0.006  # GtC/yr


@functools.cache
def _shipped_groups() -> dict[str, pd.DataFrame]:
    members = read_members(SHIPPED, load_sheets(raw_table(SHIPPED)))
    return members.groups if members else {}


def shipped_members() -> Members:
    """Give the 2025 release's estimates, as published."""
    return Members(SHIPPED, dict(_shipped_groups()))


def release_of(members: Members) -> int | None:
    """Give a workbook's release, which follows its last year; a plain table has none."""
    if not members.is_workbook or not members.groups:
        return None
    return 1 + max(int(table.dropna(how="all").index.max()) for table in members.groups.values())


def counted(members: Members, notices: list[str]) -> dict[str, pd.DataFrame]:
    """Keep the estimates that count in the release's own means."""
    groups, release, label = dict(members.groups), release_of(members), members.label
    if members.is_workbook and (release or 0) < _FIRST_RELEASE:
        raise InputError(
            f"{label}: it has no estimates of a release from {_FIRST_RELEASE} on. In earlier ones"
            " the land sink was a residual, so they cannot be used."
        )
    if release is None:
        return groups
    if release < _RIVERS_SINCE:
        groups.pop("ocean_products", None)
        notices.append(f"{label}: the ocean's data products lack the river flux, and are left out.")
    if lacking := [
        x for x in GROUPS if x not in groups and (release >= _RIVERS_SINCE or x != "ocean_products")
    ]:
        raise InputError(
            f"{label}: the members of {listed(lacking)} are not under their usual heading."
        )
    if _RIVERS_SINCE <= release < SHIPPED_RELEASE:
        left_out = list(filter(_SKIN_CORRECTED.search, groups["ocean_products"]))
        groups["ocean_products"] = groups["ocean_products"].drop(columns=left_out)
        notices += [f"{label}: {name} is left out, as in the release's mean." for name in left_out]
    return groups


def corrected(members: Members, groups: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Apply the 2025 release's corrections to its own estimates, in a workbook or a plain table."""
    is_release = release_of(members) == SHIPPED_RELEASE
    results = {}
    for group, table in groups.items():
        own = [is_release] * table.shape[1] if members.is_workbook else _are_shipped(group, table)
        columns = zip(table.items(), own, strict=True)
        results[group] = table.assign(**{n: _corrected(group, x) for (n, x), y in columns if y})
    return results


def _are_shipped(group: str, table: pd.DataFrame) -> list[bool]:
    """Tell which columns are the 2025 release's.

    A few models repeat their values from release to release. So equal values count only if they
    reach that release's last year, or if most of the group's are equal.
    """
    shipped = _shipped_groups()[group]
    gaps = (
        shipped.sub(values, axis=0).abs().dropna(axis=1, how="all") for _, values in table.items()
    )
    equal = np.array([(x.median() < _AS_PRINTED).any() for x in gaps])
    reach = table.reindex([shipped.index[-1]]).notna().to_numpy()[0]
    return (equal & (reach | (equal.mean() > 0.5))).tolist()


def _corrected(group: str, values: pd.Series) -> pd.Series:
    if group == "land_models":
        return 0.81 * values - np.where(values.index >= 2015, 0.07, 0)
    if group == "ocean_models":
        return 1.1 * values
    name = str(values.name)
    is_raised = group == "ocean_products" and not (
        _SKIN_CORRECTED.search(name) or _JMA.search(name)
    )
    return values + 0.18 * is_raised
