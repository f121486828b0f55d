"""Choosing the cells of the mesh, and their labels, among the blocks of elements in a file."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from absqopt import InputError

from ..labels import Groups, Label, Labelling
from ..listing import Listing
from ..topology import are_faces

# By dimension. Any other shape is refused.
SIMPLICES = ("points", "lines", "triangles", "tetrahedra")


@dataclass(frozen=True)
class Block:
    """Elements of one shape.

    - `nodes`: for each element the file's numbers of its nodes, corners first.
    - `numbers`: the file's number of each element.
    - `groups`: for each label the rows that have it.
    """

    shape: str
    nodes: np.ndarray
    numbers: np.ndarray
    groups: Groups = field(default_factory=dict)


def unsupported(shape: str, example: str = "") -> InputError:
    return InputError(
        f"the file holds {shape}{example}; only triangles and tetrahedra are supported, "
        "so mesh the whole domain with them"
    )


def polygon_shape(corner_count: int) -> str:
    return {1: "points", 2: "lines", 3: "triangles", 4: "quadrilaterals"}.get(
        corner_count, "polygons"
    )


def from_one(items: np.ndarray) -> np.ndarray:
    """The numbers of `items` in a file that counts them from 1."""
    return 1 + np.arange(len(items))


def integers(values: np.ndarray, what: str) -> np.ndarray:
    """Integers that may have been saved or read as floats."""
    if values.dtype.kind == "f" and not is_whole(values).all():
        raise InputError(f"expected an integer in {what}, not {values[~is_whole(values)][0]}")
    return values.astype(np.int64)


def is_whole(values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return (np.abs(values.astype(float)) < 2**53) & (values == np.round(values))


def opposite_faces(cells: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """The face of each cell that leaves out its vertex in the column `corner`."""
    width = cells.shape[1]
    if ((corner < 0) | (corner >= width)).any():
        raise InputError(f"a label is given to a face beyond the {width} that a cell has")
    return cells[np.arange(width) != corner[:, None]].reshape(-1, width - 1)


def straightened(kind: str, shape: str) -> str:
    """The note for cells that have more nodes than corners."""
    return f"{kind} {shape} are reduced to their corners, with straight sides"


@contextlib.contextmanager
def optional_labels(what: str, notes: list[str]) -> Iterator[None]:
    """Turn a fault in labels that lie apart from the mesh into a note."""
    try:
        yield
    except InputError as error:
        notes.append(f"the labels in {what} are left out: {error}")


def list_blocks(
    points: np.ndarray,
    point_numbers: np.ndarray,
    blocks: list[Block],
    words: tuple[str, str],
    notes: list[str] | None = None,
    stray_cause: str = "cells may be missing",
) -> Listing:
    """The simplices of the highest dimension, in file order.

    Their groups become regions, and those of the simplices one dimension lower boundary parts.
    `words` name a point and a cell. `stray_cause` explains labelled faces that no cell has.
    """
    notes = list(notes or [])
    by_dimension = _by_dimension(blocks, words[1])
    dim = max(by_dimension, default=0)
    if dim < 2:
        raise InputError(
            "the file has no triangles or tetrahedra. Gmsh saves only the elements of physical "
            "groups, if there are any: add a Physical Surface or Volume, or set Mesh.SaveAll = 1"
        )
    shape, widths = SIMPLICES[dim], [block.nodes.shape[1] for block in by_dimension[dim]]
    if min(widths) <= dim or points.shape[1] < dim:
        raise InputError(f"{shape} need {dim + 1} nodes, each with at least {dim} coordinates")
    if max(widths) > dim + 1:
        order = "second" if max(widths) == (dim + 1) * (dim + 2) // 2 else "higher"
        notes.append(straightened(f"{order}-order", shape))
    elements = _joined(by_dimension[dim], dim)
    cells = _indices(point_numbers, elements.nodes, words[0])
    _require_defined(cells, elements, point_numbers, words)

    parts: Groups = {}
    labelled = [
        side for side in by_dimension[dim - 1] if side.groups and side.nodes.shape[1] >= dim
    ]
    if labelled:
        sides = _joined(labelled, dim - 1)
        faces = _indices(point_numbers, sides.nodes, words[0])
        is_face = are_faces(faces, cells)
        parts = {label: faces[rows[is_face[rows]]] for label, rows in sides.groups.items()}
        members = np.concatenate(list(sides.groups.values()))
        strays = np.unique(members[~is_face[members]])
        if len(strays):
            notes.append(
                f"boundary {sides.shape} that belong to no cell: {stray_cause} (there are "
                f"{len(strays)}; the first joins {', '.join(map(str, sides.nodes[strays[0]]))})"
            )
    labelling = Labelling(elements.groups, {key: rows for key, rows in parts.items() if len(rows)})
    return Listing(points, cells, point_numbers, elements.numbers, *words, notes, labelling)


def _by_dimension(blocks: list[Block], cell_word: str) -> defaultdict[int, list[Block]]:
    found = defaultdict(list)
    for block in blocks:
        if len(block.nodes):
            if block.shape not in SIMPLICES:
                raise unsupported(block.shape, f", such as {cell_word} {block.numbers[0]}")
            found[SIMPLICES.index(block.shape)].append(block)
    return found


def _joined(blocks: list[Block], dim: int) -> Block:
    """One block of the corners of simplices, with its labels in the order of their numbers."""
    rows: dict[Label, list[np.ndarray]] = defaultdict(list)
    start = 0
    for block in blocks:
        for label, members in block.groups.items():
            if len(members):
                rows[label].append(start + members)
        start += len(block.nodes)
    labels = sorted(rows, key=lambda label: (label.number is None, label.number or 0))
    return Block(
        SIMPLICES[dim],
        np.vstack([block.nodes[:, : dim + 1] for block in blocks]).astype(np.int64),
        np.concatenate([block.numbers for block in blocks]),
        {label: np.unique(np.concatenate(rows[label])) for label in labels},
    )


def _indices(numbers: np.ndarray, corners: np.ndarray, point_word: str) -> np.ndarray:
    """The index in `numbers` of each corner, or -1."""
    if len(numbers) == 0:
        raise InputError(f"the file has cells, but not a single {point_word}")
    order = np.argsort(numbers, kind="stable")
    known = numbers[order]
    repeated = known[1:][known[1:] == known[:-1]]
    if len(repeated):
        raise InputError(f"{point_word} {repeated[0]} is defined twice")
    places = np.searchsorted(known, corners).clip(max=len(known) - 1)
    return np.where(known[places] == corners, order[places], -1)


def _require_defined(
    cells: np.ndarray, elements: Block, numbers: np.ndarray, words: tuple[str, str]
) -> None:
    if cells.min() >= 0:
        return
    row, column = np.argwhere(cells < 0)[0]
    corners, first, last = elements.nodes, int(numbers.min()), int(numbers.max())
    hint = ""
    if corners.min() > first == 0 and corners.max() == last + 1:
        hint = "; the indices look 1-based, but the file counts from 0"
    elif corners.min() == 0 and first == 1 and corners.max() < last:
        hint = "; the indices look 0-based, but the file counts from 1"
    raise InputError(
        f"index out of range: {words[1]} {elements.numbers[row]} refers to "
        f"{words[0]} {corners[row, column]}, which the file does not define{hint}"
    )
