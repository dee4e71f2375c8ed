"""Reading text as people save it, and writing so that a failure loses nothing."""

import codecs
import contextlib
import csv
import io
import itertools
import json
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from netcartpole.numerics.writable import prove_writable
from netcartpole.support.errors import InputError, shown

PathLike = str | os.PathLike[str]

MAX_JSON_BYTES = 2**28
MAX_NESTING = 32
UNDECODABLE = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def check_source(path: PathLike, kind: str, max_bytes: int) -> Path:
    """`path`, once it is known to be a readable file within the size limit."""
    source = Path(path).expanduser()
    try:
        if not source.is_file():
            raise InputError(f"{kind} {source} {'is not a file' if source.exists() else 'does not exist'}.")
        size = source.stat().st_size
        source.open("rb").close()
    except OSError as error:
        raise InputError(f"{kind} {source} cannot be read: {error.strerror}.") from error
    if size > max_bytes:
        raise InputError(f"{kind} {source} has {size:,} bytes; the limit is {max_bytes:,}.")
    return source


def as_text(file: Any) -> TextIO:
    """A binary file as UTF-8, UTF-16 or UTF-32 text with any line ends. A legacy code page reads as `UNDECODABLE`."""
    head = file.read(4096)
    file.seek(0)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:  # UTF-16 with no mark: ASCII leaves zero bytes
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return io.TextIOWrapper(file, encoding, errors="replace")


def read_text(path: Path) -> str:
    with as_text(path.open("rb")) as file:
        return file.read()


def check_format(found: object, newest: int, source: object) -> None:
    """Refuse a stored file whose format number this release does not know."""
    if str(found) not in {str(number) for number in range(1, newest + 1)}:
        raise InputError(
            f"{source} has format {shown(found)}, and this release reads up to format {newest}. "
            "If a newer release wrote it, upgrade netcartpole."
        )


def parse_nested(parse: Callable[[str], Any], text: str, what: str) -> Any:
    """`parse(text)`, unless its tables and lists lie so deep in each other that Python would run out of stack."""
    with contextlib.suppress(RecursionError):
        level = [content := parse(text)]
        for _ in range(MAX_NESTING + 1):
            inner = (
                item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
            )
            if not (level := list(itertools.chain.from_iterable(inner))):
                return content
    raise InputError(f"{what} is nested too deeply: the limit is {MAX_NESTING} tables or lists in each other.")


def read_json(path: PathLike, kind: str, newest_format: int) -> dict[str, Any]:
    """A JSON object that this project wrote, with its format number checked."""
    try:
        content = parse_nested(json.loads, read_text(check_source(path, kind, MAX_JSON_BYTES)), f"{kind} {path}")
    except json.JSONDecodeError as error:
        raise InputError(f"{kind} {path} is not valid JSON: {error.msg} on line {error.lineno}.") from None
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(f"{kind} {path} was not written by netcartpole: it has no format number.")
    check_format(content["format"], newest_format, f"{kind} {path}")
    return content


def check_folder(path: PathLike) -> Path:
    """Create the folder if need be, and prove that files can be written in it."""
    folder = Path(path).expanduser()
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"cannot write in {folder}: it is a file, not a folder.")
        prove_writable(folder)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}.") from error
    return folder


def check_destination(path: PathLike, suffixes: Sequence[str] = ()) -> Path:
    """Prove that a file can be written at `path`, before long work starts."""
    target = Path(path).expanduser()
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {target}: the name must end in {' or '.join(suffixes)}.")
    check_folder(target.parent)
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {target}: it is a folder or a device. Give a file name.")
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}.") from error
    return target


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path with the same suffix. It takes the place of `path` only if the block succeeds."""
    target = check_destination(path).resolve()
    temporary = target.with_name(f".partial-{uuid.uuid4().hex}{target.suffix.lower()}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def _as_cell(value: object) -> object:
    """Keep a spreadsheet from running a user's text as a formula."""
    if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) and not _PLAIN_NUMBER.fullmatch(value):
        return "'" + value
    return value


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_cell, header))
        writer.writerows(map(_as_cell, row) for row in rows)
