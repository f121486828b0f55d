"""Raising K(σ) + D(s, σ)² / N(s) over all s and σ = Tτ with ‖τ‖ = 1, without a solve with N.

The supremum is the largest eigenvalue of (Tᵀ(K + DᵀN⁺D)T, G), so every value is a lower bound of
that. As in Davidson's method, the best s and τ are taken from two spans that grow by the gradients.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import tolerances
from ..arrays import LinearMap
from ..progress import progress
from .backend import Backend, Eigenpair
from .distance import Distance
from .lanczos import has_settled
from .maps import Map

SPAN = 8  # vectors; a full span starts again from its last two best ones
CAUTION = 3  # an ascent can rest on a plateau, where its gains understate what is to come

Images = dict[str, np.ndarray]


@dataclass(frozen=True)
class Ascent:
    """`K` maps σ to the functional K(·, σ), and `D` to D(·, σ)."""

    T: Map
    K: LinearMap
    D: Map
    N: Distance

    def run(
        self, s: np.ndarray, tau: np.ndarray, tolerance_at: Callable[[float], float]
    ) -> tuple[Eigenpair, np.ndarray]:
        """From these vectors, until the value has stopped rising by the relative tolerance.

        Returns the value with its τ, and the s that has D(s, σ) = N(s).
        """
        S, scale = self.N.S, self.N.scale
        values: list[float] = []
        with S.threads():
            trials = _Span(scale, s, lambda vector: {"N": self.N.apply(vector)})
            spread = tolerances.RANDOM_SHARE * S.unit(S.solve(S.random_functional()))
            tests = _Span(S, tau + spread, self._images_of_test)
            for _ in progress(itertools.count(), "ascent"):
                value = self._maximise(trials, tests)
                image = self.T.backward(tests.best("K") + self.D.backward(trials.best()))
                # Both ways lead to the same value, unless the maps and their transposes are noisy.
                noise = tolerances.WITNESS_SAFETY * abs(float(tests.best() @ image) - value)
                tests.add(S.solve(image - value * tests.best("G")))
                values.append(value := self._maximise(trials, tests))
                if has_settled(values, max(tolerance_at(value) * value / CAUTION, noise)):
                    break
                trials.add(scale.solve(tests.best("D") - trials.best("N")))
        return Eigenpair(value, tests.best(), math.inf, noise), trials.best()

    def _images_of_test(self, tau: np.ndarray) -> Images:
        sigma = self.T.forward(tau)
        return {"T": sigma, "K": self.K(sigma), "D": self.D.forward(sigma)}

    def _maximise(self, trials: "_Span", tests: "_Span") -> float:
        """Choose the best vector of each span, and return their value."""
        distances, directions = np.linalg.eigh(trials.all() @ trials.all("N").T)
        # Raising N keeps the value a lower bound, and keeps rounding on S ∩ V out of it.
        distances = np.maximum(distances, tolerances.WITNESS_SAFETY * self.N.rounding)
        defects = directions.T @ (trials.all() @ tests.all("D").T)
        matrix = tests.all("T") @ tests.all("K").T + defects.T @ (defects / distances[:, None])
        values, vectors = np.linalg.eigh(matrix)
        tests.choose(vectors[:, -1])
        trials.choose(directions @ (defects @ vectors[:, -1] / distances))
        return max(float(values[-1]), 0.0)


class _Span:
    """Orthonormal vectors. Each is kept with its named images, to which "G" is added."""

    def __init__(
        self, S: Backend, first: np.ndarray, images: Callable[[np.ndarray], Images]
    ) -> None:
        self._S, self._images = S, images
        self._rows: dict[str, np.ndarray] = {}
        self._size = 0
        self._weights = self._earlier = np.zeros(SPAN)  # of the best vector, now and a step ago
        self.add(first)

    def all(self, image: str = "") -> np.ndarray:
        """The vectors or their images, as rows."""
        if image not in self._rows:
            self._rows[image] = np.empty((SPAN, self._S.dim))
        return self._rows[image][: self._size]

    def best(self, image: str = "") -> np.ndarray:
        return self._weights[: self._size] @ self.all(image)

    def choose(self, weights: np.ndarray) -> None:
        self._weights = np.pad(weights, (0, SPAN - self._size))

    def add(self, vector: np.ndarray) -> None:
        if self._size == SPAN:
            kept = np.linalg.qr(np.column_stack([self._weights, self._earlier]))[0].T
            for rows in self._rows.values():
                rows[:2] = kept @ rows
            self._size = 2
            self.choose(kept @ self._weights)
        self._earlier, vector = self._weights, self._S.unit(vector)
        for _ in range(2):  # once is not enough if most of it cancels
            vector = vector - (self.all("G") @ vector) @ self.all()
        if self._S.norm(vector) > tolerances.NOTHING_LEFT:
            vector = self._S.unit(vector)
            self._size += 1
            for name, row in {
                "": vector,
                "G": self._S.apply(vector),
                **self._images(vector),
            }.items():
                self.all(name)[-1] = row
