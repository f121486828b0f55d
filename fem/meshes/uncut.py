"""The cells of a mesh as they were given, before they were cut into simplices."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .cell_shapes import Node, Part, by_shape, padded, shape_name, simplices_of
from .geometry import simplex_diameters
from .topology import number_rows, read_only


class Division(NamedTuple):
    """Parts of cells, those of one cell in a row.

    `means` takes the old points to the new: the old ones, then means of ever more of them.
    """

    cells: np.ndarray
    parents: np.ndarray
    means: sparse.csr_array


def mean_matrix(rows: np.ndarray, count: int) -> sparse.csr_array:
    """It takes `count` points to the mean of each row of their indices."""
    size = rows.shape[1]
    entries = np.full(rows.size, 1 / size), rows.ravel(), np.arange(0, rows.size + 1, size)
    return sparse.csr_array(entries, shape=(len(rows), count))


def divided(cells: np.ndarray, dim: int, parts_of: Callable[[int, int], list[Part]]) -> Division:
    """Divide each cell by the rule for its shape. Every point must belong to a cell."""
    shapes = [(indices, rows, parts_of(dim, rows.shape[1])) for indices, rows in by_shape(cells)]
    by_size: dict[int, dict[tuple[int, Node], np.ndarray]] = defaultdict(dict)
    for _, rows, parts in shapes:
        for node in {node for part in parts for node in part}:
            by_size[len(node)][rows.shape[1], node] = np.sort(rows[:, node], axis=1)
    numbers: dict[tuple[int, Node], np.ndarray] = {}
    means, start = [], 0
    for _, nodes in sorted(by_size.items()):
        members = np.vstack(list(nodes.values()))
        _, first, found = np.unique(number_rows(members), return_index=True, return_inverse=True)
        ends = np.cumsum([len(rows) for rows in nodes.values()])
        numbers.update(zip(nodes, np.split(start + found, ends[:-1]), strict=True))
        means.append(mean_matrix(members[first], cells.max() + 1))
        start += len(first)
    blocks = [
        np.column_stack([numbers[rows.shape[1], node] for node in part])
        for _, rows, parts in shapes
        for part in parts
    ]
    parents = np.concatenate([indices for indices, _, parts in shapes for _ in parts])
    order = np.argsort(parents, kind="stable")
    return Division(padded(blocks)[order], parents[order], sparse.vstack(means, format="csr"))


class UncutCells:
    """`cells` index `points`, and a row that is shorter than the others ends in -1.

    The points of the cut mesh are these, then the centres of the quadrilateral faces of solids,
    then the centres of the cells that are no simplices.
    """

    def __init__(self, points: np.ndarray, cells: np.ndarray, dim: int) -> None:
        self.points, self.cells, self.dim = points, read_only(cells), dim

    def __str__(self) -> str:
        *others, last = (
            f"{count} {name if count > 1 else name.replace('hedra', 'hedron').removesuffix('s')}"
            for name, count in self.counts.items()
        )
        return f"{', '.join(others)} and {last}" if others else last

    @cached_property
    def cut(self) -> Division:
        return divided(self.cells, self.dim, simplices_of)

    @cached_property
    def parents(self) -> np.ndarray:
        """For each simplex the cell that it is part of."""
        are_simplices = self.cells.shape[1] == self.dim + 1
        return read_only(np.arange(len(self.cells)) if are_simplices else self.cut.parents)

    @property
    def counts(self) -> dict[str, int]:
        """The number of cells of each shape."""
        counts: Counter[str] = Counter()
        for _, rows in by_shape(self.cells):
            counts[shape_name(self.dim, rows.shape[1])] += len(rows)
        return dict(counts)

    @cached_property
    def centres(self) -> np.ndarray:
        """The mean of the vertices of each cell."""
        exists = (self.cells >= 0)[..., None]
        return read_only(self.points[self.cells].mean(axis=1, where=exists))

    @cached_property
    def diameters(self) -> np.ndarray:
        diameters = np.empty(len(self.cells))
        for indices, rows in by_shape(self.cells):
            diameters[indices] = simplex_diameters(self.points[rows])
        return read_only(diameters)

    def places(self, corners: np.ndarray) -> np.ndarray:
        """For subsimplices of one dimension, the first of them in the same edge, face or cell.

        That is -1 for those that the cut has made. The `corners` of each are ascending.
        """
        last, places = corners[:, -1], np.arange(len(corners))
        at_centre = np.flatnonzero(last >= len(self.points))
        if len(at_centre):
            _, first, piece = np.unique(last[at_centre], return_index=True, return_inverse=True)
            is_face_centre = np.diff(self.cut.means.indptr)[last[at_centre]] == 4
            spans = np.where(is_face_centre, 2, self.dim) == corners.shape[1] - 1
            places[at_centre] = np.where(spans, at_centre[first][piece], -1)
        return places

    def whole_faces(self, faces: np.ndarray) -> np.ndarray:
        """The vertices of the uncut faces in which the given ones lie, in no particular order."""
        is_piece = faces[:, -1] >= len(self.points)
        if not is_piece.any():
            return faces
        wholes = np.pad(faces, ((0, 0), (0, 1)), constant_values=-1)
        wholes[is_piece] = self.cut.means[faces[is_piece, -1]].indices.reshape(-1, 4)
        return wholes
