"""Working out, from its first lines, how a trace's table is laid out."""

import collections
import csv
import dataclasses
import itertools
import re
from collections.abc import Sequence

from netcartpole.support.errors import InputError, shown, unknown

SEPARATORS = ("\t", ";", ",", "|")
MAX_LINKS = 10_000
_WORDS = {"true": 1, "false": 0, "yes": 1, "no": 0}
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_DECIMAL_COMMA = re.compile(r"[01],0(0+|0*e[-+]?0+)", re.IGNORECASE)
_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T].*)?|\d\d?:\d\d.*")
_TIME_NAME = re.compile(r"t|time.*|date.*")
_INDEX_NAME = re.compile(rf"|unnamed: \d+|#|index|idx|row|slot|seq.*|{_TIME_NAME.pattern}")


def at_line(number: int, cause: str) -> InputError:
    return InputError(f"line {number}: {cause}")


def split_cells(line: str, separator: str | None) -> list[str]:
    """None splits at white space. Empty cells at the end are dropped, as spreadsheets add them freely."""
    if separator is None:
        cells = [cell.strip('"') for cell in line.split()]
    else:
        quoted = '"' in line or "'" in line
        parts = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else line.split(separator)
        )
        cells = [cell.strip().strip("'") for cell in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number_in(cell: str) -> float | None:
    """With a decimal point or a decimal comma."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def bit_in(cell: str) -> int | None:
    value = _WORDS.get(cell.lower(), number_in(cell))
    return int(value) if value in {0, 1} else None


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not re.match(r"\s*#[A-Z/0]+[!?A]", line)  # a spreadsheet's #N/A or #REF!


def is_blank(line: str) -> bool:
    return not line.strip().strip("".join(SEPARATORS) + " ") or _is_comment(line)


@dataclasses.dataclass(frozen=True)
class Layout:
    first_line: int  # of the data, counted from 1
    separator: str | None
    width: int  # cells in a row
    links: tuple[int, ...]  # the columns that are links
    counter: int | None  # a column that counts the slots one by one


def find_layout(lines: Sequence[str], header: bool | None, columns: Sequence[str] | None) -> Layout:
    """`header` says whether the first row of numbers names the columns; `columns` picks links by name."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if not is_blank(line)]
    if not filled:
        raise InputError("it holds no rows of 0 and 1.")
    separator = _separator([line for _, line in filled[-20:]])
    rows = [(number, split_cells(line, separator) or [""]) for number, line in filled]
    start = _first_data_row(rows, columns)
    titled = start > 0 and len(rows[start - 1][1]) >= len(rows[start][1]) - (len(rows[start][1]) > 2)
    if not titled and (header or (header is None and _has_numbered_header(rows[start:], separator))):
        start += 1
    if start == len(rows):
        raise InputError("it has a header, but no rows of 0 and 1.")

    (first_line, first), data = rows[start], [cells for _, cells in rows[start:]]
    names = rows[start - 1][1] if start else _commented_names(lines[: first_line - 1], separator)
    if len(names) == len(first) + 1 and start and separator:
        raise at_line(first_line, f"it has {len(first)} cells, but the header above it names {len(names)} columns.")
    if (
        separator == ","
        and len(names) == 1
        and all(cells[1:] == ["0"] and bit_in(cells[0]) is not None for cells in data)
    ):
        raise at_line(first_line, "this may be one link with decimal commas, or two links. Name two, or write 0 and 1.")
    names = [""] * (len(first) - len(names)) + names if len(first) - len(names) in {0, 1} and names else []
    whole = [cells for cells in data if len(cells) == len(first)]
    indices = _index_columns(whole, names)
    links = _named_columns(names, columns) if columns else tuple(range(indices, len(first)))
    if len(links) > MAX_LINKS:
        raise at_line(first_line, f"it has {len(links):,} columns; the limit is {MAX_LINKS:,}. Write a row per slot.")
    named = header is not None or columns or not all(name.isdecimal() for name in names[indices:])
    if not named and (may_be_transposed(len(data), len(links)) or (len(data) == 1 < len(links) and not names)):
        raise at_line(
            first_line,
            f"{len(data)} × {len(links)} cells may hold a link per row rather than per column. "
            "Write a row per slot; if this is so already, add a header of link names.",
        )
    counters = [i for i in range(indices) if _counts_by_one([cells[i] for cells in whole], names[i] if names else "")]
    return Layout(first_line, separator, len(first), links, counters[-1] if counters else None)


def may_be_transposed(slots: int, links: int) -> bool:
    return links > max(slots, 16)


def _counts_by_one(cells: list[str], name: str) -> bool:
    values = [value for cell in cells if (value := number_in(cell)) is not None and value.is_integer()]
    if len(values) < len(cells) or _TIME_NAME.fullmatch(name.lower()):
        return False
    return name.lower().startswith("seq") or any(b - a == 1 for a, b in itertools.pairwise(values))


def _separator(lines: list[str]) -> str | None:
    """The one that most of these lines have. A comma gives way, because it may be a decimal comma."""
    found = next((mark for mark in SEPARATORS if 2 * sum(mark in line for line in lines) > len(lines)), None)
    return ";" if found == "," and _DECIMAL_COMMA.fullmatch(lines[-1].strip()) else found


def _is_value(cell: str) -> bool:
    return (
        number_in(cell) is not None or cell.lower() in _WORDS or cell.lower() in _MISSING or bool(_TIME.fullmatch(cell))
    )


def _first_data_row(rows: list[tuple[int, list[str]]], columns: Sequence[str] | None) -> int:
    """Titles and names are words. What looks like data counts as data, so a fault in it is refused, not skipped."""
    usual = collections.Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    wanted = {name.lower() for name in columns or ()}
    for index, (_, cells) in enumerate(rows):
        values, bits = sum(map(_is_value, cells)), sum(bit_in(cell) is not None for cell in cells)
        if index and wanted & {cell.lower() for cell in rows[index - 1][1]}:
            return index
        may_be_header = not index or len(rows[index - 1][1]) < len(cells)
        if may_be_header and not bits and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells) > 1:
            continue  # links named by number, such as 101, 102
        if (values == len(cells) and (bits or values == usual)) or (bits and len(cells) == usual <= 2 * values):
            return index
    raise at_line(rows[-1][0], f"{shown(','.join(rows[-1][1]))} is not a row of 0 and 1, and none comes before it.")


def _has_numbered_header(rows: list[tuple[int, list[str]]], separator: str | None) -> bool:
    """pandas names columns 0, 1, 2, … unless told otherwise, and people number links from 1."""
    (number, first), rest = rows[0], [cells for _, cells in rows[1:]]
    names = first[1:] if first[0] == "" or (number_in(first[0]) is None and bit_in(first[0]) is None) else first
    counts_from = [start for start in (0, 1) if names == [str(start + i) for i in range(len(names))]]
    if not counts_from or not rest:
        return False
    if names is not first or any(bit_in(name) is None for name in names):
        return True
    if counts_from == [1] or (separator is None and len(first) > 1) or all(cells == first for cells in rest):
        return False  # no tool writes such a header, or it makes no difference
    if all(cell not in {"0", "1"} for cells in rest for cell in cells):
        return True  # the data is spelt another way
    raise at_line(
        number,
        f"'{(separator or '').join(first)}' may be the first slot, or pandas' default header. Add a header of link "
        "names, or say which: --set link.header=false if it is data, true if it is a header.",
    )


def _commented_names(lines: Sequence[str], separator: str | None) -> list[str]:
    """NumPy writes its header as a comment."""
    comments = [line.strip().lstrip("# ") for line in lines if _is_comment(line)]
    return split_cells(comments[-1], separator) if comments else []


def _is_index(cells: list[str], name: str | None) -> bool:
    """Whether a column counts or times the rows."""
    named_so = name is not None and _INDEX_NAME.fullmatch(name.lower()) is not None
    if not name and not any(cells):
        return True  # a margin
    values = [value for cell in cells if (value := number_in(cell)) is not None]
    if all(bit_in(cell) is not None for cell in cells):
        return named_so and values == [0, 1][: len(cells)]  # only its name tells a two-row index from a link
    rising = len(values) == len(cells) > 1 and all(a < b for a, b in itertools.pairwise(values))
    row_labels = not name and len(set(cells)) == len(cells) > 1 and not any(map(_is_value, cells))
    return rising or row_labels or all(map(_TIME.fullmatch, cells)) or (named_so and 2 * len(set(cells)) > len(cells))


def _index_columns(rows: list[list[str]], names: list[str]) -> int:
    """How many leading columns are not links."""
    count = 0
    while count < len(rows[0]) - 1 and _is_index([row[count] for row in rows], names[count] if names else None):
        count += 1
    return count


def _named_columns(names: list[str], columns: Sequence[str]) -> tuple[int, ...]:
    lowered = [name.lower() for name in names]
    if not names:
        raise InputError("columns are chosen by name, but it has no header.")
    for name in columns:
        if name.lower() not in lowered:
            raise unknown("column", name, filter(None, names))
        if lowered.count(name.lower()) > 1:
            raise InputError(f"it has more than one column named {shown(name)}.")
    return tuple(lowered.index(name.lower()) for name in columns)
