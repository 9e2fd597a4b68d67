"""DICOM that we write, checked by dciodvfy."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from denoise_tune import read_image, write_image
from tests.files.dicom.scans import (
    SAMPLES,
    STORED,
    assert_agrees_with_dcm2niix,
    complaints,
    ct,
    enhanced,
    nibabel,
    pydicom,
    scan,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_slices_that_are_written_one_by_one_stay_one_series():
    scan()
    for name in "89":
        write_image(f"{name}.dcm", read_image(f"scan/{name}.dcm"))
    first, second = map(pydicom.dcmread, ("8.dcm", "9.dcm"))
    assert first.SeriesInstanceUID == second.SeriesInstanceUID
    assert first.SOPInstanceUID != second.SOPInstanceUID


def assert_no_new_complaint(path):
    image = read_image(path)
    write_image("out.dcm", np.flip(image.pixels), like=image)
    assert complaints("out.dcm") <= complaints(path)
    return pydicom.dcmread("out.dcm")


@pytest.mark.parametrize(
    "name",
    """693_J2KI CT_small ExplVR_BigEnd GDCMJ2K_TextGBR JPEG-lossy MR_small_RLE SC_rgb_jpeg_dcmtk
    SC_rgb_rle_2frame SC_ybr_full_422_uncompressed examples_jpeg2k examples_overlay
    examples_palette examples_ybr_color liver_1frame rtdose""".split(),  # noqa: SIM905
)
def test_an_output_draws_no_new_complaint_from_dciodvfy(name):
    assert_no_new_complaint(SAMPLES / f"{name}.dcm")


def test_a_pet_slice_stays_primary():
    kind = pydicom.uid.PositronEmissionTomographyImageStorage
    ct(STORED[0], SOPClassUID=kind, Modality="PT").save_as("a.dcm")
    assert assert_no_new_complaint("a.dcm").ImageType[:2] == ["DERIVED", "PRIMARY"]


def test_the_frames_of_an_enhanced_file_are_derived_too():
    enhanced()
    output = assert_no_new_complaint("enhanced.dcm")
    for groups in output.PerFrameFunctionalGroupsSequence:
        assert groups.CTImageFrameTypeSequence[0].FrameType == output.ImageType
    assert output.ImageType == ["DERIVED", "PRIMARY", "VOLUME", "NONE"]


@pytest.mark.slow
def test_a_scanners_enhanced_file_passes_both_checks():
    zipped = Path(nibabel.__file__).parent / "nicom/tests/data/philips_mprage.dcm.gz"
    Path("scan").mkdir()
    Path("scan/a.dcm").write_bytes(gzip.decompress(zipped.read_bytes()))
    assert_no_new_complaint("scan/a.dcm")
    assert_agrees_with_dcm2niix(read_image("scan"), "scan")


def test_a_palette_becomes_rgb_of_8_bits_with_the_same_colours():
    image = read_image(SAMPLES / "examples_palette.dcm")
    with pytest.warns(UserWarning, match="8-bit RGB"):
        write_image("a.dcm", image)
    np.testing.assert_array_equal(pydicom.dcmread("a.dcm").pixel_array, image.pixels >> 8)


def test_a_result_folder_is_ours_despite_clutter():
    image = scan()
    write_image("out", image)
    for name in (".DS_Store", "Thumbs.db", "desktop.ini", "._9.dcm"):
        Path("out", name).write_bytes(b"clutter")
    write_image("out", image)
    Path("out/.notes").write_text("mine")
    for folder in ("out", "scan"):
        with pytest.raises(ValueError, match="only an untouched result"):
            write_image(folder, image)
