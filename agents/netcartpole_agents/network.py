"""The torch side of the weights file."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, Self

import torch
from torch import nn

from netcartpole.controllers.weights import SHIPPED, Weights, load_weights
from netcartpole.support.errors import whole_number
from netcartpole.support.files import PathLike

TRAINING_SEEDS = 2**32  # training plays the episodes of this seed plus the user's, away from those of evaluations


class Network(nn.Module):
    """One hidden ReLU layer on scaled inputs, giving one score per row."""

    input_scale: torch.Tensor

    def __init__(self, input_scale: Sequence[float], units: int, kind: str = "controller") -> None:
        super().__init__()
        self.kind = kind
        self.provenance: dict[str, Any] = {}  # how it was trained; saved with the weights
        self.register_buffer("input_scale", torch.tensor(input_scale, dtype=torch.float32))
        self.hidden = nn.Linear(len(input_scale), units)
        self.output = nn.Linear(units, 1)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.output(torch.relu(self.hidden(inputs / self.input_scale))).squeeze(-1)

    def to_weights(self) -> Weights:
        tensors = {name: tensor.detach().cpu().numpy().copy() for name, tensor in self.state_dict().items()}
        return Weights(self.kind, tensors, self.provenance)

    def save(self, path: PathLike) -> None:
        self.to_weights().save(path)

    @classmethod
    def from_weights(cls, weights: Weights) -> Self:
        network = cls(weights.tensors["input_scale"].tolist(), len(weights.tensors["hidden.bias"]), weights.kind)
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.tensors.items()})
        network.provenance = weights.training
        return network


def load_controller(path: PathLike | None = None) -> Network:
    """A controller's weights file, or the shipped one, as a torch module."""
    return Network.from_weights(load_weights(path or SHIPPED / "controller.safetensors", "controller", 4))


@contextlib.contextmanager
def reproducibly(seed: int) -> Iterator[int]:
    """Seed torch and hold it to one thread, whose sums have one order. The caller's state comes back afterwards.

    Yields the seed for training episodes.
    """
    seed = whole_number("seed", seed, 0, TRAINING_SEEDS - 1)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield TRAINING_SEEDS + seed
    finally:
        torch.set_num_threads(threads)
