"""Made-up scans, and the outside programs that check what is written of them."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from denoise_tune import read_image, write_image

pydicom, nibabel = map(pytest.importorskip, ["pydicom", "nibabel"])

SAMPLES = Path(pydicom.__file__).parent / "data" / "test_files"
STORED = np.random.default_rng(20).integers(0, 3000, (6, 12, 16)).astype(np.int16)
AXIAL = (1, 0, 0, 0, 1, 0)
ORIENTATIONS = {
    "axial": AXIAL,
    "sagittal": (0, 1, 0, 0, 0, -1),
    "coronal": (1, 0, 0, 0, 0, -1),
    "oblique": Rotation.from_euler("xyz", [20, -15, 30], degrees=True).as_matrix()[:2].ravel(),
}


def run(program, *arguments):
    if not shutil.which(program):
        required = os.environ.get("DENOISE_TUNE_FULL_TESTS")
        (pytest.fail if required else pytest.skip)(f"{program} is not installed")
    return subprocess.run([program, *arguments], capture_output=True, text=True, errors="replace")


def complaints(path):
    lines = run("dciodvfy", str(path)).stderr.splitlines()
    return {line for line in lines if line.startswith(("Error", "Warning"))}


def item(**values):
    dataset = pydicom.Dataset()
    dataset.update(values)
    return dataset


def decimals(numbers):
    return [f"{number:.6f}" for number in numbers]


def ct(pixels, **values):
    dataset = pydicom.dcmread(SAMPLES / "CT_small.dcm")
    dataset.remove_private_tags()
    del dataset.PixelPaddingValue
    dataset.set_pixel_data(pixels, "MONOCHROME2", 16)
    dataset.update({"PixelSpacing": [0.5, 0.8], **values})
    return dataset


def scan(orientation=AXIAL, depths=range(6), drift=0, **values):
    """The names run against the depths, so that their order would mirror the volume."""
    Path("scan").mkdir(exist_ok=True)
    along, down = np.reshape(orientation, (2, 3))
    step = 2.5 * np.cross(along, down) + drift * down
    for at, depth in enumerate(depths):
        place = {
            "ImageOrientationPatient": decimals(orientation),
            "ImagePositionPatient": decimals(np.array([-30, 12, 55]) + depth * step),
        }
        ct(STORED[at], InstanceNumber=at + 1, **place, **values).save_as(f"scan/{9 - at}.dcm")
    return read_image("scan")


def enhanced(depths=(3, 0, 5, 1, 4, 2), slopes=(1,) * 6):
    kind = ["ORIGINAL", "PRIMARY", "VOLUME", "NONE"]
    dataset = ct(STORED, SOPClassUID=pydicom.uid.EnhancedCTImageStorage, ImageType=kind)
    for key in "PixelSpacing SliceThickness RescaleSlope RescaleIntercept".split():  # noqa: SIM905
        del dataset[key]
    del dataset.ImagePositionPatient, dataset.ImageOrientationPatient
    dataset.SharedFunctionalGroupsSequence = [
        item(PlaneOrientationSequence=[item(ImageOrientationPatient=list(AXIAL))])
    ]
    dataset.PerFrameFunctionalGroupsSequence = [
        item(
            CTImageFrameTypeSequence=[item(FrameType=kind)],
            PixelMeasuresSequence=[item(PixelSpacing=[0.5, 0.8], SliceThickness=7)],
            PlanePositionSequence=[item(ImagePositionPatient=[-30, 12, 55 + 2.5 * depth])],
            PixelValueTransformationSequence=[
                item(RescaleSlope=slope, RescaleIntercept=-1000, RescaleType="HU")
            ],
        )
        for depth, slope in zip(depths, slopes, strict=True)
    ]
    dataset.save_as("enhanced.dcm")
    return read_image("enhanced.dcm")


def assert_agrees_with_dcm2niix(image, folder):
    write_image("ours.nii", image)
    run("dcm2niix", "-g", "i", "-b", "n", "-f", "theirs", "-o", ".", folder)
    ours, theirs = (
        nibabel.as_closest_canonical(nibabel.load(f"{n}.nii")) for n in ("ours", "theirs")
    )
    np.testing.assert_allclose(ours.affine, theirs.affine, atol=1e-3)
    np.testing.assert_allclose(ours.get_fdata(), theirs.get_fdata(), rtol=1e-6)
    header = nibabel.load("ours.nii").header
    assert (header["qform_code"], header["sform_code"]) == (1, 1)
    np.testing.assert_allclose(header.get_qform(), header.get_sform(), atol=1e-3)
