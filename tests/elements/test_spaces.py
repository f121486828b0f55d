import numpy as np
import pytest
import scipy.linalg
import scipy.special
import skfem
from scipy import sparse
from skfem.helpers import dd, ddot
from skfem.models.poisson import laplace

import fem
from absqopt import InputError
from fem.reference.quadrature import simplex_rule
from tests.support import named_mesh, named_space


def peer_basis(mesh, element):
    kind = skfem.MeshTri if mesh.dim == 2 else skfem.MeshTet
    peer = kind(mesh.points.T.copy(), np.sort(mesh.cells).T.copy())
    facets = {tuple(sorted(corners)): i for i, corners in enumerate(peer.facets.T)}
    interior = [facets[tuple(corners)] for corners in mesh.faces[~mesh.is_boundary_face]]
    return skfem.Basis(peer, element), interior


@pytest.mark.parametrize(
    ("name", "element"), [("irregular", skfem.ElementTriCR), ("irregular3d", skfem.ElementTetCR)]
)
def test_the_stiffness_matrix_is_scikit_fems(name, element):
    space = named_space(name)
    basis, interior = peer_basis(space.mesh, element())
    expected = laplace.assemble(basis).toarray()[np.ix_(interior, interior)]
    np.testing.assert_allclose(space.gram.toarray(), expected, atol=1e-12)


def test_the_morley_stiffness_matrix_is_scikit_fems():
    space = named_space("irregular", "morley")
    mesh = space.mesh
    basis, interior = peer_basis(mesh, skfem.ElementTriMorley())
    edge_dofs = basis.facet_dofs[0, interior]
    dofs = np.concatenate([basis.nodal_dofs[0, ~mesh.is_boundary_vertex], edge_dofs])
    # The two choose their normals differently; compare the slopes of the basis functions.
    midpoints = mesh.points[mesh.faces[~mesh.is_boundary_face]].mean(axis=1)
    cells = basis.mesh.f2t[0, interior]
    inside = (midpoints + mesh.points[mesh.cells[cells]].mean(axis=1) / 50) / 1.02
    theirs = basis.probes(inside.T).toarray()[range(len(interior)), edge_dofs]
    units = np.eye(space.dim)[-len(interior) :]
    ours = [fem.Function(space, unit)(point) for unit, point in zip(units, inside, strict=True)]
    signs = np.concatenate([np.ones(space.dim - len(interior)), np.sign(theirs * ours)])
    matrix = skfem.BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))).assemble(basis).toarray()
    expected = matrix[np.ix_(dofs, dofs)] * np.outer(signs, signs)
    np.testing.assert_allclose(space.gram.toarray(), expected, atol=1e-8)


@pytest.mark.parametrize(("dim", "degree"), [(1, 7), (2, 9), (3, 6), (3, 18), (4, 5), (5, 4)])
def test_quadrature_against_the_formula_for_barycentric_monomials(dim, degree):
    points, weights = simplex_rule(dim, degree)
    powers = np.random.default_rng(0).multinomial(degree, np.ones(dim + 1) / (dim + 1))
    factorial = scipy.special.factorial
    exact = factorial(dim) * factorial(powers).prod() / factorial(dim + degree)
    assert weights @ (points**powers).prod(axis=1) == pytest.approx(exact, rel=1e-12)


def perforated():
    mesh = fem.read_mesh("square:5")
    holes = np.isin(np.arange(50) // 2, [6, 8, 17])
    return fem.Mesh(mesh.points, mesh.cells[~holes])


@pytest.mark.parametrize("degree", range(1, 6))
def test_the_local_basis_spans_all_of_cr_p_with_three_holes(degree):
    local, full = (named_space(perforated(), name, degree) for name in ("cr", "cr-full"))
    assert local.mesh.holes == 3 and local.dim == full.dim
    expected = full.method().constants().c_qopt
    assert local.method().constants().c_qopt == pytest.approx(expected, rel=1e-9)
    cells_per_function = np.diff(local.coefficients.tocsc().indptr) / local.cell_nodes.shape[1]
    assert cells_per_function.max() <= 6


@pytest.mark.parametrize(
    ("name", "degree"),
    [("irregular", 8), ("irregular", 12), ("irregular3d", 4), ("cube:1", 7), ("cube4d", 3)],
)
def test_high_degrees_keep_their_accuracy(name, degree):
    assert named_space(name, "cr", degree).method().check_right_inverse().defect < 1e-9


@pytest.mark.parametrize(("name", "degree"), [("irregular", 1), ("frame", 2), ("cube:2", 3)])
def test_the_conforming_part_is_the_lagrange_space(name, degree):
    space = named_space(name, "cr", degree)
    part = space.method().setting.conforming_part()
    assert part.shape[1] == space.operators().A_p.codomain.dim


def test_remark_3_11_the_conforming_part_of_morley():
    for name, dimension in [("square:3", 0), ("square:6", 0), ("crisscross:4", 4)]:
        # On the criss-cross mesh, the (N − 2)² Zwart-Powell box splines.
        setting = named_space(name, "morley").method().setting
        assert setting.conforming_part().shape[1] == dimension


class TestOwnSubspace:
    mesh = named_mesh("irregular")
    whole = fem.CrouzeixRaviart(mesh, 2)

    def test_another_basis_of_the_same_space(self):
        mixing = np.eye(43) + np.random.default_rng(0).normal(size=(43, 43)) / 20
        space = fem.CrouzeixRaviart(self.mesh, 2, basis=self.whole.coefficients @ mixing)
        assert space.method().constants().c_qopt == pytest.approx(2.7775610217, rel=1e-9)

    def test_a_smaller_space_has_the_constant_of_the_restriction(self):
        space = fem.CrouzeixRaviart(self.mesh, 2, basis=self.whole.coefficients[:, :30])
        method = self.whole.method()
        K, G = method.setting.form("conforming", method.E).todense(), self.whole.gram.toarray()
        expected = scipy.linalg.eigvalsh(K[:30, :30], G[:30, :30])[-1] ** 0.5
        assert space.method().constants().c_qopt == pytest.approx(expected, rel=1e-9)

    def test_the_lagrange_space_itself(self):
        space = fem.CrouzeixRaviart(self.mesh, 2, basis=self.whole.coefficients[:, :25])
        assert space.method().constants().c_qopt == pytest.approx(1, rel=1e-12)

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda R: R[:, 1:], "does not contain the Lagrange space"),
            (lambda R: sparse.hstack([R, sparse.eye_array(108, 1)]), "not contained in CR_2"),
            (lambda R: sparse.hstack([R, R[:, :1]]), "linearly dependent"),
            (lambda R: R[1:], "needs 108 rows"),
        ],
    )
    def test_refusals(self, change, message):
        with pytest.raises(InputError, match=message):
            fem.CrouzeixRaviart(self.mesh, 2, basis=change(self.whole.coefficients))


def motions(mesh):
    # Multiples of 2⁻¹², so that floating point holds the moved points exactly.
    points = np.round(mesh.points * 4096) / 4096
    random = np.random.default_rng(0)
    rotation = np.linalg.qr(random.normal(size=(mesh.dim, mesh.dim)))[0]
    for moved in (points, points * 1e-6, points * 1e6, points @ rotation, points + 1e6, -points):
        yield fem.Mesh(moved, mesh.cells)
    order = random.permutation(len(points))  # which turns normals, too
    yield fem.Mesh(points[order], random.permuted(np.argsort(order)[mesh.cells], axis=1))


@pytest.mark.parametrize(
    ("name", "space", "degree", "options"),
    [
        ("irregular", "cr", 1, {"smoother": "averaging"}),
        ("irregular", "cr", 4, {}),
        ("irregular", "cr", 2, {"penalty": 2, "enrich": 4}),
        ("irregular3d", "cr", 3, {}),
        ("irregular", "morley", None, {}),
        ("irregular", "morley", None, {"smoother": "rhct", "form": "conforming"}),
        ("irregular", "morley", None, {"smoother": "relaxed"}),
        ("irregular", "morley", None, {"smoother": "averaging", "form": "overconsistent"}),
    ],
)
def test_constants_do_not_depend_on_size_position_or_orientation(name, space, degree, options):
    results = []
    for mesh in motions(named_mesh(name)):
        c = named_space(mesh, space, degree).method(**options).constants()
        results.append([c.c_stab, c.c_qopt, c.delta, c.cond_b_e, *np.ravel([*c.bounds.values()])])
    np.testing.assert_allclose(results[1:], [results[0]] * 6, rtol=1e-8)


def test_thin_cells_give_the_constant_or_a_warning():
    constants = named_space("squeezed:4:3000").method().constants()
    assert constants.delta == 0 and not constants.bounds
    with pytest.warns(UserWarning, match="rounding"):
        assert named_space("squeezed:4:1e6").method().constants().delta == 0
