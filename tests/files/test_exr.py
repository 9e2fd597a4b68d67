"""OpenEXR's layouts. What we write is read back by its own library."""

import itertools
import struct

import numpy as np
import pytest

from denoise_tune.files import losses, read_image, save, series_of

exr = pytest.importorskip("OpenEXR")
PLANE = np.random.default_rng(0).random((16, 16), np.float32)
ONE_LEVEL, MIPMAP, RIPMAP = range(3)


def tiled(path, mode, line_order):
    """Put together by hand, since the library's binding writes no levels."""
    window = struct.pack("<4i", 0, 0, 15, 15)
    attributes = [
        ("channels", "chlist", b"Y\0" + struct.pack("<i4xii", 2, 1, 1) + b"\0"),
        ("compression", "compression", b"\0"),
        ("dataWindow", "box2i", window),
        ("displayWindow", "box2i", window),
        ("lineOrder", "lineOrder", bytes([line_order])),
        ("pixelAspectRatio", "float", struct.pack("<f", 1)),
        ("screenWindowCenter", "v2f", bytes(8)),
        ("screenWindowWidth", "float", struct.pack("<f", 1)),
        ("tiles", "tiledesc", struct.pack("<IIB", 8, 8, mode)),
    ]
    head = b"v/1\x01\x02\x02\0\0"
    for name, kind, value in attributes:
        head += f"{name}\0{kind}\0".encode() + struct.pack("<i", len(value)) + value
    tiles = []
    for down, across in itertools.product(range(5 if mode else 1), repeat=2):
        level = PLANE[:: 2**down, :: 2**across]
        if mode == RIPMAP or down == across:
            for y, x in np.ndindex(*(-(-side // 8) for side in level.shape)):
                data = level[8 * y : 8 * y + 8, 8 * x : 8 * x + 8].tobytes()
                tiles.append(struct.pack("<5i", x, y, across, down, len(data)) + data)
    offsets = len(head) + 1 + 8 * len(tiles) + np.cumsum([0, *map(len, tiles[:-1])])
    path.write_bytes(head + b"\0" + offsets.astype("<u8").tobytes() + b"".join(tiles))


@pytest.mark.parametrize("line_order", [0, 2])
@pytest.mark.parametrize("mode", [ONE_LEVEL, MIPMAP, RIPMAP])
def test_tiles_are_kept_and_dropped_levels_are_named(tmp_path, mode, line_order):
    tiled(tmp_path / "a.exr", mode, line_order)
    image = read_image(tmp_path / "a.exr")
    np.testing.assert_array_equal(image.pixels, PLANE)
    assert ("smaller levels" in str(losses("b.exr", image))) == (mode != ONE_LEVEL)
    save(tmp_path / "b.exr", PLANE.T, image)
    back = exr.File(str(tmp_path / "b.exr"))
    np.testing.assert_array_equal(back.channels()["Y"].pixels, PLANE.T)
    assert (back.header()["tiles"].xSize, back.header()["tiles"].mode) == (8, exr.ONE_LEVEL)


def test_a_mipmapped_texture_keeps_its_alpha_and_attributes(shared, tmp_path):
    image = read_image(source := shared / "awkward/mipmapped.exr")
    save(tmp_path / "a.exr", image.pixels, image)
    old, new = exr.File(str(source)), exr.File(str(tmp_path / "a.exr"))
    np.testing.assert_array_equal(new.channels()["RGBA"].pixels, old.channels()["RGBA"].pixels)
    assert new.header()["wrapmodes"] == old.header()["wrapmodes"]


def layered(path, gain=1):
    channels = {f"{layer}.{c}": gain * PLANE for layer in ("light", "normal") for c in "RGB"}
    exr.File({}, channels | {"Z": PLANE}).write(str(path))
    return path


def test_layers_are_listed_with_their_shapes_and_counted_together(tmp_path):
    found = {each.name: (each.reason, each.shape) for each in series_of(layered(tmp_path / "a"))}
    assert found == {
        "light": ("", (16, 16, 3)),
        "normal": ("normal data", (16, 16, 3)),
        "Z": ("a data channel", (16, 16)),
    }
    with pytest.raises(ValueError, match="--max-samples"):
        read_image(tmp_path / "a", max_samples=7 * PLANE.size - 1)


def test_all_layers_take_one_decoding_until_the_file_changes(tmp_path, monkeypatch):
    path, opened, original = layered(tmp_path / "a.exr"), [], exr.File
    monkeypatch.setattr(exr, "File", lambda *a, **k: opened.append(k) or original(*a, **k))
    for index in range(3):
        read_image(path, series=index).pixels[...] = 0
    assert opened.count({"separate_channels": True}) == 1
    np.testing.assert_array_equal(read_image(path, series="Z").pixels, PLANE)
    np.testing.assert_array_equal(read_image(layered(path, 3)).pixels[..., 0], 3 * PLANE)
