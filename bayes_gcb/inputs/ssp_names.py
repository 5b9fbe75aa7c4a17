"""The names of the shipped scenarios."""

import re

SSP_TITLES = {
    "ssp119": "SSP1-1.9",
    "ssp126": "SSP1-2.6",
    "ssp245": "SSP2-4.5",
    "ssp370": "SSP3-7.0",
    "ssp434": "SSP4-3.4",
    "ssp460": "SSP4-6.0",
    "ssp534-over": "SSP5-3.4-OS",
    "ssp585": "SSP5-8.5",
}
_SPELLINGS = {
    re.sub(r"[-.]", "", spelling.lower()): name
    for name, title in SSP_TITLES.items()
    for spelling in (name, title)
}


def ssp_key(name: object) -> str | None:
    """Recognise a shipped scenario's name, written as ``ssp245`` or ``SSP2-4.5``."""
    return _SPELLINGS.get(re.sub(r"[-.]", "", name.lower())) if isinstance(name, str) else None
