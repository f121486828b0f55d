"""Labels among the arrays of cell data, in formats that do not tell them from results."""

import contextlib
import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from absqopt import InputError

from ..labels import Groups, Label, grouped
from . import scikit_fem
from .allowance import one_file
from .blocks import Block, integers, is_whole, optional_labels

# For each name a function that reads a value for each row of some blocks. NaN is no value.
Arrays = Mapping[str, Callable[[], np.ndarray]]

# What Gmsh, meshio, MFEM, SfePy, OpenGeoSys and their users call labels, the surest first.
LABEL_NAMES = (
    r"physical|cellentityids|^attribute$|^materials?$|^mat(erial)?[ _]?ids?$|medit:ref",
    r"(?<![a-z])(region|(sub)?domain|marker|tag|label)s?(?![a-z])|name_to_read",
    r"^(mat|material|region|domain|boundary|border)[ _]?(index|ids?|number|markers?|tags?)$",
)
# These two match at the start of a word, also in camel case.
WORD = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
FOR_FACES = re.compile(WORD + r"(?i:b(oun)?dr?|border|face|edge)")
# Integers that say how a mesh is stored, not what it models.
BOOKKEEPING = re.compile(
    WORD + r"(?i:^vtk|^cell$|geometrical|mpi|rank|proc|partition|owner|order|degree|global|level)"
)
# These hold Gmsh's physical groups, with a minus sign for a reversed curve or surface.
SIGNED = re.compile(r"(?i)physical|cellentityids|name_to_read")
# An array of another name with more different values than this numbers the cells.
MOST_UNNAMED_LABELS = 1000


class CellData:
    """Takes labels from the `chosen` arrays, or else from likely ones, and remembers the rest."""

    def __init__(self, chosen: str | Sequence[str] | None) -> None:
        names = [] if chosen is None else [chosen] if isinstance(chosen, str) else chosen
        if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
            raise InputError(f"labels is the name of an array, or a list of names, not {chosen!r}")
        self.chosen = list(dict.fromkeys(names))
        self._offered: dict[str, Callable[[], np.ndarray]] = {}
        self._used: set[str] = set()

    def labelled(
        self, blocks: list[Block], arrays: Arrays, notes: list[str], guess: bool = True
    ) -> list[Block]:
        """The blocks with the labels of `arrays`, followed by blocks of labelled faces."""
        self._offered |= arrays
        arrays = {name: functools.cache(read) for name, read in arrays.items()}
        saved = [name for name in arrays if scikit_fem.NAME.fullmatch(name)]
        others = {name: read for name, read in arrays.items() if name not in saved}
        if chosen := [name for name in self.chosen if name in others]:
            blocks = [replace(block, groups={}) for block in blocks]
            for name in chosen:
                prefix = name if len(chosen) > 1 else None
                blocks = self._with_array(blocks, name, others[name](), notes, prefix=prefix)
        elif guess:
            top = max([2, *(block.dim for block in blocks)])
            with optional_labels("the cell data", notes):
                for dim in {block.dim for block in blocks} & {top, top - 1}:
                    if likely := _likeliest(others, dim < top):
                        blocks = self._with_array(blocks, likely, others[likely](), notes, dim)
        faces = []
        for name in saved:
            with optional_labels(repr(name), notes):
                values = _by_block(blocks, integers(arrays[name](), "the array"))
                blocks, sides = scikit_fem.labelled(blocks, name, values)
                faces += sides
                self._used.add(name)
        return blocks + faces

    def unused(self) -> list[str]:
        """The names of the arrays of integers that gave no labels."""
        names = []
        for name, read in self._offered.items():
            with contextlib.suppress(InputError), one_file():
                if name not in self._used and _are_labels(read()):
                    names.append(name)
        return names

    def require_chosen(self) -> None:
        for name in self.chosen:
            if name not in self._used:
                known = ", ".join(map(repr, [*sorted(self._used), *self.unused()])) or "none"
                raise InputError(
                    f"no array of integer cell data is called {name!r}; the mesh has {known}"
                )

    def _with_array(
        self,
        blocks: list[Block],
        name: str,
        values: np.ndarray,
        notes: list[str],
        dim: int | None = None,
        prefix: str | None = None,
    ) -> list[Block]:
        """Add labels to the blocks of dimension `dim`, or to all. `prefix` starts their names."""
        if not _are_labels(values):
            raise InputError(f"the array {name!r} does not hold integers, so it gives no labels")
        self._used.add(name)
        parts = _by_block(blocks, _unsigned(blocks, name, values, notes))
        return [
            replace(b, groups=b.groups | _groups(part, prefix)) if dim in (None, b.dim) else b
            for b, part in zip(blocks, parts, strict=True)
        ]


def _are_labels(values: np.ndarray) -> bool:
    return bool((is_whole(values) | np.isnan(values)).all() and not np.isnan(values).all())


def _likeliest(arrays: Arrays, for_faces: bool) -> str | None:
    """An array with a name that labels have, or else the only one of an integer type."""
    names = [name for name in arrays if not BOOKKEEPING.search(name)]
    named = [name for form in LABEL_NAMES for name in names if re.search(form, name, re.I)]
    for name in sorted(named, key=lambda name: bool(FOR_FACES.search(name)) != for_faces):
        if _are_labels(arrays[name]()):
            return name
    found = [n for n in names if "index" not in n.lower() and arrays[n]().dtype.kind in "iu"]
    is_lone = len(found) == 1 and len(np.unique(arrays[found[0]]())) <= MOST_UNNAMED_LABELS
    return found[0] if is_lone else None


def _unsigned(blocks: list[Block], name: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    if not SIGNED.search(name):
        for number in np.intersect1d(values[values > 1], -values)[:1].astype(int):
            notes.append(
                f"the array {name!r} has the labels {number} and -{number}; if the sign is Gmsh's "
                "for a reversed curve or surface, they are one group, so name both"
            )
        return values
    # Gmsh also writes -1 for "in no group", but only if it saves all elements, even the points.
    parts = zip(blocks, _by_block(blocks, values), strict=True)
    has_all = any(block.dim == 0 and (part == -1).any() for block, part in parts)
    if (values == -1).any() and (not has_all or (values == 1).any()):
        notes.append(
            f"in the array {name!r}, Gmsh's -1 means group 1 reversed, or no group; it is read as "
            f"{'no group' if has_all else 'group 1'}. A .msh file leaves no doubt"
        )
    return np.where((values == -1) & has_all, np.nan, np.abs(values))


def _by_block(blocks: list[Block], values: np.ndarray) -> list[np.ndarray]:
    return np.split(values, np.cumsum([len(block.nodes) for block in blocks]))[:-1]


def _groups(values: np.ndarray, prefix: str | None) -> Groups:
    rows = np.flatnonzero(~np.isnan(values))
    groups = {label: rows[own] for label, own in grouped(values[rows].astype(np.int64)).items()}
    return groups if prefix is None else prefixed(groups, prefix)


def prefixed(groups: Groups, prefix: str) -> Groups:
    """Labels that are kept apart from others of the same numbers."""
    return {Label(f"{prefix}:{label}", None): rows for label, rows in groups.items()}
