import numpy as np
import pytest

import fem
from absqopt import InputError
from fem.meshes.locate import locate
from tests.meshes.shapes import fan, graded, moved
from tests.support import named_mesh

MESHES = {
    "irregular": lambda: named_mesh("irregular").refined(),
    "3d": lambda: named_mesh("irregular3d"),
    "4d": lambda: named_mesh("cube4d"),
    "graded": lambda: graded(70),
    "needles": lambda: moved(fem.read_mesh("obtuse:12:1e4")),
    "map": lambda: moved(named_mesh("irregular"), shift=5e6),
    "fan": lambda: fem.Mesh(*fan(300)),
}


@pytest.mark.parametrize("name", MESHES)
def test_vertices_and_face_centres_lie_in_exactly_their_cells(name):
    mesh = MESHES[name]()
    for points, of_cell in [
        (mesh.points, mesh.cells),
        (mesh.points[mesh.faces].mean(axis=1), mesh.cell_faces),
    ]:
        point, cell, _ = locate(mesh, points)
        expected = sorted((p, k) for k, row in enumerate(of_cell.tolist()) for p in row)
        assert list(zip(point, cell, strict=True)) == expected


@pytest.mark.parametrize("name", MESHES)
def test_barycentric_coordinates_are_recovered(name):
    mesh = MESHES[name]()
    weights = np.random.default_rng(0).dirichlet([3] * (mesh.dim + 1), len(mesh.cells))
    points = np.einsum("ki,kix->kx", weights, mesh.points[mesh.sorted_cells])
    _, cell, barycentric = locate(mesh, points)
    assert cell.tolist() == list(range(len(mesh.cells)))
    assert barycentric == pytest.approx(weights, abs=1e-7)


def test_no_points_give_no_pairs():
    assert [len(part) for part in locate(named_mesh("frame"), [])] == [0, 0, 0]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[0.1, 0.1], [0.5, 0.5]], r"\(0.5, 0.5\) lies outside"),
        ([1 + 1e-8, 0.5], r"\(1.00000001, 0.5\) lies outside"),
        ([[0, np.nan]], "not finite"),
        ([[0, 0, 0]], "2 coordinates"),
        ([[0, 1j]], "real numbers"),
    ],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        locate(named_mesh("frame"), points)
