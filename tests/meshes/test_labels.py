import pickle

import numpy as np
import pytest

import fem
from absqopt import InputError
from fem.meshes.neumann import marked_as_neumann
from fem.studies.hashes import mesh_hash
from tests.support import ROOT

POINTS, CELLS = [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]


def centres(mesh, simplices):
    return mesh.points[simplices].mean(axis=1).T


def halved(name):
    """A member of a family, shuffled, with labels for x > 1/2 and for x = 1."""
    mesh = fem.read_mesh(name)
    cells = np.random.default_rng(0).permuted(mesh.cells, axis=1)
    regions = {("sand", 2): centres(mesh, cells)[0] > 0.5, "all": range(len(cells))}
    parts = {("outlet", 7): mesh.faces[centres(mesh, mesh.faces)[0] == 1][:, ::-1]}
    return fem.Mesh(mesh.points, cells, regions=regions, boundary_parts=parts)


def assert_halved(mesh):
    assert np.array_equal(mesh.region("sand"), centres(mesh, mesh.cells)[0] > 0.5)
    assert np.array_equal(mesh.boundary_part("outlet"), centres(mesh, mesh.faces)[0] == 1)
    assert mesh.region("all").all()


@pytest.mark.parametrize("name", ["square:2", "crisscross:2", "cube:2"])
def test_labels_survive_refinement_and_pickling(name):
    mesh = halved(name)
    for other in (mesh, mesh.refined(2), pickle.loads(pickle.dumps(mesh.refined())).refined()):
        assert_halved(other)
        assert [str(label) for label in other.regions] == ["sand (2)", "all"]


def test_labels_survive_bisection():
    mesh, generator = halved("square:2").bisected([]), np.random.default_rng(1)
    for _ in range(8):
        mesh = mesh.bisected(generator.random(len(mesh.cells)) < 0.3)
        assert_halved(mesh)


def test_labels_survive_cleaning():
    points = [[9, 9], [0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]]
    cells = [[1, 2, 3], [3, 2, 1], [4, 5, 6]]
    parts = {"seam": [[1, 3]], "top": [[5, 6], [6, 5], [4, 5]]}
    with pytest.warns(fem.MeshWarning):
        mesh = fem.Mesh(points, cells, merge_points=True, regions=[1, 2, 3], boundary_parts=parts)
    assert [mesh.region(number).tolist() for number in (1, 2, 3)] == [[1, 0], [1, 0], [0, 1]]
    assert mesh.boundary_parts == (("top", None),)
    assert mesh.points[mesh.faces[mesh.boundary_part("top")]].tolist() == [[[1, 1], [0, 1]]]


def test_a_label_is_found_by_name_number_or_text():
    mesh = fem.Mesh(POINTS, CELLS, regions={("a", 1): [0], ("a", 2): [1], ("1", 3): [1]})
    for label in (2, "2", np.int32(2), ("a", 2), mesh.regions[1], ("1", None)):
        assert mesh.region(label).tolist() == [False, True]
    assert mesh.region("a").all()
    with pytest.raises(InputError, match=r"name of the region 1 \(3\) and the number of a \(1\)"):
        mesh.region("1")
    with pytest.raises(InputError, match=r"no region 'b'; its regions are a \(1\), a \(2\)"):
        mesh.region("b")
    with pytest.raises(InputError, match="no boundary parts at all"):
        mesh.boundary_part(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regions": [1, 2, 3]}, "each of the 2 cells"),
        ({"regions": [1, 2.5]}, "an integer for each"),
        ({"regions": {"a": [2]}}, "cell 2 is among the cells of the region a"),
        ({"regions": {"a": [True]}}, "shape"),
        ({"regions": {1.5: [0]}}, "a label is"),
        ({"regions": {(None, None): [0]}}, "a label is"),
        ({"regions": {1: [0], (None, 1): [1]}}, "twice"),
        ({"boundary_parts": [[0, 1]]}, "must map"),
        ({"boundary_parts": {"a": [0, 1]}}, "a row of 2"),
        ({"boundary_parts": {"a": [[0, 1], [2]]}}, "differ in length"),
        ({"boundary_parts": {"a": [[1, 3]]}}, r"\[1, 3\] .* no face"),
        ({"boundary_parts": {"a": [[-1, 0]]}}, "no face"),
    ],
)
def test_bad_labels_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fem.Mesh(POINTS, CELLS, **options)


@pytest.mark.parametrize(
    "name", ["Square:1", "crisscross:2", "squeezed:2:8", "obtuse:2:4", "CUBE:2", "lshape:1"]
)
def test_families_name_their_sides(name):
    mesh = fem.read_mesh(name)
    middle = centres(mesh, mesh.faces)
    planes = {"left": (0, min), "right": (0, max), "bottom": (-1, min), "top": (-1, max)}
    planes |= {"front": (1, min), "back": (1, max)} if mesh.dim == 3 else {}
    for side, (axis, end) in planes.items():
        assert np.array_equal(mesh.boundary_part(side), middle[axis] == end(middle[axis]))
    count = sum(mesh.boundary_part(label).astype(int) for label in mesh.boundary_parts)
    assert np.array_equal(count, mesh.is_boundary_face)


def test_labels_change_no_hash():
    mesh = halved("square:2")
    assert mesh_hash(mesh.refined()) == mesh_hash(fem.Mesh(mesh.points, mesh.cells).refined())


def test_a_pickle_without_labels_opens():
    mesh = pickle.loads((ROOT / "tests/data/formats/refined-square.pickle").read_bytes())
    assert mesh_hash(mesh) == mesh_hash(fem.read_mesh("square:1").refined())
    assert mesh.regions == mesh.refined().boundary_parts == ()


def test_neumann_parts_are_known_by_name():
    parts = {"n4sNb": [[0, 1]], "dirichlet": [[1, 2]], ("Neumann_1", 4): [[2, 3]], 2: [[0, 3]]}
    found = marked_as_neumann(fem.Mesh(POINTS, CELLS, boundary_parts=parts))
    assert [label.name for label in found] == ["n4sNb", "Neumann_1"]
