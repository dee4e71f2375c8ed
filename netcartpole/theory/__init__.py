"""The paper's metric and bounds, for use on any data."""

from netcartpole.theory.shares import theorem1_bound, water_filling

__all__ = ["theorem1_bound", "water_filling"]
