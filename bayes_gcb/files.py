"""Writing files so that a reader sees the old content or the new, and no input is lost."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bayes_gcb.errors import InputError

PathLike = str | os.PathLike[str]


class _Ledger:
    """The files that a command has read, and those that it is to write, by device and inode."""

    def __init__(self) -> None:
        self.inputs: dict[tuple[int, int], str] = {}
        self.outputs: dict[tuple[int, int], str] = {}

    def enter(self, path: PathLike, files: dict[tuple[int, int], str]) -> None:
        if identity := _identity(path):
            files.setdefault(identity, str(path))
            if identity in self.inputs and identity in self.outputs:
                raise InputError(
                    f"{self.outputs[identity]}: --out would overwrite {self.inputs[identity]},"
                    " which this command reads. Choose another name."
                )


_ledgers: list[_Ledger] = []


def _identity(path: PathLike) -> tuple[int, int] | None:
    """Tell a file from all others, under whatever name or link it is reached."""
    with suppress(OSError, ValueError):
        real = os.path.realpath(path)  # as writing takes it, also through a missing folder
        if os.path.isfile(real):
            status = os.stat(real)
            return status.st_dev, status.st_ino
    return None


@contextmanager
def inputs_protected() -> Iterator[None]:
    """Refuse, within a block, to write over any file that is read, whichever comes first."""
    _ledgers.append(_Ledger())
    try:
        yield
    finally:
        _ledgers.pop()


def note_input(path: PathLike) -> None:
    """Record that a file of the user's is read. Every reader calls this."""
    for ledger in _ledgers:
        ledger.enter(path, ledger.inputs)


def is_input(path: PathLike) -> bool:
    """Tell whether the running command has read a file."""
    return any(_identity(path) in ledger.inputs for ledger in _ledgers)


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse an unusable destination, so that it is known before a long computation."""
    target = Path(os.path.realpath(path))
    if target.exists() and target.is_dir() != folder:
        found, wanted = ("a file", "a folder") if folder else ("a folder", "a file")
        raise InputError(f"{path}: this is {found}, and {wanted} is to be written here.")
    for ledger in _ledgers:
        ledger.enter(path, ledger.outputs)
    if target.is_file() and not os.access(target, os.W_OK):
        raise InputError(f"{path}: this file is read-only.")
    nearest = target if folder else target.parent
    existing = next(place for place in [nearest, *nearest.parents] if place.exists())
    if not _is_stream(path) and not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{path}: cannot write here, as {existing} is not a writable folder.")


def _is_stream(path: PathLike) -> bool:
    """Tell a device or a pipe, which must be written to and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


@contextmanager
def failing_clearly(path: PathLike) -> Iterator[None]:
    """Name the destination, and not some temporary file, when the system refuses a write."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno is None:
            raise
        cause = os.strerror(error.errno).lower()
        raise OSError(f"{path}: could not be written: {cause}. Nothing was overwritten.") from None


@contextmanager
def _staged(path: PathLike) -> Iterator[Path]:
    """Yield a temporary file beside `path`, or beside what it links to, with its permissions."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    folder = Path(tempfile.gettempdir()) if _is_stream(path) else target.parent
    temporary = folder / f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.part"
    try:
        with failing_clearly(path):
            folder.mkdir(parents=True, exist_ok=True)
            temporary.touch()
            if target.is_file():
                shutil.copymode(target, temporary)
            yield temporary
    finally:
        temporary.unlink(missing_ok=True)


def _put_in_place(temporary: Path, path: PathLike) -> None:
    """Let a staged file take the place of `path`."""
    if _is_stream(path):
        with open(temporary, "rb") as source, open(path, "wb") as stream:
            shutil.copyfileobj(source, stream)
    else:
        temporary.replace(os.path.realpath(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` if the block succeeds."""
    with _staged(path) as temporary:
        yield temporary
        _put_in_place(temporary, path)


def write_bytes(path: PathLike, content: bytes | memoryview) -> None:
    """Write a file atomically. Libraries write to memory first, as some crash on a full disk."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode())


def write_together(files: Mapping[Path, bytes | Callable[[Path], object]]) -> None:
    """Write several files aside, and only then move them in. A function writes to a given path."""
    with ExitStack() as stack:
        temporaries = {}
        for path, content in files.items():
            temporaries[path] = temporary = stack.enter_context(_staged(path))
            if isinstance(content, bytes):
                temporary.write_bytes(content)
            else:
                content(temporary)
        for path, temporary in temporaries.items():
            _put_in_place(temporary, path)
