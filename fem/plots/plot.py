"""The one entry to all pictures."""

import os
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from absqopt import InputError
from absqopt.toolkit import require_choice

from ..expressions.scalars import finite_number
from ..meshes.mesh import Mesh
from ..output import DOTS_PER_INCH, PICTURES, replacing, require_output
from ..solving.function import Function
from .canvas import LARGEST_TRUE_ASPECT
from .functions import draw_deformed, draw_flat, draw_surface, visible_scale
from .meshes import draw_mesh
from .patches import height_of_peak, plane_patches, require_drawable, section_patches, skin_patches

# For each view, on about how many triangles it is drawn.
VIEWS = {"flat": 30_000, "surface": 8_000, "deformed": 8_000}


def plot(
    item: Function | Mesh,
    path: str | os.PathLike[str] | None = None,
    *,
    ax: Axes | None = None,
    view: str | None = None,
    z: float | None = None,
    title: str | None = None,
    scale: float | None = None,
) -> Axes:
    """Draw a function with its jumps, or a mesh with its labels and worst cells. Returns the axes.

    - `item`: a `Function` or a `Mesh`. A Stokes flow gets its pressure beside it, unless `ax` is
      given.
    - `path`: a .png, .pdf or .svg file to save the figure in.
    - `ax`: matplotlib axes to draw into. For a surface, a 3D mesh or a deformed 3D body they must
      be made with projection="3d". With neither `path` nor `ax`, a pyplot figure is opened.
    - `view`: "flat" shows a function by colours and a field also by arrows, "surface" shows a
      graph, and "deformed" the body that a field moves. The default is "flat", but "deformed" for
      a displacement unless `z` is given.
    - `z`: the height of the plane on which a function in 3D is shown, by default that of its peak.
    - `title`: a text above the picture.
    - `scale`: the factor of the displacement, by default one that makes it visible.
    """
    mesh = require_drawable(item)
    if view is None:
        is_moving = isinstance(item, Function) and item.space.problem.is_displacement
        view = "deformed" if is_moving and z is None else "flat"
    require_choice("view", view, VIEWS)
    if path is not None:
        require_output(path, PICTURES)
    if z is not None and (mesh.dim != 3 or isinstance(item, Mesh) or view == "deformed"):
        raise InputError("z is the height of the section through a function in 3D")
    if scale is not None and view != "deformed":
        raise InputError("scale is the factor of the displacement in the view 'deformed'")
    axes: list[Any]
    if isinstance(item, Mesh):
        if view != "flat":
            raise InputError(f"the view {view!r} is for functions, not for meshes")
        axes = _axes(ax, mesh.dim == 3, path is None, (7.2, 4.8))
        draw_mesh(axes[0], mesh)
    elif view == "deformed":
        axes = [_plot_deformed(item, ax, scale, path is None)]
    else:
        axes = _plot_values(item, ax, view, z, path is None)
    if title:
        axes[0].set_title(f"{title}\n{axes[0].get_title()}".strip())
    if path is not None:
        with replacing(path) as scratch:
            # The whole figure, if the axes are in a subfigure.
            axes[0].figure.figure.savefig(scratch, dpi=DOTS_PER_INCH)
    return axes[0]


def _plot_deformed(field: Function, ax: Any, scale: float | None, shown: bool) -> Axes:
    mesh = field.space.mesh
    if len(field.components) != mesh.dim:
        raise InputError("the view 'deformed' is for vector fields, not for scalar functions")
    patches = (plane_patches if mesh.dim == 2 else skin_patches)(field, VIEWS["deformed"])
    scale = visible_scale(patches) if scale is None else finite_number(scale, "scale")
    [ax] = _axes(ax, mesh.dim == 3, shown, _panel(mesh, mesh.dim == 3))
    draw_deformed(ax, patches, scale)
    ax.set_title(f"|u| on the body moved by {'' if scale == 1 else f'{scale:g} '}u")
    return ax


def _plot_values(item: Function, ax: Any, view: str, z: float | None, shown: bool) -> list[Any]:
    mesh, triangles = item.space.mesh, VIEWS[view]
    panels = {"|u|" if len(item.components) > 1 else "": item}
    if ax is None and (pressure := getattr(item, "pressure", None)) is not None:
        panels = {"velocity": item, "pressure": pressure}
    if mesh.dim == 2:
        drawn = {name: plane_patches(f, triangles) for name, f in panels.items()}
    else:
        z = height_of_peak(item) if z is None else finite_number(z, "z")
        drawn = {
            f"{name}, section at z = {z:.8g}".lstrip(", "): section_patches(f, z, triangles)
            for name, f in panels.items()
        }
    axes = _axes(ax, view == "surface", shown, _panel(mesh, view == "surface"), len(drawn))
    for own, (name, patches) in zip(axes, drawn.items(), strict=True):
        (draw_flat if view == "flat" else draw_surface)(own, patches)
        if name:
            own.set_title(name)
    return axes


def _panel(mesh: Mesh, spatial: bool) -> tuple[float, float]:
    """Its size in inches, which is lower for a wide domain."""
    width, height = np.ptp(mesh.points, axis=0)[:2]
    is_true = not spatial and width <= LARGEST_TRUE_ASPECT * height
    return 6.4, min(1.9 + 5 * height / width, 4.8) if is_true else 4.8


def _axes(
    ax: Any, spatial: bool, shown: bool, panel: tuple[float, float], count: int = 1
) -> list[Any]:
    if ax is not None:
        if not isinstance(ax, Axes) or (ax.name == "3d") != spatial:
            kind = "with" if spatial else "without"
            raise InputError(f"this plot needs matplotlib axes made {kind} projection='3d'")
        return [ax]
    make: Any = Figure
    if shown:
        from matplotlib import pyplot  # it picks a window system, which a file does not need

        make = pyplot.figure
    rows, columns = (count, 1) if panel[0] > 1.5 * panel[1] else (1, count)
    figure = make(figsize=(columns * panel[0], rows * panel[1]), layout="constrained")
    view = "3d" if spatial else None
    return [figure.add_subplot(rows, columns, 1 + i, projection=view) for i in range(count)]
