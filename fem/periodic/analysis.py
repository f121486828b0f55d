"""From a recipe for a method to its symbols, on a block that is just large enough."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from absqopt import Check, InputError, Method

from ..meshes.mesh import Mesh
from ..methods.interior_penalty import InteriorPenaltySpace
from .grid import BlockTooSmall, Grid
from .modes import Modes
from .series import Stencil
from .stencils import BlockMethod
from .symbols import CONSISTENT, Distance, Symbols
from .tiles import Tile
from .waves import Samples

# The numbers of tiles along each period that are tried, as long as the block has few enough cells.
BLOCK_SIZES, MOST_CELLS = (7, 9, 11, 15, 19, 25, 33), 30_000
# A contrast or a thin cell shows at phases down to about this share of 1 / γ√contrast.
FINEST_PHASE = 0.3

# The method on a block, and the name of its form if the stencils of σ and Eσ give that.
Recipe = Callable[[Mesh], tuple[Method, str | None]]


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that is kept of the block. The two distances are there only if they are needed."""

    tile: Tile
    space: str
    symbols: Symbols
    checks: dict[str, Check]
    upper: Distance | None
    lower: Distance | None
    enrich: int
    penalty: float | None
    samples: Samples
    modes: tuple[Modes, Modes]


def analyse(tile: Tile, recipe: Recipe, enrich: int | None, best: bool) -> Analysis:
    for count in BLOCK_SIZES:
        grid = Grid.of_tile(tile, count)
        try:
            method, form = recipe(grid.mesh)
            return _on_block(BlockMethod(grid, method), form, enrich, best)
        except BlockTooSmall as error:
            culprit = error.args[0]
        if len(grid.mesh.cells) * (1 + 4 / count) ** grid.mesh.dim > MOST_CELLS and count > 9:
            break
    block = " × ".join([str(count)] * tile.mesh.dim)
    raise InputError(
        f"{culprit} is not local, or reaches too far: from the middle of a block of {block} tiles, "
        "the largest that is tried, it extends to the boundary"
    )


def _on_block(block: BlockMethod, name: str | None, enrich: int | None, best: bool) -> Analysis:
    S = block.S
    form: Stencil | str = name or block.form(block.method.b.dot, "the form")
    symbols = Symbols(*block.fields_and_smoothed(), form)
    generic, degree = symbols.generic(), S.enrichment(enrich)
    if all(wave.is_degenerate(wave.b) for wave in generic):
        raise InputError(
            "the bilinear form b is degenerate on the periodic mesh, or too ill-conditioned to "
            "tell: to working precision, some σ ≠ 0 has b(s, σ) = 0 for all s"
        )
    right_inverse = worst([wave.right_inverse() for wave in generic])
    if right_inverse and name == "overconsistent":  # the same form, with less rounding
        symbols = replace(symbols, form="symmetric")
    overconsistent = worst([wave.overconsistency() for wave in generic])
    upper = lower = None
    if best or not overconsistent:
        upper, lower = (
            Distance(*block.upper_distance(degree)),
            Distance(*block.lower_distance(degree)),
        )
    if overconsistent or upper is None:
        consistent = replace(overconsistent, statement=CONSISTENT, is_bound=True)
    else:
        consistent = worst([wave.consistency(upper) for wave in generic])
    checks = {
        "right_inverse": right_inverse,
        "consistent": consistent,
        "overconsistent": overconsistent,
    }
    penalty = S.penalty if isinstance(S, InteriorPenaltySpace) else None
    tile, samples = block.grid.tile, _samples(block)
    return Analysis(
        tile, S.name, symbols, checks, upper, lower, degree, penalty, samples, block.modes()
    )


def worst(checks: list[Check]) -> Check:
    return max(checks, key=lambda check: check.defect / check.tolerance)


def _samples(block: BlockMethod) -> Samples:
    problem, tile, cells = block.S.problem, block.grid.tile, block.grid.middle
    stiffnesses, frame = problem.principal_stiffnesses()[cells], tile.periods
    if problem.order == 1 and problem.material.shape[-1] > 1:
        frame = frame @ np.linalg.inv(np.linalg.cholesky(problem.material[cells].mean(axis=0))).T
    spread = tile.mesh.gamma * np.sqrt(stiffnesses.max() / stiffnesses.min())
    return Samples(frame, FINEST_PHASE / spread)
