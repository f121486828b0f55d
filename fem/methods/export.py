"""The matrices of a method, written for a user's own code."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from absqopt import InputError, Operator

from ..output import replacing
from .positions import positions


def export(operators: Mapping[str, Operator], path: str | os.PathLike[str]) -> None:
    """To a .mat or .npz file, as docs/command-line.md describes it."""
    S: Any = operators["E"].domain
    V: Any = operators["E"].codomain
    matrices = {"G": S.gram, "A": V.gram} | {name: _matrix(T) for name, T in operators.items()}
    arrays = {"S_positions": positions(S), "V_positions": positions(V), "points": S.mesh.points}
    with replacing(path) as scratch, open(scratch, "wb") as file:
        if Path(path).suffix.lower() == ".npz":
            for name, matrix in matrices.items():
                arrays |= _as_arrays(name, matrix)
            np.savez(file, **arrays, cells=S.mesh.cells)
            return
        try:
            io.savemat(file, matrices | arrays | {"cells": S.mesh.cells + 1.0})
        except (io.matlab.MatWriteError, OverflowError):
            raise InputError(f"cannot write {path}: a matrix is too large; use .npz") from None


def _matrix(operator: Operator) -> Any:
    return operator.todense() if operator.matrix is None else operator.matrix


def _as_arrays(name: str, matrix: Any) -> dict[str, np.ndarray]:
    """A sparse matrix in an .npz file would need a pickle."""
    matrix = sparse.csr_array(matrix)
    parts = {part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}
    return {f"{name}_{part}": np.asarray(array) for part, array in parts.items()}
