import json
import os
import shutil
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile

from denoise_tune import read_image


def copies(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("noisy.png", name)


def reports(outcome):
    return [json.loads(line) for line in outcome.out.splitlines()]


def test_bad_files_are_reported_and_the_rest_go_on(run, contents):
    copies("in/a.png", "in/deep/unended", "in/.hidden.png")
    Path("in/b.png").touch()
    Path("in/notes.txt").write_text("no image")
    Path("empty").mkdir()
    outcome = run("in", "gone.png", "empty", "in/../in/a.png", "--lam", "3")
    assert outcome.status == 1
    assert set(contents("outputs")) == {"a_denoised.png", "deep/unended_denoised.png"}
    assert outcome.err.count("error:") == 3
    assert "failed: the file is empty" in outcome.out
    assert outcome.out.endswith("5 inputs: 2 done, 3 failed.\n")


def test_a_flag_that_does_not_fit_one_file_fails_only_that_file(run):
    np.save("wide.npy", np.arange(64.0).reshape(8, 8))
    outcome = run("wide.npy", "noisy.png", "--sigma", "6%", "--fast", "--json")
    assert (outcome.status, [r["input"] for r in reports(outcome)]) == (1, ["noisy.png"])
    assert "error: wide.npy: --sigma" in outcome.err


def test_no_two_inputs_share_a_result_whatever_their_order(run):
    names = ["x/a.png", "x/a.jpg", "y/a.png", "x_a_png.png", "p/q/b.png", "r/q/B.png"]
    copies(*names)

    def results(names):
        return {r["input"]: r["output"] for r in reports(run(*names, "--lam", "0", "--json"))}

    found = results(names)
    assert found == results(names[::-1])
    stems = [Path(found[name]).name.removesuffix("_denoised.png") for name in names]
    assert stems == ["x_a_png_2", "x_a_jpg", "y_a", "x_a_png", "p_q_b", "r_q_B"]


def test_one_inputs_result_never_replaces_another_input(run):
    copies("outputs/noisy_denoised.png")
    Path("link.png").symlink_to("outputs/noisy_denoised.png")
    assert run("noisy.png", "link.png", "--lam", "3").status == 0
    assert Path("link.png").read_bytes() == Path("noisy.png").read_bytes()


def test_earlier_results_are_not_taken_as_inputs(run):
    run("clean.png", "--sigma", "9", "--add-noise", "--fast", "--out-dir", ".")
    run("noisy.png", "--fast", "-o", "mine.png")
    run("noisy.png", "--lam", "0", "-o", "outputs/copy.png")
    taken = [report["input"] for report in reports(run(".", "--lam", "0", "--json"))]
    assert taken == ["clean.png", "noisy.png"]


def test_skip_existing_redoes_only_what_is_missing_or_unfinished(run):
    copies("in/a.png", "in/b.png", "in/c.png")
    run("in", "--fast")
    Path("outputs/b_denoised.png").unlink()
    Path("outputs/c_tuning/report.json").unlink()
    outcome = run("in", "--fast", "--skip-existing", "--json")
    assert [Path(report["input"]).stem for report in reports(outcome)] == ["b", "c"]
    assert "2 done, 1 skipped" in outcome.err


@pytest.mark.slow
def test_a_folders_bytes_do_not_depend_on_the_jobs(run, contents):
    def written(jobs):
        run("noisy.png", "clean.png", "--sigma", "15", "--lambdas", "5,9", "--jobs", jobs)
        files = contents("outputs")
        shutil.rmtree("outputs")
        return files

    first = written("1")
    assert first == written("2")
    assert "noisy_tuning/risk.png" in first
    assert not any("chosen-by" in name for name in first)


def test_max_samples_refuses_only_what_is_over_it(run):
    PIL.Image.new("L", (8, 8)).save("tiny.png")
    outcome = run("noisy.png", "tiny.png", "--lam", "0", "--max-samples", "3e3", "--jobs", "2")
    assert "3,072 samples, over the limit of 3,000" in outcome.err
    assert outcome.out.endswith("1 done, 1 failed.\n")


@pytest.mark.slow
def test_every_reference_file_comes_through_unchanged(shared, run):
    folder = shared / "formats"
    outcome = run(str(folder), "--lam", "0", "--json")
    assert outcome.status == 0
    done = {os.path.relpath(r["input"], folder): r["output"] for r in reports(outcome)}
    assert set(done) == set(json.loads((folder / "expected.json").read_bytes())["files"])
    assert len(set(done.values())) == len(done)
    for name, output in done.items():
        before, after = read_image(folder / name), read_image(output)
        np.testing.assert_array_equal(after.pixels, before.pixels, name, strict=True)
        np.testing.assert_array_equal(after.alpha, before.alpha, name, strict=True)


@pytest.mark.parametrize("extra", [[], ["--dtype", "float32"]])
def test_apply_gives_the_original_the_same_bytes_and_keeps_its_report(run, contents, extra):
    output = Path(run("noisy.png", "--fast", "--json", *extra).report["output"])
    tuned = contents("outputs")
    output.unlink()
    copies("other.png")
    assert run("noisy.png", "other.png", "--apply", "outputs/noisy_tuning/report.json").status == 0
    applied = contents("outputs")
    assert applied.pop(f"other_denoised{output.suffix}")
    assert applied == tuned


def test_apply_never_writes_over_its_report(run):
    run("noisy.png", "--fast")
    shutil.copy("outputs/noisy_tuning/report.json", "report.png")
    assert "overwrite" in run("noisy.png", "--apply", "report.png", "-o", "report.png").error(2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a report"),
        ("[1]", "not a report"),
        ('{"format_version": 99, "treatment": {}}', "format_version is 99"),
        ('{"format_version": 3, // mine\n"treatment": {}}', "line 1, column 23 (a comment"),
        ('# mine\n{"format_version": 3}', "line 1, column 1 (a comment"),
        ('{"format_version": 3, "sigma": NaN}', "holds NaN"),
        ('{"format_version": 1, "treatment": {}}', "treatment"),
    ],
)
def test_a_bad_report_gets_one_line(run, text, cause):
    Path("r.json").write_text(text)
    line = run("noisy.png", "clean.png", "--apply", "r.json").error(1)
    assert cause in line.partition("r.json: ")[2]


def test_an_ome_tiff_keeps_its_ending_and_is_known_as_a_result(run):
    tifffile.imwrite("x.ome.tif", read_image("noisy.png").pixels)
    for _ in range(2):
        outputs = [r["output"] for r in reports(run(".", "--lam", "0", "--out-dir", ".", "--json"))]
        assert outputs == ["clean_denoised.png", "noisy_denoised.png", "x_denoised.ome.tif"]
