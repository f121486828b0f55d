"""The constants of Theorem 2.1 on the functions of one wave vector."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from absqopt import Check

from .series import Series, Stencil, Term, Unbounded, Unresolved, Wave, side_by_side
from .supremum import Estimate
from .tolerances import CLEARLY_DEFINITE, RANK_MARGIN, TRUSTED
from .waves import generic_rank, generic_waves

CONSISTENT = "fully algebraically consistent"
B_E = "overconsistent"  # the form b_E(s, σ) = ã(s, Eσ)
MOST_QUADRUPLINGS = 25


@dataclass(frozen=True, eq=False)
class Distance:
    """‖s − v‖, minimised over v, is the distance of the `fields` of s to the span of `others`."""

    fields: Stencil
    others: Stencil

    def both(self, wave: Wave) -> Series:
        return side_by_side(self.fields.symbol(wave), self.others.symbol(wave))

    @cached_property
    def rank(self) -> int:
        return generic_rank(self.both, self.fields.offsets.shape[1])

    @cached_property
    def rank_of_others(self) -> int:
        return generic_rank(self.others.symbol, self.fields.offsets.shape[1])


@dataclass(frozen=True, eq=False)
class Symbols:
    """A method, by the fields of σ and of Eσ. `form` is a stencil, or one of the three names."""

    fields: Stencil
    smoothed: Stencil
    form: Stencil | str
    jump_rows: int

    @property
    def dim(self) -> int:
        return self.fields.offsets.shape[1]

    @cached_property
    def rank(self) -> int:
        """The dimension of S for each tile."""
        return generic_rank(self.fields.symbol, self.dim)

    def at(self, wave: Wave) -> "AtWave":
        return AtWave(self, wave)

    def generic(self) -> list["AtWave"]:
        return [self.at(wave) for wave in generic_waves(self.dim)]


class AtWave:
    """The method on the functions of one wave. Constants come with an estimate of their error."""

    def __init__(self, method: Symbols, wave: Wave) -> None:
        self._method, self._wave = method, wave
        self._sigma, self._smoothed = method.fields.symbol(wave), method.smoothed.symbol(wave)
        # Coordinates of an orthonormal basis of S
        self.basis, self._basis_error = self._sigma.orthonormalizer(method.rank)

    def _form(self, form: Stencil | str, trial: Series, test: Series) -> Series:
        """On two bases. Combining the fields before multiplying them loses fewer digits."""
        if isinstance(form, Stencil):
            return trial.adjoint @ form.symbol(self._wave) @ test
        left = self._smoothed if form == "conforming" else self._sigma
        right = self._sigma if form == "symmetric" else self._smoothed
        return (left @ trial).adjoint @ (right @ test)

    def _on_basis(self, form: Stencil | str) -> Series:
        return self._form(form, self.basis, self.basis)

    def _defect(self, trial: Series) -> Term:
        """b − b_E, on the test functions."""
        b, b_e = (self._form(form, trial, self._tests[0]) for form in (self._method.form, B_E))
        return (b - b_e).limit()

    @cached_property
    def _tests(self) -> tuple[Series, float]:
        """Coordinates of a basis of S that is orthonormal for ‖b(·, σ)‖, and its error."""
        if self._method.form == "symmetric":
            return self.basis, self._basis_error
        return self._orthonormal_for(self._method.form)

    def _orthonormal_for(self, form: Stencil | str) -> tuple[Series, float]:
        combinations, error = self._on_basis(form).orthonormalizer(self._method.rank)
        return self.basis @ combinations, error + self._basis_error

    def is_degenerate(self, form: Stencil | str) -> bool:
        return self._on_basis(form).rank() < self._method.rank

    def right_inverse(self) -> Check:
        return _check("right inverse", (self._on_basis(B_E) - self._on_basis("symmetric")).limit())

    def overconsistency(self) -> Check:
        return _check("overconsistent", self._defect(self.basis))

    def consistency(self, distance: Distance) -> Check:
        """Whether b − b_E vanishes on the functions of S that have the distance 0."""
        error = distance.both(self._wave).orthonormalizer(distance.rank)[1] + self._basis_error
        # With an orthonormal basis of S, the kernel holds no dependency among its generators.
        rest = self._distances(distance)[0].matrix
        kernel = np.linalg.svd(rest)[2][distance.rank - distance.rank_of_others :]
        defect, noise = self._defect(self.basis)
        noise += error * float(np.linalg.norm(defect))
        return _check(CONSISTENT, Term(kernel @ defect, noise))

    def c_stab(self) -> Estimate:
        """sup ‖Eσ‖ / ‖b(·, σ)‖."""
        return _norm([self._stability_term()], self._tests[1])

    def delta(self, distance: Distance) -> Estimate:
        """sup (b − b_E)(s, σ) / (dist(s, V) ‖b(·, σ)‖)."""
        return _norm([self._consistency_term(distance)], self._tests[1])

    def c_qopt(self, distance: Distance) -> Estimate:
        """The same for the root of the sum of both squares."""
        return _norm([self._stability_term(), self._consistency_term(distance)], self._tests[1])

    def worst_test_function(self, distance: Distance | None) -> np.ndarray:
        """The coordinates of the σ that attains C_qopt, or without a distance C_stab."""
        terms = [self._stability_term()]
        terms += [] if distance is None else [self._consistency_term(distance)]
        right = np.linalg.svd(np.vstack([term.matrix for term in terms]))[2]
        return self._tests[0].limit().matrix @ right[0].conj()

    def _stability_term(self) -> Term:
        return (self._smoothed @ self._tests[0]).limit()

    def _consistency_term(self, distance: Distance) -> Term:
        # The defect is a functional on S + V that depends on the part in S alone.
        differences, error = distance.both(self._wave).orthonormalizer(distance.rank)
        in_s = differences.mapped(lambda basis: basis[: distance.fields.blocks.shape[2]])
        matrix, noise = self._defect(in_s)
        return Term(matrix, noise + error * float(np.linalg.norm(matrix)))

    def norm_of_b_e(self) -> Estimate:
        return _norm([self._on_basis(B_E).limit()], self._basis_error)

    def norm_of_inverse_of_b_e(self) -> Estimate:
        tests, error = self._orthonormal_for(B_E)
        return _norm([(self._sigma @ tests).limit()], error)

    def least_penalty_factor(self) -> Estimate:
        """The least c ≥ 0 above which a Hermitian b is definite with c times its penalty."""
        b, error = self._on_basis(self._method.form).limit()
        jumps = (self._sigma @ self.basis).limit().matrix[-self._method.jump_rows :]
        penalty = jumps.conj().T @ jumps
        for factor in 4.0 ** np.arange(MOST_QUADRUPLINGS):
            form = b + (factor - 1) * penalty
            if (least := np.linalg.eigvalsh(form)[0]) > CLEARLY_DEFINITE:
                largest = scipy.linalg.eigvalsh(penalty, form)[-1]
                noise = (error + factor * self._basis_error) / (least * largest)
                return Estimate(max(factor - 1 / largest, 0), noise)
        raise Unresolved

    def _distances(self, distance: Distance) -> tuple[Term, float]:
        """The parts of the basis of S that are orthogonal to V, and a relative error."""
        others = distance.others.symbol(self._wave)
        basis, error = others.orthonormalizer(distance.rank_of_others)
        span = (others @ basis).limit()
        fields = (distance.fields.symbol(self._wave) @ self.basis).limit()
        rest = fields.matrix - span.matrix @ (span.matrix.conj().T @ fields.matrix)
        return Term(rest, fields.error + span.error), error + self._basis_error

    def c_best(self, distance: Distance) -> Estimate:
        """1 / cos α, where sin α is the largest distance of a unit vector of S."""
        rest, error = self._distances(distance)
        sine, noise = _norm([rest], error)
        if 1 - sine <= RANK_MARGIN * noise:
            raise Unbounded if RANK_MARGIN * noise < TRUSTED else Unresolved
        secant = 1 / math.sqrt(1 - sine**2)
        return Estimate(secant, noise * secant**3)


def _norm(terms: list[Term], relative_error: float) -> Estimate:
    value = float(np.linalg.svd(np.vstack([t.matrix for t in terms]), compute_uv=False)[0])
    return Estimate(value, sum(term.error for term in terms) + relative_error * value)


def _check(statement: str, defect: Term) -> Check:
    norm = float(np.linalg.svd(defect.matrix, compute_uv=False).max(initial=0))
    return Check.of_identity(statement, norm, RANK_MARGIN * defect.error)
