"""Gmsh's MSH 2 and 4.1, as text and binary."""

from pathlib import Path

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .blocks import Block, integer_labels, list_blocks, unsupported
from .stream import Stream, ends_early, load, parse, require_room_for_numbers, runs, shown

# For each shape, Gmsh's element types and their numbers of nodes.
NODE_COUNTS = {
    "points": {15: 1},
    "lines": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    "triangles": {
        2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21,
        42: 28, 43: 36, 44: 45, 45: 55, 46: 66,
    },
    "tetrahedra": {4: 4, 11: 10, 137: 16, 29: 20, 32: 22, 33: 28, 30: 35, 31: 56, 71: 84},
    "quadrilaterals": {3: 4, 16: 8, 10: 9, 36: 16, 37: 25},
    "hexahedra": {5: 8, 17: 20, 12: 27, 92: 64},
    "prisms": {6: 6, 18: 15, 13: 18},
    "pyramids": {7: 5, 19: 13, 14: 14},
}  # fmt: skip
TYPES = {
    code: (shape, count) for shape, codes in NODE_COUNTS.items() for code, count in codes.items()
}


def read(path: Path) -> Listing:
    return _Reader(load(path)).read()


def _element_type(code: int) -> tuple[str, int]:
    if code not in TYPES:
        raise unsupported(f"elements of Gmsh type {code}")
    return TYPES[code]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.stream = Stream(data)
        self.version = ""
        self.size_type = "u8"
        self.points = [np.empty((0, 3))]
        self.labels = [np.empty(0, dtype=np.int64)]
        self.blocks: list[Block] = []
        # By dimension: how many entities the model has, and which of them have elements.
        self.entity_counts = [0] * 4
        self.meshed_entities: dict[int, set[int]] = {}

    def read(self) -> Listing:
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
            if name in seen & {"Nodes", "Elements"}:
                raise InputError(f"there are two ${name} sections; save the mesh by itself")
            seen.add(name)
            self.stream.line()
            self._section(name)
        if "Elements" not in seen:
            raise InputError("the file ends early: it has no $Elements section")
        points, labels = np.vstack(self.points), np.concatenate(self.labels)
        listing = list_blocks(points, labels, self.blocks, ("node", "element"))
        if "PartitionedEntities" not in seen:
            self._note_missing_entities(listing)
        return listing

    def _section(self, name: str) -> None:
        stream, what, end = self.stream, f"${name}", f"$End{name}".encode("latin-1")
        stop = stream.data.find(end, stream.position)
        if stop < 0:
            raise ends_early(what)
        if name == "MeshFormat":
            self._format()
        elif name == "Nodes":
            self._nodes_4() if self.version == "4.1" else self._nodes_2()
        elif name == "Elements":
            self._elements_4() if self.version == "4.1" else self._elements_2(stop)
        else:
            if name == "Entities":
                self.entity_counts = self._integers(4, self.size_type, what)
            stream.position = stop
        if stream.word() != end:
            raise InputError(f"{what} does not hold as many entries as its header says")

    def _integers(self, count: int, binary_type: str, what: str) -> list[int]:
        return self.stream.numbers(count, binary_type, what).tolist()

    def _format(self) -> None:
        self.version = self.stream.word().decode("latin-1")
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

    def _nodes_2(self) -> None:
        count = self.stream.count("$Nodes")
        if self.stream.byte_order:
            self.stream.line()
            records = self.stream.numbers(count, [("label", "i4"), ("point", "f8", 3)], "$Nodes")
            self.labels.append(records["label"])
            self.points.append(records["point"])
        else:
            table = self.stream.table(count, 4, "f8", "$Nodes")
            self.labels.append(integer_labels(table[:, 0], "$Nodes"))
            self.points.append(table[:, 1:])

    def _elements_2(self, stop: int) -> None:
        stream, what = self.stream, "$Elements"
        count = stream.count(what)
        stream.line()
        if stream.byte_order:
            values = stream.numbers((stop - stream.position) // 4, "i4", what)
            # A row is a group: the type, its number of elements and of tags, and the elements.
            for groups in runs(
                values,
                slice(0, 3),
                lambda code, size, tags: 3 + size * (1 + tags + _element_type(code)[1]),
                what,
            ):
                code, size, _ = groups[0, :3]
                if size > 0:
                    self._add(code, groups[:, 3:].reshape(len(groups) * size, -1))
        else:
            values = parse(
                stream.data[stream.position : stop].split(), int, what, stream.data, stream.position
            )
            stream.position = stop
            for table in runs(
                values, slice(1, 3), lambda code, tags: 3 + tags + _element_type(code)[1], what
            ):
                self._add(table[0, 1], table)
        self._require_count(count)

    def _nodes_4(self) -> None:
        block_count, total, _, _ = self._integers(4, self.size_type, "$Nodes")
        require_room_for_numbers(4 * total, "$Nodes")
        for _ in range(block_count):
            dim, _, is_parametric = self._integers(3, "i4", "$Nodes")
            [count] = self._integers(1, self.size_type, "$Nodes")
            self.labels.append(self.stream.numbers(count, self.size_type, "$Nodes"))
            width = 3 + (dim if is_parametric else 0)
            self.points.append(self.stream.table(count, width, "f8", "$Nodes")[:, :3])
        found = sum(map(len, self.labels))
        if found != total:
            raise InputError(f"$Nodes announces {total} nodes but holds {found}")

    def _elements_4(self) -> None:
        block_count, total, _, _ = self._integers(4, self.size_type, "$Elements")
        for _ in range(block_count):
            dim, entity, code = self._integers(3, "i4", "$Elements")
            [count] = self._integers(1, self.size_type, "$Elements")
            width = 1 + _element_type(code)[1]
            self._add(code, self.stream.table(count, width, self.size_type, "$Elements"))
            self.meshed_entities.setdefault(dim, set()).add(entity)
        self._require_count(total)

    def _add(self, code: int, table: np.ndarray) -> None:
        shape, node_count = _element_type(code)
        self.blocks.append(Block(shape, table[:, -node_count:], table[:, 0]))

    def _require_count(self, total: int) -> None:
        found = sum(len(block.labels) for block in self.blocks)
        if found != total:
            raise InputError(f"$Elements announces {total} elements but holds {found}")

    def _note_missing_entities(self, listing: Listing) -> None:
        """A forgotten physical group leaves a valid mesh of a part of the model."""
        dim = 3 if self.entity_counts[3] else listing.cells.shape[1] - 1
        meshed, total = len(self.meshed_entities.get(dim, ())), self.entity_counts[dim]
        if meshed < total:
            listing.notes.append(
                f"the file has elements for only {meshed} of the model's {total} "
                f"{'volumes' if dim == 3 else 'surfaces'}; Gmsh saves only those in physical groups"
            )
