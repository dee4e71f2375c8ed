"""Stable-Baselines3 on netcartpole's native batch, with one network for all plants. Needs the `sb3` extra."""

import importlib.util

if importlib.util.find_spec("stable_baselines3") is None:
    raise ModuleNotFoundError(
        "netcartpole_agents.sb3 needs Stable-Baselines3, which the sb3 extra brings: run pip install '.[sb3]' in the "
        "netcartpole checkout, or pip install stable-baselines3.",
        name="stable_baselines3",
    )

from netcartpole_agents.sb3.shared_policy import SharedPolicy
from netcartpole_agents.sb3.vec_env import make_vec_env

__all__ = ["SharedPolicy", "make_vec_env"]
