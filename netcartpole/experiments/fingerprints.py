"""Telling whether a user's code is still what it was, so that a resumed sweep does not mix two versions of it."""

import contextlib
import functools
import hashlib
import inspect
import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np


def fingerprint(plugin: Any) -> str:
    """Changes when a plug-in's source or parameters do, as far as they can be seen. The same in every process."""
    return hashlib.sha256(repr(_traits(plugin, depth=6)).encode()).hexdigest()


def _traits(value: Any, depth: int) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, str | bytes | int | float | np.generic | None):
        return value
    if not depth:
        return None
    if isinstance(value, dict):
        parts: list[Any] = list(value.items())
    elif isinstance(value, list | tuple):
        parts = list(value)
    elif isinstance(value, functools.partial):
        parts = [value.func, value.args, value.keywords]
    elif inspect.ismethod(value):
        parts = [value.__func__, value.__self__]
    elif isinstance(value, ModuleType) or inspect.isclass(value):
        return _source_of(value)
    elif inspect.isfunction(value):
        used = inspect.getclosurevars(value)
        parts = [_source_of(value), value.__defaults__, value.__kwdefaults__, used.nonlocals, used.globals]
    elif hasattr(value, "state_dict"):  # a torch module
        return _source_of(type(value)), [(name, tensor.tolist()) for name, tensor in value.state_dict().items()]
    else:
        parts = [type(value), getattr(value, "__dict__", None)]
    return [_traits(part, depth - 1) for part in parts]


def _source_of(code: Any) -> str:
    """A user's whole file, with the helpers in it. Libraries count by name, and a running script by this part only."""
    module = code if isinstance(code, ModuleType) else sys.modules.get(code.__module__)
    if module is not None and is_users_module(module) and module.__name__ != "__main__":
        return Path(str(module.__file__)).read_text(encoding="utf-8", errors="replace")
    if module is None or module.__name__ == "__main__":
        with contextlib.suppress(OSError, TypeError):
            return inspect.getsource(code)
    return code.__name__


def is_users_module(module: ModuleType) -> bool:
    """Whether it comes from a source file that is neither installed nor ours."""
    file = getattr(module, "__dict__", {}).get("__file__")
    libraries = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (
        isinstance(file, str)
        and file.endswith(".py")
        and module.__name__.partition(".")[0] not in {"netcartpole", "netcartpole_agents"}
        and not file.startswith(tuple(libraries))
    )
