"""MRC files: the sign of their bytes, and what their headers claim."""

import gzip
import struct

import numpy as np
import pytest

from denoise_tune import read_image, write_image
from denoise_tune.files.samples import float32_like

mrcfile = pytest.importorskip("mrcfile")
BYTES = np.random.default_rng(2).integers(60, 200, (3, 10, 12), np.uint8)


def mrc(order="<", imod_flags=None, ends=(0, 0), shape=BYTES.shape, extended=8):
    head = bytearray(1024)
    struct.pack_into(f"{order}4i", head, 0, *shape[::-1], 0)
    struct.pack_into(f"{order}3i3f2i", head, 64, 1, 2, 3, *ends, 0, 1, extended)
    if imod_flags is not None:
        struct.pack_into(f"{order}2i", head, 152, 1146047817, imod_flags)
    head[208:214] = b"MAP " + (b"DD" if order == "<" else b"\x11\x11")
    return bytes(head) + b"extended" + BYTES.tobytes()


def test_imods_unsigned_bytes_are_read_as_its_header_describes_them(shared):
    path = shared / "awkward" / "imod_unsigned.mrc"
    pixels = read_image(path).pixels
    with mrcfile.open(path) as file:
        assert (pixels.min(), pixels.max()) == (file.header.dmin, file.header.dmax)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("marks", "dtype"),
    [
        ({"imod_flags": 0}, "u1"),
        ({"imod_flags": 1, "ends": (60, 199)}, "i1"),
        ({"ends": (60, 199)}, "u1"),
        ({"ends": (-128, 127)}, "i1"),
        ({}, "i1"),
    ],
)
def test_bytes_keep_their_sign(tmp_path, order, marks, dtype):
    (path := tmp_path / "a.mrc").write_bytes(mrc(order, **marks))
    image, output = read_image(path), tmp_path / "b.mrc"
    np.testing.assert_array_equal(image.pixels, BYTES.view(dtype), strict=True)
    for new in (np.flip(image.pixels), image.pixels // 2):
        write_image(output, new, like=image)
        np.testing.assert_array_equal(read_image(output).pixels, new, strict=True)
        with mrcfile.open(output) as file:
            assert (file.header.mode, file.header.dmax) == (0, new.max())
            assert (
                file.extended_header.tobytes() + file.data.tobytes() == b"extended" + new.tobytes()
            )
    write_image(output, image.pixels + 0.5, like=float32_like(image))
    np.testing.assert_array_equal(mrcfile.read(output), image.pixels + 0.5)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"shape": (900, 1000, 1000)}, "claims 900,000,008 bytes"),
        ({"extended": 2**31 - 1}, "claims 2,147,484,007 bytes"),
        ({"extended": -8}, "nsymbt is -8"),
        ({"shape": (3, -10, -12)}, "nx is -12"),
    ],
)
def test_a_header_that_cannot_be_right_is_refused(tmp_path, pack, claim, cause):
    (path := tmp_path / "a.mrc").write_bytes(pack(mrc(**claim)))
    with pytest.raises(ValueError, match=cause):
        read_image(path)
