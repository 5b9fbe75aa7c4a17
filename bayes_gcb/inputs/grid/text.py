"""Getting bytes from a path, and text from bytes, however the file was saved."""

import codecs
from pathlib import Path

from bayes_gcb.errors import InputError
from bayes_gcb.files import PathLike, note_input

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: PathLike, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes."""
    note_input(path)
    try:
        too_large = Path(path).stat().st_size > limit
        with open(path, "rb") as file:
            content = b"" if too_large else file.read(limit + 1)  # a pipe states no size
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{path}: cannot be read: {cause.lower()}.") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit / 1e6:g} MB.")
    if not content.strip():
        raise InputError(f"{path}: the file is empty.")
    return content


def decode(content: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or else Windows-1252, and unify line ends."""
    head = content[:400]
    encoding = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name}: damaged {encoding} text at byte {error.start}.") from None
        # Bytes that are not UTF-8 are taken as Windows-1252, which also mends a mixed file.
        escaped = content.decode("utf-8", errors="surrogateescape")
        text = escaped.translate(
            {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
        )
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name}: this is neither text nor an xlsx workbook.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
