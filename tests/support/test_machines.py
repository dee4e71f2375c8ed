"""Consoles, paths and files as other machines have them."""

import io
import json
import ntpath
import os
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
from packaging.requirements import Requirement
from tblib import pickling_support

from netcartpole import InputError, Result, Scenario, evaluate, render
from netcartpole.support.files import check_folder
from netcartpole.support.plugins import is_inside
from tests.helpers import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_results_print_on_a_legacy_console(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(page := io.BytesIO(), encoding))
    schedulers = {"调度": "aoi", "lapse": "lapse"}
    print(evaluate(schedulers=schedulers, episodes=5), render(Scenario(max_steps=1), schedulers), flush=True)
    lines = page.getvalue().decode(encoding).splitlines()
    assert "?" not in "".join(lines) and lines[5].startswith(r"\u8c03\u5ea6")
    assert len({len(line) for line in lines[3:7]}) == 1


def test_commands_spell_symbols_out_on_a_legacy_console():
    command = [sys.executable, "-m", "netcartpole", "list"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode("cp1252")
    assert "?" not in printed and "\\" not in printed and "-----" in printed and "alpha" in printed


DEEP = "[" * 5000 + "]" * 5000


@pytest.mark.parametrize(
    ("name", "text", "flags"),
    [
        ("s.toml", f"noise = {DEEP}", ()),
        ("s.toml", "link = " + "{a = " * 5000 + "1" + "}" * 5000, ()),
        ("s.toml", "[link" + ".a" * 2000 + "]", ()),
        ("s.toml", "noise = " + "[" * 100 + "]" * 100, ()),
        ("r.json", f'{{"format": 1, "scenario": {DEEP}}}', ()),
        ("w.safetensors", None, ("--controller",)),
        (f"system.A={DEEP}", "", ("--plant", "linear", "--set")),
    ],
    ids=range(7),
)
def test_every_reader_refuses_deep_nesting(run, name, text, flags):
    if text is None:
        safetensors.numpy.save_file({"a": np.zeros(1)}, name, {"format": "1", "kind": "controller", "training": DEEP})
    elif text:
        Path(name).write_text(text)
    assert "nested too deeply" in run("evaluate", *flags, name, status=2).err


def test_errors_can_be_pickled_after_importing_dask(tmp_path):
    pickling_support.install()  # as importing distributed does, for the classes that exist by then
    (tmp_path / "r.json").write_text(json.dumps({"format": 1}))
    for mistake in (lambda: Scenario(channels=0), lambda: Scenario(link=3), lambda: Result.load(tmp_path / "r.json")):
        with pytest.raises(InputError) as refusal:
            mistake()
        assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_a_folder_with_a_longer_name_is_not_inside_the_environment():
    assert not is_inside(r"C:\p\envs\mine.py", [r"C:\p\env"], ntpath)
    assert is_inside(r"c:\P\env\Lib\numpy.py", [r"C:\p\env"], ntpath)


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    """On Windows, `os.access` calls such a folder writable, and `tempfile` then goes on trying other names."""
    tries = []

    def deny(*arguments, **options):
        tries.append(arguments)
        assert len(tries) < 5
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", deny)
    monkeypatch.setattr("tempfile._os", type("Windows", (), {**vars(os), "name": "nt"}))
    with pytest.raises(InputError, match="Access is denied"):
        check_folder(tmp_path)
    assert len(tries) == 1


def test_the_train_extra_rules_out_a_torch_without_numpy_2():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    allowed = Requirement(extras["train"][0]).specifier
    assert "2.4.0" not in allowed and "2.4.1" in allowed and "99" in allowed


def test_a_warning_is_one_plain_line_with_any_number_of_workers(run):
    Path("mine.py").write_text("import numpy as np\ndef mine(states):\n    return 1 / (1 + np.exp(-states[:, 2]))")
    flags = "--controller mine.py:mine --workers 2 --episodes 5000 --max-steps 3".split()  # noqa: SIM905
    for command in (["evaluate"], ["sweep", "--vary", "plants=5,6", "--out", "o"]):
        said = [line for line in run(*command, *flags).err.splitlines() if "0.5" in line]
        assert said == ["warning: controller 'mine' seems to return probabilities, which all push right: subtract 0.5."]
