"""Coefficients and boundary conditions."""

import numpy as np
import pytest
import scipy.linalg
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from skfem.helpers import dd, ddot, dot, grad, mul, trace

import fem
from absqopt import AccuracyWarning, InputError
from fem.testing import random_meshes, random_problems
from tests.support import named_mesh

SQUARE = fem.read_mesh("square:4")


def random_matrices(mesh, random, decades=3):
    shape = (len(mesh.cells), mesh.dim, mesh.dim)
    factors = np.eye(mesh.dim) + random.uniform(-0.3, 0.3, shape)
    return factors @ factors.transpose(0, 2, 1) * 10 ** random.uniform(0, decades, (shape[0], 1, 1))


def random_kinds(mesh, random, count):
    """Masks over the boundary faces for all kinds but the first, which has at least one face."""
    kinds = random.integers(count, size=len(mesh.faces)) * mesh.is_boundary_face
    kinds[mesh.is_boundary_face.argmax()] = 0
    return [kinds == k if (kinds == k).any() else None for k in range(1, count)]


def peer_mesh(mesh):
    return skfem.MeshTri(mesh.points.T.copy(), np.sort(mesh.cells).T.copy())


def test_the_stiffness_matrix_with_a_matrix_coefficient_is_scikit_fems():
    mesh, random = named_mesh("irregular"), np.random.default_rng(0)
    problem = fem.Poisson(mesh, random_matrices(mesh, random), *random_kinds(mesh, random, 2))
    kappa = problem.coefficient.transpose(1, 2, 0)[..., None]
    form = skfem.BilinearForm(lambda u, v, _: dot(mul(kappa, grad(u)), grad(v)))
    peer = peer_mesh(mesh)
    assert np.array_equal(peer.facets.T, mesh.faces)
    free = np.flatnonzero(~mesh.is_boundary_face | problem.is_neumann_face)
    expected = form.assemble(skfem.Basis(peer, skfem.ElementTriCR())).toarray()[np.ix_(free, free)]
    np.testing.assert_allclose(fem.CrouzeixRaviart(problem).gram.toarray(), expected, atol=1e-9)


def test_the_plate_with_all_kinds_of_edges_has_scikit_fems_spectrum():
    mesh, nu = named_mesh("irregular"), 0.3
    plate = fem.Plate(mesh, nu, *random_kinds(mesh, np.random.default_rng(0), 3))
    basis = skfem.Basis(peer_mesh(mesh), skfem.ElementTriMorley())
    form = skfem.BilinearForm(
        lambda u, v, _: (1 - nu) * ddot(dd(u), dd(v)) + nu * trace(dd(u)) * trace(dd(v))
    )
    held = mesh.is_boundary_face & ~plate.is_free_face
    clamped = held & ~plate.is_simply_supported_face
    fixed = np.r_[basis.nodal_dofs[0, mesh.faces[held].ravel()], basis.facet_dofs[0, clamped]]
    free = np.setdiff1d(np.arange(basis.N), fixed)
    expected = scipy.linalg.eigvalsh(form.assemble(basis).toarray()[np.ix_(free, free)])
    found = scipy.linalg.eigvalsh(fem.Morley(plate).gram.toarray())
    np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("options", [{}, {"smoother": "relaxed"}, {"form": "conforming"}])
def test_an_anisotropic_coefficient_is_a_squeezed_mesh(degree, options):
    anisotropic = fem.Poisson(SQUARE, np.diag([1, 100]), "top")
    squeezed = fem.Poisson(fem.read_mesh("squeezed:4:10"), neumann="top")
    ours, theirs = (
        [c.c_stab, c.c_qopt, c.delta, *np.ravel([*c.bounds.values()])]
        for problem in (anisotropic, squeezed)
        for c in [fem.CrouzeixRaviart(problem, degree).method(**options).constants()]
    )
    assert ours == pytest.approx(theirs, rel=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=10)
@given(data=st.data(), degree=st.integers(1, 3))
def test_right_inverses_for_random_coefficients_and_neumann_faces(dim, data, degree):
    problem = data.draw(random_problems(fem.Poisson, random_meshes(dim, max_cells=30)))
    space = fem.CrouzeixRaviart(problem, degree)
    for averaging in ("simplified", "weighted"):
        assert space.method(averaging=averaging).check_right_inverse()
    space = fem.DiscontinuousGalerkin(problem, min(degree, 2), penalty=5)
    assert space.method(form="nip").check_consistency()


@settings(max_examples=15)
@given(random_problems(fem.Plate, random_meshes(max_cells=20, max_gamma=8)))
def test_right_inverses_for_random_plates(plate):
    space = fem.Morley(plate)
    for smoother in ("paper", "rhct", "hct"):
        assert space.method(smoother).check_right_inverse()
    for degree in (2, 3):
        space = fem.C0InteriorPenalty(plate, degree, penalty=5)
        assert space.method(form="nip").check_consistency()


@pytest.mark.parametrize("smoother", ["paper", "rhct", "hct", "relaxed"])
def test_smoothed_plates_obey_the_boundary_conditions(smoother):
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    mesh = fem.Mesh(SQUARE.points @ turn, SQUARE.cells)
    sides = {name: SQUARE.boundary_part(name) for name in ("left", "bottom", "top")}
    space = fem.Morley(fem.Plate(mesh, 0.3, [sides["left"], sides["bottom"]], sides["top"]))
    method, s = space.method(smoother), np.linspace(0, 1, 41)
    v = fem.Function(method.setting.V, method.E @ np.random.default_rng(0).normal(size=space.dim))
    left, bottom, right, top = (
        np.column_stack(side) @ turn
        for side in ((0 * s, s), (s, 0 * s), (0 * s + 1, s), (s, 0 * s + 1))
    )
    assert (
        max(abs(v(side)).max() for side in (left, bottom, right)) < 1e-12 < 0.1 < abs(v(top)).max()
    )
    assert abs(v(right, 1)).max() < 1e-11
    assert np.linalg.norm(v(left[10:31:10], 1), axis=1).min() > 1e-3  # it can tilt at the vertices


def test_plate_bounds_close_from_both_sides():
    space = fem.Morley(fem.Plate(fem.read_mesh("square:2"), 0.3, ["left", "bottom"], "top"))
    wide, middle, narrow = (space.method(enrich=q).setting.best_constant() for q in (4, 6, 8))
    assert wide.lower < middle.lower < narrow.lower < narrow.upper < middle.upper < wide.upper
    assert narrow.upper < 1.02 * narrow.lower


def test_a_side_that_is_nearly_straight_is_warned_of():
    points = SQUARE.points.copy()
    points[2, 1] = 1e-7
    with pytest.warns(AccuracyWarning, match="counts as a corner"):
        fem.Morley(fem.Plate(fem.Mesh(points, SQUARE.cells), simply_supported="y < 0.01"))


def test_the_forms_of_a_coefficient_agree():
    is_right = SQUARE.points[SQUARE.cells].mean(axis=1)[:, 0] > 0.5
    mesh = fem.Mesh(SQUARE.points, SQUARE.cells, regions={("sand", 2): is_right})
    values, text = np.where(is_right, 7.0, 1.0), "1 + 6*(x > 0.5)"
    forms = [text, lambda x: 1 + 6 * (x[:, 0] > 0.5), {"sand": 7}, {2: "7"}, {"2": 7 * np.eye(2)}]
    forms += [[[text, 0], [0, text]], values[:, None, None] * np.eye(2), list(values)]
    expected = fem.CrouzeixRaviart(fem.Poisson(mesh, values)).gram.toarray()
    for form in forms:
        found = fem.CrouzeixRaviart(fem.Poisson(mesh, form)).gram.toarray()
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_the_forms_of_a_selection_agree():
    expected = SQUARE.boundary_part("left") | SQUARE.boundary_part("top")
    forms = [["left", "top"], "x < 0.01 or y > 0.99", ["left", lambda x: x[:, 1] > 0.99], expected]
    for form in forms:
        assert np.array_equal(fem.Poisson(SQUARE, neumann=form).is_neumann_face, expected)


def test_a_refined_problem_is_the_problem_on_the_refined_mesh():
    def make(mesh):
        return fem.Poisson(mesh, "1 + 9*(x > 0.5)", "top")

    for mesh in (SQUARE, fem.read_mesh("cube:2")):
        assert make(mesh).refined().is_same(make(mesh.refined()))


def test_notes():
    with pytest.warns(fem.MeshWarning, match="varies within 32 of the cells.*centres"):
        fem.Poisson(SQUARE, "1 + x")
    marked = {"neumann": SQUARE.faces[SQUARE.boundary_part("top")]}
    mesh = fem.Mesh(SQUARE.points, SQUARE.cells, boundary_parts=marked)
    with pytest.warns(fem.MeshWarning, match="marks the boundary part neumann"):
        fem.CrouzeixRaviart(mesh)
    with np.testing.assert_no_warnings():
        fem.CrouzeixRaviart(fem.Poisson(mesh, "1 + (x > 0.5)", "neumann"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fem.Poisson(SQUARE, 0), "not positive definite: it is 0.0 on cell 0"),
        (lambda: fem.Poisson(SQUARE, "1 - 2*(x > 0.5)"), "not positive definite: it is -1"),
        (lambda: fem.Poisson(SQUARE, [[1, 2], [2, 1]]), "not positive definite"),
        (lambda: fem.Poisson(SQUARE, [[2, 1], [0, 2]]), "not symmetric"),
        (lambda: fem.Poisson(SQUARE, np.inf), "not finite"),
        (lambda: fem.Poisson(SQUARE, "log(x - 2)"), "not finite"),
        (lambda: fem.Poisson(SQUARE, np.ones(5)), "each of the 32 cells"),
        (lambda: fem.Poisson(SQUARE, 1j), "real number"),
        (lambda: fem.Poisson(SQUARE, {"sand": 2}), "no region 'sand'"),
        (lambda: fem.Poisson(SQUARE, neumann="outlet"), "left, right, bottom, top"),
        (lambda: fem.Poisson(SQUARE, neumann="x > 2"), "selects no Neumann faces"),
        (lambda: fem.Poisson(SQUARE, neumann="x < 2"), "energy is no norm"),
        (lambda: fem.Poisson(SQUARE, neumann=lambda x: x[:, 0]), "true or false"),
        (lambda: fem.Poisson(SQUARE, neumann=np.ones(56, bool)), "lie on the boundary"),
        (lambda: fem.Poisson("square:4"), "needs a fem.Mesh"),
        (lambda: fem.Plate(SQUARE, 1), "between −1 and 1"),
        (lambda: fem.Plate(SQUARE, 0, "top", "y > 0.8"), "two conditions"),
        (lambda: fem.Plate(SQUARE, free="x < 2"), "too little support"),
        (lambda: fem.Plate(SQUARE, 0, "top", "y < 0.999"), "too little support"),
        (lambda: fem.Plate(fem.read_mesh("cube:1")), "needs triangles"),
        (lambda: fem.Morley(fem.Poisson(SQUARE)), "belongs to the problem fem.Plate"),
        (lambda: fem.CrouzeixRaviart(fem.Plate(SQUARE)), "belongs to the problem fem.Poisson"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_coefficients_and_faces_go_by_uncut_cell():
    mesh = fem.read_mesh("quads:2")
    with pytest.warns(fem.MeshWarning, match="within 4 of the cells"):
        sampled = fem.Poisson(mesh, "x")
    centres = mesh.uncut.centres[:, 0]
    np.testing.assert_array_equal(sampled.coefficient, np.repeat(centres, 4))
    assert fem.Poisson(mesh, centres).is_same(sampled)
    assert "1 of 6" in repr(fem.Poisson(fem.read_mesh("hexes:1"), neumann="z > 0.9"))


def test_an_array_has_one_value_for_each_uncut_cell():
    mesh = fem.read_mesh("quads:2")
    x, y = mesh.uncut.centres.T
    values, text = 1 + 2 * (x > 0.5) + (y > 0.5), "1 + 2*(x > 0.5) + (y > 0.5)"
    assert sorted(values) == [1, 2, 3, 4]
    assert fem.Poisson(mesh, values).is_same(fem.Poisson(mesh, text))
    assert fem.Elasticity(mesh, (values, 1)).is_same(fem.Elasticity(mesh, (text, 1)))
    with pytest.raises(InputError, match="for each of the 4 cells"):
        fem.Poisson(mesh, values[:3])
