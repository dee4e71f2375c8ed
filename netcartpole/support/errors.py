"""The one error that bad input raises, and helpers that word it."""

import copyreg
import difflib
import importlib
import numbers
import os
import reprlib
import traceback
from collections.abc import Callable, Iterable
from typing import Any


class InputError(ValueError):
    """A setting, file, action or plug-in that cannot be used. The message names it and says what is allowed."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        # Importing Dask makes exceptions pickle with all that they were chained to, which need not be picklable.
        copyreg.dispatch_table.pop(type(self), None)


class UnknownKeywordError(InputError, TypeError):
    """Also Python's own error for the purpose, which libraries catch to try again without the keyword."""


class UnsuitedError(InputError):
    """A part that is sound, but makes no sense in this scenario. The message says why."""


def shown(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    return " ".join(shortener.repr(value).split())


def unknown(kind: str, name: object, known: Iterable[str], error: type[InputError] = InputError) -> InputError:
    """The error for a name outside `known`, with the nearest valid one."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return error(f"unknown {kind} {shown(name)}.{hint} Choose from: {', '.join(choices)}.")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name}={shown(value)} is not allowed: give a whole number from {low:,} to {high:,}.")
    return int(value)


def raised_by(culprit: str, error: Exception) -> InputError:
    """The error for an exception in a user's own code, pointing at their line."""
    ours = ("<", os.path.dirname(os.path.dirname(__file__)) + os.sep, os.path.dirname(importlib.__file__) + os.sep)
    theirs = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(ours)]
    place = f" at {theirs[0].filename}, line {theirs[0].lineno}" if theirs else ""
    return InputError(f"{culprit} raised {type(error).__name__}{place}: {error}")


def called(culprit: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """What a user's function answers. If it raises, the error names it and their line."""
    try:
        return function(*arguments)
    except Exception as error:
        raise raised_by(culprit, error) from error
