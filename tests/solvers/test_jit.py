import os
import subprocess
import sys

import pytest

KERNEL = """
from denoise_tune.solvers.jit import is_ready, kernel

@kernel
def twice(x):
    return 2 * x

print(is_ready(twice), twice(21), sum(twice.stats.cache_hits.values()), is_ready(twice))
"""
# Root can write anywhere, so take away the places that Numba would try.
NO_CACHE = """
import numba.core.caching
numba.core.caching.CacheImpl._locator_classes.clear()
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))
"""


def run(folder, prologue=""):
    """Whether the kernel was ready, its result, its cache hits, and whether it is ready then."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", f"{prologue}\nimport doubling"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_emptied_cache_file_is_compiled_again_and_mended(tmp_path, ending):
    (tmp_path / "doubling.py").write_text(KERNEL)
    run(tmp_path)
    (cached,) = tmp_path.rglob(f"*.{ending}")
    cached.write_bytes(b"")
    assert run(tmp_path)[1:] == ["42", "0", "True"]
    assert run(tmp_path) == ["True", "42", "1", "True"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_cache_disk_stops_nothing(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    assert run(tmp_path, FULL_DISK.format(0)) == ["False", "42", "0", "True"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_an_upgrade_on_a_disk_with_room_for_the_index_alone_runs_no_old_code(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    run(tmp_path)
    (index,), (code,) = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    old_index, old_code = index.read_bytes(), code.read_bytes()
    (tmp_path / "doubling.py").write_text(KERNEL.replace("2 * x", "10 * x"))
    assert run(tmp_path, FULL_DISK.format(len(old_index) + 100))[1] == "210"
    assert (index.read_bytes() == old_index, code.read_bytes() == old_code) == (False, True)
    assert run(tmp_path)[1:3] == ["210", "0"]
    assert run(tmp_path)[1:3] == ["210", "1"]


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    assert run(tmp_path, NO_CACHE) == ["False", "42", "0", "True"]
    assert not list(tmp_path.rglob("*.nb?"))
