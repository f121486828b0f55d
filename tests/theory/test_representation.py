"""Results belong to the method, not to its bases, its storage or the solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from absqopt import HilbertSpace, Method, Setting
from absqopt.testing import random_methods
from tests.theory.brute_force import Definitions, Subspaces
from tests.theory.cases import ANY_METHOD, ANY_SETTING, KINDS, close, fewer, values, verdicts

STORAGE = {"dense": np.asarray, "sparse": sparse.csr_array, "matrix-free": aslinearoperator}


def factors(space):
    exponents = st.sampled_from([0, -8, 8]) | st.floats(-8, 8)
    return st.lists(exponents, min_size=space.dim, max_size=space.dim).map(
        lambda drawn: 10.0 ** np.array(drawn)
    )


def rewritten(method, v=1.0, s=1.0, *, given_as="grams", solver="dense", storage="dense"):
    """The same method in the bases scaled by `v` and `s`."""
    paper, stored = Subspaces(method.setting), STORAGE[storage]
    V, S = paper.V * v, paper.S * s
    if given_as == "bases":
        setting = Setting.from_subspaces(stored(V), stored(S), solver=solver)
    else:
        spaces = (HilbertSpace(stored(X.T @ X), solver=solver) for X in (V, S))
        setting = Setting(*spaces, stored(S.T @ V))
    b, E = (method.b.todense().T * s).T * s, (method.E.todense().T / v).T * s
    return Method(setting, stored(b), stored(E))


def assert_same_results(method, other):
    assert values(other.constants()) == close(values(method.constants()), digits=8)
    assert verdicts(other) == verdicts(method)
    assert other.classical_bound() == close(method.classical_bound(), digits=8)
    assert other.setting.best_constant() == close(method.setting.best_constant(), digits=8)
    assert other.setting.conforming_part().shape == method.setting.conforming_part().shape
    assert other.setting.angles() == close(method.setting.angles(), digits=8)


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("given_as", ["bases", "grams"])
@fewer
@given(ANY_METHOD, st.data())
def test_rescaling_the_bases_changes_no_result_and_no_verdict(given_as, solver, method, data):
    v, s = data.draw(factors(method.setting.V)), data.draw(factors(method.setting.S))
    other = rewritten(method, v, s, given_as=given_as, solver=solver, storage=solver)
    assert_same_results(method, other)


@fewer
@given(ANY_METHOD, st.floats(-8, 8))
def test_rescaling_b_and_e_together_changes_no_constant(method, exponent):
    other = Method(method.setting, 10**exponent * method.b, 10**exponent * method.E)
    assert values(other.constants()) == close(values(method.constants()))


@pytest.mark.parametrize("storage", ["sparse", "matrix-free"])
@fewer
@given(ANY_METHOD)
def test_the_storage_of_the_matrices_changes_nothing(storage, method):
    assert_same_results(method, rewritten(method, storage=storage))


@pytest.mark.parametrize("kind", KINDS)
@fewer
@given(st.sampled_from(list(STORAGE)), st.data())
def test_the_sparse_solver_agrees_with_the_dense_one(kind, storage, data):
    method = data.draw(random_methods(kind, ANY_SETTING))
    assert_same_results(method, rewritten(method, solver="sparse", storage=storage))


@fewer
@given(random_methods("consistent"))
def test_the_extremals_of_the_sparse_solver_attain_the_constants(method):
    paper, found = Definitions(method), rewritten(method, solver="sparse").extremals()
    s, sigma = paper.S @ found.s_delta, paper.S @ found.sigma_delta
    assert paper.error_ratio(paper.V @ found.u) == close(paper.c_qopt, digits=7)
    assert paper.consistency_ratio(s, sigma) == close(paper.delta, digits=7)
