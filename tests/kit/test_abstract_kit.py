"""absqopt.testing: strategies give what they promise, and assertions show defect and witness."""

import math
import re

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.linalg import subspace_angles

from absqopt import InputError, Method, Setting
from absqopt.testing import (
    assert_consistent,
    assert_galerkin,
    assert_overconsistent,
    assert_right_inverse,
    random_methods,
    random_settings,
    random_smoothers,
)
from tests.theory.brute_force import Definitions, Subspaces, operator_norm
from tests.theory.cases import ACUTE, ANY_SETTING, KINDS, close, half

# S ∩ V is spanned by the first basis function of both.
SETTING = Setting.from_subspaces(V=np.eye(4, 3), S=[[1, 0], [0, 0.6], [0, 0], [0, 0.8]])


@half
@given(st.integers(0, 3), st.lists(ACUTE, min_size=1, max_size=4), st.integers(0, 3), st.data())
def test_settings_have_the_chosen_conforming_part_and_angles(conforming, angles, surplus, data):
    setting = data.draw(random_settings(conforming=conforming, angles=angles, surplus=surplus))
    paper, expected = Subspaces(setting), [0] * conforming + sorted(angles)
    assert setting.V.dim == setting.S.dim + surplus
    assert setting.conforming_part().shape[1] == paper.conforming.shape[1] == conforming
    assert setting.angles() == close(expected)
    assert np.sort(subspace_angles(paper.V, paper.S)) == close(expected, digits=6)


@half
@given(random_settings(conforming=1, angles=[1e-9, math.pi / 2], surplus=0))
def test_settings_can_have_tiny_and_right_angles(setting):
    assert setting.V.dim == 2
    assert setting.angles() == pytest.approx([0, 1e-9, math.pi / 2], abs=1e-13)


@half
@given(random_settings(surplus=st.integers(1, 2)), st.data())
def test_smoothers_are_of_their_kind(setting, data):
    def drawn(kind):
        paper = Definitions(
            Method(setting, "symmetric", data.draw(random_smoothers(setting, kind)))
        )
        ranks = [np.linalg.matrix_rank(E, 1e-9) for E in (paper.E, paper.Pi @ paper.E)]
        return paper, [setting.S.dim - rank for rank in ranks]

    for kind in ("right_inverse", "invariant"):
        paper = drawn(kind)[0]
        assert paper.Pi @ paper.E == close(paper.Pi)
    assert paper.E @ paper.conforming == close(paper.conforming)
    assert drawn("nondegenerate")[1] == [0, 0]
    lost_by_e, lost_by_b_e = drawn("degenerate")[1]
    assert lost_by_e == 0 < lost_by_b_e
    assert drawn("noninjective")[1][0] > 0


@pytest.mark.parametrize("kind", KINDS)
@half
@given(st.data())
def test_methods_are_of_their_kind(kind, data):
    paper = Definitions(data.draw(random_methods(kind, ANY_SETTING)))
    if kind == "right_inverse":
        assert operator_norm(paper.b - paper.Pi) < 1e-9
    least, most = {"consistent": (0.01, 1e6), "inconsistent": (math.inf,) * 2}.get(kind, (0, 1e-9))
    assert least <= paper.delta <= most


def test_a_failing_method_shrinks_to_two_lines_and_is_printed_as_a_call():
    @settings(derandomize=True, phases=[Phase.generate, Phase.shrink])
    @given(random_methods("consistent"))
    def users_test(method):
        assert_overconsistent(method)

    with pytest.raises(AssertionError, match="not overconsistent") as caught:
        users_test()
    printed = re.sub(r"\s|#.*", "", "\n".join(caught.value.__notes__))
    assert re.search(r"Method\(from_subspaces\(V=\[\[1\.0\],\[-?0\.0\]\],S=", printed)


def shown(assertion, method):
    with pytest.raises(AssertionError) as caught:
        assertion(method)
    rows = (re.split(r"  +", line, maxsplit=1) for line in str(caught.value).splitlines()[1:])
    return {
        label: np.abs(np.array(re.sub(r"[][]|\(tol.*", "", text).split(","), dtype=float))
        for label, text in rows
    }


def test_a_failure_shows_the_defect_the_witness_and_both_sides():
    method = Method(SETTING, "symmetric", [[1.25, 0], [0, 1 / 0.6], [0, 0]])
    assert shown(assert_right_inverse, method) == {
        "defect": close([0.25]),
        "witness sigma": close([1, 0]),
        "ΠE sigma": close([1.25, 0]),
    }
    for assertion, name in ((assert_consistent, "u"), (assert_overconsistent, "s")):
        assert shown(assertion, method) == {
            "defect": close([0.25]),
            f"witness {name}": close([1, 0]),
            "witness sigma": close([1, 0]),
            f"b({name}, sigma)": close([1]),
            f"ã({name}, E sigma)": close([1.25]),
        }
    assert shown(assert_galerkin, Method(SETTING, np.diag([1.125, 1]), method.E)) == {
        "defect": close([0.25]),
        "witness u": close([1, 0]),
        "‖Eu − u‖": close([0.25]),
        "‖b(·, u) − a(·, u)‖ on S ∩ V": close([0.125]),
    }


@half
@given(random_methods("consistent", SETTING))
def test_a_consistent_method_passes_only_that_assertion(method):
    assert_consistent(method)
    with pytest.raises(AssertionError):
        assert_overconsistent(method)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (lambda: random_settings(conforming=0, angles=[], surplus=1), "without a single"),
        (lambda: random_settings(conforming=1, angles=[30], surplus=1), "angles"),
        (lambda: random_settings(conforming=-1, angles=[1], surplus=1), "conforming"),
        (lambda: random_smoothers(SETTING, "good"), "unknown kind"),
        (lambda: random_smoothers(random_settings()), "must be a Setting"),
        (lambda: random_methods("good"), "unknown kind"),
        (lambda: assert_consistent(SETTING), "takes a Method"),
    ],
)
def test_bad_requests_are_refused(request_, cause):
    with pytest.raises(InputError, match=cause):
        request_()


@pytest.mark.parametrize(
    ("kind", "S", "cause"),
    [
        ("right_inverse", [[0], [1]], "Lemma 2.4"),
        ("consistent", [[1], [0]], "S ⊂ V"),
        ("inconsistent", [[1], [1]], "every method is consistent"),
    ],
)
def test_a_setting_without_such_a_method_is_refused(kind, S, cause):
    with pytest.raises(InputError, match=cause):
        random_methods(kind, Setting.from_subspaces([[1], [0]], S))
