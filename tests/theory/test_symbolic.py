import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sympy import Abs, Eq, Ne, cos, sin, sqrt

import absqopt
from absqopt import InputError
from absqopt.symbolic import constants

alpha, beta, t = sympy.symbols("alpha beta t")
LINE, PLANE = [[1], [0]], [[1, 0], [0, 1], [0, 0]]
NAMES = ("c_stab", "c_qopt", "delta", "cond_b_e")


@st.composite
def integer_data(draw):
    """With entries this small, S often meets V or is orthogonal to it, and forms degenerate."""
    length = draw(st.integers(1, 4))
    m, n = (draw(st.integers(1, min(length, 3))) for _ in range(2))
    V, S, b, E = (
        draw(arrays(int, shape, elements=st.integers(-1, 2), fill=st.nothing()))
        for shape in ((length, m), (length, n), (n, n), (m, n))
    )
    assume(np.linalg.matrix_rank(V) == m and np.linalg.matrix_rank(S) == n)
    return V, S, draw(st.sampled_from([b, "symmetric", "overconsistent", "conforming"])), E


def numerical(V, S, b, E):
    return absqopt.Method(absqopt.Setting.from_subspaces(V, S), b, E)


def assert_same_constants(exact, method, values=None):
    found = method.constants()
    for name in NAMES:
        value = float(getattr(exact, name).subs(values or {}))
        lower, upper = found.bounds.get(name, (getattr(found, name),) * 2)
        assert lower * (1 - 1e-9) - 1e-9 <= value <= upper * (1 + 1e-9) + 1e-9, name
        assert math.isfinite(value) == math.isfinite(upper), name
    best = float(exact.c_best.subs(values or {}))
    assert method.setting.best_constant() == pytest.approx((best, best), rel=1e-9)


def hold_against_each_other(data):
    try:
        exact = constants(*data)
    except InputError:
        with pytest.raises(InputError, match="degenerate"):
            numerical(*data)
        return
    method = numerical(*data)
    assert_same_constants(exact, method)
    assert exact.conditions == {}
    assert exact.conforming_part.cols == method.setting.conforming_part().shape[1]
    np.testing.assert_allclose(np.array(exact.P, float), method.P.todense(), atol=1e-9)
    Pi = method.setting.projection.todense()
    np.testing.assert_allclose(np.array(exact.projection, float), Pi, atol=1e-9)
    assert bool(exact.right_inverse) == bool(method.check_right_inverse())
    assert bool(exact.consistent) == bool(method.check_consistency())
    assert bool(exact.overconsistent) == bool(method.check_overconsistency())
    assert bool(exact.galerkin) == bool(method.check_galerkin())
    assert bool(exact.nondegenerate) == bool(method.check_nondegeneracy()["b_e"])


@settings(max_examples=25)
@given(integer_data())
def test_exact_and_numerical_results_agree(data):
    hold_against_each_other(data)


@pytest.mark.slow
@settings(max_examples=300)
@given(integer_data())
def test_they_agree_on_many_more(data):
    hold_against_each_other(data)


def test_two_lines():
    lines = constants(LINE, [[cos(alpha)], [sin(alpha)]], [[beta]], [[t]])
    assert lines.delta == Abs(beta - t * cos(alpha)) / (Abs(beta) * Abs(sin(alpha)))
    assert (lines.c_stab, lines.cond_b_e) == (Abs(t) / Abs(beta), 1)
    assert lines.c_best == 1 / Abs(cos(alpha))
    assert lines.overconsistent == Eq(beta - t * cos(alpha), 0)
    assert lines.conditions["dim(S ∩ V) = 0"] == Ne(sin(alpha), 0)
    assert "if and only if" in repr(lines) and pickle.loads(pickle.dumps(lines)) == lines
    with pytest.raises(TypeError):
        bool(lines.overconsistent)


def test_a_condition_for_consistency_is_part_of_the_result():
    S = [[1, 0], [0, cos(alpha)], [0, sin(alpha)]]
    planes = constants(PLANE, S, "symmetric", [[1, t], [0, 2]])
    assert planes.consistent == Eq(t, 0) and planes.conforming_part == sympy.Matrix([1, 0])
    for slope in (0, 1):
        S_at = np.array(sympy.Matrix(S).subs(alpha, 1), float)
        method = numerical(PLANE, S_at, "symmetric", [[1, slope], [0, 2]])
        assert_same_constants(planes, method, {alpha: 1, t: slope})


def test_an_identity_between_entries_is_seen():
    turned = [[cos(alpha)], [sin(alpha)]]
    same = constants(turned, [[sin(2 * alpha) / sin(alpha)], [2 * sin(alpha)]], [[1]], [[1]])
    assert same.conforming_part.cols == 1 and same.c_qopt is sympy.oo


@pytest.mark.parametrize("entry", [sqrt(2), pytest.param(t, marks=pytest.mark.slow)])
def test_roots_of_cubics(entry):
    V, b, E = np.eye(5, 3, dtype=int), "overconsistent", [[1, 2, 0], [0, 1, 1], [1, 0, 3]]
    S = sympy.Matrix([[entry, 0, 1], [0, 1, 0], [0, 1, 2], [1, 0, 0], [0, 1, 1]])
    method = numerical(V, np.array(S.subs(t, 2), float), b, E)
    assert_same_constants(constants(V, S, b, E), method, {t: 2})


def test_rational_data_give_algebraic_numbers_and_exact_decisions():
    tiny = Fraction(1, 10**40)
    found = constants(LINE, [[1], [tiny]], [[1]], [[0.5]])
    assert found.consistent and found.conforming_part.cols == 0
    assert found.c_best == sqrt(1 + sympy.Rational(tiny) ** 2)
    assert constants(LINE, [[1], [0]], [[1]], [[1 + tiny]]).c_qopt is sympy.oo


@pytest.mark.parametrize("decimal", ["0.1", "-123456.789012", "7e-25", "3e300", "1e-400"])
def test_a_short_float_stands_for_its_decimal(decimal):
    found = constants(mpmath.matrix(LINE), mpmath.matrix([[1], [decimal]]))
    assert found.c_best**2 == 1 + sympy.Rational(decimal) ** 2


def test_a_zero_hidden_in_roots_is_seen():
    zero = sqrt(2) + sqrt(3) - sqrt(5 + 2 * sqrt(6))
    found = constants(LINE, [[1], [zero]], E=[[2]])
    assert (found.c_stab, found.c_qopt, found.conforming_part.cols) == (2, sympy.oo, 1)


def test_a_gram_matrix_with_symbols():
    found = constants(LINE, [[0], [1]], gram=[[1, t], [t, 1]])
    assert found.c_qopt == found.c_best == 1 / Abs(t)
    assert [found.conditions["ã is a scalar product"].subs(t, x) for x in (0.9, 1.1)] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"V": np.eye(30, 25), "S": np.eye(30, 2)}, "limits are 12 and 24"),
        ({"V": np.eye(4), "S": t * sympy.eye(4)}, "limits are 3 and 6"),
        ({"V": np.eye(500, 1)}, "over the limit"),
        ({"S": [[1 / 3], [1]]}, "rounded number"),
        ({"S": [[sympy.Float("1.00000000000000000001", 30)], [1]]}, "rounded number"),
        ({"S": [["__import__('os')"], [1]]}, "no number"),
        ({"S": [[sympy.I], [1]]}, "real number"),
        ({"S": [[math.inf], [1]]}, "real number"),
        ({"S": [1, 1]}, "must be a matrix"),
        ({"S": [[0], [0]]}, "basis of S is linearly dependent"),
        ({"S": [[0], [1]]}, "no right inverse"),
        ({"E": [[1, 1]]}, r"E has shape \(1, 2\)"),
        ({"b": [[sin(t) ** 2 + cos(t) ** 2 - 1]]}, "degenerate"),
        ({"b": "symetric"}, "symmetric"),
        ({"gram": [[1, 2], [2, 1]]}, "not positive definite"),
        ({"gram": [[2, 1], [0, 2]]}, "not symmetric"),
    ],
)
def test_bad_data_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        constants(**({"V": LINE, "S": [[1], [1]]} | arguments))
