import numpy as np
import pytest
import scipy.linalg
import skfem
from skfem.helpers import dd, ddot, dot, grad, jump, mul

import fem
from absqopt import InputError
from tests.support import named_mesh


def peer_form(mesh, element, order, theta, eta):
    """b(s_i, s_j) from scikit-fem's integrals over cells and faces, and where its dofs lie."""
    peer = skfem.MeshTri(mesh.points.T.copy(), np.sort(mesh.cells).T.copy())

    def face_term(share):
        @skfem.BilinearForm
        def form(s, sigma, w):
            if order == 1:
                traces, fluxes = (s, sigma), [dot(grad(v), w.n) for v in (s, sigma)]
            else:
                traces = [dot(grad(v), w.n) for v in (s, sigma)]
                fluxes = [dot(mul(dd(v), w.n), w.n) for v in (s, sigma)]
            js, jsigma = jump(w, *traces)
            return eta / w.h * js * jsigma - share * (fluxes[0] * jsigma - theta * fluxes[1] * js)

        return form

    def volume(s, sigma, _):
        return dot(grad(s), grad(sigma)) if order == 1 else ddot(dd(s), dd(sigma))

    basis = skfem.Basis(peer, element())
    sides = [skfem.InteriorFacetBasis(peer, element(), side=side) for side in (0, 1)]
    matrix = skfem.BilinearForm(volume).assemble(basis) + skfem.asm(face_term(0.5), sides, sides)
    matrix += face_term(1).assemble(skfem.FacetBasis(peer, element()))
    return matrix.toarray().T, basis


@pytest.mark.parametrize(("form", "theta"), [("sip", -1), ("iip", 0), ("nip", 1)])
def test_the_dg_forms_are_scikit_fems(form, theta):
    mesh = named_mesh("irregular")
    space = fem.DiscontinuousGalerkin(mesh, 2, penalty=50)
    expected, basis = peer_form(mesh, lambda: skfem.ElementDG(skfem.ElementTriP2()), 1, theta, 50)
    theirs = basis.doflocs.T[basis.element_dofs.T]
    distances = np.linalg.norm(space.nodes[space.cell_nodes][:, :, None] - theirs[:, None], axis=3)
    order = np.take_along_axis(basis.element_dofs.T, distances.argmin(axis=2), 1).ravel()
    found = space.method(form=form).b.todense()
    np.testing.assert_allclose(found, expected[np.ix_(order, order)], atol=1e-10)


@pytest.mark.parametrize(("form", "theta"), [("sip", -1), ("nip", 1)])
def test_the_c0ip_forms_are_scikit_fems(form, theta):
    mesh = named_mesh("irregular")
    expected, basis = peer_form(mesh, skfem.ElementTriP2G, 2, theta, 50)
    free = basis.complement_dofs(basis.get_dofs())
    found = fem.C0InteriorPenalty(mesh, penalty=50).method(form=form).b.todense()
    np.testing.assert_allclose(found, expected[np.ix_(free, free)], atol=1e-9 * abs(found).max())


@pytest.mark.parametrize(
    "make",
    [
        lambda **eta: fem.DiscontinuousGalerkin(fem.read_mesh("square:9"), **eta),
        lambda **eta: fem.DiscontinuousGalerkin(named_mesh("irregular3d"), 2, **eta),
        lambda **eta: fem.DiscontinuousGalerkin(
            fem.Poisson(fem.read_mesh("obtuse:2:30"), np.diag([50, 1]), "top"), 3, **eta
        ),
        lambda **eta: fem.C0InteriorPenalty(
            fem.Plate(fem.read_mesh("lshape:2"), 0.4, free="x < -0.99"), 3, **eta
        ),
    ],
)
def test_the_threshold_is_where_sip_becomes_definite(make):
    default = make()
    threshold = default.penalty_threshold
    assert default.penalty == 2 * threshold
    with np.testing.assert_no_warnings():
        above = make(penalty=threshold * (1 + 1e-6)).penalty_form("sip")
    with pytest.warns(UserWarning, match=f"penalty threshold {threshold:.10g}"):
        below = make(penalty=threshold * (1 - 1e-6)).penalty_form("sip")
    least = [scipy.linalg.eigvalsh(b.toarray(), default.gram.toarray())[0] for b in (below, above)]
    assert least[0] < -1e-9 and least[1] > 1e-9
    with np.testing.assert_no_warnings():
        make(penalty=1e18).penalty_form("sip")


@pytest.mark.parametrize("kind", [fem.DiscontinuousGalerkin, fem.C0InteriorPenalty])
def test_c_qopt_and_delta_tend_to_one_as_the_penalty_grows(kind):
    results = [
        kind(fem.read_mesh("square:3"), penalty=eta).method().constants() for eta in (1e2, 1e3, 1e4)
    ]
    for name in ("c_qopt", "delta"):
        excess = np.array([result.bounds[name].upper for result in results]) - 1
        assert excess[1:] / excess[:-1] == pytest.approx(0.1, rel=0.3)


def test_an_own_basis_with_a_penalty():
    mesh = fem.read_mesh("square:3")
    only_linear = fem.JumpConditions([fem.Dofs("cells")], lambda x, lam: [1, *x.T])
    own = fem.InteriorPenaltySpace(mesh, 1, only_linear).method().constants()
    expected = fem.DiscontinuousGalerkin(mesh).method().constants()
    assert own.bounds["c_qopt"] == pytest.approx(expected.bounds["c_qopt"], rel=1e-8)


def test_refusals():
    mesh = fem.read_mesh("square:2")
    for penalty in (0, -1, np.inf, "10"):
        with pytest.raises(InputError, match="penalty"):
            fem.DiscontinuousGalerkin(mesh, penalty=penalty)
    with pytest.raises(InputError, match="when you make the space"):
        fem.DiscontinuousGalerkin(mesh).method(penalty=10)
    with pytest.raises(InputError, match="unknown form 'sip'"):
        fem.CrouzeixRaviart(mesh).method(form="sip")
    with pytest.raises(InputError, match="neither energy nor jumps"):
        fem.InteriorPenaltySpace(fem.Plate(mesh), 2, np.eye(48))
