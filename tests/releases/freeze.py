"""Record what a release makes of small inputs: `python freeze.py COMMIT /its/bin/denoise-tune`."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import tifffile
from skimage import data

# For each case: its input, and its flags.
CASES = {
    "grey": ("grey.png", "--sigma 15"),
    "colour": ("colour.png", ""),
    "clipped": ("clipped.png", "--sigma 30 --dtype float32"),
    "stabilised": ("photons.tif", "--gain 4 --offset 100 --dtype float32"),
    "stack": ("stack.tif", ""),
    "blend": ("colour.png", "--denoiser blend --dtype float32"),
    "stabilised-blend": ("photons.tif", "--gain 4 --offset 100 --denoiser blend"),
    "nl-means": ("grey.png", "--denoiser nl-means --lambdas 8,12 --param patch_size=3,5"),
    "wavelet": ("clipped.png", "--denoiser wavelet"),
    "no-noise": ("flat.png", "--denoiser tv"),
}


def write_inputs(folder):
    rng = np.random.default_rng(0)
    scene = data.camera()[100:148, 200:256].astype(float)
    pictures = {
        "grey": rng.normal(60 + scene / 2, 15),
        "colour": rng.normal(50 + 0.6 * data.astronaut()[80:120, 180:228], 12),
        "clipped": rng.normal(scene, 30),
        "flat": np.full((20, 24), 77),
    }
    for name, pixels in pictures.items():
        PIL.Image.fromarray(np.rint(pixels).clip(0, 255).astype("u1")).save(folder / f"{name}.png")
    light = np.kron([[2, 4, 300], [900, 8, 3]], np.ones((24, 20)))
    tifffile.imwrite(folder / "photons.tif", (4 * rng.poisson(light) + 100).astype("u2"))
    frames = np.array([[np.roll(scene, 2 * z, 1)[:32, :40]] * 2 for z in range(3)])
    stack = rng.normal(500 + 8 * frames, 90).astype("u2")
    stack[:, 1] = 7  # a channel with no noise
    tifffile.imwrite(folder / "stack.tif", stack, imagej=True, metadata={"axes": "ZCYX"})


def freeze(commit, command):
    folder = Path(__file__).parent / commit
    folder.mkdir()
    write_inputs(folder)
    for case, (name, flags) in CASES.items():
        words = [command, name, "--out-dir", case, *flags.split()]
        subprocess.run(words, cwd=folder, check=True)
        (evidence,) = (folder / case).glob("*_tuning")
        for kept in (evidence / "report.json", *evidence.glob("curves.csv")):
            kept.rename(folder / case / kept.name)
        shutil.rmtree(evidence)


if __name__ == "__main__":
    freeze(*sys.argv[1:])
