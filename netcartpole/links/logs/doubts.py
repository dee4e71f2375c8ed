"""Readings that follow the rules, but that the user may well not mean. Each becomes a warning."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from netcartpole.links.logs import clues
from netcartpole.links.logs.head import Head
from netcartpole.links.logs.log import Log
from netcartpole.links.logs.roles import Roles
from netcartpole.numerics.arrays import Ints, Mask
from netcartpole.support.errors import shown

_SAYS_LOST = re.compile(r"lost|drop|(?<![a-z])(is|was)_?loss", re.IGNORECASE)
_MANY_ROWS = 20
_LONG_SILENCE = 200


def of_the_whole(log: Log, file_name: str) -> Iterator[str]:
    share = log.arrived.mean()
    if log.assumed and (share < 0.5 or _SAYS_LOST.search(" ".join([file_name, *log.names]))):
        yield (
            f"it is read with 1 for a packet that arrived, which makes {share:.0%} arrive. If 1 marks a loss, "
            "--set link.one_means=lost; one_means=arrived confirms this reading."
        )
    elif share == 1 and len(log.arrived) >= _MANY_ROWS and not log.checked:
        yield (
            "it is read as losing no packet. If it marks losses by a word, an empty cell or a missing row, give it a "
            "column of 0 and 1, or name the sender's counter with link.sequence."
        )


def of_the_columns(head: Head, roles: Roles, repeated: float = 0) -> Iterator[str]:
    """`repeated` is the share of rows whose number came before."""
    merged = "and all rows are read as one link. For a link per sender or receiver, set link.by."
    if roles.by is None and (sender := clues.sender(head, roles.sequence)) is not None:
        yield f"{head.title(sender)} has several values, {merged}"
    elif roles.by is None and repeated > 0.25:
        yield f"{repeated:.0%} of its rows repeat a number, {merged}"
    if (
        roles.sequence is not None
        and len(head.rows) > _MANY_ROWS
        and (stride := clues.stride(head, roles.sequence)) > 1
    ):
        yield f"{head.title(roles.sequence)} counts in steps of {stride}, and every number between is read as lost."


def of_the_senders(senders: Ints, names: Sequence[str]) -> Iterator[str]:
    if len(names) > 1 and (lone := np.flatnonzero(np.bincount(senders) == 1)).size:
        yield f"{shown(names[lone[0]])} has a single row, and is read as a link of its own. Is it misspelt?"


def of_the_gaps(slots: Mask, names: Sequence[str]) -> Iterator[str]:
    """One gap that fills much of a link is more often a fault of the numbers than an outage."""
    for link, name in zip(slots.T, names, strict=True):
        longest = np.diff(np.flatnonzero(link), prepend=-1, append=len(link)).max() - 1
        if link.any() and longest > max(_LONG_SILENCE, 0.4 * len(link)):
            yield (
                f"{shown(name) if name else 'it'} is read as losing {longest:,} of {len(link):,} packets in one run. "
                "Check for a corrupt number, a counter that wraps at an unusual size, or links that count apart."
            )
            return
