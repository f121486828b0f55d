"""Functions of the coordinates, and what is known about them between their samples."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from absqopt import InputError


class Field:
    """A function from n points, of shape (n, d), to n values of any shape."""

    is_opaque = False  # whether some part is a callable, which is known by its samples alone
    is_zero = False  # whether it is the number 0, which stands for a zero of any shape

    def __call__(self, points: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def wildness(self, corners: np.ndarray, cores: np.ndarray) -> np.ndarray:
        """For each simplex, a bound for the size of what samples of the expressions could miss.

        - `corners`: [simplex, corner, axis].
        - `cores`: the same, moved inwards by rounding. Jumps outside them do not count.
        """
        return np.zeros(len(corners))

    def ridges(self, dim: int) -> list[tuple[tuple[float, ...], Field]]:
        """The largest parts that vary in one direction only, each after its unit vector."""
        return []

    def switches(self, dim: int) -> list[Field]:
        """Piecewise constant fields that jump wherever an expression has a jump or a kink."""
        return []

    def component(self, index: int, count: int) -> Field:
        """One of `count` equal parts of its columns."""
        return _Component(self, index, count)


class Constant(Field):
    def __init__(self, value: float) -> None:
        self.value, self.is_zero = value, value == 0

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return np.full(len(points), self.value)


class Composite(Field):
    """A field whose components are those of its parts, times a factor for each part."""

    def __init__(self, parts: Sequence[Field], factors: Sequence[float] | None = None) -> None:
        self.parts, self.factors = parts, [1.0] * len(parts) if factors is None else factors
        self.is_opaque = any(part.is_opaque for part in parts)

    def wildness(self, corners: np.ndarray, cores: np.ndarray) -> np.ndarray:
        pairs = zip(self.factors, self.parts, strict=True)
        return np.max([factor * part.wildness(corners, cores) for factor, part in pairs], axis=0)

    def ridges(self, dim: int) -> list[tuple[tuple[float, ...], Field]]:
        return [ridge for part in self.parts for ridge in part.ridges(dim)]

    def switches(self, dim: int) -> list[Field]:
        return [switch for part in self.parts for switch in part.switches(dim)]


class Stacked(Composite):
    """A list of fields of one shape."""

    def __init__(self, entries: Sequence[Field], what: str) -> None:
        super().__init__(entries)
        self.what = what

    def __call__(self, points: np.ndarray) -> np.ndarray:
        values = [entry(points) for entry in self.parts]
        if len({value.shape for value in values}) != 1:
            raise InputError(f"{self.what} is not a rectangular list")
        return np.stack(values, axis=1)


class Columns(Composite):
    """An array with `rank` axes of length d at each point, flattened to a row."""

    def __init__(self, field: Field, rank: int, what: str) -> None:
        super().__init__([field])
        self.rank, self.what = rank, what

    def __call__(self, points: np.ndarray) -> np.ndarray:
        values, shape = self.parts[0](points), (points.shape[1],) * self.rank
        if self.parts[0].is_zero:
            return np.zeros((len(points), math.prod(shape)))
        if values.shape[1:] != shape:
            raise InputError(
                f"{self.what} has the wrong shape: it must be {_in_words(shape)} here, "
                f"not {_in_words(values.shape[1:])}"
            )
        return values.reshape(len(points), math.prod(shape))


def _in_words(shape: tuple[int, ...]) -> str:
    if len(shape) == 1:
        return f"a vector [..] of length {shape[0]}"
    return f"an array of shape {shape}" if shape else "a scalar"


class _Component(Composite):
    def __init__(self, field: Field, index: int, count: int) -> None:
        super().__init__([field])
        self.index, self.count = index, count

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return np.split(self.parts[0](points), self.count, axis=1)[self.index]


class SideBySide(Composite):
    """The columns of several fields, each times its positive factor."""

    def __call__(self, points: np.ndarray) -> np.ndarray:
        pairs = zip(self.factors, self.parts, strict=True)
        return np.hstack([factor * part(points) for factor, part in pairs])
