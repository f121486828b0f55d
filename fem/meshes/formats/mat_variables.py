"""The real matrices in a MATLAB file of version 5 to 7.3.

Versions 5 to 7 are decoded here, since SciPy's reader trusts the types and sizes in a file, and a
damaged one can crash it.
"""

import io
import math
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import Matrix, require_memory

from . import hdf5
from .allowance import require_room_for_numbers
from .files import decoded, unpacked
from .stream import ends_early

HEADER_SIZE = 128
# Types of data elements.
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
NUMBER_TYPES |= {12: "i8", 13: "u8"}
MATRIX, COMPRESSED = 14, 15
# Classes of arrays, and a flag beside them.
CELL, STRUCT, SPARSE, NUMERIC, COMPLEX = 1, 2, 5, range(6, 16), 0x800
SPARSE_PARTS = ("data", "ir", "jc")

Matrices = dict[str, Any]


def variables(path: Path, is_wanted: Callable[[str], bool]) -> dict[str, Matrices]:
    """The wanted arrays of the file under "", and those of each struct under its name.

    One that is no real matrix is None, and an empty one is left out.
    """
    data = unpacked(path)
    version, mark = data[HEADER_SIZE - 4 : HEADER_SIZE - 2], data[HEADER_SIZE - 2 : HEADER_SIZE]
    if mark not in (b"IM", b"MI"):
        raise InputError(
            "the file ends early or is no MATLAB file of version 5 to 7.3; save it with `save -v7`"
        )
    if 2 in version:
        return _from_hdf5(path, data, is_wanted)
    reader = _Version5("<" if mark == b"IM" else ">", is_wanted)
    return reader.read(memoryview(data)[HEADER_SIZE:])


def compressed_matrix(kind: Any, name: str, *parts: Any) -> Matrix:
    """From its entries, their indices, the starts of its rows or columns, and its shape."""
    try:
        data, indices, starts, shape = map(np.ravel, parts)
        if any(part.dtype.kind not in "iu" for part in (indices, starts, shape)):
            raise ValueError("its indices or its shape are missing or no integers")
        require_room_for_numbers(int(shape.max()), name)
        matrix = kind((data, indices.astype(np.int64), starts.astype(np.int64)), shape.tolist())
        matrix.check_format(full_check=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"the sparse matrix {name} is damaged: {error}") from None
    return matrix


def _from_hdf5(path: Path, data: bytes, is_wanted: Callable[[str], bool]) -> dict[str, Matrices]:
    def items(group: Any) -> dict[str, Any]:
        return {name: file.item(group, name) for name in group if isinstance(name, str)}

    def matrix(item: Any, name: str) -> Any:
        if "MATLAB_sparse" not in item.attrs:  # MATLAB stores columns where HDF5 has rows
            return file.values(item, name).T if hdf5.is_numeric(item) and item.ndim == 2 else None
        stored = {part: x for part, x in items(item).items() if part in SPARSE_PARTS}
        if not all(map(hdf5.is_numeric, stored.values())):
            return None
        parts: Matrices = {"data": [], "ir": np.zeros(0, int)}  # which a zero matrix lacks
        parts |= {part: file.values(x, name) for part, x in stored.items()}
        shape = [int(item.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1]
        return compressed_matrix(sparse.csc_array, name, *map(parts.get, SPARSE_PARTS), shape)

    def of_group(group: Any) -> Matrices:
        return {
            name: matrix(item, name)
            for name, item in items(group).items()
            if is_wanted(name) and not item.attrs.get("MATLAB_empty", 0)
        }

    with hdf5.opened(io.BytesIO(data), "the file", path) as file:
        groups = {"": file.root} | items(file.root)
        groups.pop("#refs#", None)  # the contents of cell arrays
        return {name: of_group(item) for name, item in groups.items() if hasattr(item, "keys")}


class _Version5:
    def __init__(self, order: Literal["<", ">"], is_wanted: Callable[[str], bool]) -> None:
        self.order, self.is_wanted = order, is_wanted

    def read(self, data: memoryview) -> dict[str, Matrices]:
        found: dict[str, Matrices] = {"": {}}
        for kind, content in self._elements(data):
            if kind == COMPRESSED:
                kind, content = next(self._elements(self._inflated(content)))
            if kind == MATRIX and len(content):
                parts = self._elements(content)
                flags, shape, name = self._array_header(parts)
                if flags & 0xFF == STRUCT and shape == [1, 1]:
                    found[name] = self._fields(parts)
                else:
                    found[""] |= self._matrix(parts, flags, shape, name)
        return found

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """The type and the content of each data element."""
        while len(data):
            if len(data) < 8:
                raise ends_early("a variable")
            kind, size = np.frombuffer(data[:8], f"{self.order}u4").tolist()
            start, stop = 8, 8 + size + (0 if kind == COMPRESSED else -size % 8)
            if kind >> 16:  # up to four bytes share a word with their type and size
                kind, size, start, stop = kind & 0xFFFF, kind >> 16, 4, 8
            if start + size > min(len(data), stop):
                raise ends_early("a variable")
            yield kind, data[start : start + size]
            data = data[stop:]

    def _inflated(self, content: memoryview) -> memoryview:
        try:
            tag = zlib.decompressobj().decompress(content, 8)
            size = 8 + int.from_bytes(tag[4:], "little" if self.order == "<" else "big")
            require_memory(2 * size, "unpacking a variable")
            stream = zlib.decompressobj()
            data = stream.decompress(content, size + 8)
        except zlib.error as error:
            raise InputError(f"a compressed variable is damaged: {error}") from None
        if len(data) < size or not stream.eof:
            raise InputError(f"a variable does not unpack to the {size} bytes it announces")
        return memoryview(data)

    def _numbers(self, parts: Iterator[tuple[int, memoryview]]) -> np.ndarray:
        kind, content = next(parts, (0, memoryview(b"")))
        # Type 16 is text in UTF-8, which some writers use for names.
        code = NUMBER_TYPES.get(2 if kind == 16 else kind)
        if code is None or len(content) % int(code[1]):
            raise InputError("a variable is damaged: a part of it is missing or of an unknown type")
        return np.frombuffer(content, self.order + code)

    def _array_header(self, parts: Iterator[tuple[int, memoryview]]) -> tuple[int, list[int], str]:
        flags = self._numbers(parts)
        if len(flags) == 0 or flags.dtype.kind == "f":
            raise InputError("a variable is damaged: it has no class")
        if int(flags[0]) & 0xFF not in (CELL, STRUCT, SPARSE, *NUMERIC):
            return 0, [], ""
        shape = self._numbers(parts)
        if shape.dtype.kind == "f" or (shape < 0).any():
            raise InputError("a variable is damaged: it has no shape")
        return int(flags[0]), shape.tolist(), decoded(self._numbers(parts).tobytes())

    def _matrix(
        self, parts: Iterator[tuple[int, memoryview]], flags: int, shape: list[int], name: str
    ) -> Matrices:
        if not self.is_wanted(name) or 0 in shape:
            return {}
        if flags & 0xFF == CELL:
            return self._ragged(parts, name)
        if flags & 0xFF not in (SPARSE, *NUMERIC) or flags & COMPLEX or len(shape) != 2:
            return {name: None}
        if flags & 0xFF == SPARSE:
            rows, starts, data = (self._numbers(parts) for _ in range(3))
            stored = data.astype(float), rows[: len(data)], starts
            return {name: compressed_matrix(sparse.csc_array, name, *stored, shape)}
        require_room_for_numbers(math.prod(shape), name)
        values = self._numbers(parts)
        if len(values) != math.prod(shape):
            raise InputError(f"{name} has the shape {shape} but holds {len(values)} numbers")
        # MATLAB saves doubles in the smallest type that holds them.
        values = values.astype(values.dtype.str[1:] if values.dtype.kind == "f" else float)
        return {name: values.reshape(shape, order="F")}

    def _ragged(self, parts: Iterator[tuple[int, memoryview]], name: str) -> Matrices:
        """A cell array of vectors, as rows that all end with NaN."""
        rows = []
        for _, content in parts:
            inner = self._elements(content)
            if self._array_header(inner)[0] & 0xFF not in NUMERIC:
                return {}
            rows.append(self._numbers(inner))
        width = 1 + max(map(len, rows), default=0)
        require_room_for_numbers(len(rows) * width, name)
        table = np.full((len(rows), width), np.nan)
        for index, row in enumerate(rows):
            table[index, : len(row)] = row
        return {name: table} if rows else {}

    def _fields(self, parts: Iterator[tuple[int, memoryview]]) -> Matrices:
        lengths, names = self._numbers(parts), self._numbers(parts).tobytes()
        if len(lengths) != 1 or lengths.dtype.kind == "f" or lengths[0] <= 0:
            return {}
        found: Matrices = {}
        for start, (_, content) in zip(range(0, len(names), lengths[0]), parts, strict=False):
            if len(content):
                inner = self._elements(content)
                flags, shape, _ = self._array_header(inner)
                name = decoded(names[start:].partition(b"\0")[0])
                found |= self._matrix(inner, flags, shape, name)
        return found
