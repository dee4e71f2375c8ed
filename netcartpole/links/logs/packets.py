"""From a table's cells to which packets arrived."""

import re
from typing import NamedTuple

import numpy as np

from netcartpole.links.logs import advice, clues, names
from netcartpole.links.logs.head import Head
from netcartpole.links.logs.log import MAX_LINKS, Log, Options, RowError
from netcartpole.links.logs.names import says
from netcartpole.links.logs.roles import Roles
from netcartpole.links.logs.sequence import WRAPS, believable, by_sender, on_slots
from netcartpole.numerics.arrays import Array, Floats, Ints
from netcartpole.support.errors import InputError, shown

_LONG_SILENCE = 200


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
        return Log(arrived, f"a row per slot{each}, {meaning}", link_names, assumed, _doubts(head, roles, 0))

    _check_unclaimed(cells.bits[:, len(titles) :], head, roles, options)
    listed = arrived if titles else np.ones((len(arrived), 1), np.bool_)
    numbers = cells.numbers[:, 0].astype(np.int64)
    kept = np.ones(len(numbers), np.bool_)
    for rows in by_sender(senders) if titles else ():
        kept[rows] = believable(numbers[rows], listed[rows])
    try:
        slots, span, repeats = on_slots(numbers[kept], senders[kept], listed[kept], options.sent)
    except RowError as error:
        raise RowError(np.flatnonzero(kept)[error.row], str(error)) from None
    how = f"{span} by {head.title(roles.sequence)}{each}, a missing number = lost" + f", {meaning}" * bool(titles)
    doubts = _doubts(head, roles, repeats / len(listed)) + _long_silences(slots, link_names)
    if len(sender_names) > 1 and (lone := np.flatnonzero(np.bincount(senders) == 1)).size:
        doubts += (
            f"{shown(sender_names[lone[0]])} has a single row, and is read as a link of its own. Is it misspelt?",
        )
    return Log(slots, how, link_names, assumed and arrived.mean() < 0.5, doubts)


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


def _doubts(head: Head, roles: Roles, repeated: float) -> tuple[str, ...]:
    doubts = []
    if roles.by is None and ((sender := clues.sender(head, roles.sequence)) is not None or repeated > 0.25):
        which = (
            f"{head.title(sender)} has several values"
            if sender is not None
            else f"{repeated:.0%} of its rows repeat a number"
        )
        doubts.append(f"{which}, and all rows are read as one link. For a link per sender or receiver, set link.by.")
    if roles.sequence is not None and len(head.rows) > 20 and (stride := clues.stride(head, roles.sequence)) > 1:
        doubts.append(
            f"{head.title(roles.sequence)} counts in steps of {stride}, and every number between is read as lost."
        )
    return tuple(doubts)


def _long_silences(slots: Array, link_names: tuple[str, ...]) -> tuple[str, ...]:
    """One gap that fills most of a link is more often a fault of the numbers than an outage."""
    for link, name in zip(slots.T, link_names, strict=True):
        longest = np.diff(np.flatnonzero(link), prepend=-1, append=len(link)).max() - 1
        if link.any() and longest > max(_LONG_SILENCE, 0.4 * len(link)):
            return (
                f"{shown(name) if name else 'it'} is read as losing {longest:,} of {len(link):,} packets in one run. "
                "Check for a corrupt number, a counter that wraps at an unusual size, or links that count apart.",
            )
    return ()
