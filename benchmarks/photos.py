"""The command on real camera JPEGs, beside one call of OpenCV's non-local means on the same cores.

python benchmarks/photos.py [files] [large] [crop]

The peers are no dependencies: pip install opencv-python-headless bm3d
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import PIL.Image
from common import DATA, median_seconds, real_pairs
from processes import COMMAND, run

from denoise_tune import read_image, tune

PHOTOS = sorted((DATA / "photos").glob("*.jpg"))


def compare(path):
    pixels = read_image(path).pixels
    (theirs,) = median_seconds(partial(cv2.fastNlMeansDenoisingColored, pixels), repeats=1)
    print(f"{path.name}, {pixels[..., 0].size / 1e6:.0f} megapixels: OpenCV takes {theirs:.1f} s")
    for flags in ([], ["--best"]):
        with tempfile.TemporaryDirectory() as folder:
            seconds, memory = run([*COMMAND, str(path), *flags], folder)
        name = "".join(flags) or "default"
        print(
            f"    {name}: {seconds:.1f} s, {seconds / theirs:.2f} calls, {memory:.2f} GiB",
            flush=True,
        )


def files():
    for path in PHOTOS:
        compare(path)


def large():
    """Tiled on JPEG's own grid and saved with the same tables, so that the noise stays as it is."""
    with PIL.Image.open(PHOTOS[0]) as photo, tempfile.TemporaryDirectory() as folder:
        tiled = np.tile(np.asarray(photo), (3, 3, 1))[:4000, :6000]
        path = Path(folder, "tiled.jpg")
        sampling = PIL.JpegImagePlugin.get_sampling(photo)
        PIL.Image.fromarray(tiled).save(path, qtables=photo.quantization, subsampling=sampling)
        compare(path)


def crop():
    import bm3d

    for pair in list(real_pairs("camera"))[2::10]:
        peer = partial(bm3d.bm3d_rgb, pair.noisy.pixels / 255, 10 / 255)
        (theirs,) = median_seconds(peer, repeats=1)
        (ours,) = median_seconds(partial(tune, pair.noisy, denoiser="blend"), repeats=3)
        print(f"{pair.name}: blend {ours:.2f} s, {theirs / ours:.1f} times as fast as bm3d_rgb")


PARTS = {"files": files, "large": large, "crop": crop}
tune(read_image(PHOTOS[0]).pixels[:256, :256], axes="YXS", best=True)  # compiles, if need be
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
