"""Well-conditioned random matrices. The seed 0, to which Hypothesis shrinks, gives plain ones."""

import numpy as np


class RandomMatrices:
    def __init__(self, seed: int) -> None:
        self._generator, self._amplitude = np.random.default_rng(seed), float(seed != 0)

    def any(self, rows: int, columns: int) -> np.ndarray:
        return self._amplitude * self._generator.uniform(-1, 1, (rows, columns))

    def orthogonal(self, size: int) -> np.ndarray:
        return np.linalg.qr(np.eye(size) + 8 * self.any(size, size))[0]

    def invertible(self, size: int) -> np.ndarray:
        """Its singular values lie between 1/2 and 2."""
        return (self.orthogonal(size) * 2 ** self.any(1, size)) @ self.orthogonal(size)
