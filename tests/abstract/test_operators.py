"""One contract for every kind of operator, against plain NumPy."""

import pickle

import numpy as np
import pylops
import pytest
from pylops.optimization.leastsquares import normal_equations_inversion, regularized_inversion
from pylops.optimization.sparsity import fista
from pylops.utils import dottest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, gmres

from absqopt import ConvergenceError, HilbertSpace, InputError, Method, Operator, Setting, Space

RANDOM = np.random.default_rng(1)
GRAMS = [(root := RANDOM.normal(size=(n, n))) @ root.T + n * np.eye(n) for n in (4, 6)]
E_MATRIX, F_MATRIX, T_MATRIX = (RANDOM.normal(size=shape) for shape in [(6, 4), (6, 4), (4, 4)])
G, A = GRAMS
COUPLING = np.random.default_rng(2).normal(size=(4, 6))
WRAPPERS = [np.array, sparse.csr_array, sparse.coo_matrix, aslinearoperator, pylops.MatrixMult]
EXPRESSIONS = {
    "plain": (lambda E, F, T: E, E_MATRIX),
    "sum": (lambda E, F, T: 2 * E - F * 0.5 + np.float64(3) * F, 2 * E_MATRIX + 2.5 * F_MATRIX),
    "product": (lambda E, F, T: E @ T**2 / 4, E_MATRIX @ T_MATRIX @ T_MATRIX / 4),
    "dual": (lambda E, F, T: (E @ T).dual, (E_MATRIX @ T_MATRIX).T),
    "adjoint": (lambda E, F, T: E.hilbert_adjoint, np.linalg.solve(G, E_MATRIX.T @ A)),
    "inverse": (lambda E, F, T: T.inverse, np.linalg.inv(T_MATRIX)),
    "dual inverse": (
        lambda E, F, T: T.inverse.dual @ T.dual.inverse,
        np.linalg.inv(T_MATRIX @ T_MATRIX).T,
    ),
    "primal riesz": (lambda E, F, T: E.codomain.riesz, A),
    "identity": (lambda E, F, T: E.domain.identity, np.eye(4)),
    "factor by factor": (lambda E, F, T: E.matrix_free() @ T, E_MATRIX @ T_MATRIX),
    "python sum": (lambda E, F, T: sum([E, F, -E]), F_MATRIX),
    "transpose": (lambda E, F, T: E.H, E_MATRIX.T),
    "inverse of a transpose": (lambda E, F, T: T.T.inverse, np.linalg.inv(T_MATRIX).T),
    "inclusion": (lambda E, F, T: E + included(E), E_MATRIX + F_MATRIX),
    "projection": (lambda E, F, T: method(E).setting.projection, np.linalg.solve(G, COUPLING)),
    "least right inverse": (
        lambda E, F, T: method(E).setting.right_inverse(),
        (nearest := np.linalg.solve(A, COUPLING.T)) @ np.linalg.solve(COUPLING @ nearest, G),
    ),
    "right inverse with a range": (
        lambda E, F, T: method(E).setting.right_inverse(E),
        E_MATRIX @ np.linalg.solve(COUPLING @ E_MATRIX, G),
    ),
    "B": (lambda E, F, T: method(E).B, T_MATRIX.T),
    "M": (lambda E, F, T: method(E).M, np.linalg.solve(T_MATRIX.T, E_MATRIX.T)),
    "P": (lambda E, F, T: method(E).P, np.linalg.solve(T_MATRIX.T, E_MATRIX.T @ A)),
    "riesz": (lambda E, F, T: E.codomain.dual.riesz, np.linalg.inv(A)),
}


def method(E):
    return Method(Setting(E.codomain, E.domain, COUPLING), T_MATRIX, E)


def included(E):
    E.domain.include_in(E.codomain, F_MATRIX.copy)
    return E.domain.identity


def operators(wrap=np.array, solver="auto"):
    S, V = HilbertSpace(G, "S", solver=solver), HilbertSpace(A, "V", solver=solver)
    return (
        Operator(wrap(E_MATRIX), S, V),
        Operator(wrap(F_MATRIX), S, V),
        Operator(wrap(T_MATRIX), S, S),
    )


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("wrap", WRAPPERS)
@pytest.mark.parametrize("name", EXPRESSIONS)
def test_contract(name, wrap, solver):
    build, expected = EXPRESSIONS[name]
    operator = build(*operators(wrap, solver))
    rows, columns = expected.shape
    assert isinstance(operator, pylops.LinearOperator)
    assert dottest(operator, rtol=1e-9)
    for matrix in (
        operator @ np.eye(columns),
        operator.matmat(np.eye(columns)),
        operator.rmatmat(np.eye(rows)).T,
        np.eye(rows) @ operator,
        operator.T.todense().T,
        operator.tosparse().toarray(),
    ):
        np.testing.assert_allclose(matrix, expected, atol=1e-11)
    left, right = (np.linalg.cholesky(s.gram).T for s in (operator.codomain, operator.domain))
    norm = np.linalg.norm(left @ expected @ np.linalg.inv(right), 2)
    assert operator.norm() == pytest.approx(norm, rel=1e-9)


@pytest.mark.parametrize(("wrap", "solver"), [(np.array, "dense"), (aslinearoperator, "sparse")])
@pytest.mark.parametrize("name", EXPRESSIONS)
def test_contract_with_pylops(name, wrap, solver):
    build, expected = EXPRESSIONS[name]
    operator = build(*operators(wrap, solver))
    rows, columns = expected.shape
    x, y = np.arange(1.0, columns + 1), np.cos(np.arange(rows))
    normal, weights = expected.T @ expected, pylops.Diagonal(x)
    for combined, matrix in [
        (operator.H @ operator, normal),
        (operator @ operator.T, expected @ expected.T),
        (2 * operator.H @ operator + weights, 2 * normal + np.diag(x)),
        (operator @ weights, expected * x),
        (weights @ operator.H, (expected * x).T),
        (pylops.MatrixMult(expected) - 2 * operator, -expected),
        (aslinearoperator(expected.T) @ aslinearoperator(operator), normal),
        (pylops.VStack([operator, weights]), np.vstack([expected, np.diag(x)])),
        (operator.conj(), expected),
    ]:
        identity = np.eye(matrix.shape[1])
        np.testing.assert_allclose(combined.matmat(identity), matrix, rtol=1e-8, atol=1e-9)
    np.testing.assert_allclose(operator.matvec(1j * x), 1j * expected @ x, rtol=1e-8, atol=1e-9)
    spectrum = np.linalg.eigvals(expected) if rows == columns else np.linalg.svd(expected)[1]
    assert abs(operator.eigs()).max() == pytest.approx(abs(spectrum).max(), rel=1e-7)
    size = np.linalg.norm(expected, 2)
    damped = np.linalg.solve(normal + size**2 * np.eye(columns), expected.T @ y)
    found = normal_equations_inversion(operator, y, None, epsI=size, rtol=1e-12)[0]
    np.testing.assert_allclose(found, damped, atol=1e-8 / size)
    found = regularized_inversion(operator, y, [pylops.Identity(columns)], epsRs=[size])[0]
    np.testing.assert_allclose(found, damped, atol=1e-5 / size)
    ours, theirs = (
        fista(op, y, niter=5, eps=0.1, alpha=size**-2)[0]
        for op in (operator, pylops.MatrixMult(expected))
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_fista_finds_its_own_step_size():
    E, x = operators()[0], np.array([0, 2.0, 0, 0])
    np.testing.assert_allclose(fista(E, E @ x, niter=500, eps=1e-8)[0], x, atol=1e-4)


@pytest.mark.parametrize(("wrap", "solver"), [(np.array, "dense"), (pylops.MatrixMult, "sparse")])
@pytest.mark.parametrize("name", EXPRESSIONS)
def test_contract_of_pickling(name, wrap, solver):
    build, expected = EXPRESSIONS[name]
    operator = build(*operators(wrap, solver))
    norm = operator.norm()  # so that there are factorisations and cached results to leave out
    copy, domain = pickle.loads(pickle.dumps((operator, operator.domain)))
    assert copy.domain is domain is copy.dual.codomain.dual is not operator.domain
    np.testing.assert_allclose(copy.todense(), expected, atol=1e-10)
    assert copy.norm() == pytest.approx(norm, rel=1e-9)


def test_spaces_without_a_norm_have_inverses_but_no_norms():
    space = Space(4, "moments")
    T = Operator(T_MATRIX, space, space)
    np.testing.assert_allclose(T.inverse.todense(), np.linalg.inv(T_MATRIX))
    with pytest.raises(InputError, match="no scalar product"):
        T.norm()
    with pytest.raises(InputError, match="singular"):
        Operator(T_MATRIX[:, [0, 1, 2, 2]], space, space) / np.ones(4)


def test_scipy_solvers_take_operators():
    E, _, T = operators(aslinearoperator)
    x = np.arange(4.0)
    K = E.dual @ E.codomain.riesz @ E
    np.testing.assert_allclose(cg(K, K @ x, rtol=1e-13)[0], x, atol=1e-9)
    np.testing.assert_allclose(gmres(T, T @ x, rtol=1e-13)[0], x, atol=1e-9)


def test_sparse_operators_stay_sparse():
    E, F, T = operators(sparse.csr_array)
    assert sparse.issparse(((E - F) @ T).dual.matrix)
    assert (E @ T.inverse).matrix is None


def test_a_block_is_applied_at_once():
    shapes = []

    def apply(x):
        shapes.append(x.shape)
        return T_MATRIX @ x

    S = HilbertSpace(G)
    T = Operator(LinearOperator((4, 4), apply, T_MATRIX.T.dot, apply, dtype=float), S, S)
    shapes.clear()
    (T @ T + T).matmat(np.ones((4, 7)))
    assert shapes == [(4, 7)] * 3


def laplacian(n):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


@pytest.mark.parametrize("n", [200, 2000])
def test_division_solves_properly(n):
    S = HilbertSpace(laplacian(n))
    operator = Operator(aslinearoperator(laplacian(n) + sparse.eye_array(n, k=1) / n**2), S, S.dual)
    rhs = np.random.default_rng(0).normal(size=n)
    assert np.linalg.norm(operator @ (operator / rhs) - rhs) < 1e-8 * np.linalg.norm(rhs)


def test_a_solve_that_cannot_converge_raises():
    S = HilbertSpace(sparse.eye_array(1600))
    lossy = Operator(aslinearoperator(sparse.diags_array(np.arange(1600) % 2.0)), S, S)
    with pytest.raises(ConvergenceError, match="GMRES"):
        lossy / np.ones(1600)


def test_wrong_combinations_name_both_spaces():
    E, _, T = operators()
    for combine in (lambda: T @ E, lambda: T + E, lambda: E.inverse):
        with pytest.raises(InputError, match=r"(?=.*S \(dimension 4\))(?=.*V \(dimension 6\))"):
            combine()
    with pytest.raises(InputError, match="another space"):
        T @ T.dual
    for combine in (lambda: E.H @ T, lambda: E @ pylops.Identity(5), lambda: E + 1):
        with pytest.raises(InputError, match="cannot"):
            combine()


def test_m_and_p_are_the_papers():
    basis = RANDOM.normal(size=(8, 10))
    V, S = basis[:, :6], basis[:, 6:]
    method = Method(Setting.from_subspaces(V, S), T_MATRIX, E_MATRIX)
    M = np.linalg.solve(T_MATRIX.T, E_MATRIX.T)
    np.testing.assert_allclose(method.B.todense(), T_MATRIX.T)
    np.testing.assert_allclose(method.M.todense(), M, atol=1e-10)
    np.testing.assert_allclose(method.P.todense(), M @ V.T @ V, atol=1e-9)
    assert "<table>" in method.M._repr_html_() and "V'" in repr(method.M)
