"""Pictures of functions and fields, and their files for ParaView."""

import meshio
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from PIL import Image

import fem
from absqopt import InputError
from fem.plots.patches import section_patches, skin_patches
from tests.solving.problems import paper_method
from tests.support import named_space


def solution(*problem):
    return fem.solve(paper_method(*problem), fem.Density("1 + x"))


def affine(problem, name):
    """The solution with the affine values (y, 0, ...), which the method reproduces."""
    mesh = fem.read_mesh(name)
    values = "[y, 0]" if mesh.dim == 2 else "[y, 0, 0]"
    load = "[1, 0]" if mesh.dim == 2 else "[1, 0, 0]"
    force = fem.Density(load if problem is fem.Stokes else 0)
    return fem.solve(fem.CrouzeixRaviart(problem(mesh)).method(), force, boundary_values=values)


def of_kind(ax, kind):
    return [item for item in ax.collections if isinstance(item, kind)]


@pytest.mark.parametrize("problem", [("square:2", "cr", 3), ("square:2", "morley"), ("cube:2",)])
@pytest.mark.parametrize("smoothed", [False, True])
def test_vtu_keeps_jumps_and_resolves_the_degree(tmp_path, problem, smoothed):
    U = solution(*problem).smoothed() if smoothed else solution(*problem)
    fem.write_vtu(U, tmp_path / "u.vtu")
    grid, mesh = meshio.read(tmp_path / "u.vtu"), U.space.mesh
    cells, points = grid.cells[0].data, grid.points[:, : mesh.dim]
    corners = points[cells]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / (2, 6)[mesh.dim - 2]
    assert volumes.min() > 0
    assert np.bincount(grid.cell_data["cell"][0], volumes) == pytest.approx(mesh.volumes)
    assert len(cells) >= len(mesh.cells) * U.space.element.degree**mesh.dim
    inside = corners + 1e-6 * (corners.mean(axis=1, keepdims=True) - corners)
    for name, order in (("u", 0), ("gradient", 1)):
        expected = U(inside.reshape(-1, mesh.dim), order).reshape(cells.size, -1)
        found = grid.point_data[name][cells].reshape(cells.size, -1)[:, : mesh.dim]
        assert found == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("name", ["square:2", "cube:1"])
def test_vtu_has_velocity_and_pressure(name, tmp_path):
    fem.write_vtu(affine(fem.Stokes, name), tmp_path / "u.vtu")
    grid = meshio.read(tmp_path / "u.vtu")
    data, cells = grid.point_data, grid.cells[0].data
    assert data["u"] == pytest.approx(np.outer(grid.points[:, 1], [1, 0, 0]), abs=1e-12)
    assert data["gradient"] == pytest.approx(
        np.tile(np.eye(9)[1], (len(grid.points), 1)), abs=1e-12
    )
    # The pressure is the mean of x − ½ on each cell.
    assert data["pressure"][cells[:, 0]] == pytest.approx(grid.points[cells, 0].mean(axis=1) - 0.5)


def test_a_flow_is_drawn_with_arrows_and_its_pressure(tmp_path):
    ax = fem.plot(affine(fem.Stokes, "square:2"), tmp_path / "u.png")
    [arrows], (_, pressure) = of_kind(ax, Quiver), ax.figure.axes
    assert np.square(arrows.U) == pytest.approx(arrows.Y / arrows.Y.max())
    assert abs(arrows.V).max() < 1e-10
    assert pressure.get_title() == "pressure"
    assert pressure.collections[0].get_array().max() == pytest.approx(1 / 3)
    width, height = Image.open(tmp_path / "u.png").size
    assert width > 2 * height


def test_a_displacement_moves_the_body():
    U = affine(fem.Elasticity, "square:2")
    for field, scale, right, title in [(U / 2, None, 1.5, "by u"), (U, 3, 4, "by 3 u"),
                                       (U / 1e4, None, 1.1, "by 1000 u")]:  # fmt: skip
        ax = fem.plot(field, ax=Figure().add_subplot(), scale=scale)
        assert ax.get_xlim() == pytest.approx((0, right))
        assert ax.get_title().endswith(title)
    with pytest.raises(InputError, match="for vector fields"):
        fem.plot(U.components[0], view="deformed")


def test_the_skin_of_a_solid_is_covered():
    patches = skin_patches(affine(fem.Elasticity, "cube:1"), 100)
    a, b, c = patches.points[patches.triangles].transpose(1, 0, 2)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() == pytest.approx(2 * 6)
    assert patches.values == pytest.approx(np.outer(patches.points[:, 1], [1, 0, 0]), abs=1e-12)


def test_a_flat_plot_shows_both_sides_of_a_jump():
    # 1 − 2λ on two cells: it is −1 at the far vertices, where the neighbours are 0.
    S, ax = named_space("square:2"), Figure().add_subplot()
    assert fem.plot(fem.Function(S, np.eye(S.dim)[0]), ax=ax) is ax
    values = ax.collections[0].get_array()
    assert (values.min(), values.max()) == pytest.approx((-1, 1))


@pytest.mark.parametrize(
    ("name", "length"), [("quads:2", 8), ("hexes:2", 8), ("square:1", 4 + 8**0.5)]
)
def test_the_lines_are_the_edges_of_uncut_cells(name, length):
    V = fem.Lagrange(fem.read_mesh(name), 2)
    z = 0.2 if "hexes" in name else None
    ax = fem.plot(fem.Function(V, np.ones(V.dim)), ax=Figure().add_subplot(), z=z)
    segments = np.array(of_kind(ax, LineCollection)[0].get_segments())
    assert np.linalg.norm(np.diff(segments, axis=1), axis=2).sum() == pytest.approx(length)


@pytest.mark.parametrize("ratio", [1, 2, 8])
def test_the_colour_bar_fits_the_domain(ratio):
    V, figure = fem.Lagrange(fem.read_mesh(f"squeezed:2:{ratio}"), 1), Figure(layout="constrained")
    ax = fem.plot(fem.Function(V, [1]), ax=figure.add_subplot())
    figure.draw_without_rendering()
    [bar] = [*ax.child_axes, *figure.axes[1:]]
    assert (bar.bbox.size <= ax.bbox.size + 1e-6).all()


@pytest.mark.parametrize("z", [0, 0.3, 0.5, 1])
def test_sections_tile_the_plane(z):
    U = solution("cube:2").smoothed()
    patches = section_patches(U, z, 200)
    corners = patches.points[patches.triangles]
    assert np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() == pytest.approx(2)
    assert patches.heights == pytest.approx(U(np.insert(patches.points, 2, z, axis=1)), abs=1e-13)


@pytest.mark.slow
def test_a_surface_shows_its_mesh_lines(tmp_path):
    ax = fem.plot(solution("square:2").smoothed(), tmp_path / "u.png", view="surface")
    ax.set_axis_off()
    ax.figure.axes[1].remove()
    ax.figure.savefig(tmp_path / "u.png", dpi=150)
    # The darkest colour of the surface has a third of the full blue.
    assert (np.asarray(Image.open(tmp_path / "u.png"))[..., :3].max(axis=2) < 55).sum() > 300
