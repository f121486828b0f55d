"""Section 2.1 of the paper."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.linalg import norm

from absqopt import Method
from absqopt.testing import random_methods, random_settings
from tests.theory.brute_force import Definitions, operator_norm
from tests.theory.cases import (
    ANY_METHOD,
    ANY_SETTING,
    KINDS,
    QUASI_OPTIMAL,
    close,
    fewer,
    half,
    values,
)

SEEDS = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize(
    ("kind", "conforming"),
    [(kind, True) for kind in KINDS] + [(kind, False) for kind in KINDS if kind != "inconsistent"],
)
@half
@given(st.data())
def test_the_constants_equal_their_definitions(kind, conforming, data):
    settings = random_settings(conforming=st.integers(1, 3) if conforming else 0)
    method = data.draw(random_methods(kind, settings))
    assert values(method.constants()) == close(values(Definitions(method)))


@half
@given(ANY_METHOD)
def test_the_constants_equal_their_definitions_with_right_angles(method):
    assert values(method.constants()) == close(values(Definitions(method)))


@half
@given(ANY_METHOD, SEEDS)
def test_m_solves_the_discrete_problem(method, seed):
    V = method.setting.V
    load = np.random.default_rng(seed).standard_normal(V.dim)
    assert (method.M @ load) @ method.b.todense() == close(load @ method.E.todense())
    assert method.P @ np.linalg.solve(V.gram, load) == close(method.M @ load)


@half
@given(ANY_METHOD)
def test_theorem_2_1_i_the_stability_constant_is_the_norm_of_m(method):
    paper = Definitions(method)
    supremum = operator_norm(paper.E @ paper.unit_tests)
    assert method.constants().c_stab == close(supremum)
    assert method.M.norm() == close(supremum)


@pytest.mark.parametrize("form", ["symmetric", "overconsistent", "conforming"])
@fewer
@given(random_methods("overconsistent"))
def test_theorem_2_1_i_a_certificate_encloses_the_stability_constant(form, given_method):
    method = Method(given_method.setting, form, given_method.E)
    lower, upper = method.constants(certify=True).bounds["c_stab"]
    assert lower < Definitions(method).c_stab < upper < lower * (1 + 1e-6)


@half
@given(ANY_METHOD)
def test_theorem_2_1_ii_quasi_optimal_iff_fully_algebraically_consistent(method):
    paper, constants = Definitions(method), method.constants()
    defect = operator_norm(paper.conforming.T @ (paper.b - paper.E) @ paper.unit_tests)
    reproduces = np.allclose(paper.P @ paper.conforming, paper.conforming)
    check = method.check_consistency()
    assert check.defect == close(defect)
    assert check.holds == reproduces == math.isfinite(paper.c_qopt)
    assert check.holds == math.isfinite(constants.c_qopt) == math.isfinite(constants.delta)


@half
@given(QUASI_OPTIMAL)
def test_theorem_2_1_iii_the_formula_for_c_qopt(method):
    paper = Definitions(method)
    # v + s ↦ a(v, Eσ) + b(s, σ), represented in V + S
    spanning = np.hstack([paper.unit_v, paper.unit_s]).T
    sides = np.vstack([paper.unit_v.T @ paper.E, paper.unit_s.T @ paper.b]) @ paper.unit_tests
    functionals = np.linalg.lstsq(spanning, sides, rcond=1e-9)[0]
    assert method.constants().c_qopt == close(operator_norm(functionals))


@half
@given(QUASI_OPTIMAL)
def test_theorem_2_1_iii_c_qopt_lies_between_its_bounds(method):
    # One side of each inequality is by brute force, so that no clamp can make it true.
    slack, ours, paper = 1 + 1e-9, method.constants(), Definitions(method)
    for parts, c_qopt in ((ours, paper.c_qopt), (paper, ours.c_qopt)):
        assert max(parts.c_stab, parts.delta) <= slack * c_qopt
        assert c_qopt <= slack * math.hypot(parts.c_stab, parts.delta)


@half
@given(ANY_METHOD)
def test_overconsistent_means_that_delta_vanishes(method):
    paper, check = Definitions(method), method.check_overconsistency()
    assert check.defect == close(operator_norm(paper.Pi @ (paper.b - paper.E) @ paper.unit_tests))
    assert check.holds == (paper.delta < 1e-9) == (method.constants().delta == 0)


@half
@given(ANY_METHOD, st.booleans(), st.booleans())
def test_a_nonconforming_galerkin_method_restricts_both_a_and_id(method, same_form, same_tests):
    paper = Definitions(method)
    on, b, E = paper.conforming @ paper.conforming.T, paper.b, paper.E
    b = b + same_form * (on - on @ b @ on)
    E = E + same_tests * (on - E @ on)
    assume(np.linalg.svd(paper.unit_s.T @ b @ paper.unit_s)[1].min() > 1e-2)
    changed = Method(method.setting, paper.S.T @ b @ paper.S, np.linalg.pinv(paper.V) @ E @ paper.S)
    defect = max(operator_norm(on @ b @ on - on), operator_norm(E @ on - on))
    assert changed.check_galerkin().defect == close(defect)
    assert changed.check_galerkin().holds == (defect < 1e-9)


@half
@given(ANY_METHOD)
def test_the_extremal_load_and_test_function_attain_c_stab(method):
    paper, found = Definitions(method), method.extremals()
    assume(paper.c_stab > 0)
    u = paper.V @ np.linalg.solve(paper.V.T @ paper.V, found.load)
    sigma = paper.S @ found.sigma_stab
    assert (norm(u), norm(sigma)) == close((1, 1))
    assert norm(paper.P @ u) == close(paper.c_stab)
    assert norm(paper.E @ sigma) / paper.size_of_b(sigma) == close(paper.c_stab)


@half
@given(QUASI_OPTIMAL, SEEDS)
def test_the_extremal_solution_attains_c_qopt_and_no_other_exceeds_it(method, seed):
    paper, c_qopt = Definitions(method), method.constants().c_qopt
    assume(paper.conforming.shape[1] < method.setting.V.dim)  # else every error is 0
    u = paper.V @ method.extremals().u
    assert norm(u - paper.Pi @ u) > 1e-6
    assert paper.error_ratio(u) == close(c_qopt)
    others = np.random.default_rng(seed).standard_normal((20, method.setting.V.dim)) @ paper.V.T
    assert max(map(paper.error_ratio, others)) <= c_qopt * (1 + 1e-9)


@half
@given(random_methods("consistent", ANY_SETTING))
def test_the_extremal_pair_attains_delta(method):
    paper, found = Definitions(method), method.extremals()
    ratio = paper.consistency_ratio(paper.S @ found.s_delta, paper.S @ found.sigma_delta)
    assert ratio == close(paper.delta)


@half
@given(ANY_METHOD)
def test_the_extremal_pair_attains_cond_b_e(method):
    paper, found = Definitions(method), method.extremals()
    gains = np.linalg.svd(paper.unit_s.T @ paper.E @ paper.unit_s)[1]
    for sigma, gain in ((found.sigma_most, gains[0]), (found.sigma_least, gains[-1])):
        assert norm(paper.S @ sigma) == close(1)
        assert norm(paper.Pi @ paper.E @ paper.S @ sigma) == close(gain)


@half
@given(random_methods("inconsistent", ANY_SETTING))
def test_an_inconsistent_method_names_a_solution_that_it_does_not_reproduce(method):
    paper, constants = Definitions(method), method.constants()
    u, sigma = (paper.S @ constants.witness[name] for name in ("u", "sigma"))
    assert "consistent" in constants.reason
    assert (norm(u), norm(paper.off_v @ u)) == close((1, 0))
    defect = abs(u @ (paper.b - paper.E) @ sigma) / paper.size_of_b(sigma)
    assert defect == close(method.check_consistency().defect)
    u = paper.V @ method.extremals().u
    assert norm(u - paper.Pi @ u) < 1e-9 < 1e-3 < norm(u - paper.P @ u)
