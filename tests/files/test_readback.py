"""A lossless output is read again before it replaces anything."""

from dataclasses import replace

import numpy as np
import pytest

from denoise_tune import read_image, write_image
from denoise_tune.files import readback, table

PIXELS = np.random.default_rng(0).integers(0, 255, (16, 16, 3), np.uint8)
FAULTS = {
    "one pixel": lambda p: np.where(np.arange(p.size).reshape(p.shape) == 100, p + 1, p),
    "upside down": lambda p: p[::-1],
    "cropped": lambda p: p[1:],
    "red for blue": lambda p: p[..., ::-1],
}


def spoil(monkeypatch, name, fault):
    module = table.format_of_name(name)._loaded()
    write = module.write

    def faulty(path, images):
        def changed(image):
            return replace(image, pixels=np.ascontiguousarray(fault(image.pixels)))

        write(path, list(map(changed, images)) if isinstance(images, list) else changed(images))

    monkeypatch.setattr(module, "write", faulty)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("ending", ["png", "tif", "npy", "npz", "webp", "ppm", "h5", "nii.gz"])
def test_a_faulty_writer_replaces_nothing(tmp_path, monkeypatch, ending, fault):
    path = tmp_path / f"a.{ending}"
    write_image(path, PIXELS)
    before = path.read_bytes()
    spoil(monkeypatch, path, FAULTS[fault])
    with pytest.raises(ValueError, match=rf"a\.{ending}: .* failed its check"):
        write_image(path, PIXELS)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [before]


def test_an_unreadable_output_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(table.PNG.codec, "write", lambda path, _: path.write_bytes(b"\x89PNG"))
    with pytest.raises(ValueError, match="failed its check"):
        write_image(tmp_path / "a.png", PIXELS)
    assert not list(tmp_path.iterdir())


def test_a_large_stack_is_checked_by_a_sample(tmp_path, monkeypatch):
    stack = np.random.default_rng(1).integers(0, 999, (20, 16, 16), np.uint16)
    monkeypatch.setattr(readback, "LARGE", 1000)
    with monkeypatch.context() as patch:
        patch.setattr(readback, "ImageFile", lambda *_, **__: pytest.fail("read whole"))
        write_image(tmp_path / "a.tif", stack)
    spoil(monkeypatch, "a.tif", np.ndarray.byteswap)
    with pytest.raises(ValueError, match="failed its check"):
        write_image(tmp_path / "a.tif", stack)


@pytest.mark.parametrize("values", [4e9 + PIXELS, 1e40 * PIXELS, 1e-50 * PIXELS])
def test_narrowing_that_ruins_the_values_is_said(tmp_path, values):
    write_image(tmp_path / "a.tif", PIXELS.astype("f4"))
    with pytest.warns(UserWarning, match="float32"):
        write_image(tmp_path / "b.tif", values, like=read_image(tmp_path / "a.tif"))


@pytest.mark.parametrize("ending", ["nii.gz", "fits.gz", "mrc.gz"])
def test_a_flipped_bit_in_a_gzipped_file_is_found(tmp_path, ending):
    path, rng = tmp_path / f"a.{ending}", np.random.default_rng(2)
    write_image(path, rng.normal(size=(6, 64, 64)).astype("f4"))
    content = path.read_bytes()
    for place in rng.integers(20, len(content), 20):
        path.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        with pytest.raises(ValueError, match=r"damaged|truncated|not an image"):
            read_image(path)
