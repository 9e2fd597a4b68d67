"""Reading DICOM: its series, codecs and headers."""

import pickle
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from denoise_tune import read_image
from denoise_tune.files import losses, save_all, series_of, table
from tests.files.dicom.scans import SAMPLES, STORED, ct, pydicom, scan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_doses_segmentations_and_scouts_are_told_from_the_scan():
    scan()
    scout = pydicom.dcmread("scan/9.dcm")
    scout.ImageType = ["ORIGINAL", "PRIMARY", "LOCALIZER"]
    scout.save_as("scan/scout.dcm")
    for name in ("rtdose.dcm", "liver_1frame.dcm"):
        shutil.copy(SAMPLES / name, "scan")
    listed = pickle.loads(pickle.dumps(series_of("scan")))
    assert {(each.is_science, each.reason, each.shape) for each in listed} == {
        (True, "", (6, 12, 16)),
        (True, "", (12, 16)),
        (False, "a radiotherapy dose", (15, 10, 10)),
        (False, "a segmentation", (512, 512)),
    }
    images = [read_image("scan", series=at) for at, each in enumerate(listed) if each.is_science]
    assert "leaves out a radiotherapy dose and a segmentation" in losses("out", images[0])[0]
    save_all("out", [(image.pixels, image) for image in images])
    written = [pydicom.dcmread(file) for file in Path("out").iterdir()]
    assert len({each.SOPInstanceUID for each in written}) == 7
    (series,) = {each.SeriesInstanceUID for each in written}
    assert series != scout.SeriesInstanceUID


def test_reading_a_listed_series_opens_no_other_file():
    scan()
    ct(STORED[0], SeriesInstanceUID="1.2.3", SeriesNumber=9).save_as("scan/other.dcm")
    origin = read_image("scan", series=1).metadata.container
    Path("scan/9.dcm").write_bytes(bytes(128) + b"DICM" + bytes(3))
    np.testing.assert_array_equal(table.DICOM.library.read(origin, 10**6).pixels, STORED[0])


def encapsulated(dataset, syntax, frames):
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.PixelData = pydicom.encaps.encapsulate(frames)
    dataset["PixelData"].VR, dataset["PixelData"].is_undefined_length = "OB", True


@pytest.mark.parametrize("coding", ["plain", "rle", "jpeg-ls"])
@pytest.mark.parametrize("claim", [{"Rows": 11}, {"Rows": 6}, {"Columns": 15}])
@pytest.mark.parametrize("frames", [STORED[:1], STORED])
def test_a_header_that_claims_too_few_pixels_is_refused(coding, claim, frames):
    dataset = ct(frames.squeeze().astype("u2"))
    if coding == "rle":
        dataset.compress(pydicom.uid.RLELossless)
    elif coding == "jpeg-ls":
        coded = [imagecodecs.jpegls_encode(frame.astype("u2")) for frame in frames]
        encapsulated(dataset, pydicom.uid.JPEGLSLossless, coded)
    dataset.update(claim)
    dataset.save_as("a.dcm")
    with pytest.raises(ValueError, match=r"do not fit its header \(Rows"):
        read_image("a.dcm")


def test_blank_padding_is_no_missing_row():
    padded, plain = (read_image(SAMPLES / f"MR_small{end}.dcm") for end in ("_padded", ""))
    np.testing.assert_array_equal(padded.pixels, plain.pixels)


@pytest.mark.skipif(not hasattr(imagecodecs, "htj2k_encode"), reason="needs a newer imagecodecs")
@pytest.mark.parametrize("pixels", [STORED - 1500, STORED.astype("u2")])
def test_high_throughput_jpeg_2000_is_read(pixels):
    dataset = ct(pixels)
    coded = [bytes(imagecodecs.htj2k_encode(frame, reversible=True)) for frame in pixels]
    encapsulated(dataset, pydicom.uid.HTJ2KLossless, coded)
    dataset.save_as("a.dcm")
    np.testing.assert_array_equal(read_image("a.dcm").pixels, pixels)


def test_a_missing_codec_is_named():
    dataset = ct(STORED)
    encapsulated(dataset, pydicom.uid.MPEG4HP41, [bytes(64)])
    dataset.save_as("a.dcm")
    with pytest.raises(ValueError, match=r"no codec .*MPEG-4"):
        read_image("a.dcm")
