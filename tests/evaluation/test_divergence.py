import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netcartpole import InputError, Result, Scenario, evaluate, sweep
from netcartpole.evaluation.divergence import tail_index

pytestmark = pytest.mark.slow


def scalar(a, **settings):
    return Scenario(plant="linear", system={"A": a, "B": 1}, **{"plants": 1} | settings)


@pytest.mark.parametrize(
    ("scenario", "controller", "reason"),
    [
        (scalar(1.5, success=0.5), None, "plant 0's squared error grows 2.25-fold"),
        (scalar(1, success=0), None, "goes on with probability 1"),
        (scalar(1.2, success=0.9, link={"model": "gilbert-elliott", "burst": 5}), None, "probability 0.8"),
        (scalar(1.1), lambda states: 0 * states, "a state ran away in 400 of 400"),
        (scalar(1e6, success=1), lambda states: 1e290 * states, "a state ran away"),
        (scalar(1.05, max_steps=150, warmup=0), lambda states: 0 * states, "still growing"),
        (scalar(1.001), lambda states: 0 * states, "still growing"),
        (scalar(1.3, plants=8, channels=1, success=1, estimator="hold"), None, "a state ran away"),
        (scalar(1.25, plants=4, channels=1, success=0.7), None, "tail too heavy"),  # 0.3 · 1.25⁸ = 1.8
    ],
)
def test_a_loop_that_diverges_says_so(scenario, controller, reason):
    result = evaluate(scenario, "round-robin", 400, controller=controller)
    row = result["round-robin"]
    assert reason in row.diverged
    assert row.metrics["cost"].mean == math.inf and math.isfinite(row.metrics["age"].mean)
    assert not np.isnan(result.values("round-robin")).any()
    assert "diverged" in str(result) and "nan" not in str(result)


@pytest.mark.parametrize("episodes", [1, 12, 400])
@pytest.mark.parametrize(
    "scenario", [scalar(1.1, success=0.7), scalar(0.5, success=0), Scenario.named("noisy-outputs")]
)
def test_a_stable_loop_does_not(scenario, episodes):
    row = evaluate(scenario, "round-robin", episodes)["round-robin"]
    assert (row.diverged, row.caution) == (None, None)


@pytest.mark.parametrize(
    "system", [{"A": [[0, 1], [0, 0]], "B": [0, 1], "dt": 0.001}, {"A": -0.01, "B": 0.01, "dt": 0.01}]
)
def test_a_slow_loop_that_must_settle_gets_a_caution(system):
    row = evaluate(Scenario(plant="linear", system=system), "perfect", 200)["perfect"]
    assert row.diverged is None and "raise warmup" in row.caution


def test_too_few_episodes_to_judge_a_heavy_tail_get_a_caution():
    row = evaluate(scalar(1.3, plants=10, success=0.8), "round-robin", 50)["round-robin"]
    assert row.caution or row.diverged


def test_near_the_edge_the_interval_comes_with_a_caution():
    result = evaluate(scalar(1.3, success=0.55), "round-robin", 2000)  # 0.45 · 1.3² < 1 < 0.45 · 1.3⁴
    assert result["round-robin"].caution and not result["round-robin"].diverged
    assert "Caution for round-robin" in str(result)


@pytest.mark.parametrize("index", [0.7, 1.5, 3])
def test_the_tail_index_of_a_pareto_sample(index):
    assert tail_index(np.random.default_rng(0).pareto(index, 10**6)) == pytest.approx(index, rel=0.15)


def test_a_diverged_scheduler_is_never_best_and_survives_files_and_plots(tmp_path):
    result = evaluate(scalar(1.5, success=0.5, max_steps=50), ["aoi", "perfect"], 20)
    assert result["perfect"].diverged is None
    mixed = evaluate(scalar(1.3, plants=2, channels=1), {"starves": lambda view: 0 * view.age, "aoi": "aoi"}, 20)
    assert mixed.best == "aoi" and mixed["starves"].difference_from_best is None
    with pytest.raises(InputError, match="starves diverged"):
        mixed.difference("aoi", "starves")
    mixed.save(tmp_path / "r.json")
    assert json.loads(Path(tmp_path / "r.json").read_text())["results"][0]["metrics"]["cost"]["mean"] is None
    assert Result.load(tmp_path / "r.json")["starves"].metrics["cost"].mean == math.inf
    assert "diverged" in [text.get_text() for text in mixed.plot().texts]

    sweep(scalar(1.5, max_steps=50), {"success": [0.5, 1]}, tmp_path / "out", "aoi", 20)
    costs = pd.read_csv(tmp_path / "out/results.csv").query("metric == 'cost'")
    assert np.isinf(costs["mean"]).tolist() == costs["diverged"].notna().tolist() == [True, False]
