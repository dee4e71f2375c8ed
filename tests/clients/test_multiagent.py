from torchrl.envs import PettingZooWrapper, check_env_specs

from netcartpole.multiagent import parallel_env


def test_torchrl_takes_the_parallel_env():
    env = PettingZooWrapper(parallel_env(max_steps=40), categorical_actions=True, seed=0)
    check_env_specs(env)
    rollout = env.rollout(100)
    assert rollout["next", "plant", "observation"].shape == (40, 10, 15)
    assert not rollout["next", "plant", "info", "active"].all()
