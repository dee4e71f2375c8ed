import numpy as np
import pandas as pd
import pytest

from netcartpole import InputError, Result, Scenario, evaluate


@pytest.fixture(scope="module")
def result():
    return evaluate(schedulers=["aoi", "perfect", "lapse"], episodes=40)


def test_the_best_is_a_real_scheduler_and_differences_are_paired(result):
    assert result.best == "lapse" and result["lapse"].difference_from_best is None
    assert result["aoi"].difference_from_best == result.difference("aoi", "lapse")
    assert result["perfect"].difference_from_best.mean == pytest.approx(
        np.mean(result.values("perfect") - result.values("lapse"))
    )


def test_per_episode_values_export_exactly(result, tmp_path):
    result.save_episodes(tmp_path / "e.csv")
    table = pd.read_csv(tmp_path / "e.csv").set_index(["scheduler", "episode"])
    assert table.loc["aoi", "lapse"].tolist() == pytest.approx(result.values("aoi", "lapse"), rel=1e-14)


def test_a_plot_shows_the_means(result):
    assert [bar.get_width() for bar in result.plot("age").patches] == [
        row.metrics["age"].mean for row in result.results
    ]
    ax = evaluate(Scenario(plant="random-walk"), ["aoi", "perfect"], 5).plot("violation")
    assert ax.get_xscale() == "log" and ax.texts[1].get_text().startswith("<")


def test_unknown_names_are_refused(result):
    with pytest.raises(InputError, match="Did you mean 'lapse'"):
        result["laps"]
    with pytest.raises(InputError, match="Did you mean 'steps'"):
        result.values("aoi", "step")


@pytest.mark.parametrize(
    ("content", "message"),
    [("{", "not valid JSON"), ("[]", "no format number"), ('{"format": 9}', "upgrade"), ('{"format": 1}', "damaged")],
)
def test_a_bad_result_file_is_refused(content, message, tmp_path):
    (tmp_path / "r.json").write_text(content)
    with pytest.raises(InputError, match=message):
        Result.load(tmp_path / "r.json")
