"""Choosing the cells of the mesh, and their labels, among the blocks of elements in a file."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from absqopt import InputError

from ..cell_shapes import are_faces
from ..labels import Groups, Label, Labelling
from ..listing import Listing
from .allowance import require_room_for_numbers
from .blocks import PLANE_SHAPES, SOLIDS, Block, straightened


class _Elements(NamedTuple):
    """Blocks as one. `is_corner` tells the entries of `corners` from those that fill a row."""

    corners: np.ndarray
    is_corner: np.ndarray
    numbers: np.ndarray
    groups: Groups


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
    elements = _joined(solids)
    cells = _indices(point_numbers, elements, words[0])
    _require_defined(cells, elements, point_numbers, words)

    parts: Groups = {}
    if labelled := [side for b in blocks if b.dim == dim - 1 and b.groups for side in _sides(b)]:
        sides = _joined(labelled)
        faces = _indices(point_numbers, sides, words[0])
        is_face = ((faces >= 0) == sides.is_corner).all(axis=1)
        is_face[is_face] = are_faces(faces[is_face], cells, dim)
        parts = {label: faces[rows[is_face[rows]]] for label, rows in sides.groups.items()}
        strays = {row for rows in sides.groups.values() for row in rows[~is_face[rows]].tolist()}
        if strays:
            nodes = sides.corners[min(strays), sides.is_corner[min(strays)]]
            notes.append(
                f"boundary {labelled[0].shape} that belong to no cell: {stray_cause} (there are "
                f"{len(strays)}; the first joins {', '.join(map(str, nodes))})"
            )
    labelling = Labelling(elements.groups, {key: rows for key, rows in parts.items() if len(rows)})
    return Listing(points, cells, point_numbers, elements.numbers, *words, notes, labelling, dim)


def _sides(block: Block) -> list[Block]:
    """The elements of a block that can be faces."""
    if block.shape == "polylines":
        starts = range(block.nodes.shape[1] - 1)
        return [replace(block, shape="lines", nodes=block.nodes[:, i : i + 2]) for i in starts]
    return [] if block.shape == "polygons" else [block]


def _joined(blocks: list[Block]) -> _Elements:
    """The labels come in the order of their numbers."""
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
    corners = np.full(is_corner.shape, -1)
    corners[is_corner] = np.concatenate([block.corners.ravel() for block in blocks])
    labels = sorted(rows, key=lambda label: (label.number is None, label.number or 0))
    groups = {label: np.unique(np.concatenate(rows[label])) for label in labels}
    return _Elements(corners, is_corner, np.concatenate([b.numbers for b in blocks]), groups)


def _indices(numbers: np.ndarray, elements: _Elements, point_word: str) -> np.ndarray:
    """The index in `numbers` of each corner, or -1."""
    if len(numbers) == 0:
        raise InputError(f"the file has cells, but not a single {point_word}")
    order = np.argsort(numbers, kind="stable")
    known = numbers[order]
    repeated = known[1:][known[1:] == known[:-1]]
    if len(repeated):
        raise InputError(f"{point_word} {repeated[0]} is defined twice")
    places = np.searchsorted(known, elements.corners).clip(max=len(known) - 1)
    return np.where((known[places] == elements.corners) & elements.is_corner, order[places], -1)


def _require_defined(
    cells: np.ndarray, elements: _Elements, numbers: np.ndarray, words: tuple[str, str]
) -> None:
    for row, column in np.argwhere((cells < 0) & elements.is_corner)[:1]:
        used, first, last = elements.corners[elements.is_corner], numbers.min(), int(numbers.max())
        hint = ""
        if used.min() > first == 0 and used.max() == last + 1:
            hint = "; the indices look 1-based, but the file counts from 0"
        elif used.min() == 0 and first == 1 and used.max() < last:
            hint = "; the indices look 0-based, but the file counts from 1"
        raise InputError(
            f"index out of range: {words[1]} {elements.numbers[row]} refers to "
            f"{words[0]} {elements.corners[row, column]}, which the file does not define{hint}"
        )
