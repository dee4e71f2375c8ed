"""Reading a packet log as it was recorded: a table, a string of 0 and 1, `ping` output or a NumPy array."""

import csv
import dataclasses

from netcartpole.links.logs import bits, doubts, npy, ping, strangers, table
from netcartpole.links.logs.log import LineError, Log, Options
from netcartpole.links.logs.source import Source
from netcartpole.support.errors import InputError
from netcartpole.support.files import PathLike


def read_log(path: PathLike, options: Options) -> Log:
    source = Source(path)
    try:
        log = _read(source, options)
    except (InputError, csv.Error) as error:
        where = f"line {error.line}: " if isinstance(error, LineError) else ""
        quote = f" The line reads: {source.line(error.line)}" if isinstance(error, LineError) else ""
        raise InputError(f"trace {source.path}: {where}{error}{quote}") from None
    return dataclasses.replace(log, doubts=(*log.doubts, *doubts.of_the_whole(log, source.path.name)))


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
