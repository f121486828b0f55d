"""Near the limits of double precision a result is right, or comes with a warning."""

import math
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from absqopt import AccuracyWarning, ConvergenceError, HilbertSpace, Method, Setting
from absqopt.testing.construction import Construction, RandomMatrices, subspaces
from tests.theory.brute_force import Definitions
from tests.theory.cases import close, values

WAYS = ("bases", "grams", "sparse")
TURN = np.array([[0.6, 0.8], [-0.8, 0.6]])


def setting_of(V, S, way):
    V, S = np.array(V, dtype=float), np.array(S, dtype=float)
    if way == "bases":
        return Setting.from_subspaces(V, S)
    if way == "grams":
        return Setting(HilbertSpace(V.T @ V), HilbertSpace(S.T @ S), S.T @ V)
    stored = aslinearoperator if way == "matrix-free" else sparse.csr_array
    solver = "multigrid" if way == "multigrid" else "sparse"
    spaces = (HilbertSpace(sparse.csr_array(X.T @ X), solver=solver) for X in (V, S))
    return Setting(*spaces, stored(S.T @ V))


def assert_right_or_warned(compute, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        try:
            found = compute()
        except ConvergenceError:
            return
    if not any(issubclass(warning.category, AccuracyWarning) for warning in caught):
        assert found == approx(expected, rel=1e-7, abs=1e-8)


def two_lines(angle, way):
    """V and S at an angle, with Es = v and b = 2, and the constants in closed form."""
    setting = setting_of([[1], [0]], [[math.cos(angle)], [math.sin(angle)]], way)
    delta = (2 - math.cos(angle)) / (2 * math.sin(angle))
    expected = {"c_stab": 0.5, "c_qopt": math.hypot(0.5, delta), "delta": delta, "cond_b_e": 1}
    return Method(setting, [[2]], [[1]]), expected


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("angle", [1e-3, 1e-2, 1, math.pi / 2 - 1e-5])
def test_two_lines_have_the_constants_of_the_closed_form(angle, way):
    method, expected = two_lines(angle, way)
    assert values(method.constants()) == close(expected, digits=8)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("angle", [1e-4, 1e-5, 1e-6])
def test_a_tiny_angle_is_not_silently_taken_for_zero(angle, way):
    method, expected = two_lines(angle, way)
    assert_right_or_warned(lambda: values(method.constants()), expected)


def test_bases_resolve_angles_that_gram_matrices_cannot():
    method, expected = two_lines(1e-8, "bases")
    assert values(method.constants()) == close(expected, digits=8)


def test_a_tiny_defect_counts_at_a_tiny_angle():
    angle, defect = 1e-5, 1e-10
    setting = setting_of([[1], [0]], [[math.cos(angle)], [math.sin(angle)]], "bases")
    method = Method(setting, [[math.cos(angle) + defect]], [[1]])
    assert method.constants().delta == approx(defect / angle, rel=1e-4)


def nearly_orthogonal(cosine, way):
    S = np.array([[cosine, 0], [0, 0.6], [math.sqrt(1 - cosine**2), 0], [0, 0.8]])
    return setting_of(np.eye(4, 2) @ TURN, S @ [[1, 0.3], [0.2, 1]], way)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("cosine", [1e-3, 1e-5, 1e-7, 1e-9, 1e-12])
def test_the_best_constant_at_a_nearly_right_angle(cosine, way):
    setting = nearly_orthogonal(cosine, way)
    assert_right_or_warned(lambda: setting.best_constant().upper, 1 / cosine)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        assert setting.best_constant().lower <= 1.001 / cosine


@pytest.mark.parametrize("cosine", [1e-3, 1e-5, 1e-7, 1e-9])
def test_the_least_right_inverse_at_a_nearly_right_angle(cosine):
    setting = nearly_orthogonal(cosine, "bases")
    expected = {"c_stab": 1 / cosine, "c_qopt": 1 / cosine, "delta": 0, "cond_b_e": 1}
    assert_right_or_warned(
        lambda: values(Method(setting, "symmetric", setting.right_inverse()).constants()), expected
    )


@pytest.mark.parametrize("way", ["bases", "sparse"])
@pytest.mark.parametrize("condition", [1e3, 1e5, 1e7, 1e9])
def test_an_ill_conditioned_smoother(condition, way):
    setting = setting_of(np.eye(4, 2), np.vstack([0.6 * np.eye(2), 0.8 * np.eye(2)]), way)
    E = TURN @ np.diag([1, 1 / condition]) @ TURN
    expected = {"c_stab": 1 / 0.6, "c_qopt": 1 / 0.6, "delta": 0, "cond_b_e": condition}
    for b in ("overconsistent", 0.6 * E):
        assert_right_or_warned(lambda b=b: values(Method(setting, b, E).constants()), expected)

    def lemma_2_3():
        return [
            check.holds for check in Method(setting, "symmetric", E).check_nondegeneracy().values()
        ]

    assert_right_or_warned(lemma_2_3, [True] * 4)


@pytest.mark.parametrize("way", ["bases", "sparse"])
@pytest.mark.parametrize("size", [1, 1e3, 1e7])
def test_a_large_smoother_does_not_silently_hide_an_inconsistency(size, way):
    setting = setting_of(np.eye(4, 3), [[1, 0], [0, 0.6], [0, 0], [0, 0.8]], way)
    method = Method(setting, np.diag([1, 0.6]), [[1 + 1e-7, 0], [0, 1], [0, size]])
    assert_right_or_warned(lambda: method.constants().c_qopt, math.inf)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("space", ["V", "S"])
@pytest.mark.parametrize("condition", [1e2, 1e4, 1e5, 1e6])
def test_a_nearly_dependent_basis(condition, space, way):
    setting = Setting.from_subspaces(*subspaces(1, [0.1, 1], 1, RandomMatrices(1)))
    b, E = Construction(setting).method("consistent", RandomMatrices(2))
    paper, random = Definitions(Method(setting, b, E)), RandomMatrices(3)
    X, Y = (
        random.orthogonal(size) * np.geomspace(1, 1 / condition, size) @ random.orthogonal(size)
        if name == space
        else np.eye(size)
        for name, size in (("S", 3), ("V", 4))
    )

    def constants():
        skewed = setting_of(paper.V @ Y, paper.S @ X, way)
        return values(Method(skewed, X.T @ b @ X, np.linalg.solve(Y, E @ X)).constants())

    assert_right_or_warned(constants, values(paper))


@pytest.mark.parametrize("way", [*WAYS, "matrix-free"])
def test_v_inside_s_gives_the_exact_solution(way):
    setting = setting_of([[2], [0]], [[1, 1], [0, 3]], way)
    method = Method(setting, "symmetric", [[0.5, 0.5]])  # E projects onto V
    expected = {"c_stab": 1, "c_qopt": 1, "delta": 1, "cond_b_e": math.inf}
    assert values(method.constants()) == close(expected)
    assert method.check_galerkin() and not setting.check_right_inverse_exists()


@pytest.mark.parametrize("way", [*WAYS, "matrix-free", "multigrid"])
def test_s_inside_v_gives_the_galerkin_method(way):
    for seed in range(1, 9):
        random = RandomMatrices(seed)
        V, E = random.invertible(3), random.invertible(3)[:, :2]
        setting = setting_of(V, V @ E, way)
        method = Method(setting, "symmetric", E)
        assert values(method.constants()) == close(
            {"c_stab": 1, "c_qopt": 1, "delta": 0, "cond_b_e": 1}
        )
        assert method.check_galerkin() and setting.best_constant() == close((1, 1))


@pytest.mark.parametrize("way", [*WAYS, "matrix-free", "multigrid"])
def test_without_a_conforming_part_every_method_is_a_galerkin_method(way):
    for seed in range(1, 9):
        random = RandomMatrices(seed)
        V, S, gram = subspaces(0, [0.05, 0.5], 0, random)
        root = np.linalg.cholesky(gram).T
        setting = setting_of(root @ V, root @ S, way)
        method = Method(setting, random.invertible(2), random.any(2, 2))
        assert method.check_galerkin() and method.check_consistency()


@pytest.mark.parametrize(
    ("V", "S", "E"),
    [
        (np.eye(2), [[1], [0]], [[1], [0]]),  # a conforming Galerkin method
        ([[1], [0]], [[0], [1]], [[0]]),  # V ⊥ S
        (np.eye(3, 2), [[1, 0], [0, 0], [0, 1]], [[1, 0], [0, 0]]),  # both at once
    ],
)
def test_the_extremal_solution_has_an_error_even_if_c_qopt_is_1(V, S, E):
    method = Method(setting_of(V, S, "bases"), "symmetric", E)
    paper = Definitions(method)
    u = paper.V @ method.extremals().u
    assert np.linalg.norm(u - paper.Pi @ u) > 1e-6
    assert (paper.error_ratio(u), method.constants().c_qopt) == close((1, 1))
