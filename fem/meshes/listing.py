"""Points and cells as the user listed them, before they are known to form a mesh."""

from dataclasses import dataclass, field, replace

import numpy as np

from .geometry import format_point
from .labels import Labelling


class MeshWarning(UserWarning):
    """A mesh is accepted, but something was done to it or is worth a look."""


@dataclass(frozen=True)
class Listing:
    """`cells` index `points`. Words and numbers are what the source calls them, for messages.

    `dim` is the dimension of the cells, if they may be other than simplices: see cell_shapes.py.
    """

    points: np.ndarray
    cells: np.ndarray
    point_numbers: np.ndarray
    cell_numbers: np.ndarray
    point_word: str = "point"
    cell_word: str = "cell"
    # Shared with the listings derived from this one; issued only if the mesh is accepted.
    notes: list[str] = field(default_factory=list)
    labelling: Labelling = field(default_factory=Labelling)
    dim: int | None = None

    def point(self, index: int) -> str:
        return (
            f"{self.point_word} {self.point_numbers[index]} at {format_point(self.points[index])}"
        )

    def cell(self, index: int) -> str:
        vertices = self.cells[index][self.cells[index] >= 0]
        centre = format_point(self.points[vertices].mean(axis=0, dtype=float))
        return f"{self.cell_word} {self.cell_numbers[index]} (centre {centre})"

    def span(self, indices: np.ndarray) -> str:
        """Name a vertex, an edge or a face."""
        if len(indices) == 1:
            return self.point(indices[0])
        kind = "edge" if len(indices) == 2 else "face"
        return f"the {kind} between " + " and ".join(map(self.point, indices))

    def without_copies(self, original: np.ndarray) -> "Listing":
        """Keep the cells that are their own `original`. These get the labels of their copies."""
        kept = original == np.arange(len(original))
        index = (np.cumsum(kept) - 1)[original]
        return replace(
            self,
            cells=self.cells[kept],
            cell_numbers=self.cell_numbers[kept],
            labelling=self.labelling.with_cells(lambda cells: np.unique(index[cells])),
        )

    def with_vertices(self, index: np.ndarray) -> "Listing":
        """Put `index[v]` for each vertex v. Labelled faces with an index of -1 are dropped."""
        index = np.append(index, -1)  # for the ends of short rows
        labelling = self.labelling.with_faces(
            lambda rows: index[rows[((index[rows] >= 0) | (rows < 0)).all(axis=1)]]
        )
        return replace(self, cells=index[self.cells], labelling=labelling)

    def without_unused_points(self) -> "Listing":
        is_used = np.zeros(len(self.points), dtype=bool)
        is_used[self.cells[self.cells >= 0]] = True
        if is_used.all():
            return self
        return replace(
            self.with_vertices(np.where(is_used, np.cumsum(is_used) - 1, -1)),
            points=self.points[is_used],
            point_numbers=self.point_numbers[is_used],
        )


@dataclass(frozen=True, kw_only=True)
class CutListing(Listing):
    """The simplices of the cells of `whole`. Their `cell_numbers` are the indices of those."""

    whole: Listing

    def point(self, index: int) -> str:
        if index < len(self.whole.points):
            return self.whole.point(index)
        return f"the centre {format_point(self.points[index])} of a cell or face"

    def cell(self, index: int) -> str:
        return self.whole.cell(self.cell_numbers[index])
