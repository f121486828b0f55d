"""Words and numbers from the bytes of a file, with no count taken on trust."""

import re
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from absqopt import InputError

from .allowance import require_room_for_numbers

WORD, LINE = re.compile(rb"\s*(\S*)"), re.compile(rb"\s*.+")


def without_comments(data: bytes) -> bytes:
    return re.sub(rb"#[^\n]*", b"", data)


def without_comment_lines(data: bytes) -> bytes:
    """For formats with names, which may hold a #."""
    return re.sub(rb"(?m)^[ \t]*#[^\n]*", b"", data)


def ends_early(what: str) -> InputError:
    return InputError(f"the file ends early, in {what}")


def last_line_notes(data: bytes, name: str = "the file") -> list[str]:
    """For formats with no end mark, where a cut can shorten the last number and nothing else."""
    if data[-1:].isspace():
        return []
    return [f"{name} has no final line break; if it was cut short, its last number is wrong"]


def shown(word: bytes) -> str:
    return repr(word[:40].decode(errors="replace"))


def require_count(what: str, announced: int, found: int) -> None:
    if found != announced:
        raise InputError(f"{what} announces {announced} but holds {found}")


def parse(
    words: list[bytes], dtype: type, what: str, text: bytes = b"", start: int = 0
) -> np.ndarray:
    """`words` as int or float. If they stand in `text` after `start`, a bad one is located."""
    try:
        return np.array(words, dtype=dtype)
    except (ValueError, OverflowError):
        pass
    numbers: np.ndarray = np.empty(len(words), dtype=dtype)
    for index, word in enumerate(words):
        try:
            # meshio writes np.int64(1) with NumPy 2, and Fortran a D for the exponent.
            plain = re.sub(rb"^np\.\w+\((.*)\)$", rb"\1", word)
            numbers[index] = dtype(plain.upper().replace(b"D", b"E"))
        except (ValueError, OverflowError):
            found = re.compile(rb"(?<![^\s,])" + re.escape(word) + rb"(?![^\s,])").search(
                text, start
            )
            line = text.count(b"\n", 0, found.start() if found else start) + 1
            place = f"line {line}: " if text else ""
            kind = "an integer" if dtype is int else "a number"
            raise InputError(f"{place}expected {kind} in {what}, not {shown(word)}") from None
    return numbers


def runs(
    values: np.ndarray,
    key: slice,
    width_of: Callable[..., int],
    what: str,
    count: int | None = None,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Cut `count` rows of varying width into tables, each with the indices of its rows.

    The entries `key` of a row determine its width.
    """
    found = 0
    while len(values):
        if len(values) < key.stop:
            raise InputError(f"the last entry of {what} is incomplete")
        width = width_of(*values[key].tolist())
        if not key.stop <= width <= len(values):
            raise InputError(f"an entry of {what} is incomplete")
        rows = values[: len(values) // width * width].reshape(-1, width)
        # Doubling keeps the work in proportion to the length of the run.
        length = 1
        while length < len(rows) and (rows[length : 2 * length, key] == values[key]).all():
            length *= 2
        differs = (rows[: 2 * length, key] != values[key]).any(axis=1)
        table = rows[: differs.argmax()] if differs.any() else rows
        yield found + np.arange(len(table)), table
        values, found = values[table.size :], found + len(table)
    require_count(what, found if count is None else count, found)


class Stream:
    """A position in a file. Numbers are text until `byte_order` is set to < or >."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0
        self.byte_order: Literal["<", ">"] | None = None

    def word(self) -> bytes:
        """The next word; empty at the end of the file."""
        match = WORD.match(self.data, self.position)
        assert match is not None
        self.position = match.end()
        return match[1]

    def skips(self, keyword: bytes) -> bool:
        """Go past the next word if it is `keyword`, in any letter case."""
        start = self.position
        if self.word().lower() != keyword:
            self.position = start
        return self.position > start

    def line(self) -> bytes:
        """The rest of the line."""
        start = self.position
        self.position = self.data.find(b"\n", start) + 1 or len(self.data)
        return self.data[start : self.position].strip()

    def next_line_width(self) -> int:
        """The number of words up to the end of the line in which the next one stands."""
        found = LINE.match(self.data, self.position)
        return len(found[0].split()) if found else 0

    def skip_to(self, pattern: bytes, what: str) -> None:
        match = re.compile(pattern).search(self.data, self.position)
        if match is None:
            raise ends_early(what)
        self.position = match.start()

    def count(self, what: str) -> int:
        """A count in text, as binary files write them too."""
        start, word = self.position, self.word()
        if not word:
            raise ends_early(what)
        return int(parse([word], int, what, self.data, start)[0])

    def count_line(self, what: str) -> int:
        """A count that ends its line, after which binary data may start."""
        count = self.count(what)
        self.line()
        return count

    def numbers(self, count: int, binary_type: DTypeLike, what: str) -> np.ndarray:
        dtype = np.dtype(binary_type)
        if count < 0:
            raise InputError(f"a count in {what} is negative")
        require_room_for_numbers(count, what)
        start = self.position
        if not self.byte_order:
            words = self._words(count, what)
            return parse(words, float if dtype.kind == "f" else int, what, self.data, start)
        self.position += count * dtype.itemsize
        if self.position > len(self.data):
            raise ends_early(what)
        values = np.frombuffer(self.data, dtype.newbyteorder(self.byte_order), count, start)
        return values.astype(np.int64 if dtype.kind in "iu" else dtype)

    def numbers_up_to_keyword(self, kind: type, what: str) -> np.ndarray:
        start = self.position
        self.skip_to(rb"\s(?=[A-Za-z])(?!nan|inf)|\Z", what)
        words = without_comments(self.data[start : self.position]).split()
        return parse(words, kind, what, self.data, start)

    def table(self, rows: int, columns: int, binary_type: DTypeLike, what: str) -> np.ndarray:
        return self.numbers(rows * columns, binary_type, what).reshape(rows, columns)

    def _words(self, count: int, what: str) -> list[bytes]:
        size = 16 * (count + 1)
        while True:
            window = self.data[self.position : self.position + size]
            words = window.split(None, count)
            if len(words) > count:
                self.position += len(window) - len(words.pop())
                return words
            if len(window) < size:
                if len(words) < count:
                    raise ends_early(what)
                self.position += len(window)
                return words
            size *= 2


class Lines:
    """The lines of a text with one entry on each, less comments and blank lines."""

    def __init__(self, data: bytes) -> None:
        self.text = without_comments(data)
        self.lines = list(filter(None, map(bytes.strip, self.text.splitlines())))
        self.position = 0

    def table(self, rows: int, columns: range, dtype: type, what: str) -> np.ndarray:
        """Some columns of the next lines."""
        if rows < 0:
            raise InputError(f"the count of {what} is negative")
        require_room_for_numbers(rows * len(columns), what)
        lines = self.lines[self.position : self.position + rows]
        if len(lines) < rows:
            raise ends_early(what)
        words = []
        for line in lines:
            entries = line.split(None, columns.stop)
            if len(entries) < columns.stop:
                if line is self.lines[-1]:
                    raise ends_early(what)
                raise InputError(f"the line {shown(line)} of {what} needs {columns.stop} numbers")
            words += entries[columns.start : columns.stop]
        return parse(words, dtype, what, self.text).reshape(rows, len(columns))

    def take(self, rows: int, columns: range, dtype: type, what: str) -> np.ndarray:
        """The same, and go past these lines."""
        table = self.table(rows, columns, dtype, what)
        self.position += rows
        return table

    def require_end(self, what: str) -> None:
        if self.position < len(self.lines):
            extra = shown(self.lines[self.position])
            raise InputError(f"there are more lines than the header counts: {extra} follows {what}")
