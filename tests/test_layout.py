import ast
import subprocess
import sys

import pytest

import netcartpole
from tests.helpers import ROOT

PARTS = ["plants", "links", "schedulers", "estimators", "controllers", "lapse", "theory"]
MAY_NOT_IMPORT = dict.fromkeys(PARTS, ("scenario", "loop", "envs", "experiments", "cli")) | {
    "scenario": ("loop", "envs", "experiments", "cli"),
    "loop": ("envs", "experiments", "cli"),
    "envs": ("experiments", "cli"),
    "experiments": ("cli",),
    "drawing": ("envs", "cli"),
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way_and_never_at_torch():
    for path in (ROOT / "netcartpole").rglob("*.py"):
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        barred = ["torch.", *(f"netcartpole.{name}." for name in MAY_NOT_IMPORT.get(layer, ()))]
        barred += [] if layer == "cli" else ["netcartpole_agents."]
        assert not [name for name in imports_of(path) if f"{name}.".startswith(tuple(barred))], path


@pytest.mark.parametrize(
    ("code", "unloaded"),
    [
        ("import netcartpole.cli", "numba scipy pydantic torch pygame matplotlib"),
        ("import netcartpole; netcartpole.evaluate(episodes=2)", "torch pygame matplotlib"),
        ("import gymnasium; gymnasium.make('netcartpole:netcartpole/NoisyCartPole-v0', render_mode='human')", "pygame"),
    ],
)
def test_heavy_imports_are_lazy(code, unloaded):
    report = f"import sys; print(*sorted(sys.modules.keys() & {set(unloaded.split())}))"
    assert subprocess.check_output([sys.executable, "-c", f"{code}; {report}"], text=True).strip() == ""


def test_every_public_name_exists():
    assert all(getattr(netcartpole, name) for name in netcartpole.__all__)
