"""Drawing meshes, with the cell that attains γ marked."""

import itertools
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ..meshes.mesh import Mesh
from ..meshes.summary import summarize

MARK = "tab:red"
LARGEST_TRUE_ASPECT = 20
MOST_VECTOR_CELLS = 20_000


def draw_mesh(ax: Any, mesh: Mesh) -> None:
    worst = summarize(mesh).worst_cell
    corners = mesh.points[mesh.cells[worst]]
    faces, boundary = mesh.points[mesh.faces], mesh.is_boundary_face
    raster = len(mesh.cells) > MOST_VECTOR_CELLS
    if mesh.dim == 2:
        width = line_width(len(mesh.cells))
        ax.fill(*corners.T, color=MARK, alpha=0.6)
        ax.add_collection(LineCollection(faces, colors="0.4", linewidths=width, rasterized=raster))
        ax.add_collection(LineCollection(faces[boundary], colors="k", linewidths=1, clip_on=False))
    else:
        # Only the boundary, and see-through, since the worst cell may lie inside.
        width, ax.computed_zorder = line_width(int(boundary.sum())), False
        skin = {"facecolors": (0.5, 0.6, 0.8, 0.12), "edgecolors": (0.2, 0.2, 0.2, 0.35)}
        ax.add_collection3d(
            Poly3DCollection(faces[boundary], linewidths=width, rasterized=raster, **skin)
        )
        sides, edges = (list(itertools.combinations(corners, count)) for count in (3, 2))
        ax.add_collection3d(Poly3DCollection(sides, facecolors=MARK, alpha=0.35))
        ax.add_collection3d(Line3DCollection(edges, colors=MARK))
    # A ring, because the worst cell is often too thin to see.
    ring = {"markersize": 14, "markerfacecolor": "none", "markeredgewidth": 1.5, "zorder": 5}
    ax.plot(*corners.mean(axis=0)[:, None], "o", color=MARK, clip_on=False, in_layout=False, **ring)
    ax.set_title(f"{len(mesh.cells)} cells; the worst (red) is cell {worst}, γ = {mesh.gamma:.4g}")
    frame(ax, mesh.points)


def line_width(cells: int) -> float:
    return float(np.clip(15 / cells**0.5, 0.1, 0.8))


def frame(ax: Any, points: np.ndarray) -> None:
    """Limits, labels, and true angles unless the domain would shrink to a line."""
    for name, column in zip("xyz", points.T, strict=False):
        ax.set(**{f"{name}lim": (column.min(), column.max()), f"{name}label": name})
    sides = np.ptp(points, axis=0) / np.ptp(points, axis=0).max()
    is_true = sides.min() >= 1 / LARGEST_TRUE_ASPECT
    if ax.name != "3d":
        ax.set_aspect("equal" if is_true else "auto")
    else:
        ax.locator_params(nbins=5)
        ax.set_anchor("C")
        ax.set_box_aspect([*sides, 0.6][:3] if is_true else None, zoom=0.9)
