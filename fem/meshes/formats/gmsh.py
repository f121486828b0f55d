"""Gmsh's MSH 2 and 4.1, as text and binary."""

import functools
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from absqopt import InputError

from ..labels import Label, grouped
from ..listing import Listing
from .allowance import require_room_for_numbers
from .blocks import Block, integers, not_periodic, unsupported
from .cell_data import CellData
from .files import decoded, load
from .selection import list_blocks
from .stream import Stream, ends_early, parse, require_count, runs, shown

# For each shape, Gmsh's element types and their numbers of nodes.
NODE_COUNTS = {
    "points": {15: 1},
    "lines": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    "triangles": {
        2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21,
        42: 28, 43: 36, 44: 45, 45: 55, 46: 66,
    },
    "tetrahedra": {4: 4, 11: 10, 137: 16, 29: 20, 32: 22, 33: 28, 30: 35, 31: 56, 71: 84},
    "quadrilaterals": {3: 4, 16: 8, 10: 9, 39: 12, 36: 16, 40: 16, 41: 20, 37: 25, 38: 36},
    "hexahedra": {5: 8, 17: 20, 12: 27, 99: 32, 100: 44, 92: 64, 93: 125},
    "prisms": {6: 6, 18: 15, 13: 18, 111: 24, 112: 33, 90: 40, 91: 75},
    "pyramids": {7: 5, 19: 13, 14: 14, 125: 21, 126: 29, 118: 30, 119: 55},
}  # fmt: skip
TYPES = {
    code: (shape, count) for shape, codes in NODE_COUNTS.items() for code, count in codes.items()
}
# Version 2.0 leaves the dimension out.
PHYSICAL_NAME = re.compile(rb'(?m)^[ \t]*(?:([0-3])[ \t]+)?([0-9]{1,18})[ \t]+"(.*)"')
TITLE = re.compile(rb'\s*[1-9]\s+"(.*)"')


def read(path: Path, cell_data: CellData) -> Listing:
    return _Reader(load(path)).read(cell_data)


def _element_type(code: int) -> tuple[str, int]:
    if code not in TYPES:
        raise unsupported(f"elements of Gmsh type {code}")
    return TYPES[code]


def _parameter_count(dim: int) -> int:
    if dim not in range(4):
        raise InputError(f"a node of $ParametricNodes lies on an entity of dimension {dim}")
    return int(dim) % 3  # a node in a volume has none


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.stream = Stream(data)
        self.version = ""
        self.size_type = "u8"
        self.nodes = [(np.empty(0, dtype=np.int64), np.empty((0, 3)))]  # numbers and points
        self.blocks: list[Block] = []
        # By dimension: how many entities the model has, and which of them have elements.
        self.entity_counts = [0] * 4
        self.meshed_entities: dict[int, set[int]] = {}
        # The physical groups of each entity, and the name of each group, by dimension and number.
        self.physical_groups: dict[tuple[int, int], list[int]] = {}
        self.names: dict[bytes, dict[int, str]] = defaultdict(dict)
        self.arrays: dict[str, functools.partial[np.ndarray]] = {}
        self.notes: list[str] = []

    def read(self, cell_data: CellData) -> Listing:
        seen: set[str] = set()
        while word := self.stream.word():
            name = word.decode("latin-1")[1:]
            if not word.startswith(b"$") or not (
                self.version or name in ("MeshFormat", "Comments")
            ):
                raise InputError(
                    f"expected {'a section' if self.version else '$MeshFormat'} of a Gmsh file "
                    f"(version 2.2 or 4.1), not {shown(word)}"
                )
            kind = name.removeprefix("Parametric")
            if kind in seen & {"Nodes", "Elements"}:
                raise InputError(f"there are two ${name} sections; save the mesh by itself")
            seen.add(kind)
            self.stream.line()
            self._section(name)
        if "Elements" not in seen:
            raise InputError("the file ends early: it has no $Elements section")
        numbers, points = map(np.concatenate, zip(*self.nodes, strict=True))
        dim = max((block.dim for block in self.blocks), default=0)
        if "PartitionedEntities" not in seen:
            self._note_missing_entities(dim)
        if self.names and self.version != "4.1" and not any(b.groups for b in self.blocks):
            self.notes.append(
                "the file names physical groups, but no element is in one. Version 2 loses them "
                "with Mesh.SaveAll = 1; save in version 4.1, or without that option"
            )
        blocks = [b.named(self.names[b""] | self.names[b"%d" % b.dim]) for b in self.blocks]
        blocks = cell_data.labelled(blocks, self.arrays, self.notes, guess=False)
        cause = f"a {'volume' if dim == 3 else 'surface'} may be missing from the physical groups"
        return list_blocks(points, numbers, blocks, ("node", "element"), self.notes, cause)

    def _section(self, name: str) -> None:
        stream, what, end = self.stream, f"${name}", f"$End{name}".encode("latin-1")
        stop = stream.data.find(end, stream.position)
        if stop < 0:
            raise ends_early(what)
        if name == "MeshFormat":
            self._format()
        elif name == "Nodes" and self.version == "4.1":
            self._nodes_4()
        elif name == "Nodes":
            self.nodes.append(self._numbered_rows(stream.count_line(what), 3, what))
        elif name == "Elements":
            self._elements_4() if self.version == "4.1" else self._elements_2(stop)
        elif name == "ParametricNodes":
            self._parametric_nodes_2(stop)
        else:
            if name in ("Entities", "PartitionedEntities") and self.version == "4.1":
                self._entities(what)
            elif name == "PhysicalNames":
                for dim, number, text in PHYSICAL_NAME.findall(stream.data, stream.position, stop):
                    self.names[dim][int(number)] = decoded(text)
            elif name == "Periodic" and stream.word().strip(b"0\0") not in (b"", end):
                self.notes.append(not_periodic(what))
            elif name == "ElementData" and (title := TITLE.match(stream.data, stream.position)):
                read = functools.partial(self._element_data, stream.position)
                self.arrays.setdefault(decoded(title[1]), read)
            stream.position = stop
        if stream.word() != end:
            raise InputError(f"{what} does not hold as many entries as its header says")

    def _integers(self, count: int, binary_type: str, what: str) -> list[int]:
        return self.stream.numbers(count, binary_type, what).tolist()

    def _format(self) -> None:
        # Netgen writes version 2 as 2.000000.
        self.version = re.sub(r"(\.\d)0+$", r"\1", self.stream.word().decode("latin-1"))
        if self.version not in ("2", "2.0", "2.1", "2.2", "4.1"):
            raise InputError(
                f"MSH version {self.version[:10]} is not supported; convert the file with "
                "`gmsh FILE -save -format msh41 -o NEW.msh`"
            )
        is_binary, size = self.stream.count("$MeshFormat"), self.stream.count("$MeshFormat")
        self.size_type = "u4" if size == 4 else "u8"
        if is_binary:
            self.stream.line()
            self.stream.byte_order = "<"
            if self._integers(1, "i4", "$MeshFormat") != [1]:
                self.stream.byte_order = ">"

    def _entities(self, what: str) -> None:
        def integer_list() -> list[int]:
            return self._integers(self._integers(1, self.size_type, what)[0], "i4", what)

        is_partitioned = what == "$PartitionedEntities"
        if is_partitioned:
            _, ghost_count = self._integers(2, self.size_type, what)
            self._integers(2 * ghost_count, "i4", what)
        self.entity_counts = self._integers(4, self.size_type, what)
        for dim, count in enumerate(self.entity_counts):
            for _ in range(count):
                [entity] = self._integers(1, "i4", what)
                parent_dim = dim
                if is_partitioned:
                    parent_dim, _ = self._integers(2, "i4", what)
                    integer_list()  # its partitions
                self.stream.numbers(6 if dim else 3, "f8", what)  # its bounding box
                groups = integer_list()
                # A cut between partitions inherits the groups of what it cuts. A sign orients.
                self.physical_groups[dim, entity] = [abs(n) for n in groups if parent_dim == dim]
                if dim:
                    integer_list()  # its boundary

    def _parametric_nodes_2(self, stop: int) -> None:
        """A row is a number, a point, the dimension and number of an entity, and parameters."""
        stream, what = self.stream, "$ParametricNodes"
        count = stream.count_line(what)
        values = self._section_numbers(stop, float, what)
        if order := stream.byte_order:  # a double takes the place of two integers
            rows = runs(values, slice(7, 8), lambda dim: 9 + 2 * _parameter_count(dim), what, count)
            for _, table in rows:
                points = table[:, 1:7].astype(f"{order}i4").view(f"{order}f8")
                self.nodes.append((table[:, 0], points))
        else:
            rows = runs(values, slice(4, 5), lambda dim: 6 + _parameter_count(dim), what, count)
            for _, table in rows:
                self.nodes.append((integers(table[:, 0], f"the numbers of {what}"), table[:, 1:4]))

    def _section_numbers(self, stop: int, kind: type, what: str) -> np.ndarray:
        """All numbers up to `stop`: from text as `kind`, from a binary file as integers."""
        stream, start = self.stream, self.stream.position
        if stream.byte_order:
            return stream.numbers((stop - start) // 4, "i4", what)
        stream.position = stop
        return parse(stream.data[start:stop].split(), kind, what, stream.data, start)

    def _numbered_rows(self, count: int, width: int, what: str) -> tuple[np.ndarray, np.ndarray]:
        """Rows of an integer and `width` real numbers."""
        if self.stream.byte_order:
            records = self.stream.numbers(count, [("number", "i4"), ("row", "f8", (width,))], what)
            return records["number"], records["row"]
        table = self.stream.table(count, 1 + width, "f8", what)
        return integers(table[:, 0], f"the numbers of {what}"), table[:, 1:]

    def _elements_2(self, stop: int) -> None:
        stream, what = self.stream, "$Elements"
        count = stream.count_line(what)
        values = self._section_numbers(stop, int, what)

        def width(code: int, tag_count: int) -> int:
            """Of an element: its number, its tags and its nodes."""
            return 1 + tag_count + _element_type(code)[1]

        if stream.byte_order:
            # A row is a group: the type, its number of elements and of tags, and the elements.
            rows = runs(values, slice(0, 3), lambda code, n, tags: 3 + n * width(code, tags), what)
            for _, groups in rows:
                code, size, tag_count = groups[0, :3]
                if size > 0:
                    self._add_2(code, tag_count, groups[:, 3:].reshape(len(groups) * size, -1))
        else:
            for _, table in runs(values, slice(1, 3), lambda *key: 2 + width(*key), what):
                self._add_2(table[0, 1], table[0, 2], table)
        require_count(what, count, sum(len(block.nodes) for block in self.blocks))

    def _nodes_4(self) -> None:
        block_count, total, _, _ = self._integers(4, self.size_type, "$Nodes")
        require_room_for_numbers(4 * total, "$Nodes")
        for _ in range(block_count):
            dim, _, is_parametric = self._integers(3, "i4", "$Nodes")
            [count] = self._integers(1, self.size_type, "$Nodes")
            numbers = self.stream.numbers(count, self.size_type, "$Nodes")
            width = 3 + (min(max(dim, 0), 3) if is_parametric else 0)
            self.nodes.append((numbers, self.stream.table(count, width, "f8", "$Nodes")[:, :3]))
        require_count("$Nodes", total, sum(len(numbers) for numbers, _ in self.nodes))

    def _elements_4(self) -> None:
        block_count, total, _, _ = self._integers(4, self.size_type, "$Elements")
        for _ in range(block_count):
            dim, entity, code = self._integers(3, "i4", "$Elements")
            [count] = self._integers(1, self.size_type, "$Elements")
            shape, node_count = _element_type(code)
            table = self.stream.table(count, 1 + node_count, self.size_type, "$Elements")
            numbers = self.physical_groups.get((dim, entity), [])
            groups = dict.fromkeys([Label(None, number) for number in numbers], np.arange(count))
            self.blocks.append(Block(shape, table[:, 1:], table[:, 0], groups))
            self.meshed_entities.setdefault(dim, set()).add(entity)
        require_count("$Elements", total, sum(len(block.nodes) for block in self.blocks))

    def _add_2(self, code: int, tag_count: int, table: np.ndarray) -> None:
        """A row ends with its tags and its nodes. The first tag is the physical group, or 0."""
        shape, node_count = _element_type(code)
        if tag_count < 0:
            raise InputError("a count in $Elements is negative")
        groups = grouped(np.abs(table[:, -node_count - tag_count])) if tag_count else {}
        groups.pop(Label(None, 0), None)
        self.blocks.append(Block(shape, table[:, -node_count:], table[:, 0], groups))

    def _element_data(self, start: int) -> np.ndarray:
        """The values of a scalar $ElementData for the rows of all blocks."""
        stream, what = self.stream, "$ElementData"
        stream.position = start
        for _ in range(3):  # its strings, real numbers and integers, each on a line
            tags = [stream.line() for _ in range(min(stream.count_line(what), 100))]
        if len(tags) < 3 or tags[1] != b"1":
            raise InputError(f"{what} is not scalar")
        numbers, values = self._numbered_rows(int(parse(tags[2:3], int, what)[0]), 1, what)
        given = dict(zip(numbers.tolist(), values[:, 0].tolist(), strict=True))
        return np.array([given.get(n, np.nan) for b in self.blocks for n in b.numbers.tolist()])

    def _note_missing_entities(self, dim: int) -> None:
        """A forgotten physical group leaves a valid mesh of a part of the model."""
        dim = 3 if self.entity_counts[3] else dim
        meshed, total = len(self.meshed_entities.get(dim, ())), self.entity_counts[dim]
        if meshed < total:
            self.notes.append(
                f"the file has elements for only {meshed} of the model's {total} "
                f"{'volumes' if dim == 3 else 'surfaces'}; Gmsh saves only those in physical groups"
            )
