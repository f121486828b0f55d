"""Values and rates from the literature, and the classical solutions of scikit-fem."""

import numpy as np
import pytest
import skfem
from skfem.helpers import dd, ddot, dot, grad

import fem
from tests.solving.problems import CORNER, SINES, graded, paper_method
from tests.support import named_mesh


def errors(method, u):
    return fem.solve(method, fem.LoadOf(u)).errors(u)


def test_energy_on_the_square():
    U = fem.solve(paper_method("square:12", "cr", 6), fem.Density(1))
    assert U.energy == pytest.approx(0.0351442537388, rel=2e-8)


def test_energy_on_the_l_shape():
    mesh = named_mesh("lshape:4")
    corners = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
    for step in range(30):
        at_corner = (mesh.points[:, None] == corners[: 6 if step < 4 else 1]).all(2).any(1)
        mesh = mesh.bisected(at_corner[mesh.cells].any(axis=1))
    U = fem.solve(fem.CrouzeixRaviart(mesh, 5).method(), fem.Density(1))
    assert U.energy == pytest.approx(0.21407580, rel=2e-7)


def test_clamped_square():
    def values(n):
        method = paper_method(f"square:{n}", "morley")
        U, W = fem.solve(method, fem.Density(1)), fem.solve(method, fem.PointLoad((0.5, 0.5)))
        return np.array([U((0.5, 0.5)), U.energy, W((0.5, 0.5))])

    deflection, energy, under_point = (4 * values(48) - values(24)) / 3  # the error is O(h²)
    assert (deflection, energy) == pytest.approx((1.265319087e-3, 3.891200775e-4), rel=5e-4)
    assert under_point == pytest.approx(0.0056, rel=1e-2)


@pytest.mark.parametrize(
    ("space", "degree", "n", "u"),
    [
        ("cr", 1, 16, SINES),
        *[("cr", p, 6, SINES) for p in (2, 3, 4)],
        ("morley", None, 16, f"({SINES})^2"),
    ],
)
def test_rates_for_smooth_solutions(space, degree, n, u):
    coarse, fine = (errors(paper_method(f"square:{k}", space, degree), u) for k in (n, 2 * n))
    assert np.log2(coarse.error / fine.error) == pytest.approx(degree or 1, abs=0.1)


def test_the_corner_reduces_the_rate():
    coarse, fine = (errors(paper_method(f"lshape:{n}", "cr", 3), CORNER) for n in (4, 8))
    assert np.log2(coarse.error / fine.error) == pytest.approx(2 / 3, abs=0.02)


@pytest.mark.slow
def test_grading_restores_the_rate():
    spaces = [fem.CrouzeixRaviart(graded(named_mesh("lshape:1"), h)) for h in (0.2, 0.05)]
    coarse, fine = (errors(S.method(), CORNER).error for S in spaces)
    rate = 2 * np.log(coarse / fine) / np.log(spaces[1].dim / spaces[0].dim)
    assert rate == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("name", "space", "peer", "element"),
    [
        ("lshape:3", fem.CrouzeixRaviart, skfem.MeshTri, skfem.ElementTriCR),
        ("cube:2", fem.CrouzeixRaviart, skfem.MeshTet, skfem.ElementTetCR),
        ("lshape:3", fem.Morley, skfem.MeshTri, skfem.ElementTriMorley),
    ],
)
def test_classical_solutions_equal_scikit_fem(name, space, peer, element):
    mesh = named_mesh(name)
    shaken = mesh.points + np.random.default_rng(0).uniform(-0.04, 0.04, mesh.points.shape)
    U = fem.solve_classical(space(fem.Mesh(shaken, mesh.cells)), fem.Density("1 + x*y"))
    basis = skfem.Basis(peer(shaken.T.copy(), mesh.cells.T.copy()), element(), intorder=4)
    product, D = (ddot, dd) if space is fem.Morley else (dot, grad)
    A = skfem.BilinearForm(lambda u, v, _: product(D(u), D(v))).assemble(basis)
    load = skfem.LinearForm(lambda v, w: (1 + w.x[0] * w.x[1]) * v).assemble(basis)
    expected = skfem.solve(*skfem.condense(A, load, D=basis.get_dofs()))
    assert U.energy == pytest.approx(load @ expected, rel=1e-9)
    points = np.random.default_rng(1).dirichlet(np.ones(mesh.dim + 1)) @ shaken[mesh.cells]
    assert U(points) == pytest.approx(basis.probes(points.T) @ expected, rel=1e-8)
