"""Everything in netcartpole that learns. Needs the `train` extra."""

from netcartpole_agents.network import Network, load_controller
from netcartpole_agents.ppo import PPOSettings, train_controller

__all__ = ["Network", "PPOSettings", "load_controller", "train_controller"]
