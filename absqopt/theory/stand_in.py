"""A setting whose V stands for a larger space, assembled as far as it is needed."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cached_property

from ..arrays import Matrix
from ..core.hilbert import HilbertSpace
from ..core.operators import Operator
from ..linalg.distance import Distance, SchurComplement
from .geometry import Geometry
from .setting import Setting


class SchurDistance(SchurComplement):
    """The form N = X − C A⁻¹ Cᵀ on S, as a lower bound of dist(s, V)² for a `StandInSetting`.

    - `base`: X, an operator with a matrix from S to S'
    - `coupling`: C, an operator to S' from a Hilbert space whose Gram matrix is A
    - `noise`: the relative error of these matrices, where it is more than roundoff
    """

    def __init__(self, base: Operator, coupling: Operator, noise: float = 0.0) -> None:
        S, other = base.normed.domain, coupling.normed.domain
        super().__init__(S, base.map, coupling.map, other, noise)


class StandInSetting(Setting):
    """A setting whose V stands for a larger space, such as H¹₀, so that constants come as bounds.

    Each part is made on first use, by a function, and is not checked. For the setting to be
    pickled, these must be functions, methods or `partial`s, and no closures.

    - `V`: a subspace of the larger space that contains its intersection with S
    - `S`: the discrete space
    - `coupling(W)`: the matrix or operator of ã(s_i, w_k), for W = V or the richer space
    - `richer()`: a subspace of the larger space that includes V, or V; it gives the upper distance
    - `lower_distance()`: a `SchurDistance` that is at most the true one, or None
    - `conforming_part`: S ∩ V as a space included in S, or None if no basis of it is known
    - `scale`: the coordinates of S with a weaker norm, against which distances are told from 0. It
      is for norms with a large term that the distances lack; by default it is S.

    >>> V, S = HilbertSpace([[1.0]], "V"), HilbertSpace([[1.0]], "S")
    >>> cosine = V.gram * 0.5
    >>> setting = StandInSetting(V, S, lambda W: cosine, lambda: V, lambda: None)
    >>> [round(bound, 6) for bound in setting.best_constant()]
    [1.0, 2.0]
    """

    def __init__(
        self,
        V: HilbertSpace,
        S: HilbertSpace,
        coupling: Callable[..., Matrix | Operator],
        richer: Callable[[], HilbertSpace],
        lower_distance: Callable[[], Distance | None],
        conforming_part: HilbertSpace | None = None,
        *,
        scale: HilbertSpace | None = None,
    ) -> None:
        parts = coupling, richer, lower_distance, conforming_part, scale or S
        super().__init__(V, S, _LazyGeometry(V, S, *parts))


@dataclasses.dataclass(eq=False)
class _LazyGeometry(Geometry):
    make_coupling: Callable[..., Matrix | Operator]
    make_richer: Callable[[], HilbertSpace]
    make_lower_distance: Callable[[], Distance | None]
    conforming_part: HilbertSpace | None
    scale: HilbertSpace

    def __post_init__(self) -> None:
        super().__post_init__()
        self.known_conforming_dim = 0 if self.conforming_part is None else self.conforming_part.dim

    @cached_property
    def coupling(self) -> Operator:
        C = self.make_coupling(self.V)
        return C if isinstance(C, Operator) else Operator.of_matrix(C, self.V, self.S.dual)

    @cached_property
    def enriched(self) -> Geometry:
        V = self.make_richer()
        return self if V is self.V else dataclasses.replace(self, V=V)

    @cached_property
    def lower_distance(self) -> Distance | None:
        N = self.make_lower_distance()
        return N and self.informed(N)

    def informed(self, N: Distance) -> Distance:
        N.scale, N.may_be_definite = self.scale.backend, not self.known_conforming_dim
        return N

    @cached_property
    def known_conforming_projection(self) -> Operator | None:
        part = self.conforming_part
        if part is None:
            return None
        if part.dim == 0:
            return self.S.identity.dot(0.0)
        inclusion = self.S.identity @ part.identity
        return inclusion @ inclusion.hilbert_adjoint
