"""∞, "degenerate" and "no right inverse" are claimed only where they are established."""

import math
import warnings

import numpy as np
import pytest
import scipy.linalg
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, spsolve
from scipy.spatial import Delaunay

import fem
from absqopt import AccuracyWarning, HilbertSpace, InputError, Method, Setting
from absqopt.linalg.choice import SolverChoice
from tests.support import named_space
from tests.theory.large import at_angles, grid, skew_basis

SEEDS = pytest.mark.parametrize("seed", range(3))
rounding_expected = pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")


def delaunay_mesh(seed):
    t = np.linspace(0, 1, 9)
    rim = [np.column_stack(np.broadcast_arrays(*xy)) for xy in [(t, 0), (t, 1), (0, t), (1, t)]]
    inner = np.random.default_rng(seed).uniform(0.03, 0.97, (150, 2))
    points = np.vstack([np.unique(np.vstack(rim), axis=0), inner])
    return fem.Mesh(points, Delaunay(points).simplices)


@rounding_expected
@pytest.mark.parametrize("excess", [0.01, 3])
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_a_huge_smoother_does_not_make_b_e_degenerate(seed, excess):
    space = fem.Morley(delaunay_mesh(seed))  # ‖E‖ is 1e8 to 1e10
    unit = np.eye(1, space.dim, 5)[0]
    k = space.gram[5, 5] * spsolve(sparse.csc_array(space.gram), unit)[5]
    high, low = scipy.linalg.svdvals([[1 + excess, excess * np.sqrt(k - 1)], [0, 1]])
    E = space.operators().E_mr.tosparse() @ sparse.diags_array(1 + excess * unit)
    method = space.method(E, form="overconsistent")
    assert method.constants().cond_b_e == approx(high / low, rel=1e-6)
    assert method.check_nondegeneracy()["b_e"]


def averaging_method(n, rng, contrast, storage=sparse.csr_array):
    """E maps onto a third of V, as for discontinuous elements."""
    size = n * n
    scale = sparse.diags_array(contrast ** rng.uniform(0, 0.5, size))
    G = scale @ (grid(n) + sparse.eye_array(size)) @ scale
    merge = sparse.csr_array((rng.uniform(0.5, 1, size), (np.arange(size) // 3, np.arange(size))))
    E = sparse.diags_array(1 / scale.diagonal()) @ merge.T @ merge @ scale
    return Method(Setting(HilbertSpace(G), HilbertSpace(G), G / 2), "symmetric", storage(E))


@pytest.mark.parametrize("storage", [sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize(("n", "contrast"), [(21, 1), (30, 1e4), (45, 1e8)])
def test_a_large_kernel_is_established_on_a_patch(n, contrast, storage):
    method = averaging_method(n, np.random.default_rng(n), contrast, storage)
    assert np.count_nonzero(method.extremals().sigma_least) <= 64
    assert method.classical_bound() == math.inf
    with pytest.raises(InputError, match="degenerate"):
        Method(method.setting, "overconsistent", method.E)


def test_a_large_kernel_gives_infinity_and_a_witness():
    method = averaging_method(21, np.random.default_rng(0), 1e8)
    constants, sigma = method.constants(), method.extremals().sigma_least
    assert constants.cond_b_e == math.inf and "cond_b_e" not in constants.bounds
    assert method.setting.S.norm(sigma) == approx(1)
    assert method.setting.V.norm(method.E @ sigma) < 1e-13


@SEEDS
def test_a_kernel_with_global_support_is_established(seed):
    rng, size = np.random.default_rng(seed), 900
    X = skew_basis(size, rng, contrast=1e6)
    laplacian = grid(30) - sparse.diags_array(grid(30).sum(axis=1))  # annihilates the constants
    method = Method(at_angles(np.full(size, 0.6), X), "symmetric", laplacian @ X / 3)
    assert method.classical_bound() == math.inf
    assert not any(method.check_nondegeneracy().values())


@SEEDS
def test_a_condition_number_that_rounding_hides_is_a_lower_bound(seed):
    rng, size = np.random.default_rng(seed), 500
    V, S = (HilbertSpace(sparse.eye_array(n)) for n in (2 * size, size))
    gains, unseen = rng.uniform(1, 2, size), np.zeros(size)
    gains[seed], unseen[seed] = 1e-4, 1e12  # a part of Eσ that Π sees only through rounding
    E = sparse.vstack([sparse.diags_array(gains), sparse.diags_array(unseen)])
    method = Method(Setting(V, S, sparse.eye_array(size, 2 * size) / 2), "symmetric", E)
    with pytest.warns(AccuracyWarning) as caught:
        constants = method.constants()
    assert any("lower bound of cond(b_E)" in str(warning.message) for warning in caught)
    lower, upper = constants.bounds["cond_b_e"]
    assert 10 < constants.cond_b_e == lower <= gains.max() / 1e-4 and upper == math.inf
    assert "rounding hides" in repr(constants) and "∞" not in repr(constants)
    with pytest.warns(AccuracyWarning, match="rounding hides"):
        assert not method.check_nondegeneracy()["b_e"]
        assert method.classical_bound() == math.inf


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_a_direction_that_may_lie_in_v_gives_a_lower_bound_of_delta(solver):
    rng, sine = np.random.default_rng(0), 1e-7
    X, cosines = skew_basis(420, rng), np.r_[math.sqrt(1 - sine**2), np.full(419, 0.6)]
    gains = np.r_[1 + 1e-6, np.full(419, 2.0)] / cosines
    method = Method(at_angles(cosines, X, solver), "symmetric", gains[:, None] * X)
    with pytest.warns(AccuracyWarning, match="consistent after all"):
        constants = method.constants()
    lower, upper = constants.bounds["delta"]
    assert 1.25 < lower <= 1e-6 / sine and upper == math.inf  # the other directions give 1.25
    assert "rounding hides" in constants.reason


@pytest.mark.slow
def test_a_right_angle_that_rounding_hides_gives_a_lower_bound_of_the_best_constant():
    cosines = np.r_[np.geomspace(1e-13, 1e-8, 300), np.full(1300, 0.5)]
    setting = at_angles(cosines, sparse.eye_array(1600, format="csr"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        lower, upper = setting.best_constant()
    assert 1e3 < lower <= 1e13 and upper == math.inf
    with pytest.raises(InputError, match="rounding hides whether there is one"):
        setting.right_inverse()


@pytest.mark.parametrize(
    ("seed", "stands_in", "size"), [(0, False, 450), (1, True, 450), (2, True, 1600)]
)
def test_a_right_inverse_exists_unless_one_direction_is_orthogonal(seed, stands_in, size):
    rng = np.random.default_rng(seed)
    X, cosines = skew_basis(size, rng, contrast=1e4**seed), rng.uniform(0.3, 1, size)

    def setting(least):
        exact = at_angles(np.r_[cosines[:-1], least], X)
        distances = (None, None) if stands_in else None
        return Setting(exact.V, exact.S, exact.coupling, distances=distances)

    E = setting(1e-3).right_inverse()
    sigma = rng.normal(size=size) / E.domain.basis_norms
    assert np.r_[cosines[:-1], 1e-3] * (E @ sigma) == approx(X @ sigma, abs=1e-10)
    assert E.norm() == approx(1e3, rel=1e-8)
    with pytest.raises(InputError, match="has no right inverse"):
        setting(0).right_inverse()
    assert setting(0).check_right_inverse_exists().defect == math.inf


@rounding_expected
@pytest.mark.parametrize(
    ("mesh", "space", "options"),
    [
        ("obtuse:3:100", fem.CrouzeixRaviart, {"degree": 2}),
        ("squeezed:4:100", fem.Morley, {}),
        pytest.param("obtuse:8:100", fem.CrouzeixRaviart, {"degree": 2}, marks=pytest.mark.slow),
        pytest.param("squeezed:11:100", fem.Morley, {}, marks=pytest.mark.slow),
    ],
)
def test_the_least_right_inverse_is_one_on_thin_cells(mesh, space, options):
    setting = space(fem.read_mesh(mesh), **options).method("optimal").setting
    method = Method(setting, "symmetric", setting.right_inverse())
    assert method.check_right_inverse() and method.setting.check_right_inverse_exists()
    assert (method.constants().delta, method.constants().cond_b_e) == (0, 1)


@rounding_expected
@pytest.mark.parametrize(("seed", "solver"), [(0, "dense"), (1, "sparse"), (2, "sparse")])
def test_bounds_allow_for_the_rounding_of_their_data(seed, solver):
    """Both forms are the exact distance, so only that allowance keeps the true δ between them."""
    rng, size = np.random.default_rng(seed), 420
    line = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(size, size))
    X = sparse.diags_array(rng.uniform(1, 2, size)) @ line @ line  # ρ is near 1e-6
    cosines = np.r_[0.6, np.full(size - 1, 0.8)]
    exact, N = at_angles(cosines, X, solver), X.T @ sparse.diags_array(1 - cosines**2) @ X
    setting = Setting(exact.V, exact.S, exact.coupling, distances=(N, N))
    bounds = Method(setting, "symmetric", X).constants().bounds
    assert 0.49 < bounds["delta"].lower <= 0.5 <= bounds["delta"].upper < 0.51
    assert bounds["c_qopt"].lower <= math.hypot(1, 0.5) <= bounds["c_qopt"].upper


@pytest.mark.parametrize(
    "solver",
    [pytest.param("auto", marks=pytest.mark.slow), SolverChoice("sparse", tight_bounds_up_to=0)],
)
@pytest.mark.parametrize(
    ("space", "mesh"),
    [(fem.DiscontinuousGalerkin, "square:7"), (fem.C0InteriorPenalty, "square:9")],
)
def test_the_best_constant_of_an_interior_penalty_space_is_infinite(space, mesh, solver):
    setting = space(fem.read_mesh(mesh), penalty=10, solver=solver).method(enrich=3).setting
    assert setting.best_constant() == (math.inf, math.inf) and repr(setting.best_constant()) == "∞"
    s = setting.best_constant(certify=True).witness["s"]
    assert setting.V.norm(setting.nearest_in_v @ s) < 1e-12 * setting.S.norm(s)


@rounding_expected
def test_thin_cells_do_not_make_the_best_constant_infinite():
    assert 10 < named_space("obtuse:4:30", "morley").method().setting.best_constant().lower < 1e5
