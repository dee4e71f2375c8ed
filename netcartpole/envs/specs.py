"""What `gymnasium.make` knows about an env, but does not tell it."""

import inspect
from typing import Any

import gymnasium

_MAKE = inspect.unwrap(gymnasium.make).__code__


def requested_time_limit(creator: type) -> Any:
    """The `max_episode_steps` with which `gymnasium.make` is creating this class, or None.

    `make` gives it only to a wrapper, which can shorten an episode but not lengthen it. A limit in the registry cannot
    stand in for the env's own, because it would cut a longer `max_steps` short. So it is read from the call itself.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code is not _MAKE:
        frame = frame.f_back
    if frame is None:
        return None
    spec, asked = frame.f_locals["env_spec"], frame.f_locals["max_episode_steps"]
    ours = spec.entry_point in {creator, f"{creator.__module__}:{creator.__name__}"}  # not an env that holds this one
    return (spec.max_episode_steps if asked is None else asked) if ours else None
