"""The methods of a study: each distinct one once, in one spelling, so stored results are found."""

import itertools
import json
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import require_choice, require_integer

from ..expressions.scalars import finite_number
from ..meshes.labels import Label
from ..meshes.mesh import Mesh
from ..methods.interior_penalty import InteriorPenaltySpace
from ..methods.option_table import OPTIONS, PROBLEM_DATA
from ..methods.options import MethodOptions, averaging_used
from ..methods.own_code import OwnCode
from ..methods.own_files import OwnFile, names_a_file
from ..methods.polynomial_space import require_penalty, require_sweeping
from ..methods.tables import SYNONYMS
from ..problems.problem import Problem
from ..smoothers.computed import COMPUTED_SMOOTHERS, SWEEPING
from ..spaces.nodes import AVERAGINGS
from .callables import OwnCallable
from .records import IMPLIED_PROBLEMS


def combinations(
    given: Mapping[str, Any], meshes: Mapping[str, Mesh | Problem]
) -> list[tuple[MethodOptions, str]]:
    """Each method with the name of each mesh. `given` has a value or a list for each option.

    A value goes to the spaces that it fits. A space that none fits takes its default.
    """
    problems = _problems(given)
    names_of: dict[tuple[Any, str | None], list[str]] = {}
    for space in _spaces(given["space"]):
        for name, mesh in meshes.items():
            problem = _stored_problem(MethodOptions(space, **problems[0]), mesh)
            names_of.setdefault((space, problem), []).append(name)
    first = {name: problems[0][name] for name in PROBLEM_DATA}
    bases = [MethodOptions(space, problem=problem, **first) for space, problem in names_of]
    choices = {
        name: _fitting(name, given[name], bases, require) for name, require in REQUIREMENTS.items()
    }
    fixed = _fixed(given, choices)
    found: list[tuple[MethodOptions, str]] = []
    for i, (base, names) in enumerate(zip(bases, names_of.values(), strict=True)):
        methods = (
            _spelled(base, dict(zip(choices, values, strict=True)) | fixed, problem)
            for *values, problem in itertools.product(*(x[i] for x in choices.values()), problems)
        )
        distinct = {_key(method): method for method in methods}.values()
        found += itertools.product(distinct, names)
    if given["penalty"] is not None and all(method.penalty is None for method, _ in found):
        raise InputError("a penalty is added to the form 'symmetric' and to no other")
    return found


def _spaces(given: Any) -> Iterable[Any]:
    spaces = {}
    for value in listed("space", given):
        space = _own_or_name(value)
        space = SYNONYMS.get(space, space) if isinstance(space, str) else space
        spaces[_key(MethodOptions(space))] = space
    return spaces.values()


def _stored_problem(options: MethodOptions, mesh: Mesh | Problem) -> str | None:
    """None where the name goes without saying, as in the first formats."""
    if isinstance(mesh, Problem):
        options.problem_on(mesh)
        return None if mesh.name in IMPLIED_PROBLEMS else mesh.name
    name, implied = options.possible_problems[0], replace(options, problem=None).possible_problems
    if name not in IMPLIED_PROBLEMS or isinstance(options.space, OwnCode):
        return options.problem if name in IMPLIED_PROBLEMS else name
    return None if name == implied[0] else name


def _fitting(
    name: str, given: Any, bases: list[MethodOptions], require: Callable[[MethodOptions, Any], Any]
) -> list[list[Any]]:
    """For each space the values that fit it. One that fits no space is refused."""
    kept: list[list[Any]] = [[] for _ in bases]
    for value in [] if given is None else listed(name, given):
        errors, value = [], _own_or_name(value) if name == "smoother" else value
        for base, values in zip(bases, kept, strict=True):
            try:
                values.append(require(base, value))
            except InputError as error:
                errors.append(error)
        if len(errors) == len(bases):
            raise errors[0]
    return [values or [getattr(MethodOptions, name)] for values in kept]


def _degree(base: MethodOptions, value: Any) -> int:
    degree = require_integer("the degree", value, base.discretisation.degrees[0])
    replace(base, degree=degree)  # refuses it for a space that takes none
    return degree


def _smoother(base: MethodOptions, value: Any) -> Any:
    if not isinstance(value, OwnCode):
        is_own = isinstance(base.space, OwnCode)
        problems = base.possible_problems[: None if is_own else 1]
        parts = [replace(base, problem=name).discretisation for name in problems]
        names = [name for x in parts for name in x.family(x.degrees[0]).SMOOTHERS]
        valid = tuple(dict.fromkeys([*names, *COMPUTED_SMOOTHERS]))
        require_choice(f"{base.space} smoother", value, valid)
    return value


def _averaging(base: MethodOptions, value: Any) -> str:
    require_choice("averaging", value, AVERAGINGS)
    return value


def _form(base: MethodOptions, value: Any) -> str:
    require_choice("form", value, getattr(base.maker, "forms", InteriorPenaltySpace.forms))
    return value


def _penalty(base: MethodOptions, value: Any) -> float:
    penalty = require_penalty(value)
    if base.penalty_is_in_norm and penalty == 0:
        raise InputError("the penalty is part of the norm of this space, so it must be positive")
    if not (base.penalty_is_in_norm or base.discretisation.takes_penalty):
        raise InputError(f"{base.space} takes no penalty for this problem")
    return penalty


REQUIREMENTS = {
    "degree": _degree,
    "smoother": _smoother,
    "averaging": _averaging,
    "form": _form,
    "penalty": _penalty,
}


def _fixed(given: Mapping[str, Any], choices: Mapping[str, list[list[Any]]]) -> dict[str, Any]:
    """The options that have one value for all methods."""
    if given["sweeps"] is not None:
        require_sweeping([name for names in choices["smoother"] for name in names])
    least = {"enrich": 1, "sweeps": 0}
    return {k: require_integer(k, given[k], least[k]) for k in least if given[k] is not None}


def _spelled(base: MethodOptions, chosen: dict[str, Any], problem: dict[str, Any]) -> MethodOptions:
    """With the defaults that are known beforehand, and without what plays no part."""
    method = replace(base, **chosen, **{name: problem[name] for name in PROBLEM_DATA})
    form = method.expected_form
    has_penalty = method.penalty_is_in_norm or form in ("symmetric", None)
    return replace(
        method,
        degree=method.degree or method.default_degree,
        smoother=method.smoother or method.discretisation.default_smoother,
        averaging=averaging_used(method.smoother, method.averaging) or MethodOptions.averaging,
        form=form,
        penalty=method.penalty if has_penalty else None,
        sweeps=method.sweeps if method.smoother in SWEEPING else None,
    )


def _problems(given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The options of each problem, as values that can be stored."""
    lists = {"problem": [given["problem"]]}
    for name in PROBLEM_DATA:
        value, kind = given[name], OPTIONS[name].kind
        if value is None or kind == "flag":
            values = [value or None]
        elif kind == "where":
            values = [[value] if isinstance(value, Label) else listed(name, value, True)]
        else:
            values = [value] if _is_one(value, kind) else listed(name, value)
        lists[name] = [_storable(name, one) for one in values]
    return [dict(zip(lists, row, strict=True)) for row in itertools.product(*lists.values())]


def listed(what: str, given: Any, keeps_arrays: bool = False) -> list[Any]:
    is_single = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    values = [given] if is_single or (keeps_arrays and isinstance(given, np.ndarray)) else [*given]
    if not values:
        raise InputError(f"a study needs at least one {what}")
    return values


def _key(method: MethodOptions) -> str:
    return json.dumps([method.plain(), method.code_hashes()])


def _own_or_name(value: Any) -> Any:
    if isinstance(value, OwnCode):
        return value
    if names_a_file(value):
        return OwnFile(value)
    return OwnCallable(value) if callable(value) else value


def _is_one(value: Any, kind: str) -> bool:
    """Whether it is a mapping, an array, a pair or a matrix, and no list of values."""
    if not isinstance(value, list | tuple):
        return isinstance(value, Mapping | np.ndarray)
    if kind == "pair":
        return not any(isinstance(entry, list | tuple | Mapping) for entry in value)
    return all(
        isinstance(row, list | tuple) and not any(isinstance(x, list | tuple) for x in row)
        for row in value or [None]
    )


def _storable(what: str, value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.shape in ((), (2,), (2, 2), (3, 3)):
        value = value.tolist()
    if value is None or isinstance(value, str | Label) or OPTIONS[what].kind == "flag":
        return value
    if isinstance(value, numbers.Integral) and OPTIONS[what].kind == "where":
        return int(value)  # the number of a label
    if isinstance(value, numbers.Real):
        return finite_number(value, f"the {what.replace('_', ' ')}")
    if isinstance(value, Mapping):
        return {label: _storable(what, entry) for label, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(what, entry) for entry in value]
    if callable(value):
        return OwnCallable(value)
    raise InputError(
        f"a study cannot take {what} as {type(value).__name__}: give several values as a list, and "
        "an array over cells or faces in a problem such as fem.Poisson, in place of the mesh"
    )
