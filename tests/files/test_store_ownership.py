import shutil
from pathlib import Path

import numpy as np
import pytest

from denoise_tune.files import check_replaceable, read_image, write_image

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
        assert_refused(name, "no receipt")
    for name in ("empty.zarr", "file.zarr", "dangling.zarr"):
        assert_refused(name, "no receipt")
    for name in ("theirs.zarr/0/a.zarr", "inside/c/a.zarr", "inside/a.png", "array.zarr/a.zarr"):
        assert_refused(name, "inside the Zarr array")


@pytest.mark.parametrize("name", ["group.zarr", "array.zarr"])
def test_our_result_is_replaced_even_in_a_copy_of_its_folder(name, tmp_path_factory):
    copy = tmp_path_factory.mktemp("copy")
    shutil.copytree(".", copy, copy_function=shutil.copyfile, dirs_exist_ok=True)
    (copy / name / ".DS_Store").touch()
    write_image(copy / name, 2 * ONES, like=read_image(copy / name))
    assert (read_image(copy / name).pixels[...] == 2).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda: zarr.open_array("group.zarr/0").__setitem__(..., 3),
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
    with pytest.raises(ValueError, match="no receipt"):
        write_image("late.zarr", pixels)
    assert list(zarr.open_group("late.zarr")) == ["0"]
