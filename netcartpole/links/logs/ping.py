"""The output of `ping`, from Linux, macOS, BusyBox or Windows."""

import re

import numpy as np

from netcartpole.links.logs.advice import PER_PACKET
from netcartpole.links.logs.log import Log, Options, RowError, check_cells
from netcartpole.links.logs.sequence import on_slots
from netcartpole.links.logs.source import Source
from netcartpole.numerics.arrays import Mask
from netcartpole.support.errors import InputError

_UNIX = re.compile(r"^PING6?[ (]|icmp_[sr]eq[= ]\d|bytes from .*seq=\d|^\d+ packets transmitted", re.MULTILINE)
_WINDOWS = re.compile(r"^Pinging |^Reply from |^Request timed out|[=<]\d+ ?\w+ TTL=\d+ *$", re.MULTILINE)

# An error from a router names the packet too, so a reply is known by its time to live.
_NUMBER = re.compile(r"seq[= ](\d{1,18})( ttl=| hlim=| ident=\d+ ttl=|)")
_SPOILT = re.compile(r"ttl=(?=.*(BAD|truncated))")
_BANNER = re.compile(r"\nPING6?[ (][^\n]*")
_TOTALS = re.compile(r"(\d+)\spackets\stransmitted,\s(\d+)")

_ANSWERED = re.compile(r"[=<]\d+ ?(?:ms|мс|\ufffd\ufffd)")
_UNANSWERED = re.compile(
    r"Request timed out|Reply from |General failure|PING: transmit failed|Destination .* unreachable"
)
_SENT = re.compile(r"\s.*?= ?(\d+), .*?= ?(\d+), .*?= ?\d+\s*(?:\(|$)")


def recognises(lines: list[str]) -> bool:
    text = "\n".join(line for line in lines if not line.startswith("#"))
    return bool(_UNIX.search(text) or _WINDOWS.search(text))


def read(source: Source, lines: list[str], options: Options) -> Log:
    options.refuse("ping output", "one_means", "by", "header")
    unix = _UNIX.search("\n".join(lines))
    arrived, sent, received = _read_unix(source) if unix else _read_windows(source)
    if not len(arrived) or (received and not arrived.any()):
        raise InputError(f"it seems to be ping's summary alone. {PER_PACKET} Run ping without -q or -f.")
    if sent not in {None, len(arrived)} or received not in {None, arrived.sum()}:
        raise InputError(
            f"it seems to be ping output, but its lines show {arrived.sum():,} replies to {len(arrived):,} packets, "
            f"and its summary {sent:,} packets. Give the whole output of one run."
        )
    if options.sent is not None:
        if options.sent < len(arrived):
            raise InputError(f"sent={options.sent} is too few: it shows {len(arrived):,} packets.")
        arrived = np.pad(arrived, (0, options.sent - len(arrived)))
    return Log(arrived[:, None], "ping output, a packet without a reply = lost", checked=True)


def _read_unix(source: Source) -> tuple[Mask, int | None, int | None]:
    numbers, replies, banners, totals = [], [], [], []
    for _, piece in source.pieces():
        piece = _SPOILT.sub("", piece) if "BAD" in piece or "truncated" in piece else piece
        found = _NUMBER.findall(piece.replace("icmp_req", "icmp_seq").replace("\xa0", " "))
        numbers.append(np.array([int(number) for number, _ in found], np.int64))
        replies.append(np.array([bool(reply) for _, reply in found], np.bool_))
        banners += _BANNER.findall("\n" + piece)
        totals += _TOTALS.findall(piece) if "transmitted" in piece else []
    if max(len(banners), len(totals)) > 1:
        raise InputError("it holds several runs of ping: give one run a file.")
    sent, received = map(int, totals[0]) if totals else (None, None)
    number, replied = np.concatenate(numbers), np.concatenate(replies)
    if not len(number):
        check_cells(sent or 0)
        return np.zeros(sent or 0, np.bool_), sent, received
    # Linux counts from 1. The others count from 0, and put a colon in their banner.
    origin = int(not re.search(r": \d+ data bytes|PING6", banners[0])) if banners else None
    try:
        slots = on_slots(number, np.zeros(len(number), np.int64), replied[:, None], sent, origin)[0]
    except RowError:
        raise InputError("its packets' numbers start again: give one run of ping a file.") from None
    return slots[:, 0], sent, received


def _read_windows(source: Source) -> tuple[Mask, int | None, int | None]:
    """A line per packet, with no numbers. In other languages, only the summary can confirm which lines are losses."""
    fates, sent, runs, guessed = bytearray(), None, 0, False
    for _, piece in source.pieces():
        for line in piece.split("\n"):
            if not line[:1].strip():  # the summary is indented
                sent = int(totals[1]) if (totals := _SENT.match(line)) else sent
            elif _ANSWERED.search(line):
                fates.append(1)
            elif (known := _UNANSWERED.match(line)) or line.rstrip().endswith("."):
                fates.append(0)
                guessed |= not known
            else:
                runs += line.startswith("Pinging ")
    if runs > 1:
        raise InputError("it holds several runs of ping: give one run a file.")
    if guessed and sent is None:
        raise InputError("it seems to be ping output with lines that are not known, and no summary to check them by.")
    return np.frombuffer(fates, np.bool_).copy(), sent, None  # its summary counts a router's error as received
