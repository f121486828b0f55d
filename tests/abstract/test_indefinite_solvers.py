"""The inertia and the solvers for general matrices, against dense LAPACK and closed forms."""

import sys

import numpy as np
import pytest
from scipy import sparse

from absqopt import InputError
from absqopt.linalg import solvers
from absqopt.linalg.solvers import signs

LAYOUTS = pytest.mark.parametrize("layout", [sparse.csr_array, sparse.csr_array.toarray])


@pytest.fixture(params=["rslab", "SciPy and QDLDL"])
def with_and_without_rslab(request, monkeypatch):
    if request.param != "rslab":
        monkeypatch.setitem(sys.modules, "rslab", None)


def laplacian(n):
    """On an n × n grid, with its eigenvalues."""
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    values = 2 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
    return sparse.csr_array(sparse.kronsum(line, line)), np.add.outer(values, values).ravel()


def constraints(rows, columns, rng):
    shape = (rows, columns)
    return sparse.random_array(shape, density=0.02, rng=rng) + sparse.eye_array(*shape)


def blocks(*rows):
    return sparse.block_array(rows, format="csr")


@LAYOUTS
@pytest.mark.parametrize("seed", range(12))
def test_inertia_equals_that_of_dense_eigenvalues_in_any_scaling(seed, layout):
    rng = np.random.default_rng(seed)
    size = 2 * rng.integers(2, 60)
    half = sparse.random_array((size, size), density=2 / size, rng=rng)
    half += sparse.eye_array(size, k=1)
    diagonal = rng.normal(size=size) * [0, 1e-14, 1][seed % 3]
    matrix = sparse.triu(half, 1) + sparse.triu(half, 1).T + sparse.diags_array(diagonal)
    values = np.linalg.eigvalsh(matrix.toarray())
    sizes = sparse.diags_array(10 ** (rng.uniform(-3, 3, size) * (seed % 2)))
    counted = solvers.inertia(layout(sparse.csr_array(sizes @ matrix @ sizes)))
    assert counted == (np.sum(values > 0), np.sum(values < 0), 0)


@pytest.mark.parametrize("shift", [0.01, 1.0001, 3.9, 4 - 1e-9, 7.5])
def test_inertia_counts_the_eigenvalues_below_a_shift(shift):
    matrix, values = laplacian(40)
    counted = solvers.inertia(matrix - shift * sparse.eye_array(1600))
    assert counted == (np.sum(values > shift), np.sum(values < shift), 0)


@LAYOUTS
@pytest.mark.parametrize("margin", [1e-4, -1e-4, 1e-10, -1e-10])
def test_saddle_points_with_a_nearly_singular_schur_complement(margin, layout):
    A, B = laplacian(12)[0], constraints(50, 144, np.random.default_rng(0))
    schur = B @ np.linalg.solve(A.toarray(), B.T.toarray())
    values, identity = np.linalg.eigvalsh(schur), sparse.eye_array(50)
    below = int(margin < 0)
    # The complement is μ − BA⁻¹Bᵀ, with μ beside the largest eigenvalue.
    matrix = blocks([A, B.T], [B, values[-1] * (1 + margin) * identity])
    assert solvers.inertia(layout(matrix)) == (194 - below, below, 0)
    # With zeros on the diagonal: the complement on the last block is (BA⁻¹Bᵀ)⁻¹ − 1/μ.
    corner = -identity / (values[-1] * (1 + margin))
    matrix = blocks([A, B.T, None], [B, None, identity], [None, identity, corner])
    assert solvers.inertia(layout(matrix)) == (194 - below, 50 + below, 0)


@LAYOUTS
@pytest.mark.parametrize("seed", range(8))
def test_a_singular_matrix_is_refused(seed, layout):
    rng = np.random.default_rng(seed)
    B = sparse.csr_array(constraints(20, 64, rng))
    B = sparse.vstack([B, sparse.csr_array(rng.normal(size=(1, 20))) @ B])
    matrix = layout(blocks([laplacian(8)[0], B.T], [B, None]))
    with pytest.raises(solvers.UndecidedInertiaError):
        solvers.inertia(matrix)


@LAYOUTS
def test_rows_of_zeros_count_as_zero(layout):
    assert solvers.inertia(layout(sparse.csr_array(np.diag([1, 0, -1e-30, 0])))) == (1, 1, 2)
    assert solvers.inertia(layout(sparse.csr_array((3, 3)))) == (0, 0, 3)


def test_factors_with_another_inertia_are_refused(monkeypatch):
    matrix, values = laplacian(30)
    identity, factorise = sparse.eye_array(900), signs.stable_ldl

    def inaccurate(upper):
        return factorise(sparse.csr_array(upper + 1e-7 * identity))

    monkeypatch.setattr(signs, "fast_ldl", inaccurate)
    matrix = matrix - (values.min() + 1e-9) * identity
    assert solvers.inertia(matrix) == (899, 1, 0)
    monkeypatch.setattr(signs, "stable_ldl", inaccurate)
    with pytest.raises(solvers.UndecidedInertiaError, match="inaccurate"):
        solvers.inertia(matrix)


def test_inertia_without_the_libraries_is_counted_or_names_the_one_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "rslab", None)
    monkeypatch.setitem(sys.modules, "feral", None)
    matrix, values = laplacian(10)
    counted = solvers.inertia(matrix - 0.7 * sparse.eye_array(100))
    assert counted == (np.sum(values > 0.7), np.sum(values < 0.7), 0)
    with pytest.raises(InputError, match="feral-solver is needed"):
        solvers.inertia(blocks([None, matrix], [matrix, None]))


@pytest.mark.parametrize("matrix", [np.ones((2, 3)), np.diag([1, np.nan])])
def test_inertia_of_bad_input(matrix):
    with pytest.raises(InputError, match="square matrices with finite entries"):
        solvers.inertia(matrix)


def general_matrices():
    A = laplacian(15)[0]
    B = constraints(50, 225, np.random.default_rng(0))
    skew = sparse.triu(A, 1) - sparse.tril(A, -1)
    return {
        "definite": A,
        "indefinite": A - 3.9 * sparse.eye_array(225),
        "convection": A + 3 * skew,
        "strong convection": 1e-6 * A + skew,
        "saddle": blocks([A, B.T], [B, None]),
        "tiny pivots": blocks([A, B.T], [B, 1e-13 * sparse.eye_array(50)]),
    }


@pytest.mark.parametrize("symmetric", [True, False], ids=["scaled alike", "scaled apart"])
@pytest.mark.parametrize("name", general_matrices())
def test_general_matrices_are_solved_stably(name, symmetric, with_and_without_rslab):
    matrix, rng = general_matrices()[name], np.random.default_rng(1)
    size = matrix.shape[0]
    rows, columns = rng.uniform(1, 10, (2, size))
    *solves, singular = solvers.general_solver(matrix, rows, rows if symmetric else columns)
    assert not singular
    for solve, system in zip(solves, (matrix, matrix.T), strict=True):
        for rhs in (rng.normal(size=size), rng.normal(size=(size, 2))):
            solution = solve(rhs)
            assert np.abs(system @ solution - rhs).max() < 1e-12 * np.abs(solution).max()


def test_a_singular_matrix_reveals_its_kernel():
    matrix, ones = sparse.block_diag([laplacian(5)[0], np.ones((2, 2))]), np.ones(27)
    solve, _, singular = solvers.general_solver(matrix, ones, ones)
    solution = solve(np.arange(27.0))
    assert singular
    np.testing.assert_allclose(solution / solution[-1], [0] * 25 + [-1, 1], atol=1e-9)


def test_no_library_aborts_on_a_structurally_singular_matrix(with_and_without_rslab, capfd):
    """SuperLU, given these as they are, makes BLAS complain and then fails."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        size = rng.integers(20, 90)
        left, right = (
            sparse.random_array((size, size // 2), density=rng.uniform(0.02, 0.3), rng=rng)
            for _ in range(2)
        )
        matrix = sparse.csr_array(left @ right.T)
        solution = solvers.general_solver(matrix, *np.ones((2, size)))[0](rng.normal(size=size))
        assert np.abs(matrix @ solution).max() < 1e-9 * np.abs(solution).max()
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["indefinite", "convection", "saddle"])
def test_factors_over_the_memory_limit_are_refused(name, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "1e-6")
    matrix = general_matrices()[name]
    with pytest.raises(InputError, match="factor of a matrix"):
        solvers.general_solver(matrix, *np.ones((2, matrix.shape[0])))
    with pytest.raises(InputError, match="factor of a matrix"):
        solvers.inertia(matrix + matrix.T)
