"""Drawing sampled functions."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from .meshes import frame, line_width
from .patches import Patches

MOST_OUTLINED_CELLS = 10_000
LIGHT = np.array([-1, -2, 2]) / 3


def draw_flat(ax: Any, patches: Patches, cells: int) -> None:
    colours = _colours(patches.values)
    ax.tripcolor(
        *patches.points.T,
        patches.triangles,
        patches.values,
        shading="gouraud",
        cmap=colours.cmap,
        norm=colours.norm,
        rasterized=True,
    )
    if cells <= MOST_OUTLINED_CELLS:
        lines = patches.points[patches.outline]
        ax.add_collection(LineCollection(lines, colors="0.25", linewidths=line_width(cells) / 2))
    frame(ax, patches.points)
    ax.figure.colorbar(colours, ax=ax)


def draw_surface(ax: Any, patches: Patches, cells: int) -> None:
    colours, graph = _colours(patches.values), np.column_stack([patches.points, patches.values])
    faces = colours.to_rgba(patches.values[patches.triangles].mean(axis=1))
    faces[:, :3] *= _brightness(graph, patches.triangles)[:, None]
    surface = Poly3DCollection(
        graph[patches.triangles], facecolors=faces, edgecolors=faces, linewidths=0.3, zorder=2
    )
    surface.set_rasterized(True)
    # The mesh lies on the floor: matplotlib cannot hide lines behind a surface.
    floor, ax.computed_zorder = patches.values.min(), False
    if cells <= MOST_OUTLINED_CELLS:
        lines = np.pad(patches.points, ((0, 0), (0, 1)), constant_values=floor)[patches.outline]
        ax.add_collection3d(Line3DCollection(lines, colors="0.5", linewidths=line_width(cells) / 2))
    ax.add_collection3d(surface)
    frame(ax, patches.points)
    if patches.values.max() > floor:
        ax.set_zlim(floor, patches.values.max())
    ax.figure.colorbar(colours, ax=ax, shrink=0.7, pad=0.1)


def _brightness(graph: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Light from one side, which sets neighbouring cells apart."""
    corners = (
        (graph - graph.min(axis=0)) / np.maximum(np.ptp(graph, axis=0), np.finfo(float).tiny)
    )[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    return 0.8 + 0.2 * np.sign(normals[:, 2]) * (normals @ LIGHT)


def _colours(values: np.ndarray) -> ScalarMappable:
    """Centred on zero for a function that clearly takes both signs."""
    low, high = float(values.min()), float(values.max())
    size = max(-low, high)
    if min(-low, high) > size / 4 or low == high:
        return ScalarMappable(Normalize(-(size or 1), size or 1), "RdBu_r")
    return ScalarMappable(Normalize(low, high), "viridis")
