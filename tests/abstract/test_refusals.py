from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from absqopt import HilbertSpace, InputError, Method, Setting

V, S = np.eye(3, 2), np.array([[1.0, 0], [0, 0.6], [0, 0.8]])


@pytest.mark.parametrize("wrap", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"V": np.eye(4, 2)}, "shapes do not match"),
        ({"gram": np.eye(2)}, "shapes do not match"),
        ({"gram": np.eye(3, 2)}, "must be square"),
        ({"S": S * np.nan}, "basis of S has entries that are not finite"),
        ({"V": V * 1j}, "basis of V has complex entries"),
        ({"gram": np.tri(3)}, r"not symmetric: entry \(0, 1\)"),
        ({"gram": np.diag([1.0, 1, -1])}, "indefinite"),
        ({"gram": np.array([[1.0, 2, 0], [2, 1, 0], [0, 0, 1]])}, "indefinite"),
        ({"S": S[:, [1, 1]] * [1, 3]}, "of S is singular.*linearly dependent"),
        ({"V": V * [1, 0]}, "of V is singular.*linearly dependent"),
        ({"V": np.ones((3, 4))}, "basis of V is linearly dependent"),
    ],
)
def test_bad_settings(arguments, message, wrap):
    arguments = {name: wrap(value) for name, value in ({"V": V, "S": S} | arguments).items()}
    with pytest.raises(InputError, match=message):
        Setting.from_subspaces(**arguments, solver="auto" if wrap is np.array else "sparse")


@pytest.mark.parametrize(
    ("b", "E", "message"),
    [
        (np.eye(3), np.eye(2), r"b has shape \(3, 3\)"),
        (np.eye(2), np.eye(3, 2), r"E has shape \(3, 2\)"),
        (np.eye(2), [1.0, 2.0], "E must be a matrix"),
        (np.eye(2), [[1.0, 2.0], [1.0]], "not a rectangular array"),
        (np.eye(2), "paper", "E must hold numbers"),
        (np.eye(2) * np.nan, np.eye(2), "b has entries that are not finite"),
        (np.ones((2, 2)), np.eye(2), "b is degenerate"),
        (sparse.csr_array((2, 2)), np.eye(2), "b is degenerate"),
        ("overconsistent", np.ones((2, 2)), "b is degenerate"),
        ("symetric", np.eye(2), "symmetric, overconsistent, conforming"),
        (np.eye(2), LinearOperator((2, 2), np.copy), "transpose"),
        (np.eye(2), LinearOperator((2, 2), np.cumsum, np.cumsum), "dot test"),
        (np.eye(2), LinearOperator((2, 2), np.tanh, np.tanh), "E is not linear"),
        (np.eye(2), LinearOperator((2, 2), np.abs, np.abs), "E is not linear"),
        (np.eye(2), LinearOperator((2, 2), np.diff, dtype=float), "fails on a vector of length 2"),
        (np.eye(2), sympy.Symbol("t") * sympy.eye(2), "depends on t.*absqopt.symbolic"),
        (np.eye(2), sympy.I * sympy.eye(2), "E has complex entries"),
        (np.eye(2), [[10**400, 0], [0, 1]], "no finite float"),
        (np.eye(2), [[Fraction(1), "0"], [0, 1]], "E must hold numbers"),
    ],
)
def test_bad_methods(b, E, message):
    with pytest.raises(InputError, match=message):
        Method(Setting.from_subspaces(V, S), b, E)


def test_a_coupling_that_breaks_cauchy_schwarz():
    with pytest.raises(InputError, match=r"indefinite on V \+ S"):
        Setting(HilbertSpace([[1.0]]), HilbertSpace([[1.0]]), [[1.5]])


@pytest.mark.parametrize("make", [Setting, Setting.for_larger_space])
def test_a_large_coupling_that_breaks_it_in_one_direction(make):
    H, cosines = HilbertSpace(sparse.eye_array(900)), np.r_[1.01, np.linspace(0.5, 1, 899)]
    with pytest.raises(InputError, match=r"ã\(s, v\) = 1.0"):
        make(H, H, sparse.diags_array(cosines))
