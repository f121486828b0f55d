"""Choosing the cells of the mesh among the blocks of elements in a file."""

from dataclasses import dataclass

import numpy as np

from absqopt import InputError

from ..listing import Listing

# Any other shape is refused.
SIMPLEX_DIMENSIONS = {"points": 0, "lines": 1, "triangles": 2, "tetrahedra": 3}


@dataclass(frozen=True)
class Block:
    """Elements of one shape. A row of `nodes` holds the labels of its nodes, corners first."""

    shape: str
    nodes: np.ndarray
    labels: np.ndarray


def unsupported(shape: str, example: str = "") -> InputError:
    return InputError(
        f"the file holds {shape}{example}; only triangles and tetrahedra are supported, "
        "so mesh the whole domain with them"
    )


def list_blocks(
    points: np.ndarray,
    point_numbers: np.ndarray,
    blocks: list[Block],
    words: tuple[str, str],
    notes: list[str] | None = None,
) -> Listing:
    """The simplices of the highest dimension, in file order. `words` name a point and a cell."""
    point_word, cell_word = words
    notes = list(notes or [])
    blocks = [block for block in blocks if len(block.nodes)]
    for block in blocks:
        if block.shape not in SIMPLEX_DIMENSIONS:
            raise unsupported(block.shape, f", such as {cell_word} {block.labels[0]}")
    dim = max((SIMPLEX_DIMENSIONS[block.shape] for block in blocks), default=0)
    if dim < 2:
        raise InputError(
            "the file has no triangles or tetrahedra. Gmsh saves only the elements of physical "
            "groups, if there are any: add a Physical Surface or Volume, or set Mesh.SaveAll = 1"
        )
    blocks = [block for block in blocks if SIMPLEX_DIMENSIONS[block.shape] == dim]
    shape, widths = blocks[0].shape, [block.nodes.shape[1] for block in blocks]
    if min(widths) <= dim or points.shape[1] < dim:
        raise InputError(f"{shape} need {dim + 1} nodes, each with at least {dim} coordinates")
    if max(widths) > dim + 1:
        order = "second" if max(widths) == (dim + 1) * (dim + 2) // 2 else "higher"
        notes.append(f"{order}-order {shape} are reduced to their corners, with straight sides")
    corners = np.vstack([block.nodes[:, : dim + 1] for block in blocks]).astype(np.int64)
    cell_numbers = np.concatenate([block.labels for block in blocks])
    cells = _indices(point_numbers, corners, cell_numbers, words)
    return Listing(points, cells, point_numbers, cell_numbers, point_word, cell_word, notes)


def integer_labels(column: np.ndarray, what: str) -> np.ndarray:
    """Labels that were read as floats along with the coordinates."""
    is_wrong = ~(np.abs(column) < 2**53) | (column != np.round(column))
    if is_wrong.any():
        raise InputError(f"a line of {what} starts with {column[is_wrong][0]}, not with an integer")
    return column.astype(np.int64)


def _indices(
    labels: np.ndarray, corners: np.ndarray, cell_numbers: np.ndarray, words: tuple[str, str]
) -> np.ndarray:
    point_word, cell_word = words
    if len(labels) == 0:
        raise InputError(f"the file has cells, but not a single {point_word}")
    order = np.argsort(labels, kind="stable")
    known = labels[order]
    repeated = known[1:][known[1:] == known[:-1]]
    if len(repeated):
        raise InputError(f"{point_word} {repeated[0]} is defined twice")
    places = np.searchsorted(known, corners).clip(max=len(known) - 1)
    missing = np.argwhere(known[places] != corners)
    if len(missing):
        hint = ""
        if corners.min() > known[0] == 0 and corners.max() == known[-1] + 1:
            hint = "; the indices look 1-based, but the file counts from 0"
        elif corners.min() == 0 and known[0] == 1 and corners.max() < known[-1]:
            hint = "; the indices look 0-based, but the file counts from 1"
        raise InputError(
            f"index out of range: {cell_word} {cell_numbers[missing[0, 0]]} refers to "
            f"{point_word} {corners[*missing[0]]}, which the file does not define{hint}"
        )
    return order[places]


def polygon_shape(corner_count: int) -> str:
    return {1: "points", 2: "lines", 3: "triangles", 4: "quadrilaterals"}.get(
        corner_count, "polygons"
    )
