import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import PIL.Image
import pytest

from denoise_tune.runs import job

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only forked workers see a patch")

# Its write never ends and, like compiled code, cannot be interrupted.
STUCK_COMMAND = """
import signal, sys, threading
from denoise_tune.cli import main
from denoise_tune.files import png

def write(path, image):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    path.write_bytes(b"half")
    print("writing", flush=True)
    threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
png.write = write
sys.exit(main(["noisy.png", "--lam", "0"]))
"""


@pytest.mark.parametrize(
    ("send", "number", "ending"),
    [
        (os.killpg, signal.SIGINT, (130, b"denoise-tune: error: interrupted\n")),
        (os.kill, signal.SIGTERM, (-signal.SIGTERM, b"")),
    ],
)
def test_a_stopped_command_waits_for_no_work_and_leaves_no_file(run, send, number, ending):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = subprocess.Popen([sys.executable, "-c", STUCK_COMMAND], process_group=0, **pipes)
    assert command.stdout.readline() == b"writing\n"
    assert list(Path("outputs").iterdir())
    send(command.pid, number)
    try:
        _, said = command.communicate(timeout=60)  # the pipes close once the worker is gone too
    except subprocess.TimeoutExpired:
        os.killpg(command.pid, signal.SIGKILL)
        raise
    assert (command.returncode, said) == ending
    assert not list(Path("outputs").iterdir())


def before_preparing(patch_job, action):
    prepare = job.runs_of

    def patched(contents, *rest):
        action(contents.file.path, rest[-1])
        return prepare(contents, *rest)

    patch_job("runs_of", patched)


def test_a_crash_costs_only_its_own_file(run, patch_job):
    before_preparing(patch_job, lambda path, _: path.stem == "clean" and os._exit(7))
    outcome = run("clean.png", "noisy.png", "--lam", "0", "--jobs", "1")
    assert "clean.png: its process crashed" in outcome.err
    assert outcome.out.endswith("1 done, 1 failed.\n")


def test_small_images_run_side_by_side(run, patch_job):
    both = multiprocessing.Barrier(2)
    before_preparing(patch_job, lambda *_: both.wait(30))
    assert run("clean.png", "noisy.png", "--lam", "0", "--jobs", "2").status == 0


def test_a_large_image_gets_every_core_and_keeps_its_place(run, patch_job, monkeypatch):
    monkeypatch.setattr("denoise_tune.runs.workers.SMALL_SAMPLES", 100)
    before_preparing(patch_job, lambda path, options: Path(f"{path.stem}.{options.jobs}").touch())
    PIL.Image.new("L", (8, 8)).save("a.png")
    shutil.copy("a.png", "z.png")
    outcome = run(".", "--lam", "0", "--jobs", "2", "--json")
    order = [json.loads(line)["input"] for line in outcome.out.splitlines()]
    assert order == ["a.png", "clean.png", "noisy.png", "z.png"]
    assert sorted(map(str, Path().glob("*.[0-9]"))) == ["a.1", "clean.2", "noisy.2", "z.1"]


POOLED = """
import multiprocessing, os, time
from concurrent.futures import ProcessPoolExecutor

def scaled(image, factor):
    with multiprocessing.Pool(1) as pool:
        return pool.apply(abs, (image,)) * factor

def stuck(image, factor):
    pool = ProcessPoolExecutor(1)
    pool.submit(int).result()
    pool.submit(time.sleep, 100)
    print("started", flush=True)
    if "CRASH" in os.environ:
        os._exit(7)
    time.sleep(100)
"""
COMMAND = """
import signal, sys
from denoise_tune.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(["noisy.png", "--sigma=9", "--denoiser=pooled:stuck", "--param=factor=0.5,1"]))
"""


def test_a_users_function_may_start_a_pool(run):
    Path("pooled.py").write_text(POOLED)
    flags = "--sigma=9", "--denoiser=pooled:scaled", "--param=factor=0.5,1", "--fast"
    outcome = run("noisy.png", *flags)
    assert outcome.status == 0, outcome.err


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -signal.SIGKILL), (None, 0, 1)],
)
def test_a_functions_processes_end_with_the_command_or_a_crash(run, send, number, status):
    Path("pooled.py").write_text(POOLED)
    environment = os.environ | ({} if send else {"CRASH": "1"})
    command = subprocess.Popen(
        [sys.executable, "-c", COMMAND], process_group=0, stderr=subprocess.PIPE, env=environment
    )
    assert command.stderr.readline() == b"started\n"
    if send:
        send(command.pid, number)
    command.communicate(timeout=60)  # The pipe closes once every process that holds it is gone.
    assert command.returncode == status


def test_no_more_workers_start_than_the_system_can_wait_on(run, patch_job, monkeypatch):
    monkeypatch.setattr("denoise_tune.runs.workers.MOST_WORKERS", 2)
    before_preparing(patch_job, lambda *_: Path(f"{os.getpid()}.pid").touch())
    shutil.copy("noisy.png", "third.png")
    assert run(".", "--lam", "0", "--jobs", "3").status == 0
    assert len(list(Path().glob("*.pid"))) == 2
