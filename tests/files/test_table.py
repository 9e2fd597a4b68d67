"""Endings, and the table as the one list of formats."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

from denoise_tune.files import (
    float32_like,
    has_image_ending,
    output_suffix,
    read_image,
    table,
    write_image,
)
from denoise_tune.image import Image


@pytest.mark.parametrize("ending", [".ome.tif", ".ome.tiff", ".OME.TIF", ".ome.btf", ".tif"])
def test_an_ome_ending_stays_whole(tmp_path, ending):
    tifffile.imwrite(tmp_path / f"a.gnome{ending}", np.zeros((5, 6), np.uint8), ome=True)
    image = read_image(tmp_path / f"a.gnome{ending}")
    assert output_suffix(image) == output_suffix(float32_like(image)) == ending


def test_a_new_format_is_one_module_and_one_row(tmp_path, monkeypatch):
    codec = SimpleNamespace(
        read=lambda file, _: Image(np.frombuffer(file.read()[3:], np.uint8)[None], "YX"),
        write=lambda path, image: path.write_bytes(b"ROW" + image.pixels.tobytes()),
    )
    monkeypatch.setitem(sys.modules, "denoise_tune.files.row", codec)
    row = table.Format("OneRow", "row", (".row",), b"ROW")
    monkeypatch.setattr(table, "FORMATS", (*table.FORMATS, row))
    write_image(tmp_path / "a.row", [[1, 2, 3]])
    image = read_image(tmp_path / "a.row")
    assert (image.pixels.tolist(), output_suffix(image)) == ([[1, 2, 3]], ".row")
    assert has_image_ending("b.row")
    (tmp_path / "text").write_text("words")
    with pytest.raises(ValueError, match="OneRow"):
        read_image(tmp_path / "text")
    with pytest.raises(ValueError, match=r"use .*\.row"):
        write_image(tmp_path / "a.xyz", [[1]])
