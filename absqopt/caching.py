"""Cached values that a pickle leaves out: factorisations, and results that refer to them."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])


class transient(cached_property[Value]):
    """A cached property of a `Caching` object that is made again after unpickling."""


class Caching:
    def forget(self, *names: str) -> None:
        """Drop these cached properties. They return on demand."""
        for name in names:
            vars(self).pop(name, None)

    @transient
    def remembered_calls(self) -> dict[Any, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), transient)
        }


def remembered(function: Function) -> Function:
    """Cache the results of a function on its first argument, which is a `Caching` object."""

    @wraps(function)
    def cached(owner: Caching, *arguments: Any) -> Any:
        key = (function, *arguments)
        if key not in owner.remembered_calls:
            owner.remembered_calls[key] = function(owner, *arguments)
        return owner.remembered_calls[key]

    return cast(Function, cached)
