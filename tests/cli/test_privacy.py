"""Nothing private spreads."""

import os
import stat
import sys
from pathlib import Path

import PIL.Image
import pytest
import tifffile

from denoise_tune import read_image

SECRET = "Jane Roe"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")


def with_secret(ending):
    pixels, name = read_image("noisy.png").pixels, f"a.{ending}"
    if ending in ("png", "jpg"):
        exif = PIL.Image.Exif()
        exif.get_ifd(0x8825)[28] = SECRET.encode()  # GPSAreaInformation
        PIL.Image.fromarray(pixels).save(name, exif=exif.tobytes(), quality=100)
    elif ending == "tif":
        tifffile.imwrite(name, pixels, description=SECRET, metadata=None)
    elif ending == "fits":
        fits = pytest.importorskip("astropy.io.fits")
        fits.writeto(name, pixels, fits.Header({"OBSERVER": SECRET}))
    elif ending == "zarr":
        pytest.importorskip("zarr").create_array(name, data=pixels, attributes={"who": SECRET})
    else:
        scan = pytest.importorskip("pydicom.examples").ct
        scan.PatientName = SECRET
        scan.save_as(name)
    return name


@pytest.mark.parametrize("ending", ["png", "jpg", "tif", "fits", "zarr", "dcm"])
def test_the_result_has_the_metadata_and_the_tuning_folder_none(run, contents, ending):
    flags = "--sigma 9 --add-noise --error-map --lambdas 5,9 --alphas 0.1 --draws 2"
    assert run(with_secret(ending), *flags.split()).status == 0
    files = contents("outputs")
    telling = [name for name, content in files.items() if SECRET.encode() in content]
    assert any("chosen-by-sure" in name for name in files)
    assert telling
    assert all(name.startswith("a_denoised") for name in telling)


def modes():
    return {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in Path("outputs").rglob("*")}


@posix
@pytest.mark.parametrize("ending", ["png", "zarr"])
def test_a_private_files_results_are_private_even_over_public_ones(run, ending):
    name, umask = with_secret(ending), os.umask(0o022)
    try:
        run(name, "--fast")
        assert modes() == {0o044, 0o055}
        Path(name).chmod(0o700)
        run(name, "--fast", "--error-map")
        assert modes() == {0}
    finally:
        os.umask(umask)


@posix
def test_a_groups_file_gives_results_that_no_other_group_reads(run):
    group = next(iter(set(os.getgroups()) - {os.getegid()}), 4321)
    try:
        os.chown("noisy.png", -1, group)
    except OSError:
        pytest.skip("needs a second group")
    Path("noisy.png").chmod(0o640)
    run("noisy.png", "--fast")
    assert {path.stat().st_gid for path in Path("outputs").rglob("*")} == {group}
    assert not any(mode & 0o007 for mode in modes())
