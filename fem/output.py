"""Writing files so that a failure leaves the old one whole."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from absqopt import InputError

PICTURES = (".png", ".pdf", ".svg")
VTU = (".vtu",)
MATRICES = (".mat", ".npz")
DOTS_PER_INCH = 150


class Note(UserWarning):
    """Something to know that does not touch the results."""


def require_output(
    path: str | os.PathLike[str], suffixes: Sequence[str] = (), mesh: str | None = None
) -> None:
    """Refuse a name that cannot be written, before anything is computed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is needed, not {type(path).__name__}")
    if suffixes and Path(path).suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    target = os.path.realpath(path)
    if mesh is not None and target == os.path.realpath(mesh):
        raise InputError(f"cannot write {path}: it is the mesh file")
    folder = os.path.dirname(target)
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: the folder {folder} does not exist")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is not a regular file")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: no permission to write in {folder}")


@contextmanager
def refusing(action: str, path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot {action} {path}: {error.strerror or error}") from error


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same name; it replaces `path` once the block has succeeded."""
    require_output(path)
    target = Path(os.path.realpath(path))
    with (
        refusing("write", path),
        TemporaryDirectory(dir=target.parent, prefix=".absqopt-") as folder,
    ):
        scratch = Path(folder) / Path(path).name
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)


@contextmanager
def picture(path: str | os.PathLike[str] | None, **options: Any) -> Iterator[Any]:
    """A figure that is saved once it is drawn. Without a path it is one of pyplot."""
    if path is None:
        from matplotlib import pyplot  # it picks a window system, which a file does not need

        yield pyplot.figure(**options)
        return
    from matplotlib.figure import Figure

    require_output(path, PICTURES)
    yield (figure := Figure(**options))
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=DOTS_PER_INCH)
