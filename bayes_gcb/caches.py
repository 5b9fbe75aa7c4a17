"""Where compiled code and fits are kept, also if the package and the home folder are read-only."""

import atexit
import functools
import hashlib
import os
import shutil
import sys
import tempfile
import zlib
from pathlib import Path

import platformdirs

VARIABLE = "BAYES_GCB_CACHE"


@functools.cache
def package_digest() -> str:
    """Hash the package's code and shipped tables, on which all that is kept may depend."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    tables = package / "data" if (package / "data").is_dir() else package.parent / "data"
    for path in sorted([*package.rglob("*.py"), *tables.glob("*.csv")]):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def sealed(content: bytes) -> bytes:
    """Append a checksum to what is kept, so that any damage shows before a library meets it."""
    return content + zlib.crc32(content).to_bytes(4)


def unsealed(content: bytes) -> memoryview | None:
    """Give what was `sealed`, or None if it is not whole."""
    body = memoryview(content)[:-4]
    return body if len(body) and zlib.crc32(body).to_bytes(4) == content[-4:] else None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def cache_directory() -> Path:
    """Give $BAYES_GCB_CACHE, the user's cache, or else a temporary folder, with a notice."""
    usual = Path(platformdirs.user_cache_dir())
    folder = Path(os.environ.get(VARIABLE) or platformdirs.user_cache_dir("bayes_gcb")).absolute()
    if not _is_writable(folder):
        print(
            f"note: {folder} cannot be written, so code is compiled anew into a temporary folder."
            f" Set {VARIABLE} to a writable one to keep it.",
            file=sys.stderr,
        )
        folder = Path(tempfile.mkdtemp(prefix="bayes_gcb_"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ[VARIABLE] = str(folder)  # for worker processes
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if os.environ.get(VARIABLE) and "compiledir" not in flags:
        quoted = f'base_compiledir="{(folder / "pytensor").as_posix()}"'
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, quoted]))
    if not _is_writable(usual):  # ArviZ and Matplotlib write there as they load
        os.environ["XDG_CACHE_HOME"] = str(folder)
        os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    return folder
