"""A frozen, validated description of an experiment."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from netcartpole.controllers import make_controller
from netcartpole.links import MODELS, Bernoulli, link_settings, make_link
from netcartpole.links.base import Link
from netcartpole.numerics.arrays import Floats
from netcartpole.plants import CartPole, Plant, RandomWalk
from netcartpole.presets import PRESETS
from netcartpole.schedulers.base import Setup
from netcartpole.support.errors import InputError, shown, unknown
from netcartpole.support.settings import (
    PerPlant,
    Probability,
    Settings,
    normalised,
    number,
    one_of,
    per_plant,
    spread,
    whole,
)
from netcartpole.theory import water_filling
from netcartpole.theory.relaxation import least_lapse

MAX_PLANTS = 100_000
MAX_STEPS = 10_000_000
MAX_DELAY = 100

_KINDS: dict[str, type[Plant]] = {"cartpole": CartPole, "random-walk": RandomWalk}
_LINK_SETTINGS = {name for link in MODELS.values() for name in link.model_fields}

Positive = Annotated[PerPlant, per_plant(1e-3, 1e6)]


def _by_plant(cartpole: Any, random_walk: Any) -> Any:
    return Field(default_factory=lambda so_far: random_walk if so_far.get("plant") == "random-walk" else cartpole)


def _default_warmup(so_far: dict[str, Any]) -> int:
    """Twenty turns of a round robin, so that the start is forgotten at any load."""
    if so_far.get("plant") != "random-walk":
        return 0
    return 20 * max(5, math.ceil(so_far.get("plants", 1) / so_far.get("channels", 1)))


class Scenario(Settings):
    """N plants that share K lossy channels. The defaults are the paper's.

    A per-plant setting takes one number, a list with one per plant, or "LOW:HIGH" for an even spread.
    """

    plant: Annotated[Literal["cartpole", "random-walk"], one_of(*_KINDS)] = "cartpole"
    plants: Annotated[int, whole(1, MAX_PLANTS)] = 10
    channels: Annotated[int, whole(1, MAX_PLANTS)] = 2
    success: Probability = "0.9:1.0"
    link: Annotated[Link, PlainValidator(make_link)] = Bernoulli()
    noise: Annotated[PerPlant, per_plant(0, 1e6)] = _by_plant(10.0, 1.0)  # a standard deviation
    max_steps: Annotated[int, whole(1, MAX_STEPS)] = _by_plant(200, 1000)
    delay: Annotated[int, whole(0, MAX_DELAY)] = 0
    on_fall: Annotated[Literal["retire", "restart", "end"], one_of("retire", "restart", "end")] = "retire"
    calm_weight: Positive = 1.0
    urgent_weight: Positive = 9.0
    # E[ω] as schedulers assume it. None takes the true mean for the random walk, and the midpoint for CartPole.
    mean_weight: Annotated[PerPlant | None, per_plant(1e-3, 1e6, optional=True)] = None

    length: Annotated[PerPlant, per_plant(0.01, 100)] = 0.5
    cart_mass: Positive = 1.0
    pole_mass: Positive = 0.1
    position_limit: Annotated[float, number(0.1, 1e6)] = 2.4
    angle_limit: Annotated[float, number(3, 3600, " degrees")] = 12.0

    urgent_probability: Probability = 0.05
    calm_threshold: Positive = 15.0
    urgent_threshold: Positive = 5.0
    warmup: Annotated[int, whole(0, MAX_STEPS)] = Field(default_factory=_default_warmup)

    def __init__(self, /, **settings: Any) -> None:
        for name in settings.keys() & _LINK_SETTINGS:
            raise InputError(f"{name} is a setting of the link: give link.{name}, with a link that has it.")
        super().__init__(**changed({}, settings))

    @classmethod
    def named(cls, name: str) -> Self:
        """One of the scenarios that `netcartpole list` shows, such as "paper" or "crowded"."""
        if normalised(name) not in PRESETS:
            raise unknown("scenario", name, PRESETS)
        return cls(**PRESETS[normalised(name)].settings)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some settings changed. Defaults that follow other settings follow them again."""
        return type(self)(**changed(self.given(), changes))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for name in sorted(self.model_fields_set & self._foreign_settings()):
            raise InputError(f"{name} is not a setting of plant='{self.plant}': remove it, or change the plant.")
        for name, value in self:
            if isinstance(value, tuple):
                spread(name, value, self.plants)
        if "success" in self.model_fields_set and self.link.sets_success:
            raise InputError(
                f"success cannot be set together with this {self.link.model} link, which has its own rate."
            )
        self.link.stepper(self.success_rates())
        return self

    def _foreign_settings(self) -> set[str]:
        own = {name: {field.name for field in dataclasses.fields(kind)} for name, kind in _KINDS.items()}
        own["random-walk"].add("warmup")
        return set().union(*own.values()) - own[self.plant]

    def success_rates(self) -> Floats:
        """(N,) Each link's long-run success rate."""
        if self.link.sets_success:
            return self.link.own_success(self.plants)
        return spread("success", self.success, self.plants)

    def lower_bound(self) -> float | None:
        """A long-run lapse that no scheduler gets below. None unless this is a random walk on memoryless links."""
        plant = _make_plant(self)
        if not isinstance(plant, RandomWalk) or not self.link.memoryless:
            return None
        # Whatever is sent, the disturbances of the slots on the way are still missing when it lands.
        on_the_way = self.delay * float(plant.mean_weight @ plant.noise**2)
        return least_lapse(plant, self.success_rates(), self.channels) + on_the_way

    def to_dict(self) -> dict[str, Any]:
        """Every setting in force, as plain data that `Scenario(**data)` takes back."""
        unused = self._foreign_settings() | ({"success"} if self.link.sets_success else set())
        values = {
            name: list(value) if isinstance(value, tuple) else value for name, value in self if name not in unused
        }
        return values | {"link": self.link.to_dict()}


def as_scenario(choice: Any) -> Scenario:
    """From a scenario, its name, or None for the paper's."""
    if choice is not None and not isinstance(choice, Scenario | str):
        raise InputError(f"scenario={shown(choice)} is not allowed: give a netcartpole.Scenario, or the name of one.")
    return choice if isinstance(choice, Scenario) else Scenario.named(choice or "paper")


def changed(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with `changes` on top. `trace` is short for a trace link; `link.burst` sets one link setting."""
    changes = dict(changes)
    if (trace := changes.pop("trace", None)) is not None:
        if "link" in changes:
            raise InputError("trace and link are both set, but a trace is a link: give one of them.")
        changes["link"] = {"model": "trace", "file": trace}
    link_changes = {key.removeprefix("link."): changes.pop(key) for key in list(changes) if key.startswith("link.")}
    merged = {**settings, **changes}
    if link_changes:
        merged["link"] = link_settings(merged.get("link", {})) | link_changes
    if "link" in changes and "success" in settings and "success" not in changes:
        merged["link"] = make_link(merged["link"])
        if merged["link"].sets_success:  # the new link's own rates replace the old ones
            del merged["success"]
    return merged


def _make_plant(scenario: Scenario) -> Plant:
    kind = _KINDS[scenario.plant]
    values = {field: getattr(scenario, field.name) for field in dataclasses.fields(kind)}
    return kind(**{f.name: v if f.type is float else spread(f.name, v, scenario.plants) for f, v in values.items()})


def make_setup(scenario: Scenario, controller: Any = None) -> Setup:
    """The parts that a scenario describes."""
    plant = _make_plant(scenario)
    if isinstance(plant, RandomWalk) and controller is not None:
        raise InputError("a controller was given, but nothing controls plant='random-walk': remove one of them.")
    if scenario.mean_weight is None:
        mean_weight = plant.mean_weight
    else:
        mean_weight = spread("mean_weight", scenario.mean_weight, scenario.plants)
    success = scenario.success_rates()
    share = water_filling(success, scenario.channels, mean_weight, plant.variance.sum(axis=1))
    pusher = make_controller(controller) if isinstance(plant, CartPole) else None
    return Setup(plant, scenario.channels, scenario.delay, success, share, mean_weight, pusher)
