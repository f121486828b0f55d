"""XDMF 2 and 3: one mesh, among grids for its tags, its functions and their time steps."""

import functools
import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from absqopt import InputError

from ..listing import Listing
from ..topology import find_rows
from .blocks import SHAPES, Block, integers, optional_labels, polygon_shape, unsupported
from .cell_data import CellData, prefixed
from .pieces import Piece, joined, list_pieces
from .stream import require_count, runs
from .xdmf_items import XdmfDocument, setting
from .xml_tree import count

# By the start of the name of a topology. A number at its end counts the nodes.
TOPOLOGIES = {
    "polyvertex": "points", "polyline": "polylines", "edge": "lines", "tri": "triangles",
    "tet": "tetrahedra", "polygon": "polygons", "quad": "quadrilaterals", "hex": "hexahedra",
    "wedge": "prisms", "pyramid": "pyramids",
}  # fmt: skip
# The codes of a mixed topology. Where the number of nodes is None, it follows the code.
MIXED = {
    1: ("points", None), 2: ("polylines", None), 3: ("polygons", None), 4: ("triangles", 3),
    5: ("quadrilaterals", 4), 6: ("tetrahedra", 4), 7: ("pyramids", 5), 8: ("prisms", 6),
    9: ("hexahedra", 8), 34: ("lines", 3), 35: ("quadrilaterals", 9), 36: ("triangles", 6),
    37: ("quadrilaterals", 8), 38: ("tetrahedra", 10), 39: ("pyramids", 13), 40: ("prisms", 15),
    41: ("prisms", 18), 48: ("hexahedra", 20), 49: ("hexahedra", 24), 50: ("hexahedra", 27),
}  # fmt: skip
DEEPEST_COLLECTION = 20


def read(path: Path, cell_data: CellData) -> Listing:
    reader = _Reader(XdmfDocument(path), cell_data)
    grids, notes = reader.document.root.findall("Domain/Grid"), reader.notes
    if not grids:
        raise InputError("the file has no <Grid> in a <Domain>")
    # The mesh is the first grid of the highest dimension.
    main = max(grids, key=reader.dimension)
    mesh = reader.piece(main)
    for grid in grids:
        if grid is not main:
            name = grid.get("Name", "")[:100]
            with optional_labels(f"the grid {name!r}", notes):
                mesh = _with_tags(mesh, reader.piece(grid), name, notes)
    return list_pieces([mesh], notes)


class _Reader:
    def __init__(self, document: XdmfDocument, cell_data: CellData) -> None:
        self.document, self.cell_data = document, cell_data
        self.notes: list[str] = []
        # Grids share these elements, which are then read once.
        self._points = functools.lru_cache(2)(self._read_points)
        self._blocks = functools.lru_cache(2)(self._read_blocks)

    def dimension(self, grid: Element) -> int:
        leaves = (leaf for leaf in grid.iter("Grid") if leaf.find("Topology") is not None)
        leaf = next(leaves, None)
        topology = None if leaf is None else self.document.part(leaf, "Topology")
        return -1 if topology is None else _dimension(self._blocks(topology))

    def piece(self, grid: Element, depth: int = 0) -> Piece:
        members = grid.findall("Grid")
        if not members:
            return self._labelled(grid)
        if depth > DEEPEST_COLLECTION:
            raise InputError("the collections of grids are nested too deeply")
        if setting(grid, "CollectionType") != "temporal":
            if any(item.tag.endswith(":include") for item in grid):
                raise InputError("a collection includes grids from elsewhere; write them into it")
            return joined([self.piece(member, depth + 1) for member in members], self.notes)
        first = self.piece(members[0], depth + 1)
        with optional_labels("the last time step", self.notes):
            if len(members) > 1 and not _is_same(first, self.piece(members[-1], depth + 1)):
                self.notes.append("the mesh changes with time; that of the first step is read")
        return first

    def _labelled(self, grid: Element) -> Piece:
        topology, geometry = (self.document.part(grid, tag) for tag in ("Topology", "Geometry"))
        if topology is None or geometry is None:
            raise InputError(
                f"a grid has no <{'Topology' if topology is None else 'Geometry'}> in this file"
            )
        points, blocks = self._points(geometry), self._blocks(topology)
        size = sum(len(block.nodes) for block in blocks)

        def values(attribute: Element) -> np.ndarray:
            array = self.document.arrays(attribute, "an attribute")[0].ravel()
            if len(array) != size:
                raise InputError(f"an attribute has {len(array)} values for {size} cells")
            return array

        arrays = {
            item.get("Name", ""): functools.partial(values, item)
            for item in grid.iterfind("Attribute")
            if setting(item, "Center") == "cell"
            and setting(item, "AttributeType", "Type", default="scalar") == "scalar"
        }
        return Piece(points, self.cell_data.labelled(blocks, arrays, self.notes))

    def _read_points(self, geometry: Element) -> np.ndarray:
        kind = setting(geometry, "GeometryType", "Type", default="xyz")
        if kind not in ("xy", "xyz", "x_y", "x_y_z"):
            raise unsupported(f"a geometry of type {kind[:40]!r}")
        arrays, width = self.document.arrays(geometry, "the geometry"), len(kind.replace("_", ""))
        if "_" not in kind:
            # Plane meshes are often saved with two columns under the default type.
            is_plane = arrays[0].ndim == 2 and arrays[0].shape[1] in (2, 3)
            return _table(arrays[0], arrays[0].shape[1] if is_plane else width, "the geometry")
        if len(arrays) != width or len({array.size for array in arrays}) > 1:
            raise InputError(f"the geometry {kind.upper()} needs {width} arrays of one length")
        return np.column_stack([array.ravel() for array in arrays])

    def _read_blocks(self, topology: Element) -> list[Block]:
        kind, what = setting(topology, "TopologyType", "Type"), "the topology"
        shape = next((TOPOLOGIES[start] for start in TOPOLOGIES if kind.startswith(start)), None)
        if kind != "mixed" and shape is None:
            raise unsupported(f"a topology of type {kind[:40]!r}")
        values = integers(self.document.arrays(topology, what)[0], what)
        if shape is None:
            tables = _mixed_tables(values.ravel())
        else:
            table = _table(values, _node_count(topology, kind, shape, values), what)
            tables = [(shape, table)]
        blocks, size = [], 0
        for shape, table in tables:
            shape = polygon_shape(table.shape[1]) if shape == "polygons" else shape
            if "Order" in topology.attrib and table.shape[1] > SHAPES[shape][0] + 1:
                raise InputError("an Order of the nodes is supported for linear simplices only")
            nodes = table - count(topology, "BaseOffset", 0)
            blocks.append(Block(shape, nodes, size + np.arange(len(table))))
            size += len(table)
        require_count(what, count(topology, "NumberOfElements", size), size)
        return blocks


def _node_count(topology: Element, kind: str, shape: str, values: np.ndarray) -> int:
    if named := re.search("_([0-9]{1,4})$", kind):
        return int(named[1])
    if SHAPES[shape][0] > 1 and (corner_count := SHAPES[shape][1]):
        return corner_count
    default = values.shape[1] if values.ndim == 2 else 1 if shape == "points" else 2
    return count(topology, "NodesPerElement", default)


def _table(values: np.ndarray, width: int, what: str) -> np.ndarray:
    """Rows of `width` entries, from a table or a flat array."""
    is_flat = values.size in values.shape
    if width == 0 or values.size % width or not (is_flat or values.shape[-1:] == (width,)):
        raise InputError(f"{what} has the shape {values.shape}, but needs rows of {width} numbers")
    return values.reshape(-1, width)


def _mixed_tables(values: np.ndarray) -> list[tuple[str, np.ndarray]]:
    tables = []
    while len(values):
        if values[0] not in MIXED:
            raise unsupported(f"cells of XDMF type {values[0]}")
        shape, size = MIXED[values[0]]
        start = 1 if size else 2
        # The key of a row is its code, and its number of nodes where that follows.
        rows = runs(values, slice(0, start), lambda _, n=size, s=start: s + n, "the topology")
        _, table = next(rows)
        tables.append((shape, table[:, start:]))
        values = values[table.size :]
    return tables


def _dimension(blocks: list[Block]) -> int:
    return max((block.dim for block in blocks), default=0)


def _is_same(one: Piece, other: Piece) -> bool:
    arrays = [[piece.points, *(block.nodes for block in piece.blocks)] for piece in (one, other)]
    return len(arrays[0]) == len(arrays[1]) and all(map(np.array_equal, *arrays))


def _with_tags(mesh: Piece, other: Piece, name: str, notes: list[str]) -> Piece:
    """Add the labels of another grid, which lists some cells or faces of the mesh in any order.

    They are called `name:number` if an earlier grid uses their numbers.
    """
    dim, blocks = _dimension(mesh.blocks), list(mesh.blocks)
    is_foreign = not np.array_equal(mesh.points, other.points)
    taken = {(block.dim, label) for block in blocks for label in block.groups}
    is_clash = any((block.dim, label) in taken for block in other.blocks for label in block.groups)
    for tags in other.blocks if not is_foreign else ():
        groups = prefixed(tags.groups, name) if is_clash else tags.groups
        if tags.dim < dim:
            blocks.append(replace(tags, groups=groups))
            continue
        if tags.nodes.min(initial=0) < 0 or any(b.nodes.min(initial=0) < 0 for b in blocks):
            raise InputError("an index is out of range")
        is_known = np.zeros(len(tags.nodes), dtype=bool)
        for index, block in enumerate(blocks):
            if block.shape == tags.shape and block.nodes.shape[1] == tags.nodes.shape[1]:
                rows = find_rows(np.sort(block.nodes, axis=1), np.sort(tags.nodes, axis=1))
                is_known |= rows >= 0
                added = {label: rows[own][rows[own] >= 0] for label, own in groups.items()}
                for label in added.keys() & block.groups.keys():
                    added[label] = np.union1d(block.groups[label], added[label])
                blocks[index] = replace(block, groups=block.groups | added)
        is_foreign |= not is_known.all()
    if is_foreign:
        notes.append(f"the grid {name!r} is not part of the mesh that is read, and is passed over")
        return mesh
    return Piece(mesh.points, blocks)
