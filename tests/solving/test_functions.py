"""Evaluating and adding functions."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import fem
from absqopt import InputError
from tests.solving.problems import BUBBLE, paper_method


def solution(*problem):
    return fem.solve(paper_method(*problem), fem.Density("1 + x"))


def test_values_and_derivatives():
    U = fem.solve(paper_method("square:3", "cr", 4), fem.LoadOf(BUBBLE))
    points = np.array([[0.3, 0.8], [1 / 3, 1 / 3], [0.5, 0.5], [1, 0.2]])
    (a, b), (da, db) = (points * (1 - points)).T, (1 - 2 * points).T
    assert U(points) == pytest.approx(a * b, abs=1e-13)
    assert U(points, 1) == pytest.approx(np.array([da * b, a * db]).T, abs=1e-12)
    assert U(points, 2) == pytest.approx(np.array([[-2 * b, da * db], [da * db, -2 * a]]).T)
    assert U(points[0]).shape == ()
    assert U([]).shape == (0,)


def test_the_mean_is_taken_where_cells_meet():
    U = solution("square:2")
    sides = U([[0.5 - 1e-8, 0.1], [0.5 + 1e-8, 0.1]])
    assert abs(sides[0] - sides[1]) > 1e-3
    assert U([0.5, 0.1]) == pytest.approx(sides.mean(), rel=1e-6)


def test_refusals():
    U = solution("square:2")
    for call, cause in [
        (lambda: U([1.1, 0.5]), "outside"),
        (lambda: U([0.5, 0.5], 3), "derivative"),
        (lambda: fem.Function(U.space, [1, 2]), "shape"),
        (lambda: fem.Function(U.space.mesh, [1, 2]), "finite element space"),
        (lambda: fem.solve(U.space, fem.Density(1)), "space.method"),
        (lambda: fem.plot(U, view="surface", ax=Figure().add_subplot()), "projection"),
        (lambda: fem.plot(U, z=0.5), "3D"),
        (lambda: fem.plot(U, "u.vtu"), "must end in"),
        (lambda: fem.plot(solution("cube:2"), z=2), "misses"),
        (lambda: fem.write_vtu(U.space, "u.vtu"), "fem.Function"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


@pytest.mark.parametrize("problem", [("square:3", "cr", 2), ("square:3", "morley"), ("cube:2",)])
def test_functions_add_across_spaces(problem, tmp_path):
    U = fem.solve(paper_method(*problem), fem.Density("1 + x"))
    W = U.smoothed()
    gap = U - W
    points = np.random.default_rng(0).uniform(0, 1, (20, U.space.mesh.dim))
    for k in (0, 1):
        assert gap(points, k) == pytest.approx(U(points, k) - W(points, k), abs=1e-13)
    # E is a right inverse of Π, so U − EU is orthogonal to U.
    assert gap.energy == pytest.approx(W.energy - U.energy, rel=1e-9)
    again = sum([gap, np.float64(2) * W, -U / 2, gap])
    assert again.space is gap.space
    assert again(points) == pytest.approx(1.5 * U(points), abs=1e-13)
    assert (U + U).space is U.space
    fem.plot(gap, tmp_path / "gap.png")


def test_a_small_difference_keeps_its_digits():
    # Both spaces hold the bubble, whose norms are known.
    U, W = (fem.solve(paper_method("square:2", "cr", p), fem.LoadOf(BUBBLE)) for p in (4, 5))
    assert U.l2_norm == pytest.approx(1 / 30, rel=1e-12)
    gap = (1 + 1e-8) * U - W
    assert (gap.l2_norm, gap.energy) == pytest.approx((1e-8 / 30, 1e-16 / 45), rel=1e-4, abs=0)


def test_sums_need_one_mesh_and_problem():
    U, other, plate = (
        fem.solve(paper_method(*problem), fem.Density(1))
        for problem in (("square:3",), ("square:4",), ("square:3", "morley"))
    )
    for term, cause in ((other, "same mesh"), (plate, "different problems")):
        with pytest.raises(InputError, match=cause):
            U + term
    with pytest.raises(InputError, match="factor"):
        U * U
