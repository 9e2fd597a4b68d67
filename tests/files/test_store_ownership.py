import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from denoise_tune.files import check_replaceable, is_own_store, read_image, write_image

zarr = pytest.importorskip("zarr")
ONES = np.ones((6, 8), np.uint8)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(path, cause):
    before = contents()
    for attempt in (check_replaceable, lambda path: write_image(path, ONES)):
        with pytest.raises(ValueError, match=cause):
            attempt(path)
    assert contents() == before
    assert not is_own_store(path)


@pytest.fixture(autouse=True, params=[2, 3])
def _stores(tmp_path, monkeypatch, request):
    """The user's image theirs.zarr, and our results group.zarr and array.zarr."""
    monkeypatch.chdir(tmp_path)
    attributes = {"multiscales": [{"axes": ["y", "x"], "datasets": [{"path": "0"}]}]}
    group = zarr.create_group("theirs.zarr", attributes=attributes, zarr_format=request.param)
    group.create_array("0", data=ONES)
    write_image("group.zarr", read_image("theirs.zarr"))
    write_image("array.zarr", read_image("theirs.zarr/0"))


def test_what_is_not_ours_is_refused():
    Path("empty.zarr").mkdir()
    Path("file.zarr").write_text("notes")
    Path("link.zarr").symlink_to("theirs.zarr")
    Path("dangling.zarr").symlink_to("unmounted")
    Path("inside").symlink_to("theirs.zarr/0")
    shutil.copytree("theirs.zarr/0", "plain.zarr")
    for name in ("theirs.zarr", "plain.zarr", "link.zarr", "new/../theirs.zarr"):
        assert_refused(name, "not a result of denoise-tune")
    for name in ("empty.zarr", "file.zarr", "dangling.zarr"):
        assert_refused(name, "no Zarr store")
    for name in ("theirs.zarr/0/a.zarr", "inside/c/a.zarr", "inside/a.png", "array.zarr/a.zarr"):
        assert_refused(name, "inside the Zarr array")


@pytest.mark.parametrize("name", ["group.zarr", "array.zarr"])
def test_our_result_is_replaced_even_after_a_copy(name):
    shutil.copytree(name, "copy.zarr", copy_function=shutil.copyfile)
    Path("copy.zarr/.DS_Store").touch()
    write_image("copy.zarr", 2 * ONES, like=read_image("copy.zarr"))
    assert (read_image("copy.zarr").pixels[...] == 2).all()
    assert is_own_store("copy.zarr")


def test_a_link_to_our_result_is_replaced_and_not_followed():
    Path("link.zarr").symlink_to("array.zarr")
    write_image("link.zarr", 2 * ONES)
    assert [read_image(name).pixels[0, 0] for name in ("link.zarr", "array.zarr")] == [2, 1]


@pytest.mark.parametrize(
    "change",
    [
        lambda: zarr.open_group("group.zarr").create_array("mask", data=ONES),
        lambda: zarr.open_group("group.zarr").create_group("labels"),
        lambda: zarr.open_group("group.zarr").attrs.update(note="mine"),
        lambda: Path("group.zarr/0/notes.txt").write_text("mine"),
        lambda: Path("group.zarr/raw").symlink_to("../theirs.zarr"),
    ],
)
def test_a_result_that_was_added_to_is_refused(change):
    change()
    assert_refused("group.zarr", "added to or changed")


def test_a_store_that_appears_during_the_write_is_kept():
    def meanwhile(block):
        shutil.copytree("theirs.zarr", "late.zarr")
        return block

    pixels = pytest.importorskip("dask.array").from_array(ONES).map_blocks(meanwhile, meta=ONES)
    with pytest.raises(ValueError, match="not a result"):
        write_image("late.zarr", pixels)
    assert list(zarr.open_group("late.zarr")) == ["0"]


def test_the_mark_is_unseen_by_zarr_and_read_without_it():
    with warnings.catch_warnings(action="error"):
        ours, theirs = (zarr.open_group(name, mode="r") for name in ("group.zarr", "theirs.zarr"))
        assert list(ours) == ["0"]
        assert (dict(ours.attrs), dict(ours["0"].attrs)) == (dict(theirs.attrs), {})
    code = f"""
import sys
sys.modules["zarr"] = None
from denoise_tune.files import check_replaceable
check_replaceable({str(Path("group.zarr").absolute())!r})
"""
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True)
