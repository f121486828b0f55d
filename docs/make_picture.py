"""Draw worst-case.png, the picture of the README: python docs/make_picture.py"""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from PIL import Image

import fem

PARTS = 60  # of each edge


def draw(ax, function, height, top):
    """Unlike fem.plot, with given colours and scale, and with the mesh on the surface."""
    mesh = function.space.mesh
    i, j = np.array([(i, j) for i in range(PARTS + 1) for j in range(PARTS + 1 - i)]).T
    small = Triangulation(i + j / 2, j).triangles
    barycentric = np.column_stack([i, j, PARTS - i - j]) / PARTS
    # Just inside the cells, since on an edge a function has the mean of its two values.
    points = (0.9997 * barycentric + 0.0001) @ mesh.points[mesh.cells]
    values = function(points.reshape(-1, 2)).reshape(len(points), -1) / top
    faces = np.dstack([points, height * values])[:, small]
    colours = colormaps["coolwarm"](0.5 + values[:, small].mean(axis=2) / 2)[..., :3]
    normals = np.cross(faces[:, :, 1] - faces[:, :, 0], faces[:, :, 2] - faces[:, :, 0])
    normals *= np.sign(normals[..., 2:]) / np.linalg.norm(normals, axis=2, keepdims=True)
    colours *= (0.85 + 0.2 * normals @ LightSource(250, 50).direction)[..., None]
    colours[:, (barycentric[small] == 0).any(axis=(1, 2))] *= 0.78
    colours = colours.reshape(-1, 3).clip(0, 1)
    ax.add_collection3d(
        Poly3DCollection(faces.reshape(-1, 3, 3), facecolors=colours, edgecolors=colours, lw=0.3)
    )
    ax.set(xlim=(0, 1), ylim=(0, 1), zlim=(-0.3, 0.3))
    ax.set_box_aspect((1, 1, 0.6), zoom=1.05)
    ax.view_init(30, -108)
    ax.set_axis_off()


coarse = fem.CrouzeixRaviart(fem.read_mesh("square:3")).method(averaging="mean")
mesh = coarse.setting.S.mesh
midpoints = mesh.points[mesh.faces[~mesh.is_boundary_face]].mean(axis=1)
psi = np.isclose(midpoints, 0.5).all(axis=1).astype(float)
worst = fem.worst_case(fem.CrouzeixRaviart(fem.read_mesh("square:4")).method(averaging="mean"))
panels = {
    r"a Crouzeix-Raviart function $\Psi_F$": (fem.Function(coarse.setting.S, psi), 0.3, 1),
    r"smoothed: $E\Psi_F$": (fem.Function(coarse.setting.V, coarse.E @ psi), 0.3, 1),
    r"a solution that attains $C_\mathrm{qopt}$": (worst, 0.2, abs(worst.coefficients).max()),
}
figure = Figure(figsize=(12, 3.1), dpi=260)
for place, (title, panel) in enumerate(panels.items()):
    draw(figure.add_axes((place / 3, -0.27, 1 / 3, 1.35), projection="3d"), *panel)
    figure.text((place + 0.5) / 3, 0.91, title, ha="center", size=14)

canvas = FigureCanvasAgg(figure)
canvas.draw()
picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").reduce(2)
# A palette makes the file several times smaller.
picture.quantize(256).save(Path(__file__).with_name("worst-case.png"), optimize=True)
