import pytest
import torch

from netcartpole import Scenario, evaluate
from netcartpole_agents import PPOSettings, train_controller

pytestmark = pytest.mark.slow


def steps(controller):
    return evaluate(Scenario(plants=1), "perfect", 500, controller=controller)["perfect"].metrics["steps"].mean


def test_a_short_training_learns_to_balance():
    assert steps(train_controller(1, PPOSettings(updates=1, learning_rate=0))) < 60
    assert steps(train_controller(1, PPOSettings(updates=30))) > 185


def test_training_is_reproducible_and_leaves_torch_as_it_was():
    before = torch.get_num_threads(), torch.get_rng_state()
    first, again, other = (train_controller(seed, PPOSettings(updates=2)).to_weights().digest for seed in (3, 3, 4))
    assert first == again != other
    assert torch.get_num_threads() == before[0]
    assert torch.equal(torch.get_rng_state(), before[1])
