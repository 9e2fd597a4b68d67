"""What a release stored keeps its meaning. `tests/releases/freeze.py` records the cases."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from denoise_tune import read_image

REPORTS = sorted((Path(__file__).parents[1] / "releases").glob("*/*/report.json"))
each_report = pytest.mark.parametrize("path", REPORTS, ids=lambda path: "/".join(path.parts[-3:-1]))


def test_the_frozen_cases_cover_every_step():
    records = [json.loads(path.read_bytes()) for path in REPORTS]
    steps = {"unclip", "stabilise", "weights", "h", "lam_depth", "repair", "keep_flux"}
    steps |= {"keep_events", "repeats", "calibrate"}
    factors = {"frame_factors", "place_factors", "mosaic_factors"}
    assert steps | factors <= {k for r in records for k in r["params"]}
    assert {"rician", "speckle"} <= {r["noise"]["kind"] for r in records}
    for word in ("tolerance", "components", "sparse"):  # the last is of a camera's shortcut
        assert any(f'"{word}"' in json.dumps(r["treatment"]) for r in records)
    assert any(r.get("strength") == 1.5 for r in records)
    assert any(r.get("other_series") for r in records)
    assert any("where busy" in json.dumps(r["params"]) for r in records)


@each_report
def test_apply_gives_the_image_that_the_release_made(run, path):
    then, release = json.loads(path.read_bytes()), path.parents[1]
    now = run(str(release / then["input"]), "--apply", str(path), "--json").report
    for series in [each.get("series") for each in (then, *then.get("other_series", []))]:
        expected = read_image(release / then["output"], series=series)
        result = read_image(now["output"], series=series)
        assert (result.axes, result.pixels.dtype) == (expected.axes, expected.pixels.dtype)
        # Whole numbers must be equal; floats may differ in their last bit on another processor.
        np.testing.assert_allclose(result.pixels, expected.pixels, rtol=2e-7)
    for key in ("lam", "params", "channels", "dtype"):
        assert now[key] == then[key]


def test_todays_files_have_every_key_and_column_of_the_releases(run):
    report = run("noisy.png", "--lambdas", "5,9", "--json").report
    columns = next(csv.reader(Path(report["tuning_folder"], "curves.csv").read_text().splitlines()))
    for path in REPORTS:
        assert json.loads(path.read_bytes()).keys() <= report.keys()
        if path.parent.name == "grey":
            then = next(csv.reader(path.with_name("curves.csv").read_text().splitlines()))
            assert columns[: len(then)] == then
