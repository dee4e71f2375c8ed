"""Named scenarios. A name keeps its settings for good, so that published figures stay comparable."""

from typing import Any, NamedTuple


class Preset(NamedTuple):
    summary: str
    settings: dict[str, Any]


PRESETS = {
    "paper": Preset("the paper's CartPole experiment: 10 poles, 2 channels", {}),
    "crowded": Preset("30 poles on 2 channels", {"plants": 30}),
    "wide": Preset("60 poles on 6 channels", {"plants": 60, "channels": 6}),
    "narrow": Preset("8 poles on 1 channel", {"plants": 8, "channels": 1}),
    "lossy": Preset("16 poles, success from 0.3 to 0.9", {"plants": 16, "success": "0.3:0.9"}),
    "bursty": Preset(
        "12 poles, success 0.8, losses in bursts of 8 slots",
        {"plants": 12, "success": 0.8, "link": {"model": "gilbert-elliott", "burst": 8}},
    ),
    "calm": Preset("40 poles, a 5 N disturbance", {"plants": 40, "noise": 5}),
    "stormy": Preset("12 poles, a 14 N disturbance", {"plants": 12, "noise": 14}),
    "delayed": Preset("10 poles, packets take 2 slots", {"delay": 2}),
    "mixed": Preset("20 poles of unequal length and disturbance", {"plants": 20, "length": "0.3:1", "noise": "12:4"}),
    "relentless": Preset("20 poles that restart, so the load never eases", {"plants": 20, "on_fall": "restart"}),
    "fragile": Preset("10 poles; the first fall ends the episode", {"on_fall": "end"}),
    "random-walk": Preset("the paper's first experiment: 10 random walks, 2 channels", {"plant": "random-walk"}),
}

# What `learned` is trained on, each entry as often as it is listed. `control-aware` was tuned on 10 and 30 poles.
TRAINING_SCENARIOS: tuple[dict[str, Any], ...] = (
    {"plants": 10},
    {"plants": 20},
    {"plants": 30},
    {"plants": 30},
    {"plants": 24, "channels": 3, "success": "0.4:1"},
    {"plants": 25, "channels": 1, "noise": 7},
)
