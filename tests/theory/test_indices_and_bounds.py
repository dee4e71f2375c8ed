import numpy as np
import pytest
from scipy import stats

from netcartpole import InputError, Scenario, evaluate
from netcartpole.theory import relaxation, whittle_index


def test_whittle_values():
    assert [whittle_index(age, 0.5) for age in (1, 2, 3, 4)] == pytest.approx([1, 2.5, 4.5, 7])
    assert [whittle_index(age, 0.5, np.square) for age in (1, 2, 3, 4)] == pytest.approx([5, 15.5, 33.5, 61])
    assert whittle_index(3, 1) == 6
    with pytest.raises(InputError, match="does not converge"):
        whittle_index(1, 0.5, np.exp)


def test_the_papers_lower_bound_and_whittle_index():
    result = evaluate(Scenario.named("random-walk"), ["lapse-whittle", "perfect"], 1000)
    assert result.lower_bound == pytest.approx(21.25, abs=0.01)
    lapse = result["lapse-whittle"].metrics["lapse"]
    assert lapse.mean <= 23.1
    assert result["lapse-whittle"].above_bound.mean == pytest.approx(lapse.mean - result.lower_bound)
    assert result["perfect"].above_bound is None


@pytest.mark.parametrize("price", [0.5, 20, 200])
def test_one_users_solution_matches_plain_value_iteration(price):
    p, weights, chances = 0.6, np.array([[1], [4]]), np.array([0.7, 0.3])
    errors = np.linspace(-15, 15, 601)
    motion = stats.norm.pdf(errors - errors[:, None])
    motion /= motion.sum(axis=1, keepdims=True)
    values = np.zeros(601)
    for _ in range(400):
        wait = weights * (errors**2 + 1) + motion @ values
        send = price + (1 - p) * wait + p * wait[:, [300]]
        values = chances @ np.minimum(wait, send)
        mean_cost, values = values[300], values - values[300]
    found_cost, thresholds = relaxation._solve(relaxation.User(p, 1, 4, 0.3), price)
    assert found_cost == pytest.approx(mean_cost, rel=1e-3)
    assert thresholds == pytest.approx([np.abs(errors[row]).min() for row in send < wait], abs=0.06)


def test_pooling_many_unequal_users_only_lowers_the_bound(monkeypatch):
    scenario = Scenario(plant="random-walk", plants=40, channels=5, success="0.5:1", noise="2:1")
    pooled = scenario.lower_bound()
    monkeypatch.setattr(relaxation, "MAX_GROUPS", 40)
    assert 0.95 * scenario.lower_bound() < pooled < scenario.lower_bound()


def test_where_the_bound_is_exact_or_absent():
    walk = Scenario(plant="random-walk", plants=2, channels=2, success=0.5, noise=3)
    assert walk.lower_bound() == pytest.approx(2 * 1.4 * 9 / 0.5)
    assert walk.replace(delay=2).lower_bound() == pytest.approx(2 * 1.4 * 9 * (2 + 2))
    assert walk.replace(link={"model": "gilbert-elliott", "burst": 5}).lower_bound() is None
    assert walk.replace(channels=1, noise=[1e-160, 3]).lower_bound() == pytest.approx(1.4 * 9 / 0.5, rel=0.01)
    assert Scenario().lower_bound() is None
    assert evaluate(walk.replace(success=0, max_steps=5), "aoi", 2).lower_bound is None
