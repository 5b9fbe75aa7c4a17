"""One small package on disk for each model structure, in which Numba caches its machine code."""

import hashlib
import importlib.util
import sys
import threading
from collections.abc import Iterable
from pathlib import Path

from bayes_gcb.caches import cache_directory
from bayes_gcb.files import write_bytes
from bayes_gcb.statespace.compiler import engine_digest
from bayes_gcb.statespace.equations import Equations
from bayes_gcb.symbolic import sympy

_HERE = Path(__file__).parent
# Each template, and the generated module that it imports
_SIMULATION, _FILTER = ("simulation.py", "dynamics.py"), ("likelihood.py", "system.py")
_LOCK = threading.Lock()


def kernel_package(model: Equations, filtered: bool) -> str:
    """Make the kernels of a standardised declaration importable, and return the package's name."""
    description = sympy.srepr([_ordered(value) for value in vars(model).values()])
    digest = hashlib.sha256((engine_digest() + description + str(filtered)).encode()).hexdigest()
    name = f"bayes_gcb_kernel_{digest[:20]}"
    with _LOCK:
        if not load_package(name, filtered):
            _write_package(model, filtered, cache_directory() / name)
            load_package(name, filtered)
    return name


def load_package(name: str, filtered: bool) -> bool:
    """Make a package importable, if it is whole on disk."""
    if name not in sys.modules:
        folder = cache_directory() / name
        if not _is_whole(folder, filtered):
            return False
        spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
        assert spec is not None
        sys.modules.setdefault(name, importlib.util.module_from_spec(spec))
    return True


def _checksum_line(sources: Iterable[bytes]) -> bytes:
    return b"# " + hashlib.sha256(b"".join(sources)).hexdigest().encode()


def _is_whole(folder: Path, filtered: bool) -> bool:
    """Compare a package's sources with the checksum that its ``__init__.py`` holds."""
    try:
        sources = [(folder / file).read_bytes() for file in [*_SIMULATION, *_FILTER * filtered]]
        return (folder / "__init__.py").read_bytes() == _checksum_line(sources)
    except OSError:
        return False


def _ordered(value: object) -> object:
    """Spell out order and full precision, both of which SymPy's printing of a dict would lose."""
    if isinstance(value, dict):
        return [(key, _ordered(item)) for key, item in value.items()]
    if hasattr(value, "__dataclass_fields__"):
        return [type(value).__name__, *vars(value).values()]
    return value


def _write_package(model: Equations, filtered: bool, folder: Path) -> None:
    from bayes_gcb.statespace.codegen import dynamics_source, filter_source

    generated = {_SIMULATION: dynamics_source(model)}
    generated |= {_FILTER: filter_source(model)} if filtered else {}
    files: dict[str, bytes] = {}
    for (template, name), source in generated.items():
        files |= {template: (_HERE / "template" / template).read_bytes(), name: source.encode()}
    files["__init__.py"] = _checksum_line(files.values())
    for name, content in files.items():
        # Another process may have got there first, and its machine code must stay valid.
        if not (folder / name).is_file() or (folder / name).read_bytes() != content:
            write_bytes(folder / name, content)
