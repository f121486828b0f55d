"""A setting whose V stands for a larger space, assembled as far as it is needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from .arrays import Matrix
from .distance import Distance
from .operators import Operator
from .setting import Setting
from .spaces import HilbertSpace


class StandInSetting(Setting):
    """V stands for a larger space, such as H¹₀. Each part is made on first use, by a function.

    `coupling(V)` is the matrix C for V or the richer space. `richer()` is a space that includes V
    and gives the upper distance, and `lower_distance()` the lower one. `conforming_part` is S ∩ V,
    included in S, where a basis of it is known.
    """

    def __init__(
        self,
        V: HilbertSpace,
        S: HilbertSpace,
        coupling: Callable[..., Matrix],
        richer: Callable[[], HilbertSpace],
        lower_distance: Callable[[], Distance],
        conforming_part: HilbertSpace | None = None,
    ) -> None:
        self.V, self.S, self._is_exact = V, S, False
        self._parts = coupling, richer, lower_distance, conforming_part

    @cached_property
    def coupling(self) -> Operator:
        """C: V → S', v ↦ ã(·, v)."""
        return Operator.of_matrix(self._parts[0](self.V), self.V, self.S.dual)

    @cached_property
    def _richest(self) -> StandInSetting:
        V = self._parts[1]()
        return self if V is self.V else StandInSetting(V, self.S, *self._parts)

    @cached_property
    def _distances(self) -> tuple[Distance, Distance]:
        return self._parts[2](), self._richest._distance

    @cached_property
    def _known_conforming_projection(self) -> Operator | None:
        part, S = self._parts[3], self.S
        if part is None:
            return None
        if part.dim == 0:
            return S.identity.dot(0.0)
        inclusion = S.identity @ part.identity
        return inclusion @ inclusion.hilbert_adjoint
