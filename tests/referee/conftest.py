import shlex
import sys

import numpy as np
import pytest
from skimage import data

from denoise_tune import write_image

# Few imports, so that it starts quickly. It notes each of its calls.
BLUR = """
import json, os, sys, time
from PIL import Image, ImageFilter
given, result, radius, *how = sys.argv[1:]
picture = Image.open(given)
with open("calls", "a") as log:
    mode = os.stat(os.path.dirname(given) or ".").st_mode & 0o777
    print(json.dumps([sys.argv[1:], picture.mode, picture.size, mode, os.getpid()]), file=log)
picture = picture.filter(ImageFilter.GaussianBlur(float(radius)))
if how == ["fail"] or (how == ["fail-weak"] and float(radius) < 0.5):
    sys.exit("first line\\nout of luck")
if how == ["hang"] or (how == ["hang-weak"] and float(radius) < 0.5):
    time.sleep(600)
changes = {"crop": lambda p: p.crop((0, 0, 9, 9)), "dim": lambda p: p.point(lambda v: v // 8)}
changes["colour"] = lambda p: p.convert("RGBA")
if how != ["idle"]:
    changes.get("".join(how), lambda p: p)(picture).save(result)
"""


def eight_bit(values):
    return np.rint(values).clip(0, 255).astype("u1")


@pytest.fixture
def clean():
    return 30 + 0.75 * data.camera()[60:188, 180:308]


@pytest.fixture
def noisy(clean):
    return eight_bit(np.random.default_rng(3).normal(clean, 15))


@pytest.fixture
def blur(tmp_path, monkeypatch, noisy):
    """The start of a command, in a folder that holds noisy.png."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "blur.py").write_text(BLUR)
    write_image("noisy.png", noisy)
    return f"{shlex.quote(sys.executable)} blur.py {{input}} {{output}}"
