"""Meshes of cells that are no simplices."""

import pickle

import numpy as np
import pytest

import fem
from absqopt import InputError
from tests.support import ROOT

CUBE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]


def village():
    """A square, a triangle on it and a pentagon beside it, of the areas 1, 1/2 and 5/4."""
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 2], [2, 0], [2.5, 0.5], [2, 1]]
    cells = [[0, 1, 2, 3], [3, 2, 4], [2, 7, 6, 5, 1]]
    parts = {"ground": [[0, 1], [5, 1]]}
    return fem.Mesh(points, cells, regions={"barn": [2]}, boundary_parts=parts)


def tower():
    """A cube with a pyramid on top, a prism at its side, and a tetrahedron on the prism."""
    points = [*CUBE, [0.5, 0.5, 2], [2, 0, 0], [2, 1, 0], [1.25, -1, 0.25]]
    cells = [range(8), [4, 5, 6, 7, 8], [1, 9, 5, 2, 10, 6], [1, 9, 5, 11]]
    parts = {"ground": [[0, 1, 2, 3], [1, 2, 9, 10]], "both": [[4, 5, 8], [0, 1, 5, 4]]}
    return fem.Mesh(points, cells, regions={"barn": [2]}, boundary_parts=parts)


def arrays(name):
    uncut = fem.read_mesh(name).uncut
    return uncut.points.copy(), uncut.cells.copy()


def measure(mesh, part):
    return mesh.face_measures[mesh.boundary_part(part)].sum()


def test_polygons_are_cut_at_their_centres():
    mesh = village()
    assert mesh.uncut.counts == {"triangles": 1, "quadrilaterals": 1, "polygons": 1}
    assert np.bincount(mesh.uncut.parents).tolist() == [4, 1, 5]
    assert np.bincount(mesh.uncut.parents, mesh.volumes) == pytest.approx([1, 0.5, 1.25])
    assert mesh.points[8:] == pytest.approx(np.array([[0.5, 0.5], [1.7, 0.5]]))
    assert mesh.h == pytest.approx(2.5**0.5)


def test_solids_are_cut_at_their_centres_and_those_of_their_faces():
    mesh = tower()
    assert np.bincount(mesh.uncut.parents).tolist() == [24, 8, 14, 1]
    assert np.bincount(mesh.uncut.parents, mesh.volumes) == pytest.approx([1, 1 / 3, 0.5, 1 / 6])
    assert measure(mesh, "both") == pytest.approx(1 + 1.25**0.5 / 2)
    places = mesh.uncut.places(mesh.faces)
    assert len(np.unique(places[places >= 0])) == 6 + 5 + 5 + 4 - 3
    ground = np.unique(mesh.face_centres[mesh.boundary_part("ground")], axis=0)
    assert ground.tolist() == [[0.5, 0.5, 0], [1.5, 0.5, 0]]


@pytest.mark.parametrize(
    ("make", "children"),
    [
        (village, {"triangles": 16, "quadrilaterals": 36}),
        (tower, {"tetrahedra": 120, "pyramids": 36, "prisms": 64, "hexahedra": 64}),
    ],
)
def test_refinement_and_pickling_keep_cells_and_labels(make, children):
    mesh = make()
    fine = pickle.loads(pickle.dumps(mesh.refined(2)))
    assert fine.uncut.counts == children
    assert np.array_equal(fem.Mesh(fine.uncut.points, fine.uncut.cells).cells, fine.cells)
    assert fine.volumes.sum() == pytest.approx(mesh.volumes.sum())
    barn = mesh.volumes[mesh.region("barn")].sum()
    assert fine.volumes[fine.region("barn")].sum() == pytest.approx(barn)
    for part in mesh.boundary_parts:
        assert measure(fine, part) == pytest.approx(measure(mesh, part))
    assert not fine.face_centres[fine.boundary_part("ground"), -1].any()


def test_bisection_takes_the_triangles_of_polygons_with_their_labels():
    mesh = village()
    with pytest.warns(fem.MeshWarning, match="give way to their triangles"):
        fine = mesh.bisected(mesh.region("barn"))
    assert not fine.is_cut and fine.region("barn").sum() >= 2 * mesh.region("barn").sum()
    barn = mesh.volumes[mesh.region("barn")].sum()
    assert fine.volumes[fine.region("barn")].sum() == pytest.approx(barn)
    for part in mesh.boundary_parts:
        assert measure(fine, part) == pytest.approx(measure(mesh, part))


def test_a_stored_mesh_keeps_its_cut():
    stored, mesh = pickle.loads((ROOT / "tests/data/cut-mesh.pickle").read_bytes()), tower()
    assert np.array_equal(stored.uncut.cells, mesh.uncut.cells)
    assert np.array_equal(stored.points, mesh.points) and np.array_equal(stored.cells, mesh.cells)
    assert measure(stored, "ground") == pytest.approx(2)


@pytest.mark.parametrize("name", ["square:2", "quads:2"])
def test_the_given_arrays_are_copied(name):
    points, cells = arrays(name)
    mesh = fem.Mesh(points, cells)
    points[:], cells[:] = 0, 0
    assert mesh.uncut.points.any() and mesh.uncut.cells.any()


@pytest.mark.parametrize(("name", "dim"), [("quads", 2), ("trapezoids", 2), ("hexes", 3)])
def test_families(name, dim):
    mesh = fem.read_mesh(f"{name}:4")
    assert np.array_equal(fem.Mesh(*arrays(f"{name}:4")).cells, mesh.cells)
    assert np.bincount(mesh.uncut.parents, mesh.volumes) == pytest.approx([4.0**-dim] * 4**dim)
    assert mesh.uncut.diameters == pytest.approx(mesh.h)
    assert [measure(mesh, side) for side in mesh.boundary_parts] == pytest.approx([1] * 2 * dim)
    assert fem.read_mesh(f"{name}:2").gamma == pytest.approx(mesh.gamma)


def test_quadrilaterals_in_space_are_told_from_tetrahedra():
    points, cells = arrays("trapezoids:2")
    tilted = points @ np.array([[0.6, 0, 0.8], [0, 1, 0]]) + 100
    with pytest.warns(fem.MeshWarning, match="tilted"):
        assert fem.Mesh(tilted, cells).volumes.sum() == pytest.approx(1)
    assert fem.Mesh(np.insert(points, 2, 7, axis=1), cells).uncut.counts == {"quadrilaterals": 4}


def test_seams_of_hexahedra_are_merged_or_kept():
    points, cells = arrays("hexes:2")
    apart = points[cells].reshape(-1, 3), np.arange(64).reshape(8, 8)
    with pytest.raises(InputError, match="coincident points: point"):
        fem.Mesh(*apart)
    with pytest.warns(fem.MeshWarning, match="merged: 37"):
        assert fem.Mesh(*apart, merge_points=True).is_boundary_face.sum() == 4 * 24
    # The vertex in the middle of one edge of the cube is doubled for one of its two cells.
    cells[0, 1] = 27
    slit = fem.Mesh([*points, points[1]], cells, keep_slits=True)
    assert slit.is_boundary_face.sum() == 4 * 26


def test_a_cell_may_be_non_convex_if_it_is_star_shaped():
    points, cells = arrays("quads:2")
    points[4] = 0.22
    assert fem.Mesh(points, cells).volumes.sum() == pytest.approx(1)
    points[4] = 0.1
    with pytest.raises(InputError, match=r"cell 0 \(centre \(0.15, 0.15\)\).*not star-shaped"):
        fem.Mesh(points, cells)


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("quads:2", [0, 1, 3, 2]),
        ("quads:2", [0, 1, 2, 2]),
        ("hexes:2", [0, 1, 3, 2, 4, 5, 7, 6]),
        ("hexes:2", [0, 1, 2, 3, 6, 7, 4, 5]),
        ("hexes:2", [0, 1, 2, 3, 5, 6, 7, 4]),
    ],
)
def test_twisted_cells_are_refused(name, order):
    points, cells = arrays(name)
    cells[3] = cells[3, order]
    with pytest.raises(InputError, match=r"cell 3 \(centre.*twisted"):
        fem.Mesh(points, cells)


@pytest.mark.parametrize("name", ["quads", "hexes"])
@pytest.mark.filterwarnings("ignore::fem.MeshWarning")
def test_hanging_nodes_are_refused(name):
    (big, one), (small, many) = arrays(f"{name}:1"), arrays(f"{name}:2")
    small[:, 0] += 1
    with pytest.raises(InputError, match=r"hanging node: point \d+ at \(1, .* lies on cell 0"):
        fem.Mesh([*big, *small], [*one, *(many + len(big))], merge_points=True)


@pytest.mark.parametrize("warp", [-0.1, 0, 0.1])
def test_two_triangles_do_not_match_a_quadrilateral(warp):
    points = np.array([*CUBE, [0.5, 0.5, 2]])
    points[4, 2] += warp
    with pytest.raises(InputError, match="non-matching interface"):
        fem.Mesh(points, [range(8), [4, 5, 6, 8], [4, 6, 7, 8]])
