"""Points and cells as the user listed them, before they are known to form a mesh."""

from dataclasses import dataclass, field, replace

import numpy as np

from .geometry import format_point


class MeshWarning(UserWarning):
    """A mesh is accepted, but something was done to it or is worth a look."""


@dataclass(frozen=True)
class Listing:
    """`cells` index `points`. Words and labels are what the source calls them, for messages."""

    points: np.ndarray
    cells: np.ndarray
    point_labels: np.ndarray
    cell_labels: np.ndarray
    point_word: str = "point"
    cell_word: str = "cell"
    # Shared with the listings derived from this one; issued only if the mesh is accepted.
    notes: list[str] = field(default_factory=list)

    def point(self, index: int) -> str:
        return f"{self.point_word} {self.point_labels[index]} at {format_point(self.points[index])}"

    def cell(self, index: int) -> str:
        centre = format_point(self.points[self.cells[index]].mean(axis=0, dtype=float))
        return f"{self.cell_word} {self.cell_labels[index]} (centre {centre})"

    def span(self, indices: np.ndarray) -> str:
        """Name a vertex, an edge or a face."""
        if len(indices) == 1:
            return self.point(indices[0])
        kind = "edge" if len(indices) == 2 else "face"
        return f"the {kind} between " + " and ".join(map(self.point, indices))

    def with_cells(self, kept: np.ndarray) -> "Listing":
        return replace(self, cells=self.cells[kept], cell_labels=self.cell_labels[kept])

    def without_unused_points(self) -> "Listing":
        is_used = np.zeros(len(self.points), dtype=bool)
        is_used[self.cells] = True
        return replace(
            self,
            points=self.points[is_used],
            point_labels=self.point_labels[is_used],
            cells=(np.cumsum(is_used) - 1)[self.cells],
        )
