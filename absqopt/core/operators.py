"""Spaces of coordinates and the operators between them. Each of the two refers to the other."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pylops
from scipy import sparse

from ..arrays import Matrix, dense, is_exact_matrix, is_number, real_array, real_matrix
from ..caching import Caching, transient
from ..display import Rows, Tabular
from ..errors import InputError, require_integer
from ..linalg.backend import Backend, Eigenpair
from ..linalg.backends import make_backend
from ..linalg.inversion import Inverse
from ..linalg.maps import Explicit, Functions, Map, Product
from ..linalg.multiplying import multiplied_out
from ..linalg.norms import NormedMap, extreme_scale, is_squarable
from .foreign import FOREIGN_OPERATORS, ForeignMap, unwrapped


class Space(Tabular, Caching):
    """A space of coordinate vectors without a norm, such as the values of some moments.

    Two spaces are the same only if they are the same object.

    >>> line, plane = Space(1, "line"), Space(2, "plane")
    >>> line.include_in(plane, lambda: np.array([[1.0], [2.0]]))
    >>> (plane.identity @ line.identity) @ [3]
    array([3., 6.])
    """

    has_scalar_product = False

    def __init__(self, dim: int, name: str) -> None:
        self.dim = dim
        self.name = name
        self._inclusions: dict[Space, Callable[[], Matrix] | Operator] = {}

    def __str__(self) -> str:
        return f"{self.name} (dimension {self.dim})"

    def table_rows(self) -> Rows:
        return [("space", self.name), ("dimension", str(self.dim))]

    @cached_property
    def backend(self) -> Backend:
        # Euclidean, which serves to judge whether an operator is singular.
        identity = partial(sparse.eye_array, self.dim, format="csr")
        return make_backend("auto", self.dim, str(self), identity)

    @cached_property
    def dual(self) -> Space:
        """The dual space. A functional's coordinates are its values on the basis."""
        dual = Space(self.dim, self.name + "'")
        dual.dual = self
        return dual

    @cached_property
    def identity(self) -> Operator:
        """The identity operator."""
        return _Identity(Explicit(sparse.eye_array(self.dim, format="csr")), self, self)

    def include_in(self, superspace: Space, matrix: Callable[[], Matrix]) -> None:
        """Declare that `superspace` contains this space. Sums and products then apply that unasked.

        `matrix()` gives the coordinates of this basis there, as columns or as an operator. It is
        called on first use. For the space to be pickled, it must be a function, method or
        `partial`, and no closure.
        """
        self._inclusions[superspace] = matrix

    def inclusion(self, target: Space) -> Operator | None:
        # As an operator; None if `target` does not contain this space.
        if target is self:
            return self.identity
        if target in self._inclusions:
            found = self._inclusions[target]
            if not isinstance(found, Operator):
                made = found()
                found = (
                    made if isinstance(made, Operator) else Operator.of_matrix(made, self, target)
                )
                self._inclusions[target] = found
            return found
        for middle in list(self._inclusions):
            if target in middle.superspaces():
                return middle.inclusion(target) @ self.inclusion(middle)  # type: ignore[operator]
        return None

    def superspaces(self) -> list[Space]:
        """This space and all that contain it, smallest first."""
        found = [self] + [outer for space in self._inclusions for outer in space.superspaces()]
        return sorted(dict.fromkeys(found), key=lambda space: space.dim)

    def coordinates(self, data: Any, what: str) -> np.ndarray:
        """`data` as a checked vector of this space. `what` names it in the error."""
        vector = dense(real_array(data, what))
        if is_exact_matrix(data) and 1 in vector.shape:
            vector = vector.ravel()
        if vector.shape != (self.dim,):
            raise InputError(f"{what} has shape {vector.shape}, so it is not a vector of {self}")
        return vector

    @property
    def basis_norms(self) -> np.ndarray:
        """The norms of the basis vectors, or ones where there is no norm."""
        return self.backend.basis_norms


class Operator(Tabular, Caching, pylops.LinearOperator):
    """A linear map from `domain` to `codomain`, and a PyLops operator.

    - `action`: a dense or sparse matrix, or a PyLops or SciPy operator that can apply its transpose
    - `domain`, `codomain`: spaces
    - `name`: for messages

    Operators combine with `@`, `+`, `-` and scalars, and `op @ x` applies one to a vector or a
    block of columns. `matrix` is the explicit matrix, sparse if all parts are, or None for a
    matrix-free operator. As in PyLops, `.T` and `.H` are Euclidean transposes. With those, and with
    operators of PyLops and SciPy, only the shapes must fit.

    >>> plane = Space(2, "plane")
    >>> T = Operator([[1, 1], [0, 2]], plane, plane)
    >>> (T.inverse + T) @ [1, 2]
    array([3., 5.])
    >>> (T.H @ T).todense()
    array([[1., 1.],
           [1., 5.]])
    """

    __array_ufunc__ = None  # so that NumPy leaves `scalar * op` to us
    is_euclidean = False  # made with .T or .H, so that it also combines where the spaces differ
    norm_hint: Callable[[], Eigenpair | None] | None = None  # see NormedMap.largest

    def __init__(self, action: Any, domain: Space, codomain: Space, name: str = "") -> None:
        what = name or "the operator"
        if not isinstance(domain, Space) or not isinstance(codomain, Space):
            raise InputError(f"the domain and codomain of {what} must be spaces")
        self.domain, self.codomain = domain, codomain
        shape = (codomain.dim, domain.dim)
        pylops.LinearOperator.__init__(self, dtype=float, shape=shape, name=name)
        self.map: Map = action if isinstance(action, Map) else self._checked(action, what)

    def _checked(self, action: Any, what: str) -> Map:
        action = unwrapped(action)
        is_foreign = isinstance(action, FOREIGN_OPERATORS)
        action = action if is_foreign else real_matrix(action, what)
        if tuple(action.shape) != self.shape:
            raise InputError(
                f"{what} has shape {tuple(action.shape)}, but a map from {self.domain} to "
                f"{self.codomain} has shape {self.shape}"
            )
        return ForeignMap(action, what) if is_foreign else Explicit(action)

    @staticmethod
    def of_matrix(matrix: Matrix, domain: Space, codomain: Space) -> Operator:
        """The operator of a float matrix, which is neither checked nor copied."""
        return Operator(Explicit(matrix), domain, codomain)

    def matrix_free(self) -> Operator:
        """The same map, whose products are applied factor by factor instead of multiplied out."""
        return Operator(Product(self.map.factors), self.domain, self.codomain)

    @property
    def matrix(self) -> Matrix:
        return self.map.matrix

    @property
    def normed(self) -> NormedMap:
        for space in (self.domain, self.codomain):
            if not space.has_scalar_product:
                raise InputError(f"{space} has no scalar product")
        return NormedMap(self.map, self.domain.backend, self.codomain.backend)

    def table_rows(self) -> Rows:
        if self.matrix is None:
            storage = "matrix-free"
        else:
            storage = f"sparse, {self.matrix.nnz} entries" if self.map.is_sparse else "dense"
        rows = [("from", str(self.domain)), ("to", str(self.codomain)), ("storage", storage)]
        return [("operator", self.name), *rows] if self.name else rows

    @cached_property
    def dual(self) -> Operator:
        """E*: codomain' → domain', with ⟨E*ℓ, σ⟩ = ⟨ℓ, Eσ⟩."""
        return _Dual(self)

    @cached_property
    def hilbert_adjoint(self) -> Operator:
        """The operator T† from codomain to domain with (T†v, σ) = (v, Tσ)."""
        domain, codomain = self.normed.domain, self.normed.codomain
        adjoint = Functions(domain.solve, domain.solve) @ self.map.T
        adjoint @= Functions(codomain.apply, codomain.apply)
        return Operator(adjoint, self.codomain, self.domain)

    @cached_property
    def inverse(self) -> Operator:
        """The inverse. Raises InputError if there is none to working precision."""
        if self.shape[0] != self.shape[1]:
            raise InputError(f"a map from {self.domain} to {self.codomain} has no inverse")
        if self._scale != 1:
            return self.set_inverse(((self / self._scale).inverse / self._scale).map)
        inverse = Inverse(NormedMap(self.map, self.domain.backend, self.codomain.backend))
        if not inverse.least.is_resolved:
            raise InputError(
                f"the map from {self.domain} to {self.codomain} is singular to working "
                "precision, so its inverse cannot be computed"
            )
        inverse.warn_if_nearly_singular()
        return self.set_inverse(inverse)

    def set_inverse(self, inverse: Map) -> Operator:
        self.inverse = Operator(inverse, self.codomain, self.domain)
        self.inverse.inverse = self
        return self.inverse

    def norm(self) -> float:
        """The operator norm sup ‖Tσ‖ / ‖σ‖, in the norms of the two spaces."""
        if self._scale != 1:
            return self._scale * (self / self._scale).norm()
        return self.squared_norm.value**0.5

    @cached_property
    def _scale(self) -> float:
        return extreme_scale(self.map, self.domain.backend, self.codomain.backend)

    @transient
    def squared_norm(self) -> Eigenpair:
        # With the vector at which it is attained.
        return self.normed.largest(self.norm_hint)

    def _combined(self, action: Map, domain: Space, codomain: Space, other: Operator) -> Operator:
        result = Operator(action, domain, codomain)
        result.is_euclidean = self.is_euclidean or other.is_euclidean
        return result

    def _combines_by_shape(self, other: Any) -> bool:
        if isinstance(other, Operator):
            return self.is_euclidean or other.is_euclidean
        return isinstance(other, FOREIGN_OPERATORS)

    def dot(self, other: Any) -> Any:
        if is_number(other):
            factor = float(real_array(other, "the factor"))
            return self._combined(factor * self.map, self.domain, self.codomain, self)
        if isinstance(other, Operator) and self.domain in other.codomain.superspaces():
            return self._after(other)
        if self._combines_by_shape(other) and other.shape[0] == self.shape[1]:
            return pylops.LinearOperator.dot(self, other)
        if isinstance(other, FOREIGN_OPERATORS):
            target = getattr(other, "codomain", f"dimension {other.shape[0]}")
            raise InputError(
                f"cannot compose: the right operator maps into {target}, "
                f"but the left one acts on {self.domain}, another space"
            )
        block = real_array(other, "the argument")
        if block.ndim not in (1, 2) or block.shape[0] != self.domain.dim:
            raise InputError(f"an array of shape {block.shape} does not lie in {self.domain}")
        return self.map.forward(block if self.matrix is not None else dense(block))

    def _after(self, first: Operator) -> Operator:
        if first.codomain is not self.domain:
            first = first.codomain.inclusion(self.domain) @ first
        if isinstance(first, _Identity):
            return self
        if isinstance(self, _Identity):
            return first
        return self._combined(self.map @ first.map, first.domain, self.codomain, first)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Operator) and other.domain is self.domain:
            outer = other.codomain.superspaces()
            for common in (space for space in self.codomain.superspaces() if space in outer):
                total = (common.identity @ self).map + (common.identity @ other).map
                return self._combined(total, self.domain, common, other)
        if self._combines_by_shape(other) and tuple(other.shape) == self.shape:
            return pylops.LinearOperator.__add__(self, other)
        if not isinstance(other, Operator):
            raise InputError(
                f"cannot add an operator of shape {self.shape} and this {type(other).__name__}"
            )
        raise InputError(
            f"cannot add a map from {self.domain} to {self.codomain} "
            f"and a map from {other.domain} to {other.codomain}"
        )

    def __radd__(self, other: Any) -> Any:
        is_start_of_sum = is_number(other) and other == 0
        return self if is_start_of_sum else self + other

    def __neg__(self) -> Operator:
        return self.dot(-1)

    def __sub__(self, other: Any) -> Any:
        return self + (-other)

    def __rmul__(self, other: Any) -> Any:
        if is_number(other):
            return self.dot(other)
        left = other if isinstance(other, FOREIGN_OPERATORS) else real_array(other, "the factor")
        return self.dual.dot(left.T).T

    def __pow__(self, exponent: int) -> Operator:
        power = self.domain.identity
        for _ in range(require_integer("the exponent", exponent, 0)):
            power = self @ power
        return power

    def __truediv__(self, other: Any, *_: Any, **__: Any) -> Any:
        """`op / y` solves op @ x = y, properly or not at all. `op / 2` halves the operator."""
        return self.dot(1 / other) if is_number(other) else self.inverse @ other

    div = __truediv__

    def todense(self, backend: str = "numpy") -> np.ndarray:
        """The matrix as a NumPy array."""
        return self.map.todense(self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        # SciPy leaves `sparse @ op` to us only if NumPy finds no array here. Ours stays sparse.
        if sys._getframe(1).f_globals.get("__name__") == "scipy.sparse._base":  # noqa: SLF001
            return np.array(None)
        if copy is False:
            raise ValueError("the matrix of an operator is always a copy")
        return np.asarray(self.todense(), dtype)

    def tosparse(self) -> Matrix:
        """The matrix as a SciPy sparse array."""
        return sparse.csr_array(multiplied_out(self.map, self.shape), copy=True)

    def _matvec(self, x: np.ndarray, pool: Any = None) -> np.ndarray:
        return _on_floats(self.map.forward, x)

    def _rmatvec(self, y: np.ndarray, pool: Any = None) -> np.ndarray:
        return _on_floats(self.map.backward, y)

    def _transpose(self) -> Operator:
        transpose = _Dual(self)
        transpose.is_euclidean = True
        return transpose

    _matmat, _rmatmat, _adjoint = _matvec, _rmatvec, _transpose


class _Identity(Operator):
    """Products leave it out."""


class _Dual(Operator):
    def __init__(self, primal: Operator) -> None:
        super().__init__(primal.map.T, primal.codomain.dual, primal.domain.dual)
        self.dual = primal

    @cached_property
    def inverse(self) -> Operator:
        inverse = self.dual.inverse  # one factorisation serves both
        return inverse.T if self.is_euclidean else inverse.dual


def _on_floats(apply: Callable[[np.ndarray], np.ndarray], block: Any) -> np.ndarray:
    block = np.asarray(dense(block))
    if np.iscomplexobj(block):
        return _on_floats(apply, block.real) + 1j * _on_floats(apply, block.imag)
    return apply(block.astype(float, copy=False))


def as_operator(action: Any, domain: Space, codomain: Space, what: str) -> Operator:
    """A user's matrix or operator as a checked map between two spaces.

    An `Operator` may map into a subspace of `codomain`. `what` names it in errors.
    """
    if not isinstance(action, Operator):
        action = Operator(action, domain, codomain, what)
    if action.domain is not domain or codomain not in action.codomain.superspaces():
        raise InputError(
            f"{what} must map {domain} to {codomain}, but maps {action.domain} to {action.codomain}"
        )
    if not is_squarable(action.map, domain.backend, action.codomain.backend):
        raise InputError(f"{what} is so large or so small that its square is no float; rescale it")
    return action if action.codomain is codomain else codomain.identity @ action
