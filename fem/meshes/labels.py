"""The labels of regions and boundary parts."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from absqopt import InputError

from .cell_shapes import padded
from .topology import number_rows

MOST_LABELS_SHOWN = 40
# Characters that a terminal obeys, and those that turn the direction of the text.
CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


class Label(NamedTuple):
    """What a region or a boundary part is called: a name, a number, or both."""

    name: str | None
    number: int | None

    def __str__(self) -> str:
        if self.name is None:
            return str(self.number)
        return printable(self.name if self.number is None else f"{self.name} ({self.number})")


LabelLike = str | int | tuple[str | None, int | None]
Groups = dict[Label, np.ndarray]


@dataclass(frozen=True)
class Labelling:
    """For each region the indices of its cells, and for each boundary part a row for each face.

    A face is given by its vertices, so that it can be named before the faces are numbered.
    """

    regions: Groups = field(default_factory=dict)
    boundary_parts: Groups = field(default_factory=dict)

    def with_cells(self, change: Callable[[np.ndarray], np.ndarray]) -> "Labelling":
        """Apply `change` to the cells of each region. Regions that become empty are dropped."""
        return Labelling(_changed(self.regions, change), self.boundary_parts)

    def with_faces(self, change: Callable[[np.ndarray], np.ndarray]) -> "Labelling":
        """Apply `change` to the faces of each part. Parts that become empty are dropped."""
        return Labelling(self.regions, _changed(self.boundary_parts, change))

    def inherited(self, parents: np.ndarray, faces: np.ndarray, wholes: np.ndarray) -> "Labelling":
        """The labels of cells that lie in `parents`, and of `faces` that lie in `wholes`."""
        tables = [wholes, *self.boundary_parts.values()]
        keys = number_rows(np.sort(padded(tables), axis=1) + 1)
        own, *given = np.split(keys, np.cumsum([len(rows) for rows in tables[:-1]], dtype=int))
        labelling = Labelling(self.regions, dict(zip(self.boundary_parts, given, strict=True)))
        labelling = labelling.with_faces(lambda wanted: faces[np.isin(own, wanted)])
        return labelling.with_cells(lambda cells: np.flatnonzero(np.isin(parents, cells)))


def _changed(groups: Groups, change: Callable[[np.ndarray], np.ndarray]) -> Groups:
    results = {label: change(members) for label, members in groups.items()}
    return {label: members for label, members in results.items() if len(members)}


def as_label(given: object) -> Label:
    """The label that a name, a number or a pair (name, number) stands for."""
    if isinstance(given, tuple) and len(given) == 2:
        name, number = given
    else:
        name, number = (given, None) if isinstance(given, str) else (None, given)
    is_name = isinstance(name, str) and bool(name.strip())
    is_number = isinstance(number, int | np.integer) and not isinstance(number, bool)
    if (is_name and (is_number or number is None)) or (is_number and name is None):
        return Label(str(name) if is_name else None, None if number is None else int(number))
    raise InputError(f"a label is a name, an integer or a pair (name, integer), not {given!r}")


def grouped(numbers: np.ndarray) -> Groups:
    """For each number that occurs, its label and the indices at which it does."""
    order = np.argsort(numbers, kind="stable")
    distinct, starts = np.unique(numbers[order], return_index=True)
    labels = [Label(None, number) for number in distinct.tolist()]
    return dict(zip(labels, np.split(order, starts[1:]), strict=False))


def members(groups: Groups, wanted: LabelLike, kind: str) -> np.ndarray:
    """The members of all groups that go by `wanted`. `kind` is what messages call a group."""
    name, number = label = as_label(wanted)
    found = [
        known for known in groups if name in (None, known.name) and number in (None, known.number)
    ]
    if isinstance(wanted, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,18}\s*", wanted):
        numbered = [known for known in groups if known.number == int(wanted)]
        if found and numbered and found != numbered:
            raise InputError(
                f"{wanted!r} is the name of the {kind} {found[0]} and the number of {numbered[0]}; "
                "give a number as an integer, or a name as a pair (name, None)"
            )
        found = found or numbered
    if not found:
        shown = ", ".join(map(str, list(groups)[:MOST_LABELS_SHOWN]))
        more = f" and {len(groups) - MOST_LABELS_SHOWN} more" * (len(groups) > MOST_LABELS_SHOWN)
        none = f"it has no {kind}s at all (Gmsh saves none in version 2 with Mesh.SaveAll = 1)"
        choice = f"its {kind}s are {shown}{more}" if groups else none
        raise InputError(f"the mesh has no {kind} {str(label)!r}; {choice}")
    return np.concatenate([groups[known] for known in found])
