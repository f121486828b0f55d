"""What `absqopt mesh` prints and draws, and meshes for ParaView."""

import io
import json

import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import fem
from fem.cli import main
from tests.meshes.reading import DATA, read
from tests.meshes.shapes import moved


def drawn(mesh):
    return fem.plot(mesh, ax=Figure().add_subplot(projection="3d" if mesh.dim == 3 else None))


def pixels(ax):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255


def test_the_command_counts_uncut_cells(capsys):
    path = str(DATA / "cells/gmsh-prisms.msh4")
    main(["mesh", path, "--json"])
    record = json.loads(capsys.readouterr().out)
    # In the plane there are 9 vertices and 15 edges, of which 7 lie on the boundary.
    counts = {"vertices": 18, "cells": 7, "faces": 15 + 2 * 7, "boundary_faces": 7 + 2 * 7}
    assert {key: record[key] for key in counts} == counts
    assert record["regions"][0]["cells"] == record["boundary_parts"][0]["faces"] == 2
    assert record["unlabelled_boundary_faces"] == 19
    main(["mesh", path])
    assert "7 (prisms: 5, hexahedra: 2), cut into 118 simplices" in capsys.readouterr().out


def test_only_the_edges_of_uncut_cells_are_drawn():
    ax = drawn(fem.read_mesh("quads:2"))
    assert len(ax.collections[0].get_segments()) == 12
    assert ax.get_title().startswith("4 cells")


def test_the_worst_cell_is_red_on_any_region():
    points = [(0, 0), (1, 0), (0, 1), (0.7, 0.7)]
    ax = drawn(fem.Mesh(points, [(0, 1, 2), (1, 2, 3)], regions=[1, 1]))
    picture = pixels(ax)
    (x, y), (x0, y0) = ax.transData.transform([(0.66, 0.66), (0.2, 0.2)]).astype(int)
    assert picture[y, x] == pytest.approx([0.9, 0, 0], abs=0.05)
    assert picture[y0, x0] == pytest.approx(ax.get_legend().get_patches()[0].get_fc()[:3], abs=0.01)


def test_each_side_of_a_cube_shows_the_colour_of_its_legend():
    ax = fem.plot(
        fem.read_mesh("cube:3"), ax=Figure(layout="constrained").add_subplot(projection="3d")
    )
    colours = [to_rgb(patch.get_facecolor()) for patch in ax.get_legend().get_patches()]
    ax.get_legend().remove()
    picture = pixels(ax)
    areas = [(np.abs(picture - colour).max(axis=2) < 0.01).sum() for colour in colours]
    assert len(areas) == 6 and min(areas) > 500


@pytest.mark.parametrize("name", ["vtk-pixel.vtu", "gmsh-prisms.msh4", "gmsh-pyramids.msh4"])
def test_a_vtu_file_keeps_the_uncut_cells(name, tmp_path):
    mesh = read(DATA / "cells" / name)[0]
    fem.write_vtu(mesh, tmp_path / "a.vtu")
    again = fem.read_mesh(tmp_path / "a.vtu")
    assert np.array_equal(again.uncut.points, mesh.uncut.points)
    assert np.array_equal(np.sort(again.uncut.cells), np.sort(mesh.uncut.cells))
    assert np.concatenate(meshio.read(tmp_path / "a.vtu").cell_data["gamma"]).max() == mesh.gamma


def test_the_command_lists_the_labels(capsys):
    path = str(DATA / "formats/plate-41.msh")
    main(["mesh", path])
    assert capsys.readouterr().out.splitlines()[-4:] == [
        "regions     domain (1): 28 cells",
        "            Stahlträger (2): 14 cells",
        "boundary    wall (3): 2 faces",
        "            without a label: 10 faces",
    ]
    main(["mesh", path, "--json"])
    record = json.loads(capsys.readouterr().out)
    assert record["regions"][0] == {"name": "domain", "number": 1, "cells": 28}
    assert record["boundary_parts"] == [{"name": "wall", "number": 3, "faces": 2}]


@pytest.mark.parametrize("name", ["square:3", "cube:2"])
def test_no_cell_is_the_worst_among_congruent_ones(name):
    ax = drawn(moved(fem.read_mesh(name), shift=1000))
    assert "worst" not in ax.get_title()
    assert not ax.lines and not ax.patches


def test_equally_bad_cells_are_all_marked():
    assert "the 8 worst" in drawn(fem.read_mesh("obtuse:2:3")).get_title()


@pytest.mark.parametrize("name", ["square:1", "cube:1"])
def test_labels_are_drawn_as_plain_text(name):
    mesh = fem.read_mesh(name)
    parts = {("$x^$", 3): mesh.faces[mesh.boundary_part("top")]}
    ax = drawn(fem.Mesh(mesh.points, mesh.cells, regions={"_a": [0]}, boundary_parts=parts))
    ax.figure.savefig(io.BytesIO(), format="svg")
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["region _a", "boundary $x^$ (3)"]
