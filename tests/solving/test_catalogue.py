"""Solving with the catalogue's elements and the smoother `projected`, with boundary values."""

import math

import pytest

import fem
from absqopt import InputError

SMOOTH = "exp(x)*sin(1 + 2*y)"
# The element, its meshes, its smoother, and its order of convergence
CASES = [
    (fem.RannacherTurek, "trapezoids", "projected", 1),
    *(
        pytest.param(*case, marks=pytest.mark.slow)
        for case in [
            (fem.RannacherTurek, "hexes", "projected", 1),
            (fem.EnrichedCrouzeixRaviart, "square", "projected", 1),
            (fem.EnrichedGalerkin, "square", "paper", 1),
            (fem.Wilson, "quads", None, 1),
            (fem.Adini, "quads", "projected", 2),
            (fem.NilssenTaiWinther, "square", "projected", 1),
            (fem.Zienkiewicz, "crisscross", "projected", 1),
            (fem.Specht, "square", "projected", 1),
        ]
    ),
]


@pytest.mark.parametrize(("element", "family", "smoother", "order"), CASES)
def test_the_patch_test_and_the_order(element, family, smoother, order):
    def error(n, u):
        S, load = element(fem.read_mesh(f"{family}:{n}")), fem.LoadOf(u)
        if smoother is None:
            return fem.solve_classical(S, load, boundary_values=u).errors(u).error
        return fem.solve(S.method(smoother), load, boundary_values=u).errors(u).error

    is_plate = element(fem.read_mesh(f"{family}:2")).order == 2
    assert error(2, "1 + x*y - x^2 + 3*y^2" if is_plate else "1 + x - 2*y") < 1e-8
    n = 2 if family == "hexes" else 4
    assert math.log2(error(n, SMOOTH) / error(2 * n, SMOOTH)) == pytest.approx(order, abs=0.2)


def test_a_solution_on_refined_trapezoids_is_refused_with_a_remedy():
    mesh = fem.read_mesh("trapezoids:2")
    U, finer = (
        fem.solve(fem.RannacherTurek(m).method("projected"), fem.Density(1))
        for m in (mesh, mesh.refined())
    )
    with pytest.raises(InputError, match="give it as callables"):
        U.errors(finer.smoothed())


def test_the_worst_case_of_projected_attains_c_qopt():
    method = fem.RannacherTurek(fem.read_mesh("trapezoids:2")).method("projected")
    u = fem.worst_case(method)
    ratio = fem.solve(method, fem.LoadOf(u)).errors(u).ratio
    assert ratio == pytest.approx(method.constants().c_qopt)
