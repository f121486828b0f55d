"""A user's callable in a study: a hash of all that it depends on, and its way to a worker."""

import dis
import hashlib
import importlib.util
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..methods.own_code import OUTSIDE_WORLD, OwnCode, is_installed
from .hashes import labels_hash, mesh_hash

# Of a class or a module: what Python puts there, and no result depends on.
BOOKKEEPING = frozenset(
    {
        *("__dict__", "__weakref__", "__module__", "__doc__", "__annotations__", "_abc_impl"),
        *("__dataclass_fields__", "__dataclass_params__", "__firstlineno__", "__slotnames__"),
        *("__builtins__", "__loader__", "__spec__", "__file__", "__cached__", "__path__"),
        "__warningregistry__",
    }
)


class OwnCallable(OwnCode):
    """Any callable: also a lambda, a closure, or a function of a script or a notebook."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, hasher = function, _Hasher()
        try:
            digest = hasher.digest(function)
        except Exception:  # pickling a user's object can raise anything
            digest = None
        self._own_modules = hasher.own_modules
        named = getattr(function, "func", function)  # of a partial
        super().__init__(getattr(named, "__name__", type(named).__name__), digest)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._function(*arguments, **options)

    def takes(self, parameter: str) -> bool:
        return parameter in inspect.signature(self._function).parameters

    def __getstate__(self) -> tuple[str, str, bytes]:
        return self.name, self.digest, self._pickled

    def __setstate__(self, state: tuple[str, str, bytes]) -> None:
        self.name, self.digest, self._pickled = state
        self._function = pickle.loads(self._pickled)

    @cached_property
    def _pickled(self) -> bytes:
        """The user's modules travel by value: a worker may lack their files, or see later edits."""
        import cloudpickle

        names = self._own_modules & sys.modules.keys()
        modules = [
            sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value()
        ]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            return cloudpickle.dumps(self._function)
        except Exception as error:
            raise InputError(
                f"{self} cannot be sent to another process ({error}); leave out jobs and scheduler"
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


class _Hasher:
    """Hashes the pickle of an object, in which the user's code stands with all that it refers to.

    It takes the compiled code, since a source file may have been edited after it was imported.
    """

    def __init__(self) -> None:
        self.own_modules: set[str] = set()
        self._seen: dict[int, tuple[int, Any]] = {}

    def digest(self, item: Any) -> str:
        digest = hashlib.sha256()

        class Pickler(pickle.Pickler):
            persistent_id = staticmethod(self._stand_in)

        pickler = Pickler(SimpleNamespace(write=digest.update), protocol=4)
        pickler.fast = True  # equal objects then count the same, whether or not they are identical
        pickler.dump([item])
        return digest.hexdigest()

    def _stand_in(self, item: Any) -> Any:
        """What is pickled in place of `item`, or None for the item itself."""
        if isinstance(item, set | frozenset):
            return "set", sorted(map(self.digest, item))
        if isinstance(item, Mesh):
            return "mesh", mesh_hash(item), labels_hash(item)
        if isinstance(item, MappingProxyType):
            return "mapping", dict(item)
        if isinstance(item, property):
            return "property", item.fget, item.fset
        if isinstance(item, cached_property):
            return "cached property", item.func
        if isinstance(item, CodeType):
            return _content_of_code(item)
        if isinstance(item, FunctionType | type | ModuleType):
            return self._definition(item)
        if isinstance(item, staticmethod | classmethod) or _is_wrapper_pickled_by_name(item):
            return "wrapper", type(item), item.__wrapped__
        return None

    def _definition(self, item: FunctionType | type | ModuleType) -> Any:
        if isinstance(item, ModuleType):
            home, name = item.__name__, ""
        elif isinstance(item, FunctionType):  # not __module__, which decorators overwrite
            home, name = item.__globals__.get("__name__", ""), item.__code__.co_qualname
        else:
            home, name = item.__module__, item.__qualname__
        if _is_own_module(home):
            self.own_modules.add(home)
        elif "<" not in name or isinstance(item, type):  # a closure's name does not tell its values
            package = sys.modules.get(home.partition(".")[0])
            version = vars(package).get("__version__") if package else None
            return "installed", home, name, str(version)
        if id(item) in self._seen:
            return "seen", self._seen[id(item)][0]
        self._seen[id(item)] = len(self._seen), item
        if isinstance(item, FunctionType):
            return _content_of_function(item)
        members = sorted(pair for pair in vars(item).items() if pair[0] not in BOOKKEEPING)
        return "namespace", getattr(item, "__bases__", ()), members


def _is_wrapper_pickled_by_name(item: Any) -> bool:
    """Such as a function with `functools.cache`, whose name does not tell what it does."""
    is_wrapper = inspect.getattr_static(item, "__wrapped__", None) is not None
    return is_wrapper and isinstance(item.__reduce_ex__(4), str)


def _is_own_module(name: str) -> bool:
    if name == "__main__" or name.partition(".")[0] in sys.stdlib_module_names:
        return name == "__main__"
    path = getattr(sys.modules.get(name), "__file__", None)
    if path and not path.endswith(".py") and not is_installed(path):
        raise ValueError(f"{name} is compiled")
    return not path or not is_installed(path)


def _content_of_code(code: CodeType) -> tuple[Any, ...]:
    if not OUTSIDE_WORLD.isdisjoint(code.co_names):
        raise ValueError("it may read what the hash does not cover")
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars
    return "code", code.co_code, code.co_exceptiontable, code.co_consts, names, counts


def _content_of_function(function: FunctionType) -> tuple[Any, ...]:
    steps = list(_instructions(function.__code__))
    for module in (step.argval for step in steps if step.opname == "IMPORT_NAME"):
        package = module.partition(".")[0]
        if package not in sys.stdlib_module_names:
            spec = importlib.util.find_spec(package)
            if not (spec and spec.origin and is_installed(spec.origin)):
                raise ValueError(f"it imports {module} only when it runs")
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    used = [
        (name, function.__globals__[name]) for name in sorted(names & set(function.__globals__))
    ]
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, function.__kwdefaults__
    return "function", function.__code__, defaults, closure, used, vars(function)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
