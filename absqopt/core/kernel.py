"""The kernel of an operator as a Hilbert space, and the inf-sup constant."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..linalg.backend import Eigenpair
from ..linalg.constraints import Constraint, Embedding, kernel_backend
from ..linalg.maps import Functions
from ..linalg.norms import extreme_scale
from .hilbert import HilbertSpace
from .operators import Operator


class Kernel(HilbertSpace):
    """The x with Bx = 0, with the scalar product of the domain of B, in which it is included.

    - `operator`: B, from a Hilbert space to any space. Its rows may be dependent.
    - `name`, `solver`: as for `HilbertSpace`

    Its coordinates are some of those of x, chosen by sparse elimination. No dense basis is formed,
    and a large kernel inverts its Riesz map by a saddle point system. The attributes are
    `operator`, its domain `ambient`, the operator `embedding` into that, and `coordinates_of`, a
    left inverse of `embedding`. The orthogonal projection is `embedding.hilbert_adjoint`.

    >>> from absqopt import Space
    >>> X = HilbertSpace(np.diag([1.0, 2.0, 3.0]))
    >>> K = Kernel(Operator([[1, 1, 1], [2, 2, 2]], X, Space(2, "sums")))
    >>> K.dim, K.embedding @ [1, 0]
    (2, array([-1.,  1.,  0.]))
    """

    def __init__(self, operator: Operator, name: str = "K", *, solver: Any = "auto") -> None:
        if not isinstance(operator, Operator) or not isinstance(operator.domain, HilbertSpace):
            raise InputError("a kernel needs an Operator whose domain is a HilbertSpace")
        self.operator, self.ambient = operator, operator.domain
        X, Y = self.ambient.backend, operator.codomain.backend
        self._scale = extreme_scale(operator.map, X, Y)
        Z = Constraint(operator.map if self._scale == 1 else (operator / self._scale).map, X, Y)
        super().__init__(kernel_backend(Z, f"{name} (dimension {len(Z.free)})", solver), name)
        self._constraint = Z
        self.embedding = Operator(Embedding(Z), self, self.ambient)
        self._inclusions[self.ambient] = self.embedding
        self.coordinates_of = Operator.of_matrix(Z.restriction, self.ambient, self)

    @cached_property
    def riesz(self) -> Operator:
        """The Riesz isometry v ↦ (v, ·) onto the dual space."""
        riesz = self.embedding.dual @ self.ambient.riesz @ self.embedding
        riesz.set_inverse(Functions(self.backend.solve, self.backend.solve))
        return riesz

    def restricted(self, operator: Operator) -> Operator:
        """`operator @ embedding`. If the operator is large and sparse, its norm comes faster."""
        if not isinstance(operator, Operator):
            raise InputError(f"only an Operator can be restricted, not {type(operator).__name__}")
        restricted = operator @ self.embedding
        if operator.domain is self.ambient and not self.backend.has_cheap_steps:
            restricted.norm_hint = partial(self._hint_for, operator)
        return restricted

    def _hint_for(self, operator: Operator) -> Eigenpair | None:
        return self._constraint.penalised_largest(operator.normed)

    def saddle_solve(self, functional: Any, data: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """The x in `ambient` and the least m with (x, ·) + B*m = `functional` and Bx = `data`.

        `data` is 0 by default. Its part that is orthogonal to the range of B is left out.
        """
        Z, Y = self._constraint, self.operator.codomain
        f = self.ambient.dual.coordinates(functional, "the functional")
        g = np.zeros(Y.dim) if data is None else Y.coordinates(data, "the data")
        x, multiplier = Z.saddle_solve(f, Z.range_projection.forward(g / self._scale))
        return x, Z.range_projection.backward(multiplier) / self._scale

    def least_gain(self) -> float:
        """inf ‖Bx‖ / ‖x‖ over the x orthogonal to the kernel: the inf-sup constant on the range."""
        if not self.operator.codomain.has_scalar_product:
            raise InputError(f"{self.operator.codomain} has no scalar product")
        is_zero = self.dim == self.ambient.dim
        return np.inf if is_zero else self._scale * self._constraint.least_gain()


def inf_sup_constant(operator: Operator) -> float:
    """β = inf_q sup_x ⟨Bx, q⟩ / (‖x‖ ‖q‖), for B from X to Q'. It is 0 unless B is onto.

    For pressures that are known only up to a constant, see `Kernel.least_gain`.

    >>> X, Q = HilbertSpace(np.eye(3)), HilbertSpace(np.eye(2))
    >>> round(inf_sup_constant(Operator([[3, 0, 0], [0, 2, 0]], X, Q.dual)), 12)
    2.0
    """
    kernel = Kernel(operator)
    is_onto = operator.domain.dim - kernel.dim == operator.normed.codomain.dim
    return kernel.least_gain() if is_onto else 0.0
