"""From a table's cells to which packets arrived."""

import re
from typing import NamedTuple

import numpy as np

from netcartpole.links.logs import advice, clues, doubts, names
from netcartpole.links.logs.head import Head
from netcartpole.links.logs.log import MAX_LINKS, Log, Options, RowError
from netcartpole.links.logs.names import says
from netcartpole.links.logs.roles import Roles
from netcartpole.links.logs.sequence import WRAPS, believable, by_sender, on_slots
from netcartpole.numerics.arrays import Array, Floats, Ints
from netcartpole.support.errors import InputError, shown


class Cells(NamedTuple):
    bits: Array  # (rows, flags + unclaimed) 0, 1, or −1 for anything else
    numbers: Floats  # (rows, `Roles.numbers`) NaN for anything else
    labels: Array  # (rows,) indices into `label_names`; empty without `by`
    label_names: list[str]


def assemble(cells: Cells, head: Head, roles: Roles, options: Options) -> Log:
    titles = [head.name(column) for column in roles.flags]
    lost = np.array([options.one_means == "lost" if options.one_means else says(names.LOST, t) for t in titles], bool)
    arrived = (cells.bits[:, : len(titles)] == 1) != lost
    assumed = options.one_means is None and not all(map(clues.names_outcome, titles))
    meaning = "1 = arrived" if not lost.any() else "1 = lost" + (" where a name says so" if not lost.all() else "")
    senders, sender_names = _senders(cells)
    if roles.by is not None and "" in sender_names:
        raise RowError(np.argmax(senders == sender_names.index("")).item(), f"{head.title(roles.by)} is empty.")
    each = f", a link per value of {head.title(roles.by)}" if roles.by is not None else ""
    link_names = tuple(
        " ".join(filter(None, (s, t * (len(titles) > 1 or not s)))) for s in sender_names for t in titles or [""]
    )
    if len(link_names) > MAX_LINKS:
        raise InputError(f"link.by makes {len(link_names):,} links; the limit is {MAX_LINKS:,}.")

    if roles.sequence is None:
        for place, (column, sure) in enumerate(roles.watched.items()):
            _check_counter(cells.numbers[:, place], sure or roles.by is not None, head, column, options)
        if roles.by is not None:
            arrived = _side_by_side(arrived, senders, sender_names)
        return Log(
            arrived, f"a row per slot{each}, {meaning}", link_names, assumed, tuple(doubts.of_the_columns(head, roles))
        )

    _check_unclaimed(cells.bits[:, len(titles) :], head, roles, options)
    listed = arrived if titles else np.ones((len(arrived), 1), np.bool_)
    slots, span, repeats = _numbered(cells.numbers[:, 0].astype(np.int64), senders, listed, options.sent)
    how = f"{span} by {head.title(roles.sequence)}{each}, a missing number = lost" + f", {meaning}" * bool(titles)
    found = doubts.of_the_columns(head, roles, repeats / len(listed))
    unsure = (*found, *doubts.of_the_gaps(slots, link_names), *doubts.of_the_senders(senders, sender_names))
    return Log(slots, how, link_names, assumed and arrived.mean() < 0.5, unsure)


def _numbered(numbers: Ints, senders: Ints, arrived: Array, sent: int | None) -> tuple[Array, str, int]:
    """`on_slots`, without the rows whose numbers cannot be believed."""
    kept = np.ones(len(numbers), np.bool_)
    for rows in () if arrived.all() else by_sender(senders):
        kept[rows] = believable(numbers[rows], arrived[rows])
    try:
        return on_slots(numbers[kept], senders[kept], arrived[kept], sent)
    except RowError as error:
        raise RowError(np.flatnonzero(kept)[error.row], str(error)) from None


def _senders(cells: Cells) -> tuple[Ints, list[str]]:
    """Each row's sender, numbered in the order of their names, so that node 2 comes before node 10."""
    if not len(cells.labels):
        return np.zeros(len(cells.bits), np.int64), [""]
    present = np.flatnonzero(np.bincount(cells.labels))
    width = max(len(cells.label_names[label]) for label in present)
    order = sorted(present, key=lambda label: _padded(cells.label_names[label], width))
    rank = np.zeros(present[-1] + 1, np.int64)
    rank[order] = np.arange(len(order))
    return rank[cells.labels], [cells.label_names[label] for label in order]


def _padded(name: str, width: int) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(width), name.lower())


def _check_counter(values: Floats, sure: bool, head: Head, column: int, options: Options) -> None:
    rows = np.flatnonzero(~np.isnan(values))
    known, skipped = values[rows], np.diff(values[rows]) - np.diff(rows)
    wrapped = np.isin(known[:-1] + 1, WRAPS) & (known[1:] == 0)
    if (faulty := ((skipped != 0) if sure else (skipped > 0)) & ~wrapped).any():
        at = faulty.argmax()
        fault = "has gaps" if skipped[at] > 0 else "repeats or goes back"
        cause = f"the index goes from {known[at]:.0f} to '{known[at + 1]:.0f}', so {head.title(column)} {fault}."
        raise RowError(rows[at + 1], f"{cause} {advice.for_counter(head, column, options)}")


def _side_by_side(arrived: Array, senders: Ints, sender_names: list[str]) -> Array:
    counts = np.bincount(senders)
    if counts.min() < counts.max():
        few, many = (f"{shown(sender_names[i])} has {counts[i]:,}" for i in (counts.argmin(), counts.argmax()))
        raise InputError(
            f"its links have unlike numbers of rows: {few} and {many}. Name their counter with link.sequence."
        )
    return np.hstack(np.split(arrived[np.argsort(senders, kind="stable")], len(counts)))


def _check_unclaimed(bits: Array, head: Head, roles: Roles, options: Options) -> None:
    for column, values in zip(roles.unclaimed, bits.T, strict=True):
        if set(np.flatnonzero(np.bincount(values + 1))) == {1, 2} or (clues.names_outcome(head.name(column))):
            raise InputError(
                f"{head.title(column)} holds 0 and 1. If such columns say whether a packet arrived, name them with "
                "link.columns. If every packet that is listed arrived, name the counter there instead."
            )
    if not roles.flags:
        options.refuse("a log that lists only the packets that arrived", "one_means")
