"""The memory that a mesh takes."""

from absqopt.toolkit import require_memory


def require_room_for_mesh(cell_count: int, dim: int, what: str) -> None:
    """Refuse `what` unless its cells fit, with their face numbering and their geometry."""
    require_memory(cell_count * 50 * (dim + 1) ** 2, what)
