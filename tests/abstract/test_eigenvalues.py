"""The sparse solvers on a clustered spectrum that is known in closed form."""

import numpy as np
import pytest
from scipy import sparse

from absqopt import (
    AccuracyWarning,
    ConvergenceError,
    HilbertSpace,
    InputError,
    Method,
    Operator,
    Setting,
)
from absqopt.linalg import lanczos
from absqopt.linalg.backend import Backend, Form
from absqopt.linalg.certificates import Quotient

N = 48
LINE = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(N, N))
LAPLACIAN = sparse.csr_array(sparse.kronsum(LINE, LINE))
TOP = 4 + 4 * np.cos(np.pi / (N + 1))


def embedding(solver="sparse"):
    """Its squared norm is the largest λ / (λ + 8) over the spectrum of the Laplacian."""
    S = HilbertSpace(LAPLACIAN + 8 * sparse.eye_array(N * N), solver=solver)
    return Operator(sparse.eye_array(N * N), S, HilbertSpace(LAPLACIAN))


def assert_top_found(operator):
    assert operator.norm() ** 2 == pytest.approx(TOP / (TOP + 8), rel=1e-10)
    assert operator.codomain.norm(operator.squared_norm.vector) == pytest.approx(
        operator.norm(), rel=1e-10
    )


def test_shift_and_invert(monkeypatch):
    monkeypatch.setattr(lanczos, "_shifting_pays", lambda residuals, *_: len(residuals) > 10)
    monkeypatch.setattr(lanczos, "MAX_STEPS", 80)  # too few without the shift
    assert_top_found(embedding())
    with pytest.raises(ConvergenceError, match="Lanczos"):
        embedding().matrix_free().norm()


def test_lanczos_goes_on_if_the_shifted_factor_is_over_the_memory_limit(monkeypatch):
    def pays(residuals, *_):
        if len(residuals) > 10:  # by now G is factorised
            monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.0001")
        return len(residuals) > 10

    monkeypatch.setattr(lanczos, "_shifting_pays", pays)
    assert_top_found(embedding())


def test_lanczos_without_room_for_its_basis(monkeypatch):
    monkeypatch.setattr(lanczos, "BASIS_BYTES", 1e5)
    assert_top_found(embedding().matrix_free())


def test_lobpcg():
    assert_top_found(embedding("multigrid"))


@pytest.mark.parametrize("solver", ["sparse", "multigrid"])
def test_results_repeat_to_the_last_bit(solver):
    assert embedding(solver).norm() == embedding(solver).norm()


def test_a_certificate_fails_below_the_top():
    K, G = LAPLACIAN @ LAPLACIAN, sparse.eye_array(N * N)
    assert TOP**2 < Quotient(K, H=G).least_proved(TOP**2, [1e-6]) < TOP**2 * (1 + 2e-6)
    assert Quotient(K, H=G).least_proved(TOP**2 * (1 - 2e-6), [1e-6]) is None


def test_a_missed_eigenvalue_is_not_certified(monkeypatch):
    n = 500
    setting = Setting.from_subspaces(sparse.eye_array(n), sparse.eye_array(n))
    method = Method(setting, "symmetric", sparse.diags_array(np.linspace(1, 2, n)))
    monkeypatch.setattr(Backend, "random_functional", lambda _: np.arange(n)[::-1].clip(0, 1.0))
    monkeypatch.setattr(lanczos, "_shifting_pays", lambda *_: False)
    with pytest.raises(ConvergenceError, match="could not be certified"):
        method.constants(certify=True)


def test_a_long_narrow_gram_matrix_is_solved_with_or_refused():
    n = 50_000
    chain = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    block = np.random.default_rng(0).normal(size=(n, 2))
    np.testing.assert_allclose(chain @ (HilbertSpace(chain).riesz / block), block, atol=1e-12)
    with pytest.raises(InputError, match="indefinite"):
        HilbertSpace(chain - 1.5 * sparse.eye_array(n))


def largest_with_noise(noise):
    """The top eigenvalue 1 is multiple, as for a large penalty, and each product is perturbed."""
    rng, values = np.random.default_rng(0), np.repeat([1.0, 1e-3], 30)

    def apply(x):
        return values * x + noise * np.linalg.norm(x) * rng.normal(size=len(x))

    return HilbertSpace(sparse.eye_array(60), solver="sparse").backend.largest(Form(apply))


@pytest.mark.parametrize("noise", [1e-8, 1e-7, 1e-5])
def test_lanczos_stops_at_the_noise_of_its_operator_and_says_so(noise):
    with pytest.warns(AccuracyWarning, match="is noisy"):
        pair = largest_with_noise(noise)
    assert abs(pair.value - 1) <= pair.margin < 100 * noise
    assert np.linalg.norm(pair.vector[30:]) < 100 * noise


def test_lanczos_does_not_take_a_wrong_operator_for_a_noisy_one(monkeypatch):
    monkeypatch.setattr(lanczos, "MAX_STEPS", 20)
    with pytest.raises(ConvergenceError, match="Lanczos"):
        largest_with_noise(1e-1)


def test_noise_below_the_tolerance_is_no_cause_for_a_warning():
    assert largest_with_noise(1e-12).value == pytest.approx(1, abs=1e-10)
