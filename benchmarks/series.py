"""Films and series: what --best keeps of what people measure, and speed beside DIPY's mppca.

Needs `pip install dipy`. `python -m benchmarks.series long` measures a film of 1000 × 256 × 256.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.common import DATA
from benchmarks.series_scenes import (
    Film,
    anisotropy,
    case,
    cell_film,
    diffusion_series,
    gain,
    kept_and_leaked,
    spectral_cube,
)
from denoise_tune import read_image, tune

PEAK_MEMORY = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20)"""


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def by_mppca(series):
    """With the smallest window that holds more pixels than the series has frames."""
    from dipy.denoise.localpca import mppca

    volumes = np.moveaxis(series.reshape(len(series), -1, *series.shape[-2:]), 0, -1)
    radius = 2 if len(volumes) > 1 else np.array([0, *[int(len(series) ** 0.5 + 1) // 2] * 2])
    result = mppca(volumes.astype(float), patch_radius=radius)
    return np.moveaxis(result, -1, 0).reshape(series.shape)


def films(rng):
    scenes = {name: Film(**case(name)) for name in ("spikes", "calcium")}
    scenes["other spikes"] = cell_film(rng, (110, 48, 56), radius=5.5, photons=15)
    scenes["other calcium"] = cell_film(rng, (200, 44, 44), decay=5, radius=4.5, height=7, every=30)
    for name, film in scenes.items():
        for options in ({"joint": "T", "fast": True}, {"best": True}):
            tuning = tune(film.noisy, axes="TYX", **options)
            kept, leaked = kept_and_leaked(tuning.image, film)
            print(
                f"{name}, {options}: {gain(tuning.image, film.noisy, film.truth):.1f} dB, keeps "
                f"{kept:.0%}, leaks {leaked:.0%}; events_kept {tuning.events_kept:.0%}",
                flush=True,
            )


def contrasts(rng):
    scenes = {
        "diffusion": (*case("diffusion").values(), "TZ"),
        "other diffusion": (*diffusion_series(rng, (12, 36, 36)), "TZ"),
        "a scan's size": (*diffusion_series(np.random.default_rng(1), (40, 80, 80)), "TZ"),
        "spectra": (*case("spectra").values(), "C"),
        "other spectra": (*spectral_cube(rng, 48, 96), "C"),
    }
    for name, (noisy, truth, joint) in scenes.items():
        peer, peer_time = timed(lambda noisy=noisy: by_mppca(noisy))
        options = {"axes": f"{joint}YX", "denoiser": "components", "joint": joint}
        own, own_time = timed(lambda noisy=noisy, options=options: tune(noisy, **options).image)
        best = tune(noisy, axes=f"{joint}YX", best=True).image
        gains = (f"{gain(each, noisy, truth):.1f}" for each in (peer, own, best))
        shape = f"; anisotropy {anisotropy(best) / anisotropy(truth):.1%}" * ("Z" in joint)
        print(
            f"{name}: mppca, components and best gain {', '.join(gains)} dB{shape}; components "
            f"takes {own_time / peer_time:.2f} of mppca's {peer_time:.1f} s",
            flush=True,
        )


def real_film():
    film = read_image(DATA / "volumes" / "calcium_imaging.tif").pixels
    even, odd = film[::2], film[1::2].astype(float)
    for options in ({"fast": True}, {"joint": "T", "fast": True}, {"best": True}):
        tuning = tune(even, axes="TYX", **options)
        share = np.mean((tuning.image - odd) ** 2) / np.mean((even - odd) ** 2)
        print(
            f"real film, {options}: {share:.3f}; repair {tuning.params.get('repair')}", flush=True
        )


def long_film(rng):
    with tempfile.TemporaryDirectory() as folder:
        film = cell_film(rng, (1000, 256, 256), decay=5, radius=6, every=60).noisy
        for frames in (100, 1000):
            path = Path(folder, f"{frames}.tif")
            tifffile.imwrite(path, film[:frames], imagej=True, metadata={"axes": "TYX"})
            words = [sys.executable, "-m", "denoise_tune", path, "--best", "--out-dir", folder]
            command = [sys.executable, "-c", PEAK_MEMORY, *words]
            memory, seconds = timed(lambda command=command: subprocess.check_output(command))
            print(f"{frames} frames: {seconds:.0f} s, {float(memory):.2f} GiB", flush=True)


if __name__ == "__main__":
    # No constant was set with this seed's scenes in view.
    generator = np.random.default_rng(2026)
    tune(generator.normal(size=(6, 9, 16, 16)), axes="TZYX", denoiser="components", joint="TZ")
    if "long" in sys.argv:
        long_film(generator)
    else:
        films(generator)
        contrasts(generator)
        real_film()
