"""What pictures of meshes and of functions share."""

from typing import Any

import numpy as np
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

LARGEST_TRUE_ASPECT = 20
MOST_OUTLINED_CELLS = 10_000


def line_width(cells: int) -> float:
    return float(np.clip(15 / cells**0.5, 0.1, 0.8))


def frame(ax: Any, points: np.ndarray, zoom: float = 0.9) -> None:
    """Limits, labels, and true angles unless the domain would shrink to a line."""
    for name, column in zip("xyz", points.T, strict=False):
        ax.set(**{f"{name}lim": (column.min(), column.max()), f"{name}label": name})
    sides = np.ptp(points, axis=0) / np.ptp(points, axis=0).max()
    is_true = sides.min() >= 1 / LARGEST_TRUE_ASPECT
    if ax.name != "3d":
        ax.set_aspect("equal" if is_true else "auto")
    else:
        ax.computed_zorder = False
        ax.locator_params(nbins=5)
        ax.set_anchor("C")
        ax.set_box_aspect([*sides, 0.6][:3] if is_true else None, zoom=zoom)


class Sheet(Poly3DCollection):
    """Opaque triangles in space. `is_drawn[t, i]` puts a line from corner i to the next.

    matplotlib hides a line only if it is a polygon among the others. These are drawn in the order
    of their farthest corners, so an edge that is a little shorter comes after its triangle.
    The triangles of a closed surface run anticlockwise from outside, and only that side is drawn.
    """

    def __init__(
        self,
        corners: np.ndarray,
        colours: np.ndarray,
        is_drawn: np.ndarray,
        cell_count: int,
        is_closed: bool = False,
    ) -> None:
        owners, start = np.nonzero(is_drawn & (cell_count <= MOST_OUTLINED_CELLS))
        ends = corners[owners[:, None], np.array([[0, 1], [1, 2], [2, 0]])[start]]
        lines = np.array([[0.999, 0.001], [0.001, 0.999], [0.5, 0.5]]) @ ends
        self.polygons = np.vstack([corners, lines])
        self.colours = np.vstack([colours, np.tile([0.1, 0.1, 0.1, 1], (len(lines), 1))])
        self.planes = np.vstack([corners, corners[owners]]) if is_closed else None
        style = {"linewidths": 0.7 * line_width(cell_count), "rasterized": True, "zorder": 2}
        super().__init__(
            self.polygons, facecolors=self.colours, edgecolors=self.colours, zsort="max", **style
        )

    def do_3d_projection(self) -> float:
        if self.planes is not None:
            on_screen = np.insert(self.planes, 3, 1, axis=2) @ self.axes.M[[0, 1, 3]].T
            is_seen = np.linalg.det(on_screen) > 0
            self.set_verts(self.polygons[is_seen])
            self.set_facecolor(self.colours[is_seen])
            self.set_edgecolor(self.colours[is_seen])
        return super().do_3d_projection()
