import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import Delaunay

import fem
from absqopt import InputError
from fem.meshes import search
from fem.meshes.families import kuhn
from fem.meshes.summary import as_text, summarize
from fem.meshes.topology import number_rows
from tests.meshes.shapes import fan, graded, rotation
from tests.support import REFERENCE, named_mesh

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]), np.array([[0, 1, 2], [0, 2, 3]])
# Scale and shift, after a rotation.
PLACEMENTS = {"unit": (1, 0), "micrometres": (1e-6, 0), "map": (10, 5e6)}


def arrays(mesh):
    return mesh.points.copy(), mesh.cells.copy()


def placed(points, placement):
    scale, shift = PLACEMENTS[placement]
    return scale * points @ rotation(points.shape[1]) + shift


def boxes(n, dim, keep):
    """The cells of the unit cube in the boxes whose integer position `keep` accepts."""
    points, cells = arrays(kuhn(n, dim))
    return points, cells[[keep(*box) for box in (points[cells[:, 0]] * n).round()]]


def split_cell(dim, corner_count):
    """One cell is split at the centre of an inner edge or face, and its neighbours are not."""
    mesh = kuhn(2, dim)
    points, cells = arrays(mesh)
    part = cells[0, [0, -1, 1][:corner_count]]
    children = [np.where(cells[0] == vertex, len(points), cells[0]) for vertex in part]
    return np.vstack([points, points[part].mean(axis=0)]), np.vstack([cells[1:], *children])


def flipped_diagonal():
    """Two cubes that cut their common square along different diagonals."""
    points, cells = arrays(kuhn(1, 3))
    both = np.vstack([points, points * [1, -1, 1] + [1, 1, 0]])
    points, index = np.unique(both, axis=0, return_inverse=True)
    return points, index[np.vstack([cells, cells + 8])]


def spiral(dim):
    """A strip that turns by more than a full circle, with no cell folded."""
    points, cells = boxes(9, dim, lambda x, *rest: not any(rest))
    radius, angle = 1 + 9 * points[:, 1] + 0.1 * points[:, 0], 7 * points[:, 0]
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), points[:, 2:]]), cells


def with_second_piece(dim, scale, shift):
    points, cells = arrays(kuhn(1, dim))
    return np.vstack([points, scale * points + shift]), np.vstack([cells, cells + len(points)])


def crossed_bars(dim):
    """No vertex of either bar lies in the other."""
    points, cells = arrays(kuhn(1, dim))
    bar = (points - 0.5) * [9, 1, 2][:dim]
    return np.vstack([bar, np.roll(bar, 1, axis=1)]), np.vstack([cells, cells + len(points)])


def folded(dim):
    points, cells = arrays(kuhn(2, dim))
    points[len(points) // 2, 0] = 1.2
    return points, cells


def slit(dim):
    """The cube, cut open where y = 1/2 and x > 1/2."""
    points, cells = arrays(kuhn(4, dim))
    on_slit = (points[:, 1] == 0.5) & (points[:, 0] > 0.5)
    above = points[cells, 1].mean(axis=1) > 0.5
    return np.vstack([points, points]), cells + len(points) * (on_slit[cells] & above[:, None])


BROKEN = {
    "node on an edge": (lambda: split_cell(2, 2), "hanging node: point 9"),
    "node on an edge in 3D": (lambda: split_cell(3, 2), "hanging node: point 27"),
    "node on a face": (lambda: split_cell(3, 3), "hanging node: point 27"),
    "node on an edge in 4D": (lambda: split_cell(4, 2), "hanging node: point 81"),
    "flipped diagonal": (flipped_diagonal, "non-matching interface"),
    "fan that winds twice": (lambda: fan(7, turns=2), "overlapping"),
    "spiral": (lambda: spiral(2), "overlapping"),
    "spiral in 3D": (lambda: spiral(3), "overlapping"),
    "piece inside a cell": (lambda: with_second_piece(2, 0.01, [0.7, 0.2]), "overlapping"),
    "piece inside in 4D": (lambda: with_second_piece(4, 0.3, 0.2), "overlapping"),
    "crossed bars": (lambda: crossed_bars(2), "overlapping"),
    "crossed bars in 3D": (lambda: crossed_bars(3), "overlapping"),
    "fold": (lambda: folded(2), "folded"),
    "fold in 3D": (lambda: folded(3), "folded"),
    "slit": (lambda: slit(3), "coincident.*--merge-points.*--keep-slits"),
    "two pieces": (lambda: with_second_piece(3, 1, 2), "disconnected: it has 2 pieces"),
    "bow tie": (lambda: boxes(2, 2, lambda x, y: x == y), "touch only at point 4"),
    "hole that touches the outside": (
        lambda: boxes(3, 2, lambda x, y: not x == y < 2),
        "touch only at point 5",
    ),
    "common edge": (lambda: boxes(2, 3, lambda x, y, z: x == y or z == 1), "only at the edge"),
    "common vertex": (lambda: boxes(2, 3, lambda x, y, z: x == y == z), "only at point 13"),
    "three cells at an edge": (
        lambda: (np.vstack([SQUARE[0], [2, 0]]), [*SQUARE[1], [0, 2, 4]]),
        "shared by 3 cells",
    ),
    "flat cell": (
        lambda: (np.vstack([SQUARE[0], [0.3, 0]]), [*SQUARE[1], [0, 1, 4]]),
        "cell 2 .* no area",
    ),
    "vertex twice": (lambda: (SQUARE[0], [[0, 1, 2], [0, 2, 2]]), "cell 1 .* no area"),
    "one cell": (lambda: (SQUARE[0], [[0, 1, 2]]), "no unknowns"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_faults_are_named_wherever_the_mesh_lies(name):
    build, message = BROKEN[name]
    points, cells = build()
    for moved in (points, *(placed(points, placement) for placement in PLACEMENTS)):
        with pytest.raises(InputError, match=message):
            fem.Mesh(moved, cells)


@pytest.mark.parametrize("dim", [2, 3])
def test_rounded_coordinates_do_not_hide_a_hanging_node(dim):
    points, cells = split_cell(dim, dim)
    points = placed(points, "unit")
    for rounded in (points.round(6), (points + 1000).astype(np.float32)):
        with pytest.raises(InputError, match="hanging node"):
            fem.Mesh(rounded, cells)


@pytest.mark.parametrize(("offset", "is_narrow"), [(1e-3, True), (0.05, False)])
def test_a_hanging_node_off_its_edge_is_noted(offset, is_narrow):
    points, cells = arrays(fem.read_mesh("square:3"))
    points = np.vstack([points, [0.5 + offset, 0.5]])
    cells = np.vstack([np.delete(cells, 8, axis=0), [5, 6, 16], [16, 6, 10]])
    with pytest.warns(fem.MeshWarning) as caught:
        assert fem.Mesh(points, cells).holes == 1
    notes = " ".join(str(warning.message) for warning in caught)
    assert "shape of one cell, between point 5" in notes
    assert ("narrow gap" in notes) == is_narrow


def test_a_nearly_flat_cell_is_noted():
    with pytest.warns(fem.MeshWarning, match="cell 2 .* nearly flat"):
        fem.Mesh([*SQUARE[0], [0.3, -1e-9]], [*SQUARE[1], [0, 1, 4]])


def needles(dim, factors):
    points, cells = boxes(4, dim, lambda x, y, *_: not x == y == 1)
    return points * factors, cells


def needles_beside_small_cells():
    points, cells = arrays(fem.read_mesh("lshape:3"))
    return np.where(np.abs(points) < 0.9, 1e-4 * points, points), cells


VALID = {
    **{name: lambda name=name: arrays(named_mesh(name)) for name in REFERENCE["meshes"]},
    "lshape": lambda: arrays(fem.read_mesh("lshape:2")),
    "obtuse": lambda: arrays(fem.read_mesh("obtuse:5:1e4")),
    "needles": lambda: needles(2, [1, 1e-4]),
    "needles in 3D": lambda: needles(3, [1, 1e-4, 1e-4]),
    "plates in 3D": lambda: needles(3, [1, 1e-4, 1]),
    "needles beside small cells": needles_beside_small_cells,
    "fan": lambda: fan(500),
    "three boundary edges": lambda: fan(3),
}


@pytest.mark.parametrize("name", VALID)
def test_valid_meshes_pass_unchanged(name):
    points, cells = VALID[name]()
    for placement in PLACEMENTS:
        mesh = fem.Mesh(placed(points, placement), cells)
        assert np.array_equal(mesh.points[mesh.cells], placed(points, placement)[cells])


@pytest.mark.parametrize("shift", [0, 1])
def test_strong_grading_passes(shift):
    points, cells = arrays(graded(70))
    assert fem.Mesh(placed(points, "unit") + shift, cells).diameters.min() < 1e-10


def have_common_interior(one, other):
    """A linear program finds the point with the largest least barycentric coordinate in both."""
    rows = np.vstack([np.linalg.inv(np.vstack([x.T, np.ones(len(x))])) for x in (one, other)])
    constraints = np.column_stack([-rows[:, :-1], np.ones(len(rows))])
    return -linprog(-np.eye(len(one))[-1], constraints, rows[:, -1], bounds=(None, None)).fun > 1e-9


@pytest.mark.filterwarnings("ignore::fem.MeshWarning")
@pytest.mark.parametrize("dim", [2, 3, 4])
def test_overlap_agrees_with_linear_programming(dim):
    rng = np.random.default_rng(dim)
    verdicts = set()
    for _ in range(60):
        pair = rng.normal(size=(2, dim + 1, dim))
        verdicts.add(overlap := have_common_interior(*pair))
        with pytest.raises(InputError, match="overlapping" if overlap else "disconnected"):
            fem.Mesh(pair.reshape(-1, dim), np.arange(2 * dim + 2).reshape(2, -1))
    assert verdicts == {True, False}


@pytest.mark.parametrize(("dim", "seed"), list(itertools.product([2, 3], range(3))))
def test_delaunay_meshes_pass(dim, seed):
    points = np.random.default_rng(seed).random((150, dim))
    assert fem.Mesh(points, Delaunay(points).simplices).holes == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_a_slit_is_kept_or_merged(dim):
    points, cells = slit(dim)
    noisy = placed(points, "unit") + 1e-7 * np.random.default_rng(0).normal(size=points.shape)
    kept = fem.Mesh(noisy, cells, keep_slits=True)
    assert kept.face_measures[kept.is_boundary_face].sum() == pytest.approx(2 * dim + 1)
    with pytest.warns(fem.MeshWarning, match="merged.*moving them"):
        merged = fem.Mesh(noisy, cells, merge_points=True)
    assert np.array_equal(merged.is_boundary_face.sum(), kuhn(4, dim).is_boundary_face.sum())
    with pytest.raises(InputError, match="exclude each other"):
        fem.Mesh(points, cells, merge_points=True, keep_slits=True)


def test_keeping_slits_excuses_no_other_fault():
    with pytest.raises(InputError, match="hanging node"):
        fem.Mesh(*split_cell(2, 2), keep_slits=True)
    with pytest.raises(InputError, match="overlapping"):
        fem.Mesh(*fan(8, turns=2), keep_slits=True)
    with pytest.raises(InputError, match="disconnected"):
        fem.Mesh(*with_second_piece(2, 1, [1, 0]), keep_slits=True)


def test_loose_cells_are_merged():
    mesh = named_mesh("irregular3d")
    corners = mesh.points[mesh.cells]
    with pytest.warns(fem.MeshWarning, match="merged: 165$"):
        merged = fem.Mesh(corners.reshape(-1, 3), np.arange(192).reshape(-1, 4), merge_points=True)
    assert np.array_equal(merged.points[merged.cells], corners)


def test_unused_points_and_repeated_cells_are_dropped():
    points = np.vstack([[np.nan, 0], SQUARE[0]])
    with pytest.warns(fem.MeshWarning, match="repeated cells dropped: 1, the first being cell 1"):
        mesh = fem.Mesh(points, [[1.0, 3, 4], [4, 3, 1], [1, 2, 3]])
    assert mesh.cells.tolist() == [[0, 2, 3], [0, 1, 2]]
    points[1] = 7
    assert np.array_equal(mesh.points, SQUARE[0])


@pytest.mark.parametrize("axis", range(3))
def test_a_coordinate_plane_keeps_its_coordinates(axis):
    points, cells = arrays(graded(70))
    assert np.array_equal(fem.Mesh(np.insert(points, axis, 5e6, axis=1), cells).points, points)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_tilted_plane_keeps_its_lengths(placement):
    mesh = named_mesh("irregular")
    with pytest.warns(fem.MeshWarning, match="tilted plane"):
        tilted = fem.Mesh(placed(np.insert(mesh.points, 2, 0, axis=1), placement), mesh.cells)
    lengths = PLACEMENTS[placement][0] * mesh.face_measures
    assert tilted.face_measures == pytest.approx(lengths, rel=1e-9, abs=0)


def test_a_small_steep_cell_is_no_plane():
    points, cells = arrays(graded(70))
    spike = 1e-10 * (points == 0).all(axis=1)
    with pytest.raises(InputError, match=r"no plane.*slope"):
        fem.Mesh(np.column_stack([points, spike]), cells)
    with pytest.warns(fem.MeshWarning, match="not quite planar"):
        fem.Mesh(np.column_stack([points, 1e-4 * spike]), cells)


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        (SQUARE[0].T, SQUARE[1], "points .* transposed"),
        (kuhn(2, 2).points, kuhn(2, 2).cells.T, "cells .* transposed"),
        (kuhn(1, 3).points, kuhn(1, 3).cells.T, "cells .* transposed"),
        (SQUARE[0], SQUARE[1] + 1, "cell 1 refers to point 4.*1-based"),
        (SQUARE[0], SQUARE[1] - 1, "point -1, but the points are 0 to 3$"),
        (SQUARE[0], SQUARE[1] / 2, "integers"),
        (kuhn(2, 3).points, [range(10)], "has 10 vertices"),
        (SQUARE[0], [[0, 1, 2], [0, 2]], "differ in length"),
        (SQUARE[0], [0, 1, 2], "must have shape"),
        (SQUARE[0], [], "empty"),
        (SQUARE[0][:, :1], SQUARE[1], "at least 2 dimensions"),
        (SQUARE[0] * 1j, SQUARE[1], "real numbers"),
        (SQUARE[0] + [0, np.inf], SQUARE[1], "not finite"),
        (SQUARE[0] * 1e200, SQUARE[1], "rescale"),
        (SQUARE[0] * 1e-100, SQUARE[1], "rescale"),
    ],
)
def test_bad_arrays_are_refused(points, cells, message):
    with pytest.raises(InputError, match=message):
        fem.Mesh(points, cells)


def test_holes_are_cavities_in_3d():
    assert fem.Mesh(*boxes(5, 2, lambda x, y: not x % 2 == y % 2 == 1)).holes == 4
    assert fem.Mesh(*boxes(3, 3, lambda x, y, z: not x == y == z == 1)).holes == 1
    assert fem.Mesh(*boxes(3, 3, lambda x, y, z: not x == y == 1)).holes == 0


def test_summary():
    # The 3-4-5 triangle has an incircle of diameter 2, and the isosceles one of diameter 3.
    mesh = fem.Mesh([[0, 0], [3, 0], [0, 4], [6, 4]], [[1, 3, 2], [0, 1, 2]])
    assert as_text(summarize(mesh)).splitlines() == [
        "dimension   2",
        "vertices    4",
        "cells       2",
        "faces       5 (4 on the boundary)",
        "holes       0",
        "h           6",
        "γ           2.5",
        "worst cell  1, centre (1, 1.33333333333)",
    ]


def test_a_large_fan_is_checked_in_little_memory():
    points, cells = fan(20_000)
    tracemalloc.start()
    try:
        mesh = fem.Mesh(points, cells)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert mesh.volumes.sum() == pytest.approx(np.pi)
    assert peak < 100e6


@pytest.mark.slow
def test_splitting_the_search_loses_no_pair():
    corners = np.random.default_rng(0).random((4000, 3, 2))
    points, found = corners[:, 0], np.zeros((4000, 4000), dtype=bool)
    for pairs in search.simplices_near_boxes(corners, np.zeros(4000), points, points):
        found[pairs] = True
    assert found.sum() > 2 * search.MOST_PAIRS
    corners, found = corners[::20], found[::20]
    spans = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    weights = np.linalg.solve(spans, (points - corners[:, :1]).transpose(0, 2, 1))
    inside = (weights.min(axis=1) > 0) & (weights.sum(axis=1) < 1)
    assert inside.sum() > 100 and found[inside].all()


@pytest.mark.parametrize("largest", [5, 2**30, 2**62])
def test_rows_are_numbered_in_lexicographic_order(largest):
    generator = np.random.default_rng(0)
    rows = generator.choice(generator.integers(largest, size=4), (200, 3))
    assert np.array_equal(
        number_rows(rows), np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    )
