"""Direct sums of Hilbert spaces, and operators between them in blocks."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Matrix
from ..errors import InputError
from .hilbert import AssembledSpace, HilbertSpace
from .operators import Operator, Space, as_operator


class DirectSum(AssembledSpace):
    """The tuples with an entry from each of the Hilbert spaces `parts`, which are orthogonal.

    The coordinates are those of one part after the other. `injections[i]` maps part i into the sum,
    and `projections[i]` back. `name` and `solver` are those of `HilbertSpace`.

    >>> line = HilbertSpace([[4.0]], "L")
    >>> plane = DirectSum(line, line)
    >>> plane.norm([3, 4]), plane.projections[1] @ [3, 4]
    (10.0, array([4.]))
    """

    def __init__(self, *parts: HilbertSpace, name: str = "", solver: Any = "auto") -> None:
        if not parts or not all(isinstance(part, HilbertSpace) for part in parts):
            raise InputError("a direct sum takes one or more HilbertSpaces, each as an argument")
        name, dim = name or " ⊕ ".join(part.name for part in parts), sum(p.dim for p in parts)
        super().__init__(dim, name, solver=solver)
        self.parts, self.injections, self.projections, start = parts, [], [], 0
        for part in parts:
            picks = sparse.eye_array(part.dim, dim, k=start, format="csr")
            self.injections.append(Operator.of_matrix(picks.T, part, self))
            self.projections.append(Operator.of_matrix(picks, self, part))
            start += part.dim

    def assemble_gram(self) -> Matrix:
        # In blocks on the diagonal.
        return sparse.block_diag([sparse.csr_array(part.gram) for part in self.parts], format="csr")

    @property
    def uncancelled_norms(self) -> np.ndarray:
        # A large kernel knows only lower bounds of its own.
        of_parts = np.concatenate([part.backend.uncancelled_norms for part in self.parts])
        return np.maximum(of_parts, self.basis_norms)


def block_operator(blocks: Sequence[Sequence[Any]], domain: Space, codomain: Space) -> Operator:
    """The operator whose part from part j of `domain` to part i of `codomain` is `blocks[i][j]`.

    A block is an operator, a matrix, or None for zero. Each of the two spaces is a `DirectSum`, the
    dual of one, or any other space, which then is its only part.

    >>> line = HilbertSpace([[1.0]])
    >>> plane = DirectSum(line, line)
    >>> block_operator([[None, line.riesz], [[[2]], None]], plane, plane.dual).todense()
    array([[0., 1.],
           [2., 0.]])
    """
    injections, projections = _parts_of(codomain)[0], _parts_of(domain)[1]
    rows = blocks if isinstance(blocks, Sized) else []
    lengths = [len(row) if isinstance(row, Sized) else None for row in rows]
    if lengths != [len(projections)] * len(injections):
        raise InputError(
            f"a map from {domain} to {codomain} needs {len(injections)} rows of "
            f"{len(projections)} blocks each"
        )
    total = Operator.of_matrix(sparse.csr_array((codomain.dim, domain.dim)), domain, codomain)
    for i, after in enumerate(injections):
        for j, before in enumerate(projections):
            if blocks[i][j] is not None:
                block = as_operator(
                    blocks[i][j], before.codomain, after.domain, f"block ({i}, {j})"
                )
                total = total + after @ block @ before
    return total


def _parts_of(space: Space) -> tuple[list[Operator], list[Operator]]:
    """Its injections and its projections."""
    if isinstance(space, DirectSum):
        return space.injections, space.projections
    if not isinstance(space, Space):
        raise InputError("the domain and codomain of a block operator must be spaces")
    if isinstance(primal := space.dual, DirectSum):
        return [P.dual for P in primal.projections], [J.dual for J in primal.injections]
    return [space.identity], [space.identity]
