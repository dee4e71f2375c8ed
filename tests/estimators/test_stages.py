"""The sensor, the estimator and the downlink."""

import numpy as np
import pytest

from netcartpole import InputError, Scenario, evaluate
from tests.helpers import episode_values, started_loop
from tests.test_loop import SCALE, euler


def test_hold_keeps_the_last_packet_and_loses_steps_by_it():
    loop = started_loop(Scenario(estimator="hold", success=0), episodes=3)
    first = loop.state.copy()
    for _ in range(5):
        loop.step()
    assert (loop.estimator.estimate == first).all() and (loop.estimator.age == 5).all()
    assert (
        episode_values(Scenario(estimator="hold"), "aoi")[0].mean() < 0.8 * episode_values(Scenario(), "aoi")[0].mean()
    )


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize(("name", "own"), [("hold", lambda v: v.estimate), ("dead-reckoning", lambda v: v.modelled)])
def test_a_users_estimator_can_restate_the_built_ins(name, own, delay):
    scenario = Scenario(delay=delay, on_fall="restart", max_steps=60)
    expected = episode_values(scenario.replace(estimator=name), "lapse", 5)
    assert (episode_values(scenario.replace(estimator=own), "lapse", 5) == expected).all()


class Averaging:
    """The mean of all packets of this game, each rolled forward."""

    def correct(self, view):
        view.memory[:] += 1
        return view.estimate + (view.packet - view.estimate) / view.memory


def test_an_estimator_with_memory_filters_sensor_noise():
    loop = started_loop(Scenario(noise=0, sensor_noise=0.01, estimator=Averaging), "perfect", 3000)
    for _ in range(2):  # the second episodes must start with an empty memory
        loop.start(0, np.arange(3000))
        for _ in range(4):
            loop.step()
        error = loop.state[1] - loop.estimator.estimate[1]
        assert error.std() == pytest.approx(0.024 * 3**0.5 / 4, rel=0.02)  # the first of four packets is exact


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ("holt", "Did you mean 'hold'"),
        (type("Kalman", (), {"predict": abs, "update": abs}), "name it correct"),
        (3, "estimator=3 is not allowed"),
        (lambda view: view.estimate[:, 0], "returned shape"),
        (lambda view: view.estimate * np.nan, "returned NaN"),
        (lambda view: view.packet, "raised AttributeError"),
    ],
)
def test_a_faulty_estimator_is_named(estimator, message):
    with pytest.raises(InputError, match=message):
        evaluate(Scenario(estimator=estimator), "aoi", 1)


def test_schedulers_and_packets_have_the_reading_and_metrics_the_truth():
    clean, noisy = (started_loop(Scenario(sensor_noise=s), "perfect", 3000) for s in (0, 0.1))
    for loop in (clean, noisy):
        loop.step()
    assert (noisy.state == clean.state).all() and (noisy.lapse == clean.lapse).all()
    view = noisy.view().frozen_in_time()
    assert (view.state - clean.view().state).std(axis=(0, 1)) == pytest.approx(0.1 * SCALE, rel=0.02)
    assert view.error == pytest.approx((view.state - view.estimate) / SCALE)
    assert (view.weight[..., 2] == np.where(view.state[..., 2] * view.state[..., 3] > 0, 9, 1)).all()
    noisy.deliver(None)
    assert (noisy.view().estimate == view.state).all()


def test_a_lost_push_is_no_force_and_the_estimator_knows():
    loop = started_loop(Scenario(noise=0, success=0, downlink="0:0.9"), episodes=4000)
    before = loop.state.copy()
    loop.step()
    assert np.abs(loop.commands[0]).mean(axis=0) == pytest.approx(np.linspace(0, 0.9, 10), abs=0.025)
    assert loop.state[:, 0, 0] == pytest.approx(euler(before[:, 0, 0], 0))
    assert (loop.state == loop.estimator.estimate).all()


def test_a_stage_at_its_default_is_not_recorded():
    stated = Scenario(estimator="dead-reckoning", sensor_noise=0, downlink=1)
    assert stated.to_dict() == Scenario().to_dict() and "downlink" not in stated.to_dict()
    assert Scenario(**Scenario(downlink=0.5, estimator="hold").to_dict()).downlink == 0.5
