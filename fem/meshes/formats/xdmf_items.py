"""The arrays of an XDMF file, and the references between its elements."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from absqopt import InputError

from . import hdf5
from .allowance import require_room_for_numbers
from .files import beside, load
from .xml_tree import count, numbers_in, parse_xml, text_of

NUMBER_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
BYTE_ORDERS = {"big": ">", "little": "<", "native": "="}
# A longer chain of references is taken for a circle.
MOST_REFERENCES = 20
# A step of an XPath that ElementTree can follow: a tag with conditions on attributes or position.
STEP = r"""//?(?:\w+|\*)(?:\[(?:[1-9][0-9]{0,8}|@\w+ *= *(?:"[^"]*"|'[^']*'))\])*"""


def setting(element: Element, *names: str, default: str = "") -> str:
    """The first of the attributes `names` that is there, in lower case."""
    return next((element.attrib[n] for n in names if n in element.attrib), default).strip().lower()


class XdmfDocument:
    """`root` is the XML tree, and `array` reads its <DataItem> elements."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.root = parse_xml(load(path), "Xdmf")
        self._document = Element("document")
        self._document.append(self.root)

    def part(self, grid: Element, tag: str) -> Element | None:
        """The <Topology> or <Geometry> of a grid: its own, or one it includes from this file."""
        if (own := grid.find(tag)) is not None:
            return self._resolved(own)
        for item in grid:
            if item.tag.endswith(":include") and not item.get("href"):
                path = re.sub(r"^xpointer\((.*)\)$", r"\1", item.get("xpointer", "").strip())
                if (found := self._find(re.sub(r"\[self::[^]]*\]$", "", path), tag)) is not None:
                    return self._resolved(found)
        return None

    def arrays(self, element: Element, what: str) -> list[np.ndarray]:
        items = element.findall("DataItem")
        if not items:
            raise InputError(f"{what} has no <DataItem>")
        return [self._array(self._resolved(item), what) for item in items]

    def _find(self, path: str, tag: str) -> Element | None:
        if not re.fullmatch(f"(?:{STEP}){{1,{MOST_REFERENCES}}}", path) or path.count("//") > 1:
            return None
        # ElementTree counts positions among all siblings, not among those that meet a condition.
        path = path.replace("][1]", "]")
        return next((item for item in self._document.iterfind(f".{path}") if item.tag == tag), None)

    def _resolved(self, element: Element) -> Element:
        for _ in range(MOST_REFERENCES):
            reference = element.get("Reference")
            if reference is None:
                return element
            path = ((element.text or "") if reference == "XML" else reference).strip()
            target = self._find(path, element.tag)
            if target is None:
                raise InputError(f"the reference {path[:100]!r} leads to no <{element.tag}>")
            element = target
        raise InputError(f"the references of a <{element.tag}> run in a circle")

    def _array(self, item: Element, what: str) -> np.ndarray:
        kind = setting(item, "ItemType", "Type", default="uniform")
        if kind != "uniform":
            raise InputError(f"{what} is a {kind[:40]!r} item; only plain arrays are supported")
        storage, text = setting(item, "Format", default="xml"), (item.text or "").strip()
        if storage.startswith("hdf"):
            name, _, inside = text.rpartition(":")
            with hdf5.opened(beside(self.path, name), name, self.path) as file:
                return file.values(file.item(file.root, inside), f"{what} {inside[:100]!r}")
        words = item.get("Dimensions", "").split()
        if not 1 <= len(words) <= 4 or not all(
            re.fullmatch("0*[1-9][0-9]{0,17}", w) for w in words
        ):
            raise InputError(f"the Dimensions of {what} are not positive integers")
        shape = [int(word[-18:]) for word in words]
        if storage == "xml":
            return _from_text(item, math.prod(shape), what).reshape(shape)
        if storage == "binary":
            return _from_file(item, beside(self.path, text), math.prod(shape), what).reshape(shape)
        raise InputError(f"{what} has the unknown Format {storage[:40]!r}")


def _from_text(item: Element, size: int, what: str) -> np.ndarray:
    # Writers often leave the type out, and mean the digits that they wrote.
    is_float = setting(item, "NumberType", "DataType") == "float"
    if not is_float and not re.search(rb"[^\s0-9+-]", text_of(item)):
        return numbers_in(item, size, int, what)
    values = numbers_in(item, size, float, what)
    with np.errstate(over="ignore"):
        return values.astype(np.float32) if is_float and item.get("Precision") == "4" else values


def _from_file(item: Element, path: Path, size: int, what: str) -> np.ndarray:
    name = setting(item, "NumberType", "DataType", default="float")
    precision = 1 if "char" in name else count(item, "Precision", 4)
    order = BYTE_ORDERS.get(setting(item, "Endian", default="native"))
    precisions = (4, 8) if name == "float" else (1, 2, 4, 8)
    if name not in NUMBER_KINDS or precision not in precisions or order is None:
        raise InputError(f"{what} has an unknown NumberType, Precision or Endian")
    if setting(item, "Compression", default="raw") != "raw":
        raise InputError(f"the binary data of {what} are compressed; save them raw or in HDF5")
    require_room_for_numbers(size, what)
    start, length = count(item, "Seek", 0), path.stat().st_size
    if start + size * precision > length:
        raise InputError(f"{path.name} ends early, in {what}")
    # Read in single precision, the bytes of doubles give a wrong mesh that may well be valid.
    if "Precision" not in item.attrib and "Seek" not in item.attrib and length == 8 * size:
        raise InputError(f"{what} states no Precision, which means 4, but {path.name} fits 8")
    values = np.fromfile(path, f"{order}{NUMBER_KINDS[name]}{precision}", size, offset=start)
    return values.astype(f"f{precision}" if name == "float" else np.int64)
