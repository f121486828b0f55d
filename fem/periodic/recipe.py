"""How to make a method on any block of tiles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from absqopt import InputError, Method
from absqopt.toolkit import FOREIGN_OPERATORS, FORMS

from ..meshes.mesh import Mesh
from ..methods.polynomial_space import PolynomialSpace
from ..problems.problem import Problem


@dataclass(frozen=True)
class Recipe:
    """The arguments of `limit`. `problem` lives on the tile; without it the space chooses one."""

    space: Callable[[Any], PolynomialSpace]
    problem: Problem | None = None
    smoother: Any = None
    averaging: Any = "simplified"
    form: Any = None
    enrich: int | None = None
    penalty: float | None = None
    sweeps: int | None = None

    def __post_init__(self) -> None:
        if not callable(self.space):
            raise InputError(
                "the space must be a function of a mesh, such as fem.Morley or "
                f"lambda mesh: fem.CrouzeixRaviart(mesh, 2), not {type(self.space).__name__}"
            )
        for what in ("smoother", "averaging", "form"):
            value = getattr(self, what)
            is_function = callable(value) and not isinstance(value, FOREIGN_OPERATORS)
            if not isinstance(value, str | None) and not is_function:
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

    def method_on(self, block: Mesh) -> tuple[PolynomialSpace, Method]:
        S = self.space(self._problem_on(block))
        if not isinstance(S, PolynomialSpace):
            raise InputError(
                f"the function for the space must return a PolynomialSpace, not {type(S).__name__}"
            )
        form = self.form_on(S)
        # A form that the method need not make is not inverted on the block either.
        b = "symmetric" if self.penalty is None and (form in FORMS or callable(form)) else form
        options: Any = {"enrich": self.enrich, "penalty": self.penalty, "sweeps": self.sweeps}
        return S, S.method(self.smoother, self.averaging, b, **options)

    def form_on(self, space: PolynomialSpace) -> Any:
        return space.default_form(self.smoother) if self.form is None else self.form

    def _problem_on(self, block: Mesh) -> Mesh | Problem:
        if self.problem is None:
            return block
        originals = np.arange(len(block.cells)) % len(self.problem.mesh.cells)
        return self.problem.on_cells(block, originals)
