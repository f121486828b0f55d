import numpy as np
import pytest
import scipy.linalg

import fem
from absqopt import InputError
from tests.support import named_mesh, named_space


def perturbed(n):
    mesh = fem.read_mesh(f"square:{n}")
    shifts = np.random.default_rng(0).uniform(-0.2, 0.2, mesh.points.shape) / n
    return fem.Mesh(mesh.points + shifts * ~mesh.is_boundary_vertex[:, None], mesh.cells)


def off_centre(mesh):
    """Linear, and continuous at a point beside each midpoint: `paper` is no right inverse."""
    element = fem.FiniteElement([fem.Dofs("faces", points=[[0.4, 0.6]])])
    return fem.PolynomialSpace(mesh, 1, element)


def by_definition(method):
    """C_qopt and its least value on V_h, by dense eigenproblems."""
    setting, E = method.setting, method.E.todense()
    G, A, C = setting.S.gram.toarray(), setting.V.gram.toarray(), setting.coupling.todense()
    b = C @ E
    pencils = (b.T @ np.linalg.solve(G, b), E.T @ A @ E), (C @ np.linalg.solve(A, C.T), G)
    return [scipy.linalg.eigvalsh(*pencil)[0] ** -0.5 for pencil in pencils]


@pytest.mark.parametrize("mesh", ["square:3", "perturbed", "squeezed:3:10"])
@pytest.mark.parametrize(
    "make",
    [fem.CrouzeixRaviart, lambda mesh: fem.CrouzeixRaviart(mesh, 4), fem.Morley, off_centre],
    ids=["CR_1", "CR_4", "Morley", "off centre"],
)
def test_it_is_near_best(make, mesh):
    method = make(perturbed(3) if mesh == "perturbed" else named_mesh(mesh)).method("projected")
    constants, (c_qopt, best) = method.constants(), by_definition(method)
    assert constants.delta == 0
    assert constants.c_qopt == pytest.approx(c_qopt, rel=1e-8)
    assert best * (1 - 1e-9) <= c_qopt <= 1.05 * best


@pytest.mark.slow
@pytest.mark.parametrize(("space", "degree"), [("cr", 1), ("cr", 3), ("morley", None)])
@pytest.mark.parametrize("mesh", ["squeezed:12:10", "perturbed"])
def test_it_stays_near_best_on_finer_meshes(mesh, space, degree):
    S = named_space(perturbed(12) if mesh == "perturbed" else mesh, space, degree)
    method = S.method("projected")
    assert method.constants().c_qopt <= 1.05 * method.setting.best_constant().upper


def test_it_needs_no_right_inverse():
    S = off_centre(named_mesh("square:3"))
    assert S.method("relaxed").constants().c_qopt == np.inf
    assert S.method("projected").constants().c_qopt < 2.1


def test_it_keeps_conforming_functions():
    S = named_space("irregular", "cr", 2)
    method = S.method("projected")
    u = method.setting.conforming_part()
    np.testing.assert_allclose(method.E @ u, method.setting.nearest_in_v @ u, atol=1e-10)


@pytest.mark.slow
def test_it_is_local():
    """The support of a smoothed basis function has the same size on a finer mesh."""

    def support(n):
        S = named_space(f"square:{n}", "cr", 3)
        at_centre = np.linalg.norm(S.nodes[S.cell_nodes].reshape(-1, 2) - 0.5, axis=1) < 1e-9
        sigma = np.zeros(S.dim)
        sigma[S.coefficients[np.flatnonzero(at_centre)].indices.min()] = 1
        return np.count_nonzero(S.method("projected", sweeps=1).E @ sigma)

    assert support(16) == support(20)


def test_too_many_sweeps_are_refused():
    with pytest.raises(InputError, match="over the limit"):
        named_space("square:2", "cr", 2).method("projected", sweeps=101)
