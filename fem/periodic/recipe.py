"""How to make a method on any block of tiles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from absqopt import InputError, Method
from absqopt.toolkit import FOREIGN_OPERATORS, FORMS

from ..meshes.mesh import Mesh
from ..methods.crouzeix_raviart import CrouzeixRaviart
from ..methods.morley import Morley
from ..methods.polynomial_space import PolynomialSpace
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem


@dataclass(frozen=True)
class Recipe:
    """The arguments of `limit`. `coefficient` has a value for each cell of a tile, or just one."""

    space: Callable[[Any], PolynomialSpace]
    smoother: Any
    averaging: Any
    form: Any
    enrich: int | None
    penalty: float | None
    sweeps: int | None
    coefficient: np.ndarray | None
    poisson_ratio: float | None

    def __post_init__(self) -> None:
        if not callable(self.space):
            raise InputError(
                "the space must be a function of a mesh, such as fem.Morley or "
                f"lambda mesh: fem.CrouzeixRaviart(mesh, 2), not {type(self.space).__name__}"
            )
        for what, value in self._parts.items():
            is_function = callable(value) and not isinstance(value, FOREIGN_OPERATORS)
            if not isinstance(value, str) and not is_function:
                raise InputError(
                    f"the {what} must be a name or a function, not {type(value).__name__}: the "
                    "limit makes meshes of its own"
                )
        if self.smoother == "optimal":
            raise InputError(
                "the smoother 'optimal' is not local, since it solves a problem on the whole mesh. "
                "Its C_qopt is the upper bound of C_best that the smoother 'relaxed' gives with "
                "best=True (--best)"
            )
        if self.coefficient is not None and self.poisson_ratio is not None:
            raise InputError("a coefficient is for the Poisson problem, a Poisson ratio for plates")

    @property
    def _parts(self) -> dict[str, Any]:
        form = {} if self.form is None else {"form": self.form}
        return {"smoother": self.smoother, "averaging": self.averaging, **form}

    def method_on(self, block: Mesh) -> Method:
        S = self.space(self._problem(block))
        if not isinstance(S, PolynomialSpace):
            raise InputError(
                f"the function for the space must return a PolynomialSpace, not {type(S).__name__}"
            )
        form = self.form_on(S)
        b = "symmetric" if self.form_follows_from_fields(S) else form(S) if callable(form) else form
        options: Any = {"enrich": self.enrich, "penalty": self.penalty, "sweeps": self.sweeps}
        return S.method(self.smoother, self.averaging, b, **options)

    def form_on(self, space: PolynomialSpace) -> Any:
        return space.forms[0] if self.form is None else self.form

    def form_follows_from_fields(self, space: PolynomialSpace) -> bool:
        """Then `method_on` neither makes nor inverts it, and the block can be smaller."""
        return self.form_on(space) in FORMS and self.penalty is None

    def may_depend_on_size(self, space: PolynomialSpace) -> bool:
        """Whether a user's function can have put the size of the cells into the method."""
        is_built_in = isinstance(space, CrouzeixRaviart | Morley)
        return not is_built_in or any(map(callable, self._parts.values()))

    def _problem(self, block: Mesh) -> Mesh | Problem:
        if self.coefficient is not None:
            shape = (len(block.cells), *self.coefficient.shape[1:])
            return Poisson(block, np.resize(self.coefficient, shape))
        return block if self.poisson_ratio is None else Plate(block, self.poisson_ratio)
