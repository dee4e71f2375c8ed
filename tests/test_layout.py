import subprocess
import sys

import pytest

import netcartpole

pytestmark = pytest.mark.slow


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
