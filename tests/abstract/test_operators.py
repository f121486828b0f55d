"""One contract for every kind of operator, against plain NumPy."""

import pickle
import warnings
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pylops
import pytest
import sympy
from pylops.optimization.leastsquares import normal_equations_inversion, regularized_inversion
from pylops.optimization.sparsity import fista
from pylops.utils import dottest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, gmres

from absqopt import (
    AccuracyWarning,
    ConvergenceError,
    HilbertSpace,
    InputError,
    Method,
    Operator,
    Setting,
    Space,
)

RANDOM = np.random.default_rng(1)
GRAMS = [(root := RANDOM.normal(size=(n, n))) @ root.T + n * np.eye(n) for n in (4, 6)]
E_MATRIX, F_MATRIX, T_MATRIX = (RANDOM.normal(size=shape) for shape in [(6, 4), (6, 4), (4, 4)])
G, A = GRAMS
COUPLING = np.random.default_rng(2).normal(size=(4, 6))


def with_products(matrix, product):
    """The SciPy operator whose matvec is `product(matrix, x)`."""
    forward, backward = partial(product, matrix), partial(product, matrix.T)
    return LinearOperator(matrix.shape, forward, backward, dtype=float)


def for_vectors_only(matrix):
    """On a column of shape (n, 1) it fails, or goes wrong if the matrix is square."""
    return with_products(matrix, lambda M, x: (M * x).sum(axis=1))


def in_place(matrix):
    """It spoils its argument, and returns the same memory every time."""
    results = {}

    def product(M, x):
        result = results.setdefault(shape := (len(M), *x.shape[1:]), np.empty(shape))
        result[...], x[...] = M @ x, np.nan
        return result

    return with_products(matrix, product)


def in_single_precision(matrix):
    return with_products(matrix.astype("float32"), lambda M, x: M @ x.astype("float32"))


def fractions(matrix):
    return [[Fraction(entry) for entry in row] for row in matrix]


WRAPPERS = [np.array, sparse.csr_array, sparse.coo_matrix, aslinearoperator, pylops.MatrixMult]
WRAPPERS += [for_vectors_only, in_place]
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
        np.array(operator),
    ):
        np.testing.assert_allclose(matrix, expected, atol=1e-11)
    assert operator.norm() == pytest.approx(norm_of(expected, operator), rel=1e-9)


def norm_of(matrix, operator):
    left, right = (np.linalg.cholesky(s.gram).T for s in (operator.codomain, operator.domain))
    return np.linalg.norm(left @ matrix @ np.linalg.inv(right), 2)


def test_a_product_with_blocks_that_works_in_place_leaves_the_space_alone():
    def double(x):
        x *= 2
        return x

    S = HilbertSpace(G)
    T = Operator(LinearOperator((4, 4), double, double, double, float, double), S, S)
    assert [T.norm(), Operator(np.eye(4), S, S).norm()] == pytest.approx([2, 1])


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("name", EXPRESSIONS)
def test_contract_in_single_precision(name, solver):
    build, expected = EXPRESSIONS[name]
    with pytest.warns(AccuracyWarning, match=r"about \de-06.*single precision"):
        parts = operators(in_single_precision, solver)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        operator = build(*parts)
        np.testing.assert_allclose(np.array(operator), expected, atol=1e-5 * abs(expected).max())
        assert operator.norm() == pytest.approx(norm_of(expected, operator), rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*single precision")
def test_single_precision_does_not_excuse_a_wrong_transpose_or_narrow_the_range():
    S, T = HilbertSpace(G), in_single_precision(T_MATRIX)
    for size in (1e-60, 1e60):
        image = Operator(T, S, S) @ np.full(4, size)
        np.testing.assert_allclose(image / size, T_MATRIX.sum(axis=1), rtol=1e-5)
    with pytest.raises(InputError, match="dot test"):
        Operator(LinearOperator((4, 4), T.matvec, (1.001 * T).rmatvec), S, S)


@pytest.mark.filterwarnings("ignore:.*single precision")
@pytest.mark.parametrize("wrap", [for_vectors_only, in_place, in_single_precision])
def test_a_gram_matrix_may_be_any_operator(wrap):
    gram = wrap(T_MATRIX) @ aslinearoperator(G) @ wrap(T_MATRIX.T)
    np.testing.assert_allclose(HilbertSpace(gram).gram, T_MATRIX @ G @ T_MATRIX.T, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-170, 1e170])
@pytest.mark.parametrize(("wrap", "solver"), [(np.array, "dense"), (aslinearoperator, "sparse")])
@pytest.mark.parametrize("name", ["plain", "sum", "dual", "adjoint", "inverse", "B", "riesz"])
def test_contract_at_extreme_scales(name, wrap, solver, scale):
    build, expected = EXPRESSIONS[name]
    plain = build(*operators(wrap, solver))
    given = Operator(wrap(scale * expected), plain.domain, plain.codomain)
    for operator in (given, scale * plain):
        assert operator.norm() / scale == pytest.approx(norm_of(expected, operator), rel=1e-9)
    x = np.ones(plain.domain.dim)
    assert plain.domain.norm(scale * x) / scale == pytest.approx(plain.domain.norm(x))
    if len(x) == plain.codomain.dim:
        inverse = np.linalg.inv(expected)
        np.testing.assert_allclose(scale * np.array(given.inverse), inverse, atol=1e-9)
        assert scale * given.inverse.norm() == pytest.approx(norm_of(inverse, given.inverse))


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_a_method_of_extreme_size_is_refused_unless_its_spaces_match_it(scale):
    def lines(gram):
        return Setting.from_subspaces([[1], [0]], [[0.6], [0.8]], gram=gram * np.eye(2))

    for gram, b, E in [(1, 2, scale), (1, scale, 3), (scale, 2, 3)]:
        with pytest.raises(InputError, match="rescale it"):
            Method(lines(gram), [[b]], [[E]])
    assert Method(lines(scale), [[2 * scale]], [[3]]).constants().delta == pytest.approx(1 / 8)


@pytest.mark.parametrize("exact", [fractions, sympy.Matrix, sympy.SparseMatrix, mpmath.matrix])
def test_exact_matrices(exact):
    S, V = HilbertSpace(exact(G.tolist())), HilbertSpace(exact(A.tolist()))
    E = Operator(exact(E_MATRIX.tolist()), S, V)
    np.testing.assert_array_equal(np.array(E), E_MATRIX)
    np.testing.assert_allclose(E @ exact(T_MATRIX.tolist()), E_MATRIX @ T_MATRIX)
    assert E.norm() == pytest.approx(norm_of(E_MATRIX, operators()[0]))
    if exact is not fractions:
        assert S.norm(exact([1, 0, 0, 0])) == pytest.approx(G[0, 0] ** 0.5)


@pytest.mark.parametrize("number", [Fraction(3, 5), mpmath.mpf(3) / 5, sympy.sqrt(2) / 3])
def test_exact_numbers(number):
    E, value = operators()[0], float(number)
    for operator in (number * E, E * number, E * number**2 / number):
        np.testing.assert_allclose(operator.matrix, value * E_MATRIX)
    setting = Setting.from_subspaces([[1], [0]], [[number], [(1 - number**2) ** 0.5]])
    delta = Method(setting, [[number]], [[2]]).constants().delta
    assert delta == pytest.approx((1 - value**2) ** -0.5)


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
    assert sparse.issparse(sparse.eye_array(6) @ E)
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


@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
def test_a_large_operator_in_single_precision_is_inverted():
    matrix, S = laplacian(2000) + sparse.eye_array(2000), HilbertSpace(sparse.eye_array(2000))
    x = np.random.default_rng(0).normal(size=2000)
    np.testing.assert_allclose(
        Operator(in_single_precision(matrix), S, S) / (matrix @ x), x, atol=1e-4
    )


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
