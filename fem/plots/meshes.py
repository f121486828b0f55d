"""Drawing meshes, with their labels and the cells that attain γ."""

import itertools
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..meshes.mesh import Mesh
from ..meshes.summary import worst_cells

MARK = "tab:red"
# Neither list has a red, which is kept for the mark.
REGION_COLOURS = [colormaps["Set3"](index) for index in (4, 1, 6, 2, 5, 0, 9, 8, 11, 10)]
PART_COLOURS = [colormaps["tab10"](index) for index in (0, 1, 2, 4, 9, 5, 6, 8, 7)]
LARGEST_TRUE_ASPECT = 20
MOST_VECTOR_CELLS = 20_000
MOST_DOTS = 500


def draw_mesh(ax: Any, mesh: Mesh) -> None:
    faces, boundary = mesh.points[mesh.faces], mesh.is_boundary_face
    raster = len(mesh.cells) > MOST_VECTOR_CELLS
    if mesh.dim == 2:
        width = line_width(len(mesh.cells))
        ax.add_collection(LineCollection(faces, colors="0.4", linewidths=width, rasterized=raster))
        ax.add_collection(LineCollection(faces[boundary], colors="k", linewidths=1, clip_on=False))
    else:
        # Only the boundary, and see-through, since the worst cell may lie inside.
        width, ax.computed_zorder = line_width(int(boundary.sum())), False
        skin = {"facecolors": (0.5, 0.6, 0.8, 0.12), "edgecolors": (0.2, 0.2, 0.2, 0.35)}
        ax.add_collection3d(
            Poly3DCollection(faces[boundary], linewidths=width, rasterized=raster, **skin)
        )
    _legend(ax, mesh, _draw_regions(ax, mesh, raster) + _draw_parts(ax, mesh, raster))
    ax.set_title(f"{len(mesh.cells)} cells{_mark_worst(ax, mesh, raster)}, γ = {mesh.gamma:.4g}")
    frame(ax, mesh.points)


def _draw_regions(ax: Any, mesh: Mesh, raster: bool) -> list[Any]:
    """Draw as many regions as there are colours, and return their entries for the legend."""
    shown = [(label, mesh.region(label)) for label in mesh.regions[: len(REGION_COLOURS)]]
    entries: list[Any] = []
    for (label, mask), colour in zip(shown, REGION_COLOURS, strict=False):
        corners = mesh.points[mesh.cells[mask]]
        if mesh.dim == 2:
            # Where regions overlap, the smaller one lies on top.
            style = {"color": colour, "linewidths": 0, "zorder": 0.5 - mask.mean() / 2}
            ax.add_collection(PolyCollection(corners, rasterized=raster, **style))
            entries.append(Patch(color=colour, label=f"region {label}"))
        else:
            centres = corners[:: -(-len(corners) // MOST_DOTS)].mean(axis=1)
            style = {"color": colour, "markeredgecolor": "0.3", "markeredgewidth": 0.3}
            entries += ax.plot(*centres.T, "o", markersize=4, label=f"region {label}", **style)
    return entries


def _draw_parts(ax: Any, mesh: Mesh, raster: bool) -> list[Any]:
    """The same for the boundary parts."""
    entries: list[Any] = []
    for label, colour in zip(mesh.boundary_parts, PART_COLOURS, strict=False):
        mask = mesh.boundary_part(label)
        corners = mesh.points[mesh.faces[mask]]
        if mesh.dim == 2:
            style = {"colors": [colour], "linewidths": 3, "zorder": 4 - mask.mean()}
            ax.add_collection(LineCollection(corners, clip_on=False, **style))
            entries.append(Line2D([], [], color=colour, linewidth=3, label=f"boundary {label}"))
        else:
            style = {"facecolors": [colour], "alpha": 0.3, "linewidths": 0}
            ax.add_collection3d(Poly3DCollection(corners, rasterized=raster, **style))
            entries.append(Patch(color=colour, alpha=0.5, label=f"boundary {label}"))
    return entries


def _legend(ax: Any, mesh: Mesh, entries: list[Any]) -> None:
    if entries:
        total = len(mesh.regions) + len(mesh.boundary_parts)
        title = f"{len(entries)} of {total} labels" if len(entries) < total else None
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
        if mesh.dim == 3:
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.03), "ncols": 3}
        legend = ax.legend(handles=entries, title=title, fontsize="small", frameon=False, **place)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _mark_worst(ax: Any, mesh: Mesh, raster: bool) -> str:
    """Mark all cells that attain γ, unless every cell does. Returns what the title says of them."""
    worst = worst_cells(mesh)
    if len(worst) == len(mesh.cells):
        return ", all equally well shaped"
    corners = mesh.points[mesh.cells[worst]]
    style: dict[str, Any] = {"facecolors": MARK, "edgecolors": MARK, "rasterized": raster}
    if mesh.dim == 2 and len(worst) == 1:
        ax.fill(*corners[0].T, color=MARK, alpha=0.6)
    elif mesh.dim == 2:
        ax.add_collection(PolyCollection(corners, alpha=0.5, linewidths=0, **style))
    else:
        sides = corners[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3, 3)
        ax.add_collection3d(Poly3DCollection(sides, alpha=0.35, **style))
    if len(worst) > 1:
        return f"; the {len(worst)} worst are red"
    # A ring, because the worst cell is often too thin to see.
    ring = {"markersize": 14, "markerfacecolor": "none", "markeredgewidth": 1.5, "zorder": 5}
    ax.plot(*corners.mean(axis=1).T, "o", color=MARK, clip_on=False, in_layout=False, **ring)
    return f"; the worst (red) is cell {worst[0]}"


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
