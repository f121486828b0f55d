"""The least C with ‖Xx‖² ≤ C² xᵀRx, of which every constant of section 2 is a case."""

import dataclasses
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean
from sympy.polys.matrices import DomainMatrix

from .entries import simplified


@dataclasses.dataclass(frozen=True)
class Supremum:
    """C² is `square` where `is_finite`, and else infinite, as long as R `keeps_rank`."""

    square: sympy.Expr
    is_finite: Boolean
    keeps_rank: Boolean
    kernel: DomainMatrix  # of R, as columns

    def root(self, square: sympy.Expr | None = None) -> sympy.Expr:
        """C, or the root of another square that is finite where C is."""
        powers = sympy.Mul.make_args(self.square if square is None else square)
        squares = [x for x in powers if x.is_Pow and x.exp.is_even and x.base.is_real]
        root = sympy.sqrt(sympy.Mul(*(x for x in powers if x not in squares)))
        root *= sympy.Mul(*(abs(x.base) ** (x.exp / 2) for x in squares))
        return sympy.Piecewise((root, self.is_finite), (sympy.oo, True))


def supremum(X: DomainMatrix, G: DomainMatrix, R: DomainMatrix) -> Supremum:
    """G is the scalar product on the range of X, and R is positive semidefinite."""
    everything, rows, kept = list(range(R.shape[0])), list(range(X.shape[0])), _pivots(R)
    inverse, on_kept = R.extract(kept, kept).inv(), X.extract(rows, kept)
    identity = DomainMatrix.eye(len(everything), R.domain).to_dense()
    along_kernel = identity - identity.extract(everything, kept) * inverse * R.extract(
        kept, everything
    )
    kernel = along_kernel.extract(everything, [j for j in everything if j not in kept])
    is_finite = vanishes(X * kernel)
    if is_finite is sympy.false:
        square = sympy.oo
    else:
        square = _largest_eigenvalue(G * on_kept * inverse * on_kept.transpose())
    return Supremum(square, is_finite, is_invertible(R.extract(kept, kept)), kernel)


def vanishes(matrix: DomainMatrix) -> Boolean:
    """True, false, or the equations under which the matrix is zero."""
    return sympy.And(*(_is_zero(entry) for entry in matrix.to_Matrix()))


def is_invertible(matrix: DomainMatrix) -> Boolean:
    return sympy.to_nnf(~_is_zero(determinant(matrix)))


def determinant(matrix: DomainMatrix) -> sympy.Expr:
    return matrix.domain.to_sympy(matrix.det())


def _is_zero(value: sympy.Expr) -> Boolean:
    above = sympy.numer(simplified(value))
    factors = (
        factor.base if factor.is_Pow and factor.exp.is_positive else factor
        for factor in sympy.Mul.make_args(above)
    )
    return sympy.Or(*(sympy.Eq(factor, 0) for factor in factors))


def _pivots(R: DomainMatrix) -> list[int]:
    """The rows and columns of a largest block that is invertible, unless symbols are special."""
    if not R.domain.is_FractionField:
        return list(R.rref()[1])
    kept: list[int] = []
    for j in range(R.shape[0]):
        if is_invertible(R.extract([*kept, j], [*kept, j])) is not sympy.false:
            kept.append(j)
    return kept


def _largest_eigenvalue(matrix: DomainMatrix) -> sympy.Expr:
    """Of a matrix whose eigenvalues are real."""
    field = matrix.domain
    roots = [_largest_root(f, field) for f, _ in matrix.charpoly_factor_list() if f[-1]]
    if field.is_FractionField and not all(root.is_Rational for root in roots):
        return sympy.Max(*roots, evaluate=len(roots) == 1)
    return max(roots, default=sympy.S.Zero)


def _largest_root(coefficients: list[Any], field: Any) -> sympy.Expr:
    """Of an irreducible polynomial with real roots. With symbols its degree is at most 3."""
    if len(coefficients) > 3 and not field.is_FractionField:
        return sympy.Poly(coefficients, sympy.Symbol("x"), domain=field).real_roots()[-1]
    a, *rest = (simplified(field.to_sympy(c / coefficients[0])) for c in coefficients[1:])
    if len(rest) < 2:
        return -a / 2 + sympy.sqrt(simplified(a**2 / 4 - rest[0])) if rest else simplified(-a)
    # Viète's formula for y³ − 3r²y + q, where y = x + a/3.
    r = sympy.sqrt(sympy.factor(a**2 / 9 - rest[0] / 3))
    q = sympy.factor(2 * a**3 / 27 - a * rest[0] / 3 + rest[1])
    return 2 * r * sympy.cos(sympy.acos(-q / (2 * r**3)) / 3) - a / 3
