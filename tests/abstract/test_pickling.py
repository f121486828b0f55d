"""Settings and methods pass through the standard pickle, before and after they are used."""

import pickle
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import fem
from absqopt import HilbertSpace, Method, Operator, Setting
from absqopt.toolkit import AssembledSpace, SchurDistance, StandInSetting
from tests.theory.large import at_angles, skew_basis

SIZE = 12
X = skew_basis(SIZE, np.random.default_rng(0))
COSINES = np.linspace(0.4, 0.9, SIZE)


class Euclidean(AssembledSpace):
    def assemble_gram(self):
        return sparse.eye_array(self.dim, format="csr")


def coupling(W):
    parts = [sparse.diags_array(COSINES), sparse.eye_array(SIZE) / 10]
    return X.T @ sparse.hstack(parts[: W.dim // SIZE], format="csr")


def same(space):
    return space


def lower_distance(S, W):
    return SchurDistance(S.riesz * 0.9, Operator(coupling(W), W, S.dual))


def stand_in(solver):
    V, W = (Euclidean(n, "V", solver=solver, transient=n > SIZE) for n in (SIZE, 2 * SIZE))
    V.include_in(W, partial(sparse.eye_array, W.dim, V.dim))
    S = HilbertSpace(X.T @ X, solver=solver)
    return StandInSetting(V, S, coupling, partial(same, W), partial(lower_distance, S, W))


def spanned(solver):
    S = sparse.vstack([COSINES[:, None] * X, np.sqrt(1 - COSINES**2)[:, None] * X])
    return Setting.from_subspaces(sparse.eye_array(2 * SIZE, SIZE), S, solver=solver)


def results(method):
    constants, found = method.constants(), method.extremals()
    numbers = [constants.c_stab, constants.c_qopt, constants.delta, constants.cond_b_e]
    numbers += [bound for pair in constants.bounds.values() for bound in pair]
    numbers += [*method.setting.best_constant(), method.P.norm(), found.space.norm(found.u)]
    return [*numbers, method.check_galerkin().defect, method.check_nondegeneracy()["b_e"].defect]


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("make", [partial(at_angles, COSINES, X), spanned, stand_in])
@pytest.mark.parametrize("form", ["symmetric", "overconsistent", "conforming"])
def test_a_method_gives_the_same_results_after_pickling(form, make, solver):
    setting = make(solver)
    method = Method(setting, form, setting.right_inverse() if form == "conforming" else X)
    unused = pickle.dumps(method)
    expected = results(method)
    for data in (unused, pickle.dumps(method)):
        copy = pickle.loads(data)
        assert copy.E.domain is copy.setting.S is copy.b.codomain.dual
        assert results(copy) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_inclusions_survive():
    setting, worst = pickle.loads(pickle.dumps(with_extremals()))
    assert worst.space in setting.V.superspaces() and worst.space is not setting.V
    assert (worst.space.identity @ setting.V.identity).shape == (2 * SIZE, SIZE)


def with_extremals():
    setting = stand_in("sparse")
    return setting, Method(setting, "symmetric", X).extremals()


def test_multigrid_is_set_up_again():
    space = pickle.loads(pickle.dumps(HilbertSpace(X.T @ X, solver="multigrid")))
    np.testing.assert_allclose(X.T @ X @ (space.riesz / np.ones(SIZE)), 1)


def test_factorisations_are_left_out():
    space = HilbertSpace(np.eye(200) + 1)
    space.identity.norm()
    assert len(pickle.dumps(space)) < 1.1 * space.gram.nbytes


@pytest.mark.parametrize(
    ("space", "smoother", "form"),
    [
        (fem.CrouzeixRaviart, "paper", "conforming"),
        (fem.CrouzeixRaviart, "relaxed", "symmetric"),
        (fem.Morley, "optimal", "symmetric"),
        (fem.DiscontinuousGalerkin, "paper", "nip"),
    ],
)
def test_a_finite_element_method_can_be_pickled(space, smoother, form):
    method = space(fem.read_mesh("square:2"), solver="sparse").method(smoother, form=form)
    unused = pickle.dumps(method)
    expected = method.constants().c_qopt, *method.setting.best_constant()
    for copy in map(pickle.loads, (unused, pickle.dumps(method))):
        assert (copy.constants().c_qopt, *copy.setting.best_constant()) == pytest.approx(expected)
