"""Quasi-optimality, and what is admitted as an exact solution."""

import numpy as np
import pytest

import fem
from absqopt import AccuracyWarning, InputError
from tests.solving.problems import BUBBLE, CORNER, KELLOGG, SINES, paper_method
from tests.support import named_mesh, named_space

METHODS = [
    ("lshape:2", "cr", 1, {}),
    ("crisscross:2", "cr", 2, {"averaging": "mean"}),
    ("square:2", "cr", 3, {"smoother": "bubble"}),
    ("square:3", "cr", 1, {"smoother": "optimal"}),
    ("square:3", "cr", 1, {"smoother": "relaxed"}),
    ("square:2", "cr", 1, {"form": "conforming"}),
    ("square:3", "cr", 1, {"penalty": 2.0}),
    ("cube:2", "cr", 1, {}),
    ("cube:1", "cr-full", 2, {}),
    *[("square:3", "morley", None, {"smoother": name}) for name in ("paper", "rhct", "hct")],
]


def errors(method, u):
    return fem.solve(method, fem.LoadOf(u)).errors(u)


@pytest.mark.parametrize(("mesh", "space", "degree", "options"), METHODS)
def test_c_qopt_is_attained_and_not_exceeded(mesh, space, degree, options):
    method = named_space(mesh, space, degree).method(**options)
    c_qopt, worst = method.constants().c_qopt, fem.worst_case(method)
    assert errors(method, worst).ratio == pytest.approx(c_qopt, rel=1e-8)
    for coefficients in np.random.default_rng(0).standard_normal((3, worst.space.dim)):
        assert 1 <= errors(method, fem.Function(worst.space, coefficients)).ratio <= c_qopt


@pytest.mark.slow
def test_quadrature_and_matrices_agree():
    method = paper_method("square:1")
    u = fem.worst_case(method)
    U = fem.solve(method, fem.Density("x"))
    assert vars(U.errors((u, lambda x: u(x, 1)))) == pytest.approx(vars(U.errors(u)), rel=1e-9)


def test_errors_against_closed_forms():
    # On square:1, CR_1 is spanned by 1 − 2|x − y|, whose energy is 8.
    zero = fem.solve(paper_method("square:1"), fem.Density(0))
    found = zero.errors(BUBBLE)
    assert found.error**2 == pytest.approx(1 / 45, rel=1e-12)
    assert found.best_error**2 == pytest.approx(1 / 45 - 8 / 30**2, rel=1e-12)
    zero = fem.solve(paper_method("square:2", "morley"), fem.Density(0))
    assert zero.errors(f"({BUBBLE})^2").error == pytest.approx(2 / 35, rel=1e-12)


def test_the_corner_singularity_is_integrated_to_nine_digits():
    # The error of U = 0 is ‖u‖, on any mesh.
    norms = [
        fem.solve(paper_method(mesh), fem.Density(0)).errors(CORNER).error
        for mesh in ("lshape:1", "lshape:7")
    ]
    assert norms[0] == pytest.approx(norms[1], rel=1e-9)
    method = paper_method("lshape:7")
    assert 1 < errors(method, CORNER).ratio < method.constants().c_qopt


@pytest.mark.parametrize(("mesh", "degree"), [("lshape:2", 1), ("square:2", 3), ("cube:2", 2)])
def test_conforming_functions_are_reproduced(mesh, degree):
    method = paper_method(mesh, "cr", degree)
    S = method.setting.S
    basis = method.setting.conforming_part()
    u = fem.Function(S, basis @ np.random.default_rng(0).standard_normal(basis.shape[1]))
    U = fem.solve(method, fem.LoadOf(u))
    assert U.coefficients == pytest.approx(u.coefficients, abs=1e-11)
    assert U.errors(u).ratio is None


@pytest.mark.parametrize(
    ("problem", "u"),
    [(("square:3", "cr", 4), BUBBLE), (("crisscross:1",), "min(x, y, 1 - x, 1 - y)")],
)
def test_conforming_expressions_are_reproduced(problem, u):
    found = errors(paper_method(*problem), u)
    assert found.error < 1e-13
    assert found.ratio is None
    assert "undefined" in repr(found)


def test_a_best_error_near_rounding_level_is_flagged():
    with pytest.warns(AccuracyWarning, match="close to rounding"):
        errors(paper_method("square:3", "cr", 4), f"{BUBBLE} * (1 + 1e-7*x)")


def test_an_inconsistent_method_misses_its_worst_case():
    method = named_space("square:3").method("averaging")
    found = errors(method, fem.worst_case(method))
    assert found.error > 0.01
    assert found.ratio is None


def test_the_classical_method_derives_the_density():
    S = named_space("square:4", "morley")
    f = "24*(y*(1-y))^2 + 24*(x*(1-x))^2 + 8*(1 - 6*x + 6*x^2)*(1 - 6*y + 6*y^2)"
    U, W = (fem.solve_classical(S, load) for load in (fem.LoadOf(f"({BUBBLE})^2"), fem.Density(f)))
    assert U.coefficients == pytest.approx(W.coefficients, abs=1e-14)
    with pytest.raises(InputError, match="no smoother"):
        U.smoothed()


def test_a_singular_density_far_from_the_origin():
    mesh = named_mesh("lshape:2")
    moved = CORNER.replace("x", "(x - 1e5)").replace("y", "(y - 1e5)")
    here, there = (
        fem.solve_classical(fem.CrouzeixRaviart(fem.Mesh(points, mesh.cells)), fem.LoadOf(u))
        for points, u in ((mesh.points, CORNER), (mesh.points + 1e5, moved))
    )
    assert vars(there.errors(moved)) == pytest.approx(vars(here.errors(CORNER)), rel=3e-9)


def test_a_branch_cut_may_lie_on_a_slit():
    points = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (1, -1), (1, 0)]
    mesh = fem.Mesh(points, [(0, k, k + 1) for k in range(1, 6)], keep_slits=True).refined(2)
    u = "sqrt(hypot(x, y)) * sin(mod(atan2(y, x), 2*pi)/2) * (1 - x^2)*(1 - y^2)"
    method = fem.CrouzeixRaviart(mesh).method()
    assert 1 < errors(method, u).ratio < method.constants().c_qopt


@pytest.mark.parametrize(
    ("space", "u", "cause"),
    [
        ("cr", "x*y", "boundary condition u = 0"),
        ("cr", f"1e-20 * ({SINES} + 1e-4)", "boundary condition u = 0"),
        ("morley", SINES, "∂_n u = 0"),
        ("cr", f"{BUBBLE} * (1 + sign(x - .5)/1000)", "jumps"),
        ("cr", f"{BUBBLE} * (x < .5)", "jumps"),
        ("cr", "hypot(x - .5, y - .5) < .2", "jumps"),
        ("morley", f"({BUBBLE})^2 * abs(x - y)", "kink"),
        ("cr", f"{BUBBLE} * log(hypot(x - .5, y - .5))", "infinite energy"),
        ("cr", (BUBBLE, ["(1 - 2*x)*y*(1 - y)", "(1 - 2*y)*x"]), "is wrong"),
        ("morley", (0, [0, 0]), "Hessian"),
        ("cr", np.sin, "callables"),
    ],
)
@pytest.mark.slow
def test_exact_solutions_must_lie_in_v(space, u, cause):
    method = paper_method("square:4", space)
    with pytest.raises(InputError, match=cause):
        fem.solve(method, fem.LoadOf(u))
    with pytest.raises(InputError, match=cause):
        fem.solve(method, fem.Density(1)).errors(u)


def test_a_slight_violation_is_warned_of():
    with pytest.warns(AccuracyWarning, match="boundary condition"):
        fem.solve(paper_method("square:4"), fem.LoadOf(f"{SINES} + 1e-7"))


def test_functions_must_be_conforming_and_belong_to_the_problem():
    U, W, other = (
        fem.solve(paper_method(*problem), fem.Density(1))
        for problem in (("square:4",), ("square:4", "morley"), ("square:3",))
    )
    for solution, u, cause in [
        (U, U, "jumps"),
        (W, W, "jumps"),
        (W, U.smoothed(), "another problem"),
        (U, other.smoothed(), "another mesh"),
    ]:
        with pytest.raises(InputError, match=cause):
            solution.errors(u)


def test_a_kink_at_an_interface():
    u = "((x < .25)*3*x + (x >= .25)*(1 - x)) * y*(1 - y)"
    zero = fem.solve(paper_method("square:4"), fem.Density(0))
    assert zero.errors(u).error ** 2 == pytest.approx(3 / 30 + 3 / 16 / 3, rel=1e-10)


@pytest.mark.slow
def test_kelloggs_solution():
    mesh = named_mesh("square:2")
    space = fem.CrouzeixRaviart(fem.Mesh(2 * mesh.points - 1, mesh.cells))
    error = fem.solve_classical(space, fem.Density(0)).errors(KELLOGG).error
    finer = fem.CrouzeixRaviart(space.mesh.refined(1))
    assert fem.solve_classical(finer, fem.Density(0)).errors(KELLOGG).error == pytest.approx(
        error, rel=1e-9
    )
