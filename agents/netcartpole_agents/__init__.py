"""Everything in netcartpole that learns. Needs the `train` extra."""

from netcartpole_agents.evolution import EvolutionSettings, train_scheduler
from netcartpole_agents.network import load_controller
from netcartpole_agents.ppo import PPOSettings, train_controller

__all__ = ["EvolutionSettings", "PPOSettings", "load_controller", "train_controller", "train_scheduler"]
