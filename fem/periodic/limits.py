"""The interior limit of the constants as h → 0."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from absqopt import InputError, Method
from absqopt.toolkit import FOREIGN_OPERATORS, FORMS, one_blas_thread, warn_of_rounding

from ..meshes.mesh import Mesh
from ..methods.crouzeix_raviart import CrouzeixRaviart
from ..methods.polynomial_space import PolynomialSpace
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem
from .analysis import analyse
from .constants import best_constant, limit_constants
from .result import Limit
from .tiles import Pattern, Tile, tile_of
from .waves import wrapped


def limit(
    pattern: Pattern,
    space: Callable[[Any], PolynomialSpace] = CrouzeixRaviart,
    smoother: Any = "paper",
    averaging: Any = "simplified",
    form: Any = None,
    *,
    enrich: int | None = None,
    penalty: float | None = None,
    sweeps: int | None = None,
    coefficient: Any = None,
    poisson_ratio: float | None = None,
    periods: Any = None,
    best: bool = False,
) -> Limit:
    """The constants of a method as h → 0 on a periodic mesh, away from the boundary.

    - `pattern`: "square", "crisscross", "equilateral", "squeezed:R", "obtuse:R" or "cube"; any
      member of a family, such as "squeezed:8:4"; or a tile of your own, as a `Mesh` or a file.
    - `space`: a function that makes the space from a mesh, such as `fem.Morley`. It is given the
      problem instead if there is a `coefficient` or a `poisson_ratio`.
    - `smoother`, `averaging`, `enrich`, `penalty`, `sweeps`: as for `PolynomialSpace.method`. A
      smoother of your own is a function of the space. It must be local and periodic.
    - `form`: a name, by default that of the space, or a function that makes the matrix b(s_i, s_j)
      from the space.
    - `coefficient`: κ on the tile, as for `Poisson`; it is repeated with the tile. If it is not
      constant, the tile of "square:2" is that mesh, with its four boxes.
    - `poisson_ratio`: ν, as for `Plate`.
    - `periods`: the d translations of the tile, as rows. They are needed unless it is a
      parallelogram or a parallelepiped.
    - `best`: also bound C_best.

    >>> import fem
    >>> round(fem.limit("square").c_qopt, 10)
    3.7769011164
    >>> round(fem.limit("square", fem.Morley, "hct", "mean").c_qopt, 7)
    5.646049
    """
    _require_functions(space, smoother, averaging, form)
    if coefficient is not None and poisson_ratio is not None:
        raise InputError("a coefficient belongs to the Poisson problem, a Poisson ratio to plates")
    tile, kappa = _tile_and_coefficient(pattern, periods, coefficient)
    options = {"enrich": enrich, "penalty": penalty, "sweeps": sweeps}
    recipe = _Recipe(space, smoother, averaging, form, options, kappa, poisson_ratio)
    with one_blas_thread():
        analysis = analyse(tile, recipe, enrich, best)
        constants, errors, peak = limit_constants(analysis)
        c_best = best_constant(analysis) if best else None
    worst_error = max(error / max(getattr(constants, name), 1) for name, error in errors.items())
    warn_of_rounding(worst_error, "thin cells, a large contrast or a large penalty cost digits")
    vector = peak.wave.vector
    vector = vector * np.sign(vector[np.abs(vector).argmax()])  # −θ is as bad as θ
    return Limit(
        **vars(constants),
        best=c_best,
        errors=errors,
        wave_vector=tuple((0.0 * abs(vector) if peak.wave.is_long else wrapped(vector)).tolist()),
        direction=tuple(vector.tolist()) if peak.wave.is_long else None,
        analysis=analysis,
    )


@dataclass(frozen=True)
class _Recipe:
    space: Callable[[Any], PolynomialSpace]
    smoother: Any
    averaging: Any
    form: Any
    options: dict[str, Any]
    coefficient: np.ndarray | None
    poisson_ratio: float | None

    def __call__(self, block: Mesh) -> tuple[Method, str | None]:
        S = self.space(self._problem(block))
        if not isinstance(S, PolynomialSpace):
            raise InputError(
                f"the function for the space must return a PolynomialSpace, not {type(S).__name__}"
            )
        form = S.forms[0] if self.form is None else self.form
        name = form if form in FORMS and self.options["penalty"] is None else None
        # A form that the stencils of σ and Eσ give need not be made, and inverted, on the block.
        b = "symmetric" if name else form(S) if callable(form) else form
        return S.method(self.smoother, self.averaging, b, **self.options), name

    def _problem(self, block: Mesh) -> Mesh | Problem:
        if self.coefficient is not None:
            shape = (len(block.cells), *self.coefficient.shape[1:])
            return Poisson(block, np.resize(self.coefficient, shape))
        return block if self.poisson_ratio is None else Plate(block, self.poisson_ratio)


def _tile_and_coefficient(
    pattern: Pattern, periods: Any, coefficient: Any
) -> tuple[Tile, np.ndarray | None]:
    if coefficient is None:
        return tile_of(pattern, periods), None
    tile = tile_of(pattern, periods, smallest=False)
    kappa = Poisson(tile.mesh, coefficient).coefficient
    return (tile_of(pattern, periods), kappa[:1]) if (kappa == kappa[0]).all() else (tile, kappa)


def _require_functions(space: Any, smoother: Any, averaging: Any, form: Any) -> None:
    """Spaces, operators and arrays belong to one mesh, and the limit makes meshes of its own."""
    if not callable(space):
        raise InputError(
            "the space must be a function of a mesh, such as fem.Morley or "
            f"lambda mesh: fem.CrouzeixRaviart(mesh, 2), not {type(space).__name__}"
        )
    given = {"smoother": smoother, "averaging": averaging, "form": "sip" if form is None else form}
    for what, value in given.items():
        is_function = callable(value) and not isinstance(value, FOREIGN_OPERATORS)
        if not isinstance(value, str) and not is_function:
            raise InputError(
                f"the {what} must be a name or a function, since this {type(value).__name__} "
                "belongs to one mesh"
            )
    if smoother == "optimal":
        raise InputError(
            "the smoother 'optimal' is not local, since it solves a problem on the whole mesh. Its "
            "C_qopt is the upper bound of C_best, which best=True (--best) gives"
        )
