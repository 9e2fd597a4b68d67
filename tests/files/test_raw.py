"""A DNG that we write is shown as its input is."""

import struct
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

from denoise_tune.files import losses, read_image, save
from denoise_tune.files.instruments import dng_tags

rawpy = pytest.importorskip("rawpy")
MOSAIC = np.random.default_rng(0).integers(300, 4000, (64, 96), np.uint16)
MATRIX = [n for value in (65, -12, -9, -38, 116, 25, -4, 12, 60) for n in (value, 100)]
# One FixVignetteRadial
VIGNETTE = struct.pack(">I I4BII 7d", 1, 3, 1, 3, 0, 0, 0, 56, 0.3, 0, 0, 0, 0, 0.5, 0.5)
OF_FILE = {
    "Orientation": ("H", 1, 6),
    "DNGVersion": ("B", 4, (1, 4, 0, 0)),
    "UniqueCameraModel": ("s", 0, "Test"),
    "ColorMatrix1": ("2i", 9, MATRIX),
    "ColorMatrix2": ("2i", 9, [n + 3 for n in MATRIX]),
    "CalibrationIlluminant1": ("H", 1, 17),
    "CalibrationIlluminant2": ("H", 1, 21),
    "AnalogBalance": ("2I", 3, (5, 4, 1, 1, 3, 2)),
    "AsShotNeutral": ("2I", 3, (1, 2, 1, 1, 2, 3)),
    "ProfileToneCurve": ("f", 6, (0, 0, 0.25, 0.5, 1, 1)),
}
OF_MOSAIC = {
    "CFARepeatPatternDim": ("H", 2, (2, 2)),
    "CFAPattern": ("B", 4, (1, 0, 2, 1)),
    "BlackLevelRepeatDim": ("H", 2, (2, 2)),
    "BlackLevel": ("I", 4, (100, 110, 120, 130)),
    "WhiteLevel": ("I", 1, 4095),
    "DefaultScale": ("2I", 2, (1, 1, 2, 1)),
    "BestQualityScale": ("2I", 1, (3, 2)),
    "DefaultCropOrigin": ("2I", 2, (4, 1, 6, 1)),
    "DefaultCropSize": ("2I", 2, (70, 1, 40, 1)),
    "DefaultUserCrop": ("2I", 4, (1, 10, 1, 10, 9, 10, 9, 10)),
    "OpcodeList3": (7, len(VIGNETTE), VIGNETTE),
}


def write_dng(path, margin, *, nested=False, byteorder="<", of_file=OF_FILE, mosaic=MOSAIC):
    def rows(tags):
        return [(33422 if n == "CFAPattern" else tifffile.TIFF.TAGS[n], *tags[n]) for n in tags]

    own = OF_MOSAIC | {"ActiveArea": ("I", 4, (margin, margin, 64, 96))}
    with tifffile.TiffWriter(path, byteorder=byteorder) as tiff:
        if nested:
            preview = np.zeros((8, 8, 3), np.uint8)
            tiff.write(preview, subfiletype=1, subifds=1, extratags=rows(of_file), metadata=None)
        tags = own if nested else own | of_file
        tiff.write(mosaic, photometric="cfa", extratags=rows(tags), metadata=None)
    return read_image(path)


def tags_of(path):
    with tifffile.TiffFile(path) as tiff:
        pages = [tiff.pages.first, *(tiff.pages.first.pages or ())]
        return {tag.name: tag.value for page in pages for tag in page.tags}


def developed(path):
    with rawpy.imread(str(path)) as raw:
        return raw.postprocess(use_camera_wb=True, output_bps=16)


@pytest.mark.parametrize(("nested", "byteorder"), [(False, "<"), (True, ">")])
def test_scale_crop_colour_and_corrections_are_kept(tmp_path, nested, byteorder):
    image = write_dng(tmp_path / "a.dng", 4, nested=nested, byteorder=byteorder)
    save(tmp_path / "b.dng", image.pixels, image)
    old, new = tags_of(tmp_path / "a.dng"), tags_of(tmp_path / "b.dng")
    for name in OF_FILE | OF_MOSAIC:
        assert new[name] == old[name], name
    np.testing.assert_array_equal(developed(tmp_path / "b.dng"), developed(tmp_path / "a.dng"))
    save(tmp_path / "b.png", image.pixels, image)
    assert read_image(tmp_path / "b.png").pixels.shape == (92, 2 * 60, 3)


def test_the_crop_shows_the_same_pixels_after_an_odd_margin(tmp_path):
    image = write_dng(tmp_path / "a.dng", 3)
    save(tmp_path / "b.dng", image.pixels, image)
    tags = tags_of(tmp_path / "b.dng")
    x, _, y, _ = tags["DefaultCropOrigin"]
    shown = tifffile.imread(tmp_path / "b.dng")[y : y + 40, x : x + 70]
    np.testing.assert_array_equal(shown, MOSAIC[3 + 6 :, 3 + 4 :][:40, :70])
    assert ("OpcodeList3" in tags) != ("lens corrections" in str(losses("b.dng", image)))


def test_a_part_of_the_mosaic_has_the_scale_but_not_the_crop(tmp_path):
    image = write_dng(tmp_path / "a.dng", 0)
    save(tmp_path / "b.dng", image.pixels[:32], replace(image, pixels=image.pixels[:32]))
    assert {"DefaultScale", "DefaultCropSize"} & set(tags_of(tmp_path / "b.dng")) == {
        "DefaultScale"
    }


@pytest.mark.parametrize("margin", [0, 2, 3])
@pytest.mark.parametrize("by_line", [False, True])
def test_an_uneven_black_level_is_not_taken_for_noise(tmp_path, margin, by_line):
    rng, shape = np.random.default_rng(1), (64 - margin, 96 - margin)
    pattern = rng.integers(100, 160, (4, 4))
    tags = {"BlackLevelRepeatDim": ("H", 2, (4, 4)), "BlackLevel": ("I", 16, [*pattern.flat])}
    rows, columns = (by_line * rng.integers(-9, 9, size) for size in shape)
    for name, line in {"V": rows, "H": columns}.items() if by_line else ():
        tags[f"BlackLevelDelta{name}"] = "2i", len(line), [n for d in line for n in (d, 1)]
    black = np.tile(pattern, (16, 24))[: shape[0], : shape[1]] + rows[:, None] + columns
    grey = np.pad(black + 1000, (margin, 0)).astype(np.uint16)
    image = write_dng(tmp_path / "a.dng", margin, of_file=OF_FILE | tags, mosaic=grey)
    assert np.ptp(image.pixels[::2, ::2]) == 0
    save(tmp_path / "b.dng", image.pixels, image)
    new, written = tags_of(tmp_path / "b.dng"), tifffile.imread(tmp_path / "b.dng")
    np.testing.assert_array_equal(written, grey[-len(written) :, -written.shape[1] :])
    level = np.tile(np.reshape(new["BlackLevel"], new["BlackLevelRepeatDim"]), (16, 24))
    level = level[: len(written), : written.shape[1]]
    if by_line:
        level = level + np.vstack(new["BlackLevelDeltaV"][::2]) + new["BlackLevelDeltaH"][::2]
    np.testing.assert_array_equal(written - level, 1000)


def test_a_white_balance_is_given_in_one_way(tmp_path):
    tags = {name: value for name, value in OF_FILE.items() if name != "AsShotNeutral"}
    tags["AsShotWhiteXY"] = "2I", 2, (1, 3, 1, 3)
    image = write_dng(tmp_path / "a.dng", 0, of_file=tags)
    save(tmp_path / "b.dng", image.pixels, image)
    assert [name for name in tags_of(tmp_path / "b.dng") if "AsShot" in name] == ["AsShotWhiteXY"]


def test_another_makers_crop_and_pixel_shape_come_from_libraw():
    visible = {"left_margin": 10, "top_margin": 4, "width": 100, "height": 60}
    crop = {"crop_left_margin": 14, "crop_top_margin": 6, "crop_width": 90, "crop_height": 70}
    tags, placed, _ = dng_tags.carried({}, SimpleNamespace(pixel_aspect=0.5, **visible, **crop))
    numbers = [value.numbers for value in (tags | placed).values()]
    assert numbers == [[1, 2, 1, 1], [4, 1, 2, 1], [90, 1, 58, 1]]
