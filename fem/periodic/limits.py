"""The interior limit of the constants as h → 0."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from absqopt.toolkit import one_blas_thread, warn_of_rounding

from ..methods.crouzeix_raviart import CrouzeixRaviart
from ..methods.options import PLATE_OPTIONS, PROBLEM_OPTIONS, MethodOptions
from ..methods.polynomial_space import PolynomialSpace
from ..problems.poisson import Poisson
from .analysis import analyse
from .constants import best_constant, limit_constants, penalty_threshold
from .recipe import Recipe
from .result import Limit
from .tiles import Pattern, Tile, tile_of
from .waves import wrapped

SAME_OPTIONS = ("smoother", "averaging", "form", "enrich", "sweeps", "coefficient")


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
    tile, kappa = _tile_and_coefficient(pattern, periods, coefficient)
    recipe = Recipe(space, smoother, averaging, form, enrich, penalty, sweeps, kappa, poisson_ratio)
    with one_blas_thread():
        analysis = analyse(tile, recipe, best)
        constants, errors, peak = limit_constants(analysis)
        c_best = best_constant(analysis) if best else None
        threshold = penalty_threshold(analysis) if analysis.is_sip else None
    if threshold is not None:
        errors["penalty_threshold"] = threshold.error
    worst_error = max(
        errors[name] / max(getattr(constants, name), 1) for name in ("c_stab", "cond_b_e")
    )
    warn_of_rounding(worst_error, "thin cells, a large contrast or a large penalty cost digits")
    vector = peak.wave.vector
    vector = vector * np.sign(vector[np.abs(vector).argmax()])  # −θ is as bad as θ
    return Limit(
        **vars(constants),
        best=c_best,
        penalty_threshold=None if threshold is None else threshold.value,
        error_estimates=errors,
        wave_vector=tuple((0.0 * abs(vector) if peak.wave.is_long else wrapped(vector)).tolist()),
        direction=tuple(vector.tolist()) if peak.wave.is_long else None,
        analysis=analysis,
    )


def arguments_of(options: MethodOptions) -> dict[str, Any]:
    """The arguments of `limit` for a method named by plain values.

    Boundary conditions are left out, since the interior does not feel them.
    """
    is_plate = any(getattr(options, name) is not None for name in PLATE_OPTIONS)
    return {
        "space": replace(options, **dict.fromkeys(PROBLEM_OPTIONS)).space_on,  # type: ignore[arg-type]
        **{name: getattr(options, name) for name in SAME_OPTIONS},
        "penalty": None if options.penalty_is_in_norm else options.penalty,
        "poisson_ratio": options.poisson_ratio or 0.0 if is_plate else None,
    }


def _tile_and_coefficient(
    pattern: Pattern, periods: Any, coefficient: Any
) -> tuple[Tile, np.ndarray | None]:
    if coefficient is None:
        return tile_of(pattern, periods), None
    tile = tile_of(pattern, periods, smallest=False)
    kappa = Poisson(tile.mesh, coefficient).coefficient
    return (tile_of(pattern, periods), kappa[:1]) if (kappa == kappa[0]).all() else (tile, kappa)
