"""Section 2.2 of the paper."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.linalg import matrix_rank, norm, svd

from absqopt import InputError, Method
from absqopt.testing import (
    assert_galerkin,
    assert_overconsistent,
    assert_right_inverse,
    random_methods,
    random_settings,
    random_smoothers,
)
from tests.theory.brute_force import Definitions, Subspaces, kernel, operator_norm, orthonormal
from tests.theory.cases import ANY_METHOD, ANY_SETTING, close, half, values

OVERCONSISTENT = random_methods("overconsistent")


def with_smoother(settings, *kinds):
    """Methods with b = ã, which exist whatever the smoother is."""

    def on(setting):
        smoothers = st.one_of([random_smoothers(setting, kind) for kind in kinds])
        return smoothers.map(lambda E: Method(setting, "symmetric", E))

    return settings.flatmap(on)


NONDEGENERATE = with_smoother(random_settings(), "nondegenerate")
DEGENERATE = with_smoother(random_settings(surplus=st.integers(1, 3)), "degenerate")


def range_of(paper):
    return orthonormal(paper.E @ paper.unit_s)


@half
@given(NONDEGENERATE | with_smoother(random_settings(), "right_inverse"))
def test_the_symmetric_and_the_overconsistent_form_coincide_iff_e_is_a_right_inverse(method):
    paper = Definitions(method)
    smoothed = paper.V @ method.E.todense()
    for name, matrix in [
        ("symmetric", paper.S.T @ paper.S),
        ("overconsistent", paper.S.T @ smoothed),
        ("conforming", smoothed.T @ smoothed),
    ]:
        assert method.setting.form(name, method.E).todense() == close(matrix)
    check = method.check_right_inverse()
    assert check.defect == close(operator_norm(paper.Pi @ paper.E - paper.Pi))
    assert check.holds == np.allclose(paper.S.T @ paper.S, paper.S.T @ smoothed)


@half
@given(NONDEGENERATE)
def test_the_conforming_form_gives_the_galerkin_solution_in_the_range_of_e(symmetric):
    method = Method(symmetric.setting, "conforming", symmetric.E)
    paper = Definitions(method)
    T = range_of(paper)
    assert paper.V @ (method.E @ method.P).todense() == close(T @ T.T @ paper.V)


@half
@given(ANY_METHOD | with_smoother(ANY_SETTING, "noninjective"))
def test_remark_2_2_e_is_injective_iff_m_is_surjective(method):
    assert matrix_rank(method.M.todense(), 1e-9) == matrix_rank(method.E.todense(), 1e-9)


@half
@given(with_smoother(ANY_SETTING, "noninjective"))
def test_remark_2_2_b_e_is_degenerate_unless_e_is_injective(method):
    assert method.constants().cond_b_e == math.inf
    assert not any(method.check_nondegeneracy().values())
    for form in ("overconsistent", "conforming"):
        with pytest.raises(InputError, match="degenerate"):
            Method(method.setting, form, method.E)


@half
@given(NONDEGENERATE)
def test_lemma_2_3_the_four_conditions_hold_together(method):
    paper, checks = Definitions(method), method.check_nondegeneracy()
    assert len(checks) == 4 and all(checks.values())
    least_cosine = svd(paper.unit_s.T @ range_of(paper))[1].min()
    for name in ("petrov_galerkin", "projection", "geometric"):
        assert checks[name].defect == close(1 / least_cosine)


@half
@given(DEGENERATE)
def test_lemma_2_3_the_four_conditions_fail_together(method):
    paper, checks = Definitions(method), method.check_nondegeneracy()
    assert not any(checks.values())
    s = paper.S @ checks["geometric"].witness["s"]
    assert (norm(s), norm(s @ range_of(paper))) == close((1, 0))
    for name in ("b_e", "petrov_galerkin", "projection"):
        sigma = paper.S @ checks[name].witness["sigma"]
        assert (norm(sigma), norm(paper.Pi @ paper.E @ sigma)) == close((1, 0))
    assert method.constants().cond_b_e == math.inf
    with pytest.raises(InputError, match="degenerate"):
        Method(method.setting, "overconsistent", method.E)
    with pytest.raises(InputError, match="no right inverse has this range"):
        method.setting.right_inverse(method.E)


@half
@given(NONDEGENERATE)
def test_lemma_2_3_the_condition_number_of_b_e(method):
    projected = method.setting.projection @ method.E
    cond = method.constants().cond_b_e
    assert cond == close(projected.inverse.norm() * projected.norm())
    assert cond == close(Definitions(method).cond_b_e)


@half
@given(NONDEGENERATE)
def test_lemma_2_3_the_right_inverse_with_the_same_range_minimises_the_condition_number(method):
    best = Method(method.setting, "symmetric", method.setting.right_inverse(method.E))
    T, paper = range_of(Definitions(method)), Definitions(best)
    assert close(paper.E) == T @ T.T @ paper.E
    assert paper.cond_b_e == close(1) and best.constants().cond_b_e == 1


@half
@given(ANY_SETTING, st.data())
def test_lemma_2_4_a_right_inverse_exists_iff_no_direction_of_s_is_orthogonal_to_v(setting, data):
    paper, check = Subspaces(setting), setting.check_right_inverse_exists()
    assert check.holds == (kernel(paper.unit_v.T @ paper.unit_s).shape[1] == 0)
    if check:
        method = Method(setting, "symmetric", setting.right_inverse())
        assert paper.Pi @ Definitions(method).E == close(paper.Pi)
        assert all(method.check_nondegeneracy().values())
    else:
        s = paper.S @ check.witness["s"]
        assert (norm(s), norm(s @ paper.unit_v)) == close((1, 0))
        method = Method(setting, "symmetric", data.draw(random_smoothers(setting)))
        assert not any(method.check_nondegeneracy().values())
        with pytest.raises(InputError, match="no right inverse"):
            setting.right_inverse()


@half
@given(OVERCONSISTENT)
def test_theorem_2_5_c_qopt_is_c_stab_and_the_norm_of_the_inverse_of_pi_on_t(method):
    paper, constants = Definitions(method), method.constants()
    expected = 1 / svd(paper.unit_s.T @ range_of(paper))[1].min()
    assert_overconsistent(method)
    assert (constants.c_qopt, constants.c_stab, paper.c_qopt) == close((expected,) * 3)
    assert method.setting.right_inverse(method.E).norm() == close(expected)


@half
@given(OVERCONSISTENT)
def test_theorem_2_5_the_method_depends_on_e_only_through_its_range(method):
    mixed = method.E.todense() @ np.tri(method.setting.S.dim)
    other = Method(method.setting, "overconsistent", mixed)
    assert other.M.todense() == close(method.M.todense())


@half
@given(OVERCONSISTENT)
def test_remark_2_6_no_overconsistent_method_beats_the_secant_of_the_largest_angle(method):
    setting, paper = method.setting, Subspaces(method.setting)
    secant = 1 / svd(paper.unit_v.T @ paper.unit_s)[1].min()
    assert tuple(setting.best_constant()) == close((secant, secant))
    assert method.constants().c_qopt >= secant * (1 - 1e-10)
    optimal = Method(setting, "symmetric", setting.right_inverse())
    assert Definitions(optimal).c_qopt == close(secant)


@half
@given(OVERCONSISTENT)
def test_remark_2_7_the_classical_bound_is_an_upper_bound(method):
    paper = Definitions(method)
    bound = operator_norm(paper.E) / svd(paper.unit_s.T @ paper.E @ paper.unit_s)[1].min()
    assert method.classical_bound() == close(bound)
    assert method.constants().c_qopt <= bound * (1 + 1e-10)


@half
@given(random_methods("right_inverse"), st.floats(10, 1e4))
def test_remark_2_7_the_classical_bound_can_be_arbitrarily_pessimistic(method, spread):
    paper = Definitions(method)
    assume(method.setting.S.dim > 1)
    direction = paper.unit_s[:, :1]
    E = paper.E + (spread - 1) * paper.E @ direction @ direction.T
    stretched = Method(method.setting, "overconsistent", np.linalg.pinv(paper.V) @ E @ paper.S)
    assert stretched.constants().c_qopt == close(paper.c_qopt, digits=8)
    assert stretched.classical_bound() >= spread * (1 - 1e-9)


@half
@given(random_methods("right_inverse"))
def test_corollary_2_8_the_constants_of_a_right_inverse_are_its_norm(method):
    size = operator_norm(Definitions(method).E)
    expected = {"c_stab": size, "c_qopt": size, "delta": 0, "cond_b_e": 1}
    assert_right_inverse(method)
    assert values(method.constants()) == close(expected)
    assert values(Definitions(method)) == close(expected)
    overconsistent = Method(method.setting, "overconsistent", method.E)
    assert overconsistent.M.todense() == close(method.M.todense())


@half
@given(with_smoother(random_settings(), "invariant"))
def test_corollary_2_8_an_invariant_right_inverse_gives_a_galerkin_method(method):
    assert_galerkin(method)


@half
@given(with_smoother(random_settings(conforming=2, surplus=2), "right_inverse"))
def test_corollary_2_8_no_other_right_inverse_gives_a_galerkin_method(method):
    paper = Definitions(method)
    moved = operator_norm(paper.E @ paper.conforming - paper.conforming)
    assume(moved > 1e-6)
    assert not method.check_galerkin()
    assert method.check_galerkin().defect == close(moved)
