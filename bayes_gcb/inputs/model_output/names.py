"""What CMIP calls experiments, members and variables, and what a file's name says of them."""

import re
from pathlib import PurePath
from typing import NamedTuple

from bayes_gcb.inputs.grid.cells import key
from bayes_gcb.inputs.ssp_names import ssp_key

CONTROL, HISTORICAL = "piControl", "historical"
WARMING, NET_FLUX = "surface_temperature", "energy_imbalance"
FLUX_PARTS = {"rsdt": 1, "rsut": -1, "rlut": -1}  # each with its sign in the net flux
_VARIABLES = {
    **dict.fromkeys(["tas", "gsat", "surfacetemperature", "surfaceairtemperature"], WARMING),
    **dict.fromkeys(["surfaceairtemperaturechange", "trefht"], WARMING),
    **dict.fromkeys(["rtnt", "rtmt", "rndt", "energyimbalance", "netflux", "toanet"], NET_FLUX),
    **{name: name for name in FLUX_PARTS},
}
_OF_A_MEAN = re.compile(r"^(delta|global(mean)?)|(glb|global)?(mean|anom(aly)?)$|global$")
_PLAIN = {"picontrol": CONTROL, "control": CONTROL, "historical": HISTORICAL}
_PLAIN |= {
    "1pctco2": "1pctCO2",
    "histaer": "hist-aer",
    "histnat": "hist-nat",
    "histghg": "hist-GHG",
}
_ABRUPT = re.compile(r"abrupt[-_ ]?(\d+(?:[p.]\d+)?)x(?:co2)?", re.I)
_OTHER = re.compile(
    r"rcp\d\d|(esm|hist|piclim|amip|1pctco2|abrupt|ssp\d{3})-.+|amip|ssp\d{3}", re.I
)
_MEMBER = re.compile(r"r\d+i\d+p\d+(f\d+)?")
_NO_MODEL = re.compile(
    r"[a-z]?(mon|yr|day)|g[nr]\d?|(glb|global)?means?|anom|delta|netcdf-scm|\d+", re.I
)


def variable_of(name: object) -> str | None:
    """Recognise a variable, such as ``tas`` or ``rtmt_glbmean``."""
    text = key(str(name))
    return _VARIABLES.get(text) or _VARIABLES.get(_OF_A_MEAN.sub("", text))


def experiment_of(name: object) -> str | None:
    """Give an experiment's name as CMIP6 spells it; None if it is none."""
    text = str(name).strip()
    if match := _ABRUPT.fullmatch(text):
        return f"abrupt-{match[1].replace('.', 'p')}xCO2"
    return ssp_key(text) or _PLAIN.get(key(text)) or (text if _OTHER.fullmatch(text) else None)


def co2_multiple(experiment: str) -> float | None:
    """Give the factor by which an abrupt experiment multiplies CO₂."""
    match = _ABRUPT.fullmatch(experiment)
    return float(match[1].replace("p", ".")) or None if match else None


def is_idealised(experiment: str) -> bool:
    """Tell whether an experiment changes CO₂ alone, and counts its years from one."""
    return experiment == "1pctCO2" or co2_multiple(experiment) is not None


class Labels(NamedTuple):
    """What some values are of; empty where that is not known."""

    model: str = ""
    experiment: str = ""
    member: str = ""
    variable: str = ""

    def completed_by(self, other: "Labels") -> "Labels":
        """Fill in what is not known from other labels."""
        return Labels(*(ours or theirs for ours, theirs in zip(self, other, strict=True)))


def labels_in(text: str) -> Labels:
    """Read words joined by underscores. As in CMIP's names, the model precedes the experiment."""
    words = re.split(r"[_\s]+", re.sub(r"(?i)(abrupt)[_ ]", r"\1-", text))
    experiments = [n for n, word in enumerate(words) if experiment_of(word)]
    variables = {variable_of(word) for word in words} - {None}
    member = next(filter(_MEMBER.fullmatch, words), "")
    variable = str(variables.pop()) if len(variables) == 1 else ""
    if len(experiments) != 1:
        return Labels("", "", member, variable)
    rest = [word for word in words[: experiments[0]] if word != member and not variable_of(word)]
    model = next((word for word in reversed(rest) if not _NO_MODEL.fullmatch(word)), "")
    return Labels(model, str(experiment_of(words[experiments[0]])), member, variable)


def labels_of_file(path: str) -> Labels:
    """Read a file's name."""
    return labels_in(PurePath(path).stem)


def labels_of_attributes(attributes: dict[str, object]) -> Labels:
    """Read CMIP's global attributes, those of CMIP6 or of CMIP5."""

    def first(*names: str) -> str:
        return next((str(attributes[name]).strip() for name in names if name in attributes), "")

    experiment = first("experiment_id")
    model, member = first("source_id", "model_id"), first("variant_label")
    return Labels(model, experiment_of(experiment) or experiment, member)
