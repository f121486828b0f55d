import pickle

import numpy as np
import pytest
import skfem

import fem
from absqopt import InputError
from tests.support import named_mesh


def cell_set(points, cells):
    return {frozenset(map(tuple, corners)) for corners in points[cells].round(12).tolist()}


def assert_same_domain(fine, coarse):
    """A hanging node would lengthen the boundary."""
    assert fine.volumes.sum() == pytest.approx(coarse.volumes.sum(), rel=1e-12)
    sizes = [mesh.face_measures[mesh.is_boundary_face].sum() for mesh in (fine, coarse)]
    assert sizes[0] == pytest.approx(sizes[1], rel=1e-12)
    assert fine.holes == coarse.holes
    fem.Mesh(fine.points, fine.cells)


def test_uniform_refinement_equals_scikit_fems():
    mesh = named_mesh("irregular")
    ours, theirs = mesh.refined(2), skfem.MeshTri(mesh.points.T, mesh.cells.T).refined(2)
    assert cell_set(ours.points, ours.cells) == cell_set(theirs.p.T, theirs.t.T)


@pytest.mark.parametrize("family", ["square", "cube"])
def test_refining_a_kuhn_mesh_gives_the_finer_one(family):
    refined, fine = fem.read_mesh(f"{family}:1").refined(2), fem.read_mesh(f"{family}:4")
    assert cell_set(refined.points, refined.cells) == cell_set(fine.points, fine.cells)


def test_gamma_stops_growing_in_3d():
    coarse = named_mesh("irregular3d")
    once = coarse.refined()
    assert_same_domain(once, coarse)
    assert once.refined().refined().gamma == pytest.approx(once.gamma)


@pytest.mark.parametrize("name", ["irregular", "frame"])
def test_random_bisection_conforms_and_keeps_four_shapes_per_cell(name):
    rng = np.random.default_rng(0)
    mesh = coarse = named_mesh(name)
    for _ in range(12):
        marked = rng.random(len(mesh.cells)) < 0.2
        old = cell_set(mesh.points, mesh.cells[marked])
        mesh = pickle.loads(pickle.dumps(mesh.bisected(marked)))
        assert not old & cell_set(mesh.points, mesh.cells)
    assert_same_domain(mesh, coarse)
    assert len(np.unique(mesh.shape_coefficients.round(7))) <= 4 * len(coarse.cells)


def test_the_newest_vertex_decides_and_not_the_longest_edge():
    mesh = fem.read_mesh("squeezed:1:8").bisected([0, 1]).bisected(range(4))
    assert [0, 1 / 16] in mesh.points.tolist()
    assert len(mesh.cells) == 8


def test_bisection_stays_local():
    mesh = fem.read_mesh("lshape:1")
    for _ in range(80):
        mesh = mesh.bisected((mesh.points[mesh.cells] == 0).all(axis=2).any(axis=1))
    assert mesh.diameters.min() == pytest.approx(2**-39.5)
    assert len(mesh.cells) == 6 + 6 * 80
    assert_same_domain(mesh, fem.read_mesh("lshape:1"))


def test_nothing_marked_changes_nothing():
    mesh = named_mesh("irregular")
    assert np.array_equal(mesh.bisected([]).sorted_cells, mesh.sorted_cells)


def test_bisection_stops_at_the_rounding_of_the_coordinates():
    mesh = fem.read_mesh("square:1")
    with pytest.raises(InputError, match="cannot be refined again"):
        for _ in range(120):
            mesh = mesh.bisected((mesh.cells == 3).any(axis=1))


@pytest.mark.parametrize(
    ("name", "call", "message"),
    [
        ("square:2", lambda mesh: mesh.refined(-1), "at least 0"),
        ("square:2", lambda mesh: mesh.refined(10**9), "--max-memory"),
        ("cube4d", lambda mesh: mesh.refined(), "2D or 3D"),
        ("cube:1", lambda mesh: mesh.bisected([0]), "in 2D"),
        ("square:2", lambda mesh: mesh.bisected([8]), "0 to 7"),
        ("square:2", lambda mesh: mesh.bisected([-1]), "0 to 7"),
        ("square:2", lambda mesh: mesh.bisected([0.5]), "indices or a boolean mask"),
        ("square:2", lambda mesh: mesh.bisected([True]), "shape"),
        ("square:2", lambda mesh: mesh.bisected([0, 1] * 4), "type bool"),
    ],
)
def test_bad_requests_are_refused(name, call, message):
    with pytest.raises(InputError, match=message):
        call(named_mesh(name))
