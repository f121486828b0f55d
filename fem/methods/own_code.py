"""Code that a user hands in as an option: what it has to offer, and how its errors are shown."""

import contextlib
import linecache
import site
import sysconfig
import traceback
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

import absqopt
from absqopt import ConvergenceError, InputError

SOURCE_VARIABLE = "__absqopt_source__"  # in a module that was made from a user's file
# Code that uses one of these names may depend on something that its hash does not cover.
OUTSIDE_WORLD = frozenset(
    {
        *("open", "read_text", "read_bytes", "read_csv", "read_mesh", "File", "input"),
        *("load", "loadtxt", "loadmat", "load_npz", "genfromtxt", "fromfile", "memmap", "mmread"),
        *("environ", "getenv", "argv", "subprocess", "CDLL"),
        *("eval", "exec", "globals", "__import__", "importlib", "runpy"),
    }
)
UNKNOWN = "unknown-"


class OwnCodeError(InputError):
    """An error in a user's code, with its line."""


class OwnCode(ABC):
    """A user's function that can be pickled for another machine.

    `digest` is the same for two of them only if they do the same.
    """

    def __init__(self, name: str, digest: str | None) -> None:
        self.name, self.digest = name, digest or UNKNOWN + uuid.uuid4().hex

    @abstractmethod
    def __call__(self, *arguments: Any, **options: Any) -> Any: ...

    @abstractmethod
    def takes(self, parameter: str) -> bool:
        """Whether the function has a parameter of this name."""

    def __str__(self) -> str:
        return self.name


@cache
def is_installed(path: str) -> bool:
    """Whether a file belongs to Python, to an installed package or to absqopt."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), *absqopt.__path__]
    roots = [*map(Path, folders), Path(__file__).parents[1]]
    return any(Path(path).resolve().is_relative_to(root.resolve()) for root in roots)


@contextlib.contextmanager
def showing_own_lines() -> Iterator[None]:
    """Turn an error that comes through a user's code into an `OwnCodeError`."""
    try:
        yield
    except (OwnCodeError, ConvergenceError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        own = [pair for pair in traceback.walk_tb(error.__traceback__) if _is_own(pair[0])]
        if not own:
            raise
        frame, number = own[-1]
        path, source = frame.f_code.co_filename, frame.f_globals.get(SOURCE_VARIABLE)
        lines = source.split("\n") if source else linecache.getlines(path)
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise error_at(path, number, "".join(lines[number - 1 : number]), cause) from error


def error_at(path: str, number: int | None, line: str, cause: str) -> OwnCodeError:
    place = f"{path}, line {number}" if number else path
    return OwnCodeError(f"{place}: {cause}\n    {line.strip()}".rstrip())


def _is_own(frame: FrameType) -> bool:
    path = frame.f_code.co_filename
    is_file = path.endswith(".py") and Path(path).is_absolute()
    return SOURCE_VARIABLE in frame.f_globals or (is_file and not is_installed(path))
