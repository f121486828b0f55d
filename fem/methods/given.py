"""A method from the matrices that another code has assembled."""

from typing import Any

from scipy import sparse

from absqopt import HilbertSpace, InputError, Kernel, Method, Operator, Setting, Space
from absqopt.toolkit import check_vanishing

LEEWAY = 1 + 1e-4  # on cos² between S and V, which is exactly 1 where they meet


def given_method(matrices: dict[str, Any], form: str | None, is_whole: bool) -> Method:
    """Without E it takes the least right inverse. A `form` takes the place of b."""
    _require_shapes(matrices)
    S, V = _space(matrices["G"], "G", "S"), _space(matrices["A"], "A", "V" if is_whole else "V_h")
    _require_scalar_product(S, V, matrices["C"])
    C = Operator(matrices["C"], V, S.dual)
    b = Operator(matrices["b"], S, S.dual) if "b" in matrices and not form else None
    E = Operator(matrices["E"], S, V) if "E" in matrices else None
    if "div_S" in matrices or "div_V" in matrices:
        S, V = _kernel(S, matrices, "div_S"), _kernel(V, matrices, "div_V")
        C = S.embedding.dual @ C @ V.embedding
        b = None if b is None else S.embedding.dual @ b @ S.embedding
        E = None if E is None else _into_kernel(E @ S.embedding, V)
    try:
        setting = Setting(V, S, C) if is_whole else Setting.for_larger_space(V, S, C)
    except InputError as error:
        if "indefinite on V + S" not in str(error):
            raise
        raise InputError(
            f"{error}. The excess over 1 is below 0.01%, so save the matrices in double precision "
            "with all digits, and assemble them with the same quadrature"
        ) from None
    E = setting.right_inverse() if E is None else E
    return Method(setting, (form or "symmetric") if b is None else b, E)


def _kernel(space: HilbertSpace, matrices: dict[str, Any], name: str) -> Kernel:
    if name not in matrices:
        raise InputError(f"the file has one of the constraints div_S and div_V, but lacks {name}")
    rows = Space(matrices[name].shape[0], "the constraints")
    return Kernel(Operator(matrices[name], space, rows, name), f"the kernel of {name}")


def _into_kernel(E: Operator, V: Kernel) -> Operator:
    inside = V.coordinates_of @ E
    if not check_vanishing("div Eσ = 0", E - V.embedding @ inside, E):
        raise InputError(
            "E does not map the kernel of div_S into that of div_V, or rounding hides that it "
            "does; such a method is not pressure-robust, and has no finite constants"
        )
    return inside


def _require_shapes(matrices: dict[str, Any]) -> None:
    n, m = matrices["G"].shape[0], matrices["A"].shape[0]
    shapes = {"G": (n, n), "A": (m, m), "C": (n, m), "E": (m, n), "b": (n, n)}
    for name, columns in (("div_S", n), ("div_V", m)):
        if name in matrices:  # any number of rows will do
            rows, width = matrices[name].shape
            shapes[name] = (width if rows == columns else rows, columns)
    for name, shape in shapes.items():
        if name not in matrices or (found := matrices[name].shape) == shape:
            continue
        fault = "is transposed" if found == shape[::-1] else "does not fit"
        raise InputError(
            f"{name} {fault}: its shape is {found}, but must be {shape}, since G has {n} rows, "
            f"one for each function of S, and A has {m}"
        )


def _space(gram: Any, matrix: str, name: str) -> HilbertSpace:
    try:
        return HilbertSpace(gram, name)
    except InputError as error:
        if "definite" not in str(error):
            raise InputError(f"{matrix}: {error}") from None
        raise InputError(
            f"{matrix}: {error}. If it still has the rows and columns of a Dirichlet boundary, "
            "remove them from all matrices"
        ) from None


def _require_scalar_product(S: HilbertSpace, V: HilbertSpace, C: Any) -> None:
    def is_possible(C: Any) -> bool:
        blocks = [[LEEWAY * S.gram, C], [C.T, V.gram]]
        try:
            HilbertSpace(sparse.block_array([list(map(sparse.csr_array, row)) for row in blocks]))
        except InputError as error:
            if "definite" not in str(error):
                raise
            return False
        return True

    if not is_possible(C):
        is_transposed = S.dim == V.dim and is_possible(C.T)
        raise InputError(
            "no scalar product has the coupling C: some ã(s, v) would exceed ‖s‖ ‖v‖. "
            + ("It seems to be transposed: it needs" if is_transposed else "It needs")
            + " the same form and the same bases as G and A, with a row for each function of S"
        )
