import os
import re
import subprocess
import sys
from pathlib import Path

import denoise_tune

ROOT = Path(__file__).parents[1]


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in denoise_tune.__all__:
        assert getattr(denoise_tune, name).__doc__
        assert re.search(rf"\b{name}\b", manual)


def test_the_readme_example_runs(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    (tmp_path / "images").symlink_to(ROOT / "images")
    (tmp_path / "outputs").mkdir()
    environment = os.environ | {"MPLBACKEND": "agg"}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert len(list((tmp_path / "outputs").glob("*.png"))) == 2
