"""Users' files: read as editors and spreadsheets save them, and written so that nothing is lost."""

import codecs
import os
import re
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from yawline.numerics.errors import InputError

_FENCED = re.compile(r"\s*+(```[^\n]*)\n.*\n(```)\s*", re.DOTALL)
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# XML 1.0 has no way to write these, not even escaped.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with these bytes: by its mark, else UTF-8, else Windows' cp1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:2].count(0) == 1:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if len(content) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB. Check that it is the right file.")
    return content


def read_text(path: Path, max_bytes: int) -> str:
    """A whole text file, with plain line ends."""
    content = read_bytes(path, max_bytes)
    encoding = encoding_of(content)
    try:
        # Any other code page reads as cp1252 well enough, since only comments and names leave ASCII.
        text = content.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not text. Save the file as UTF-8.") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if fenced := _FENCED.fullmatch(text):  # copied from a web page; the lines keep their numbers
        return text[: fenced.start(1)] + text[fenced.end(1) : fenced.start(2)]
    return text


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace the file whole, or leave it as it was."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(pieces)
        _replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def _replace(source: Path, target: Path) -> None:
    """Windows refuses while anything has either file open, as a virus scanner does for a moment."""
    for _ in range(40 if sys.platform == "win32" else 0):
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(0.05)
        else:
            return
    source.replace(target)
