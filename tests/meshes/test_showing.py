"""What `absqopt mesh` prints and draws."""

import io
import json

import pytest
from matplotlib.figure import Figure

import fem
from fem.cli import main
from tests.meshes.reading import DATA
from tests.meshes.shapes import moved


def drawn(mesh):
    return fem.plot(mesh, ax=Figure().add_subplot(projection="3d" if mesh.dim == 3 else None))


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
