"""The names of output files, which are checked before anything is computed."""

import os
from collections.abc import Sequence
from pathlib import Path

from absqopt.errors import InputError

PICTURES = (".png", ".pdf", ".svg")
VTU = (".vtu",)


def require_output(path: str | os.PathLike[str], suffixes: Sequence[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is needed, not {type(path).__name__}")
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: the folder {folder} does not exist")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is not a regular file")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: no permission to write in {folder}")
