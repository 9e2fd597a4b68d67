"""Stored samples keep their meaning: tables, padding, and files that are combined."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from denoise_tune import read_image, tune, write_image
from denoise_tune.cli import main
from denoise_tune.files import float32_like
from tests.files.dicom.scans import STORED, ct, item, nibabel, pydicom

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SQUARES = np.arange(200) ** 2
SCENE = np.kron([[1500.0, 900], [600, 1200]], np.ones((32, 32)))


def with_table(dataset, entries, first=0, order="<"):
    table = item(ModalityLUTType="US")
    table.add_new("LUTDescriptor", "SS", [len(entries), first, 16])
    table.add_new("LUTData", "OW", np.asarray(entries, f"{order}u2").tobytes())
    dataset.ModalityLUTSequence = [table]
    del dataset.RescaleSlope, dataset.RescaleIntercept
    return dataset


def save_big_endian(dataset, path):
    dataset.PixelData = np.frombuffer(dataset.PixelData, "u2").byteswap().tobytes()
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRBigEndian
    for _ in dataset.iterall():
        pass
    pydicom.dcmwrite(path, dataset, implicit_vr=False, little_endian=False, force_encoding=True)


def test_an_export_has_the_values_of_the_modality_table():
    stored = STORED[0] % 260 - 40  # beyond both of its ends
    with_table(ct(stored), SQUARES, first=-20).save_as("a.dcm")
    image, source = read_image("a.dcm"), pydicom.dcmread("a.dcm")
    below, above = (pydicom.pixels.apply_modality_lut(stored + step, source) for step in (0, 1))
    write_image("a.nii", image)
    np.testing.assert_array_equal(nibabel.load("a.nii").get_fdata().T, below)
    write_image("a.tif", stored + 0.25, like=float32_like(image))
    np.testing.assert_array_equal(tifffile.imread("a.tif"), 0.75 * below + 0.25 * above)


def test_the_words_of_a_big_endian_file_keep_their_values():
    dataset = with_table(ct(STORED[0] % 200), SQUARES, order=">")
    dataset.add_new(0x60003000, "OW", np.arange(12, dtype=">u2").tobytes())  # an overlay
    save_big_endian(dataset, "a.dcm")
    write_image("b.dcm", read_image("a.dcm"))
    result = pydicom.dcmread("b.dcm")
    values = pydicom.pixels.apply_modality_lut(result.pixel_array, result)
    np.testing.assert_array_equal(values, SQUARES[STORED[0] % 200])
    assert result[0x60003000].value == np.arange(12, dtype="<u2").tobytes()
    write_image("a.tif", read_image("a.dcm"))
    np.testing.assert_array_equal(tifffile.imread("a.tif"), values)


def test_a_big_endian_palette_gives_its_colours():
    dataset = ct((STORED[0] % 200).astype("u2"), PhotometricInterpretation="PALETTE COLOR")
    for colour in ("Red", "Green", "Blue"):
        dataset.add_new(f"{colour}PaletteColorLookupTableDescriptor", "US", [200, 0, 16])
        dataset.add_new(
            f"{colour}PaletteColorLookupTableData", "OW", SQUARES.astype(">u2").tobytes()
        )
    save_big_endian(dataset, "a.dcm")
    np.testing.assert_array_equal(read_image("a.dcm").pixels[..., 1], SQUARES[STORED[0] % 200])


@pytest.mark.parametrize("slopes", [(0.3, 0.3, 0.3), (0.3, 0.7, 1.1)])
@pytest.mark.parametrize("paddings", [[(0, 0)] * 3, [(-1, 1)] * 3, [(0, 0), (1, 1), (-1, -1)]])
def test_padding_stays_and_no_measured_pixel_becomes_padding(slopes, paddings):
    rng = np.random.default_rng(3)
    stored = rng.choice(np.array([-9, -5, 5, 9], "i2"), (3, 40, 40))  # Their mean is padding.
    holes = rng.random(stored.shape) < 0.1
    Path("scan").mkdir()
    for at, (slope, (low, high)) in enumerate(zip(slopes, paddings, strict=True)):
        stored[at][holes[at]] = rng.integers(low, high + 1, holes[at].sum())
        dataset = ct(stored[at], RescaleSlope=slope, ImagePositionPatient=[0, 0, at])
        dataset.add_new("PixelPaddingValue", "SS", low)
        dataset.add_new("PixelPaddingRangeLimit", "SS", high)
        dataset.save_as(f"scan/{at}.dcm")
    assert main(["scan", "--lam", "50", "--dtype", "same", "-o", "out"]) == 0
    for at, (low, high) in enumerate(paddings):
        result = pydicom.dcmread(f"out/{at}.dcm").pixel_array
        np.testing.assert_array_equal(result[holes[at]], stored[at][holes[at]])
        np.testing.assert_array_equal((result >= low) & (result <= high), holes[at])
        assert np.abs(result).max() <= 2


def test_an_export_puts_no_measured_pixel_on_the_rescaled_padding():
    dataset = ct(np.eye(8, dtype="i2"))
    dataset.add_new("PixelPaddingValue", "SS", 0)
    dataset.save_as("a.dcm")
    write_image("a.tif", 1e-9 * np.eye(8), like=float32_like(read_image("a.dcm")))
    np.testing.assert_array_equal(tifffile.imread("a.tif") == -1024, np.eye(8) == 0)


def exposure(name, slope, intercept, values=SCENE, sigma=20):
    """A file that holds these real values, with noise, under that rescale."""
    rng = np.random.default_rng(list(name.encode()))
    stored = np.rint((rng.normal(values, sigma) - intercept) / slope).astype("i2")
    if name.endswith("table.dcm"):
        with_table(ct(stored), np.arange(4000) * slope + intercept).save_as(name)
    elif name.endswith(".dcm"):
        ct(stored, RescaleSlope=slope, RescaleIntercept=intercept).save_as(name)
    elif name.endswith(".nii"):
        volume = nibabel.Nifti1Image(stored, np.eye(4))
        volume.header.set_slope_inter(slope, intercept)
        volume.to_filename(name)
    elif name.endswith(".fits"):
        unit = pytest.importorskip("astropy.io.fits").PrimaryHDU(stored)
        unit.header.update(BSCALE=slope, BZERO=intercept)
        unit.writeto(name)
    elif name.endswith(".h5"):
        with pytest.importorskip("h5py").File(name, "w") as file:
            array = file.create_dataset("image", data=stored)
            array.attrs.update(scale_factor=slope, add_offset=intercept)
    elif name.endswith(".zarr"):
        array = pytest.importorskip("zarr").create_array(name, data=stored)
        array.attrs.update(scale_factor=slope, add_offset=intercept)
    else:
        calibration = {"cf": 0, "c0": intercept, "c1": slope, "vunit": "HU"}
        tifffile.imwrite(name, stored.astype("u2"), imagej=True, metadata=calibration)
    return name


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *((f"a{ending}", f"b{ending}") for ending in (".dcm", ".nii", ".fits", ".tif")),
        ("a.dcm", "table.dcm"),
        ("table.dcm", "a.dcm"),
        ("a.dcm", "b.fits"),
        ("a.dcm", "b.h5"),
        ("a.nii", "b.zarr"),
        ("a.fits", "b.dcm"),
    ],
)
def test_repeats_are_averaged_in_real_values(first, second):
    files = exposure(first, 1, 100), exposure(second, 2, 12)
    output = "mean.tif" if first.endswith("dcm") else f"mean{Path(first).suffix}"
    assert main([files[0], "--repeat", files[1], "--fast", "--dtype=float32", "-o", output]) == 0
    assert np.abs(read_image(output).pixels - SCENE).mean() < 3


def test_python_takes_repeats_and_the_truth_in_real_values():
    first, second = (read_image(exposure(*each)) for each in (("a.dcm", 2, -24), ("b.dcm", 1, 0)))
    write_image("clean.tif", SCENE)
    tuning = tune(first, repeats=[second], truth=read_image("clean.tif"), fast=True)
    assert np.abs(2 * tuning.image - 24 - SCENE).mean() < 3
    assert tuning.curves["true"].risk.min() < 3**2


def test_a_dark_frame_is_subtracted_in_real_values():
    pattern = 200 + 60 * (-1) ** np.indices(SCENE.shape).sum(axis=0)
    image = read_image(exposure("a.dcm", 1, 0, SCENE + pattern, sigma=2))
    dark = read_image(exposure("dark.dcm", 0.25, -100, pattern, sigma=0))
    assert np.std(tune(image, 2, dark=dark, mosaic=False, fast=True).image - SCENE) < 2


def test_the_mean_along_an_axis_is_written_in_real_values():
    Path("scan").mkdir()
    for name in "abc":
        exposure(f"scan/{name}.dcm", 2, -1024)
    assert main(["scan", "--repeat-axis", "T", "--fast", "-o", "mean.tif"]) == 0
    assert np.abs(read_image("mean.tif").pixels - SCENE).mean() < 3
