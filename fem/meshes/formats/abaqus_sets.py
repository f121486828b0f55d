"""The element sets and surfaces of an Abaqus file, as labels."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from absqopt import InputError

from ..labels import Label
from .allowance import require_room_for_numbers
from .blocks import Block, optional_labels
from .stream import parse

# The corners of the sides S1, S2, ... of an element. Shells call theirs E1, E2, ...
SIDES = {
    "triangles": [[0, 1], [1, 2], [2, 0]],
    "quadrilaterals": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetrahedra": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
    "pyramids": [[0, 1, 2, 3], [0, 4, 1], [1, 4, 2], [2, 4, 3], [3, 4, 0]],
    "prisms": [[0, 1, 2], [3, 5, 4], [0, 3, 4, 1], [1, 4, 5, 2], [2, 5, 3, 0]],
    "hexahedra": [
        [0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]
    ],
}  # fmt: skip
# What Gmsh calls a physical group that has only a number.
GMSH_GROUP = re.compile(r"Physical(?:Line|Surface|Volume)([0-9]{1,9})")
FIELD = re.compile(r'(?:"[^"]*"|[^,"])+')

# Whether a name is that of the assembly, and the name in upper case, as Abaqus compares it.
Key = tuple[bool, str]


@dataclass(frozen=True)
class Definition:
    """An *ELSET or a *SURFACE, or the set that an *ELEMENT names."""

    keyword: str
    in_assembly: bool
    parameters: dict[str, str]
    content: str | np.ndarray

    @property
    def name(self) -> str:
        return self.parameters.get("NAME" if self.keyword == "SURFACE" else "ELSET", "")

    @property
    def is_outside(self) -> bool:
        """Whether it names the sets and elements of the assembly, not those of the part."""
        return self.in_assembly and "INSTANCE" not in self.parameters

    @property
    def key(self) -> Key:
        return self.in_assembly, self.name.upper()

    @property
    def rows(self) -> list[list[str]]:
        lines = [FIELD.findall(line) for line in str(self.content).splitlines()]
        rows = [[word.strip().replace('"', "") for word in line if word.strip()] for line in lines]
        return [row for row in rows if row]


class Sets:
    """A reader fills the attributes. Sets are found by `labelled`, once all elements are known."""

    def __init__(self) -> None:
        self._definitions: list[Definition] = []
        self.instance = "part"
        self.assembly_has_elements = False
        # The indices of the blocks of shells and beams, which are surfaces themselves.
        self.sheets: set[int] = set()
        self._members: dict[Key, np.ndarray] = {}
        self._numbers = np.empty(0, dtype=np.int64)

    def add(self, definition: Definition) -> None:
        if definition.name:
            self._definitions.append(definition)

    def labelled(self, blocks: list[Block], notes: list[str]) -> list[Block]:
        """The blocks with their sets as groups, and blocks of faces for the surfaces."""
        self._numbers = np.unique(np.concatenate([self._numbers, *(b.numbers for b in blocks)]))
        named: dict[tuple[str, Key], list[Definition]] = defaultdict(list)
        for definition in self._definitions:
            named[definition.keyword, definition.key].append(definition)
        self._read_sets(notes)
        blocks, faces = [replace(block, groups={}) for block in blocks], []
        for (keyword, key), definitions in named.items():
            first = definitions[0]
            other = named.get((keyword, (True, key[1]))) if not first.in_assembly else None
            label = self._label(first, bool(other), notes)
            if keyword == "SURFACE":
                with optional_labels(f"the surface {first.name!r}", notes):
                    faces += [side for d in definitions for side in self._sides(d, blocks, label)]
            elif key in self._members and "INTERNAL" not in first.parameters:
                for block in blocks:
                    block.groups[label] = _rows_of(block, self._members[key])
        return blocks + faces

    def _read_sets(self, notes: list[str]) -> None:
        """In file order, since a set takes over what another one holds at that place."""
        damaged = set()
        for definition in self._definitions:
            if definition.keyword == "ELSET" and definition.key not in damaged:
                damaged.add(definition.key)
                earlier = self._members.pop(definition.key, self._numbers[:0])
                with optional_labels(f"the set {definition.name!r}", notes):
                    self._members[definition.key] = np.union1d(earlier, self._listed(definition))
                    damaged.remove(definition.key)

    def _label(self, definition: Definition, is_hidden: bool, notes: list[str]) -> Label:
        name = definition.name
        if is_hidden and "INTERNAL" not in definition.parameters:
            notes.append(
                f"the part and the assembly both define {name!r}; that name means the assembly's, "
                f"and {f'{self.instance}.{name}'!r} the part's"
            )
        number = GMSH_GROUP.fullmatch(name)
        return Label(f"{self.instance}.{name}" if is_hidden else name, number and int(number[1]))

    def _listed(self, definition: Definition) -> np.ndarray:
        if isinstance(definition.content, np.ndarray):
            return definition.content
        if "GENERATE" not in definition.parameters:
            return self._elements([word for row in definition.rows for word in row], definition)
        is_member = np.zeros(len(self._numbers), dtype=bool)
        for row in definition.rows if self._counts_in_part(definition) else []:
            values = parse([word.encode() for word in row], int, "a range of elements").tolist()
            if len(values) not in (2, 3) or min(values) < 1:
                raise InputError("a range needs a first and a last number, and a positive step")
            first, last, step = [*values, 1][:3]
            # Only the elements that exist are visited, however long the range is.
            span = slice(*self._numbers.searchsorted([first - 1, last], "right"))
            is_member[span] |= (self._numbers[span] - first) % step == 0
        require_room_for_numbers(int(is_member.sum()), "a set")
        return self._numbers[is_member]

    def _counts_in_part(self, definition: Definition) -> bool:
        """Plain numbers in the assembly are those of its own connectors and masses."""
        return not (definition.is_outside and self.assembly_has_elements)

    def _elements(self, words: list[str], definition: Definition) -> np.ndarray:
        """The elements that numbers and names of sets stand for, with or without an instance."""
        numbers, sets = [], []
        counts_in_part = self._counts_in_part(definition)
        for word in dict.fromkeys(map(str.upper, words)):
            instance, _, own = word.rpartition(".")
            keys = [(definition.is_outside, word), (False, word), (False, own)]
            if key := next((key for key in keys if key in self._members), None):
                require_room_for_numbers(len(self._members[key]), "a set")
                sets.append(self._members[key])
            elif instance or counts_in_part or not own.isdigit():
                numbers.append(own.encode())
        return np.concatenate([parse(numbers, int, "a set, or the name of an earlier one"), *sets])

    def _sides(self, surface: Definition, blocks: list[Block], label: Label) -> list[Block]:
        """A row is a set or an element, and a side. Without one it means all sides."""
        if {"COMBINE", "CROP"} & set(surface.parameters):
            raise InputError("it is made from other surfaces; list its faces")
        by_side = defaultdict(list)
        for word, *rest in surface.rows:
            by_side["".join(rest[:1]).upper()].append(word)
        faces = []
        for side, words in by_side.items():
            if not re.fullmatch("|SPOS|SNEG|[SE][1-6]", side):
                raise InputError(f"{side[:20]!r} is none of the sides S1 to S6, SPOS and SNEG")
            numbers = self._elements(words, surface)
            for index, block in enumerate(blocks):
                rows, sides = _rows_of(block, numbers), SIDES.get(block.shape, [])
                if side[1:].isdigit():
                    sides = sides[int(side[1]) - 1 : int(side[1])]
                elif index in self.sheets:
                    block.groups[label] = np.union1d(block.groups.get(label, rows), rows)
                    continue
                if len(rows) and (not sides or side in ("SPOS", "SNEG")):
                    raise InputError(f"{block.shape} of their type have no side {side}")
                require_room_for_numbers(4 * len(rows) * len(sides), "a surface")
                faces += [block.side(corners, rows, label) for corners in sides]
        return faces


def _rows_of(block: Block, numbers: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.isin(block.numbers, numbers))
