"""Reading a measured trace: a 0/1 column per link, or a bare string of 0 and 1."""

import csv
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from netcartpole.links.trace_layout import Layout, at_line, bit_in, find_layout, is_blank, number_in, split_cells
from netcartpole.numerics.arrays import Array, Mask
from netcartpole.support.errors import InputError, shown
from netcartpole.support.files import PathLike, check_source, open_text

MAX_BYTES = 2**32
MAX_CELLS = 500_000_000  # a byte each in memory
_PIECE = 2**22  # characters read at a time
_HEAD_LINES = 2000
_BARE = re.compile(r"[01]{3,}")


def read_trace(path: PathLike, header: bool | None = None, columns: Sequence[str] | None = None) -> Mask:
    """(slots, links), true where the packet arrived."""
    source = check_source(path, "trace", MAX_BYTES)
    try:
        with open_text(source) as file:
            head = file.read(_PIECE)
            if "\0" in head or head.startswith("PK\x03\x04"):
                raise InputError("it is not a text file. Save it as CSV.")
            lines = head.split("\n")
            if len(head) == _PIECE and len(lines) > 1 and not _BARE.fullmatch(lines[-1]):
                lines.pop()  # cut short by the read
            lines = lines[:_HEAD_LINES]
            file.seek(0)
            if (first := _first_bare_line(lines)) is not None:
                return _read_bare(file, first)
            return _read_table(file, find_layout(lines, header, columns), source)
    except (InputError, csv.Error) as error:
        raise InputError(f"trace {source}: {error}") from None


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"it has more than {MAX_CELLS:,} cells, which is the limit.")


def _bare(line: str) -> str:
    return line.strip().strip('"')


def _first_bare_line(lines: list[str]) -> int | None:
    """The index of the first line, below any titles, if that line is a run of 0 and 1."""
    for index, line in enumerate(lines):
        if not is_blank(line) and _bare(line)[0:1].isdigit():
            return index if _BARE.match(_bare(line)) and not re.search(r"[,;|\t .]", _bare(line)) else None
    return None


def _read_bare(file: TextIO, first: int) -> Mask:
    _check_cells(sum(piece.count("0") + piece.count("1") for piece in iter(lambda: file.read(_PIECE), "")))
    file.seek(0)
    runs = [(n, _bare(line)) for n, line in itertools.islice(enumerate(file, 1), first, None) if not is_blank(line)]
    for number, run in runs:
        if stray := re.search("[^01]", run):
            raise at_line(number, f"character {stray.start() + 1} is {shown(stray[0])}, not 0 or 1.")
    lengths = [len(run) for _, run in runs]
    if len(runs) > 1 and not (len(runs) > 2 and len(set(lengths[:-1])) == 1 and lengths[-1] < lengths[0]):
        raise at_line(
            runs[1][0],
            "a second string of 0 and 1 may be another link, another slot or the same link continued. "
            "Write one string on one line, or a column per link with commas between.",
        )
    return (np.frombuffer("".join(run for _, run in runs).encode(), np.uint8) == ord("1"))[:, None]


def _pieces(file: TextIO) -> Iterator[str]:
    """The rest of the file, in pieces of whole lines."""
    while piece := file.read(_PIECE):
        rest = file.readline(_PIECE)
        if len(rest) == _PIECE:
            raise InputError(f"it has a line of more than {_PIECE:,} characters. Write a row per slot.")
        yield piece + rest


def _read_table(file: TextIO, layout: Layout, source: Path) -> Mask:
    if source.stat().st_size > MAX_CELLS:  # a smaller file cannot hold too many
        _check_cells(len(layout.links) * (sum(piece.count("\n") for piece in _pieces(file)) - layout.first_line + 1))
        file.seek(0)
    for _ in range(layout.first_line - 1):
        file.readline()
    parts, number, count = [], layout.first_line, None
    for piece in _pieces(file):
        bits, counts = _read_quickly(piece, layout, count) or _read_line_by_line(piece, layout, count, number)
        parts.append(bits)
        count = counts[-1] if len(counts) else count
        number += piece.count("\n")
    arrived = np.concatenate(parts)
    if arrived.all():
        _refuse_blanks_for_losses(file, layout)
    return arrived


def _refuse_blanks_for_losses(file: TextIO, layout: Layout) -> None:
    """Empty rows are skipped. But among rows that hold no 0 at all, they are more likely to be the losses."""
    file.seek(0)
    blank = None
    for number, line in itertools.islice(enumerate(file, 1), layout.first_line, None):
        if is_blank(line):
            blank = blank or ("#" not in line and number)
        elif blank:
            raise at_line(blank, "it is empty, and no cell is 0. If empty means lost, write 0; if not, remove it.")


def _read_quickly(piece: str, layout: Layout, count: float | None) -> tuple[Mask, Array] | None:
    """NumPy's reader. None if anything is out of the ordinary: the slow reader then decides, and names the line."""
    if "#" in piece:
        return None
    if "e" in (piece := piece.lower()):
        piece = piece.replace("true", " 1 ").replace("false", " 0 ")
    if layout.separator not in {",", None}:
        piece = piece.replace(",", ".")
    while layout.separator and layout.separator + "\n" in piece:
        piece = piece.replace(layout.separator + "\n", "\n")
    number = "f8" if "." in piece else "i8"  # integers parse three times as fast
    wanted = {*layout.links, layout.counter}
    # Naming every column makes NumPy check each row's length. Those that we skip are kept as one letter.
    kinds = np.dtype([(f"c{column}", number if column in wanted else "U1") for column in range(layout.width)])
    try:
        with warnings.catch_warnings(action="ignore"):  # a piece of blank lines
            table = np.loadtxt(piece.split("\n"), kinds, None, layout.separator, quotechar='"', ndmin=1)
    except ValueError:
        return None
    values = np.column_stack([table[f"c{column}"] for column in layout.links])
    counts = np.empty(0) if layout.counter is None else table[f"c{layout.counter}"]
    in_step = (np.diff(counts if count is None else np.append(count, counts)) == 1).all()
    return (values == 1, counts) if in_step and ((values == 0) | (values == 1)).all() else None


def _next_count(cell: str, count: float | None, number: int) -> float:
    if (found := number_in(cell)) is None or (count is not None and found != count + 1):
        raise at_line(
            number,
            f"the index goes from {count:.0f} to {shown(cell)}. Missing rows may be lost packets: "
            "add them as 0, or remove the index column.",
        )
    return found


def _read_line_by_line(piece: str, layout: Layout, count: float | None, first_number: int) -> tuple[Mask, Array]:
    rows, known = [], {}
    for number, line in enumerate(piece.split("\n"), first_number):
        if is_blank(line):
            continue
        cells = split_cells(line, layout.separator)
        if len(cells) > layout.width or len(cells) <= max(layout.links):
            raise at_line(
                number, f"it has {len(cells)} filled cells, where line {layout.first_line} has {layout.width}."
            )
        if layout.counter is not None:
            count = _next_count(cells[layout.counter], count, number)
        chosen = tuple(cells[column] for column in layout.links)
        if chosen not in known:
            known[chosen] = [bit_in(cell) for cell in chosen]
            if None in known[chosen]:
                column = layout.links[known[chosen].index(None)]
                raise at_line(
                    number,
                    f"column {column + 1} holds {shown(cells[column])}, not 0, 1, true or false. "
                    "A trace has a row per slot and a column per link; to skip columns, --set link.columns=A,B.",
                )
        rows.append(known[chosen])
    return np.array(rows, np.bool_).reshape(-1, len(layout.links)), np.array([] if count is None else [count])
