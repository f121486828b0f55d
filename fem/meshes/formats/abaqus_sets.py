"""The element sets and surfaces of an Abaqus file, as labels."""

import re
from dataclasses import replace

import numpy as np

from absqopt import InputError

from ..labels import Label
from .blocks import SIMPLICES, Block
from .stream import parse, require_room_for_numbers

# The corners of the sides S1, S2, ... of an element. Shells call theirs E1, E2, E3.
SIDES = {
    "triangles": [[0, 1], [1, 2], [2, 0]],
    "tetrahedra": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
}


class Sets:
    """Names are compared in upper case, as Abaqus does, and kept as they are first spelled."""

    def __init__(self) -> None:
        self._spelling: dict[str, str] = {}
        self._elements: dict[str, np.ndarray] = {}
        self._internal: set[str] = set()
        # For each surface its parts: the numbers of some elements, and the index of their side.
        self._surfaces: dict[str, list[tuple[np.ndarray, int]]] = {}

    def add_elements(self, name: str | None, numbers: np.ndarray) -> None:
        if name:
            self._spelling.setdefault(name.upper(), name)
            earlier = self._elements.get(name.upper(), numbers[:0])
            self._elements[name.upper()] = np.union1d(earlier, numbers)

    def read(
        self, keyword: str, parameters: dict[str, str], names: dict[str, str], body: str
    ) -> None:
        """Take in an *ELSET or a *SURFACE."""
        rows = [
            [word.strip() for word in line.split(",") if word.strip()] for line in body.split("\n")
        ]
        rows = [row for row in rows if row]
        if keyword == "ELSET":
            name = names.get("ELSET", "")
            members = map(_generated if "GENERATE" in parameters else self._members, rows)
            self.add_elements(name, np.concatenate([np.empty(0, np.int64), *members]))
            if "INTERNAL" in parameters:
                self._internal.add(name.upper())
        elif parameters.get("TYPE", "ELEMENT") == "ELEMENT" and names.get("NAME"):
            sides = [re.fullmatch("[SE]([1-4])", row[-1].upper()) for row in rows]
            if not all(sides):
                raise InputError(f"the surface {names['NAME'][:80]!r} does not list sides S1 to S4")
            self._surfaces[names["NAME"]] = [
                (self._members(row[:1]), int(row[-1][1]) - 1) for row in rows
            ]

    def labelled(self, blocks: list[Block]) -> list[Block]:
        """The blocks with their sets as groups, and a block of faces for each surface."""
        result = []
        for block in blocks:
            groups = {
                Label(self._spelling[key], None): np.flatnonzero(np.isin(block.numbers, numbers))
                for key, numbers in self._elements.items()
                if key not in self._internal
            }
            result.append(replace(block, groups={k: v for k, v in groups.items() if len(v)}))
            sides = SIDES.get(block.shape, [])
            for name, parts in self._surfaces.items() if block.nodes.shape[1] >= len(sides) else ():
                for numbers, side in parts:
                    rows = np.flatnonzero(np.isin(block.numbers, numbers))
                    if side < len(sides) and len(rows):
                        faces = block.nodes[rows][:, sides[side]]
                        group = {Label(name, None): np.arange(len(rows))}
                        result.append(Block(SIMPLICES[len(sides) - 2], faces, rows, group))
        return result

    def _members(self, words: list[str]) -> np.ndarray:
        """The elements that numbers and names of sets stand for, with or without an instance."""
        numbers, sets = [], []
        for word in words:
            full = word.strip('"').upper()
            key = full if full in self._elements else full.rpartition(".")[2]
            if key in self._elements:
                sets.append(self._elements[key])
            else:
                numbers.append(key.encode())
        return np.concatenate([parse(numbers, int, "a set, or the name of an earlier one"), *sets])


def _generated(row: list[str]) -> np.ndarray:
    values = parse([word.encode() for word in row], int, "a range of elements").tolist()
    if len(values) not in (2, 3) or min(values) < 1:
        raise InputError("a range of elements needs a first and a last number, and a positive step")
    first, last, step = [*values, 1][:3]
    count = max((last - first) // step + 1, 0)
    require_room_for_numbers(count, "a range of elements")
    return first + step * np.arange(count)
