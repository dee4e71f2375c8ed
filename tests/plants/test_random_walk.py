import numpy as np
import pytest
from scipy import stats

from netcartpole import Scenario, evaluate
from tests.helpers import agrees

pytestmark = pytest.mark.slow

REFERENCE = {  # lapse, violation, age and their half-widths, from a separate NumPy simulation of the model
    "round-robin": [(45.77, 0.02), (6.10e-4, 5e-7), (3.269, 5e-4)],
    "aoi": [(44.18, 0.02), (5.07e-4, 3e-6), (3.156, 5e-4)],
    "context-aoi": [(38.91, 0.02), (9.7e-5, 1.5e-6), (3.198, 5e-4)],
    "lapse": [(24.66, 0.01), (1.42e-5, 0.05e-5), (4.706, 1e-3)],
    "context-lapse": [(23.405, 0.01), (9.0e-6, 0.4e-6), (4.703, 1e-3)],
}


@pytest.fixture(scope="module")
def paper():
    return evaluate(Scenario(plant="random-walk"), [*REFERENCE, "stationary", "aoi-whittle"], 2500)


def test_the_reference_table_and_closed_forms_are_met(paper):
    for name, row in REFERENCE.items():
        for interval, expected in zip(paper[name].metrics.values(), row, strict=True):
            assert agrees(interval, *expected), name
    assert agrees(paper["stationary"].metrics["lapse"], 73.7467)
    for metric, exact in {"age": 3.26911, "lapse": 45.7675, "violation": 6.097e-4}.items():
        assert agrees(paper["round-robin"].metrics[metric], exact)
    assert all(row.metrics["age"].low > 3.13381 for row in paper.results)


def test_every_setting_may_differ_per_plant():
    noise, calm, urgent, chance = np.array([[1, 3], [2, 1], [4, 20], [0.5, 0.1]])
    loose, tight = np.array([[2, 5], [1, 3]])
    scenario = Scenario(
        plant="random-walk",
        plants=2,
        noise=noise,
        calm_weight=calm,
        urgent_weight=urgent,
        urgent_probability=chance,
        calm_threshold=loose,
        urgent_threshold=tight,
    )
    metrics = evaluate(scenario, "perfect", 500)["perfect"].metrics
    assert agrees(metrics["lapse"], np.sum((chance * urgent + (1 - chance) * calm) * noise**2))
    tails = chance * stats.norm.sf(tight / noise) + (1 - chance) * stats.norm.sf(loose / noise)
    assert agrees(metrics["violation"], 2 * tails.mean())
