"""Certificates against the definitions, and against values that are made too low."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from absqopt import AccuracyWarning, Bounds, ConvergenceError, Method, Setting
from absqopt.linalg.allowances import NotProvedError
from absqopt.linalg.certificates import Quotient, Squared, stand_in
from absqopt.theory import nondegeneracy
from absqopt.theory.certified_best import certified_best
from absqopt.theory.certified_constants import certified
from tests.theory.brute_force import Definitions
from tests.theory.cases import ANY_METHOD, ANY_SETTING, NAMES


@given(ANY_METHOD)
def test_certificates_enclose_the_definitions(method):
    paper, constants = Definitions(method), method.constants(certify=True)
    for name in NAMES:
        certificate, value = constants.certificates[name], getattr(paper, name)
        assert certificate.is_proved
        if math.isinf(value) and name == "cond_b_e":  # b_E may be 0, and then no quotient is large
            sigma, S = certificate.witness["sigma_least"], method.setting.S
            assert S.dual.norm(method.b_e @ sigma) < 1e-9 * S.norm(sigma)
            assert certificate.upper == math.inf
        elif math.isinf(value):
            assert certificate.lower > 1e3 and certificate.upper == math.inf and certificate.witness
        elif certificate.defect is None:
            assert certificate.lower <= value <= certificate.upper <= certificate.lower * 1.00001
        else:
            assert certificate.lower - 1e-8 <= value <= certificate.upper + 1e-8


@given(ANY_SETTING)
def test_the_certificate_of_c_best_encloses_the_secant(setting):
    certificate, cosine = setting.best_constant(certify=True), math.cos(setting.angles()[-1])
    assert certificate.is_proved
    if cosine < 1e-7:
        assert certificate.lower > 1e6 and certificate.upper == math.inf
    else:
        assert certificate.lower <= 1 / cosine <= certificate.upper <= certificate.lower * 1.00001


def banded(size, seed, shift=0.0):
    random = np.random.default_rng(seed)
    bands = [random.uniform(-1, 1, size - abs(k)) + shift * (k == 0) for k in (-1, 0, 1)]
    return sparse.diags_array(bands, offsets=(-1, 0, 1), format="csr")


@pytest.mark.parametrize("numerator", ["K", "above", "K above"])
@pytest.mark.parametrize("denominator", ["H", "below", "H below"])
def test_a_quotient_is_decided_to_eight_digits(numerator, denominator):
    K, N, H, M = (root.T @ root for root in (banded(60, seed, 3) for seed in range(4)))
    signs = sparse.diags_array((-1.0) ** np.arange(60))
    D, B = banded(60, 4), signs @ banded(60, 5, 3)  # B is neither symmetric nor definite
    parts = {"K": K, "above": Squared(D, N), "H": H, "below": Squared(B, M)}
    forms = {"K": K, "above": D.T @ np.linalg.inv(N.toarray()) @ D, "H": H}
    forms["below"] = B.T @ np.linalg.inv(M.toarray()) @ B
    top, bottom = (
        sum((forms[name] for name in side.split()), np.zeros((60, 60)))
        for side in (numerator, denominator)
    )
    value = np.linalg.eigvals(np.linalg.solve(bottom, top)).real.max()
    quotient = Quotient(**{name: parts[name] for name in f"{numerator} {denominator}".split()})
    assert quotient.is_less_than(value * (1 + 1e-8))
    assert not quotient.is_less_than(value * (1 - 1e-8))


@pytest.mark.parametrize("least", [1, 1e-4, 1e-8])
def test_the_stand_in_for_a_distance_is_paid_for_by_its_factor(least):
    def stand_in_for(*values):
        N, identity = sparse.diags_array(values), sparse.eye_array(4)
        setting = Setting.from_subspaces(identity, identity, distances=(N, None), solver="sparse")
        return stand_in(setting.geometry.lower_distance, 0, 0.0)

    M, factor, margin, _ = stand_in_for(0, 0, least, 1.0)
    assert M.diagonal().min() > 0 and margin > 0 and factor < 1.002
    assert (M.diagonal()[2:] <= factor * (np.array([least, 1]) - margin)).all()
    with pytest.raises(NotProvedError, match="blurs"):
        stand_in_for(0, 0, 1e-10, 1.0)


def consistent_method(distances=None):
    """b is not symmetric, ΠE ≠ id, and every other function of S lies in V."""
    size = 30
    sines = np.linspace(0.2, 0.8, size) * (np.arange(size) % 2)
    S = sparse.vstack([sparse.diags_array(x) for x in (np.sqrt(1 - sines**2), sines)])
    exact = sparse.diags_array(sines**2)
    pair = distances and tuple(share * exact for share in distances)
    V = sparse.eye_array(2 * size, size)
    setting = Setting.from_subspaces(V, S, distances=pair, solver="sparse")
    E = banded(size, 0, 3)
    return Method(setting, setting.coupling.matrix @ E + exact @ banded(size, 1), E)


def certify_lowered(method, name, share):
    """What becomes of a value or an upper bound that an eigensolver has found too low."""
    found = method.constants()
    if name in found.bounds:
        lowered = {"bounds": found.bounds | {name: Bounds(0.0, found.bounds[name].upper * share)}}
    else:
        lowered = {name: getattr(found, name) * share}
    return certified(method._triple, dataclasses.replace(found, **lowered))


@pytest.mark.parametrize("name", ["c_stab", "c_qopt", "delta"])
def test_a_value_that_is_too_low_is_rejected(name):
    method = consistent_method()
    with pytest.warns(AccuracyWarning, match="certified only to"):
        lower, upper = certify_lowered(method, name, 1 - 2e-6).certificates[name]
    assert lower <= getattr(Definitions(method), name) <= upper
    with pytest.raises(ConvergenceError, match="could not be certified"):
        certify_lowered(method, name, 0.999)


@pytest.mark.parametrize("name", ["c_qopt", "delta"])
def test_a_bound_that_is_too_low_is_widened(name):
    method = consistent_method(distances=(1, 1))
    true, constants = getattr(Definitions(method), name), certify_lowered(method, name, 1 - 1e-5)
    assert true * (1 - 1e-6) < getattr(constants, name) <= true
    assert true <= constants.bounds[name].upper < true * 1.0001
    assert constants.bounds[name] == constants.certificates[name]
    with pytest.warns(AccuracyWarning, match="is refuted"):
        constants = certify_lowered(method, name, 0.1)
    assert not constants.certificates[name].is_proved and "NOT certified" in repr(constants)


@pytest.mark.parametrize("factor", ["continuity_constant", "inf_sup_constant"])
def test_a_condition_number_that_is_too_low_is_rejected(factor, monkeypatch):
    method, right = consistent_method(), getattr(nondegeneracy, factor)

    def wrong(smoother):
        found = right(smoother)
        if factor == "continuity_constant":
            return found[0] * (1 - 2e-6), found[1]
        return dataclasses.replace(found, value=found.value * (1 + 2e-6))

    monkeypatch.setattr(nondegeneracy, factor, wrong)
    with pytest.warns(AccuracyWarning, match="certified only to"):
        lower, upper = method.constants(certify=True).certificates["cond_b_e"]
    assert lower <= Definitions(method).cond_b_e <= upper


def test_a_best_constant_that_is_too_low_is_rejected():
    true = 1 / 0.6
    too_low = Bounds(1.5, true * (1 - 2e-6))
    with pytest.warns(AccuracyWarning, match="certified only to"):
        assert certified_best(consistent_method().setting.geometry, too_low).upper >= true
    lower, upper = consistent_method(distances=(1, 1)).setting.best_constant(certify=True)
    assert true * (1 - 1e-6) < lower <= true <= upper < true * 1.00001


@pytest.mark.parametrize("form", ["symmetric", "given"])
@pytest.mark.parametrize("defect", [1e-11, 8e-10])
def test_the_bound_of_a_defect_is_no_less_than_the_defect(form, defect):
    identity = sparse.eye_array(50, format="csr")
    setting = Setting.from_subspaces(identity, identity, solver="sparse")
    E = sparse.diags_array(1 + defect * (np.arange(50) == 7))
    b = "symmetric" if form == "symmetric" else identity * (1 - 1e-15)
    constants = Method(setting, b, E).constants(certify=True)
    assert (constants.delta, constants.cond_b_e) == (0, 1)
    for name in ("delta", "cond_b_e"):
        assert defect <= constants.certificates[name].defect < 1.1e-9


def test_a_defect_that_the_check_missed_is_rejected(monkeypatch):
    identity = sparse.eye_array(50, format="csr")
    setting = Setting.from_subspaces(identity, identity, solver="sparse")
    method = Method(setting, "symmetric", sparse.diags_array(1 + 2e-9 * (np.arange(50) == 7)))
    monkeypatch.setattr("absqopt.linalg.defects._norm", lambda *_: (0.0, np.ones(50)))
    assert method.constants().delta == 0
    with pytest.raises(ConvergenceError, match="defect of ΠE = id"):
        method.constants(certify=True)


def test_an_angle_below_the_rounding_of_its_square_is_not_certified():
    setting = Setting.from_subspaces(V=[[1], [0]], S=[[1], [1e-8]])
    with pytest.warns(AccuracyWarning) as caught:
        constants = Method(setting, [[2.0]], [[1.0]]).constants(certify=True)
    assert any("δ is not certified" in str(warning.message) for warning in caught)
    assert [constants.certificates[name].is_proved for name in NAMES] == [True, False, False, True]


def test_certificates_survive_a_pickle():
    constants = consistent_method(distances=(0.9, 1)).constants(certify=True)
    copy = pickle.loads(pickle.dumps(constants))
    assert repr(copy) == repr(constants) and repr(copy).count("certified") == 4
    assert copy.certificates["delta"].witness.keys() == {"s", "sigma"}
