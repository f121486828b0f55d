"""Choosing the cells of the mesh, and their labels, among the blocks of elements in a file."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from absqopt import InputError

from ..cell_shapes import are_faces
from ..labels import Groups, Label, Labelling
from ..listing import Listing
from .allowance import require_room_for_numbers
from .blocks import PLANE_SHAPES, SOLIDS, Block, straightened

# The index of a node that the file does not define. -1 fills the rows of cells with fewer corners.
UNDEFINED = -2


def list_blocks(
    points: np.ndarray,
    point_numbers: np.ndarray,
    blocks: list[Block],
    words: tuple[str, str],
    notes: list[str] | None = None,
    stray_cause: str = "cells may be missing",
) -> Listing:
    """The elements of the highest dimension, in file order.

    Their groups become regions, and those of the elements one dimension lower boundary parts.
    `words` name a point and a cell. `stray_cause` explains labelled faces that no cell has.
    """
    notes, blocks = list(notes or []), [block for block in blocks if len(block.nodes)]
    dim = max((block.dim for block in blocks), default=0)
    if dim < 2:
        raise InputError(
            "the file has no triangles or tetrahedra, and no other cells. Gmsh saves only the "
            "elements of physical groups, if there are any: add a Physical Surface or Volume, or "
            "set Mesh.SaveAll = 1 and save in version 4.1"
        )
    if points.shape[1] < dim:
        raise InputError(f"solids need 3 coordinates for each {words[0]}")
    solids = [block for block in blocks if block.dim == dim]
    curved = {(b.shape, b.nodes.shape[1]) for b in solids if b.nodes.size > b.corners.size}
    for shape, width in sorted(curved):
        is_second = (SOLIDS if dim == 3 else PLANE_SHAPES).get(width) == shape
        notes.append(straightened("second-order" if is_second else "higher-order", shape))
    nodes, cells, regions = _joined(solids, point_numbers, words[0])
    numbers = np.concatenate([block.numbers for block in solids])
    for row, column in np.argwhere(cells == UNDEFINED)[:1]:
        hint = _hint_at_base(nodes[cells != -1], point_numbers)
        raise InputError(
            f"index out of range: {words[1]} {numbers[row]} refers to {words[0]} "
            f"{nodes[row, column]}, which the file does not define{hint}"
        )

    parts: Groups = {}
    if labelled := [side for b in blocks if b.dim == dim - 1 and b.groups for side in _sides(b)]:
        nodes, faces, groups = _joined(labelled, point_numbers, words[0])
        is_face = are_faces(faces, cells, dim)
        parts = {label: faces[rows[is_face[rows]]] for label, rows in groups.items()}
        if strays := {row for rows in groups.values() for row in rows[~is_face[rows]].tolist()}:
            first = nodes[min(strays), faces[min(strays)] != -1]
            notes.append(
                f"boundary {labelled[0].shape} that belong to no cell: {stray_cause} (there are "
                f"{len(strays)}; the first joins {', '.join(map(str, first))})"
            )
    labelling = Labelling(regions, {label: rows for label, rows in parts.items() if len(rows)})
    return Listing(points, cells, point_numbers, numbers, *words, notes, labelling, dim)


def _sides(block: Block) -> list[Block]:
    """The elements of a block that can be faces."""
    if block.shape == "polylines":
        starts = range(block.nodes.shape[1] - 1)
        return [replace(block, shape="lines", nodes=block.nodes[:, i : i + 2]) for i in starts]
    return [] if block.shape == "polygons" else [block]


def _joined(
    blocks: list[Block], point_numbers: np.ndarray, point_word: str
) -> tuple[np.ndarray, np.ndarray, Groups]:
    """The corners of all elements by number and by index, and the labels in their order."""
    rows: dict[Label, list[np.ndarray]] = defaultdict(list)
    start = 0
    for block in blocks:
        for label, members in block.groups.items():
            if len(members):
                require_room_for_numbers(len(members), f"the label {label}")
                rows[label].append(start + members)
        start += len(block.nodes)
    sizes = np.repeat([b.corners.shape[1] for b in blocks], [len(b.nodes) for b in blocks])
    require_room_for_numbers(len(sizes) * int(sizes.max()), "the corners of the cells")
    is_corner = np.arange(sizes.max()) < sizes[:, None]
    nodes, indices = np.full(is_corner.shape, -1), np.full(is_corner.shape, -1)
    nodes[is_corner] = np.concatenate([block.corners.ravel() for block in blocks])
    indices[is_corner] = _indices(point_numbers, nodes[is_corner], point_word)
    labels = sorted(rows, key=lambda label: (label.number is None, label.number or 0))
    return nodes, indices, {label: np.unique(np.concatenate(rows[label])) for label in labels}


def _indices(numbers: np.ndarray, nodes: np.ndarray, point_word: str) -> np.ndarray:
    if len(numbers) == 0:
        raise InputError(f"the file has cells, but not a single {point_word}")
    order = np.argsort(numbers, kind="stable")
    known = numbers[order]
    repeated = known[1:][known[1:] == known[:-1]]
    if len(repeated):
        raise InputError(f"{point_word} {repeated[0]} is defined twice")
    places = np.searchsorted(known, nodes).clip(max=len(known) - 1)
    return np.where(known[places] == nodes, order[places], UNDEFINED)


def _hint_at_base(used: np.ndarray, numbers: np.ndarray) -> str:
    first, last = numbers.min(), int(numbers.max())
    if used.min() > first == 0 and used.max() == last + 1:
        return "; the indices look 1-based, but the file counts from 0"
    if used.min() == 0 and first == 1 and used.max() < last:
        return "; the indices look 0-based, but the file counts from 1"
    return ""
