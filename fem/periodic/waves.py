"""The waves at which symbols are sampled."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .series import Series, Wave

# By dimension: equally spaced phases on an axis, and directions on an edge of a cube.
PHASES, DIRECTIONS = {2: 24, 3: 10}, {2: 16, 3: 6}
FEWEST = 4
# No sample lies on a line of symmetry, along which a space can have fewer functions.
SKEW = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]) % 1


def generic_waves(dim: int, is_long: bool = False) -> list[Wave]:
    """A few waves with no relation among their phases. What holds there holds almost everywhere."""
    vectors = np.random.default_rng(1).uniform(0.7, 2.9, (3, dim))
    vectors[1, 0] *= -1
    return [Wave(v / np.linalg.norm(v) if is_long else v, is_long) for v in vectors]


def generic_rank(symbol: Callable[[Wave], Series], dim: int) -> int:
    return max(symbol(wave).rank() for wave in generic_waves(dim))


def wrapped(phases: np.ndarray) -> np.ndarray:
    """The same phases, in (−π, π]."""
    return np.pi - (np.pi - phases) % (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Samples:
    """Of θ and −θ, which give the same constants, only one is taken.

    `frame` maps wave vectors in the metric of the material to phases. `finest` is the least phase
    at which thin cells or a contrast can still make a constant change.
    """

    frame: np.ndarray
    finest: float

    @cached_property
    def phases(self) -> np.ndarray:
        d = len(self.frame)
        count = PHASES.get(d, FEWEST)
        step = 2 * np.pi / count
        small = step / 3.0 ** np.arange(1, 1 + max(np.log(step / self.finest) / np.log(3), 0))
        positive = np.concatenate([small, step * np.arange(0.5, count / 2)])
        axes = [np.concatenate([positive, -positive]) * (1 + skew / 50) for skew in SKEW[:d]]
        grid = np.array(list(itertools.product(*axes)))
        # Every constant is stationary where θ = −θ.
        corners = np.array(list(itertools.product((0, np.pi), repeat=d)))[1:]
        return np.vstack([grid[grid[:, 0] > 0], corners])

    @cached_property
    def directions(self) -> np.ndarray:
        """Unit vectors, spread evenly both as phases and in the metric of the material."""
        d = len(self.frame)
        count = DIRECTIONS.get(d, FEWEST)
        edges = [(np.arange(count) + skew) * 2 / count - 1 for skew in SKEW[: d - 1]]
        face = np.array(list(itertools.product(*edges)))
        vectors = np.vstack([np.insert(face, axis, 1, axis=1) for axis in range(d)])
        if np.linalg.cond(self.frame) > 2:
            vectors = np.vstack([vectors, vectors @ self.frame.T])
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
