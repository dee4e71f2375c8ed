"""Proximal policy optimisation of the controller, on the single fully observed noisy pole."""

import dataclasses

import gymnasium
import numpy as np
import torch
from torch import nn
from torch.nn import functional

import netcartpole
from netcartpole.support.errors import whole_number
from netcartpole.support.progress import Progress
from netcartpole_agents.network import Network, reproducibly

HIDDEN_UNITS = 100
INPUT_SCALE = (1.0, 1.0, 0.1, 0.7)  # about the spread of x, ẋ, α and α̇ while a pole stands


@dataclasses.dataclass(frozen=True)
class PPOSettings:
    updates: int = 300  # rounds of collecting and learning
    envs: int = 1024  # poles simulated side by side
    slots: int = 32  # steps collected per pole and round
    epochs: int = 2  # passes over a round's data
    minibatch: int = 2048
    learning_rate: float = 3e-3  # falls linearly to zero
    discount: float = 0.99
    trace_decay: float = 0.9  # λ of generalised advantage estimation
    clip: float = 0.2  # how far one round may move an action's probability ratio
    critic_units: int = 128


def _log_probability(logits: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
    return -functional.binary_cross_entropy_with_logits(logits, right, reduction="none")


def _advantages(values: torch.Tensor, fell: torch.Tensor, ended: torch.Tensor, settings: PPOSettings) -> torch.Tensor:
    """A fall costs 1 and nothing follows it. At the time limit, the last state's value stands in for the rest."""
    surprises = torch.where(fell, -1.0, settings.discount * values[1:]) - values[:-1]
    advantages, later = torch.empty_like(surprises), torch.zeros(settings.envs)
    for slot in reversed(range(settings.slots)):
        later = surprises[slot] + settings.discount * settings.trace_decay * later * ~ended[slot]
        advantages[slot] = later
    return advantages


class _Collector:
    """Runs the poles on, a round at a time."""

    def __init__(self, settings: PPOSettings, seed: int) -> None:
        self._settings = settings
        self._envs = gymnasium.make_vec("netcartpole/NoisyCartPole-v0", settings.envs)
        self._states = torch.from_numpy(self._envs.reset(seed=seed)[0])
        self._ended = torch.zeros(settings.envs, dtype=torch.bool)
        self.fall_rate = 0.0

    @torch.no_grad()
    def collect(self, actor: Network, critic: Network) -> list[torch.Tensor]:
        """States, pushes, their log probabilities, advantages and value targets, one row per real step."""
        states, ended, logits, pushes, fell = [self._states], [self._ended], [], [], []
        values = [critic(self._states)]
        for _ in range(self._settings.slots):
            logits.append(actor(states[-1]))
            pushes.append(torch.bernoulli(torch.sigmoid(logits[-1])))
            observation, _, terminated, truncated, _ = self._envs.step(pushes[-1].numpy())
            states.append(torch.from_numpy(observation))
            values.append(critic(states[-1]))
            fell.append(torch.from_numpy(terminated))
            ended.append(torch.from_numpy(np.logical_or(terminated, truncated)))
        self._states, self._ended = states[-1], ended[-1]

        endings, value, right = torch.stack(ended), torch.stack(values), torch.stack(pushes)
        advantages = _advantages(value, torch.stack(fell), endings[1:], self._settings)
        real = ~endings[:-1]  # the step after an ending only resets the pole
        self.fall_rate = float(torch.stack(fell).sum() / real.sum())
        columns = torch.stack(states[:-1]), right, _log_probability(torch.stack(logits), right), advantages
        return [column[real] for column in (*columns, advantages + value[:-1])]


def train_controller(seed: int = 0, settings: PPOSettings | None = None, *, progress: bool = False) -> Network:
    """Train the 4-100-1 controller. The same seed gives the same weights on the same machine."""
    settings = settings or PPOSettings()
    whole_number("updates", settings.updates, 1, 1_000_000)
    with reproducibly(seed) as episode_seed, Progress("training", settings.updates, shown=progress) as meter:
        actor, critic = Network(INPUT_SCALE, HIDDEN_UNITS), Network(INPUT_SCALE, settings.critic_units)
        optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], settings.learning_rate, eps=1e-5)
        schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, settings.updates)
        collector = _Collector(settings, episode_seed)

        for _ in range(settings.updates):
            states, pushes, old_log_probability, advantages, targets = collector.collect(actor, critic)
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
            for _ in range(settings.epochs):
                for batch in torch.randperm(len(states)).chunk(max(1, round(len(states) / settings.minibatch))):
                    ratio = (_log_probability(actor(states[batch]), pushes[batch]) - old_log_probability[batch]).exp()
                    clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
                    gain = torch.minimum(ratio * advantages[batch], clipped * advantages[batch]).mean()
                    optimiser.zero_grad()
                    (functional.mse_loss(critic(states[batch]), targets[batch]) - gain).backward()
                    nn.utils.clip_grad_norm_(actor.parameters(), 0.5)
                    optimiser.step()
            schedule.step()
            meter.note = f"{1000 * collector.fall_rate:.2f} falls per 1,000 steps"
            meter.advance()

    actor.provenance = {"algorithm": "ppo", "seed": seed, "version": netcartpole.__version__} | vars(settings)
    return actor
