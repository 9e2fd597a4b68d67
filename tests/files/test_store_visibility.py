import pickle
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

from denoise_tune.files import check_workers_see, read_image, write_image

zarr = pytest.importorskip("zarr")
PIXELS = np.arange(48, dtype=np.uint8).reshape(6, 8)


@pytest.fixture(autouse=True)
def _stores(tmp_path, monkeypatch):
    """Two stores of one name that differ in nothing but their pixels."""
    monkeypatch.chdir(tmp_path)
    zarr.create_array("mine/a.zarr", data=PIXELS, compressors=None)
    zarr.create_array("theirs/a.zarr", data=PIXELS[::-1], compressors=None)


class Elsewhere:
    """A client whose workers, whenever they are asked, find another folder in place of mine."""

    def __init__(self, client, other):
        self.client, self.other = client, Path(other)

    def run(self, *arguments, **options):
        Path("mine").rename("hidden")
        self.other.rename("mine")
        try:
            return self.client.run(*arguments, **options)
        finally:
            Path("mine").rename(self.other)
            Path("hidden").rename("mine")


@pytest.mark.slow
def test_workers_that_share_the_folders_pass_and_leave_nothing(cluster):
    Path("a.png").touch()
    before = set(Path().rglob("*"))
    check_workers_see(cluster, [Path("mine/a.zarr"), Path("a.png")], Path("mine/new/deeper"))
    assert set(Path().rglob("*")) == before


@pytest.mark.parametrize(
    ("other", "inputs", "fault"),
    [
        ("empty", ["mine/a.zarr"], "cannot read"),
        ("theirs", ["mine/a.zarr"], "sees another store at"),
        ("theirs", [], "does not share the folder"),
    ],
)
@pytest.mark.slow
def test_a_worker_that_sees_another_folder_is_named(cluster, other, inputs, fault):
    Path("empty").mkdir()
    before = set(Path().rglob("*"))
    with pytest.raises(ValueError, match=fault) as refusal:
        check_workers_see(Elsewhere(cluster, other), list(map(Path, inputs)), Path("mine/new"))
    assert f"{min(cluster.nthreads())} {fault} {Path('mine').absolute()}" in str(refusal.value)
    assert set(Path().rglob("*")) == before


def test_pixels_sent_elsewhere_are_never_read_from_another_store_or_from_none():
    pixels = read_image("mine/a.zarr").pixels
    sent = pickle.dumps(pixels)
    shutil.rmtree("mine")
    for array in (pixels, pickle.loads(sent)):
        with pytest.raises(ValueError, match="does not see the store"):
            array[...]
    Path("theirs").rename("mine")
    with pytest.raises(ValueError, match="sees another store"):
        pickle.loads(pickle.dumps(pickle.loads(sent)))[...]  # by way of a scheduler


def test_a_task_does_not_make_the_folder_that_it_cannot_see():
    def unmounted(block):
        shutil.rmtree("mine")
        return block

    pixels = pytest.importorskip("dask.array").from_array(PIXELS).map_blocks(unmounted, meta=PIXELS)
    with pytest.raises(ValueError, match="does not see the store"):
        write_image("mine/b.zarr", pixels)
    assert not Path("mine").exists()


def test_no_thread_that_ran_a_task_outlives_the_write():
    threads = []

    def noted(block):
        threads.append(threading.current_thread())
        return block

    pixels = pytest.importorskip("dask.array").from_array(PIXELS).map_blocks(noted, meta=PIXELS)
    write_image("b.zarr", pixels)
    assert [thread.is_alive() for thread in threads] == [False]
