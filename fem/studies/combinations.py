"""The methods of a study: each distinct one once, in one spelling, so stored results are found."""

import itertools
import json
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import require_choice, require_integer

from ..expressions.scalars import finite_number
from ..meshes.labels import Label
from ..methods.interior_penalty import InteriorPenaltySpace
from ..methods.options import PENALTY_SPACES, PLATE_SPACES, MethodOptions
from ..methods.own_code import OwnCode
from ..methods.own_files import OwnFile, names_a_file
from ..methods.plate import PlateDiscretisation
from ..methods.poisson import PoissonDiscretisation
from ..methods.polynomial_space import COMPUTED_SMOOTHERS, PolynomialSpace, require_penalty
from ..spaces.nodes import AVERAGINGS
from .callables import OwnCallable


def method_combinations(
    space: Any,
    degree: Any,
    smoother: Any,
    averaging: Any,
    form: Any,
    enrich: int | None,
    penalty: Any,
    sweeps: int | None,
    problems: list[dict[str, Any]],
) -> list[MethodOptions]:
    space = MethodOptions(_own_or_name(space)).space
    space = "cr" if space == "gauss-legendre" else space
    smoothers, forms = _smoothers(smoother, space), _forms(form, space)
    averagings = _choices("averaging", listed("averaging", averaging), AVERAGINGS)
    if enrich is not None:
        enrich = require_integer("enrich", enrich, 1)
    if sweeps is not None:
        sweeps = require_integer("sweeps", sweeps, 0)
        if "relaxed" not in smoothers:
            raise InputError("sweeps belong to the smoother 'relaxed' alone")
    is_in_norm = MethodOptions(space).penalty_is_in_norm
    penalties = [None] if penalty is None else _penalties(penalty, space, forms, is_in_norm)
    methods = (
        MethodOptions(
            space,
            p,
            E,
            MethodOptions(smoother=E, averaging=mean).averaging_used or MethodOptions.averaging,
            b,
            enrich,
            eta if is_in_norm or b in ("symmetric", None) else None,
            sweeps if E == "relaxed" else None,
            **problem,
        )
        for p, E, mean, b, eta, problem in itertools.product(
            _degrees(degree, space), smoothers, averagings, forms, penalties, problems
        )
    )
    return list({_key(method): method for method in methods}.values())


def problem_combinations(
    coefficient: Any, poisson_ratio: Any, **faces: Any
) -> list[dict[str, Any]]:
    """The arguments of each problem, as values that can be stored."""
    shared = {
        name: _storable(name, [where] if isinstance(where, Label) else listed(name, where, True))
        for name, where in faces.items()
        if where is not None
    }
    if poisson_ratio is not None:
        shared["poisson_ratio"] = finite_number(poisson_ratio, "the Poisson ratio")
    is_one = isinstance(coefficient, Mapping | np.ndarray) or _is_matrix(coefficient)
    coefficients = [coefficient] if is_one else listed("coefficient", coefficient)
    return [shared | {"coefficient": _storable("coefficient", one)} for one in coefficients]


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


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(
        isinstance(row, list | tuple) and not any(isinstance(x, list | tuple) for x in row)
        for row in value or [None]
    )


def _storable(what: str, value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.shape in ((), (2, 2), (3, 3)):
        value = value.tolist()
    if value is None or isinstance(value, str | Label):
        return value
    if isinstance(value, numbers.Integral) and what != "coefficient":
        return int(value)  # the number of a label
    if isinstance(value, numbers.Real):
        return finite_number(value, f"the {what}")
    if isinstance(value, Mapping):
        return {label: _storable(what, entry) for label, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(what, entry) for entry in value]
    if callable(value):
        return OwnCallable(value)
    raise InputError(
        f"a study cannot take {what} as {type(value).__name__}: give several values as a list, and "
        "an array over cells or faces in a fem.Poisson or fem.Plate, in place of the mesh"
    )


def _smoothers(given: Any, space: str | OwnCode) -> list[Any]:
    orders = (1, 2) if isinstance(space, OwnCode) else (2 if space in PLATE_SPACES else 1,)
    kinds = PoissonDiscretisation, PlateDiscretisation
    names = [name for order in orders for name in kinds[order - 1]().family(2).SMOOTHERS]
    smoothers = list(map(_own_or_name, listed("smoother", given)))
    named = [smoother for smoother in smoothers if not isinstance(smoother, OwnCode)]
    _choices(f"{space} smoother", named, tuple(dict.fromkeys([*names, *COMPUTED_SMOOTHERS])))
    return smoothers


def _forms(given: Any, space: str | OwnCode) -> list[Any]:
    is_own = isinstance(space, OwnCode)
    valid = (InteriorPenaltySpace if is_own or space in PENALTY_SPACES else PolynomialSpace).forms
    if given is None:
        return [None if is_own else valid[0]]
    return _choices("form", listed("form", given), valid)


def _degrees(degree: Any, space: str | OwnCode) -> list[int | None]:
    if degree is None:
        return [None if space == "morley" or isinstance(space, OwnCode) else 1 + (space == "c0ip")]
    if space == "morley":
        raise InputError("the Morley element takes no degree: it is always quadratic")
    return [
        require_integer("the degree", p, 1 + (space == "c0ip")) for p in listed("degree", degree)
    ]


def _penalties(given: Any, space: str | OwnCode, forms: list[Any], is_in_norm: bool) -> list[Any]:
    penalties = list(map(require_penalty, listed("penalty", given)))
    if is_in_norm and 0 in penalties:
        raise InputError("the penalty is part of the norm of this space, so it must be positive")
    if not is_in_norm and (space == "morley" or not {"symmetric", None} & set(forms)):
        raise InputError("a penalty is added to the form 'symmetric' of cr and cr-full alone")
    return penalties


def _choices(what: str, values: list[Any], valid: tuple[str, ...]) -> list[str]:
    for value in values:
        require_choice(what, value, valid)
    return values
