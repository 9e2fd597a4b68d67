import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

from denoise_tune import read_image, write_image

zarr = pytest.importorskip("zarr")


def pixels(path):
    with PIL.Image.open(path) as image:
        return np.asarray(image)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.slow
def test_a_store_is_tuned_into_a_store_like_it(run, zarr_format):
    options = {"chunks": (20, 24), "attributes": {"pixel": 0.5}, "zarr_format": zarr_format}
    zarr.create_array("scan.zarr", data=pixels("noisy.png"), **options)
    expected = run("noisy.png", "--fast", "--json").report
    for words in (["--alphas", "0.1", "--draws", "2"], ["--fast"]):  # the second replaces the first
        report = run("scan.zarr", "--max-samples", "10", "--json", *words).report
        result = zarr.open_array("outputs/scan_denoised.zarr", mode="r")
        np.testing.assert_array_equal(result[...], pixels(expected["output"]), strict=True)
        assert (result.chunks, dict(result.attrs)) == ((20, 24), {"pixel": 0.5})
        assert result.metadata.zarr_format == zarr_format
        assert report["estimated_psnr"] == expected["estimated_psnr"]
    assert {path.name for path in Path("outputs/scan_tuning").iterdir()} == {
        "report.json",
        "methods.txt",
        ".receipt",
    }
    assert not list(Path("outputs").glob(".unfinished*"))


def test_an_ome_image_keeps_its_axes_and_scale(run):
    levels = [{"path": name, "coordinateTransformations": [{"scale": [1, 2, 2]}]} for name in "01"]
    image = {"axes": [{"name": name} for name in "cyx"], "datasets": levels}
    group = zarr.create_group("scans/a.zarr", attributes={"ome": {"multiscales": [image]}})
    channels = np.stack([pixels("noisy.png")] * 3).astype(np.uint16)
    group.create_array("0", data=channels)
    group.create_array("1", data=channels[:, ::2, ::2])
    report = run("scans", "--lam", "0", "--dtype", "float32", "--json").report
    result = zarr.open_group(report["output"], mode="r")
    assert (report["axes"], result["0"].dtype) == ("CYX", np.float32)
    assert result.attrs["ome"]["multiscales"] == [image]
    np.testing.assert_array_equal(result["0"][...], channels)
    assert (result["1"].shape, result["1"].dtype) == ((3, 24, 32), np.float32)
    assert not report["warnings"]
    assert run("scans/a.zarr/1", "--lam", "0", "--json").report["axes"] == "CYX"


def test_stores_and_files_convert_both_ways(run):
    assert run("noisy.png", "--lam", "0", "-o", "a.zarr").status == 0
    assert run("a.zarr", "--lam", "0", "-o", "back.png").status == 0
    np.testing.assert_array_equal(pixels("back.png"), pixels("noisy.png"))


@pytest.mark.parametrize(
    "words",
    [
        "a.zarr/0 -o a.zarr",
        "a.zarr/0 -o a.zarr/0",
        "a.zarr/0 --out-dir a.zarr/0/c",
        "a.zarr/0 -o mine.zarr",
        "a.zarr",
        "noisy.png -o a.zarr",
        "noisy.png -o a.zarr/0/c/new.zarr",
        "noisy.png -o a.zarr/0/new.png",
    ],
)
def test_no_store_or_folder_is_harmed(run, contents, words):
    zarr.create_group("a.zarr").create_array("0", data=pixels("noisy.png"))
    Path("mine.zarr").mkdir()
    Path("mine.zarr/notes.txt").write_text("mine")
    before = contents(".")
    assert run(*words.split(), "--lam", "3").status != 0
    assert contents(".") == before


def test_a_damaged_chunk_gets_one_line_and_leaves_nothing(run):
    zarr.create_array("a.zarr", data=pixels("noisy.png"), chunks=(24, 32))
    Path("a.zarr/c/1/1").write_bytes(b"damaged")
    assert "a.zarr" in run("a.zarr", "--lam", "3").error(1)
    assert not list(Path("outputs").glob("*"))


@pytest.mark.slow
def test_a_cluster_writes_the_same_bytes(run, contents, cluster):
    zarr.create_array("scan.zarr", data=pixels("noisy.png"), chunks=(20, 24))
    Path("far.py").write_text("def shrink(y, k):\n    return y.mean() + k * (y - y.mean())\n")
    remote = ["--scheduler", cluster.scheduler.address]
    for words in ("noisy.png scan.zarr", "noisy.png --denoiser far:shrink --param k=0.5,0.9"):
        assert run(*words.split(), "--fast").status == 0
        local = contents("outputs")
        assert run(*words.split(), "--fast", *remote).status == 0
        assert contents("outputs") == local


def test_an_unreachable_scheduler_or_a_missing_extra_gets_one_line(run, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot reach" in run("noisy.png", "--scheduler", address).error(2)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '".[dask]"' in run("noisy.png", "--scheduler", address).error(2)


@contextmanager
def cluster_that_sees(other, *, at):
    """A client whose one worker finds the folder `other` in the place of the folder `at`."""
    distributed = pytest.importorskip("distributed")
    script = 'mount --bind "$1" "$2" && shift 2 && exec "$@"'
    apart = ["unshare", "-rm", "sh", "-c", script, "sh", other.absolute(), at.absolute()]
    if not shutil.which("unshare") or subprocess.run([*apart, "true"]).returncode:
        pytest.skip("a process cannot have mounts of its own here")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, **local
        ) as hub,
        distributed.Client(hub, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", hub.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0"]
        with subprocess.Popen([*apart, *command], cwd=Path(__file__).parents[2]) as worker:
            try:
                client.wait_for_workers(1, timeout=60)
                yield client
            finally:
                worker.kill()


@pytest.mark.slow
def test_a_worker_that_sees_other_folders_fails_the_run(run, contents):
    noisy = pixels("noisy.png")
    for name in ("shared.zarr", "mine/absent.zarr", "mine/differs.zarr"):
        zarr.create_array(name, data=noisy)
    zarr.create_array("theirs/differs.zarr", data=noisy[::-1])
    before = contents(".")
    with cluster_that_sees(Path("theirs"), at=Path("mine")) as client:
        remote = ["--lam", "3", "--scheduler", client.scheduler.address]
        (worker,) = client.nthreads()
        for words, fault in {
            "mine/absent.zarr": f"cannot read {Path.cwd()}/mine/absent.zarr",
            "mine/differs.zarr": f"sees another store at {Path.cwd()}/mine/differs.zarr",
            "shared.zarr --out-dir mine/new": f"does not share the folder {Path.cwd()}/mine",
            "noisy.png -o mine/a.zarr": f"does not share the folder {Path.cwd()}/mine",
        }.items():
            assert f"{worker} {fault}" in run(*words.split(), *remote).error(1)

        # With no check beforehand, as for a worker that joins later.
        with pytest.importorskip("dask").config.set(scheduler=client):
            for source, target, fault in (
                ("mine/absent.zarr", "a.zarr", "does not see"),
                ("mine/differs.zarr", "a.zarr", "another store"),
                ("shared.zarr", "mine/a.zarr", "does not see"),
            ):
                with pytest.raises(ValueError, match=fault):
                    write_image(target, read_image(source))
        assert contents(".") == before
        assert not list(Path().rglob(".unfinished*"))
        assert run("shared.zarr", "-o", "mine/a.png", *remote).status == 0


def test_axes_settle_what_a_store_leaves_open(run):
    cube = np.dstack([pixels("noisy.png")] * 5)
    zarr.create_array("cube.zarr", data=cube, dimension_names=list("uvw"))
    assert "--axes" in run("cube.zarr", "--lam", "9").error(1)
    assert run("cube.zarr", "--lam", "9", "--axes", "yxt", "--json").report["axes"] == "YXT"
    plane = pixels(run("noisy.png", "--lam", "9", "--json").report["output"])
    np.testing.assert_array_equal(zarr.open("outputs/cube_denoised.zarr")[..., 3], plane)


@pytest.mark.slow
def test_truth_and_added_noise_give_a_store_what_they_give_a_file(run):
    for name in ("clean", "noisy"):
        zarr.create_array(f"{name}.zarr", data=pixels(f"{name}.png"), chunks=(20, 24))
    for words in ("clean.{0} --sigma 9 --add-noise", "noisy.{0} --truth clean.{0}"):
        file, store = (
            run(*words.format(end).split(), "--lambdas", "5,9", "--out-dir", end, "--json").report
            for end in ("png", "zarr")
        )
        assert store["curves"] == file["curves"]
        assert store["true_psnr"] == file["true_psnr"] > file["true_psnr_before"]
