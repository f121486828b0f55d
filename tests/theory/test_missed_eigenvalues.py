"""One eigenvalue just beyond a large eigenspace is found, in every constant, defect and bound."""

import math

import numpy as np
import pytest
import scipy.linalg
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, spsolve

import fem
from absqopt import AccuracyWarning, ConvergenceError, HilbertSpace, Method, Operator, Setting
from absqopt.linalg.defects import at_least
from tests.theory.large import at_angles, grid, skew_basis

SIZE = 3000
SEEDS = pytest.mark.parametrize("seed", range(2))


def one_raised(rng, excess, rest=1.0):
    """Ones, of which one is larger, and a tenth spread down to `rest`."""
    values = np.ones(SIZE)
    values[: SIZE // 10] = np.linspace(rest, (1 + rest) / 2, SIZE // 10)
    values[-1] += excess
    return rng.permutation(values)


@pytest.mark.parametrize("excess", [1e-6, 1e-8])
@pytest.mark.parametrize(
    ("seed", "solver"),
    [*((seed, "sparse") for seed in range(4)), (0, "multigrid"), (2, "multigrid")],
)
def test_a_norm(seed, excess, solver):
    rng = np.random.default_rng(seed)
    X = skew_basis(SIZE, rng, contrast=1e8 if seed % 2 and solver == "sparse" else 1)
    S, V = HilbertSpace(X.T @ X, solver=solver), HilbertSpace(sparse.eye_array(SIZE))
    T = Operator(sparse.diags_array(one_raised(rng, excess, 0.5 if seed > 1 else 1)) @ X, S, V)
    for operator in (T, T.dual) if solver == "sparse" else (T,):
        assert operator.norm() == approx(1 + excess, abs=1e-9)


@pytest.mark.parametrize("place", range(0, 200_000, 50_000))
def test_a_norm_beside_a_huge_eigenspace(place):
    H, values = HilbertSpace(sparse.eye_array(200_000)), np.ones(200_000)
    values[place] += 1e-8
    assert Operator(sparse.diags_array(values), H, H).norm() == approx(1 + 1e-8, abs=1e-12)


@SEEDS
def test_a_norm_by_shift_and_invert(seed):
    H, values = HilbertSpace(sparse.eye_array(SIZE)), np.ones(SIZE)
    values[:1000], values[-1] = np.cos(np.linspace(0, 1.5, 1000)), 1 + 3e-8  # crowded below 1
    T = Operator(sparse.diags_array(np.random.default_rng(seed).permutation(values)), H, H)
    assert T.norm() == approx(1 + 3e-8, abs=1e-9)


@pytest.mark.parametrize("form", ["symmetric", "overconsistent"])
@pytest.mark.parametrize("excess", [0.1, 1e-4, -1e-6, 1e-7, -1e-8])
def test_the_condition_number_of_an_almost_right_inverse(excess, form):
    space = fem.CrouzeixRaviart(fem.read_mesh("square:24"))
    j = np.random.default_rng(round(abs(math.log(abs(excess))))).integers(space.dim)
    unit = np.eye(1, space.dim, j)[0]
    # ΠE = id + excess e_j e_jᵀ differs from the identity on a plane only.
    k = space.gram[j, j] * spsolve(sparse.csc_array(space.gram), unit)[j]
    high, low = scipy.linalg.svdvals([[1 + excess, excess * np.sqrt(k - 1)], [0, 1]])
    E = space.operators().E_p.tosparse() @ sparse.diags_array(1 + excess * unit)
    method = space.method(E, form=form)
    assert method.constants().cond_b_e == approx(high / low, abs=1e-11)
    assert method.classical_bound() == approx(method.E.norm() / low, rel=1e-11)
    assert method.check_right_inverse().defect == approx(abs(excess) * np.sqrt(k), rel=1e-3)


@SEEDS
def test_a_condition_number_far_from_the_identity(seed):
    rng = np.random.default_rng(seed)
    X, gains = skew_basis(SIZE, rng), 3 * one_raised(rng, 1e-7) / one_raised(rng, 2e-7)
    method = Method(at_angles(np.full(SIZE, 0.5), X), "overconsistent", gains[:, None] * X)
    assert method.constants().cond_b_e == approx(gains.max() / gains.min(), abs=2e-9)


@SEEDS
def test_delta_c_qopt_and_the_best_constant(seed):
    rng = np.random.default_rng(seed)
    X, cosines = skew_basis(SIZE, rng), 0.6 / one_raised(rng, 1e-6)
    method = Method(at_angles(cosines, X), "symmetric", X)
    deltas = (1 - cosines) / np.sqrt(1 - cosines**2)
    constants = method.constants()
    assert constants.delta == approx(deltas.max(), rel=1e-8)
    assert constants.c_qopt == approx(math.hypot(1, deltas.max()), rel=1e-8)
    assert method.setting.best_constant().upper == approx(1 / cosines.min(), rel=1e-9)


@SEEDS
def test_upper_bounds(seed):
    rng = np.random.default_rng(seed)
    X, cosines = skew_basis(SIZE, rng), 0.6 / one_raised(rng, 3e-4)
    exact = at_angles(cosines, X)
    N = X.T @ sparse.diags_array(1 - cosines**2) @ X
    setting = Setting(exact.V, exact.S, exact.coupling, distances=(N, None))
    bounds = Method(setting, "symmetric", X).constants().bounds
    delta = ((1 - cosines) / np.sqrt(1 - cosines**2)).max()
    for (lower, upper), value in [
        (bounds["delta"], delta),
        (bounds["c_qopt"], math.hypot(1, delta)),
        (setting.best_constant(), 1 / cosines.min()),
    ]:
        assert lower <= value <= upper < 1.001 * lower


def test_a_defect_well_above_rounding_is_not_silently_taken_for_it():
    G = grid(70) @ grid(70)  # ρ is near 1e-9, as for a plate
    S, V = HilbertSpace(G), HilbertSpace(G)
    method = Method(Setting(V, S, G), "symmetric", (1 + 3e-8) * sparse.eye_array(S.dim))
    with pytest.warns(AccuracyWarning, match="taken to hold"):
        method.check_right_inverse()


def test_a_value_below_its_bound_is_raised_to_it_only_within_its_error():
    assert at_least(0.999, 1.0, 0.01, "C_qopt") == 1
    with pytest.raises(ConvergenceError, match=r"C_qopt came out as 0.999, but cannot be less"):
        at_least(0.999, 1.0, 1e-4, "C_qopt")


@pytest.mark.parametrize("excess", [1e-2, 1e-6])
def test_a_form_that_has_no_matrix_is_not_inverted_in_eigenproblems(excess):
    rng = np.random.default_rng(0)
    X, cosines = skew_basis(SIZE, rng), 0.6 / one_raised(rng, excess, 0.7)
    gains = rng.choice([0.8, 1, 1.2], SIZE)
    E = aslinearoperator(sparse.diags_array(gains / cosines) @ X)
    constants = Method(at_angles(cosines, X), "overconsistent", E).constants()
    assert (constants.c_stab, constants.cond_b_e) == approx(((1 + excess) / 0.6, 1.5), rel=1e-8)
