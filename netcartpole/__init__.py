"""Gymnasium environments for networked control: N noisy CartPoles share K lossy uplink channels."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from netcartpole.support.errors import InputError
from netcartpole.version import __version__

if TYPE_CHECKING:
    from netcartpole.envs.observations import policy_scheduler
    from netcartpole.evaluation.compare import evaluate
    from netcartpole.plants.custom.plant import Plant
    from netcartpole.results.result import Result
    from netcartpole.scenario import Scenario
    from netcartpole.schedulers.view import View
    from netcartpole.studies.sweeps.run import sweep

__all__ = ["InputError", "Plant", "Result", "Scenario", "View", "__version__", "evaluate", "policy_scheduler", "sweep"]

# Imported on first use, because Numba and pydantic take most of a second to load.
_HOMES = {
    "Plant": "plants.custom.plant",
    "Result": "results.result",
    "Scenario": "scenario",
    "View": "schedulers.view",
    "evaluate": "evaluation.compare",
    "policy_scheduler": "envs.observations",
    "sweep": "studies.sweeps.run",
}
_ENVS = {
    "NoisyCartPole": "control",
    "NetworkedCartPole": "control",
    "CartPoleScheduling": "scheduling",
    "RandomWalkScheduling": "scheduling",
    "NetworkedPlant": "control",
    "PlantScheduling": "scheduling",
}


def __getattr__(name: str) -> Any:
    if name in {"links", "theory"}:
        return importlib.import_module(f"netcartpole.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'netcartpole' has no attribute '{name}'")
    return getattr(importlib.import_module(f"netcartpole.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)


for _name, _module in _ENVS.items():
    gymnasium.register(
        f"netcartpole/{_name}-v0",
        entry_point=f"netcartpole.envs.{_module}:{_name}Env",
        vector_entry_point=f"netcartpole.envs.{_module}:{_name}VectorEnv",
    )
