import json
import os
import sys
from pathlib import Path

import imageio.v2 as imageio
import pytest
from PIL import Image

from netcartpole import Result, Scenario, evaluate
from netcartpole.schedulers import BUILT_IN, DEFAULT

PLUGIN = """
import dataclasses

def oldest(view):
    print("debugging")
    return view.age

@dataclasses.dataclass
class Oldest:
    def __call__(self, view):
        return view.age
"""


def test_evaluate_prints_the_papers_five_and_perfect(run):
    lines = run("evaluate", "--episodes", 20).out.splitlines()
    assert tuple(line.split()[0] for line in lines[5:11]) == DEFAULT
    assert "looks at" in lines[3] and "vs best" in lines[3]


def test_json_is_the_python_result(run):
    flags = "--plants 3 --channels 1 --success 0.5,0.6,0.7 --noise 8 --max-steps 50 --delay 1 --on-fall restart"
    flags += " --set length=0.4:0.6 --controller linear --scheduler aoi --episodes 9 --seed 4 --json --out r.json"
    scenario = Scenario(
        plants=3,
        channels=1,
        success=[0.5, 0.6, 0.7],
        noise=8,
        max_steps=50,
        delay=1,
        on_fall="restart",
        length="0.4:0.6",
    )
    expected = evaluate(scenario, ["aoi"], 9, 4, controller="linear")
    assert json.loads(run("evaluate", *flags.split()).out) == expected.to_dict()
    assert Result.load("r.json") == expected


@pytest.mark.parametrize("choice", ["mine.py:oldest", "mine.py:Oldest", "mine:oldest"])
def test_a_users_scheduler_plugs_in_and_its_prints_leave_the_json_whole(run, choice):
    Path("mine.py").write_text(PLUGIN)
    printed = json.loads(run("evaluate", "--scheduler", choice, "--episodes", 5, "--json").out)
    sys.modules.pop("mine", None)
    expected = evaluate(schedulers=lambda view: view.age, episodes=5).to_dict()
    assert printed["results"][0]["metrics"] == expected["results"][0]["metrics"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate --channels 0", "channels=0"),
        ("evaluate --success 1.5", "success='1.5'"),
        ("evaluate --success 0.5,0.6", "has 2 values"),
        ("evaluate --scheduler contextlapse", "Did you mean 'context-lapse'"),
        ("evaluate --scheduler mine.py", "write mine.py:NAME"),
        ("evaluate --scheduler mine.py:oldets", "Did you mean 'oldest'"),
        ("evaluate --controller junk.safetensors", "damaged"),
        ("evaluate --plants 1000000000", "from 1 to 100,000"),
        ("evaluate --episodes 1000000000000", "episodes="),
        ("evaluate --episodes 1000000 --plants 100000", "the limit is"),
        ("evaluate --seed -1", "seed=-1"),
        ("evaluate --workers 0", "workers=0"),
        ("evaluate --set lenght=1", "Did you mean 'length'"),
        ("evaluate --set length", "KEY=VALUE"),
        ("evaluate --set plants=4 --plants 6", "sets plants a second time"),
        ("sweep --out o --vary plants=2,4 --vary plants=6,8", "sets plants a second time"),
        ("sweep --out o --vary plants=2,4 --plants 8", "sets plants a second time"),
        ("sweep --out o --vary noise=5:10", "list values as"),
        ("evaluate --set angle_limit=0.2", "degrees"),
        ("evaluate crowdid", "Did you mean 'crowded'"),
        ("evaluate --out mine.py/r.json", "it is a file"),
        ("render", "use --out"),
        ("render --out a.avi", ".gif or .mp4 or .png"),
        ("render --out a.png --episode -1", "episode=-1"),
        ("render --out a.png --max-steps 1000000", "too long to render"),
        ("train controller --out .", "is a folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, arguments, message):
    Path("mine.py").write_text(PLUGIN)
    Path("junk.safetensors").write_text("junk")
    outcome = run(*arguments.split(), status=2)
    assert message in outcome.err
    assert len([line for line in outcome.err.splitlines() if "compiling" not in line]) == 1
    assert outcome.out == ""


def test_render_writes_every_slot_of_the_evaluated_episode(run):
    flags = "--scheduler", "aoi", "--scheduler", "lapse", "--max-steps", 12, "--episode", 3
    expected = evaluate(Scenario(max_steps=12), "aoi", 4).values("aoi", "lapse")[3]
    for name in ("a.gif", "a.MP4", "a.png"):
        assert f"lapse {expected:.6g}" in run("render", *flags, "--out", name).out
    assert Image.open("a.gif").n_frames == imageio.get_reader("a.MP4").count_frames() == 13
    assert Image.open("a.png").size == Image.open("a.gif").size
    assert sorted(os.listdir()) == ["a.MP4", "a.gif", "a.png"]


def test_train_writes_weights_that_evaluate_takes(run):
    assert "fully observed" in run("train", "controller", "--out", "new/c.safetensors", "--updates", 2).out
    printed = json.loads(run("evaluate", "--controller", "new/c.safetensors", "--episodes", 2, "--json").out)
    assert printed["controller"]["name"] == str(Path("new/c.safetensors").resolve())


def test_train_without_torch_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "[train]" in run("train", "controller", "--out", "c.safetensors", status=2).err


def test_list_names_every_scheduler(run):
    first_words = {line.split()[0] for line in run("list").out.splitlines() if line}
    assert first_words >= {*BUILT_IN, "crowded", "netcartpole/NoisyCartPole-v0"}
