import pytest

from netcartpole import evaluate
from netcartpole.results.statistics import Interval
from netcartpole.results.tables import interval_text, result_text


@pytest.mark.parametrize(
    ("mean", "low", "high", "text"),
    [
        (185.123, 184.323, 185.923, "185.1 ± 0.8"),
        (23.4051, 23.3931, 23.4171, "23.405 ± 0.012"),
        (9.02e-6, 8.62e-6, 9.42e-6, "(9.0 ± 0.4)e-6"),
        (0, 0, 1.84e-6, "< 1.8e-06"),
        (200, 199.2, 200, "200.0 [199.2, 200.0]"),
        (3.5, None, None, "3.5"),
    ],
)
def test_intervals_show_the_digits_that_they_support(mean, low, high, text):
    assert interval_text(Interval(mean=mean, low=low, high=high)) == text


def test_a_users_label_stays_text():
    label = "[bold]x[/] :smile: $a^$"
    result = evaluate(schedulers={label: "aoi", "\x1b[2J": "lapse"}, episodes=3)
    assert label in str(result) and "\x1b" not in str(result)
    result.plot().figure.canvas.draw()  # raises if the label is parsed as mathematics


def test_a_narrow_terminal_gets_every_figure_in_two_tables():
    result = evaluate(episodes=50)
    narrow = result_text(result, 80)
    assert max(map(len, narrow.splitlines())) <= 80
    assert all(interval_text(interval) in narrow for row in result.results for interval in row.metrics.values())
