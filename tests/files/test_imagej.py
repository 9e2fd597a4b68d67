"""ImageJ itself opens what was written, and shows the values that it shows for the input."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import tifffile

from denoise_tune.files import float32_like, losses, read_image, save
from denoise_tune.files.tiff import writer

JAR = Path("/usr/share/java/ij.jar")


def noise(*shape, dtype="u1"):
    low = -100 if np.dtype(dtype).kind == "i" else 0
    return np.random.default_rng(0).integers(low, low + 256, shape).astype(dtype)


def imagej(axes, **details):
    return {"imagej": True, "metadata": {"axes": axes, **details}}


SIGNED = {"cf": 0, "c0": -32768.0, "c1": 1.0, "vunit": "Gray Value"}
RAW_RANGE = {"min": 32700.0, "max": 32900.0}
LABELLED = imagej("TZYXS", Labels=list("abcdef"))
INPUTS = {
    "plain-8": (noise(4, 5), {}),
    "plain-16": (noise(4, 5, dtype="u2"), {}),
    "plain-signed": (noise(4, 5, dtype="i2"), {}),
    "plain-32": (noise(4, 5, dtype="i4"), {}),
    "plain-stack": (noise(2, 4, 5, dtype="u2"), {}),
    "plain-rgb": (noise(4, 5, 3), {}),
    "plain-rgb-16": (noise(4, 5, 3, dtype="u2"), {"photometric": "rgb"}),
    "hyperstack": (noise(2, 3, 2, 4, 5, dtype="u2"), imagej("TZCYX") | {"byteorder": ">"}),
    "signed": (noise(2, 4, 5, dtype="i2"), imagej("ZYX", **RAW_RANGE)),
    "signed-by-offset": (noise(2, 4, 5, dtype="u2") + 32668, imagej("ZYX", **SIGNED, **RAW_RANGE)),
    "signed-composite": (
        noise(2, 4, 5, dtype="u2") + 32668,
        imagej("CYX", **SIGNED, mode="composite", Ranges=(32700.0, 32900.0) * 2, Info="kept"),
    ),
    "calibrated": (noise(4, 5), imagej("YX", cf=1, c0=-3.0, c1=0.5, c2=0.25, vunit="nM")),
    "inverted": (
        noise(4, 5),
        {"description": "ImageJ=1.53t\n", "metadata": None, "photometric": 0},
    ),
    "rgb": (noise(4, 5, 3), imagej("YXS")),
    "rgb-stack": (noise(2, 3, 4, 5, 3), LABELLED),
    "rgb-stack-big-endian": (noise(2, 3, 4, 5, 3), LABELLED | {"byteorder": ">"}),
}
STACKS = ["hyperstack", "rgb-stack", "signed-composite"]
# A plain TIFF of colour floats stays RGB, which is how every other reader expects it.
CASES = [(name, "same") for name in INPUTS]
CASES += [(name, "floats") for name in INPUTS if not name.startswith("plain-rgb")]
CASES += [(name, manner) for name in STACKS for manner in ("large", "large-floats")]


class Seen(NamedTuple):
    dimensions: str
    display: list[float]
    label: str
    values: list[float]


def write_case(source, output, manner):
    image = read_image(source)
    like = float32_like(image) if "floats" in manner else image
    with pytest.MonkeyPatch.context() as patch:
        if "large" in manner:  # Room for one page, and not for the stack.
            patch.setattr(writer, "_CLASSIC_BYTES", 4 * 5 * max(like.pixels.itemsize, 3))
        save(output, image.pixels, like)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imagej")
    for name, (pixels, options) in INPUTS.items():
        # Without tifffile's own notes, of which ImageJ would make a label.
        bare = {"software": False, "metadata": None}
        tifffile.imwrite(folder / f"{name}.tif", pixels, **bare | options)
    for name, manner in CASES:
        write_case(folder / f"{name}.tif", folder / f"{name}.{manner}.tif", manner)
    return folder


@pytest.fixture(scope="module")
def seen(folder, tmp_path_factory):
    if not (JAR.is_file() and shutil.which("javac")):
        give_up = pytest.fail if os.environ.get("DENOISE_TUNE_FULL_TESTS") else pytest.skip
        give_up("needs ImageJ and a JDK: Debian's packages imagej and default-jdk-headless")
    home = tmp_path_factory.mktemp("home")
    java = ["java", "-Djava.awt.headless=true", f"-Duser.home={home}", "-cp", JAR]
    command = [*java, Path(__file__).with_name("Look.java"), folder]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=120)
    rows = [line.split("|")[1:] for line in printed.stdout.splitlines() if line.startswith("seen|")]
    assert rows, printed.stdout + printed.stderr
    return {
        name: Seen(sizes, [*map(float, display.split())], label, [*map(float, values.split())])
        for name, sizes, display, label, values in rows
    }


@pytest.mark.parametrize(("name", "manner"), CASES)
@pytest.mark.slow
def test_imagej_shows_the_same_values(seen, name, manner):
    before, after = seen[f"{name}.tif"], seen[f"{name}.{manner}.tif"]
    assert len(before.values) == INPUTS[name][0].size
    assert (after.dimensions, after.label) == (before.dimensions, before.label)
    assert after.values == before.values


@pytest.mark.parametrize("name", [name for name in INPUTS if name.startswith("signed")])
@pytest.mark.slow
def test_signed_floats_keep_their_display_range(seen, name):
    assert min(seen[f"{name}.floats.tif"].values) < 0
    assert seen[f"{name}.floats.tif"].display == [32700 - 32768, 32900 - 32768]


@pytest.mark.parametrize("name", STACKS)
def test_a_large_stack_is_a_classic_tiff_with_one_directory(folder, name):
    with tifffile.TiffFile(folder / f"{name}.large.tif") as tiff:
        assert (tiff.is_bigtiff, len(tiff.pages)) == (False, 1)
    np.testing.assert_array_equal(read_image(folder / f"{name}.large.tif").pixels, INPUTS[name][0])


@pytest.mark.parametrize(
    ("name", "words"),
    [("signed-by-offset", "ImageJ shows"), ("calibrated", "ImageJ shows"), ("rgb", "a channel")],
)
def test_changes_made_for_imagej_are_announced(folder, name, words):
    image = read_image(folder / f"{name}.tif")
    assert losses("a.tif", image) == []
    (sentence,) = losses("a.tif", float32_like(image))
    assert words in sentence


def test_a_curve_that_is_no_polynomial_is_left_out_with_its_unit(tmp_path):
    options = imagej("YX", cf=4, c0=2.0, c1=0.01, vunit="nM")
    tifffile.imwrite(tmp_path / "a.tif", noise(4, 5), **options)
    (sentence,) = losses("b.tif", float32_like(read_image(tmp_path / "a.tif")))
    assert "calibration curve is left out" in sentence
    write_case(tmp_path / "a.tif", tmp_path / "b.tif", "floats")
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert not {"cf", "vunit"} & tiff.imagej_metadata.keys()
        np.testing.assert_array_equal(tiff.asarray(), noise(4, 5))
