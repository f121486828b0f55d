"""The supernodal factorisation against dense LAPACK, with and without tiers."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from absqopt import InputError, eigenvalues, limits
from absqopt.linalg import solvers
from absqopt.linalg.solvers import cholesky, supernodes


def grid(*lengths):
    """The Dirichlet Laplacian on a box, and its least eigenvalue."""
    lines = [sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) for n in lengths]
    least = sum(2 - 2 * np.cos(np.pi / (n + 1)) for n in lengths)
    return sparse.csr_array(functools.reduce(sparse.kronsum, lines)), least


def factorise(matrix, order=None):
    order = supernodes.nested_dissection(matrix) if order is None else order
    structure = supernodes.find_supernodes(matrix, order)
    return cholesky.SupernodalCholesky(structure.permuted_upper(matrix), structure)


@pytest.fixture(params=range(len(cholesky.TIER_CUTS)), ids=lambda cuts: f"{cuts + 1} tiers")
def tiers(request, monkeypatch):
    monkeypatch.setattr(cholesky, "TIER_CUTS", [cholesky.TIER_CUTS[request.param]])
    return request.param + 1


@pytest.fixture
def always_supernodal(monkeypatch):
    monkeypatch.setenv(solvers.FACTORISATION_VARIABLE, "superlu")
    monkeypatch.setattr(solvers, "HEAVY_FILL", 0)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    size=st.integers(1, 150),
    neighbours=st.floats(0, 4),
    seed_width=st.integers(1, 8),
    max_width=st.integers(1, 40),
    padding=st.integers(0, 100),
    cuts=st.sampled_from(cholesky.TIER_CUTS),
    seed=st.integers(0, 1000),
)
def test_any_graph_in_any_order(size, neighbours, seed_width, max_width, padding, cuts, seed):
    rng = np.random.default_rng(seed)
    root = sparse.random_array((size, size), density=min(neighbours / size, 1), rng=rng)
    matrix = sparse.csr_array(root @ root.T + sparse.eye_array(size))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(supernodes, "SEED_WIDTH", seed_width)
        patch.setattr(supernodes, "MAX_WIDTH", max_width)
        patch.setattr(supernodes, "PADDING", padding)
        patch.setattr(cholesky, "TIER_CUTS", [cuts])
        solve = factorise(matrix, rng.permutation(size) if seed % 2 else None).solve
    for shape in [(size,), (size, 1), (size, 3)]:
        rhs = rng.normal(size=shape)
        rhs.flags.writeable = False
        np.testing.assert_allclose(solve(rhs), np.linalg.solve(matrix.toarray(), rhs), atol=1e-12)


def test_without_padding_the_structure_is_that_of_the_dense_factor(monkeypatch):
    monkeypatch.setattr(supernodes, "SEED_WIDTH", 1)
    monkeypatch.setattr(supernodes, "PADDING", 0)
    matrix = grid(5, 6, 7)[0]
    order = supernodes.nested_dissection(matrix)
    structure = supernodes.find_supernodes(matrix, order)
    # The factor of an M-matrix has no cancellation.
    expected = np.count_nonzero(np.linalg.cholesky(matrix[order][:, order].toarray()))
    assert structure.entries == expected


def test_stored_zeros_and_duplicates():
    matrix = grid(9, 9)[0].tocoo()
    rows, columns = np.r_[matrix.row, 0, 80, matrix.row], np.r_[matrix.col, 80, 0, matrix.col]
    untidy = sparse.coo_array((np.r_[matrix.data, 0, 0, matrix.data], (rows, columns)))
    np.testing.assert_allclose(factorise(untidy).solve(matrix @ np.ones(81)), 0.5, rtol=1e-12)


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
    with pytest.raises(np.linalg.LinAlgError):
        factorise(laplacian - (1 + 1e-10) * least * identity)


def test_tiers_are_added_only_until_the_factor_fits(monkeypatch):
    matrix = grid(20, 20, 20)[0]
    entries = supernodes.find_supernodes(matrix, supernodes.nested_dissection(matrix)).entries
    for share, count in [(1, 1), (0.9, 2), (0, 4)]:
        monkeypatch.setattr(cholesky, "FACTOR_ENTRIES", share * entries)
        assert len(factorise(matrix)._panels) == count


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_entries_that_are_not_finite(value):
    matrix = grid(9, 9)[0]
    matrix[40, 41] = matrix[41, 40] = value
    with pytest.raises(np.linalg.LinAlgError), np.errstate(invalid="ignore"):
        factorise(matrix)


def test_a_factor_over_the_memory_limit_is_refused(always_supernodal, monkeypatch):
    monkeypatch.setenv(limits.MEMORY_VARIABLE, "0.001")
    with pytest.raises(InputError, match="factor of a matrix of size 4096 needs about"):
        solvers.definite_solver(grid(16, 16, 16)[0], dissect=True)


def test_certificates(always_supernodal):
    K, least = grid(13, 13, 13)
    top, G = 12 - least, sparse.eye_array(K.shape[0])
    assert top < eigenvalues.certify(K, G, top) < top * (1 + 2e-6)
    assert eigenvalues.certify(K, G, top * (1 - 2e-6)) is None
