"""Abaqus input files with one part."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .abaqus_sets import Definition, Sets
from .blocks import PLANE_SHAPES, SOLIDS, Block, integers, optional_labels, unsupported
from .files import decoded, load
from .selection import list_blocks
from .stream import Lines, parse

KEYWORD_LINE = re.compile(
    rb"^[ \t]*\*((?:[^\n]*,[ \t\r]*\n(?=[ \t]*[A-Za-z]))*[^\n]*)", re.MULTILINE
)
PARAMETER = re.compile(r',([^,=]*)(?:=\s*("[^"]*"|[^,]*))?')
# Types of elements. The group is the number of nodes; for a line it is set if there are three.
PLANE = re.compile(r"(?:CPS|CPEG?|CG?AX|[AD]C2D|[AD]CAX|DCC2D|COH2D|COHAX)(\d)\w*")
SHEET = re.compile(r"(?:(?:SF)?M3D|R3D|STRI|D?S)(\d)\w*")
SOLID = re.compile(r"(?:[AD]?C3D|DCC3D|COH3D|SC|CSS)(\d{1,2})\w*")
LINE = re.compile(
    r"(?:(T[23]D3|(?:B|PIPE)[23]2|DC1D3|SAX2)"
    r"|T[23]D2|(?:B|PIPE)[23][13]|RB?[23]D2|RAX2|DC1D2|SAX1|FRAME)\w*"
)
NO_SHAPE = re.compile(r"CONN|SPRING|DASHPOT|MASS|ROTARYI")
# Passing over one of these would give another mesh than Abaqus builds.
GENERATORS = {"INCLUDE", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}
# No part of the mesh comes after these.
CLOSERS = {"STEP", "ENDASSEMBLY", "END"}


def read(path: Path) -> Listing:
    text = re.sub(rb"(?m)^[ \t]*\*\*[^\n]*", b"", load(path))
    matches = list(KEYWORD_LINE.finditer(text))
    nodes = [np.empty((0, 4))]
    blocks: list[Block] = []
    notes: list[str] = []
    seen: Counter[str] = Counter()
    sets = Sets()
    stops = [match.start() for match in matches[1:]] + [len(text)]
    for match, stop in zip(matches, stops, strict=False):
        keyword, parameters = _keyword_line(decoded(match[1]))
        kind, body = parameters.get("TYPE", "").upper(), text[match.end() : stop]
        seen[keyword] += 1
        _require_plain(keyword, parameters, body, seen)
        # The nodes and elements of the assembly itself are reference points and connectors.
        in_assembly = seen["ASSEMBLY"] > 0 and seen["INSTANCE"] <= seen["ENDINSTANCE"]
        if keyword == "NODE" and not in_assembly:
            nodes.append(_nodes(text, match.end(), stop))
        elif keyword == "ELEMENT":
            is_minor = LINE.fullmatch(kind) or NO_SHAPE.match(kind)
            if in_assembly and not is_minor:
                raise InputError("the assembly has elements outside its instance")
            sets.assembly_has_elements |= in_assembly
            numbers = np.empty(0, dtype=np.int64)
            if not in_assembly and (block := _elements(text, match.end(), stop, kind, notes)):
                if is_minor or SHEET.fullmatch(kind):
                    sets.sheets.add(len(blocks))
                blocks.append(block)
                numbers = block.numbers
            sets.add(Definition("ELSET", in_assembly, parameters, numbers))
        elif keyword == "ELSET" or (keyword == "SURFACE" and kind in ("", "ELEMENT")):
            sets.add(Definition(keyword, in_assembly, parameters, decoded(body)))
        elif keyword == "INSTANCE":
            sets.instance = parameters.get("NAME", sets.instance)
            if body.strip():
                notes.append(
                    "the instance is moved or turned; the coordinates of its part are used"
                )
    table = np.vstack(nodes)
    numbers = integers(table[:, 0], "the numbers of *NODE")
    blocks = sets.labelled(blocks, notes)
    listing = list_blocks(table[:, 1:], numbers, blocks, ("node", "element"), notes)
    if not CLOSERS & set(seen):
        listing.notes.append(
            f"{len(listing.cells)} elements are read; without *STEP or *END ASSEMBLY after them, "
            "an Abaqus file does not show whether it was cut short"
        )
    return listing


def _keyword_line(line: str) -> tuple[str, dict[str, str]]:
    """The keyword and its parameters, in upper case. Their values are spelled as in the file."""
    pairs = [(line.partition(",")[0], ""), *PARAMETER.findall(line)]
    (keyword, _), *rest = [("".join(k.split()).upper(), v.strip().strip('"')) for k, v in pairs]
    return keyword, dict(rest)


def _require_plain(
    keyword: str, parameters: dict[str, str], body: bytes, seen: Counter[str]
) -> None:
    if keyword in ("PART", "INSTANCE") and seen[keyword] > 1:
        raise InputError(
            f"there is more than one *{keyword}; merge them into one, or save just one"
        )
    is_indirect = "INPUT" in parameters or parameters.get("SYSTEM", "R").upper() != "R"
    is_turned = keyword == "SYSTEM" and not seen["ENDINSTANCE"] and body.strip(b", \t\r\n")
    if keyword in GENERATORS or is_turned or (keyword in ("NODE", "ELEMENT") and is_indirect):
        raise InputError(
            f"this use of *{keyword} is not supported: list all nodes, in Cartesian coordinates, "
            "and all elements in the file itself"
        )


def _nodes(text: bytes, start: int, stop: int) -> np.ndarray:
    """The number and three coordinates of each node. Those left out at the end are zero."""
    padded = re.sub(rb"(?m)(?<=[^\s,])[ \t\r,]*$", b",0,0,0", text[start:stop])
    fields = re.findall(rb"(?m)^([^,\n]+),([^,\n]*),([^,\n]*),([^,\n]*)", padded)
    words = np.strings.strip(np.array(fields, dtype=bytes)).ravel()
    words[words == b""] = b"0"
    return parse(words.tolist(), float, "*NODE", text, start).reshape(-1, 4)


def _elements(text: bytes, start: int, stop: int, kind: str, notes: list[str]) -> Block | None:
    body = text[start:stop].replace(b",", b" ")
    if line := LINE.fullmatch(kind):
        # The last node may be followed by one that orients a beam.
        with optional_labels(f"the elements of type {kind[:20]}", notes):
            columns = range(4 if line[1] else 3)
            rows = Lines(body)
            table = rows.table(len(rows.lines), columns, int, "*ELEMENT")
            return Block("lines", table[:, [1, -1]], table[:, 0])
    if line or NO_SHAPE.match(kind):
        return None
    solid = SOLID.fullmatch(kind)
    match = solid or PLANE.fullmatch(kind) or SHEET.fullmatch(kind)
    if match is None or int(match[1]) not in (SOLIDS if solid else PLANE_SHAPES):
        raise unsupported(f"elements of the unknown type {kind[:40]!r}")
    values, count = parse(body.split(), int, "*ELEMENT", text, start), int(match[1])
    # Gmsh gives a prism of 18 nodes the type of a linear one. A line that goes on ends in a comma.
    if kind == "C3D6" and re.match(rb"\s*+(?:\d++,\s*+){18}\d++[ \r]*\n", text[start:stop]):
        count = 18
    if len(values) % (1 + count):
        raise InputError(f"the file ends early, or an element of type {kind} lacks a node")
    table = values.reshape(-1, 1 + count)
    return Block((SOLIDS if solid else PLANE_SHAPES)[count], table[:, 1:], table[:, 0])
