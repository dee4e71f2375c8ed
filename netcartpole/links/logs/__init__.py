"""Reading a packet log as it was recorded: a table, a string of 0 and 1, `ping` output or a NumPy array."""

import csv
import dataclasses
import re

from netcartpole.links.logs import bits, npy, ping, strangers, table
from netcartpole.links.logs.log import LineError, Log, Options
from netcartpole.links.logs.source import Source
from netcartpole.support.errors import InputError
from netcartpole.support.files import PathLike

_SAYS_LOST = re.compile(r"lost|drop|(?<![a-z])(is|was)_?loss", re.IGNORECASE)
_SLOTS_WITHOUT_LOSS = 20


def read_log(path: PathLike, options: Options) -> Log:
    source = Source(path)
    try:
        log = _read(source, options)
    except (InputError, csv.Error) as error:
        where = f"line {error.line}: " if isinstance(error, LineError) else ""
        quote = f" The line reads: {source.line(error.line)}" if isinstance(error, LineError) else ""
        raise InputError(f"trace {source.path}: {where}{error}{quote}") from None
    share = log.arrived.mean()
    if log.assumed and (share < 0.5 or _SAYS_LOST.search(" ".join([source.path.name, *log.names]))):
        doubt = (
            f"it is read with 1 for a packet that arrived, which makes {share:.0%} arrive. If 1 marks a loss, "
            "--set link.one_means=lost; one_means=arrived confirms this reading."
        )
        log = dataclasses.replace(log, doubts=(*log.doubts, doubt))
    elif share == 1 and len(log.arrived) >= _SLOTS_WITHOUT_LOSS and log.how != ping.HOW:
        doubt = (
            "it is read as losing no packet. If it marks losses by a word, an empty cell or a missing row, give it a "
            "column of 0 and 1, or name the sender's counter with link.sequence."
        )
        log = dataclasses.replace(log, doubts=(*log.doubts, doubt))
    return log


def _read(source: Source, options: Options) -> Log:
    source.check()
    if source.start.startswith(npy.MARK):
        return npy.read(source, options)
    lines = source.first_lines()
    if not (options.sequence or options.columns) and ping.recognises(lines):
        return ping.read(source, lines, options)
    if not options.sequence and (first := bits.first_line(lines)) is not None:
        return bits.read(source, first, options)
    if stranger := strangers.summary_in(lines):
        raise InputError(stranger)
    try:
        return table.read(source, lines, options)
    except InputError:
        if stranger := strangers.other_format(lines):
            raise InputError(stranger) from None
        raise
