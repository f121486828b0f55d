"""Joining the pieces of a mesh, each of which has points of its own."""

from dataclasses import dataclass, replace

import numpy as np

from absqopt import InputError

from ..listing import Listing
from .allowance import require_room_for_numbers
from .blocks import Block
from .selection import list_blocks


@dataclass(frozen=True)
class Piece:
    """The nodes of its blocks are indices into `points`, and it numbers its cells from 0."""

    points: np.ndarray
    blocks: list[Block]


def list_pieces(pieces: list[Piece], notes: list[str]) -> Listing:
    """Points and cells are numbered from 0 through all pieces."""
    piece = pieces[0] if len(pieces) == 1 else joined(pieces, notes)
    return list_blocks(
        piece.points, np.arange(len(piece.points)), piece.blocks, ("point", "cell"), notes
    )


def joined(pieces: list[Piece], notes: list[str]) -> Piece:
    """One piece, in which points of different pieces with equal coordinates are one."""
    pieces = [piece for piece in pieces if any(len(block.nodes) for block in piece.blocks)]
    if not pieces:
        raise InputError("the file has no cells")
    if len({piece.points.shape[1] for piece in pieces}) > 1:
        raise InputError("the pieces differ in the number of coordinates of a point")
    size = sum(piece.points.size + sum(b.nodes.size for b in piece.blocks) for piece in pieces)
    require_room_for_numbers(size, "the pieces")
    points = np.vstack([piece.points for piece in pieces])
    sizes = [len(piece.points) for piece in pieces]
    original = _originals(points, np.repeat(np.arange(len(pieces)), sizes))
    blocks, first_cell = [], 0
    for piece, index in zip(pieces, np.split(original, np.cumsum(sizes)[:-1]), strict=True):
        for block in piece.blocks:
            for node in block.nodes[(block.nodes < 0) | (block.nodes >= len(index))][:1]:
                raise InputError(f"index out of range: a piece of {len(index)} points uses {node}")
            blocks.append(
                replace(block, nodes=index[block.nodes], numbers=first_cell + block.numbers)
            )
        first_cell += 1 + max(block.numbers.max(initial=0) for block in piece.blocks)
    if (original != np.arange(len(points))).any():
        notes.append(
            f"{len(pieces)} pieces are joined where their points are equal; "
            "a slit between two pieces would be closed by this"
        )
    return Piece(points, blocks)


def _originals(points: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """For each point the first one at its place.

    Where one piece has two points at a place, none are joined: they may face each other across a
    slit, and only the user knows.
    """
    with np.errstate(invalid="ignore"):
        _, first, place = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    place = place.ravel()
    pairs, counts = np.unique(owner * len(points) + place, return_counts=True)
    is_unclear = np.isin(place, pairs[counts > 1] % len(points))
    return np.where(is_unclear, np.arange(len(points)), first[place])
