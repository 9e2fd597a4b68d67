"""NIfTI headers that are odd, or claim what the file does not hold."""

import gzip
import tracemalloc

import numpy as np
import pytest

from denoise_tune import Image, read_image, write_image
from denoise_tune.files import series_of

nibabel = pytest.importorskip("nibabel")
VOXELS = np.random.default_rng(20).integers(0, 3000, (9, 10, 11)).astype(np.int16)


def edited(volume, **fields):
    data, kind = volume.to_bytes(), volume.header_class
    header = kind(data[: kind.sizeof_hdr])
    for name, value in fields.items():
        header[name] = value
    return header.binaryblock + data[kind.sizeof_hdr :]


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("offset", [0, 348])
def test_an_offset_within_the_header_means_its_end(tmp_path, kind, order, offset):
    volume = kind(VOXELS, np.eye(4), kind.header_class(endianness=order), dtype="i2")
    (tmp_path / "a.nii").write_bytes(edited(volume, vox_offset=offset))
    image = read_image(tmp_path / "a.nii")
    np.testing.assert_array_equal(image.pixels, VOXELS)
    assert series_of(tmp_path / "a.nii")[0].shape == VOXELS.shape
    write_image(tmp_path / "b.nii", image)
    np.testing.assert_array_equal(nibabel.load(tmp_path / "b.nii").get_fdata(), VOXELS)


def test_extensions_are_kept_and_never_read_as_voxels(tmp_path):
    volume = nibabel.Nifti1Image(VOXELS, np.eye(4))
    volume.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    (tmp_path / "a.nii").write_bytes(edited(volume))
    write_image(tmp_path / "b.nii", read_image(tmp_path / "a.nii"))
    assert nibabel.load(tmp_path / "b.nii").header.extensions == volume.header.extensions
    (tmp_path / "c.nii").write_bytes(edited(volume, vox_offset=0))
    with pytest.raises(ValueError, match="vox_offset"):
        read_image(tmp_path / "c.nii")


@pytest.mark.parametrize(
    "claim", [{"dim": [3, 1000, 1000, 900, 1, 1, 1, 1]}, {"vox_offset": 2**31}]
)
def test_a_zipped_file_that_claims_too_much_is_refused_before_memory_is_taken(tmp_path, claim):
    data = edited(nibabel.Nifti1Image(VOXELS.astype("f4"), np.eye(4)), **claim)
    (tmp_path / "a.nii.gz").write_bytes(gzip.compress(data))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="NIfTI file is truncated"):
            read_image(tmp_path / "a.nii.gz")
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("dtype", "error"), [("i2", 0.15), ("f4", 1e-4)])
def test_scaled_voxels_take_new_values_to_their_own_precision(tmp_path, dtype, error):
    volume = nibabel.Nifti1Image(VOXELS.astype(dtype), np.eye(4))
    (tmp_path / "a.nii").write_bytes(edited(volume, scl_slope=0.3, scl_inter=-500))
    image = read_image(tmp_path / "a.nii")
    write_image(tmp_path / "b.nii", image.pixels + 0.1, like=image)
    back = nibabel.load(tmp_path / "b.nii")
    assert back.get_data_dtype() == dtype
    np.testing.assert_allclose(back.get_fdata(), image.pixels + 0.1, atol=error)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("axes", ["ZYX", "IYX", "TYX"])
def test_an_unknown_step_in_depth_does_not_become_a_millimetre(tmp_path, axes):
    spacing = {"X": (0.2, "µm"), "Y": (300.0, "nm")}
    write_image(tmp_path / "a.nii", Image(np.ones((3, 5, 6), "f4"), axes, spacing=spacing))
    zooms = nibabel.load(tmp_path / "a.nii").header.get_zooms()
    assert zooms[:3] == pytest.approx((2e-4, 3e-4, 2e-4))
    assert "Z" not in read_image(tmp_path / "a.nii").spacing


def test_a_step_of_zero_stays_unknown(tmp_path):
    volume = nibabel.Nifti1Image(np.ones((6, 5, 3), "f4"), None)
    volume.header["pixdim"][1:4] = 0.5, 0.5, 0
    volume.to_filename(tmp_path / "a.nii")
    write_image(tmp_path / "b.nii", read_image(tmp_path / "a.nii"))
    assert set(read_image(tmp_path / "b.nii").spacing) == {"X", "Y"}
