"""The factorisations of positive definite matrices, against dense LAPACK and closed forms."""

import functools
import multiprocessing
import sys

import numpy as np
import pytest
from scipy import sparse

from absqopt import HilbertSpace, InputError, Operator
from absqopt.linalg import solvers


def grid(*lengths):
    """The Dirichlet Laplacian on a box, and its least eigenvalue."""
    lines = [sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) for n in lengths]
    least = sum(2 - 2 * np.cos(np.pi / (n + 1)) for n in lengths)
    return sparse.csr_array(functools.reduce(sparse.kronsum, lines)), least


@pytest.fixture(params=["rslab", "qdldl"])
def each_factorisation(request, monkeypatch):
    if request.param == "qdldl":
        monkeypatch.setitem(sys.modules, "rslab", None)


def test_stored_zeros_and_duplicates(each_factorisation):
    matrix = grid(9, 9)[0].tocoo()
    rows, columns = np.r_[matrix.row, 0, 80, matrix.row], np.r_[matrix.col, 80, 0, matrix.col]
    untidy = sparse.coo_array((np.r_[matrix.data, 0, 0, matrix.data], (rows, columns)))
    solve = solvers.definite_solver(untidy)
    np.testing.assert_allclose(solve(matrix @ np.ones(81)), 0.5, rtol=1e-12)


def test_a_nearly_singular_matrix_is_solved_stably(each_factorisation):
    laplacian, least = grid(9, 9, 9)
    matrix = laplacian - (1 - 1e-10) * least * sparse.eye_array(729)
    solve, rhs = solvers.definite_solver(matrix), np.random.default_rng(0).normal(size=729)
    for load in (rhs, matrix @ rhs):
        solution = solve(load)
        assert np.linalg.norm(matrix @ solution - load) < 1e-14 * np.linalg.norm(solution)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_entries_that_are_not_finite(value, each_factorisation):
    matrix = grid(9, 9)[0]
    matrix[40, 41] = matrix[41, 40] = value
    with pytest.raises(solvers.NotDefiniteError):
        solvers.definite_solver(matrix)


@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_solutions_equal_dense_ones(index, each_factorisation):
    matrix = grid(5, 6, 7)[0]
    matrix.indices, matrix.indptr = matrix.indices.astype(index), matrix.indptr.astype(index)
    matrix.data.flags.writeable = False
    solve = solvers.definite_solver(matrix)
    block = np.random.default_rng(0).normal(size=(210, 3))
    block.flags.writeable = False
    for rhs in (block, block[:, 0], block[:, :1], np.asfortranarray(block), np.arange(210)):
        np.testing.assert_allclose(solve(rhs), np.linalg.solve(matrix.toarray(), rhs), atol=1e-11)


def test_success_proves_definiteness(each_factorisation):
    laplacian, least = grid(9, 9, 9)
    sizes = sparse.diags_array(10 ** np.random.default_rng(0).uniform(-8, 8, 729))

    def shifted(share):
        return sizes @ (laplacian - share * least * sparse.eye_array(729)) @ sizes

    solvers.definite_solver(shifted(1 - 1e-11))
    with pytest.raises(solvers.NotDefiniteError):
        solvers.definite_solver(shifted(1 + 1e-11))
    with pytest.raises(solvers.NotDefiniteError):
        solvers.definite_solver(sparse.csr_array(np.ones((2, 2))))


def test_only_the_upper_triangle_is_read(each_factorisation):
    matrix = grid(9, 9)[0]
    noise = sparse.tril(sparse.random_array(matrix.shape, density=0.01, rng=0), -1)
    np.testing.assert_allclose(solvers.definite_solver(matrix + noise)(matrix @ np.ones(81)), 1)


@pytest.mark.parametrize("gigabytes", ["0.001", "0.0001"])
def test_a_factor_over_the_memory_limit_is_refused(gigabytes, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", gigabytes)
    with pytest.raises(InputError, match="factor of a matrix of size 4096 needs about"):
        solvers.definite_solver(grid(16, 16, 16)[0])


def solve_for_ones(matrix):
    return solvers.definite_solver(matrix)(matrix @ np.ones(matrix.shape[0]))


def test_results_do_not_depend_on_the_threads(monkeypatch):
    matrix = grid(22, 22, 22)[0]
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = solve_for_ones(matrix)
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    np.testing.assert_array_equal(solve_for_ones(matrix), alone)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_factorise():
    matrix = grid(16, 16, 16)[0]
    solve_for_ones(matrix)
    child = multiprocessing.get_context("fork").Process(target=solve_for_ones, args=(matrix,))
    child.start()
    child.join(60)
    code = child.exitcode
    child.kill()
    assert code == 0


def test_multigrid_without_pyamg(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyamg", None)
    matrix, least = grid(9, 9, 9)
    S, V = HilbertSpace(matrix, solver="multigrid"), HilbertSpace(sparse.eye_array(729))
    assert Operator(sparse.eye_array(729), S, V).norm() == pytest.approx(least**-0.5)


def test_a_large_light_factor_solves_and_proves_definiteness():
    laplacian, least = grid(1100, 10)
    shifted = [laplacian - share * least * sparse.eye_array(11_000) for share in (0.999, 1.001)]
    solve = solvers.definite_solver(shifted[0])
    np.testing.assert_allclose(solve(shifted[0] @ np.ones((11_000, 2))), 1, rtol=1e-9)
    with pytest.raises(solvers.NotDefiniteError):
        solvers.definite_solver(shifted[1])
