"""Solving Stokes flow."""

import math
import pickle

import numpy as np
import pytest
import skfem
from skfem.helpers import ddot, div, dot, grad

import fem
from absqopt import AccuracyWarning, InputError
from tests.support import named_mesh

SQUARE = fem.read_mesh("square:4")
STREAM = "x^2*(1-x)^2*y^2*(1-y)^2"
VORTEX = "[2*x^2*(1-x)^2*y*(1-y)*(1-2*y), -2*y^2*(1-y)^2*x*(1-x)*(1-2*x)]"
SADDLE = "(x - 0.5)*(y - 0.5)"
WAVE = "[exp(x)*cos(y) + sin(2*y), x^3 - exp(x)*sin(y)]"


def space(mesh=SQUARE, degree=1, **options):
    return fem.CrouzeixRaviart(fem.Stokes(mesh, **options), degree)


def errors(method, u, p, g=None):
    solve = fem.solve_classical if isinstance(method, fem.PolynomialSpace) else fem.solve
    return solve(method, fem.LoadOf(u, p), boundary_values=g).errors(u, p)


def boxes(columns, rows):
    """The unit square in boxes that are cut along the rising diagonal."""
    x, y = np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1))
    first = np.arange(x.size).reshape(x.shape)[:-1, :-1].ravel()
    cells = first[:, None, None] + [[0, columns + 2, columns + 1], [0, 1, columns + 2]]
    return fem.Mesh(np.c_[x.ravel(), y.ravel()], cells.reshape(-1, 3))


# Verfürth and Zanotti, SIAM J. Numer. Anal. 57 (2019): error / best error, classical and smoothed
TABLE = {
    1: [(1.37, 2.07), (1.48, 2.06), (1.54, 2.05), (1.57, 2.05), (1.58, 2.05)],
    10: [(1.39, 2.03), (1.50, 2.04), (1.55, 2.05), (1.57, 2.05), (1.58, 2.05)],
}


@pytest.mark.parametrize(
    ("m", "n"),
    [
        pytest.param(m, n, marks=[pytest.mark.slow] if (m, n) != (1, 2) else [])
        for m in TABLE
        for n in range(2, 7)
    ],
)
def test_the_published_table(m, n):
    S = space(boxes(m * 2**n, 2**n))
    found = [errors(method, VORTEX, SADDLE).ratio for method in (S, S.method())]
    assert found == pytest.approx(TABLE[m][n - 2], abs=0.005)


@pytest.mark.parametrize("averaging", [pytest.param("simplified", marks=pytest.mark.slow), "mean"])
def test_the_velocity_is_the_curl_of_morleys_solution(averaging):
    mesh, points = named_mesh("crisscross:2"), [[0.31, 0.12], [0.7, 0.55]]
    U = fem.solve(space(mesh).method(averaging=averaging), fem.LoadOf(VORTEX, "x^3"))
    W = fem.solve(fem.Morley(mesh).method("hct", averaging), fem.LoadOf(STREAM))
    for flow, plate in ((U, W), (U.smoothed(), W.smoothed())):
        assert flow(points) == pytest.approx(plate(points, 1)[:, ::-1] * [1, -1], abs=1e-12)
    assert U.errors(VORTEX).ratio == pytest.approx(W.errors(STREAM).ratio, rel=1e-9)


@pytest.mark.parametrize(
    ("degree", "neumann"), [(1, None), pytest.param(2, "top", marks=pytest.mark.slow)]
)
def test_neither_pressure_nor_viscosity_changes_the_error(degree, neumann):
    expected = errors(space(degree=degree, neumann=neumann).method(), VORTEX, 0).error
    for viscosity, p in [(1, "1e3*(x + 2*y > 1.1)"), (1e-8, SADDLE), (1e-8, "x > 1/pi")]:
        method = space(degree=degree, neumann=neumann, viscosity=viscosity).method()
        assert errors(method, VORTEX, p).error == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_the_other_methods_are_ruined_by_a_small_viscosity():
    for method in (lambda S: S, lambda S: S.method("paper")):
        small, tiny = (errors(method(space(viscosity=nu)), VORTEX, SADDLE) for nu in (1e-4, 1e-6))
        assert tiny.error == pytest.approx(100 * small.error, rel=1e-2)


def test_a_pressure_that_drowns_the_velocity_is_warned_of():
    with pytest.warns(AccuracyWarning, match="rounding"):
        errors(space(viscosity=1e-15).method(), VORTEX, SADDLE)


def test_a_constant_in_the_pressure_drowns_it_too():
    with pytest.warns(AccuracyWarning, match="rounding"):
        errors(space(viscosity=1e-8).method(), VORTEX, "1e6 + x")


def test_a_drowned_flow_is_warned_of_without_an_exact_solution():
    method, lid = space(viscosity=1e-14).method(), "[y > 0.999, 0]"
    with pytest.warns(AccuracyWarning, match="pressure over the viscosity"):
        fem.solve(method, fem.Density("[x, y]"), boundary_values=lid)
    assert fem.solve(method, fem.Density("[x, y]"), boundary_values=0).energy < 1e-14


def test_the_pressure_error_far_from_the_origin():
    def found(shift):
        S, x = space(fem.Mesh(SQUARE.points + shift, SQUARE.cells), 2), f"(x - {shift})"
        return errors(S, f"[0, cos({x})]", f"{x}^2", f"[0, cos({x})]").pressure_error

    assert found(2**20) == pytest.approx(found(0), rel=1e-6)


def test_a_gradient_moves_nothing_and_gives_the_projected_pressure():
    U = fem.solve(space().method(), fem.Density("[2*x, 0]"))
    corners = SQUARE.points[SQUARE.cells]
    x = corners[..., 0]
    means = ((x**2).sum(axis=1) + x.sum(axis=1) ** 2) / 12
    assert U.energy < 1e-26
    assert U.pressure(corners.mean(axis=1)) == pytest.approx(means - 1 / 3)
    expected = math.sqrt(1 / 5 - SQUARE.volumes @ means**2)
    assert U.errors(0, "7 + x^2").pressure_error == pytest.approx(expected)


QUADRATIC = "[x^2 + y, -2*x*y + x^2]"


@pytest.mark.parametrize(
    ("method", "u", "p"),
    [
        (lambda: space(named_mesh("frame")).method(), "[x + 2*y, 1 - y]", "3"),
        (lambda: space(degree=2, viscosity=3).method(), QUADRATIC, "x - y"),
        (lambda: space(degree=2, neumann="top").method("paper"), QUADRATIC, "2 + x"),
        (lambda: space(degree=2, viscosity=3, neumann="top"), QUADRATIC, "2 + x"),
        (lambda: space(degree=2).method(form="conforming"), QUADRATIC, "y"),
        (lambda: space(fem.read_mesh("square:2"), 2).method("optimal"), QUADRATIC, "y"),
        (lambda: space(fem.read_mesh("cube:1"), neumann="top").method(), "[y, z + y, -z]", "2"),
    ],
)
def test_polynomials_are_reproduced_with_their_boundary_values(method, u, p):
    found = errors(method(), u, p, u)
    assert found.error < 1e-9 and found.pressure_error < 1e-9 and found.ratio is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("smoother", "degree", "neumann"),
    [("relaxed", 1, None), ("divergence", 2, None), ("divergence", 3, "right")],
)
def test_orders_and_quasi_optimality(smoother, degree, neumann):
    coarse, fine = (
        space(fem.read_mesh(f"square:{n}"), degree, neumann=neumann).method(smoother, "mean")
        for n in (4, 8)
    )
    first, second = (errors(method, WAVE, "sin(3*x*y)", WAVE) for method in (coarse, fine))
    assert math.log2(first.error / second.error) == pytest.approx(degree, abs=0.2)
    assert math.log2(first.pressure_error / second.pressure_error) > degree - 0.3
    assert 1 <= first.ratio <= coarse.constants().c_qopt


def test_a_solution_made_from_its_coefficients_has_its_errors():
    U = fem.solve(space(viscosity=4).method(), fem.LoadOf(VORTEX))
    again = fem.Solution(U.space, U.coefficients, U.method)
    assert vars(again.errors(VORTEX)) == pytest.approx(vars(U.errors(VORTEX)))


def test_the_worst_case_attains_c_qopt():
    method = space(fem.read_mesh("square:2")).method()
    u = fem.worst_case(method)
    ratio = fem.solve(method, fem.LoadOf(u)).errors(u).ratio
    assert ratio == pytest.approx(method.constants().c_qopt)


def test_the_smoothed_velocity_is_conforming_and_divergence_free():
    U = fem.solve(space().method(), fem.Density(0), boundary_values="[y > 1 - 1e-9, 0]")
    W, points = pickle.loads(pickle.dumps(U)).smoothed(), np.random.default_rng(0).random((20, 2))
    assert np.trace(W(points, 1), axis1=1, axis2=2) == pytest.approx(0, abs=1e-11)
    assert W([0.5 - 1e-9, 0.9]) == pytest.approx(W([0.5 + 1e-9, 0.9]), abs=1e-7)
    assert U([0.375, 1]) == pytest.approx([1, 0])


def test_the_classical_method_is_scikit_fems():
    mesh = named_mesh("irregular")
    peer = skfem.MeshTri(mesh.points.T.copy(), mesh.cells.T.copy())
    velocities = skfem.Basis(peer, skfem.ElementVector(skfem.ElementTriCR()), intorder=4)
    pressures = velocities.with_element(skfem.ElementTriP0())
    A = skfem.BilinearForm(lambda u, v, _: 2 * ddot(grad(u), grad(v))).assemble(velocities)
    B = skfem.BilinearForm(lambda u, q, _: -div(u) * q).assemble(velocities, pressures)
    f = skfem.LinearForm(lambda v, w: dot(np.array([w.x[1] ** 2, w.x[0]]), v)).assemble(velocities)
    fixed = velocities.get_dofs(peer.facets_satisfying(lambda x: x[0] > 1e-3, boundaries_only=True))
    system = skfem.bmat([[A, B.T], [B, None]], "csr"), np.r_[f, pressures.zeros()]
    u, p = np.split(skfem.solve(*skfem.condense(*system, D=fixed)), [velocities.N])
    U = fem.solve_classical(space(mesh, viscosity=2, neumann="x < 1e-3"), fem.Density("[y^2, x]"))
    assert U.energy == pytest.approx(u @ A @ u)
    assert U.pressure(mesh.points[mesh.cells].mean(axis=1)) == pytest.approx(p)


@pytest.mark.slow
def test_the_forms_of_vector_data_agree():
    method = space(neumann="right").method()
    expected = fem.solve(method, fem.LoadOf("[y, x]", "x"), boundary_values="[y, x]")

    def swapped(x):
        return x[:, ::-1]

    def gradient(x):
        return np.broadcast_to([[0, 1], [1, 0]], (len(x), 2, 2))

    for load, g in [
        (fem.Density([1, 0]) + fem.Flux("[-1, 1]"), ["y", "x"]),
        (fem.Divergence("[[-x, 1], [1, -x]]"), swapped),
        (fem.LoadOf((swapped, gradient), lambda x: x[:, 0]), [lambda x: x[:, 1], "x"]),
    ]:
        U = fem.solve(method, load, boundary_values=g)
        assert (U - expected).energy + (U.pressure - expected.pressure).l2_norm < 1e-11


def test_a_finer_pressure_serves_as_the_exact_one():
    problem, load = fem.Stokes(fem.read_mesh("square:2")), fem.LoadOf(0, "x^2")
    U, finer = (
        fem.solve(fem.CrouzeixRaviart(p).method(), load) for p in (problem, problem.refined())
    )
    whole, part = (f.errors(0, "x^2").pressure_error for f in (U, finer))
    assert U.errors(0, finer.pressure).pressure_error ** 2 == pytest.approx(whole**2 - part**2)


def paper_solution():
    method = space(fem.read_mesh("square:2")).method("paper")
    return fem.solve(method, fem.Density("[y^2, 0]")).smoothed()


def test_a_line_load_is_the_gradient_of_a_jump():
    U = fem.solve(space().method(), fem.LineLoad((0.25, 0), (0.25, 1), [1, 0]))
    assert U.energy < 1e-26 and U.errors(0, "x > 0.25").pressure_error < 1e-12


@pytest.mark.parametrize(
    ("load", "g", "cause"),
    [
        (lambda: fem.Density(0), "[x, 0]", "net flux.* is 1;"),
        (lambda: fem.Density(0), "[1 + 1e-5*x, 0]", "net flux"),
        (lambda: fem.Density(0), "x", "length 2 here, not a scalar"),
        (lambda: fem.Density(0), [0, 0, 0], "length 2 here, not a vector .* length 3"),
        (lambda: fem.Density(1), None, "density has the wrong shape"),
        (lambda: fem.Density("[x]"), None, "length 1"),
        (lambda: fem.LoadOf("[x, y, 0]"), None, "length 3"),
        (lambda: fem.LoadOf("[x*(1-x)*y*(1-y), 0]"), None, "not divergence-free"),
        (lambda: fem.LoadOf("[exp(-((x - 0.3)/1e-6)^2), x]"), 0, "not divergence-free"),
        (lambda: fem.LoadOf(paper_solution()), None, "not divergence-free"),
        (lambda: fem.LoadOf(0, paper_solution()), None, "pressure must be a scalar"),
        (lambda: fem.LoadOf("[y, x]"), None, "violates the boundary condition"),
        (lambda: fem.LoadOf("[0, x > 0.3]"), 0, "it jumps"),
        (lambda: fem.LoadOf(VORTEX, "[x, y]"), None, "pressure has the wrong shape"),
        (lambda: fem.LoadOf(VORTEX, "1/hypot(x, y)"), None, "not integrable"),
        (lambda: fem.PointLoad((0.5, 0.5)), None, "not in H⁻¹"),
    ],
)
def test_refusals(load, g, cause):
    with pytest.raises(InputError, match=cause):
        fem.solve(space(fem.read_mesh("square:2")).method(), load(), boundary_values=g)


def test_what_belongs_to_other_methods_and_problems_is_refused():
    with pytest.raises(InputError, match="not the whole load"):
        fem.solve_classical(space(), fem.LoadOf(VORTEX, "x > 0.3"))
    with pytest.raises(InputError, match="Stokes flow is solved with"):
        fem.solve_classical(space().smoothing_space, fem.Density([1, 0]))
    scalar = fem.CrouzeixRaviart(SQUARE).method()
    with pytest.raises(InputError, match="has no pressure"):
        fem.solve(scalar, fem.LoadOf(STREAM, "x"))
    with pytest.raises(InputError, match="a scalar here"):
        fem.solve(scalar, fem.LoadOf(VORTEX))
