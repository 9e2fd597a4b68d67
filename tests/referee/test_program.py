"""A command as the denoiser."""

import json
import shlex
import subprocess
import threading
import time
from concurrent.futures import CancelledError
from pathlib import Path

import numpy as np
import psutil
import pytest
from skimage import data

from denoise_tune import Program, Range, denoise_files, load_treatment, read_image, tune
from denoise_tune.cli import main


def calls():
    return [json.loads(line) for line in Path("calls").read_text().splitlines()]


def test_the_tuned_command_gives_the_very_result_and_only_runs_when_it_is_given(blur, capsys):
    Path("noisy.png").rename(name := "my $(noisy); 'a'.png")
    command = ["--command", f"{blur} {{r}}"]
    assert main([name, *command, "--param", "r=0.3:4", "--budget", "8"]) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    assert len(calls()) <= 8 + 2
    assert {(mode, private) for _, mode, _, private, _ in calls()} == {("L", 0o700)}
    assert not any(Path(words[0]).parent.exists() for words, *_ in calls())

    words = shlex.split(last.removeprefix("  Run"))
    subprocess.run(words, check=True)
    (result,) = Path("outputs").glob("*_denoised.png")
    np.testing.assert_array_equal(read_image(words[3]).pixels, read_image(result).pixels)

    (report,), count = Path("outputs").glob("*_tuning"), len(calls())
    assert main([name, "--apply", str(report), "-o", "again.png"]) != 0
    assert "--command" in capsys.readouterr().err
    with pytest.raises(ValueError, match="never causes one to run"):
        load_treatment(report)
    assert len(calls()) == count
    assert main([name, "--apply", str(report), *command, "-o", "again.png"]) == 0
    assert Path("again.png").read_bytes() == result.read_bytes()


def test_a_large_colour_image_costs_one_run_a_setting_and_is_then_given_whole(blur):
    clean = np.tile(data.astronaut(), (2, 3, 1))
    noisy = np.rint(np.random.default_rng(0).normal(clean, 9)).clip(0, 255).astype("u1")
    tuning = tune(
        noisy, 9, channel_axis=-1, denoiser=Program(f"{blur} {{r}}"), grid={"r": [0.3, 0.6, 2]}
    )
    assert tuning.params["r"] == 0.6
    assert tuning.error == pytest.approx(np.sqrt(np.mean((tuning.image - clean) ** 2)), rel=0.15)
    assert [mode for _, mode, *_ in calls()] == ["RGB"] * (3 + 1 + 1)
    assert [size for _, _, size, *_ in calls()].count([1536, 1024]) == 1


def test_a_value_stays_one_argument_and_grey_may_come_back_as_colour(blur, noisy):
    value = "a b; touch pwned {input}"
    tune(noisy, denoiser=Program(f"{blur} 0.8 {{v}}"), grid={"v": [value, "colour"]})
    assert {words[-1] for words, *_ in calls()} == {value, "colour"}
    assert not Path("pwned").exists()


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("fail", "exit status 1. It said: first line / out of luck"),
        ("idle", "wrote nothing"),
        ("crop", "resized or cropped"),
        ("dim", "another scale"),
    ],
)
def test_a_program_that_always_fails_gets_its_cause_named(blur, how, cause):
    (done,) = denoise_files("noisy.png", denoiser=Program(f"{blur} 1 {how}"))
    assert cause in done.failure
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("no-such-program {input} {output} {r}", "no-such-program was not found"),
        ("cp {input} {r}", "needs {input} and {output}"),
        ("cp {input} {output} {r} | tee", "No shell"),
        ("cp {input} {output} {r} {q}", "has {q}"),
        ("cp {input} {output}", "has no {r}"),
        ("cp '{input} {output} {r}", "cannot be split"),
    ],
)
def test_a_wrong_command_is_refused_before_any_work(blur, capsys, template, cause):
    assert main(["noisy.png", "--command", template, "--param", "r=1:2"]) == 2
    assert cause in capsys.readouterr().err


def test_a_lossy_format_is_refused(blur, noisy):
    with pytest.raises(ValueError, match="lossy"):
        tune(noisy, denoiser=Program("cp {input.jpg} {output}"))


@pytest.mark.parametrize(
    ("how", "cause"), [("fail-weak", "out of luck"), ("hang-weak", "timed out")]
)
def test_a_setting_that_fails_or_hangs_loses(blur, noisy, how, cause):
    program = Program(f"{blur} {{r}} {how}", timeout=5 if "hang" in how else None)
    tuning = tune(noisy, denoiser=program, grid={"r": [0.4, 0.8]})
    assert tuning.lam == 0.8
    assert any(cause in each for each in tuning.warnings)


def test_cancelling_ends_the_program_and_removes_its_files(blur, noisy):
    cancel = threading.Event()

    def cancel_once_it_runs():
        while not (Path("calls").exists() and Path("calls").read_text().endswith("\n")):
            time.sleep(0.02)
        cancel.set()

    threading.Thread(target=cancel_once_it_runs, daemon=True).start()
    with pytest.raises(CancelledError):
        tune(noisy, denoiser=Program(f"{blur} {{r}} hang"), grid={"r": Range(1, 2)}, cancel=cancel)
    ((words, *_, process),) = calls()
    for _ in range(1500):
        if not Path(words[0]).parent.exists():
            break
        time.sleep(0.02)
    assert not Path(words[0]).parent.exists()
    assert not psutil.pid_exists(process)


@pytest.mark.parametrize("ending", ["", ".nii", ".npy"])
@pytest.mark.parametrize("axes", ["ZYX", "TZYX"])
def test_a_volume_goes_whole_in_any_format(blur, ending, axes):
    noisy = np.random.default_rng(0).normal(500, 20, (3, 5, 24, 30)[-len(axes) :]).astype("i2")
    program = Program(f"cp {{input{ending}}} {{output}}")
    tuning = tune(noisy, 20, axes=axes, joint=axes[:-2], denoiser=program)
    np.testing.assert_array_equal(tuning.image, noisy)
    assert tuning.error == pytest.approx(20, rel=0.1)
