"""The constants and statements of section 2, each by its definition."""

from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from ..errors import InputError, require_choice
from .entries import exact_matrix, over_one_field, simplified
from .result import ExactConstants
from .suprema import determinant, is_invertible, supremum, vanishes

# The greatest dimensions of S and of V. Beyond them a result can take minutes.
MAX_DIMENSIONS = {"rational": (12, 24), "irrational or symbolic": (3, 6)}


def constants(
    V: Any, S: Any, b: Any = "symmetric", E: Any = None, gram: Any = None
) -> ExactConstants:
    """The constants and verdicts of the method (S, b, E), exactly.

    - `V`, `S`, `gram`: as for `Setting.from_subspaces`
    - `b`, `E`: as for `Method`. By default E is the right inverse of least norm.

    Entries are integers, fractions, short decimals or SymPy expressions. Symbols stand for real
    numbers. S and V may have the dimensions 12 and 24 for rational data, and else 3 and 6.

    >>> alpha, beta, t = sympy.symbols("alpha beta t")
    >>> constants([[1], [0]], [[sympy.cos(alpha)], [sympy.sin(alpha)]], [[beta]], [[t]]).c_stab
    Abs(t)/Abs(beta)
    >>> constants(V=[[1], [0]], S=[[1], [1]]).c_qopt
    sqrt(2)
    """
    given = {"V": V, "S": S, "b": b, "E": E, "gram": gram}
    if isinstance(b, str):
        require_choice("form", given.pop("b"), ("symmetric", "overconsistent", "conforming"))
    data = {
        name: exact_matrix(matrix, name)
        for name, matrix in given.items()
        if matrix is not None or name in ("V", "S", "b")
    }
    _require_sizes(data)
    data.setdefault("gram", sympy.eye(data["V"].rows))
    symbols = set().union(*(matrix.free_symbols for matrix in data.values()))
    real = {x: sympy.Dummy(x.name, real=True, **x.assumptions0) for x in symbols if not x.is_real}
    found = _evaluate({name: matrix.xreplace(real) for name, matrix in data.items()}, b)
    own = {dummy: symbol for symbol, dummy in real.items()}
    conditions = {text: rule.xreplace(own) for text, rule in found.pop("conditions").items()}
    return ExactConstants(**{k: x.xreplace(own) for k, x in found.items()}, conditions=conditions)


def _require_sizes(data: dict[str, sympy.Matrix]) -> None:
    (length, m), n = data["V"].shape, data["S"].cols
    is_rational = all(entry.is_Rational for matrix in data.values() for entry in matrix)
    kind = "rational" if is_rational else "irrational or symbolic"
    shapes = {"S": (length, n), "b": (n, n), "E": (m, n), "gram": (length, length)}
    for name, shape in shapes.items():
        if name in data and data[name].shape != shape:
            raise InputError(f"{name} has shape {data[name].shape}, but must have shape {shape}")
    if n > MAX_DIMENSIONS[kind][0] or m > MAX_DIMENSIONS[kind][1]:
        raise InputError(
            f"S and V have the dimensions {n} and {m}, but for {kind} data the limits are "
            f"{' and '.join(map(str, MAX_DIMENSIONS[kind]))}; use absqopt.Method for numbers"
        )


def _evaluate(data: dict[str, sympy.Matrix], form: Any) -> dict[str, Any]:
    conditions = {}

    def assume(statement: str, condition: Any, refusal: str = "") -> None:
        if refusal and condition is sympy.false:
            raise InputError(refusal)
        if condition not in (sympy.true, sympy.false):
            conditions[statement] = condition

    V, S, gram = data.pop("V"), data.pop("S"), data.pop("gram")
    assume("ã is a scalar product", _is_scalar_product(gram), "gram is not positive definite")
    products = [(x.T * gram * y).applyfunc(simplified) for x, y in ((V, V), (S, S), (S, V))]
    A, G, C, *rest = over_one_field([*products, *data.values()])
    given = dict(zip(data, rest, strict=True))
    for name, matrix in (("V", A), ("S", G)):
        text = f"the basis of {name} is linearly"
        assume(f"{text} independent", is_invertible(matrix), f"{text} dependent")

    identity = DomainMatrix.eye(G.shape[0], G.domain).to_dense()
    Pi, nearest_in_v = G.inv() * C, A.inv() * C.transpose()
    best = supremum(identity, G, C * nearest_in_v)
    if (E := given.get("E")) is None:
        if best.is_finite is sympy.false:
            raise InputError("Π has no right inverse, since S ∩ V^⊥ ≠ {0} (Lemma 2.4)")
        E = nearest_in_v * (Pi * nearest_in_v).inv()
    b_e = C * E
    named = {"symmetric": G, "overconsistent": b_e, "conforming": E.transpose() * A * E}
    b = given["b"] if "b" in given else named[form]
    assume("b is nondegenerate", is_invertible(b), "the bilinear form b is degenerate")

    B_inverse = b.transpose().inv()
    P = B_inverse * E.transpose() * A
    stability = supremum(P, G, A)
    # ‖u − Pu‖² = ‖u − Πu‖² + ‖Πu − Pu‖²
    excess = supremum(Pi - P, G, A - C.transpose() * Pi)
    # sup over σ of (b − b_E)(s, σ) / ‖b(·, σ)‖ is the norm of B⁻¹(b − b_E)(s, ·).
    consistency = supremum(B_inverse * (b - b_e).transpose(), G, G - C * nearest_in_v)
    largest, least = supremum(Pi * E, G, G), supremum(identity, G, b_e.transpose() * Pi * E)
    conforming = consistency.kernel
    assume(f"dim(S ∩ V) = {conforming.shape[1]}", consistency.keeps_rank & excess.keeps_rank)
    if least.is_finite is sympy.true:
        assume("b_E is nondegenerate", least.keeps_rank)
    if best.is_finite is sympy.true:
        assume("S ∩ V^⊥ = {0}", best.keeps_rank)
    keeps_form = vanishes(conforming.transpose() * (b - G) * conforming)
    matrices = {"projection": Pi, "P": P, "E": E, "conforming_part": conforming}
    return {
        "c_stab": stability.root(),
        "c_qopt": excess.root(_tidy(1 + excess.square)),
        "delta": consistency.root(),
        "cond_b_e": least.root(_tidy(largest.square * least.square)),
        "c_best": best.root(),
        **{k: x.to_Matrix().applyfunc(simplified).as_immutable() for k, x in matrices.items()},
        "right_inverse": vanishes(b_e - G),
        "consistent": consistency.is_finite,
        "overconsistent": vanishes(b - b_e),
        "nondegenerate": is_invertible(b_e),
        "galerkin": keeps_form & vanishes((E - nearest_in_v) * conforming),
        "conditions": conditions,
    }


def _is_scalar_product(gram: sympy.Matrix) -> Any:
    (matrix,) = over_one_field([gram])
    if (is_symmetric := vanishes(matrix - matrix.transpose())) is sympy.false:
        raise InputError("gram is not symmetric")
    if gram.is_diagonal():
        return sympy.And(*(entry > 0 for entry in gram.diagonal()))
    minors = (determinant(matrix[:size, :size]) for size in range(1, gram.rows + 1))
    return sympy.And(is_symmetric, *(simplified(minor) > 0 for minor in minors))


def _tidy(square: sympy.Expr) -> sympy.Expr:
    """Roots of polynomials are left as they are, since simplifying them takes long."""
    if square.is_number and (expanded := square.expand()).is_Rational:
        return expanded
    has_roots = any(not power.exp.is_integer for power in square.atoms(sympy.Pow))
    is_long = has_roots or square.has(sympy.CRootOf, sympy.Max, sympy.oo, sympy.nan)
    return square if is_long else simplified(square)
