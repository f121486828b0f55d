"""The choice of solver: the sizes at which one algorithm hands over to the next."""

from dataclasses import dataclass

from ..errors import require_choice

NAMES = ("auto", "dense", "sparse", "multigrid")


@dataclass(frozen=True)
class SolverChoice:
    """What a space's `solver=` stands for. docs/numerics.md has what each limit gains."""

    name: str = "auto"
    dense_up_to: int = 400  # unknowns; a whole spectrum cannot miss an eigenvalue
    multigrid_above: int = 300_000  # unknowns, where factors fill in as they do in 3D
    tight_bounds_up_to: int = 2000  # unknowns; above, iterations stop relative to the bounds' gap
    basis_bytes: float = 2e8  # past this, Lanczos vectors are dropped and made again if wanted
    shifted_entries: float = 3e8  # the largest factor of μG − K that is worth its memory

    def __post_init__(self) -> None:
        require_choice("solver", self.name, NAMES)

    def backend_name(self, dim: int, has_dense_gram: bool, fills_heavily: bool) -> str:
        if self.name != "auto":
            return self.name
        if has_dense_gram or dim <= self.dense_up_to:
            return "dense"
        return "multigrid" if fills_heavily and dim > self.multigrid_above else "sparse"
