import warnings

import numpy as np
import pytest
import torch

from netcartpole import Scenario, evaluate
from tests.helpers import episode_values
from tests.schedulers.test_custom import CountsSlots

GAINS = np.array([0.012, 0.06, 1, 0.27])
RANDOM = np.random.default_rng(0)


def with_dropout():
    return torch.nn.Sequential(torch.nn.Linear(4, 16), torch.nn.Dropout(0.2), torch.nn.Linear(16, 2))


@pytest.mark.parametrize(
    "parts",
    [
        {"controller": with_dropout()},
        {"controller": lambda states: states @ GAINS > RANDOM.normal(0, 0.01, len(states))},
        {"schedulers": lambda view: view.age + torch.rand(view.age.shape).numpy()},
    ],
)
def test_code_that_answers_in_two_ways_gets_one_warning(parts):
    with pytest.warns(UserWarning, match="in two ways") as caught:
        evaluate(Scenario(max_steps=3), episodes=5000, workers=2, **parts)
    assert len(caught) == 1


def test_so_does_an_estimator():
    with pytest.warns(UserWarning, match="estimator .* in two ways"):
        evaluate(Scenario(max_steps=3, estimator=lambda view: view.modelled + RANDOM.normal(0, 0.01)), episodes=2)


def test_code_that_is_repeatable_gets_none():
    with warnings.catch_warnings(action="error"):
        evaluate(None, [CountsSlots, lambda view: view.random], 2, controller=with_dropout().eval())


def test_the_probe_leaves_no_trace(capsys):
    def noisy(view):
        print("called")
        calls.append(torch.rand(1).item())
        return view.age

    calls = []
    torch.manual_seed(0)
    evaluate(Scenario(max_steps=2), noisy, 1)
    torch.manual_seed(0)
    assert calls == [torch.rand(1).item() for _ in range(2)] and capsys.readouterr().out.count("called") == 2


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_a_module_in_half_precision_controls(dtype):
    layer = torch.nn.Linear(4, 1, bias=False)
    layer.weight.data = torch.tensor(GAINS[None], dtype=dtype)
    assert episode_values(Scenario(), "perfect", controller=layer)[0].mean() > 190
