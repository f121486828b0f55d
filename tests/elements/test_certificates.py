"""Certificates of finite element methods, against the dense reference values."""

import math

import numpy as np
import pytest
import scipy.linalg

import fem
from absqopt import AccuracyWarning
from absqopt.linalg.maps import Map
from fem.methods import interior_penalty
from tests.elements.test_reference_wider import CASES, build, label
from tests.support import named_space

ROUNDING = 1e-9  # of the reference values
SOME = [pytest.param(x, marks=[pytest.mark.slow] * bool(i % 4)) for i, x in enumerate(CASES)]


@pytest.mark.parametrize("case", SOME, ids=label)
def test_certificates_enclose_the_wider_reference(case):
    space, method = build(case, "sparse")
    found = dict(method.constants(certify=True).certificates)
    expected = {name: (value, value) for name, value in case["expect"].items()}
    expected |= case["expect"].get("bounds", {})
    if "c_best" in expected:
        found["c_best"] = method.setting.best_constant(certify=True)
    if "penalty_threshold" in expected:
        found["penalty_threshold"] = space.certify_penalty_threshold()
    assert all(certificate.is_proved for certificate in found.values())
    for name in found.keys() & expected.keys():
        (lower, upper), (least, greatest) = found[name], expected[name]
        if least is None:
            assert lower > 1e5 and upper == math.inf
        else:
            assert least * (1 - 1e-5) <= lower <= least * (1 + ROUNDING)
            assert greatest * (1 - ROUNDING) <= upper <= greatest * (1 + 1e-5)


def test_a_threshold_that_is_too_low_is_rejected(monkeypatch):
    mesh, right = fem.read_mesh("square:3"), interior_penalty.least_coercive_penalty

    def certificate(share):
        def wrong(*arguments):
            found = right(*arguments)
            return found._replace(value=found.value * share)

        monkeypatch.setattr(interior_penalty, "least_coercive_penalty", wrong)
        return fem.DiscontinuousGalerkin(mesh, penalty=10).certify_penalty_threshold()

    def least_eigenvalue(penalty):
        b = fem.DiscontinuousGalerkin(mesh, penalty=10).penalty_form("sip").toarray()
        jumps = fem.DiscontinuousGalerkin(mesh, penalty=1).jump_term.toarray()
        return scipy.linalg.eigvalsh(b + (penalty - 10) * jumps)[0]

    lower, upper = certificate(1 - 2e-6)
    assert least_eigenvalue(lower) < 0 < least_eigenvalue(upper) and upper < lower * 1.0001
    with pytest.warns(AccuracyWarning, match="not certified"):
        assert not certificate(0.99).is_proved


def refined_smoother(space):
    fine = fem.Lagrange(space.problem.refined(), 2)
    return fine.interpolate(space, "mean")


METHODS = {
    "relaxed": lambda **s: named_space("square:4", **s).method("relaxed", form="conforming"),
    "plate": lambda **s: named_space("square:3", "morley", **s).method("relaxed", sweeps=2),
    "refined": lambda **s: named_space("square:3", **s).method(refined_smoother, form="conforming"),
    "own space": lambda **s: fem.PolynomialSpace(
        fem.read_mesh("square:3"), 1, basis=fem.FiniteElement([fem.Dofs("faces")]), **s
    ).method(form="conforming"),
    "indefinite": lambda **s: fem.DiscontinuousGalerkin(
        fem.read_mesh("square:3"), penalty=1, **s
    ).method(),
}


@pytest.mark.filterwarnings("ignore:the penalty 1 is not above")
@pytest.mark.parametrize("name", METHODS)
def test_sparse_certificates_enclose_the_dense_constants(name, monkeypatch):
    dense, method = METHODS[name](solver="dense").constants(), METHODS[name](solver="sparse")
    method.constants()
    monkeypatch.delattr(Map, "todense")
    for constant, certificate in method.constants(certify=True).certificates.items():
        least, greatest = dense.bounds.get(constant, [getattr(dense, constant)] * 2)
        assert certificate.is_proved and certificate.lower <= least * (1 + ROUNDING)
        assert greatest * (1 - ROUNDING) <= certificate.upper <= greatest * (1 + 1e-5)


def test_the_witnesses_give_the_lower_end():
    method = named_space("square:4", solver="sparse").method(form="conforming", enrich=2)
    certificate, setting = method.constants(certify=True).certificates["delta"], method.setting
    s, sigma = certificate.witness["s"], certificate.witness["sigma"]
    G, A, C, E = (
        x.toarray()
        for x in (setting.S.gram, setting.V.gram, setting.coupling.matrix, method.E.matrix)
    )
    b = E.T @ A @ E @ sigma
    distance = s @ G @ s - s @ C @ np.linalg.solve(A, C.T @ s)
    ratio = abs(s @ (b - C @ E @ sigma)) / (distance * (b @ np.linalg.solve(G, b))) ** 0.5
    assert ratio * (1 - 1e-8) < certificate.lower <= ratio


def test_what_is_over_the_memory_limit_is_not_certified(monkeypatch):
    method = named_space("square:6", solver="sparse").method("optimal")
    plain = method.constants()
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.001")
    with pytest.warns(AccuracyWarning, match="is not certified: dense work"):
        constants = method.constants(certify=True)
    assert constants == plain and repr(constants).count("NOT certified") == 4
    assert not any(certificate.is_proved for certificate in constants.certificates.values())


@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
def test_an_identity_that_rounding_swamps_is_not_certified():
    constants = named_space("squeezed:4:1e6").method().constants(certify=True)
    assert [name for name, x in constants.certificates.items() if x.is_proved] == ["c_stab"]
    assert repr(constants).count("NOT certified: rounding hides") == 3


def test_a_large_penalty_is_certified():
    constants = named_space("square:4").method(penalty=1e6).constants(certify=True)
    assert all(certificate.is_proved for certificate in constants.certificates.values())
    assert constants.bounds["c_stab"] == pytest.approx((1, 1), abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*large terms cancel")
def test_certified_bounds_of_a_nearly_incompressible_body_stay_narrow():
    space = fem.CrouzeixRaviart(fem.Elasticity(fem.read_mesh("square:2"), lame=(1e6, 1)))
    found = space.method(enrich=4).constants(certify=True).certificates["c_qopt"]
    assert found.is_proved and 4.349 < found.lower < found.upper < 4.351
