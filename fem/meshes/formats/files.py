"""The bytes of a file, unpacked and in one encoding."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

from absqopt import InputError
from absqopt.toolkit import require_memory

# Parsing a text takes about this much memory for each of its bytes.
MEMORY_PER_BYTE = 15
CHUNK = 2**18
GZIP_MARK = b"\x1f\x8b"
WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def load(path: Path) -> bytes:
    """The content of a file. Keywords and numbers are ASCII in it, whatever the names are."""
    return _in_utf8(unpacked(path))


def unpacked(path: Path) -> bytes:
    """The bytes of a file, after gzip is undone."""
    require_memory(MEMORY_PER_BYTE * path.stat().st_size, "reading the file")
    content = io.BytesIO()
    for chunk in _chunks(path):
        if content.tell():
            require_memory(MEMORY_PER_BYTE * (content.tell() + len(chunk)), "unpacking the file")
        content.write(chunk)
    return content.getvalue()


def head(path: Path) -> bytes:
    """The start of `load(path)`, enough to recognise a format."""
    return _in_utf8(next(_chunks(path), b""))


def extension(path: Path) -> str:
    """In lower case, and without a final `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def beside(path: Path, name: str, start: Path | None = None) -> Path:
    """The data file `name` of the mesh file `path`, counted from its folder or from `start`."""
    target = Path(os.path.realpath((start or path.parent) / name.replace("\0", "?")))
    if not target.is_relative_to(os.path.realpath(path.parent)):
        raise InputError(
            f"its data file {name[:200]!r} is {str(target)[:300]!r}, outside the folder of the "
            "mesh file; move it into that folder, and name it there"
        )
    if not target.is_file():
        raise InputError(f"its data file {name[:200]!r} is not found from the folder it lies in")
    return target


def decoded(text: bytes) -> str:
    """Mesh files declare no encoding, and what is not UTF-8 is nearly always Windows' Western."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP_MARK) else file
        try:
            while chunk := stream.read(CHUNK):
                yield chunk
        except EOFError:
            raise InputError("the file ends early, in its gzip data") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip data are damaged: {error}") from None


def _in_utf8(data: bytes) -> bytes:
    data = data.removeprefix(codecs.BOM_UTF8)
    for mark, encoding in WIDE_ENCODINGS.items():
        if data.startswith(mark):
            data = data.decode(encoding, errors="replace").encode()
    letters = data[:16].replace(b"\0", b"")
    if b"\0" in data[:2] and len(letters) == 8 and all(9 <= byte < 127 for byte in letters):
        raise InputError("the file looks like UTF-16 without a byte-order mark; save it as UTF-8")
    is_binary = b"\0" in data
    return data if is_binary or b"\n" in data else data.replace(b"\r", b"\n")
