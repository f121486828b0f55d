"""Linear operators that know their domain and codomain."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pylops
from scipy import sparse
from scipy.sparse.linalg import LinearOperator as SciPyOperator

from . import norms
from .arrays import LinearMap, Matrix, dense, random_vector, real_array, real_matrix, require_dense
from .display import Rows, Tabular
from .errors import InputError, require_integer

if TYPE_CHECKING:
    from .spaces import Space

FOREIGN_OPERATORS = (pylops.LinearOperator, SciPyOperator)


class Operator(Tabular, pylops.LinearOperator):
    """A linear map from `domain` to `codomain`, and a PyLops operator.

    `action` is a dense or sparse matrix, or a PyLops or SciPy operator that can apply its
    transpose. Operators combine with `@`, `+`, `-` and scalars, and `op @ x` applies one to a
    vector or a block of columns. `matrix` is the explicit matrix, sparse if all parts are, or
    None for a matrix-free operator. As in PyLops, `.T` and `.H` are Euclidean transposes.
    """

    matrix: Matrix
    __array_ufunc__ = None  # so that NumPy leaves `scalar * op` to us
    # Finds the vector at which the norm is attained, if there is a cheaper way than iterating here.
    _extremal_hint: Callable[[], norms.Eigenpair] | None = None

    def __init__(self, action: Any, domain: Space, codomain: Space, name: str = "") -> None:
        what = name or "the operator"
        if not all(hasattr(space, "_superspaces") for space in (domain, codomain)):
            raise InputError(f"the domain and codomain of {what} must be spaces")
        action = _unwrapped(action)
        if not isinstance(action, FOREIGN_OPERATORS):
            action = real_matrix(action, what)
        if tuple(action.shape) != (codomain.dim, domain.dim):
            raise InputError(
                f"{what} has shape {tuple(action.shape)}, but a map from {domain} to {codomain} "
                f"has shape {(codomain.dim, domain.dim)}"
            )
        if isinstance(action, FOREIGN_OPERATORS):
            self._set_up(*_checked_maps(action, what), domain, codomain, None)
        else:
            self._set_up(action.dot, action.T.dot, domain, codomain, action)
        self.name = name

    def _set_up(
        self,
        forward: LinearMap,
        backward: LinearMap,
        domain: Space,
        codomain: Space,
        matrix: Matrix | None,
    ) -> None:
        pylops.LinearOperator.__init__(self, dtype=float, shape=(codomain.dim, domain.dim), name="")
        self.domain, self.codomain, self.matrix = domain, codomain, matrix
        self._forward, self._backward = forward, backward

    @staticmethod
    def _of_maps(
        forward: LinearMap, backward: LinearMap, domain: Space, codomain: Space
    ) -> Operator:
        operator = Operator.__new__(Operator)
        operator._set_up(forward, backward, domain, codomain, None)
        return operator

    @staticmethod
    def of_matrix(matrix: Matrix, domain: Space, codomain: Space) -> Operator:
        """Without the checks and the copy that a user's matrix gets."""
        if sparse.issparse(matrix) and matrix.format not in ("csr", "csc"):
            matrix = matrix.tocsr()
        operator = Operator._of_maps(matrix.dot, matrix.T.dot, domain, codomain)
        operator.matrix = matrix
        return operator

    def matrix_free(self) -> Operator:
        """The same map, whose products are applied factor by factor instead of multiplied out."""
        return Operator._of_maps(self._forward, self._backward, self.domain, self.codomain)

    def _between(self, domain: Space, codomain: Space) -> Operator:
        """The same coordinates, read as a map between other spaces."""
        if self.matrix is not None:
            return Operator.of_matrix(self.matrix, domain, codomain)
        return Operator._of_maps(self._forward, self._backward, domain, codomain)

    def _into(self, space: Space) -> Operator | None:
        """The same map into a space that contains the codomain."""
        if space is self.codomain:
            return self
        inclusion = self.codomain._inclusion(space)
        return None if inclusion is None else inclusion @ self

    def table_rows(self) -> Rows:
        if self.matrix is None:
            storage = "matrix-free"
        else:
            storage = f"sparse, {self.matrix.nnz} entries" if self._is_sparse else "dense"
        rows = [("from", str(self.domain)), ("to", str(self.codomain)), ("storage", storage)]
        return [("operator", self.name), *rows] if self.name else rows

    @property
    def _is_sparse(self) -> bool:
        return sparse.issparse(self.matrix)

    @cached_property
    def dual(self) -> Operator:
        """E*: codomain' → domain', with ⟨E*ℓ, σ⟩ = ⟨ℓ, Eσ⟩."""
        if self.matrix is not None:
            dual = Operator.of_matrix(self.matrix.T, self.codomain.dual, self.domain.dual)
        else:
            dual = Operator._of_maps(
                self._backward, self._forward, self.codomain.dual, self.domain.dual
            )
        dual.__dict__["dual"] = self
        return dual

    @cached_property
    def hilbert_adjoint(self) -> Operator:
        """The operator T† from codomain to domain with (T†v, σ) = (v, Tσ)."""
        domain, codomain = norms.hilbert_spaces(self)
        return domain.riesz.inverse @ self.dual @ codomain.riesz

    @cached_property
    def inverse(self) -> Operator:
        """The inverse. Raises InputError if there is none to working precision."""
        if "inverse" in self.dual.__dict__:
            return self.dual.inverse.dual
        inverse = Operator._of_maps(*norms.inverse_maps(self), self.codomain, self.domain)
        self._set_inverse(inverse)
        return inverse

    def _set_inverse(self, inverse: Operator) -> None:
        self.__dict__["inverse"], inverse.__dict__["inverse"] = inverse, self

    def norm(self) -> float:
        """The operator norm sup ‖Tσ‖ / ‖σ‖, in the norms of the two spaces."""
        return self._top.value**0.5

    @cached_property
    def _top(self) -> norms.Eigenpair:
        """The square of the norm, and where it is attained."""
        return norms.top(self)

    def dot(self, other: Any) -> Any:
        if isinstance(other, Operator):
            return self._after(other)
        if isinstance(other, numbers.Number):
            return self._times(other)
        if isinstance(other, FOREIGN_OPERATORS):
            raise InputError(
                "an operator without spaces cannot be composed; "
                "wrap it as Operator(action, domain, codomain)"
            )
        block = real_array(other, "the argument")
        if block.ndim not in (1, 2) or block.shape[0] != self.domain.dim:
            raise InputError(f"an array of shape {block.shape} does not lie in {self.domain}")
        return self._forward(block if self.matrix is not None else dense(block))

    def _after(self, first: Operator) -> Operator:
        inner = first._into(self.domain)
        if inner is None:
            raise InputError(
                f"cannot compose: the right operator maps into {first.codomain}, "
                f"but the left one acts on {self.domain}, another space"
            )
        if inner is inner.domain.__dict__.get("identity"):
            return self
        if self is self.domain.__dict__.get("identity"):
            return inner
        if self.matrix is not None and inner.matrix is not None:
            return Operator.of_matrix(self.matrix @ inner.matrix, inner.domain, self.codomain)
        return Operator._of_maps(
            lambda x: self._forward(inner._forward(x)),
            lambda y: inner._backward(self._backward(y)),
            inner.domain,
            self.codomain,
        )

    def _times(self, scalar: Any) -> Operator:
        factor = float(real_array(scalar, "the factor"))
        if self.matrix is not None:
            return Operator.of_matrix(factor * self.matrix, self.domain, self.codomain)
        return Operator._of_maps(
            lambda x: factor * self._forward(x),
            lambda y: factor * self._backward(y),
            self.domain,
            self.codomain,
        )

    def __add__(self, other: Any) -> Operator:
        if not isinstance(other, Operator):
            raise InputError(f"cannot add an operator and a {type(other).__name__}")
        outer = other.codomain.superspaces()
        common = [space for space in self.codomain.superspaces() if space in outer]
        if other.domain is not self.domain or not common:
            raise InputError(
                f"cannot add a map from {self.domain} to {self.codomain} "
                f"and a map from {other.domain} to {other.codomain}"
            )
        left, right = self._into(common[0]), other._into(common[0])
        assert left is not None and right is not None
        if left.matrix is not None and right.matrix is not None:
            return Operator.of_matrix(left.matrix + right.matrix, self.domain, common[0])
        return Operator._of_maps(
            lambda x: left._forward(x) + right._forward(x),
            lambda y: left._backward(y) + right._backward(y),
            self.domain,
            common[0],
        )

    def __neg__(self) -> Operator:
        return self._times(-1)

    def __sub__(self, other: Any) -> Operator:
        return self + (-other)

    def __rmul__(self, other: Any) -> Any:
        if isinstance(other, numbers.Number):
            return self._times(other)
        return self.dual.dot(other.T).T

    def __pow__(self, exponent: int) -> Operator:
        power = self.domain.identity
        for _ in range(require_integer("the exponent", exponent, 0)):
            power = self @ power
        return power

    def __truediv__(self, other: Any, *_: Any, **__: Any) -> Any:
        """`op / y` solves op @ x = y, properly or not at all. `op / 2` halves the operator."""
        if isinstance(other, numbers.Real):
            return self._times(1 / other)
        return self.inverse @ other

    div = __truediv__

    def todense(self, backend: str = "numpy") -> np.ndarray:
        """The matrix as a NumPy array."""
        if self.matrix is not None:
            return np.array(dense(self.matrix))
        require_dense((max(self.shape), self.shape[1]), copies=3)
        return self._forward(np.eye(self.shape[1]))

    def tosparse(self) -> Matrix:
        """The matrix as a SciPy sparse array."""
        return sparse.csr_array(self.todense() if self.matrix is None else self.matrix, copy=True)

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        return self._forward(np.asarray(x, dtype=np.result_type(x, float)))

    def _rmatvec(self, y: np.ndarray) -> np.ndarray:
        return self._backward(np.asarray(y, dtype=np.result_type(y, float)))

    def _matmat(self, X: np.ndarray, pool: Any = None) -> np.ndarray:
        return self._matvec(dense(X))

    def _rmatmat(self, X: np.ndarray, pool: Any = None) -> np.ndarray:
        return self._rmatvec(dense(X))

    def _transpose(self) -> Operator:
        return self.dual

    _adjoint = _transpose


def as_operator(action: Any, domain: Space, codomain: Space, what: str) -> Operator:
    """A user's matrix or operator as a map between the given spaces."""
    if not isinstance(action, Operator):
        return Operator(action, domain, codomain, what)
    operator = action._into(codomain) if action.domain is domain else None
    if operator is None:
        raise InputError(
            f"{what} must map {domain} to {codomain}, but maps {action.domain} to {action.codomain}"
        )
    return operator


def explicit(action: Any) -> Any:
    """The matrix of an operator; anything else as it is."""
    action = _unwrapped(action)
    if not isinstance(action, FOREIGN_OPERATORS):
        return action
    require_dense(action.shape, copies=3)
    return action.matmat(np.eye(action.shape[1]))


def _unwrapped(action: Any) -> Any:
    if isinstance(action, Operator) and action.matrix is not None:
        return action.matrix
    # MatrixMult would loop over the columns of a block.
    if isinstance(action, pylops.MatrixMult) and action.A.shape == action.shape:
        return action.A
    return action


def _checked_maps(action: Any, what: str) -> tuple[LinearMap, LinearMap]:
    """A wrong transpose would give a plausible wrong norm, so it is tried once."""

    def forward(x: np.ndarray) -> np.ndarray:
        return np.asarray(action.matvec(x) if x.ndim == 1 else action.matmat(x), dtype=float)

    def backward(y: np.ndarray) -> np.ndarray:
        return np.asarray(action.rmatvec(y) if y.ndim == 1 else action.rmatmat(y), dtype=float)

    x, y = np.split(random_vector(sum(action.shape)), [action.shape[1]])
    try:
        image, coimage = real_array(action.matvec(x), what), real_array(action.rmatvec(y), what)
    except (NotImplementedError, AttributeError) as error:
        raise InputError(f"{what} must be able to apply its transpose (rmatvec)") from error
    if abs(y @ image - x @ coimage) > 1e-9 * (abs(y) @ abs(image) + abs(x) @ abs(coimage)):
        raise InputError(
            f"{what} fails the dot test: its rmatvec is not the transpose of its matvec"
        )
    return forward, backward
