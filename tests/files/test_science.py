"""Which arrays of a file are taken for measured images."""

import numpy as np
import pytest
from scipy import ndimage

from denoise_tune import read_image
from denoise_tune.files import series_of
from denoise_tune.files.instruments.science import SCIENCE, role_by_name, role_by_values

RNG = np.random.default_rng(3)
NOISY = RNG.normal(100, 10, (96, 96))
FLAGS = RNG.choice([0, 1, 4, 5, 1024], NOISY.shape, p=[0.9, 0.03, 0.03, 0.01, 0.03])
ROWS, COLUMNS = np.indices(NOISY.shape)
DISC = np.hypot(ROWS - 40, COLUMNS - 50) < 25
LABELS = DISC * (1 + (COLUMNS > 50)) + 3 * (ROWS > 80)


@pytest.mark.parametrize(
    "name",
    """PIXELDQ GROUPDQ INVVAR IVAR VAR_POISSON ERR DQ1 WHT AREA STAT D2IMARR flux_err FLUXERR
    badPixelMask entry/data/data_errors entry/mask/data exposure_time cell_labels""".split(),  # noqa: SIM905
)
def test_names_of_what_describes_an_image(name):
    assert role_by_name(name) not in ("", SCIENCE)


@pytest.mark.parametrize(
    "name",
    """entry/area_detector/data area_detector time_lapse real_time/data label_free masked_image
    noisy_sigma25 kerr variable_star mask_study/frames high_quality/0 sample SCI""".split(),  # noqa: SIM905
)
def test_names_that_only_resemble_those(name):
    assert role_by_name(name) in ("", SCIENCE)


@pytest.mark.parametrize("photons", [0.001, 0.02, 0.3, 0.7, 3, 40])
@pytest.mark.parametrize("gain", [1, 1.4, 2.6, 4, 16])
def test_photon_counts_are_never_taken_for_flags_or_labels(photons, gain):
    rng = np.random.default_rng(4)
    for scene in (np.ones(DISC.shape), DISC, 0.1 + DISC):
        counts = rng.poisson(photons * scene)
        hot = np.where(rng.random(DISC.shape) < 0.01, 4095, counts)
        for plane in (counts, hot, counts + 100):
            assert role_by_values(np.rint(gain * plane)) == ""
        if photons < 1:
            assert role_by_values(gain * np.minimum(counts, 1)) == ""


def test_a_smooth_or_enlarged_picture_is_not_taken_for_labels():
    for plane in (np.kron(NOISY, np.ones((4, 4))), 4 * ndimage.gaussian_filter(NOISY, 3)):
        assert role_by_values(np.rint(plane)) == ""


@pytest.mark.parametrize("ending", [".npz", ".h5", ".fits", ".fits.gz", ".fz"])
def test_flags_and_labels_are_known_by_their_values(tmp_path, ending):
    dim = np.random.default_rng(5).poisson(0.05, NOISY.shape)
    arrays = {"A": FLAGS, "B": dim, "C": np.stack([LABELS] * 3), "D": NOISY[:4], "E": NOISY}
    arrays = {name: each.astype("f4" if name == "E" else "u2") for name, each in arrays.items()}
    path = tmp_path / f"a{ending}"
    if ending == ".npz":
        np.savez_compressed(path, **arrays | {"C": np.asfortranarray(arrays["C"])})
    elif ending == ".h5":
        with pytest.importorskip("h5py").File(path, "w") as file:
            file.update(arrays)
    else:
        fits = pytest.importorskip("astropy.io.fits")
        kind = fits.CompImageHDU if ending == ".fz" else fits.ImageHDU
        units = [kind(each.copy(), name=name) for name, each in arrays.items()]
        fits.HDUList([fits.PrimaryHDU(), *units]).writeto(path)
    listed = series_of(path)
    assert [each.reason for each in listed] == ["flags", "", "labels", "a table", ""]
    assert [each.is_science for each in listed] == [False, True, False, False, True]
    assert [each.shape for each in listed] == [each.shape for each in arrays.values()]
    np.testing.assert_array_equal(read_image(path).pixels, dim)


def test_values_never_leave_a_file_without_an_image(tmp_path):
    np.savez(tmp_path / "a.npz", mask=LABELS, phantom=LABELS, other=LABELS)
    assert [each.is_science for each in series_of(tmp_path / "a.npz")] == [False, True, True]
