"""FITS files: what their headers claim, and what an output keeps."""

import gzip
import os
import re
import shutil
import subprocess
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

from denoise_tune import read_image, write_image
from denoise_tune.cli import main
from denoise_tune.files import content, save, series_of
from denoise_tune.files.instruments import common
from denoise_tune.files.record import Container
from denoise_tune.files.samples import float32_like

fits = pytest.importorskip("astropy.io.fits")
NOISY = np.random.default_rng(1).normal(1000, 100, (24, 32))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def complaints(path):
    if not shutil.which("fitsverify"):
        (pytest.fail if os.environ.get("DENOISE_TUNE_FULL_TESTS") else pytest.skip)("no fitsverify")
    done = subprocess.run(["fitsverify", path], capture_output=True, text=True, errors="replace")
    assert "Verification found" in done.stdout
    found = re.findall(r"\*\*\* (?:Warning|Error):.*", done.stdout + done.stderr)
    return {re.sub(r"#\d+", "", line) for line in found}


def with_card(path, key, value, which=-1):
    whole = bytearray(Path(path).read_bytes())
    at = [
        each.start() for each in re.finditer(f"{key:8}=".encode(), whole) if each.start() % 80 == 0
    ]
    whole[at[which] : at[which] + 80] = f"{key:8}= {value:>20}".ljust(80).encode("latin-1")
    return bytes(whole)


@pytest.mark.parametrize("as_floats", [False, True])
@pytest.mark.parametrize("dtype", ["u2", "f4", "scaled"])
@pytest.mark.parametrize("kind", ["primary", "extension", "RICE_1", "HCOMPRESS_1", "GZIP_1"])
def test_an_output_passes_fitsverify_and_keeps_other_units_as_bytes(kind, dtype, as_floats):
    samples = NOISY.astype("i2" if dtype == "scaled" else dtype)
    plain = {"primary": fits.PrimaryHDU, "extension": fits.ImageHDU}.get(kind)
    unit = plain(samples) if plain else fits.CompImageHDU(samples, compression_type=kind)
    unit.header.update(OBJECT="M 13", DATAMAX=5)
    if dtype == "scaled":
        unit.header.update(BSCALE=0.5, BZERO=7, BLANK=int(samples[0, 0]))
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1.5])])
    rest = [fits.CompImageHDU(NOISY, name="OTHER"), table]
    fits.HDUList([fits.PrimaryHDU()] * (kind != "primary") + [unit, *rest]).writeto(
        "a.fits", checksum=True
    )
    image = read_image("a.fits")
    new = np.flip(image.pixels)
    write_image("b.fits", new, like=float32_like(image) if as_floats else image)
    with fits.open("b.fits") as units, fits.open("a.fits") as old:
        np.testing.assert_array_equal(units[-3].data, new)
        assert units[-3].header["OBJECT"] == "M 13"
        assert units[-3].header["DATAMAX"] == pytest.approx(np.nanmax(new))
        tail = Path("a.fits").read_bytes()[old.fileinfo(len(old) - 2)["hdrLoc"] :]
    assert Path("b.fits").read_bytes().endswith(tail)
    with fits.open("b.fits", disable_image_compression=True) as units:
        assert {(each.verify_checksum(), each.verify_datasum()) for each in units} == {(1, 1)}
    assert complaints("b.fits") <= complaints("a.fits")


@pytest.mark.parametrize("name", ["a8280271.fits", "science-mef.fits", "m13_rice.fits"])
@pytest.mark.parametrize("like", [lambda image: image, float32_like])
def test_real_files_gain_no_complaint(shared, name, like):
    image = read_image(path := shared / "instruments" / name)
    write_image("b.fits", np.flip(image.pixels), like=like(image))
    assert complaints("b.fits") <= complaints(path)


def test_compressed_floats_are_the_same_bytes_at_any_time(monkeypatch):
    fits.CompImageHDU(NOISY).writeto("a.fits")
    write_image("b.fits", read_image("a.fits"))
    monkeypatch.setattr(time, "time", lambda: 1e9)
    write_image("c.fits", read_image("a.fits"))
    assert Path("b.fits").read_bytes() == Path("c.fits").read_bytes()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("NAXIS1", -360, "NAXIS1 is -360"),
        ("GCOUNT", -1, "GCOUNT is -1"),
        ("PCOUNT", -5760, "PCOUNT is -5760"),
        ("NAXIS", 10**9, "NAXIS3 is missing"),
        ("BITPIX", 7, "BITPIX is 7"),
        ("NAXIS2", 10**7, "claims .* bytes where there are"),
        ("ZNAXIS2", 10**7, "claims 10,000,000 compressed tiles"),
        ("ZNAXIS1", -32, "ZNAXIS1 is -32"),
    ],
)
def test_a_header_that_cannot_be_right_is_refused(pack, key, value, cause):
    units = [fits.PrimaryHDU(NOISY), fits.CompImageHDU(NOISY), fits.ImageHDU(NOISY)]
    fits.HDUList(units).writeto("a.fits")
    Path("b.fits").write_bytes(pack(with_card("a.fits", key, value)))
    with pytest.raises(ValueError, match=cause):
        read_image("b.fits")


@pytest.mark.parametrize("value", ["'caf\xe9'", "1.2.3", "'open"])
def test_odd_cards_and_missing_padding_are_no_obstacle(value):
    fits.PrimaryHDU(NOISY, fits.Header({"OBSERVER": "x"})).writeto("a.fits", checksum=True)
    Path("b.fits").write_bytes(with_card("a.fits", "OBSERVER", value)[: 2880 + NOISY.nbytes])
    write_image("c.fits", read_image("b.fits"))
    np.testing.assert_array_equal(read_image("c.fits").pixels, NOISY)


@pytest.mark.parametrize(
    ("pattern", "shape", "expected"),
    [("RGGB", (), True), ("GBRG", (5,), True), ("RGGB", (3,), False), ("NONE", (), False)],
)
def test_a_bayer_pattern_marks_a_mosaic(pattern, shape, expected):
    pixels = np.broadcast_to(NOISY, shape + NOISY.shape)
    fits.PrimaryHDU(pixels, fits.Header({"BAYERPAT": pattern})).writeto("a.fits")
    assert read_image("a.fits").is_mosaic is expected


def test_a_declared_class_outweighs_the_name():
    cards = {"A": {"HDUCLAS2": "ERROR"}, "STAT": {"HDUCLAS2": "DATA"}, "B": {"EXTTYPE": "MASK"}}
    units = [fits.ImageHDU(NOISY, fits.Header(each), name) for name, each in cards.items()]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto("a.fits")
    assert [each.reason for each in series_of("a.fits")] == ["uncertainties", "", "a mask"]


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_reading_an_image_parses_no_header_between_it_and_the_first(kind):
    from denoise_tune.files.instruments import fits as library

    samples = NOISY.astype("i2")
    fits.HDUList([fits.PrimaryHDU(), *(kind(samples + n) for n in range(4))]).writeto("a.fits")
    listed = library.series(path := Path("a.fits").absolute())
    with path.open("r+b") as file:
        file.seek(listed[0].place.start)
        file.write(bytes(listed[3].place.start - file.tell()))
    image = library.read(Container(path, Container.stamp_of(path), 3, tuple(listed)), 10**6)
    np.testing.assert_array_equal(image.pixels, samples + 3)


def test_a_compressed_volume_is_read_lazily(monkeypatch):
    pytest.importorskip("dask.array")
    volume = np.stack([NOISY, 2 * NOISY]).astype("u2")
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(), fits.CompImageHDU(volume)]).writeto("a.fits")
    monkeypatch.setattr(common, "LAZY_SAMPLES", 100)
    np.testing.assert_array_equal(read_image("a.fits").pixels.compute(), volume)


def test_a_gzipped_file_is_entered_anywhere_without_starting_over(monkeypatch):
    monkeypatch.setattr(content, "_PIECE", 1000)
    whole = NOISY.tobytes() * 3 + bytes(30_000)
    path = Path("a.gz")
    path.write_bytes(gzip.compress(whole[:7000]) + bytes(5) + gzip.compress(whole[7000:]))
    with content.opened(path) as file:
        assert file.read() == whole
    unzipped, unzip = [], content._Unzipped._unzip
    monkeypatch.setattr(
        content._Unzipped, "_unzip", lambda self, n: unzipped.append(n) or unzip(self, n)
    )
    for start in (40_000, 6990, len(whole) - 5):
        unzipped.clear()
        with content.opened(path) as file:
            file.seek(start)
            assert file.read(20) == whole[start : start + 20]
        assert min(unzipped) == start // 1000


def test_only_the_planes_named_sci_are_science_in_a_file_that_has_them():
    names = ["WAVELENGTH", "SCI", "NOISE", "SCI", "SKY"]
    units = [fits.ImageHDU(NOISY, name=name, ver=at + 1) for at, name in enumerate(names)]
    fits.HDUList([fits.PrimaryHDU(NOISY), *units]).writeto("a.fits")
    assert main(["a.fits", "-o", "b.fits", "--fast"]) == 0
    with fits.open("b.fits") as written:
        changed = [unit.name for unit in written if not np.array_equal(unit.data, NOISY)]
    assert changed == ["SCI", "SCI"]


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("ending", [".fits", ".tif", ".zarr"])
def test_astropy_does_not_warn_of_the_inputs_own_cards(monkeypatch, kind, ending):
    pytest.importorskip("zarr")
    monkeypatch.setattr(common, "LAZY_SAMPLES", 0)
    unit = kind(np.stack([NOISY] * 2).astype("i2"))
    unit.header["ODDCARD"] = 1
    fits.HDUList([fits.PrimaryHDU(), unit]).writeto("a.fits", checksum=True)
    Path("a.fits").write_bytes(Path("a.fits").read_bytes().replace(b"ODDCARD = ", b"odd card: "))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        image = read_image("a.fits")
        save(f"b{ending}", np.asarray(image.pixels), image)
    assert [str(each.message) for each in caught] == []
