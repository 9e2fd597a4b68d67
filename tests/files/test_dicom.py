"""DICOM, checked against dcm2niix and dciodvfy."""

import gzip
import os
import pickle
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from scipy.spatial.transform import Rotation

from denoise_tune import read_image, write_image
from denoise_tune.files import float32_like, is_own_folder, losses, save_all, series_of, table

pydicom, nibabel = map(pytest.importorskip, ["pydicom", "nibabel"])
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SAMPLES = Path(pydicom.__file__).parent / "data" / "test_files"
STORED = np.random.default_rng(20).integers(0, 3000, (6, 12, 16)).astype(np.int16)
AXIAL = (1, 0, 0, 0, 1, 0)
ORIENTATIONS = {
    "axial": AXIAL,
    "sagittal": (0, 1, 0, 0, 0, -1),
    "coronal": (1, 0, 0, 0, 0, -1),
    "oblique": Rotation.from_euler("xyz", [20, -15, 30], degrees=True).as_matrix()[:2].ravel(),
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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


def test_slices_that_are_written_one_by_one_stay_one_series():
    scan()
    for name in "89":
        write_image(f"{name}.dcm", read_image(f"scan/{name}.dcm"))
    first, second = map(pydicom.dcmread, ("8.dcm", "9.dcm"))
    assert first.SeriesInstanceUID == second.SeriesInstanceUID
    assert first.SOPInstanceUID != second.SOPInstanceUID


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
    Path("out/9.dcm").unlink()
    assert is_own_folder("out")
    Path("out/.notes").write_text("mine")
    assert not is_own_folder("out")
    assert not is_own_folder("scan")
