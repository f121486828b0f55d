"""Labels land where the file put them."""

import itertools
import json

import meshio
import numpy as np
import pytest
import skfem

import fem
from absqopt import InputError
from fem.cli import main
from tests.meshes.reading import DATA, assert_labelled, read, written

LABELS = DATA / "labels"
EXPECTED = json.loads((LABELS / "expected.json").read_text())


def sizes(mesh):
    regions = {str(label): mesh.region(label).sum() for label in mesh.regions}
    return regions, {str(part): mesh.boundary_part(part).sum() for part in mesh.boundary_parts}


def changed(name, old, new, folder):
    text = (DATA / name).read_text()
    assert old in text
    return written(folder / name.partition("/")[2], text.replace(old, new))


@pytest.mark.parametrize("name", EXPECTED)
def test_sizes_of_the_labels(name):
    mesh, notes = read(LABELS / name)
    regions, parts = (sorted(counts.values()) for counts in sizes(mesh))
    found = {"regions": regions, "parts": parts, "cells": len(mesh.cells)}
    found["names"] = [label.name for label in mesh.regions]
    assert {key: found[key] for key in EXPECTED[name]} == EXPECTED[name]
    assert ("'P-1.Set-2' the part's" in notes) if name == "two-scopes.inp" else not notes


def test_signs_that_leave_a_doubt_are_noted(tmp_path):
    mesh, notes = read(changed("labels/signed-tags.vtk", "2 9 -2", "1 9 -1", tmp_path))
    assert sizes(mesh)[1] == {"1": 2, "9": 2}
    assert "read as group 1" in notes
    mesh, notes = read(changed("labels/signed-tags.vtk", "CellEntityIds", "tags", tmp_path))
    assert sizes(mesh)[1] == {"-2": 1, "2": 1, "9": 2}
    assert "2 and -2" in notes


def with_arrays(path, **arrays):
    """Two triangles and two of their edges."""
    cells = [("triangle", [[0, 1, 2], [0, 2, 3]]), ("line", [[0, 1], [1, 2]])]
    data = {name: np.reshape(values, (2, 2)) for name, values in arrays.items()}
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], dtype=float)
    meshio.Mesh(points, cells, cell_data={name: list(data[name]) for name in data}).write(path)
    return str(path)


@pytest.mark.parametrize("ending", ["vtk", "vtu", "xdmf"])
def test_arrays_are_recognised_listed_and_chosen(ending, tmp_path, capsys):
    path = with_arrays(
        tmp_path / f"a.{ending}",
        border_tags=[0, 0, 5, 6],
        material_index=[1, 2, 0, 0],
        MPIRank=[0, 1, 0, 1],
        zone=[7, 7, 8, 8],
        u=[0.5, 1, 2, 3],
    )
    assert sizes(read(path)[0]) == ({"1": 1, "2": 1}, {"5": 1, "6": 1})
    assert sizes(read(path, labels="zone")[0]) == ({"7": 2}, {"8": 2})
    both = read(path, labels=["zone", "MPIRank"])[0]
    assert sizes(both)[0] == {"zone:7": 2, "MPIRank:0": 1, "MPIRank:1": 1}
    main(["mesh", path])
    assert "cell data 'MPIRank', 'zone'; --labels" in capsys.readouterr().out
    with pytest.raises(InputError, match=r"called 'zones'; the mesh has .*'zone'"):
        fem.read_mesh(path, labels="zones")
    with pytest.raises(InputError, match="'u' does not hold integers"):
        fem.read_mesh(path, labels="u")


@pytest.mark.parametrize("source", ["square:2", LABELS / "no-endmesh.vol"])
def test_a_choice_without_cell_data_is_refused(source):
    with pytest.raises(InputError, match="cell data"):
        fem.read_mesh(source, labels="zone")


@pytest.mark.parametrize(
    ("kind", "ending"),
    [
        *itertools.product(["Tri", "Quad", "Tet", "Hex"], ["vtk", "vtu", "xdmf", "msh"]),
        *itertools.product(["Tri", "Tet"], ["xml"]),
    ],
)
def test_scikit_fem_files(kind, ending, tmp_path):
    theirs = getattr(skfem, f"Mesh{kind}")().refined()
    sides = {
        f"side{axis}{end}": lambda x, axis=axis, end=end: x[axis] == end
        for axis in range(theirs.dim())
        for end in (0, 1)
    }
    theirs = theirs.with_boundaries(sides).with_subdomains({"sand": lambda x: x[0] > 0.5})
    theirs.save(tmp_path / f"a.{ending}")
    mesh, notes = read(tmp_path / f"a.{ending}")
    assert_labelled(mesh, "sand", None)
    for name, test in sides.items():
        assert (mesh.boundary_part(name) == test(mesh.points[mesh.faces].T).all(axis=0)).all()
    assert (len(mesh.regions), notes) == (1, "")


@pytest.mark.parametrize("ending", ["mesh", "meshb", "vol"])
@pytest.mark.parametrize("kind", ["Tri", "Tet", "Hex"])
def test_a_boundary_that_lost_its_name_is_noted(kind, ending, tmp_path):
    theirs, path = getattr(skfem, f"Mesh{kind}")().refined(2), tmp_path / f"a.{ending}"
    theirs.with_boundaries({"outlet": lambda x: x[0] == 1}).save(path)
    assert "no regions but a boundary" in read(path)[1]
    theirs.with_subdomains({"sand": lambda x: x[0] > 0.5}).save(path)
    mesh, notes = read(path)
    assert_labelled(mesh, 1, None)
    assert not notes


ASSEMBLY = "*Elset, elset=Set-2, instance=P-1\n3,\n"


@pytest.mark.parametrize(
    ("text", "regions", "parts"),
    [
        ("*System\n*Elset, elset=a\nP-1.Set-2, P-1.4\n", {"a": 3}, {}),
        (
            '*Elset, elset="a, b", instance=P-1\n3\n*Surface, name=s\n"a, b"\n',
            {"a, b": 1},
            {"s": 2},
        ),
        ("*Elset, elset=a, instance=P-1, generate\n2, 9999999999999, 2\n", {"a": 2}, {}),
        ("*Element, type=MASS\n1, 1\n*Elset, elset=a\n1\n", {}, {}),
        ("*Surface, name=s\nP-1.3, S1\n*Surface, name=s\nP-1.3, S2\n", {}, {"s": 2}),
    ],
)
def test_abaqus_sets_in_the_assembly(text, regions, parts, tmp_path):
    mesh, notes = read(changed("labels/two-scopes.inp", ASSEMBLY, text, tmp_path))
    assert (sizes(mesh), notes) == (({"Set-2": 2} | regions, parts), "")


def test_abaqus_surfaces_take_the_set_of_their_scope(tmp_path):
    text = ASSEMBLY + "*Surface, name=a\nSet-2\n*Surface, name=b\nP-1.Set-2\n"
    mesh, _ = read(changed("labels/two-scopes.inp", ASSEMBLY, text, tmp_path))
    assert sizes(mesh) == ({"P-1.Set-2": 2, "Set-2": 1}, {"a": 2, "b": 3})


def test_a_damaged_abaqus_set_is_left_out_whole(tmp_path):
    text = "*Elset, elset=a\n1\n*Elset, elset=a\nunknown\n*Elset, elset=a\n2\n"
    mesh, notes = read(changed("labels/two-scopes.inp", ASSEMBLY, text, tmp_path))
    assert sizes(mesh)[0] == {"Set-2": 2}
    assert "the set 'a' are left out" in notes


@pytest.mark.parametrize("beam", ["B31\n1,1,2,4", "B22\n1,1,9,2", "R2D2\n1,2,1"])
def test_abaqus_beams_join_their_ends(beam, tmp_path):
    mesh, _ = read(changed("labels/beam-elements.inp", "B31H\n1,1,2", beam, tmp_path))
    assert mesh.faces[mesh.boundary_part("floor")].tolist() == [[0, 1]]


def test_a_polyline_labels_all_its_segments(tmp_path):
    text = (LABELS / "freefem.vtk").read_text().partition("CELLS")[0]
    text += "LINES 1 4\n3 0 1 2\nPOLYGONS 1 5\n4 0 1 2 3\nCELL_DATA 2\nSCALARS tags int\n"
    text = text.replace("UNSTRUCTURED_GRID", "POLYDATA") + "LOOKUP_TABLE default\n7 1\n"
    assert sizes(read(written(tmp_path / "a.vtk", text))[0])[1] == {"7": 2}


@pytest.mark.parametrize(
    ("name", "old", "new", "note"),
    [
        ("inputs/clean.msh", "$Nodes", "$Periodic\n0\n$EndPeriodic\n$Nodes", ""),
        ("inputs/clean.msh", "$Nodes", "$Periodic\n1\n0 1 2\n0\n$EndPeriodic\n$Nodes", "$Periodic"),
        ("labels/no-endmesh.vol", "face_colours", "identifications\n1\n1 2 1\nface", "ignored"),
    ],
)
def test_periodic_files_are_noted(name, old, new, note, tmp_path):
    notes = read(changed(name, old, new, tmp_path))[1]
    assert note in notes if note else not notes


def test_groups_that_save_all_has_lost_are_noted():
    assert "Mesh.SaveAll" in read(DATA / "formats/lost-groups.msh")[1]
    # Without names, such a file is byte for byte that of a model with no groups.
    with pytest.raises(InputError, match="SaveAll"):
        fem.read_mesh(DATA / "inputs/clean.off").boundary_part(2)


def test_escape_characters_do_not_reach_the_terminal(tmp_path, capsys):
    path = str(changed("labels/hash-in-name.vol", "steel #1", "\x1b[2Jsteel\x07", tmp_path))
    main(["mesh", path])
    main(["constants", path, "--coefficient", "iron=2"])
    main(["mesh", str(changed("inputs/clean.msh", "$Nodes", "$\x1b[2J", tmp_path))])
    out, err = capsys.readouterr()
    assert "\\x1b[2Jsteel\\x07 (1)" in out and err.count("\\x1b[2J") == 2
    assert "\x1b" not in out + err
