"""Boundary data that is large, singular or narrow."""

import numpy as np
import pytest

import fem
from absqopt import AccuracyWarning, InputError

SQUARE = fem.read_mesh("square:2")
NO_LOAD = fem.Density(0)
PEAK = "exp(-((x - 0.37)/1e-4)^2)"


@pytest.mark.parametrize(
    ("space", "u", "energy"), [(fem.CrouzeixRaviart, "x + 2*y", 5), (fem.Morley, "x*y", 2)]
)
@pytest.mark.filterwarnings("ignore:U varies by only")
def test_a_large_constant_does_not_spoil_the_energy(space, u, energy):
    U = fem.solve(space(SQUARE).method(), NO_LOAD, boundary_values=f"1e7 + {u}")
    assert U.energy == pytest.approx(energy, rel=1e-6)
    assert 0 <= (U - U.smoothed()).energy < 1e-9


def test_tiny_cells_do_not_spoil_the_energy():
    mesh = SQUARE
    for _ in range(36):
        mesh = mesh.bisected((mesh.points[mesh.cells] == 0).all(axis=2).any(axis=1))
    U = fem.solve(fem.Morley(mesh).method(), NO_LOAD, boundary_values="1 + x*y")
    assert U.energy == pytest.approx(2, rel=1e-6)
    assert 0 <= (U - U.smoothed()).energy < 1e-9


@pytest.mark.parametrize("space", [fem.DiscontinuousGalerkin, fem.C0InteriorPenalty])
def test_the_energy_of_a_multiple_keeps_the_boundary_values(space):
    U = fem.solve(space(SQUARE).method(), fem.Density(1), boundary_values="exp(x + y)")
    assert [(-U).energy, (3 * U / 2).energy] == pytest.approx([U.energy, 2.25 * U.energy])


@pytest.mark.parametrize(
    ("space", "g"),
    [
        (fem.CrouzeixRaviart, "log(x)"),
        (fem.DiscontinuousGalerkin, "1/y"),
        (fem.Morley, "1/(x + y)"),
        (fem.C0InteriorPenalty, "log(x + y)"),
    ],
)
@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
def test_boundary_values_with_a_pole_are_refused(space, g):
    with pytest.raises(InputError, match="no finite limit"):
        fem.solve(space(SQUARE).method(), NO_LOAD, boundary_values=g)


def test_a_removable_singularity_is_taken_as_its_limit():
    method = fem.Morley(SQUARE).method()
    U = fem.solve(method, NO_LOAD, boundary_values="sin(x + y)/(x + y)")
    assert U([0, 0]) == pytest.approx(1)


def test_a_singularity_that_is_cut_off_gets_a_warning():
    method = fem.CrouzeixRaviart(fem.Poisson(SQUARE, neumann=["left", "bottom"])).method()
    with pytest.warns(AccuracyWarning, match=r"flux at \(0, 0\) is cut off"):
        fem.solve(method, fem.Flux("hypot(x, y)^-0.9"))
    with pytest.warns(AccuracyWarning, match=r"boundary values at \(0, 0\) is cut off"):
        fem.solve(fem.CrouzeixRaviart(SQUARE).method(), NO_LOAD, boundary_values="1/(x + y)")


def test_a_narrow_peak_on_the_boundary_is_seen():
    method = fem.CrouzeixRaviart(SQUARE).method()
    U = fem.solve(method, NO_LOAD, boundary_values=1)
    with pytest.raises(InputError, match=r"violates the boundary condition u = g.* at \(0\.3[67]"):
        U.errors(f"1 + {PEAK}")
    free = fem.CrouzeixRaviart(fem.Poisson(SQUARE, neumann=["bottom", "top"])).method()
    error = fem.solve(free, NO_LOAD).errors(PEAK).error
    assert error**2 == pytest.approx(np.sqrt(np.pi / 2) / 1e-4)


def test_the_classical_method_takes_a_layer_at_a_neumann_side():
    space = fem.CrouzeixRaviart(fem.Poisson(fem.read_mesh("square:4"), neumann="left"))
    U = fem.solve_classical(space, fem.LoadOf("exp(-x/1e-5)*y*(1 - y)"))
    density = fem.Density("exp(-x/1e-5)*(2 - 1e10*y*(1 - y))")
    by_hand = fem.solve_classical(space, density + fem.Flux("1e5*y*(1 - y)"))
    assert U.energy == pytest.approx(by_hand.energy, rel=1e-4)


@pytest.mark.filterwarnings("error")
def test_the_two_sides_of_a_slit_stay_apart():
    points, cells = SQUARE.points, SQUARE.cells.copy()
    mouth = np.flatnonzero((points == [1, 0.5]).all(axis=1))
    is_below = points[cells].mean(axis=1)[:, 1] < 0.5
    cells[(cells == mouth) & is_below[:, None]] = len(points)
    slit = fem.Mesh(np.r_[points, points[mouth]], cells, keep_slits=True)
    method, u = fem.CrouzeixRaviart(slit).method(), "max(x - 0.5, 0)*sign(y - 0.5)"
    U = fem.solve(method, NO_LOAD, boundary_values=u)
    assert U([0.75, 0.5 + 1e-6]) == pytest.approx(0.25, abs=1e-5)
    reference = U.smoothed()
    again = fem.solve(method, NO_LOAD, boundary_values=reference)
    assert again([[0.75, 0.5 + 1e-6], [0.75, 0.5 - 1e-6]]) == pytest.approx([0.25, -0.25], abs=1e-5)
    assert U.errors(reference).error == pytest.approx((U - reference).energy ** 0.5, abs=1e-12)


@pytest.mark.parametrize("conditions", [{}, {"free": "top", "simply_supported": "left"}])
def test_a_basis_from_a_null_space_reproduces_its_polynomials(conditions):
    dofs = [fem.Dofs("vertices"), fem.Dofs("faces"), fem.Dofs("faces", 1, derivative="normal")]
    plate = fem.Plate(fem.read_mesh("crisscross:2"), 0.3, **conditions)
    method, u = fem.PolynomialSpace(plate, 3, fem.JumpConditions(dofs)).method(), "x^3 + x*y^2"
    assert fem.solve(method, fem.LoadOf(u), boundary_values=u).errors(u).error < 1e-9


def test_a_difference_of_solutions_with_the_same_boundary_values_keeps_the_penalty():
    method = fem.C0InteriorPenalty(SQUARE).method()
    U, H = (fem.solve(method, fem.Density(f), boundary_values="exp(x*y)") for f in (1, 0))
    assert (U - H).energy == pytest.approx(fem.solve(method, fem.Density(1)).energy)


def test_moments_above_the_degree_are_refused():
    with pytest.raises(InputError, match="can be at most 1"):
        fem.PolynomialSpace(SQUARE, 1, fem.JumpConditions([fem.Dofs("faces", 2)]))


@pytest.mark.parametrize(
    ("space", "u"),
    [
        (fem.CrouzeixRaviart, "hypot(x, y)^(2/3)*sin(2/3*atan2(y, x))"),
        (fem.Morley, "hypot(x + 1, y)^2*log(hypot(x + 1, y))"),
    ],
)
def test_the_classical_method_takes_a_solution_whose_density_cancels(space, u):
    S = space(SQUARE)
    U, V = (fem.solve_classical(S, f, boundary_values=u) for f in (fem.LoadOf(u), NO_LOAD))
    assert U.coefficients == pytest.approx(V.coefficients)


def test_smoothing_into_a_refined_plate_keeps_the_boundary_values():
    method = fem.Morley(SQUARE).method(lambda S: fem.HCT(S.problem.refined()).interpolate(S))
    U = fem.solve(method, NO_LOAD, boundary_values="x*y")
    assert U.smoothed()([0.3, 0.9]) == pytest.approx(0.27)
