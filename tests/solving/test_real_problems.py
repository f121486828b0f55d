"""Coefficients, boundary values, fluxes, real plates and interior penalty methods."""

import math
import pickle

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad, jump

import fem
from absqopt import AccuracyWarning, InputError
from tests.elements.test_own_spaces import CENTRE, ENRICHED, into_refined_p1
from tests.support import named_mesh

SQUARE = fem.read_mesh("square:4")
SMOOTH = "exp(x)*sin(1 + 2*y) + x*y"
HERMITE = fem.FiniteElement(
    [fem.Dofs("vertices"), fem.Dofs("vertices", derivative="gradient"), CENTRE]
)


def errors(method, u, **options):
    return fem.solve(method, fem.LoadOf(u), boundary_values=u).errors(u)


def kellogg(gamma=0.25, rho=math.pi / 4, sigma=-5.49778714378214):
    theta, half = "mod(atan2(y, x), 2*pi)", math.pi / 2
    pieces = [
        (half - sigma, half - rho),
        (rho, math.pi - sigma),
        (sigma, math.pi + rho),
        (half - rho, 3 * half + sigma),
    ]
    quadrants = ["x > 0 and y >= 0", "x <= 0 and y > 0", "x < 0 and y <= 0", "x >= 0 and y < 0"]
    mu = " + ".join(
        f"({where}) * {math.cos(a * gamma)!r} * cos(({theta} - {b!r}) * {gamma})"
        for where, (a, b) in zip(quadrants, pieces, strict=True)
    )
    return f"(x^2 + y^2)^{gamma / 2} * ({mu})"


@pytest.mark.parametrize(("n", "expected"), [(16, 0.16224647), (32, 0.08123861)])
def test_classical_crouzeix_raviart_with_a_neumann_side(n, expected):
    u = "cos(pi*x)*cos(pi*y)"
    space = fem.CrouzeixRaviart(fem.Poisson(fem.read_mesh(f"square:{n}"), neumann="left"))
    U = fem.solve_classical(space, fem.LoadOf(u), boundary_values=u)
    assert U.errors(u).error == pytest.approx(expected, abs=1e-8)


@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
def test_kelloggs_chequerboard():
    square, u = fem.read_mesh("square:4"), kellogg()
    problem = fem.Poisson(
        fem.Mesh(2 * square.points - 1, square.cells), "1 + 24.27414236908818*(x*y > 0)"
    )
    method = fem.CrouzeixRaviart(problem).method(averaging="weighted")
    U = fem.solve(method, fem.Density(0), boundary_values=u)
    # u solves the problem with no load, so its own load gives the same U.
    assert (fem.solve(method, fem.LoadOf(u), boundary_values=u) - U).energy < 1e-8 * U.energy
    assert 1 <= U.errors(u).ratio < method.constants().c_qopt


def extrapolated(values):
    return (4 * values[1] - values[0]) / 3


def test_naviers_simply_supported_plate():
    found = []
    for n in (16, 32):
        plate = fem.Plate(fem.read_mesh(f"square:{n}"), 0.3, simply_supported="x < 2")
        U = fem.solve(fem.Morley(plate).method("hct", "mean"), fem.Density(1))
        found.append([U((0.5, 0.5)), U.energy])
    assert extrapolated(np.array(found)) == pytest.approx([0.00406235266, 0.00170251052], rel=1e-4)


def test_levys_plate_with_two_free_sides():
    found = []
    for n in (16, 32):
        plate = fem.Plate(fem.read_mesh(f"square:{n}"), 0.3, ["left", "right"], ["top", "bottom"])
        U = fem.solve(fem.Morley(plate).method("hct", "mean"), fem.Density(1))
        found.append(U([(0.5, 0.5), (0.5, 0)]))
    assert extrapolated(np.array(found)) == pytest.approx([0.0130936813, 0.0150112570], rel=1e-4)


def poisson(name="frame"):
    mesh = named_mesh(name)
    return fem.Poisson(mesh, np.eye(mesh.dim) + 0.4, "x < 0.001")


def plate():
    return fem.Plate(named_mesh("irregular"), 0.3, "y < 0.001", "x < 0.001")


QUADRATIC, CUBIC = "1 + x - 3*y + x*y + 2*x^2", "1 + x*y - x^3 + 2*x*y^2"
CR, DG = fem.CrouzeixRaviart, fem.DiscontinuousGalerkin


@pytest.mark.parametrize(
    ("method", "u"),
    [
        (lambda: CR(poisson()).method(), "1 + x - 3*y"),
        (lambda: CR(poisson(), 2).method(), QUADRATIC),
        (lambda: CR(poisson(), 3).method("relaxed"), CUBIC),
        (lambda: CR(poisson(), 2).method(form="conforming"), QUADRATIC),
        (lambda: CR(poisson(), 2).method(penalty=10), QUADRATIC),
        (lambda: CR(poisson(), 2, basis=CR(poisson(), 2).coefficients).method(), QUADRATIC),
        (lambda: CR(poisson("cube:2"), 2).method(), QUADRATIC + " + z*x"),
        (lambda: CR(poisson("cube:2"), 2, basis="full").method(), QUADRATIC + " + z*x"),
        (lambda: CR(poisson()).method(into_refined_p1), "1 + x - 3*y"),
        (lambda: fem.PolynomialSpace(poisson(), 2, ENRICHED).method("optimal"), "x - 3*y"),
        (lambda: fem.PolynomialSpace(poisson(), 3, HERMITE).method(), CUBIC),
        (lambda: DG(poisson(), 2).method(), QUADRATIC),
        (lambda: DG(poisson("cube:2"), penalty=9).method(form="nip"), "1 + x - 3*y + z"),
        (lambda: fem.Morley(plate()).method(), QUADRATIC),
        (lambda: fem.Morley(plate()).method("hct", form="conforming"), QUADRATIC),
        (lambda: fem.C0InteriorPenalty(plate()).method(), QUADRATIC),
        (lambda: fem.C0InteriorPenalty(plate(), 3).method(form="iip"), CUBIC),
    ],
)
def test_polynomials_are_reproduced_with_their_boundary_values(method, u):
    method = method()
    U = fem.solve(method, fem.LoadOf(u), boundary_values=u)
    found, mesh = U.errors(u), U.space.mesh
    assert found.error < 1e-9 and found.ratio is None
    points = mesh.points[mesh.cells].mean(axis=1)
    x, y, z = np.pad(points, ((0, 0), (0, 3 - mesh.dim))).T
    expected = eval(u.replace("^", "**"), {"x": x, "y": y, "z": z})
    for function in (U, U.smoothed(), pickle.loads(pickle.dumps(U))):
        np.testing.assert_allclose(function(points), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("method", "order"),
    [
        (lambda mesh: CR(mesh, 2).method(), 2),
        (lambda mesh: CR(fem.Poisson(mesh, 3, "top"), 3).method(form="conforming"), 3),
        (lambda mesh: fem.PolynomialSpace(mesh, 2, ENRICHED).method(), 1),
        (lambda mesh: DG(mesh, 1, penalty=10).method(), 1),
        (lambda mesh: DG(fem.Poisson(mesh, 3, "top"), 2, penalty=5).method(form="nip"), 2),
        (lambda mesh: DG(mesh, 3, penalty=40).method(form="iip"), 3),
        (lambda mesh: fem.Morley(fem.Plate(mesh, 0.3, "top", "left")).method("hct", "mean"), 1),
        (lambda mesh: fem.C0InteriorPenalty(mesh, penalty=10).method("hct"), 1),
        (lambda mesh: fem.C0InteriorPenalty(mesh, 3, penalty=30).method(), 2),
    ],
)
def test_orders_and_quasi_optimality_with_boundary_values(method, order):
    coarse, fine = (method(fem.read_mesh(f"square:{n}")) for n in (4, 8))
    first, second = errors(coarse, SMOOTH), errors(fine, SMOOTH)
    assert math.log2(first.error / second.error) == pytest.approx(order, abs=0.2)
    assert math.log2(first.best_error / second.best_error) == pytest.approx(order, abs=0.15)
    constants = coarse.constants()
    assert 1 <= first.ratio <= constants.bounds.get("c_qopt", [0, constants.c_qopt])[1]


def test_classical_dg_and_its_error_are_scikit_fems():
    mesh, eta = named_mesh("irregular"), 20
    peer = skfem.MeshTri(mesh.points.T.copy(), np.sort(mesh.cells).T.copy())
    element, options = skfem.ElementDG(skfem.ElementTriP1()), {"intorder": 14}
    cells, rim = skfem.Basis(peer, element, **options), skfem.FacetBasis(peer, element, **options)
    sides = [skfem.InteriorFacetBasis(peer, element, side=k) for k in (0, 1)]

    def faces(share):
        def form(s, sigma, w):
            js, jsigma = jump(w, s, sigma)
            fluxes = dot(grad(s), w.n) * jsigma + dot(grad(sigma), w.n) * js
            return eta / w.h * js * jsigma - share * fluxes

        return skfem.BilinearForm(form)

    def u(x):
        return np.exp(x[0] + x[1])

    matrix = skfem.BilinearForm(lambda s, sigma, _: dot(grad(s), grad(sigma))).assemble(cells)
    matrix += skfem.asm(faces(0.5), sides, sides) + faces(1).assemble(rim)
    load = skfem.LinearForm(lambda v, w: -2 * u(w.x) * v).assemble(cells)
    load += skfem.LinearForm(lambda v, w: u(w.x) * (eta / w.h * v - dot(grad(v), w.n))).assemble(
        rim
    )
    theirs = skfem.solve(matrix, load)
    inside = skfem.Functional(lambda w: ((grad(w.U) - u(w.x)) ** 2).sum(axis=0))
    jumps = skfem.Functional(lambda w: eta / w.h * (w.a - w.b) ** 2)
    square = inside.assemble(cells, U=cells.interpolate(theirs))
    square += jumps.assemble(
        sides[0], a=sides[0].interpolate(theirs), b=sides[1].interpolate(theirs)
    )
    square += jumps.assemble(rim, a=rim.interpolate(theirs), b=u(rim.global_coordinates()))
    U = fem.solve_classical(
        DG(mesh, penalty=eta), fem.LoadOf("exp(x + y)"), boundary_values="exp(x + y)"
    )
    assert U.errors("exp(x + y)").error == pytest.approx(square**0.5, rel=1e-9)


@pytest.mark.parametrize(
    "method",
    [
        lambda: CR(fem.Poisson(SQUARE, "1 + 99*(x > 0.5)", "top")).method(averaging="mean"),
        lambda: CR(SQUARE).method(into_refined_p1),
        lambda: DG(poisson()).method(form="nip"),
        lambda: fem.C0InteriorPenalty(
            fem.Plate(fem.read_mesh("square:2"), 0.3, "top", "left")
        ).method(),
    ],
)
def test_the_worst_case_attains_c_qopt(method):
    method = method()
    worst = fem.worst_case(method)
    ratio = fem.solve(method, fem.LoadOf(worst)).errors(worst).ratio
    assert ratio == pytest.approx(method.constants().c_qopt, rel=1e-7)


@pytest.mark.parametrize("name", ["square:4", "cube:2"])
def test_a_density_and_a_flux_are_the_load_of_their_solution(name):
    space = CR(fem.Poisson(fem.read_mesh(name), 3, ["right", "left"]), 2)
    u = "exp(x + y)"
    load = fem.Density(f"-6*{u}") + fem.Flux(f"3*{u}", "right") - fem.Flux(f"3*{u}", "left")
    for solve, first in ((fem.solve, space.method()), (fem.solve_classical, space)):
        given, derived = (solve(first, part, boundary_values=u) for part in (load, fem.LoadOf(u)))
        assert (given - derived).energy < 1e-18 * derived.energy


def test_rough_loads_for_interior_penalty_methods():
    line = fem.LineLoad((0, 0.5), (1, 0.5))  # on the faces, where the functions of S jump
    roof = "(0.5 - abs(y - 0.5))/2"
    U = fem.solve(DG(fem.Poisson(SQUARE, neumann=["left", "right"])).method(), line)
    assert U.errors(roof).error < 1e-10
    U = fem.solve(
        fem.C0InteriorPenalty(fem.read_mesh("square:8"), 3).method(), fem.PointLoad((0.5, 0.5))
    )
    assert U((0.5, 0.5)) == pytest.approx(0.005612, rel=0.02)


def test_boundary_values_across_a_branch_cut_and_as_callables():
    u = "(x^2+y^2)^(1/3) * sin(2/3*mod(atan2(y,x), 2*pi))"
    method = CR(fem.read_mesh("lshape:4")).method(averaging="mean")
    U = fem.solve(method, fem.Density(0), boundary_values=u)
    assert 1 <= U.errors(u).ratio < method.constants().c_qopt

    def g(x):
        return np.hypot(*x.T) ** (2 / 3) * np.sin(2 / 3 * (np.arctan2(*x.T[::-1]) % (2 * np.pi)))

    assert (fem.solve(method, fem.Density(0), boundary_values=g) - U).energy < 1e-18
    assert fem.solve(method, fem.Density(0), boundary_values=2)((-0.3, 0.4)) == pytest.approx(2)


def test_a_side_that_is_selected_with_no_margin_is_warned_of():
    method = CR(fem.Poisson(SQUARE, neumann="left")).method()
    with pytest.warns(AccuracyWarning, match="limit from inside, 0, is used and not 1"):
        fem.solve(method, fem.Density(0), boundary_values="y >= 1")
    with pytest.warns(AccuracyWarning, match="jump in the flux"):
        fem.solve(method, fem.Flux("x <= 0"))
    lid = fem.solve(method, fem.Density(0), boundary_values="y > 1 - 1e-12")
    assert lid([(0.875, 1), (1, 0.875)]) == pytest.approx([1, 0], abs=1e-10)


@pytest.mark.parametrize(("load", "g"), [(0, "1e12 + x*y"), (1, 1e7)])
def test_a_huge_constant_in_the_boundary_values_is_warned_of(load, g):
    with pytest.warns(AccuracyWarning, match="subtract a constant"):
        fem.solve(DG(SQUARE).method(), fem.Density(load), boundary_values=g)


def test_a_layer_in_the_boundary_values_is_not_missed():
    U = fem.solve(CR(SQUARE).method(), fem.Density(0), boundary_values="exp(-((x - 0.3)/1e-5)^2)")
    assert U((0.375, 0)) == pytest.approx(4e-5 * math.pi**0.5, rel=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: fem.solve(m, fem.LoadOf("x")), "u = 0.*--boundary-values"),
        (lambda m: fem.solve(m, fem.Density(0), boundary_values="x").errors("y"), "u = g"),
        (lambda m: errors(m, "x + (y > 0.4)"), "jumps"),
        (lambda m: errors(m, (lambda x: x[:, 0], lambda x: 0 * x + 1)), "Green's identity"),
        (lambda m: fem.solve(m, fem.Flux(1)), "needs a Neumann face"),
        (lambda m: fem.solve(m, fem.Flux(1, "top")), "is no Neumann face"),
        (lambda m: fem.solve(m, fem.Density(0), boundary_values="z"), "uses z"),
        (lambda m: fem.solve(m, fem.Density(0), boundary_values="log(x - 2)"), "not a finite"),
        (lambda m: fem.solve_classical(m.setting.S, fem.Density(0), form="sip"), "no choice"),
        (
            lambda m: fem.solve(
                fem.Morley(SQUARE).method(), fem.Density(0), boundary_values=lambda x: x[:, 0]
            ),
            "slopes",
        ),
        (
            lambda m: fem.solve_classical(
                fem.Morley(plate()), fem.LoadOf(CUBIC), boundary_values=CUBIC
            ),
            "not the whole load",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call(CR(SQUARE).method())
