"""Solving linear elasticity."""

import math

import numpy as np
import pytest

import fem
from tests.solving.test_stokes import errors
from tests.support import named_mesh

SQUARE = fem.read_mesh("square:4")


def space(mesh=SQUARE, degree=1, **options):
    return fem.CrouzeixRaviart(fem.Elasticity(mesh, **options), degree)


@pytest.mark.parametrize(
    ("method", "u"),
    [
        (lambda: space(named_mesh("frame"), lame=(5, 2)).method(), "[x + 2*y, 1 - 3*y]"),
        (lambda: space(degree=2, neumann=["top", "left"]).method(), "[x^2 + y, x*y]"),
        (lambda: space(degree=2, lame=(7, 3), neumann="top").method("paper"), "[x^2 + y, x*y]"),
        (lambda: space(degree=2, lame=(7, 3), neumann="top"), "[x^2 + y, x*y]"),
        (lambda: space(fem.read_mesh("cube:1"), neumann="top").method(), "[y, z + y, x]"),
    ],
)
def test_polynomials_are_reproduced_with_their_boundary_values(method, u):
    found = errors(method(), u, None, u)
    assert found.error < 1e-9 and found.ratio is None


def test_boundary_values_that_vanish_change_nothing():
    method, u = space(fem.read_mesh("square:2")).method(), "[x*(1-x)*y*(1-y), 0]"
    assert vars(errors(method, u, None, 0)) == pytest.approx(vars(errors(method, u, None)))


def test_a_bar_under_tension():
    method = space(young=4, poisson_ratio=0.25, plane_stress=True, neumann="x > 1e-9").method()
    U = fem.solve(method, fem.Flux([2, 0], "right"), boundary_values="[0, -y/8]")
    for f in (U, U.smoothed()):
        assert f([0.7, 0.4]) == pytest.approx([0.35, -0.05])
        assert f([0.7, 0.4], 1) == pytest.approx(np.diag([0.5, -0.125]))
        assert (f.energy, f.l2_norm**2) == pytest.approx((1, (1 / 4 + 1 / 64) / 3))
    assert U.components[1]([0.7, 0.4]) == pytest.approx(-0.05) and U.pressure is None


def test_the_energy_is_the_norm_of_the_space():
    S = space(lame=(3, 2))
    x = np.random.default_rng(0).standard_normal(S.dim)
    assert fem.Function(S, x).energy == pytest.approx(x @ S.gram @ x)


@pytest.mark.slow
def test_only_the_smoother_divergence_is_free_of_locking():
    u, S = "[x*(1-x)*y*(1-y), 0]", space(lame=(1e6, 1))
    assert errors(S.method("divergence"), u, None).ratio < 1.01
    assert errors(S.method("paper"), u, None).ratio > 50


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_orders_and_quasi_optimality(degree):
    u = "[exp(x)*sin(1 + y), cos(2*x*y)]"
    coarse, fine = (
        space(fem.read_mesh(f"square:{n}"), degree, lame=(10, 1), neumann="top").method()
        for n in (4, 8)
    )
    first, second = (errors(method, u, None, u) for method in (coarse, fine))
    assert math.log2(first.error / second.error) == pytest.approx(degree, abs=0.2)
    assert 1 <= first.ratio <= coarse.constants().bounds["c_qopt"][1]


def test_the_worst_case_attains_the_lower_bound():
    method = space(fem.read_mesh("square:2"), neumann="top").method()
    u = fem.worst_case(method)
    ratio = fem.solve(method, fem.LoadOf(u)).errors(u).ratio
    assert ratio == pytest.approx(method.constants().c_qopt)


@pytest.mark.slow
def test_cooks_membrane():
    square = fem.read_mesh("square:16")
    s, t = square.points.T
    mesh = fem.Mesh(np.c_[48 * s, 44 * s + t * (44 - 28 * s)], square.cells)
    S = space(mesh, 3, young=1, poisson_ratio=1 / 3, plane_stress=True, neumann="x > 1e-9")
    U = fem.solve(S.method(averaging="mean"), fem.Flux([0, 1 / 16], "x > 47.999"))
    assert U([48, 52])[1] == pytest.approx(23.96, abs=0.01)
