"""Each env plays the episodes that `evaluate` plays."""

import gymnasium
import numpy as np
import pytest

from netcartpole import InputError, Scenario, evaluate, policy_scheduler

GAINS = np.array([0.012, 0.06, 1, 0.27])


def returns(env, policy, episodes=4, seed=2):
    totals = []
    for episode in range(episodes):
        observation, _ = env.reset(seed=None if episode else seed)
        totals.append(0)
        over = False
        while not over:
            observation, reward, terminated, truncated, _ = env.step(policy(observation))
            totals[-1] += reward
            over = terminated or truncated
    return totals


def test_noisy_cartpole_returns_the_steps_of_one_fully_observed_pole():
    expected = evaluate(Scenario(plants=1, noise=25), "perfect", 4, 2, controller="linear").values("perfect")
    assert expected.min() < 200
    assert returns(gymnasium.make("netcartpole/NoisyCartPole-v0", noise=25), lambda o: int(o @ GAINS > 0)) == list(
        expected
    )


@pytest.mark.parametrize("on_fall", ["retire", "restart", "end"])
@pytest.mark.parametrize("delay", [0, 2])
def test_both_networked_envs_return_the_episodes_steps(on_fall, delay):
    scenario = Scenario(on_fall=on_fall, delay=delay, success=1)
    expected = evaluate(scenario, "aoi", 4, 2, controller="linear").values("aoi")
    pushing = gymnasium.make("netcartpole/NetworkedCartPole-v0", scheduler="aoi", scenario=scenario)
    assert returns(pushing, lambda o: o.reshape(10, 6)[:, :4] @ GAINS > 0) == pytest.approx(expected)
    scheduling = gymnasium.make(
        "netcartpole/CartPoleScheduling-v0", controller="linear", observe="age", scenario=scenario
    )
    assert returns(scheduling, lambda o: o.reshape(10, 2)[:, 0]) == pytest.approx(expected)


@pytest.mark.parametrize("warmup", [0, 20])
def test_the_random_walks_return_is_minus_its_lapse(warmup):
    scenario = Scenario(plant="random-walk", max_steps=50, warmup=warmup)

    def policy(observations):
        return np.abs(observations[..., 2::4])

    result = evaluate(scenario, policy_scheduler(policy), 4, 2)
    env = gymnasium.make("netcartpole/RandomWalkScheduling-v0", scenario=scenario)
    assert returns(env, policy) == pytest.approx(-50 * result.values("policy"))
    assert result["policy"].looks_at == ["age", "context", "error"]


def test_the_scheduling_observation_holds_what_observe_names():
    env = gymnasium.make("netcartpole/CartPoleScheduling-v0", observe=["state", "error", "context", "age"], success=1)
    env.reset(seed=0)
    for _ in range(3):
        observation, *_, info = env.step(np.arange(10.0))
    age, weight, error, state, active = np.split(observation.reshape(10, 14), [1, 5, 9, 13], axis=1)
    assert age.ravel().tolist() == [3] * 8 + [1] * 2
    assert info["delivered"].tolist() == [False] * 8 + [True] * 2
    assert (weight == np.where(state[:, ::2] * state[:, 1::2] > 0, 9, 1).repeat(2, axis=1)).all()
    assert (error[8:, ::2] == 0).all() and (error[:8] != 0).all() and active.all()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("NoisyCartPole", {"plants": 3}, "always 1"),
        ("NoisyCartPole", {"scheduler": "aoi"}, "has no scheduler"),
        ("CartPoleScheduling", {"observe": "eror"}, "Did you mean 'error'"),
        ("CartPoleScheduling", {"plant": "random-walk"}, "always 'cartpole'"),
        ("RandomWalkScheduling", {"controller": "linear"}, "nothing controls"),
    ],
)
def test_settings_that_contradict_the_id_are_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(f"netcartpole/{name}-v0", **settings)
