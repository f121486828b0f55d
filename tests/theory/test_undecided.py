"""What rounding hides is undecided, and gives bounds. It is never "yes"."""

import json
import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import fem
from absqopt import AccuracyWarning, Check, HilbertSpace, InputError, Method, Setting
from absqopt.testing import assert_right_inverse
from fem.cli import main
from tests.theory.cases import NAMES

rounding_expected = pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")


def ends(constants, name):
    return constants.bounds.get(name, [getattr(constants, name)] * 2)


@pytest.mark.parametrize(
    ("defect", "noise", "outcome", "word"),
    [
        (1e-10, 0, "holds", "yes"),
        (1e-6, 1e-4, "holds", "yes"),
        (1e-4, 1e-3, "undecided", "undecided"),
        (0.76, 1e300, "undecided", "undecided"),
        (math.nan, 1, "undecided", "undecided"),
        (1e-8, 1e-12, "fails", "no"),
        (0.76, 0.3, "fails", "no"),
    ],
)
def test_the_three_outcomes(defect, noise, outcome, word):
    check = Check.of_identity("it is so", defect, noise)
    assert (check.outcome, bool(check), check.fails) == (outcome, word == "yes", word == "no")
    assert f"it is so   {word} (" in repr(pickle.loads(pickle.dumps(check)))


def skewed(condition, solver, b, E, cosines=(1, 0.6, 0.8)):
    """The method (b, E) on an orthonormal basis of S, written in a nearly dependent one."""
    X = np.array([[1, 0, 0], [0, 1, 1], [0, 0, 1 / condition]])[[2, 1, 0]]
    S = HilbertSpace(sparse.csr_array(X.T @ X), solver=solver)
    setting = Setting(HilbertSpace(np.eye(3)), S, X.T @ np.diag(cosines))
    return Method(setting, X.T @ np.diag(b) @ X, np.diag(np.divide(E, cosines)) @ X)


@rounding_expected
@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("defect", [1e-4, 1e-2, 0.5])
@pytest.mark.parametrize("condition", [1e5, 1e6, 5e6])
def test_no_defect_passes_in_a_bad_basis(condition, defect, solver):
    true = skewed(1, "dense", [1, 1, 1], [1, 1 + defect, 1]).constants()
    method = skewed(condition, solver, [1, 1, 1], [1, 1 + defect, 1])
    checks = method.check_right_inverse(), method.check_overconsistency()
    assert not any(checks)
    if not any(check.fails for check in checks):
        constants = method.constants()
        assert "rounding hides" in constants.reason
        assert all(
            constants.bounds[x][0] <= getattr(true, x) <= constants.bounds[x][1] for x in NAMES[1:]
        )


@rounding_expected
@pytest.mark.parametrize("condition", [1e6, 5e6])
def test_no_inconsistency_passes_in_a_bad_basis(condition):
    method = skewed(condition, "dense", [1, 1, 1], [1.01, 1, 1])
    assert not method.check_consistency() and not method.check_galerkin()
    assert ends(method.constants(), "c_qopt")[1] == math.inf


@rounding_expected
@pytest.mark.parametrize("contrast", [1e10, 1e12, 1e14])
@pytest.mark.parametrize("form", ["conforming", "symmetric"])
def test_bounds_at_a_high_contrast_hold_the_constants_of_a_moderate_one(form, contrast):
    def method(contrast):
        problem = fem.Poisson(fem.read_mesh("square:2"), f"1 + {contrast}*(x > 0.5)", "x > 1e-9")
        return fem.CrouzeixRaviart(problem, 2).method(averaging="weighted", form=form)

    true, hard = method(1e6).constants(), method(contrast)
    assert hard.check_overconsistency().outcome != ("holds" if true.delta else "fails")
    for name in NAMES[1:]:
        lower, upper = ends(hard.constants(), name)
        assert lower <= ends(true, name)[1] * 1.001 and ends(true, name)[0] <= upper * 1.001


@rounding_expected
@pytest.mark.filterwarnings("ignore:the penalty")
@pytest.mark.parametrize("penalty", ["1e-13", "1e14"])
def test_an_extreme_penalty_is_undecided_with_status_0(penalty, capsys):
    command = ["constants", "square:2", "--space", "dg", "--penalty", penalty]
    assert not main(command) and not main([*command, "--json"])
    text, record = capsys.readouterr().out.split("{", 1)
    record = json.loads("{" + record)
    assert "undecided" in text and record["checks"]["overconsistent"]["outcome"] == "undecided"
    assert not record["checks"]["overconsistent"]["holds"] and record["bounds"]["delta"][1] is None


@pytest.mark.filterwarnings("ignore:the penalty")
def test_a_norm_that_is_lost_in_rounding_leaves_a_lower_bound_of_c_stab():
    """C_stab is 0.447 / √η here. A penalty of 1e-300 gives this or a singular Gram matrix."""
    space = fem.DiscontinuousGalerkin(fem.read_mesh("square:2"), penalty=5e-15)
    with pytest.warns(AccuracyWarning) as caught:
        constants = space.method().constants(certify=True)
    assert any("lower bound of C_stab" in str(warning.message) for warning in caught)
    assert constants.bounds["c_stab"] == (constants.c_stab, math.inf)
    assert constants.c_stab <= 0.448 / 5e-15**0.5 and repr(constants).startswith("C_stab        ≥")
    assert not any(certificate.is_proved for certificate in constants.certificates.values())


def test_a_cosine_above_1_is_not_excused_in_silence():
    S = HilbertSpace([[1, 1], [1, 1 + 1e-13]])
    with pytest.warns(AccuracyWarning, match="exceeds 1"):
        Setting(HilbertSpace([[1.0]]), S, [[1.05], [1.05]])


def test_angles_that_rounding_takes_for_0_come_with_a_warning():
    setting = skewed(1e6, "dense", [1, 1, 1], [1, 1, 1], (0.6, 0.8, 0.99)).setting
    with pytest.warns(AccuracyWarning, match="taken for 0"):
        assert setting.angles()[0] == 0


@rounding_expected
@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_a_smoother_in_single_precision_is_consistent_but_not_certified(solver):
    exact = fem.CrouzeixRaviart(fem.read_mesh("square:3"), solver=solver).method()
    E = exact.E.todense().astype(np.float32)
    E += np.float32(1e-7) * E  # whose entries are not all exact
    single = LinearOperator(
        E.shape, lambda x: E @ x.astype(np.float32), lambda y: E.T @ y.astype(np.float32)
    )
    constants = Method(exact.setting, "symmetric", single).constants(certify=True)
    assert constants.c_qopt == approx(exact.constants().c_qopt, rel=1e-5)
    assert "single precision" in constants.certificates["c_stab"].remark


def test_dg_with_a_huge_contrast_is_refused_for_the_contrast():
    problem = fem.Poisson(fem.read_mesh("square:4"), "1 + 1e15*(max(abs(x-.5), abs(y-.5)) < .25)")
    with pytest.raises(InputError, match=r"double precision: with a contrast of 1e\+15"):
        fem.DiscontinuousGalerkin(problem).method()


@rounding_expected
def test_an_assertion_that_is_undecided_fails_and_says_so():
    with pytest.raises(AssertionError, match="rounding leaves 'right inverse' undecided"):
        assert_right_inverse(skewed(1e6, "dense", [1, 1, 1], [1, 1.01, 1]))
