"""The JSON Lines file of a study. Every later release must read what this one writes."""

import contextlib
import json
import os
import re
import sys
import warnings
from pathlib import Path
from typing import BinaryIO

from absqopt import InputError

from ..output import Note, refusing
from .records import Record, format_version, is_well_formed

FORMAT_VERSION = 3
# Every line of every version starts like this, so even a torn one says whose it is.
OPENING = b'{"format": "absqopt-study", "format_version": '


class Journal:
    """A results file that this process alone may append to, until it is closed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        with refusing("write", path), contextlib.ExitStack() as on_error:
            _require_regular(path)
            self._file = on_error.enter_context(open(path, "a+b"))
            _lock(self._file, path)
            self._file.seek(0)
            content = self._file.read()
            self.records, whole = _parse(content, path)
            if whole < len(content):
                _keep_beside(path, content[whole:])
                self._file.truncate(whole)
            elif content and not content.endswith(b"\n"):
                self._write(b"\n")
            _sync_folder(path)
            on_error.pop_all()

    def append(self, record: Record) -> None:
        head = {"format": "absqopt-study", "format_version": format_version(record)}
        with refusing("write", self._path):
            self._write(json.dumps(head | record, allow_nan=False).encode() + b"\n")

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        with contextlib.suppress(OSError):  # only what `append` has already reported
            self._file.close()


def read_records(path: str | os.PathLike[str]) -> list[Record]:
    """Without a lock and without a change, so a running study can be looked at."""
    with refusing("read", path):
        _require_regular(path)
        return _parse(Path(path).read_bytes(), path)[0]


def _parse(content: bytes, path: str | os.PathLike[str]) -> tuple[list[Record], int]:
    """The records, and the length of the content without a torn last line."""
    lines = re.split(rb"\r\n?|\n", content)
    records: list[Record] = []
    for number, line in enumerate(lines, start=1):
        stated = re.search(rb'"absqopt-study",\s*"format_version":\s*(\d{1,9})', line)
        if stated and int(stated[1]) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {int(stated[1])}, and this release of absqopt reads "
                f"up to {FORMAT_VERSION}; upgrade absqopt or name another results file"
            )
        is_ours = bool(records) or line.startswith(OPENING)
        may_be_torn = number == len(lines) and line.count(b'"format_version"') <= 1
        if (record := _record(line)) is not None:
            records.append(record)
        elif may_be_torn and (is_ours or OPENING.startswith(line)):
            return records, len(content) - len(line)
        elif not is_ours:
            raise InputError(f"{path} is not the results file of a study; name another file")
        elif line.strip():
            claim = f" (it is no record of format version {int(stated[1])})" if stated else ""
            raise InputError(
                f"{path}: line {number} is damaged{claim}; delete it to keep the others"
            )
    return records, len(content)


def _keep_beside(path: str | os.PathLike[str], torn: bytes) -> None:
    beside = f"{os.fspath(path)}.torn"
    with refusing("write", beside):
        _require_regular(beside)
        with open(beside, "ab") as file:
            file.write(torn + b"\n")
            file.flush()
            os.fsync(file.fileno())
    warnings.warn(f"the unfinished last line of {path} was moved to {beside}", Note, stacklevel=5)


def _record(line: bytes) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict):
        return None
    head = record.pop("format", None), record.pop("format_version", None)
    is_ours = is_well_formed(record) and head == ("absqopt-study", format_version(record))
    return record if is_ours else None


def _require_regular(path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a results file is named by a path, not by {path!r}")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is not a regular file")


def _lock(file: BinaryIO, path: str | os.PathLike[str]) -> None:
    """The system releases the lock however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**31 - 2)  # a locked byte cannot be read, so take one far out
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"{path} is in use by another study; wait for it or name another results file"
        ) from None
    except OSError as error:
        warnings.warn(
            f"{path} cannot be locked ({error.strerror}), so run no other study on it meanwhile",
            Note,
            stacklevel=5,
        )


def _sync_folder(path: str | os.PathLike[str]) -> None:
    """So that a new file survives a power cut. Not every system can do this."""
    with contextlib.suppress(OSError):
        folder = os.open(Path(path).resolve().parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
