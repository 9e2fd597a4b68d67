import numpy as np
import pytest
import tifffile

from denoise_tune import read_image

STACK = np.zeros((2, 3, 8, 9), np.uint16)
EXPECTED = {"T": (4.0, "s"), "Z": (2.0, "µm"), "Y": (0.5, "µm"), "X": (0.25, "µm")}


def test_imagej_gives_each_step(tmp_path):
    notes = {"axes": "TZYX", "spacing": 2, "unit": "micron", "finterval": 4}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, resolution=(4, 2), metadata=notes)
    assert read_image(tmp_path / "a.tif").spacing == EXPECTED
    assert read_image(tmp_path / "a.tif", axes="ZTYX").spacing["T"] == EXPECTED["Z"]


def test_ome_gives_each_step(tmp_path):
    sizes = {f"PhysicalSize{axis}": EXPECTED[axis][0] for axis in "ZYX"}
    notes = {"axes": "TZYX", "TimeIncrement": 4, **sizes}
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK, metadata=notes)
    assert read_image(tmp_path / "a.ome.tif").spacing == EXPECTED


def test_ome_zarr_gives_each_step(tmp_path):
    group = pytest.importorskip("zarr").open_group(tmp_path / "a.zarr", zarr_format=2)
    group.create_array("0", data=STACK)
    axes = [{"name": a, "unit": "second" if a == "t" else "micrometer"} for a in "tzyx"]
    scale = [{"type": "scale", "scale": [4, 2, 0.5, 0.25]}]
    level = {"path": "0", "coordinateTransformations": scale}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    assert read_image(tmp_path / "a.zarr").spacing == EXPECTED


def test_a_file_that_says_nothing_has_no_spacing(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, metadata={"axes": "TZYX"})
    assert read_image(tmp_path / "a.tif").spacing == {}
