"""Trying a user's code without the user noticing: on a copy, in silence, and with the global generators put back."""

import contextlib
import io
import pickle
import random
import sys
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

from netcartpole.support.plugins import is_users_module


def private_copy(plugin: Any) -> Any:
    """A copy with its own closure and globals, so that what it logs or draws is not the original's; else itself."""
    home = sys.modules.get(getattr(plugin, "__module__", None) or "")
    by_value = home is not None and is_users_module(home)
    by_value = by_value and home.__name__ not in cloudpickle.list_registry_pickle_by_value()  # type: ignore[union-attr]
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(home)
        return pickle.loads(cloudpickle.dumps(plugin))
    except Exception:  # it holds a file, a lock or the like
        return plugin
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(home)


@contextlib.contextmanager
def leaving_no_trace() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002 (users' code draws from it)
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
        stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        yield
