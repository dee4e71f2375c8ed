"""What each column seems to be, from its name and its first cells. These only ever skip a column, or word advice."""

import itertools
import math

from netcartpole.links.logs import names
from netcartpole.links.logs.cells import TIME, bit_in, is_value, number_in
from netcartpole.links.logs.head import Head
from netcartpole.links.logs.names import says

_ROWS_TO_TELL = 10  # that a column with some other name counts packets


def may_be_transposed(slots: int, links: int) -> bool:
    return links > max(slots, 16)


def holds_bits(head: Head, column: int) -> bool:
    return all(bit_in(cell) is not None for cell in head.cells(column))


def names_outcome(name: str) -> bool:
    return says(names.ARRIVED, name) or says(names.LOST, name)


def leading_indices(head: Head) -> int:
    """How many columns at the left count or time the rows, and so are not links."""
    whole = [row for row in head.rows if len(row) == len(head.rows[0])]
    count = 0
    while count < len(whole[0]) - 1 and _is_index([row[count] for row in whole], head.name(count), bool(head.names)):
        count += 1
    return count


def _is_index(cells: list[str], name: str, has_header: bool) -> bool:
    named_so = has_header and says(names.INDEX, name)
    if not name and not any(cells):
        return True  # a margin
    values = [value for cell in cells if (value := number_in(cell)) is not None]
    if all(bit_in(cell) is not None for cell in cells):
        return named_so and values == [0, 1][: len(cells)]  # only its name tells a two-row index from a link
    rising = len(values) == len(cells) > 1 and all(a < b for a, b in itertools.pairwise(values))
    row_labels = not name and len(set(cells)) == len(cells) > 1 and not any(map(is_value, cells))
    return rising or row_labels or all(map(TIME.fullmatch, cells)) or (named_so and 2 * len(set(cells)) > len(cells))


def steps_of(head: Head, column: int) -> list[int]:
    """From row to row, if the column mostly holds whole numbers of 0 or more."""
    values = [value for cell in head.cells(column) if (value := number_in(cell)) is not None]
    if 2 * len(values) < len(head.rows) or not all(value >= 0 and value.is_integer() for value in values):
        return []
    return [int(b - a) for a, b in itertools.pairwise(values)]


def counters(head: Head) -> dict[int, bool]:
    """The columns that seem to count packets, each with whether it is sure to. Those named so overrule the rest."""
    leading, found = leading_indices(head), {}
    for column in range(head.width):
        name = head.name(column)
        if (column >= leading and holds_bits(head, column)) or says(names.TOTAL, name):
            continue
        moves = [step for step in steps_of(head, column) if step]
        if moves and says(names.COUNTER, name):
            found[column] = True
        elif 1 in moves and not says(names.TIME, name) and not says(names.SENDER, name):
            rising = sum(step > 0 for step in moves) / len(moves)
            if column < leading or (len(moves) >= _ROWS_TO_TELL and rising > 0.9 if name else rising > 0.6):
                found[column] = column < leading
    return {column: True for column in found if says(names.COUNTER, head.name(column))} or found


def stride(head: Head, column: int) -> int:
    return math.gcd(*steps_of(head, column))


def sender(head: Head, counter: int | None) -> int | None:
    """A column that seems to say whose packet each row is: by its name, or as it tells repeated numbers apart."""
    numbers = [] if counter is None else head.cells(counter)
    repeats = len(numbers) - len(set(numbers))
    for column in range(head.width):
        cells = head.cells(column)
        if column == counter or not 1 < len(set(cells)) < max(3, len(cells)) or names_outcome(head.name(column)):
            continue
        if says(names.SENDER, head.name(column)):
            return column
        explains = 10 * (len(numbers) - len(set(zip(numbers, cells, strict=False)))) < repeats
        if explains and 5 * repeats > len(numbers) and 2 * len(set(cells)) <= len(cells):
            return column
    return None


def holds_ratios(head: Head, column: int) -> bool:
    """Whether it is named as a delivery ratio, or has fractions between 0 and 1 that rise and fall."""
    values = [value for cell in head.cells(column) if (value := number_in(cell.rstrip("% "))) is not None]
    if not values or holds_bits(head, column) or says(names.TIME, head.name(column)):
        return False
    fractions = 0 <= min(values) <= max(values) <= 1 and sum(0 < value < 1 for value in values) * 4 > len(values)
    counts = names_outcome(head.name(column)) and sum(value > 1 for value in values) * 4 > len(values)
    return says(names.RATIO, head.name(column)) or counts or (fractions and values != sorted(values))
