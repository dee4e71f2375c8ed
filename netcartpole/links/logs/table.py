"""Reading the cells of a text table, ten million rows in seconds."""

import itertools
import math
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from netcartpole.links.logs import advice
from netcartpole.links.logs.cells import bit_in, is_blank, number_in, records, split_cells
from netcartpole.links.logs.head import Head, find_head
from netcartpole.links.logs.log import LineError, Log, Options, RowError
from netcartpole.links.logs.packets import Cells, assemble
from netcartpole.links.logs.roles import Roles, find_roles
from netcartpole.links.logs.source import Source
from netcartpole.numerics.arrays import Array
from netcartpole.support.errors import shown


class _Known(dict[str, float]):
    """Converts each distinct cell once. NumPy's reader can then look cells up without calling Python."""

    def __init__(self, convert: Callable[[str], float | None]) -> None:
        self._convert = convert

    def __missing__(self, cell: str) -> float:
        value = self._convert(cell.strip().strip("'"))
        self[cell] = math.nan if value is None else value
        return self[cell]


def _number(cell: str) -> float:
    return math.nan if (value := number_in(cell)) is None else value


def read(source: Source, lines: Sequence[str], options: Options) -> Log:
    head = find_head(lines, options)
    roles = find_roles(head, options)
    source.check_rows(max(1, len(roles.flags)), head.first_line - 1)
    cells = _Reader(head, roles, options).read(source)
    try:
        log = assemble(cells, head, roles, options)
    except RowError as error:
        raise LineError(next(itertools.islice(_rows(source, head), error.row, None))[0], str(error)) from None
    if roles.sequence is None and (cells.bits == 1).all():
        _refuse_blanks_for_losses(source, head, len(cells.bits))
    return log


def _rows(source: Source, head: Head) -> Iterator[tuple[int, str]]:
    for number, piece in source.pieces(head.first_line):
        yield from records(piece.split("\n"), number)


def _refuse_blanks_for_losses(source: Source, head: Head, rows: int) -> None:
    """Empty rows are skipped. But among rows that hold no 0 at all, they are more likely to be the losses."""
    if sum(piece.removesuffix("\n").count("\n") + 1 for _, piece in source.pieces(head.first_line)) == rows:
        return
    blank = None
    for first, piece in source.pieces(head.first_line):
        for number, line in enumerate(piece.removesuffix("\n").split("\n"), first):
            if is_blank(line):
                blank = blank or ("#" not in line and number)
            elif blank:
                raise LineError(
                    blank, "it is empty, and no cell is 0. If empty means lost, write 0; if not, remove it."
                )


class _Reader:
    """Each piece goes to NumPy's reader. If anything in it is out of the ordinary, it is read again line by line."""

    def __init__(self, head: Head, roles: Roles, options: Options) -> None:
        self._head, self._roles, self._options = head, roles, options
        self._labels: dict[str, tuple[int, str]] = {}
        bits, labels = _Known(bit_in), _Known(self._label)
        self._bits = [*roles.flags, *roles.unclaimed]
        self._by: Any = {} if roles.by is None else {roles.by: labels.__getitem__}
        self._careful: Any = (
            dict.fromkeys(roles.numbers, _number) | dict.fromkeys(self._bits, bits.__getitem__) | self._by
        )
        self._used = sorted(self._careful)
        self._place = {column: place for place, column in enumerate(self._used)}

    def read(self, source: Source) -> Cells:
        roles, parts = self._roles, []
        for number, piece in source.pieces(self._head.first_line):
            table = self._quickly(piece)
            if table is None:  # blank rows and cells of several lines are soon mended
                table = self._quickly("\n".join(line for _, line in records(piece.split("\n"))))
            if table is None or self._faults(table).any():
                table = self._line_by_line(piece, number)
            bits = self._take(table, self._bits)
            bits = np.where((bits == 0) | (bits == 1), bits, -1).astype(np.int8)
            parts.append((bits, self._take(table, roles.numbers), self._take(table, list(self._by)).astype(np.int32)))
        bits, numbers, labels = map(np.concatenate, zip(*parts, strict=True))
        return Cells(bits, numbers, labels.ravel(), [label for _, label in self._labels.values()])

    def _label(self, label: str) -> int:
        """North and north are one receiver."""
        key = unicodedata.normalize("NFKC", label).casefold()
        return self._labels.setdefault(key, (len(self._labels), label))[0]

    def _take(self, table: Array, columns: Sequence[int]) -> Array:
        return table[:, [self._place[column] for column in columns]]

    def _faults(self, table: Array) -> Array:
        """(rows, flags + 1) Which flags are not 0 or 1, and then whether the sequence is not a whole number."""
        flags = self._take(table, self._roles.flags)
        numbers = self._take(table, [] if self._roles.sequence is None else [self._roles.sequence])
        return np.hstack([(flags != 0) & (flags != 1), ~((np.abs(numbers) < 2**53) & (numbers == np.floor(numbers)))])

    def _quickly(self, piece: str) -> Array | None:
        separator, lines = self._head.separator, piece.split("\n")
        if "#" in piece:
            lines = [line for line in lines if "#" not in line or not is_blank(line)]
        if self._roles.whole_rows and separator and separator + "\n" in piece:
            lines = [line.rstrip(separator) for line in lines]
        # Integers parse fastest, then other numbers, then whatever has to be looked up.
        for kind, converters in (("i8", self._by), ("f8", self._by), ("f8", self._careful)):
            # Naming every column makes NumPy check each row's length. Those that we skip are kept as one letter.
            columns = range(len(self._head.rows[0])) if self._roles.whole_rows else self._used
            kinds = np.dtype([(f"c{column}", kind if column in self._place else "U1") for column in columns])
            usecols = None if self._roles.whole_rows else self._used
            try:
                with warnings.catch_warnings(action="ignore"):  # a piece of blank lines
                    found = np.loadtxt(
                        lines, kinds, None, separator, converters, usecols=usecols, quotechar='"', ndmin=1
                    )
                table = np.column_stack([found[f"c{column}"] for column in self._used])
            except ValueError:
                continue
            # A quote that is never closed would swallow the rows below it.
            return table if '"' not in piece or len(table) == len(lines) - lines.count("") else None
        return None

    def _line_by_line(self, piece: str, first_line: int) -> Array:
        found = [
            (number, split_cells(line, self._head.separator)) for number, line in records(piece.split("\n"), first_line)
        ]
        converters = [(column, self._careful[column]) for column in self._used]
        values = [[convert(cells[c] if c < len(cells) else "") for c, convert in converters] for _, cells in found]
        table = np.array(values, np.float64).reshape(len(found), len(self._used))
        faults, width = self._faults(table), self._head.width
        faulty: Any = faults.any(axis=1)
        for index, (number, cells) in enumerate(found):
            if self._roles.whole_rows and len(cells) != width:
                against = "the header names" if number == self._head.first_line else f"line {self._head.first_line} has"
                raise self._refusal(number, f"it has {len(cells)} filled cells, where {against} {width}.")
            if faulty[index]:
                column = [*self._roles.flags, *self._roles.numbers][faults[index].argmax()]
                wanted = "a packet's number" if column == self._roles.sequence else "0, 1, true or false"
                raise self._refusal(
                    number, f"column {column + 1} holds {shown(''.join(cells[column : column + 1]))}, not {wanted}."
                )
        return table

    def _refusal(self, line: int, cause: str) -> LineError:
        return LineError(
            line, f"{cause} {advice.for_table(self._head, self._options)}" if self._roles.whole_rows else cause
        )
