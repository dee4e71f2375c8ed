"""What the scheduling envs show, and policies that were trained on it."""

from collections.abc import Callable, Sequence
from typing import Any

from netcartpole.numerics.arrays import Array
from netcartpole.numerics.interleave import interleave
from netcartpole.schedulers.custom import checked_sights
from netcartpole.schedulers.view import View, by_dimension

DEFAULT_SIGHTS = ("age", "context", "error")


def scheduling_observation(view: View, sights: tuple[str, ...]) -> Array:
    seen = {"context": view.weight, "error": view.error, "state": view.state}
    return interleave(*(view.age if sight == "age" else by_dimension(seen[sight]) for sight in sights), view.active)


def policy_scheduler(
    policy: Callable[[Array], Any], observe: str | Sequence[str] = DEFAULT_SIGHTS, name: str = "policy"
) -> Callable[[View], Any]:
    """Make a scheduler of a policy that was trained on a scheduling env with the same `observe`.

    `policy` maps a batch of that env's observations to a batch of its actions.
    """
    sights = checked_sights(observe, "observe")

    def scheduler(view: View) -> Any:
        return policy(scheduling_observation(view, sights))

    vars(scheduler).update(name=name, looks_at=sights)
    return scheduler
