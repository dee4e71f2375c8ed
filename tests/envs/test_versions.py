"""Each -v1 is its -v0, under the documented rules."""

import subprocess
import sys

import gymnasium
import numpy as np
import pytest

from netcartpole import InputError, Scenario

ERROR = np.array([0.05, 0.5, 0.05, 0.75]) / np.repeat([2.4, np.radians(12)], 2)
UNITS = {  # as the manual gives them
    "NoisyCartPole": [1, 1, 1, 1],
    "NetworkedCartPole": [1, 1, 0.1, 1, 10, 1],
    "CartPoleScheduling": [10, 9, 9, 9, 9, *ERROR, 1, 1, 0.1, 1, 1],
    "RandomWalkScheduling": [10, 9, 4, 30, 1],
}


@pytest.mark.parametrize("name", UNITS)
def test_the_episodes_are_the_same_up_to_the_scaling(name):
    settings = {"max_steps": 30} | ({"observe": "age context error state"} if "Scheduling" in name else {})
    old, new = (gymnasium.make_vec(f"netcartpole/{name}-v{version}", 4, **settings) for version in (0, 1))
    old.action_space.seed(0)
    assert old.reset(seed=3)[0].shape == new.reset(seed=3)[0].shape
    for _ in range(80):
        action = old.action_space.sample()
        (raw, *before), (scaled, *after) = old.step(action), new.step(action)
        assert scaled.reshape(-1, len(UNITS[name])) * UNITS[name] == pytest.approx(raw.reshape(-1, len(UNITS[name])))
        assert gymnasium.utils.env_checker.data_equivalence(before, after, exact=True)


def length(env):
    env.reset(seed=0)
    return next((slot for slot in range(1, 1300) if np.any(env.step(np.zeros(env.action_space.shape))[3])), None)


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        ({}, 200),
        ({"max_episode_steps": 50}, 50),
        ({"max_episode_steps": 300}, 300),
        ({"max_episode_steps": -1}, None),
        ({"max_steps": 250}, 250),
        ({"scenario": Scenario(max_steps=250)}, 250),
        ({"scenario": "crowded", "max_episode_steps": 220}, 220),
        ({"max_steps": 40, "max_episode_steps": 60}, 40),
    ],
)
def test_max_episode_steps_lengthens_and_shortens(settings, steps):
    name, settings = "netcartpole/CartPoleScheduling-v1", settings | {"on_fall": "restart"}
    single = gymnasium.make(name, **settings)
    assert length(single) == length(gymnasium.make(single.spec)) == steps
    assert (
        length(gymnasium.make_vec(name, 2, **settings))
        == length(gymnasium.make_vec(name, 2, "sync", **settings))
        == steps
    )


def test_the_spec_has_the_time_limit_that_wrappers_need():
    env = gymnasium.wrappers.TimeAwareObservation(gymnasium.make("netcartpole/NoisyCartPole-v1"))
    assert env.observation_space.high[-1] == 200


def test_the_reward_for_falls_counts_them():
    env = gymnasium.make("netcartpole/NetworkedCartPole-v1", reward="falls")
    env.reset(seed=0)
    standing = 10
    while standing:
        _, reward, _, _, info = env.step(np.ones(10, int))
        assert reward == info["active"].sum() - standing
        standing = info["active"].sum()
    with pytest.raises(InputError, match="never falls"):
        gymnasium.make("netcartpole/RandomWalkScheduling-v1", reward="falls")


def test_rescaling_fails_aloud_rather_than_flattening():
    with pytest.raises((AssertionError, ValueError)):
        gymnasium.wrappers.RescaleObservation(
            gymnasium.make("netcartpole/NoisyCartPole-v1"), np.float32(0), np.float32(1)
        )


@pytest.mark.slow
def test_the_first_ids_still_load_with_warnings_as_errors():
    code = "import gymnasium, netcartpole; gymnasium.make('netcartpole/NoisyCartPole-v0')"
    assert subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True).returncode == 0
