"""The memory of a whole request, estimated from the number of cells before anything is made.

It counts the entries of the matrices of all cells. The bytes for each include its share of the
factorisations, and are fitted to measured peaks.
"""

import math
from dataclasses import dataclass

from absqopt.toolkit import require_memory

from ..problems.problem import Problem
from .discretisation import discretisation_of

PROGRAM = 1.5e8  # bytes, for Python and the libraries
SPACE_ENTRY = 150  # the Gram matrix with its factor, the smoother, and their products
SMOOTHING_ENTRY = 10  # the smoothing space, in which nothing is solved
ENRICHED_ENTRY = 100  # the enriched space or the dual fields, whose factors take turns
REFERENCE_ENTRY = 25  # for each pair of derivatives on the reference cell


@dataclass(frozen=True)
class Request:
    """A method with polynomials of `degree` for a problem, on so many `cells`."""

    problem: Problem
    cells: int
    degree: int

    def size(self, enrich: int | None = None) -> float:
        """In bytes. `enrich` is the degree behind bounds and computed smoothers, if any."""
        dim, parts = self.problem.mesh.dim, discretisation_of(self.problem)
        smoothing_degree = parts.family(self.degree).enrichments(dim, self.degree).least
        conforming = parts.conforming_size(dim, enrich or smoothing_degree) ** 2
        own = (self.problem.components * math.comb(self.degree + dim, dim)) ** 2
        per_cell = parts.bytes_per_cell + SPACE_ENTRY * own
        per_cell += (ENRICHED_ENTRY if enrich else SMOOTHING_ENTRY) * conforming
        reference = REFERENCE_ENTRY * dim ** (2 * self.problem.order) * conforming
        data = reference + self.cells * per_cell
        return data + min(data, PROGRAM)  # a limit below PROGRAM still admits tiny requests

    def require_room(self, enrich: int | None = None) -> None:
        what = f"a method of degree {self.degree} on {self.cells} cells"
        require_memory(self.size(enrich), f"{what} with enrich {enrich}" if enrich else what)
