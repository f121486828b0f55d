"""Meshes as MATLAB codes keep them: tables in a folder, or variables in a .mat file."""

import numpy as np
import pytest
from scipy.io import savemat

import fem
from absqopt import InputError
from tests.meshes.reading import assert_labelled, corners, read, written

MESHES = {2: fem.read_mesh("square:2"), 3: fem.read_mesh("cube:2")}


def tables(dim):
    mesh = MESHES[dim]
    right = mesh.boundary_part("right")
    return (
        mesh.points,
        mesh.cells + 1,
        mesh.faces[mesh.is_boundary_face & ~right] + 1,
        mesh.faces[right] + 1,
    )


def save(folder, names, arrays, numbered=False, **options):
    for name, table in zip(names.split(), arrays, strict=False):
        rows = np.column_stack([1 + np.arange(len(table)), table]) if numbered else table
        np.savetxt(folder / name, rows, **options)
    return folder


@pytest.mark.parametrize("dim", MESHES)
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize(
    ("names", "part", "options"),
    [
        ("coordinates.dat elements3.dat dirichlet.dat neumann.dat", "neumann", {"fmt": "%g"}),
        ("L_c4n.dat L_n4e.dat L_n4sDb.dat L_n4sNb.dat", "n4sNb", {}),
        ("Coordinates.TXT Elements.txt boundary1.txt boundary2.txt", 2, {"delimiter": ","}),
        ("coordinates elements boundary1 boundary2", "boundary2", {"header": "a", "comments": "%"}),
        ("c4n.csv n4e.csv Db.csv Nb.csv", "Nb", {"fmt": '"%g"', "delimiter": ",", "header": "A!"}),
        ("c4n.dat.gz n4e.dat.gz Db.dat.gz Nb.dat.gz", "Nb", {}),
    ],
)
def test_folders(dim, numbered, names, part, options, tmp_path):
    save(tmp_path, names, tables(dim), numbered, **options)
    written(tmp_path / "fem2d.m", "load coordinates.dat\n")
    for path in (tmp_path, tmp_path / names.split()[-1], tmp_path / "fem2d.m"):
        mesh, notes = read(path)
        assert np.array_equal(corners(mesh), corners(MESHES[dim]))
        assert_labelled(mesh, None, part)
        assert "beside it are read" in notes if path.name == "fem2d.m" else not notes


def test_a_folder_with_two_meshes_needs_a_file(tmp_path):
    save(tmp_path, "c4n.dat n4e.dat n4sDb.dat n4sNb.dat", tables(2))
    save(tmp_path, "c4n_fine.dat n4e_fine.dat n4sDb_fine.dat n4sNb_fine.dat", tables(3))
    for name, dim in [("c4n.dat", 2), ("n4sNb.dat", 2), ("n4e_fine.dat", 3), ("n4sDb_fine.dat", 3)]:
        mesh, notes = read(tmp_path / name)
        assert (mesh.dim, len(mesh.boundary_parts), notes) == (dim, 2, "")
    with pytest.raises(InputError, match="several meshes"):
        fem.read_mesh(tmp_path)
    with pytest.raises(InputError, match="lacks the tables"):
        fem.read_mesh(written(tmp_path / "c4n_old.dat", "0 0\n"))


def test_a_marker_behind_a_face_is_no_row_number(tmp_path):
    points, cells, _, right = tables(2)
    save(tmp_path, "c4n n4e n4sNb n4sDb", [points, cells, np.insert(right, 2, 1, axis=1), []])
    assert_labelled(read(tmp_path)[0], None, "n4sNb")


def test_counting_from_zero_is_noted(tmp_path):
    points, *lists = tables(2)
    mesh, notes = read(save(tmp_path, "c4n n4e Db Nb", [points, *(rows - 1 for rows in lists)]))
    assert_labelled(mesh, None, "Nb")
    assert "from 0" in notes


@pytest.mark.parametrize("count", [2, 4, 6, 7])
def test_lost_rows_of_the_elements_are_noticed(count, tmp_path):
    points, cells, *lists = tables(2)
    save(tmp_path, "c4n n4e n4sDb n4sNb", [points, cells[:count], *lists])
    assert "n4e may be cut short" in read(tmp_path)[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("elements4.dat", "1 2 5\n", "elements4.dat has 3 columns"),
        ("elements3.dat", "1 2 5 4\n4 5 8 7\n", "4 columns"),
        ("elements3.dat", "1 2 5\n1 5\n", "elements3.dat: the row '1 5' has 2 numbers"),
        ("elements3.dat", "1 2 5\n1 5 4.5\n", "integer in elements3.dat, not 4.5"),
        ("elements3.dat", "1 2 5\n1 5 10\n", "element 2 refers to node 10"),
        ("elements3.dat", "% nothing\n", "elements3.dat is empty"),
        ("elements.dat", "1 2 5\n", "several meshes"),
        ("coordinates.dat", "0 0\n0,5 0\n", "decimal commas"),
        ("coordinates.dat", '"0","0"\n"0,5","0"\n', "decimal commas"),
        ("elements3.dat", "1,2,5\n#N/A,5,4\n", "line 2: .*'#N/A'"),
        ("elements3.dat", "1,2,5,#DIV/0!\n", "line 1: .*'#DIV/0!'"),
        ("elements3.dat", "1;2;5\n###;5;4\n", "line 2: .*'###'"),
        ("coordinates.dat", "x y\n0 0\n", "coordinates.dat: line 1: expected a number"),
        ("coordinates.dat", "2 0 0\n1 1 0\n3 1 1\n", "out of order"),
    ],
)
def test_faults_in_a_folder_are_named(name, text, message, tmp_path):
    save(tmp_path, "coordinates.dat elements3.dat", tables(2))
    written(tmp_path / name, text)
    with pytest.raises(InputError, match=message):
        fem.read_mesh(tmp_path)


def variables(style, dim):
    """The variables, and the labels of the right half and the right side."""
    points, cells, others, right = tables(dim)
    is_right = points[cells - 1, 0] == 1
    flags = 2 * (~is_right & (is_right.sum(axis=1, keepdims=True) == dim))
    t = np.column_stack([cells, 1 + (points[cells - 1, 0].mean(axis=1) > 0.5)]).T
    return {
        "ifem": ({"node": points, "elem": cells, "bdFlag": flags.astype("u1")}, None, "neumann"),
        "afem": (
            {"c4n": points, "n4e": 1.0 * cells, "n4sDb": others, "n4sNb": right},
            None,
            "n4sNb",
        ),
        "toolbox": ({"p": points.T, "t": t, "e": 2.7, "name": "a", "z": 1j}, 2, None),
        "distmesh": ({"p": points.astype("f4"), "t": cells}, None, None),
        "struct": ({"m": {"name": "a", "node": points, "elem": cells, "Nb": right}}, None, "Nb"),
    }[style]


@pytest.mark.parametrize("dim", MESHES)
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("style", ["ifem", "afem", "toolbox", "distmesh", "struct"])
def test_mat_files(style, compressed, dim, tmp_path):
    content, region, part = variables(style, dim)
    savemat(tmp_path / "a.mat", content, do_compression=compressed)
    mesh, notes = read(tmp_path / "a.mat")
    assert np.array_equal(corners(mesh), corners(MESHES[dim]))
    assert_labelled(mesh, region, part)
    assert not notes


def test_a_mat_file_without_a_mesh_says_what_it_lacks(tmp_path):
    savemat(tmp_path / "a.mat", {"node": np.eye(3), "t": np.eye(3)})
    with pytest.raises(InputError, match="node and elem, c4n and n4e"):
        fem.read_mesh(tmp_path / "a.mat")
