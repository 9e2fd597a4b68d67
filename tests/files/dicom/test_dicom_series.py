"""Which files of a folder form one image, and along which axes."""

from pathlib import Path

import numpy as np
import pytest

from denoise_tune import read_image, write_image
from denoise_tune.cli import main
from denoise_tune.files import series_of
from tests.files.dicom.scans import (
    AXIAL,
    STORED,
    assert_agrees_with_dcm2niix,
    ct,
    decimals,
    enhanced,
    item,
    nibabel,
    pydicom,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def two_volumes(change=lambda dataset, is_second: None):
    """An MR series of three slices, taken twice."""
    Path("scan").mkdir()
    for at, pixels in enumerate(STORED):
        dataset = ct(pixels, InstanceNumber=at + 1, Modality="MR", RepetitionTime=2500)
        dataset.SOPClassUID, dataset.SeriesDescription = pydicom.uid.MRImageStorage, "field"
        dataset.ImageOrientationPatient = list(AXIAL)
        dataset.ImagePositionPatient = [-300, 250, 55.0005 + 2.5 * (at % 3)]
        change(dataset, at >= 3)
        dataset.save_as(f"scan/{9 - at}.dcm")


def test_jitter_splits_neither_a_series_nor_the_times_of_a_slice():
    def jitter(dataset, is_second):
        sine = 0.0005 + (1e-6 if is_second else -1e-6)  # on both sides of a step of rounding
        dataset.ImageOrientationPatient = decimals([1, 0, sine, 0, 1, 0])
        dataset.ImagePositionPatient[2] = f"{dataset.ImagePositionPatient[2] + 2e-5 * is_second:f}"

    two_volumes(jitter)
    image = read_image("scan")
    assert image.axes == "TZYX"
    np.testing.assert_array_equal(image.pixels, STORED.reshape(2, 3, 12, 16))


def test_a_turn_of_one_degree_is_another_image():
    turned = decimals([0.999848, 0, 0.017452, 0, 1, 0])
    two_volumes(lambda d, is_second: is_second and d.update({"ImageOrientationPatient": turned}))
    assert [each.shape for each in series_of("scan")] == [(3, 12, 16)] * 2


@pytest.mark.parametrize("maker", ["letter", "word", "component", "private code"])
def test_magnitude_and_phase_are_two_images(maker):
    def label(dataset, is_phase):
        word = "PHASE" if is_phase else "MAGNITUDE"
        if maker == "private code":
            dataset.private_block(0x0043, "GEMS_PARM_01", create=True).add_new(
                0x2F, "SS", +is_phase
            )
        elif maker == "component":
            dataset.ComplexImageComponent = word
        else:
            dataset.ImageType = ["ORIGINAL", "PRIMARY", word[0] if maker == "letter" else word]

    two_volumes(label)
    np.testing.assert_array_equal(read_image("scan").pixels, STORED[:3])
    np.testing.assert_array_equal(read_image("scan", series="field phase").pixels, STORED[3:])


def test_an_enhanced_file_of_magnitude_and_phase_is_two_images_and_stays_one_file():
    enhanced(depths=(0, 0, 1, 1, 2, 2))
    dataset = pydicom.dcmread("enhanced.dcm")
    dataset.update({"Modality": "MR", "ComplexImageComponent": "MIXED"})
    parts = ["MAGNITUDE", "PHASE"] * 3
    for groups, part in zip(dataset.PerFrameFunctionalGroupsSequence, parts, strict=True):
        groups.MRImageFrameTypeSequence = [item(ComplexImageComponent=part)]
    dataset.save_as("both.dcm")
    np.testing.assert_array_equal(read_image("both.dcm").pixels, STORED[::2])
    assert main(["both.dcm", "--lam", "0", "-o", "all.dcm"]) == 0
    np.testing.assert_array_equal(pydicom.dcmread("all.dcm").pixel_array, STORED)
    write_image("phase.dcm", read_image("both.dcm", series=1))
    phase = pydicom.dcmread("phase.dcm")
    np.testing.assert_array_equal(phase.pixel_array, STORED[1::2])
    assert (phase.ComplexImageComponent, len(phase.PerFrameFunctionalGroupsSequence)) == (
        "PHASE",
        3,
    )


def test_a_nifti_of_several_times_has_the_repetition_time_that_dcm2niix_gives():
    two_volumes()
    assert_agrees_with_dcm2niix(read_image("scan"), "scan")
    ours, theirs = (nibabel.load(f"{name}.nii").header for name in ("ours", "theirs"))
    assert ours.get_zooms()[3] == theirs.get_zooms()[3] == 2.5
    assert ours.get_xyzt_units() == ("mm", "sec")


def test_an_enhanced_file_gives_its_repetition_time_too():
    enhanced(depths=(0, 0, 1, 1, 2, 2))
    dataset = pydicom.dcmread("enhanced.dcm")
    shared = dataset.SharedFunctionalGroupsSequence[0]
    shared.MRTimingAndRelatedParametersSequence = [item(RepetitionTime=800)]
    dataset.save_as("enhanced.dcm")
    write_image("a.nii", read_image("enhanced.dcm"))
    assert read_image("a.nii").spacing["T"] == (pytest.approx(0.8), "s")
