"""The factorisations of positive definite matrices, against dense LAPACK and closed forms."""

import functools
import multiprocessing
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from absqopt import InputError
from absqopt.arrays import scaled
from absqopt.linalg import solvers
from absqopt.linalg.solvers import ordering, panels, tiered, tolerances
from absqopt.linalg.solvers.base import upper_triangle
from absqopt.linalg.solvers.supernodal import Analysis


def grid(*lengths):
    """The Dirichlet Laplacian on a box, and its least eigenvalue."""
    lines = [sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) for n in lengths]
    least = sum(2 - 2 * np.cos(np.pi / (n + 1)) for n in lengths)
    return sparse.csr_array(functools.reduce(sparse.kronsum, lines)), least


def structure_of(matrix, rng=None):
    """By nested dissection, or in a random order."""
    graph = ordering.graph_of(upper_triangle(matrix))
    order = rng.permutation(len(graph.weights)) if rng else ordering.nested_dissection(graph)
    return panels.find_panels(graph, order)


def factorise(matrix, rng=None):
    structure = structure_of(matrix, rng)
    return tiered.TieredCholesky(structure.permuted_upper(upper_triangle(matrix)), structure)


@pytest.fixture(params=range(len(tiered.TIER_CUTS)), ids=lambda cuts: f"{cuts + 1} tiers")
def tiers(request, monkeypatch):
    monkeypatch.setattr(tiered, "TIER_CUTS", [tiered.TIER_CUTS[request.param]])
    return request.param + 1


@pytest.fixture(params=["qdldl", "qdldl if light", "rslab", "tiered", "tiered without pymetis"])
def each_factorisation(request, monkeypatch):
    if "qdldl" in request.param:
        monkeypatch.setattr(tolerances, "NARROW_SIZE", 0)
        monkeypatch.setattr(tolerances, "NARROW_STENCIL", 0 if "light" in request.param else np.inf)
        monkeypatch.setattr(tolerances, "LIGHT_FACTOR", np.inf)
    if "tiered" in request.param:
        monkeypatch.setattr(tolerances, "LARGE_FACTOR", 0)
    if "without" in request.param:
        monkeypatch.setitem(sys.modules, "pymetis", None)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    size=st.integers(1, 150),
    neighbours=st.floats(0, 4),
    seed_width=st.integers(1, 8),
    max_width=st.integers(1, 40),
    padding=st.integers(0, 100),
    cuts=st.sampled_from(tiered.TIER_CUTS),
    seed=st.integers(0, 1000),
)
def test_any_graph_in_any_order(size, neighbours, seed_width, max_width, padding, cuts, seed):
    rng = np.random.default_rng(seed)
    root = sparse.random_array((size, size), density=min(neighbours / size, 1), rng=rng)
    root = sparse.csr_array(root)[np.sort(rng.integers(size, size=size))]  # equal neighbours
    matrix = sparse.csr_array(root @ root.T + sparse.eye_array(size))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(panels, "SEED_WIDTH", seed_width)
        patch.setattr(panels, "MAX_WIDTH", max_width)
        patch.setattr(panels, "PADDING", padding)
        patch.setattr(tiered, "TIER_CUTS", [cuts])
        solve = factorise(matrix, rng if seed % 2 else None).solve
    for shape in [(size,), (size, 1), (size, 3)]:
        rhs = rng.normal(size=shape)
        rhs.flags.writeable = False
        np.testing.assert_allclose(solve(rhs), np.linalg.solve(matrix.toarray(), rhs), atol=1e-12)


def test_without_padding_the_structure_is_that_of_the_dense_factor(monkeypatch):
    monkeypatch.setattr(panels, "SEED_WIDTH", 1)
    monkeypatch.setattr(panels, "PADDING", 0)
    matrix = grid(5, 6, 7)[0]
    structure = structure_of(matrix)
    order = structure.order
    # The factor of an M-matrix has no cancellation.
    expected = np.count_nonzero(np.linalg.cholesky(matrix[order][:, order].toarray()))
    assert structure.entries == expected


def test_unknowns_with_the_same_neighbours_share_a_node():
    coarse = grid(5, 6, 7)[0]
    mixed = np.random.default_rng(0).permutation(630)
    matrix = sparse.csr_array(sparse.kron(coarse, np.eye(3) + 1))[mixed][:, mixed]
    graph = ordering.graph_of(upper_triangle(matrix))
    assert graph.edges.nnz == coarse.nnz - 210
    assert len(set(zip(graph.node_of, mixed // 3, strict=True))) == len(graph.weights) == 210


def test_stored_zeros_and_duplicates(each_factorisation):
    matrix = grid(9, 9)[0].tocoo()
    rows, columns = np.r_[matrix.row, 0, 80, matrix.row], np.r_[matrix.col, 80, 0, matrix.col]
    untidy = sparse.coo_array((np.r_[matrix.data, 0, 0, matrix.data], (rows, columns)))
    solve = solvers.definite_solver(untidy).solve
    np.testing.assert_allclose(solve(matrix @ np.ones(81)), 0.5, rtol=1e-12)


def test_a_nearly_singular_matrix_is_solved_stably_or_refused(tiers):
    laplacian, least = grid(16, 16, 16)
    identity = sparse.eye_array(laplacian.shape[0])
    matrix = laplacian - (1 - 1e-10) * least * identity
    factor = factorise(matrix)
    assert sum(map(bool, factor._panels)) == tiers
    rhs = np.random.default_rng(0).normal(size=matrix.shape[0])
    for load in (rhs, matrix @ rhs):
        solution = factor.solve(load)
        assert np.linalg.norm(matrix @ solution - load) < 1e-14 * np.linalg.norm(solution)
    with pytest.raises(solvers.NotDefiniteError):
        factorise(laplacian - (1 + 1e-10) * least * identity)


def test_tiers_are_added_only_until_the_factor_fits(monkeypatch):
    matrix = grid(20, 20, 20)[0]
    entries = structure_of(matrix).entries
    for share, count in [(1, 1), (0.9, 2), (0, 4)]:
        monkeypatch.setattr(tolerances, "TIERED_FACTOR", share * entries)
        assert len(factorise(matrix)._panels) == count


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
    solve = solvers.definite_solver(matrix).solve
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
        solvers.definite_solver(shifted(1 + 1e-11), verify=False, dissect=True)
    with pytest.raises(solvers.NotDefiniteError):
        solvers.definite_solver(sparse.csr_array(np.ones((2, 2))))


def test_noise_on_one_side_is_seen_by_the_ordering_or_not_at_all():
    matrix = grid(12, 12, 12)[0]
    noise = 1e-20 * sparse.triu(sparse.random_array(matrix.shape, density=1e-4, rng=0), 1)

    def entries(noisy):
        return Analysis(upper_triangle(noisy), "ldlt").entries

    assert entries(matrix + noise.T) == entries(matrix)
    assert entries(matrix + noise) == entries(matrix + noise + noise.T)


@pytest.mark.parametrize("gigabytes", ["0.001", "0.0001"])
def test_a_factor_over_the_memory_limit_is_refused_before_it_is_made(gigabytes, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", gigabytes)
    monkeypatch.delattr(Analysis, "factorise")
    monkeypatch.delattr(tiered, "_Elimination")
    with pytest.raises(InputError, match="factor of a matrix of size 4096 needs about"):
        solvers.definite_solver(grid(16, 16, 16)[0])


def test_the_leaner_factorisation_steps_in_near_the_memory_limit(monkeypatch):
    matrix = grid(16, 16, 16)[0]
    needed = Analysis(upper_triangle(matrix), "ldlt").peak_bytes
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", str(0.9 * needed / 1e9))
    np.testing.assert_allclose(solve_for_ones(matrix), 1, rtol=1e-12)


def solve_for_ones(matrix):
    return solvers.definite_solver(matrix).solve(matrix @ np.ones(matrix.shape[0]))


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


@pytest.mark.parametrize(("share", "is_single"), [(0, True), (1 - 1e-5, False), (1 - 1e-9, False)])
def test_single_precision_is_refined_or_dropped(share, is_single, monkeypatch):
    monkeypatch.setattr(tolerances, "SINGLE_MATRIX", 0)
    laplacian, least = grid(9, 9, 9)
    rng = np.random.default_rng(0)
    sizes, expected = 10 ** rng.uniform(-30, 30, 729), rng.normal(size=729)
    matrix = laplacian - share * least * sparse.eye_array(729)
    solver = solvers.mixed_solver(scaled(matrix, sizes, sizes))
    rhs = sizes * (matrix @ expected)
    assert np.linalg.norm(matrix @ (sizes * solver.solve(rhs) - expected)) < 1e-10
    assert (solver.solve_roughly is not None) == is_single
    if is_single:
        assert 1e-9 < abs(sizes * solver.solve_roughly(rhs) - expected).max() < 1e-4


def test_multigrid_without_pyamg(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyamg", None)
    matrix = grid(9, 9, 9)[0]
    np.testing.assert_allclose(solvers.multigrid_solver(matrix).solve(matrix @ np.ones(729)), 1)


def test_the_factorisation_variable_is_accepted_and_checked(monkeypatch):
    matrix = grid(3, 3)[0]
    monkeypatch.setenv("ABSQOPT_FACTORISATION", "superlu")
    np.testing.assert_allclose(solve_for_ones(matrix), 1)
    monkeypatch.setenv("ABSQOPT_FACTORISATION", "umfpack")
    with pytest.raises(InputError, match="ABSQOPT_FACTORISATION"):
        solve_for_ones(matrix)
