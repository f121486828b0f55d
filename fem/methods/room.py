"""The memory of a whole request, estimated from the number of cells before anything is made.

It counts the entries of the matrices of all cells. The bytes for each include its share of the
factorisations, and are fitted to the measured peaks in docs/command-line.md.
"""

import math
from dataclasses import dataclass

from absqopt.toolkit import require_memory

PROGRAM = 1.5e8  # bytes, for Python and the libraries
CELL = {1: 800, 2: 12_000}  # by the order of the problem: the mesh, and the HCT basis of a plate
SPACE_ENTRY = 150  # the Gram matrix with its factor, the smoother, and their products
SMOOTHING_ENTRY = 10  # the smoothing space, in which nothing is solved
ENRICHED_ENTRY = 100  # the enriched space or the dual fields, whose factors take turns
REFERENCE_ENTRY = 25  # for each pair of derivatives on the reference cell


@dataclass(frozen=True)
class Request:
    """A method with polynomials of `degree` on so many `cells`, for a problem of `order`."""

    cells: int
    dim: int
    order: int
    degree: int

    def size(self, enrich: int | None = None) -> float:
        """In bytes. `enrich` is the degree behind bounds and computed smoothers, if any."""
        smoothing_degree = self.degree + (self.dim - 1 if self.order == 1 else 1)
        conforming = self._conforming_functions(enrich or smoothing_degree) ** 2
        own = math.comb(self.degree + self.dim, self.dim) ** 2
        per_cell = CELL[self.order] + SPACE_ENTRY * own
        per_cell += (ENRICHED_ENTRY if enrich else SMOOTHING_ENTRY) * conforming
        reference = REFERENCE_ENTRY * self.dim ** (2 * self.order) * conforming
        data = reference + self.cells * per_cell
        return data + min(data, PROGRAM)  # a limit below PROGRAM still admits tiny requests

    def require_room(self, enrich: int | None = None) -> None:
        what = f"a method of degree {self.degree} on {self.cells} cells"
        require_memory(self.size(enrich), f"{what} with enrich {enrich}" if enrich else what)

    def _conforming_functions(self, degree: int) -> int:
        """On one cell, of the Lagrange or the HCT space."""
        if self.order == 1:
            return math.comb(degree + self.dim, self.dim)
        return 3 * math.comb(degree, 2) + 3
