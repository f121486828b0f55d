"""The methods of a study: each distinct one once, in one spelling, so stored results are found."""

import itertools
import json
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import require_choice, require_integer

from ..expressions.scalars import finite_number
from ..meshes.labels import Label
from ..meshes.mesh import Mesh
from ..methods.interior_penalty import InteriorPenaltySpace
from ..methods.option_table import METHOD_OPTIONS, OPTIONS, PROBLEM_DATA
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
    first = {name: problems[0][name] for name in PROBLEM_DATA}
    names_of: dict[tuple[Any, str | None], list[str]] = {}
    for space in map(_own_or_name, listed("space", given["space"])):
        space = SYNONYMS.get(space, space) if isinstance(space, str) else space
        options = MethodOptions(space, **problems[0])
        for name, mesh in meshes.items():
            names_of.setdefault((space, _stored_problem(options, mesh)), []).append(name)
    bases = [MethodOptions(space, problem=problem, **first) for space, problem in names_of]
    varied = [name for name in METHOD_OPTIONS if name != "space"]
    choices = {name: _fitting(name, given[name], bases) for name in varied}
    if given["sweeps"] is not None:
        require_sweeping([name for names in choices["smoother"] for name in names])
    found: dict[tuple[str, str], tuple[MethodOptions, str]] = {}
    for base, names, *lists in zip(bases, names_of.values(), *choices.values(), strict=True):
        for *values, problem in itertools.product(*lists, problems):
            method = _spelled(base, dict(zip(varied, values, strict=True)), problem)
            key = json.dumps([method.plain(), method.code_hashes()])
            found |= {(key, name): (method, name) for name in names}
    if given["penalty"] is not None and all(method.penalty is None for method, _ in found.values()):
        raise InputError("a penalty is added to the form 'symmetric' and to no other")
    return list(found.values())


def _stored_problem(options: MethodOptions, mesh: Mesh | Problem) -> str | None:
    """None where the name goes without saying, as in the first formats."""
    if isinstance(mesh, Problem):
        options.problem_on(mesh)
        return None if mesh.name in IMPLIED_PROBLEMS else mesh.name
    name, implied = options.possible_problems[0], replace(options, problem=None).possible_problems
    if name not in IMPLIED_PROBLEMS or isinstance(options.space, OwnCode):
        return options.problem if name in IMPLIED_PROBLEMS else name
    return None if name == implied[0] else name


def _fitting(name: str, given: Any, bases: list[MethodOptions]) -> list[list[Any]]:
    """For each space the values that fit it. One that fits no space is refused."""
    kept: list[list[Any]] = [[] for _ in bases]
    for value in [] if given is None else listed(name, given):
        errors, value = [], _own_or_name(value) if name == "smoother" else value
        for base, values in zip(bases, kept, strict=True):
            try:
                values.append(_checked(base, name, value))
            except InputError as error:
                errors.append(error)
        if len(errors) == len(bases):
            raise errors[0]
    return [values or [getattr(MethodOptions, name)] for values in kept]


def _checked(base: MethodOptions, name: str, value: Any) -> Any:
    """The value of an option as it is stored, if the space of `base` takes it."""
    if name == "degree":
        value = require_integer("the degree", value, base.discretisation.degrees[0])
        replace(base, degree=value)  # refuses it for a space that takes none
    elif name == "smoother" and not isinstance(value, OwnCode):
        problems = base.possible_problems[: None if isinstance(base.space, OwnCode) else 1]
        parts = [replace(base, problem=problem).discretisation for problem in problems]
        names = [smoother for x in parts for smoother in x.family(x.degrees[0]).SMOOTHERS]
        valid = tuple(dict.fromkeys([*names, *COMPUTED_SMOOTHERS]))
        require_choice(f"{base.space} smoother", value, valid)
    elif name == "averaging":
        require_choice(name, value, AVERAGINGS)
    elif name == "form":
        require_choice(name, value, getattr(base.maker, "forms", InteriorPenaltySpace.forms))
    elif name in ("enrich", "sweeps"):
        value = require_integer(name, value, 1 if name == "enrich" else 0)
    elif name == "penalty":
        value = require_penalty(value)
        if base.penalty_is_in_norm and value == 0:
            raise InputError(
                "the penalty is part of the norm of this space, so it must be positive"
            )
        if not (base.penalty_is_in_norm or base.discretisation.takes_penalty):
            raise InputError(f"{base.space} takes no penalty for this problem")
    return value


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
