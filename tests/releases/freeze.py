"""Record what a release makes of small inputs: `python freeze.py COMMIT /its/bin/denoise-tune`."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import tifffile
from scipy.ndimage import gaussian_filter as smooth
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
    "joined": ("volume.tif", "--joint Z --dtype float32"),
    "joined-colours": ("colour.png", "--joint S --denoiser nl-means"),
    "joined-blend": ("volume.tif", "--best"),
    "varying-blend": ("detail.png", "--denoiser blend --dtype float32"),
    "patches": ("colour.png", "--denoiser patches --dtype float32"),
    "correlated": ("blurred.tif", "--denoiser patches --noise correlated"),
    "sparse": ("sparse.tif", "--gain 1 --denoiser patches --dtype float32"),
    "frame-zones": ("uneven.tif", "--dtype float32"),
    "frame-zones-flux": ("uneven.tif", "--denoiser patches --keep-flux"),
    "place-zones": ("ramp.png", ""),
    "place-zones-patches": ("ramp.png", "--denoiser patches"),
    "mosaic": ("mosaic.tif", "--dtype float32"),
    "mosaic-patches": ("mosaic.tif", "--denoiser patches"),
    "grey-as-rgb": ("copies.png", "--denoiser patches"),
    "repairs": ("faulty.tif", "--repair hot-pixels,stripes --dtype float32"),
    "keep-flux": ("spots.tif", "--keep-flux --dtype float32"),
    "rician": ("magnitude.tif", "--noise rician --dtype float32"),
    "rician-patches": ("magnitude.tif", "--noise rician --denoiser patches"),
    "strength": ("grey.png", "--strength 1.5"),
    "series": ("several.npz", ""),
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


def write_scientific_inputs(folder):
    rng, camera = np.random.default_rng(1), data.camera().astype(float)
    scene = camera[100:148, 200:256]

    def tiff(name, pixels, **options):
        tifffile.imwrite(folder / f"{name}.tif", np.rint(pixels).astype("u2"), **options)

    def png(name, pixels):
        PIL.Image.fromarray(np.rint(pixels).clip(0, 255).astype("u1")).save(folder / f"{name}.png")

    film = {"imagej": True, "metadata": {"axes": "TYX"}}
    slices = np.array([np.roll(scene, z // 3, 1)[:32, :40] for z in range(10)])
    tiff("volume", rng.normal(500 + 4 * slices, 90), imagej=True, metadata={"axes": "ZYX"})
    png("detail", rng.normal(50 + 0.6 * camera[90:250, 150:310], 15))
    tiff("blurred", 900 + 4 * camera[100:196, 200:296] + smooth(rng.normal(0, 150, (96, 96)), 0.8))
    tiff("sparse", rng.poisson(np.kron([[0.1, 0.3, 3], [6, 0.2, 0.05]], np.ones((24, 20)))))
    levels = np.array([30, 30, 120, 30])[:, None, None]
    tiff("uneven", rng.normal(900 + 2 * camera[30:94, 20:84], levels, (4, 64, 64)), **film)
    png("ramp", rng.normal(100 + camera[:256, :256] / 5, np.linspace(4, 22, 256)))
    sites = np.tile([[1, 0.6], [0.6, 0.3]], (32, 32))
    tiff("mosaic", rng.normal(400 + 8 * sites * camera[30:94, 150:214], 30))
    png("copies", np.repeat(rng.normal(60 + scene / 2, 15)[..., None], 3, 2))
    faulty = rng.normal(600 + camera[:96, :96], 20) + rng.normal(0, 15, 96)
    faulty[rng.integers(96, size=12), rng.integers(96, size=12)] += 900
    tiff("faulty", faulty)
    spots = np.zeros((64, 64))
    spots[8::16, 8::16] = 900
    tiff("spots", rng.normal(300 + smooth(spots, 1.5), 15, (5, 64, 64)), **film)
    disc = 300 * (np.hypot(*np.ogrid[-32:32, -32:32]) < 20)
    tiff("magnitude", np.hypot(rng.normal(disc, 40), rng.normal(0, 40, disc.shape)))
    several = {name: rng.normal(scene, sigma).astype("f4") for name, sigma in (("a", 5), ("b", 20))}
    np.savez(folder / "several.npz", **several, mask=(scene > 99).astype("u1"))


def freeze(commit, command):
    folder = Path(__file__).parent / commit
    folder.mkdir()
    write_inputs(folder)
    write_scientific_inputs(folder)
    for case, (name, flags) in CASES.items():
        words = [command, name, "--out-dir", case, *flags.split()]
        subprocess.run(words, cwd=folder, check=True)
        (evidence,) = (folder / case).glob("*_tuning")
        for kept in (evidence / "report.json", *evidence.glob("curves.csv")):
            kept.rename(folder / case / kept.name)
        shutil.rmtree(evidence)


if __name__ == "__main__":
    freeze(*sys.argv[1:])
