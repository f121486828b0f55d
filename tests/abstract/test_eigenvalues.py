"""The sparse solvers on a clustered spectrum that is known in closed form."""

import numpy as np
import pytest
import rslab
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
from absqopt.linalg.backends import Dense, Multigrid, Sparse
from absqopt.linalg.certificates import Quotient
from absqopt.linalg.choice import SolverChoice
from absqopt.toolkit import AssembledSpace

N = 48
LINE = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(N, N))
LAPLACIAN = sparse.csr_array(sparse.kronsum(LINE, LINE))
TOP = 4 + 4 * np.cos(np.pi / (N + 1))


def embedding(solver="sparse"):
    """Its squared norm is the largest λ / (λ + 8) over the spectrum of the Laplacian."""
    S = HilbertSpace(LAPLACIAN + 8 * sparse.eye_array(N * N), solver=solver)
    return Operator(sparse.eye_array(N * N), S, HilbertSpace(LAPLACIAN))


def chain(n, solver="auto"):
    """The same on a line, where Lanczos alone needs about n steps. With its norm."""
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    S, top = (
        HilbertSpace(line + 8 * sparse.eye_array(n), solver=solver),
        2 + 2 * np.cos(np.pi / (n + 1)),
    )
    return Operator(sparse.eye_array(n), S, HilbertSpace(line)), (top / (top + 8)) ** 0.5


def factorised_sizes(monkeypatch):
    """A list that grows by the size of each matrix that is factorised from now on."""
    sizes, analyze = [], rslab.analyze

    def recorded(matrix, *arguments, **options):
        sizes.append(matrix.shape[0])
        return analyze(matrix, *arguments, **options)

    monkeypatch.setattr(rslab, "analyze", recorded)
    return sizes


def assert_top_found(operator):
    assert operator.norm() ** 2 == pytest.approx(TOP / (TOP + 8), rel=1e-10)
    assert operator.codomain.norm(operator.squared_norm.vector) == pytest.approx(
        operator.norm(), rel=1e-10
    )


@pytest.mark.parametrize(("entries", "shifts"), [(3e8, True), (1e3, False)])
def test_crowded_eigenvalues_are_shifted_unless_the_factor_is_large(entries, shifts, monkeypatch):
    operator, norm = chain(1000, SolverChoice(shifted_entries=entries))
    sizes = factorised_sizes(monkeypatch)
    assert operator.norm() == pytest.approx(norm, rel=1e-10)
    assert bool(sizes) == shifts


def test_lanczos_goes_on_if_the_shifted_factor_is_over_the_memory_limit(monkeypatch):
    operator, norm = chain(1000)
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "1e-6")  # G is factorised by now
    assert operator.norm() == pytest.approx(norm, rel=1e-10)


def test_lanczos_without_room_for_its_basis():
    assert_top_found(embedding(SolverChoice(basis_bytes=1e5)).matrix_free())


@pytest.mark.parametrize(
    ("dim", "fills_heavily", "backend"),
    [(400, True, Dense), (401, True, Sparse), (10**6, False, Sparse), (10**6, True, Multigrid)],
)
def test_the_size_chooses_the_backend(dim, fills_heavily, backend):
    assert type(AssembledSpace(dim, "W", fills_heavily=fills_heavily).backend) is backend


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
    setting = Setting.from_subspaces(
        sparse.eye_array(n), sparse.eye_array(n), solver=SolverChoice(shifted_entries=0)
    )
    method = Method(setting, "symmetric", sparse.diags_array(np.linspace(1, 2, n)))
    monkeypatch.setattr(Backend, "random_functional", lambda _: np.arange(n)[::-1].clip(0, 1.0))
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
