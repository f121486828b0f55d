"""From a recipe for a method to its symbols, on a block that is just large enough."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from absqopt import Check, ConvergenceError, InputError
from absqopt.toolkit import FORMS, as_operator, warn_of_rounding

from ..smoothers.computed import SWEEPING
from .grid import BlockTooSmall, Grid
from .modes import Modes
from .recipe import Recipe
from .series import Unbounded, Unresolved
from .stencils import BlockMethod
from .supremum import HIDDEN
from .symbols import CONSISTENT, Distance, Symbols
from .tiles import Tile
from .tolerances import INVARIANCE, RANK_MARGIN
from .waves import Samples, generic_waves

# The numbers of tiles along each period that are tried, as long as the block has few enough cells.
BLOCK_SIZES, MOST_CELLS, FEW_CELLS = (7, 9, 11, 15, 21, 31, 45), 35_000, 3_000
# With more cells in a tile, even degree 1 takes minutes.
SLOW_TILE = 200
# A contrast or a thin cell shows at phases down to about this share of 1 / γ√contrast.
FINEST_PHASE = 0.3

Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that is kept of the block. The two distances are there only if they are needed."""

    tile: Tile
    space: str
    symbols: Symbols
    checks: dict[str, Check]
    upper: Distance | None
    lower: Distance | None
    penalty: float | None
    is_sip: bool
    samples: Samples
    modes: tuple[Modes, Modes]


def analyse(tile: Tile, recipe: Recipe, best: bool) -> Analysis:
    if len(tile.mesh.cells) > SLOW_TILE:
        warnings.warn(
            f"the tile has {len(tile.mesh.cells)} cells, and the time grows with the cube of that "
            "number; use the smallest tile that repeats",
            stacklevel=3,
        )
    if recipe.smoother in SWEEPING:  # Sweeps add no length to the smoother they start from.
        form = recipe.form if callable(recipe.form) else "symmetric"
        start = replace(recipe, smoother=None, form=form, sweeps=None)
        with warnings.catch_warnings(action="ignore"):
            _on_least_block(tile, start, _symbols_for_all_sizes, MOST_CELLS)
    return _on_least_block(tile, recipe, partial(_analysed, best=best), MOST_CELLS)


def is_unstable(tile: Tile, recipe: Recipe) -> bool:
    """Whether C_stab grows like 1/h or faster. That needs no search for the worst wave."""
    symbols = _on_least_block(tile, recipe, _symbols_for_all_sizes, FEW_CELLS)
    try:
        for wave in generic_waves(tile.mesh.dim, is_long=True):
            symbols.at(wave).c_stab()
    except Unbounded:
        return True
    return False


def _on_least_block(
    tile: Tile, recipe: Recipe, work: Callable[[BlockMethod, Recipe], Found], most_cells: int
) -> Found:
    cells, d = len(tile.mesh.cells), tile.mesh.dim
    sizes = [count for count in BLOCK_SIZES if cells * count**d <= most_cells or count <= 9]
    for count in sizes:
        grid, shown = Grid.of_tile(tile, count), " × ".join([str(count)] * tile.mesh.dim)
        try:
            # Only the warnings about the block that is used are of interest.
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = work(BlockMethod(grid, *recipe.method_on(grid.mesh)), recipe)
        except BlockTooSmall as error:
            culprit = error.args[0]
        except Unresolved:
            raise ConvergenceError(HIDDEN) from None
        else:
            for text, category in dict.fromkeys((str(w.message), w.category) for w in caught):
                warnings.warn(f"on a block of {shown} tiles: {text}", category, stacklevel=4)
            return found
    raise InputError(
        f"{culprit} is not local, or reaches too far: from the middle of a block of {shown} tiles, "
        "the largest that is tried, it extends to the boundary"
    )


def _symbols(block: BlockMethod, recipe: Recipe) -> Symbols:
    S, form = block.S, recipe.form_on(block.S)
    if form not in FORMS or recipe.penalty is not None:  # the others follow from the fields
        b = as_operator(form(S), S, S.dual, "b") if callable(form) else block.method.b
        form = block.form(b.dot)
    return Symbols(*block.fields_and_smoothed(), form, block.jump_rows)


def _symbols_for_all_sizes(block: BlockMethod, recipe: Recipe) -> Symbols:
    """One block stands for all h only if the method has no length of its own."""
    symbols = _symbols(block, recipe)
    if all(wave.is_degenerate(symbols.form) for wave in symbols.generic()):
        raise InputError(
            "the bilinear form b is degenerate on the periodic mesh, or too ill-conditioned to "
            "tell: to working precision, some σ ≠ 0 has b(s, σ) = 0 for all s"
        )
    if recipe.smoother in SWEEPING:  # their large block is spared: see `analyse`
        return symbols
    half = Grid.of_tile(block.grid.tile.halved(), block.grid.count)
    other = _symbols(BlockMethod(half, *recipe.method_on(half.mesh)), recipe)
    for ours, theirs in zip(symbols.generic(), other.generic(), strict=True):
        (first, error), (second, _) = ours.c_stab(), theirs.c_stab()
        if abs(first - second) > max(INVARIANCE * first, RANK_MARGIN * error):
            raise InputError(
                "the method depends on the size of the cells, so Fourier analysis does not give "
                f"its limit: halving them changes C_stab at one wave from {first:.9g} to "
                f"{second:.9g}"
            )
    return symbols


def _analysed(block: BlockMethod, recipe: Recipe, best: bool) -> Analysis:
    S, symbols = block.S, _symbols_for_all_sizes(block, recipe)
    generic, degree = symbols.generic(), S.enrichment(recipe.enrich)
    right_inverse = worst([wave.right_inverse() for wave in generic])
    if right_inverse and symbols.form == "overconsistent":  # the same form, with less rounding
        symbols = replace(symbols, form="symmetric")
    overconsistent = worst([wave.overconsistency() for wave in generic])
    upper = lower = None
    if best or overconsistent.fails:
        upper, lower = block.upper_distance(degree), block.lower_distance(degree)
    if not overconsistent.fails or upper is None:
        consistent = replace(overconsistent, statement=CONSISTENT, is_bound=True)
    else:
        consistent = worst([wave.consistency(upper) for wave in generic])
    checks = {
        "right_inverse": right_inverse,
        "consistent": consistent,
        "overconsistent": overconsistent,
    }
    for name, check in S.discretisation.checks(block.method).items():
        checks[name] = replace(check, witness={})
    for check in filter(None, checks.values()):
        warn_of_rounding(check.defect, f"the verdict '{check.statement}' rests on such a defect")
    if S.has_default_penalty and "sip" in S.forms:  # it comes from the threshold of the block
        warnings.warn(
            f"the default penalty is {S.penalty:.11g}, and the limit is for that one. It differs a "
            "little from mesh to mesh; give a penalty to compare with them",
            stacklevel=1,
        )
    return Analysis(
        tile=block.grid.tile,
        space=S.name,
        symbols=symbols,
        checks=checks,
        upper=upper,
        lower=lower,
        penalty=S.penalty,
        is_sip=recipe.form_on(S) == "sip",
        samples=_samples(block),
        modes=block.modes(),
    )


def worst(checks: list[Check]) -> Check:
    return max(checks, key=lambda check: (check.fails, check.defect / check.tolerance))


def _samples(block: BlockMethod) -> Samples:
    problem, tile, cells = block.S.problem, block.grid.tile, block.grid.middle
    stiffnesses, frame = problem.principal_stiffnesses()[cells], tile.periods
    if problem.material.shape[-1] == tile.mesh.dim:  # it acts on the gradient, and so on waves
        frame = frame @ np.linalg.inv(np.linalg.cholesky(problem.material[cells].mean(axis=0))).T
    spread = tile.mesh.gamma * np.sqrt(stiffnesses.max() / stiffnesses.min())
    return Samples(frame, FINEST_PHASE / spread)
