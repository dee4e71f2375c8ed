import itertools

import pytest

from netcartpole.support.progress import AbandonedError, Progress


@pytest.mark.parametrize(("seconds_per_step", "shown", "lines"), [(0.01, True, 0), (3, True, 5), (3, False, 0)])
def test_only_long_runs_report_and_only_on_standard_error(seconds_per_step, shown, lines, capsys, monkeypatch):
    monkeypatch.setattr("netcartpole.support.progress.time.monotonic", itertools.count(0, seconds_per_step).__next__)
    with Progress("work", 10, shown=shown) as meter:
        for _ in range(10):
            meter.advance()
    out, err = capsys.readouterr()
    assert out == "" and len(err.splitlines()) == lines
    assert not lines or err.startswith("work: 10%, about 27 s left")


def test_workers_stop_once_their_run_is_over():
    with Progress("work", 10, shown=False) as meter:
        pass
    with pytest.raises(AbandonedError):
        meter.advance()
