"""What is done with a scheduler before it runs: trying a user's code, and fitting the rule for contention."""

from netcartpole.preparation.calibration import fitted
from netcartpole.preparation.probes import vet

__all__ = ["fitted", "vet"]
