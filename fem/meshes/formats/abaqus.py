"""Abaqus input files with one part."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .abaqus_sets import Sets
from .blocks import Block, integers, list_blocks, optional_labels, unsupported
from .files import decoded, load
from .stream import parse

KEYWORD_LINE = re.compile(
    rb"^[ \t]*\*((?:[^\n]*,[ \t\r]*\n(?=[ \t]*[A-Za-z]))*[^\n]*)", re.MULTILINE
)
# The group is the number of nodes.
SURFACE = re.compile(r"(?:CPS|CPEG?|CG?AX|[AD]C2D|[AD]CAX|(?:SF)?M3D|R3D|STRI|D?S)(\d)\w*")
SOLID = re.compile(r"[AD]?C3D(\d{1,2})\w*")
TRUSS = re.compile(r"T[23]D([23])")
LINE_OR_POINT = re.compile(r"T[23]D\d|B[23]\d|R2D2|RB[23]D2|DC1D|CONN|SPRING|DASHPOT|MASS|ROTARYI")
SOLIDS = {4: "tetrahedra", 10: "tetrahedra", 5: "pyramids", 6: "prisms", 15: "prisms"}
# Passing over one of these would give another mesh than Abaqus builds.
GENERATORS = {"INCLUDE", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM"}
# No part of the mesh comes after these.
CLOSERS = {"STEP", "ENDASSEMBLY", "END"}


def read(path: Path) -> Listing:
    text = re.sub(rb"(?m)^[ \t]*\*\*[^\n]*", b"", load(path))
    matches = list(KEYWORD_LINE.finditer(text))
    nodes, blocks = [np.empty((0, 4))], []
    notes: list[str] = []
    seen: Counter[str] = Counter()
    sets = Sets()
    stops = [match.start() for match in matches[1:]] + [len(text)]
    for match, stop in zip(matches, stops, strict=False):
        keyword, *options = re.sub(r"\s", "", match[1].decode("latin-1").upper()).split(",")
        parameters = dict(option.partition("=")[::2] for option in options)
        names = _names(decoded(match[1]))
        kind = parameters.get("TYPE", "")
        body = text[match.end() : stop].replace(b",", b" ")
        seen[keyword] += 1
        _require_plain(keyword, parameters, seen)
        # The nodes and elements of the assembly itself are reference points and connectors.
        is_mesh = not seen["ASSEMBLY"] or seen["INSTANCE"] > seen["ENDINSTANCE"]
        if keyword == "NODE" and is_mesh:
            nodes.append(_nodes(text, match.end(), stop))
        elif keyword == "ELEMENT" and not LINE_OR_POINT.match(kind):
            if not is_mesh:
                raise InputError("the assembly has elements outside its instance")
            values = parse(body.split(), int, "*ELEMENT", text, match.end())
            blocks.append(_elements(values, kind))
            sets.add_elements(names.get("ELSET"), blocks[-1].numbers)
        elif keyword == "ELEMENT" and is_mesh and (truss := TRUSS.match(kind)):
            with optional_labels(f"the elements of type {kind[:20]}", notes):
                values = parse(body.split(), int, "*ELEMENT", text, match.end())
                table = _rows(values, int(truss[1]), kind)
                # The middle node of a quadratic truss stands between its ends.
                blocks.append(Block("lines", table[:, [1, -1]], table[:, 0]))
                sets.add_elements(names.get("ELSET"), table[:, 0])
        elif keyword in ("ELSET", "SURFACE"):
            with optional_labels(f"a *{keyword}", notes):
                sets.read(keyword, parameters, names, decoded(text[match.end() : stop]))
        elif keyword == "INSTANCE" and body.strip():
            notes.append("the instance is moved or turned; the coordinates of its part are used")
    table = np.vstack(nodes)
    numbers = integers(table[:, 0], "the numbers of *NODE")
    listing = list_blocks(table[:, 1:], numbers, sets.labelled(blocks), ("node", "element"), notes)
    if not CLOSERS & set(seen):
        listing.notes.append(
            f"{len(listing.cells)} elements are read; without *STEP or *END ASSEMBLY after them, "
            "an Abaqus file does not show whether it was cut short"
        )
    return listing


def _names(line: str) -> dict[str, str]:
    """The names that a keyword line gives, as they are spelled there."""
    found = re.findall(r'(?i),\s*(ELSET|NAME)\s*=\s*("[^"]*"|[^,]*)', line)
    return {key.upper(): name.strip().strip('"') for key, name in found}


def _require_plain(keyword: str, parameters: dict[str, str], seen: Counter[str]) -> None:
    if keyword in ("PART", "INSTANCE") and seen[keyword] > 1:
        raise InputError(
            f"there is more than one *{keyword}; merge them into one, or save just one"
        )
    is_indirect = "INPUT" in parameters or parameters.get("SYSTEM", "R") != "R"
    if keyword in GENERATORS or (keyword in ("NODE", "ELEMENT") and is_indirect):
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


def _elements(values: np.ndarray, name: str) -> Block:
    if match := SOLID.fullmatch(name):
        shape = SOLIDS.get(int(match[1]), "hexahedra")
    elif match := SURFACE.fullmatch(name):
        shape = "triangles" if match[1] in "36" else "quadrilaterals"
    else:
        raise unsupported(f"elements of the unknown type {name!r}")
    table = _rows(values, int(match[1]), name)
    return Block(shape, table[:, 1:], table[:, 0])


def _rows(values: np.ndarray, node_count: int, name: str) -> np.ndarray:
    if len(values) % (1 + node_count):
        raise InputError(f"the file ends early, or an element of type {name} lacks a node")
    return values.reshape(-1, 1 + node_count)
