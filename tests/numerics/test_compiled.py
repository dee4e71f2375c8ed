import os
import subprocess
import sys

from netcartpole.numerics.compiled import kernel


def test_a_first_run_says_that_it_compiles_and_the_next_uses_the_cache(tmp_path):
    code = "from netcartpole.numerics.randomness import Luck; Luck((1, 1)).draw()"
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True, "text": True}
    first, second = (subprocess.run([sys.executable, "-c", code], check=True, **options) for _ in range(2))
    assert first.stderr.count("compiling") == 1
    assert (first.stdout, second.stderr) == ("", "")


def test_kernels_work_where_no_cache_can_be_written(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    double = kernel(lambda x: 2 * x)
    assert double(21) == 42
    assert double.stats.cache_path is None
