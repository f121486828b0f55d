"""A Hypothesis strategy for valid meshes."""

import math
import numbers

from absqopt import InputError
from absqopt.testing.extra import st
from absqopt.toolkit import require_integer

from ..meshes.families import kuhn
from ..meshes.mesh import Mesh
from . import patches
from .patches import Patch

MAX_CELLS = {2: 60, 3: 120}
MAX_HOLES = 2
SEEDS = st.integers(0, 2**32 - 1)


def random_meshes(
    dim: int = 2,
    *,
    max_cells: int | None = None,
    max_gamma: float = 15,
    holes: int | None = None,
    irregular: bool = True,
    renumbered: bool = True,
) -> st.SearchStrategy[Mesh]:
    """A strategy for meshes of Lipschitz domains. They shrink to two cells, if there is no hole.

    - `dim`: 2 or 3.
    - `max_cells`: by default 60 in 2D and 120 in 3D.
    - `max_gamma`: the largest shape coefficient γ.
    - `holes`: their number, in 3D that of enclosed cavities. By default there are up to two, as far
      as they fit.
    - `irregular`: vary the connectivity, grading, shape and size. If false, the meshes are pieces
      of `square:N` or `cube:N` with boxes of width 1.
    - `renumbered`: shuffle the points, the cells and each cell's corners.
    """
    if require_integer("dim", dim, 2) not in MAX_CELLS:
        raise InputError(f"random meshes are in 2D or 3D, not in {dim}D")
    most = MAX_CELLS[dim] if max_cells is None else require_integer("max_cells", max_cells, 2)
    least_gamma = math.ceil(100 * kuhn(1, dim).gamma) / 100
    if not isinstance(max_gamma, numbers.Real) or not least_gamma <= float(max_gamma) < math.inf:
        raise InputError(
            f"max_gamma must be a finite number of at least {least_gamma}, "
            f"the γ of the uniform mesh in {dim}D, not {max_gamma!r}"
        )
    wanted = range(MAX_HOLES + 1) if holes is None else [require_integer("holes", holes, 0)]
    fitting = [count for count in wanted if Patch(dim, most, count).mesh() is not None]
    if not fitting:
        raise InputError(f"max_cells = {most} is too few for holes = {holes} in {dim}D")
    # Meshes with holes are large, so they get the smaller share.
    hole_counts = st.sampled_from(fitting[:1] * 3 + fitting)
    return _meshes(dim, most, float(max_gamma), hole_counts, irregular, renumbered)


@st.composite
def _meshes(
    draw: st.DrawFn,
    dim: int,
    max_cells: int,
    max_gamma: float,
    hole_counts: st.SearchStrategy[int],
    irregular: bool,
    renumbered: bool,
) -> Mesh:
    # Hypothesis shrinks what is drawn first before the rest, so the size comes first.
    holes, cells = draw(hole_counts), draw(st.integers(2, max_cells))
    patch, scale = Patch(dim, max_cells, holes, cells), 1.0
    if irregular:
        jitter, inserted = draw(st.integers(0, 4)) / 10, draw(st.integers(0, 3))
        stretch = draw(st.integers(1, min(math.ceil(max_gamma / 5), 1000)))
        scale = 2.0 ** draw(st.integers(-3, 3))
        patch = Patch(dim, max_cells, holes, cells, jitter, inserted, stretch, draw(SEEDS))
    while (mesh := patch.mesh()) is None or mesh.gamma > max_gamma:
        patch = patch.tamed()
    if renumbered and (seed := draw(SEEDS)):
        mesh = patches.renumbered(mesh, seed)
    return Mesh(scale * (mesh.points - mesh.points.min(axis=0)), mesh.cells)
