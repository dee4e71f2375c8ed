import numpy as np
import pytest

from netcartpole import Scenario
from tests.helpers import priorities, started_loop, view_after

UNEQUAL = {"plants": 6, "success": "0.4:1", "noise": "3:12"}


def formulas(view):
    p, share, mean = (column[:, None] for column in (view.success, view.share, view.mean_weight))
    age = view.age[..., None]
    return {
        "aoi": p * age * (age + 1),
        "context-aoi": (1 / (p * share) - 1 + view.weight / mean) * p * mean * view.variance * age,
        "lapse": mean / share * view.error**2,
        "context-lapse": (mean * (1 / (p * share) - 1) + view.weight) * p * view.error**2,
    }


@pytest.mark.parametrize("plant", ["cartpole", "random-walk"])
@pytest.mark.parametrize("name", ["aoi", "context-aoi", "lapse", "context-lapse"])
def test_priorities_are_the_papers_expressions(name, plant):
    scenario = Scenario(plant=plant, **UNEQUAL)
    view = view_after(9, scenario)
    assert priorities(name, scenario, view) == pytest.approx(formulas(view)[name].sum(axis=2))


def test_round_robin_takes_turns_whatever_arrives():
    loop = started_loop(Scenario(plant="random-walk", plants=5, success=0.3), "round-robin")
    turns = []
    for _ in range(50):
        loop.step()
        turns.append(loop.sent[0].copy())
    assert np.flatnonzero(turns[0]).tolist() == [0, 1]
    for column in np.array(turns).T:
        assert set(np.diff(np.flatnonzero(column))) <= {2, 3}


@pytest.mark.parametrize("name", ["stationary", "random"])
def test_randomised_schedulers_send_at_their_rates(name):
    scenario = Scenario(plant="random-walk", plants=5, channels=3, noise=[20, 3, 2, 1, 1])
    loop = started_loop(scenario, name, 40_000)
    loop.step()
    assert loop.setup.share[0] == 1
    assert (loop.sent.sum(axis=1) == 3).all()
    assert loop.sent.mean(axis=0) == pytest.approx(loop.setup.share if name == "stationary" else [0.6] * 5, abs=0.01)
