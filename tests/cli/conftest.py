import json
import sys
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL.Image
import pytest
from skimage import data

from denoise_tune import fused_lasso
from denoise_tune.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def report(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    def error(self, status):
        """The error of a run that must have failed with `status`, in one line."""
        assert (self.status, self.out) == (status, "")
        (line,) = (line for line in self.err.splitlines() if not line.startswith("Compiling"))
        return line


@pytest.fixture(scope="session", autouse=True)
def _loaded():
    """Workers inherit the solver and Matplotlib, which each run would otherwise load again."""
    import_module("denoise_tune.report.risk_plot")
    fused_lasso(np.random.default_rng(0).random((8, 8)), 0.1)


@pytest.fixture
def patch_job(monkeypatch):
    """Replace a name in `cli.job`, for the workers too."""
    if sys.platform != "linux":
        pytest.skip("only forked workers see a patch")
    return lambda name, value: monkeypatch.setattr(f"denoise_tune.runs.job.{name}", value)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The command, in a folder with clean.png and noisy.png, whose σ is 15."""
    monkeypatch.chdir(tmp_path)
    clean = np.rint(60 + data.camera()[100:148, 200:264] / 2)
    noisy = np.rint(clean + np.random.default_rng(1).normal(0, 15, clean.shape))
    PIL.Image.fromarray(clean.astype(np.uint8)).save("clean.png")
    PIL.Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save("noisy.png")

    def command(*words):
        return Outcome(main(words), *capsys.readouterr())

    return command


@pytest.fixture
def contents():
    """Every file under a folder but our receipts, with its bytes."""

    def read(folder):
        files = (path for path in Path(folder).rglob("*") if path.is_file())
        files = (path for path in files if not path.name.endswith(".receipt"))
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    return read
