"""Drawing meshes, with their labels and the cells that attain γ."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..meshes.cell_shapes import FACES
from ..meshes.mesh import Mesh
from ..meshes.summary import worst_cells
from ..meshes.topology import find_rows
from .canvas import Sheet, frame, line_width

MARK, PLAIN = "#e00000", "0.9"
# Neither list has a red, which is kept for the mark.
REGION_COLOURS = [colormaps["Set3"](index) for index in (4, 1, 6, 2, 5, 0, 9, 8, 11, 10)]
PART_COLOURS = [colormaps["tab10"](index) for index in (0, 1, 2, 4, 9, 5, 6, 8, 7)]
MOST_VECTOR_CELLS = 20_000
MOST_DOTS, MOST_MARKED_SOLIDS = 200, 12

# For each label that has a colour: its text in the legend, its mask and its colour.
Shown = list[tuple[str, np.ndarray, Any]]


def draw_mesh(ax: Any, mesh: Mesh) -> None:
    """All colours are opaque, so that they are those of the legend."""
    regions = [
        (f"region {label}", mesh.region(label), colour)
        for label, colour in zip(mesh.regions, REGION_COLOURS, strict=False)
    ]
    parts = [
        (f"boundary {label}", mesh.boundary_part(label), colour)
        for label, colour in zip(mesh.boundary_parts, PART_COLOURS, strict=False)
    ]
    entries = (_draw_plane if mesh.dim == 2 else _draw_skin)(ax, mesh, regions, parts)
    frame(ax, mesh.points)
    _legend(ax, mesh, entries)
    ax.set_title(f"{len(mesh.uncut.cells)} cells{_mark_worst(ax, mesh)}, γ = {mesh.gamma:.4g}")


def _draw_plane(ax: Any, mesh: Mesh, regions: Shown, parts: Shown) -> list[Any]:
    """Returns the entries of the legend. Where labels overlap, the smaller one lies on top."""
    faces, count = mesh.points[mesh.faces], len(mesh.uncut.cells)
    lines: Any = {"colors": "0.3", "linewidths": line_width(count), "rasterized": _is_large(mesh)}
    ax.add_collection(LineCollection(faces[mesh.uncut.places(mesh.faces) >= 0], **lines))
    ax.add_collection(LineCollection(faces[mesh.is_boundary_face], colors="k", clip_on=False))
    entries: list[Any] = []
    for text, mask, colour in regions:
        _fill(ax, mesh, mask, colour, 0.5 - mask.mean() / 2)
        entries.append(Patch(color=colour, label=text))
    for text, mask, colour in parts:
        style = {"color": colour, "linewidth": 3, "zorder": 4 - mask.mean()}
        ax.add_collection(LineCollection(faces[mask], clip_on=False, **style))
        entries.append(Line2D([], [], label=text, **style))
    return entries


def _draw_skin(ax: Any, mesh: Mesh, regions: Shown, parts: Shown) -> list[Any]:
    """The boundary, also from behind if it has parts. Dots show the regions through it."""
    colours = np.tile(to_rgba(PLAIN), (len(mesh.faces), 1))
    for _, mask, colour in sorted(parts, key=lambda part: -part[1].sum()):
        colours[mask] = colour
    views = [ax]
    if parts:
        views.append(ax.inset_axes([1.12, 0.2, 0.55, 0.55], projection="3d"))
        views[1].view_init(-ax.elev, ax.azim + 180)
        views[1].set_axis_off()
        views[1].set_title("from the opposite side", fontsize="small")
    sides = mesh.cells[:, FACES[4]]
    is_turned = np.linalg.det(np.diff(mesh.points[mesh.cells], axis=1)) < 0
    sides = np.where(is_turned[:, None, None], sides[..., ::-1], sides).reshape(-1, 3)
    skin = sides[find_rows(np.sort(sides, axis=1), mesh.faces[mesh.is_boundary_face])]
    is_given = skin < len(mesh.uncut.points)
    is_edge, colours = is_given & np.roll(is_given, -1, axis=1), colours[mesh.is_boundary_face]
    for view in views:
        view.add_collection3d(Sheet(mesh.points[skin], colours, is_edge, is_edge.sum() // 3, True))
        frame(view, mesh.points, zoom=0.9 if view is ax else 0.75)
    entries = [Patch(color=colour, label=text) for text, _, colour in parts]
    return [_dots(ax, mesh, mask, colour, text) for text, mask, colour in regions] + entries


def _fill(ax: Any, mesh: Mesh, mask: np.ndarray, colour: Any, zorder: float) -> None:
    # Without antialiasing, no seams show between the triangles of a cell.
    style: Any = {"color": colour, "linewidths": 0, "antialiased": False, "zorder": zorder}
    triangles = mesh.points[mesh.cells[mask]]
    ax.add_collection(PolyCollection(triangles, rasterized=_is_large(mesh), **style))


def _dots(ax: Any, mesh: Mesh, mask: np.ndarray, colour: Any, text: str = "") -> Any:
    cells = np.unique(mesh.uncut.parents[mask])
    centres = mesh.uncut.centres[cells[:: -(-len(cells) // MOST_DOTS)]]
    style = {"color": colour, "markeredgecolor": "0.2", "markeredgewidth": 0.4, "zorder": 4}
    return ax.plot(*centres.T, "o", markersize=4, label=text, **style)[0]


def _is_large(mesh: Mesh) -> bool:
    return len(mesh.cells) > MOST_VECTOR_CELLS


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


def _mark_worst(ax: Any, mesh: Mesh) -> str:
    """Mark all cells that attain γ, unless every cell does. Returns what the title says of them."""
    worst = worst_cells(mesh)
    if len(worst) == len(mesh.uncut.cells):
        return ", all equally well shaped"
    mask = np.isin(mesh.uncut.parents, worst)
    if mesh.dim == 2:
        _fill(ax, mesh, mask, MARK, 0.9)
    elif len(worst) > MOST_MARKED_SOLIDS:
        _dots(ax, mesh, mask, MARK)
    else:  # in front of the boundary, since they may lie inside
        sides = mesh.points[mesh.cells[mask][:, FACES[4]]].reshape(-1, 3, 3)
        edges = MARK if mesh.is_cut else "k"
        style = {"facecolors": MARK, "edgecolors": edges, "linewidths": 0.4, "zorder": 3}
        ax.add_collection3d(Poly3DCollection(sides, **style))
    if len(worst) > 1:
        return f"; the {len(worst)} worst are red"
    # A ring, because the worst cell is often too thin to see.
    ring = {"markersize": 14, "markerfacecolor": "none", "markeredgewidth": 1.5, "zorder": 5}
    ax.plot(*mesh.uncut.centres[worst].T, "o", color=MARK, clip_on=False, in_layout=False, **ring)
    return f"; the worst (red) is cell {worst[0]}"
