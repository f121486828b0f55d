"""Morley methods for the clamped plate."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from ..smoothers.morley import MorleyOperators
from ..spaces.morley import MorleySpace
from ..spaces.nodes import Averaging
from ..spaces.space import FiniteElementSpace
from .nonconforming import NonconformingSpace


class Morley(MorleySpace, NonconformingSpace):
    """The Morley space, for Δ²u = f with u = ∂_n u = 0 on the boundary of a 2D domain.

    The coordinates are the values at the interior vertices, then the means of the normal
    derivative on the interior edges. `solver` is that of `absqopt.HilbertSpace`, which this is.
    It also has `mesh`.
    """

    _SMOOTHERS: ClassVar[Mapping[str, str]] = {
        "paper": "E_mr",
        "rhct": "E_rhct",
        "hct": "E_hct",
        "averaging": "A_hct",
    }
    _RELAXED_FROM = "E_hct"

    def operators(self, averaging: Averaging = "simplified") -> MorleyOperators:
        """A_hct, A_rhct, B_n, the smoothers and the moments, for the given averaging."""
        return MorleyOperators(self, averaging)

    @property
    def smoothing_space(self) -> FiniteElementSpace:
        """HCT with the edge bubbles of degree 9.

        Coordinates are the values at the interior vertices, their gradients, the normal derivatives
        of the HCT part at the midpoints of the interior edges, and the bubbles' coefficients.
        """
        return self._with_bubbles(3)

    def _enrichments(self) -> tuple[int, int, int]:
        return 3, 5, 8

    @property
    def _default_sweeps(self) -> int:
        return 6

    def _conforming_spaces(self, degree: int) -> list[Callable[[], FiniteElementSpace]]:
        return [lambda: self._hct(degree), lambda: self._with_bubbles(degree)]
