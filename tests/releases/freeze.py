"""Record what a release makes of small inputs.

    python -m tests.releases.freeze COMMIT /its/bin/denoise-tune [CASE...]

Name the cases whose treatments are new in that release. With none named, all are recorded.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import tifffile
from scipy.ndimage import gaussian_filter as smooth
from skimage import data

from benchmarks.camera import photograph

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
    "film-best": ("film.tif", "--best --dtype float32"),
    "components": ("bands.tif", "--denoiser components --joint C --dtype float32"),
    "components-film": ("film.tif", "--denoiser components --joint T"),
    "speckle": ("radar.tif", "--noise speckle --dtype float32"),
    "speckle-blend": ("radar.tif", "--noise speckle --best --dtype float32"),
    "calibrated": ("sensor.tif", "--dark dark.tif --flat-field flat.tif --dtype float32"),
    "repeats": ("burst.tif", "--repeat-axis T --dtype float32"),
    "best-repairs": ("faulty.tif", "--best --dtype float32"),
    "camera-shortcut": ("camera.png", "--best"),
    "bounded-solve": ("framed.png", ""),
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


def write_instrument_inputs(folder):
    rng, scene = np.random.default_rng(2), data.camera()[100:148, 200:248].astype(float)

    def tiff(name, pixels, axes="YX"):
        rounded = np.rint(pixels).astype("u2")
        tifffile.imwrite(folder / f"{name}.tif", rounded, imagej=True, metadata={"axes": axes})

    film = np.repeat([500 + 2 * scene[:32, :32]], 24, axis=0)
    film[[5, 17]] += 250 * (np.hypot(*np.ogrid[-12:20, -18:14]) < 5)
    tiff("film", rng.normal(film, 60), "TYX")
    dyes, maps = rng.uniform(0, 2, (10, 2)), np.array([scene, scene.T])[:, :32, :32]
    tiff("bands", rng.normal(400 + np.tensordot(dyes, maps, 1), 40), "CYX")
    tiff(
        "radar", np.kron([[200, 900], [5000, 60]], np.ones((32, 32))) * rng.gamma(4, 0.25, (64, 64))
    )
    offset, gain = rng.normal(100, 4, scene.shape), rng.normal(2, 0.06, scene.shape)
    for name, light, frames in (("sensor", scene, ()), ("dark", 0, (6,)), ("flat", 900, (6,))):
        counts = rng.poisson(light, (*frames, *scene.shape))
        tiff(name, rng.normal(offset + gain * counts, 2), "TYX"[-counts.ndim :])
    tiff("burst", rng.normal(500 + 2 * scene, 50, (3, *scene.shape)), "TYX")
    portrait = smooth(data.astronaut()[:320, 100:420].astype(float), (1, 1, 0))
    noisy, _ = photograph(np.random.default_rng(3), portrait, photons=1200)
    PIL.Image.fromarray(noisy[:256, :256]).save(folder / "camera.png")
    # Only a photograph of over a megapixel is solved roughly. A plain frame takes no room.
    framed = np.pad(noisy, ((360, 360), (360, 360), (0, 0)))
    PIL.Image.fromarray(framed).save(folder / "framed.png")


def freeze(commit, command, *cases):
    folder = Path(__file__).parent / commit
    folder.mkdir()
    for write in (write_inputs, write_scientific_inputs, write_instrument_inputs):
        write(folder)
    used = set()
    for case in cases or CASES:
        name, flags = CASES[case]
        used |= {name, *flags.split()}
        subprocess.run([command, name, "--out-dir", case, *flags.split()], cwd=folder, check=True)
        (evidence,) = (folder / case).glob("*_tuning")
        for kept in [*evidence.glob("report.*"), *evidence.glob("curves.csv")]:
            kept.rename(folder / case / kept.name)
        shutil.rmtree(evidence)
    for unused in [each for each in folder.iterdir() if each.is_file() and each.name not in used]:
        unused.unlink()


if __name__ == "__main__":
    freeze(*sys.argv[1:])
