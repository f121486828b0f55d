"""Direct sums, kernels and inf-sup constants against their dense definitions."""

import pickle
import re

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from absqopt import (
    AccuracyWarning,
    DirectSum,
    HilbertSpace,
    InputError,
    Kernel,
    Method,
    Operator,
    Setting,
    Space,
    block_operator,
    inf_sup_constant,
)

seeds, solvers = st.integers(0, 2**32), st.sampled_from(["dense", "sparse"])
few = settings(max_examples=8)


def random_space(rng, dim, solver="auto"):
    root = (np.eye(dim) + rng.standard_normal((dim, dim)) / dim) * 10 ** rng.uniform(-2, 2, dim)
    return HilbertSpace(sparse.csr_array(root.T @ root), solver=solver)


def random_constraint(rng, solver):
    """An operator into Q', its rank, and its singular values in the norms of the two spaces."""
    n, rank, extra = rng.integers(6, 14), rng.integers(1, 5), rng.integers(3)
    X, Q = random_space(rng, n, solver), random_space(rng, rank + extra, solver)
    rows = rng.standard_normal((rank, n)) * (rng.random((rank, n)) < 0.5) + np.eye(rank, n)
    B = rng.permutation(np.vstack([rows, rng.integers(-2, 3, (extra, rank)) @ rows]))
    B = Q.basis_norms[:, None] * B * X.basis_norms
    left, right = (np.linalg.inv(np.linalg.cholesky(Y.gram.toarray())) for Y in (Q, X))
    return Operator(B, X, Q.dual), rank, scipy.linalg.svdvals(left @ B @ right.T)


@few
@given(seeds, solvers)
def test_kernel_is_the_null_space_with_the_same_scalar_product(seed, solver):
    rng = np.random.default_rng(seed)
    B, rank, _ = random_constraint(rng, solver)
    K, X = Kernel(B, solver=solver), B.domain
    Z, G = K.embedding.todense(), X.gram.toarray()
    assert K.dim == X.dim - rank
    assert_allclose(K.coordinates_of @ Z, np.eye(K.dim))
    assert np.abs(B @ Z / K.basis_norms * B.codomain.basis_norms[:, None]).max() < 1e-12
    x = rng.standard_normal(K.dim) / K.basis_norms
    assert K.norm(x) == pytest.approx(X.norm(Z @ x), rel=1e-12)
    assert K.norm(K.riesz.inverse @ (Z.T @ G @ Z @ x) - x) < 1e-11 * K.norm(x)
    assert K.norm(K.riesz.inverse @ (K.riesz @ x) - x) < 1e-11 * K.norm(x)
    null = scipy.linalg.null_space(B.matrix / X.basis_norms, 1e-13) / X.basis_norms[:, None]
    y = rng.standard_normal(X.dim) / X.basis_norms
    nearest = null @ np.linalg.solve(null.T @ G @ null, null.T @ G @ y)
    assert X.norm(Z @ (K.embedding.hilbert_adjoint @ y) - nearest) < 1e-9 * X.norm(y)


@few
@given(seeds, solvers)
def test_inf_sup_constant_is_the_least_singular_value(seed, solver):
    B, rank, values = random_constraint(np.random.default_rng(seed), solver)
    assert Kernel(B, solver=solver).least_gain() == pytest.approx(values[rank - 1], rel=1e-8)
    assert inf_sup_constant(B) == pytest.approx(values[-1], rel=1e-8, abs=1e-12)


@few
@given(seeds, solvers)
def test_saddle_point_system_gives_the_least_multiplier(seed, solver):
    rng = np.random.default_rng(seed)
    B, _, _ = random_constraint(rng, solver)
    X, Q = B.domain, B.codomain.dual
    x, y = (rng.standard_normal(X.dim) / X.basis_norms for _ in range(2))
    least = Q.riesz.inverse @ (B @ y)  # these are orthogonal to the kernel of B*
    found, multiplier = Kernel(B).saddle_solve(X.riesz @ x + B.dual @ least, B @ x)
    assert X.norm(found - x) + Q.norm(multiplier - least) < 1e-9 * (X.norm(x) + Q.norm(least))


@few
@given(seeds, solvers)
def test_constrained_method_has_the_constants_of_its_dense_bases(seed, solver):
    rng = np.random.default_rng(seed)
    B = rng.standard_normal((2, 12))
    spans = rng.standard_normal((12, 8)), rng.standard_normal((12, 5))
    whole = Setting.from_subspaces(*spans, solver=solver)
    V, S = (
        Kernel(Operator(B @ span, X, Space(2, "Y")), solver=solver)
        for span, X in zip(spans, (whole.V, whole.S), strict=True)
    )
    setting = Setting(V, S, S.embedding.dual @ whole.coupling @ V.embedding)
    plain = Setting.from_subspaces(
        spans[0] @ V.embedding.todense(), spans[1] @ S.embedding.todense()
    )
    bases = (span @ scipy.linalg.null_space(B @ span) for span in spans)
    secant = 1 / np.cos(scipy.linalg.subspace_angles(*bases).max())
    assert setting.best_constant().lower == pytest.approx(secant, rel=1e-7)
    E = plain.right_inverse().todense()
    assert Method(setting, "symmetric", E).constants().c_qopt == pytest.approx(secant, rel=1e-7)


@few
@given(seeds, solvers)
def test_block_operator_has_the_norm_of_the_block_matrix(seed, solver):
    rng = np.random.default_rng(seed)
    A, B = random_space(rng, 3, solver), random_space(rng, 4, solver)
    X, Y = DirectSum(A, B, A, solver=solver), DirectSum(B, A, solver=solver)
    T = rng.standard_normal((4, 3))
    free = Operator(T, A, B.dual).matrix_free()
    operator = block_operator([[free, B.riesz, None], [None, T.T, None]], X, Y.dual)
    matrix = np.block([[T, B.gram.toarray(), 0 * T], [np.zeros((3, 3)), T.T, np.zeros((3, 3))]])
    assert_allclose(operator.todense(), matrix)
    G, H = (scipy.linalg.block_diag(*(p.gram.toarray() for p in Z.parts)) for Z in (X, Y))
    largest = scipy.linalg.eigvalsh(matrix.T @ np.linalg.solve(H, matrix), G)[-1]
    assert operator.norm() == pytest.approx(largest**0.5, rel=1e-8)
    assert_allclose(
        sum(J @ J.hilbert_adjoint for J in X.injections).todense(), np.eye(10), atol=1e-9
    )


def test_large_kernel_is_never_dense_and_can_be_pickled(monkeypatch):
    n = 20_000
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.1")
    X = HilbertSpace(sparse.eye_array(n))
    means = sparse.kron(sparse.eye_array(n // 4), np.ones((1, 4)))
    K = pickle.loads(
        pickle.dumps(Kernel(Operator(means, X, HilbertSpace(sparse.eye_array(n // 4)))))
    )
    x = np.arange(n, dtype=float)
    assert_allclose(K.embedding @ (K.embedding.hilbert_adjoint @ x), x % 4 - 1.5, atol=1e-9)
    assert K.least_gain() == pytest.approx(2)


def test_refusals():
    X, Y = HilbertSpace(np.eye(3)), Space(2, "Y")
    with pytest.raises(InputError, match="rounding hides the rank"):
        Kernel(Operator([[1, 1, 1], [1, 1, 1 + 1e-10]], X, Y))
    with pytest.raises(InputError, match="domain is a HilbertSpace"):
        Kernel(Operator(np.eye(2), Y, Y))
    with pytest.raises(InputError, match="no scalar product"):
        inf_sup_constant(Operator(np.eye(2, 3), X, Y))
    with pytest.raises(InputError, match="2 rows of 1 blocks"):
        block_operator([[None, None]], X, DirectSum(X, X))
    with pytest.raises(InputError, match="1 rows of 1 blocks"):
        block_operator([X.identity], X, X)
    with pytest.raises(InputError, match=r"block \(1, 0\) has shape"):
        block_operator([[None], [np.eye(2)]], X, DirectSum(X, X))


def euclidean(dim):
    return HilbertSpace(np.eye(dim))


@pytest.mark.parametrize("seed", range(6))
def test_a_constraint_that_holds_already_removes_nothing(seed):
    rows, X = np.random.default_rng(seed).normal(size=(3, 7)), euclidean(7)
    first = Kernel(Operator(rows[:2], X, euclidean(2)))
    second = Kernel(Operator(rows[1:], X, euclidean(2)) @ first.embedding)
    assert second.dim == 4
    assert np.abs(rows @ (first.embedding @ second.embedding).todense()).max() < 1e-13


@pytest.mark.filterwarnings("ignore:.*single precision")
def test_single_precision_gives_no_wrong_rank():
    rows = np.random.default_rng(0).normal(size=(2, 6))
    B = np.vstack([rows, [0.3, 0.7] @ rows]).astype(np.float32)
    action = LinearOperator(B.shape, lambda x: B @ np.float32(x), lambda y: B.T @ np.float32(y))
    assert Kernel(Operator(action, euclidean(6), euclidean(3))).dim == 4


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_a_constraint_of_extreme_size(scale):
    B = Operator(scale * np.array([[1, 2, 0], [0, 1, 1]]), euclidean(3), euclidean(2))
    assert inf_sup_constant(B) / scale == pytest.approx(1)  # BBᵀ has the eigenvalues 1 and 6
    x, multiplier = Kernel(B).saddle_solve([0, 0, 0], [5 * scale, 2 * scale])
    assert_allclose([*x, *scale * multiplier], [1, 2, 0, -1, 0], atol=1e-14)


def test_an_inf_sup_constant_that_has_lost_its_digits_says_so():
    B = Operator([[1, 1, 0], [1, 1 + 1e-8, 0]], euclidean(3), euclidean(2))
    with pytest.warns(AccuracyWarning) as caught:
        error = abs(5e-9 / inf_sup_constant(B) - 1)
    stated = max(float(re.search(r"about (\S+):", str(w.message))[1]) for w in caught)
    assert stated > error / 2


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_the_kernel_of_an_injective_map(solver):
    X = euclidean(3)
    K = Kernel(X.identity, solver=solver)
    assert (K.dim, K.embedding.norm(), K.least_gain()) == (0, 0, pytest.approx(1))
    with pytest.raises(InputError, match="only the function 0"):
        Setting(X, K, np.zeros((0, 3)))
