"""A TIFF of any byte order, depth, tags and layout comes back as tifffile expects to find it."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import tifffile
from hypothesis import example, given, settings
from hypothesis import strategies as st

from denoise_tune.files import float32_like, read_image, save

PACKED = [("u1", 1), ("u1", 2), ("u1", 4), ("u1", 7), *(("u2", n) for n in (9, 10, 12, 14))]
PACKED += [("u4", 17), ("u4", 24), ("u4", 31)]
WHOLE = [(kind + str(size), 8 * size) for kind in "ui" for size in (1, 2, 4, 8)]
WHOLE += [("f2", 16), ("f4", 32), ("f8", 64)]
# The colour model, the samples in a pixel, and what those beyond the model's own mean.
MODELS = [("minisblack", 1, ()), ("minisblack", 2, (2,)), ("minisblack", 5, (0, 0, 0, 0))]
MODELS += [("rgb", 3, ()), ("rgb", 4, (1,)), ("rgb", 4, (2,)), ("separated", 4, ())]
# Of every type, both short enough to lie in the directory and too long for that.
TAGS = [(269, "s", 0, "abc"), (285, "s", 0, "a page's name"), (315, "s", 0, "an artist")]
TAGS += [(286, "2I", 1, (3, 7)), (297, "H", 2, (1, 258)), (33550, "d", 3, (0.5, 0.25, 0.0))]
TAGS += [(65001, 7, 5, b"\1\2\3\4\5"), (65002, "2i", 2, (-1, 3, 5, 7)), (65003, "B", 1, 9)]
TAGS += [(65010 + at, kind, 1, 100) for at, kind in enumerate("bhHiIfd")]
TAGS += [(65020 + at, kind, 3, (1, 2, 100)) for at, kind in enumerate("bhHiIfd")]


class Case(NamedTuple):
    order: str = ">"
    depth: tuple = ("u2", 12)
    model: tuple = MODELS[0]
    size: tuple = (5, 7)
    frames: int = 1
    planar: bool = False
    tile: tuple | None = None
    strip: int = 3
    big: bool = False
    level: bool = False
    kind: str = "plain"
    compression: str | None = None
    tags: tuple = (TAGS[0],)


cases = st.builds(
    Case,
    order=st.sampled_from("><"),
    depth=st.sampled_from(PACKED + WHOLE),
    model=st.sampled_from(MODELS),
    size=st.tuples(st.integers(1, 40), st.integers(3, 40)),
    frames=st.integers(1, 3),
    planar=st.booleans(),
    tile=st.sampled_from([None, (16, 16), (16, 32)]),
    strip=st.integers(1, 40),
    big=st.booleans(),
    level=st.booleans(),
    kind=st.sampled_from(["plain", "shaped"]),
    compression=st.sampled_from([None, "zlib", "lzw"]),
    tags=st.lists(st.sampled_from(TAGS), max_size=5, unique=True).map(tuple),
)


def random_samples(case, seed):
    """Shaped (frames, Y, X, S), over the whole range of the depth."""
    (dtype, bits), rng = case.depth, np.random.default_rng(seed)
    shape = (case.frames, *case.size, case.model[1])
    if dtype[0] == "f":
        return rng.normal(0, 100, shape).astype(dtype)
    low = -(2 ** (bits - 1)) if dtype[0] == "i" else 0
    return rng.integers(low, low + 2**bits - 1, shape, dtype, endpoint=True)


def as_planes(case, samples):
    """Shaped (frames, planes, Y, X, samples in a plane), as they lie in the file."""
    return np.moveaxis(samples, -1, 1)[..., None] if case.planar else samples[:, None]


def packed_segments(case, planes):
    """As TIFF 6.0 defines them: the highest bit first, and each row filled to a whole byte."""
    height, width, _ = planes.shape[-3:]
    rows, columns = case.tile or (case.strip, width)
    for plane in planes.reshape(-1, *planes.shape[-3:]):
        if case.tile:
            plane = np.pad(plane, [(0, -height % rows), (0, -width % columns), (0, 0)])
        bits = (plane[..., None] >> np.arange(case.depth[1])[::-1]) & 1
        for top in range(0, height, rows):
            for left in range(0, width, columns):
                part = bits[top : top + rows, left : left + columns]
                yield np.packbits(part.reshape(len(part), -1), axis=1).tobytes()


def write_case(path, case, samples):
    photometric, count, extras = case.model
    options = {"photometric": photometric, "extrasamples": extras or None, "tile": case.tile}
    options |= {"rowsperstrip": case.strip, "metadata": {} if case.kind == "shaped" else None}
    options["software"] = False  # Under tifffile's name, the mark of alpha is only its default.
    if count > 1:
        options["planarconfig"] = "separate" if case.planar else "contig"

    def write(tiff, samples, **more):
        data = np.moveaxis(samples, -1, 1) if case.planar else samples
        data = data if count > 1 else data.reshape(samples.shape[:-1])
        data = data if case.frames > 1 else data[0]
        if case.depth in PACKED:
            more |= {"shape": data.shape, "dtype": data.dtype, "bitspersample": case.depth[1]}
            tiff.write(packed_segments(case, as_planes(case, samples)), **options, **more)
        else:
            tiff.write(data, compression=case.compression, **options, **more)

    with tifffile.TiffWriter(path, byteorder=case.order, bigtiff=case.big) as tiff:
        every_page = [(*tag, False) for tag in case.tags]
        write(tiff, samples, extratags=every_page, subifds=int(case.level))
        if case.level:
            write(tiff, 0 * samples[:, ::2, ::2], subfiletype=1)


def as_tifffile_sees(case, samples, path):
    """It misreads big-endian 24 bits, so there the output must read as a right file does."""
    if (case.order, case.depth[1]) != (">", 24):
        return samples
    write_case(path, case._replace(planar=False, level=False), samples)
    return tifffile.imread(path).reshape(samples.shape)


def check_output(case, before, after, samples, bits):
    assert (after.series[0].shape, len(after.pages)) == (before.series[0].shape, case.frames)
    for old, new, planes in zip(before.pages, after.pages, as_planes(case, samples), strict=True):
        old, new = old.aspage(), new.aspage()
        np.testing.assert_array_equal(new.asarray().reshape(planes.shape), planes)
        assert new.bitspersample == bits
        for name in ("shape", "photometric", "extrasamples", "tile"):
            assert getattr(new, name) == getattr(old, name), name
        assert [page.shape for page in new.pages or ()] == [page.shape for page in old.pages or ()]
        for code, *_ in case.tags:
            was, now = old.tags[code], new.tags[code]
            assert (now.dtype, now.count, now.value) == (was.dtype, was.count, was.value)


@settings(max_examples=60)
@given(cases)
@example(Case())
@example(Case(depth=("u4", 24), model=MODELS[3]))
@example(Case(size=(1, 2), level=True))
@example(Case(model=MODELS[3], frames=2, planar=True, tile=(16, 16), size=(20, 35), level=True))
def test_pixels_tags_and_layout_survive(case):
    samples, result = random_samples(case, 0), random_samples(case, 1)
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "a.tif"), Path(folder, "b.tif")
        write_case(source, case, samples)
        image = read_image(source)
        colours = case.model[1] - (image.alpha is not None)
        result[..., colours:] = samples[..., colours:]
        expected = samples[..., :colours].reshape(image.pixels.shape)
        np.testing.assert_array_equal(image.pixels, expected, strict=True)
        pixels = result[..., :colours].reshape(image.pixels.shape)
        for like, written, bits in (
            (image, as_tifffile_sees(case, result, Path(folder, "c.tif")), case.depth[1]),
            (float32_like(image), result.astype("f4"), 32),
        ):
            save(output, pixels, like)
            with tifffile.TiffFile(source) as before, tifffile.TiffFile(output) as after:
                check_output(case, before, after, written, bits)


def test_a_big_endian_file_of_12_bits_with_a_document_name(shared, tmp_path):
    source = shared / "awkward" / "packed12_big_endian.tif"
    image = read_image(source)
    save(tmp_path / "b.tif", image.pixels, image)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), tifffile.imread(source))


@pytest.mark.parametrize("order", "<>")
def test_24_bits_keep_their_byte_order(tmp_path, order):
    """libtiff swaps such samples' bytes as the order says, so another would change the values."""
    case = Case(order, ("u4", 24), tags=())
    write_case(tmp_path / "a.tif", case, random_samples(case, 0))
    image = read_image(tmp_path / "a.tif")
    save(tmp_path / "b.tif", image.pixels, image)
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert tiff.byteorder == order


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif"])
def test_separate_planes_stay_separate_under_named_axes(tmp_path, name):
    planes = np.random.default_rng(0).integers(0, 4000, (2, 3, 8, 9), "u2")
    options = {"photometric": "rgb", "planarconfig": "separate", "metadata": {"axes": "TSYX"}}
    tifffile.imwrite(tmp_path / name, planes, **options)
    image = read_image(tmp_path / name)
    save(tmp_path / "b.tif", image.pixels, image)
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert tiff.series[0].axes == "TSYX"
        assert 'Interleaved="true"' not in tiff.pages[0].description
        np.testing.assert_array_equal(tiff.asarray(), planes)
