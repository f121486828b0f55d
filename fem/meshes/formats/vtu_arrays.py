"""The arrays of a VTK XML file: text, base64 or raw, in place or appended, packed or not."""

import binascii
import lzma
import re
import zlib
from xml.etree.ElementTree import Element

import numpy as np

from absqopt import InputError

from .allowance import require_room_for_numbers
from .stream import ends_early
from .xml_tree import count, numbers_in, parse_xml, text_of

NUMBER_TYPES = {"Float32": "f4", "Float64": "f8"} | {
    f"{name}{8 * size}": f"{code}{size}"
    for name, code in (("Int", "i"), ("UInt", "u"))
    for size in (1, 2, 4, 8)
}
COMPRESSORS = ("vtkZLibDataCompressor", "vtkLZMADataCompressor", "vtkLZ4DataCompressor")
# Raw bytes are no XML, so the document is cut before them.
APPENDED = re.compile(rb"<AppendedData\b([^>]*)>\s*_?")


class VtuDocument:
    """`root` is the XML tree, and `array` decodes its <DataArray> elements."""

    def __init__(self, data: bytes) -> None:
        found = APPENDED.search(data)
        self._appended, self._is_raw = memoryview(b""), True
        if found:
            end = data.rfind(b"</AppendedData>")
            if end < found.end() or b"</VTKFile>" not in data[end:]:
                raise ends_early("its appended data")
            self._appended = memoryview(data)[found.end() : end]
            self._is_raw = b"base64" not in found[1]
            data = data[: found.start()] + b"</VTKFile>"
        self.root = parse_xml(data, "VTKFile")
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        wide = self.root.get("header_type") in ("UInt64", "Int64")
        self._header_type = np.dtype(self._order + ("u8" if wide else "u4"))
        self._compressor = self.root.get("compressor", "")
        self._offsets = [
            count(item, "offset") for item in self.root.iter() if item.get("format") == "appended"
        ]

    def array(self, item: Element, size: int, what: str) -> np.ndarray:
        """The `size` numbers of an array. Integers come as int64."""
        name, layout = item.get("type", ""), item.get("format", "ascii")
        if name not in NUMBER_TYPES:
            raise InputError(f"{what} have the unknown number type {name[:40]!r}")
        dtype = np.dtype(NUMBER_TYPES[name])
        if layout == "ascii":
            values = numbers_in(item, size, float if dtype.kind == "f" else int, what)
        elif layout in ("binary", "appended"):
            require_room_for_numbers(size, what)
            content = self._content(self._stored(item, what), size * dtype.itemsize, what)
            values = np.frombuffer(content, self._order + NUMBER_TYPES[name])
        else:
            raise InputError(f"{what} have the unknown format {layout[:40]!r}")
        with np.errstate(over="ignore"):
            return values.astype(dtype if dtype.kind == "f" else np.int64)

    def _stored(self, item: Element, what: str) -> memoryview:
        """The header and the data of an array."""
        if item.get("format") == "binary":
            return _from_base64(text_of(item), what)
        start = count(item, "offset")
        stop = min((offset for offset in self._offsets if offset > start), default=None)
        stored = self._appended[start:stop]
        return stored if self._is_raw else _from_base64(bytes(stored), what)

    def _content(self, stored: memoryview, size: int, what: str) -> bytes | memoryview:
        """The `size` bytes of an array. Its header must agree before anything is unpacked."""
        if not self._compressor:
            [length], stored = self._header(stored, 1, what)
            _require_size(length, size, what)
            return _first(stored, size, what)
        [block_count], stored = self._header(stored, 1, what)
        if block_count == 0:
            _require_size(0, size, what)
            return b""
        (full, last, *lengths), stored = self._header(stored, 2 + block_count, what)
        sizes = [full] * (block_count - 1) + [last or full]
        _require_size(sum(sizes), size, what)
        blocks = []
        for length, block_size in zip(lengths, sizes, strict=True):
            blocks.append(self._unpacked(_first(stored, length, what), block_size, what))
            stored = stored[length:]
        return b"".join(blocks)

    def _header(self, stored: memoryview, entries: int, what: str) -> tuple[list[int], memoryview]:
        size = entries * self._header_type.itemsize
        return np.frombuffer(_first(stored, size, what), self._header_type).tolist(), stored[size:]

    def _unpacked(self, block: memoryview, size: int, what: str) -> bytes:
        import lz4.block

        if self._compressor not in COMPRESSORS:
            raise InputError(f"the compressor {self._compressor[:40]!r} is unknown")
        try:
            if "LZ4" in self._compressor:
                content, is_whole = lz4.block.decompress(block, uncompressed_size=size), True
            else:
                stream = (
                    zlib.decompressobj() if "ZLib" in self._compressor else lzma.LZMADecompressor()
                )
                content, is_whole = stream.decompress(block, size + 1), stream.eof
        except (zlib.error, lzma.LZMAError, lz4.block.LZ4BlockError, OverflowError) as error:
            raise InputError(f"the compressed data of {what} are damaged: {error}") from None
        if len(content) != size or not is_whole:
            raise InputError(f"a block of {what} does not unpack to the {size} bytes it announces")
        return content


def _require_size(announced: int, size: int, what: str) -> None:
    if announced != size:
        raise InputError(f"{what} should take {size} bytes, but their header says {announced}")


def _first(stored: memoryview, size: int, what: str) -> memoryview:
    if len(stored) < size:
        raise InputError(f"the data of {what} end early")
    return stored[:size]


def _from_base64(text: bytes, what: str) -> memoryview:
    # Writers encode the header and the data together or apart, so padding can come in between.
    parts = re.findall(rb"[^=]+=*", b"".join(text.split()))
    try:
        return memoryview(b"".join(binascii.a2b_base64(part, strict_mode=True) for part in parts))
    except binascii.Error as error:
        raise InputError(f"the base64 data of {what} are damaged: {error}") from None
