"""Evolution strategies for the learned scheduler.

Each trial plays the same episodes with the weights nudged one way and the opposite way. Common noise makes the small
difference between the two visible; the weights then move towards the better sides.
"""

import dataclasses
from typing import Any

import torch
from torch.nn.utils import parameters_to_vector, vector_to_parameters

import netcartpole
from netcartpole.controllers import make_controller
from netcartpole.controllers.base import Controller
from netcartpole.controllers.weights import Weights
from netcartpole.evaluation.compare import play_episodes, runs_no_users_code
from netcartpole.evaluation.workers import as_finished, worker_count
from netcartpole.scenario import Scenario, make_setup
from netcartpole.schedulers.learned import FEATURES, TRAINING_SCENARIOS, Learned
from netcartpole.support.errors import whole_number
from netcartpole.support.progress import Progress
from netcartpole_agents.network import Network, reproducibly


@dataclasses.dataclass(frozen=True)
class EvolutionSettings:
    generations: int = 100
    trials: int = 4  # nudges per generation and training scenario
    poles: int = 7680  # poles in the episodes of one trial
    nudge: float = 0.08  # standard deviation of a nudge, per weight
    learning_rate: float = 0.03  # falls linearly to a tenth
    units: int = 16


class _Arena:
    """One training scenario."""

    def __init__(self, settings: dict[str, Any], controller: Controller, poles: int, weights: Weights) -> None:
        self._scenario = Scenario(**settings)
        self._setup = make_setup(self._scenario, controller)
        self._scheduler = Learned(weights, self._setup)
        self.episodes = max(1, poles // self._scenario.plants)

    def steps(self, weights: Weights, seed: int, trial: int, meter: Progress) -> float:
        numbers = range(trial << 16, (trial << 16) + self.episodes)
        rule = self._scheduler.with_weights(weights)
        return float(play_episodes(self._scenario, self._setup, rule, seed, numbers, meter)["steps"].mean())


def train_scheduler(
    seed: int = 0,
    settings: EvolutionSettings | None = None,
    *,
    controller: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> Network:
    """Train the scheduler's network under `controller`. The result does not depend on `workers`."""
    settings, workers = settings or EvolutionSettings(), worker_count(workers)
    whole_number("generations", settings.generations, 1, 100_000)
    pusher = make_controller("mlp" if controller is None else controller)
    with reproducibly(seed) as episode_seed:
        network = Network([1.0] * len(FEATURES), settings.units, "scheduler")
        torch.nn.init.zeros_(network.output.weight)  # so that it starts as control-aware
        centre = parameters_to_vector(network.parameters()).detach()
        optimiser = torch.optim.Adam([centre], settings.learning_rate, betas=(0.8, 0.99), maximize=True)
        schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.1, settings.generations)

        def weights_at(point: torch.Tensor) -> Weights:
            vector_to_parameters(point, network.parameters())
            return network.to_weights()

        arenas = [_Arena(scenario, pusher, settings.poles, weights_at(centre)) for scenario in TRAINING_SCENARIOS]
        trials = arenas * settings.trials
        total = 2 * settings.generations * sum(arena.episodes for arena in trials)
        with Progress("training", total, shown=progress) as meter:

            def play(game: tuple[int, int, int, Weights]) -> float:
                generation, trial, _, weights = game
                return trials[trial].steps(weights, episode_seed, generation * len(trials) + trial, meter)

            for generation in range(settings.generations):
                nudges = torch.randn(len(trials), len(centre))
                games = [
                    (generation, trial, side, weights_at(centre + sign * settings.nudge * nudge))
                    for trial, nudge in enumerate(nudges)
                    for side, sign in enumerate((1, -1))
                ]
                steps = torch.empty(len(trials), 2)
                # The first generation stays in this process, so that later workers inherit loaded kernels.
                forkable = generation > 0 and runs_no_users_code([], [], pusher)
                for (_, trial, side, _), outcome in as_finished(play, games, workers, meter, built_in=forkable):
                    steps[trial, side] = outcome
                centre.grad = (steps[:, 0] - steps[:, 1]) @ nudges / len(trials)
                optimiser.step()
                schedule.step()
                meter.note = f"{steps.mean():.1f} steps per episode while exploring"
        weights_at(centre)

    network.provenance = {"algorithm": "evolution strategies", "seed": seed, "version": netcartpole.__version__}
    network.provenance |= vars(settings) | {"scenarios": TRAINING_SCENARIOS}
    return network
