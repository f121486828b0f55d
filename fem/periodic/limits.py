"""The interior limit of the constants as h → 0."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import one_blas_thread, warn_of_rounding

from ..methods.crouzeix_raviart import CrouzeixRaviart
from ..methods.discretisation import discretisation_of
from ..methods.option_table import PROBLEM_OPTIONS
from ..methods.options import MethodOptions
from ..methods.polynomial_space import PolynomialSpace
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem
from .analysis import analyse
from .constants import best_constant, limit_constants, penalty_threshold
from .recipe import Recipe
from .result import Limit
from .series import Wave
from .tiles import Pattern, Tile, mesh_of_pattern, tile_of
from .waves import wrapped


def limit(
    pattern: Pattern,
    space: Callable[[Any], PolynomialSpace] = CrouzeixRaviart,
    smoother: Any = None,
    averaging: Any = "simplified",
    form: Any = None,
    *,
    enrich: int | None = None,
    penalty: float | None = None,
    sweeps: int | None = None,
    problem: Callable[[Any], Problem] | None = None,
    coefficient: Any = None,
    poisson_ratio: float | None = None,
    periods: Any = None,
    best: bool = False,
) -> Limit:
    """The constants of a method as h → 0 on a periodic mesh, away from the boundary.

    - `pattern`: "square", "crisscross", "equilateral", "squeezed:R", "obtuse:R", "cube", "quads",
      "trapezoids" or "hexes"; any member of a family, such as "squeezed:8:4"; or a tile of your
      own, as a `Mesh` or a file.
    - `space`: a function that makes the space from a mesh, such as `fem.Morley`. It is given the
      problem instead if there is one.
    - `smoother`, `averaging`, `enrich`, `penalty`, `sweeps`: as for `PolynomialSpace.method`. A
      smoother of your own is a function of the space. It must be local and periodic.
    - `form`: a name, by default that of the space, or a function that makes the matrix b(s_i, s_j)
      from the space.
    - `problem`: a function that makes the problem on the tile, such as `fem.Stokes`. Its material
      is repeated with the tile; if it varies, the tile of "square:2" is that mesh, of four boxes.
    - `coefficient`, `poisson_ratio`: short for a `Poisson` problem with that κ, or a `Plate` with
      that ν.
    - `periods`: the d translations of the tile, as rows. They are needed unless it is a
      parallelogram or a parallelepiped.
    - `best`: also bound C_best.

    >>> import fem
    >>> round(fem.limit("square").c_qopt, 10)
    3.7769011164
    >>> round(fem.limit("square", fem.Morley, "hct", "mean").c_qopt, 7)
    5.646049
    """
    make = _one_problem(problem, coefficient, poisson_ratio)
    tile, on_tile = _tile_and_problem(pattern, periods, make)
    recipe = Recipe(space, on_tile, smoother, averaging, form, enrich, penalty, sweeps)
    with one_blas_thread():
        analysis = analyse(tile, recipe, best)
        constants, errors, peak = limit_constants(analysis)
        constants = discretisation_of(analysis.modes[0].problem).amended(constants, analysis.checks)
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
    wave = Wave(vector if peak.wave.is_long else wrapped(vector), peak.wave.is_long)
    phases, is_finite = tuple(wave.vector.tolist()), math.isfinite(peak.value + constants.c_stab)
    return Limit(
        **vars(constants),
        best=c_best,
        penalty_threshold=None if threshold is None else threshold.value,
        error_estimates=errors,
        wave_vector=((0.0,) * len(phases) if wave.is_long else phases) if is_finite else None,
        direction=phases if is_finite and wave.is_long else None,
        analysis=analysis,
        _infinite_at=wave if math.isinf(peak.value) else None,
    )


def arguments_of(options: MethodOptions) -> dict[str, Any]:
    """The arguments of `limit` for a method named by plain values.

    Boundary conditions are left out, since the interior does not feel them.
    """
    if all(getattr(options, name) is None for name in PROBLEM_OPTIONS):
        return {"space": options.space_on, **options.method_arguments()}
    kind: Any = dict.fromkeys(PROBLEM_OPTIONS) | {"problem": options.possible_problems[0]}
    parts = {"space": replace(options, **kind).space_on, "problem": options.interior().problem_on}
    return parts | options.method_arguments()


def _one_problem(problem: Any, coefficient: Any, poisson_ratio: float | None) -> Any:
    given = [] if problem is None else [problem]
    given += [] if coefficient is None else [partial(Poisson, coefficient=coefficient)]
    given += [] if poisson_ratio is None else [partial(Plate, poisson_ratio=poisson_ratio)]
    if len(given) > 1:
        raise InputError(
            "give only one of a problem, a coefficient for the Poisson problem, and a Poisson "
            "ratio for plates"
        )
    return given[0] if given else None


def _tile_and_problem(pattern: Pattern, periods: Any, make: Any) -> tuple[Tile, Problem | None]:
    if make is None:
        return tile_of(pattern, periods), None
    mesh = mesh_of_pattern(pattern, smallest=False)
    problem = make(mesh) if callable(make) else None
    if not isinstance(problem, Problem) or problem.mesh is not mesh:
        raise InputError(
            "the problem must be a function that makes one on the mesh it is given, such as "
            "fem.Stokes or lambda mesh: fem.Elasticity(mesh, lame=(100, 1))"
        )
    if mesh.holes and not problem.is_fixed[:, mesh.is_boundary_face].all():
        raise InputError("the limit fixes u on the holes of a tile; give no boundary conditions")
    if (problem.material != problem.material[0]).any():
        return tile_of(pattern, periods, smallest=False), problem
    tile = tile_of(pattern, periods)
    return tile, problem.on_cells(tile.mesh, np.zeros(len(tile.mesh.cells), int))
