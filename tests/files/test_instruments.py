"""Instruments' files. What we write is read back by each format's own library."""

import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

from denoise_tune import read_image, tune, write_image
from denoise_tune.cli import main
from denoise_tune.files import output_suffix, series_of
from denoise_tune.files.instruments import common, npz
from denoise_tune.files.record import Container

fits = pytest.importorskip("astropy.io.fits")
h5py, mrcfile, nibabel, pydicom, rawpy, heif, exr = map(
    pytest.importorskip,
    ["h5py", "mrcfile", "nibabel", "pydicom", "rawpy", "pillow_heif", "OpenEXR"],
)
NAMES = """a8280271.fits science-mef.fits m13_rice.fits EMD-3001.map CT_small.dcm
examples_ybr_color.dcm example4d.nii.gz S0_10slices.nii.gz cluster.nd2 CD_s_1_t_3_c_2_z_5.czi
LeicaLASX_wavelength-sweep_example.lif colorchart.dng RGB_10__128x128.heif
fox.profile0.10bpc.yuv420.avif Carrots.exr AgBehenate_228.hdf5""".split()  # noqa: SIM905
NOISY = np.random.default_rng(16).normal(100, 10, (6, 24, 32))


@pytest.fixture
def folder(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shared / "instruments"


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def by_its_library(path):
    import imagecodecs

    readers = {
        ".fits": fits.getdata,
        ".map": mrcfile.read,
        ".dcm": lambda p: pydicom.dcmread(p).pixel_array,
        ".gz": lambda p: nibabel.load(p).get_fdata(),
        ".tif": tifffile.imread,
        ".dng": lambda p: rawpy.imread(str(p)).raw_image_visible.copy(),
        ".heif": lambda p: np.asarray(heif.open_heif(p, False, hdr_to_16bit=False)),
        ".avif": lambda p: imagecodecs.avif_decode(p.read_bytes()),
        ".exr": lambda p: exr.File(str(p)).channels()["RGBA"].pixels[..., :3],
        ".hdf5": lambda p: h5py.File(p)["entry/data/data"][...],
    }
    return readers[path.suffix](path)


@pytest.mark.filterwarnings("ignore:.*leaves out")
@pytest.mark.parametrize("name", NAMES)
def test_each_file_is_read_rightly_and_takes_new_pixels(folder, tmp_path, name):
    expected = json.loads((folder / "expected.json").read_text())[name]
    for index, facts in reversed(list(enumerate(expected["images"]))):
        image = read_image(folder / name, series=index)
        values = np.asarray(image.pixels, float)
        assert list(values.shape) == facts["shape"]
        assert (values.mean(), values.std()) == pytest.approx((facts["mean"], facts["std"]), 1e-4)
    assert image.axes == expected.get("axes", image.axes)
    if name.endswith(".avif"):  # whose lossless coding is slow
        image = replace(image, pixels=image.pixels[:64, :96])
    output, flipped = tmp_path / f"a{output_suffix(image)}", np.flip(image.pixels)
    write_image(output, flipped, like=image)
    np.testing.assert_array_equal(by_its_library(output), flipped)
    back = read_image(output)
    for letter in set(image.spacing) & set("XYZT"):
        assert back.spacing[letter] == pytest.approx(image.spacing[letter])
    first = output.read_bytes()
    write_image(output, flipped, like=image)
    assert output.read_bytes() == first


@pytest.mark.parametrize("name", NAMES)
def test_a_cut_file_and_a_large_one_are_refused(folder, tmp_path, name):
    whole = (folder / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) // 3])
    with pytest.raises(ValueError, match="truncated"):
        read_image(tmp_path / name)
    with pytest.raises(ValueError, match="--max-samples"):
        read_image(folder / name, max_samples=50)


def test_spacing_and_channel_names_come_from_the_file(folder, tmp_path):
    image = read_image(folder / "CD_s_1_t_3_c_2_z_5.czi")
    assert image.spacing["Z"] == (pytest.approx(0.32), "µm")
    assert image.spacing["T"] == (pytest.approx(60.075), "s")
    assert main([str(folder / "cluster.nd2"), "--lam", "0"]) == 0
    with tifffile.TiffFile("outputs/cluster_denoised.ome.tif") as tiff:
        assert tiff.series[0].axes == "TZCYX"
        assert "FM 4-64/2% CHAPS" in tiff.ome_metadata
    assert main([str(folder / NAMES[10]), "--lam", "0"]) == 0
    (output,) = (tmp_path / "outputs").glob("Leica*")
    with tifffile.TiffFile(output) as tiff:
        np.testing.assert_array_equal(
            tiff.series[2].asarray(), read_image(folder / NAMES[10], series=2)
        )


def test_a_scan_with_no_rows_gets_them_from_its_slowest_axis():
    steps = {"Z": (2, "µm"), "X": (1, "µm")}
    assert common.scanned({"C": 2, "Z": 9, "X": 7}, steps) == (
        "CYX",
        (2, 9, 7),
        [("Y", 2, "µm"), ("X", 1, "µm")],
    )
    assert common.scanned({"C": 2, "X": 7}, {})[:2] == ("CYX", (2, 1, 7))


def test_each_science_image_of_a_fits_file_is_tuned_and_the_rest_is_kept(here, capsys):
    primary = fits.PrimaryHDU(header=fits.Header({"OBJECT": "=M 31", "GAIN": 2.0}))
    science = [
        fits.ImageHDU(s * NOISY[s], fits.Header({"CRVAL1": 3.5}), "SCI", ver=s) for s in (1, 3)
    ]
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1.5])])
    fits.HDUList(
        [primary, science[0], fits.ImageHDU(NOISY[0], name="ERR"), science[1], table]
    ).writeto("a.fits")
    assert [each.name for each in series_of("a.fits")] == ["SCI,1", "ERR", "SCI,3"]
    assert main(["a.fits", "--fast"]) == 0
    assert "a.fits, SCI,3" in capsys.readouterr().out
    with fits.open("outputs/a_denoised.fits") as units:
        assert (units[0].header["OBJECT"], units[3].header["CRVAL1"], units[4].data["x"][0]) == (
            "=M 31",
            3.5,
            1.5,
        )
        np.testing.assert_array_equal(units[2].data, NOISY[0])
        assert max(units[1].data.std(), units[3].data.std() / 3) < 3
        assert "denoise-tune" in str(units[1].header["HISTORY"])
    assert main(["a.fits", "--apply", "outputs/a_tuning/report.json", "-o", "b.fits"]) == 0
    assert (here / "b.fits").read_bytes() == (here / "outputs/a_denoised.fits").read_bytes()
    assert main(["a.fits", "--lam", "1", "-o", "c.tif"]) == 2
    assert main(["a.fits", "--lam", "0", "-o", "c.tif", "--series", "err"]) == 0
    np.testing.assert_array_equal(tifffile.imread("c.tif"), NOISY[0, ::-1])  # bottom row first
    with pytest.raises(ValueError, match=r"no series 3; choose from 0 \('SCI,1'\)"):
        read_image("a.fits", series=3)


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("flags", [[], ["--dtype", "float32"]])
def test_scaled_integers_and_blanks_keep_their_meaning(here, kind, flags):
    samples = (NOISY[0] * 10).astype(np.int16)
    samples[3, 4] = -999
    unit = kind(samples)
    unit.header.update(BSCALE=0.5, BZERO=7, BLANK=-999)
    fits.HDUList([fits.PrimaryHDU(), unit]).writeto("a.fits")
    expected = np.where(samples == -999, np.nan, samples / 2 + 7)
    np.testing.assert_array_equal(read_image("a.fits").pixels, expected)
    assert main(["a.fits", "--lam", "0", "-o", "b.fits.gz", *flags]) == 0
    np.testing.assert_array_equal(fits.getdata("b.fits.gz"), expected)
    with fits.open("b.fits.gz", do_not_scale_image_data=True) as units:
        assert units[1].header["BITPIX"] == (-32 if flags else 16)


def test_nifti_keeps_its_affine_and_scaling(here):
    affine = np.array([[0, 2, 0, 5], [1, 0, 0, 6], [0, 0, -3, 7], [0, 0, 0, 1]])
    volume = nibabel.Nifti1Image(
        NOISY.T.astype(">i2"), affine, nibabel.Nifti1Header(endianness=">"), dtype="i2"
    )
    volume.header.set_slope_inter(0.25, -3)
    nibabel.save(volume, "a.nii")
    assert read_image("a.nii").spacing["Z"][0] == 3
    assert main(["a.nii", "--joint", "Z", "--fast"]) == 0
    back = nibabel.load("outputs/a_denoised.nii")
    np.testing.assert_array_equal(back.affine, affine)
    assert (back.dataobj.slope, back.dataobj.inter, back.get_data_dtype().kind) == (0.25, -3, "i")
    np.testing.assert_allclose(back.get_fdata(), 22, atol=1)


def test_a_dicom_folder_is_one_series_in_slice_order(folder, tmp_path):
    (tmp_path / "scan").mkdir()
    slices = (NOISY - 100).astype(np.int16)
    slices[:, 0, 0] = -2000
    for name, depth in zip("abcdef", (3, 0, 5, 1, 4, 2), strict=True):
        dataset = pydicom.dcmread(folder / "CT_small.dcm")
        dataset.set_pixel_data(slices[depth], "MONOCHROME2", 16)
        dataset.ImagePositionPatient = [0, 0, 2.5 * depth]
        dataset.save_as(f"scan/{name}")
    image = read_image("scan")
    np.testing.assert_array_equal(np.asarray(image.pixels), slices)
    assert (image.axes, image.spacing["Z"]) == ("ZYX", (2.5, "mm"))
    for _ in range(2):
        assert main(["scan", "--joint", "Z", "--fast", "--dtype", "same"]) == 0
    new = [pydicom.dcmread(f"outputs/scan_denoised/{name}") for name in "abcdef"]
    assert len({each.SOPInstanceUID for each in [*new, dataset]}) == 7
    assert len({each.SeriesInstanceUID for each in [*new, dataset]}) == 2
    assert (new[0].ImageType[0], new[0].RescaleIntercept, new[0].pixel_array[0, 0]) == (
        "DERIVED",
        -1024,
        -2000,
    )
    assert np.abs(new[0].pixel_array[1:]).max() < 8
    (tmp_path / "outputs/scan_denoised/notes.txt").write_text("mine")
    assert main(["scan", "--lam", "1"]) == 0
    assert (tmp_path / "outputs/scan_denoised/notes.txt").read_text() == "mine"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    [
        "MR_small_bigendian",
        "MR_small_jpeg_ls_lossless",
        "MR_small_jp2klossless",
        "MR_small_implicit",
        "MR_small_RLE",
    ],
)
def test_dicom_of_other_codings_comes_through(here, name):
    samples = Path(pydicom.__file__).parent / "data" / "test_files"
    image = read_image(samples / f"{name}.dcm")
    write_image("a.dcm", image)
    np.testing.assert_array_equal(
        pydicom.dcmread("a.dcm").pixel_array, pydicom.dcmread(samples / "MR_small.dcm").pixel_array
    )


def test_a_raw_file_keeps_its_colours_and_can_be_developed(folder):
    image = read_image(folder / "colorchart.dng")
    part = replace(image, pixels=image.pixels[500:628, 800:992])
    tuning = tune(part, fast=True)
    assert "mosaic_factors" in tuning.params
    with pytest.warns(UserWarning, match="leaves out|developed"):  # noqa: PT031
        write_image("a.dng", tuning.image, like=part)
        write_image("a.png", tuning.image, like=part)
    old, new = rawpy.imread(str(folder / "colorchart.dng")), rawpy.imread("a.dng")
    for key in ("raw_pattern", "black_level_per_channel", "white_level", "color_matrix"):
        np.testing.assert_allclose(getattr(new, key), getattr(old, key), atol=1e-3)
    balances = [np.divide(r.camera_whitebalance[:3], r.camera_whitebalance[1]) for r in (old, new)]
    np.testing.assert_allclose(*balances, rtol=1e-3)
    with tifffile.TiffFile("a.dng") as tiff:
        assert "ExposureTime" in tiff.pages.first.tags["ExifTag"].value
    assert read_image("a.png").pixels.shape == (128, 192, 3)


def test_another_sensor_pattern_is_refused_by_its_name(here):
    pattern = [int(c) for c in "110112112110201021112110110112021201"]
    tags = [
        (33421, "H", 2, (6, 6)),
        (33422, "B", 36, pattern),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "X"),
    ]
    tifffile.imwrite(
        "a.dng", np.ones((96, 96), "u2"), photometric="cfa", extratags=tags, metadata=None
    )
    with pytest.raises(ValueError, match="X-Trans"):
        read_image("a.dng")


@pytest.mark.parametrize("flags", [[], ["--dtype", "float32"]])
def test_hdf5_keeps_attributes_and_follows_no_link(here, flags):
    with h5py.File("other.h5", "w") as file:
        file["secret"] = NOISY
    with h5py.File("a.h5", "w") as file:
        file.attrs["note"], file["link"] = "kept", h5py.ExternalLink("other.h5", "secret")
        file["z/counts"], file["mask"] = NOISY.astype(">u2"), NOISY[0]
        file["z/counts"].attrs.update(axes="tyx", exposure=2.5)
        layout = h5py.VirtualLayout(NOISY.shape, float)
        layout[...] = h5py.VirtualSource("other.h5", "secret", NOISY.shape)
        file.create_virtual_dataset("virtual", layout)
    assert [each[:2] for each in series_of("a.h5")] == [("mask", False), ("z/counts", True)]
    assert main(["a.h5", "--joint", "T", "--fast", *flags]) == 0
    with h5py.File("outputs/a_denoised.h5") as file, h5py.File("other.h5") as other:
        assert (file.attrs["note"], file["z/counts"].attrs["exposure"]) == ("kept", 2.5)
        assert file["z/counts"][...].std() < 2
        np.testing.assert_array_equal(file["mask"], NOISY[0])
        np.testing.assert_array_equal(other["secret"], NOISY)


def test_an_archive_keeps_its_other_members_as_bytes(here):
    np.savez_compressed("a.npz", notes=np.array([[{}]]), image=NOISY, variance=NOISY)
    assert main(["a.npz", "--lam", "50"]) == 0
    old, new = zipfile.ZipFile("a.npz"), zipfile.ZipFile("outputs/a_denoised.npz")
    assert [old.read(n) == new.read(n) for n in old.namelist()] == [True, False, True]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("forged", [False, True])
def test_an_archive_that_claims_more_than_it_holds_is_refused(here, method, forged):
    with zipfile.ZipFile("a.npz", "w", method) as archive:
        with archive.open("image.npy", "w") as member:
            header = {"descr": "<f4", "fortran_order": False, "shape": (30_000, 30_000)}
            np.lib.format.write_array_header_1_0(member, header)
            member.write(NOISY.tobytes())
        archive.getinfo("image.npy").file_size += forged * 4 * 10**9
    with pytest.raises(ValueError, match="'image' claims 3,600,000,000 bytes"):
        read_image("a.npz")


def test_a_member_is_read_without_the_directory_but_with_its_checksum(here):
    np.savez("a.npz", first=NOISY, second=2 * NOISY)
    listed, whole = tuple(npz.series(path := here / "a.npz")), bytearray(path.read_bytes())
    whole[9000] ^= 1
    path.write_bytes(whole[: whole.rindex(b"PK\1\2")])
    first, second = (Container(path, Container.stamp_of(path), at, listed) for at in (0, 1))
    np.testing.assert_array_equal(npz.read(second, 10**6).pixels, 2 * NOISY)
    with pytest.raises(zipfile.BadZipFile, match="CRC"):
        npz.read(first, 10**6)


@pytest.mark.parametrize("ending", [".fits", ".nii", ".mrc", ".h5"])
def test_a_large_volume_is_read_lazily(here, monkeypatch, ending):
    pytest.importorskip("dask.array")
    write_image(f"a{ending}", NOISY.astype("f4"))
    assert main([f"a{ending}", "--lam", "9", "-o", f"b{ending}"]) == 0
    eager = read_image(f"b{ending}").pixels
    monkeypatch.setattr(common, "LAZY_SAMPLES", 100)
    image = read_image(f"a{ending}")
    assert hasattr(image.pixels, "dask")
    write_image(f"c{ending}", tune(image, 10, grid=[9], fast=True).image, like=image)
    np.testing.assert_array_equal(read_image(f"c{ending}").pixels.compute(), eager)


def test_a_missing_library_is_named_with_the_command_that_installs_it(here, monkeypatch):
    write_image("a.fits", NOISY)
    monkeypatch.setitem(sys.modules, "astropy", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[instruments\]"'):
        read_image("a.fits")


def test_fits_is_read_by_a_process_that_has_not_loaded_astropy(here):
    write_image("a.fits", NOISY)
    code = "import denoise_tune as d; d.write_image('b.fits', d.read_image('a.fits'))"
    subprocess.run([sys.executable, "-c", code], check=True)
    np.testing.assert_array_equal(fits.getdata("b.fits"), NOISY)


def test_one_image_of_a_tiff_can_be_chosen(here):
    with tifffile.TiffWriter("a.tif", ome=True) as tiff:
        for name, plane in zip("pq", NOISY, strict=False):
            tiff.write(plane, metadata={"Name": name})
    assert main(["a.tif", "--lam", "0", "--series", "q"]) == 0
    np.testing.assert_array_equal(tifffile.imread("outputs/a_denoised.tif"), NOISY[1])
