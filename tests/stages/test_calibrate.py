"""Dark frames and flat fields."""

import numpy as np
import pytest
import tifffile

from benchmarks.hard_noises import blobs, case, gain, rms, sensor_frames
from denoise_tune import denoise_files, load_treatment, read_image, tune

rng = np.random.default_rng(23)
NOISY, TRUTH, DARK, FLAT = sensor_frames(rng, blobs(rng, (96, 96), 10))


@pytest.mark.usefixtures("shared")
def test_the_reference_sensor_gains_what_was_asked():
    z = case("scmos")
    tuning = tune(z["noisy"], dark=z["dark"], flat_field=z["flat_field"], best=True)
    assert gain(tuning.image, z["noisy"], z["truth"]) >= 16.5


@pytest.mark.parametrize("denoiser", ["fused-lasso", "gaussian"])
def test_any_denoiser_gains_and_knows_its_error(denoiser):
    plain, tuning = (
        tune(NOISY, denoiser=denoiser, fast=True, **frames)
        for frames in ({}, {"dark": DARK, "flat_field": FLAT})
    )
    assert rms(tuning.image - TRUTH) < 0.9 * rms(plain.image - TRUTH)
    assert tuning.image.mean() == pytest.approx(TRUTH.mean(), abs=0.2)
    assert tuning.error == pytest.approx(rms(tuning.image - TRUTH), rel=0.2)


def test_bad_and_noisy_pixels_count_for_little():
    noisy, dark, flat = (each.astype(float) for each in (NOISY, DARK, FLAT))
    noisy[10, 10], flat[:, 10, 10] = 0, dark[:, 10, 10].mean()
    noisy[50, 50] += 150
    dark[:, 50, 50] += rng.normal(0, 80, len(dark))
    result = tune(noisy, dark=dark, flat_field=flat, denoiser="gaussian", grid=[0]).image
    np.testing.assert_allclose(result[[10, 50], [10, 50]], TRUTH[[10, 50], [10, 50]], atol=8)


def test_single_frames_remove_a_pattern_from_a_film_in_memory_or_not():
    array = pytest.importorskip("dask.array")
    pattern = rng.normal(0, 30, TRUTH.shape)
    film = rng.normal(TRUTH + pattern, 3, (3, *TRUTH.shape))
    results = [
        tune(each, dark=100 + pattern, fast=True).image for each in (film, array.asarray(film))
    ]
    assert rms(results[0] - TRUTH - pattern.mean()) < 2
    np.testing.assert_allclose(results[1].compute(), results[0])


def test_a_mosaic_keeps_its_colours():
    colours = np.tile([[1.0, 2.0], [2.0, 0.5]], (48, 48))
    flat = rng.normal(3000 * colours, 20, (4, 96, 96))
    result = tune(rng.normal(200 * colours, 5), flat_field=flat, fast=True).image
    np.testing.assert_allclose(result, 200 * colours, rtol=0.04)


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        ({"dark": DARK[:, 1:]}, "dark frame has the shape"),
        ({"flat_field": FLAT[..., 1:]}, "flat field has the shape"),
        ({"flat_field": np.full_like(FLAT, 65535)}, "saturated"),
        ({"flat_field": FLAT.clip(max=6100)}, "saturated"),
        ({"dark": DARK, "flat_field": DARK[:5]}, "unlit"),
        ({"flat_field": 0 * FLAT}, "unlit"),
        ({"flat_field": DARK}, "unlit"),
        ({"dark": FLAT}, "brighter than the image"),
        ({"dark": NOISY}, "image itself"),
        ({"dark": np.concatenate([DARK, FLAT[:1]])}, "Dark frame 41"),
    ],
)
def test_useless_frames_are_refused(frames, words):
    with pytest.raises(ValueError, match=words):
        tune(NOISY, **frames)


def test_a_report_holds_the_calibration(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, pixels in {"a": NOISY, "dark": DARK, "flat": FLAT, "small": NOISY[8:]}.items():
        tifffile.imwrite(f"{name}.tif", pixels, photometric="minisblack")
    (tuned,) = denoise_files("a.tif", dark="dark.tif", flat_field="flat.tif")
    (tmp_path / "dark.tif").unlink()
    again, small = denoise_files(["a.tif", "small.tif"], apply="outputs/a_tuning", out_dir="again")
    expected = read_image(tuned.output).pixels
    np.testing.assert_array_equal(read_image(again.output).pixels, expected)
    np.testing.assert_array_equal(
        np.rint(load_treatment("outputs/a_tuning").apply(NOISY)), expected
    )
    assert "calibration is for 96 × 96" in small.failure


@pytest.mark.parametrize("with_dark", [False, True])
@pytest.mark.parametrize(("radius", "blur"), [(44, 0.01), (44, 2), (25, 1)])
def test_outside_a_round_field_of_view_nothing_is_amplified(with_dark, radius, blur):
    rng, distance = np.random.default_rng(0), np.hypot(*np.ogrid[-48:48, -48:48])
    light = np.clip((radius - distance) / blur / 2 + 0.5, 0, 1) * (1 - (distance / 90) ** 2)

    def frames(level, *count):
        return rng.normal(1024 + rng.poisson(level * light, (*count, 96, 96)), 3)

    dark = frames(0, 8) if with_dark else None
    result = tune(frames(400), flat_field=frames(9000, 8), dark=dark, fast=True).image
    np.testing.assert_allclose(result[light == 0], 1024, atol=15)
    assert rms(result[light > 0.5] - 1024 - 400 * light[light > 0.1].mean()) < 10
    assert result.max() < 1024 + 600


def test_dim_corners_that_match_the_flat_field_are_still_lifted():
    """As the background of a bright-field picture does."""
    rng, light = (
        np.random.default_rng(0),
        np.exp(-((np.hypot(*np.ogrid[-48:48, -48:48]) / 55) ** 2)),
    )
    image, *flat = rng.poisson(9000 * light, (9, 96, 96))
    result = tune(image, flat_field=np.array(flat), fast=True).image
    np.testing.assert_allclose(result, 9000 * light.mean(), rtol=0.05)
