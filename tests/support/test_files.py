import csv

import pytest

from netcartpole import InputError
from netcartpole.support.files import check_destination, replacing, write_csv


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    target = tmp_path / "result.json"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(target) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_bad_destinations_are_refused(tmp_path):
    (tmp_path / "file").touch()
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "file/below", "is a file"), ("x" * 300, "too long")):
        with pytest.raises(InputError, match=message):
            check_destination(path)


def test_text_in_a_csv_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["a"], [["=cmd()"], ["@x"], ['two, "words"'], [-1.5], ["-3"]])
    with (tmp_path / "t.csv").open() as file:
        assert [row["a"] for row in csv.DictReader(file)] == ["'=cmd()", "'@x", 'two, "words"', "-1.5", "-3"]
