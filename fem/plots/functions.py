"""Drawing sampled functions."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from .canvas import LARGEST_TRUE_ASPECT, MOST_OUTLINED_CELLS, Sheet, frame, line_width
from .patches import Patches

LIGHT = np.array([-1, -2, 2]) / 3
ARROWS = 200
# A domain that is so many times wider than high gets its colour bar below it.
WIDE = 2.5
# The largest displacement is shown as it is if it lies between these shares of the body.
VISIBLE_SHARES = (0.05, 1)


def draw_flat(ax: Any, patches: Patches) -> None:
    """A field is shown by its length, and by arrows that grow with the root of that."""
    _draw_colours(ax, patches)
    if patches.values.shape[1] > 1:
        points, vectors, columns = _on_grid(patches)
        lengths = np.linalg.norm(vectors, axis=1).clip(np.finfo(float).tiny ** 0.25)
        arrows = vectors.T / np.sqrt(lengths * lengths.max())
        style = {"color": "w", "edgecolor": "k", "linewidth": 0.3, "pivot": "middle", "zorder": 3}
        ax.quiver(*points.T, *arrows, angles="xy", scale=columns, width=0.1 / columns, **style)


def draw_surface(ax: Any, patches: Patches) -> None:
    graph = np.column_stack([patches.points, patches.heights])
    _draw_in_space(ax, patches, graph)
    frame(ax, patches.points)
    if np.ptp(patches.heights) > 0:
        ax.set_zlim(patches.heights.min(), patches.heights.max())


def draw_deformed(ax: Any, patches: Patches, scale: float) -> None:
    """The body moved by `scale` times the field, and in the plane also its mesh at rest."""
    moved = replace(patches, points=patches.points + scale * patches.values)
    if ax.name == "3d":
        _draw_in_space(ax, moved, moved.points)
        frame(ax, moved.points)
    else:
        _draw_outline(ax, patches, colors="0.7", zorder=0)
        _draw_colours(ax, moved, np.vstack([patches.points, moved.points]))


def visible_scale(patches: Patches) -> float:
    share = patches.heights.max() / np.ptp(patches.points, axis=0).max()
    least, most = VISIBLE_SHARES
    return 1 if share == 0 or least <= share <= most else float(f"{2 * least / share:.1g}")


def _draw_colours(ax: Any, patches: Patches, shown: np.ndarray | None = None) -> None:
    """`shown` are the points that the axes must hold."""
    colours, shown = _colours(patches.heights), patches.points if shown is None else shown
    style = {"shading": "gouraud", "cmap": colours.cmap, "norm": colours.norm, "rasterized": True}
    ax.tripcolor(*patches.points.T, patches.triangles, patches.heights, **style)
    _draw_outline(ax, patches, colors="0.45")
    frame(ax, shown)
    width, height = np.ptp(shown, axis=0) if ax.get_aspect() != "auto" else (1, 1)
    if width > WIDE * height:
        place = {"location": "bottom", "shrink": 0.6, "aspect": 35, "pad": 0.04}
        ax.figure.colorbar(colours, ax=ax, ticks=MaxNLocator(4), **place)
    else:  # as high as the domain, however little of its axes that fills
        thickness = 0.04 * height / width
        ax.figure.colorbar(colours, cax=ax.inset_axes([1 + thickness, 0, thickness, 1]))


def _draw_outline(ax: Any, patches: Patches, **style: Any) -> None:
    if patches.cell_count <= MOST_OUTLINED_CELLS:
        edges = patches.triangles[:, [[0, 1], [1, 2], [2, 0]]][patches.is_rim]
        width = line_width(patches.cell_count) / 2
        ax.add_collection(LineCollection(patches.points[edges], linewidths=width, **style))


def _draw_in_space(ax: Any, patches: Patches, points: np.ndarray) -> None:
    # Dark lines need a light colour where the graph is flat at zero.
    colours = _colours(patches.heights, -1e-9 if patches.values.shape[1] == 1 else 0.25)
    faces = colours.to_rgba(patches.heights[patches.triangles].mean(axis=1))
    faces[:, :3] *= _brightness(points, patches.triangles)[:, None]
    ax.add_collection3d(Sheet(points[patches.triangles], faces, patches.is_rim, patches.cell_count))
    ax.figure.colorbar(colours, ax=ax, shrink=0.6, pad=0.1)


def _on_grid(patches: Patches) -> tuple[np.ndarray, np.ndarray, float]:
    """The field at the centres of the triangles nearest to a grid, and the grid's columns."""
    centres = patches.points[patches.triangles].mean(axis=1)
    sides = np.ptp(patches.points, axis=0)
    shape = sides if sides.max() <= LARGEST_TRUE_ASPECT * sides.min() else np.ones(2)
    counts = np.ceil(shape * (ARROWS / shape.prod()) ** 0.5)
    boxes, within = np.divmod((centres - patches.points.min(axis=0)) / sides * counts, 1)
    order = np.argsort(np.abs(within - 0.5).sum(axis=1))
    chosen = order[np.unique(boxes[order], axis=0, return_index=True)[1]]
    return centres[chosen], patches.values[patches.triangles[chosen], :2].mean(axis=1), counts[0]


def _brightness(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Light from one side, which sets neighbouring cells apart."""
    corners = (points / np.maximum(np.ptp(points, axis=0), np.finfo(float).tiny))[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    return 0.8 + 0.2 * np.abs(normals @ LIGHT)


def _colours(values: np.ndarray, share: float = 0.25) -> ScalarMappable:
    """Centred on zero for a function that passes this `share` of its size on both sides."""
    low, high = float(values.min()), float(values.max())
    size = max(-low, high)
    if min(-low, high) > share * size or low == high:
        return ScalarMappable(Normalize(-(size or 1), size or 1), "RdBu_r")
    return ScalarMappable(Normalize(low, high), "viridis")
