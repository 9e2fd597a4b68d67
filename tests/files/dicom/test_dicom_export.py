"""DICOM in other formats, checked against dcm2niix."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

from denoise_tune import read_image, write_image
from denoise_tune.files import float32_like, losses, table
from tests.files.dicom.scans import (
    ORIENTATIONS,
    STORED,
    assert_agrees_with_dcm2niix,
    ct,
    enhanced,
    nibabel,
    pydicom,
    scan,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("name", ORIENTATIONS)
def test_a_nifti_has_the_place_and_values_that_dcm2niix_gives(name):
    assert_agrees_with_dcm2niix(scan(ORIENTATIONS[name]), "scan")


def test_a_lone_slice_and_a_tilted_gantry_keep_their_place():
    write_image("a.nii", scan(drift=0.5))
    write_image("b.nii", read_image("scan/9.dcm"))
    corner = [30 - 0.8 * 15, -12 - 0.5 * 11, 55, 1]
    np.testing.assert_allclose(nibabel.load("b.nii").affine @ [15, 11, 0, 1], corner, atol=1e-4)
    tilted = nibabel.load("a.nii")
    last = np.add(corner, [0, -0.5 * 5, 2.5 * 5, 0])
    np.testing.assert_allclose(tilted.affine @ [15, 11, 5, 1], last, atol=1e-4)
    assert tilted.header["qform_code"] == 0


def test_what_a_nifti_cannot_place_is_said():
    assert not any("orientation" in s or "uneven" in s for s in losses("a.nii", scan()))
    assert "unevenly" in " ".join(losses("a.nii", scan(depths=(0, 1, 2, 3, 4, 6))))
    ct(STORED[0], ImageOrientationPatient=None).save_as("a.dcm")
    with pytest.warns(UserWarning, match="no orientation"):
        write_image("a.nii", read_image("a.dcm"))
    header = nibabel.load("a.nii").header
    assert (header["qform_code"], header["sform_code"]) == (0, 0)
    assert header.get_zooms() == pytest.approx((0.8, 0.5))


@pytest.mark.parametrize("slope", [1, 0.25, 40])
@pytest.mark.parametrize("ending", [".tif", ".ome.tif", ".npy", ".nii.gz", ".h5", ".mrc"])
def test_hounsfield_units_survive(ending, slope):
    image = scan(RescaleSlope=slope)
    np.testing.assert_array_equal(image.pixels, STORED)
    for like, shift in ((image, 0), (float32_like(image), 0.25)):
        write_image(f"a{ending}", STORED + shift, like=like)
        back = read_image(f"a{ending}").pixels
        expected = (STORED.astype(float) + shift) * slope - 1024
        np.testing.assert_array_equal(back.T if "nii" in ending else back, expected)


def test_a_picture_says_that_it_has_no_rescale():
    ct(STORED[0].astype("u2")).save_as("a.dcm")
    with pytest.warns(UserWarning, match="without their rescale"):
        write_image("a.png", read_image("a.dcm"))
    np.testing.assert_array_equal(read_image("a.png").pixels, STORED[0])


def test_slices_with_scales_of_their_own_are_rescaled_once():
    scan()
    last = pydicom.dcmread("scan/4.dcm")
    last.RescaleSlope = 2
    last.save_as("scan/4.dcm")
    image = read_image("scan")
    write_image("a.tif", image)
    expected = STORED * np.array([1, 1, 1, 1, 1, 2])[:, None, None] - 1024
    np.testing.assert_array_equal(tifffile.imread("a.tif"), expected)
    write_image("out", image.pixels + 0.75, like=image)
    promised = table.DICOM.library.as_read_back(replace(image, pixels=image.pixels + 0.75))
    np.testing.assert_array_equal(read_image("out").pixels, promised.pixels)


def test_an_enhanced_file_gives_each_frame_its_place_and_scale():
    depths, slopes = (3, 0, 5, 1, 4, 2), np.array([1, 2, 0.5, 1, 3, 1])
    image = enhanced(depths, slopes.tolist())
    assert image.spacing == {"Y": (0.5, "mm"), "X": (0.8, "mm"), "Z": (2.5, "mm")}
    values = STORED * slopes[:, None, None] - 1000
    np.testing.assert_array_equal(image.pixels, values)
    write_image("a.tif", image)
    np.testing.assert_array_equal(tifffile.imread("a.tif"), values)
    write_image("a.nii", image)
    volume = nibabel.load("a.nii")
    np.testing.assert_array_equal(volume.get_fdata().T, values[np.argsort(depths)])
    np.testing.assert_allclose(volume.affine @ [1, 1, 1, 1], [29.2, -12.5, 57.5, 1], atol=1e-4)
    write_image("a.dcm", image)
    np.testing.assert_array_equal(pydicom.dcmread("a.dcm").pixel_array, STORED)


def test_the_times_of_an_enhanced_file_get_an_axis_in_nifti():
    write_image("a.nii", enhanced(depths=(0, 0, 1, 1, 2, 2)))
    expected = [STORED[::2] - 1000, STORED[1::2] - 1000]
    np.testing.assert_array_equal(nibabel.load("a.nii").get_fdata().T, expected)


@pytest.mark.parametrize("ending", [".png", ".tif", ".ome.tif", ".npy"])
@pytest.mark.parametrize("as_floats", [False, True])
def test_monochrome1_is_exported_as_it_is_shown(ending, as_floats):
    dataset = ct(STORED[0], RescaleIntercept=0)
    dataset.set_pixel_data(STORED[0].astype("u2"), "MONOCHROME1", 12)
    dataset.save_as("a.dcm")
    image = read_image("a.dcm")
    np.testing.assert_array_equal(image.pixels, STORED[0])
    like = float32_like(image) if as_floats and ending != ".png" else image
    write_image(f"a{ending}", image.pixels, like=like)
    np.testing.assert_array_equal(read_image(f"a{ending}").pixels, 4095 - STORED[0])
    write_image("b.dcm", image)
    np.testing.assert_array_equal(pydicom.dcmread("b.dcm").pixel_array, STORED[0])
