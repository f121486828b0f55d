"""Spaces and smoothers that users define, against the built-in ones and outside values."""

import math

import numpy as np
import pytest
import scipy.linalg
import skfem
from scipy import sparse
from skfem.models.poisson import laplace

import absqopt
import fem
from absqopt import InputError
from tests.support import named_mesh

ENRICHED = fem.FiniteElement(
    [fem.Dofs("faces"), fem.Dofs("cells")], lambda x, lam: [*lam.T, (x**2).sum(axis=1)]
)
CENTRE = fem.Dofs("cells", points=[[1 / 3] * 3])


def cubic_plate_conditions(degree):
    normal = fem.Dofs("faces", degree - 2, derivative="normal")
    return fem.JumpConditions([fem.Dofs("vertices"), fem.Dofs("faces", degree - 3), normal])


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize(
    ("mesh", "dim", "simplified", "mean"),
    [("square:4", 72, 4.5581433353, 2.2519806336), ("cube:2", 120, 14.025307464, 3.9388023061)],
)
def test_enriched_crouzeix_raviart(mesh, dim, simplified, mean, solver):
    space = fem.PolynomialSpace(named_mesh(mesh), 2, basis=ENRICHED, solver=solver)
    assert space.dim == dim
    for averaging, expected in (("simplified", simplified), ("mean", mean)):
        constants = space.method(averaging=averaging).constants()
        assert (constants.c_qopt, constants.delta) == (pytest.approx(expected, rel=1e-9), 0)


def test_an_own_space_has_the_best_constant_and_the_computed_smoothers():
    space = fem.PolynomialSpace(fem.read_mesh("square:4"), 2, basis=ENRICHED)
    best = space.method(enrich=5).setting.best_constant()
    assert best == pytest.approx((1.7949579756, 1.8333232802), rel=1e-9)
    optimal, relaxed = (space.method(name).constants() for name in ("optimal", "relaxed"))
    assert optimal.c_qopt == pytest.approx(1.8333232802, rel=1e-9)
    assert optimal.c_qopt < relaxed.c_qopt < 1.02 * optimal.c_qopt and relaxed.delta == 0


def test_the_conforming_part_of_an_own_space_is_found():
    # P₁, and the functions with the same second-order part on each cell, which square:N excludes.
    space = fem.PolynomialSpace(named_mesh("irregular"), 2, basis=ENRICHED)
    method = space.method()
    assert method.setting.conforming_part().shape[1] == fem.Lagrange(space.mesh, 1).dim
    assert method.check_galerkin()
    assert math.isinf(space.method(lambda S: 0.5 * S.operators().E_p).constants().c_qopt)


@pytest.mark.parametrize(("name", "degree"), [("frame", 2), ("irregular", 3), ("cube:2", 2)])
def test_jump_conditions_give_all_of_crouzeix_raviart(name, degree):
    problem = fem.Poisson(named_mesh(name), "1 + 9*(x > 0.5)" if "cube" in name else 2, "x < 0.001")
    own = fem.PolynomialSpace(problem, degree, fem.JumpConditions([fem.Dofs("faces", degree - 1)]))
    full = fem.CrouzeixRaviart(problem, degree, basis="full")
    assert own.dim == full.dim
    for options in ({}, {"form": "conforming"}):
        ours, theirs = (space.method(**options).constants() for space in (own, full))
        assert (ours.c_qopt, ours.delta) == pytest.approx((theirs.c_qopt, theirs.delta), rel=1e-8)


def test_gauss_points_are_the_same_conditions_as_moments():
    s = (1 + np.polynomial.legendre.leggauss(3)[0]) / 2
    points = fem.Dofs("edges", points=np.column_stack([s, 1 - s]))
    space = fem.PolynomialSpace(named_mesh("irregular"), 3, fem.JumpConditions([points]))
    expected = fem.CrouzeixRaviart(space.mesh, 3).method().constants().c_qopt
    assert space.method().constants().c_qopt == pytest.approx(expected, rel=1e-9)


def test_the_hermite_element_has_scikit_fems_spectrum():
    mesh = fem.read_mesh("square:3")
    dofs = [fem.Dofs("vertices"), fem.Dofs("vertices", derivative="gradient")]
    hermite = fem.FiniteElement([*dofs, CENTRE])
    space = fem.PolynomialSpace(fem.Poisson(mesh), 3, hermite)
    basis = skfem.Basis(
        skfem.MeshTri(mesh.points.T, np.sort(mesh.cells).T), skfem.ElementTriHermite()
    )
    on_side = (mesh.points == 0) | (mesh.points == 1)
    value, by_x, by_y = basis.nodal_dofs
    fixed = np.r_[value[on_side.any(axis=1)], by_x[on_side[:, 1]], by_y[on_side[:, 0]]]
    free = np.setdiff1d(np.arange(basis.N), fixed)
    expected = scipy.linalg.eigvalsh(laplace.assemble(basis).toarray()[np.ix_(free, free)])
    np.testing.assert_allclose(scipy.linalg.eigvalsh(space.gram.toarray()), expected, rtol=1e-8)
    assert space.method().constants().c_qopt == pytest.approx(1, abs=1e-10)


def test_a_matrix_gives_the_same_space_also_for_plates():
    plate = fem.Plate(named_mesh("irregular"), 0.3, free="x < 0.001")
    morley = fem.Morley(plate)
    own = fem.PolynomialSpace(plate, 2, basis=morley.coefficients[:, ::-1])
    for smoother in ("paper", "rhct", "hct", "relaxed"):
        expected = morley.method(smoother).constants().c_qopt
        assert own.method(smoother).constants().c_qopt == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("degree", [3, 4, 5])
def test_plates_of_higher_degree(degree):
    plate = fem.Plate(fem.read_mesh("crisscross:2"), 0.3, simply_supported="top", free="left")
    space = fem.PolynomialSpace(plate, degree, cubic_plate_conditions(degree))
    method = space.method(averaging="mean")
    assert method.check_right_inverse() and method.check_galerkin()
    best, paper = method.setting.best_constant(), method.constants().c_qopt
    optimal, relaxed = (space.method(name).constants().c_qopt for name in ("optimal", "relaxed"))
    assert 1 < best.lower < best.upper == pytest.approx(optimal, rel=1e-6)
    assert optimal < relaxed < paper


def test_optimal_is_a_right_inverse_where_the_papers_smoother_is_none():
    # With a matrix κ, the flux κ∇s · n of the enrichment is not constant on the faces.
    space = fem.PolynomialSpace(
        fem.Poisson(fem.read_mesh("square:2"), np.diag([1, 4])), 2, ENRICHED
    )
    assert not space.method().check_right_inverse()
    assert space.method("optimal").constants().delta == 0


def test_a_space_with_no_right_inverse_says_so():
    with pytest.raises(InputError, match="no right inverse"):
        fem.DiscontinuousGalerkin(fem.read_mesh("square:2")).method("optimal")


@pytest.mark.parametrize("mesh", ["square:2", "square:16"])
@pytest.mark.parametrize(
    ("degree", "basis", "message"),
    [
        (1, lambda R: sparse.hstack([R, R[:, :1] + R[:, 1:2]]), "linearly dependent"),
        (1, lambda R: sparse.hstack([R, 0 * R[:, :1]]), "linearly dependent"),
        (1, lambda R: sparse.eye_array(R.shape[0]), "seminorm is no norm"),
        (1, lambda R: sparse.hstack([R, np.ones((R.shape[0], 1))]), "seminorm is no norm"),
        (1, lambda R: R[1:], "needs .* rows"),
        (1, lambda R: np.nan * R, "not finite"),
        (2, fem.FiniteElement([fem.Dofs("faces", 1)]), "not unisolvent"),
        (2, fem.FiniteElement([fem.Dofs("faces")]), "3 degrees of freedom, but 6 shape"),
        (1, ENRICHED, "shape function 3 is no polynomial of degree 1"),
        (2, fem.JumpConditions([fem.Dofs("cells")]), "seminorm is no norm"),
        (1, fem.FiniteElement([fem.Dofs("faces")], lambda x, lam: [1, *lam.T]), "dependent on"),
        (1, fem.FiniteElement([fem.Dofs("faces")], lambda x, lam: lam), "must return a list"),
        (1, fem.FiniteElement([fem.Dofs("faces", points=[[1, 0, 0]])]), "has 2 barycentric"),
    ],
)
def test_refusals(mesh, degree, basis, message):
    mesh = named_mesh(mesh)
    basis = basis(fem.CrouzeixRaviart(mesh).coefficients) if callable(basis) else basis
    with pytest.raises(InputError, match=message):
        fem.PolynomialSpace(mesh, degree, basis)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fem.Dofs("sides"), "vertices, edges, faces, cells"),
        (lambda: fem.Dofs("vertices", 1), "take no degree"),
        (lambda: fem.Dofs("cells", derivative="normal"), "on 'faces' only"),
        (lambda: fem.Dofs("faces", points=[[0.5, 0.6]]), "of sum 1"),
        (lambda: fem.FiniteElement(["faces"]), "list of fem.Dofs"),
        (lambda: fem.FiniteElement([fem.Dofs("faces")], ["1", "x"]), "must be a function"),
    ],
)
def test_wrong_definitions(make, message):
    with pytest.raises(InputError, match=message):
        make()


def into_refined_p1(space):
    """The hat function of an edge's midpoint has the mean 1/2 on that edge."""
    fine, averaged = fem.Lagrange(space.problem.refined(), 1), space.operators().A_p
    return 2 * fine.interpolate(space) - fine.interpolate(averaged.codomain) @ averaged


class TestOtherConformingSpaces:
    def test_p1_on_the_refined_mesh_against_scikit_fem(self):
        space = fem.CrouzeixRaviart(named_mesh("irregular"))
        method = space.method(into_refined_p1)
        fine = method.setting.V.mesh
        assert len(fine.cells) == 4 * len(space.mesh.cells) and method.check_galerkin()
        basis = skfem.Basis(
            skfem.MeshTri(fine.points.T.copy(), fine.cells.T.copy()), skfem.ElementTriP1()
        )
        inner = np.flatnonzero(~fine.is_boundary_vertex)
        A, E = laplace.assemble(basis).toarray()[np.ix_(inner, inner)], method.E.todense()
        expected = scipy.linalg.eigvalsh(E.T @ A @ E, space.gram.toarray())[-1] ** 0.5
        constants = method.constants()
        assert (constants.c_qopt, constants.delta) == (pytest.approx(expected, rel=1e-10), 0)

    def test_a_finer_space_narrows_the_bounds_from_the_same_side(self):
        problem = fem.Poisson(fem.read_mesh("square:2"), "1 + 9*(x > 0.5)", "top")
        space = fem.CrouzeixRaviart(problem)
        coarse, fine = (space.method(E).setting.best_constant() for E in ("paper", into_refined_p1))
        assert coarse.lower == pytest.approx(fine.lower) and fine.lower < fine.upper < coarse.upper

    @pytest.mark.parametrize(
        ("kind", "conforming", "degree"),
        [
            (fem.CrouzeixRaviart, fem.Lagrange, 3),
            (fem.Morley, fem.HCT, 3),
            (fem.Morley, fem.HCT, 4),
        ],
    )
    @pytest.mark.parametrize("marked", [[], [0, 3]])
    def test_the_same_smoother_in_a_larger_space(self, kind, conforming, degree, marked):
        space = kind(fem.read_mesh("square:2"))
        is_plate = kind is fem.Morley
        E = space.operators().E_hct if is_plate else space.operators().E_p
        larger = conforming(space.mesh.bisected(marked) if marked else space.mesh, degree)
        if is_plate and marked:
            with pytest.raises(InputError, match="not polynomials on the cells of a refinement"):
                larger.interpolate(E.codomain)
            return
        ours = space.method(larger.interpolate(E.codomain) @ E, form="conforming").constants()
        theirs = space.method(E, form="conforming").constants()
        assert ours.c_stab == pytest.approx(theirs.c_stab, rel=1e-9)
        assert ours.bounds["delta"].upper == pytest.approx(theirs.bounds["delta"].upper, rel=1e-8)
        if not marked:
            assert ours.delta == pytest.approx(theirs.delta, rel=1e-8)

    def test_hct_on_a_refined_mesh_keeps_the_conforming_part(self):
        space = fem.Morley(fem.read_mesh("crisscross:3"))
        method = space.method(fem.HCT(space.problem.refined()).interpolate(space))
        assert method.setting.conforming_part().shape[1] == 1 and method.check_galerkin()

    def test_spaces_of_other_problems_and_meshes_are_refused(self):
        space = fem.CrouzeixRaviart(fem.Poisson(fem.read_mesh("square:2"), neumann="top"))
        others = {"square:2": "different problems", "square:4": "different problems"}
        others |= dict.fromkeys(["square:3", "square:1", "lshape:2"], "not a refinement")
        for name, message in others.items():
            V = fem.Lagrange(fem.read_mesh(name), 2)
            with pytest.raises(InputError, match=message):
                space.method(absqopt.Operator(np.ones((V.dim, space.dim)), space, V))


@pytest.mark.parametrize(
    ("mesh", "space", "smoother"),
    [
        ("obtuse:3:100", lambda mesh: fem.CrouzeixRaviart(mesh, 2), "optimal"),
        ("squeezed:4:100", lambda mesh: fem.CrouzeixRaviart(mesh, 3), "relaxed"),
        ("squeezed:8:100", lambda mesh: fem.CrouzeixRaviart(mesh, 3), "relaxed"),
        ("squeezed:4:100", fem.Morley, "relaxed"),
    ],
)
@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
def test_computed_smoothers_are_right_inverses_on_thin_cells(mesh, space, smoother):
    constants = space(named_mesh(mesh)).method(smoother).constants()
    assert constants.delta == 0 and constants.cond_b_e == 1 and not constants.bounds
