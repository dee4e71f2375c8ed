"""The paper's metric and bounds, for use on any data."""

from netcartpole.theory.age import whittle_index
from netcartpole.theory.shares import theorem1_bound, water_filling
from netcartpole.theory.traces import context_aware_lapse

__all__ = ["context_aware_lapse", "theorem1_bound", "water_filling", "whittle_index"]
