"""Fits that the commands keep, so that a second question needs no second sampling."""

import contextlib
import hashlib
import json
import logging
import os
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from bayes_gcb import limits
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.caches import cache_directory, sealed, unsealed
from bayes_gcb.errors import FitWarning, InputError
from bayes_gcb.files import PathLike, write_bytes
from bayes_gcb.inference.estimation import checked_settings, fitting_message
from bayes_gcb.inference.netcdf_groups import tree_as_bytes
from bayes_gcb.inference.storage import read_tree, versions

_ABANDONED = 3600  # seconds after which a half-written file has no writer
_FILES: WeakKeyDictionary[Fit, Path] = WeakKeyDictionary()
_log = logging.getLogger("bayes_gcb")


def kept_path(model: Model, method: str, seed: int, settings: Mapping[str, Any]) -> Path:
    """Name the file by all that decides a fit. Settings count as given: none means we may retry."""
    given = {name: value for name, value in settings.items() if value is not None}
    sample = model.sample
    about = [model.card.name, dict(sample.sources), sample.notices, method, seed, given, versions()]
    text = json.dumps([model.digest, *about], sort_keys=True)
    return cache_directory() / "fits" / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.nc"


def kept_fit(
    model: Model,
    method: str,
    seed: int,
    settings: Mapping[str, Any],
    announce: Any,
    *,
    fresh: bool = False,
    lazy: bool = False,
    progress: bool | None = None,
) -> Fit:
    """Open the kept fit, or fit and keep it. If `lazy`, its paths are read when they are used."""
    checked_settings(model, method, settings)
    path = kept_path(model, method, seed, settings)
    with contextlib.suppress(InputError):
        if not fresh and kept_file(path):
            fit = Fit(model, read_tree(path, Model, lazy)[1])
            _FILES[fit] = path
            announce(f"Using the kept fit of {model.card.name}; --fresh fits anew")
            for notice in fit.notices[len(model.sample.notices) :]:
                _log.warning(f"{model.card.name}: {notice}")
            for message in fit.warnings:
                warnings.warn(f"{model.card.name}: {message}", FitWarning, stacklevel=2)
            return fit
    announce(fitting_message(model, method))
    fit = model.fit(method, seed=seed, progress=progress, **settings)
    # A fit by the stand-in sampler would outlive the fault that called for it.
    is_as_asked = fit.sampler in ("", settings.get("sampler") or "nutpie")
    if is_as_asked and keep(path, tree_as_bytes(fit.tree), f"The fit of {model.card.name}"):
        _FILES[fit] = path
    return fit


def kept_file(path: Path) -> memoryview | None:
    """Give what `keep` wrote, unless it is absent or damaged; and count it as used."""
    if content := _whole_file(path):
        with contextlib.suppress(OSError):
            os.utime(path)
    return content


def keep(path: Path, content: bytes, what: str) -> bool:
    """Write a file to the cache, and tell whether that worked. No answer depends on it."""
    try:
        write_bytes(path, sealed(content))  # HDF5 and zip both ignore what follows their data
        _trim(path.parent)
    except (InputError, OSError) as error:
        _log.warning(f"{what} was not kept for next time. {error}")
        return False
    return True


def is_kept(fit: Fit) -> bool:
    """Tell whether a fit came from the cache, or went into it."""
    return fit in _FILES


def _whole_file(path: Path) -> memoryview | None:
    """Give a kept fit's file, unless it is absent or damaged."""
    try:
        return unsealed(path.read_bytes())
    except OSError:
        return None


def save_fit(fit: Fit, path: PathLike) -> None:
    """Do as `Fit.save`, by a copy if the fit's kept file is still there."""
    content = _whole_file(_FILES[fit]) if fit in _FILES else None
    write_bytes(path, content or tree_as_bytes(fit.tree))


def _trim(folder: Path) -> None:
    """Remove the files that were used longest ago, until the rest are within the limit."""
    files = {}
    for path in folder.iterdir():
        with contextlib.suppress(OSError):  # another run may be trimming too
            files[path] = path.stat()
    total = 0
    for path, status in sorted(files.items(), key=lambda item: -item[1].st_mtime):
        if path.suffix in (".nc", ".zip"):
            total += status.st_size
            is_surplus = total > limits.KEPT_BYTES
        else:
            is_surplus = time.time() - status.st_mtime > _ABANDONED
        if is_surplus:
            path.unlink(missing_ok=True)
