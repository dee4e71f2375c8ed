"""What the scheduling envs show."""

from netcartpole.numerics.arrays import Array
from netcartpole.numerics.interleave import interleave
from netcartpole.schedulers.view import View, by_dimension

DEFAULT_SIGHTS = ("age", "context", "error")


def scheduling_observation(view: View, sights: tuple[str, ...]) -> Array:
    seen = {"context": view.weight, "error": view.error, "state": view.state}
    return interleave(*(view.age if sight == "age" else by_dimension(seen[sight]) for sight in sights), view.active)
