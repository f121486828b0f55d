"""FILE.py:NAME, read once, together with those of the user's modules that it imports."""

import ast
import contextlib
import hashlib
import inspect
import json
import re
import sys
import tokenize
from collections.abc import Callable, Iterator
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from absqopt import InputError

from .own_code import (
    OUTSIDE_WORLD,
    SOURCE_VARIABLE,
    OwnCode,
    OwnCodeError,
    error_at,
    is_installed,
    showing_own_lines,
)

MAIN = "absqopt_own_file"  # not the file's own name, which may be that of an installed module


class Source(NamedTuple):
    path: str
    text: str
    is_package: bool


def names_a_file(value: object) -> bool:
    return isinstance(value, str) and (":" in value or value.lower().endswith(".py"))


class OwnFile(OwnCode):
    """The function NAME of FILE.py. It keeps the sources, and never looks at the files again."""

    def __init__(self, reference: str) -> None:
        parts = re.fullmatch(r"(.+\.py):(\w+)", reference, re.IGNORECASE)
        if parts is None:
            raise InputError(f"a function in a file is named FILE.py:NAME, not {reference!r}")
        path, self._function_name = str(Path(parts[1]).expanduser()), parts[2]
        reader = _Reader(str(Path(path).resolve().parent))
        reader.add(MAIN, path, is_package=False)
        self._sources = reader.sources
        self._modules: dict[str, ModuleType] = {}
        texts = {name: source.text for name, source in self._sources.items()}
        digest = hashlib.sha256(json.dumps([parts[2], texts], sort_keys=True).encode()).hexdigest()
        super().__init__(f"{Path(path).name}:{parts[2]}", digest if reader.is_closed else None)
        with self._loaded():
            pass  # a file that cannot be loaded is refused before anything is computed

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        with self._loaded() as function:
            try:
                inspect.signature(function).bind(*arguments, **options)
            except TypeError as error:
                given = type(arguments[0]).__name__
                raise OwnCodeError(f"{self} cannot be called with a {given}: {error}") from None
            return function(*arguments, **options)

    def takes(self, parameter: str) -> bool:
        with self._loaded() as function:
            return parameter in inspect.signature(function).parameters

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_modules": {}}

    @contextlib.contextmanager
    def _loaded(self) -> Iterator[Callable[..., Any]]:
        """Meanwhile, imports of the user's modules are served from the kept sources."""
        hidden = {name: sys.modules.pop(name) for name in self._sources if name in sys.modules}
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, importer := _Importer(self._sources))
        try:
            with showing_own_lines():
                module = sys.modules.get(MAIN) or importer.run_main()
                if not callable(function := getattr(module, self._function_name, None)):
                    raise OwnCodeError(
                        f"{self._sources[MAIN].path} defines no function {self._function_name!r}"
                    )
                yield function
        finally:
            sys.meta_path.remove(importer)
            names = self._sources.keys() & sys.modules.keys()
            self._modules = {name: sys.modules.pop(name) for name in names}
            sys.modules.update(hidden)


class _Importer(MetaPathFinder, Loader):
    def __init__(self, sources: dict[str, Source]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        source = self._sources.get(name)
        return None if source is None else ModuleSpec(name, self, is_package=source.is_package)

    def exec_module(self, module: ModuleType) -> None:
        path, text, _ = self._sources[module.__name__]
        vars(module).update({SOURCE_VARIABLE: text, "__file__": path})
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))

    def run_main(self) -> ModuleType:
        module = sys.modules[MAIN] = module_from_spec(ModuleSpec(MAIN, self))
        self.exec_module(module)
        return module


class _Reader:
    """Follows import statements, without running anything.

    `is_closed` says whether the sources hold all that the result depends on.
    """

    def __init__(self, folder: str) -> None:
        self.sources: dict[str, Source] = {}
        self.is_closed = True
        self._search_path = [folder, *sys.path]

    def add(self, name: str, path: str, is_package: bool) -> None:
        text, tree = _parsed(path)
        self.sources[name] = Source(path, text, is_package)
        package = name.split(".") if is_package else name.split(".")[:-1]
        for node in ast.walk(tree):
            used = {getattr(node, field, None) for field in ("id", "attr", "name", "module")}
            self.is_closed &= OUTSIDE_WORLD.isdisjoint(used)
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self._follow(alias.name.split("."))
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else []
                base += node.module.split(".") if node.module else []
                for alias in node.names:
                    self._follow([*base, alias.name])

    def _follow(self, parts: list[str]) -> None:
        if parts[0] in (*sys.stdlib_module_names, "absqopt", "fem"):
            return
        folders = self._search_path
        for depth, part in enumerate(parts, start=1):
            spec, name = PathFinder.find_spec(part, folders), ".".join(parts[:depth])
            if spec is None:
                # An editable install is found by other means, and may change at any time.
                self.is_closed &= depth > 1
                return
            folders = list(spec.submodule_search_locations or ())
            if is_installed(spec.origin or folders[0]) or not self._keep(name, spec, bool(folders)):
                return

    def _keep(self, name: str, spec: ModuleSpec, is_package: bool) -> bool:
        if spec.origin is None:  # a folder without __init__.py
            self.sources[name] = Source(name, "", is_package)
        elif not spec.origin.endswith(".py"):
            self.is_closed = False
        elif name not in self.sources:
            self.add(name, spec.origin, is_package)
        return name in self.sources


def _parsed(path: str) -> tuple[str, ast.Module]:
    try:
        with tokenize.open(path) as file:
            text = file.read()
        compile(text, path, "exec", dont_inherit=True)  # finds more errors than parsing does
        return text, ast.parse(text)
    except SyntaxError as error:
        cause = f"{type(error).__name__}: {error.msg}"
        raise error_at(path, error.lineno, error.text or "", cause) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
