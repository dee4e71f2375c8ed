"""The settings that would read a log rightly. They are given whole or not at all, since a part of them may misread."""

import shlex

from netcartpole.links.logs import clues, names
from netcartpole.links.logs.head import Head
from netcartpole.links.logs.log import Options
from netcartpole.links.logs.names import says

PER_PACKET = "A trace needs a record per packet; for a known rate, set success instead, with link.burst for bursts."


def _reference(head: Head, column: int) -> str:
    name = head.name(column)
    usable = name and not name.isdecimal() and "," not in name and head.names.count(name) == 1
    return name if usable else str(column + 1)


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]


def _flags(head: Head, **columns: int | None) -> str:
    settings = (f"link.{key}={_reference(head, column)}" for key, column in columns.items() if column is not None)
    return " ".join(f"--set {shlex.quote(setting)}" for setting in settings)


def _outcome(head: Head) -> int | None:
    """The one column that is named for a packet's fate."""
    found = [c for c in range(head.width) if clues.names_outcome(head.name(c)) and clues.holds_bits(head, c)]
    return found[0] if len(found) == 1 else None


def for_counter(head: Head, counter: int, options: Options) -> str:
    """For a counter that skips or repeats."""
    if (stride := clues.stride(head, counter)) > 1:
        return f"It counts in steps of {stride}, so it does not number packets as it stands: divide or remove it."
    by = None if options.by else clues.sender(head, counter)
    flags = _flags(head, sequence=counter, by=by, columns=None if options.columns else _outcome(head))
    return f"Missing rows may be lost packets. To read it as a packet counter, give {flags}."


def for_table(head: Head, options: Options) -> str:
    """For a table that is not just links of 0 and 1."""
    outcome, counter = _outcome(head), next(reversed(clues.counters(head)), None)
    named = counter is not None and says(names.COUNTER, head.name(counter))
    if outcome is None and not named and any(clues.holds_ratios(head, c) for c in range(head.width)):
        return f"It seems to be a table of delivery ratios. {PER_PACKET}"
    if counter is not None and set(clues.steps_of(head, counter)) != {1}:
        return f"{_sentence(head.title(counter))} looks like a counter. {for_counter(head, counter, options)}"
    if outcome is not None:
        return (
            f"To read {head.title(outcome)} alone, give {_flags(head, columns=outcome, by=clues.sender(head, None))}."
        )
    if counter is not None and not any(clues.holds_bits(head, c) for c in range(head.width)):
        return (
            f"{_sentence(head.title(counter))} has no gap in its first rows, so it may only count them. A trace needs "
            "a column of 0 and 1, or the sender's own counter as link.sequence."
        )
    return "A trace has a row per slot and a column per link; to skip columns, name the links with link.columns."
