import os
import subprocess
import sys

import pytest

KERNEL = """
from denoise_tune.solvers.jit import is_ready, kernel

@kernel
def twice(x):
    return 2 * x

is_ready(twice)
print(twice(21), sum(twice.stats.cache_hits.values()))
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
"""


def run(folder, prologue=""):
    """The kernel's result, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", f"{prologue}\nimport doubling"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_emptied_cache_file_is_compiled_again_and_mended(tmp_path, ending):
    (tmp_path / "doubling.py").write_text(KERNEL)
    run(tmp_path)
    (cached,) = tmp_path.rglob(f"*.{ending}")
    cached.write_bytes(b"")
    assert [run(tmp_path), run(tmp_path)] == [["42", "0"], ["42", "1"]]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_cache_disk_stops_nothing(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    assert run(tmp_path, FULL_DISK) == ["42", "0"]
