import imageio.v2 as imageio
import pytest

from netcartpole import InputError, Scenario, evaluate, render, sweep

pytestmark = pytest.mark.slow


def test_a_replay_is_the_evaluated_episode_with_a_frame_per_slot(tmp_path):
    scenario = Scenario(max_steps=6)
    replay = render(scenario, ["aoi", "lapse"], episode=2, seed=5)
    assert replay.metrics["lapse"]["lapse"] == evaluate(scenario, "lapse", 3, 5).values("lapse", "lapse")[2]
    replay.save(tmp_path / "last.png")
    assert len(list(replay.frames)) == 7 and len(replay.frames[::2]) == 4
    assert (imageio.imread(tmp_path / "last.png") == replay.frames[-1]).all()
    with pytest.raises(InputError, match="must end in"):
        replay.save(tmp_path / "a.avi")


def test_a_users_label_stays_text_in_a_notebook(tmp_path):
    scenario, schedulers = Scenario(max_steps=3), {"<b>x</b>": "aoi"}
    shown = evaluate(scenario, schedulers, 2), render(scenario, schedulers)
    for thing in (*shown, sweep(scenario, {"noise": [1, 2]}, tmp_path, schedulers, 2, target_steps=2)):
        assert "&lt;b&gt;x" in thing._repr_html_() and "<b>" not in thing._repr_html_()
