"""The one entry to all pictures."""

import os
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from absqopt import InputError
from absqopt.toolkit import require_choice

from ..expressions.scalars import finite_number
from ..meshes.mesh import Mesh
from ..output import PICTURES, replacing, require_output
from ..solving.function import Function
from .functions import draw_flat, draw_surface
from .meshes import draw_mesh
from .patches import height_of_peak, plane_patches, require_drawable, section_patches

# view: (how it is drawn, on about how many triangles)
VIEWS = {"flat": (draw_flat, 30_000), "surface": (draw_surface, 8_000)}
DOTS_PER_INCH = 150


def plot(
    item: Function | Mesh,
    path: str | os.PathLike[str] | None = None,
    *,
    ax: Axes | None = None,
    view: str = "flat",
    z: float | None = None,
    title: str | None = None,
) -> Axes:
    """Draw a function with its jumps, or a mesh with its labels and worst cells. Returns the axes.

    - `item`: a `Function` or a `Mesh`.
    - `path`: a .png, .pdf or .svg file to save the figure in.
    - `ax`: matplotlib axes to draw into. For a surface or a 3D mesh they must be made with
      projection="3d". With neither `path` nor `ax`, a pyplot figure is opened.
    - `view`: "flat" shows a function by colours, and "surface" as a graph.
    - `z`: the height of the plane on which a function in 3D is shown, by default that of its peak.
    - `title`: a text above the picture.
    """
    mesh = require_drawable(item)
    require_choice("view", view, VIEWS)
    if path is not None:
        require_output(path, PICTURES)
    if z is not None and (mesh.dim != 3 or isinstance(item, Mesh)):
        raise InputError("z is the height of the section through a function in 3D")
    labels = [title] if title else []
    if isinstance(item, Mesh):
        if view != "flat":
            raise InputError("the view 'surface' is for functions, not for meshes")
        ax = _axes(ax, mesh.dim == 3, path is None)
        draw_mesh(ax, mesh)
        labels.append(ax.get_title())
    else:
        draw, triangles = VIEWS[view]
        if mesh.dim == 2:
            patches, cells = plane_patches(item, triangles), len(mesh.cells)
        else:
            z = height_of_peak(item) if z is None else finite_number(z, "z")
            patches, cells = section_patches(item, z, triangles), int(len(mesh.cells) ** (2 / 3))
            labels.append(f"section at z = {z:.8g}")
        ax = _axes(ax, view == "surface", path is None)
        draw(ax, patches, cells)
    if labels:
        ax.set_title("\n".join(labels))
    if path is not None:
        with replacing(path) as scratch:
            figure: Any = ax.figure.figure  # the whole figure, if the axes are in a subfigure
            figure.savefig(scratch, dpi=DOTS_PER_INCH)
    return ax


def _axes(ax: Any, spatial: bool, shown: bool) -> Axes:
    if ax is None:
        if shown:
            from matplotlib import pyplot  # it picks a window system, which a file does not need

            figure = pyplot.figure(layout="constrained")
        else:
            figure = Figure(layout="constrained")
        return figure.add_subplot(projection="3d" if spatial else None)
    if not isinstance(ax, Axes) or (ax.name == "3d") != spatial:
        kind = "with" if spatial else "without"
        raise InputError(f"this plot needs matplotlib axes made {kind} projection='3d'")
    return ax
