"""Bounds from two distance forms, where the whole V is at hand to give the true values."""

import math

import numpy as np
import pytest
from scipy import sparse

from absqopt import AccuracyWarning, Bounds, HilbertSpace, InputError, Method, Setting

RANDOM = np.random.default_rng(3)
AXES = np.eye(12)
WHOLE, PART = AXES[:, :7], AXES[:, :5]
S = np.column_stack([AXES[0], RANDOM.normal(size=(12, 3))])
E = RANDOM.normal(size=(5, 4))
B = S.T @ PART @ E + np.vstack([np.zeros(4), RANDOM.normal(size=(3, 4))])


def bounded(lower, solver):
    setting = Setting.from_subspaces(PART, S, distances=(lower, None), solver=solver)
    return Method(setting, B, E)


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_bounds_enclose_the_constants_of_the_whole_space(solver):
    true = Method(Setting.from_subspaces(WHOLE, S), B, np.vstack([E, np.zeros((2, 4))]))
    method = bounded(S[8:].T @ S[8:], solver)
    constants = method.constants()
    for name in ("delta", "c_qopt"):
        lower, upper = constants.bounds[name]
        assert (
            getattr(constants, name) == lower < getattr(true.constants(), name) < upper < math.inf
        )
    best = method.setting.best_constant()
    assert best.lower < true.setting.best_constant().lower < best.upper
    assert "lower and upper bound" in repr(constants)


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("lower", [None, S[10:].T @ S[10:]], ids=["none", "kernel too large"])
def test_no_upper_bound_without_a_good_lower_form(lower, solver):
    constants = bounded(lower, solver).constants()
    assert [bounds.upper for bounds in constants.bounds.values()] == [math.inf] * 2
    assert "lower bound; no upper bound" in repr(constants)


def test_forms_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="exceeds"):
        bounded(S[1:].T @ S[1:], "dense").constants()
    with pytest.raises(InputError, match="exceeds"):
        Setting.for_larger_space([[1]], [[1]], [[0.5]], lower_distance=[[0.9]]).best_constant()


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_a_distance_form_counts_by_its_values(solver):
    N = S[8:].T @ S[8:]
    triangle = np.triu(N) + np.triu(N, 1)
    expected, found = (bounded(form, solver).constants().bounds["delta"] for form in (N, triangle))
    assert found == pytest.approx(expected)


def test_a_verdict_on_a_stand_in_names_it():
    check = Setting.for_larger_space([[1]], np.eye(2), [[0.5], [0]]).check_right_inverse_exists()
    assert check.fails and "for V = V_h" in check.statement


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_certificates_with_gram_matrices_of_extreme_size(scale):
    H = HilbertSpace(scale * np.eye(2))
    method = Method(Setting(H, H, scale * np.diag([0.6, 0.8])), "symmetric", np.eye(2))
    found = method.constants(certify=True).certificates["cond_b_e"]
    assert found.is_proved and found.lower <= 4 / 3 <= found.upper < 1.334


def tilted(least_angle, solver):
    """δ = 3α / ((1 + 3α) sin α), attained in the direction with the least angle α."""
    angles = np.r_[least_angle, np.linspace(0.5, 1, 29)]
    S = sparse.vstack([sparse.diags_array(np.cos(angles)), sparse.diags_array(np.sin(angles))])
    setting = Setting.from_subspaces(sparse.eye_array(60, 30), S, solver=solver)
    b = sparse.diags_array(np.r_[1 + 3 * least_angle, 1.1, np.ones(28)])
    return Method(setting, b, sparse.diags_array(1 / np.cos(angles)))


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_delta_at_a_small_angle_is_accurate(solver):
    expected = 3e-3 / (1.003 * math.sin(1e-3))
    assert tilted(1e-3, solver).constants().delta == pytest.approx(expected, rel=1e-9)


def test_delta_at_a_tiny_angle_warns_of_rounding():
    with pytest.warns(AccuracyWarning, match="almost, but not quite, in V"):
        tilted(1e-5, "sparse").constants()


def test_printed_bounds_are_rounded_outwards():
    assert "[1.9999999, 2.0000001]" in str(Bounds(1.999999999, 2.000000001))


def test_a_defect_as_small_as_an_unresolved_angle_gives_no_infinity():
    angle = 2.0**-26  # with b = 1 + α and E = 1, δ = 1 / (1 + α) up to α²
    setting = Setting.from_subspaces([[1], [0]], [[1], [angle]], solver="sparse")
    with pytest.warns(AccuracyWarning, match="may be consistent after all"):
        bounds = Method(setting, [[1 + angle]], [[1]]).constants().bounds["delta"]
    assert bounds.lower <= 1 / (1 + angle) < bounds.upper
