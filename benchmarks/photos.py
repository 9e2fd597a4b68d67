"""The command on real camera files, beside one call of OpenCV's non-local means on the same cores.

python benchmarks/photos.py [files] [crops] [large] [series]
"""

import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import cv2
import numpy as np
import PIL.Image
import PIL.JpegImagePlugin
from common import DATA, clean_images, median_seconds
from processes import COMMAND, run

from denoise_tune import read_image, tune

PHOTOS = sorted((DATA / "photos").glob("*.jpg"))


@cache
def one_call(shape):
    """Its time does not depend on the picture."""
    pixels = np.resize(read_image(PHOTOS[0]).pixels, shape)
    return median_seconds(partial(cv2.fastNlMeansDenoisingColored, pixels), repeats=1)[0]


def measured(path):
    """For the default and for --best: seconds, calls and GiB."""
    theirs, rows = one_call(read_image(path).pixels.shape), []
    for flags in ([], ["--best"]):
        with tempfile.TemporaryDirectory() as folder:
            seconds, memory = run([*COMMAND, str(path), *flags], folder)
        rows.append([seconds, seconds / theirs, memory])
    return np.array(rows)


def show(name, rows):
    default, best = (
        f"{s:4.1f} s, {calls:.2f} calls, {memory:.1f} GiB" for s, calls, memory in rows
    )
    print(f"{name:26} default {default}; --best {best}", flush=True)


def tiled(path, height, width):
    """A JPEG is tiled on its own grid and saved with its own tables, so that its noise stays."""
    with PIL.Image.open(path) as photo, tempfile.TemporaryDirectory() as folder:
        counts = -(-height // photo.height), -(-width // photo.width), 1
        large = PIL.Image.fromarray(np.tile(np.asarray(photo), counts)[:height, :width])
        how = {}
        if photo.format == "JPEG":
            sampling = PIL.JpegImagePlugin.get_sampling(photo)
            how = {"qtables": photo.quantization, "subsampling": sampling}
        large.save(target := Path(folder, path.name), **how)
        return measured(target)


def files():
    for path in PHOTOS:
        show(path.name, measured(path))


def crops():
    rows = [tiled(path, 2048, 2560) for path in sorted((DATA / "camera").glob("*_noisy.*"))]
    show(f"{len(rows)} crops at 5 MP: median", np.median(rows, axis=0))
    show("the slowest of them", np.max(rows, axis=0))


def large():
    show("24 megapixels", tiled(PHOTOS[0], 4000, 6000))


def series():
    from dipy.denoise.localpca import mppca

    scan = read_image(DATA / "field" / "diffusion.nii.gz")
    order = [scan.axes.index(letter) for letter in "XYZT"]
    peer = partial(mppca, np.float32(scan.pixels).transpose(order), patch_radius=2)
    ours, theirs = median_seconds(partial(tune, scan, best=True), peer, repeats=1)
    print(f"--best on a real diffusion scan: {ours:.0f} s, {ours / theirs:.1f} calls of mppca")

    clean = next(iter(clean_images("kodak*").values()))
    burst, results = np.random.default_rng(0).normal([clean] * 5, 20), []
    works = (partial(tune, y, channel_axis=-1, best=True) for y in (burst[0], burst))
    one, five = median_seconds(*(lambda w=w: results.append(w()) for w in works), repeats=1)
    gain = 20 * np.log10(np.divide(*(np.std(each.image - clean) for each in results)))
    print(f"--best on five RGB frames: {five / one:.1f} times one's time, {gain:+.1f} dB")


PARTS = {"files": files, "crops": crops, "large": large, "series": series}
tune(read_image(PHOTOS[0]).pixels[:256, :256], axes="YXS", best=True)  # compiles, if need be
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
