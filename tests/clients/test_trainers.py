"""Every id under other libraries, each called as its own docs say. `make test-clients` runs these."""

import gymnasium
import minari
import numpy as np
import pytest
import torch
from skrl.agents.torch.ppo import PPO
from skrl.envs.wrappers.torch import wrap_env
from skrl.memories.torch import RandomMemory
from skrl.trainers.torch import SequentialTrainer
from skrl.utils.model_instantiators.torch import (
    categorical_model,
    deterministic_model,
    gaussian_model,
    multicategorical_model,
)
from tianshou.algorithm.algorithm_base import Policy
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from torchrl.envs import GymEnv, GymWrapper, check_env_specs

from netcartpole import Scenario
from tests.helpers import IDS

pytestmark = [pytest.mark.parametrize("env_id", IDS), pytest.mark.filterwarnings("ignore")]
SHORT = {"max_steps": 5, "noise": 1}  # so that every episode ends at its time limit


@pytest.mark.parametrize("kind", ["single", "workers", "native"])
def test_torchrl(env_id, kind):
    if kind == "native":
        env = GymWrapper(gymnasium.make_vec(env_id, 2, autoreset_mode="SameStep", **SHORT))
    else:
        # Its workers are new processes, which import the module that stands before the colon.
        env = GymEnv(env_id, **SHORT) if kind == "single" else GymEnv(f"netcartpole:{env_id}", num_envs=2, **SHORT)
    env.set_seed(0)
    if kind == "single":
        check_env_specs(env)
    rollout = env.rollout(12, break_when_any_done=False)
    env.close()
    assert rollout["next", "truncated"].reshape(-1, 12).tolist() == [[slot % 5 == 4 for slot in range(12)]] * (
        1 + (kind != "single")
    )


@pytest.mark.parametrize("count", [0, 4])
def test_skrl(env_id, count):
    env = wrap_env(
        gymnasium.make_vec(env_id, count, **SHORT) if count else gymnasium.make(env_id, **SHORT), verbose=False
    )
    if isinstance(env.action_space, gymnasium.spaces.MultiBinary):  # skrl has no such space; -v1 is MultiDiscrete
        assert env.reset()[0].shape == (count or 1, 60)
        return
    agent = skrl_ppo(env)
    before = [parameter.clone() for parameter in agent.policy.parameters()]
    SequentialTrainer(
        env=env, agents=agent, cfg={"timesteps": 16, "headless": True, "disable_progressbar": True}
    ).train()
    assert env.num_envs == (count or 1)
    assert all(
        torch.isfinite(new).all() and not torch.equal(old, new)
        for old, new in zip(before, agent.policy.parameters(), strict=True)
    )


def skrl_ppo(env):
    spaces = {"observation_space": env.observation_space, "action_space": env.action_space, "device": "cpu"}
    model = {gymnasium.spaces.Box: gaussian_model, gymnasium.spaces.Discrete: categorical_model}.get(
        type(env.action_space), multicategorical_model
    )
    network = [{"name": "net", "input": "OBSERVATIONS", "layers": [8], "activations": "tanh"}]
    models = {
        "policy": model(**spaces, network=network, output="ACTIONS"),
        "value": deterministic_model(**spaces, network=network, output="ONE"),
    }
    for role, model in models.items():
        model.init_state_dict(role=role)
    memory = RandomMemory(memory_size=8, num_envs=env.num_envs, device="cpu")
    cfg = {"rollouts": 8, "mini_batches": 1, "experiment": {"write_interval": 0, "checkpoint_interval": 0}}
    return PPO(models=models, memory=memory, cfg=cfg, **spaces)


class Sampling(Policy):
    def forward(self, batch, state=None, **options):
        return Batch(act=np.array([self.action_space.sample() for _ in batch.obs]), state=state)


@pytest.mark.parametrize("count", [0, 3])
def test_tianshou(env_id, count):
    single = gymnasium.make(env_id, **SHORT)
    env = DummyVectorEnv([lambda: gymnasium.make(env_id, **SHORT)] * count) if count else single
    buffer = VectorReplayBuffer(60, count or 1)
    collector = Collector(Sampling(single.action_space), env, buffer)
    statistics = collector.collect(n_episode=6, reset_before_collect=True)
    assert statistics.lens.tolist() == [5] * 6 and len(buffer) == 30
    assert buffer.sample(4)[0].obs.shape == (4, *single.observation_space.shape)


def test_minari(env_id, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    scenario = Scenario(plant="random-walk" if "Walk" in env_id else "cartpole", **SHORT)
    collector = minari.DataCollector(gymnasium.make(env_id, scenario=scenario), record_infos=True)
    for _ in range(2):
        collector.reset()  # Minari draws a seed of its own, and stores it
        for _ in range(5):
            collector.step(collector.action_space.sample())
    collector.create_dataset("poles/random-v0", algorithm_name="random")
    dataset = minari.load_dataset("poles/random-v0")
    env, seeds = (
        dataset.recover_environment(),
        [entry["seed"] for entry in dataset.storage.get_episode_metadata([0, 1])],
    )
    for episode, seed in zip(dataset, seeds, strict=True):
        seen = [env.reset(seed=int(seed))[0], *(env.step(action)[0] for action in episode.actions)]
        assert np.array_equal(seen, episode.observations)
