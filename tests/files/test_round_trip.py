"""Whatever is written reads back the same, for every type and format."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from denoise_tune.files import losses, output_suffix, read_image, save, write_image
from denoise_tune.image import Image

NUMBERS = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8"]
DEPTHS = {"grey": (), "rgb": (3,), "cmyk": (4,), "lab": (3,), "bands": (5,)}
# Ending: sample types, colours, axes of frames, and whether it has alpha.
HOLDS = {
    ".png": (["u1", "u2"], ["grey", "rgb"], ["", "T"], True),
    ".tif": (NUMBERS, list(DEPTHS), ["", "I", "Z", "TZC"], True),
    ".webp": (["u1"], ["rgb"], ["", "T"], True),
    ".bmp": (["u1"], ["grey", "rgb"], [""], False),
    ".jp2": (["u1", "u2"], ["grey", "rgb"], [""], True),
    ".pnm": (["u1", "u2"], ["grey", "rgb"], ["", "I"], False),
    ".pam": (["u1", "u2"], ["grey", "rgb"], ["", "I"], True),
    ".npy": (NUMBERS, ["rgb"], ["", "I"], True),
}


def noise(shape, dtype, seed=0):
    """Every bit pattern, so floats include NaN, infinities and denormals."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(seed).bytes(size), dtype).reshape(shape)


@pytest.mark.parametrize("suffix", HOLDS)
@given(data=st.data())
def test_what_is_written_reads_back_the_same(tmp_path_factory, suffix, data):
    dtype, colour, frames = (data.draw(st.sampled_from(options)) for options in HOLDS[suffix][:3])
    shape = [data.draw(st.integers(2, 4)) for _ in frames]
    shape += [data.draw(st.integers(1, 9)) for _ in "YX"]
    alpha = noise(shape, dtype, 1) if HOLDS[suffix][3] and data.draw(st.booleans()) else None
    pixels = noise((*shape, *DEPTHS[colour]), dtype)
    if alpha is not None and suffix == ".npy":  # Only its values show that it is alpha.
        pixels = pixels.clip(max=1) if pixels.dtype.kind == "f" else pixels
        alpha = np.full_like(alpha, 1 if alpha.dtype.kind == "f" else np.iinfo(alpha.dtype).max)
    image = Image(pixels, frames + ("YX" if colour == "grey" else "YXS"), alpha, colour=colour)
    path = tmp_path_factory.mktemp("trip") / f"a{suffix}"
    save(path, pixels, image)
    first = path.read_bytes()
    again = read_image(path)
    np.testing.assert_array_equal(again.pixels, pixels, strict=True)
    np.testing.assert_array_equal(again.alpha, alpha, strict=True)
    assert (again.axes, again.colour) == (image.axes, colour)
    assert output_suffix(again) == suffix
    assert losses(path, again) == []
    write_image(path, again)
    assert path.read_bytes() == first


@pytest.mark.parametrize(
    ("suffix", "top"),
    [(s, top) for s in (".png", ".tif", ".pgm") for top in (1, 3, 15)]
    + [(".bmp", 1), (".pbm", 1), (".pgm", 100), (".pgm", 1000)],
)
@pytest.mark.parametrize("width", [1, 3, 13])
def test_narrow_depths_keep_their_limits(tmp_path, suffix, top, width):
    pixels = np.random.default_rng(0).integers(0, top + 1, (5, width))
    like = Image(pixels.astype(np.min_scalar_type(top)), "YX", limits=(0, top))
    write_image(tmp_path / f"a{suffix}", pixels, like=like)
    again = read_image(tmp_path / f"a{suffix}")
    assert again.limits == (0, top)
    np.testing.assert_array_equal(again.pixels, like.pixels, strict=True)


def test_a_transparent_grey_never_swallows_an_opaque_pixel(tmp_path):
    alpha = np.array([[0, 15, 15]], np.uint8)
    like = Image(np.array([[7, 6, 8]], np.uint8), "YX", alpha, (0, 15))
    write_image(tmp_path / "a.png", [[7, 7, 7]], like=like)
    assert np.asarray(PIL.Image.open(tmp_path / "a.png")).tolist() == [
        [[119, 0], [119, 255], [119, 255]]
    ]


@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp", ".bmp"])
def test_pillow_sees_what_was_written(tmp_path, suffix):
    pixels = noise((7, 5, 4), "u1")
    write_image(tmp_path / f"a{suffix}", pixels)
    with PIL.Image.open(tmp_path / f"a{suffix}") as picture:
        np.testing.assert_array_equal(picture, pixels)


@pytest.mark.parametrize(
    ("suffix", "reader"), [(".png", imagecodecs.imread), (".tif", tifffile.imread)]
)
def test_other_readers_see_sixteen_bit_colour(tmp_path, suffix, reader):
    pixels = noise((7, 5, 3), ">u2")
    write_image(tmp_path / f"a{suffix}", pixels[::-1])
    np.testing.assert_array_equal(reader(tmp_path / f"a{suffix}"), pixels[::-1])


@pytest.mark.parametrize("colour", ["grey", "rgb", "cmyk"])
def test_jpeg_is_close_and_says_that_it_is_lossy(tmp_path, colour):
    pixels = np.full((16, 16, *DEPTHS[colour]), 40, np.uint8)
    image = Image(pixels, "YXS"[: pixels.ndim], colour=colour)
    with pytest.warns(UserWarning, match="lossy"):
        write_image(tmp_path / "a.jpg", image)
    again = read_image(tmp_path / "a.jpg")
    np.testing.assert_allclose(again.pixels, pixels, atol=1)
    assert output_suffix(again) == (".tif" if colour == "cmyk" else ".png")


@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp"])
def test_animations_are_stacks_of_what_is_shown_and_keep_their_timing(tmp_path, suffix):
    frames = np.zeros((3, 12, 10, 4), np.uint8)
    frames[:, 2:9, 1:8] = 255, 0, 0, 255
    frames[1:, 3:5, 4:6] = 0, 255, 0, 255
    frames[2, 6:8, 2:4] = 0, 0, 255, 255
    first, *rest = map(PIL.Image.fromarray, frames)
    options = {"duration": [50, 120, 300], "loop": 0, "lossless": True, "blend": 1}
    first.save(tmp_path / f"a{suffix}", save_all=True, append_images=rest, **options)
    image = read_image(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(image.alpha, frames[..., 3])
    np.testing.assert_array_equal(image.pixels[image.alpha > 0], frames[image.alpha > 0][:, :3])
    for ending in (".gif", ".png", ".webp"):
        save(tmp_path / f"b{ending}", image.pixels, image)
        with PIL.Image.open(tmp_path / f"b{ending}") as picture:
            picture.seek(2)
            shown = np.asarray(picture.convert("RGBA"))
            assert picture.info["duration"] == 300
        np.testing.assert_array_equal(shown[..., 3], frames[2, ..., 3])
        np.testing.assert_array_equal(shown[2:9, 1:8], frames[2, 2:9, 1:8])


@pytest.mark.parametrize(
    ("shape", "axes"),
    [((5, 3), "YX"), ((3, 5, 6), "IYX"), ((5, 6, 3), "YXS"), ((5, 6, 4), "YXS"), ((5, 6, 1), "YX")],
)
@pytest.mark.parametrize("dtype", [">f4", "?"])
def test_an_array_comes_back_in_its_own_shape(tmp_path, shape, axes, dtype):
    array = np.asfortranarray(noise(shape, "u1") % 3).astype(dtype)
    np.save(tmp_path / "a.npy", array)
    image = read_image(tmp_path / "a.npy")
    assert image.axes == axes
    assert image.pixels.dtype.isnative
    write_image(tmp_path / "b.npy", image)
    expected = array.astype(array.dtype.newbyteorder("="))
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), expected, strict=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (b"P1\n# note\n3 1\n010", [[1, 0, 1]]),
        (b"P2 2 1 #note\n 300 7 # more\n300\n", [[7, 300]]),
        (b"P5 2 1 255\n\n ", [[10, 32]]),
    ],
)
def test_pnm_comments_and_spaces_are_not_samples(tmp_path, text, expected):
    (tmp_path / "a.txt").write_bytes(text)
    assert read_image(tmp_path / "a.txt").pixels.tolist() == expected


def test_threads_do_not_disturb_each_other(tmp_path, caplog):
    def trip(seed):
        path, pixels = tmp_path / f"{seed}{list(HOLDS)[seed % 7]}", noise((40, 30, 3), "u1", seed)
        write_image(path, pixels)
        return np.array_equal(read_image(path).pixels, pixels)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(trip, range(42)))
    assert not caplog.records


def moving_box(path, **options):
    frames = np.zeros((4, 20, 24, 4), np.uint8)
    for index, frame in enumerate(frames):
        frame[4 * index : 4 * index + 6, 3 * index : 3 * index + 8] = 60 * index, 200, 9, 255
    first, *rest = map(PIL.Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, **options)
    return frames[..., 3]


def test_png_patches_are_kept_cleared_or_undone(tmp_path):
    expected = moving_box(tmp_path / "a.png", disposal=[0, 1, 2, 0], blend=1)
    expected[1] |= expected[0]  # Only the first box is kept, and the second clears both.
    np.testing.assert_array_equal(read_image(tmp_path / "a.png").alpha, expected)


def test_lossy_webp_patches_are_played_as_libwebp_plays_them(tmp_path):
    moving_box(tmp_path / "a.webp")
    image = read_image(tmp_path / "a.webp")
    assert output_suffix(image) == ".png"
    with PIL.Image.open(tmp_path / "a.webp") as picture:
        for index, (pixels, alpha) in enumerate(zip(image.pixels, image.alpha, strict=True)):
            picture.seek(index)
            shown = np.asarray(picture)
            np.testing.assert_array_equal(alpha, shown[..., 3])
            np.testing.assert_array_equal(pixels[alpha > 0], shown[alpha > 0][:, :3])


@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp"])
@pytest.mark.parametrize("has_alpha", [False, True])
def test_equal_frames_stay_apart_with_their_timing(tmp_path, suffix, has_alpha):
    frames = noise((4, 12, 10, 3), "u1")
    first, *rest = map(PIL.Image.fromarray, frames)
    times = [50, 120, 300, 70]
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=times, loop=2)
    like, pixels = read_image(tmp_path / "a.gif"), frames[[0, 0, 0, 1]]
    opaque = pixels[..., 0] > 99 if has_alpha else np.full(pixels.shape[:-1], True)
    like = replace(like, alpha=opaque * np.uint8(255) if has_alpha else None)
    save(tmp_path / f"b{suffix}", pixels, like)
    assert read_image(tmp_path / f"b{suffix}").metadata.plays == 3
    with PIL.Image.open(tmp_path / f"b{suffix}") as picture:
        assert picture.n_frames == 4
        for index, time in enumerate(times):
            picture.seek(index)
            shown = np.asarray(picture.convert("RGBA"))
            assert picture.info["duration"] == time
            np.testing.assert_array_equal(shown[..., 3] > 0, opaque[index])
            np.testing.assert_array_equal(shown[opaque[index], :3], pixels[index][opaque[index]])
