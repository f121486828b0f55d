"""Meshes with tiny cells, and meshes far from the origin."""

import numpy as np
import pytest

import fem
from absqopt import AccuracyWarning, InputError
from fem.meshes.locate import locate
from tests.solving.problems import bisected_towards, rotation

SQUARE = fem.read_mesh("square:2")
CR, DG = fem.CrouzeixRaviart, fem.DiscontinuousGalerkin
METHODS = {
    "boundary values": lambda mesh, side: CR(mesh, 3).method(),
    "fluxes": lambda mesh, side: CR(fem.Poisson(mesh, neumann=f"x >= {side}"), 3).method(),
    "dg": lambda mesh, side: DG(mesh, 3, penalty=60).method(),
}


def error(method, u):
    return fem.solve(method, fem.LoadOf(u), boundary_values=u).errors(u).error


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("steps", "shift"), [pytest.param(84, 0, marks=pytest.mark.slow), (2, 2**22)]
)
def test_the_error_is_that_on_a_mildly_graded_mesh_at_the_origin(name, steps, shift):
    fine = bisected_towards(SQUARE, (1, 0.5), steps)
    mild = bisected_towards(SQUARE, (1, 0.5), min(steps, 24))
    u = "exp(x - {0}) * cos(y - {0})"
    moved = METHODS[name](fem.Mesh(fine.points + shift, fine.cells), shift + 1)
    expected = error(METHODS[name](mild, 1), u.format(0))
    assert error(moved, u.format(shift)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("degree", [2, 4])
def test_the_misfit_of_even_degrees_does_not_pile_up_at_a_graded_vertex(degree):
    mild, fine = (CR(bisected_towards(SQUARE, (1, 0.5), n), degree).method() for n in (10, 70))
    assert error(fine, "sin(y)") == pytest.approx(error(mild, "sin(y)"), rel=0.01)


def test_the_mean_on_a_tiny_face_has_all_its_digits():
    mesh = bisected_towards(SQUARE, (0, 0), 60)
    h = mesh.points[(mesh.points[:, 1] == 0) & (mesh.points[:, 0] > 0), 0].min()
    U = fem.solve(CR(mesh).method(), fem.Density(0), boundary_values="(x + y)^0.25")
    assert U((h / 2, 0)) == pytest.approx(h**0.25 / 1.25, rel=1e-6)


def test_the_worst_case_obeys_its_boundary_conditions_on_tiny_cells():
    method = CR(bisected_towards(SQUARE, (1, 1), 84)).method(averaging="mean")
    u = fem.worst_case(method)
    ratio = fem.solve(method, fem.LoadOf(u)).errors(u).ratio
    assert ratio == pytest.approx(method.constants().c_qopt)


def test_a_plate_whose_values_drown_its_tiny_cells():
    method = fem.Morley(bisected_towards(SQUARE, (1, 1), 40)).method()
    U = fem.solve(method, fem.Density(0), boundary_values="1 + x*y")
    again = fem.solve(method, fem.LoadOf(U.smoothed()), boundary_values="1 + x*y")
    assert again.energy == pytest.approx(2)
    method = fem.Morley(bisected_towards(SQUARE, (1, 1), 80)).method()
    with pytest.warns(AccuracyWarning, match="smallest cells"):
        fem.solve(method, fem.Density(0), boundary_values="1 + x*y")


@pytest.mark.parametrize(("corner", "steps"), [((0, 0), 150), ((1, 0.5), 84), ((0.5, 0.5), 84)])
def test_a_problem_is_carried_to_tiny_cells(corner, steps):
    fine = bisected_towards(SQUARE, corner, steps)
    data = "1 + (x > y) + 2*(y > 0.5)", "y <= 0 or (x >= 1 and y > 0.5)"
    assert fem.Poisson(SQUARE, *data).on(fine).is_same(fem.Poisson(fine, *data))


def test_a_problem_is_carried_to_tiny_cells_inside_an_oblique_face():
    coarse = fem.Mesh(SQUARE.points @ rotation(0.4), SQUARE.cells, regions=np.arange(8))
    fine = bisected_towards(coarse.refined(), coarse.points[[1, 4]].mean(axis=0), 76)
    carried = fem.Poisson(coarse, 1.0 + np.arange(8)).on(fine)
    assert carried.is_same(fem.Poisson(fine, {k: 1.0 + k for k in range(8)}))


def test_cells_that_rounding_cannot_place_are_refused():
    square = fem.read_mesh("square:1")
    coarse = fem.Mesh(2 * square.points - 1, square.cells)
    with pytest.raises(InputError, match="rounding hides on which side"):
        fem.Poisson(coarse, [1, 2]).on(bisected_towards(coarse.refined(), (0, 0), 120))


def test_a_point_in_a_thin_layer_is_not_given_to_the_large_cell_beside_it():
    points = SQUARE.points.copy()
    points[points[:, 1] == 0.5, 1] = 4e-11
    with pytest.warns(fem.MeshWarning):
        mesh = fem.Mesh(points, SQUARE.cells)
    assert len(locate(mesh, [0.1, 3e-11])[1]) == 1


@pytest.mark.parametrize(
    "saved",
    [
        lambda points: points.round(3),
        lambda points: (1000 * points).round(1) + 5e5,
        lambda points: points.round(5) @ rotation(1),
        lambda points: (points + 2e4).astype(np.float32),
    ],
)
def test_a_supported_side_with_few_digits_is_warned_of(saved):
    mesh = fem.read_mesh("square:7")
    rounded = fem.Mesh(saved(mesh.points @ rotation(0.3)), mesh.cells)
    for plate in (rounded, rounded.refined()):
        with pytest.warns(AccuracyWarning, match="supported side bends"):
            fem.Morley(fem.Plate(plate, simply_supported="x > -1e9"))


def test_a_shallow_corner_with_all_its_digits_is_a_corner():
    points = SQUARE.points @ rotation(0.3)
    straight = fem.HCT(fem.Plate(fem.Mesh(points, SQUARE.cells), simply_supported="x > -9"))
    points[1, 1] -= 0.01
    bent = fem.HCT(fem.Plate(fem.Mesh(points, SQUARE.cells), simply_supported="x > -9"))
    assert bent.dim == straight.dim - 1
