"""The matrices of a method in a .mat or .npz file, as `export` or a user's own code writes them."""

import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import real_matrix, require_memory

from ..meshes.formats.allowance import one_file
from ..meshes.formats.mat_variables import compressed_matrix, variables

NAMES = ("G", "A", "C", "E", "b", "B", "div_S", "div_V")
CSR_PARTS = ("data", "indices", "indptr", "shape")


def read_matrices(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError("no such file")
    if zipfile.is_zipfile(path) and path.suffix.lower() != ".mat":
        found = _from_npz(path)
    else:
        with one_file():
            groups = variables(path, NAMES.__contains__)
        found = next((group for group in groups.values() if "G" in group), groups[""])
    if missing := [name for name in "GAC" if name not in found]:
        raise InputError(f"the file must hold the matrices G, A and C, but lacks {missing[0]}")
    if "B" in found and "b" not in found:
        raise InputError("the file holds B but no b; save the form as b, or leave B out")
    found.pop("B", None)
    if unfit := [name for name, matrix in found.items() if matrix is None]:
        raise InputError(f"{unfit[0]} is no real matrix")
    return {name: real_matrix(matrix, name) for name, matrix in found.items()}


def _from_npz(path: Path) -> dict[str, Any]:
    wanted = {*NAMES, *(f"{name}_{part}" for name in NAMES for part in CSR_PARTS)}
    try:
        with zipfile.ZipFile(path) as file:
            members = [m for m in file.infolist() if m.filename.removesuffix(".npy") in wanted]
            require_memory(3 * sum(m.file_size for m in members), "unpacking the matrices")
            arrays = {m.filename.removesuffix(".npy"): _array(file, m) for m in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"the file is damaged: {error}") from None
    found = {name: np.atleast_2d(arrays[name]) for name in NAMES if name in arrays}
    for name in NAMES:
        parts = [arrays.get(f"{name}_{part}") for part in CSR_PARTS]
        if any(part is not None for part in parts):
            found[name] = compressed_matrix(sparse.csr_array, name, *parts)
    return found


def _array(file: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    """NumPy would allocate whatever the header announces."""
    with file.open(member) as stream:
        is_old = np.lib.format.read_magic(stream) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        )
        shape, _, kind = read(stream)
        if kind.hasobject:
            raise InputError(
                f"{member.filename} is a pickle, which is never loaded; save a sparse matrix G as "
                "the arrays G_data, G_indices, G_indptr and G_shape, or use scipy.io.savemat"
            )
        if math.prod(shape) * kind.itemsize > member.file_size:
            raise InputError(f"{member.filename} is too short for its shape {shape}")
        stream.seek(0)
        return np.lib.format.read_array(stream)
