"""Quadrilaterals, polygons, pyramids, prisms and hexahedra, as their programs write them."""

import json

import meshio
import numpy as np
import pytest
from scipy.io import savemat

import fem
from absqopt import InputError
from tests.meshes.reading import DATA, assert_labelled, read, written

CELLS = DATA / "cells"
SHAPES = json.loads((CELLS / "expected.json").read_text())
del SHAPES["gmsh-prisms.mesh"]
PLANE = np.array([[x, y] for y in (0, 1) for x in (0, 1, 2)], dtype=float)
SOLID = np.array([[*point, z] for z in (0, 1) for point in PLANE])
# Counted from 1: two triangles on the left, and a square on the right.
TRIANGLES, SQUARE = np.array([[1, 2, 5], [1, 5, 4]]), np.array([[2, 3, 6, 5]])
SQUARES = np.array([[1, 2, 5, 4], [2, 3, 6, 5]])
MIXED = {"triangles": 2, "quadrilaterals": 1}


def assert_box(mesh, shapes, region, part):
    assert mesh.uncut.counts == shapes
    assert mesh.volumes.sum() == pytest.approx(2)
    assert_labelled(mesh, region, part)


@pytest.mark.parametrize("name", SHAPES)
def test_files_of_gmsh_vtk_netgen_and_mfem(name):
    labels = ("sand #2", "outlet") if "netgen" in name else (2, 2)
    mesh, notes = read(CELLS / name)
    assert_box(mesh, SHAPES[name], *labels)
    assert ("reduced to their corners" in notes) == ("second" in name or "mfem" in name)
    if name.startswith("gmsh"):
        numbers = [label.number for label in (*mesh.regions, *mesh.boundary_parts)]
        assert [number for number in numbers if number is not None] == [2, 3, 2]


def test_the_prisms_that_gmsh_leaves_out_of_a_medit_file_are_missed():
    assert "Gmsh leaves prisms out" in read(CELLS / "gmsh-prisms.mesh")[1]


@pytest.mark.parametrize("ending", ["xdmf", "vtu", "vtk", "meshb", "mesh"])
@pytest.mark.parametrize("name", ["gmsh-plate.vtk", "gmsh-prisms.vtk", "gmsh-pyramids.vtk"])
def test_conversions_of_meshio(name, ending, tmp_path):
    source = meshio.read(CELLS / name)
    tags = [values.ravel() for values in source.cell_data["CellEntityIds"]]
    source.cell_data = {"name_to_read": [abs(t) for t in tags] if "mesh" in ending else tags}
    source.write(tmp_path / f"a.{ending}")
    assert_box(read(tmp_path / f"a.{ending}")[0], SHAPES[name], 2, 2)


def lines(table, start=""):
    return "".join(f"{start}{' '.join(map(str, row))}\n" for row in np.asarray(table).tolist())


def numbered(table):
    return "".join(f"{number} {lines([row])}" for number, row in enumerate(table, 1))


def dolfin(points, kind, cells):
    def items(tag, names, rows):
        pairs = (" ".join(f'{n}="{v}"' for n, v in zip(names, row, strict=False)) for row in rows)
        return "".join(f'<{tag} index="{index}" {text}/>' for index, text in enumerate(pairs))

    return (
        f'<dolfin><mesh celltype="{kind}" dim="{points.shape[1]}"><vertices size="{len(points)}">'
        f'{items("vertex", "xyz", points)}</vertices><cells size="2">'
        f"{items(kind, [f'v{i}' for i in range(8)], cells)}</cells></mesh></dolfin>"
    )


TENSOR = np.array([[0, 1, 3, 4], [1, 2, 4, 5]])
TYPED = {
    "off": ({"a.off": f"OFF 6 3 0\n{lines(SOLID[:6])}{lines(TRIANGLES - 1, '3 ')}4 1 2 5 4 9\n"},
            MIXED, None),
    "triangle": ({"a.node": f"6 2 0 0\n{numbered(PLANE)}", "a.ele": f"2 4 0\n{numbered(SQUARES)}",
                  "a.edge": "1 1\n1 3 6 2\n"}, {"quadrilaterals": 2}, 2),
    "dolfin": ({"a.xml": dolfin(PLANE, "quadrilateral", TENSOR)}, {"quadrilaterals": 2}, None),
    "dolfin 3D": ({"a.xml": dolfin(SOLID, "hexahedron", np.hstack([TENSOR, TENSOR + 6]))},
                  {"hexahedra": 2}, None),
    "both tables": ({"elements4.dat": numbered(SQUARE), "elements3.dat": numbered(TRIANGLES),
                     "coordinates.dat": numbered(PLANE), "neumann.dat": "1 3 6\n"},
                    MIXED, "neumann"),
    "no triangles": ({"elements3.dat": "", "elements4.dat": lines(SQUARES),
                      "coordinates.dat": lines(PLANE)}, {"quadrilaterals": 2}, None),
    "elements4": ({"coordinates": lines(PLANE), "elements4": lines(SQUARES)},
                  {"quadrilaterals": 2}, None),
    "a strip": ({"c4n": lines(PLANE), "n4e": lines(SQUARES)}, {"quadrilaterals": 2}, None),
    "bricks": ({"c4n": lines(SOLID), "n4e": lines(np.hstack([SQUARES, SQUARES + 6])),
                "Nb": "3 6 12 9\n"}, {"hexahedra": 2}, "Nb"),
}  # fmt: skip


@pytest.mark.parametrize("name", TYPED)
def test_typed_files(name, tmp_path):
    files, shapes, part = TYPED[name]
    paths = [written(tmp_path / file, text) for file, text in files.items()]
    mesh, notes = read(paths[0])
    assert_box(mesh, shapes, None, part)
    assert not notes


def test_mat_files(tmp_path):
    ragged = np.empty(3, dtype=object)
    ragged[:] = [*TRIANGLES, *SQUARE]
    for variables in (
        {"coordinates": PLANE, "elements3": TRIANGLES, "elements4": SQUARE},
        {"node": PLANE, "elem": ragged},
        {"node": PLANE, "elem": [[1, 2, 5, np.nan], [1, 5, 4, np.nan], *SQUARE]},
    ):
        savemat(tmp_path / "a.mat", variables | {"Nb": [[3, 6]]})
        mesh, notes = read(tmp_path / "a.mat")
        assert_box(mesh, MIXED, None, "Nb")
        assert not notes


CUBE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]


@pytest.mark.parametrize(
    ("kind", "points", "sides"),
    [
        # The nodes of the sides, as Abaqus' manual lists them.
        ("CPS4R", CUBE[:4], "12 23 34 41"),
        ("C3D5", [*CUBE[:4], CUBE[6]], "1234 152 253 354 451"),
        ("C3D6", [*CUBE[:3], *CUBE[4:7]], "123 465 1452 2563 3641"),
        ("C3D8I", CUBE, "1234 5876 1562 2673 3784 4851"),
    ],
)
def test_sides_of_abaqus_elements(kind, points, sides, tmp_path):
    element = numbered([1 + np.arange(len(points))])
    text = f"*Node\n{numbered(points)}*Element,type={kind}\n{element}".replace(" ", ",")
    text += "".join(f"*Surface,name=S{i}\n1,S{i}\n" for i in range(1, len(sides.split()) + 1))
    mesh, _ = read(written(tmp_path / "a.inp", text))
    for number, side in enumerate(sides.split(), 1):
        vertices = np.unique(mesh.faces[mesh.boundary_part(f"S{number}")]) + 1
        assert set(vertices[vertices <= len(points)]) == set(map(int, side))


def test_a_twisted_cell_is_refused_by_its_number_in_the_file(tmp_path):
    text = f"*Node\n{numbered(PLANE)}*Element,type=CPS4\n7 1 2 5 4\n8 2 3 5 6\n".replace(" ", ",")
    with pytest.raises(InputError, match="element 8"):
        fem.read_mesh(written(tmp_path / "a.inp", text))
