"""XML without entities, which could expand beyond any limit or bring in other files."""

import re
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from absqopt import InputError

from .allowance import require_room_for_numbers
from .files import decoded
from .stream import parse


def parse_xml(data: bytes, root: str) -> Element:
    """The tree of a document whose outermost element is `root`."""
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    try:
        parser.Parse(decoded(data).lstrip().encode(), True)
    except expat.ExpatError as error:
        if f"</{root}>".encode() not in data:
            raise InputError(
                f"the file ends early or is of another kind: it has no </{root}>"
            ) from None
        raise InputError(f"the XML is damaged: {error}") from None
    tree = builder.close()
    if tree.tag != root:
        raise InputError(f"expected <{root}> as the outermost element, not <{tree.tag[:40]}>")
    return tree


def _refuse_entity(name: str, *_: object) -> NoReturn:
    raise InputError(
        f"XML entities such as &{name[:40]}; are not expanded; write them out with "
        "`xmllint --noent FILE` if you trust the file"
    )


def child(element: Element, path: str) -> Element:
    found = element.find(path)
    if found is None:
        raise InputError(f"<{element.tag}> has no <{path}>")
    return found


def count(element: Element, attribute: str, default: int | None = None) -> int:
    """An attribute that is a nonnegative integer."""
    text = element.get(attribute, "").strip()
    if not text and default is not None:
        return default
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise InputError(f"expected a count as {attribute} of <{element.tag}>, not {text[:40]!r}")
    return int(text)


def text_of(element: Element) -> bytes:
    """The text in an element, without that of its children."""
    return " ".join([element.text or "", *(item.tail or "" for item in element)]).encode()


def numbers_in(element: Element, size: int, kind: type, what: str) -> np.ndarray:
    """The `size` numbers that an element holds as text."""
    require_room_for_numbers(size, what)
    words = text_of(element).split()
    if len(words) != size:
        raise InputError(f"expected {size} numbers in {what}, but there are {len(words)}")
    return parse(words, kind, what)
