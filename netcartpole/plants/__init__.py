"""What is controlled or tracked: its motion, its context and the scale of its error."""

from netcartpole.plants.base import Plant
from netcartpole.plants.cartpole import CartPole
from netcartpole.plants.random_walk import RandomWalk

__all__ = ["CartPole", "Plant", "RandomWalk"]
