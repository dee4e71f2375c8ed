"""Times netcartpole beside bare CartPole implementations, in one run.

The unit is one active pole advanced one slot. Each contestant first finds its best batch size; then all are timed in
turn, round after round, so that a slow spell of the machine hits them alike. Run nothing else meanwhile.
"""

import argparse
import functools
import importlib.util
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

import netcartpole
from netcartpole.results.tables import text_table

Trial = Callable[[], float]  # does some work, and returns its pole-steps per second
BATCHES = (1_000, 3_000, 10_000, 30_000)  # poles in a batch
POLE_STEPS = 3_000_000  # about this many in a trial
BASELINE = "Gymnasium vector CartPole"
FILTERED = netcartpole.Scenario.named("noisy-outputs").to_dict()["system"]
FULLY_SENSED = {name: matrix for name, matrix in FILTERED.items() if name not in "CV"}


def stepping(env: Any, actions: Any, poles_moved: Callable[[Any], float], slots: int) -> Trial:
    """Only `step` is timed. `actions(observation, slot)` chooses; `poles_moved(rewards)` counts the active poles."""
    observation = env.reset()[0]

    def trial() -> float:
        nonlocal observation
        seconds = moved = 0.0
        for slot in range(slots):
            action = actions(observation, slot)
            began = time.perf_counter()
            observation, reward, terminated, truncated, _ = env.step(action)
            seconds += time.perf_counter() - began
            moved += poles_moved(reward)
            if isinstance(env, gymnasium.Env) and np.ndim(reward) == 0 and (terminated or truncated):
                observation = env.reset()[0]
        return moved / seconds

    return trial


def random_pushes(env: Any, poles: int) -> Trial:
    pushes = np.random.default_rng(0).integers(2, size=(64, poles))
    return stepping(env, lambda _, slot: pushes[slot % 64], np.sum, POLE_STEPS // poles)


def vector(env_id: str, poles: int) -> Trial:
    return random_pushes(gymnasium.make_vec(env_id, poles, "vector_entry_point"), poles)


def envpool_cartpole(poles: int) -> Trial:
    import envpool

    return random_pushes(envpool.make_gymnasium("CartPole-v1", num_envs=poles), poles)


def gymnax_cartpole(poles: int) -> Trial:
    import gymnax
    import jax

    env, parameters = gymnax.make("CartPole-v1")
    keys, slots = jax.random.split(jax.random.key(0), poles), POLE_STEPS // poles
    pushes = jax.random.randint(jax.random.key(1), (slots, poles), 0, 2)

    def slot(states: Any, numbered: Any) -> Any:
        fresh = jax.vmap(jax.random.fold_in, (0, None))(keys, numbered[0])
        _, states, rewards, *_ = jax.vmap(env.step, (0, 0, 0, None))(fresh, states, numbered[1], parameters)
        return states, rewards.sum()

    run = jax.jit(lambda states: jax.lax.scan(slot, states, (np.arange(slots), pushes)))
    start = jax.vmap(env.reset, (0, None))(keys, parameters)[1]

    def trial() -> float:
        began = time.perf_counter()
        jax.block_until_ready(run(start))
        return slots * poles / (time.perf_counter() - began)

    return trial


def vector_scheduling(poles: int) -> Trial:
    env = gymnasium.make_vec("netcartpole/CartPoleScheduling-v1", poles // 10)
    # The agent serves the largest error in α̇. A trial spans at least an episode, so it meets retired poles too.
    slots = max(201, POLE_STEPS // poles)
    return stepping(env, lambda seen, _: np.abs(seen[:, 8::10]), lambda reward: 10 * reward.sum(), slots)


def single(env_id: str, features: int) -> Trial:
    """Counts env steps, not poles. Both single envs are balanced by the same linear rule."""

    env = gymnasium.make(env_id)
    scaling = getattr(env.unwrapped, "features", None)
    gains = np.array([0.012, 0.06, 1, 0.27]) * (scaling.unit[:4] if scaling else 1)

    def balance(seen: Any, slot: int) -> Any:
        right = (seen.reshape(-1, features)[:, :4] @ gains > 0).astype(np.int8)
        return right if len(right) > 1 else int(right[0])

    return stepping(env, balance, lambda _: 1, 4000)


def evaluation(episodes: int, workers: int = 1, scheduler: Any = "context-lapse", **settings: Any) -> Trial:
    scenario = netcartpole.Scenario(**settings)

    def trial() -> float:
        began = time.perf_counter()
        result = netcartpole.evaluate(scenario, {"it": scheduler}, episodes, workers=workers)
        seconds = time.perf_counter() - began
        slots = (
            result.values("it").sum() if result.metric == "steps" else episodes * (scenario.warmup + scenario.max_steps)
        )
        return slots * scenario.plants / seconds

    return trial


def plain_numpy_scheduler(view: Any) -> Any:
    return (view.weight * view.error**2).sum(axis=2)


def at_best_batch(build: Callable[[int], Trial]) -> tuple[Trial, str]:
    trials = {poles: build(poles) for poles in BATCHES}
    best = max(trials, key=lambda poles: max(trials[poles]() for _ in range(3)))
    return trials[best], f"{best:,}"


def contestants() -> dict[str, tuple[Trial, str]]:
    batched: dict[str, Callable[[int], Trial]] = {BASELINE: functools.partial(vector, "CartPole-v1")}
    for name, build in (("gymnax", gymnax_cartpole), ("envpool", envpool_cartpole)):
        if importlib.util.find_spec(name):
            batched[f"{name} CartPole"] = build
        else:
            print(f"{name} is not installed, and is left out.", file=sys.stderr)
    batched["vector NoisyCartPole-v1"] = functools.partial(vector, "netcartpole/NoisyCartPole-v1")
    batched["vector CartPoleScheduling-v1"] = vector_scheduling
    return {name: at_best_batch(build) for name, build in batched.items()} | {
        "evaluate, 1 worker": (evaluation(40_000), ""),
        "evaluate, 2 workers": (evaluation(40_000, 2), ""),
        "evaluate, N = 10,000, K = 2,000": (evaluation(5, plants=10_000, channels=2_000), ""),
        "evaluate, a NumPy scheduler": (evaluation(4_000, scheduler=plain_numpy_scheduler), ""),
        "evaluate, a linear plant with four states": (evaluation(2_048, plant="linear", system=FULLY_SENSED), ""),
        "the same with a Kalman filter": (evaluation(2_048, plant="linear", system=FILTERED), ""),
        "single CartPole-v1": (single("CartPole-v1", 4), "1"),
        "single NetworkedCartPole-v1 (env steps)": (single("netcartpole/NetworkedCartPole-v1", 6), "10"),
    }


def command_seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "netcartpole", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def million_episodes_megabytes() -> float:
    """Linux only. A new process reports its own peak, which this one's imports cannot inflate."""
    code = "import netcartpole; netcartpole.evaluate(None, 'context-lapse', 10**6, workers=2)\n"
    code += "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(subprocess.check_output([sys.executable, "-c", code])) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9, help="timings of each contestant")
    parser.add_argument("--memory", action="store_true", help="also run a million episodes, for their peak memory")
    options = parser.parse_args()

    field = contestants()
    rounds = [{name: trial() for name, (trial, _) in field.items()} for _ in range(options.rounds + 1)][1:]
    rate = {name: statistics.median(timings[name] for timings in rounds) for name in field}
    print(f"Python {platform.python_version()} on {platform.machine()}; medians of {options.rounds} rounds\n")
    rows = [
        (name, field[name][1], f"{r / 1e6:.3g}", f"{1e9 / r:,.1f}", f"{r / rate[BASELINE]:.2f}")
        for name, r in rate.items()
    ]
    print(text_table(["", "batch", "million steps/s", "ns/step", "× Gymnasium vector"], rows), end="\n\n")

    one_worker, networked = rate["evaluate, 1 worker"], rate["single NetworkedCartPole-v1 (env steps)"]
    print(f"two workers over one: {rate['evaluate, 2 workers'] / one_worker:.2f}×")
    print(f"cost at N = 10,000 over N = 10: {one_worker / rate['evaluate, N = 10,000, K = 2,000']:.2f}×")
    print(f"one ten-pole step, in steps of CartPole-v1: {rate['single CartPole-v1'] / networked:.2f}")
    for arguments in ("--help", "evaluate"):
        print(f"netcartpole {arguments}: {statistics.median(command_seconds(arguments) for _ in range(5)):.2f} s")
    if options.memory:
        print(f"a million episodes: {million_episodes_megabytes():.0f} MB at the peak")


if __name__ == "__main__":
    main()
