"""Files of several images, and what of the user's may be replaced."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from denoise_tune import read_image, write_image

h5py = pytest.importorskip("h5py")
NOISY = np.random.default_rng(0).normal(100, 10, (4, 24, 32)).astype("f4")


@pytest.fixture
def run(run):
    np.savez("two.npz", a=NOISY[0], b=NOISY[1], mask=(NOISY[2] > 100).astype("u1"))
    with tifffile.TiffWriter("two.tif") as file:
        file.write(NOISY[0])
        file.write(NOISY[1, :20])
    return lambda words: run(*words.split())


@pytest.mark.parametrize("name", ["two.npz", "two.tif"])
@pytest.mark.parametrize("flags", ["--fast", "--lam 9"])
def test_a_second_series_keeps_the_first_ones_result(run, contents, name, flags):
    first = run(f"{name} --series 0 {flags} --json").report
    before = contents("outputs")
    second = run(f"{name} --series 1 {flags} --json").report
    assert before.items() < contents("outputs").items()
    assert Path(second["output"]).stem == "two_series-1_denoised"
    assert first["output"] in " ".join(second["warnings"])
    for number in (0, 1):
        assert "skipped" in run(f"{name} --series {number} {flags} --skip-existing").err


@pytest.mark.parametrize("words", ["two.npz --series b", "two.tif --series 1", "t.npy --axes YXT"])
def test_apply_on_the_tuned_file_reads_it_as_before(run, words):
    np.save("t.npy", NOISY.T[..., :2])
    report = run(f"{words} --fast --json").report
    stored = Path(report["tuning_folder"], "report.json")
    again = run(f"{words.split()[0]} --apply {stored} --out-dir b --json").report
    assert Path(again["output"]).read_bytes() == Path(report["output"]).read_bytes()
    del report["given_axes"]  # as earlier releases wrote it
    Path("old.json").write_text(json.dumps(report))
    again = run(f"{words.split()[0]} --apply old.json --out-dir c --json").report
    assert Path(again["output"]).read_bytes() == Path(report["output"]).read_bytes()


def test_one_series_keeps_the_result_for_the_whole_tiff(run):
    first, second = (run(f"two.tif --lam 9 --json {more}").report for more in ("", "--series 1"))
    assert first["output"] != second["output"]


@pytest.mark.parametrize("ending", ["mrc", "exr", "ome.tif"])
@pytest.mark.parametrize("dtype", ["f8", "f2", "i8"])
def test_a_type_that_a_format_lacks_is_converted(run, ending, dtype):
    np.savez("one.npz", NOISY[0].astype(float).astype(dtype))
    result = read_image(run(f"one.npz --lam 0 --json -o a.{ending}").report["output"]).pixels
    np.testing.assert_array_equal(result, NOISY[0].astype(dtype))


def test_an_odd_series_is_named_and_fails_no_other(run):
    np.savez("odd.npz", empty=np.full((24, 32), np.nan), scout=NOISY[0], volume=NOISY)
    report = run("odd.npz --fast --joint Z --json").report
    assert (report["series"], report["other_series"]) == ("volume", [])
    assert [each["series"] for each in report["untreated_series"]] == ["empty", "scout"]
    assert "scout was not treated" in " ".join(report["warnings"])
    with np.load(report["output"]) as result:
        np.testing.assert_array_equal(result["scout"], NOISY[0])
        assert result["volume"].std() < 3


def test_the_summary_lists_what_was_treated_and_what_was_not(run):
    lines = run("two.npz --fast").out.splitlines()
    assert lines[-2] == "Treated: a, b"
    assert lines[-1].startswith("Not treated: mask (")


def test_max_samples_counts_the_whole_file(run):
    assert "1,536 samples" in run("two.npz --lam 1 --max-samples 1000").error(1)
    assert run("two.npz --lam 1 --max-samples 1000 --series a").status == 0


def test_a_users_datasets_are_never_replaced(run):
    def add_notes():
        with h5py.File("lab.h5", "a") as file:
            file["notes"] = np.arange(5)
        return Path("lab.h5").read_bytes()

    before = add_notes()
    assert "no result of denoise-tune" in run("noisy.png --lam 1 -o lab.h5").error(2)
    assert Path("lab.h5").read_bytes() == before
    Path("lab.h5").unlink()
    assert (
        run("noisy.png --lam 1 -o lab.h5").status == run("noisy.png --lam 2 -o lab.h5").status == 0
    )
    before = add_notes()
    assert "has changed" in run("noisy.png --lam 1 -o lab.h5").error(2)
    assert Path("lab.h5").read_bytes() == before


def test_a_plain_picture_that_the_user_names_is_replaced(run):
    assert run("noisy.png --lam 0 -o clean.png").status == 0
    np.testing.assert_array_equal(read_image("clean.png").pixels, read_image("noisy.png").pixels)


@pytest.fixture
def slices(run, shared):
    pydicom = pytest.importorskip("pydicom")
    Path("ct").mkdir()
    for number in range(3):
        each = pydicom.dcmread(shared / "instruments" / "CT_small.dcm")
        each.ImagePositionPatient[2], each.InstanceNumber = 5 * number, number
        each.SOPInstanceUID = pydicom.uid.generate_uid(entropy_srcs=[str(number)])
        each.save_as(f"ct/{number}.dcm")


@pytest.mark.usefixtures("slices")
def test_no_original_slice_is_overwritten(run, contents):
    before = contents("ct")
    assert "DICOM" in run("ct/0.dcm --lam 1 -o ct/1.dcm").error(2)
    assert "DICOM" in run("ct --lam 1 -o ct/1.dcm").error(2)
    assert contents("ct") == before


@pytest.mark.usefixtures("slices")
def test_a_result_that_lacks_a_slice_is_made_again(run):
    run("ct --lam 1")
    Path("outputs/ct_denoised/.DS_Store").write_bytes(b"\0")
    assert "skipped" in run("ct --lam 1 --skip-existing").err
    next(Path("outputs/ct_denoised").glob("*.dcm")).unlink()
    assert "skipped" not in run("ct --lam 1 --skip-existing").err
    assert len(read_image("outputs/ct_2_denoised").pixels) == 3


@pytest.mark.usefixtures("slices")
def test_an_edited_series_is_kept_and_floats_keep_their_spacing(run):
    run("ct --lam 1")
    edited = next(Path("outputs/ct_denoised").glob("*.dcm"))
    edited.write_bytes(mine := edited.read_bytes()[:-1] + b"!")
    assert run("ct --lam 2 --json").report["output"] == str(Path("outputs/ct_2_denoised"))
    assert edited.read_bytes() == mine
    floats = run("ct --lam 1 --dtype float32 --json").report["output"]
    assert read_image(floats).spacing == read_image("ct").spacing


@pytest.mark.parametrize("ending", ["png", "zarr"])
def test_no_new_image_stands_beside_an_old_report(run, monkeypatch, ending):
    def dying(move):
        def moved(self, target):
            result = move(self, target)
            if Path(target).name == f"a.{ending}":
                os._exit(9)
            return result

        return moved

    run(f"noisy.png --fast -o a.{ending}")
    assert Path("noisy_tuning/report.json").exists()
    for name in ("replace", "rename"):
        monkeypatch.setattr(Path, name, dying(getattr(Path, name)))
    assert "crashed" in run(f"noisy.png --fast --sigma 5 -o a.{ending}").error(1)
    assert not Path("noisy_tuning/report.json").exists()


def test_wildcards_are_expanded_where_the_shell_did_not(run, contents):
    shutil.copy("noisy.png", "n[1].png")
    assert run("n*.png --lam 1").status == 0
    assert sorted(contents("outputs")) == ["n[1]_denoised.png", "noisy_denoised.png"]
    assert "No such file" in run("q*.png --lam 1").error(1)


@pytest.mark.parametrize(
    "values", [4e9 + NOISY.astype(float), 1e40 * NOISY.astype(float), 1e-50 * NOISY.astype(float)]
)
def test_float32_is_refused_where_it_would_ruin_the_data(run, values):
    np.save("far.npy", values[0])
    assert "Leave out --dtype float32" in run("far.npy --fast --dtype float32").error(1)
    report = run("far.npy --fast --error-map --json").report
    errors = read_image("outputs/far_tuning/error-map.tif").pixels.astype(float)
    assert errors.min() > 0
    assert errors.mean() < report["estimated_error_before"] / 2


def test_a_given_strength_keeps_a_mosaics_colours(run):
    sites = np.tile([[300, 200], [200, 100]], (32, 32))
    write_image("raw.tif", np.random.default_rng(0).normal(sites, 10).astype("u2"))
    result = read_image(run("raw.tif --lam 50 --json").report["output"]).pixels
    assert np.abs(result - sites).max() < 5


def test_a_flat_area_outside_the_image_is_named(run):
    for area in ("60,0,20,20", "500,500,20,20"):
        assert "outside the image, which is 64 × 48" in run(f"noisy.png --flat {area}").error(1)
    assert "at least 12" in run("noisy.png --flat 5,5,0,0").error(1)


def test_a_broken_report_is_told_by_line_and_column(run):
    run("noisy.png --fast")
    text = Path("outputs/noisy_tuning/report.json").read_text()
    Path("edited.json").write_text(text.replace(",", ",,", 1))
    assert "line 2, column 23" in run("noisy.png --apply edited.json").error(1)


def test_absurd_noise_in_a_report_gets_a_clear_line(run):
    report = run("noisy.png --fast --keep-flux --json").report
    report["treatment"]["noise"]["zones"][0]["planes"][0]["variance"]["read_sigma"] = 1e300
    Path("edited.json").write_text(json.dumps(report))
    assert "read_sigma of 1e+300" in run("noisy.png --apply edited.json").error(1)
